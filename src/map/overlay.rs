//! The user's roads, rail, water and places, made ready to draw.

use geo::{BoundingRect, Coord, MapCoords, MultiPolygon, Rect, Simplify};

use super::atlas::{Patch, world_of};
use super::palette::{INK, Rgb, WHITE};
use crate::study::OverlayKind;
use crate::study::data::overlays::OverlayShapes;

pub const WATER: Rgb = Rgb([0xa8, 0xd0, 0xe8]);

/// Detail below this share of the zoning's size is dropped.
const FINEST: f64 = 1.0 / 40_000.0;

/// In world coordinates.
pub struct Overlay {
    pub name: String,
    pub kind: OverlayKind,
    pub areas: Patch,
    pub lines: Vec<(Rect, Vec<Coord>)>,
    pub places: Vec<(Coord, String)>,
    /// Every layer of its file.
    pub layers: Vec<String>,
}

impl Overlay {
    pub(super) fn new(name: &str, kind: OverlayKind, shapes: OverlayShapes, zoning: Rect) -> Self {
        let tolerance = FINEST * zoning.width().max(zoning.height());
        let lines = shapes.lines.iter().map(|line| line.map_coords(world_of).simplify(tolerance));
        Self {
            name: name.to_owned(),
            kind,
            areas: Patch::new(&MultiPolygon(shapes.areas).map_coords(world_of), tolerance),
            lines: lines.filter_map(|line| Some((line.bounding_rect()?, line.0))).collect(),
            places: shapes.places.into_iter().map(|(at, name)| (world_of(at), name)).collect(),
            layers: shapes.layers,
        }
    }
}

/// The strokes of a line, each with its width, from below. A casing keeps it visible on pale and on dark zones.
pub fn strokes(kind: OverlayKind) -> &'static [(Rgb, f32)] {
    match kind {
        OverlayKind::Water => &[(WHITE, 2.6), (Rgb([0x4a, 0x9b, 0xd1]), 1.6)],
        OverlayKind::Roads => &[(WHITE, 2.2), (Rgb([0x9c, 0x66, 0x44]), 1.1)],
        OverlayKind::Rail | OverlayKind::Places => &[(INK, 2.6), (WHITE, 1.0)],
    }
}
