//! The files and findings that come from G(t).

use serde_json::json;

use crate::error::Result;
use crate::io::{csv, replace_file};
use crate::measure::{Doubt, Estimate, Relaxation};
use crate::simulation::recorder::Setting;
use crate::simulation::state::{Findings, StageState};
use crate::system::PeriodicBox;

pub const MODULUS: &str = "modulus.csv";
pub const MODULUS_ERROR: &str = "modulus_error.csv";
pub const DYNAMIC_MODULI: &str = "dynamic_moduli.csv";

/// For stress samples that are `interval` apart in time.
pub fn report(
    setting: Setting,
    periodic_box: &PeriodicBox,
    interval: f64,
    state: &mut StageState,
) -> Result<()> {
    let Setting { world, folder, stage, .. } = setting;
    let relaxation = state.modulus.relaxation(periodic_box, interval);
    add_findings(&relaxation, &mut state.findings);
    world.on_root(|| {
        let (mut table, mut errors) =
            (csv::header(["time", "G", "G_shear"]), csv::header(["time", "G_error"]));
        for (index, row) in state.modulus.rows(periodic_box, interval).into_iter().enumerate() {
            table += &csv::row(row);
            errors.extend(relaxation.error(index).map(|error| csv::row([row[0], error])));
        }
        replace_file(&folder.file(stage, MODULUS), table.as_bytes())?;
        replace_file(&folder.file(stage, MODULUS_ERROR), errors.as_bytes())?;

        let mut table = csv::header(["omega", "storage", "loss", "storage_error", "loss_error"]);
        for (omega, [storage, loss]) in relaxation.dynamic_moduli() {
            table += &csv::row([omega, storage.value, loss.value, storage.error, loss.error]);
        }
        replace_file(&folder.file(stage, DYNAMIC_MODULI), table.as_bytes())
    })
}

fn add_findings(relaxation: &Relaxation, Findings { values, notes, .. }: &mut Findings) {
    let (viscosity, time, plateau) =
        (relaxation.viscosity(), relaxation.relaxation_time(), relaxation.plateau());
    for (name, estimate) in [("viscosity", viscosity.ok()), ("relaxation_time", time)] {
        values.insert(name.to_owned(), json!(estimate.map(|Estimate { value, .. }| value)));
        values.insert(format!("{name}_error"), json!(estimate.map(|Estimate { error, .. }| error)));
    }
    values.insert("plateau".to_owned(), json!(plateau));
    match viscosity {
        Err(doubt) => notes.push(explain(doubt, plateau.is_some())),
        Ok(_) if time.is_none() => {
            notes.push("The tail of G(t) is too noisy for a relaxation time. Run for longer.".to_owned());
        }
        Ok(_) => {}
    }
}

fn explain(doubt: Doubt, has_plateau: bool) -> String {
    let (reason, cure) = match doubt {
        Doubt::FewSamples => {
            ("The stage is too short, or too still, for G(t) to be judged".to_owned(), "Run for longer")
        }
        Doubt::Undecayed { time } => (
            format!("G(t) has not decayed by t = {time:.2e}, the longest lag with an error bar"),
            if has_plateau {
                "It has a plateau; if that can relax, run for longer"
            } else {
                "Run for longer"
            },
        ),
        Doubt::CoarseSamples => {
            ("G(t) falls by over half between two samples".to_owned(), "Lower `stress_every`")
        }
        Doubt::Noise => ("G(t) sinks into its noise before it has decayed".to_owned(), "Run for longer"),
    };
    format!("{reason}, so there is no viscosity or relaxation time. {cure}.")
}
