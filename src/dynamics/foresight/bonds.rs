//! Permanent bonds that do not suit their terms, as those of a frozen network easily do.

use super::contents::{BondClass, Contents};
use super::usual_kt;
use crate::config::Config;
use crate::error::Result;
use crate::potential::Model;
use crate::system::System;

/// In kT. A bond in equilibrium holds about a half.
const MOST_HEAT: f64 = 10.0;

/// A spring is kept from its rest length if it is held this share beyond it, with so many kT.
const HELD_OPEN: (f64, f64) = (0.1, 5.0);

/// The lengths that are tried for the least energy of a bond.
const TRIALS: u32 = 500;

/// Warns if the start's `swap:` bonds give some sites several partners.
pub fn several_partners(contents: &Contents) -> Option<String> {
    (contents.overbonded > 0).then(|| {
        format!(
            "the start's `swap:` bonds give several partners to {} of its sites. These are swaps that were frozen \
             halfway: they add cross-links, and press like stickers together, which heats. Make the start again with \
             `vitrimd convert --swap-bonds CONFIG --one-partner`",
            contents.overbonded
        )
    })
}

/// Returns a warning for each bond type that is far from the length at which its terms balance.
pub fn strained(config: &Config, system: &System, contents: &Contents) -> Result<Vec<String>> {
    let first = config.stages.iter().find(|stage| stage.steps > 0).unwrap_or(&config.stages[0]);
    let model = config.model(system, first)?;
    let of_type =
        |classes: &[BondClass]| classes.iter().find_map(|class| judge(config, system, &model, class));
    Ok(contents.bonds.chunk_by(|a, b| a.bond_type == b.bond_type).filter_map(of_type).collect())
}

fn judge(config: &Config, system: &System, model: &Model, class: &BondClass) -> Option<String> {
    let BondClass { bond_type, type_ids, mean_length, .. } = *class;
    let bond = model.bonds[bond_type]?;
    let kt = usual_kt(config);
    let pair = |r| model.energy_of_ends(bond_type, type_ids, r);
    let energy = |r| bond.energy(r) + pair(r);
    let farthest =
        model.between(type_ids).map(|term| term.scales().cutoff).fold(bond.scales().usual_reach, f64::max);
    let lengths = (1..=TRIALS).map(|trial| farthest * f64::from(trial) / f64::from(TRIALS));
    let (balance, least) = lengths.map(|r| (r, energy(r))).min_by(|a, b| a.1.total_cmp(&b.1))?;

    let name = &system.bond_types[bond_type];
    let [a, b] = type_ids.map(|type_id| &system.types[type_id]);
    // An overstretched bond is an error, which names it.
    let heat = Some((energy(mean_length) - least) / kt).filter(|heat| heat.is_finite() && *heat > MOST_HEAT);
    let heating = heat.map(|heat| {
        format!("They are {mean_length:.3} long in the start, so each will release {heat:.0} kT and heat the system. ")
    });
    let rest = bond.scales().rest_length;
    if rest > 0.0
        && (balance - rest).abs() > HELD_OPEN.0 * rest
        && bond.energy(balance) - bond.energy(rest) > HELD_OPEN.1 * kt
        && (heat.is_some() || config.own_exclusion(name).is_none())
    {
        return Some(format!(
            "the {name} bonds rest at r0 = {}, deep inside a pair or swap term between {a} and {b} that still acts on \
             their ends and drives them to {balance:.3}. {}Give their [[bond]] `exclude = true`{}",
            rest,
            heating.unwrap_or_default(),
            if heat.is_none() { ", or `exclude = false` if this is meant" } else { "" }
        ));
    }
    let cure = if pair(mean_length) - pair(balance) > MOST_HEAT * kt / 2.0 {
        "A pair or swap term still acts on their ends: give them a harmonic [[bond]] of their length, with `exclude = true`"
    } else {
        "Check their [[bond]] against that length"
    };
    Some(format!(
        "the terms of the {name} bonds between {a} and {b} balance at a length of {balance:.3}. {}{cure}",
        heating?
    ))
}
