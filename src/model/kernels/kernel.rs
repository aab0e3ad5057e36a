//! What every kernel provides.

use std::sync::Arc;

use super::affinity::Affinity;
use super::nesting::Nesting;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::rows::Rows;
use crate::messages::IdleNest;
use crate::model::batch::BatchKernel;
use crate::model::parameters::Parameter;

/// Below this a probability is kept as a logarithm.
pub const TINY: f64 = 1e-250;

/// A probability as `factor · exp(ln_scale)`, so that the usual one needs no logarithm and a tiny one does not vanish.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScaledProbability {
    pub factor: f64,
    pub ln_scale: f64,
}

impl ScaledProbability {
    pub fn plain(probability: f64) -> Self {
        Self { factor: probability, ln_scale: 0.0 }
    }

    pub fn from_ln(ln_probability: f64) -> Self {
        Self { factor: 1.0, ln_scale: ln_probability }
    }

    pub fn ln(self) -> f64 {
        self.factor.ln() + self.ln_scale
    }
}

/// Turns one chooser's utilities into probabilities and their derivatives. It holds its own working memory.
pub trait Kernel {
    /// `utility` is padded, with `LN_ZERO` for zones that cannot be chosen. Only Manski's model reads `ln_considered`.
    fn solve(&mut self, utility: &[f64], ln_considered: &[f64]);

    fn probabilities(&self) -> &[f64];

    fn logsum(&self) -> f64;

    fn probability_of(&self, zone: ZoneIndex) -> ScaledProbability;

    /// Sets the directions that [`Self::score`] differentiates along. The first `utility_rows` are changes in utility,
    /// and the rest are changes in the consideration stage's output.
    fn set_directions(&mut self, directions: &Rows, utility_rows: usize);

    /// The derivative of `ln P_zone` along each direction, and then for each of the kernel's own parameters.
    fn score(&mut self, zone: ZoneIndex, directions: &Rows, out: &mut [f64]);

    /// [`Self::score`] for every zone at once, as a row for each direction. The rows for the kernel's own parameters are
    /// filled if `out` has them. A zone with next to no probability gets zeros.
    fn all_scores(&mut self, directions: &Rows, utility_rows: usize, out: &mut Rows) {
        self.set_directions(directions, utility_rows);
        let mut score = vec![0.0; out.len()];
        for zone in 0..self.probabilities().len() {
            if self.probabilities()[zone] > TINY {
                self.score(ZoneIndex(zone), directions, &mut score)
            } else {
                score.fill(0.0)
            }
            out.iter_mut().zip(&score).for_each(|(row, score)| row[zone] = *score);
        }
    }

    /// The derivative of `ln P_zone` for the zone's own utility.
    fn own_slope(&mut self, zone: ZoneIndex) -> f64;

    /// The derivative of `ln P_zone` for the zone's own consideration output.
    fn own_consideration_slope(&mut self, zone: ZoneIndex) -> f64 {
        self.own_slope(zone)
    }
}

/// Zeroes the scores of zones with next to no probability, which may not be finite.
pub fn clear_impossible(scores: &mut Rows, probabilities: &[f64]) {
    for row in scores.iter_mut() {
        row.iter_mut()
            .zip(probabilities)
            .for_each(|(score, probability)| *score = if *probability > TINY { *score } else { 0.0 });
    }
}

/// How the errors of zones are related. It describes a kernel's parameters, and makes the kernel.
pub trait Structure: Send + Sync {
    /// Its block of the model's parameters. The `values` below are that block's.
    fn parameters(&self) -> Vec<Parameter>;

    fn at<'a>(&'a self, values: &'a [f64]) -> Box<dyn KernelMaker + 'a>;

    fn nesting(&self) -> Option<&Nesting>;

    /// The same kind of structure on other nests.
    fn with_nesting(&self, nesting: Nesting) -> Arc<dyn Structure>;

    /// Why the choices can say nothing about a nest's μ, if they cannot.
    fn why_idle(&self, nest: NestIndex) -> Option<IdleNest>;

    /// Those of its parameters that belong to no nest of [`Self::nesting`] and are idle, each with a name for it and why.
    fn idle_parameters(&self) -> Vec<(usize, (String, IdleNest))> {
        Vec::new()
    }

    /// For each zone, the lowest μ that it is under. `None` where all are 1.
    fn lowest_mus(&self, values: &[f64]) -> Option<Vec<f64>> {
        Some(self.nesting()?.mu_by_zone(values))
    }

    /// Each pair of zones with `μ < 1` that is `wanted`.
    fn correlated_pairs(&self, values: &[f64], wanted: &dyn Fn(ZoneIndex, ZoneIndex) -> bool) -> Vec<CorrelatedPair>;

    fn is_independent(&self) -> bool {
        false
    }

    /// Where zones are allocated to pairs: their links, and `ln α` on each.
    fn allocations(&self, _values: &[f64]) -> Option<(&Affinity, Vec<f64>)> {
        None
    }

    /// Roughly the operations that one chooser costs, beyond one for each zone.
    fn extra_work(&self) -> usize {
        0
    }
}

/// A structure at given parameter values, with whatever all choosers can share.
pub trait KernelMaker: Sync {
    fn kernel(&self, zones: usize) -> Box<dyn Kernel + '_>;

    /// A faster form for fitting, if there is one.
    fn batch_kernel(&self, _zones: usize) -> Option<Box<dyn BatchKernel + '_>> {
        None
    }
}

#[derive(Clone, Debug)]
pub struct CorrelatedPair {
    pub zones: [ZoneIndex; 2],
    /// What each zone allocates to each nest that they share.
    pub alphas: [f64; 2],
    /// Of those nests.
    pub mus: Vec<f64>,
}
