//! The log-likelihood of a sample under a model.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::batch::{Batches, Sums};
use super::evaluator::Evaluator;
use super::sample::Group;
use super::{History, MOST_CHUNKS, Model, Person, Sample, fold_chunks};
use crate::error::Result;
use crate::math::objective::{Evaluation, Need, Objective, Scores, add_outer};
use crate::math::vector::{dot_rows, padded, vectorised};
use crate::progress::Progress;

pub struct Likelihood<'a> {
    pub model: &'a Model,
    pub sample: &'a Sample,
    pub progress: &'a Progress,
}

impl Likelihood<'_> {
    /// Whether its units are persons. If all have the same tastes, a person's choices are as good as separate.
    pub fn is_of_persons(&self) -> bool {
        self.model.is_mixed() && !self.sample.persons().is_empty()
    }

    /// Calls `visit` with each person's log-likelihood and its score.
    fn fold_persons<Total: Send>(
        &self,
        at: &[f64],
        with_scores: bool,
        start: impl Fn() -> Total + Sync,
        visit: impl Fn(&mut Total, &Person, f64, &[f64]) + Sync,
    ) -> Result<Vec<Total>> {
        let (setting, sizes) = (self.model.at(at), (MOST_CHUNKS, self.model.work_per_group()));
        let worker = || (setting.factoring_evaluator(), History::default());
        fold_chunks(
            self.sample.persons(),
            sizes,
            self.progress,
            worker,
            start,
            |(evaluator, history), total, person| {
                let ln_likelihood = evaluator.history(&person.visits, with_scores, history);
                visit(total, person, ln_likelihood, &history.score);
            },
        )
    }

    /// `None` where batches do not serve. With `wants_hessian`, the matrix is minus the Hessian.
    fn in_batches(&self, at: &[f64], need: Need, wants_hessian: bool) -> Result<Option<(Evaluation, DMatrix<f64>)>> {
        let Some(batches) = Batches::new(self.model, at, self.sample, None) else { return Ok(None) };
        let is_exact = self.model.is_plain_mnl();
        let empty = || Sums {
            evaluation: Evaluation { is_exact, ..Evaluation::zeros(at.len(), need) },
            correction: wants_hessian.then(|| DMatrix::zeros(at.len(), at.len())),
            scores: (wants_hessian || (is_exact && need == Need::Curvature)).then(Vec::new),
        };
        let Some(parts) = batches.fold(MOST_CHUNKS, self.progress, empty, |batch, sums| batch.add_to(sums, need))?
        else {
            return Ok(None);
        };
        let Sums { mut evaluation, mut correction, mut scores } = empty();
        for part in parts {
            evaluation.add(&part.evaluation);
            correction.iter_mut().zip(part.correction).for_each(|(total, part)| *total += part);
            scores.iter_mut().zip(part.scores).for_each(|(all, part)| all.extend(part));
        }
        evaluation.mirror();
        evaluation.scores = scores.map(|scores| self.of_choices(at.len(), scores));
        let mut hessian = correction.map_or(DMatrix::zeros(0, 0), |correction| correction + &evaluation.information);
        hessian.fill_upper_triangle_with_lower_triangle();
        Ok(Some((evaluation, hessian)))
    }

    fn of_choices(&self, parameters: usize, scores: Vec<f64>) -> Arc<Scores> {
        let square_weights: Vec<f64> = self.sample.all_choices().map(|choice| choice.square_weight).collect();
        Arc::new(Scores { by_unit: DMatrix::from_vec(parameters, square_weights.len(), scores), square_weights })
    }

    /// The same as [`Objective::evaluate`], for any model.
    pub fn one_by_one(&self, at: &[f64], need: Need) -> Result<Evaluation> {
        let (setting, is_exact) = (self.model.at(at), self.model.is_plain_mnl());
        let wants_curvature = need == Need::Curvature;
        let worker = || (setting.factoring_evaluator(), Covariance::new(self.model.terms.len(), self.model.zones));
        let empty = || Evaluation { is_exact, ..Evaluation::zeros(at.len(), need) };
        let add = |total: &mut Evaluation, weight: f64, ln_probability: f64, score: &[f64]| {
            total.value += weight * ln_probability;
            for (sum, slope) in total.gradient.as_mut_slice().iter_mut().zip(score) {
                *sum += weight * slope;
            }
            if wants_curvature && !is_exact {
                add_outer(&mut total.information, weight, score);
            }
        };
        let visit = |(evaluator, covariance): &mut (Evaluator, Covariance), total: &mut Evaluation, group: &Group| {
            evaluator.load(group.row);
            evaluator.choices(self.sample.choices(group), need >= Need::Gradient, |choice, ln_probability, score| {
                add(total, choice.weight, ln_probability, score)
            });
            if wants_curvature && is_exact {
                covariance.add(evaluator, evaluator.last_probabilities(), group.weight, &mut total.information);
            }
        };
        let parts = if self.is_of_persons() {
            self.fold_persons(at, need >= Need::Gradient, empty, |total, person, value, score| {
                add(total, person.weight, value, score)
            })?
        } else {
            self.sample.fold(self.model.work_per_group(), self.progress, worker, empty, visit)?
        };
        let mut total = empty();
        parts.iter().for_each(|part| total.add(part));
        total.mirror();
        Ok(total)
    }

    /// The log-probability of each of the sample's choices, group by group.
    pub fn of_each_choice(&self, at: &[f64]) -> Result<Vec<f64>> {
        self.for_each_choice(at, false, |found, ln_probability, _| found.push(ln_probability))
    }

    /// Whatever `collect` makes of each choice's log-probability and score, end to end.
    fn for_each_choice(
        &self,
        at: &[f64],
        with_scores: bool,
        collect: impl Fn(&mut Vec<f64>, f64, &[f64]) + Sync,
    ) -> Result<Vec<f64>> {
        self.progress.count_pass();
        let setting = self.model.at(at);
        let visit = |evaluator: &mut Evaluator, found: &mut Vec<f64>, group: &Group| {
            evaluator.load(group.row);
            evaluator.choices(self.sample.choices(group), with_scores, |_, ln_probability, score| {
                collect(found, ln_probability, score)
            });
        };
        let worker = || setting.factoring_evaluator();
        Ok(self.sample.fold(self.model.work_per_group(), self.progress, worker, Vec::new, visit)?.concat())
    }
}

impl Objective for Likelihood<'_> {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation> {
        self.progress.count_pass();
        self.in_batches(at, need, false)?.map_or_else(|| self.one_by_one(at, need), |(evaluation, _)| Ok(evaluation))
    }

    fn with_hessian(&self, at: &[f64]) -> Result<Option<(Evaluation, DMatrix<f64>)>> {
        let found = if self.model.is_plain_mnl() { None } else { self.in_batches(at, Need::Curvature, true)? };
        Ok(found
            .filter(|(_, hessian)| hessian.iter().all(|entry| entry.is_finite()))
            .inspect(|_| self.progress.count_pass()))
    }

    fn scores(&self, at: &[f64]) -> Result<Arc<Scores>> {
        if !self.is_of_persons() {
            return Ok(self.of_choices(
                at.len(),
                self.for_each_choice(at, true, |found, _, score| found.extend_from_slice(score))?,
            ));
        }
        let scores =
            self.fold_persons(at, true, Vec::new, |found, _, _, score| found.extend_from_slice(score))?.concat();
        let square_weights: Vec<f64> = self.sample.persons().iter().map(|person| person.weight.powi(2)).collect();
        Ok(Arc::new(Scores { by_unit: DMatrix::from_vec(at.len(), square_weights.len(), scores), square_weights }))
    }
}

/// Working memory for the covariance of rows over the zones, which is what one MNL chooser adds to the information.
struct Covariance {
    means: Vec<f64>,
    weighted: Vec<f64>,
    products: Vec<f64>,
}

vectorised! {
    pub(super) fn weigh_deviations<_FMA>(values: &[f64], mean: f64, shares: &[f64], out: &mut [f64]) {
        for ((out, value), share) in out.iter_mut().zip(values).zip(shares) {
            *out = share * (value - mean);
        }
    }
}

impl Covariance {
    pub fn new(rows: usize, zones: usize) -> Self {
        Self { means: vec![0.0; rows], weighted: vec![0.0; padded(zones)], products: vec![0.0; rows] }
    }

    /// Adds `weight` times the covariance of the loaded chooser's terms under `shares` to the lower triangle of `total`.
    pub fn add(&mut self, loaded: &Evaluator, shares: &[f64], weight: f64, total: &mut DMatrix<f64>) {
        let (rows, factors) = (loaded.sheet(), loaded.factors());
        dot_rows(shares, rows.flat(), &mut self.means);
        for (row, mean) in self.means.iter().enumerate() {
            weigh_deviations(&rows[row], *mean, shares, &mut self.weighted);
            dot_rows(&self.weighted, rows.flat(), &mut self.products[..=row]);
            self.products[..=row]
                .iter()
                .enumerate()
                .for_each(|(other, product)| total[(row, other)] += weight * factors[row] * factors[other] * product);
        }
    }
}
