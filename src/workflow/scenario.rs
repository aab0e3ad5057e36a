//! Applies a scenario's changes to the data, and forecasts with the scenario's model and with its MNL twin.

use std::sync::Arc;

use super::estimation::{estimate, fit_of};
use crate::analysis::effects::flow::{FittedFlows, Shift};
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::flow::FlowProblem;
use crate::analysis::forecast::choice::{Forecast, Scenario};
use crate::error::{Result, bail, error};
use crate::expr::{Matrices, Scope};
use crate::io::table::{Column, Table};
use crate::limits;
use crate::math::vector::LN_ZERO;
use crate::messages::Warning;
use crate::model::Sample;
use crate::model::flow::End;
use crate::progress::Progress;
use crate::study::data::choosers::group;
use crate::study::{COMMUTES, Change, Data, ModelSpec, Named, ScenarioSpec, Study, Trips};
use crate::words::{at_most, brief};
use crate::zoning::Matrix;

/// The value of `calibrate` that means the observed choices themselves.
pub const OBSERVED_CHOICES: &str = "choices";
/// The value of a change's `matrix` that means `distance(…)`.
pub const DISTANCE: &str = "distance";

#[derive(Clone, Debug)]
pub struct ScenarioResult {
    pub forecast: Forecast,
    /// By the same model without its spatial correlation, unless it has none.
    pub mnl: Option<Forecast>,
    /// What the choosers are called at the head of a column.
    pub choosers: &'static str,
    pub warnings: Vec<Warning>,
}

/// The data as a scenario has them.
struct Changed<'a> {
    data: &'a Data,
    attributes: Table,
    matrices: Named<Arc<Matrix>>,
    closed: Vec<usize>,
    /// What is added to the constants of a flow model.
    attractions: Vec<Shift>,
}

impl Matrices for Changed<'_> {
    fn names(&self) -> Vec<&str> {
        self.data.names()
    }

    fn matrix(&self, name: &str) -> Result<Arc<Matrix>> {
        let zones = &self.data.zones;
        match self.matrices.get(name) {
            Some(changed) => Ok(changed.clone()),
            None if name != DISTANCE => self.data.matrix(name),
            None if zones.len() > limits::MATRIX_ZONES => {
                bail!("distances can be changed on at most {} zones.", limits::MATRIX_ZONES)
            }
            None => Ok(Arc::new(Matrix::from_fn(zones.len(), |from, to| zones.distance_km(from, to)))),
        }
    }
}

impl Change {
    /// Such as "price −10% in Harbour, Old Town".
    pub fn described(&self, study: &Study) -> String {
        let names = at_most(
            3,
            self.zones.iter().map(|id| study.data.zone(id).map_or(id.0.as_str(), |zone| study.zone_name(zone))),
        );
        let signed = |value: f64| format!("{}{}", if value < 0.0 { "−" } else { "+" }, brief(value.abs(), 6));
        let amount = self
            .set
            .map(|value| format!("set to {}", brief(value, 6)))
            .or(self.add.map(signed))
            .or(self.percent.map(|value| signed(value) + "%"))
            .unwrap_or_default();
        match (&self.attribute, &self.matrix, self.attractiveness) {
            (Some(attribute), ..) => format!("{attribute} {amount} in {names}"),
            (_, Some(matrix), _) => format!("{matrix} {amount} {} {names}", self.trips.words()),
            (.., Some(End::Home)) => format!("attractiveness as a home {amount} in {names}"),
            (.., Some(End::Work)) => format!("attractiveness as a workplace {amount} in {names}"),
            _ => format!("close {names}"),
        }
    }

    fn applied(&self, value: f64) -> f64 {
        self.set.unwrap_or(value * (1.0 + self.percent.unwrap_or(0.0) / 100.0) + self.add.unwrap_or(0.0))
    }
}

impl Trips {
    pub fn words(self) -> &'static str {
        match self {
            Self::Both => "to and from",
            Self::From => "from",
            Self::To => "to",
            Self::Within => "among",
        }
    }
}

impl Changed<'_> {
    fn apply(&mut self, change: &Change) -> Result<()> {
        let zones = self.data.zones_named(&change.zones)?;
        let amounts: Vec<f64> = [change.set, change.add, change.percent].into_iter().flatten().collect();
        if zones.is_empty()
            || amounts.len() != usize::from(!change.close)
            || amounts.iter().any(|amount| !amount.is_finite())
        {
            bail!("it needs `zones`, and unless it closes them, exactly one of `set`, `add` and `percent`.");
        }
        let mut is_changed = vec![false; self.data.zones.len()];
        zones.iter().for_each(|zone| is_changed[*zone] = true);
        match (&change.attribute, &change.matrix, change.attractiveness, change.close) {
            (Some(name), None, None, false) => {
                let old = self.attributes.column(name)?.clone();
                let values = self.data.scope(COMMUTES).attribute_numbers(&old)?;
                let values = values
                    .iter()
                    .zip(&is_changed)
                    .map(|(value, is_changed)| if *is_changed { change.applied(*value) } else { *value });
                let new = Arc::new(Column::from_numbers(&old.name, &old.file, values));
                self.attributes
                    .columns
                    .iter_mut()
                    .filter(|column| Arc::ptr_eq(column, &old))
                    .for_each(|column| *column = new.clone());
            }
            (None, Some(name), None, false) => {
                let old = self.matrix(name)?;
                let touches = |from: usize, to: usize| match change.trips {
                    Trips::Both => is_changed[from] || is_changed[to],
                    Trips::From => is_changed[from],
                    Trips::To => is_changed[to],
                    Trips::Within => is_changed[from] && is_changed[to],
                };
                // Saving five minutes on a trip of two does not make it take less than none.
                let changed = |value: f64| {
                    if value >= 0.0 && change.set.is_none() {
                        change.applied(value).max(0.0)
                    } else {
                        change.applied(value)
                    }
                };
                let new = Matrix::from_fn(old.zones(), |from, to| {
                    if touches(from, to) { changed(old.get(from, to)) } else { old.get(from, to) }
                });
                self.matrices.insert(name.clone(), Arc::new(new));
            }
            (None, None, Some(end), false) => {
                let shift = change
                    .add
                    .or(change.percent.map(|percent| (percent / 100.0).ln_1p()))
                    .filter(|shift| shift.is_finite());
                let shift = shift.ok_or_else(|| {
                    error!("attractiveness changes by a `percent` above −100, or by an `add` to utility.")
                })?;
                self.attractions.extend((0..is_changed.len()).filter(|zone| is_changed[*zone]).map(|zone| Shift {
                    end,
                    zone,
                    by: shift,
                }));
            }
            (None, None, None, true) => self.closed.extend(
                (0..is_changed.len())
                    .filter(|zone| is_changed[*zone] && !self.closed.contains(zone))
                    .collect::<Vec<_>>(),
            ),
            _ => bail!("it needs exactly one of `attribute`, `matrix`, `attractiveness` and `close`."),
        }
        Ok(())
    }

    fn scope<'a>(&'a self, base: Scope<'a>) -> Scope<'a> {
        Scope { attributes: &self.attributes, matrices: self, distances: self.matrices.get(DISTANCE), ..base }
    }
}

/// `end` says whether a flow model's residents or its jobs are forecast.
pub fn run_scenario(study: &Study, name: &str, end: End, progress: &Progress) -> Result<ScenarioResult> {
    let scenario = study.file.scenario(name)?;
    let run = || {
        let mut changed = Changed {
            data: &study.data,
            attributes: study.data.attributes.clone(),
            matrices: Named::new(),
            closed: Vec::new(),
            attractions: Vec::new(),
        };
        for (index, change) in scenario.changes.iter().enumerate() {
            changed.apply(change).map_err(|problem| problem.within(format!("change {}", index + 1)))?;
        }
        let (spec, fit) = (study.file.model(&scenario.model)?, fit_of(study, &scenario.model, progress)?);
        let forecast = |spec: &ModelSpec, fit: &Fit| {
            progress.stage(format!("Forecasting with {}", spec.label()));
            if spec.kind.is_flow() {
                forecast_flows(study, spec, fit, &changed, (end, scenario.unit.as_deref()), progress)
            } else {
                forecast_choices(study, scenario, spec, fit, &changed, progress)
            }
        };
        let twin = Some(spec.without_kernel(&study.file)).filter(|twin| twin.kind != spec.kind);
        let twin_fit = |twin: &ModelSpec| {
            let saved =
                study.file.models.iter().find(|(_, other)| *other == twin).and_then(|(name, _)| study.current(name));
            saved.map_or_else(|| estimate(study, twin, progress).map(Arc::new), |outcome| Ok(outcome.fit.clone()))
        };
        let mnl = twin.map(|twin| forecast(&twin, &*twin_fit(&twin)?)).transpose()?;
        let forecast = forecast(spec, &fit)?;
        let is_idle = !scenario.changes.is_empty()
            && forecast.change.values.iter().all(|change| *change == 0.0 || change.is_nan());
        let mut warnings = Vec::from_iter(is_idle.then_some(Warning::NothingMoves));
        if fit
            .parameters
            .values()
            .any(|parameter| parameter.estimate().is_none() && parameter.role == crate::model::Role::Coefficient)
        {
            warnings.push(Warning::UnidentifiedTerms);
        }
        if spec.kind.is_flow() && (scenario.groups.is_some() || scenario.calibrate.is_some()) {
            warnings.push(Warning::NoChoosersToGroup);
        }
        Ok(ScenarioResult {
            forecast,
            mnl,
            choosers: if spec.kind.is_flow() { "Workers" } else { "Households" },
            warnings,
        })
    };
    run().map_err(|problem: crate::Error| problem.within(format!("scenario {name}")))
}

fn forecast_choices(
    study: &Study,
    scenario: &ScenarioSpec,
    spec: &ModelSpec,
    fit: &Fit,
    changed: &Changed,
    progress: &Progress,
) -> Result<Forecast> {
    if !changed.attractions.is_empty() {
        bail!("`attractiveness` is for flow models. Change an attribute that the utility reads.");
    }
    let (before, scope) = (study.choice_problem(spec, progress)?, changed.scope(study.data.choosers_scope()?));
    let (model, mut records) = (study.model(spec, &scope, progress)?, before.records.to_vec());
    group(&mut records, &model);
    let after = ChoiceProblem::new(model, records.into(), progress)?;
    after.require_finite(&scope)?;

    let split = |problem: &ChoiceProblem| {
        scenario.groups.as_ref().map_or_else(
            || Ok(vec![(String::new(), problem.records.to_vec())]),
            |by| study.categories(&problem.records, by),
        )
    };
    let groups = split(&before)?
        .into_iter()
        .zip(split(&after)?)
        .map(|((name, old), (_, new))| (name, [Sample::new(old), Sample::new(new)]));
    let targets = match scenario.calibrate.as_deref() {
        None => None,
        Some(OBSERVED_CHOICES) => Some(before.sample.observed(study.zone_count())),
        Some(attribute) => {
            let totals = scope.attribute_numbers(study.data.attributes.column(attribute)?)?;
            if let Some(zone) = totals
                .iter()
                .position(|total| total.is_nan() || *total < 0.0)
                .or(totals.iter().all(|total| *total == 0.0).then_some(0))
            {
                bail!("zone {} has no usable total in \"{attribute}\" to calibrate to.", study.zone_id(zone));
            }
            Some(totals.to_vec())
        }
    };
    let groups = groups.filter(|(_, samples)| !samples[0].groups.is_empty()).collect();
    Scenario {
        before: &before.model,
        after: &after.model,
        groups,
        everyone: &before.sample,
        closed: &changed.closed,
        targets,
        unit: scenario.unit.as_deref(),
    }
    .forecast(fit, progress)
}

fn forecast_flows(
    study: &Study,
    spec: &ModelSpec,
    fit: &Fit,
    changed: &Changed,
    of: (End, Option<&str>),
    progress: &Progress,
) -> Result<Forecast> {
    let FlowProblem { model: before, formulas, .. } = study.flow_problem(spec, progress)?;
    let closures = changed.closed.iter().map(|zone| Shift { end: End::Home, zone: *zone, by: LN_ZERO });
    let shifts: Vec<Shift> = changed.attractions.iter().copied().chain(closures).collect();
    let after = formulas.conditions(&changed.scope(study.data.scope(COMMUTES)), [&before.homes, &before.workplaces])?;
    FittedFlows::new(&before, fit)?.forecast(fit, &after, &shifts, of, progress)
}
