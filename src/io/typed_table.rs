//! Builds the table of a format that types its values, row by row and within the limits.

use indexmap::IndexMap;

use super::column::Column;
use super::files::check_size;
use super::layer::attribute_table;
use super::reading::Reading;
use super::table::Table;
use crate::error::{Result, bail};
use crate::limits;
use crate::progress::Progress;

pub struct TypedTable<'a> {
    file: &'a str,
    /// Each with whether it holds numbers as numbers.
    columns: IndexMap<String, (Column, bool)>,
    rows: usize,
    bytes: u64,
    progress: &'a Progress,
}

impl<'a> TypedTable<'a> {
    pub fn new(file: &'a str, progress: &'a Progress) -> Self {
        Self { file, columns: IndexMap::new(), rows: 0, bytes: 0, progress }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The position of a column, which is added if it is new.
    pub fn column(&mut self, name: &str) -> usize {
        let known = self.columns.get_index_of(name);
        known.unwrap_or_else(|| self.columns.insert_full(name.to_owned(), (Column::new(name, self.file), false)).0)
    }

    pub fn labelled_column(&mut self, name: &str, label: &str) -> usize {
        let column = self.column(name);
        label.trim().clone_into(&mut self.columns[column].0.label);
        column
    }

    /// A cell that is set already stays as it is.
    pub fn set_text(&mut self, column: usize, text: &str) {
        let column = &mut self.columns[column].0;
        (column.len()..self.rows).for_each(|_| column.push(""));
        self.bytes += text.len() as u64;
        if column.len() == self.rows && self.bytes <= limits::UNZIPPED_BYTES {
            column.push(text.trim());
        }
    }

    /// Written as briefly as its own type allows, so that 0.1 in single precision stays 0.1.
    pub fn set_number(&mut self, column: usize, number: impl ToString) {
        self.columns[column].1 = true;
        self.set_text(column, &number.to_string());
    }

    pub fn set_json(&mut self, name: &str, value: &serde_json::Value) {
        let column = self.column(name);
        match value {
            serde_json::Value::Null => {}
            serde_json::Value::String(text) => self.set_text(column, text),
            serde_json::Value::Number(number) if number.is_f64() => {
                self.set_number(column, number.as_f64().unwrap_or(f64::NAN))
            }
            other => self.set_text(column, &other.to_string()),
        }
    }

    pub fn end_row(&mut self) -> Result<()> {
        self.rows += 1;
        if self.rows.saturating_mul(self.columns.len().max(1)) > limits::TABLE_CELLS {
            bail!("it has more than the limit of {} cells.", limits::TABLE_CELLS);
        }
        check_size(self.bytes, limits::UNZIPPED_BYTES)?;
        self.progress.check()
    }

    /// Adds NAME_label, with the words that a column's codes stand for.
    pub fn add_value_labels(&mut self, column: usize, words: &std::collections::HashMap<String, String>) -> Result<()> {
        let codes = &self.columns[column].0;
        let cells = || codes.cells().map(|code| words.get(code).map_or(code, String::as_str));
        self.bytes += cells().map(|cell| cell.len() as u64).sum::<u64>();
        check_size(self.bytes, limits::UNZIPPED_BYTES)?;
        let mut labels = Column::from_cells(&format!("{}_label", codes.name), self.file, cells());
        labels.label.clone_from(&codes.label);
        self.columns.entry(labels.name.clone()).or_insert((labels, false));
        Ok(())
    }

    pub fn finish(mut self, reading: &Reading) -> Table {
        for (column, _) in self.columns.values_mut() {
            (column.len()..self.rows).for_each(|_| column.push(""));
        }
        attribute_table(self.file, self.rows, self.columns.into_values().collect(), reading)
    }
}
