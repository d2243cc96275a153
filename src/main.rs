//! The `vitrimd` program.

#[global_allocator]
static ALLOCATOR: vitrimd::Allocator = vitrimd::Allocator;

fn main() -> std::process::ExitCode {
    vitrimd::main()
}
