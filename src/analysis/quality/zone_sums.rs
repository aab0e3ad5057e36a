//! A likelihood's scores and information, summed over the choosers zone by zone.

use nalgebra::{DMatrix, DVector};

use super::batched_sums::{Positions, Totals, add_batch, add_constants_information};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::linear::solve_by_products;
use crate::math::rows::Rows;
use crate::math::vector::{add_scaled, fused, padded, vectorised};
use crate::model::{Batches, Evaluator, Group, History, LogSlopes, Model, Sample, fold_chunks};
use crate::progress::Progress;

/// The values that all chunks' sums may hold together.
const MOST_CELLS: usize = 16_000_000;
const MOST_CHUNKS: usize = 16;

/// A model at given values, with the parameters that are looked at.
#[derive(Clone, Copy)]
pub struct Scored<'a> {
    pub model: &'a Model,
    pub sample: &'a Sample,
    pub values: &'a [f64],
    pub free: &'a [usize],
}

/// With `g = ∂ln P/∂θ`, `w` a chooser's weight, and `y` 1 for the chosen zone.
pub struct ZoneSums {
    pub observed: Vec<f64>,
    pub expected: Vec<f64>,
    /// `Σ w (y − P) g`, with a row for each free parameter.
    scores: Rows,
    /// `Σ w P g g'`, with a row for each entry of its lower triangle.
    informations: Rows,
}

vectorised! {
    fn add_products<FMA>(out: &mut [f64], a: &[f64], b: &[f64]) {
        for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
            *out = fused::<FMA>(*a, *b, *out);
        }
    }
}

impl Scored<'_> {
    /// How each zone's constant would follow each free parameter if it were to undo that parameter's effect.
    ///
    /// It is the regression of `g` on the constants' own scores in the metric `w P`, with a column for each parameter.
    pub fn absorbed(&self, tolerance: f64, progress: &Progress) -> Result<DMatrix<f64>> {
        let (cross_information, expected) = self.constants_information(None, progress)?;
        let product = |directions: &DMatrix<f64>| Ok(self.constants_information(Some(directions), progress)?.0);
        Ok(solve_by_products(product, &expected, &cross_information, tolerance)?.solution)
    }

    /// The information between the constants and some `directions` in them, or else the free parameters; and the demand.
    fn constants_information(
        &self,
        directions: Option<&DMatrix<f64>>,
        progress: &Progress,
    ) -> Result<(DMatrix<f64>, DVector<f64>)> {
        progress.count_pass();
        let (zones, setting, directions) =
            (self.model.zones, self.model.at(self.values), directions.map(Rows::of_columns));
        let rows: Vec<usize> =
            directions.as_ref().map_or_else(|| self.free.to_vec(), |directions| (0..directions.len()).collect());
        let worker = || {
            let weighted = Rows::zeros(rows.len(), zones);
            let slopes = [directions.as_ref(), Some(&weighted)].map(|directions| LogSlopes::new(&setting, directions));
            (setting.factoring_evaluator(), slopes, weighted)
        };
        let empty = || (Rows::zeros(rows.len(), zones), Rows::zeros(1, zones));
        let work = self.model.work_per_group() * (1 + rows.len());
        let first_direction = self.model.terms.len();
        let positions = if directions.is_some() {
            Vec::from_iter(rows.iter().map(|row| first_direction + row))
        } else {
            rows.clone()
        };
        let in_batches = Batches::new(self.model, self.values, self.sample, directions.as_ref()).map(|batches| {
            batches.fold(MOST_CHUNKS, progress, empty, |batch, (sums, expected)| {
                add_constants_information(batch, &positions, sums, &mut expected[0])
            })
        });
        let one_by_one = || {
            self.sample.fold_in(
                MOST_CHUNKS,
                work,
                progress,
                worker,
                empty,
                |(evaluator, [slopes, room], weighted), (sums, expected), group| {
                    evaluator.load(group.row);
                    evaluator.log_slopes(directions.as_ref(), slopes);
                    for (out, row) in weighted.iter_mut().zip(&rows) {
                        out.iter_mut().zip(&slopes.rows[*row]).for_each(|(out, slope)| *out = group.weight * slope);
                    }
                    evaluator.add_utility_gradient(weighted, true, room, sums);
                    add_scaled(&mut expected[0], group.weight, &slopes.probabilities);
                },
            )
        };
        let parts = in_batches.transpose()?.flatten().map_or_else(one_by_one, Ok)?;
        Ok((
            DMatrix::from_fn(zones, rows.len(), |zone, column| {
                parts.iter().map(|(sums, _)| sums.at(column, zone)).sum()
            }),
            DVector::from_fn(zones, |zone, _| parts.iter().map(|(_, expected)| expected.at(0, zone)).sum()),
        ))
    }

    /// With what the constants have `absorbed` taken out of `g`, if the model has any.
    pub fn sums(&self, absorbed: Option<&DMatrix<f64>>, progress: &Progress) -> Result<ZoneSums> {
        progress.count_pass();
        let (setting, absorbed) = (self.model.at(self.values), absorbed.map(Rows::of_columns));
        if let Some(parts) = self.sums_in_batches(absorbed.as_ref(), progress)? {
            return Ok(self.total(parts));
        }
        let worker = || {
            let slopes = [None, absorbed.as_ref()].map(|directions| LogSlopes::new(&setting, directions));
            (setting.factoring_evaluator(), slopes, vec![0.0; padded(self.model.zones)])
        };
        let visit = |(evaluator, [slopes, undone], room): &mut (Evaluator, [LogSlopes; 2], Vec<f64>),
                     sums: &mut ZoneSums,
                     group: &Group| {
            evaluator.load(group.row);
            evaluator.log_slopes(None, slopes);
            if absorbed.is_some() {
                evaluator.log_slopes(absorbed.as_ref(), undone);
                self.free
                    .iter()
                    .zip(undone.rows.iter())
                    .for_each(|(row, undone)| add_scaled(&mut slopes.rows[*row], -1.0, undone));
            }
            let choices = self.sample.choices(group).iter().map(|choice| (choice.zone, choice.weight));
            sums.add(self.free, slopes, choices, room);
        };
        Ok(self.total(fold_chunks(&self.sample.groups, self.sizes(), progress, worker, || self.empty(), visit)?))
    }

    fn sums_in_batches(&self, absorbed: Option<&Rows>, progress: &Progress) -> Result<Option<Vec<ZoneSums>>> {
        let Some(batches) = Batches::new(self.model, self.values, self.sample, absorbed) else { return Ok(None) };
        let (terms, directions) = (self.model.terms.len(), absorbed.map_or(0, Rows::len));
        let free = self.free.iter().map(|index| if *index < terms { *index } else { index + directions }).collect();
        let positions = Positions { free, absorbed: absorbed.map(|_| terms) };
        batches.fold(
            self.sizes().0,
            progress,
            || self.empty(),
            |batch, ZoneSums { expected, scores, informations, .. }| {
                add_batch(batch, &positions, Totals { expected, scores, informations })
            },
        )
    }

    /// The same for persons who keep their tastes. Each choice is predicted from the person's others.
    pub fn sums_given_histories(&self, progress: &Progress) -> Result<ZoneSums> {
        progress.count_pass();
        let setting = self.model.at(self.values);
        let worker = || {
            (
                setting.factoring_evaluator(),
                LogSlopes::new(&setting, None),
                History::default(),
                vec![0.0; padded(self.model.zones)],
            )
        };
        let parts = fold_chunks(
            self.sample.persons(),
            self.sizes(),
            progress,
            worker,
            || self.empty(),
            |(evaluator, slopes, history, room), sums, person| {
                evaluator.history(&person.visits, false, history);
                for visit in &person.visits {
                    evaluator.load_given_others(visit, history);
                    evaluator.log_slopes(None, slopes);
                    sums.add(self.free, slopes, [(visit.zone, person.weight * visit.count)].into_iter(), room);
                }
            },
        )?;
        Ok(self.total(parts))
    }

    fn empty(&self) -> ZoneSums {
        let (zones, count) = (self.model.zones, self.free.len());
        ZoneSums {
            observed: Vec::new(),
            expected: vec![0.0; padded(zones)],
            scores: Rows::zeros(count, zones),
            informations: Rows::zeros(count * (count + 1) / 2, zones),
        }
    }

    /// The most chunks, and the work for each group.
    fn sizes(&self) -> (usize, usize) {
        let count = self.free.len();
        let chunks = MOST_CELLS / (self.model.zones * count * (count + 1) / 2).max(1);
        (chunks.clamp(1, MOST_CHUNKS), self.model.work_per_group() * (1 + count))
    }

    fn total(&self, parts: Vec<ZoneSums>) -> ZoneSums {
        let mut total = ZoneSums { observed: self.sample.weight_by_zone(self.model.zones), ..self.empty() };
        for part in parts {
            add_scaled(&mut total.expected, 1.0, &part.expected);
            let rows = total.scores.iter_mut().chain(total.informations.iter_mut());
            rows.zip(part.scores.iter().chain(part.informations.iter()))
                .for_each(|(total, part)| add_scaled(total, 1.0, part));
        }
        total.expected.truncate(self.model.zones);
        total
    }
}

impl ZoneSums {
    /// Adds like choosers, with the weight of those who chose each zone. `weighted` is working memory.
    fn add(
        &mut self,
        free: &[usize],
        slopes: &LogSlopes,
        choices: impl Iterator<Item = (ZoneIndex, f64)> + Clone,
        weighted: &mut [f64],
    ) {
        let weight: f64 = choices.clone().map(|(_, weight)| weight).sum();
        add_scaled(&mut self.expected, weight, &slopes.probabilities);
        let mut entries = self.informations.iter_mut();
        for (position, (row, scores)) in free.iter().zip(self.scores.iter_mut()).enumerate() {
            let row = &slopes.rows[*row];
            for ((out, slope), probability) in weighted.iter_mut().zip(row).zip(&slopes.probabilities) {
                *out = weight * probability * slope;
            }
            add_scaled(scores, -1.0, weighted);
            choices.clone().for_each(|(zone, weight)| scores[zone] += weight * row[zone]);
            for (other, entry) in free[..=position].iter().zip(&mut entries) {
                add_products(entry, weighted, &slopes.rows[*other]);
            }
        }
    }

    /// Those that somebody could choose.
    pub fn zones(&self) -> impl Iterator<Item = ZoneIndex> {
        ZoneIndex::all(self.expected.len()).filter(|zone| self.expected[*zone] > 0.0)
    }

    pub fn score(&self, zone: ZoneIndex) -> DVector<f64> {
        DVector::from_iterator(self.scores.len(), self.scores.iter().map(|row| row[zone]))
    }

    pub fn total_score(&self) -> DVector<f64> {
        DVector::from_iterator(self.scores.len(), self.scores.iter().map(|row| row.iter().sum()))
    }

    pub fn information(&self, zone: ZoneIndex) -> DMatrix<f64> {
        self.symmetric(|row| row[zone])
    }

    pub fn total_information(&self) -> DMatrix<f64> {
        self.symmetric(|row| row.iter().sum())
    }

    fn symmetric(&self, entry: impl Fn(&[f64]) -> f64) -> DMatrix<f64> {
        let (entries, side): (Vec<f64>, _) = (self.informations.iter().map(entry).collect(), self.scores.len());
        DMatrix::from_fn(side, side, |a, b| entries[a.max(b) * (a.max(b) + 1) / 2 + a.min(b)])
    }
}
