//! OGC GeoPackage.

use geopackage::core::types::{ColumnType, GeometryType};
use geopackage::{
    ColumnSpec, ConversionOptions, GeoPackage, GeometrySpec, NewFeature, TableSchemaBuilder, Value, ValueRef,
};

use super::files::Source;
use super::layer::{Features, Layer, Shape, Shapes, Wanted, attribute_table};
use super::sheet::Cell;
use super::table::{Column, Reading};
use crate::error::{Error, Result, error};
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

pub fn read(source: &Source, wanted: Wanted, reading: &Reading) -> Result<Layer> {
    let package = GeoPackage::open_read_only(source.existing_path()?).map_err(damaged)?;
    let described = |layer: &geopackage::Layer| match layer.geometry_column()?.geometry_type {
        GeometryType::LineString | GeometryType::MultiLineString => None,
        kind => Some((layer.table_name().to_owned(), matches!(kind, GeometryType::Point | GeometryType::MultiPoint))),
    };
    let layers = wanted.choose(package.layers().map_err(damaged)?.iter().filter_map(described).collect())?;
    let layer = package.layer(&layers[0]).map_err(damaged)?.with_conversion_options(ConversionOptions::lenient());

    let file = source.name();
    let (mut shapes, mut columns) = (Vec::new(), Vec::<(Column, bool)>::new());
    let mut keys = Column::new(layer.primary_key_column().unwrap_or("fid"), &file);
    for feature in layer.features().map_err(damaged)? {
        let feature = feature.map_err(damaged)?;
        let mut shape = Shape::default();
        if let Some(geometry) = feature.geometry().map_err(damaged)?.filter(|geometry| !geometry.is_empty()) {
            let curved =
                || error!("feature {} has curved edges. Convert them to straight segments in a GIS.", feature.fid());
            shape.add(geometry.to_geo().ok_or_else(curved)?);
        }
        shapes.push(shape);
        keys.push(&feature.fid().to_string());
        if columns.is_empty() {
            columns = feature.iter().map(|(name, _)| (Column::new(name, &file), false)).collect();
        }
        for ((column, is_typed), value) in columns.iter_mut().zip(feature.values()) {
            *is_typed |= matches!(value, ValueRef::Float(_));
            column.push(&match value {
                ValueRef::Text(text) => text.trim().to_owned(),
                ValueRef::Integer(number) => number.to_string(),
                ValueRef::Float(number) => number.to_string(),
                ValueRef::Boolean(truth) => truth.to_string(),
                ValueRef::Date(date) => date.to_string(),
                ValueRef::DateTime(moment) => moment.to_string(),
                _ => String::new(),
            });
        }
    }
    if !columns.iter().any(|(column, _)| column.name == keys.name) {
        columns.push((keys, true));
    }

    let srs_id = layer.geometry_column().map_or(UNDEFINED_CARTESIAN, |column| column.srs_id);
    let crs = package.srs(srs_id).map_err(damaged)?.filter(|srs| srs.srs_id > 0).map(|srs| {
        let is_registered = srs.organization.eq_ignore_ascii_case("EPSG")
            && proj_core::lookup_epsg(srs.organization_coordsys_id as u32).is_some();
        if is_registered { format!("EPSG:{}", srs.organization_coordsys_id) } else { srs.definition }
    });
    Ok(Layer { table: attribute_table(&file, shapes.len(), columns, reading), shapes, crs, layers })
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
