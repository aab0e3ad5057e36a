//! Excel and OpenDocument workbooks.

use std::collections::HashSet;
use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};
use rust_xlsxwriter::{Format, Workbook, XlsxError};

use super::delimited::bare;
use super::files::read_at_most;
use super::reading::Reading;
use super::sheet::{Cell, Sheet};
use super::table::Table;
use super::table_builder::TableBuilder;
use crate::error::{Error, Result, bail, contain_panic, error};
use crate::limits;
use crate::words::{suggestion, unused_name};

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";

fn damaged(problem: impl std::fmt::Display) -> Error {
    error!("it cannot be read as a workbook ({problem}). Open it in a spreadsheet, and save it again.")
}

pub fn read(file: &str, bytes: Vec<u8>, reading: &Reading) -> Result<Table> {
    if bytes.starts_with(ZIP_SIGNATURE) {
        let unzipped =
            zip::ZipArchive::new(Cursor::new(&bytes)).map_err(damaged)?.decompressed_size().unwrap_or_default();
        if unzipped > u128::from(limits::UNZIPPED_BYTES) {
            read_at_most(std::io::empty(), u64::MAX, limits::UNZIPPED_BYTES)?;
        }
    }
    contain_panic("the workbook is damaged", || {
        let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes.as_slice())).map_err(damaged)?;
        let mut described = workbook.sheets_metadata().to_vec();
        described.retain(|sheet| sheet.typ == SheetType::WorkSheet);
        described.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
        let sheets: Vec<String> = described.iter().map(|sheet| sheet.name.clone()).collect();
        let visible = described.iter().filter(|sheet| sheet.visible == SheetVisible::Visible).count();
        if let Some(wanted) = reading.sheet.as_ref().filter(|wanted| !sheets.contains(wanted)) {
            bail!("it has no sheet \"{wanted}\". {}", suggestion(wanted, sheets.iter().map(String::as_str)));
        }
        for name in sheets.iter().filter(|name| reading.sheet.as_ref().is_none_or(|wanted| wanted == *name)) {
            let cells = filled_cells(&mut workbook, name)?;
            // A cover sheet with a title in one column is not the data.
            let is_table = cells.iter().any(|cell| cell.0.1 != cells[0].0.1)
                || (visible <= 1 && !cells.is_empty())
                || reading.sheet.is_some();
            if is_table {
                let mut table = table(file, &cells, reading)?;
                table
                    .guesses
                    .splice(0..0, (sheets.len() > 1 && reading.sheet.is_none()).then(|| format!("sheet \"{name}\"")));
                return Ok(Table { sheets, ..table });
            }
        }
        bail!("no sheet holds a table. Name the sheet to read.")
    })
}

/// Row and column, from 0, with the value.
type Placed = ((u32, u32), Data);

/// An xlsx is streamed, as one far-off cell would make its dense form enormous.
fn filled_cells(workbook: &mut Sheets<Cursor<&[u8]>>, sheet: &str) -> Result<Vec<Placed>> {
    let mut cells = Vec::new();
    if let Sheets::Xlsx(workbook) = workbook {
        let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            cells.push((cell.get_position(), cell.get_value().clone().into()));
        }
    } else {
        let range = workbook.worksheet_range(sheet).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        cells.extend(
            range.used_cells().map(|(row, column, value)| ((top + row as u32, left + column as u32), value.clone())),
        );
    }
    cells.retain(|(place, value)| *value != Data::Empty && place.1 < 1 << 14);
    cells.sort_by_key(|cell| cell.0);
    Ok(cells)
}

fn table(file: &str, cells: &[Placed], reading: &Reading) -> Result<Table> {
    let left = cells.iter().map(|cell| cell.0.1).min().unwrap_or_default();
    let mut builder = TableBuilder::new(file, reading);
    let mut with_fractions = HashSet::new();
    for row in cells.chunk_by(|a, b| a.0.0 == b.0.0) {
        let mut texts = Vec::new();
        for ((_, column), value) in row {
            let column = (column - left) as usize;
            if matches!(value, Data::Float(number) if number.fract() != 0.0) {
                with_fractions.insert(column);
            }
            texts.resize(column, String::new());
            texts.push(match value {
                // A date's serial number must not pass for a measurement.
                Data::DateTime(_) => format!("date {value}"),
                _ => value.to_string(),
            });
        }
        builder.push(row[0].0.0.saturating_add(1), &texts.iter().map(|text| bare(text)).collect::<Vec<_>>())?;
    }
    builder.end()?;
    Ok(builder.take_rows(true, |column| with_fractions.contains(&column)).unwrap_or_default())
}

pub fn write(sheets: &[Sheet]) -> Result<Vec<u8>> {
    let fill = || -> Result<Vec<u8>, XlsxError> {
        let (mut workbook, bold) = (Workbook::new(), Format::new().set_bold());
        let mut names = Vec::<String>::new();
        for sheet in sheets {
            let allowed: String = sheet.name.chars().filter(|letter| !"[]:*?/\\'".contains(*letter)).take(27).collect();
            let name = unused_name(if allowed.is_empty() { "Sheet" } else { &allowed }, |name| {
                names.contains(&name.to_lowercase())
            });
            names.push(name.to_lowercase());
            let page = workbook.add_worksheet().set_name(name)?.set_freeze_panes(1, 0)?;
            for (column, name) in (0..).zip(&sheet.header) {
                page.write_string_with_format(0, column, name, &bold)?;
            }
            for (row, cells) in (1..).zip(&sheet.rows) {
                for (column, cell) in (0..).zip(cells) {
                    match cell {
                        Cell::Text(text) => page.write_string(row, column, text)?,
                        Cell::Number(value) if value.is_finite() => page.write_number(row, column, *value)?,
                        Cell::Number(_) => &mut *page,
                    };
                }
            }
            page.autofit();
        }
        workbook.save_to_buffer()
    };
    fill().map_err(|problem| error!("the workbook could not be made: {problem}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_workbook_keeps_text_numbers_and_gaps() {
        let cover = Sheet::new("About", &["Prices in 2020"], []);
        let rows = [vec!["007".into(), 1.234.into()], vec!["=A1".into(), f64::NAN.into()]];
        let bytes = write(&[cover, Sheet::new("Data", &["zone", "price"], rows)]).unwrap();
        let table = read("a.xlsx", bytes, &Reading::default()).unwrap();
        assert_eq!(table.columns[0].cells().collect::<Vec<_>>(), ["007", "=A1"]);
        let prices = table.numbers(&table.columns[1]).unwrap();
        assert!(prices[0] == 1.234 && prices[1].is_nan());
    }
}
