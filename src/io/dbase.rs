//! The dBase table of a shapefile.
//!
//! It is read here and not by the `dbase` crate, which rounds `F` fields to single precision, parses long ids into
//! floats, and wants the encoding before it will show the bytes from which to guess it.

use std::sync::Arc;

use super::column::Column;
use super::column::settle_numbers;
use super::reading::Reading;
use super::sheet::Sheet;
use super::table::Table;
use super::text::{self, Charset};
use crate::error::{Result, bail, error};

const DESCRIPTOR_BYTES: usize = 32;
const NAME_BYTES: usize = 10;
const LONGEST_TEXT: usize = 254;
const LONGEST_MEMO: usize = 1000;
const NULL_FLAGS: u8 = b'0';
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
    /// Visual FoxPro keeps bits for each record in a hidden field: one says that a text is short, and one that it is null.
    short_bit: Option<usize>,
    null_bit: Option<usize>,
}

/// The files beside a table.
#[derive(Default)]
pub struct Companions {
    code_page: Option<Vec<u8>>,
    memos: Option<Memos>,
}

impl Companions {
    /// `part` gives the file with an extension, if there is one.
    pub fn found(mut part: impl FnMut(&str) -> Result<Option<Vec<u8>>>) -> Result<Self> {
        let memos = part("fpt")?.map(Memos::FoxPro).or(part("dbt")?.map(Memos::Dbase));
        Ok(Self { code_page: part("cpg")?, memos })
    }
}

/// The long texts, for which a table holds only the number of a block.
enum Memos {
    Dbase(Vec<u8>),
    FoxPro(Vec<u8>),
}

impl Memos {
    fn text(&self, pointer: &[u8]) -> Option<&[u8]> {
        let block = match pointer.try_into() {
            Ok(binary) => u32::from_le_bytes(binary) as usize,
            Err(_) => std::str::from_utf8(pointer).ok()?.trim().parse().ok()?,
        };
        let at = |bytes: &'_ [u8], size: u16| {
            block.checked_mul(usize::from(size)).filter(|start| block > 0 && *start < bytes.len())
        };
        let text = match self {
            Self::FoxPro(bytes) => {
                let memo = &bytes[at(bytes, u16::from_be_bytes(*bytes.get(6..)?.first_chunk()?))?..];
                memo.get(8..)?.get(..u32::from_be_bytes(*memo.get(4..)?.first_chunk()?) as usize)?
            }
            Self::Dbase(bytes) => {
                let size = u16::from_le_bytes(*bytes.get(20..)?.first_chunk()?);
                let memo = &bytes[at(bytes, if size == 0 { 512 } else { size })?..];
                match memo.strip_prefix(b"\xff\xff\x08\0") {
                    // dBase IV gives a length, and dBase III an end mark.
                    Some(rest) => memo.get(8..u32::from_le_bytes(*rest.first_chunk()?) as usize)?,
                    None => memo[..memo.len().min(LONGEST_MEMO)].split(|byte| *byte == 0x1a).next()?,
                }
            }
        };
        Some(text[..text.len().min(LONGEST_MEMO)].trim_ascii())
    }
}

pub fn read(file: &str, bytes: &[u8], companions: &Companions, reading: &Reading) -> Result<Records> {
    let damaged = || error!("its .dbf table is damaged or cut short. Export it again from a GIS.");
    let header: &[u8; DESCRIPTOR_BYTES] = bytes.first_chunk().ok_or_else(damaged)?;
    let count = u32::from_le_bytes([header[4], header[5], header[6], header[7]]) as usize;
    let [header_bytes, record_bytes] = [8, 10].map(|at| usize::from(u16::from_le_bytes([header[at], header[at + 1]])));
    let descriptors = bytes.get(DESCRIPTOR_BYTES..header_bytes).ok_or_else(damaged)?.chunks_exact(DESCRIPTOR_BYTES);
    let mut fields = Vec::new();
    let (mut start, mut bits, is_foxpro) = (1, 0.., (0x30..=0x32).contains(&header[0]));
    for descriptor in descriptors.take_while(|descriptor| descriptor[0] != b'\r') {
        let name = descriptor[..11].split(|byte| *byte == 0).next().unwrap_or_default();
        let (kind, mut bit_if) =
            (descriptor[11], |has_bit: bool| (is_foxpro && has_bit).then(|| bits.next()).flatten());
        let (short_bit, null_bit) = (bit_if(b"VQ".contains(&kind)), bit_if(descriptor[18] & 2 != 0));
        fields.push(Field { name, kind, start, width: usize::from(descriptor[16]), short_bit, null_bit });
        start += usize::from(descriptor[16]);
    }
    let body = bytes.get(header_bytes..).and_then(|body| body.get(..count.checked_mul(record_bytes)?));
    let (Some(body), true) = (body, start <= record_bytes && fields.len() < start) else { return Err(damaged()) };
    let records = || body.chunks_exact(record_bytes);

    let flags = fields.iter().find(|field| field.kind == NULL_FLAGS);
    let content = |field: &Field, record| field.content(record, flags, companions.memos.as_ref());
    let texts = fields
        .iter()
        .filter(|field| field.is_text())
        .flat_map(|field| records().filter_map(|record| content(field, record)));
    let accented: Vec<&[u8]> =
        fields.iter().map(|field| field.name).chain(texts.map(trimmed)).filter(|text| !text.is_ascii()).collect();
    let charset = encoding(&accented, companions.code_page.as_deref(), header[29], reading)?;
    let decode = |bytes: &[u8]| charset.decode(bytes).trim_end_matches('\u{fffd}').to_owned();
    let column = |field: &Field| {
        let mut column = Column::new(&decode(field.name), file);
        records().for_each(|record| {
            column.push(&content(field, record).map(|raw| field.text(raw, decode)).unwrap_or_default())
        });
        if field.is_text() { column } else { column.typed() }
    };
    let mut columns: Vec<Column> = fields.iter().filter(|field| field.kind != NULL_FLAGS).map(column).collect();
    let lacks_memos = companions.memos.is_none() && fields.iter().any(|field| field.kind == b'M');
    let without_memos = lacks_memos.then(|| "memo fields are empty, as the .dbt or .fpt file is missing".to_owned());
    settle_numbers(&mut columns, reading, true);
    let table = Table {
        file: file.to_owned(),
        columns: columns.into_iter().map(Arc::new).collect(),
        lines: (1..=count as u32).collect(),
        guesses: charset.as_guess(reading).into_iter().chain(without_memos).collect(),
        ..Table::default()
    };
    Ok(Records {
        table,
        live_rows: records().enumerate().filter(|(_, record)| record[0] != b'*').map(|(row, _)| row).collect(),
    })
}

/// The code page that the header names. Western Windows is left out, as programs write that whatever the text is.
fn language_driver(id: u8) -> Option<&'static [u8]> {
    Some(match id {
        0x13 | 0x7b => b"932",
        0x4d | 0x7a => b"936",
        0x4e | 0x79 => b"949",
        0x4f | 0x78 => b"950",
        0x01 | 0x09 | 0x0b | 0x0d | 0x0f | 0x11 | 0x15 | 0x18 | 0x19 | 0x1b => b"437",
        0x02 | 0x0a | 0x0e | 0x10 | 0x12 | 0x14 | 0x16 | 0x1a | 0x1d | 0x25 | 0x37 => b"850",
        0x1f | 0x22 | 0x23 | 0x40 | 0x64 | 0x87 => b"852",
        0x08 | 0x17 | 0x66 => b"865",
        0x1c | 0x6c => b"863",
        0x24 => b"860",
        0x67 => b"861",
        0x6a | 0x86 => b"737",
        0x6b | 0x88 => b"857",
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
fn encoding(accented: &[&[u8]], code_page: Option<&[u8]>, driver: u8, reading: &Reading) -> Result<Charset> {
    if let Some(label) = &reading.encoding {
        return Charset::chosen(label);
    }
    // A field's width may cut its last letter in two.
    let is_utf_8 = |text: &[u8]| {
        std::str::from_utf8(text)
            .map_or_else(|fault| fault.error_len().is_none() && !text[..fault.valid_up_to()].is_ascii(), |_| true)
    };
    if accented.iter().all(|text| is_utf_8(text)) {
        return Ok(Charset::UTF_8);
    }
    let named = |label: &[u8]| Charset::named(&String::from_utf8_lossy(label));
    // Windows text is often saved under the first DOS drivers, where its accents would be lines and Greek.
    let is_plausible = |charset: &Charset| {
        ![Charset::Dos(437), Charset::Dos(850)].contains(charset)
            || accented.iter().flat_map(|text| text.iter()).any(|byte| (0x80..=0xa5).contains(byte))
    };
    let declared = code_page.and_then(named).or(language_driver(driver).and_then(named).filter(is_plausible));
    Ok(declared.filter(|charset| *charset != Charset::UTF_8).unwrap_or_else(|| text::guess(&accented.join(&b'\n'))))
}

fn trimmed(raw: &[u8]) -> &[u8] {
    raw.split(|byte| *byte == 0).next().unwrap_or_default().trim_ascii()
}

impl Field<'_> {
    fn is_text(&self) -> bool {
        b"CVM".contains(&self.kind)
    }

    /// `None` for a null.
    fn content<'a>(&self, record: &'a [u8], flags: Option<&Self>, memos: Option<&'a Memos>) -> Option<&'a [u8]> {
        let raw = |field: &Self| &record[field.start..][..field.width];
        let is_set =
            |bit: Option<usize>| bit.and_then(|bit| Some(raw(flags?).get(bit / 8)? >> (bit % 8) & 1)) == Some(1);
        match self.kind {
            _ if is_set(self.null_bit) => None,
            _ if is_set(self.short_bit) => raw(self).get(..usize::from(*raw(self).last()?)),
            b'M' => memos?.text(raw(self)),
            // Pictures, other binary objects and binary times.
            b'G' | b'P' | b'W' | b'Q' | b'T' | b'@' => None,
            _ => Some(raw(self)),
        }
    }

    fn text(&self, raw: &[u8], decode: impl Fn(&[u8]) -> String) -> String {
        let trimmed = trimmed(raw);
        match self.kind {
            b'Y' => {
                raw.try_into().map(|bytes| (i64::from_le_bytes(bytes) as f64 / 1e4).to_string()).unwrap_or_default()
            }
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
            assert_eq!(
                read("a.dbf", &bytes, &Default::default(), &Reading::default()).unwrap().live().columns[0].cell(0),
                name
            );
        }
    }

    /// A table of this `version` with fields of a name, a type, a width and flags.
    fn table_of(version: u8, fields: &[(&str, u8, u8, u8)], records: &[&[u8]]) -> Vec<u8> {
        let mut bytes = vec![
            version,
            0,
            0,
            0,
            records.len() as u8,
            0,
            0,
            0,
            32 * fields.len() as u8 + 33,
            0,
            records[0].len() as u8,
        ];
        for (index, (name, kind, width, flags)) in fields.iter().enumerate() {
            bytes.resize(32 * (index + 1), 0);
            bytes.extend(format!("{name:\0<11}").bytes().chain([*kind, 0, 0, 0, 0, *width, 0, *flags]));
        }
        bytes.resize(32 * (fields.len() + 1), 0);
        [&bytes, &b"\r"[..], &records.concat()].concat()
    }

    #[test]
    fn foxpro_nulls_are_missing_and_memos_are_text() {
        let cells = |bytes: &[u8], memos| {
            let table =
                read("a.dbf", bytes, &Companions { code_page: None, memos }, &Reading::default()).unwrap().live();
            table.columns.iter().flat_map(|column| column.cells()).collect::<Vec<_>>().join("|")
        };
        let fields = [("name", b'V', 3, 0), ("homes", b'I', 4, 2), ("_NullFlags", b'0', 1, 5)];
        assert_eq!(cells(&table_of(0x32, &fields, &[b" abc\x07\0\0\0\0", b" ab\x01\0\0\0\0\x03"]), None), "abc|a|7|");
        let in_blocks = [&[0; 512][..], b"a park\x1a\x1a"].concat();
        assert_eq!(
            cells(&table_of(0x83, &[("note", b'M', 10, 0)], &[b"          1"]), Some(Memos::Dbase(in_blocks))),
            "a park"
        );
        let with_lengths = b"\0\0\0\0\0\0\0\x08\0\0\0\x01\0\0\0\x02ok".to_vec();
        assert_eq!(
            cells(&table_of(0x30, &[("note", b'M', 4, 0)], &[b" \x01\0\0\0"]), Some(Memos::FoxPro(with_lengths))),
            "ok"
        );
    }

    #[test]
    fn long_names_stay_distinct_and_values_survive() {
        let row = vec!["Ñuñoa".into(), (-1.234_567_890_123_456_7e-120).into(), f64::NAN.into()];
        let bytes = write(&Sheet::new("", &["name", "elasticity low", "elasticity high"], [row])).unwrap();
        let table = read("a.dbf", &bytes, &Default::default(), &Reading::default()).unwrap().live();
        assert_eq!(table.names().collect::<Vec<_>>(), ["name", "elasticity", "elastici_2"]);
        assert_eq!([table.columns[0].cell(0), table.columns[2].cell(0)], ["Ñuñoa", ""]);
        assert_eq!(table.columns[1].numbers().unwrap()[0], -1.234_567_890_123_456_7e-120);
    }
}
