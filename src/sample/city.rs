//! The outlines of an invented coastal city.
//!
//! Zones are Voronoi cells, with further cells for the sea and the countryside that are thrown away. Every point is then
//! moved by one smooth random field, so borders meander and neighbours still share their vertices exactly.

use std::f64::consts::TAU;

use geo::{Coord, LineString, MultiPolygon, Polygon, Vector2DOps};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::simulate::rounded;

/// Each zone's name, and its seed in kilometres east and north of the old town.
pub const ZONES: [(&str, [f64; 2]); 26] = [
    ("Old Town", [0.0, 0.0]),
    ("Harbour", [-0.9, -0.5]),
    ("Market", [-0.5, 0.6]),
    ("Castle Hill", [0.5, 0.8]),
    ("Quayside", [1.0, -0.1]),
    ("Ropewalk", [-1.6, 0.3]),
    ("Station", [-1.3, 1.3]),
    ("Orchards", [-0.1, 1.7]),
    ("Promenade", [2.0, 0.4]),
    ("Lighthouse", [3.4, 0.1]),
    ("White Sands", [2.7, 1.5]),
    ("Belvedere", [1.4, 1.5]),
    ("College", [0.9, 2.6]),
    ("Cliffs", [2.3, 2.9]),
    ("North Heath", [0.2, 3.7]),
    ("Millbrook", [-1.0, 2.7]),
    ("Lakeside", [-2.5, 3.0]),
    ("Foundry", [-2.6, 1.3]),
    ("Docks", [-2.3, -0.7]),
    ("Brickfields", [-3.4, 0.1]),
    ("West Gate", [-4.2, 1.7]),
    ("Salt Marsh", [-3.0, -2.0]),
    ("Meadows", [-4.7, -1.0]),
    ("Airfield", [-4.1, -3.0]),
    ("South Shore", [-2.1, -3.3]),
    ("Dunes", [-0.6, -3.6]),
];
const SURROUNDINGS: [[f64; 2]; 22] = [
    [0.1, -1.1],
    [1.3, -1.1],
    [-1.2, -1.7],
    [-0.4, -2.3],
    [2.4, -0.8],
    [3.9, -1.1],
    [4.9, 0.3],
    [4.0, 1.5],
    [3.8, 3.0],
    [2.9, 4.2],
    [1.5, 4.6],
    [0.0, 5.2],
    [-1.6, 4.5],
    [-3.3, 4.5],
    [-4.6, 3.4],
    [-5.9, 1.6],
    [-6.2, -0.6],
    [-5.8, -2.7],
    [-4.3, -4.7],
    [-2.3, -4.8],
    [-0.3, -4.9],
    [1.1, -3.4],
];
const LIGHTHOUSE: usize = 9;
const LAKESIDE: usize = 16;
/// In the open Atlantic, so that nobody takes it for a real place.
const OLD_TOWN: Coord = Coord { x: -21.0, y: 43.5 };
const KM_PER_DEGREE: Coord = Coord { x: 80.9, y: 111.1 };
const VERTEX_SPACING_KM: f64 = 0.06;

/// In longitude and latitude.
pub fn outlines() -> Vec<MultiPolygon> {
    let seeds: Vec<Coord> = ZONES.iter().map(|(_, seed)| *seed).chain(SURROUNDINGS).map(Coord::from).collect();
    let mut random = ChaCha8Rng::seed_from_u64(26);
    let mut wave = |length_km: f64| {
        let [heading, push, phase] = [0; 3].map(|_| random.random_range(0.0..TAU));
        (direction(heading) * (TAU / length_km), direction(push) * (0.021 * length_km), phase)
    };
    let waves: Vec<(Coord, Coord, f64)> =
        [4.0, 3.1, 2.3, 1.7, 1.3, 1.0, 0.8, 0.62, 0.5, 0.4, 0.31, 0.24].map(&mut wave).into();
    let placed = |point: Coord| {
        let moved = waves.iter().fold(point, |point, (frequency, push, phase)| {
            point + *push * (frequency.dot_product(point) + phase).sin()
        });
        Coord {
            x: rounded(OLD_TOWN.x + moved.x / KM_PER_DEGREE.x, 6),
            y: rounded(OLD_TOWN.y + moved.y / KM_PER_DEGREE.y, 6),
        }
    };
    let ring = |corners: Vec<Coord>| subdivided(&corners).into_iter().map(placed).collect::<LineString>();
    let oval = |centre: [f64; 2], radius: f64| {
        ring(
            (0..9)
                .map(|step| direction(TAU * f64::from(step) / 9.0))
                .map(|at| Coord::from(centre) + Coord { x: 1.4 * at.x, y: at.y } * radius)
                .collect(),
        )
    };
    let outline = |zone: usize| {
        let lake = (zone == LAKESIDE).then(|| oval([-2.9, 3.3], 0.2));
        let islet = (zone == LIGHTHOUSE).then(|| Polygon::new(oval([4.65, -0.5], 0.19), Vec::new()));
        [Polygon::new(ring(cell(zone, &seeds)), lake.into_iter().collect())].into_iter().chain(islet).collect()
    };
    (0..ZONES.len()).map(outline).collect()
}

fn direction(angle: f64) -> Coord {
    Coord { x: angle.cos(), y: angle.sin() }
}

/// The corners of the region that is nearer to one seed than to any other, rounded so that neighbours agree on them.
fn cell(own: usize, seeds: &[Coord]) -> Vec<Coord> {
    let mut corners: Vec<Coord> = [[-9.0, -9.0], [9.0, -9.0], [9.0, 9.0], [-9.0, 9.0]].map(Coord::from).into();
    for other in seeds.iter().filter(|other| **other != seeds[own]) {
        let beyond = |point: Coord| (point - (seeds[own] + *other) / 2.0).dot_product(*other - seeds[own]);
        let clipped = |(from, to): (&Coord, &Coord)| {
            let (start, end) = (beyond(*from), beyond(*to));
            (start <= 0.0)
                .then_some(*from)
                .into_iter()
                .chain((start * end < 0.0).then(|| *from + (*to - *from) * (start / (start - end))))
        };
        corners = corners.iter().zip(corners.iter().cycle().skip(1)).flat_map(clipped).collect();
    }
    corners.iter().map(|corner| Coord { x: rounded(corner.x + 1e-9, 6), y: rounded(corner.y + 1e-9, 6) }).collect()
}

/// Each edge is divided from its western end, whichever way it is walked.
fn subdivided(corners: &[Coord]) -> Vec<Coord> {
    let edge = |(&from, &to): (&Coord, &Coord)| {
        let steps = ((to - from).magnitude() / VERTEX_SPACING_KM).ceil() as u32;
        let along =
            move |start: Coord, end: Coord, step: u32| start + (end - start) * (f64::from(step) / f64::from(steps));
        (0..steps).map(move |step| {
            if step == 0 || from.x_y() < to.x_y() { along(from, to, step) } else { along(to, from, steps - step) }
        })
    };
    corners.iter().zip(corners.iter().cycle().skip(1)).flat_map(edge).collect()
}
