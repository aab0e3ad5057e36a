//! SPSS system files (.sav and .zsav), as the PSPP Developers Guide describes them.
//!
//! They are read here because the crates for them bring all of Arrow, or all of PSPP.

use std::collections::HashMap;
use std::io::Read;

use super::bytes::Bytes;
use super::files::read_at_most;
use super::reading::Reading;
use super::table::Table;
use super::text::{self, Charset};
use super::typed_table::TypedTable;
use crate::error::{Error, Result, error};
use crate::limits;
use crate::progress::Progress;

/// A row is a series of these.
const SLOT_BYTES: usize = 8;
const NO_VALUE: f64 = f64::MIN;

#[derive(Default)]
struct Variable<'a> {
    name: &'a [u8],
    label: &'a [u8],
    is_text: bool,
    first_slot: usize,
    slots: usize,
    /// Closed ranges of codes that the file declares missing.
    missing: Vec<[f64; 2]>,
    value_labels: Vec<(&'a [u8], &'a [u8])>,
}

#[derive(Default)]
struct Dictionary<'a> {
    variables: Vec<Variable<'a>>,
    slots: usize,
    compression: i32,
    rows: Option<usize>,
    /// A compressed number's code, less this, is its value.
    bias: f64,
    /// The records of type 7, by their subtype.
    extensions: HashMap<i32, &'a [u8]>,
}

const LONG_NAMES: i32 = 13;
const LONG_TEXTS: i32 = 14;
const ENCODING: i32 = 20;

fn damaged() -> Error {
    error!("it cannot be read as an SPSS file, as it is damaged or cut short. Download or save it again.")
}

pub fn read(file: &str, bytes: &[u8], reading: &Reading, progress: &Progress) -> Result<Table> {
    let mut input = Bytes::new(bytes);
    let dictionary = Dictionary::read(&mut input).filter(|dictionary| dictionary.slots > 0).ok_or_else(damaged)?;
    let inflated = (dictionary.compression == 2).then(|| inflated(&mut input, bytes)).transpose()?;
    let declared =
        dictionary.extensions.get(&ENCODING).and_then(|label| Charset::named(&String::from_utf8_lossy(label)));
    let chosen = reading.encoding.as_deref().map(Charset::chosen).transpose()?.or(declared);
    let decode =
        |raw: &[u8]| chosen.unwrap_or_else(|| text::guess(raw)).decode(raw).trim_end_matches([' ', '\0']).to_owned();
    let is_big_endian = input.is_big_endian;
    let number = |raw: &[u8]| Bytes { rest: raw, is_big_endian }.f64().unwrap_or(NO_VALUE);

    let [long_names, long_texts] = [LONG_NAMES, LONG_TEXTS].map(|subtype| {
        let text = decode(dictionary.extensions.get(&subtype).copied().unwrap_or_default());
        let pairs = text.split('\t').filter_map(|pair| pair.trim_matches('\0').split_once('='));
        pairs.map(|(short, value)| (short.to_owned(), value.to_owned())).collect::<HashMap<_, _>>()
    });
    let (mut table, mut columns, mut variables) =
        (TypedTable::new(file, progress), Vec::new(), dictionary.variables.iter());
    while let Some(variable) = variables.next() {
        let name = decode(variable.name);
        columns
            .push((table.labelled_column(long_names.get(&name).unwrap_or(&name), &decode(variable.label)), variable));
        // A text of over 255 bytes goes on in further variables, which are left out.
        let width: usize = long_texts.get(&name).and_then(|width| width.parse().ok()).unwrap_or_default();
        variables.by_ref().take(width.div_ceil(252).saturating_sub(1)).for_each(drop);
    }
    let mut slots =
        Slots { input: inflated.as_deref().unwrap_or(input.rest), codes: &[], dictionary: &dictionary, is_big_endian };
    let mut row = Vec::new();
    while dictionary.rows.is_none_or(|rows| table.rows() < rows) {
        row.clear();
        row.extend(slots.by_ref().take(dictionary.slots).flatten());
        if row.is_empty() && dictionary.rows.is_none() {
            break;
        }
        for (column, variable) in &columns {
            let raw = row
                .get(variable.first_slot * SLOT_BYTES..(variable.first_slot + variable.slots) * SLOT_BYTES)
                .ok_or_else(damaged)?;
            match number(raw) {
                _ if variable.is_text => table.set_text(*column, &decode(raw)),
                value
                    if value == NO_VALUE
                        || variable.missing.iter().any(|[low, high]| (*low..=*high).contains(&value)) => {}
                value => table.set_number(*column, value),
            }
        }
        table.end_row()?;
    }
    for (column, variable) in columns.iter().filter(|(_, variable)| !variable.value_labels.is_empty()) {
        let code = |raw: &[u8]| if variable.is_text { decode(raw) } else { number(raw).to_string() };
        table.add_value_labels(
            *column,
            &variable.value_labels.iter().map(|(raw, words)| (code(raw), decode(words))).collect(),
        )?;
    }
    Ok(table.finish(reading))
}

impl<'a> Dictionary<'a> {
    fn read(input: &mut Bytes<'a>) -> Option<Self> {
        input.take(64).filter(|start| start.starts_with(b"$FL"))?;
        input.is_big_endian = ![2, 3].contains(&input.i32()?);
        let [_, compression, _, rows] = [input.i32()?, input.i32()?, input.i32()?, input.i32()?];
        let mut dictionary = Self { compression, rows: rows.try_into().ok(), bias: input.f64()?, ..Self::default() };
        input.take(84)?;
        loop {
            match input.i32()? {
                2 => dictionary.read_variable(input)?,
                3 => dictionary.read_value_labels(input)?,
                6 => _ = input.count().and_then(|lines| input.take(80 * lines))?,
                7 => {
                    let (subtype, size) = (input.i32()?, input.count()?.checked_mul(input.count()?)?);
                    dictionary.extensions.insert(subtype, input.take(size)?);
                }
                999 => return input.i32().map(|_| dictionary),
                _ => return None,
            }
        }
    }

    fn read_variable(&mut self, input: &mut Bytes<'a>) -> Option<()> {
        let [width, has_label, missing, ..] = [input.i32()?, input.i32()?, input.i32()?, input.i32()?, input.i32()?];
        let mut variable = Variable {
            name: input.take(8)?,
            is_text: width > 0,
            first_slot: self.slots,
            slots: 1,
            ..Variable::default()
        };
        if has_label != 0 {
            let length = input.count()?;
            variable.label = &input.take(length.next_multiple_of(4))?[..length];
        }
        if missing < -1 {
            variable.missing.push([input.f64()?, input.f64()?]);
        }
        for _ in 0..if missing < -1 { missing.unsigned_abs() - 2 } else { missing.unsigned_abs() } {
            variable.missing.push([input.f64()?; 2]);
        }
        self.slots += 1;
        match width {
            -1 => self.variables.last_mut()?.slots += 1,
            _ => self.variables.push(variable),
        }
        Some(())
    }

    /// They are followed by the slots of the variables that they belong to, counted from 1.
    fn read_value_labels(&mut self, input: &mut Bytes<'a>) -> Option<()> {
        let mut labels = Vec::new();
        for _ in 0..input.count()? {
            let (value, length) = (input.take(SLOT_BYTES)?, usize::from(input.byte()?));
            labels.push((value, &input.take((length + 1).next_multiple_of(8) - 1)?[..length]));
        }
        input.i32().filter(|kind| *kind == 4)?;
        for _ in 0..input.count()? {
            let slot = input.count()?;
            self.variables
                .iter_mut()
                .find(|variable| variable.first_slot + 1 == slot)?
                .value_labels
                .clone_from(&labels);
        }
        Some(())
    }
}

/// The slots of all rows. Compressed, they come as eight codes, and then the slots that no code can stand for.
struct Slots<'a> {
    input: &'a [u8],
    codes: &'a [u8],
    dictionary: &'a Dictionary<'a>,
    is_big_endian: bool,
}

impl Iterator for Slots<'_> {
    type Item = [u8; SLOT_BYTES];

    fn next(&mut self) -> Option<Self::Item> {
        let stored = |value: f64| if self.is_big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
        while self.dictionary.compression != 0 {
            if self.codes.is_empty() {
                self.codes = self.input.split_off(..SLOT_BYTES)?;
            }
            match self.codes.split_off_first()? {
                0 => {}
                252 => return None,
                253 => break,
                254 => return Some([b' '; SLOT_BYTES]),
                255 => return Some(stored(NO_VALUE)),
                code => return Some(stored(f64::from(*code) - self.dictionary.bias)),
            }
        }
        self.input.split_off(..SLOT_BYTES)?.try_into().ok()
    }
}

/// A .zsav has its compressed slots in zlib blocks, from here up to its trailer.
fn inflated(input: &mut Bytes, file: &[u8]) -> Result<Vec<u8>> {
    let (_, trailer, _) = (input.u64(), input.u64().ok_or_else(damaged)?, input.u64());
    let mut blocks = file.get(file.len() - input.rest.len()..trailer as usize).ok_or_else(damaged)?;
    let mut slots = Vec::new();
    while !blocks.is_empty() {
        let room = limits::UNZIPPED_BYTES - slots.len() as u64;
        slots.extend(read_at_most(flate2::bufread::ZlibDecoder::new(&mut blocks).by_ref(), 0, room)?);
    }
    Ok(slots)
}
