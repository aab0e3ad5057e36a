//! Finds the zones that face each other across narrow water, or any other narrow gap in the zoning.

use std::collections::BTreeMap;

use geo::{Coord, LinesIter, Vector2DOps};
use rayon::prelude::*;

use super::{Border, Borders, Zones};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::statistics::{quantile, round_down, sorted_finite};
use crate::progress::Progress;

const METRES_PER_DEGREE: f64 = 111_195.0;
/// Across the widest gap.
const STEPS: usize = 25;
/// For the whole zoning.
const LOOKOUTS: usize = 100_000;

pub struct Crossings {
    pub widest_m: f64,
    /// Each with the length of shore along which the two zones face each other.
    pub links: Vec<Border>,
}

/// What one zone sees of another.
#[derive(Clone, Copy, Default)]
struct Sight {
    shore_m: f64,
    /// The area between them.
    water_m2: f64,
}

impl Crossings {
    /// Among zones that are not neighbours yet. Narrow is about a fifth of a typical zone's width.
    pub fn of(zones: &Zones, borders: &Borders, progress: &Progress) -> Result<Self> {
        let typical_m = 1000.0 * quantile(&sorted_finite(zones.zones.iter().map(|zone| zone.area_km2)), 0.5).sqrt();
        let widest_m = round_down((typical_m / 5.0).clamp(100.0, 1000.0));
        let look = |zone: usize| progress.check().map(|()| sights(zones, borders, ZoneIndex(zone), widest_m));
        let seen: Vec<_> = (0..zones.len()).into_par_iter().map(look).collect::<Result<_>>()?;
        let mut links = Vec::new();
        for a in ZoneIndex::all(zones.len()) {
            for (&b, there) in seen[a].iter().filter(|(b, _)| a < **b && borders.length_m(a, **b) == 0.0) {
                let Some(back) = seen[b].get(&a) else { continue };
                // Corners that only glimpse each other make no border.
                if there.shore_m.min(back.shore_m) >= there.water_m2 / there.shore_m {
                    links.push(Border { a, b, length_m: ((there.shore_m + back.shore_m) / 20.0).ceil() * 10.0 });
                }
            }
        }
        Ok(Self { widest_m, links })
    }
}

/// Looks straight out from points along a zone's outline, wherever no other zone adjoins it.
fn sights(zones: &Zones, borders: &Borders, zone: ZoneIndex, widest_m: f64) -> BTreeMap<ZoneIndex, Sight> {
    let (own, mut sights) = (&zones.zones[zone], BTreeMap::<_, Sight>::new());
    let east = METRES_PER_DEGREE * own.centroid.y.to_radians().cos();
    let metres = |degrees: Coord| Coord { x: degrees.x * east, y: degrees.y * METRES_PER_DEGREE };
    let outline_m: f64 = own.outline.lines_iter().map(|edge| metres(edge.delta()).magnitude()).sum();
    if borders.of(zone).iter().map(|(_, length_m)| length_m).sum::<f64>() > 0.98 * outline_m {
        return sights;
    }
    let (spacing_m, step_m) = (outline_m / (LOOKOUTS / zones.len()).clamp(60, 400) as f64, widest_m / STEPS as f64);
    let mut to_next_m = spacing_m / 2.0;
    for edge in own.outline.lines_iter() {
        let (along, length_m) = (metres(edge.delta()), metres(edge.delta()).magnitude());
        while to_next_m < length_m {
            let (lookout, across) = (edge.start + edge.delta() * (to_next_m / length_m), along.left() / length_m);
            let zone_at = |out_m: f64| {
                zones.zone_at(lookout + Coord { x: across.x / east, y: across.y / METRES_PER_DEGREE } * out_m)
            };
            let outward = if zone_at(0.5) == Some(zone.0) { -1.0 } else { 1.0 };
            let out_m = |step: usize| 1.0 + step as f64 * step_m;
            let landing = (0..=STEPS).find_map(|step| Some((step, zone_at(outward * out_m(step))?)));
            if let Some((step, other)) = landing.filter(|(step, other)| *step > 0 && *other != zone.0) {
                let sight = sights.entry(ZoneIndex(other)).or_default();
                (sight.shore_m, sight.water_m2) = (sight.shore_m + spacing_m, sight.water_m2 + spacing_m * out_m(step));
            }
            to_next_m += spacing_m;
        }
        to_next_m -= length_m;
    }
    sights
}

#[cfg(test)]
mod tests {
    use geo::Rect;

    use super::*;
    use crate::zoning::{PLAIN_METRES, Survey};

    #[test]
    fn zones_are_linked_straight_across_a_river_but_not_diagonally_or_across_a_sea() {
        // Two zones on each bank of a river 100 m wide, and one far out.
        let corners = [(0.0, 0.0), (2000.0, 0.0), (0.0, 2100.0), (2000.0, 2100.0), (0.0, 5000.0)];
        let square = |(x, y): (f64, f64)| vec![Rect::new((x, y), (x + 2000.0, y + 2000.0)).to_polygon().into()];
        let (ids, progress) = ((1..=5).map(|id| id.to_string()).collect(), Progress::default());
        let zones = Zones::new(ids, corners.map(square).into(), PLAIN_METRES, &progress).unwrap();
        let links =
            Crossings::of(&zones, &Survey::of(&zones, 1.0, &progress).unwrap().borders, &progress).unwrap().links;
        assert_eq!(Vec::from_iter(links.iter().map(|link| [link.a.0, link.b.0])), [[0, 2], [1, 3]]);
        assert!(links.iter().all(|link| (link.length_m - 2000.0).abs() < 50.0), "{:?}", links[0].length_m);
    }
}
