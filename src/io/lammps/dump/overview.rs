//! A first pass through a dump, for what only all its frames together tell.

use super::frame::{Ending, Frame, Parser};
use crate::error::Result;
use crate::io::choices::Choices;
use crate::io::lammps::NOT_FLAT;
use crate::io::lammps::lines::{End, error_at};
use crate::wording::counted;

/// The frames, types and dimensions of a whole dump.
#[derive(Default)]
pub struct Overview {
    /// The whole ones. A job that was killed, or still runs, leaves a part of another.
    pub frames: u64,
    pub types: Vec<String>,
    pub dimensions: usize,
    pub is_ever_tilted: bool,
    /// Whether some atom has the id 0, which LAMMPS does not allow.
    pub counts_from_zero: bool,
}

impl Overview {
    /// Reads through all frames.
    pub fn of(mut parser: Parser, choices: Choices) -> Result<Self> {
        let path = parser.lines.path.clone();
        let mut overview = Self::default();
        let mut flat = true;
        let (mut doubt, mut rotation) = (None, None);
        while let Some(Frame { atoms, bounds, .. }) = next_whole_frame(&mut parser, overview.frames, choices)?
        {
            let off_plane = atoms
                .iter()
                .find(|atom| atom.particle.position[2] != 0.0 || atom.particle.velocity[2] != 0.0);
            if let (Some(atom), Some(2)) = (off_plane, choices.dimensions) {
                return Err(error_at(&path, atom.line, NOT_FLAT));
            }
            overview.frames += 1;
            overview.counts_from_zero |= atoms[0].particle.id == 0;
            flat &= off_plane.is_none() && bounds.is_level();
            doubt = doubt.or_else(|| bounds.doubt_about_flatness());
            // A faulty box is refused when its frame is read.
            if let Ok((periodic_box, alignment)) = bounds.aligned(3).or_else(|_| bounds.aligned(2)) {
                overview.is_ever_tilted |= periodic_box.is_tilted();
                rotation = rotation.or_else(|| alignment.warning());
            }
        }
        let labels = parser.types.labels();
        parser.omissions.note_if(labels.is_none(), "elements, which do not match the types one to one");
        let doubt = doubt.filter(|_| flat && choices.dimensions.is_none());
        for warning in [parser.omissions.warning("left out"), doubt, rotation].into_iter().flatten() {
            choices.warn_of(&path, warning);
        }
        Ok(Self {
            types: labels.unwrap_or_else(|| parser.types.numbers()),
            dimensions: choices.dimensions.unwrap_or(if flat { 2 } else { 3 }),
            ..overview
        })
    }
}

/// The frame after so many `whole` ones. None, with a warning, if the file is cut short in it.
fn next_whole_frame(parser: &mut Parser, whole: u64, choices: Choices) -> Result<Option<Frame>> {
    let types = parser.types.clone();
    let last_line = parser.lines.line().number;
    let frame = parser.next_frame(choices.require_memory);
    let lines = &parser.lines;
    let broke_off = lines.end == Some(End::BrokenOff);
    let cure = match &frame {
        Ok(Some(Frame { ending: Ending::Whole, .. })) => return frame,
        Ok(Some(_)) if broke_off && whole == 0 => {
            return Err(lines
                .line()
                .error("the file breaks off within its first frame. Copy or pack it again"));
        }
        Ok(_) if broke_off => "",
        Ok(Some(Frame { ending: Ending::Short, .. })) if whole > 0 => {
            ". If its last line is whole, add a line end to it"
        }
        Ok(Some(_)) => {
            choices.warn_of(
                &lines.path,
                "its last line has no line end. If it was cut short, its last number may lack digits",
            );
            return frame;
        }
        Err(_) if lines.end.is_some() && whole > 0 => "",
        Ok(None) | Err(_) => return frame,
    };
    choices.warn_of(
        &lines.path,
        format_args!(
            "it is cut short. Only its {} up to line {last_line} can be read{cure}",
            counted(whole, "whole frame")
        ),
    );
    // The end of a name may have been cut off.
    parser.types = types;
    Ok(None)
}
