//! A table with a format and an explanation for each column.

use crate::io::sheet::{Cell, Sheet};
use crate::words::{brief, grouped, p_value, significant};

#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub sheet: Sheet,
    formats: Vec<Format>,
    pub explanations: Vec<String>,
    /// What each row is, where that needs saying.
    pub row_explanations: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Text,
    Significant(usize),
    /// Like `Significant`, without trailing zeros.
    Brief(usize),
    Decimals(usize),
    Percent,
    PValue,
}

impl Listing {
    pub(super) fn new(name: &str, columns: &[(&str, Format, &str)], rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        let sheet = Sheet::new(name, &columns.iter().map(|column| column.0).collect::<Vec<_>>(), rows);
        Self {
            sheet,
            formats: columns.iter().map(|column| column.1).collect(),
            explanations: columns.iter().map(|column| column.2.to_owned()).collect(),
            row_explanations: Vec::new(),
        }
    }

    /// Without the columns that hold nothing.
    pub(super) fn trimmed(self) -> Self {
        self.with_columns(|column| self.sheet.rows.iter().any(|row| !row[column].text().is_empty()))
    }

    /// The `main` columns, and then the others. Both parts begin with the first column.
    pub fn split(&self, main: &[&str]) -> [Self; 2] {
        [true, false].map(|is_main| {
            self.with_columns(|column| column == 0 || main.contains(&self.sheet.header[column].as_str()) == is_main)
        })
    }

    pub(super) fn explained(self, rows: impl IntoIterator<Item = String>) -> Self {
        Self { row_explanations: rows.into_iter().collect(), ..self }
    }

    fn with_columns(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let kept: Vec<usize> = (0..self.formats.len()).filter(|column| is_kept(*column)).collect();
        let header = kept.iter().map(|column| self.sheet.header[*column].clone()).collect();
        let rows = self.sheet.rows.iter().map(|row| kept.iter().map(|column| row[*column].clone()).collect()).collect();
        let (formats, explanations) =
            kept.iter().map(|column| (self.formats[*column], self.explanations[*column].clone())).unzip();
        Self {
            sheet: Sheet { header, rows, name: self.sheet.name.clone() },
            formats,
            explanations,
            row_explanations: self.row_explanations.clone(),
        }
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.formats[column] != Format::Text
    }

    pub fn text(&self, row: usize, column: usize) -> String {
        let cell = &self.sheet.rows[row][column];
        match (cell.finite(), self.formats[column]) {
            (Some(value), Format::Significant(digits)) => significant(value, digits),
            (Some(value), Format::Brief(digits)) => brief(value, digits),
            (Some(value), Format::Decimals(decimals)) => grouped(value, decimals),
            (Some(value), Format::Percent) => format!("{}%", grouped(100.0 * value, 1)),
            (Some(value), Format::PValue) => p_value(value),
            _ => cell.text(),
        }
    }

    /// In columns, for a terminal.
    pub fn plain_text(&self) -> String {
        let columns = 0..self.formats.len();
        let body = (0..self.sheet.rows.len())
            .map(|row| columns.clone().map(|column| self.text(row, column)).collect::<Vec<_>>());
        let lines: Vec<Vec<String>> = std::iter::once(self.sheet.header.clone()).chain(body).collect();
        let widths: Vec<usize> = columns
            .map(|column| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or_default().min(200))
            .collect();
        let padded = |(column, (text, width)): (usize, (&String, &usize))| {
            if self.is_numeric(column) { format!("{text:>width$}") } else { format!("{text:width$}") }
        };
        lines
            .iter()
            .map(|line| {
                line.iter().zip(&widths).enumerate().map(padded).collect::<Vec<_>>().join("  ").trim_end().to_owned()
                    + "\n"
            })
            .collect()
    }
}

impl From<Sheet> for Listing {
    fn from(sheet: Sheet) -> Self {
        let format = |column: usize| {
            let is_whole = sheet.rows.iter().filter_map(|row| row[column].finite()).all(|value| value.fract() == 0.0);
            if !sheet.is_numeric(column) {
                Format::Text
            } else if is_whole {
                Format::Brief(4)
            } else {
                Format::Significant(4)
            }
        };
        Self {
            formats: (0..sheet.header.len()).map(format).collect(),
            explanations: vec![String::new(); sheet.header.len()],
            row_explanations: Vec::new(),
            sheet,
        }
    }
}
