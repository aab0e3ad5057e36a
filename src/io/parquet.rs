//! Apache Parquet. The geometry of GeoParquet becomes a column of WKB in hexadecimal.

use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::record::Field;
use serde_json::Value;

use super::files::check_size;
use super::reading::Reading;
use super::table::Table;
use super::typed_table::TypedTable;
use super::wkb;
use crate::error::{Error, Result, error};
use crate::limits;
use crate::progress::Progress;

fn damaged(problem: impl std::fmt::Display) -> Error {
    error!("it cannot be read as Parquet ({problem}). Download or export it again.")
}

pub fn read(file: &str, bytes: Vec<u8>, reading: &Reading, progress: &Progress) -> Result<Table> {
    let reader = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(damaged)?;
    let (metadata, about) = (reader.metadata(), reader.metadata().file_metadata());
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    check_size(
        chunks.map(|chunk| chunk.uncompressed_size().unsigned_abs()).fold(0, u64::saturating_add),
        limits::UNZIPPED_BYTES,
    )?;
    let mut table = TypedTable::new(file, progress);
    let columns: Vec<usize> = about.schema().get_fields().iter().map(|field| table.column(field.name())).collect();
    for row in reader.get_row_iter(None).map_err(damaged)? {
        for (column, (_, field)) in columns.iter().copied().zip(row.map_err(damaged)?.get_column_iter()) {
            match field {
                Field::Null | Field::Group(_) | Field::ListInternal(_) | Field::MapInternal(_) => {}
                Field::Str(text) => table.set_text(column, text),
                Field::Bytes(raw) => match std::str::from_utf8(raw.data()).ok().filter(|text| !text.contains('\0')) {
                    Some(text) => table.set_text(column, text),
                    None => table.set_text(column, &wkb::hexadecimal(raw.data())),
                },
                Field::Float(number) => table.set_number(column, number),
                Field::Double(number) => table.set_number(column, number),
                // A time must not pass for a measurement.
                Field::Date(_) | Field::TimestampMillis(_) | Field::TimestampMicros(_) => {
                    table.set_text(column, &format!("date {field}"))
                }
                other => table.set_number(column, other),
            }
        }
        table.end_row()?;
        if table.rows().is_multiple_of(100_000) {
            progress.fraction(table.rows(), about.num_rows() as usize);
        }
    }
    let geo =
        about.key_value_metadata().and_then(|pairs| pairs.iter().find(|pair| pair.key == "geo")?.value.as_deref());
    Ok(Table { crs: geo.and_then(crs), ..table.finish(reading) })
}

/// GeoParquet gives it as PROJJSON. Absent, it is longitude and latitude; null, it is unknown.
fn crs(geo: &str) -> Option<String> {
    let geo: Value = serde_json::from_str(geo).ok()?;
    let Some(crs) = geo["columns"][geo["primary_column"].as_str()?].get("crs") else {
        return Some("EPSG:4326".to_owned());
    };
    match (crs, crs["id"]["authority"].as_str()) {
        (Value::Null, _) => None,
        (Value::String(text), _) => Some(text.clone()),
        (_, Some(authority @ ("EPSG" | "OGC"))) => {
            Some(format!("{authority}:{}", crs["id"]["code"].to_string().trim_matches('"')))
        }
        _ => Some(crs.to_string()),
    }
}
