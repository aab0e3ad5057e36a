//! What a fitted model says in the data's own units, and how its predictions compare with what was observed.

use super::estimation::fitted_choices;
use super::flows::with_flows;
use crate::analysis::effects::attraction::{Attraction, Attractions, Observation, Ratio, Whom};
use crate::analysis::effects::demand::demand;
use crate::analysis::effects::trip_lengths::{Bins, TripLengths};
use crate::analysis::fit::estimates::Fit;
use crate::analysis::problem::Problem;
use crate::analysis::specification::two_periods::Period;
use crate::error::Result;
use crate::expr::{Expr, Program};
use crate::index::ZoneIndex;
use crate::math::statistics::round_down;
use crate::progress::Progress;
use crate::study::{ModelSpec, Study};

/// Enough choices to tell what is typical.
const SAMPLED_CHOICES: usize = 1000;
const MOST_FLOWS: usize = 1500;
const DECAY_POINTS: usize = 60;

pub struct Explanation {
    pub attractions: Vec<Attraction>,
    /// `None` if no term measures a trip.
    pub trip: Option<Trip>,
    /// Predicted and observed: for each zone, or for a flow model's largest pairs. With constants, a zone's is predicted
    /// from the terms alone, since the constant would make it exact.
    pub totals: Vec<(Vec<ZoneIndex>, [f64; 2])>,
}

pub struct Trip {
    pub measure: Expr,
    pub lengths: TripLengths,
    /// The length that the decay is relative to.
    pub reference: f64,
    pub whom: Whom,
    pub decay: Vec<(f64, Ratio)>,
}

pub fn explanation(study: &Study, model: &str, progress: &Progress) -> Result<Explanation> {
    let spec = study.file.model(model)?;
    if spec.kind.is_flow() {
        let (flows, fit) = with_flows(study, model, progress, |fitted, fit| Ok((fitted.period(), fit.clone())))?;
        let pairs = || study.zones().flat_map(|home| study.zones().map(move |work| (home, work)));
        let observations = sampled(pairs().map(|(home, work)| ((home.0, work), flows.observed.get(home, work))));
        let lengths = |bins: Bins, trip: &Program| Ok(bins.of_flows(trip, &flows));
        let found =
            explained(study, spec, (&study.flow_problem(spec, progress)?, &fit), &observations, lengths, progress)?;
        return Ok(Explanation { totals: largest_flows(&flows, pairs()), ..found });
    }
    let (problem, fit) = fitted_choices(study, model, progress)?;
    let (sample, values) = (&problem.sample, fit.values());
    let observations =
        sampled(problem.records.iter().map(|record| ((record.row, record.zone), record.count * record.weight)));
    let lengths = |bins: Bins, trip: &Program| {
        bins.of_choices(trip, &problem.model_at(&(&*fit).into()), sample, &values, progress)
    };
    let found = explained(study, spec, (&problem, &fit), &observations, lengths, progress)?;
    let (predicted, observed) =
        (demand(&problem.model, sample, &values, progress)?, sample.observed(study.zone_count()));
    Ok(Explanation {
        totals: study.zones().map(|zone| (vec![zone], [predicted[zone], observed[zone]])).collect(),
        ..found
    })
}

/// Evenly spaced by weight.
fn sampled(weighted: impl Iterator<Item = (Observation, f64)> + Clone) -> Vec<Observation> {
    let weighted = weighted.filter(|(_, weight)| *weight > 0.0);
    let spacing = weighted.clone().map(|(_, weight)| weight).sum::<f64>() / SAMPLED_CHOICES as f64;
    let (mut passed, mut found) = (spacing / 2.0, Vec::new());
    for (observation, weight) in weighted {
        passed += weight;
        found.resize(((passed / spacing) as usize).min(SAMPLED_CHOICES), observation);
    }
    found
}

fn largest_flows(
    flows: &Period,
    pairs: impl Iterator<Item = (ZoneIndex, ZoneIndex)>,
) -> Vec<(Vec<ZoneIndex>, [f64; 2])> {
    let both = |(home, work): (ZoneIndex, ZoneIndex)| [flows.predicted.get(home, work), flows.observed.get(home, work)];
    // By both together, since choosing by one would tilt the cloud.
    let size = |pair: &(ZoneIndex, ZoneIndex)| both(*pair).iter().sum::<f64>();
    let mut pairs: Vec<_> = pairs.filter(|pair| size(pair) > 0.0).collect();
    if pairs.len() > MOST_FLOWS {
        pairs.select_nth_unstable_by(MOST_FLOWS, |a, b| size(b).total_cmp(&size(a)));
    }
    pairs.into_iter().take(MOST_FLOWS).map(|pair| (vec![pair.0, pair.1], both(pair))).collect()
}

/// All but the totals.
fn explained(
    study: &Study,
    spec: &ModelSpec,
    (problem, fit): (&dyn Problem, &Fit),
    observations: &[Observation],
    lengths: impl Fn(Bins, &Program) -> Result<TripLengths>,
    progress: &Progress,
) -> Result<Explanation> {
    let scope = study.scope_of(spec)?;
    let attractions = Attractions::new(&problem.inputs(), fit, &spec.random, &scope, observations, progress)?;
    let trip = |(measure, whom): (&Expr, Whom)| {
        let longest = attractions.chosen_quantile(measure, 0.995);
        let width = round_down(longest / 14.0);
        let bins = Bins { width, count: (longest / width) as usize + 1 };
        let reference = round_down(attractions.chosen_quantile(measure, 0.5).max(width));
        let shortest = attractions.chosen_quantile(measure, 0.05).max(width / 2.0);
        let at = |point: usize| shortest + (longest - shortest) * point as f64 / (DECAY_POINTS - 1) as f64;
        let decay = (0..DECAY_POINTS)
            .filter_map(|point| Some((at(point), attractions.ratio(&[(measure, [reference, at(point)])], &whom)?)))
            .collect();
        Ok(Trip { measure: measure.clone(), lengths: lengths(bins, &scope.compile(measure)?)?, reference, whom, decay })
    };
    let main = attractions.main_trip().filter(|(measure, _)| attractions.chosen_quantile(measure, 0.995) > 0.0);
    let trip: Option<Result<Trip>> = main.map(trip);
    Ok(Explanation { trip: trip.transpose()?, attractions: attractions.strongest_first(), totals: Vec::new() })
}
