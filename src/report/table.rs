//! Reading a CSV file of any length, whole or damaged, into a few hundred rows.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use super::curve::{Band, Curve, DataPoint};

/// Of a longer file only so many bytes are read, in stretches spread evenly over it: a job that is
/// about to be killed has no time for gigabytes.
const MOST_BYTES: u64 = 64 << 20;
const STRETCHES: u64 = 2048;
const LONGEST_LINE: u64 = 32 << 20;

/// Of the columns that share a prefix, such as `bonds:`, or that have none.
const MOST_COLUMNS: usize = 48;

/// Larger numbers are a blow-up, and would overflow when squared.
const LARGEST: f64 = 1e100;

/// Sums up a cell over consecutive rows.
#[derive(Clone, Copy)]
struct Cell {
    count: f64,
    sum: f64,
    least: f64,
    most: f64,
}

impl Cell {
    const EMPTY: Self = Self { count: 0.0, sum: 0.0, least: f64::NAN, most: f64::NAN };

    fn of(value: f64) -> Self {
        if value.is_nan() { Self::EMPTY } else { Self { count: 1.0, sum: value, least: value, most: value } }
    }

    fn add(&mut self, other: Self) {
        (self.count, self.sum) = (self.count + other.count, self.sum + other.sum);
        (self.least, self.most) = (self.least.min(other.least), self.most.max(other.most));
    }

    fn mean(self) -> f64 {
        self.sum / self.count
    }
}

/// The columns of a CSV file, with its rows gathered into bins.
#[derive(Default)]
pub struct Table {
    /// Of all the file's columns.
    pub names: Vec<String>,
    /// For each of them, its place in a bin if it is kept.
    places: Vec<Option<usize>>,
    bins: Vec<Vec<Cell>>,
    /// Whether rows were skipped.
    pub is_sampled: bool,
}

impl Table {
    /// Bins consecutive rows, so that at most `most_rows` remain. What cannot be read is left out.
    pub fn read(path: &Path, most_rows: usize) -> Self {
        let Some((mut table, mut rows)) = RowReader::open(path) else { return Self::default() };
        let (mut width, mut filled) = (1, 0);
        let mut bins: Vec<Vec<Cell>> = Vec::new();
        let mut take = |row: &[f64]| {
            if filled == 0 {
                if bins.len() == most_rows.next_multiple_of(2) {
                    bins = bins.chunks_exact(2).map(|two| merged(&two[0], &two[1])).collect();
                    width *= 2;
                }
                bins.push(vec![Cell::EMPTY; row.len()]);
            }
            add_row(bins.last_mut().expect("a bin is open"), row);
            filled = (filled + 1) % width;
        };
        table.is_sampled = rows.length > MOST_BYTES;
        if table.is_sampled {
            let stretch = MOST_BYTES / STRETCHES;
            let stride = (rows.length - stretch) / (STRETCHES - 1);
            (0..STRETCHES).for_each(|index| rows.scan(&table, index * stride, stretch, &mut take));
        } else {
            rows.scan(&table, 0, rows.length, &mut take);
        }
        Self { bins, ..table }
    }

    /// Bins the rows at the file's end by their time: `bin_of` gives a number below `count`, or none.
    pub fn read_by_time(path: &Path, count: usize, bin_of: impl Fn(f64) -> Option<usize>) -> Self {
        let Some((table, mut rows)) = RowReader::open(path) else { return Self::default() };
        let Some(time) = table.place("time") else { return table };
        let mut bins = vec![Vec::new(); count];
        rows.scan(&table, rows.length.saturating_sub(MOST_BYTES), MOST_BYTES, &mut |row| {
            if let Some(bin) = bin_of(row[time]).and_then(|index| bins.get_mut(index)) {
                bin.resize(row.len(), Cell::EMPTY);
                add_row(bin, row);
            }
        });
        bins.retain(|bin| !bin.is_empty());
        Self { bins, ..table }
    }

    /// Adds a column of an `other` table, whose rows are this one's first.
    pub fn joined(mut self, other: &Self, name: &str) -> Self {
        let (Some(place), Some(first)) = (other.place(name), self.bins.first()) else { return self };
        self.places.push(Some(first.len()));
        self.names.push(name.to_owned());
        for (row, bin) in self.bins.iter_mut().enumerate() {
            bin.push(other.bins.get(row).map_or(Cell::EMPTY, |cells| cells[place]));
        }
        self
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.places[self.names.iter().position(|known| known == name)?]
    }

    pub fn has_rows(&self) -> bool {
        !self.bins.is_empty()
    }

    /// Returns the largest value in a column.
    pub fn most(&self, name: &str) -> Option<f64> {
        let place = self.place(name)?;
        self.bins.iter().map(|bin| bin[place].most).reduce(f64::max)
    }

    /// Returns column `y` against `x`. Its band is the column `y_error`, or else the range within each bin.
    pub fn curve(&self, x: &str, y: &str) -> Curve {
        let is_known = |error: &usize| self.bins.iter().any(|bin| bin[*error].count > 0.0);
        let error = self.place(&format!("{y}_error")).filter(is_known);
        let (Some(x), Some(y)) = (self.place(x), self.place(y)) else { return Curve::default() };
        let point = |bin: &Vec<Cell>| match error {
            // The longest lags have too few samples for an error, and are the least certain of all.
            Some(error) => {
                DataPoint::with_error(bin[x].mean(), bin[y].mean(), bin[error].mean().min(f64::INFINITY))
            }
            None => DataPoint { x: bin[x].mean(), y: bin[y].mean(), low: bin[y].least, high: bin[y].most },
        };
        let points = self.bins.iter().map(point).filter(|point| point.x.is_finite()).collect();
        Curve { points, band: if error.is_some() { Band::Error } else { Band::Range } }
    }
}

fn add_row(bin: &mut [Cell], row: &[f64]) {
    bin.iter_mut().zip(row).for_each(|(cell, &value)| cell.add(Cell::of(value)));
}

fn merged(first: &[Cell], second: &[Cell]) -> Vec<Cell> {
    let mut cells = first.to_vec();
    cells.iter_mut().zip(second).for_each(|(cell, &other)| cell.add(other));
    cells
}

struct RowReader {
    file: BufReader<File>,
    /// When it was opened: it may be growing.
    length: u64,
    position: u64,
    line: Vec<u8>,
}

impl RowReader {
    /// With a table that has the header alone.
    fn open(path: &Path) -> Option<(Table, Self)> {
        let length = path.metadata().ok().filter(std::fs::Metadata::is_file)?.len();
        let file = BufReader::new(File::open(path).ok()?);
        let mut rows = Self { file, length, position: 0, line: Vec::new() };
        let mut header = csv::ReaderBuilder::new().has_headers(false).from_reader(rows.next_line()?);
        let names: Vec<_> = header.records().next()?.ok()?.iter().map(unguarded).collect();
        let mut counts = HashMap::new();
        let mut kept = 0..;
        let place = |name: &String| {
            let prefix = name.split_once(':').map(|(prefix, _)| prefix.to_owned());
            let count = counts.entry(prefix).or_insert(0);
            *count += 1;
            if *count <= MOST_COLUMNS { kept.next() } else { None }
        };
        let places = names.iter().map(place).collect();
        Some((Table { names, places, ..Table::default() }, rows))
    }

    /// A line without its end is still being written, and its last number may lack digits.
    fn next_line(&mut self) -> Option<&[u8]> {
        self.line.clear();
        let read = self.file.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut self.line).ok()?;
        self.position += read as u64;
        self.line.strip_suffix(b"\n")
    }

    /// Hands over the kept cells of the lines that begin in a stretch of so many `bytes`.
    fn scan(&mut self, table: &Table, start: u64, bytes: u64, take: &mut impl FnMut(&[f64])) {
        if start > self.position {
            self.position = start - 1;
            if self.file.seek(SeekFrom::Start(start - 1)).is_err() || self.next_line().is_none() {
                return;
            }
        }
        let mut row = Vec::new();
        while self.position < start + bytes {
            let Some(line) = self.next_line() else { return };
            let text = std::str::from_utf8(line).unwrap_or_default();
            let mut cells = text.split(',');
            let mut count = 0;
            row.clear();
            for (place, cell) in table.places.iter().zip(cells.by_ref()) {
                count += 1;
                if place.is_some() {
                    let value = cell.trim_ascii().parse().ok().filter(|value: &f64| value.abs() < LARGEST);
                    row.push(value.unwrap_or(f64::NAN));
                }
            }
            if count == table.places.len() && cells.next().is_none() {
                take(&row);
            }
        }
    }
}

/// Without the apostrophe that keeps a spreadsheet from taking a name for a formula.
fn unguarded(name: &str) -> String {
    let formula = name.strip_prefix('\'').filter(|rest| rest.trim_start().starts_with(['=', '+', '-', '@']));
    formula.unwrap_or(name).to_owned()
}
