//! An element of H5MD: a dataset that holds at all times, or a series with its own steps.

use std::ops::Range;

use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
use hdf5::{Dataset, Group, H5Type, Location, Result};

use crate::io::hdf::block;

/// The values of one element, and for a series its steps and times.
pub struct Element {
    name: String,
    values: Dataset,
    /// The group with `value`, `step` and `time`, if it is a series.
    series: Option<Group>,
}

impl Element {
    /// Opens the element of this `name`, if the `parent` has it.
    pub fn find(parent: &Group, name: &str) -> Result<Option<Self>> {
        if let Ok(values) = parent.dataset(name) {
            return Ok(Some(Self { name: name.to_owned(), values, series: None }));
        }
        let Ok(series) = parent.group(name) else { return Ok(None) };
        let values = series.dataset("value").ok().filter(|values| values.ndim() > 0);
        let values =
            values.ok_or_else(|| format!("{name}/value is missing. Copy or write the file again"))?;
        Ok(Some(Self { name: name.to_owned(), values, series: Some(series) }))
    }

    /// Opens the element of this `name`, or fails with a request for it.
    pub fn require(parent: &Group, name: &str) -> Result<Self> {
        Self::find(parent, name)?.ok_or_else(|| format!("`{name}` is missing. Write the file with it").into())
    }

    pub fn is_series(&self) -> bool {
        self.series.is_some()
    }

    /// Counts the frames that have both their values and their step. A writer may reserve room for more.
    pub fn frames(&self) -> usize {
        let Some(series) = &self.series else { return 1 };
        let steps = series.dataset("step").ok().and_then(|steps| steps.shape().first().copied());
        self.values.shape()[0].min(steps.unwrap_or(usize::MAX))
    }

    /// Returns the shape of one frame.
    pub fn shape(&self) -> Vec<usize> {
        self.values.shape().split_off(usize::from(self.is_series()))
    }

    /// Makes the error that a frame does not hold what is `wanted`.
    pub fn misshapen(&self, wanted: &str) -> hdf5::Error {
        format!("`{}` has the shape {:?}. A frame of it must hold {wanted}", self.name, self.values.shape())
            .into()
    }

    pub fn unit(&self) -> Option<String> {
        texts_of(&self.values, "unit").pop()
    }

    pub fn step(&self, row: usize) -> Result<Option<i64>> {
        Ok(self.clock("step", row)?.map(|step| step as i64))
    }

    pub fn time(&self, row: usize) -> Result<Option<f64>> {
        self.clock("time", row)
    }

    /// Steps and times are listed, or given as an interval and an offset.
    fn clock(&self, name: &str, row: usize) -> Result<Option<f64>> {
        let Some(clock) = self.series.as_ref().and_then(|series| series.dataset(name).ok()) else {
            return Ok(None);
        };
        Ok(match clock.shape()[..] {
            [] => {
                let offset = clock.attr("offset").map_or(Ok(0.0), |offset| offset.read_scalar())?;
                Some(offset + row as f64 * clock.read_scalar::<f64>()?)
            }
            [rows] if row < rows => Some(clock.read_slice_1d::<f64, _>(row..=row)?[0]),
            _ => None,
        })
    }

    /// Returns the row that has this `step`, which is that of the `frame` of another element.
    pub fn row_at(&self, step: Option<i64>, frame: usize) -> Result<Option<usize>> {
        if !self.is_series() {
            return Ok(Some(0));
        }
        if self.frames() == 0 {
            return Ok(None);
        }
        let row = self.latest_row(step, frame)?;
        Ok(match (step, self.step(row)?) {
            (Some(wanted), Some(found)) => (found == wanted).then_some(row),
            _ => (row == frame).then_some(row),
        })
    }

    /// Returns the last row up to this `step`, or the first if all are later. Without steps, rows are frames.
    pub fn latest_row(&self, step: Option<i64>, frame: usize) -> Result<usize> {
        let same = frame.min(self.frames().saturating_sub(1));
        // This also pairs the right rows in a file whose steps were reset.
        if step.is_none() || self.step(same)?.is_none_or(|found| same == frame && Some(found) == step) {
            return Ok(same);
        }
        let mut rows = 0..self.frames();
        while rows.len() > 1 {
            let middle = rows.start.midpoint(rows.end);
            rows = if self.step(middle)? <= step { middle..rows.end } else { rows.start..middle };
        }
        Ok(rows.start)
    }

    /// Returns a `part` of one `row`, along the first axis of a frame.
    pub fn read(&self, row: usize, part: &Range<usize>) -> Result<Vec<f64>> {
        if part.is_empty() {
            return Ok(Vec::new());
        }
        let frame = self.is_series().then_some(row..row + 1);
        let rest = self.shape().into_iter().skip(1).map(|length| 0..length);
        let ranges: Vec<_> = frame.into_iter().chain([part.clone()]).chain(rest).collect();
        let values = self.values.read_slice::<f64, _, ndarray::IxDyn>(block(&ranges)).map_err(|cause| {
            format!(
                "cannot read `{}` ({cause}). Write it again, as numbers, with gzip or no compression",
                self.name
            )
        })?;
        Ok(values.into_raw_vec_and_offset().0)
    }
}

/// Returns an attribute's texts, in any of HDF5's forms. None if it is missing, or no text.
pub fn texts_of(owner: &Location, name: &str) -> Vec<String> {
    fn read<T: H5Type + AsRef<[u8]>>(owner: &Location, name: &str) -> Result<Vec<String>> {
        let texts = owner.attr(name)?.read_raw::<T>()?;
        Ok(texts.iter().map(|text| String::from_utf8_lossy(text.as_ref()).into_owned()).collect())
    }
    read::<VarLenUnicode>(owner, name)
        .or_else(|_| read::<VarLenAscii>(owner, name))
        .or_else(|_| read::<FixedAscii<64>>(owner, name))
        .or_else(|_| read::<FixedUnicode<64>>(owner, name))
        .unwrap_or_default()
}
