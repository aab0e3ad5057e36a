//! A constant for each zone that somebody chose, as a likelihood whose constants can be concentrated out.

use std::cell::RefCell;

use nalgebra::DVector;

use super::constants::{ConstantsLikelihood, Counts, OfConstants, Tangent, WithConstants};
use super::kernels::kernel::{Kernel, KernelMaker};
use super::sample::Choice;
use super::{Batch, Batches, Evaluator, Group, LogSlopes, Model, Sample};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::pack::{Pack, pack_by_pack};
use crate::math::rows::Rows;
use crate::math::vector::{LANES, LN_ZERO, add_scaled, padded, vectorised};
use crate::progress::Progress;

/// The most probabilities that are kept for the Hessian. Past this, all choosers are taken to be alike in it.
const MOST_CELLS: usize = 12_000_000;
/// A choice less likely than this adds nothing to the constants' gradient. That happens only far from a maximum.
const LEAST_LN_PROBABILITY: f64 = -500.0;

/// Each has sums over all the zones.
const BATCH_CHUNKS: usize = 32;

pub struct ZoneConstants<'a> {
    model: &'a Model,
    sample: &'a Sample,
    /// The zone of each constant. The others are closed.
    chosen: Vec<ZoneIndex>,
    counts: Counts,
    progress: &'a Progress,
}

impl<'a> ZoneConstants<'a> {
    pub fn new(model: &'a Model, sample: &'a Sample, progress: &'a Progress) -> Self {
        let (totals, chosen) = (sample.weight_by_zone(model.zones), sample.chosen_zones(model.zones));
        let counts = Counts {
            by_constant: vec![DVector::from_iterator(chosen.len(), chosen.iter().map(|zone| totals[*zone]))],
            weights: sample.all_choices().map(|choice| choice.weight).collect(),
            square_weights: sample.all_choices().map(|choice| choice.square_weight).collect(),
        };
        Self { model, sample, chosen, counts, progress }
    }

    /// A value for each constant, from one for each zone.
    fn picked(&self, by_zone: &[f64]) -> DVector<f64> {
        DVector::from_iterator(self.chosen.len(), self.chosen.iter().map(|zone| by_zone[*zone]))
    }

    /// The reverse, padded, with `absent` for the other zones.
    fn spread(&self, values: &DVector<f64>, absent: f64) -> Vec<f64> {
        let mut by_zone = vec![absent; padded(self.model.zones)];
        self.chosen.iter().zip(values).for_each(|(zone, value)| by_zone[*zone] = *value);
        by_zone
    }
}

impl WithConstants for ZoneConstants<'_> {
    fn counts(&self) -> &Counts {
        &self.counts
    }

    fn at<'a>(&'a self, values: &'a [f64]) -> Box<dyn OfConstants + 'a> {
        Box::new(At { of: self, values, kernel_maker: self.model.structure.at(self.model.kernel_values(values)) })
    }
}

struct At<'a> {
    of: &'a ZoneConstants<'a>,
    values: &'a [f64],
    kernel_maker: Box<dyn KernelMaker + 'a>,
}

/// Sums over some groups of choosers.
struct Sums {
    value: f64,
    ln_shares: Vec<f64>,
    gradient: Vec<f64>,
    /// One row: the derivative for each zone's constant.
    slopes: Rows,
    expected: Vec<f64>,
    /// Each group's probabilities times the root of its weight, if they are kept: a pack for each zone, for eight groups at a time.
    probabilities: Vec<Pack>,
    groups: usize,
}

impl OfConstants for At<'_> {
    fn likelihood(&self, constants: &DVector<f64>) -> Result<Box<dyn ConstantsLikelihood + '_>> {
        let ZoneConstants { model, sample, progress, .. } = *self.of;
        let zones = model.zones;
        let with_constants = model.with_added_constants(&self.of.spread(constants, LN_ZERO)[..zones]);
        let (setting, keeps_probabilities) =
            (with_constants.at(self.values), sample.groups.len() * zones <= MOST_CELLS);
        let worker = || {
            let direction = Rows::zeros(1, zones);
            (setting.factoring_evaluator(), LogSlopes::new(&setting, Some(&direction)), direction)
        };
        let empty = || Sums {
            value: 0.0,
            ln_shares: Vec::new(),
            gradient: vec![0.0; self.values.len()],
            slopes: Rows::zeros(1, zones),
            expected: vec![0.0; padded(zones)],
            probabilities: Vec::new(),
            groups: 0,
        };
        let visit =
            |(evaluator, room, direction): &mut (Evaluator, LogSlopes, Rows), sums: &mut Sums, group: &Group| {
                evaluator.load(group.row);
                direction[0].fill(0.0);
                evaluator.choices(sample.choices(group), true, |choice: &Choice, ln_probability, score| {
                    sums.value += choice.weight * ln_probability;
                    sums.ln_shares.push(ln_probability);
                    sums.gradient.iter_mut().zip(score).for_each(|(sum, slope)| *sum += choice.weight * slope);
                    if ln_probability > LEAST_LN_PROBABILITY {
                        direction[0][choice.zone] = choice.weight * (-ln_probability).exp();
                    }
                });
                evaluator.add_utility_gradient(direction, true, room, &mut sums.slopes);
                add_scaled(&mut sums.expected, group.weight, &room.probabilities);
                if keeps_probabilities {
                    let (root, first, lane) = (group.weight.sqrt(), sums.groups / LANES * zones, sums.groups % LANES);
                    sums.probabilities.resize(first + zones, Pack::ZERO);
                    sums.probabilities[first..]
                        .iter_mut()
                        .zip(&room.probabilities)
                        .for_each(|(out, probability)| out.0[lane] = root * probability);
                    sums.groups += 1;
                }
            };
        let (mut total, mut probabilities) = (empty(), Vec::new());
        let visit_batch = |batch: &mut Batch, sums: &mut Sums| {
            sums.value += batch.log_likelihood(Some(&mut sums.ln_shares));
            sums.gradient.iter_mut().zip(batch.gradient()).for_each(|(sum, slope)| *sum += slope.total());
            sums.slopes[0].iter_mut().zip(&batch.by_utility).for_each(|(sum, slope)| *sum += slope.total());
            let roots = Pack(batch.weight.0.map(f64::sqrt));
            let scaled = (0..zones).map(|zone| batch.probability(zone) * roots);
            sums.expected.iter_mut().zip(scaled.clone()).for_each(|(sum, scaled)| *sum += (scaled * roots).total());
            if keeps_probabilities {
                sums.probabilities.extend(scaled);
            }
        };
        let in_batches = Batches::new(&with_constants, self.values, sample, None)
            .map(|batches| batches.fold(BATCH_CHUNKS, progress, empty, visit_batch));
        for part in in_batches
            .transpose()?
            .flatten()
            .map_or_else(|| sample.fold(model.work_per_group(), progress, worker, empty, visit), Ok)?
        {
            total.value += part.value;
            total.ln_shares.extend(part.ln_shares);
            add_scaled(&mut total.gradient, 1.0, &part.gradient);
            add_scaled(&mut total.slopes[0], 1.0, &part.slopes[0]);
            add_scaled(&mut total.expected, 1.0, &part.expected);
            probabilities.push(part.probabilities);
        }
        if !keeps_probabilities {
            let shared = |expected: &f64| Pack::all(expected / (LANES as f64 * sample.observations).sqrt());
            probabilities = vec![total.expected[..zones].iter().map(shared).collect()];
        }
        let mut typical = self.kernel_maker.kernel(zones);
        typical.solve(&self.of.spread(&DVector::zeros(constants.len()), LN_ZERO), &vec![0.0; padded(zones)]);
        Ok(Box::new(AtConstants {
            of: self.of,
            tangent: Tangent {
                value: total.value,
                ln_shares: total.ln_shares,
                slopes: self.of.picked(&total.slopes[0]),
            },
            gradient: DVector::from_vec(total.gradient),
            expected: total.expected,
            probabilities,
            is_exact: keeps_probabilities && model.is_plain_mnl(),
            typical: RefCell::new(typical),
        }))
    }
}

struct AtConstants<'a> {
    of: &'a ZoneConstants<'a>,
    tangent: Tangent,
    gradient: DVector<f64>,
    expected: Vec<f64>,
    probabilities: Vec<Vec<Pack>>,
    is_exact: bool,
    /// The kernel of a chooser to whom all zones are equal.
    typical: RefCell<Box<dyn Kernel + 'a>>,
}

vectorised! {
    /// Adds `p (p · change)` for each group's probabilities `p`.
    fn add_projections<FMA>(probabilities: &[Pack], change: &[f64], out: &mut [Pack]) {
        for probabilities in probabilities.chunks_exact(out.len()) {
            let mut products = [Pack::ZERO; 2];
            for (probability, change) in probabilities.iter().zip(change) {
                products = [products[1], products[0].plus::<FMA>(*probability, Pack::all(*change))];
                pack_by_pack();
            }
            let product = products[0] + products[1];
            for (out, probability) in out.iter_mut().zip(probabilities) {
                *out = out.plus::<FMA>(*probability, product);
                pack_by_pack();
            }
        }
    }
}

impl AtConstants<'_> {
    /// The typical chooser's `∂ln P/∂V` times a change in utility.
    fn typical_response(&self, change: &[f64]) -> Vec<f64> {
        let (mut direction, mut response) = (Rows::zeros(1, change.len()), Rows::zeros(1, change.len()));
        direction[0].copy_from_slice(change);
        self.typical.borrow_mut().all_scores(&direction, 1, &mut response);
        response[0].to_vec()
    }

    /// The transpose of [`Self::typical_response`].
    fn typical_gradient(&self, by_ln_probability: &[f64]) -> Vec<f64> {
        let shares = self.typical.borrow().probabilities().to_vec();
        let per_share = by_ln_probability
            .iter()
            .zip(&shares)
            .map(|(slope, share)| if *share > 1e-100 { slope / share } else { 0.0 });
        self.typical_response(&per_share.collect::<Vec<f64>>())
            .iter()
            .zip(&shares)
            .map(|(slope, share)| slope * share)
            .collect()
    }
}

impl ConstantsLikelihood for AtConstants<'_> {
    fn tangent(&self) -> &Tangent {
        &self.tangent
    }

    /// The MNL's at these probabilities, for the direction as the typical chooser's kernel passes it on.
    fn hessian_product(&self, direction: &DVector<f64>) -> DVector<f64> {
        let change = self.typical_response(&self.of.spread(direction, 0.0));
        let mut image: Vec<f64> =
            change.iter().zip(&self.expected).map(|(change, expected)| change * expected).collect();
        let mut shared = Pack::zeros(self.of.model.zones);
        self.probabilities.iter().for_each(|part| add_projections(part, &change, &mut shared));
        image.iter_mut().zip(shared).for_each(|(image, shared)| *image -= shared.total());
        self.of.picked(&self.typical_gradient(&image))
    }

    fn is_hessian_exact(&self) -> bool {
        self.is_exact
    }

    fn diagonal(&self) -> DVector<f64> {
        self.of.picked(&self.expected)
    }

    fn gradient(&self) -> DVector<f64> {
        self.gradient.clone()
    }
}
