//! The stretches of one zone's outline that run along, or inside, another zone without sharing its vertices.
//!
//! A stretch is *near* when it faces a segment of the other outline and is within the tolerance at both of its ends,
//! as if the outlines had been snapped together. Nothing is added round corners, and a wedge that opens from a shared
//! vertex is not a border. That is what keeps clean zonings exact.

use std::sync::OnceLock;

use geo::{Coord, Vector2DOps};
use rstar::primitives::{GeomWithData, Line};
use rstar::{AABB, Envelope, RTree};

use super::zones::Ring;

/// Closer than this, two outlines differ only by rounding.
pub const TOUCHING_M: f64 = 1e-6;
/// A gap that opens from a shared vertex faster than one in fifty is a wedge between two zones' corners.
const WEDGE_SLOPE: f64 = 0.02;
/// Segments face each other if they run in opposite directions to within 60°.
const FACING_COSINE: f64 = -0.5;

/// A segment, and whether it is loose: not drawn vertex for vertex in another ring too.
type Segment = GeomWithData<Line<[f64; 2]>, bool>;

pub struct Outline<'a> {
    pub rings: &'a [Ring],
    /// For each segment of each ring.
    pub lengths_m: Vec<Vec<f64>>,
    pub is_loose: Vec<Vec<bool>>,
    pub bounds: AABB<[f64; 2]>,
    metres_per_unit: Coord,
    tree: OnceLock<RTree<Segment>>,
}

/// A part of one segment.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub lon_lat: [Coord; 2],
    pub length_m: f64,
    /// How far the other outline is at each end: above 0 across a gap, below 0 in an overlap.
    /// `None` where the stretch lies deep inside the other zone.
    pub offsets_m: Option<[f64; 2]>,
    metres: [Coord; 2],
}

impl Stretch {
    /// The offset that is furthest from 0.
    pub fn widest_m(&self) -> f64 {
        self.offsets_m.map_or(f64::NEG_INFINITY, |[start, end]| if start.abs() > end.abs() { start } else { end })
    }

    fn touches_at(&self, end: usize) -> bool {
        self.offsets_m.is_some_and(|offsets| offsets[end].abs() < TOUCHING_M)
    }
}

/// A part of a segment, as fractions of its length.
#[derive(Clone, Copy)]
struct Span {
    from: f64,
    to: f64,
    offsets_m: Option<[f64; 2]>,
}

impl<'a> Outline<'a> {
    /// `aspect` is the ground length of a unit of x over that of a unit of y.
    pub fn new(rings: &'a [Ring], lengths_m: Vec<Vec<f64>>, aspect: f64) -> Self {
        let steps = rings.iter().flat_map(|ring| ring.in_file.windows(2)).map(|ends| ends[1] - ends[0]);
        let units: f64 = steps.map(|step| (step.x * aspect).hypot(step.y)).sum();
        let scale = lengths_m.iter().flatten().sum::<f64>() / units;
        let corners = rings.iter().flat_map(|ring| &ring.in_file).map(|point| AABB::from_point((*point).into()));
        Self {
            rings,
            is_loose: lengths_m.iter().map(|ring| vec![true; ring.len()]).collect(),
            lengths_m,
            bounds: corners.fold(AABB::new_empty(), |all, corner| all.merged(&corner)),
            metres_per_unit: Coord { x: scale * aspect, y: scale },
            tree: OnceLock::new(),
        }
    }

    pub fn widened(&self, bounds: AABB<[f64; 2]>, by_m: f64) -> AABB<[f64; 2]> {
        let margin = Coord { x: by_m / self.metres_per_unit.x, y: by_m / self.metres_per_unit.y };
        AABB::from_corners((Coord::from(bounds.lower()) - margin).into(), (Coord::from(bounds.upper()) + margin).into())
    }

    /// The stretches of this outline's loose segments that are near `other` or inside it.
    pub fn stretches_along(&self, other: &Self, tolerance_m: f64) -> Vec<Stretch> {
        let reach = self.widened(other.bounds, tolerance_m);
        let mut found = Vec::new();
        for (index, ring) in self.rings.iter().enumerate() {
            let mut along_ring = Vec::new();
            // Whether the ring is inside `other`. It cannot change while no segment of `other` is close.
            let mut known_inside = None;
            for (segment, ends) in ring.in_file.windows(2).enumerate() {
                let bounds = AABB::from_corners(ends[0].into(), ends[1].into());
                if !self.is_loose[index][segment] || !reach.intersects(&bounds) {
                    known_inside = None;
                    continue;
                }
                let close: Vec<&Segment> =
                    other.tree().locate_in_envelope_intersecting(self.widened(bounds, tolerance_m)).collect();
                let spans = if close.is_empty() {
                    let is_inside = *known_inside.get_or_insert_with(|| other.contains(ends[0]));
                    Vec::from_iter(is_inside.then_some(Span { from: 0.0, to: 1.0, offsets_m: None }))
                } else {
                    known_inside = None;
                    self.spans([ends[0], ends[1]], &close, other, tolerance_m)
                };
                let between =
                    |ends: &[Coord], span: &Span| [span.from, span.to].map(|t| ends[0] + (ends[1] - ends[0]) * t);
                along_ring.extend(spans.iter().map(|span| Stretch {
                    lon_lat: between(&ring.lon_lat[segment..], span),
                    length_m: self.lengths_m[index][segment] * (span.to - span.from),
                    offsets_m: span.offsets_m,
                    metres: between(ends, span).map(|point| self.metres(point)),
                }));
            }
            found.extend(without_wedges(along_ring, tolerance_m));
        }
        found
    }

    fn spans(&self, ends: [Coord; 2], close: &[&Segment], other: &Self, tolerance_m: f64) -> Vec<Span> {
        let step = self.metres(ends[1] - ends[0]);
        let length = step.magnitude();
        let heading = step / length;
        // x runs along the segment from 0 to 1, and y is metres to its right, outside the zone.
        let local = |point: [f64; 2]| {
            let away = self.metres(Coord::from(point) - ends[0]);
            Coord { x: away.dot_product(heading) / length, y: away.wedge_product(heading) }
        };
        let (mut near, mut cuts) = (Vec::new(), vec![0.0, 1.0]);
        for segment in close {
            let (start, end) = (local(segment.geom().from), local(segment.geom().to));
            if start.y * end.y <= 0.0 && start.y != end.y {
                cuts.push((start.x + (end.x - start.x) * start.y / (start.y - end.y)).clamp(0.0, 1.0));
            }
            let run = (end.x - start.x) * length;
            let is_facing = run < FACING_COSINE * run.hypot(end.y - start.y);
            let (from, to) = (end.x.max(0.0), start.x.min(1.0));
            if segment.data && is_facing && (to - from) * length > TOUCHING_M {
                let offsets_m = [from, to].map(|x| start.y + (end.y - start.y) * (x - start.x) / (end.x - start.x));
                if offsets_m.iter().all(|offset| offset.abs() <= tolerance_m + TOUCHING_M) {
                    near.push(Span { from, to, offsets_m: Some(offsets_m) });
                    cuts.extend([from, to]);
                }
            }
        }
        cuts.sort_by(f64::total_cmp);
        let classify = |cut: &[f64]| {
            let (from, to, middle) = (cut[0], cut[1], (cut[0] + cut[1]) / 2.0);
            match near.iter().find(|span| span.from <= middle && middle <= span.to) {
                // A sliver's offsets stay those of its whole span, so that a crossing is not taken for a shared vertex.
                Some(span) => Some(Span { from, to, offsets_m: span.offsets_m }),
                None => {
                    other.contains(ends[0] + (ends[1] - ends[0]) * middle).then_some(Span { from, to, offsets_m: None })
                }
            }
        };
        cuts.windows(2).filter(|cut| (cut[1] - cut[0]) * length > TOUCHING_M).filter_map(classify).collect()
    }

    fn metres(&self, units: Coord) -> Coord {
        Coord { x: units.x * self.metres_per_unit.x, y: units.y * self.metres_per_unit.y }
    }

    /// By the winding number, which also holds where a zone's own pieces overlap.
    fn contains(&self, point: Coord) -> bool {
        let ray = AABB::from_corners(point.into(), [self.bounds.upper()[0].max(point.x), point.y]);
        let winding = |segment: &Segment| {
            let (from, to) = (Coord::from(segment.geom().from), Coord::from(segment.geom().to));
            let side = (to - from).wedge_product(point - from);
            i32::from(from.y <= point.y && point.y < to.y && side > 0.0)
                - i32::from(to.y <= point.y && point.y < from.y && side < 0.0)
        };
        self.tree().locate_in_envelope_intersecting(ray).map(winding).sum::<i32>() != 0
    }

    fn tree(&self) -> &RTree<Segment> {
        self.tree.get_or_init(|| {
            let segments =
                self.rings.iter().zip(&self.is_loose).flat_map(|(ring, loose)| ring.in_file.windows(2).zip(loose));
            RTree::bulk_load(
                segments.map(|(ends, loose)| Segment::new(Line::new(ends[0].into(), ends[1].into()), *loose)).collect(),
            )
        })
    }
}

fn without_wedges(mut stretches: Vec<Stretch>, tolerance_m: f64) -> Vec<Stretch> {
    let continues =
        |a: &Stretch, b: &Stretch| !a.touches_at(1) && (b.metres[0] - a.metres[1]).magnitude() <= tolerance_m;
    // A run may pass the ring's first vertex, so start where one ends.
    if let Some(last) = stretches.windows(2).position(|pair| !continues(&pair[0], &pair[1])) {
        stretches.rotate_left(last + 1);
    }
    let is_wedge = |run: &[Stretch]| {
        let (Some(first), Some(last)) = (run.first(), run.last()) else { return false };
        let opening_m = match (first.touches_at(0), last.touches_at(1)) {
            (true, false) => last.widest_m(),
            (false, true) => first.widest_m(),
            _ => return false,
        };
        opening_m > WEDGE_SLOPE * run.iter().map(|stretch| stretch.length_m).sum::<f64>()
    };
    stretches.chunk_by(continues).filter(|run| !is_wedge(run)).flatten().copied().collect()
}
