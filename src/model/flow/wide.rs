//! The gravity model on so many zones that its terms are worked out afresh for each home, and never held.

use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::{DMatrix, DVector};

use super::Constants;
use super::balancing::{CHUNKS, Weights};
use crate::error::Result;
use crate::expr::Program;
use crate::index::ZoneIndex;
use crate::math::objective::{Evaluation, Need, Objective, Scores};
use crate::math::rows::Rows;
use crate::math::vector::{LN_ZERO, add_scaled, dot, padded, softmax, weighted_dot};
use crate::messages::Fault;
use crate::model::fold_chunks;
use crate::progress::Progress;

/// Below this share of its home's flows, a pair's weight would not be a normal `f32`.
const LEAST_WEIGHT: f64 = 1e-36;

pub struct WideModel {
    pub homes: Vec<ZoneIndex>,
    pub workplaces: Vec<ZoneIndex>,
    /// For each home, the positions of the workplaces that it has workers to, with their number.
    pub flows: Vec<Vec<(usize, f64)>>,
    pub terms: Vec<Program>,
    pub available: Option<Program>,
}

/// One home's pairs.
pub struct Row {
    /// 0 on barred pairs.
    pub terms: Rows,
    /// `LN_ZERO` for those, and for the padding.
    pub barred: Vec<f64>,
    /// Of the home's workers.
    shares: Vec<f64>,
    utility: Vec<f64>,
}

impl WideModel {
    /// Visits each home's row.
    pub fn fold<Total: Send>(
        &self,
        progress: &Progress,
        start: impl Fn() -> Total + Sync,
        visit: impl Fn(&mut Total, usize, &mut Row) + Sync,
    ) -> Result<Vec<Total>> {
        let (homes, width) = (Vec::from_iter(0..self.homes.len()), padded(self.workplaces.len()));
        let worker = || Row {
            terms: Rows::zeros(self.terms.len(), width),
            barred: vec![LN_ZERO; width],
            shares: vec![0.0; width],
            utility: vec![0.0; width],
        };
        fold_chunks(&homes, (CHUNKS, width), progress, worker, start, |row, total, &home| {
            let available = self.available.as_ref().map(|available| available.values(self.homes[home].0));
            for (barred, work) in row.barred.iter_mut().zip(&self.workplaces) {
                *barred =
                    if available.as_ref().is_some_and(|available| available[*work] == 0.0) { LN_ZERO } else { 0.0 };
            }
            for (term, out) in self.terms.iter().zip(row.terms.iter_mut()) {
                let values = term.values(self.homes[home].0);
                out.iter_mut()
                    .zip(&self.workplaces)
                    .zip(&row.barred)
                    .for_each(|((out, work), barred)| *out = if *barred < 0.0 { 0.0 } else { values[*work] });
            }
            visit(total, home, row);
        })
    }

    pub fn totals(&self) -> [DVector<f64>; 2] {
        let mut jobs = DVector::zeros(self.workplaces.len());
        self.flows.iter().flatten().for_each(|(work, flow)| jobs[*work] += flow);
        [
            DVector::from_iterator(
                self.homes.len(),
                self.flows.iter().map(|flows| flows.iter().map(|(_, flow)| flow).sum()),
            ),
            jobs,
        ]
    }
}

impl Row {
    /// Fills `utility` and `shares`, and returns the logarithm of what those were divided by.
    fn solve(&mut self, coefficients: &[f64], workplaces: &DVector<f64>) -> f64 {
        self.utility.copy_from_slice(&self.barred);
        add_scaled(&mut self.utility, 1.0, workplaces.as_slice());
        self.terms
            .iter()
            .zip(coefficients)
            .for_each(|(values, coefficient)| add_scaled(&mut self.utility, *coefficient, values));
        let normaliser = softmax(&self.utility, 1.0, &mut self.shares);
        normaliser.top + normaliser.sum.ln()
    }
}

pub struct WideGravity<'a> {
    model: &'a WideModel,
    totals: [DVector<f64>; 2],
    progress: &'a Progress,
    /// The last point that could be balanced.
    last: Mutex<Option<Arc<Balanced>>>,
}

/// The model at given coefficients, with its best constants.
pub struct Balanced {
    at: Vec<f64>,
    evaluation: Evaluation,
    pub constants: Constants,
    /// For each term, what the workplaces' constants absorb of it.
    absorbed: Vec<DVector<f64>>,
    /// The scores summed by home and by workplace, with a column for each term, and their outer product pair by pair.
    pub cluster_sums: ([DMatrix<f64>; 2], DMatrix<f64>),
}

/// Over some homes.
struct Sums {
    evaluation: Evaluation,
    constants: Vec<f64>,
    /// Each observed pair's unabsorbed terms, and each home's scores, end to end.
    slopes: Vec<f64>,
    by_home: Vec<f64>,
    by_workplace: DMatrix<f64>,
    of_pairs: DMatrix<f64>,
}

impl<'a> WideGravity<'a> {
    pub fn new(model: &'a WideModel, progress: &'a Progress) -> Self {
        Self { model, totals: model.totals(), progress, last: Mutex::default() }
    }

    /// `None` if the totals cannot be met at these values.
    pub fn balanced(&self, at: &[f64]) -> Result<Option<Arc<Balanced>>> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let start = match &*last {
            Some(last) if last.at == at => return Ok(Some(last.clone())),
            Some(last) => {
                let moves = last
                    .absorbed
                    .iter()
                    .zip(at.iter().zip(&last.at))
                    .map(|(absorbed, (new, old))| absorbed * (old - new));
                moves.fold(DVector::from_column_slice(&last.constants.workplaces), |constants, moved| constants + moved)
            }
            None => self.totals[1].map(f64::ln),
        };
        self.progress.count_pass();
        let rows = self.model.fold(self.progress, Vec::new, |rows, _, row| {
            row.solve(at, &start);
            rows.push(Vec::from_iter(
                row.shares.iter().map(|share| if *share < LEAST_WEIGHT { 0.0 } else { *share as f32 }),
            ));
        })?;
        let weights =
            Weights { rows: rows.into_iter().flatten().collect(), totals: &self.totals, progress: self.progress };
        let Some(factors) = weights.balanced()? else { return Ok(None) };
        let workplaces = start + factors[1].map(f64::ln);
        let effects = self
            .term_totals(at, &workplaces)?
            .into_iter()
            .map(|totals| weights.effects(&factors, totals))
            .collect::<Result<Vec<_>>>()?;
        *last = Some(Arc::new(self.summed(at, &workplaces, effects)?));
        Ok(last.clone())
    }

    /// For each term, its sum over the fitted flows by home and by workplace.
    fn term_totals(&self, at: &[f64], workplaces: &DVector<f64>) -> Result<Vec<[DVector<f64>; 2]>> {
        let empty = || vec![(Vec::new(), DVector::zeros(workplaces.len())); at.len()];
        let parts = self.model.fold(self.progress, empty, |totals, home, row| {
            row.solve(at, workplaces);
            let workers = self.totals[0][home];
            for ((by_home, by_workplace), values) in totals.iter_mut().zip(row.terms.iter()) {
                by_home.push(workers * dot(&row.shares, values));
                by_workplace
                    .as_mut_slice()
                    .iter_mut()
                    .zip(&row.shares)
                    .zip(values)
                    .for_each(|((sum, share), value)| *sum += workers * share * value);
            }
        })?;
        let of_term = |term: usize| {
            [
                DVector::from_vec(parts.iter().flat_map(|part| &part[term].0).copied().collect()),
                parts.iter().map(|part| &part[term].1).sum(),
            ]
        };
        Ok((0..at.len()).map(of_term).collect())
    }

    /// `effects` are what the constants absorb of each term.
    fn summed(&self, at: &[f64], workplaces: &DVector<f64>, effects: Vec<[DVector<f64>; 2]>) -> Result<Balanced> {
        let (terms, all_workers) = (at.len(), self.totals[0].sum());
        let empty = || Sums {
            evaluation: Evaluation::zeros(terms, Need::Curvature),
            constants: Vec::new(),
            slopes: Vec::new(),
            by_home: Vec::new(),
            by_workplace: DMatrix::zeros(workplaces.len(), terms),
            of_pairs: DMatrix::zeros(terms, terms),
        };
        let parts = self.model.fold(self.progress, empty, |sums, home, row| {
            let (workers, ln_total) = (self.totals[0][home], row.solve(at, workplaces));
            sums.constants.push(workers.ln() - ln_total);
            for (values, [of_homes, of_workplaces]) in row.terms.iter_mut().zip(&effects) {
                values
                    .iter_mut()
                    .zip(of_workplaces.as_slice())
                    .for_each(|(value, effect)| *value -= effect + of_homes[home]);
            }
            let mut residuals = Vec::from_iter(row.shares.iter().map(|share| -workers * share));
            for (work, flow) in &self.model.flows[home] {
                residuals[*work] += flow;
                sums.evaluation.value += flow * (row.utility[*work] - ln_total + (workers / all_workers).ln());
                sums.slopes.extend(row.terms.iter().map(|values| values[*work]));
            }
            let squares = Vec::from_iter(residuals.iter().map(|residual| residual * residual));
            for (term, values) in row.terms.iter().enumerate() {
                sums.by_home.push(dot(&residuals, values));
                sums.by_workplace
                    .column_mut(term)
                    .as_mut_slice()
                    .iter_mut()
                    .zip(&residuals)
                    .zip(values)
                    .for_each(|((sum, residual), value)| *sum += residual * value);
                for (other, others) in row.terms.iter().take(term + 1).enumerate() {
                    sums.evaluation.information[(term, other)] += workers * weighted_dot(&row.shares, values, others);
                    sums.of_pairs[(term, other)] += weighted_dot(&squares, values, others);
                }
            }
        })?;
        let mut total = empty();
        for part in parts {
            total.evaluation.add(&part.evaluation);
            total.constants.extend(part.constants);
            total.slopes.extend(part.slopes);
            total.by_home.extend(part.by_home);
            total.by_workplace += part.by_workplace;
            total.of_pairs += part.of_pairs;
        }
        let by_home = DMatrix::from_row_slice(self.model.homes.len(), terms, &total.by_home);
        let square_weights = Vec::from_iter(self.model.flows.iter().flatten().map(|(_, flow)| *flow));
        let scores = Scores { by_unit: DMatrix::from_vec(terms, square_weights.len(), total.slopes), square_weights };
        let mut evaluation = Evaluation {
            gradient: by_home.row_sum_tr(),
            is_exact: true,
            scores: Some(Arc::new(scores)),
            ..total.evaluation
        };
        evaluation.mirror();
        total.of_pairs.fill_upper_triangle_with_lower_triangle();
        Ok(Balanced {
            at: at.to_vec(),
            evaluation,
            constants: Constants { homes: total.constants, workplaces: workplaces.as_slice().to_vec() },
            absorbed: effects.into_iter().map(|[_, of_workplaces]| of_workplaces).collect(),
            cluster_sums: ([by_home, total.by_workplace], total.of_pairs),
        })
    }
}

impl Objective for WideGravity<'_> {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation> {
        let unmet = || Evaluation { value: f64::NEG_INFINITY, is_exact: true, ..Evaluation::zeros(at.len(), need) };
        Ok(self.balanced(at)?.map_or_else(unmet, |found| found.evaluation.clone()))
    }

    fn scores(&self, at: &[f64]) -> Result<Arc<Scores>> {
        Ok(self.evaluate(at, Need::Curvature)?.scores.ok_or(Fault::UnreachableTotals)?)
    }
}
