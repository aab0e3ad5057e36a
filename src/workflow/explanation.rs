//! What a fitted model says in the data's own units, and how its predictions compare with what was observed.

use super::estimation::fitted_choices;
use super::flows::with_flows;
use crate::analysis::effects::attraction::{Attraction, Attractions, Observation, Ratio, Whom};
use crate::analysis::effects::demand::demand;
use crate::analysis::effects::trip_lengths::{Bins, TripLengths};
use crate::analysis::fit::classes;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::problem::Problem;
use crate::analysis::specification::two_periods::Period;
use crate::error::Result;
use crate::expr::{Expr, Program};
use crate::index::ZoneIndex;
use crate::math::statistics::round_down;
use crate::progress::Progress;
use crate::study::{ModelSpec, Named, Study};

/// Enough choices to tell what is typical.
const SAMPLED_CHOICES: usize = 1000;
const MOST_FLOWS: usize = 1500;
const CURVE_POINTS: usize = 150;

pub struct Explanation {
    pub attractions: Vec<Attraction>,
    /// `None` if no term measures a trip.
    pub trip: Option<Trip>,
    /// Of the bent terms, but for that trip.
    pub bends: Vec<Curve>,
    /// Empty without latent classes.
    pub class_shares: Vec<f64>,
    /// Predicted and observed: for each zone, or for a flow model's largest pairs. With constants, a zone's is predicted
    /// from the terms alone, since the constant would make it exact.
    pub totals: Vec<(Vec<ZoneIndex>, [f64; 2])>,
}

pub struct Trip {
    pub lengths: TripLengths,
    pub decay: Curve,
}

/// How attractiveness follows a measure.
pub struct Curve {
    pub measure: Expr,
    /// The value that the ratios are relative to.
    pub reference: f64,
    pub whom: Whom,
    pub points: Vec<(f64, Ratio)>,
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
        class_shares: classes::shares(&problem.model, sample, &values),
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
    let mut bent = Named::new();
    for (term, text) in study.file.utilities.get(&spec.utility).into_iter().flatten() {
        for (piece, _) in spec.bends.get(term).map_or(Ok(Vec::new()), |bend| bend.pieces(term, text))? {
            bent.insert(piece, text.parse()?);
        }
    }
    let attractions = Attractions::new(&problem.inputs(), fit, (&spec.random, &bent), &scope, observations, progress)?;
    let curve = |measure: &Expr, whom: Whom, reference: f64, [low, high]: [f64; 2]| {
        let at = |point: usize| low + (high - low) * point as f64 / (CURVE_POINTS - 1) as f64;
        let point = |point: usize| Some((at(point), attractions.ratio(&[(measure, [reference, at(point)])], &whom)?));
        Curve { points: (0..CURVE_POINTS).filter_map(point).collect(), measure: measure.clone(), reference, whom }
    };
    let trip = |(measure, whom): (&Expr, Whom)| {
        let longest = attractions.chosen_quantile(measure, 0.995);
        let width = round_down(longest / 14.0);
        let bins = Bins { width, count: (longest / width) as usize + 1 };
        let reference = round_down(attractions.chosen_quantile(measure, 0.5).max(width));
        let shortest = attractions.chosen_quantile(measure, 0.05).max(width / 2.0);
        Ok(Trip {
            lengths: lengths(bins, &scope.compile(measure)?)?,
            decay: curve(measure, whom, reference, [shortest, longest]),
        })
    };
    let main = attractions.main_trip().filter(|(measure, _)| attractions.chosen_quantile(measure, 0.995) > 0.0);
    let bend = |(measure, whom): (&Expr, Whom)| {
        let [low, middle, high] = [0.01, 0.5, 0.99].map(|share| attractions.chosen_quantile(measure, share));
        curve(measure, whom, format!("{middle:.1e}").parse().unwrap_or(middle), [low, high])
    };
    let others = attractions
        .bent_measures()
        .into_iter()
        .filter(|(measure, _)| main.as_ref().is_none_or(|(trip, _)| trip != measure));
    let (bends, trip): (_, Option<Result<Trip>>) = (others.map(bend).collect(), main.map(trip));
    Ok(Explanation {
        trip: trip.transpose()?,
        bends,
        class_shares: Vec::new(),
        attractions: attractions.strongest_first(),
        totals: Vec::new(),
    })
}
