//! The `vitrimd` program.

fn main() -> std::process::ExitCode {
    vitrimd::main()
}
