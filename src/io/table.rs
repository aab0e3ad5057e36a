//! A table of text cells, whose columns become numbers when they are asked to.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::numbers::{self, DecimalMark, Evidence};
use crate::digest::Digest;
use crate::error::{Error, Result, bail, error};
use crate::words::suggestion;

/// What the user settles where detection is not enough.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reading {
    pub encoding: Option<String>,
    pub separator: Option<char>,
    pub decimal: Option<DecimalMark>,
    /// Counted from 1.
    pub header_row: Option<usize>,
    pub sheet: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub file: String,
    pub columns: Vec<Arc<Column>>,
    /// The number by which the user knows each row: its line, or its record.
    pub lines: Vec<u32>,
    /// What was detected, such as "separated by semicolons".
    pub guesses: Vec<String>,
    /// The sheets of a workbook.
    pub sheets: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub name: String,
    /// The file that it came from.
    pub file: String,
    text: String,
    ends: Vec<u32>,
    /// `None` while cells such as "1,234" could be read either way.
    mark: Option<DecimalMark>,
    numbers: OnceLock<Result<Arc<[f64]>, usize>>,
}

impl Table {
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// By exact name first, then without regard to case.
    pub fn find(&self, name: &str) -> Result<Option<&Arc<Column>>> {
        let matching =
            |same: &dyn Fn(&str) -> bool| self.columns.iter().filter(|column| same(&column.name)).collect::<Vec<_>>();
        let mut found = matching(&|other| other == name);
        if found.is_empty() {
            found = matching(&|other| other.to_lowercase() == name.trim().to_lowercase());
        }
        match found.as_slice() {
            [first, second, ..] if first.file == second.file => {
                bail!("{} has two columns called \"{name}\". Rename one.", first.file)
            }
            [first, second, ..] => {
                bail!("both {} and {} have a column called \"{name}\". Rename one.", first.file, second.file)
            }
            found => Ok(found.first().copied()),
        }
    }

    pub fn column(&self, name: &str) -> Result<&Arc<Column>> {
        self.find(name)?
            .ok_or_else(|| error!("{} has no column \"{name}\". {}", self.file, suggestion(name, self.names())))
    }

    /// A column's numbers, with NaN where one is missing.
    pub fn numbers(&self, column: &Column) -> Result<Arc<[f64]>> {
        column.numbers().map_err(|row| column.not_a_number(row, &format!("row {}", self.lines[row])))
    }

    /// Of its columns as they were read, whatever file they came from.
    pub fn digest(&self) -> Digest {
        let with_column = |digest: Digest, column: &Arc<Column>| {
            digest
                .with(&column.name)
                .with(&column.text)
                .with_numbers(column.ends.iter().map(|end| f64::from(*end)))
                .with_keys(&column.mark)
        };
        self.columns.iter().fold(Digest::EMPTY, with_column)
    }

    pub fn picked(&self, rows: &[usize]) -> Self {
        let columns = self.columns.iter().map(|column| Arc::new(column.picked(rows.iter().copied().map(Some))));
        Self { columns: columns.collect(), lines: rows.iter().map(|row| self.lines[*row]).collect(), ..self.clone() }
    }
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

    pub fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len() as u32);
    }

    pub fn truncate(&mut self, rows: usize) {
        self.ends.truncate(rows);
        self.text.truncate(self.ends.last().map_or(0, |end| *end as usize));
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
        Self { mark: self.mark, ..Self::from_cells(&self.name, &self.file, cells) }
    }

    /// NaN stands for a missing value. The error is the first row that is not a number.
    pub fn numbers(&self) -> Result<Arc<[f64]>, usize> {
        let parse = |cell: &str| match self.mark {
            None if cell.contains(['.', ',']) && !numbers::is_missing(cell) => None,
            mark => numbers::parse(cell, mark.unwrap_or(DecimalMark::Point)),
        };
        self.numbers
            .get_or_init(|| self.cells().enumerate().map(|(row, cell)| parse(cell).ok_or(row)).collect())
            .clone()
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
        error!(
            "{file}, {place}, column \"{name}\": \"{cell}\" is not a number. Correct it, or leave it empty if it is unknown."
        )
    }

    /// Fixes the mark of a column that the file stores as numbers.
    pub fn typed(self) -> Self {
        Self { mark: Some(DecimalMark::Point), ..self }
    }
}

/// Gives each column its decimal mark: the user's, or its own cells', or the other columns'.
///
/// Returns the mark that the file proves. `point_is_usual` says that "1.234" is safe to read as a decimal.
pub fn settle_marks(columns: &mut [Column], chosen: Option<DecimalMark>, point_is_usual: bool) -> Option<DecimalMark> {
    let examine = |column: &Column| {
        let is_open = column.mark.is_none() && column.text.contains(['.', ',']);
        if is_open { numbers::evidence(column.cells()) } else { Evidence::Silent }
    };
    let evidence: Vec<Evidence> = columns.iter().map(examine).collect();
    let mut proven =
        [DecimalMark::Point, DecimalMark::Comma].into_iter().filter(|mark| evidence.contains(&Evidence::Proves(*mark)));
    let of_file = proven.next().filter(|_| proven.next().is_none());
    for (column, evidence) in columns.iter_mut().zip(evidence) {
        column.mark = column.mark.or(chosen).or(match evidence {
            Evidence::Silent => of_file.or(Some(DecimalMark::Point)),
            Evidence::Proves(mark) => Some(mark),
            Evidence::Ambiguous { if_decimal, has_ungrouped_thousands, .. } => {
                let is_decimal = has_ungrouped_thousands || (point_is_usual && if_decimal == DecimalMark::Point);
                is_decimal.then_some(if_decimal).filter(|_| has_ungrouped_thousands || of_file.is_none()).or(of_file)
            }
        });
    }
    chosen.or(of_file)
}
