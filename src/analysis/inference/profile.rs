//! Profile-likelihood intervals for μ, which hold where Wald's do not: in small samples, and at a bound.

use super::ratio_test::mean_design_effect;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::point::PointEstimate;
use crate::analysis::fit::status::Status;
use crate::analysis::problem::Problem;
use crate::error::Result;
use crate::estimate::{ROUGH, maximise};
use crate::model::Role;
use crate::progress::Progress;

/// The fit, with the range of each μ that a likelihood-ratio test at 5% does not reject.
pub fn with_profiles(problem: &dyn Problem, fit: &Fit, progress: &Progress) -> Result<Fit> {
    let (plan, likelihood) = (problem.plan(progress)?, problem.likelihood(fit, progress)?);
    let mut profiled = fit.clone();
    let mus: Vec<usize> =
        plan.free(Role::Mu).into_iter().filter(|mu| fit.parameters[*mu].status != Status::NotIdentified).collect();
    for (done, mu) in mus.iter().copied().enumerate() {
        progress.stage(format!("Profiling {}", plan.layout[mu].id));
        progress.fraction(done, mus.len());
        let (mut held, estimate) = (plan.variables.clone(), &fit.parameters[mu]);
        held[mu].is_held = true;
        // The ratio is scaled by the design effect, as the advised errors have it.
        let of_mu = fit.advised_se(estimate).zip(estimate.se).map(|(leading, plain)| leading / plain);
        let design = of_mu.unwrap_or_else(|| mean_design_effect(fit).sqrt());
        let limit = fit.critical_value() * design.max(1.0);
        let mut ends = [held[mu].lower, held[mu].upper];
        for end in &mut ends {
            let mut start = PointEstimate::from(fit).start_for(&plan);
            let excess = |value: f64| {
                start[mu] = value;
                let maximum = maximise(&*likelihood, &held, &start, None, ROUGH / 10.0, progress)?;
                start = maximum.at;
                Ok((2.0 * (fit.log_likelihood - maximum.value)).max(0.0).sqrt() - limit)
            };
            let first_step = (2.0 * estimate.se.unwrap_or(0.02)).min(0.1);
            *end = crossing(excess, (estimate.value, -limit), *end, first_step)?;
        }
        profiled.parameters[mu].profile = Some(ends);
    }
    Ok(profiled)
}

/// Walks from `inside` towards `bound` until `excess` turns positive, and closes in on where it does.
fn crossing(
    mut excess: impl FnMut(f64) -> Result<f64>,
    mut inside: (f64, f64),
    bound: f64,
    mut step: f64,
) -> Result<f64> {
    let mut outside = loop {
        if inside.0 == bound {
            return Ok(bound);
        }
        let next = if (bound - inside.0).abs() <= step { bound } else { inside.0 + step.copysign(bound - inside.0) };
        let found = (next, excess(next)?);
        if found.1 > 0.0 {
            break found;
        }
        (inside, step) = (found, 1.5 * step);
    };
    for _ in 0..30 {
        let next = inside.0 + (outside.0 - inside.0) * (inside.1 / (inside.1 - outside.1)).clamp(0.02, 0.98);
        let found = (next, excess(next)?);
        if found.1.abs() < 2e-3 {
            return Ok(next);
        }
        *(if found.1 > 0.0 { &mut outside } else { &mut inside }) = found;
    }
    Ok((inside.0 + outside.0) / 2.0)
}
