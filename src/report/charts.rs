//! The charts of results.

use super::effects::{self, Statement, among, unit};
use crate::analysis::inference::comparison::{Candidate, Comparison};
use crate::analysis::nests::chance::AgainstChance;
use crate::analysis::specification::two_periods::TwoPeriods;
use crate::expr::Expr;
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::map::chart::{Agreement, Bar, Bars, Chart, Curves, Form, Plot, Point, Series};
use crate::study::{ModelSpec, Study};
use crate::words::{brief, capitalised, grouped};
use crate::workflow::{Curve, Explanation, Trip};

fn chart(title: impl Into<String>, subtitle: impl Into<String>, plot: Plot) -> Chart {
    Chart { title: title.into(), subtitle: subtitle.into(), plot }
}

/// Each point is of one zone, or of a home and a workplace.
fn agreement(axes: [String; 2], points: impl Iterator<Item = (Vec<ZoneIndex>, [f64; 2])>, study: &Study) -> Plot {
    let point = |(zones, at): (Vec<ZoneIndex>, _)| Point {
        ids: zones.iter().map(|zone| study.zone_id(*zone).into()).collect(),
        name: Vec::from_iter(zones.iter().map(|zone| study.zone_name(*zone))).join(" to "),
        zones,
        at,
    };
    let points: Vec<Point> = points.map(point).collect();
    let keys: &[&str] = if points.iter().any(|point| point.zones.len() == 2) { &["home", "work"] } else { &["zone"] };
    Plot::Agreement(Agreement { axes, keys, points })
}

pub fn effects(statements: &[Statement], model: &str, spec: &ModelSpec, study: &Study) -> Chart {
    let bar = |statement: &Statement| {
        let ratio = statement.ratio?;
        let text = if ratio.is_clear() { effects::short(ratio) } else { "unclear".to_owned() };
        Some(Bar {
            name: statement.label.clone(),
            value: ratio.value,
            interval: ratio.interval,
            text,
            is_sound: ratio.is_clear(),
        })
    };
    chart(
        format!(
            "What draws {} to a {}",
            study.file.choosers(spec.kind),
            if spec.kind.is_flow() { "commute" } else { "zone" }
        ),
        format!("How much more or less attractive it is, all else equal, with 95% intervals. Model: {model}."),
        Plot::Bars(Bars {
            axis: "Attractiveness".to_owned(),
            are_ratios: true,
            bars: statements.iter().filter_map(bar).collect(),
        }),
    )
}

fn axis(measure: &Expr, study: &Study) -> String {
    let unit = unit(measure, study);
    format!("{}{}{unit}", capitalised(&study.in_words(measure)), if unit.is_empty() { "" } else { "," })
}

pub fn trip_lengths(trip: &Trip, model: &str, study: &Study) -> Chart {
    let (lengths, unit) = (&trip.lengths, unit(&trip.decay.measure, study));
    let percent = |name, form, shares: &[f64]| Series::new(name, form, shares.iter().map(|share| 100.0 * share));
    let [observed, predicted] = lengths.means.map(|mean| brief(mean, 3));
    chart(
        "Trip lengths, observed and predicted",
        format!("The mean is {observed}{unit}, and the model predicts {predicted}. Model: {model}."),
        Plot::Curves(Curves {
            axes: [axis(&trip.decay.measure, study), "% of trips".to_owned()],
            xs: (0..lengths.shares[0].len()).map(|bin| (bin as f64 + 0.5) * lengths.width).collect(),
            series: vec![
                percent("Observed", Form::Columns, &lengths.shares[0]),
                percent("Predicted", Form::Line, &lengths.shares[1]),
            ],
            marker: None,
        }),
    )
}

pub fn curve(curve: &Curve, is_of_trip: bool, model: &str, spec: &ModelSpec, study: &Study) -> Chart {
    let ratios = || curve.points.iter().map(|(_, ratio)| ratio);
    let bound = |name, end: usize| {
        Series::new(name, Form::Bound, ratios().map(|ratio| ratio.interval.map_or(ratio.value, |ends| ends[end])))
    };
    let line = Series::new("Attractiveness", Form::Line, ratios().map(|ratio| ratio.value));
    let (unit, whom) = (unit(&curve.measure, study), among(&curve.whom, study.file.choosers(spec.kind), study));
    let (course, thing) = if is_of_trip {
        ("falls with the trip".to_owned(), "a trip of ")
    } else {
        (format!("follows {}", study.in_words(&curve.measure)), "")
    };
    chart(
        format!("How attractiveness {course}"),
        format!(
            "Relative to {thing}{}{unit}{whom}, all else equal, with its 95% interval. Model: {model}.",
            brief(curve.reference, 6)
        ),
        Plot::Curves(Curves {
            axes: [axis(&curve.measure, study), "Attractiveness".to_owned()],
            xs: curve.points.iter().map(|(at, _)| *at).collect(),
            series: vec![line, bound("Low 95%", 0), bound("High 95%", 1)],
            marker: None,
        }),
    )
}

pub fn totals(found: &Explanation, model: &str, spec: &ModelSpec, study: &Study) -> Chart {
    let (title, what) = match (spec.kind.is_flow(), spec.constants) {
        (true, _) => ("Flows", format!("The {} largest flows", grouped(found.totals.len() as f64, 0))),
        (false, true) => ("Zone totals", "Each zone, as the terms predict it without its own constant".to_owned()),
        (false, false) => ("Zone totals", "Each zone".to_owned()),
    };
    let axes = ["Predicted", "Observed"].map(|side| format!("{side} {}", study.file.choosers(spec.kind)));
    chart(
        format!("{title}, observed and predicted"),
        format!("{what}. On the diagonal they agree. Model: {model}."),
        agreement(axes, found.totals.iter().cloned(), study),
    )
}

pub fn two_periods(test: &TwoPeriods, [earlier, later]: [&str; 2], study: &Study) -> Chart {
    let [shown, all] = [test.largest.len(), test.all_pairs.pairs].map(|pairs| grouped(pairs as f64, 0));
    let which = if shown == all { format!("all {all} pairs") } else { format!("the {shown} largest changes of {all}") };
    let points = test.largest.iter().map(|pair| (vec![pair.home, pair.work], [pair.predicted, pair.observed]));
    chart(
        "Changes in commuting flows",
        format!("Workers, from {earlier} to {later}: {which}. A point on the diagonal was predicted exactly."),
        agreement(["Predicted change", "Observed change"].map(str::to_owned), points, study),
    )
}

/// `held_out` says what was kept from the fit that predicts them.
pub fn held_out_shares([predicted, observed]: [&[f64]; 2], held_out: &str, model: &str, study: &Study) -> Chart {
    let points =
        study.zones().zip(predicted.iter().zip(observed)).map(|(zone, (a, b))| (vec![zone], [100.0 * a, 100.0 * b]));
    chart(
        format!("Shares of {}", study.file.noun()),
        format!("Each zone's share, as {model} predicts it for the {held_out} held out in cross-validation."),
        agreement(["Predicted share, %", "Observed share, %"].map(str::to_owned), points, study),
    )
}

/// The models' fit, and their fit to held-out choices once each has been validated.
pub fn comparison(comparison: &Comparison, study: &Study) -> Vec<Chart> {
    let bars = |title: &str, subtitle: &str, score: &dyn Fn(&Candidate) -> Option<f64>| {
        let scores: Vec<f64> = comparison.candidates.iter().map(score).collect::<Option<_>>()?;
        let worst = scores.iter().copied().fold(f64::INFINITY, f64::min);
        let bar = |(candidate, score): (&Candidate, f64)| Bar {
            name: candidate.name.to_owned(),
            value: score - worst,
            interval: None,
            text: grouped(score - worst, usize::from(score - worst < 100.0)),
            is_sound: candidate.objections.is_empty(),
        };
        let mut bars: Vec<Bar> = comparison.candidates.iter().zip(scores).map(bar).collect();
        bars.sort_by(|a, b| b.value.total_cmp(&a.value));
        Some(chart(
            title,
            subtitle,
            Plot::Bars(Bars { axis: "Lead over the worst model".to_owned(), are_ratios: false, bars }),
        ))
    };
    let held_out = |model: &Candidate| {
        Some(model.fit.observations * study.results.models.get(model.name)?.validation.as_ref()?.pg.ln())
    };
    let charts = [
        bars(
            "Which model fits best",
            "Log-likelihood, less one for each parameter. A grey model is not accepted.",
            &|model| Some(-model.fit.aic() / 2.0),
        ),
        bars(
            "Which model predicts best",
            "Log-likelihood of held-out choices. A grey model is not accepted.",
            &held_out,
        ),
    ];
    charts.into_iter().flatten().collect()
}

pub fn against_chance(found: &AgainstChance) -> Chart {
    let histogram = Curves::histogram(["Gain in log-likelihood over no nests", "Designs"], &found.random, 15);
    chart(
        "The nests against chance",
        format!("The drawn nests beside {} random designs with nests of the same sizes.", found.random.len()),
        Plot::Curves(Curves { marker: Some(("Your nests".to_owned(), found.drawn)), ..histogram }),
    )
}

/// Each point is a threshold, with its log-likelihood.
pub fn thresholds(cutoff: &str, points: &[[f64; 2]]) -> Chart {
    let best = points.iter().map(|[_, value]| *value).fold(f64::NEG_INFINITY, f64::max);
    let axes = ["Threshold", "Log-likelihood less the best"];
    chart(
        format!("The fit at each threshold of {cutoff}"),
        "Nearer to zero is better.",
        Plot::Curves(Curves {
            axes: axes.map(str::to_owned),
            xs: points.iter().map(|[threshold, _]| *threshold).collect(),
            series: vec![Series::new(axes[1], Form::Line, points.iter().map(|[_, value]| value - best))],
            marker: None,
        }),
    )
}

/// `None` for a column of text.
pub fn distribution(column: &Column) -> Option<Chart> {
    let histogram = Curves::histogram(["", "Zones"], &column.numbers().ok()?, 10);
    Some(chart(
        capitalised(&column.words()),
        format!("The number of zones by value. From {}.", column.file),
        Plot::Curves(histogram),
    ))
}
