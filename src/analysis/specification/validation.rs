//! K-fold cross-validation: how well a model predicts choices that it was not fitted to.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::analysis::effects::demand::sum_over_groups;
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::point::PointEstimate;
use crate::error::{Result, bail};
use crate::math::objective::{Need, Objective};
use crate::messages::Fault;
use crate::model::Record;
use crate::progress::Progress;

pub const DEFAULT_FOLDS: usize = 10;
pub const DEFAULT_SEED: u64 = 1;
pub const MOST_FOLDS: usize = 1000;
/// Past this many choosers, they are dealt to the folds several at a time.
const MOST_UNITS: f64 = 2e7;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Validation {
    pub folds: usize,
    /// The geometric mean, over the folds, of the geometric mean probability of the held-out choices.
    pub pg: f64,
    pub mean_probability: f64,
    pub predictive_rho_squared: f64,
    /// Of the zones' shares, as means over the folds.
    pub rmse: f64,
    pub mad: f64,
    pub fold_pgs: Vec<f64>,
    /// For each zone, with every chooser predicted by the fit that left them out.
    pub predicted_shares: Vec<f64>,
    pub observed_shares: Vec<f64>,
}

/// Deals the choosers at random into folds of equal size. A row with a count is split as the choosers it stands for.
///
/// A person or a cluster stays whole, so that no fit has seen those whom it is tested on.
pub fn deal(records: &[Record], folds: usize, seed: u64) -> Vec<Vec<Record>> {
    let mut clusters = BTreeMap::<u32, Vec<Record>>::new();
    records
        .iter()
        .filter_map(|record| Some((record.cluster?, *record)))
        .for_each(|(cluster, record)| clusters.entry(cluster).or_default().push(record));
    if !clusters.is_empty() {
        let mut clusters = Vec::from_iter(clusters.into_values());
        clusters.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        return (0..folds).map(|fold| clusters.iter().skip(fold).step_by(folds).flatten().copied().collect()).collect();
    }
    let unit = (records.iter().map(|record| record.count).sum::<f64>() / MOST_UNITS).max(1.0);
    let units = |record: &Record| (record.count / unit).ceil() as usize;
    let mut left: usize = records.iter().map(units).sum();
    let mut places: Vec<usize> = (0..folds).map(|fold| (left + fold) / folds).collect();
    let (mut random, mut dealt) = (ChaCha8Rng::seed_from_u64(seed), vec![Vec::<Record>::new(); folds]);
    for record in records {
        for taken in 0..units(record) {
            let mut place = random.random_range(0..left as u64) as usize;
            let fold = places
                .iter()
                .position(|free| place.checked_sub(*free).map(|rest| place = rest).is_none())
                .unwrap_or_default();
            (places[fold], left) = (places[fold] - 1, left - 1);
            let count = (record.count - taken as f64 * unit).min(unit);
            match dealt[fold].last_mut().filter(|last| last.row == record.row) {
                Some(last) => last.count += count,
                None => dealt[fold].push(Record { count, ..*record }),
            }
        }
    }
    dealt
}

/// `whole` is the estimate on all the folds.
pub fn validate(
    problem: &ChoiceProblem,
    whole: &PointEstimate,
    folds: &[Vec<Record>],
    name: &str,
    progress: &Progress,
) -> Result<Validation> {
    if folds.len() < 2 || folds.iter().any(|fold| fold.iter().all(|record| record.count * record.weight == 0.0)) {
        bail!(Fault::EmptyFold);
    }
    let (zones, population, fold_share) = (problem.model.zones, problem.sample.population(), 1.0 / folds.len() as f64);
    let observed_shares = problem.sample.observed(zones).iter().map(|total| total / population).collect();
    let mut validation = Validation {
        folds: folds.len(),
        pg: 1.0,
        predicted_shares: vec![0.0; zones],
        observed_shares,
        ..Validation::default()
    };
    let (mut log_likelihood, mut null_log_likelihood) = (0.0, 0.0);
    for (index, held_out) in folds.iter().enumerate() {
        progress.stage(format!("Validating {name}, fold {} of {}", index + 1, folds.len()));
        progress.fraction(index, folds.len());
        let others =
            folds.iter().enumerate().filter(|(other, _)| *other != index).flat_map(|(_, fold)| fold.iter().copied());
        let point = problem.on(others, progress)?.maximum_of_part(whole, progress)?;
        let test =
            ChoiceProblem::new(problem.model_at(&point), held_out.as_slice().into(), &problem.quality.zones, progress)?;
        let values = point.vector();
        let value = test.likelihood(progress).evaluate(&values, Need::Value)?.value;
        let sums = sum_over_groups(
            &test.model,
            &test.sample,
            &values,
            zones + 1,
            progress,
            |evaluator, group, probabilities, sums| {
                evaluator.probabilities(probabilities);
                sums.iter_mut()
                    .zip(&*probabilities)
                    .for_each(|(sum, probability)| *sum += group.population * probability);
                let chosen = test.sample.choices(group).iter().map(|choice| choice.weight * probabilities[choice.zone]);
                sums[zones] += chosen.sum::<f64>() * group.population / group.weight;
            },
        )?;

        let (pg, size) = ((value / test.sample.observations).exp(), test.sample.population());
        let errors: Vec<f64> = test
            .sample
            .observed(zones)
            .iter()
            .zip(&sums)
            .map(|(observed, expected)| (expected - observed) / size)
            .collect();
        validation.fold_pgs.push(pg);
        validation.pg *= pg.powf(fold_share);
        validation.mean_probability += sums[zones] / population;
        validation.rmse += fold_share * (errors.iter().map(|error| error * error).sum::<f64>() / zones as f64).sqrt();
        validation.mad += fold_share * errors.iter().map(|error| error.abs()).sum::<f64>() / zones as f64;
        validation.predicted_shares.iter_mut().zip(&sums).for_each(|(share, expected)| *share += expected / population);
        log_likelihood += value;
        null_log_likelihood += test.summary.null_log_likelihood;
    }
    if !log_likelihood.is_finite() || null_log_likelihood == 0.0 {
        bail!(Fault::CannotValidate);
    }
    Ok(Validation { predictive_rho_squared: 1.0 - log_likelihood / null_log_likelihood, ..validation })
}
