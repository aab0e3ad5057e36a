//! Likelihood-ratio tests, scaled by Rao and Scott's design effect.
//!
//! The ratio is a χ² only where the plain errors hold. Otherwise it is too large by about as much as the variances of the
//! tested parameters are too small.

use nalgebra::DMatrix;

use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::status::Status;
use crate::math::statistics::{SIGNIFICANCE, chi_squared_p, fisher_p};
use crate::model::ParameterId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RatioTest {
    /// Twice the gain in log-likelihood.
    pub statistic: f64,
    pub degrees: usize,
    pub design_effect: f64,
    /// Of the statistic over the design effect.
    pub p: f64,
}

impl RatioTest {
    pub fn new(log_likelihood_gain: f64, degrees: usize, design_effect: f64) -> Self {
        let statistic = (2.0 * log_likelihood_gain).max(0.0);
        Self { statistic, degrees, design_effect, p: p_value(statistic / design_effect, degrees) }
    }

    pub fn between(restricted: &Fit, general: &Fit) -> Self {
        let is_free_there =
            |id: &ParameterId| restricted.find(id).is_some_and(|(_, there)| there.status != Status::Fixed);
        let tested = general.ids().enumerate().filter(|(_, id)| !is_free_there(id)).map(|(index, _)| index);
        Self::new(
            general.log_likelihood - restricted.log_likelihood,
            general.likelihood_parameters().saturating_sub(restricted.likelihood_parameters()),
            design_effect_of(general, tested).unwrap_or_else(|| mean_design_effect(general)),
        )
    }

    /// Wald's test, by Hotelling's F where the covariance rests on `zone_degrees`.
    pub fn wald(statistic: f64, degrees: usize, zone_degrees: usize) -> Self {
        let left = (zone_degrees + 1).saturating_sub(degrees);
        let f = statistic * left as f64 / (degrees * zone_degrees) as f64;
        Self { statistic, degrees, design_effect: 1.0, p: fisher_p(f, [degrees, left]) }
    }

    /// As the papers have it, with no allowance for the design.
    pub fn plain_p(&self) -> f64 {
        p_value(self.statistic, self.degrees)
    }

    pub fn is_significant(&self) -> bool {
        self.p < SIGNIFICANCE
    }
}

fn p_value(statistic: f64, degrees: usize) -> f64 {
    if degrees == 0 { 1.0 } else { chi_squared_p(statistic, degrees) }
}

/// `trace(plain⁻¹ advised) / k`, and at least 1.
pub fn design_effect(plain: DMatrix<f64>, advised: &DMatrix<f64>) -> Option<f64> {
    let mean = plain.cholesky()?.solve(advised).trace() / advised.nrows() as f64;
    mean.is_finite().then_some(if mean > 1.0 + 1e-9 { mean } else { 1.0 })
}

/// Of those of some parameters that have errors, if any do.
pub fn design_effect_of(fit: &Fit, parameters: impl Iterator<Item = usize>) -> Option<f64> {
    let (plain, advised) = (fit.plain_covariance_matrix(), fit.covariance_matrix());
    let known: Vec<usize> = parameters.filter(|index| plain[(*index, *index)] > 0.0).collect();
    let part = |matrix: &DMatrix<f64>| matrix.select_rows(&known).select_columns(&known);
    design_effect(part(&plain), &part(&advised))
}

/// Over all of a fit's parameters. It stands in where the tested ones are at their bounds.
pub fn mean_design_effect(fit: &Fit) -> f64 {
    design_effect_of(fit, 0..fit.parameters.len()).unwrap_or(1.0)
}
