//! Measures every shared border of a zoning, and notes where its outlines do not meet cleanly.
//!
//! Segments that two zones draw vertex for vertex count exactly. The rest go through [`super::contact`], and the two
//! zones' views of their border are averaged.

use std::collections::BTreeMap;

use geo::Coord;
use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::borders::{Border, Borders};
use super::contact::{Outline, Stretch, TOUCHING_M};
use super::zones::{Zone, Zones};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::statistics::{quantile, round_down, sorted_finite};
use crate::progress::Progress;

/// Even a tolerance of 0 forgives the rounding of reprojected coordinates.
const LEAST_TOLERANCE_M: f64 = 1e-4;
/// Gaps and overlaps narrower than this are not worth showing.
const VISIBLE_FLAW_M: f64 = 0.05;

pub struct Survey {
    pub borders: Borders,
    /// Where each border runs, as segments in longitude and latitude, by pair with the lower zone first.
    pub paths: BTreeMap<(ZoneIndex, ZoneIndex), Vec<[Coord; 2]>>,
    pub flaws: Vec<Flaw>,
    /// A wider tolerance, where open gaps hide much of the border.
    pub suggested_snap_m: Option<f64>,
}

pub struct Flaw {
    pub kind: FlawKind,
    pub zones: Pair,
    pub path: Vec<[Coord; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlawKind {
    /// Within the tolerance, so counted as border.
    BridgedGap,
    /// Narrow, but wider than the tolerance, so not counted.
    OpenGap,
    Overlap,
}

type Pair = (usize, usize);

#[derive(Default)]
struct Shared {
    length_m: f64,
    path: Vec<[Coord; 2]>,
}

impl Survey {
    pub fn of(zones: &Zones, snap_m: f64, progress: &Progress) -> Result<Self> {
        let tolerance_m = snap_m.max(LEAST_TOLERANCE_M);
        let mut outlines: Vec<Outline> = zones.zones.par_iter().map(|zone| outline(zone, zones)).collect();
        let mut shared = identical_segments(&mut outlines);
        let mut flaws = Vec::new();
        for (pair, sides) in contacts(&outlines, tolerance_m, progress)? {
            let length = |side: &[Stretch]| side.iter().map(|stretch| stretch.length_m).sum::<f64>();
            let (one, other) = (length(&sides[0]), length(&sides[1]));
            // An enclave drawn on top of its host has no hole to run along.
            let length_m = if one.min(other) == 0.0 { one.max(other) } else { (one + other) / 2.0 };
            let longer = &sides[usize::from(other > one)];
            let extends_exactly =
                shared.contains_key(&pair) && longer.iter().all(|stretch| stretch.widest_m().abs() < TOUCHING_M);
            if length_m >= shortest_contact_m(tolerance_m) || extends_exactly {
                let border = shared.entry(pair).or_default();
                border.length_m += length_m;
                border.path.extend(longer.iter().map(|stretch| stretch.lon_lat));
                flaws.extend(flaw(FlawKind::BridgedGap, pair, longer, |offset| offset > VISIBLE_FLAW_M));
                flaws.extend(flaw(FlawKind::Overlap, pair, longer, |offset| offset < -VISIBLE_FLAW_M));
            }
        }

        let mut open_gaps = Vec::new();
        let widest_gap_m = widest_gap_m(zones);
        if widest_gap_m > tolerance_m {
            for (pair, [side, _]) in contacts(&outlines, widest_gap_m, progress)? {
                let gaps = || side.iter().filter(|stretch| stretch.widest_m() > tolerance_m);
                if gaps().map(|stretch| stretch.length_m).sum::<f64>() > shortest_contact_m(widest_gap_m) {
                    open_gaps.extend(gaps().map(|stretch| (stretch.widest_m(), stretch.length_m)));
                    flaws.extend(flaw(FlawKind::OpenGap, pair, &side, |offset| offset > tolerance_m));
                }
            }
        }
        Ok(Self {
            borders: Borders::new(
                zones.len(),
                shared.iter().map(|(&(a, b), border)| Border {
                    a: ZoneIndex(a),
                    b: ZoneIndex(b),
                    length_m: border.length_m,
                }),
            ),
            suggested_snap_m: suggested_snap_m(open_gaps, shared.values().map(|border| border.length_m).sum()),
            paths: shared.into_iter().map(|((a, b), border)| ((ZoneIndex(a), ZoneIndex(b)), border.path)).collect(),
            flaws,
        })
    }
}

fn outline<'a>(zone: &'a Zone, zones: &Zones) -> Outline<'a> {
    let lengths_m = zone.drawn.iter().map(|ring| {
        let spots: Vec<_> = ring.lon_lat.iter().map(|point| zones.projection.spot(*point)).collect();
        spots.windows(2).map(|ends| ends[0].distance_m(&ends[1])).collect()
    });
    let aspect = if zones.projection.is_geographic() { zone.centroid.y.to_radians().cos() } else { 1.0 };
    Outline::new(&zone.drawn, lengths_m.collect(), aspect)
}

/// Sums the segments that two zones both draw, and marks them as no longer loose.
fn identical_segments(outlines: &mut [Outline]) -> BTreeMap<Pair, Shared> {
    // Adding 0 turns −0 into 0.
    let bits = |point: Coord| [(point.x + 0.0).to_bits(), (point.y + 0.0).to_bits()];
    let mut segments = Vec::new();
    for (zone, outline) in outlines.iter().enumerate() {
        for (ring, points) in outline.rings.iter().enumerate() {
            for (segment, ends) in points.in_file.windows(2).enumerate() {
                let (from, to) = (bits(ends[0]), bits(ends[1]));
                segments.push(([from.min(to), from.max(to)], [zone, ring, segment].map(|index| index as u32)));
            }
        }
    }
    segments.par_sort_unstable();
    let mut matches = Vec::new();
    for same in segments.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
        let mut earlier: Vec<usize> = Vec::new();
        for (_, place) in same {
            let [zone, ring, segment] = place.map(|index| index as usize);
            outlines[zone].is_loose[ring][segment] = false;
            if earlier.last() != Some(&zone) {
                matches.extend(earlier.iter().map(|other| ((*other, zone), ring, segment)));
                earlier.push(zone);
            }
        }
    }
    // In the order of the ring, so that a path's segments follow one another.
    matches.par_sort_unstable();
    let border = |same: &[(Pair, usize, usize)]| {
        let (pair, outline) = (same[0].0, &outlines[same[0].0.1]);
        let path = same
            .iter()
            .map(|(_, ring, segment)| [0, 1].map(|end| outline.rings[*ring].lon_lat[segment + end]))
            .collect();
        (
            pair,
            Shared { length_m: same.iter().map(|(_, ring, segment)| outline.lengths_m[*ring][*segment]).sum(), path },
        )
    };
    matches.chunk_by(|a, b| a.0 == b.0).map(border).collect()
}

/// For each pair that has any, the stretches of the first zone along the second, and of the second along the first.
fn contacts(outlines: &[Outline], tolerance_m: f64, progress: &Progress) -> Result<Vec<(Pair, [Vec<Stretch>; 2])>> {
    let boxed = |(zone, outline): (usize, &Outline)| GeomWithData::new(Rectangle::from_aabb(outline.bounds), zone);
    let boxes = RTree::bulk_load(outlines.iter().enumerate().map(boxed).collect());
    let of_zone = |(a, outline): (usize, &Outline)| {
        progress.check()?;
        let close = boxes.locate_in_envelope_intersecting(outline.widened(outline.bounds, tolerance_m));
        let sides = |b: usize| {
            [outline.stretches_along(&outlines[b], tolerance_m), outlines[b].stretches_along(outline, tolerance_m)]
        };
        let found = close.filter(|other| other.data > a).map(|other| ((a, other.data), sides(other.data)));
        Ok(found.filter(|(_, sides)| sides.iter().any(|side| !side.is_empty())).collect::<Vec<_>>())
    };
    Ok(outlines.par_iter().enumerate().map(of_zone).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// Shorter contacts are corners that were drawn a little off.
fn shortest_contact_m(tolerance_m: f64) -> f64 {
    (2.0 * tolerance_m).max((4.0 * tolerance_m).min(4.0)).max(0.01)
}

/// A gap much wider than a slip of the hand, for zones of this size, is a river or a road.
fn widest_gap_m(zones: &Zones) -> f64 {
    let typical_side_m = 1000.0 * quantile(&sorted_finite(zones.zones.iter().map(|zone| zone.area_km2)), 0.5).sqrt();
    round_down((0.04 * typical_side_m).min(100.0))
}

fn flaw(kind: FlawKind, zones: Pair, stretches: &[Stretch], applies: impl Fn(f64) -> bool) -> Option<Flaw> {
    let path: Vec<_> =
        stretches.iter().filter(|stretch| applies(stretch.widest_m())).map(|stretch| stretch.lon_lat).collect();
    (!path.is_empty()).then_some(Flaw { kind, zones, path })
}

/// A round tolerance that bridges nine tenths of the open gaps, if they amount to a twentieth of the border found.
fn suggested_snap_m(gaps: Vec<(f64, f64)>, border_m: f64) -> Option<f64> {
    let bridged_by =
        |tolerance_m: f64| gaps.iter().filter(|(width_m, _)| *width_m <= tolerance_m).map(|gap| gap.1).sum::<f64>();
    let open_m = bridged_by(f64::INFINITY);
    let mut tolerances = [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0].into_iter();
    tolerances.find(|tolerance_m| open_m > 0.05 * border_m && bridged_by(*tolerance_m) >= 0.9 * open_m)
}

#[cfg(test)]
mod tests;
