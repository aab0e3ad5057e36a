//! The log-likelihood of a batch's choices, and its derivatives.

use nalgebra::DMatrix;

use super::{Adjoint, Batch, Solved, centred, logarithms, solved, weighted_sums};
use crate::math::gram::TILE;
use crate::math::objective::{Evaluation, Need};
use crate::math::pack::{Pack, pack_by_pack};
use crate::math::vector::vectorised;
use crate::model::kernels::kernel::TINY;

/// Sums over some batches.
pub struct Sums {
    /// Its information is the scores' outer product, or for the MNL minus its Hessian.
    pub evaluation: Evaluation,
    /// Minus the Hessian, less that outer product. Only the lower triangle is filled.
    pub correction: Option<DMatrix<f64>>,
    /// Each choice's, end to end.
    pub scores: Option<Vec<f64>>,
}

vectorised! {
    /// The log-likelihood's derivative for each numerator.
    fn fill_ratios<_FMA>(batch: &mut Batch<'_>) {
        batch.ratios.fill(Pack::ZERO - batch.weight * batch.inverse_g);
        for zone in batch.chosen.iter().map(|zone| *zone as usize) {
            batch.ratios[zone] += batch.counts[zone] * batch.numerators[zone].inverse_above(TINY);
            pack_by_pack();
        }
    }
}

vectorised! {
    fn sum_of_products<FMA>(a: &[Pack], b: &[Pack]) -> Pack {
        let mut sum = Pack::ZERO;
        for (a, b) in a.iter().zip(b) {
            sum = sum.plus::<FMA>(*a, *b);
            pack_by_pack();
        }
        sum
    }
}

impl Batch<'_> {
    /// Adds the log-probability of each choice to `out`, group by group, if there is one. Returns their weighted sum.
    pub fn log_likelihood(&self, out: Option<&mut Vec<f64>>) -> f64 {
        let (mut logs, counts) =
            (Vec::new(), Vec::from_iter(self.chosen.iter().map(|zone| self.counts[*zone as usize])));
        logarithms(self, &self.chosen, &mut logs);
        if let Some(out) = out {
            let mut position = vec![0; self.counts.len()];
            self.chosen.iter().enumerate().for_each(|(index, zone)| position[*zone as usize] = index);
            for (lane, group) in self.groups.iter().enumerate() {
                out.extend(self.of.sample.choices(group).iter().map(|choice| logs[position[choice.zone]].0[lane]));
            }
        }
        sum_of_products(&counts, &logs).total()
    }

    /// Fills `by_utility` for the log-likelihood, and returns its slopes. This costs the same for any number of choices.
    pub fn gradient(&mut self) -> Vec<Pack> {
        let (mut slopes, zones) = (Pack::zeros(self.width()), Vec::from_iter(0..self.counts.len() as u32));
        fill_ratios(self);
        self.kernel.gradient(solved!(self), &self.ratios, &mut self.by_utility, &mut slopes[self.sheet.width()..]);
        weighted_sums(&self.sheet, &zones, &self.by_utility, &mut slopes);
        slopes
    }

    pub fn add_to(&mut self, sums: &mut Sums, need: Need) {
        sums.evaluation.value += self.log_likelihood(None);
        let has_many_choices = 4 * self.chosen.len() > self.counts.len();
        let gradient = match need {
            Need::Value => return,
            Need::Gradient if has_many_choices => self.gradient(),
            _ => self.add_scores(sums, need == Need::Curvature),
        };
        sums.evaluation.gradient.iter_mut().zip(&gradient).for_each(|(sum, slope)| *sum += slope.total());
        if need == Need::Curvature && sums.evaluation.is_exact {
            self.add_covariance(&mut sums.evaluation.information);
        } else if let Some(correction) = &mut sums.correction {
            self.add_correction(&gradient, correction);
        }
    }

    /// Returns their weighted sum.
    fn add_scores(&mut self, sums: &mut Sums, with_outer_product: bool) -> Vec<Pack> {
        self.prepare_slopes();
        let (width, chosen, mut counts) = (self.width(), std::mem::take(&mut self.chosen), [Pack::ZERO; TILE]);
        let (mut gradient, mut by_group) = (Pack::zeros(width), vec![Vec::new(); self.groups.len()]);
        let with_outer_product = with_outer_product && !sums.evaluation.is_exact;
        for zones in chosen.chunks(TILE) {
            counts.iter_mut().zip(zones).for_each(|(count, zone)| *count = self.counts[*zone as usize]);
            let (tile, counts) = (self.slopes(zones), &counts[..zones.len()]);
            gradient.iter_mut().zip(&*tile).for_each(|(sum, row)| *sum += sum_of_products(counts, row));
            for (lane, scores) in by_group.iter_mut().enumerate().filter(|_| sums.scores.is_some()) {
                for item in (0..zones.len()).filter(|item| counts[*item].0[lane] > 0.0) {
                    scores.extend(tile.iter().map(|row| row[item].0[lane]));
                }
            }
            if with_outer_product {
                self.gram.add(width, counts);
            }
        }
        if with_outer_product {
            self.gram.drain_into(&mut sums.evaluation.information, 0..width);
        }
        sums.scores.iter_mut().for_each(|scores| by_group.iter().for_each(|of_group| scores.extend(of_group)));
        self.chosen = chosen;
        gradient
    }

    /// Of the terms under the probabilities, which is minus the MNL's Hessian.
    fn add_covariance(&mut self, out: &mut DMatrix<f64>) {
        let (width, scale, zones) =
            (self.width(), self.weight * self.inverse_g, Vec::from_iter(0..self.counts.len() as u32));
        for (zones, numerators) in zones.chunks(TILE).zip(self.numerators.chunks(TILE)) {
            centred(&self.sheet, zones, Some(&self.means), &mut self.gram.tile);
            self.gram.add(width, numerators);
        }
        for (row, column) in (0..width).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            *self.gram.entry(row, column) = *self.gram.entry(row, column) * scale;
        }
        self.gram.drain_into(out, 0..width);
    }

    /// With `m` the slopes of `ln G`, the Hessian is that of `Σ ratio · N`, less the scores' outer product, `gradient · m'`
    /// and its transpose. The terms are centred, so that only the kernel's own parameters have an `m`.
    fn add_correction(&mut self, gradient: &[Pack], correction: &mut DMatrix<f64>) {
        self.gradient();
        let (terms, mut curvature) = (self.sheet.width(), DMatrix::zeros(self.width(), self.width()));
        let sum = Adjoint { ratios: &self.ratios, by_utility: &self.by_utility };
        self.kernel.add_curvature(solved!(self), sum, &self.means, &mut self.gram, &mut curvature);
        *correction -= curvature;
        for (row, column) in (terms..self.width()).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            let of_column = if column < terms { Pack::ZERO } else { self.means[column] };
            correction[(row, column)] += (self.means[row] * gradient[column] + gradient[row] * of_column).total();
        }
    }
}
