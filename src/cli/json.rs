//! The shapes of the JSON output. Scripts rely on them: a field may be added, but never renamed or removed.

use serde_json::{Map, Value, json};

use crate::analysis::fit::errors::Basis;
use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::analysis::fit::status::Status;
use crate::analysis::forecast::scenario::Forecast;
use crate::analysis::inference::intervals::Uncertain;
use crate::analysis::inference::ratio_test::RatioTest;
use crate::analysis::inference::trade_off::TradeOff;
use crate::analysis::quality::correlation_test::CorrelationTest;
use crate::analysis::specification::new_zones::ZoneValidation;
use crate::analysis::specification::two_periods::Agreement;
use crate::analysis::specification::validation::Validation;
use crate::index::ZoneIndex;
use crate::math::statistics::{Z_95, two_sided_p};
use crate::messages::Warning;
use crate::model::Role;
use crate::study::Study;

pub fn object<'a>(entries: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    Value::Object(entries.into_iter().map(|(name, value)| (name.to_owned(), value)).collect::<Map<_, _>>())
}

pub fn basis(basis: Basis) -> &'static str {
    match basis {
        Basis::Plain => "plain",
        Basis::Robust | Basis::Cluster => "robust",
        Basis::Zone | Basis::TwoStep | Basis::HomeAndWork | Basis::ZoneAndCluster => "zone",
        Basis::Conley { .. } => "conley",
    }
}

fn parameter(fit: &Fit, parameter: &Estimate) -> Value {
    // The papers' figures take the choosers as independent.
    let z = fit.chooser_se(parameter).and_then(|se| parameter.z(se));
    json!({ "estimate": parameter.estimate(),
        "se": parameter.se,
        "robust_se": parameter.robust_se,
        "zone_se": parameter.zone_se,
        "advised": {
            "basis": basis(fit.basis()),
            "se": fit.advised_se(parameter),
            "interval": fit.interval(parameter),
            "p": fit.p_value(parameter),
        },
        "at_bound": parameter.status == Status::AtBound,
        "fixed": parameter.status == Status::Fixed,
        "z": z,
        "p": z.map(two_sided_p),
        "interval": parameter.profile.or(fit.chooser_se(parameter).map(|se| parameter.within(Z_95 * se))),
        "profile_interval": parameter.profile,
        "inverse": parameter.estimate().filter(|_| parameter.role == Role::Mu).map(f64::recip),
        "standardised": fit.standardised(parameter),
        "influence": fit.influence(parameter),
    })
}

pub fn worded(messages: &[impl ToString]) -> Value {
    messages.iter().map(ToString::to_string).collect()
}

pub fn fit(fit: &Fit, warnings: &[Warning]) -> Value {
    json!({
        "observations": fit.observations,
        "log_likelihood": fit.log_likelihood,
        "null_log_likelihood": fit.null_log_likelihood,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "clusters": fit.clusters,
        "passes": fit.passes,
        "warnings": worded(warnings),
        "parameters": object(fit.parameters.iter().map(|(name, estimate)| (name.as_str(), parameter(fit, estimate)))),
        "parameter_count": fit.parameter_count(),
        "rho_squared": fit.rho_squared(),
        "horowitz_index": fit.horowitz_index(),
        "akaike_index": fit.akaike_index(),
        "aic": fit.aic(),
        "bic": fit.bic(),
        "fg": fit.fg(),
        "zone_misfit": fit.misfit,
        "instruments": fit.instruments,
    })
}

pub fn validation(validation: &Validation, study: &Study) -> Value {
    json!({
        "pg": validation.pg,
        "folds": validation.folds,
        "fold_pgs": validation.fold_pgs,
        "mean_probability": validation.mean_probability,
        "predictive_rho_squared": validation.predictive_rho_squared,
        "rmse": validation.rmse,
        "mad": validation.mad,
        "shares": shares(&validation.predicted_shares, &validation.observed_shares, study),
    })
}

pub fn zone_validation(found: &ZoneValidation, study: &Study) -> Value {
    json!({
        "folds": found.folds,
        "explained": found.explained,
        "explained_without_zone_terms": found.explained_without_zone_terms,
        "shares": shares(&found.predicted_shares, &found.observed_shares, study),
    })
}

fn shares(predicted: &[f64], observed: &[f64], study: &Study) -> Value {
    by_zone(study, |zone| json!({ "predicted": predicted[zone], "observed": observed[zone] }))
}

pub fn ratio_test(test: RatioTest) -> Value {
    json!({ "statistic": test.statistic, "degrees": test.degrees, "p": test.p, "design_effect": test.design_effect, "plain_p": test.plain_p() })
}

pub fn by_zone(study: &Study, value: impl Fn(ZoneIndex) -> Value) -> Value {
    object(study.zones().map(|zone| (study.zone_id(zone), value(zone))))
}

pub fn forecast(forecast: &Forecast, study: &Study) -> Value {
    let uncertain =
        |values: &Uncertain, index: usize| json!({ "value": values.values[index], "interval": values.interval(index) });
    let welfare = forecast.groups.iter().enumerate().map(|(group, (name, households))| {
        let in_units = forecast.welfare_in_units.as_ref().map(|values| uncertain(values, group));
        let mut entry =
            json!({ "households": households, "logsum": uncertain(&forecast.welfare, group), "in_units": in_units });
        forecast.market.iter().for_each(|market| entry["in_money"] = uncertain(&market.welfare, group));
        (name.as_str(), entry)
    });
    let Forecast { market, details, .. } = forecast;
    let zone = |zone: ZoneIndex| {
        let mut entry = json!({ "before": forecast.base[zone], "change": uncertain(&forecast.change, zone.0) });
        market.iter().for_each(|market| entry["price_percent"] = uncertain(&market.price_percent, zone.0));
        details.tax.iter().for_each(|tax| entry["paid_percent"] = json!(tax.paid_percent[zone]));
        details.shadow.iter().for_each(|shadow| entry["shadow"] = json!(shadow[zone]));
        if !details.mix.is_empty() {
            entry["mix"] = object(details.mix.iter().map(|(group, points)| (group.as_str(), json!(points[zone]))));
        }
        entry
    };
    let mut entry = json!({ "zones": by_zone(study, zone), "welfare": object(welfare) });
    market.iter().for_each(|market| entry["owners"] = uncertain(&market.owners, 0));
    details
        .tax
        .iter()
        .for_each(|tax| entry["tax"] = json!({ "revenue": tax.revenue, "households_share": tax.households_share }));
    entry
}

pub fn agreement(found: &Agreement) -> Value {
    json!({
        "pairs": found.pairs,
        "correlation": found.correlation,
        "slope": found.slope,
        "rmse": found.rmse,
        "rmse_of_no_change": found.rmse_of_no_change,
    "correlation_of_no_change": found.correlation_of_no_change,
    "rmse_of_earlier_flows": found.rmse_of_earlier_flows,
    "beats_no_change": found.beats_no_change,
        "share_with_right_sign": found.share_with_right_sign,
    })
}

pub fn trade_off(found: &TradeOff) -> Value {
    json!({ "value": found.value, "interval": found.interval, "median": found.median })
}

pub fn correlation_test(test: &CorrelationTest) -> Value {
    let CorrelationTest::Made { statistic, degrees, design_effect, p, has_constants, is_below_one } = test else {
        return Value::Null;
    };
    let passes = object(is_below_one.keys().map(|mu| (mu.as_str(), test.passes(mu).into())));
    json!({ "statistic": statistic, "degrees": degrees, "design_effect": design_effect, "p": p, "with_constants": has_constants, "passes": passes })
}
