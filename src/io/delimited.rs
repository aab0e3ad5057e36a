//! CSV, TSV and their kin.

use std::io::{BufRead, BufReader, Read};

use super::files::{read_at_most, unreadable};
use super::reading::Reading;
use super::sheet::{Cell, Sheet};
use super::table::Table;
use super::table_builder::TableBuilder;
use super::text;
use crate::error::{Result, bail, error};
use crate::limits;

/// In order of preference, where several split the rows equally well: a comma may be a decimal mark.
pub const SEPARATORS: [(char, &str); 4] = [('\t', "tabs"), (';', "semicolons"), ('|', "bars"), (',', "commas")];
/// A spreadsheet runs a cell that starts with one of these.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// A file is decoded and split in pieces of about this size.
const PIECE_BYTES: u64 = 16 << 20;

/// Reads a file's rows piece by piece, so that a caller who sums them never holds them all.
pub struct Rows<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    reading: &'a Reading,
    builder: TableBuilder<'a>,
    separator: Option<char>,
    guesses: Vec<String>,
    lines_read: u32,
    pub bytes_read: u64,
    pub is_at_end: bool,
}

impl<'a> Rows<'a> {
    pub fn new(file: &'a str, input: impl Read + 'a, reading: &'a Reading) -> Self {
        Self {
            input: BufReader::new(Box::new(input)),
            reading,
            builder: TableBuilder::new(file, reading),
            separator: None,
            guesses: Vec::new(),
            lines_read: 0,
            bytes_read: 0,
            is_at_end: false,
        }
    }

    pub fn read_piece(&mut self) -> Result<()> {
        let bytes = self.next_piece()?;
        let (mut text, charset) = text::decode(&bytes, self.reading.encoding.as_deref())?;
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        // Excel's own way to name the separator. The line is emptied, not removed, to keep the rows' numbers.
        let declared = text.strip_prefix("sep=").and_then(|rest| rest.chars().next());
        let body = if declared.is_some() { &text[text.find('\n').unwrap_or(text.len())..] } else { &text };
        let separator =
            self.separator.or(self.reading.separator).or(declared).unwrap_or_else(|| detect_separator(body));
        if !separator.is_ascii() {
            bail!("the separator \"{separator}\" is not supported. Use a comma, semicolon, tab or bar.");
        }
        if self.separator.replace(separator).is_none() {
            let guessed = SEPARATORS
                .iter()
                .find(|(known, _)| *known == separator && separator != ',' && self.reading.separator.is_none());
            self.guesses.extend(
                charset
                    .as_guess(self.reading)
                    .into_iter()
                    .chain(guessed.map(|(_, name)| format!("separated by {name}"))),
            );
        }
        self.split(body, separator)?;
        if self.is_at_end { self.builder.end() } else { Ok(()) }
    }

    /// The rows that have been read and not yet taken.
    pub fn take(&mut self) -> Option<Table> {
        let mut table = self.builder.take_rows(self.separator == Some(','), |_| false)?;
        table.guesses.splice(0..0, self.guesses.drain(..));
        Some(table)
    }

    /// It ends with a line, outside quotes.
    fn next_piece(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        (&mut self.input).take(PIECE_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
        let quotes = |bytes: &[u8]| bytes.iter().filter(|byte| **byte == b'"').count();
        // Neither UTF-16 nor the old Mac's lines can be cut at a line feed.
        if bytes.contains(&0) || !bytes.contains(&b'\n') {
            text::decode(&bytes[..bytes.len().min(4096)], self.reading.encoding.as_deref())?;
            bytes = read_at_most(bytes.chain(&mut self.input), 0, limits::FILE_BYTES)?;
        }
        let (mut seen, mut rest) = (quotes(&bytes), (&mut self.input).take(PIECE_BYTES));
        loop {
            let start = bytes.len();
            let added = rest.read_until(b'\n', &mut bytes).map_err(unreadable)?;
            seen += quotes(&bytes[start..]);
            if added == 0 || seen.is_multiple_of(2) {
                break;
            }
        }
        self.bytes_read += bytes.len() as u64;
        self.is_at_end = self.input.fill_buf().map_err(unreadable)?.is_empty();
        Ok(bytes)
    }

    fn split(&mut self, text: &str, separator: char) -> Result<()> {
        let (mut reader, mut record) = (records(text, separator), csv::StringRecord::new());
        let has_stray_quote = text.bytes().filter(|byte| *byte == b'"').count() % 2 == 1;
        let mut line = self.lines_read;
        while reader.read_record(&mut record).map_err(|problem| error!("after row {line}: {problem}"))? {
            let blank_lines = |at: &csv::Position| {
                text.as_bytes()[at.byte() as usize..].iter().take_while(|byte| **byte == b'\n').count()
            };
            line = self
                .lines_read
                .saturating_add(record.position().map_or(0, |at| at.line() as u32 + blank_lines(at) as u32));
            if has_stray_quote && record.as_slice().contains('\n') {
                bail!(
                    "row {line} opens a quote that is never closed, which would swallow the rows below. Close or remove it."
                );
            }
            self.builder.push(line, &record.iter().map(bare).collect::<Vec<_>>())?;
        }
        self.lines_read = self.lines_read.saturating_add(text.bytes().filter(|byte| *byte == b'\n').count() as u32);
        Ok(())
    }
}

/// A small file at once.
#[cfg(test)]
pub fn read(file: &str, bytes: &[u8], reading: &Reading) -> Result<Table> {
    let mut rows = Rows::new(file, bytes, reading);
    rows.read_piece()?;
    rows.take().unwrap().filtered(reading)
}

fn records(text: &str, separator: char) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator as u8).from_reader(text.as_bytes())
}

/// The separator that splits the most rows into one same number of cells.
fn detect_separator(text: &str) -> char {
    let agreement = |separator: char| {
        let widths: Vec<usize> =
            records(text, separator).into_records().take(100).flatten().map(|record| record.len()).collect();
        widths
            .iter()
            .filter(|width| **width > 1)
            .map(|width| widths.iter().filter(|other| *other == width).count())
            .max()
    };
    let best = SEPARATORS
        .iter()
        .rev()
        .filter_map(|(separator, _)| Some((*separator, agreement(*separator)?)))
        .max_by_key(|found| found.1);
    best.map_or(',', |(separator, _)| separator)
}

/// A cell without stray spaces, and without the marks that keep a spreadsheet from converting it.
pub fn bare(cell: &str) -> &str {
    if cell
        .as_bytes()
        .first()
        .zip(cell.as_bytes().last())
        .is_some_and(|(first, last)| first.is_ascii_digit() && last.is_ascii_digit())
    {
        return cell;
    }
    let cell = cell.trim_matches(|letter: char| letter.is_whitespace() || ['\u{200b}', '\u{feff}'].contains(&letter));
    let quoted = cell.trim_start_matches('=').strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let is_protected = |rest: &&str| rest.starts_with(FORMULA_STARTS) || rest.bytes().all(|byte| byte.is_ascii_digit());
    quoted.map(str::trim).or(cell.strip_prefix('\'').filter(is_protected)).unwrap_or(cell)
}

/// With the byte-order mark without which Excel garbles accents.
pub fn write_for_spreadsheets(sheet: &Sheet) -> Result<Vec<u8>> {
    Ok([b"\xef\xbb\xbf", write(sheet)?.as_slice()].concat())
}

pub fn write(sheet: &Sheet) -> Result<Vec<u8>> {
    let inert = |text: &str| {
        let would_run = text.starts_with(FORMULA_STARTS) && text.parse::<f64>().is_err();
        if would_run { format!("'{text}") } else { text.to_owned() }
    };
    let unwritable = |problem: csv::Error| error!("the table could not be written: {problem}");
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(sheet.header.iter().map(|name| inert(name))).map_err(unwritable)?;
    for row in &sheet.rows {
        writer.write_record(row.iter().map(Cell::text).map(|text| inert(&text))).map_err(unwritable)?;
    }
    writer.into_inner().map_err(|problem| unwritable(problem.into_error().into()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::numbers::DecimalMark;

    fn numbers(text: &str, reading: &Reading) -> Result<Vec<f64>> {
        let table = read("zones.csv", text.as_bytes(), reading)?;
        Ok(table.numbers(table.column("price")?)?.to_vec())
    }

    #[test]
    fn one_table_saved_in_many_ways_reads_the_same() {
        let saved = [
            "id,price\n01,1234.5\n02,7\n",
            "id;price\r\n01;1.234,5\r\n02;7\r\n",
            "id\tPRICE\r01\t1 234,5\r02\t7",
            "Prices, 2020\n\nid,name,price,\n01,a,\"1,234.5\",\n\n,,,\n02,b,7,\nSource: a survey\n",
            "sep=|\n id | price \n=\"01\"| \"1234.5\" \nid|price\n02|7\n",
        ];
        for text in saved {
            assert_eq!(numbers(text, &Reading::default()), Ok(vec![1234.5, 7.0]), "{text}");
        }
    }

    #[test]
    fn an_ambiguous_number_waits_for_the_user_or_for_evidence() {
        let text = "id;price\n1;1,234\n2;7\n";
        let message = numbers(text, &Reading::default()).unwrap_err().to_string();
        assert!(message.contains("row 2, column \"price\": \"1,234\" is ambiguous"), "{message}");
        assert_eq!(
            numbers(text, &Reading { decimal: Some(DecimalMark::Point), ..Reading::default() }),
            Ok(vec![1234.0, 7.0])
        );
        assert_eq!(numbers("area;price\n0,5;1,234\n", &Reading::default()), Ok(vec![1.234]));
    }

    #[test]
    fn headings_of_groups_above_the_names_are_passed_over() {
        let names = |text: &str| {
            read("a.csv", text.as_bytes(), &Reading::default()).unwrap().names().collect::<Vec<_>>().join("|")
        };
        assert_eq!(names("Trip,,Cost\nfrom,to,minutes\nA,B,3\nB,A,4\n"), "from|to|minutes");
        assert_eq!(names(",A,B\nA,0,3\nB,4,0\n"), "column 1|A|B");
        assert_eq!(names(",zone,price\nfirst,A,n/a\nsecond,B,4\n"), "column 1|zone|price");
    }

    #[test]
    fn faults_name_their_row() {
        let faults = [
            ("id,price\n\n1,2\n\n2,y\n", "row 5"),
            ("id,price\n1,2\n2,3,5\n3,4\n", "row 3 has 3 cells"),
            ("id,price\n1,\"2\n2,3\n", "row 2 opens a quote"),
        ];
        for (text, expected) in faults {
            let message = numbers(text, &Reading::default()).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }

    #[test]
    fn written_text_cannot_run_as_a_formula() {
        let bytes = write(&Sheet::new("", &["zone", "value"], [vec!["=1+1".into(), (-2.5).into()]])).unwrap();
        assert_eq!(bytes, b"zone,value\n'=1+1,-2.5\n");
        assert_eq!(read("", &bytes, &Reading::default()).unwrap().columns[0].cell(0), "=1+1");
    }
}
