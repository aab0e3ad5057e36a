//! Newton and quasi-Newton ascent within bounds.
//!
//! Each step maximises a quadratic model within the bounds and a trust box, and is shortened until the likelihood rises.
//! The curvature is the exact Hessian where the objective has one. Otherwise it starts as the scores' outer product
//! (BHHH), which is close to the Hessian and costs little, and is then refined by damped BFGS updates.

use nalgebra::{DMatrix, DVector};

use super::step::box_constrained_step;
use super::{Variable, rounding_error};
use crate::error::Result;
use crate::math::objective::{Evaluation, Need, Objective};
use crate::progress::Progress;
use crate::words::grouped;

/// Stop when less than this is left to gain: about a thousandth of a standard error.
pub const TIGHT: f64 = 1e-6;
/// Enough to tell one start's maximum from another's.
pub const ROUGH: f64 = 1e-3;
const MOST_ITERATIONS: usize = 500;
/// Iterations that take a fresh outer product, before BFGS takes over.
const FRESH_ITERATIONS: usize = 2;
/// In units of a parameter's scale.
const FIRST_RADIUS: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct Maximum {
    pub at: Vec<f64>,
    pub value: f64,
    pub iterations: usize,
    /// The last curvature that the search used, which can start another.
    pub information: DMatrix<f64>,
    /// The evaluation at the maximum.
    pub(super) last: Evaluation,
    pub(super) stop: Stop,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stop {
    NothingToGain,
    NoStepHelps,
    TooManyIterations,
}

/// Searches from `start`, with `information` as its first curvature if that is given.
pub fn maximise(
    objective: &dyn Objective,
    variables: &[Variable],
    start: &[f64],
    information: Option<DMatrix<f64>>,
    tolerance: f64,
    progress: &Progress,
) -> Result<Maximum> {
    let mut maximum = quasi_newton(objective, variables, start, information, tolerance, progress)?;
    log::debug!(
        "{:?} after {} iterations, at {} with {:?}",
        maximum.stop,
        maximum.iterations,
        maximum.value,
        maximum.at
    );
    for (index, variable) in
        variables.iter().enumerate().filter(|(_, variable)| variable.is_stationary_at_lower && !variable.is_held)
    {
        let probe = variable.lower + 0.02 * variable.scale;
        if maximum.at[index] >= probe {
            continue;
        }
        let mut moved = maximum.at.clone();
        moved[index] = probe;
        let rises_from_bound = objective.evaluate(&moved, Need::Gradient)?.gradient[index] > 0.0;
        moved[index] = if rises_from_bound { 5.0 * probe } else { variable.lower };
        let mut settled = variables.to_vec();
        settled[index].is_held = !rises_from_bound;
        let other = quasi_newton(objective, &settled, &moved, None, tolerance, progress)?;
        if other.value >= maximum.value - tolerance.max(rounding_error(maximum.value)) {
            maximum = Maximum { iterations: maximum.iterations + other.iterations, ..other };
        }
    }
    Ok(maximum)
}

/// The same for an objective whose outer product is costly, so that it is taken only at the start.
pub fn maximise_from_one_curvature(
    objective: &dyn Objective,
    variables: &[Variable],
    start: &[f64],
    tolerance: f64,
    progress: &Progress,
) -> Result<Maximum> {
    let start: Vec<f64> = start.iter().zip(variables).map(|(value, variable)| variable.clamp(*value)).collect();
    let first = objective.evaluate(&start, Need::Curvature)?;
    maximise(objective, variables, &start, first.is_finite().then_some(first.information), tolerance, progress)
}

fn quasi_newton(
    objective: &dyn Objective,
    variables: &[Variable],
    start: &[f64],
    information: Option<DMatrix<f64>>,
    tolerance: f64,
    progress: &Progress,
) -> Result<Maximum> {
    let at: Vec<f64> = start.iter().zip(variables).map(|(value, variable)| variable.clamp(*value)).collect();
    let mut fresh_left = if information.is_some() { 0 } else { FRESH_ITERATIONS };
    let mut is_fresh = information.is_none();
    let last = objective.evaluate(&at, if is_fresh { Need::Curvature } else { Need::Gradient })?;
    let information = information.unwrap_or_else(|| last.information.clone());
    let mut maximum =
        Maximum { at, value: last.value, iterations: 0, information, last, stop: Stop::TooManyIterations };
    if !maximum.last.is_finite() {
        return Ok(Maximum { value: f64::NEG_INFINITY, stop: Stop::NoStepHelps, ..maximum });
    }
    let mut radius = FIRST_RADIUS;
    while maximum.iterations < MOST_ITERATIONS {
        progress.check()?;
        progress.detail(format!("iteration {}, log-likelihood {}", maximum.iterations + 1, grouped(maximum.value, 2)));
        let (step, gain) = newton_step(variables, &maximum.at, &maximum.last.gradient, &maximum.information, radius);
        log::trace!(
            "iteration {}: log-likelihood {}, {gain:.2e} to gain, radius {radius}",
            maximum.iterations,
            maximum.value
        );
        if gain <= tolerance.max(rounding_error(maximum.value)) {
            return Ok(Maximum { stop: Stop::NothingToGain, ..maximum });
        }
        let need = if maximum.last.is_exact || fresh_left > 0 { Need::Curvature } else { Need::Gradient };
        let Some((at, next, length)) = line_search(objective, variables, &maximum, &step, need)? else {
            if is_fresh {
                return Ok(Maximum { stop: Stop::NoStepHelps, ..maximum });
            }
            maximum.last = objective.evaluate(&maximum.at, Need::Curvature)?;
            (maximum.information, is_fresh) = (maximum.last.information.clone(), true);
            continue;
        };
        let reach =
            step.iter().zip(variables).map(|(step, variable)| (step / variable.scale).abs()).fold(0.0, f64::max);
        radius = if length == 1.0 { radius.max(3.0 * reach) } else { (length * reach).max(FIRST_RADIUS) };
        is_fresh = need == Need::Curvature;
        if is_fresh {
            maximum.information.clone_from(&next.information);
            fresh_left = fresh_left.saturating_sub(1);
        } else {
            let moved = DVector::from_iterator(at.len(), at.iter().zip(&maximum.at).map(|(to, from)| to - from));
            update_bfgs(&mut maximum.information, &moved, &maximum.last.gradient - &next.gradient);
        }
        maximum = Maximum { at, value: next.value, iterations: maximum.iterations + 1, last: next, ..maximum };
    }
    Ok(maximum)
}

/// The step that the quadratic model likes best, and the gain that it promises.
pub(super) fn newton_step(
    variables: &[Variable],
    at: &[f64],
    gradient: &DVector<f64>,
    information: &DMatrix<f64>,
    radius: f64,
) -> (DVector<f64>, f64) {
    let scales = DVector::from_iterator(
        at.len(),
        variables.iter().map(|variable| if variable.is_held { 0.0 } else { variable.scale }),
    );
    let (gradient, curvature) =
        (gradient.component_mul(&scales), information.component_mul(&(&scales * scales.transpose())));
    let (mut below, mut above) = (vec![0.0; at.len()], vec![0.0; at.len()]);
    for (index, variable) in variables.iter().enumerate().filter(|(_, variable)| !variable.is_held) {
        let room_to = |bound: f64| ((bound - at[index]) / variable.scale).clamp(-radius, radius);
        (below[index], above[index]) = (room_to(variable.lower), room_to(variable.upper));
    }
    let step = box_constrained_step(&gradient, &curvature, &below, &above);
    let gain = gradient.dot(&step) - 0.5 * step.dot(&(&curvature * &step));
    (step.component_mul(&scales), gain)
}

pub(super) fn shifted(variables: &[Variable], at: &[f64], step: &DVector<f64>, length: f64) -> Vec<f64> {
    at.iter().zip(step).zip(variables).map(|((value, step), variable)| variable.clamp(value + length * step)).collect()
}

/// Backtracks until the rise is a fair share of what the slope promised (Armijo's rule).
fn line_search(
    objective: &dyn Objective,
    variables: &[Variable],
    from: &Maximum,
    step: &DVector<f64>,
    need: Need,
) -> Result<Option<(Vec<f64>, Evaluation, f64)>> {
    let (slope, mut length) = (from.last.gradient.dot(step), 1.0);
    while length * slope > rounding_error(from.value).max(1e-12) {
        let at = shifted(variables, &from.at, step, length);
        let trial = objective.evaluate_above(&at, need, from.value)?;
        let rise = trial.value - from.value;
        if trial.is_finite() && rise >= 1e-4 * length * slope {
            return Ok(Some((at, trial, length)));
        }
        let top_of_parabola = 0.5 * slope * length / (slope * length - rise);
        length *= if top_of_parabola.is_finite() { top_of_parabola.clamp(0.1, 0.5) } else { 0.1 };
    }
    Ok(None)
}

/// Powell's damping keeps the matrix positive definite where the likelihood is not concave.
fn update_bfgs(information: &mut DMatrix<f64>, moved: &DVector<f64>, mut slope_lost: DVector<f64>) {
    let expected = &*information * moved;
    let (modelled, seen) = (moved.dot(&expected), moved.dot(&slope_lost));
    if modelled <= 0.0 {
        return;
    }
    if seen < 0.2 * modelled {
        let trust = 0.8 * modelled / (modelled - seen);
        slope_lost = trust * slope_lost + (1.0 - trust) * &expected;
    }
    information.ger(-1.0 / modelled, &expected, &expected, 1.0);
    information.ger(1.0 / moved.dot(&slope_lost), &slope_lost, &slope_lost, 1.0);
}
