//! FlatGeobuf.

use ::flatgeobuf::geozero::{ColumnValue, PropertyProcessor, error::Result as Processed};
use ::flatgeobuf::{FallibleStreamingIterator, FeatureProperties, FgbReader, Geometry, GeometryType};
use geo::{Coord, LineString, Polygon};

use super::files::Source;
use super::layer::{Layer, Shape};
use super::reading::Reading;
use super::typed_table::TypedTable;
use crate::error::{Error, Result, error};
use crate::progress::Progress;

fn damaged(problem: impl std::fmt::Display) -> Error {
    error!("it cannot be read as FlatGeobuf ({problem}). Export it again from a GIS.")
}

pub fn read(source: &Source, reading: &Reading, progress: &Progress) -> Result<Layer> {
    let (bytes, file) = (source.read()?, source.name());
    let reader = FgbReader::open(std::io::Cursor::new(bytes)).map_err(damaged)?;
    let header = reader.header();
    let (kind, promised) = (header.geometry_type(), header.features_count());
    let crs = header.crs().and_then(|crs| match (crs.org().unwrap_or("EPSG"), crs.code()) {
        ("EPSG", code @ 1..) => Some(format!("EPSG:{code}")),
        _ => crs.wkt().map(str::to_owned),
    });
    let (mut features, mut table, mut shapes) =
        (reader.select_all().map_err(damaged)?, TypedTable::new(&file, progress), Vec::new());
    while let Some(feature) = features.next().map_err(damaged)? {
        let mut shape = Shape::default();
        if let Some(geometry) = feature.geometry() {
            add(geometry, kind, &mut shape)
                .map_err(|problem| problem.within(format!("feature {}", shapes.len() + 1)))?;
        }
        shapes.push(shape);
        feature.process_properties(&mut table).map_err(damaged)?;
        table.end_row()?;
    }
    if (shapes.len() as u64) < promised {
        return Err(damaged("it is cut short"));
    }
    Ok(Layer { shapes, table: table.finish(reading), crs, layers: Vec::new() })
}

fn add(geometry: Geometry, of_layer: GeometryType, shape: &mut Shape) -> Result<()> {
    let numbers: Vec<f64> = geometry.xy().into_iter().flatten().collect();
    let points: Vec<Coord> = numbers.chunks_exact(2).map(|pair| Coord { x: pair[0], y: pair[1] }).collect();
    let mut parts = geometry.parts().into_iter().flatten();
    let runs = || {
        let ends = geometry.ends().map_or(vec![points.len()], |ends| ends.iter().map(|end| end as usize).collect());
        let run = |(start, end): (&usize, &usize)| points.get(*start..*end).map(|run| LineString(run.to_vec()));
        let runs = [0].iter().chain(&ends).zip(&ends).map(run).collect::<Option<Vec<_>>>();
        runs.ok_or_else(|| damaged("a ring or a line ends past its points"))
    };
    match if of_layer == GeometryType::Unknown { geometry.type_() } else { of_layer } {
        GeometryType::Point | GeometryType::MultiPoint => shape.points.extend(&points),
        GeometryType::LineString | GeometryType::MultiLineString => shape.lines.extend(runs()?),
        GeometryType::Polygon => {
            let mut rings = runs()?.into_iter();
            shape.add(Polygon::new(rings.next().unwrap_or_else(LineString::empty), rings.collect()).into());
        }
        GeometryType::MultiPolygon => parts.try_for_each(|part| add(part, GeometryType::Polygon, shape))?,
        GeometryType::GeometryCollection | GeometryType::MultiSurface => {
            parts.try_for_each(|part| add(part, GeometryType::Unknown, shape))?
        }
        GeometryType::CurvePolygon => return Err(error!("it has curved edges. Export the layer as a GeoPackage.")),
        _ => {}
    }
    Ok(())
}

impl PropertyProcessor for TypedTable<'_> {
    fn property(&mut self, _: usize, name: &str, value: &ColumnValue) -> Processed<bool> {
        let column = self.column(name);
        match value {
            ColumnValue::Binary(_) => {}
            ColumnValue::Float(_) | ColumnValue::Double(_) => self.set_number(column, value),
            _ => self.set_text(column, &value.to_string()),
        }
        Ok(false)
    }
}
