//! Fits one random coefficient on a few nodes that stand for all its draws.
//!
//! The likelihood is smooth in the draw, so Gauss's rule for the draws gives their mean to many digits. It is used only where a
//! rule with twice the nodes agrees with it at the maximum, so the results are those of the draws.

use super::choice::ChoiceProblem;
use super::plan::EstimationPlan;
use super::point::PointEstimate;
use super::starts::best_maximum;
use crate::error::Result;
use crate::estimate::{Maximum, TIGHT, maximise};
use crate::math::objective::{Need, Objective};
use crate::model::Model;
use crate::progress::Progress;

const NODES: [usize; 4] = [12, 24, 48, 96];
/// In the log-likelihood. The estimates may differ by ten times this, in standard errors.
const AGREEMENT: f64 = 1e-5;

/// The maximum, with the problem to work out its errors on.
pub fn condensed_maximum(
    problem: &ChoiceProblem,
    plan: &EstimationPlan,
    seeds: &[PointEstimate],
    progress: &Progress,
) -> Result<(ChoiceProblem, Maximum)> {
    let on = |nodes: usize| {
        let mixing = problem.model.mixing.as_ref()?.condensed(nodes)?;
        Some(problem.with_model(Model { mixing: Some(mixing), ..problem.model.clone() }))
    };
    let mut rules = NODES.into_iter().map_while(on).chain([problem.clone()]);
    let mut rule = rules.next().unwrap_or_else(|| problem.clone());
    let mut maximum = best_maximum(&rule, plan, seeds, progress)?;
    for finer in rules {
        let [here, there] = [&rule, &finer].map(|rule| rule.likelihood(progress).evaluate(&maximum.at, Need::Gradient));
        let (here, there) = (here?, there?);
        let slope_agrees = |index: usize| {
            (here.gradient[index] - there.gradient[index]).abs()
                <= 10.0 * AGREEMENT * maximum.information[(index, index)].sqrt()
        };
        if (here.value - there.value).abs() <= AGREEMENT
            && (0..maximum.at.len()).all(|index| plan.variables[index].is_held || slope_agrees(index))
        {
            break;
        }
        maximum = maximise(
            &finer.likelihood(progress),
            &plan.variables,
            &maximum.at,
            Some(maximum.information),
            TIGHT,
            progress,
        )?;
        rule = finer;
    }
    Ok((rule, maximum))
}
