//! How many choosers a model expects in each zone.

use crate::error::{Result, bail};
use crate::math::vector::LN_ZERO;
use crate::messages::Fault;
use crate::model::{Evaluator, Group, Model, Sample};
use crate::progress::Progress;

const CALIBRATED: f64 = 1e-5;
const MOST_CALIBRATION_ROUNDS: usize = 5000;

pub struct Demand {
    pub expected: Vec<f64>,
    /// Summed over the population.
    pub logsum: f64,
}

/// Sums a vector of `length` values over the groups. `visit` also gets room for one value a zone.
pub fn sum_over_groups(
    model: &Model,
    sample: &Sample,
    values: &[f64],
    length: usize,
    progress: &Progress,
    visit: impl Fn(&mut Evaluator, &Group, &mut [f64], &mut [f64]) + Sync,
) -> Result<Vec<f64>> {
    let setting = model.at(values);
    let worker = || (setting.evaluator(), vec![0.0; model.zones]);
    let parts = sample.fold(
        model.work_per_group(),
        progress,
        worker,
        || vec![0.0; length],
        |(evaluator, room), sums, group| {
            evaluator.load(group.row);
            visit(evaluator, group, room, sums);
        },
    )?;
    Ok((0..length).map(|index| parts.iter().map(|part| part[index]).sum()).collect())
}

pub fn demand(model: &Model, sample: &Sample, values: &[f64], progress: &Progress) -> Result<Demand> {
    let mut expected =
        sum_over_groups(model, sample, values, model.zones + 1, progress, |evaluator, group, probabilities, sums| {
            sums[model.zones] += group.population * evaluator.probabilities(probabilities);
            sums.iter_mut().zip(&*probabilities).for_each(|(sum, probability)| *sum += group.population * probability);
        })?;
    let logsum = expected.pop().unwrap_or_default();
    Ok(Demand { expected, logsum })
}

/// Each zone's mean probability of being considered.
pub fn consideration(model: &Model, sample: &Sample, values: &[f64], progress: &Progress) -> Result<Vec<f64>> {
    if model.consideration.is_none() {
        bail!(Fault::NoConsideration);
    }
    let population = sample.population();
    sum_over_groups(model, sample, values, model.zones, progress, |evaluator, group, _, sums| {
        for ((sum, ln_considered), available) in
            sums.iter_mut().zip(evaluator.ln_considered()).zip(evaluator.availability())
        {
            *sum += if *available == 0.0 { 0.0 } else { group.population / population * ln_considered.exp() };
        }
    })
}

/// The model with a constant for each zone that makes its expected choosers equal `targets`, which sum to the population.
pub fn calibrated(
    model: &Model,
    sample: &Sample,
    values: &[f64],
    targets: &[f64],
    progress: &Progress,
) -> Result<Model> {
    let mut constants = model.constants.as_deref().map_or_else(|| vec![0.0; model.zones], <[f64]>::to_vec);
    constants
        .iter_mut()
        .zip(targets)
        .filter(|(_, target)| **target == 0.0)
        .for_each(|(constant, _)| *constant = LN_ZERO);
    // A zone's share responds up to 1/μ times as much as in the MNL, so its step is damped by μ.
    let mus = model.kernel_values(values);
    let damping = |zone: usize| {
        model.structure.nesting().and_then(|nesting| Some(mus[nesting.mu_of(nesting.nest_of[zone]?)])).unwrap_or(1.0)
    };
    for _ in 0..MOST_CALIBRATION_ROUNDS {
        let trial = Model { constants: Some(constants.as_slice().into()), ..model.clone() };
        let expected = demand(&trial, sample, values, progress)?.expected;
        let mut worst: f64 = 0.0;
        for zone in (0..model.zones).filter(|zone| targets[*zone] > 0.0) {
            let shortfall = (targets[zone] / expected[zone]).ln().clamp(-5.0, 5.0);
            constants[zone] += damping(zone) * shortfall;
            worst = worst.max(shortfall.abs());
        }
        if worst < CALIBRATED {
            return Ok(trial);
        }
        if constants.iter().any(|constant| *constant > 300.0) {
            break;
        }
    }
    bail!(Fault::CannotCalibrate)
}
