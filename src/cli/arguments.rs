//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, Subcommand, ValueHint};
use clap_complete::Shell;

use super::flags::{Hardware, Input, parse_folder, parse_steps, parse_time};

#[derive(Parser)]
#[command(version, about)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a config's stages; the same line works under mpirun or srun
    Run {
        #[command(flatten)]
        input: Input,
        /// The folder for the results
        // HDF5 takes only paths that are valid UTF-8, as parsing from text ensures.
        #[arg(long, value_name = "DIR", value_parser = parse_folder, value_hint = ValueHint::DirPath)]
        out: PathBuf,
        #[command(flatten)]
        hardware: Hardware,
        /// Continue from DIR's checkpoint; start if there is none; do nothing if finished.
        /// The config may lengthen the current stage, and change or add later ones
        #[arg(long)]
        resume: bool,
        /// Stop after N more steps, with a checkpoint
        #[arg(long, value_name = "N", value_parser = parse_steps)]
        max_steps: Option<u64>,
        /// Stop within this time, with a checkpoint [default: the time that a Slurm job has left]
        #[arg(long, value_name = "HH:MM:SS", value_parser = parse_time)]
        max_time: Option<Duration>,
    },
    /// Write the energies, virial and forces of the start as JSON
    Forces {
        #[command(flatten)]
        input: Input,
        /// The file to write
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        #[command(flatten)]
        hardware: Hardware,
    },
    /// Validate a config, and print the system, the warnings and the memory needed
    Check {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        hardware: Hardware,
    },
    /// Write EXAMPLE.toml, a commented config; without a name, list the examples
    Init {
        /// The name of an example, such as dumbbells
        example: Option<String>,
    },
    /// Draw one HTML page of plots; seeds are averaged, sweeps overlaid, and benchmarks shown as scaling
    Report(super::report::Runs),
    /// Convert between H5MD, GSD, LAMMPS data files and LAMMPS dumps
    Convert(super::convert::Files),
    /// Time the standard workloads, and add the results to a table
    Bench(super::bench::Request),
    /// Print a script that makes a shell complete commands and flags
    Completions {
        /// The shell; for bash, put `source <(vitrimd completions bash)` in ~/.bashrc
        shell: Shell,
    },
}
