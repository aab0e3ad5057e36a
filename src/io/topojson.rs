//! TopoJSON: shapes as lists of shared arcs. Its crate is tied to an old version of `geojson`.

use geo::{Coord, LineString, Polygon};
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::geojson::legacy_crs;
use super::layer::{Holds, Layer, Shape, Wanted};
use super::reading::Reading;
use super::typed_table::TypedTable;
use crate::error::{Result, error};
use crate::limits;
use crate::progress::Progress;

#[derive(Deserialize)]
pub struct Topology {
    objects: IndexMap<String, Map<String, Value>>,
    arcs: Vec<Vec<Vec<f64>>>,
    transform: Option<Transform>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

/// From whole numbers to coordinates. With it, an arc's points are steps from the one before.
#[derive(Clone, Copy, Deserialize)]
struct Transform {
    scale: [f64; 2],
    translate: [f64; 2],
}

fn members(object: &Map<String, Value>) -> Vec<&Map<String, Value>> {
    let listed = object.get("geometries").and_then(Value::as_array);
    listed.map_or(vec![object], |members| members.iter().filter_map(Value::as_object).collect())
}

fn kind(geometry: &Map<String, Value>) -> &str {
    geometry.get("type").and_then(Value::as_str).unwrap_or_default()
}

impl Topology {
    pub fn layer(&self, file: &str, wanted: Wanted, reading: &Reading, progress: &Progress) -> Result<Layer> {
        let described = |(name, object): (&String, &Map<String, Value>)| {
            let has = |suffix: &str| members(object).iter().any(|member| kind(member).ends_with(suffix));
            let kinds = [("Polygon", Holds::Areas), ("Point", Holds::Points), ("LineString", Holds::Lines)];
            kinds.into_iter().find(|(suffix, _)| has(suffix)).map(|(_, holds)| (name.clone(), holds))
        };
        let layers = wanted.choose(self.objects.iter().filter_map(described).collect())?;
        let object = &self.objects[&layers[0]];
        let (mut table, mut shapes, mut room) = (TypedTable::new(file, progress), Vec::new(), limits::VERTICES);
        for (geometry, number) in members(object).into_iter().zip(1..) {
            let mut shape = Shape::default();
            self.add(geometry, &mut shape, &mut room)
                .ok_or_else(|| error!("the arcs of feature {number} are damaged, or too many."))?;
            shapes.push(shape);
            geometry
                .get("properties")
                .and_then(Value::as_object)
                .into_iter()
                .flatten()
                .for_each(|(name, value)| table.set_json(name, value));
            geometry.get("id").into_iter().for_each(|id| table.set_json("id", id));
            table.end_row()?;
        }
        let crs = legacy_crs(object).or_else(|| legacy_crs(&self.other)).unwrap_or_else(|| "EPSG:4326".to_owned());
        Ok(Layer { shapes, table: table.finish(reading), crs: Some(crs), layers })
    }

    /// `room` is the number of vertices that may still be made.
    fn add(&self, geometry: &Map<String, Value>, shape: &mut Shape, room: &mut usize) -> Option<()> {
        let listed = |key: &str| match kind(geometry).starts_with("Multi") {
            true => geometry.get(key)?.as_array().map(Vec::as_slice),
            false => geometry.get(key).map(std::slice::from_ref),
        };
        match kind(geometry) {
            "Polygon" | "MultiPolygon" => {
                for polygon in listed("arcs")? {
                    let rings =
                        polygon.as_array()?.iter().map(|ring| self.ring(ring, room)).collect::<Option<Vec<_>>>()?;
                    let mut rings = rings.into_iter();
                    shape.add(Polygon::new(rings.next().unwrap_or_else(LineString::empty), rings.collect()).into());
                }
            }
            "LineString" | "MultiLineString" => {
                for line in listed("arcs")? {
                    shape.lines.push(self.ring(line, room)?);
                }
            }
            "Point" | "MultiPoint" => {
                for point in listed("coordinates")? {
                    shape.points.push(self.placed(Coord { x: point[0].as_f64()?, y: point[1].as_f64()? }));
                }
            }
            "GeometryCollection" if geometry.get("geometries").is_some_and(Value::is_array) => {
                members(geometry).into_iter().try_for_each(|member| self.add(member, shape, room))?;
            }
            _ => {}
        }
        Some(())
    }

    fn ring(&self, arcs: &Value, room: &mut usize) -> Option<LineString> {
        let mut ring = Vec::new();
        for index in arcs.as_array()? {
            // The complement of an index is that arc, backwards.
            let index = index.as_i64()?;
            let arc = self.arcs.get(index.max(!index) as usize)?;
            *room = room.checked_sub(arc.len())?;
            let (mut at, start) = (Coord::zero(), ring.len());
            for position in arc {
                let written = Coord::from(*position.first_chunk::<2>()?);
                at = if self.transform.is_some() { at + written } else { written };
                ring.push(self.placed(at));
            }
            if index < 0 {
                ring[start..].reverse();
            }
        }
        ring.dedup();
        Some(LineString(ring))
    }

    fn placed(&self, point: Coord) -> Coord {
        self.transform.map_or(point, |Transform { scale, translate }| {
            Coord { x: point.x * scale[0], y: point.y * scale[1] } + translate.into()
        })
    }
}
