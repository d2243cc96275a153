//! Cutting a radial style off, and shifting it to end at zero.

use serde::{Serialize, Serializer};

use super::radial::{AnyStyle, Core, Radial, Scales};

/// A style that acts below `r_cut`.
#[derive(Clone, Copy, Debug)]
pub struct Truncated {
    pub style: AnyStyle,
    pub r_cut: f64,
    /// Whether v(`r_cut`) is subtracted.
    pub shift: bool,
}

impl Truncated {
    /// Takes a style that ends by itself, such as WCA.
    pub fn at_own_end(style: AnyStyle) -> Self {
        Self { style, r_cut: style.scales().cutoff, shift: true }
    }

    /// Returns what is subtracted from the energy.
    pub fn offset(&self) -> f64 {
        if self.shift { self.style.formula().offset_at(self.r_cut) } else { 0.0 }
    }

    /// Returns the energy at the distance `r`, as if there were no cutoff.
    pub fn uncut_energy(&self, r: f64) -> f64 {
        self.style.formula().at(r, self.offset()).0
    }

    pub fn scales(&self) -> Scales {
        let scales = self.style.scales();
        let within =
            |core: Core| Core { diameter: core.diameter.min(self.r_cut), onset: core.onset.min(self.r_cut) };
        Scales { cutoff: self.r_cut, core: scales.core.map(within), ..scales }
    }
}

/// The keys of a term in a resolved config, in their order.
#[derive(Serialize)]
pub(super) struct TermKeys {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub style: Option<&'static str>,
    #[serde(flatten)]
    pub parameters: AnyStyle,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lambda: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r_cut: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shift: Option<bool>,
}

impl TermKeys {
    /// Lists the keys of a `style` without any cut.
    pub fn of(style: AnyStyle) -> Self {
        Self { style: Some(style.name()), parameters: style, lambda: None, r_cut: None, shift: None }
    }

    /// Lists the keys of a truncated style, with `r_cut` and `shift` unless it ends by itself.
    pub fn with_cut(cut: &Truncated) -> Self {
        let is_given = cut.style.scales().cutoff.is_infinite();
        Self {
            r_cut: is_given.then_some(cut.r_cut),
            shift: is_given.then_some(cut.shift),
            ..Self::of(cut.style)
        }
    }
}

impl Serialize for Truncated {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        TermKeys::with_cut(self).serialize(serializer)
    }
}
