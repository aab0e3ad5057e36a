//! How many latent classes the choices support.

use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::classes::shares;
use crate::analysis::fit::estimates::Fit;
use crate::error::Result;
use crate::progress::Progress;

pub struct ClassCount {
    pub count: usize,
    pub fit: Fit,
    /// With the persons as its observations, where there are any.
    pub bic: f64,
    pub shares: Vec<f64>,
}

impl ClassCount {
    pub fn of(problem: &ChoiceProblem, progress: &Progress) -> Result<Self> {
        let (fit, persons) = (problem.fit(&[], progress)?, problem.sample.persons().len());
        let observations = if persons > 0 { persons as f64 } else { fit.observations };
        Ok(Self {
            count: fit.class_count(),
            bic: fit.likelihood_parameters() as f64 * observations.ln() - 2.0 * fit.log_likelihood,
            shares: shares(&problem.model, &problem.sample, &fit.values()),
            fit,
        })
    }
}

/// Of the fits that converged.
pub fn best_count(counts: &[ClassCount]) -> Option<usize> {
    counts.iter().filter(|found| found.fit.converged).min_by(|a, b| a.bic.total_cmp(&b.bic)).map(|found| found.count)
}
