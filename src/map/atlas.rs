//! A zoning made ready to draw: in Web Mercator, at several levels of detail, and cut into triangles.
//!
//! *World* coordinates run from 0 to 1 eastward and southward over the whole map, as tiles do.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use geo::{
    Area, BoundingRect, Centroid, Contains, Coord, Distance, Euclidean, InteriorPoint, LineString, MapCoords,
    MultiLineString, MultiPolygon, Point, Polygon, Rect, Simplify, TriangulateEarcut,
};
use rayon::prelude::*;

use super::overlay::Overlay;
use crate::error::{Error, Result};
use crate::index::ZoneIndex;
use crate::progress::Progress;
use crate::study::Study;
use crate::zoning::{Survey, Zones};

/// Each level is this much finer than the one before.
const LEVEL_STEP: f64 = 3.0;
const LEVELS: i32 = 6;
/// The coarsest level's tolerance, as a share of the zoning's size.
const COARSEST: f64 = 1.0 / 800.0;
/// How far a simplified outline may stray on screen or paper, in pixels.
const STRAY_PX: f64 = 0.6;
const LAST_LATITUDE: f64 = 85.0;

pub struct Atlas {
    pub bounds: Rect,
    pub zones: Vec<Plot>,
    /// The zones, largest first: the order to draw them in, and to label them in.
    pub by_size: Vec<ZoneIndex>,
    levels: Vec<Level>,
    /// In drawing order.
    pub overlays: Vec<Overlay>,
    /// Why some overlays are not among them.
    pub faults: Vec<Error>,
}

pub struct Plot {
    pub bounds: Rect,
    pub centroid: Coord,
    /// A point inside the largest part.
    pub anchor: Coord,
    pub area: f64,
}

pub struct Level {
    tolerance: f64,
    pub patches: Vec<Patch>,
    borders: BTreeMap<(ZoneIndex, ZoneIndex), Vec<Vec<Coord>>>,
}

/// One zone at one level of detail.
#[derive(Default)]
pub struct Patch {
    /// The rings end to end, each without its closing point.
    pub points: Vec<Coord>,
    ring_ends: Vec<usize>,
    pub triangles: Vec<u32>,
}

/// Where a line on the map runs.
#[derive(Clone, Debug, PartialEq)]
pub enum Course {
    /// Along the border of two zones, or between their centroids if they are linked but do not touch.
    Border(ZoneIndex, ZoneIndex),
    /// From centroid to centroid.
    Link(ZoneIndex, ZoneIndex),
    /// Segments in longitude and latitude.
    Segments(Arc<[[Coord; 2]]>),
}

impl Course {
    pub fn zones(&self) -> Option<[ZoneIndex; 2]> {
        if let Self::Border(a, b) | Self::Link(a, b) = self { Some([*a, *b]) } else { None }
    }

    /// In longitude and latitude, in full detail.
    pub fn on_the_ground(&self, zones: &Zones, survey: &Survey) -> MultiLineString {
        match self {
            Self::Border(a, b)
                if let Some(path) = survey.paths.get(&(*a.min(b), *a.max(b))).filter(|path| !path.is_empty()) =>
            {
                chained(path)
            }
            Self::Border(a, b) | Self::Link(a, b) => chained(&[[*a, *b].map(|zone| zones.zones[zone].centroid)]),
            Self::Segments(segments) => chained(segments),
        }
    }
}

pub fn world_of(lon_lat: Coord) -> Coord {
    Coord {
        x: 0.5 + lon_lat.x / 360.0,
        y: 0.5 - lon_lat.y.clamp(-LAST_LATITUDE, LAST_LATITUDE).to_radians().tan().asinh() / TAU,
    }
}

pub fn lon_lat_of(world: Coord) -> Coord {
    Coord { x: 360.0 * (world.x - 0.5), y: (PI - TAU * world.y).sinh().atan().to_degrees() }
}

impl Atlas {
    /// With the study's overlays.
    pub fn of(study: &Study, progress: &Progress) -> Result<Self> {
        let mut atlas = Self::new(&study.data.zones, &study.data.survey, progress)?;
        for (name, spec) in &study.file.overlays {
            match study.read_overlay(spec, progress) {
                Ok(shapes) => atlas.overlays.push(Overlay::new(name, spec.kind, shapes, atlas.bounds)),
                Err(fault) => atlas.faults.push(fault),
            }
        }
        atlas.overlays.sort_by_key(|overlay| overlay.kind);
        progress.check().map(|()| atlas)
    }

    fn new(zones: &Zones, survey: &Survey, progress: &Progress) -> Result<Self> {
        progress.stage("Drawing the map");
        let shapes: Vec<MultiPolygon> = zones.zones.par_iter().map(|zone| zone.outline.map_coords(world_of)).collect();
        let plots: Vec<Plot> =
            shapes.par_iter().zip(&zones.zones).map(|(shape, zone)| plot(shape, world_of(zone.centroid))).collect();
        let corners: LineString = plots.iter().flat_map(|plot| [plot.bounds.min(), plot.bounds.max()]).collect();
        let bounds = corners.bounding_rect().unwrap_or(Rect::new((0.0, 0.0), (1.0, 1.0)));
        let borders: Vec<_> =
            survey.paths.iter().map(|(pair, path)| (*pair, chained(path).map_coords(world_of))).collect();
        let vertices: usize = shapes.iter().map(geo::CoordsIter::coords_count).sum();

        let (mut levels, mut is_last) = (Vec::new(), false);
        for level in 0..=LEVELS {
            progress.check()?;
            let tolerance = if is_last || level == LEVELS {
                0.0
            } else {
                bounds.width().max(bounds.height()) * COARSEST / LEVEL_STEP.powi(level)
            };
            let patches: Vec<Patch> = shapes.par_iter().map(|shape| Patch::new(shape, tolerance)).collect();
            let simplified = |lines: &MultiLineString| lines.iter().map(|line| line.simplify(tolerance).0).collect();
            // Once little is saved, the next level is the zoning itself.
            is_last = 2 * patches.iter().map(|patch| patch.points.len()).sum::<usize>() > vertices;
            levels.push(Level {
                tolerance,
                patches,
                borders: borders.par_iter().map(|(pair, lines)| (*pair, simplified(lines))).collect(),
            });
            if tolerance == 0.0 {
                break;
            }
        }
        let mut by_size: Vec<ZoneIndex> = ZoneIndex::all(plots.len()).collect();
        by_size.sort_by(|a, b| plots[*b].area.total_cmp(&plots[*a].area));
        Ok(Self { bounds, zones: plots, by_size, levels, overlays: Vec::new(), faults: Vec::new() })
    }

    /// The coarsest level that looks right at this many pixels to a world unit.
    pub fn level(&self, pixels_per_world: f64) -> &Level {
        let fine_enough = self.levels.iter().position(|level| level.tolerance * pixels_per_world <= STRAY_PX);
        &self.levels[fine_enough.unwrap_or(self.levels.len() - 1)]
    }

    /// Calls `visit` with each unbroken run of a course.
    pub fn trace(&self, course: &Course, level: &Level, mut visit: impl FnMut(&[Coord])) {
        match course {
            Course::Border(a, b) if let Some(lines) = level.borders.get(&(*a.min(b), *a.max(b))) => {
                lines.iter().for_each(|line| visit(line))
            }
            Course::Border(a, b) | Course::Link(a, b) => visit(&[self.zones[*a].centroid, self.zones[*b].centroid]),
            Course::Segments(segments) => chained(segments).map_coords(world_of).iter().for_each(|line| visit(&line.0)),
        }
    }
}

fn plot(shape: &MultiPolygon, centroid: Coord) -> Plot {
    let largest = shape.iter().max_by(|a, b| a.unsigned_area().total_cmp(&b.unsigned_area()));
    Plot {
        bounds: shape.bounding_rect().unwrap_or(Rect::new(centroid, centroid)),
        centroid,
        anchor: largest.and_then(roomiest_point).unwrap_or(centroid),
        area: shape.unsigned_area(),
    }
}

/// The middle, unless that is outside or near the edge. Then it is the point of a grid that is furthest inside.
fn roomiest_point(polygon: &Polygon) -> Option<Coord> {
    const STEPS: usize = 12;
    let room = |point: &Point| {
        let to_edges =
            polygon.interiors().iter().chain([polygon.exterior()]).map(|ring| Euclidean.distance(point, ring));
        if polygon.contains(point) { to_edges.fold(f64::INFINITY, f64::min) } else { 0.0 }
    };
    let (middle, bounds) = (polygon.centroid()?, polygon.bounding_rect()?);
    if room(&middle) > 0.25 * polygon.unsigned_area().sqrt() {
        return Some(middle.0);
    }
    let share = |step: usize| (step as f64 + 0.5) / STEPS as f64;
    let grid = (0..STEPS * STEPS).map(|cell| {
        Point(
            bounds.min() + Coord { x: share(cell % STEPS) * bounds.width(), y: share(cell / STEPS) * bounds.height() },
        )
    });
    let candidates = grid.chain(polygon.interior_point()).chain([middle]).map(|point| (room(&point), point.0));
    candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
}

fn chained(segments: &[[Coord; 2]]) -> MultiLineString {
    let follows = |a: &[Coord; 2], b: &[Coord; 2]| (a[1] - b[0]).x.abs() + (a[1] - b[0]).y.abs() < 1e-9;
    segments
        .chunk_by(follows)
        .map(|run| std::iter::once(run[0][0]).chain(run.iter().map(|segment| segment[1])).collect::<LineString>())
        .collect()
}

impl Patch {
    pub(super) fn new(shape: &MultiPolygon, tolerance: f64) -> Self {
        let mut patch = Self::default();
        let is_visible = |ring: &&LineString| {
            ring.bounding_rect().is_some_and(|bounds| bounds.width().max(bounds.height()) >= tolerance)
        };
        let has_visible_part = shape.iter().any(|polygon| is_visible(&polygon.exterior()));
        for polygon in shape.iter().filter(|polygon| !has_visible_part || is_visible(&polygon.exterior())) {
            let polygon = Polygon::new(
                polygon.exterior().clone(),
                polygon.interiors().iter().filter(is_visible).cloned().collect(),
            );
            patch.add(&if tolerance > 0.0 { polygon.simplify(tolerance) } else { polygon });
        }
        patch
    }

    fn add(&mut self, polygon: &Polygon) {
        // The triangulation's own vertices are matched back to ours, so that fills and outlines share their points.
        let (start, cut) = (self.points.len(), polygon.earcut_triangulation());
        let mut positions = Vec::with_capacity(cut.vertices.len());
        let rings = || std::iter::once(polygon.exterior()).chain(polygon.interiors());
        let keeps_closing_points = cut.vertices.len() == rings().map(|ring| ring.0.len()).sum::<usize>();
        for ring in rings() {
            let first = self.points.len();
            self.points.extend(&ring.0[..ring.0.len().saturating_sub(1)]);
            self.ring_ends.push(self.points.len());
            positions.extend((first..self.points.len()).chain(keeps_closing_points.then_some(first)));
        }
        self.triangles
            .extend(cut.triangle_indices.iter().map(|corner| positions.get(*corner).copied().unwrap_or(start) as u32));
    }

    pub fn rings(&self) -> impl Iterator<Item = &[Coord]> {
        let starts = std::iter::once(0).chain(self.ring_ends.iter().copied());
        starts.zip(&self.ring_ends).map(|(start, end)| &self.points[start..*end])
    }
}

#[cfg(test)]
mod tests {
    use geo::Triangle;

    use super::*;

    #[test]
    fn triangles_cover_a_concave_holed_multipart_zone_exactly() {
        let outside = LineString::from(vec![(0., 0.), (10., 0.), (10., 10.), (5., 4.), (0., 10.)]);
        let hole = Rect::new((1., 1.), (3., 3.)).to_polygon().exterior().clone();
        let shape = MultiPolygon(vec![Polygon::new(outside, vec![hole]), Rect::new((20., 0.), (22., 1.)).to_polygon()]);
        let patch = Patch::new(&shape, 0.0);
        let area = |corners: &[u32]| {
            Triangle::from([0, 1, 2].map(|corner| patch.points[corners[corner] as usize])).unsigned_area()
        };
        assert_eq!(patch.triangles.chunks(3).map(area).sum::<f64>(), shape.unsigned_area());
        assert_eq!(patch.rings().map(<[Coord]>::len).collect::<Vec<_>>(), [5, 4, 4]);
    }
}
