//! The multinomial logit: `G = Σ y_i`.

use std::sync::Arc;

use super::kernel::{CorrelatedPair, Kernel, KernelMaker, ScaledProbability, Structure, TINY};
use super::nested::Nests;
use super::nesting::Nesting;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::rows::Rows;
use crate::math::vector::{Normaliser, dot_rows, padded, softmax};
use crate::messages::IdleNest;
use crate::model::batch::{BatchKernel, Nest, NestedBatch};
use crate::model::parameters::Parameter;

/// The structure of the MNL: no two zones' errors are related.
pub struct Independent;

impl Structure for Independent {
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    fn at<'a>(&'a self, _: &'a [f64]) -> Box<dyn KernelMaker + 'a> {
        Box::new(Self)
    }

    fn nesting(&self) -> Option<&Nesting> {
        None
    }

    fn with_nesting(&self, nesting: Nesting) -> Arc<dyn Structure> {
        Arc::new(Nests::new(nesting))
    }

    fn why_idle(&self, _: NestIndex) -> Option<IdleNest> {
        None
    }

    fn correlated_pairs(&self, _: &[f64], _: &dyn Fn(ZoneIndex, ZoneIndex) -> bool) -> Vec<CorrelatedPair> {
        Vec::new()
    }

    fn is_independent(&self) -> bool {
        true
    }
}

impl KernelMaker for Independent {
    fn kernel(&self, zones: usize) -> Box<dyn Kernel + '_> {
        Box::new(Mnl::new(zones))
    }

    fn batch_kernel(&self, zones: usize) -> Option<Box<dyn BatchKernel + '_>> {
        Some(Box::new(NestedBatch::new(zones, vec![Nest::new(0..zones, None)])))
    }
}

pub struct Mnl {
    utility: Vec<f64>,
    probabilities: Vec<f64>,
    normaliser: Normaliser,
    /// Each direction's mean under the probabilities.
    means: Vec<f64>,
}

impl Mnl {
    pub fn new(zones: usize) -> Self {
        let zeros = vec![0.0; padded(zones)];
        Self { utility: zeros.clone(), probabilities: zeros, normaliser: Normaliser::default(), means: Vec::new() }
    }
}

impl Kernel for Mnl {
    fn solve(&mut self, utility: &[f64], _: &[f64]) {
        self.utility.copy_from_slice(utility);
        self.normaliser = softmax(utility, 1.0, &mut self.probabilities);
    }

    fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    fn logsum(&self) -> f64 {
        self.normaliser.top + self.normaliser.sum.ln()
    }

    fn probability_of(&self, zone: ZoneIndex) -> ScaledProbability {
        let probability = self.probabilities[zone];
        if probability > TINY {
            ScaledProbability::plain(probability)
        } else {
            ScaledProbability::from_ln(self.utility[zone] - self.logsum())
        }
    }

    fn set_directions(&mut self, directions: &Rows, _: usize) {
        self.means.resize(directions.len(), 0.0);
        dot_rows(&self.probabilities, directions.flat(), &mut self.means);
    }

    fn score(&mut self, zone: ZoneIndex, directions: &Rows, out: &mut [f64]) {
        for (row, (out, mean)) in out.iter_mut().zip(&self.means).enumerate() {
            *out = directions.at(row, zone.0) - mean;
        }
    }

    fn all_scores(&mut self, directions: &Rows, utility_rows: usize, out: &mut Rows) {
        self.set_directions(directions, utility_rows);
        for ((out, values), mean) in out.iter_mut().zip(directions.iter()).zip(&self.means) {
            for ((out, value), probability) in out.iter_mut().zip(values).zip(&self.probabilities) {
                *out = if *probability > TINY { value - mean } else { 0.0 };
            }
        }
    }

    fn own_slope(&mut self, zone: ZoneIndex) -> f64 {
        1.0 - self.probabilities[zone]
    }
}
