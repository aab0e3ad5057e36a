//! A scenario's forecast, with its intervals, for any model.

use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::analysis::fit::status::Status;
use crate::analysis::inference::intervals::Uncertain;
use crate::analysis::problem::{Counterfactual, Details, Effects, Problem, Scenario, Supply};
use crate::error::{Result, bail};
use crate::messages::{Fault, Warning};
use crate::model::{ParameterId, Role};
use crate::progress::Progress;

const EVERYONE: &str = "Everyone";

#[derive(Clone, Debug)]
pub struct Forecast {
    pub base: Vec<f64>,
    pub change: Uncertain,
    /// Everyone, and then each group if there are several, with their population.
    pub groups: Vec<(String, f64)>,
    /// The mean gain in utility for each of `groups`.
    pub welfare: Uncertain,
    /// The same in units of the chosen term.
    pub welfare_in_units: Option<Uncertain>,
    pub market: Option<MarketOutcome>,
    pub details: Details,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug)]
pub struct MarketOutcome {
    /// For each zone, before tax.
    pub price_percent: Uncertain,
    /// The mean gain of each group, in the price's units.
    pub welfare: Uncertain,
    /// One value: what owners gain, for each of today's households.
    pub owners: Uncertain,
}

pub fn forecast(problem: &dyn Problem, fit: &Fit, scenario: &Scenario, progress: &Progress) -> Result<Forecast> {
    let unit = scenario.unit.map(|term| unit_position(fit, term)).transpose()?;
    let Counterfactual { base, groups, effects, further_variance, details, mut warnings } =
        problem.counterfactual(fit, scenario, progress)?;
    let per_unit = |values: &[f64]| unit.map_or(0.0, |term| 1.0 / values[term].abs());
    let end_to_end = |effects: Effects, per_unit: f64| {
        let plain = || effects.welfare.iter().map(|gain| gain * per_unit).collect();
        let in_units = effects.welfare_in_varying_units.clone().unwrap_or_else(plain);
        [effects.change, effects.welfare, in_units, effects.price_percent, effects.money].concat()
    };
    let compute = |values: &[f64]| Ok(end_to_end(effects(values)?, per_unit(values)));
    progress.detail("intervals");
    let mut all = if scenario.with_intervals {
        Uncertain::of(fit, progress, compute)?
    } else {
        Uncertain::certain(compute(&fit.values())?)
    };
    if let Some(variance) = further_variance {
        all = all.widened(&end_to_end(variance, per_unit(&fit.values()).powi(2)));
    }
    let in_market = usize::from(matches!(scenario.supply, Supply::Market(_)));
    let [change, welfare, in_units, price_percent, in_money, owners] = all.split([
        base.len(),
        groups.len(),
        groups.len(),
        in_market * base.len(),
        in_market * groups.len(),
        in_market,
    ]);
    let market = (in_market == 1).then_some(MarketOutcome { price_percent, welfare: in_money, owners });

    let is_lost = |(change, base): (&f64, &f64)| base.is_finite() && !change.is_finite();
    if change.values.iter().zip(&base).any(is_lost) || !welfare.values.iter().all(|gain| gain.is_finite()) {
        bail!(Fault::BeyondComputing);
    }
    let is_idle = change.values.iter().chain(&welfare.values).all(|value| *value == 0.0 || value.is_nan())
        && details.shadow.is_none();
    if is_idle && !warnings.iter().any(|warning| matches!(warning, Warning::StayEmpty(_))) {
        warnings.push(Warning::NothingMoves);
    }
    if fit.parameters.values().any(|parameter| parameter.role.is_of_term() && parameter.estimate().is_none()) {
        warnings.push(Warning::UnidentifiedTerms);
    }
    let is_normal = |term: &&str| fit.spread_of(term).is_some() && fit.parameters[*term].role == Role::Coefficient;
    warnings.extend(scenario.unit.filter(is_normal).map(|term| Warning::UnitAtItsMean { term: term.to_owned() }));
    let named = |(name, population): (Option<String>, f64)| (name.unwrap_or_else(|| EVERYONE.to_owned()), population);
    Ok(Forecast {
        base,
        change,
        groups: groups.into_iter().map(named).collect(),
        welfare,
        welfare_in_units: unit.map(|_| in_units),
        market,
        details,
        warnings,
    })
}

fn unit_position(fit: &Fit, term: &str) -> Result<usize> {
    let is_usable = |parameter: &Estimate| {
        parameter.role.is_of_term()
            && parameter.estimate().is_some_and(|value| value != 0.0 || parameter.role == Role::LogMean)
    };
    if let Some((index, first)) = fit.find(&ParameterId::in_class(term, 0)) {
        let is_clear = |(_, found): (usize, &Estimate)| {
            found.value * first.value > 0.0 && (fit.is_significant(found) || found.status == Status::Fixed)
        };
        if !(0..fit.class_count()).all(|class| fit.coefficient_in(term, class).is_some_and(is_clear)) {
            bail!(
                "welfare cannot be given in units of {term}, as its coefficient does not clearly have one sign in all classes. Choose another unit."
            );
        }
        return Ok(index);
    }
    match fit.parameters.get_full(term) {
        Some((index, _, parameter)) if is_usable(parameter) => Ok(index),
        _ => bail!(Fault::NoWelfareUnit { term: term.to_owned() }),
    }
}
