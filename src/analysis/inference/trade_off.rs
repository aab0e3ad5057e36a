//! What one more unit of a term is worth in units of another: the mean, over the choosers, of `β / |β_unit|`.

use indexmap::IndexMap;
use nalgebra::DVector;

use crate::analysis::fit::estimates::Fit;
use crate::error::{Result, bail};
use crate::messages::Fault;
use crate::model::{Distribution, ParameterId, Role};

#[derive(Clone, Copy, Debug)]
pub struct TradeOff {
    /// Above zero if the term is wanted, whatever the sign of the unit's coefficient.
    pub value: f64,
    /// At 95%. There is none where the unit's coefficient could be zero.
    pub interval: Option<[f64; 2]>,
    /// Of the choosers' own, where a lognormal coefficient makes that differ from the mean.
    pub median: Option<f64>,
}

/// A mean of a coefficient over the choosers, with its gradient for the parameters.
struct Mean {
    value: f64,
    gradient: DVector<f64>,
    /// `Some` for a lognormal one.
    median: Option<f64>,
}

/// The ordinary mean for a `power` of 1, and the harmonic one for −1.
fn mean(fit: &Fit, (term, class): (&str, usize), power: f64, random: &IndexMap<String, Distribution>) -> Result<Mean> {
    let found = fit.coefficient_in(term, class).filter(|(_, parameter)| parameter.estimate().is_some());
    let Some((index, parameter)) = found else { bail!(Fault::NoCoefficient { term: term.to_owned() }) };
    let mut gradient = DVector::zeros(fit.parameters.len());
    let Some((spread_index, spread)) = fit.spread_of(term).filter(|_| parameter.role == Role::LogMean) else {
        gradient[index] = 1.0;
        return Ok(Mean { value: parameter.value, gradient, median: None });
    };
    let sign = if random.get(term) == Some(&Distribution::NegativeLognormal) { -1.0 } else { 1.0 };
    let value = sign * (parameter.value + 0.5 * power * spread.value.powi(2)).exp();
    (gradient[index], gradient[spread_index]) = (value, value * power * spread.value);
    Ok(Mean { value, gradient, median: Some(sign * parameter.value.exp()) })
}

/// `random` is the model's.
pub fn trade_off(
    fit: &Fit,
    term: &str,
    unit: &str,
    class: usize,
    random: &IndexMap<String, Distribution>,
) -> Result<TradeOff> {
    let (top, mut bottom) = (mean(fit, (term, class), 1.0, random)?, mean(fit, (unit, class), -1.0, random)?);
    if bottom.median.is_some() && fit.with_role(Role::Correlation).next().is_some() {
        bail!(
            "trade-offs cannot be given in units of {unit}, as its coefficient is random and correlated with others. Make it the same for all."
        );
    }
    let is_normal = bottom.median.is_none() && fit.spread_of(unit).is_some_and(|(_, spread)| spread.value > 0.0);
    if is_normal || bottom.value == 0.0 {
        bail!(Fault::NoRatio { term: unit.to_owned() });
    }
    (bottom.gradient, bottom.value) = (&bottom.gradient * bottom.value.signum(), bottom.value.abs());
    let value = top.value / bottom.value;
    let covariance = fit.covariance_matrix() * fit.critical_value().powi(2);
    let product = |a: &DVector<f64>, b: &DVector<f64>| a.dot(&(&covariance * b));
    let interval = if bottom.median.is_some() {
        // A lognormal unit cannot be zero, so the delta method serves.
        let gradient = (&top.gradient - &bottom.gradient * value) / bottom.value;
        let margin = product(&gradient, &gradient).sqrt();
        Some(match top.median {
            Some(_) => [-margin, margin].map(|margin| value * (margin / value).exp()),
            None => [value - margin, value + margin],
        })
    } else {
        // Fieller's: the ratios that a test does not reject lie between the roots of a quadratic.
        let square = bottom.value.powi(2) - product(&bottom.gradient, &bottom.gradient);
        let linear = top.value * bottom.value - product(&top.gradient, &bottom.gradient);
        let constant = top.value.powi(2) - product(&top.gradient, &top.gradient);
        let root = (linear * linear - square * constant).max(0.0).sqrt();
        (square > 0.0).then(|| [(linear - root) / square, (linear + root) / square])
    };
    let median = top
        .median
        .or(bottom.median)
        .map(|_| top.median.unwrap_or(top.value) / bottom.median.unwrap_or(bottom.value).abs());
    Ok(TradeOff { value, interval, median })
}

/// Each other term in units of `unit`: for each class, where either differs by class.
pub fn trade_offs(fit: &Fit, unit: &str, random: &IndexMap<String, Distribution>) -> Result<Vec<(String, TradeOff)>> {
    let in_class = |term: &str, class: usize| trade_off(fit, term, unit, class, random);
    (1..fit.class_count()).fold(in_class(unit, 0), |found, class| found.or_else(|_| in_class(unit, class)))?;
    let differs = |term: &str| fit.find(&ParameterId::in_class(term, 0)).is_some();
    let term_of = |id: ParameterId| {
        if id.role.is_of_term() {
            id.owner
        } else {
            id.term_and_class().filter(|(_, class)| *class == 0).map(|(term, _)| term.to_owned())
        }
    };
    let mut found = Vec::new();
    for term in fit.ids().filter_map(term_of).filter(|term| term != unit) {
        let classes = if differs(&term) || differs(unit) { fit.class_count() } else { 1 };
        let name =
            |class: usize| if classes > 1 { ParameterId::in_class(&term, class).to_string() } else { term.clone() };
        found.extend((0..classes).filter_map(|class| Some((name(class), in_class(&term, class).ok()?))));
    }
    Ok(found)
}
