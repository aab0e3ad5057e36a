//! Forecasts with a scenario's model, and with its MNL twin.

use std::sync::Arc;

use super::changes::Changed;
use super::effects::blanks;
use super::estimation::{fitted, fitted_like};
use super::growth::{grown_choosers, grown_flows};
use super::supply::supply;
use crate::analysis::fit::errors::Basis;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::forecast::scenario::{Forecast, forecast};
use crate::analysis::problem::{Calibration, Problem, Scenario, Supply};
use crate::error::{Result, bail};
use crate::expr::Subject;
use crate::index::ZoneIndex;
use crate::messages::Warning;
use crate::model::Record;
use crate::model::flow::End;
use crate::progress::Progress;
use crate::study::{Measure, ModelSpec, ScenarioSpec, Study};
use crate::words::Examples;

/// The value of `calibrate` that means the observed choices themselves.
pub const OBSERVED_CHOICES: &str = "choices";

#[derive(Clone, Debug)]
pub struct ScenarioResult {
    pub spec: ScenarioSpec,
    pub forecast: Forecast,
    /// By the same model without its spatial correlation, unless it has none.
    pub mnl: Option<Forecast>,
    /// What the choosers are called at the head of a column.
    pub choosers: String,
    pub warnings: Vec<Warning>,
    /// The errors that the intervals rest on.
    pub basis: Basis,
}

impl ScenarioResult {
    /// What it has a map of.
    pub fn measures(&self) -> Vec<Measure> {
        let Forecast { market, details, .. } = &self.forecast;
        let offered = [
            (Measure::Households, true),
            (Measure::Prices, market.is_some()),
            (Measure::Pressure, details.shadow.is_some()),
            (Measure::Mix, !details.mix.is_empty()),
        ];
        offered.into_iter().filter_map(|(measure, is_offered)| is_offered.then_some(measure)).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Depth {
    /// Without intervals and the MNL twin, to follow a slider.
    Quick,
    Full,
}

/// `end` says whether a flow model's residents or its jobs are forecast.
pub fn run_scenario(study: &Study, name: &str, end: End, progress: &Progress) -> Result<ScenarioResult> {
    run_described(study, study.file.scenario(name)?, end, Depth::Full, progress)
        .map_err(|problem| problem.within(format!("scenario {name}")))
}

pub fn run_described(
    study: &Study,
    described: &ScenarioSpec,
    end: End,
    depth: Depth,
    progress: &Progress,
) -> Result<ScenarioResult> {
    let (spec, changed) = (study.file.model(&described.model)?, Changed::new(&study.data, &described.changes)?);
    let split = |records: &[Record]| study.categories(records, described.groups.as_deref().unwrap_or_default());
    let grow = |records: &[Record], expansion: f64| grown_choosers(study, described, records, expansion);
    let scenario = Scenario {
        scope: &changed.scope(study.scope_of(spec)?),
        closed: &changed.closed,
        shifts: &changed.attractions,
        end,
        calibration: described.calibrate.as_deref().map(|totals| calibration(study, totals)).transpose()?,
        groups: described.groups.is_some().then_some(&split),
        unit: described.unit.as_deref(),
        growth: described.has_growth().then_some(&grow),
        flow_growth: &|today| grown_flows(study, described, today),
        supply: supply(study, described, spec, &changed)?,
        with_intervals: depth == Depth::Full,
    };
    let forecast_with = |spec: &ModelSpec, (problem, fit): (Box<dyn Problem>, Arc<Fit>)| {
        progress.stage(format!("Forecasting with {}", spec.label()));
        forecast(&*problem, &fit, &scenario, progress)
    };
    let (problem, fit) = fitted(study, &described.model, progress)?;
    let (basis, forecast) = (fit.basis(), forecast_with(spec, (problem, fit))?);
    let twin = Some(spec.without_kernel(&study.file)).filter(|twin| twin.kind != spec.kind && depth == Depth::Full);
    let mut warnings = forecast.warnings.clone();
    // The twin's own price may be unfit for a market, or its classes for the unit, which is no reason to withhold this forecast.
    let mnl = match twin.map(|twin| forecast_with(&twin, fitted_like(study, &twin, progress)?)).transpose() {
        Err(problem) if (described.market.is_some() || spec.classes.is_some()) && !problem.is_cancelled() => {
            warnings.push(Warning::NoMnlForecast(problem.to_string()));
            None
        }
        other => other?,
    };
    warnings.retain(|warning| !described.changes.is_empty() || *warning != Warning::NothingMoves);
    if let Supply::Capacity(capacities) = &scenario.supply
        && let Some(room) = &capacities[usize::from(end == End::Work)]
    {
        let overfull = study
            .zones()
            .filter(|zone| forecast.base[*zone] > room[*zone] * (1.0 + 1e-6) && !changed.closed.contains(zone));
        warnings.extend(Examples::of(overfull.map(|zone| study.zone_name(zone))).map(Warning::AlreadyOverCapacity));
    }
    warnings.extend(blanks(study, &forecast.change));
    Ok(ScenarioResult {
        spec: described.clone(),
        basis,
        forecast,
        mnl,
        choosers: crate::words::capitalised(study.file.choosers(spec.kind)),
        warnings,
    })
}

/// `totals` is a zone attribute, or the word for the observed choices.
fn calibration(study: &Study, totals: &str) -> Result<Calibration> {
    if totals == OBSERVED_CHOICES {
        return Ok(Calibration::ToChoices);
    }
    let values = study.data.scope(Subject::Zones).attribute_numbers(study.data.attributes.column(totals)?)?;
    let all_zero = values.iter().all(|total| *total == 0.0);
    if let Some(zone) = values.iter().position(|total| all_zero || total.is_nan() || *total < 0.0) {
        bail!("zone {} has no usable total in \"{totals}\" to calibrate to.", study.zone_id(ZoneIndex(zone)));
    }
    Ok(Calibration::ToTotals(values.to_vec()))
}
