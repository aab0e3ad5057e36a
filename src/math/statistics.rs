//! Distributions for tests and intervals.

use std::f64::consts::SQRT_2;

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::{beta, erf, gamma};

/// Standard errors on each side of a 95% interval.
pub const Z_95: f64 = 1.959_963_984_540_054;
pub const SIGNIFICANCE: f64 = 0.05;

pub fn normal_cdf(z: f64) -> f64 {
    0.5 * erf::erfc(-z / SQRT_2)
}

pub fn normal_quantile(probability: f64) -> f64 {
    -SQRT_2 * erf::erfc_inv(2.0 * probability)
}

pub fn two_sided_p(z: f64) -> f64 {
    2.0 * normal_cdf(-z.abs())
}

/// Standard errors on each side of a 95% interval, by Student's t, or by the normal where there are no `degrees`.
pub fn critical_value(degrees: Option<usize>) -> f64 {
    let student = degrees.and_then(|degrees| StudentsT::new(0.0, 1.0, degrees as f64).ok());
    student.map_or(Z_95, |student| student.inverse_cdf(1.0 - SIGNIFICANCE / 2.0))
}

pub fn student_p(t: f64, degrees: Option<usize>) -> f64 {
    degrees.map_or_else(|| two_sided_p(t), |degrees| fisher_p(t * t, [1, degrees]))
}

/// The chance that an F variable exceeds `statistic`.
pub fn fisher_p(statistic: f64, degrees: [usize; 2]) -> f64 {
    let [top, bottom] = degrees.map(|degrees| degrees as f64);
    beta::checked_beta_reg(bottom / 2.0, top / 2.0, bottom / (bottom + top * statistic)).unwrap_or(1.0)
}

/// The chance that a chi-squared variable exceeds `statistic`.
pub fn chi_squared_p(statistic: f64, degrees: usize) -> f64 {
    if statistic == f64::INFINITY {
        return 0.0;
    }
    gamma::checked_gamma_ur(degrees as f64 / 2.0, statistic / 2.0).unwrap_or(1.0)
}

/// The value below which `share` of the sorted `values` lie.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = share.clamp(0.0, 1.0) * last as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    below + (above - below) * position.fract()
}

/// The finite values, in rising order.
pub fn sorted_finite(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sorted: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    sorted.sort_by(f64::total_cmp);
    sorted
}

/// The largest of 1, 2 and 5 times a power of ten that does not exceed `value`.
pub fn round_down(value: f64) -> f64 {
    let power = 10_f64.powf(value.log10().floor());
    power * [5.0, 2.0].into_iter().find(|step| step * power <= value).unwrap_or(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_match_printed_tables() {
        assert!((two_sided_p(Z_95) - 0.05).abs() < 1e-9);
        assert!((chi_squared_p(7.814_728, 3) - 0.05).abs() < 1e-7);
        assert_eq!(chi_squared_p(0.0, 2), 1.0);
        assert!(
            (critical_value(Some(10)) - 2.228_139).abs() < 1e-5
                && (student_p(-2.228_139, Some(10)) - 0.05).abs() < 1e-6
        );
        assert!((fisher_p(3.098_391, [3, 20]) - 0.05).abs() < 1e-6);
        assert!((normal_quantile(0.975) - Z_95).abs() < 1e-9);
    }
}
