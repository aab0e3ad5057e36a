//! A table of text cells, whose columns become numbers when they are asked to.

use std::sync::Arc;

use super::column::Column;
use super::reading::Reading;
use crate::digest::Digest;
use crate::error::{Result, bail, error};
use crate::words::suggestion;

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub file: String,
    pub columns: Vec<Arc<Column>>,
    /// The number by which the user knows each row: its line, or its record.
    pub lines: Vec<u32>,
    /// What was detected and is not the plainest form, such as "separated by semicolons".
    pub guesses: Vec<String>,
    /// The sheets of a workbook.
    pub sheets: Vec<String>,
    /// The tables of a zip.
    pub members: Vec<String>,
    /// Of its geometry column, if the file says.
    pub crs: Option<String>,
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
        if name.is_empty() {
            found = self.columns.iter().filter(|column| column.is_unnamed).collect();
        }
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
        self.columns.iter().fold(Digest::EMPTY, |digest, column| column.added_to(digest))
    }

    pub fn picked(&self, rows: &[usize]) -> Self {
        let columns = self.columns.iter().map(|column| Arc::new(column.picked(rows.iter().copied().map(Some))));
        Self { columns: columns.collect(), lines: rows.iter().map(|row| self.lines[*row]).collect(), ..self.clone() }
    }

    /// With this column in place of the one of its name, or else at the end.
    pub fn with_column(mut self, column: Column) -> Self {
        match self.columns.iter_mut().find(|other| other.name == column.name) {
            Some(old) => *old = Arc::new(column),
            None => self.columns.push(Arc::new(column)),
        }
        self
    }

    /// Keeps the rows that `reading.only` asks for.
    pub(super) fn filtered(self, reading: &Reading) -> Result<Self> {
        if reading.only.is_empty() {
            return Ok(self);
        }
        let conditions =
            reading.only.iter().map(|(name, cell)| Ok((self.column(name)?, cell))).collect::<Result<Vec<_>>>()?;
        let is_kept = |row: &usize| conditions.iter().all(|(column, cell)| column.cell(*row) == cell.0);
        Ok(self.picked(&(0..self.rows()).filter(is_kept).collect::<Vec<_>>()))
    }
}
