//! `flow-mnl`, the doubly constrained gravity model. Its constants make the fitted totals equal the observed ones.

use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::pairs::{End, exponentials, with_factors};
use super::two_way::{Accuracy, TwoWay};
use super::{Constants, FlowModel};
use crate::error::{Error, Result};
use crate::math::objective::{Evaluation, Need, Objective, Scores};
use crate::math::vector::{dot, weighted_dot};
use crate::messages::Fault;
use crate::progress::Progress;

/// The largest relative error left in a total.
const BALANCED: f64 = 1e-11;
/// Proportional fitting crawls where most people work at home. After this many sweeps, Newton steps help it.
const PLAIN_SWEEPS: usize = 25;
const MOST_SWEEPS: usize = 300;

pub struct Gravity<'a> {
    model: &'a FlowModel,
    progress: &'a Progress,
    workers: DVector<f64>,
    jobs: DVector<f64>,
    /// The last workplace constants, which start the next balancing.
    last: Mutex<Vec<f64>>,
}

impl<'a> Gravity<'a> {
    pub fn new(model: &'a FlowModel, progress: &'a Progress) -> Self {
        let [workers, jobs] = End::BOTH.map(|end| end.totals(&model.flows));
        Self { model, progress, last: Mutex::new(jobs.iter().map(|jobs| jobs.ln()).collect()), workers, jobs }
    }

    pub fn constants(&self, values: &[f64]) -> Result<Constants> {
        let unmet = || Error::from(Fault::UnreachableTotals);
        self.balanced(values)?.map(|(constants, _)| constants).ok_or_else(unmet)
    }

    /// The fitted flows, and the derivative of their logarithms for each coefficient as the constants follow it.
    pub fn log_slopes(&self, values: &[f64]) -> Result<(DMatrix<f64>, Vec<DMatrix<f64>>)> {
        let (_, fitted) = self.balanced(values)?.ok_or(Fault::UnreachableTotals)?;
        let terms = self.model.conditions.terms.par_iter();
        let slopes = terms.map(|(_, term)| self.unabsorbed(term, &fitted)).collect::<Result<_>>()?;
        Ok((fitted, slopes))
    }

    fn unabsorbed(&self, term: &DMatrix<f64>, fitted: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        TwoWay { weights: fitted, totals: [&self.workers, &self.jobs], progress: self.progress }.unabsorbed(term)
    }

    /// The constants, and the fitted flows. `None` if the totals cannot be met at these values.
    fn balanced(&self, values: &[f64]) -> Result<Option<(Constants, DMatrix<f64>)>> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let friction = self.model.friction(&self.model.conditions, values);
        // Each home's best pair is scaled to 1, so that no row underflows.
        let shifts = -End::Home.tops(&friction, &last);
        let fitted = exponentials(&friction, shifts.as_slice(), &last, 1.0);

        let mut by_workplace = DVector::repeat(fitted.ncols(), 1.0);
        for sweep in 0..MOST_SWEEPS {
            self.progress.check()?;
            let by_home = self.workers.component_div(&End::Home.sums(&fitted, &by_workplace));
            let jobs = End::Work.sums(&fitted, &by_home).component_mul(&by_workplace);
            let ratios = self.jobs.component_div(&jobs);
            if !ratios.iter().all(|ratio| ratio.is_normal()) {
                break;
            }
            let worst = ratios.add_scalar(-1.0).amax();
            let scaled = |matrix| with_factors(matrix, by_home.as_slice(), by_workplace.as_slice());
            if worst < BALANCED {
                last.iter_mut().zip(&by_workplace).for_each(|(constant, factor)| *constant += factor.ln());
                let homes = shifts.iter().zip(&by_home).map(|(shift, factor)| shift + factor.ln()).collect();
                return Ok(Some((Constants { homes, workplaces: last.clone() }, scaled(fitted))));
            }
            if sweep >= PLAIN_SWEEPS && sweep % 2 == 0 {
                let step = TwoWay {
                    weights: &scaled(fitted.clone()),
                    totals: [&self.workers, &jobs],
                    progress: self.progress,
                }
                .workplace_effects(&self.jobs - &jobs, Accuracy::Step)?;
                by_workplace.component_mul_assign(&(&step / step.amax().max(1.0)).map(f64::exp));
            } else {
                by_workplace.component_mul_assign(&ratios);
            }
        }
        Ok(None)
    }
}

impl Objective for Gravity<'_> {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation> {
        self.progress.count_pass();
        let mut evaluation = Evaluation { is_exact: true, ..Evaluation::zeros(at.len(), need) };
        let Some((constants, fitted)) = self.balanced(at)? else {
            return Ok(Evaluation { value: f64::NEG_INFINITY, ..evaluation });
        };
        let (flows, terms, total) = (&self.model.flows, &self.model.conditions.terms, self.workers.sum());
        let sum =
            |totals: &DVector<f64>, constants: &[f64]| totals.iter().zip(constants).map(|(a, b)| a * b).sum::<f64>();
        evaluation.value =
            sum(&self.workers, &constants.homes) + sum(&self.jobs, &constants.workplaces) - total * total.ln();
        for (index, (_, term)) in terms.iter().enumerate() {
            let observed = dot(flows.as_slice(), term.as_slice());
            evaluation.value += at[index] * observed;
            evaluation.gradient[index] = observed - dot(fitted.as_slice(), term.as_slice());
        }
        if need == Need::Curvature {
            let left: Vec<DMatrix<f64>> =
                terms.par_iter().map(|(_, term)| self.unabsorbed(term, &fitted)).collect::<Result<_>>()?;
            for (row, column) in (0..left.len()).flat_map(|row| (0..=row).map(move |column| (row, column))) {
                evaluation.information[(row, column)] =
                    weighted_dot(fitted.as_slice(), left[row].as_slice(), left[column].as_slice());
            }
            let cells: Vec<usize> = (0..flows.len()).filter(|cell| flows[*cell] > 0.0).collect();
            evaluation.scores = Some(Arc::new(Scores {
                by_unit: DMatrix::from_fn(left.len(), cells.len(), |term, unit| left[term][cells[unit]]),
                square_weights: cells.iter().map(|cell| flows[*cell]).collect(),
            }));
            evaluation.mirror();
        }
        Ok(evaluation)
    }

    fn scores(&self, at: &[f64]) -> Result<Arc<Scores>> {
        Ok(self.evaluate(at, Need::Curvature)?.scores.ok_or(Fault::UnreachableTotals)?)
    }
}
