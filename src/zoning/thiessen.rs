//! Zones that are given as points: each gets the ground that is nearer to it than to any other.

use geo::{ConvexHull, Coord, LineString, MultiPoint, Polygon, Vector2DOps};
use rayon::prelude::*;
use rstar::RTree;

use crate::math::statistics::{quantile, sorted_finite};

/// A cell for each of at least two different points, in their order. Together they cover the points' hull, with a margin.
///
/// `geo` has Voronoi cells too, but not in the points' order, and none for points on a line.
pub fn cells(points: &[Coord], are_degrees: bool) -> Vec<Polygon> {
    let squeeze = if are_degrees { points[0].y.to_radians().cos() } else { 1.0 };
    let flat: Vec<Coord> =
        points.iter().map(|point| Coord { x: squeeze * (point.x - points[0].x), y: point.y - points[0].y }).collect();
    let tree = RTree::bulk_load(flat.iter().map(|point| [point.x, point.y]).collect());
    let others = |point: Coord| tree.nearest_neighbor_iter([point.x, point.y]).skip(1).map(|other| Coord::from(*other));
    let gaps = flat.iter().filter_map(|point| Some((others(*point).next()? - *point).magnitude()));
    let margin = quantile(&sorted_finite(gaps), 0.5) / 2.0;
    let around = (0..8)
        .map(|eighth| (f64::from(eighth) + 0.5) * std::f64::consts::FRAC_PI_4)
        .map(|angle| Coord::from(angle.sin_cos()) * margin);
    let mut hull =
        MultiPoint::from_iter(flat.iter().flat_map(|point| around.clone().map(move |offset| *point + offset)))
            .convex_hull()
            .into_inner()
            .0
            .0;
    hull.pop();

    let cell = |point: &Coord| {
        let mut corners = hull.clone();
        for other in others(*point) {
            let reach = corners.iter().map(|corner| (*corner - *point).magnitude()).fold(0.0, f64::max);
            if (other - *point).magnitude() > 2.0 * reach {
                break;
            }
            corners = nearer_part(&corners, *point, other);
        }
        let placed = corners.into_iter().map(|corner| points[0] + Coord { x: corner.x / squeeze, y: corner.y });
        Polygon::new(LineString::from_iter(placed), Vec::new())
    };
    flat.par_iter().map(cell).collect()
}

/// Of a convex ring, the part that is nearer to `own` than to `other`.
fn nearer_part(corners: &[Coord], own: Coord, other: Coord) -> Vec<Coord> {
    let (middle, across) = ((own + other) / 2.0, other - own);
    // A corner on the line is kept as it is, so that four cells can meet in one point.
    let beyond = |corner: Coord| {
        Some((corner - middle).dot_product(across))
            .filter(|by| by.abs() > 1e-9 * across.magnitude_squared())
            .unwrap_or(0.0)
    };
    let mut kept = Vec::new();
    for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        kept.extend((beyond(from) <= 0.0).then_some(from));
        kept.extend(
            (beyond(from) * beyond(to) < 0.0)
                .then(|| from + (to - from) * (beyond(from) / (beyond(from) - beyond(to)))),
        );
    }
    kept
}

#[cfg(test)]
mod tests {
    use geo::{Area, Contains};

    use super::*;

    #[test]
    fn each_point_is_in_its_own_cell_also_on_a_grid_or_a_line() {
        let grid =
            Vec::from_iter((0..9).map(|index| Coord { x: f64::from(index % 3), y: f64::from(index / 3) } * 100.0));
        for points in [&grid[..], &grid[..3]] {
            let cells = cells(points, false);
            assert!(
                cells
                    .iter()
                    .enumerate()
                    .all(|(own, cell)| (0..points.len()).all(|point| cell.contains(&points[point]) == (point == own)))
            );
        }
        assert!((cells(&grid, false)[4].unsigned_area() - 10_000.0).abs() < 1e-6);
    }
}
