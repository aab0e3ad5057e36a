//! Makes a table of rows as people lay them out, with titles above and notes below.

use std::sync::Arc;

use super::column::{Column, settle_numbers};
use super::header::{Header, Row, is_number, is_value};
use super::numbers::DecimalMark;
use super::reading::Reading;
use super::table::Table;
use crate::error::{Result, bail};
use crate::limits;
use crate::words::count;

/// How many rows are looked at to find the header.
const PREAMBLE_ROWS: usize = 60;
const MOST_NOTES: usize = 500;

/// Collects rows, finds the header among the first, and makes a [`Table`].
pub struct TableBuilder<'a> {
    file: &'a str,
    reading: Reading,
    /// The first rows until the header is known, and then rows that are notes unless more data follows.
    held: Vec<(u32, Row)>,
    columns: Vec<Column>,
    has_numbers: bool,
    has_rows: bool,
    lines: Vec<u32>,
    guesses: Vec<String>,
}

fn owned(cells: &[&str]) -> Row {
    cells.iter().map(|cell| (*cell).to_owned()).collect()
}

fn borrowed(row: &Row) -> Vec<&str> {
    row.iter().map(String::as_str).collect()
}

impl<'a> TableBuilder<'a> {
    pub fn new(file: &'a str, reading: &Reading) -> Self {
        let (held, columns, lines, guesses) = Default::default();
        Self { file, reading: reading.clone(), held, columns, has_numbers: false, has_rows: false, lines, guesses }
    }

    pub fn push(&mut self, line: u32, cells: &[&str]) -> Result<()> {
        let cells = &cells[..cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)];
        if cells.is_empty() || self.reading.header_row.is_some_and(|header| (line as usize) < header) {
            return Ok(());
        }
        if self.columns.is_empty() {
            self.held.push((line, owned(cells)));
            return if self.held.len() == PREAMBLE_ROWS { self.start() } else { Ok(()) };
        }
        if self.is_note(cells) && self.held.len() < MOST_NOTES {
            self.held.push((line, owned(cells)));
            return Ok(());
        }
        for (line, row) in std::mem::take(&mut self.held) {
            self.push_record(line, &borrowed(&row))?;
        }
        self.push_record(line, cells)
    }

    fn start(&mut self) -> Result<()> {
        let (lines, rows): (Vec<u32>, Vec<Row>) = std::mem::take(&mut self.held).into_iter().unzip();
        if rows.is_empty() {
            bail!("it is empty.");
        }
        let Header { rows: taken, mut names, mut labels } = Header::among(&rows, &lines, &self.reading);
        match (lines[taken.start], lines[taken.end - 1]) {
            (first, last) if first < last => self.guesses.push(format!("the header is in rows {first} to {last}")),
            (first, _) if taken.start > 0 => self.guesses.push(format!("the header is in row {first}")),
            _ => {}
        }
        // R leaves out the corner cell of a matrix.
        let below = &rows[taken.end..];
        if !below.is_empty()
            && below.iter().zip(&names).all(|(row, name)| row.len() == names.len() + 1 && row[0] == *name)
        {
            names.insert(0, String::new());
            labels.insert(0, String::new());
        }
        for (index, (name, label)) in names.iter().zip(labels).enumerate() {
            let mut column = Column::new(name, self.file);
            (column.label, column.is_unnamed) = (label, name.is_empty());
            if column.is_unnamed {
                column.name = format!("column {}", index + 1);
            }
            self.columns.push(column);
        }
        self.has_numbers = below.first().is_some_and(|row| row.iter().skip(1).any(|cell| is_number(cell)));
        lines[taken.end..].iter().zip(below).try_for_each(|(line, row)| self.push(*line, &borrowed(row)))
    }

    fn push_record(&mut self, line: u32, cells: &[&str]) -> Result<()> {
        if cells.len() > self.columns.len() {
            let (found, named) = (cells.len(), self.columns.len());
            bail!(
                "row {line} has {found} cells, but the header names {named}. Look for a stray separator, or a decimal comma outside quotes."
            );
        }
        if (self.lines.len() + 1) * self.columns.len() > limits::TABLE_CELLS {
            bail!("it has more than the limit of {} cells.", limits::TABLE_CELLS);
        }
        // Files joined end to end repeat their header.
        let repeats_name =
            |(cell, column): (&&str, &Column)| *cell == if column.is_unnamed { "" } else { &column.name };
        if cells.len() == self.columns.len() && cells.iter().zip(&self.columns).all(repeats_name) {
            return Ok(());
        }
        for (index, column) in self.columns.iter_mut().enumerate() {
            column.push(cells.get(index).copied().unwrap_or_default());
        }
        self.lines.push(line);
        self.has_rows = true;
        Ok(())
    }

    /// A rule, or words with no values beside them, such as "Source: census".
    fn is_note(&self, cells: &[&str]) -> bool {
        let is_digits = |cell: &&str| cell.bytes().all(|byte| byte.is_ascii_digit());
        // Among notes, a stray letter is no marker.
        let is_datum = if self.held.is_empty() { is_value } else { is_number };
        if self.columns.len() == 1
            || cells.last().is_some_and(is_digits)
            || cells[1..].iter().any(|cell| is_datum(cell))
        {
            return false;
        }
        let filled: Vec<&str> = cells.iter().copied().filter(|cell| !cell.is_empty()).collect();
        let words = filled.iter().flat_map(|cell| cell.split_whitespace()).count();
        let is_rule = cells[0].len() > 3 && cells[0].chars().all(|letter| "_-=".contains(letter));
        let is_sentence = cells[0].contains([' ', ':', '#']) && cells[0].contains(char::is_alphabetic);
        let is_prose = self.has_numbers && (!self.held.is_empty() || words >= filled.len() + 3);
        is_prose || (filled.len() == 1 && (is_rule || is_sentence))
    }

    /// The rows so far, if there are any. `is_typed` says whether the file stores the column at a position as numbers.
    pub fn take_rows(&mut self, point_is_usual: bool, is_typed: impl Fn(usize) -> bool) -> Option<Table> {
        if self.lines.is_empty() {
            return None;
        }
        let take = |(index, column): (usize, &mut Column)| {
            let column = std::mem::replace(column, column.emptied());
            if is_typed(index) { column.typed() } else { column }
        };
        let mut columns: Vec<Column> = self.columns.iter_mut().enumerate().map(take).collect();
        columns.retain(|column| !column.is_unnamed || column.cells().any(|cell| !cell.is_empty()));
        columns.extend(columns.first().map(parts_of_key).unwrap_or_default());
        let mark = settle_numbers(&mut columns, &self.reading, point_is_usual);
        if mark == Some(DecimalMark::Comma) && self.reading.decimal.is_none() {
            self.guesses.push("decimal commas".to_owned());
        }
        // Later rows of the file are read as these were.
        self.reading.decimal = mark;
        Some(Table {
            file: self.file.to_owned(),
            columns: columns.into_iter().map(Arc::new).collect(),
            lines: std::mem::take(&mut self.lines),
            guesses: std::mem::take(&mut self.guesses),
            ..Table::default()
        })
    }

    /// No more rows will come.
    pub fn end(&mut self) -> Result<()> {
        if self.columns.is_empty() {
            self.start()?;
        }
        if !self.held.is_empty() {
            self.guesses.push(format!("{} of notes at the end left out", count(self.held.len(), "row")));
        }
        if !self.has_rows {
            bail!("it has no rows below its header.");
        }
        Ok(())
    }
}

/// Eurostat packs several columns into the first, under a name such as `freq,unit,geo\TIME_PERIOD`.
fn parts_of_key(key: &Column) -> Vec<Column> {
    let names: Vec<&str> = key.name.split('\\').next().unwrap_or_default().split(',').collect();
    if names.len() < 2 || key.name.contains(' ') || key.cells().any(|cell| cell.split(',').count() != names.len()) {
        return Vec::new();
    }
    let part = |(index, name): (usize, &&str)| {
        Column::from_cells(name, &key.file, key.cells().filter_map(|cell| cell.split(',').nth(index)))
    };
    names.iter().enumerate().map(part).collect()
}
