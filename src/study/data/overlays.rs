//! Reads a layer of roads, rail, water or places onto the zoning.

use geo::{BoundingRect, Centroid, Coord, Intersects, LineString, MapCoords, MultiPolygon, Rect};

use super::guess;
use crate::error::{Result, bail, error};
use crate::io::files::Source;
use crate::io::formats::read_layer;
use crate::io::layer::{Layer, Wanted};
use crate::progress::Progress;
use crate::study::{OverlayKind, OverlaySpec, Study};
use crate::zoning::Projection;

/// In longitude and latitude, without what lies far from the zones.
#[derive(Default)]
pub struct OverlayShapes {
    pub areas: Vec<geo::Polygon>,
    pub lines: Vec<LineString>,
    /// Each with its name, which may be empty.
    pub places: Vec<(Coord, String)>,
    /// Every layer of the file, where it can hold several.
    pub layers: Vec<String>,
}

fn read(source: &Source, layer: Option<&str>, progress: &Progress) -> Result<Layer> {
    read_layer(source, layer.map_or(Wanted::First, Wanted::Named), &Default::default(), progress)
}

impl Study {
    /// By the file's name, or else by its shapes.
    pub fn guess_overlay_kind(&self, file: &str, progress: &Progress) -> Result<OverlayKind> {
        let source = self.folder.source(file);
        let (name, shapes) = (source.name().to_lowercase(), read(&source, None, progress)?.shapes);
        let says = |words: &[&str]| words.iter().any(|word| name.contains(word));
        Ok(match () {
            () if shapes.iter().all(|shape| shape.lines.is_empty() && shape.polygons.is_empty()) => OverlayKind::Places,
            () if says(&["rail", "metro", "tram", "subway", "train", "bahn"]) => OverlayKind::Rail,
            () if says(&["water", "river", "lake", "canal", "hydro"])
                || shapes.iter().all(|shape| shape.lines.is_empty()) =>
            {
                OverlayKind::Water
            }
            () => OverlayKind::Roads,
        })
    }

    pub fn read_overlay(&self, spec: &OverlaySpec, progress: &Progress) -> Result<OverlayShapes> {
        let (source, zones) = (self.folder.source(&spec.file), &self.data.zones);
        progress.stage(format!("Reading {}", source.name()));
        let layer = read(&source, spec.layer.as_deref(), progress)?;
        let vertices = layer.shapes.iter().flat_map(|shape| {
            let paths = shape.lines.iter().chain(shape.polygons.iter().map(|polygon| polygon.exterior()));
            shape.points.iter().chain(paths.flat_map(|path| &path.0)).filter(|point| (point.x + point.y).is_finite())
        });
        let extent = LineString::from_iter(vertices.copied())
            .bounding_rect()
            .ok_or_else(|| error!("{} holds no shapes.", source.name()))?;
        let crs = spec.crs.as_ref().or(layer.crs.as_ref()).filter(|_| zones.projection.is_on_earth());
        let own =
            crs.map(|crs| Projection::new(crs, extent)).transpose().map_err(|problem| problem.within(source.name()))?;
        let placed = |point: Coord| {
            let lon_lat = own.as_ref().unwrap_or(&zones.projection).lon_lat(point);
            lon_lat.filter(|point| (point.x + point.y).is_finite()).map(|point| zones.nearest_copy(point)).ok_or(())
        };
        let whole = MultiPolygon::from_iter(
            zones.zones.iter().flat_map(|zone| zone.outline.bounding_rect()).map(Rect::to_polygon),
        );
        let near = whole
            .bounding_rect()
            .map(|all| Rect::new(all.min() - (all.max() - all.min()), all.max() + (all.max() - all.min())));
        let is_near = |bounds: Option<Rect>| bounds.zip(near).is_some_and(|(bounds, near)| bounds.intersects(&near));

        let names = spec.label.clone().or_else(|| guess::name_column(&layer.table));
        let names = names.map(|name| layer.table.column(&name)).transpose()?;
        let mut found = OverlayShapes { layers: layer.layers.clone(), ..OverlayShapes::default() };
        for (row, shape) in layer.shapes.iter().enumerate() {
            progress.check()?;
            let areas = shape
                .polygons
                .iter()
                .filter_map(|area| area.try_map_coords(placed).ok())
                .filter(|area| is_near(area.bounding_rect()));
            let mut points: Vec<Coord> = shape.points.iter().filter_map(|point| placed(*point).ok()).collect();
            match spec.kind {
                OverlayKind::Water => found.areas.extend(areas),
                OverlayKind::Places => points.extend(MultiPolygon::from_iter(areas).centroid().map(|middle| middle.0)),
                OverlayKind::Roads | OverlayKind::Rail => found.lines.extend(areas.map(|area| area.into_inner().0)),
            }
            found.lines.extend(
                shape
                    .lines
                    .iter()
                    .filter_map(|line| line.try_map_coords(placed).ok())
                    .filter(|line| is_near(line.bounding_rect())),
            );
            let name = names.map_or("", |names| names.cell(row));
            let points = points.into_iter().filter(|point| is_near(Some(Rect::new(*point, *point))));
            found.places.extend(points.map(|point| (point, name.chars().take(40).collect())));
        }
        if found.areas.is_empty() && found.lines.is_empty() && found.places.is_empty() {
            bail!(
                "nothing in {} lies near the zones. Check that it is of this region, and that it names its projection.",
                source.name()
            );
        }
        Ok(found)
    }
}
