//! The trips that a new line shortens: to a stop as today, a wait, the ride, and on from a stop as today.

use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::study::Line;
use crate::zoning::{Matrix, Zones};

/// `old` holds minutes, or kilometres if it `is_distance`. Then the line's minutes count as far as they go on the street.
pub fn with_line(old: &Matrix, is_distance: bool, stops: &[ZoneIndex], line: Line, zones: &Zones) -> Result<Matrix> {
    let per_minute = match (is_distance, line.street_kmh) {
        (true, None) => bail!("a line on `distance` needs `street_kmh`, the speed of today's trips."),
        (true, Some(street_kmh)) => street_kmh / 60.0,
        (false, _) => 1.0,
    };
    if stops.len() < 2 || !(line.kmh > 0.0 && per_minute > 0.0 && line.wait_minutes >= 0.0) {
        bail!("a line needs at least two stops, speeds above 0, and a wait of 0 or more.");
    }
    let mut along = vec![0.0];
    stops
        .windows(2)
        .for_each(|leg| along.push(along[along.len() - 1] + 60.0 * zones.distance_km(leg[0], leg[1]) / line.kmh));
    // Those who live or work in a stop's zone still have its own trip to make. A pair with no path is NaN, which `min` passes over.
    let to_stop = |from: ZoneIndex, alighting: usize| {
        let boarding_at = |stop: usize| {
            old.get(from, stops[stop]) + per_minute * (line.wait_minutes + (along[alighting] - along[stop]).abs())
        };
        (0..stops.len()).filter(|stop| *stop != alighting).map(boarding_at).fold(f64::NAN, f64::min)
    };
    let reached: Vec<Vec<f64>> =
        ZoneIndex::all(old.zones()).map(|from| (0..stops.len()).map(|stop| to_stop(from, stop)).collect()).collect();
    Ok(Matrix::from_fn(old.zones(), |from, to| {
        reached[from]
            .iter()
            .zip(stops)
            .map(|(so_far, stop)| so_far + old.get(*stop, to))
            .fold(old.get(from, to), f64::min)
    }))
}
