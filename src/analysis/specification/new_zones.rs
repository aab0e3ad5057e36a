//! Validation on held-out zones: how well the terms foretell the households of a zone that the fit has never seen.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::analysis::effects::demand::demand;
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::point::PointEstimate;
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::math::vector::LN_ZERO;
use crate::messages::Fault;
use crate::model::Role;
use crate::progress::Progress;

#[derive(Clone, Debug)]
pub struct ZoneValidation {
    pub folds: usize,
    /// The share of the zones' departure from equal shares, as Poisson deviance, that the model foretells.
    pub explained: f64,
    /// The same with the zone terms switched off.
    pub explained_without_zone_terms: f64,
    /// For each zone, by the fit that left it out.
    pub predicted_shares: Vec<f64>,
    pub observed_shares: Vec<f64>,
}

/// `whole` is the estimate on all the zones.
pub fn validate_on_zones(
    problem: &ChoiceProblem,
    whole: &PointEstimate,
    folds: usize,
    seed: u64,
    progress: &Progress,
) -> Result<ZoneValidation> {
    let (zones, zone_terms) = (problem.model.zones, problem.zone_terms(progress)?);
    let (mut open, folds) = (zone_terms.open.clone(), folds.min(zone_terms.open.len()));
    if folds < 2 {
        bail!(Fault::EmptyFold);
    }
    open.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    let population = problem.sample.population();
    let mut predicted = [vec![0.0; zones], vec![0.0; zones]];
    for fold in 0..folds {
        progress.stage(format!("Holding out zones, fold {} of {folds}", fold + 1));
        progress.fraction(fold, folds);
        let held_out: Vec<ZoneIndex> = open.iter().copied().skip(fold).step_by(folds).collect();
        let mut closed = vec![0.0; zones];
        held_out.iter().for_each(|zone| closed[*zone] = LN_ZERO);
        let training =
            problem.on(problem.records.iter().copied().filter(|record| closed[record.zone] == 0.0), progress)?;
        let point = match training.two_stages(progress)? {
            Some(stages) => stages.with_zone_terms(&training.maximum_of_part(whole, progress)?)?,
            None => training.with_model(training.model.with_added_constants(&closed)).maximum(progress)?,
        };
        let (values, mut switched_off) = (point.vector(), point.vector());
        for (index, id) in point.values.keys().enumerate().take(zone_terms.values.len()) {
            if zone_terms.values[index].is_some() {
                switched_off[index] = if id.role == Role::LogMean { LN_ZERO } else { 0.0 };
                let term = &problem.model.terms[index].name;
                let by_class = point
                    .values
                    .keys()
                    .zip(&mut switched_off)
                    .filter(|(id, _)| id.term_and_class().is_some_and(|(other, _)| other == term));
                by_class.for_each(|(_, value)| *value = 0.0);
            }
        }
        let totals = [
            demand(&problem.model_at(&point), &problem.sample, &values, progress)?,
            demand(&problem.model, &problem.sample, &switched_off, progress)?,
        ];
        for (shares, totals) in predicted.iter_mut().zip(totals) {
            held_out.iter().for_each(|zone| shares[*zone] = totals[*zone] / population);
        }
    }

    let observed_shares: Vec<f64> = problem.sample.observed(zones).iter().map(|total| total / population).collect();
    let deviance = |predicted: &[f64]| {
        open.iter().map(|zone| poisson_deviance(observed_shares[*zone], predicted[*zone])).sum::<f64>()
    };
    let of_equal_shares = deviance(&vec![1.0 / open.len() as f64; zones]);
    let [explained, explained_without_zone_terms] =
        predicted.each_ref().map(|shares| 1.0 - deviance(shares) / of_equal_shares);
    if !explained.is_finite() || !explained_without_zone_terms.is_finite() {
        bail!(Fault::CannotValidate);
    }
    let [predicted_shares, _] = predicted;
    Ok(ZoneValidation { folds, explained, explained_without_zone_terms, predicted_shares, observed_shares })
}

fn poisson_deviance(observed: f64, predicted: f64) -> f64 {
    predicted - observed + if observed > 0.0 { observed * (observed / predicted).ln() } else { 0.0 }
}
