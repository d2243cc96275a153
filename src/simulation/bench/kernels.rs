//! The CPU's kernels one at a time, for `benches/kernels.rs`.

use super::{Stepper, WORKLOADS};
use crate::backend::Cpu;
use crate::domain::World;
use crate::dynamics::KERNELS;
use crate::error::Result;

/// Shows `time` each workload's name and beads, and each kernel's name with a call of it.
///
/// # Panics
///
/// If a workload cannot be run.
pub fn each_kernel(mut time: impl FnMut(&str, u64, &str, &mut dyn FnMut())) {
    let world = &World::join(|_| ());
    let mut all = || -> Result<()> {
        for workload in WORKLOADS {
            let plan = workload.plan(None, &[])?;
            let mut cpu = Cpu::new(1)?;
            let stage = plan.timed_stage();
            let (system, particles, topology) = plan.start(world)?;
            let mut stepper =
                Stepper::new(world, &mut cpu, &plan.config, stage, (&system, particles, &topology))?;
            stepper.take(stage.steps)?;
            for (name, kernel) in KERNELS {
                let mut call = || kernel(&mut stepper.engine).expect("a kernel runs on the CPU");
                time(workload.name, system.particle_count, name, &mut call);
            }
        }
        Ok(())
    };
    all().expect("the standard workloads run");
}
