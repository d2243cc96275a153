//! `vitrimd bench`: the throughput of the standard workloads.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::flags::{Hardware, parse_count};
use super::progress::describe_lists;
use super::terminal::{brief, print};
use crate::backend::{Backend, Cpu};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::csv::as_text;
use crate::io::timings::{self, Timing};
use crate::numeric::median;
use crate::simulation::bench::{Measurement, WORKLOADS, Workload, measure};
use crate::simulation::threads;
use crate::timing::PHASE_NAMES;
use crate::wording::counted;

#[derive(Args)]
pub struct Request {
    /// What to time [default: all three]
    #[arg(value_name = "WORKLOAD", value_parser = workload_parser())]
    workloads: Vec<Workload>,
    /// The size, or several, as in `--beads 1e5 1e6` [default: 16000 for dumbbells, 38000 for stars, 32000
    /// for the melt]
    #[arg(long, value_name = "N", num_args = 1.., value_parser = parse_count)]
    beads: Vec<u64>,
    /// The steps of the warm-up and of each repeat [default: enough for about a second]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    steps: Option<u64>,
    /// How many times the steps are timed
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: u16,
    /// Override one value of the workloads' configs, as in `swap.r_cut=1.15`
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The table to add the results to, which `vitrimd report` draws
    #[arg(long, value_name = "FILE", default_value = "bench.csv")]
    csv: PathBuf,
    #[command(flatten)]
    hardware: Hardware,
    /// Use the CPU, and do without AVX-512
    #[arg(long, conflicts_with = "device")]
    avx2: bool,
}

fn workload_parser() -> impl TypedValueParser<Value = Workload> {
    PossibleValuesParser::new(WORKLOADS.map(|workload| workload.name)).map(|name| {
        WORKLOADS.into_iter().find(|workload| workload.name == name).expect("it is a possible value")
    })
}

pub fn bench(world: &World, request: &Request) -> Result<()> {
    let Request { workloads, beads, set, csv, hardware, .. } = request;
    let sizes = if beads.is_empty() { vec![None] } else { beads.iter().copied().map(Some).collect() };
    let mut plans = Vec::new();
    for workload in if workloads.is_empty() { &WORKLOADS[..] } else { workloads } {
        for &size in &sizes {
            plans.push((workload.name, world.agree(workload.plan(size, set))?));
        }
    }
    let mut backend = if request.avx2 {
        Box::new(world.agree(Cpu::without_avx512(threads(world, hardware.threads)))?)
    } else {
        hardware.backend(world)?
    };
    world.on_root(|| timings::append(csv, None).map_err(Error::blame_input))?;
    log::info!("Running on {}, on {}", counted(world.size() as u64, "rank"), backend.describe());
    for (name, plan) in plans {
        let measured = measure(world, &mut *backend, &plan, request.steps, request.repeats)?;
        let timing = Timing {
            workload: name.to_owned(),
            settings: as_text(&set.join(" ")),
            ..row(world, &*backend, &measured)
        };
        world.on_root(|| {
            print(&describe(&timing, &measured));
            timings::append(csv, Some(&timing))
        })?;
    }
    log::info!("Added to {0}. To draw it: vitrimd report {0}", csv.display());
    Ok(())
}

fn row(world: &World, backend: &dyn Backend, measured: &Measurement) -> Timing {
    let Measurement { beads, steps, ref seconds, .. } = *measured;
    // The clock vouches for no more digits.
    let short = |value: f64| brief(value).parse().unwrap_or(value);
    let speed = |seconds: f64| short(beads as f64 * steps as f64 / seconds);
    let [forces, integration, lists, communication, waiting, _, other] = measured.shares.map(short);
    let (device, threads) = backend.hardware();
    Timing {
        beads,
        ranks: world.size() as u32,
        threads: threads as u32,
        device: as_text(&device),
        processor: as_text(&processor()),
        version: env!("CARGO_PKG_VERSION").to_owned(),
        steps,
        particle_steps_per_second: speed(median(seconds)),
        slowest: speed(seconds[seconds.len() - 1]),
        fastest: speed(seconds[0]),
        start_seconds: short(measured.start_seconds),
        memory: measured.memory,
        forces,
        integration,
        lists,
        communication,
        waiting,
        other,
        messages: short(measured.messages),
        bytes: short(measured.bytes),
        reductions: short(measured.reductions),
        ghosts: measured.ghosts,
        ..Timing::default()
    }
}

fn processor() -> String {
    let report = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = report.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    name.map_or(std::env::consts::ARCH, |(_, name)| name.trim()).to_owned()
}

fn describe(timing: &Timing, measured: &Measurement) -> String {
    let Timing { workload, beads, particle_steps_per_second: speed, slowest, fastest, .. } = timing;
    let shares = PHASE_NAMES.iter().zip(measured.shares).filter(|(_, share)| *share >= 0.0005);
    let shares: Vec<_> = shares.map(|(name, share)| format!("{name} {:.1}%", 100.0 * share)).collect();
    let mut lines = vec![
        format!(
            "{workload}, {}: {speed:.3e} particle-steps a second, or {} ns each",
            counted(*beads, "bead"),
            brief(1e9 / speed)
        ),
        format!(
            "from {slowest:.3e} to {fastest:.3e} in {} of {}",
            counted(measured.seconds.len() as u64, "repeat"),
            counted(timing.steps, "step")
        ),
        shares.join(", "),
        describe_lists(measured.all_steps, measured.lists),
        format!("{:.1} s to start, {:.0} MB on the largest rank", timing.start_seconds, timing.memory / 1e6),
    ];
    if timing.ranks > 1 {
        lines.push(format!(
            "the busiest rank has {} ghosts, and in a step {} messages, {} bytes and {} reductions",
            timing.ghosts, timing.messages, timing.bytes, timing.reductions
        ));
    }
    lines.join("\n  ") + "\n"
}
