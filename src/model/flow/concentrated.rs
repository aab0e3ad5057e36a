//! The likelihood of `flow-cnl` and `flow-mixed`, maximised over the constants for each value of the other parameters.
//!
//! The constants are found by BFGS, whose inverse Hessian is kept from one call to the next: it changes little, so a
//! call takes a few passes. Scores are differences along the path of the constants, which allows for their uncertainty.

use std::sync::{Mutex, PoisonError};

use nalgebra::{DMatrix, DVector};

use super::{Constants, FlowKind, FlowModel, Pass, cross_nested, margins, with_constants};
use crate::error::Result;
use crate::math::objective::{Evaluation, Need, Objective};
use crate::progress::Progress;

/// The gain left to the constants. It is tiny because the standard errors take differences of the result.
const SETTLED: f64 = 1e-13;
const MOST_PASSES: usize = 3000;
/// For the scores, in units of each parameter's scale.
const DIFFERENCE_STEP: f64 = 1e-4;

pub struct Concentrated<'a> {
    model: &'a FlowModel,
    scales: Vec<f64>,
    progress: &'a Progress,
    /// At the best point so far, so that a wild trial step does not spoil the next start.
    best: Mutex<Solver>,
}

#[derive(Clone)]
struct Solver {
    value: f64,
    /// The homes', then the workplaces'.
    constants: DVector<f64>,
    inverse: DMatrix<f64>,
}

impl<'a> Concentrated<'a> {
    pub fn new(model: &'a FlowModel, start: &Constants, scales: Vec<f64>, progress: &'a Progress) -> Self {
        let constants = DVector::from_vec([start.homes.as_slice(), &start.workplaces].concat());
        let solver = Solver { value: f64::NEG_INFINITY, inverse: first_inverse(model), constants };
        Self { model, scales, progress, best: Mutex::new(solver) }
    }

    pub fn constants(&self, values: &[f64]) -> Result<Constants> {
        let (solver, _) = self.solved(values)?;
        let (homes, workplaces) = solver.constants.as_slice().split_at(self.model.homes.len());
        Ok(Constants { homes: homes.to_vec(), workplaces: workplaces.to_vec() })
    }

    fn utilities(&self, friction: &DMatrix<f64>, constants: &DVector<f64>) -> DMatrix<f64> {
        let (homes, workplaces) = constants.as_slice().split_at(self.model.homes.len());
        with_constants(friction.clone(), homes, workplaces)
    }

    fn pass(&self, utilities: &DMatrix<f64>, values: &[f64], with_own: bool) -> Pass {
        let own = &values[self.model.terms.len()..];
        match &self.model.kind {
            FlowKind::Mixed(tastes) => tastes.pass(&self.model.flows, utilities, own, with_own),
            _ => cross_nested::pass(&self.model.flows, utilities, own),
        }
    }

    /// The best constants, and the utilities with them.
    fn solved(&self, values: &[f64]) -> Result<(Solver, DMatrix<f64>)> {
        let mut solver = self.best.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let friction = self.model.friction(values);
        let evaluate = |constants: &DVector<f64>| {
            let pass = self.pass(&self.utilities(&friction, constants), values, false);
            let (by_home, by_workplace) = margins(&pass.residuals);
            (pass.value, DVector::from_vec([by_home.as_slice(), by_workplace.as_slice()].concat()))
        };
        let (mut value, mut gradient) = evaluate(&solver.constants);
        let mut direction = &solver.inverse * &gradient;
        let mut length = 1.0 / direction.amax().max(1.0);
        for _ in 0..MOST_PASSES {
            self.progress.check()?;
            let slope = gradient.dot(&direction);
            if slope.is_nan() || slope * length <= SETTLED {
                break;
            }
            let trial = &solver.constants + &direction * length;
            let (trial_value, trial_gradient) = evaluate(&trial);
            // Near the top the rise is lost in rounding, and the slopes at both ends measure it instead.
            let is_lost = (trial_value - value).abs() < 1e-11 * value.abs();
            let rise =
                if is_lost { 0.5 * length * (slope + trial_gradient.dot(&direction)) } else { trial_value - value };
            if rise.is_nan() || rise < 1e-4 * length * slope {
                let to_the_top = 0.5 * slope * length / (slope * length - rise);
                length *= if to_the_top.is_nan() { 0.05 } else { to_the_top.clamp(0.05, 0.5) };
                continue;
            }
            update_inverse(&mut solver.inverse, &(&direction * length), &(&gradient - &trial_gradient));
            (solver.constants, value, gradient) = (trial, trial_value, trial_gradient);
            direction = &solver.inverse * &gradient;
            length = 1.0 / direction.amax().max(1.0);
        }
        solver.value = value;
        let mut best = self.best.lock().unwrap_or_else(PoisonError::into_inner);
        if value >= best.value - 1e-3 {
            best.clone_from(&solver);
        }
        let utilities = self.utilities(&friction, &solver.constants);
        Ok((solver, utilities))
    }
}

impl Objective for Concentrated<'_> {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation> {
        let (_, utilities) = self.solved(at)?;
        let pass = self.pass(&utilities, at, true);
        let by_term = self.model.terms.iter().map(|(_, term)| pass.residuals.dot(term));
        let gradient = DVector::from_iterator(at.len(), by_term.chain(pass.own_gradient.iter().copied()));
        let mut evaluation = Evaluation { value: pass.value, gradient, ..Evaluation::zeros(at.len(), need) };
        if need == Need::Curvature {
            let ln_shares = self.model.ln_shares(at, &utilities);
            let chosen: Vec<usize> = (0..ln_shares.len()).filter(|cell| self.model.flows[*cell] > 0.0).collect();
            let mut scores = DMatrix::zeros(chosen.len(), at.len());
            for (index, (_, role)) in self.model.parameters().iter().enumerate() {
                let step = DIFFERENCE_STEP * self.scales[index];
                let step = if at[index] + step > role.bounds().1 { -step } else { step };
                let mut moved = at.to_vec();
                moved[index] += step;
                let there = self.model.ln_shares(&moved, &self.solved(&moved)?.1);
                for (score, cell) in scores.column_mut(index).iter_mut().zip(&chosen) {
                    *score = self.model.flows[*cell].sqrt() * (there[*cell] - ln_shares[*cell]) / step;
                }
            }
            evaluation.information = scores.tr_mul(&scores);
            evaluation.score_spread.clone_from(&evaluation.information);
        }
        Ok(evaluation)
    }
}

/// A constant's information is about the number of workers that it concerns.
fn first_inverse(model: &FlowModel) -> DMatrix<f64> {
    let (workers, jobs) = margins(&model.flows);
    DMatrix::from_diagonal(&DVector::from_iterator(
        workers.len() + jobs.len(),
        workers.iter().chain(&jobs).map(|total| 0.5 / total),
    ))
}

fn update_inverse(inverse: &mut DMatrix<f64>, moved: &DVector<f64>, slope_lost: &DVector<f64>) {
    let curvature = moved.dot(slope_lost);
    if curvature > 0.0 {
        let image = &*inverse * slope_lost;
        let half = moved * (0.5 * (curvature + slope_lost.dot(&image)) / (curvature * curvature)) - image / curvature;
        inverse.ger(1.0, &half, moved, 1.0);
        inverse.ger(1.0, moved, &half, 1.0);
    }
}
