//! GeoJSON (RFC 7946), and the `crs` member of its 2008 edition.

use geo::algorithm::orient::{Direction, Orient};
use geo::{BooleanOps, BoundingRect, Coord, CoordsIter, Geometry, LineString, MapCoords, Polygon, Rect};
use geojson::{Feature, FeatureCollection, GeoJson, GeometryValue, JsonObject, Position};
use serde_json::json;

use super::files::Source;
use super::layer::Wanted;
use super::layer::{Features, Layer, Shape};
use super::reading::Reading;
use super::sheet::Cell;
use super::text;
use super::topojson::Topology;
use super::typed_table::TypedTable;
use crate::error::{Result, bail, error};
use crate::progress::Progress;

pub fn read(source: &Source, wanted: Wanted, reading: &Reading, progress: &Progress) -> Result<Layer> {
    let (text, _) = text::decode(&source.read()?, reading.encoding.as_deref())?;
    // Parsing as a collection first is quicker, and its error has the line and column.
    let collection = match serde_json::from_str::<FeatureCollection>(&text) {
        Ok(collection) => collection,
        Err(_) if text.contains("\"Topology\"") => {
            let topology: Topology = serde_json::from_str(&text)
                .map_err(|problem| error!("it is not whole TopoJSON ({problem}). Download it again."))?;
            return topology.layer(&source.name(), wanted, reading, progress);
        }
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
    let mut table = TypedTable::new(&file, progress);
    features
        .iter()
        .flat_map(|feature| feature.properties.iter().flat_map(JsonObject::keys))
        .for_each(|name| _ = table.column(name));
    let has_id_property = features.iter().any(|feature| feature.contains_property("id"));
    for feature in features {
        feature.properties.iter().flatten().for_each(|(name, value)| table.set_json(name, value));
        feature.id.iter().filter(|_| !has_id_property).for_each(|id| table.set_json("id", &json!(id)));
        table.end_row()?;
    }
    let crs = collection.foreign_members.as_ref().and_then(legacy_crs).unwrap_or_else(|| "EPSG:4326".to_owned());
    Ok(Layer { table: table.finish(reading), shapes, crs: Some(crs), layers: Vec::new() })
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
        GeometryValue::LineString { coordinates } => shape.lines.push(coordinates.iter().filter_map(point).collect()),
        GeometryValue::MultiLineString { coordinates } => {
            shape.lines.extend(coordinates.iter().map(|line| line.iter().filter_map(point).collect::<LineString>()))
        }
    }
    Some(())
}

pub(super) fn legacy_crs(members: &JsonObject) -> Option<String> {
    let properties = &members.get("crs")?.get("properties")?;
    let Some(name) = properties["name"].as_str() else {
        return Some(format!("EPSG:{}", properties.get("code")?.to_string().trim_matches('"')));
    };
    // A compound one lists its horizontal part first.
    let horizontal = name.split(",crs").nth(1).unwrap_or(name);
    let code =
        horizontal.rsplit([':', '/']).next().filter(|_| name.to_uppercase().contains("EPSG") && !name.contains('['));
    Some(code.map_or(name.to_owned(), |code| format!("EPSG:{code}")))
}

pub fn write(features: &Features) -> Vec<u8> {
    let feature = |(shape, row): (&geo::Geometry, &Vec<Cell>)| {
        let value = |cell: &Cell| if let Cell::Text(text) = cell { json!(text) } else { json!(cell.finite()) };
        let properties = features.sheet.header.iter().cloned().zip(row.iter().map(value)).collect();
        Feature { geometry: Some(shape.into()), properties: Some(properties), ..Feature::default() }.to_string()
    };
    let shapes = features
        .shapes
        .geometries()
        .into_iter()
        .map(|shape| if features.is_on_earth { within_180_degrees(shape) } else { shape });
    let lines: Vec<String> = shapes.collect::<Vec<_>>().iter().zip(&features.sheet.rows).map(feature).collect();
    format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n", lines.join(",\n")).into_bytes()
}

/// RFC 7946 wants a shape that crosses the antimeridian cut there.
fn within_180_degrees(shape: Geometry) -> Geometry {
    if shape.coords_iter().all(|point| point.x.abs() <= 180.0) {
        return shape;
    }
    let world = |centre: f64| Rect::new((centre - 180.0, -90.0), (centre + 180.0, 90.0)).to_polygon();
    let (centres, back) = ([-360.0, 0.0, 360.0].into_iter(), |point: Coord, centre: f64| Coord {
        x: (point.x - centre).clamp(-180.0, 180.0),
        ..point
    });
    match shape {
        Geometry::MultiPolygon(area) => {
            let pieces = |polygon: &Polygon, centre: f64| match polygon.bounding_rect() {
                Some(bounds) if bounds.min().x >= centre - 180.0 && bounds.max().x <= centre + 180.0 => {
                    polygon.clone().into()
                }
                _ => polygon.intersection(&world(centre)).orient(Direction::Default),
            };
            let area = &area;
            centres
                .flat_map(|centre| {
                    area.iter().flat_map(move |polygon| pieces(polygon, centre).map_coords(|point| back(point, centre)))
                })
                .collect::<geo::MultiPolygon>()
                .into()
        }
        Geometry::MultiLineString(lines) => centres
            .flat_map(|centre| world(centre).clip(&lines, false).map_coords(|point| back(point, centre)))
            .collect::<geo::MultiLineString>()
            .into(),
        other => other,
    }
}
