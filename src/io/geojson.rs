//! GeoJSON (RFC 7946), and the `crs` member of its 2008 edition.

use geo::{Coord, LineString, Polygon};
use geojson::feature::Id;
use geojson::{Feature, FeatureCollection, GeoJson, GeometryValue, JsonObject, Position};
use indexmap::IndexSet;
use serde_json::{Value, json};

use super::files::Source;
use super::layer::{Features, Layer, Shape, attribute_table};
use super::sheet::Cell;
use super::table::{Column, Reading};
use super::text;
use crate::error::{Result, bail, error};

pub fn read(source: &Source, reading: &Reading) -> Result<Layer> {
    let (text, _) = text::decode(&source.read()?, reading.encoding.as_deref())?;
    // Parsing as a collection first is quicker, and its error has the line and column.
    let collection = match serde_json::from_str::<FeatureCollection>(&text) {
        Ok(collection) => collection,
        Err(problem) => match text.parse() {
            Ok(GeoJson::Feature(feature)) => {
                FeatureCollection { bbox: None, features: vec![feature], foreign_members: None }
            }
            _ => bail!("it is not a GeoJSON collection of features ({problem}). Export it again from a GIS."),
        },
    };
    let features = &collection.features;
    let shape = |(index, feature): (usize, &Feature)| {
        let mut shape = Shape::default();
        let added = feature.geometry.as_ref().map_or(Some(()), |geometry| add(&geometry.value, &mut shape));
        added
            .map(|()| shape)
            .ok_or_else(|| error!("feature {} has a point with fewer than two coordinates.", index + 1))
    };
    let shapes = features.iter().enumerate().map(shape).collect::<Result<Vec<Shape>>>()?;

    let file = source.name();
    let names: IndexSet<&String> =
        features.iter().flat_map(|feature| feature.properties.iter().flat_map(JsonObject::keys)).collect();
    if names.len().saturating_mul(features.len()) > crate::limits::TABLE_CELLS {
        bail!("its features have too many different properties.");
    }
    let mut columns: Vec<_> = names
        .iter()
        .map(|name| column(name, &file, features.iter().map(|feature| feature.property(name).cloned())))
        .collect();
    if features.iter().any(|feature| feature.id.is_some()) && !names.iter().any(|name| *name == "id") {
        let own_id = |feature: &Feature| {
            feature.id.clone().map(|id| match id {
                Id::String(text) => Value::String(text),
                Id::Number(number) => Value::Number(number),
            })
        };
        columns.push(column("id", &file, features.iter().map(own_id)));
    }
    let crs = collection.foreign_members.as_ref().and_then(legacy_crs).unwrap_or_else(|| "EPSG:4326".to_owned());
    Ok(Layer {
        table: attribute_table(&file, shapes.len(), columns, reading),
        shapes,
        crs: Some(crs),
        layers: Vec::new(),
    })
}

fn column(name: &str, file: &str, values: impl Iterator<Item = Option<Value>>) -> (Column, bool) {
    let (mut column, mut is_typed) = (Column::new(name, file), false);
    for value in values {
        match value.unwrap_or_default() {
            Value::Null => column.push(""),
            Value::String(text) => column.push(text.trim()),
            Value::Number(number) if number.is_f64() => {
                is_typed = true;
                column.push(&number.as_f64().unwrap_or(f64::NAN).to_string());
            }
            other => column.push(&other.to_string()),
        }
    }
    (column, is_typed)
}

fn add(geometry: &GeometryValue, shape: &mut Shape) -> Option<()> {
    let point = |position: &Position| position.as_slice().first_chunk().map(|xy: &[f64; 2]| Coord::from(*xy));
    let polygon = |rings: &Vec<Vec<Position>>| {
        let mut rings = rings.iter().map(|ring| ring.iter().map(point).collect::<Option<LineString>>());
        Some(Polygon::new(rings.next().unwrap_or(Some(LineString::empty()))?, rings.collect::<Option<_>>()?))
    };
    match geometry {
        GeometryValue::Point { coordinates } => shape.points.extend(point(coordinates)),
        GeometryValue::MultiPoint { coordinates } => shape.points.extend(coordinates.iter().filter_map(point)),
        GeometryValue::Polygon { coordinates } => shape.add(polygon(coordinates)?.into()),
        GeometryValue::MultiPolygon { coordinates } => {
            shape.add(coordinates.iter().map(polygon).collect::<Option<geo::MultiPolygon>>()?.into());
        }
        GeometryValue::GeometryCollection { geometries } => {
            geometries.iter().try_for_each(|part| add(&part.value, shape))?
        }
        GeometryValue::LineString { .. } | GeometryValue::MultiLineString { .. } => {}
    }
    Some(())
}

fn legacy_crs(members: &JsonObject) -> Option<String> {
    let properties = &members.get("crs")?.get("properties")?;
    let Some(name) = properties["name"].as_str() else {
        return Some(format!("EPSG:{}", properties.get("code")?.to_string().trim_matches('"')));
    };
    let code = name.rsplit([':', '/']).next().filter(|_| name.to_uppercase().contains("EPSG") && !name.contains('['));
    Some(code.map_or(name.to_owned(), |code| format!("EPSG:{code}")))
}

pub fn write(features: &Features) -> Vec<u8> {
    let feature = |(shape, row): (&geo::Geometry, &Vec<Cell>)| {
        let value = |cell: &Cell| if let Cell::Text(text) = cell { json!(text) } else { json!(cell.finite()) };
        let properties = features.sheet.header.iter().cloned().zip(row.iter().map(value)).collect();
        Feature { geometry: Some(shape.into()), properties: Some(properties), ..Feature::default() }.to_string()
    };
    let lines: Vec<String> = features.shapes.geometries().iter().zip(&features.sheet.rows).map(feature).collect();
    format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n", lines.join(",\n")).into_bytes()
}
