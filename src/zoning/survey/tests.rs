use geo::{LineString, MultiPolygon, Polygon, Rect};
use rand::{RngExt, SeedableRng};

use super::*;
use crate::index::ZoneIndex;

fn block(west: f64, south: f64, width: f64, height: f64) -> Polygon {
    Rect::new((west, south), (west + width, south + height)).to_polygon()
}

fn shape(points: &[(f64, f64)]) -> Polygon {
    Polygon::new(LineString::from(points.to_vec()), Vec::new())
}

fn zones_in(crs: &str, shapes: Vec<Polygon>) -> Zones {
    let ids = (0..shapes.len()).map(|zone| zone.to_string()).collect();
    Zones::new(
        ids,
        shapes.into_iter().map(|shape| vec![MultiPolygon::from(shape)]).collect(),
        crs,
        &Progress::default(),
    )
    .unwrap()
}

fn survey(shapes: Vec<Polygon>) -> Survey {
    Survey::of(&zones_in("metres", shapes), 1.0, &Progress::default()).unwrap()
}

fn assert_border(survey: &Survey, expected_m: f64, within_m: f64) {
    let length_m = survey.borders.length_m(ZoneIndex(0), ZoneIndex(1));
    assert!((length_m - expected_m).abs() <= within_m, "{length_m} m, expected {expected_m}");
}

#[test]
fn a_t_junction_shares_its_length_also_across_a_gap_or_overlap() {
    for (shift, within_m) in [(0.0, 1e-6), (0.001, 1e-6), (-0.001, 0.002), (0.9, 1e-6)] {
        assert_border(
            &survey(vec![block(0., 0., 2000., 2000.), block(2000. + shift, 500., 1000., 1000.)]),
            1000.0,
            within_m,
        );
    }
}

#[test]
fn a_t_junction_on_a_long_parallel_is_found_in_degrees() {
    let zones = zones_in("EPSG:4326", vec![block(10.0, 60.0, 2.0, 1.0), block(10.9, 61.0, 0.1, 0.1)]);
    assert_border(&Survey::of(&zones, 1.0, &Progress::default()).unwrap(), 5410.7, 1.0);
}

#[test]
fn a_gap_past_the_tolerance_is_no_border_and_suggests_a_wider_one() {
    let found = survey(vec![block(0., 0., 1000., 1000.), block(1004., 0., 1000., 1000.)]);
    assert_eq!(found.borders.islands().count(), 2);
    assert_eq!((found.flaws[0].kind, found.suggested_snap_m), (FlawKind::OpenGap, Some(5.0)));
}

#[test]
fn corners_are_never_borders() {
    for shift in [0.0, 0.001, -0.001, -0.7] {
        assert_border(
            &survey(vec![block(0., 0., 1000., 1000.), block(1000. + shift, 1000. + shift, 1000., 1000.)]),
            0.0,
            0.0,
        );
    }
}

#[test]
fn a_narrow_inlet_adds_nothing_to_an_exact_border() {
    let bank = |side: f64| {
        let inlet = (0..30).map(move |step| (side * 0.02 * f64::from(step), 1000.0 + f64::from(step)));
        shape(&[(side * 500.0, 1029.0), (side * 500.0, 0.0), (0.0, 0.0)].into_iter().chain(inlet).collect::<Vec<_>>())
    };
    assert_border(&survey(vec![bank(1.0), bank(-1.0)]), 1000.0, 1e-6);
}

#[test]
fn an_enclave_shares_its_whole_outline_with_or_without_a_hole() {
    let (host, enclave) = (block(0., 0., 3000., 3000.), block(1000., 1000., 500., 500.));
    let holed = Polygon::new(host.exterior().clone(), vec![enclave.exterior().clone()]);
    assert_border(&survey(vec![holed, enclave.clone()]), 2000.0, 1e-6);
    assert_border(&survey(vec![host, enclave]), 2000.0, 1e-6);
}

#[test]
fn a_wide_overlapping_sliver_is_a_border() {
    let bulging = shape(&[(1000., 0.), (2000., 0.), (2000., 1000.), (1000., 1000.), (980., 500.)]);
    let found = survey(vec![block(0., 0., 1000., 1000.), bulging]);
    assert_border(&found, 1000.4, 0.1);
    assert_eq!(found.flaws[0].kind, FlawKind::Overlap);
}

#[test]
fn zones_meet_across_the_antimeridian() {
    let zones = zones_in("EPSG:4326", vec![block(179.9, -17.0, 0.1, 0.1), block(-180.0, -17.0, 0.1, 0.1)]);
    assert_border(&Survey::of(&zones, 1.0, &Progress::default()).unwrap(), 11_066.8, 1.0);
    assert!((zones.distance_km(ZoneIndex(0), ZoneIndex(1)) - 10.651).abs() < 0.01);
    assert_eq!(zones.zone_at(Coord { x: -179.95, y: -16.95 }), Some(1));
}

#[test]
fn any_jittered_grid_keeps_its_rook_neighbours() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(4);
    for _ in 0..40 {
        let (jitter, turn) = (random.random_range(0.0..0.3), random.random_range(0.0..6.3_f64));
        let cell = |cell: usize| {
            let corners = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(east, north)| {
                let [x, y] = [cell % 4 + east, cell / 4 + north]
                    .map(|step| 300.0 * step as f64 + jitter * random.random_range(-1.0..1.0));
                (x * turn.cos() - y * turn.sin(), x * turn.sin() + y * turn.cos())
            });
            shape(&corners)
        };
        let borders: Vec<Border> = survey((0..16).map(cell).collect()).borders.iter().collect();
        assert_eq!(borders.len(), 24);
        assert!(
            borders
                .iter()
                .all(|border| [1, 4].contains(&(border.b.0 - border.a.0)) && (border.length_m - 300.0).abs() < 2.0)
        );
    }
}
