//! Finds the header among a table's first rows: below any titles, on one row or several, perhaps with a row of labels.

use std::collections::HashSet;

use super::markers::{self, Brackets};
use super::numbers::{self, DecimalMark};
use super::reading::Reading;

const MOST_HEADER_ROWS: usize = 4;

/// Cells without the empty ones at the end.
pub type Row = Vec<String>;

pub struct Header {
    /// The rows that it takes up.
    pub rows: std::ops::Range<usize>,
    pub names: Vec<String>,
    pub labels: Vec<String>,
}

/// NaN for a missing value, and `None` for text.
fn value(cell: &str) -> Option<f64> {
    let under = |mark| numbers::parse(cell, mark).or_else(|| markers::parse(cell, mark, Brackets::Value));
    under(DecimalMark::Point).or_else(|| under(DecimalMark::Comma))
}

pub fn is_number(cell: &str) -> bool {
    cell.contains(|letter: char| letter.is_ascii_digit()) && value(cell).is_some()
}

/// A number, or a marker in place of one.
pub fn is_value(cell: &str) -> bool {
    !cell.is_empty() && value(cell).is_some()
}

fn is_year(cell: &str) -> bool {
    cell.parse().is_ok_and(|year: u32| (1900..2200).contains(&year))
}

fn filled(row: &Row) -> impl Iterator<Item = &str> {
    row.iter().map(String::as_str).filter(|cell| !cell.is_empty())
}

fn has_repeats(row: &Row) -> bool {
    filled(row).collect::<HashSet<_>>().len() < filled(row).count()
}

impl Header {
    /// `rows` start at the header if the user has said where it is. `lines` are their numbers in the file.
    pub fn among(rows: &[Row], lines: &[u32], reading: &Reading) -> Self {
        let mut start = if reading.header_row.is_some() { 0 } else { first_full_row(rows, lines) };
        let most = reading.header_rows.map_or(start + MOST_HEADER_ROWS, |count| start + count.max(1)).min(rows.len());
        let mut end = start + 1;
        while end < most && reading.header_row.is_none() && heads_groups(&rows[end - 1], &rows[end..]) {
            end += 1;
        }
        let has_groups_above = start > 0 && has_repeats(&rows[end - 1]) && rows[start - 1].len() > 1;
        start -= usize::from(has_groups_above && reading.header_rows.is_none());
        let mut header = Self::of_groups(rows, start..end);
        while header.rows.end < most && (reading.header_rows.is_some() || starts_with_labels(&rows[header.rows.end..]))
        {
            header.add_row(&rows[header.rows.end]);
        }
        header
    }

    /// The last row names the columns. Headings above it span to the right, and are part of a name only if they must be.
    fn of_groups(all: &[Row], rows: std::ops::Range<usize>) -> Self {
        let (lowest, above) = (&all[rows.end - 1], &all[rows.start..rows.end - 1]);
        let (mut names, mut labels) = (Vec::new(), Vec::new());
        for column in 0..all[rows.clone()].iter().map(Vec::len).max().unwrap_or_default() {
            let own = lowest.get(column).map_or("", String::as_str);
            let heading = |row: &'_ Row| match own {
                "" => row.get(column).cloned(),
                _ => row.iter().take(column + 1).rfind(|cell| !cell.is_empty()).cloned(),
            };
            let parts: Row = above.iter().filter_map(heading).chain([own.to_owned()]).collect();
            let whole = filled(&parts).collect::<Vec<_>>().join(" ");
            let is_enough =
                !own.is_empty() && (above.is_empty() || filled(lowest).filter(|other| *other == own).count() == 1);
            names.push(if is_enough { own.to_owned() } else { whole.clone() });
            labels.push(if is_enough { whole[..whole.len() - own.len()].trim().to_owned() } else { String::new() });
        }
        Self { rows, names, labels }
    }

    /// A further row gives labels, or the rest of the names where those repeat.
    fn add_row(&mut self, row: &Row) {
        let texts = if has_repeats(&self.names) { &mut self.names } else { &mut self.labels };
        for (text, cell) in texts.iter_mut().zip(row) {
            // The US Census parts the levels of a label so.
            *text = format!("{text} {}", cell.replace("!!", ": ").replace("::", ":")).trim().to_owned();
        }
        self.rows.end += 1;
    }
}

/// The first row that is as wide and as full as the rows of data are. Titles above it are narrower, or set apart by an empty row.
fn first_full_row(rows: &[Row], lines: &[u32]) -> usize {
    let with_numbers: Vec<usize> = rows.iter().filter(|row| filled(row).any(is_number)).map(Vec::len).collect();
    let mut widths = if with_numbers.len() > 2 { with_numbers } else { rows.iter().map(Vec::len).collect() };
    widths.sort_unstable();
    let usual = widths.get(widths.len() / 2).copied().unwrap_or_default();
    let is_header = |row: &Row| {
        let is_comment = row[0].starts_with("# ") || (row[0].ends_with(':') && filled(row).count() <= 2);
        // A header one cell short is a matrix without its corner, or a fault to report: it is still the header.
        let is_wide = row.len() >= usual || (row.len() + 1 == usual && row.len() > 2);
        let unnamed = row.iter().take_while(|cell| cell.is_empty()).count();
        let is_full = filled(row).count() > usual / 2 || (unnamed <= 3 && unnamed + filled(row).count() == row.len());
        is_wide && !is_comment && (is_full || filled(row).all(is_value))
    };
    let follows_gap =
        |row: usize| (lines[row] - lines[row - 1]) as usize > 1 + rows[row - 1].concat().matches('\n').count();
    let is_data = |row: &Row| row.iter().skip(1).any(|cell| is_value(cell) && !is_year(cell));
    let data = (1..rows.len())
        .find(|row| is_data(&rows[*row]) && (row + 1 == rows.len() || !follows_gap(row + 1)))
        .unwrap_or_default();
    // Under a header and an empty row, a first value such as 1950 is no heading.
    let has_own_header = |start: &usize| {
        (*start..data).find(|row| is_header(&rows[*row])).is_some_and(|row| {
            !is_data(&rows[row]) && (!filled(&rows[row]).any(is_year) || !is_header(&rows[start - 1]))
        })
    };
    let from = (1..data)
        .rfind(|row| follows_gap(*row))
        .filter(|start| data - start <= MOST_HEADER_ROWS)
        .filter(has_own_header)
        .unwrap_or_default();
    from + rows[from..].iter().position(is_header).unwrap_or_default()
}

/// Whether a row holds headings over groups of columns, whose names start the rows `below`.
fn heads_groups(row: &Row, below: &[Row]) -> bool {
    let [names, rest @ ..] = below else { return false };

    let are_names = filled(names).all(|cell| !is_value(cell) || is_year(cell));
    let spans = row.windows(2).any(|pair| !pair[0].is_empty() && pair[1].is_empty())
        && filled(row).count() < filled(names).count();
    let repeats = row.windows(2).any(|pair| !pair[0].is_empty() && pair[0] == pair[1]);
    let is_one_heading =
        row[0].is_empty() && filled(row).collect::<HashSet<_>>().len() == 1 && filled(names).count() > 1;
    let has_data = rest.iter().take(MOST_HEADER_ROWS).any(|row| filled(row).any(is_number));
    has_data && ((are_names && (spans || repeats)) || (is_one_heading && repeats && !has_repeats(names)))
}

/// Whether the first row has text in every column that has numbers below it.
fn starts_with_labels(rows: &[Row]) -> bool {
    let [first, below @ ..] = rows else { return false };
    let is_numeric = |column: &usize| {
        let cells = || below.iter().filter_map(|row| row.get(*column)).filter(|cell| !cell.is_empty());
        cells().any(|cell| is_number(cell)) && 10 * cells().filter(|cell| is_value(cell)).count() >= 9 * cells().count()
    };
    let over_numbers: Vec<&String> =
        (0..first.len()).filter(is_numeric).map(|column| &first[column]).filter(|cell| !cell.is_empty()).collect();
    // One odd word is more likely a slip in the first row of data.
    let is_telling = over_numbers.len() > 1 || over_numbers.iter().any(|cell| cell.contains([' ', '!']));
    is_telling && !filled(first).any(is_number) && !over_numbers.iter().any(|cell| is_value(cell))
}
