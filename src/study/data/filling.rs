//! Collects a matrix's values, and what the user should know about them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::cells::Cells;
use super::matching::{Key, Matcher, ZoneKeys};
use super::matrices::LoadedMatrix;
use super::mismatch::Mismatch;
use super::remarks::note;
use crate::error::{Result, bail, error};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::markers::{Marking, is_dash, is_infinite};
use crate::messages::DataWarning;
use crate::study::file::spec::MatrixSpec;
use crate::words::at_most;

/// What a file says about one pair.
#[derive(Clone, Copy)]
pub enum Entry {
    Value(f64),
    /// Nothing, as far as flows go.
    Dash,
    Unknown,
    NoPath,
}

impl Entry {
    pub fn of_cell(column: &Column, row: usize, value: f64) -> Self {
        match column.cell(row) {
            _ if !value.is_nan() => Self::Value(value),
            cell if column.is_declared_missing(cell) || is_infinite(cell) => Self::NoPath,
            cell if is_dash(cell) => Self::Dash,
            _ => Self::Unknown,
        }
    }
}

/// An id as the file has it, and its zone.
pub type End<'a> = (&'a str, Option<ZoneIndex>);

pub struct Filling<'a> {
    pub spec: &'a MatrixSpec,
    pub keys: &'a ZoneKeys,
    pub file: String,
    pub guesses: Vec<String>,
    pub warnings: Vec<DataWarning>,
    /// Values for one pair are of smaller units, and so are added up if they can be counts.
    merges: bool,
    pub may_be_counts: bool,
    key: Arc<Key>,
    cells: Cells,
    dashes: Vec<usize>,
    no_path: usize,
    marked: BTreeMap<Marking, (String, usize)>,
    mismatch: Mismatch,
}

impl<'a> Filling<'a> {
    /// Pairs that the file leaves out have the value `absent`.
    pub fn new(spec: &'a MatrixSpec, keys: &'a ZoneKeys, file: String, absent: f64) -> Result<Self> {
        let zones = keys.zones.len();
        let (guesses, warnings, dashes, marked) = Default::default();
        let (key, cells, mismatch) = (keys.own.clone(), Cells::new(zones, absent)?, Mismatch::new(zones));
        let may_be_counts =
            !super::guess::is_named_like_skim(spec.value.as_ref().or(spec.matrix.as_ref()).unwrap_or(&file));
        Ok(Self {
            spec,
            keys,
            file,
            guesses,
            warnings,
            merges: false,
            may_be_counts,
            key,
            cells,
            dashes,
            no_path: 0,
            marked,
            mismatch,
        })
    }

    pub fn matcher<'b>(&mut self, name: &str, ids: impl Iterator<Item = &'b str>) -> Result<Matcher> {
        let matcher = self.keys.matcher(name, ids, &self.spec.join)?;
        if matcher.finds_any {
            // Both ends mostly have one form, and one example of it is enough.
            if !Arc::ptr_eq(&self.key, &matcher.key) || !self.guesses.iter().any(|guess| guess.starts_with("ids ")) {
                self.guesses.extend(matcher.guesses.iter().cloned());
            }
            (self.merges, self.key) = (self.merges || matcher.merges, matcher.key.clone());
        }
        Ok(matcher)
    }

    pub fn note_marks(&mut self, column: &Column) {
        for (marking, (example, cells)) in &column.remarks().marked {
            self.marked.entry(*marking).or_insert_with(|| (example.clone(), 0)).1 += cells;
        }
    }

    pub fn put(&mut self, from: End, to: End, entry: Entry) -> Result<()> {
        self.mismatch.note(&[from, to], if let Entry::Value(value) = entry { value } else { 0.0 });
        let (Some(from), Some(to)) = (from.1, to.1) else { return Ok(()) };
        let (from, to) = if self.spec.transpose == Some(true) { (to, from) } else { (from, to) };
        let cell = from.0 * self.keys.zones.len() + to.0;
        let value = match entry {
            Entry::Value(value) => value,
            Entry::Dash if self.spec.sum_repeats || self.merges => 0.0,
            Entry::Dash | Entry::Unknown => self.spec.missing.unwrap_or(f64::NAN),
            Entry::NoPath => f64::NAN,
        };
        match entry {
            Entry::Dash if value.is_nan() => self.dashes.push(cell),
            Entry::NoPath => self.no_path += 1,
            _ => {}
        }
        let Some(sum) = self.cells.add(from, to, value)? else { return Ok(()) };
        let is_count = self.may_be_counts && (sum.fract() == 0.0 || sum.is_nan());
        if self.spec.sum_repeats || (self.merges && is_count) {
            return Ok(());
        }
        let (from, to) = (&self.keys.zones.ids[from], &self.keys.zones.ids[to]);
        let why = if self.merges { ", and its values do not look like counts that could be added up" } else { "" };
        Err(error!("the pair {from} to {to} comes a second time{why}. Keep one value a pair, or have them added up.")
            .with_aside("`sum_repeats = true`"))
    }

    /// `lists_every_zone` says that a zone which is never mentioned must have been lost.
    pub fn finish(self, lists_every_zone: bool) -> Result<LoadedMatrix> {
        let Self { file, keys, mismatch, mut warnings, .. } = self;
        let given = self.cells.given;
        if given == 0 {
            bail!(
                "no pair in it is between two zones. It has ids like {}; the zones are {}. Check which of its rows, \
                 columns or lookups hold the zones' ids.",
                at_most(3, mismatch.strangers.keys()),
                at_most(3, keys.zones.ids.iter())
            );
        }
        let absent = mismatch.described_absent(&self.key, keys).filter(|_| lists_every_zone);
        warnings.extend(absent.map(|zones| DataWarning::ZonesNotMentioned { file: file.clone(), zones }));
        let strangers = mismatch.described_strangers(&self.key, keys);
        warnings.extend(strangers.map(|ids| DataWarning::IdsWithoutZone {
            file: file.clone(),
            ids,
            share: mismatch.lost_share(),
        }));
        let (matrix, codes) = self.cells.finish();
        for (code, cells) in codes {
            warnings.push(DataWarning::NoDataCode { file: file.clone(), code: code.0, cells, columns: None });
        }
        for (marking, (example, cells)) in self.marked {
            warnings.push(DataWarning::MarkedCells { file: file.clone(), marking, example, cells, columns: None });
        }
        let has_no_path = self.no_path > 0;
        if has_no_path {
            warnings.push(DataWarning::NoPath { file: file.clone(), pairs: matrix.gaps() });
        }
        Ok(LoadedMatrix {
            matrix: Arc::new(matrix),
            given,
            has_no_path,
            dashes: self.dashes.into_iter().collect(),
            warnings,
            note: note(&file, self.guesses),
        })
    }
}
