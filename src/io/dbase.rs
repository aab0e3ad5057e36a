//! The dBase table of a shapefile.
//!
//! It is read here and not by the `dbase` crate, which rounds `F` fields to single precision, parses long ids into
//! floats, and wants the encoding before it will show the bytes from which to guess it.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};

use super::sheet::Sheet;
use super::table::{Column, Reading, Table, settle_marks};
use super::text;
use crate::error::{Result, bail, error};

const DESCRIPTOR_BYTES: usize = 32;
const NAME_BYTES: usize = 10;
const LONGEST_TEXT: usize = 254;
/// Holds any double with 16 significant digits and an exponent.
const NUMBER_WIDTH: usize = 24;

pub struct Records {
    pub table: Table,
    /// Deleted records keep their place, so that they still line up with the shapes.
    pub live_rows: Vec<usize>,
}

impl Records {
    pub fn live(self) -> Table {
        self.table.picked(&self.live_rows)
    }
}

struct Field<'a> {
    name: &'a [u8],
    kind: u8,
    start: usize,
    width: usize,
}

pub fn read(file: &str, bytes: &[u8], code_page: Option<&[u8]>, reading: &Reading) -> Result<Records> {
    let damaged = || error!("its .dbf table is damaged or cut short. Export it again from a GIS.");
    let header: &[u8; DESCRIPTOR_BYTES] = bytes.first_chunk().ok_or_else(damaged)?;
    let count = u32::from_le_bytes([header[4], header[5], header[6], header[7]]) as usize;
    let [header_bytes, record_bytes] = [8, 10].map(|at| usize::from(u16::from_le_bytes([header[at], header[at + 1]])));
    let descriptors = bytes.get(DESCRIPTOR_BYTES..header_bytes).ok_or_else(damaged)?.chunks_exact(DESCRIPTOR_BYTES);
    let mut fields = Vec::new();
    let mut start = 1;
    for descriptor in descriptors.take_while(|descriptor| descriptor[0] != b'\r') {
        let name = descriptor[..11].split(|byte| *byte == 0).next().unwrap_or_default();
        fields.push(Field { name, kind: descriptor[11], start, width: usize::from(descriptor[16]) });
        start += usize::from(descriptor[16]);
    }
    let body = bytes.get(header_bytes..).and_then(|body| body.get(..count.checked_mul(record_bytes)?));
    let (Some(body), true) = (body, start <= record_bytes && fields.len() < start) else { return Err(damaged()) };
    let records = || body.chunks_exact(record_bytes);

    let texts =
        fields.iter().filter(|field| field.kind == b'C').flat_map(|field| records().map(|record| field.of(record)));
    let accented = fields.iter().map(|field| field.name).chain(texts).filter(|text| !text.is_ascii());
    let encoding = encoding(&accented.collect::<Vec<_>>(), code_page.or(language_driver(header[29])), reading)?;
    let decode = |bytes: &[u8]| encoding.decode_without_bom_handling(bytes).0.trim_end_matches('\u{fffd}').to_owned();
    let column = |field: &Field| {
        let mut column = Column::new(&decode(field.name), file);
        records().for_each(|record| column.push(&field.text(record, decode)));
        if field.kind == b'C' { column } else { column.typed() }
    };
    let mut columns: Vec<Column> = fields.iter().map(column).collect();
    settle_marks(&mut columns, reading.decimal, true);
    let table = Table {
        file: file.to_owned(),
        columns: columns.into_iter().map(Arc::new).collect(),
        lines: (1..=count as u32).collect(),
        guesses: vec![format!("{} text", encoding.name())],
        sheets: Vec::new(),
    };
    Ok(Records {
        table,
        live_rows: records().enumerate().filter(|(_, record)| record[0] != b'*').map(|(row, _)| row).collect(),
    })
}

/// The code page that the header names. Its Western ones are left out, as programs write those whatever the text is.
fn language_driver(id: u8) -> Option<&'static [u8]> {
    Some(match id {
        0x13 | 0x7b => b"932",
        0x4d | 0x7a => b"936",
        0x4e | 0x79 => b"949",
        0x4f | 0x78 => b"950",
        0x26 | 0x65 => b"866",
        0x50 | 0x7c => b"874",
        0xc8 => b"1250",
        0xc9 => b"1251",
        0xca => b"1254",
        0xcb => b"1253",
        0xcc => b"1257",
        _ => return None,
    })
}

/// The user's choice, or the file's own code page unless the bytes contradict it, or a guess.
fn encoding(accented: &[&[u8]], code_page: Option<&[u8]>, reading: &Reading) -> Result<&'static Encoding> {
    if let Some(label) = &reading.encoding {
        return text::decode(b"", Some(label)).map(|(_, encoding)| encoding);
    }
    // A field's width may cut its last letter in two.
    let is_utf_8 = |text: &[u8]| {
        std::str::from_utf8(text)
            .map_or_else(|fault| fault.error_len().is_none() && !text[..fault.valid_up_to()].is_ascii(), |_| true)
    };
    if accented.iter().all(|text| is_utf_8(text)) {
        return Ok(UTF_8);
    }
    let declared = code_page.and_then(|label| text::named(&String::from_utf8_lossy(label)));
    Ok(declared.filter(|encoding| *encoding != UTF_8).unwrap_or_else(|| text::guess(&accented.join(&b'\n'))))
}

impl Field<'_> {
    fn of<'a>(&self, record: &'a [u8]) -> &'a [u8] {
        record[self.start..][..self.width].split(|byte| *byte == 0).next().unwrap_or_default().trim_ascii()
    }

    fn text(&self, record: &[u8], decode: impl Fn(&[u8]) -> String) -> String {
        let (raw, trimmed) = (&record[self.start..][..self.width], self.of(record));
        match self.kind {
            b'I' => raw.try_into().map(|bytes| i32::from_le_bytes(bytes).to_string()).unwrap_or_default(),
            b'B' | b'O' => raw.try_into().map(|bytes| f64::from_le_bytes(bytes).to_string()).unwrap_or_default(),
            b'L' => match trimmed.first().map(u8::to_ascii_uppercase) {
                Some(b'T' | b'Y') => "TRUE".to_owned(),
                Some(b'F' | b'N') => "FALSE".to_owned(),
                _ => String::new(),
            },
            b'N' | b'F' => {
                // Asterisks stand for no value.
                let number = String::from_utf8_lossy(trimmed).trim_matches('*').replace(',', ".");
                match number.parse::<f64>() {
                    // The shortest spelling of a fraction drops the noise of a long field. A whole number may be a long id.
                    Ok(value) if number.contains(['e', 'E']) || value.fract() != 0.0 => value.to_string(),
                    _ if number.contains('.') => number.trim_end_matches('0').trim_end_matches('.').to_owned(),
                    _ => number,
                }
            }
            _ => decode(trimmed),
        }
    }
}

/// In UTF-8. Names are cut to ten bytes, and numbered where that makes two the same.
pub fn write(sheet: &Sheet) -> Result<Vec<u8>> {
    let width = |column: usize| {
        let longest =
            || sheet.rows.iter().map(|row| row[column].text().len()).max().unwrap_or_default().clamp(1, LONGEST_TEXT);
        if sheet.is_numeric(column) { NUMBER_WIDTH } else { longest() }
    };
    let widths: Vec<usize> = (0..sheet.header.len()).map(width).collect();
    let sizes = [(widths.len() + 1) * DESCRIPTOR_BYTES + 1, widths.iter().sum::<usize>() + 1].map(u16::try_from);
    let [Ok(header_bytes), Ok(record_bytes)] = sizes else {
        bail!("there are too many columns for a shapefile. Export a GeoPackage.")
    };
    let mut bytes = [[3, 100, 1, 1], (sheet.rows.len() as u32).to_le_bytes()].concat();
    bytes.extend(header_bytes.to_le_bytes().into_iter().chain(record_bytes.to_le_bytes()).chain([0; 20]));
    let numeric: Vec<bool> = (0..widths.len()).map(|column| sheet.is_numeric(column)).collect();
    for (column, name) in short_names(&sheet.header).iter().enumerate() {
        let mut descriptor = [0; DESCRIPTOR_BYTES];
        descriptor[..name.len()].copy_from_slice(name.as_bytes());
        (descriptor[11], descriptor[17]) = if numeric[column] { (b'N', 15) } else { (b'C', 0) };
        descriptor[16] = widths[column] as u8;
        bytes.extend(descriptor);
    }
    bytes.push(b'\r');
    for row in &sheet.rows {
        bytes.push(b' ');
        for (column, cell) in row.iter().enumerate() {
            let text = if numeric[column] { format!("{:>NUMBER_WIDTH$}", cell.text()) } else { cell.text() };
            let text = cut(&text, widths[column]);
            bytes.extend(text.bytes().chain(std::iter::repeat_n(b' ', widths[column] - text.len())));
        }
    }
    bytes.push(0x1a);
    Ok(bytes)
}

fn cut(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

fn short_names(names: &[String]) -> Vec<String> {
    let mut short = Vec::<String>::new();
    for name in names {
        let plain = name.replace(|letter: char| !letter.is_alphanumeric(), "_");
        let suffixes = std::iter::once(String::new()).chain((2..).map(|number| format!("_{number}")));
        let mut candidates = suffixes.map(|suffix| format!("{}{suffix}", cut(&plain, NAME_BYTES - suffix.len())));
        let is_free =
            |name: &String| !name.is_empty() && !short.iter().any(|taken| taken.to_lowercase() == name.to_lowercase());
        short.extend(candidates.find(is_free));
    }
    short
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_headers_language_driver_settles_the_encoding() {
        let blank = write(&Sheet::new("", &["name"], [vec!["??".into()]])).unwrap();
        for (driver, name) in [(0xc8, "Ŕč"), (0xc9, "Аи"), (0xcb, "ΐθ"), (0xcc, "Ąč"), (0x26, "└ш"), (0x4d, "黎")]
        {
            let (mut bytes, end) = (blank.clone(), blank.len() - 1);
            bytes[29] = driver;
            bytes[end - 2..end].copy_from_slice(b"\xc0\xe8");
            assert_eq!(read("a.dbf", &bytes, None, &Reading::default()).unwrap().live().columns[0].cell(0), name);
        }
    }

    #[test]
    fn long_names_stay_distinct_and_values_survive() {
        let row = vec!["Ñuñoa".into(), (-1.234_567_890_123_456_7e-120).into(), f64::NAN.into()];
        let bytes = write(&Sheet::new("", &["name", "elasticity low", "elasticity high"], [row])).unwrap();
        let table = read("a.dbf", &bytes, None, &Reading::default()).unwrap().live();
        assert_eq!(table.names().collect::<Vec<_>>(), ["name", "elasticity", "elastici_2"]);
        assert_eq!([table.columns[0].cell(0), table.columns[2].cell(0)], ["Ñuñoa", ""]);
        assert_eq!(table.columns[1].numbers().unwrap()[0], -1.234_567_890_123_456_7e-120);
    }
}
