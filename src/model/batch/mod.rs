//! The usual models for eight groups of choosers at once, one in each lane of the processor's vectors.
//!
//! No value then has to be gathered or scattered, and the Hessian is exact. It covers a linear utility with one taste for
//! all. Other models, and choices so unlikely that they underflow, are left to the [`Evaluator`](super::Evaluator).

mod choices;
mod kernel;
mod nested;
mod sheet;

use std::sync::atomic::{AtomicBool, Ordering};

use sheet::{Sheet, utilities};

use super::kernels::kernel::{KernelMaker, TINY};
use super::sample::fold_chunks;
use super::{Group, Model, Sample};
use crate::error::Result;
use crate::math::gram::{Gram, TileRow};
use crate::math::pack::{Pack, by_lane, pack_by_pack};
use crate::math::rows::Rows;
use crate::math::vector::{LANES, add_scaled, ln, vectorised};
use crate::progress::Progress;

pub use choices::Sums;
pub use kernel::{Adjoint, BatchKernel, Solved};
pub use nested::{Nest, NestedBatch};
pub use sheet::{centred, differences, weighted_sums};

/// A model at given values, for a sample.
pub struct Batches<'a> {
    model: &'a Model,
    sample: &'a Sample,
    kernel_maker: Box<dyn KernelMaker + 'a>,
    own_parameters: usize,
    /// Further directions in utility to give slopes for. They follow the terms.
    directions: Option<&'a Rows>,
    /// The part of the utility that is the same for every chooser, and the other terms with their coefficients.
    shared: Vec<f64>,
    unshared: Vec<(usize, f64)>,
}

pub struct Batch<'a> {
    of: &'a Batches<'a>,
    groups: &'a [Group],
    sheet: Sheet<'a>,
    kernel: Box<dyn BatchKernel + 'a>,
    utility: Vec<Pack>,
    numerators: Vec<Pack>,
    inverse_g: Pack,
    /// Each group's. A lane with no group has 0.
    pub weight: Pack,
    /// For each zone, the weight of those who chose it.
    pub counts: Vec<Pack>,
    /// The zones that any of the groups chose, in rising order.
    chosen: Vec<u32>,
    /// The slopes of `ln G`, once they have been asked for.
    means: Vec<Pack>,
    ratios: Vec<Pack>,
    /// The derivative of the last sum that [`Self::differentiate`] was given, for each zone's utility.
    pub by_utility: Vec<Pack>,
    gram: Gram,
}

impl<'a> Batches<'a> {
    /// `None` for a model that they do not cover.
    pub fn new(model: &'a Model, values: &'a [f64], sample: &'a Sample, directions: Option<&'a Rows>) -> Option<Self> {
        if model.is_mixed() || model.consideration.is_some() || !model.size_parts().is_empty() {
            return None;
        }
        let (own, mut unshared) = (model.kernel_values(values), Vec::new());
        let mut shared =
            model.constants.as_ref().map_or_else(|| vec![0.0; model.zones], |constants| constants.to_vec());
        for (index, (term, coefficient)) in model.terms.iter().zip(values).enumerate() {
            if term.program.varies_by_row() {
                unshared.push((index, *coefficient));
            } else {
                add_scaled(&mut shared, *coefficient, &term.program.values(0));
            }
        }
        Some(Self {
            model,
            sample,
            kernel_maker: model.structure.at(own),
            own_parameters: own.len(),
            directions,
            shared,
            unshared,
        })
    }

    fn batch(&'a self) -> Option<Batch<'a>> {
        let (sheet, of_zones) = (Sheet::new(self.model, self.directions), || Pack::zeros(self.model.zones));
        let width = sheet.width() + self.own_parameters;
        Some(Batch {
            of: self,
            groups: &[],
            kernel: self.kernel_maker.batch_kernel(self.model.zones)?,
            sheet,
            utility: of_zones(),
            numerators: of_zones(),
            inverse_g: Pack::ZERO,
            weight: Pack::ZERO,
            counts: of_zones(),
            chosen: Vec::new(),
            means: Pack::zeros(width),
            ratios: of_zones(),
            by_utility: of_zones(),
            gram: Gram::new(width + 1),
        })
    }

    /// As [`Sample::fold_in`], with each batch solved. `None` if the kernel has no such form, or a choice underflows.
    pub fn fold<Total: Send>(
        &'a self,
        most_chunks: usize,
        progress: &Progress,
        start: impl Fn() -> Total + Sync,
        visit: impl Fn(&mut Batch, &mut Total) + Sync,
    ) -> Result<Option<Vec<Total>>> {
        let (batches, has_failed) = (Vec::from_iter(self.sample.groups.chunks(LANES)), AtomicBool::new(false));
        let sizes = (most_chunks, LANES * self.model.work_per_group());
        let totals = fold_chunks(
            &batches,
            sizes,
            progress,
            || self.batch(),
            start,
            |batch, total, groups| match batch
                .as_mut()
                .filter(|_| !has_failed.load(Ordering::Relaxed))
                .and_then(|batch| batch.solve(groups).then_some(batch))
            {
                Some(batch) => visit(batch, total),
                None => has_failed.store(true, Ordering::Relaxed),
            },
        )?;
        Ok((!has_failed.into_inner()).then_some(totals))
    }
}

vectorised! {
    fn inverse_total<_FMA>(values: &[Pack]) -> Pack {
        let mut total = Pack::ZERO;
        for value in values {
            total += *value;
            pack_by_pack();
        }
        total.inverse_above(0.0)
    }
}

vectorised! {
    fn subtract_means<_FMA>(means: &[Pack], items: usize, tile: &mut [TileRow]) {
        for (row, &mean) in tile.iter_mut().zip(means) {
            for slope in &mut row[..items] {
                *slope = *slope - mean;
                pack_by_pack();
            }
        }
    }
}

vectorised! {
    /// Of some zones' probabilities.
    fn logarithms<FMA>(batch: &Batch<'_>, zones: &[u32], out: &mut Vec<Pack>) {
        out.resize(zones.len(), Pack::ZERO);
        for (out, zone) in out.iter_mut().zip(zones) {
            *out = batch.probability(*zone as usize).max(Pack::all(f64::MIN_POSITIVE));
            pack_by_pack();
        }
        for value in crate::math::pack::flat_mut(out) {
            *value = ln::<FMA>(*value);
        }
    }
}

/// The parts of a batch that its kernel reads.
macro_rules! solved {
    ($batch:ident) => {
        Solved { sheet: &$batch.sheet, utility: &$batch.utility, numerators: &$batch.numerators }
    };
}
use solved;

impl<'a> Batch<'a> {
    /// Returns whether every choice has a probability that can be held as it is.
    fn solve(&mut self, groups: &'a [Group]) -> bool {
        let Batches { sample, shared, unshared, .. } = self.of;
        self.sheet.load(std::array::from_fn(|lane| groups.get(lane).unwrap_or(&groups[0]).row));
        utilities(&self.sheet, shared, unshared, &mut self.utility);
        self.kernel.solve(&self.utility, &mut self.numerators);
        self.chosen.drain(..).for_each(|zone| self.counts[zone as usize] = Pack::ZERO);
        (self.groups, self.inverse_g) = (groups, inverse_total(&self.numerators));
        self.weight = by_lane!(|lane| groups.get(lane).map_or(0.0, |group| group.weight));
        let (mut is_sound, mut is_chosen) =
            (self.inverse_g.0.iter().all(|inverse| inverse.is_normal()), vec![0_u64; self.counts.len().div_ceil(64)]);
        for (lane, group) in groups.iter().enumerate() {
            for choice in sample.choices(group) {
                self.counts[choice.zone].0[lane] = choice.weight;
                is_chosen[choice.zone.0 / 64] |= 1 << (choice.zone.0 % 64);
                is_sound &= self.numerators[choice.zone].0[lane] > TINY;
            }
        }
        for (word, mut bits) in (0..).zip(is_chosen) {
            while bits != 0 {
                self.chosen.push(64 * word + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
        is_sound
    }

    /// The terms, any further directions, and the kernel's own parameters.
    pub fn width(&self) -> usize {
        self.means.len()
    }

    #[inline(always)]
    pub fn probability(&self, zone: usize) -> Pack {
        self.numerators[zone] * self.inverse_g
    }

    /// It comes before [`Self::slopes`].
    pub fn prepare_slopes(&mut self) {
        self.kernel.total_slopes(solved!(self), &mut self.means);
        self.means.iter_mut().for_each(|mean| *mean = *mean * self.inverse_g);
    }

    /// The slopes of `ln P`, for at most a tile of zones.
    pub fn slopes(&mut self, zones: &[u32]) -> &mut [TileRow] {
        let tile = &mut self.gram.tile[..self.means.len()];
        self.kernel.ln_slopes(solved!(self), zones, tile);
        subtract_means(&self.means, zones.len(), tile);
        tile
    }

    /// Fills `by_utility` for `Σ factor · P`, where the factors have a mean of 0 under `P`.
    pub fn differentiate(&mut self, factors: &[Pack]) {
        self.ratios.iter_mut().zip(factors).for_each(|(ratio, factor)| *ratio = *factor * self.inverse_g);
        self.kernel.gradient(
            solved!(self),
            &self.ratios,
            &mut self.by_utility,
            &mut Pack::zeros(self.of.own_parameters),
        );
    }
}
