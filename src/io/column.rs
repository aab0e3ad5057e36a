//! A column of text cells, which become numbers when they are asked to.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::markers::{self, Brackets, Marking};
use super::no_data::{self, Code};
use super::numbers::{self, DecimalMark, Evidence};
use super::reading::Reading;
use crate::digest::Digest;
use crate::error::{Error, error};
use crate::versions::{Versions, mean_of_known};

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub name: String,
    /// The file that it came from.
    pub file: String,
    /// What the file says it holds, besides its name. It may be empty.
    pub label: String,
    /// It is called "column N" for want of a name.
    pub is_unnamed: bool,
    /// Of a zone attribute that differs between choosers: each version's cells, end to end. Its own cells are their means.
    pub versions: Option<Arc<Versions<Self>>>,
    text: String,
    ends: Vec<u32>,
    /// `None` while cells such as "1,234" could be read either way.
    mark: Option<DecimalMark>,
    brackets: Brackets,
    missing: Arc<[Code]>,
    numbers: OnceLock<Result<Arc<[f64]>, usize>>,
    remarks: OnceLock<Remarks>,
}

impl Column {
    pub fn new(name: &str, file: &str) -> Self {
        Self { name: name.to_owned(), file: file.to_owned(), ..Self::default() }
    }

    pub fn from_cells<T: AsRef<str>>(name: &str, file: &str, cells: impl IntoIterator<Item = T>) -> Self {
        let mut column = Self { mark: Some(DecimalMark::Point), ..Self::new(name, file) };
        cells.into_iter().for_each(|cell| column.push(cell.as_ref()));
        column
    }

    pub fn from_numbers(name: &str, file: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self::from_cells(
            name,
            file,
            values.into_iter().map(|value| if value.is_nan() { String::new() } else { value.to_string() }),
        )
    }

    pub fn of_versions(versions: Versions<Self>) -> Self {
        let (all, zones) = (&versions.items, versions.items.len() / versions.keys.len().max(1));
        let values = all.numbers().ok();
        let mean = |zone: usize| {
            values.as_ref().map_or(f64::NAN, |values| mean_of_known(values[zone..].iter().step_by(zones).copied()))
        };
        let means = Self::from_numbers(&all.name, &all.file, (0..zones).map(mean));
        Self { label: all.label.clone(), versions: Some(Arc::new(versions)), ..means }
    }

    /// Every cell that an expression may read.
    pub fn all_versions(&self) -> &Self {
        self.versions.as_ref().map_or(self, |versions| &versions.items)
    }

    pub fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn cell(&self, row: usize) -> &str {
        let start = row.checked_sub(1).map_or(0, |above| self.ends[above]);
        &self.text[start as usize..self.ends[row] as usize]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|row| self.cell(row))
    }

    /// The given rows, with an empty cell for `None`.
    pub fn picked(&self, rows: impl Iterator<Item = Option<usize>>) -> Self {
        let cells = rows.map(|row| row.map_or("", |row| self.cell(row)));
        let Self { text, ends, .. } = Self::from_cells("", "", cells);
        Self { text, ends, ..self.emptied() }
    }

    /// Whether each value stands only in the first of its rows, as in a printed table or over merged cells.
    pub fn is_printed_once(&self) -> bool {
        let (mut seen, filled) = (std::collections::HashSet::new(), || self.cells().filter(|cell| !cell.is_empty()));
        self.cells().next().is_some_and(|first| !first.is_empty())
            && 3 * filled().count() <= 2 * self.len()
            && filled().all(|cell| seen.insert(cell))
    }

    /// Each empty cell takes the one above. `above` is that above the first.
    pub fn filled_down<'a>(&'a self, mut above: &'a str) -> Self {
        let mut column = self.emptied();
        for cell in self.cells() {
            above = if cell.is_empty() { above } else { cell };
            column.push(above);
        }
        column
    }

    /// The same column with no rows.
    pub fn emptied(&self) -> Self {
        let Self { is_unnamed, mark, brackets, .. } = *self;
        let (label, missing) = (self.label.clone(), self.missing.clone());
        Self { label, is_unnamed, mark, brackets, missing, ..Self::new(&self.name, &self.file) }
    }

    /// Its name, with the start of its label if that says more.
    pub fn title(&self) -> String {
        if self.label.is_empty() || self.label == self.name {
            self.name.clone()
        } else {
            let ending = if self.label.chars().count() > 80 { "…" } else { "" };
            format!("{}: {:.80}{ending}", self.name, self.label)
        }
    }

    /// What to call it in a sentence: its label, or else its name with spaces.
    pub fn words(&self) -> String {
        // The US Census starts each label so.
        let label = self.label.trim_start_matches("Estimate: ");
        match label.chars().count() {
            0 => self.name.replace('_', " "),
            1..=80 => label.to_owned(),
            _ => format!("{label:.78}…"),
        }
    }

    /// NaN stands for a missing value. The error is the first row that is not a number.
    pub fn numbers(&self) -> Result<Arc<[f64]>, usize> {
        let read = || {
            let codes: Vec<f64> = self.missing.iter().filter_map(Code::number).collect();
            let value = |cell: &str| match self.spelled(cell) {
                Some(value) if !codes.iter().any(|code| no_data::is_code(value, *code)) => Some(value),
                Some(_) => Some(f64::NAN),
                None => self.missing.iter().any(|code| code.0 == cell).then_some(f64::NAN),
            };
            let values: Arc<[f64]> =
                self.cells().enumerate().map(|(row, cell)| value(cell).ok_or(row)).collect::<Result<_, _>>()?;
            // With no number in sight, "x", "N" or "++" is a category.
            let is_letter =
                |cell: &str| (cell.len() == 1 && cell.starts_with(char::is_alphabetic)) || cell.contains('+');
            let category = values.iter().all(|value| value.is_nan()).then(|| self.cells().position(is_letter));
            category.flatten().map_or(Ok(values), Err)
        };
        self.numbers.get_or_init(read).clone()
    }

    /// The number that a cell spells, whether or not it is declared missing.
    fn spelled(&self, cell: &str) -> Option<f64> {
        let mark = self.mark.unwrap_or(DecimalMark::Point);
        let value = numbers::parse(cell, mark).or_else(|| markers::parse(cell, mark, self.brackets))?;
        (self.mark.is_some() || value.is_nan() || !cell.contains(['.', ','])).then_some(value)
    }

    pub fn is_declared_missing(&self, cell: &str) -> bool {
        let is_its_number = |code: &Code| {
            code.number().zip(self.spelled(cell)).is_some_and(|(code, value)| no_data::is_code(value, code))
        };
        self.missing.iter().any(|code| code.0 == cell || is_its_number(code))
    }

    pub fn has_been_read_as_numbers(&self) -> bool {
        self.numbers.get().is_some()
    }

    pub fn remarks(&self) -> &Remarks {
        self.remarks.get_or_init(|| {
            let Ok(values) = self.numbers() else { return Remarks::default() };
            let mut remarks = Remarks { codes: no_data::suspects(&values), ..Remarks::default() };
            let is_plain = |cell: &&str| cell.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
            for cell in self
                .cells()
                .filter(|cell| !is_plain(cell) && !numbers::is_missing(cell) && !self.is_declared_missing(cell))
            {
                if let Some((marking, _)) = markers::marking(cell) {
                    remarks.marked.entry(marking).or_insert_with(|| (cell.to_owned(), 0)).1 += 1;
                }
            }
            if self.brackets != Brackets::Value {
                remarks.marked.remove(&Marking::Bracketed);
            }
            remarks
        })
    }

    pub fn added_to(&self, digest: Digest) -> Digest {
        if let Some(versions) = &self.versions {
            return versions
                .items
                .added_to(versions.keys.iter().fold(digest.with(&versions.by), |digest, key| digest.with(key)));
        }
        let digest = digest
            .with(if self.is_unnamed { "" } else { &self.name })
            .with(&self.text)
            .with_numbers(self.ends.iter().map(|end| f64::from(*end)))
            .with_keys(&self.mark);
        if self.brackets == Brackets::Value && self.missing.is_empty() {
            digest
        } else {
            digest.with_keys(&(self.brackets, &*self.missing))
        }
    }

    pub fn is_ambiguous(&self) -> bool {
        self.mark.is_none()
    }

    /// The message for the row that [`Self::numbers`] refused, which the user knows as `place`.
    pub fn not_a_number(&self, row: usize, place: &str) -> Error {
        let (file, name, cell) = (&self.file, &self.name, self.cell(row).chars().take(60).collect::<String>());
        if self.is_ambiguous() && cell.contains(['.', ',']) {
            return error!(
                "{file}, {place}, column \"{name}\": \"{cell}\" is ambiguous, as its mark may be a decimal or a thousands mark. \
                 Choose the decimal mark for this file."
            ).with_aside("read = { decimal = \",\" } or \".\" in the study file");
        }
        error!("{file}, {place}, column \"{name}\": \"{cell}\" is not a number. Correct it, or declare it missing.")
    }

    /// Fixes the mark of a column that the file stores as numbers.
    pub fn typed(self) -> Self {
        Self { mark: Some(DecimalMark::Point), ..self }
    }
}

/// Tells each column how to read its numbers. Its decimal mark is the user's, or its own cells', or the other columns'.
///
/// Returns the mark that the file proves. `point_is_usual` says that "1.234" is safe to read as a decimal.
pub fn settle_numbers(columns: &mut [Column], reading: &Reading, point_is_usual: bool) -> Option<DecimalMark> {
    let chosen = reading.decimal;
    let examine = |column: &Column| {
        let is_open = column.mark.is_none() && column.text.contains(['.', ',']);
        if is_open { numbers::evidence(column.cells()) } else { Evidence::Silent }
    };
    let evidence: Vec<Evidence> = columns.iter().map(examine).collect();
    let mut proven =
        [DecimalMark::Point, DecimalMark::Comma].into_iter().filter(|mark| evidence.contains(&Evidence::Proves(*mark)));
    let of_file = proven.next().filter(|_| proven.next().is_none());
    for (column, evidence) in columns.iter_mut().zip(evidence) {
        (column.brackets, column.missing) = (reading.brackets.unwrap_or_default(), reading.missing.as_slice().into());
        column.mark = column.mark.or(chosen).or(match evidence {
            Evidence::Silent => of_file.or(Some(DecimalMark::Point)),
            Evidence::Proves(mark) => Some(mark),
            Evidence::Ambiguous { if_decimal, has_ungrouped_thousands, fits_thousands, .. } => {
                let is_decimal = !fits_thousands
                    && (has_ungrouped_thousands || (point_is_usual && if_decimal == DecimalMark::Point));
                of_file.or(is_decimal.then_some(if_decimal))
            }
        });
    }
    chosen.or(of_file)
}

/// What a user should know about a column's numbers.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// The first cell with each marking, and how many have it.
    pub marked: BTreeMap<Marking, (String, usize)>,
    pub codes: Vec<(Code, usize)>,
}
