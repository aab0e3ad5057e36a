//! Making sound polygons out of rings as files store them.

use std::collections::HashSet;

use geo::coordinate_position::{CoordPos, coord_pos_relative_to_ring};
use geo::line_intersection::line_intersection;
use geo::winding_order::Winding;
use geo::{Area, BooleanOps, BoundingRect, Contains, Coord, Line, LineString, MultiPolygon, Polygon};

/// Gives each hole to the smallest ring that contains it, whatever the rings' order and direction.
pub fn polygons_from_rings(rings: Vec<LineString>) -> MultiPolygon {
    let mut rings: Vec<(f64, Polygon)> =
        rings.into_iter().map(|ring| Polygon::new(ring, Vec::new())).map(|ring| (ring.unsigned_area(), ring)).collect();
    rings.sort_by(|a, b| b.0.total_cmp(&a.0));
    let bounds: Vec<_> = rings.iter().map(|(_, ring)| ring.bounding_rect()).collect();
    let mut polygons: Vec<Polygon> = Vec::new();
    // For each ring so far, the polygon of which it is the outside; `None` for a hole.
    let mut outside_of: Vec<Option<usize>> = Vec::new();
    for (index, (_, ring)) in rings.iter().enumerate() {
        let encloses = |other: &usize| {
            bounds[*other].zip(bounds[index]).is_some_and(|(outer, inner)| outer.contains(&inner))
                && lies_inside(ring.exterior(), rings[*other].1.exterior())
        };
        match (0..index).rev().find(encloses).and_then(|parent| outside_of[parent]) {
            Some(polygon) => {
                polygons[polygon].interiors_push(ring.exterior().clone());
                outside_of.push(None);
            }
            None => {
                outside_of.push(Some(polygons.len()));
                polygons.push(ring.clone());
            }
        }
    }
    MultiPolygon(polygons)
}

/// A hole may touch its outer ring, so several of its vertices vote.
fn lies_inside(ring: &LineString, outer: &LineString) -> bool {
    let positions = ring.coords().step_by(ring.0.len() / 16 + 1).map(|point| coord_pos_relative_to_ring(*point, outer));
    let vote = |position| match position {
        CoordPos::Inside => 1,
        CoordPos::Outside => -1,
        CoordPos::OnBoundary => 0,
    };
    positions.map(vote).sum::<i32>() > 0
}

/// Drops repeated points and rings with no inside, and turns every ring so that the zone lies to its left.
pub(super) fn tidied(shape: MultiPolygon) -> MultiPolygon {
    let tidy = |mut ring: LineString, is_hole: bool| {
        ring.0.dedup();
        if is_hole {
            ring.make_cw_winding()
        } else {
            ring.make_ccw_winding()
        }
        (ring.0.len() >= 4).then_some(ring)
    };
    let polygons = shape.into_iter().filter_map(|polygon| {
        let (outside, holes) = polygon.into_inner();
        Some(Polygon::new(tidy(outside, false)?, holes.into_iter().filter_map(|hole| tidy(hole, true)).collect()))
    });
    MultiPolygon(polygons.collect())
}

pub(super) fn rings_of(shape: &MultiPolygon) -> impl Iterator<Item = &LineString> {
    shape.iter().flat_map(|polygon| std::iter::once(polygon.exterior()).chain(polygon.interiors()))
}

/// A place where a ring crosses or touches itself, as the index of a vertex next to it.
pub(super) fn self_contact(ring: &LineString) -> Option<usize> {
    let mut seen = HashSet::with_capacity(ring.0.len());
    let key = |point: &Coord| (point.x.to_bits(), point.y.to_bits());
    if let Some(repeat) = ring.0.iter().skip(1).position(|point| !seen.insert(key(point))) {
        return Some(repeat + 1);
    }
    let (west, east) = (|line: &Line| line.start.x.min(line.end.x), |line: &Line| line.start.x.max(line.end.x));
    let mut lines: Vec<(usize, Line)> = ring.lines().enumerate().collect();
    lines.sort_by(|a, b| west(&a.1).total_cmp(&west(&b.1)));
    for (position, (index, line)) in lines.iter().enumerate() {
        for (other_index, other) in lines[position + 1..].iter().take_while(|(_, other)| west(other) <= east(line)) {
            let are_neighbours = [1, lines.len() - 1].contains(&index.abs_diff(*other_index));
            if !are_neighbours && line_intersection(*line, *other).is_some() {
                return Some(*index);
            }
        }
    }
    None
}

/// The area that the polygons cover, as polygons whose rings cross nothing.
pub(super) fn merged(shape: &MultiPolygon) -> MultiPolygon {
    let sound: Vec<MultiPolygon> = shape.iter().map(|polygon| polygon.union(&MultiPolygon::empty())).collect();
    geo::unary_union(&sound)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(west: f64, south: f64, side: f64) -> LineString {
        geo::Rect::new((west, south), (west + side, south + side)).to_polygon().exterior().clone()
    }

    #[test]
    fn holes_find_their_ring_in_any_order() {
        let (big, hole, isle, other) =
            (square(0., 0., 10.), square(2., 2., 6.), square(4., 4., 1.), square(20., 0., 7.));
        let shape = polygons_from_rings(vec![hole, big, isle, other]);
        assert_eq!(shape.iter().map(|polygon| polygon.interiors().len()).collect::<Vec<_>>(), [1, 0, 0]);
        assert_eq!(shape.unsigned_area(), 100.0 - 36.0 + 1.0 + 49.0);
    }

    #[test]
    fn a_bow_tie_is_found_and_keeps_both_lobes() {
        let bow_tie = LineString::from(vec![(0., 0.), (2., 2.), (2., 0.), (0., 2.), (0., 0.)]);
        assert!(self_contact(&bow_tie).is_some() && self_contact(&square(0., 0., 1.)).is_none());
        let mended = merged(&Polygon::new(bow_tie, Vec::new()).into());
        assert!((mended.unsigned_area() - 2.0).abs() < 1e-6);
    }
}
