//! Lengths on the ground: geodesics on the WGS 84 ellipsoid, or straight lines on a plane.

use geo::{Coord, Distance, Geodesic};

const EQUATOR_RADIUS_M: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_141_316e-3;
/// Up to here the chord formula is within 1e-8 of the geodesic, and about a hundred times faster.
const LONGEST_CHORD_M: f64 = 500_000.0;

/// A point, with what is needed to measure from it quickly.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    position_m: [f64; 3],
    up: [f64; 3],
    /// `None` on a plane.
    lon_lat: Option<Coord>,
}

impl Spot {
    pub fn on_earth(lon_lat: Coord) -> Self {
        let (sin_lon, cos_lon) = lon_lat.x.to_radians().sin_cos();
        let (sin_lat, cos_lat) = lon_lat.y.to_radians().sin_cos();
        let up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat];
        let radius = EQUATOR_RADIUS_M / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
        let position_m = [radius * up[0], radius * up[1], radius * (1.0 - ECCENTRICITY_SQUARED) * up[2]];
        Self { position_m, up, lon_lat: Some(lon_lat) }
    }

    pub fn on_plane(metres: Coord) -> Self {
        Self { position_m: [metres.x, metres.y, 0.0], up: [0.0, 0.0, 1.0], lon_lat: None }
    }

    pub fn position_m(&self) -> [f64; 3] {
        self.position_m
    }

    /// The arc over the chord, with the curvature that the turn of the vertical along it shows.
    #[inline]
    pub fn distance_m(&self, other: &Self) -> f64 {
        let (mut chord_squared, mut turn) = (0.0, 0.0);
        for axis in 0..3 {
            let step = self.position_m[axis] - other.position_m[axis];
            chord_squared += step * step;
            turn += step * (self.up[axis] - other.up[axis]);
        }
        if chord_squared > LONGEST_CHORD_M * LONGEST_CHORD_M
            && let (Some(from), Some(to)) = (self.lon_lat, other.lon_lat)
        {
            return Geodesic.distance(from.into(), to.into());
        }
        let sine_squared = turn * turn / (4.0 * chord_squared + f64::MIN_POSITIVE);
        chord_squared.sqrt()
            * (1.0 + sine_squared * (1.0 / 6.0 + sine_squared * (3.0 / 40.0 + sine_squared * 15.0 / 336.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chord_formula_matches_the_geodesic() {
        for latitude in [-70.0, -33.0, 0.0, 43.0, 80.0] {
            for (east, north) in [(0.001, 0.0), (0.0, 0.2), (3.0, 3.0), (0.0, -4.4), (4.4, 0.0), (40.0, 5.0)] {
                let (from, to) = (Coord { x: 179.0, y: latitude }, Coord { x: 179.0 + east, y: latitude + north });
                let exact = Geodesic.distance(from.into(), to.into());
                let quick = Spot::on_earth(from).distance_m(&Spot::on_earth(to));
                assert!((quick / exact - 1.0).abs() < 1e-8, "{from:?} to {to:?}: {quick} against {exact}");
            }
        }
    }

    #[test]
    fn a_plane_has_no_curvature() {
        let origin = Spot::on_plane(Coord::zero());
        assert_eq!(origin.distance_m(&Spot::on_plane(Coord { x: 3e6, y: 4e6 })), 5e6);
        assert_eq!(origin.distance_m(&origin), 0.0);
    }
}
