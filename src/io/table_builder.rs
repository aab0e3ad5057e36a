//! Makes a table of rows as people lay them out, with titles above and notes below.

use std::sync::Arc;

use super::numbers::{self, DecimalMark};
use super::table::{Column, Reading, Table, settle_marks};
use crate::error::{Result, bail};
use crate::limits;
use crate::words::count;

/// How many rows are looked at to find the header.
const PREAMBLE_ROWS: usize = 60;

/// Collects rows, finds the header among the first, and makes a [`Table`].
pub struct TableBuilder<'a> {
    file: &'a str,
    reading: &'a Reading,
    preamble: Vec<(u32, Vec<String>)>,
    columns: Vec<Column>,
    lines: Vec<u32>,
    guesses: Vec<String>,
}

impl<'a> TableBuilder<'a> {
    pub fn new(file: &'a str, reading: &'a Reading) -> Self {
        Self { file, reading, preamble: Vec::new(), columns: Vec::new(), lines: Vec::new(), guesses: Vec::new() }
    }

    pub fn push(&mut self, line: u32, cells: &[&str]) -> Result<()> {
        let cells = &cells[..cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)];
        if cells.is_empty() || self.reading.header_row.is_some_and(|header| (line as usize) < header) {
            return Ok(());
        }
        if !self.columns.is_empty() {
            return self.push_record(line, cells);
        }
        self.preamble.push((line, cells.iter().map(|cell| (*cell).to_owned()).collect()));
        if self.preamble.len() == PREAMBLE_ROWS { self.start() } else { Ok(()) }
    }

    fn start(&mut self) -> Result<()> {
        let preamble = std::mem::take(&mut self.preamble);
        let header = if self.reading.header_row.is_some() { 0 } else { header_position(&preamble) };
        let Some((line, names)) = preamble.get(header) else { bail!("it is empty.") };
        if header > 0 {
            self.guesses.push(format!("the header is in row {line}"));
        }
        // R leaves out the corner cell of a matrix.
        let below = &preamble[header + 1..];
        let lacks_corner = !below.is_empty()
            && below.iter().zip(names).all(|((_, row), name)| row.len() == names.len() + 1 && row[0] == *name);
        let names = lacks_corner.then_some("").into_iter().chain(names.iter().map(String::as_str));
        self.columns = names.map(|name| Column::new(name, self.file)).collect();
        below.iter().try_for_each(|(line, cells)| {
            self.push_record(*line, &cells.iter().map(String::as_str).collect::<Vec<_>>())
        })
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
        if cells.len() == self.columns.len()
            && cells.iter().zip(&self.columns).all(|(cell, column)| *cell == column.name)
        {
            return Ok(());
        }
        for (index, column) in self.columns.iter_mut().enumerate() {
            column.push(cells.get(index).copied().unwrap_or_default());
        }
        self.lines.push(line);
        Ok(())
    }

    /// `is_typed` says whether the file stores the column at a position as numbers.
    pub fn finish(mut self, point_is_usual: bool, is_typed: impl Fn(usize) -> bool) -> Result<Table> {
        if self.columns.is_empty() {
            self.start()?;
        }
        let notes = (0..self.lines.len()).rev().take_while(|row| self.is_note(*row)).count();
        let rows = self.lines.len() - notes;
        if notes > 0 {
            self.guesses.push(format!("{} of notes at the end left out", count(notes, "row")));
            self.lines.truncate(rows);
            self.columns.iter_mut().for_each(|column| column.truncate(rows));
        }
        if rows == 0 {
            bail!("it has no rows below its header.");
        }
        let typed = |(index, column): (usize, Column)| if is_typed(index) { column.typed() } else { column };
        let mut columns: Vec<Column> = self.columns.into_iter().enumerate().map(typed).collect();
        columns.retain(|column| !column.name.is_empty() || column.cells().any(|cell| !cell.is_empty()));
        match settle_marks(&mut columns, self.reading.decimal, point_is_usual) {
            Some(DecimalMark::Comma) => self.guesses.push("decimal commas".to_owned()),
            Some(DecimalMark::Point) => self.guesses.push("decimal points".to_owned()),
            None => {}
        }
        let columns = columns.into_iter().map(Arc::new).collect();
        Ok(Table { file: self.file.to_owned(), columns, lines: self.lines, guesses: self.guesses, sheets: Vec::new() })
    }

    /// A sentence alone in the first cell, such as "Source: census".
    fn is_note(&self, row: usize) -> bool {
        let [first, rest @ ..] = self.columns.as_slice() else { return false };
        let is_sentence = first.cell(row).contains([' ', ':', '#']) && first.cell(row).contains(char::is_alphabetic);
        is_sentence && !rest.is_empty() && rest.iter().all(|column| column.cell(row).is_empty())
    }
}

/// The first row that is as wide and as full as most of the rows are. Titles above it are narrower.
fn header_position(rows: &[(u32, Vec<String>)]) -> usize {
    let filled = |cells: &[String]| cells.iter().filter(|cell| !cell.is_empty()).count();
    let mut widths: Vec<usize> = rows.iter().map(|(_, cells)| cells.len()).collect();
    widths.sort_unstable();
    let usual = widths.get(widths.len() / 2).copied().unwrap_or_default();
    let is_number = |cell: &String| numbers::parse(cell, DecimalMark::Point).is_some();
    let is_header = |cells: &[String]| {
        let is_comment = cells[0].starts_with("# ");
        // A header one cell short is a matrix without its corner, or a fault to report: it is still the header.
        let is_wide = cells.len() >= usual || (cells.len() + 1 == usual && cells.len() > 2);
        is_wide && !is_comment && (filled(cells) > usual / 2 || cells.iter().all(is_number))
    };
    let first = rows.iter().position(|(_, cells)| is_header(cells)).unwrap_or_default();
    // A heading over a group of columns is followed by a gap, and has a full row of names under them with numbers under that.
    let spans = |cells: &[String]| cells.windows(2).any(|pair| !pair[0].is_empty() && pair[1].is_empty());
    match rows.get(first..) {
        Some([(_, groups), (_, names), (_, values), ..])
            if spans(groups)
                && filled(groups) < filled(names)
                && !names.iter().any(is_number)
                && values.iter().any(is_number) =>
        {
            first + 1
        }
        _ => first,
    }
}
