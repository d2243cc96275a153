use super::{Output, Probe, Setting};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::Ledger;
use crate::simulation::state::StageState;

pub const OUTPUTS: &[Output] = &[];

pub fn open<'a>(
    _: Setting<'a>,
    _: &mut Engine,
    _: &StageState,
    _: &mut Ledger,
) -> Result<Vec<Box<dyn Probe + 'a>>> {
    Ok(Vec::new())
}
