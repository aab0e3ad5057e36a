//! Diagonal lines across a zone, as segments in longitude and latitude.

use geo::{BoundingRect, Coord, CoordsIter, LineString, LinesIter};

use crate::index::ZoneIndex;
use crate::zoning::Zones;

/// Across the whole zoning, for one with few zones. With many there are more, so that each zone gets some.
const LEAST_LINES: f64 = 110.0;

pub struct Hatching<'a> {
    zones: &'a Zones,
    /// What a degree of longitude is in degrees of latitude.
    squeeze: f64,
    spacing: f64,
}

impl<'a> Hatching<'a> {
    pub fn new(zones: &'a Zones) -> Self {
        let corners: LineString = zones
            .zones
            .iter()
            .filter_map(|zone| zone.outline.bounding_rect())
            .flat_map(|bounds| bounds.coords_iter().collect::<Vec<_>>())
            .collect();
        let (squeeze, size) = corners.bounding_rect().map_or((1.0, 1.0), |bounds| {
            let squeeze = bounds.center().y.to_radians().cos();
            (squeeze, bounds.width() * squeeze + bounds.height())
        });
        Self { zones, squeeze, spacing: size / LEAST_LINES.max(6.0 * (zones.len() as f64).sqrt()) }
    }

    /// Every line, from the `first`, of each `step`: so several colours can take turns.
    pub fn lines(&self, zone: ZoneIndex, first: usize, step: usize) -> Vec<[Coord; 2]> {
        let level = |point: Coord| (point.x * self.squeeze - point.y) / self.spacing;
        let mut crossings = Vec::new();
        for edge in self.zones.zones[zone].outline.lines_iter() {
            let (from, to) = (level(edge.start), level(edge.end));
            let lines = (from.min(to).ceil() as i64..from.max(to).ceil() as i64)
                .filter(|line| line.rem_euclid(step as i64) == first as i64);
            crossings
                .extend(lines.map(|line| (line, edge.start + edge.delta() * ((line as f64 - from) / (to - from)))));
        }
        crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.x.total_cmp(&b.1.x)));
        crossings.chunks_exact(2).map(|ends| [ends[0].1, ends[1].1]).collect()
    }
}
