//! The likelihood of `flow-cnl` and `flow-mixed`, maximised over the constants for each value of the other parameters.
//!
//! Scores are differences along the path of the best constants, which allows for their uncertainty. That path is also
//! learnt as the search goes, to start each solve near its end.

use std::sync::{Mutex, PoisonError};

use nalgebra::{DMatrix, DVector};

use super::cross_nested::CrossNested;
use super::mixed::Mixed;
use super::observed::ObservedPairs;
use super::{Constants, FlowKind, FlowModel, joined};
use crate::error::Result;
use crate::math::objective::{Evaluation, Need, Objective};
use crate::math::vector::{dot, weighted_dot};
use crate::model::constants::solver::{BestConstants, ConstantsLikelihood, Goal, Secants, maximise_constants};
use crate::progress::Progress;

#[derive(Clone, Copy)]
struct Precision {
    /// The gain that may be left to the constants.
    tolerance: f64,
    /// For the scores' differences, in units of each parameter's scale.
    step: f64,
}

/// The standard errors take differences of the gradient, so next to nothing may be left.
const EXACT: Precision = Precision { tolerance: 1e-13, step: 1e-4 };
const ROUGH: Precision = Precision { tolerance: 1e-7, step: 1e-3 };

/// Within this many of their scales, the parameters move the constants along a straight line.
const NEAR: f64 = 0.1;

pub struct Concentrated<'a> {
    model: &'a FlowModel,
    kind: &'a FlowKind,
    precision: Precision,
    observed: ObservedPairs,
    scales: DVector<f64>,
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

impl<'a> Concentrated<'a> {
    pub fn new(model: &'a FlowModel, start: &Constants, scales: Vec<f64>, progress: &'a Progress) -> Self {
        let constants = joined([&start.homes, &start.workplaces].map(|side| DVector::from_column_slice(side)));
        let path = Path {
            value: f64::NEG_INFINITY,
            at: None,
            slopes: DMatrix::zeros(constants.len(), scales.len()),
            constants,
            secants: Secants::default(),
        };
        Self {
            model,
            kind: &model.kind,
            precision: EXACT,
            observed: ObservedPairs::new(&model.flows),
            scales: DVector::from_vec(scales),
            progress,
            path: Mutex::new(path),
        }
    }

    /// For finding the neighbourhood of the maximum. `kind` may have fewer draws than the model's own.
    pub fn rough(self, kind: &'a FlowKind) -> Self {
        Self { kind, precision: ROUGH, ..self }
    }

    /// Goes on from what has been learnt of the constants.
    pub fn exact(self) -> Self {
        self.path.lock().unwrap_or_else(PoisonError::into_inner).value = f64::NEG_INFINITY;
        Self { kind: &self.model.kind, precision: EXACT, ..self }
    }

    /// The best constants, and whether the search for them came to its end.
    pub fn constants(&self, values: &[f64]) -> Result<(Constants, bool)> {
        let solved = self.solved(values, Need::Value, f64::NEG_INFINITY)?;
        let [homes, workplaces] = self.observed.parted(&solved.constants).map(<[f64]>::to_vec);
        Ok((Constants { homes, workplaces }, solved.is_maximum))
    }

    fn solved(&self, values: &[f64], need: Need, floor: f64) -> Result<Solved> {
        let (friction, own, observed) =
            (self.model.friction(&self.model.conditions, values), self.model.own_values(values), &self.observed);
        match self.kind {
            FlowKind::Mixed(tastes) => self.solved_by(
                |constants| Mixed::new(tastes, &friction, observed, observed.parted(constants), own),
                values,
                need,
                floor,
            ),
            _ => self.solved_by(
                |constants| CrossNested::new(&friction, observed, observed.parted(constants), own),
                values,
                need,
                floor,
            ),
        }
    }

    fn solved_by<P: ConstantsLikelihood>(
        &self,
        point_at: impl Fn(&DVector<f64>) -> P,
        values: &[f64],
        need: Need,
        floor: f64,
    ) -> Result<Solved> {
        let mut path = self.path.lock().unwrap_or_else(PoisonError::into_inner);
        let at = DVector::from_column_slice(values).component_div(&self.scales);
        let moved = &at - path.at.as_ref().unwrap_or(&at);
        let guess = &path.constants + &path.slopes * &moved;
        let mut start = (guess.clone(), point_at(&guess));
        if moved.amax() > NEAR {
            let unmoved = point_at(&path.constants);
            if unmoved.tangent().value > start.1.tangent().value || start.1.tangent().value.is_nan() {
                start = (path.constants.clone(), unmoved);
            }
        }
        let mut secants = path.secants.clone();
        let BestConstants { constants, point, is_maximum } = maximise_constants(
            point_at,
            start,
            (&self.observed, &mut secants),
            Goal { tolerance: self.precision.tolerance, floor },
            self.progress,
        )?;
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
            let (residuals, own) = point.gradient();
            let by_term =
                self.model.conditions.terms.iter().map(|(_, term)| dot(residuals.as_slice(), term.as_slice()));
            gradient = DVector::from_iterator(values.len(), by_term.chain(own));
            // What is left to the constants would move the gradient too.
            gradient += path.slopes.tr_mul(&point.tangent().slopes).component_div(&self.scales);
        }
        Ok(Solved { constants, is_maximum, value, ln_shares: point.tangent().ln_shares.clone(), gradient })
    }
}

impl Objective for Concentrated<'_> {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation> {
        self.evaluate_above(at, need, f64::NEG_INFINITY)
    }

    fn evaluate_above(&self, at: &[f64], need: Need, floor: f64) -> Result<Evaluation> {
        let here = self.solved(at, need, floor)?;
        let mut evaluation =
            Evaluation { value: here.value, gradient: here.gradient, ..Evaluation::zeros(at.len(), need) };
        if need == Need::Curvature && here.value > floor {
            let mut scores: Vec<Vec<f64>> = Vec::new();
            for (index, parameter) in self.model.layout().iter().enumerate() {
                let step = self.precision.step * self.scales[index];
                let step = if at[index] + step > parameter.upper { -step } else { step };
                let mut moved = at.to_vec();
                moved[index] += step;
                let there = self.solved(&moved, Need::Value, f64::NEG_INFINITY)?.ln_shares;
                scores.push(there.iter().zip(&here.ln_shares).map(|(there, here)| (there - here) / step).collect());
            }
            evaluation.information =
                DMatrix::from_fn(at.len(), at.len(), |a, b| weighted_dot(&self.observed.flows, &scores[a], &scores[b]));
            evaluation.score_spread.clone_from(&evaluation.information);
        }
        Ok(evaluation)
    }
}
