//! A map layer as its file has it: shapes, a row of attributes for each, and perhaps a projection.

use std::sync::Arc;

use geo::algorithm::orient::{Direction, Orient};
use geo::{Coord, Geometry, MultiLineString, MultiPolygon};

use super::column::Column;
use super::column::settle_numbers;
use super::reading::Reading;
use super::sheet::Sheet;
use super::table::Table;
use crate::error::{Result, bail, error};
use crate::words::{at_most, suggestion};

pub struct Layer {
    pub shapes: Vec<Shape>,
    pub table: Table,
    pub crs: Option<String>,
    /// Every layer in the file, where it can hold several. The one that was read comes first.
    pub layers: Vec<String>,
}

/// A feature's areas, lines and points. It has none if its geometry is null.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub polygons: Vec<geo::Polygon>,
    pub lines: Vec<geo::LineString>,
    pub points: Vec<Coord>,
}

/// What a layer is read for, which decides among the layers of a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wanted<'a> {
    Named(&'a str),
    /// The only layer of polygons; with several, it is an error.
    Polygons,
    Points,
    /// The first layer of polygons, for a preview.
    Any,
    /// The first layer of any kind, to draw over a map.
    First,
}

/// What a layer's features are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holds {
    Areas,
    Lines,
    Points,
}

impl Shape {
    pub(super) fn add(&mut self, geometry: Geometry) {
        match geometry {
            Geometry::Polygon(polygon) => self.polygons.push(polygon),
            Geometry::MultiPolygon(polygons) => self.polygons.extend(polygons),
            Geometry::LineString(line) => self.lines.push(line),
            Geometry::MultiLineString(lines) => self.lines.extend(lines),
            Geometry::Point(point) => self.points.push(point.0),
            Geometry::MultiPoint(points) => self.points.extend(points.iter().map(|point| point.0)),
            Geometry::GeometryCollection(parts) => parts.into_iter().for_each(|part| self.add(part)),
            _ => {}
        }
        self.polygons.retain(|polygon| polygon.exterior().0.len() >= 4);
    }
}

impl Wanted<'_> {
    /// Puts the wanted layer first.
    pub(super) fn choose(self, mut layers: Vec<(String, Holds)>) -> Result<Vec<String>> {
        layers.retain(|(_, holds)| *holds != Holds::Lines || matches!(self, Self::First | Self::Named(_)));
        let fits = |(name, holds): &(String, Holds)| match self {
            Self::Named(wanted) => name.to_lowercase() == wanted.to_lowercase(),
            Self::First => true,
            _ => (*holds == Holds::Points) == (self == Self::Points),
        };
        let (fitting, others): (Vec<_>, Vec<_>) = layers.into_iter().partition(fits);
        let count = fitting.len();
        let names: Vec<String> = fitting.into_iter().chain(others).map(|(name, _)| name).collect();
        match self {
            Self::Named(wanted) if count == 0 => {
                bail!("it has no layer \"{wanted}\". {}", suggestion(wanted, names.iter().map(String::as_str)))
            }
            Self::Polygons | Self::Points if count > 1 => {
                Err(error!("it has several layers: {}. Choose one.", at_most(12, &names[..count]))
                    .with_aside("--layer, or `layer` in the study file"))
            }
            _ if names.is_empty() => bail!("it holds no map layer."),
            _ => Ok(names),
        }
    }
}

/// The table of a format that types its values. Each column comes with whether it held a fraction as a number.
pub(super) fn attribute_table(file: &str, rows: usize, columns: Vec<(Column, bool)>, reading: &Reading) -> Table {
    let mut columns: Vec<Column> =
        columns.into_iter().map(|(column, is_typed)| if is_typed { column.typed() } else { column }).collect();
    settle_numbers(&mut columns, reading, true);
    Table {
        file: file.to_owned(),
        columns: columns.into_iter().map(Arc::new).collect(),
        lines: (1..=rows as u32).collect(),
        ..Table::default()
    }
}

/// A layer holds one kind of shape.
#[derive(Clone, Copy)]
pub enum Shapes<'a> {
    Areas(&'a [MultiPolygon]),
    /// Every part has at least two points.
    Lines(&'a [MultiLineString]),
}

impl Shapes<'_> {
    pub(super) fn geometries(self) -> Vec<Geometry> {
        match self {
            Self::Areas(areas) => areas.iter().map(|area| area.orient(Direction::Default).into()).collect(),
            Self::Lines(lines) => lines.iter().cloned().map(Geometry::from).collect(),
        }
    }
}

/// Shapes with a row of results each.
pub struct Features<'a> {
    pub shapes: Shapes<'a>,
    pub sheet: &'a Sheet,
    /// Degrees on WGS 84, or else plain metres.
    pub is_on_earth: bool,
}
