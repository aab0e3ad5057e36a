//! OGC GeoPackage.

use geo::CoordsIter;
use geopackage::core::types::{ColumnType, GeometryType};
use geopackage::{ColumnSpec, GeoPackage, GeometrySpec, NewFeature, TableSchemaBuilder, Value};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use std::path::Path;

use super::layer::{Features, Holds, Layer, Shape, Shapes, Wanted};
use super::reading::Reading;
use super::sheet::Cell;
use super::typed_table::TypedTable;
use super::wkb;
use crate::error::{Error, Result, error};
use crate::limits;
use crate::progress::Progress;
use crate::words::unused_name;

/// The specification's id for plane coordinates with no projection. 0 is the same for degrees.
const UNDEFINED_CARTESIAN: i32 = -1;

/// Where SQLite's header keeps the GeoPackage version.
const USER_VERSION: std::ops::Range<usize> = 60..64;
/// Plain features with no index are the same in 1.2 as in 1.4, about which older GIS programs warn.
const VERSION_1_2: u32 = 10200;

fn damaged(problem: impl std::fmt::Display) -> Error {
    error!("it cannot be read as a GeoPackage ({problem}). Export it again from a GIS.")
}

/// A view may run any query, so the work is bounded: SQLite asks after each million steps whether to stop.
const MOST_MILLIONS_OF_STEPS: usize = 200;

struct Listed {
    table: String,
    geometry: String,
    kind: String,
    crs: Option<String>,
}

/// Through SQL and not the `geopackage` crate, which refuses views, curves and an odd date in any column.
pub fn read(path: &Path, file: &str, wanted: Wanted, reading: &Reading, progress: &Progress) -> Result<Layer> {
    let database = open(path).map_err(damaged)?;
    let listed = layers(&database).map_err(damaged)?;
    let holds = |kind: &str| match kind {
        _ if kind.ends_with("POINT") => Holds::Points,
        _ if kind.ends_with("STRING") || kind.ends_with("CURVE") => Holds::Lines,
        _ => Holds::Areas,
    };
    let layers = wanted.choose(listed.iter().map(|layer| (layer.table.clone(), holds(&layer.kind))).collect())?;
    let layer = listed.iter().find(|layer| layer.table == layers[0]).ok_or_else(|| damaged("no layer"))?;

    let mut columns = database
        .prepare("SELECT name, upper(type), pk FROM pragma_table_info(?1) ORDER BY pk > 0, cid")
        .map_err(damaged)?;
    let columns = columns.query_map([&layer.table], |row| Ok((row.get(0)?, row.get(1)?))).and_then(Iterator::collect);
    let mut columns: Vec<(String, String)> = columns.map_err(damaged)?;
    columns.retain(|(name, _)| !name.eq_ignore_ascii_case(&layer.geometry));
    let quoted = |name: &String| format!("\"{}\"", name.replace('"', "\"\""));
    let selected: Vec<String> = columns.iter().map(|(name, _)| name).chain([&layer.geometry]).map(quoted).collect();
    let mut query =
        database.prepare(&format!("SELECT {} FROM {}", selected.join(", "), quoted(&layer.table))).map_err(damaged)?;

    let (mut rows, mut table, mut shapes, mut vertices) =
        (query.query([]).map_err(damaged)?, TypedTable::new(file, progress), Vec::new(), 0);
    while let Some(row) = rows.next().map_err(damaged)? {
        for (index, (name, declared)) in columns.iter().enumerate() {
            let column = table.column(name);
            match row.get_ref(index).map_err(damaged)? {
                ValueRef::Text(text) => table.set_text(column, &String::from_utf8_lossy(text)),
                ValueRef::Integer(number) if declared == "BOOLEAN" => {
                    table.set_text(column, &(number != 0).to_string())
                }
                ValueRef::Integer(number) => table.set_text(column, &number.to_string()),
                ValueRef::Real(number) => table.set_number(column, number),
                ValueRef::Null | ValueRef::Blob(_) => {}
            }
        }
        let blob = row.get_ref(columns.len()).map_err(damaged)?.as_blob().ok();
        let shape = blob
            .map_or(Some(Shape::default()), shape)
            .ok_or_else(|| damaged(format!("the shape of feature {}", shapes.len() + 1)))?;
        vertices += 1 + shape.polygons.iter().map(CoordsIter::coords_count).sum::<usize>() + shape.points.len();
        if vertices > limits::VERTICES {
            return Err(error!("it has more than the limit of {} vertices. Simplify or clip it.", limits::VERTICES));
        }
        shapes.push(shape);
        table.end_row()?;
    }
    Ok(Layer { table: table.finish(reading), shapes, crs: layer.crs.clone(), layers })
}

fn open(path: &Path) -> rusqlite::Result<Connection> {
    let (database, mut millions) = (Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?, 0..);
    database.pragma_update(None, "trusted_schema", false)?;
    database.set_limit(rusqlite::limits::Limit::SQLITE_LIMIT_LENGTH, 1 << 28)?;
    database.progress_handler(1_000_000, Some(move || millions.next() > Some(MOST_MILLIONS_OF_STEPS)))?;
    Ok(database)
}

fn layers(database: &Connection) -> rusqlite::Result<Vec<Listed>> {
    let mut query = database.prepare(
        "SELECT table_name, column_name, upper(geometry_type_name), srs_id, upper(organization), organization_coordsys_id, definition
         FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) ORDER BY table_name LIMIT 10000",
    )?;
    let listed = |row: &rusqlite::Row| {
        let (organization, code, definition): (Option<String>, Option<i64>, Option<String>) =
            (row.get(4)?, row.get(5)?, row.get(6)?);
        let code =
            code.filter(|code| organization.as_deref() == Some("EPSG") && crate::zoning::is_known_code(*code as u32));
        let crs =
            code.map(|code| format!("EPSG:{code}")).or(definition).filter(|_| row.get(3).is_ok_and(|id: i64| id > 0));
        Ok(Listed { table: row.get(0)?, geometry: row.get(1)?, kind: row.get(2)?, crs })
    };
    query.query_map([], listed)?.collect()
}

/// Well-known binary follows a header, whose flags say how many numbers its envelope has.
fn shape(blob: &[u8]) -> Option<Shape> {
    let flags = blob.strip_prefix(b"GP")?.get(1)?;
    let envelope = [0, 4, 6, 6, 8].get(usize::from(flags >> 1 & 7))?;
    Some(wkb::read(blob.get(8 + 8 * envelope..)?)?.0)
}

pub fn write(features: &Features) -> Result<Vec<u8>> {
    let build = || -> Result<Vec<u8>, Box<dyn std::error::Error>> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("zones.gpkg");
        let package = GeoPackage::create(&path)?;
        let srs_id = if features.is_on_earth { 4326 } else { UNDEFINED_CARTESIAN };
        let (layer, kind) = match features.shapes {
            Shapes::Areas(_) => ("zones", GeometryType::MultiPolygon),
            Shapes::Lines(_) => ("lines", GeometryType::MultiLineString),
        };
        let mut schema = TableSchemaBuilder::new(layer).geometry(GeometrySpec::new(kind, srs_id)).spatial_index(false);
        // SQLite's names ignore case.
        let mut taken = vec!["fid".to_owned(), "geom".to_owned()];
        let numeric: Vec<bool> =
            (0..features.sheet.header.len()).map(|column| features.sheet.is_numeric(column)).collect();
        for (name, is_numeric) in features.sheet.header.iter().zip(&numeric) {
            let name = unused_name(name, |name| name.is_empty() || taken.contains(&name.to_lowercase()));
            taken.push(name.to_lowercase());
            schema = schema
                .column(ColumnSpec::new(name, if *is_numeric { ColumnType::Double } else { ColumnType::Text(None) }));
        }
        package.create_layer(&schema)?;
        let value = |(cell, is_numeric): (&Cell, &bool)| {
            if *is_numeric { cell.finite().map_or(Value::Null, Value::Float) } else { Value::Text(cell.text()) }
        };
        let rows = features.shapes.geometries().into_iter().zip(&features.sheet.rows);
        let rows = rows.map(|(shape, row)| NewFeature::new(shape, row.iter().zip(&numeric).map(value).collect()));
        package.layer(layer)?.write_all(rows.collect::<Vec<_>>(), 0)?;
        package.close()?;
        let mut bytes = std::fs::read(path)?;
        bytes.get_mut(USER_VERSION).ok_or("it is empty")?.copy_from_slice(&VERSION_1_2.to_be_bytes());
        Ok(bytes)
    };
    build().map_err(|problem| error!("the GeoPackage could not be made: {problem}"))
}
