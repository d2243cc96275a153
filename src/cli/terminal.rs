//! The log, errors and panics on standard error, and the wording of numbers.

use std::io::Write;

use log::{Level, LevelFilter};

use crate::domain::{World, has_headroom, out_of_memory};
use crate::error::{Error, Kind, printable};
use crate::system::System;
use crate::wording::counted;

/// Starts the log, which only the root writes, and the handling of panics. A panic on any rank ends them all,
/// since the others would wait forever.
pub fn set_up(world: &World) {
    let mut logger = env_logger::Builder::new();
    if world.is_root() {
        logger.filter_level(LevelFilter::Info).parse_default_env();
    } else {
        logger.filter_level(LevelFilter::Off);
    }
    logger.format(|line, record| {
        let prefix = if record.level() == Level::Warn { "warning: " } else { "" };
        // A message is one line, which may have an empty one before it.
        let text = record.args().to_string();
        let (gap, text) = text.strip_prefix('\n').map_or(("", &text[..]), |rest| ("\n", rest));
        writeln!(line, "{gap}{prefix}{}", printable(text))
    });
    logger.init();
    let rank = world.rank();
    std::panic::set_hook(Box::new(move |panic| {
        // The standard library panics if a new thread gets no stack for its signals.
        if !has_headroom() {
            out_of_memory();
        }
        report_error(&Error::run(format!("rank {rank} met a bug in vitrimd; please report it: {panic}")));
        World::abort(Kind::FailedRun);
    }));
}

pub fn report_error(error: &Error) {
    report_problem(&error.to_string());
}

/// Prints a `text` as an error. It may have several lines.
pub fn report_problem(text: &str) {
    // In one write, so that mpirun cannot interleave it. There is nowhere to report its failure.
    let _ = std::io::stderr().write_all(format!("error: {}\n", printable_lines(text)).as_bytes());
}

/// Writes to standard output, whose reader may have left.
pub fn print(text: &str) {
    let _ = std::io::stdout().write_all(printable_lines(text).as_bytes());
}

fn printable_lines(text: &str) -> String {
    text.split('\n').map(printable).collect::<Vec<_>>().join("\n")
}

/// Writes a number with four significant digits.
pub fn brief(value: f64) -> String {
    match value.abs().log10().floor() {
        _ if value == 0.0 => "0".to_owned(),
        magnitude @ -3.0..=5.0 => format!("{value:.*}", (3.0 - magnitude) as usize),
        _ => format!("{value:.3e}"),
    }
}

/// Sums up a system's particles and box for the log.
pub fn describe(system: &System) -> String {
    let System { periodic_box, types, particle_count, .. } = system;
    let edges = periodic_box.edges;
    let sides: Vec<String> = (0..periodic_box.dimensions).map(|axis| brief(edges[axis][axis])).collect();
    let tilted = if [edges[1][0], edges[2][0], edges[2][1]] == [0.0; 3] { "" } else { "tilted " };
    format!(
        "{} ({}) in a {tilted}box of {}, at density {}",
        counted(*particle_count, "particle"),
        types.join(", "),
        sides.join(" x "),
        brief(*particle_count as f64 / periodic_box.volume())
    )
}
