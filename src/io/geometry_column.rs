//! A table with a column of shapes, as well-known text or as well-known binary in hexadecimal.

use std::sync::Arc;

use geo::CoordsIter;
use wkt::TryFromWkt;

use super::column::Column;
use super::files::Source;
use super::layer::{Layer, Shape};
use super::table::Table;
use super::{text, wkb};
use crate::error::{Result, bail, error};

/// The shape, and the EPSG code that PostGIS puts before it.
fn shape(cell: &str) -> Option<(Shape, Option<usize>)> {
    if cell.starts_with('0') {
        return wkb::read(&wkb::from_hexadecimal(cell)?);
    }
    let coded = cell.strip_prefix("SRID=").and_then(|rest| rest.split_once(';'));
    let (code, text) = coded.map_or((None, cell), |(code, text)| (code.parse().ok(), text));
    // The parser recurses for each collection.
    if text.to_uppercase().matches("COLLECTION").count() > 16 {
        return None;
    }
    let mut shape = Shape::default();
    shape.add(geo::Geometry::try_from_wkt_str(text).ok()?);
    Some((shape, code))
}

/// One of areas, if there is any, or else one of points.
pub fn find(table: &Table) -> Option<&Arc<Column>> {
    let first_shape = |column: &Column| shape(column.cells().find(|cell| cell.len() > 10 && !cell.ends_with("EMPTY"))?);
    let shaped = table.columns.iter().filter_map(|column| Some((first_shape(column)?.0.polygons.is_empty(), column)));
    shaped.min_by_key(|(has_no_area, _)| *has_no_area).map(|(_, column)| column)
}

pub fn layer(mut table: Table, source: &Source) -> Result<Layer> {
    let Some(column) = find(&table).cloned() else {
        bail!(
            "it is a table with no column of shapes (WKT or WKB). Open a zoning first, such as a shapefile or GeoJSON, and then add tables to it."
        );
    };
    let (mut shapes, mut code) = (Vec::new(), None);
    for (cell, line) in column.cells().zip(&table.lines) {
        let read = if super::numbers::is_missing(cell) { Some(Default::default()) } else { shape(cell) };
        let (shape, own_code) =
            read.ok_or_else(|| error!("row {line}: the shape in column \"{}\" is damaged or cut short.", column.name))?;
        shapes.push(shape);
        code = code.or(own_code);
    }
    table.columns.retain(|other| !Arc::ptr_eq(other, &column));
    let beside = source.companion("prj").map(|prj| text::decode(&prj.read()?, None)).transpose()?.map(|(wkt, _)| wkt);
    let mut crs = table.crs.take().or(code.map(|code| format!("EPSG:{code}"))).or(beside);
    let mut points = shapes
        .iter()
        .flat_map(|shape| shape.polygons.iter().flat_map(CoordsIter::coords_iter).chain(shape.points.iter().copied()));
    if crs.is_none() && points.all(|point| point.x.abs() <= 180.0 && point.y.abs() <= 90.0) {
        crs = Some("EPSG:4326".to_owned());
        table.guesses.push("coordinates are longitude and latitude".to_owned());
    }
    Ok(Layer { shapes, table, crs, layers: Vec::new() })
}
