//! ESRI shapefiles, loose or zipped.

use std::io::Cursor;

use geo::{Coord, LineString};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, ShapeReader, ShapeWriter};

use super::files::Source;
use super::layer::{Features, Holds, Layer, Shape, Shapes};
use super::reading::Reading;
use super::{dbase, text};
use crate::error::{Error, Result, bail, error};
use crate::zoning::polygons_from_rings;

const HEADER_BYTES: usize = 100;
const WGS_84: &str = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#;

/// By the type in its header.
pub(super) fn holds(shp: &[u8]) -> Holds {
    match little(shp, 32) {
        Some(1 | 8 | 11 | 18 | 21 | 28) => Holds::Points,
        Some(3 | 13 | 23) => Holds::Lines,
        _ => Holds::Areas,
    }
}

fn damaged(problem: impl std::fmt::Display) -> Error {
    error!("its shapes are damaged or cut short ({problem}). Export it again from a GIS.")
}

pub fn read(source: &Source, reading: &Reading) -> Result<Layer> {
    assemble(&source.name(), |extension| source.companion(extension).map(|part| part.read()).transpose(), reading)
}

fn assemble(file: &str, mut part: impl FnMut(&str) -> Result<Option<Vec<u8>>>, reading: &Reading) -> Result<Layer> {
    let mut needed = |extension: &str| {
        part(extension)?
            .ok_or_else(|| error!("its .{extension} file is missing. Keep the .shp, .dbf and .prj files together."))
    };
    let (shp, dbf) = (needed("shp")?, needed("dbf")?);
    let records = dbase::read(file, &dbf, &dbase::Companions::found(&mut part)?, reading)?;
    let mut shapes = shapes(&shp, part("shx")?.as_deref())?;
    if shapes.len() != records.table.rows() {
        bail!(
            "it has {} shapes but {} rows in its .dbf. Its files are cut short, or do not belong together.",
            shapes.len(),
            records.table.rows()
        );
    }
    let crs = part("prj")?
        .map(|prj| text::decode(&prj, None))
        .transpose()?
        .map(|(wkt, _)| wkt)
        .filter(|wkt| !wkt.trim().is_empty());
    let shapes = records.live_rows.iter().map(|row| std::mem::take(&mut shapes[*row])).collect();
    Ok(Layer { shapes, table: records.live(), crs, layers: Vec::new() })
}

fn little(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// Offsets and lengths are big-endian counts of 16-bit words.
fn words_as_bytes(bytes: &[u8], at: usize) -> Option<usize> {
    Some(2 * u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// The index is followed where it is sound, since a file that was edited in place may have holes between records.
fn shapes(shp: &[u8], shx: Option<&[u8]>) -> Result<Vec<Shape>> {
    let record_at = |start: usize| shp.get(start..)?.get(..8 + words_as_bytes(shp, start + 4)?);
    let header = shp.get(..HEADER_BYTES).ok_or_else(|| damaged("no header"))?;
    let indexed = shx.and_then(|shx| {
        let entries = shx.get(HEADER_BYTES..).filter(|entries| !entries.is_empty())?.chunks(8);
        let records: Vec<&[u8]> = entries.map(|entry| record_at(words_as_bytes(entry, 0)?)).collect::<Option<_>>()?;
        (records.iter().map(|record| record.len()).sum::<usize>() <= shp.len()).then_some(records)
    });
    let in_sequence = || {
        let starts = std::iter::successors(Some(HEADER_BYTES), |start| Some(start + record_at(*start)?.len()));
        starts.filter_map(record_at).filter(|record| record.len() > 8).collect()
    };
    let decode = |(index, record): (usize, &&[u8])| {
        shape(header, record).map_err(|problem| problem.within(format!("record {}", index + 1)))
    };
    indexed.unwrap_or_else(in_sequence).iter().enumerate().map(decode).collect()
}

fn shape(header: &[u8], record: &[u8]) -> Result<Shape> {
    let content = &record[8..];
    // The crate allocates whatever a record declares, so the counts are checked against its length first.
    let counts_fit = match little(content, 0) {
        Some(3 | 13 | 23 | 5 | 15 | 25) => {
            little(content, 36).zip(little(content, 40)).is_some_and(|(parts, points)| {
                let starts = (0..parts).map(|part| little(content, 44 + 4 * part).unwrap_or(usize::MAX));
                44 + 4 * parts + 16 * points <= content.len() && starts.chain([points]).is_sorted()
            })
        }
        Some(8 | 18 | 28) => little(content, 36).is_some_and(|points| 40 + 16 * points <= content.len()),
        Some(1 | 11 | 21) => true,
        _ => return Ok(Shape::default()),
    };
    if !counts_fit {
        return Err(damaged("its counts do not fit its length"));
    }
    let mut alone = [header, record].concat();
    let words = (alone.len() / 2) as u32;
    alone[24..28].copy_from_slice(&words.to_be_bytes());
    let decoded = ShapeReader::new(Cursor::new(alone)).and_then(ShapeReader::read).map_err(damaged)?;
    Ok(match decoded.first() {
        Some(shapefile::Shape::Polygon(polygon)) => area(polygon.rings()),
        Some(shapefile::Shape::PolygonM(polygon)) => area(polygon.rings()),
        Some(shapefile::Shape::PolygonZ(polygon)) => area(polygon.rings()),
        Some(shapefile::Shape::Polyline(line)) => lines(line.parts()),
        Some(shapefile::Shape::PolylineM(line)) => lines(line.parts()),
        Some(shapefile::Shape::PolylineZ(line)) => lines(line.parts()),
        Some(shapefile::Shape::Point(point)) => points(&[*point]),
        Some(shapefile::Shape::PointM(point)) => points(&[*point]),
        Some(shapefile::Shape::PointZ(point)) => points(&[*point]),
        Some(shapefile::Shape::Multipoint(several)) => points(several.points()),
        Some(shapefile::Shape::MultipointM(several)) => points(several.points()),
        Some(shapefile::Shape::MultipointZ(several)) => points(several.points()),
        _ => Shape::default(),
    })
}

fn coords<P: HasXY>(points: &[P]) -> Vec<Coord> {
    points.iter().map(|point| Coord { x: point.x(), y: point.y() }).collect()
}

fn points<P: HasXY>(points: &[P]) -> Shape {
    Shape { points: coords(points), ..Shape::default() }
}

fn lines<P: HasXY>(parts: &[Vec<P>]) -> Shape {
    Shape { lines: parts.iter().map(|part| LineString(coords(part))).collect(), ..Shape::default() }
}

fn area<P: HasXY>(rings: &[PolygonRing<P>]) -> Shape {
    let mut shape = Shape::default();
    let rings: Vec<LineString> = rings.iter().map(|ring| LineString(coords(ring.points()))).collect();
    if rings.iter().flat_map(LineString::coords).all(|point| point.x.is_finite() && point.y.is_finite()) {
        shape.add(polygons_from_rings(rings).into());
    } else {
        // Passed on as they are, to be refused under the zone's name.
        shape.polygons = rings.into_iter().map(|ring| geo::Polygon::new(ring, Vec::new())).collect();
    }
    shape
}

/// The contents of each file, by extension.
pub fn write(features: &Features) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let (mut shp, mut shx) = (Cursor::new(Vec::new()), Cursor::new(Vec::new()));
    let mut writer = ShapeWriter::with_shx(&mut shp, &mut shx);
    let points = |line: &LineString| line.coords().map(|point| shapefile::Point::new(point.x, point.y)).collect();
    let written = match features.shapes {
        Shapes::Areas(areas) => areas.iter().try_for_each(|area| {
            let rings = area.iter().flat_map(|polygon| {
                std::iter::once(PolygonRing::Outer(points(polygon.exterior())))
                    .chain(polygon.interiors().iter().map(|hole| PolygonRing::Inner(points(hole))))
            });
            writer.write_shape(&shapefile::Polygon::with_rings(rings.collect()))
        }),
        Shapes::Lines(lines) => lines.iter().try_for_each(|line| {
            writer.write_shape(&shapefile::Polyline::with_parts(line.iter().map(points).collect()))
        }),
    };
    written.map_err(|problem| error!("the shapefile could not be made: {problem}"))?;
    drop(writer);
    // An empty .prj replaces the one that an earlier export may have left.
    let prj = if features.is_on_earth { WGS_84 } else { "" };
    Ok(vec![
        ("shp", shp.into_inner()),
        ("shx", shx.into_inner()),
        ("dbf", dbase::write(features.sheet)?),
        ("cpg", b"UTF-8".into()),
        ("prj", prj.into()),
    ])
}
