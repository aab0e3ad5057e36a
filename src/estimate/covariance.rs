//! Confirms that a maximum is a maximum, finds what the data leave open there, and gives the standard errors.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::maximise::{Maximum, Stop, TIGHT, maximise, newton_step, shifted};
use super::{Variable, rounding_error};
use crate::error::{Error, Result};
use crate::math::objective::{Evaluation, Need, Objective, Scores};
use crate::progress::Progress;

/// For differences of the gradient, in units of the parameters' scales.
const DIFFERENCE_STEP: f64 = 1e-5;
/// A direction with less than this share of the greatest curvature is flat.
const FLAT: f64 = 1e-11;
/// A parameter with more than this share in an open direction is open too.
const LOADING: f64 = 0.01;
/// Log-likelihoods that differ by less than this are level.
const LEVEL: f64 = 1e-4;
/// A plateau is looked for only where the scores put the bound within this squared distance, in standard errors.
const PLATEAU_CURVATURE: f64 = 1.0;
const MOST_ROUNDS: usize = 6;

pub struct Solution {
    pub at: Vec<f64>,
    pub value: f64,
    pub iterations: usize,
    pub converged: bool,
    pub identification: Vec<Identification>,
    /// The inverse Hessian, and the sandwich. They are zero for parameters that are held or at a bound.
    pub covariance: DMatrix<f64>,
    pub robust_covariance: DMatrix<f64>,
    /// `None` where the likelihood is not finite.
    pub scores: Option<Arc<Scores>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Identification {
    Free,
    Held,
    AtBound,
    /// The likelihood does not change along some direction that moves it.
    Flat,
    /// The likelihood keeps rising as it grows without limit.
    Runaway,
}

/// The likelihood's shape over the parameters that are neither held nor at a bound.
struct Curvature {
    /// Columns are directions in the parameters' own units, one scale long, along which the Hessian is diagonal.
    axes: DMatrix<f64>,
    /// Minus the second derivative along each axis.
    curvatures: DVector<f64>,
    identification: Vec<Identification>,
}

pub fn with_covariance(
    objective: &dyn Objective,
    variables: &[Variable],
    mut maximum: Maximum,
    progress: &Progress,
) -> Result<Solution> {
    let count = variables.len();
    let mut round = 0;
    loop {
        progress.detail("standard errors");
        round += 1;
        let mut exact = None;
        if let Some((evaluation, hessian)) = objective.with_hessian(&maximum.at)? {
            (maximum.last, exact) = (evaluation, Some(hessian));
        } else if maximum.last.information.len() != count * count {
            maximum.last = objective.evaluate(&maximum.at, Need::Curvature)?;
        }
        if !maximum.last.is_finite() {
            let (identification, zeros) = (vec![Identification::Flat; count], DMatrix::zeros(count, count));
            let Maximum { at, value, iterations, .. } = maximum;
            return Ok(Solution {
                at,
                value,
                iterations,
                converged: false,
                identification,
                covariance: zeros.clone(),
                robust_covariance: zeros,
                scores: None,
            });
        }
        if moved_off_plateau(objective, variables, &mut maximum)? {
            maximum.last = objective.evaluate(&maximum.at, Need::Curvature)?;
            (maximum.value, exact) = (maximum.last.value, None);
        }
        let mut hessian = Curvature::at(objective, variables, &maximum.at, &maximum.last, exact)?;
        let runs_away = hessian.mark_runaways(objective, variables, &maximum)?;
        let information = hessian.information(variables, &maximum.last.information);
        let (step, gain) = newton_step(variables, &maximum.at, &maximum.last.gradient, &information, 1.0);
        let is_concave = hessian.curvatures.iter().all(|curvature| *curvature > 0.0);
        // Where no step helps, rounding or a kink has the last word, and a hundredth of a standard error is near enough.
        let allowed = if maximum.stop == Stop::NoStepHelps && round > 1 { 100.0 } else { 10.0 }
            * TIGHT.max(rounding_error(maximum.value));
        let is_maximum = is_concave && gain <= allowed;
        if is_maximum || runs_away || round == MOST_ROUNDS {
            let covariance = &hessian.axes
                * DMatrix::from_diagonal(&hessian.curvatures.map(|curvature| 1.0 / curvature.abs()))
                * hessian.axes.transpose();
            let scores = maximum.last.scores.take().map_or_else(|| objective.scores(&maximum.at), Ok)?;
            let robust_covariance = &covariance * scores.outer_product() * &covariance;
            let Maximum { mut at, mut value, iterations, .. } = maximum;
            // The last Newton step is free, and is too short to change the errors.
            let polished = shifted(variables, &at, &step, 1.0);
            let keeps_state = |((to, from), variable): ((&f64, &f64), &Variable)| {
                variable.is_at_bound(*to) == variable.is_at_bound(*from)
            };
            if is_maximum && polished.iter().zip(&at).zip(variables).all(keeps_state) {
                (at, value) = (polished, value + gain);
            }
            let converged =
                is_maximum && !runs_away && covariance.iter().chain(&robust_covariance).all(|value| value.is_finite());
            return Ok(Solution {
                at,
                value,
                iterations,
                converged,
                identification: hessian.identification,
                covariance,
                robust_covariance,
                scores: Some(scores),
            });
        }
        let start = if is_concave { maximum.at.clone() } else { hessian.off_saddle(objective, variables, &maximum)? };
        let next = maximise(objective, variables, &start, Some(information), TIGHT / 10.0, progress)?;
        maximum = Maximum { iterations: maximum.iterations + next.iterations, ..next };
    }
}

/// Puts each parameter at its lower bound whose likelihood is level from there down, but lower at its upper bound.
///
/// The data do speak to such a parameter. They say that it is low, as they do of one that is pressed against the bound.
fn moved_off_plateau(objective: &dyn Objective, variables: &[Variable], maximum: &mut Maximum) -> Result<bool> {
    let mut has_moved = false;
    for (index, variable) in variables.iter().enumerate() {
        let room = maximum.at[index] - variable.lower;
        let could_be_level = maximum.last.information[(index, index)] * room * room < PLATEAU_CURVATURE;
        if variable.is_held || variable.is_at_bound(maximum.at[index]) || !variable.upper.is_finite() || !could_be_level
        {
            continue;
        }
        let loss_at = |value: f64| {
            let mut at = maximum.at.clone();
            at[index] = value;
            Ok::<f64, Error>(maximum.value - objective.evaluate(&at, Need::Value)?.value)
        };
        if loss_at(variable.lower)? < LEVEL && loss_at(variable.upper)? > 10.0 * LEVEL {
            (maximum.at[index], has_moved) = (variable.lower, true);
        }
    }
    Ok(has_moved)
}

impl Curvature {
    fn at(
        objective: &dyn Objective,
        variables: &[Variable],
        at: &[f64],
        here: &Evaluation,
        exact: Option<DMatrix<f64>>,
    ) -> Result<Self> {
        let state = |(variable, value): (&Variable, &f64)| match () {
            () if variable.is_held => Identification::Held,
            () if variable.is_at_bound(*value) => Identification::AtBound,
            () => Identification::Free,
        };
        let identification: Vec<Identification> = variables.iter().zip(at).map(state).collect();
        let free: Vec<usize> = (0..at.len()).filter(|index| identification[*index] == Identification::Free).collect();
        let unit = DMatrix::from_fn(
            at.len(),
            free.len(),
            |row, column| if row == free[column] { variables[row].scale } else { 0.0 },
        );
        let mut hessian = Self::diagonalised(&unit, unit.transpose() * &here.information * &unit, identification);

        // The outer product is exactly singular along a flat direction, even one that curves.
        let largest = variables
            .iter()
            .enumerate()
            .map(|(i, variable)| here.information[(i, i)] * variable.scale.powi(2))
            .fold(0.0, f64::max);
        let (flat, informed): (Vec<usize>, Vec<usize>) =
            (0..free.len()).partition(|axis| hessian.curvatures[*axis] <= FLAT * largest);
        flat.into_iter().for_each(|axis| hessian.mark(axis, Identification::Flat, variables));
        let axes = hessian.axes.select_columns(&informed);
        if here.is_exact {
            return Ok(Self { axes, curvatures: hessian.curvatures.select_rows(&informed), ..hessian });
        }
        if let Some(exact) = exact {
            return Ok(Self::diagonalised(&axes, axes.transpose() * exact * &axes, hessian.identification));
        }
        // Differences along these axes keep their accuracy however alike two terms are.
        let mut differences = DMatrix::zeros(informed.len(), informed.len());
        for (index, axis) in axes.column_iter().enumerate() {
            let moved =
                |step: f64| at.iter().zip(&axis).map(|(value, heading)| value + step * heading).collect::<Vec<f64>>();
            let fits = moved(DIFFERENCE_STEP).iter().zip(variables).all(|(value, variable)| variable.allows(*value));
            let step = if fits { DIFFERENCE_STEP } else { -DIFFERENCE_STEP };
            let there = objective.evaluate(&moved(step), Need::Gradient)?;
            differences.set_column(index, &(axes.transpose() * (&here.gradient - there.gradient) / step));
        }
        Ok(Self::diagonalised(&axes, (&differences + differences.transpose()) / 2.0, hessian.identification))
    }

    fn diagonalised(axes: &DMatrix<f64>, curvature: DMatrix<f64>, identification: Vec<Identification>) -> Self {
        let is_usable = !curvature.is_empty() && curvature.iter().all(|value| value.is_finite());
        match is_usable.then(|| curvature.try_symmetric_eigen(f64::EPSILON, 100_000)).flatten() {
            Some(eigen) => Self { axes: axes * eigen.eigenvectors, curvatures: eigen.eigenvalues, identification },
            None => Self { axes: axes.clone(), curvatures: DVector::repeat(axes.ncols(), f64::NAN), identification },
        }
    }

    fn mark(&mut self, axis: usize, state: Identification, variables: &[Variable]) {
        for (index, variable) in variables.iter().enumerate() {
            if (self.axes[(index, axis)] / variable.scale).abs() > LOADING {
                self.identification[index] = state;
            }
        }
    }

    /// One standard error from a true maximum costs about half a point. Towards a supremum at infinity it costs nothing.
    fn mark_runaways(&mut self, objective: &dyn Objective, variables: &[Variable], maximum: &Maximum) -> Result<bool> {
        for axis in 0..self.curvatures.len() {
            let curvature = self.curvatures[axis].abs();
            for sign in [1.0, -1.0].into_iter().filter(|_| curvature < 1.0) {
                let far: Vec<f64> = maximum
                    .at
                    .iter()
                    .zip(&self.axes.column(axis))
                    .map(|(value, heading)| value + sign * heading / curvature.sqrt())
                    .collect();
                let is_allowed = far.iter().zip(variables).all(|(value, variable)| variable.allows(*value));
                if !is_allowed {
                    continue;
                }
                let loss = maximum.value - objective.evaluate(&far, Need::Value)?.value;
                // So far out the likelihood may be past computing, and then the curvature alone must tell.
                if loss.abs() < 1e-3 || (!loss.is_finite() && curvature < 1e-4) {
                    self.mark(axis, Identification::Runaway, variables);
                }
            }
        }
        Ok(self.identification.contains(&Identification::Runaway))
    }

    /// The Hessian with its signs mended, and `outer`'s diagonal for the parameters that it does not cover.
    fn information(&self, variables: &[Variable], outer: &DMatrix<f64>) -> DMatrix<f64> {
        let duals = DMatrix::from_fn(self.axes.nrows(), self.axes.ncols(), |row, axis| {
            self.axes[(row, axis)] / variables[row].scale.powi(2)
        });
        let mut information =
            &duals * DMatrix::from_diagonal(&self.curvatures.map(|value| value.abs().max(1e-300))) * duals.transpose();
        for (index, state) in
            self.identification.iter().enumerate().filter(|(_, state)| **state != Identification::Free)
        {
            let least = if *state == Identification::AtBound { 1e-6 } else { 1.0 } / variables[index].scale.powi(2);
            information[(index, index)] += outer[(index, index)].max(least);
        }
        information
    }

    /// The best point found along the axis that curves upward most.
    fn off_saddle(&self, objective: &dyn Objective, variables: &[Variable], maximum: &Maximum) -> Result<Vec<f64>> {
        let axis = self.axes.column(self.curvatures.imin()).into_owned();
        let mut best = (maximum.value, maximum.at.clone());
        for length in [0.5, -0.5, 0.05, -0.05, 0.005, -0.005] {
            let at = shifted(variables, &maximum.at, &axis, length);
            let value = objective.evaluate(&at, Need::Value)?.value;
            if value > best.0 {
                best = (value, at);
            }
        }
        Ok(best.1)
    }
}
