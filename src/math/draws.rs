//! Seeded quasi-random draws from the standard normal distribution.

use super::statistics::normal_quantile;

pub const DEFAULT_SEED: u32 = 1;

/// `count` points of `dimensions` coordinates each, from an Owen-scrambled Sobol sequence.
///
/// Each coordinate is shifted and scaled to a mean of exactly 0 and a variance of exactly 1, which removes the
/// leading simulation error. Dimensions past the sequence's own come from another scrambling of it.
pub fn normal_draws(count: usize, dimensions: usize, seed: u32) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::with_capacity(dimensions); count];
    for dimension in 0..dimensions as u32 {
        let (round, dimension) = (dimension / sobol_burley::NUM_DIMENSIONS, dimension % sobol_burley::NUM_DIMENSIONS);
        let uniform = |index: usize| sobol_burley::sample(index as u32, dimension, seed.wrapping_add(round));
        // The points are multiples of 2⁻²³; half a step keeps them off 0.
        let values: Vec<f64> = (0..count).map(|i| normal_quantile(f64::from(uniform(i)) + 0.5_f64.powi(24))).collect();
        let mean = values.iter().sum::<f64>() / count as f64;
        let spread = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count as f64).sqrt();
        for (point, value) in points.iter_mut().zip(values) {
            point.push(if spread > 0.0 { (value - mean) / spread } else { 0.0 });
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_integrate_a_lognormal_mean_and_are_uncorrelated() {
        let points = normal_draws(1000, 2, DEFAULT_SEED);
        let mean = |f: fn(&Vec<f64>) -> f64| points.iter().map(f).sum::<f64>() / 1000.0;
        assert!((mean(|p| (0.5 * p[0]).exp()) - 0.125_f64.exp()).abs() < 2e-3);
        assert!(mean(|p| p[0] * p[1]).abs() < 0.01);
        assert_ne!(points, normal_draws(1000, 2, 2));
    }
}
