//! The quick refit that follows each stroke while nests are being drawn.

use crate::analysis::effects::demand::demand;
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::point::PointEstimate;
use crate::error::Result;
use crate::estimate::ROUGH;
use crate::progress::Progress;
use crate::study::{ModelSpec, Study};

#[derive(Clone)]
pub struct LiveFit {
    pub problem: ChoiceProblem,
    pub point: PointEstimate,
    /// The same model with no nests.
    pub mnl: PointEstimate,
    /// The gain in log-likelihood from the last change of nests.
    pub change: Option<f64>,
    /// Observed minus predicted households.
    pub residuals: Vec<f64>,
    /// Of everything but the nests.
    inputs: String,
}

/// Starts from the `earlier` fit, and reuses its data, if only the nests have changed since.
pub fn live_fit(study: &Study, spec: &ModelSpec, earlier: Option<&LiveFit>, progress: &Progress) -> Result<LiveFit> {
    let inputs = study.fingerprint(&ModelSpec { nests: None, ..spec.clone() });
    let earlier = earlier.filter(|earlier| earlier.inputs == inputs);
    let (problem, mnl) = match earlier {
        Some(earlier) if !spec.has_plain_nests() => (study.choice_problem(spec, progress)?, earlier.mnl.clone()),
        Some(earlier) => (earlier.problem.with_nesting(study.model_nesting(spec)?), earlier.mnl.clone()),
        None => {
            let problem = study.choice_problem(spec, progress)?;
            let mnl = problem.without_kernel().maximum(progress)?;
            (problem, mnl)
        }
    };
    let mut point = problem.refit(earlier.map_or(&mnl, |earlier| &earlier.point), ROUGH, progress)?;
    // The last estimates can lead to a poor local maximum of quite different nests.
    if point.log_likelihood < mnl.log_likelihood - ROUGH {
        point = problem.refit(&mnl, ROUGH, progress)?;
    }
    let predicted = demand(&problem.model_at(&point), &problem.sample, &point.vector(), progress)?;
    let residuals = problem
        .sample
        .observed(predicted.len())
        .iter()
        .zip(predicted)
        .map(|(observed, predicted)| observed - predicted)
        .collect();
    Ok(LiveFit {
        change: earlier.map(|earlier| point.log_likelihood - earlier.point.log_likelihood),
        problem,
        point,
        mnl,
        residuals,
        inputs,
    })
}
