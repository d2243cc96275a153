//! A stage's `thermostat` table.

use serde::Serialize;

use super::table::{Entry, Table};
use crate::error::Result;

/// A style of thermostat, and its target kT, which may be ramped to `final_kt`.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Thermostat {
    #[serde(flatten)]
    pub style: ThermostatStyle,
    #[serde(rename = "kT")]
    pub kt: f64,
    /// Where a linear ramp from `kt` ends, at the stage's last step.
    #[serde(rename = "final_kT", skip_serializing_if = "Option::is_none")]
    pub final_kt: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "style", rename_all = "kebab-case")]
pub enum ThermostatStyle {
    NoseHoover {
        tau: f64,
    },
    Bussi {
        tau: f64,
    },
    Langevin {
        gamma: f64,
        /// By default a third of `gamma`, as for a sphere of unit diameter.
        #[serde(skip_serializing_if = "Option::is_none")]
        gamma_r: Option<f64>,
    },
}

impl Thermostat {
    pub(super) fn read(table: &Table, dt: f64) -> Result<Self> {
        let styles: [(_, &[_]); 3] =
            [("nose-hoover", &["tau"]), ("bussi", &["tau"]), ("langevin", &["gamma", "gamma_r"])];
        let name = table.style(&styles, &["kT", "final_kT"])?;
        let temperature = if name == "langevin" { Entry::not_negative } else { Entry::positive };
        let (kt, final_kt) = (temperature(table.require("kT")?)?, table.optional("final_kT", temperature)?);
        let style = match name {
            "langevin" => ThermostatStyle::Langevin {
                gamma: table.require("gamma")?.positive()?,
                gamma_r: table.optional("gamma_r", Entry::not_negative)?,
            },
            "bussi" => ThermostatStyle::Bussi { tau: table.require("tau")?.positive()? },
            _ => {
                let tau = table.require("tau")?;
                if tau.positive()? < 2.0 * dt {
                    return Err(tau.error(format_args!(
                        "must be at least two time steps, and is best above a hundred, but `dt` is {dt}. \
                         Raise `tau`, or lower `dt`: it is in reduced units, and usually 0.001 to 0.01"
                    )));
                }
                ThermostatStyle::NoseHoover { tau: tau.positive()? }
            }
        };
        Ok(Self { style, kt, final_kt })
    }

    pub fn conserves_momentum(&self) -> bool {
        !matches!(self.style, ThermostatStyle::Langevin { .. })
    }
}
