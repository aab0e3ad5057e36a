//! A likelihood that is maximised over its constants for each value of the other parameters.
//!
//! Scores are differences along the path of the best constants, which allows for their uncertainty. That path is also
//! learnt as the search goes, to start each solve near its end.

use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::{DMatrix, DVector};

use super::likelihood::WithConstants;
use crate::error::Result;
use crate::math::objective::{Evaluation, Need, Objective, Scores, weighted_outer_product};
use crate::model::constants::solver::{BestConstants, Goal, SLIGHT, Secants, maximise_constants};
use crate::model::parameters::Layout;
use crate::progress::Progress;

#[derive(Clone, Copy)]
struct Precision {
    /// The gain that may be left to the constants.
    tolerance: f64,
    /// The share of a solve's gain that may be left while the other parameters are still on their way.
    share: f64,
    /// For the scores' differences, in units of each parameter's scale.
    step: f64,
}

/// The standard errors take differences of the gradient, so next to nothing may be left.
const EXACT: Precision = Precision { tolerance: 1e-13, share: 0.0, step: 1e-4 };
const ROUGH: Precision = Precision { tolerance: 1e-7, share: 1e-3, step: 1e-3 };

/// Within this many of their scales, the parameters move the constants along a straight line.
const NEAR: f64 = 0.1;

pub struct Concentrated<'a, Model> {
    model: Model,
    precision: Precision,
    scales: DVector<f64>,
    upper_bounds: Vec<f64>,
    /// Parameters that keep their values need no scores.
    is_held: Vec<bool>,
    progress: &'a Progress,
    path: Mutex<Path>,
}

/// The best constants around the best point so far, so that a wild trial step does not spoil the next start.
struct Path {
    value: f64,
    /// In units of the parameters' scales.
    at: Option<DVector<f64>>,
    constants: DVector<f64>,
    /// A column for each parameter, kept up by Broyden's rule.
    slopes: DMatrix<f64>,
    secants: Secants,
}

/// The likelihood at its best constants.
struct Solved {
    constants: DVector<f64>,
    is_maximum: bool,
    value: f64,
    ln_shares: Vec<f64>,
    gradient: DVector<f64>,
}

impl<'a, Model: WithConstants> Concentrated<'a, Model> {
    /// `scales` and `layout` are those of the other parameters.
    pub fn new(model: Model, start: DVector<f64>, scales: Vec<f64>, layout: &Layout, progress: &'a Progress) -> Self {
        let path = Path {
            value: f64::NEG_INFINITY,
            at: None,
            slopes: DMatrix::zeros(start.len(), scales.len()),
            constants: start,
            secants: Secants::default(),
        };
        let upper_bounds = layout.iter().map(|parameter| parameter.upper).collect();
        Self {
            model,
            is_held: vec![false; scales.len()],
            precision: EXACT,
            scales: DVector::from_vec(scales),
            upper_bounds,
            progress,
            path: Mutex::new(path),
        }
    }

    pub fn holding(self, is_held: Vec<bool>) -> Self {
        Self { is_held, ..self }
    }

    /// For finding the neighbourhood of the maximum.
    pub fn rough(self) -> Self {
        Self { precision: ROUGH, ..self }
    }

    /// Goes on from what has been learnt of the constants, with a `model` that may have more draws.
    pub fn exact(self, model: Model) -> Self {
        self.path.lock().unwrap_or_else(PoisonError::into_inner).value = f64::NEG_INFINITY;
        Self { model, precision: EXACT, ..self }
    }

    /// The same with its own model.
    pub fn precise(self) -> Self {
        Self { precision: EXACT, ..self }
    }

    /// The best constants, and whether the search for them came to its end.
    pub fn constants(&self, values: &[f64]) -> Result<(DVector<f64>, bool)> {
        let solved = self.solved(values, Need::Value, f64::NEG_INFINITY, 0.0)?;
        Ok((solved.constants, solved.is_maximum))
    }

    fn solved(&self, values: &[f64], need: Need, floor: f64, share: f64) -> Result<Solved> {
        let model = self.model.at(values);
        let evaluated = |constants: &DVector<f64>| {
            self.progress.count_pass();
            model.likelihood(constants).map(|point| (constants.clone(), point))
        };
        let mut path = self.path.lock().unwrap_or_else(PoisonError::into_inner);
        let at = DVector::from_column_slice(values).component_div(&self.scales);
        let moved = &at - path.at.as_ref().unwrap_or(&at);
        let guess = &path.constants + &path.slopes * &moved;
        let mut start = evaluated(&guess)?;
        if moved.amax() > NEAR {
            let (unmoved, guessed) = (evaluated(&path.constants)?, start.1.tangent().value);
            if unmoved.1.tangent().value > guessed || guessed.is_nan() {
                start = unmoved;
            }
        }
        let (mut secants, goal) = (path.secants.clone(), Goal { tolerance: self.precision.tolerance, share, floor });
        if moved.amax() > SLIGHT {
            secants.forget_images();
        }
        let BestConstants { constants, point, is_maximum } =
            maximise_constants(&*model, start, (self.model.counts(), &mut secants), goal, self.progress)?;
        let value = point.tangent().value;
        if is_maximum && (value >= path.value || moved.amax() < NEAR) {
            path.secants = secants;
            // A move of less than this says more about the tolerance than about the path.
            if moved.amax() > 0.01 * self.precision.step {
                path.slopes.ger(1.0 / moved.norm_squared(), &(&constants - guess), &moved, 1.0);
            }
        }
        // The scores' small steps are all taken from one point.
        if value >= path.value - 1e-6 && (need != Need::Value || path.at.is_none()) {
            (path.value, path.at, path.constants) = (value, Some(at), constants.clone());
        }
        let mut gradient = DVector::zeros(values.len());
        if need != Need::Value && value >= floor {
            gradient = point.gradient();
            // What is left to the constants would move the gradient too.
            gradient += path.slopes.tr_mul(&point.tangent().slopes).component_div(&self.scales);
        }
        Ok(Solved { constants, is_maximum, value, ln_shares: point.tangent().ln_shares.clone(), gradient })
    }

    /// `ln_shares` are the units' at `at`.
    fn scores_from(&self, at: &[f64], ln_shares: &[f64]) -> Result<Arc<Scores>> {
        let mut by_unit = DMatrix::zeros(at.len(), ln_shares.len());
        for (index, mut scores) in by_unit.row_iter_mut().enumerate().filter(|(index, _)| !self.is_held[*index]) {
            let step = self.precision.step * self.scales[index];
            let step = if at[index] + step > self.upper_bounds[index] { -step } else { step };
            let mut moved = at.to_vec();
            moved[index] += step;
            let there = self.solved(&moved, Need::Value, f64::NEG_INFINITY, 10.0 * self.precision.share)?.ln_shares;
            for ((score, there), here) in scores.iter_mut().zip(there).zip(ln_shares) {
                *score = (there - here) / step;
            }
        }
        Ok(Arc::new(Scores { by_unit, square_weights: self.model.counts().square_weights.clone() }))
    }
}

impl<Model: WithConstants> Objective for Concentrated<'_, Model> {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation> {
        self.evaluate_above(at, need, f64::NEG_INFINITY)
    }

    fn evaluate_above(&self, at: &[f64], need: Need, floor: f64) -> Result<Evaluation> {
        let here = self.solved(at, need, floor, if need == Need::Gradient { self.precision.share } else { 0.0 })?;
        let mut evaluation =
            Evaluation { value: here.value, gradient: here.gradient, ..Evaluation::zeros(at.len(), need) };
        if need == Need::Curvature && here.value > floor {
            let scores = self.scores_from(at, &here.ln_shares)?;
            evaluation.information = weighted_outer_product(&scores.by_unit, &self.model.counts().weights);
            evaluation.scores = Some(scores);
        }
        Ok(evaluation)
    }

    fn scores(&self, at: &[f64]) -> Result<Arc<Scores>> {
        self.scores_from(at, &self.solved(at, Need::Gradient, f64::NEG_INFINITY, 0.0)?.ln_shares)
    }
}
