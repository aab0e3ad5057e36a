//! What results mean, in plain words.

use super::{price, trust};
use crate::analysis::fit::errors::Basis;
use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::analysis::fit::status::Status;
use crate::analysis::inference::ratio_test::RatioTest;
use crate::analysis::quality::correlation_test::CorrelationTest;
use crate::analysis::specification::hausman::Hausman;
use crate::analysis::specification::segments::Segments;
use crate::analysis::specification::two_periods::TwoPeriods;
use crate::messages::Warning;
use crate::model::flow::End;
use crate::model::{ParameterId, Role};
use crate::study::{ModelSpec, Named, Outcome, Study};
use crate::words::{brief, grouped, p_value, significant};

/// A sentence on each μ, and then on how far to trust the fit.
pub fn sentences(outcome: &Outcome, spec: &ModelSpec) -> Vec<String> {
    [substitution(&outcome.fit, outcome.correlation.as_deref(), spec), trust::sentences(&outcome.fit)].concat()
}

/// Zones are called substitutes only where the `test` with constants agrees. A flow model has its constants already.
pub fn substitution(fit: &Fit, test: Option<&CorrelationTest>, spec: &ModelSpec) -> Vec<String> {
    let sentence = |(name, mu): (&String, &Estimate)| {
        let who = match ParameterId::with_role(name, Role::Mu).owner.as_deref() {
            Some(end) if !spec.kind.has_nests() && end == End::Home.name() => {
                "Workplaces, for a given home,".to_owned()
            }
            Some(_) if !spec.kind.has_nests() => "Homes, for a given workplace,".to_owned(),
            Some("between") if spec.between => "Neighbours that are not in one nest".to_owned(),
            Some("inner/mu.outer") if spec.shared_mu => "Within an outer nest, zones in the same inner one".to_owned(),
            Some("outer") if spec.shared_mu => "Zones in the same outer nest".to_owned(),
            Some(owner)
                if spec.within.is_some()
                    && let Some((nest, parent)) = owner.split_once("/mu.") =>
            {
                format!("Within {parent}, zones in {nest}")
            }
            Some(nest) if spec.kind.has_metric() => format!("Nearby zones in {nest}"),
            Some(nest) => format!("Zones in {nest}"),
            None if spec.kind.has_nests() => "Zones in the same nest".to_owned(),
            None => "Nearby zones".to_owned(),
        };
        let symbol = if spec.within.is_some() && name.contains("/mu.") { "the ratio of μ" } else { "μ" };
        let (value, interval) = (mu.estimate().filter(|_| mu.status != Status::Fixed)?, fit.interval(mu));
        let closeness = match value {
            1.0 => {
                return Some(format!(
                    "{who} are no closer substitutes than any others: {symbol} is at its bound of 1, so it has no standard error."
                ));
            }
            _ if interval.is_some_and(|[_, high]| high >= 1.0) => "are not clearly closer substitutes than others",
            _ if spec.kind.has_choosers() && !test.is_some_and(|test| test.passes(name)) => match test {
                None => "have not been tested for closer substitution, which zone quality can mimic",
                Some(CorrelationTest::Impossible) => {
                    "cannot be shown to be closer substitutes, as zone quality would look the same"
                }
                Some(CorrelationTest::Made { .. }) => {
                    "seem closer substitutes than others, but do not pass the test for spatial correlation"
                }
            },
            ..0.5 => "are close substitutes",
            ..0.8 => "are fairly close substitutes",
            _ => "are slightly closer substitutes than others",
        };
        let digits = if interval.is_some_and(|[low, high]| high - low < 0.05) { 3 } else { 2 };
        let range = interval.map_or_else(
            || ", at its lower bound".to_owned(),
            |[low, high]| format!(", 95% {low:.digits$} to {high:.digits$}"),
        );
        Some(format!("{who} {closeness} ({symbol}\u{a0}{value:.digits$}{range})."))
    };
    fit.with_role(Role::Mu).filter_map(sentence).collect()
}

/// The fit's own warnings, and those that come from what the user expects of its terms.
pub fn cautions(fit: &Fit, spec: &ModelSpec, study: &Study) -> Vec<Warning> {
    let (mut cautions, signs) = (fit.warnings.clone(), study.file.signs_of(spec));
    for (name, value) in
        fit.with_role(Role::Coefficient).filter_map(|(name, parameter)| Some((name, parameter.estimate()?)))
    {
        if signs.get(name).is_some_and(|sign| sign.is_contradicted_by(value)) {
            cautions.push(Warning::UnexpectedSign { term: name.clone(), is_positive: value > 0.0 });
        }
    }
    let attracting = price::attracting_terms(fit, study.file.utilities.get(&spec.utility).unwrap_or(&Named::new()));
    // A user who expects that sign has said that the term is not a price.
    let is_unexpected =
        |term: &String| signs.get(term).is_none_or(|sign| sign.is_contradicted_by(fit.parameters[term].value));
    cautions.extend(attracting.into_iter().filter(is_unexpected).map(|term| Warning::PriceAttracts { term }));
    cautions
}

pub fn segments(segments: &Segments) -> String {
    let test = segments.test;
    let verdict = if test.is_significant() { "The groups differ" } else { "The groups do not differ significantly" };
    format!(
        "{verdict}: {} {} on {} degrees of freedom, p {}, with {}.",
        if segments.is_wald { "Wald statistic" } else { "likelihood ratio" },
        grouped(test.statistic, 2),
        test.degrees,
        p_value(test.p),
        errors_of(test, segments.basis)
    )
}

fn errors_of(test: RatioTest, basis: Basis) -> String {
    if test.design_effect > 1.0 {
        format!("{basis} (a design effect of {})", brief(test.design_effect, 3))
    } else {
        basis.to_string()
    }
}

pub fn hausman(hausman: &Hausman) -> String {
    let Some(test) = hausman.test else {
        return "The test is inconclusive: the difference of the two covariance matrices is not positive definite."
            .to_owned();
    };
    let verdict = if test.is_significant() {
        "The coefficients change when these zones are left out"
    } else {
        "The coefficients do not change significantly"
    };
    let degrees = hausman.coefficients.len();
    format!(
        "{verdict}: T = {} on {degrees} degrees of freedom, p {}, with {}. This tests the friction terms, not the independence of alternatives.",
        grouped(test.statistic, 2),
        p_value(test.p),
        errors_of(test, hausman.basis)
    )
}

pub fn two_periods(test: &TwoPeriods) -> String {
    let found = &test.all_pairs;
    let verdict = if found.beats_no_change {
        "predicts the changes better than"
    } else {
        "does not predict the changes clearly better than"
    };
    format!(
        "The model {verdict} the earlier flows do, when those are balanced to the later totals: its error is {} workers a pair, against {}.",
        significant(found.rmse, 3),
        significant(found.rmse_of_no_change, 3)
    )
}
