//! Whether neighbours have like quality, and errors that allow for it.

use nalgebra::DMatrix;

use crate::analysis::fit::errors::{Advice, Basis};
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::limits;
use crate::math::linear::without_negative_part;
use crate::math::statistics::{SIGNIFICANCE, normal_cdf, quantile, sorted_finite};
use crate::messages::Fault;
use crate::progress::Progress;
use crate::zoning::{Borders, Zones};

/// Moran's I over shared borders, with each zone's neighbours weighted to sum to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moran {
    pub i: f64,
    /// Of so high a value if the zones were unrelated, by the normal approximation.
    pub p: f64,
}

impl Moran {
    /// NaN values are left out. `None` if too few zones are left that adjoin, or their values do not vary.
    pub fn of(values: &[f64], borders: &Borders) -> Option<Self> {
        let neighbours = |zone: ZoneIndex| borders.neighbours(zone).filter(|other| values[*other].is_finite());
        let weights: Vec<f64> =
            ZoneIndex::all(values.len()).map(|zone| 1.0 / neighbours(zone).count() as f64).collect();
        let zones: Vec<ZoneIndex> =
            ZoneIndex::all(values.len()).filter(|zone| (values[*zone] + weights[*zone]).is_finite()).collect();
        let (count, sum) =
            (zones.len() as f64, |value: &dyn Fn(ZoneIndex) -> f64| zones.iter().map(|zone| value(*zone)).sum::<f64>());
        let mean = sum(&|zone| values[zone]) / count;
        let lag = |zone: ZoneIndex| weights[zone] * neighbours(zone).map(|other| values[other] - mean).sum::<f64>();
        let i = sum(&|zone| (values[zone] - mean) * lag(zone)) / sum(&|zone| (values[zone] - mean).powi(2));
        // Cliff and Ord's S₁ and S₂.
        let s1 = 0.5 * sum(&|zone| neighbours(zone).map(|other| (weights[zone] + weights[other]).powi(2)).sum());
        let s2 = sum(&|zone| (1.0 + neighbours(zone).map(|other| weights[other]).sum::<f64>()).powi(2));
        let expected = -1.0 / (count - 1.0);
        let variance = (s1 - s2 / count + 3.0) / (count * count - 1.0) - expected * expected;
        let z = (i - expected) / variance.sqrt();
        (zones.len() > 3 && z.is_finite()).then(|| Self { i, p: normal_cdf(-z) })
    }

    pub fn is_significant(&self) -> bool {
        self.p < SIGNIFICANCE
    }
}

/// The pairs of zones whose errors are taken to be related, with Bartlett's weights.
pub struct Conley {
    km: f64,
    /// For each zone, the others within reach.
    near: Vec<Vec<(ZoneIndex, f64)>>,
}

impl Conley {
    pub fn new(zones: &Zones, km: f64, progress: &Progress) -> Result<Self> {
        let (mut near, mut distances, mut pairs) = (Vec::new(), vec![0.0; zones.len()], 0);
        for zone in 0..zones.len() {
            progress.check()?;
            zones.distances_km(zone, &mut distances);
            let within = ZoneIndex::all(zones.len()).filter(|other| other.0 != zone && distances[*other] < km);
            pairs += near.push_mut(within.map(|other| (other, 1.0 - distances[other] / km)).collect::<Vec<_>>()).len();
            if pairs > limits::METRIC_PAIRS {
                bail!(Fault::ConleyTooWide);
            }
        }
        Ok(Self { km, near })
    }

    /// A round distance that reaches about three zones away.
    pub fn usual_km(zones: &Zones, borders: &Borders) -> f64 {
        let steps = sorted_finite(borders.iter().map(|border| zones.distance_km(border.a, border.b)));
        let reach = if steps.is_empty() { 5.0 } else { 3.0 * quantile(&steps, 0.5).max(0.001) };
        let digit = 10_f64.powf(-reach.log10().floor());
        (reach * digit).round() / digit
    }

    /// `influence` has a column for each zone.
    pub fn covariance(&self, influence: &DMatrix<f64>) -> DMatrix<f64> {
        let mut smoothed = influence.clone();
        for (mut column, near) in smoothed.column_iter_mut().zip(&self.near) {
            near.iter().for_each(|(other, weight)| column.axpy(*weight, &influence.column(other.0), 1.0));
        }
        without_negative_part(smoothed * influence.transpose())
    }

    /// Related zones count as fewer, so the degrees of freedom fall.
    pub fn advice(&self, zone_degrees: usize) -> Advice {
        let squares: f64 = self.near.iter().flatten().map(|(_, weight)| weight * weight).sum();
        let independent = self.near.len() as f64 / (1.0 + squares / self.near.len() as f64);
        Advice { basis: Basis::Conley { km: self.km }, degrees: Some(zone_degrees.min(independent as usize).max(1)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::zoning::Border;

    #[test]
    fn a_slope_is_smooth_and_stripes_are_not() {
        let border = |zone: usize| Border { a: ZoneIndex(zone), b: ZoneIndex((zone + 1) % 20), length_m: 1.0 };
        let ring = Borders::new(20, (0..20).map(border));
        let wave = |turns: f64| {
            Moran::of(
                &Vec::from_iter((0..20).map(|zone| (f64::from(zone) * turns * std::f64::consts::TAU / 20.0).cos())),
                &ring,
            )
            .unwrap()
        };
        // On a ring, I is the cosine of one step's angle, and its variance is (n − 1) / (n² − 1) − 1 / (n − 1)².
        let (smooth, striped) = (wave(1.0), wave(10.0));
        let z = (smooth.i + 1.0 / 19.0) / (19.0_f64 / 399.0 - 1.0 / 361.0).sqrt();
        assert!(
            (smooth.i - (std::f64::consts::TAU / 20.0).cos()).abs() < 1e-12
                && (smooth.p / normal_cdf(-z) - 1.0).abs() < 1e-9
        );
        assert!((striped.i + 1.0).abs() < 1e-12 && !striped.is_significant());
    }
}
