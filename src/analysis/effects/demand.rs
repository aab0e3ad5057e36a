//! How many choosers a model expects in each zone.

use nalgebra::DMatrix;

use crate::error::{Result, bail};
use crate::math::rows::Rows;
use crate::math::vector::add_scaled;
use crate::messages::Fault;
use crate::model::{Evaluator, Group, LogSlopes, Model, Sample};
use crate::progress::Progress;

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

pub fn demand(model: &Model, sample: &Sample, values: &[f64], progress: &Progress) -> Result<Vec<f64>> {
    sum_over_groups(model, sample, values, model.zones, progress, |evaluator, group, probabilities, sums| {
        evaluator.probabilities(probabilities);
        add_scaled(sums, group.population, probabilities);
    })
}

/// The derivative of each zone's demand, with a column for each of some `directions` in utility, or else for each parameter.
pub fn demand_slopes(
    model: &Model,
    sample: &Sample,
    values: &[f64],
    directions: Option<&DMatrix<f64>>,
    progress: &Progress,
) -> Result<DMatrix<f64>> {
    let (setting, directions) = (model.at(values), directions.map(Rows::of_columns));
    let empty = || DMatrix::zeros(model.zones, directions.as_ref().map_or(values.len(), Rows::len));
    let worker = || (setting.factoring_evaluator(), LogSlopes::new(&setting, directions.as_ref()));
    let visit = |(evaluator, slopes): &mut (Evaluator, LogSlopes), sums: &mut DMatrix<f64>, group: &Group| {
        evaluator.load(group.row);
        evaluator.log_slopes(directions.as_ref(), slopes);
        for (sums, row) in sums.as_mut_slice().chunks_exact_mut(model.zones).zip(slopes.rows.iter()) {
            for ((sum, slope), probability) in sums.iter_mut().zip(row).zip(&slopes.probabilities) {
                *sum += group.population * probability * slope;
            }
        }
    };
    let parts = sample.fold(model.work_per_group(), progress, worker, empty, visit)?;
    Ok(parts.into_iter().fold(empty(), |total, part| total + part))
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
