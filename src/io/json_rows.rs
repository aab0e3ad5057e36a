//! A table in JSON: rows as lists under a list of names, as the US Census API gives them, or rows as objects.

use serde_json::Value;

use super::numbers::DecimalMark;
use super::reading::Reading;
use super::table::Table;
use super::text;
use super::typed_table::TypedTable;
use crate::error::{Result, bail, error};
use crate::progress::Progress;

/// The Census API gives the parts of an area's id in columns of their own, from the largest area down.
const CENSUS_AREAS: [&str; 7] = ["state", "county", "county subdivision", "place", "tract", "block group", "block"];

pub fn read(file: &str, bytes: &[u8], reading: &Reading, progress: &Progress) -> Result<Table> {
    let (text, _) = text::decode(bytes, reading.encoding.as_deref())?;
    let rows: Vec<Value> =
        serde_json::from_str(&text).map_err(|problem| error!("it is not a whole table in JSON ({problem})."))?;
    let header = rows.first().and_then(Value::as_array);
    let names: Vec<&str> = header.into_iter().flatten().map(|name| name.as_str().unwrap_or_default()).collect();
    let areas: Vec<usize> = CENSUS_AREAS.iter().filter_map(|area| names.iter().position(|name| name == area)).collect();
    let mut table = TypedTable::new(file, progress);
    for (row, number) in rows.iter().zip(1..).skip(usize::from(header.is_some())) {
        match row {
            Value::Object(cells) => cells.iter().for_each(|(name, value)| table.set_json(name, value)),
            Value::Array(cells) if cells.len() == names.len() => {
                names.iter().zip(cells).for_each(|(name, value)| table.set_json(name, value));
                if areas.len() > 1 {
                    let column =
                        table.labelled_column("GEOID", "the codes of its state, county and smaller areas, joined");
                    table.set_text(column, &areas.iter().filter_map(|area| cells[*area].as_str()).collect::<String>());
                }
            }
            _ => bail!("row {number} does not have a cell for each name in the first."),
        }
        table.end_row()?;
    }
    // The Census API gives its numbers in quotes, but as a program writes them.
    Ok(table.finish(&Reading { decimal: reading.decimal.or(Some(DecimalMark::Point)), ..reading.clone() }))
}
