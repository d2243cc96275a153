//! The numbers that G(t) gives for the summary, and the reasons to withhold or doubt them.

use serde_json::{Value, json};

use super::molecules::{FORGOTTEN, Slowest};
use crate::config::Stage;
use crate::measure::{Doubt, Estimate, Relaxation};
use crate::simulation::state::Findings;
use crate::system::System;

/// A stage of so many relaxation times has lags that reach past the molecules, however it is cut into blocks.
const RELAXATION_TIMES_NEEDED: f64 = 100.0;

/// Makes the integrals of the `relaxation` reach past the `molecules` and the bonds, and enters the results.
pub fn judge(
    relaxation: &mut Relaxation,
    molecules: Option<&Slowest>,
    stage: &Stage,
    system: &System,
    findings: &mut Findings,
) {
    let for_molecules = match molecules {
        None => 0.0,
        Some(Slowest::Finite { forgotten: Some(time), .. }) => *time,
        Some(_) => f64::INFINITY,
    };
    // Bonds that outlive the lags may hold no stress at all, as in a fluid of pairs, so they only earn a warning.
    let for_bonds = bonds_forgotten(system, findings).filter(|&time| time <= relaxation.longest_time());
    relaxation.least_cutoff = for_molecules.max(for_bonds.unwrap_or(0.0));

    let Findings { values, warnings, notes } = findings;
    let (viscosity, time) = (relaxation.viscosity(), relaxation.relaxation_time());
    for (name, estimate) in [("viscosity", viscosity.ok()), ("relaxation_time", time)] {
        values.insert(name.to_owned(), json!(estimate.map(|Estimate { value, .. }| value)));
        values.insert(format!("{name}_error"), json!(estimate.map(|Estimate { error, .. }| error)));
    }
    values.insert("viscosity_cutoff".to_owned(), json!(relaxation.cutoff()));
    values.insert("plateau".to_owned(), json!(relaxation.plateau()));
    if let Err(doubt) = viscosity {
        notes.push(explain(doubt, relaxation, molecules, stage));
        return;
    }
    if time.is_none() {
        notes.push("The tail of G(t) is too noisy for a relaxation time. Run for longer.".to_owned());
    }
    // Bodies that reach past their neighbours hinder each other's turning, as rods do.
    if system.longest_arm() > system.spacing() {
        warnings.push(
            "The viscosity, the relaxation time, and G′ and G″ at low frequencies may be too low: long rigid bodies turn \
             slowly, and hold a stress that the noise of G(t) can hide. Check that `running_viscosity.csv` stays level \
             beyond its cutoff, or use slow steady shear."
                .to_owned(),
        );
    }
    if for_bonds.is_none() {
        let cure = if stage.bonds.bonds_every.is_some() { "Run" } else { "Set `bonds_every`, and run" };
        warnings.push(format!(
            "The viscosity, the relaxation time, and G′ and G″ at low frequencies may be far too low: bonds may outlive \
             the longest lag of G(t), and hold a stress that its noise hides. {cure} for some hundreds of bond lifetimes."
        ));
    }
}

/// When the slowest bonds' correlation has fallen to [`FORGOTTEN`], if that is known. Bonds between molecules
/// or bodies hold a stress for as long as they live. Lone beads only pair up, and hold none.
fn bonds_forgotten(system: &System, findings: &Findings) -> Option<f64> {
    let has_bodies = (0..system.types.len()).any(|type_id| !system.sites(type_id as u32).is_empty());
    if !has_bodies && system.bond_types.is_empty() {
        return Some(0.0);
    }
    let mut lifetimes = findings.values.get("bond_lifetime").and_then(Value::as_object).into_iter().flatten();
    let longest = lifetimes.try_fold(0.0, |longest, (_, lifetime)| Some(lifetime.as_f64()?.max(longest)))?;
    // C = exp(−t/τ)
    Some(-libm::log(FORGOTTEN) * longest)
}

fn explain(doubt: Doubt, relaxation: &Relaxation, molecules: Option<&Slowest>, stage: &Stage) -> String {
    let longest = relaxation.longest_time();
    let reason = match (doubt, molecules) {
        (Doubt::FewSamples, _) => "The stage is too short, or too still, for G(t) to be judged".to_owned(),
        (Doubt::Undecayed, _) => {
            format!("G(t) has not decayed by t = {longest:.2e}, the longest lag with an error bar")
        }
        (Doubt::CoarseSamples, _) => "G(t) falls by over half between two samples".to_owned(),
        (Doubt::Noise, _) => "G(t) sinks into its noise before it has decayed".to_owned(),
        (Doubt::SlowProcess, Some(Slowest::Endless)) => {
            "A stress too small for G(t) to show may last for ever".to_owned()
        }
        (Doubt::SlowProcess, _) => format!(
            "The molecules have not relaxed by t = {longest:.2e}, the longest lag of G(t) with an error bar, and hold a \
             stress that its noise hides"
        ),
    };
    let plateau = if relaxation.plateau().is_some() { "It has a plateau. " } else { "" };
    let cure = match (doubt, molecules) {
        (Doubt::CoarseSamples, _) => "Lower `stress_every`".to_owned(),
        (_, Some(Slowest::Endless)) => "Permanent bonds span the box, so the system cannot flow".to_owned(),
        (_, Some(&Slowest::Finite { relaxed: Some(time), forgotten }))
            if relaxation.least_cutoff > longest =>
        {
            // G(t) has error bars up to a thirty-second of the stage at the least.
            let needed = (RELAXATION_TIMES_NEEDED * time).max(32.0 * forgotten.unwrap_or(0.0));
            format!(
                "The molecules' relaxation time is {time:.2e}: run for {:.1e} steps or more, or use slow steady shear",
                needed / stage.dt
            )
        }
        _ if plateau.is_empty() => "Run for longer".to_owned(),
        _ => "If that can relax, run for longer".to_owned(),
    };
    format!(
        "{reason}, so there is no viscosity or relaxation time, and G′ and G″ have no terminal regime. {plateau}{cure}."
    )
}
