//! Keeps the forecasts of the scenario on screen, and of the one beside it, up to date.

use super::state::Session;
use crate::app::jobs::{Derived, Jobs};
use crate::error::{Result, error};
use crate::map::{Theme, scenario_theme};
use crate::model::flow::End;
use crate::progress::Progress;
use crate::study::{MapSpec, Measure, ScenarioSpec, Show, Step};
use crate::workflow::{self, Depth};

/// Everything that a forecast depends on.
#[derive(Clone, PartialEq)]
pub struct ScenarioInputs {
    /// Tells one fit on one set of data from another.
    fit: String,
    spec: ScenarioSpec,
    end: End,
    depth: Depth,
}

impl Session {
    fn scenario_inputs(&self, name: Option<&String>, with_draft: bool) -> Option<ScenarioInputs> {
        let (mut spec, draft) = (
            self.study.file.scenarios.get(name?)?.clone(),
            self.workbench.controls.draft.as_ref().filter(|_| with_draft),
        );
        spec.changes.extend(draft.cloned());
        let fit = format!("{} {:p}", self.overview.current.get(&spec.model)?, self.study.data);
        (!spec.is_empty()).then(|| ScenarioInputs {
            fit,
            spec,
            end: self.view.map.end,
            depth: if draft.is_some() { Depth::Quick } else { Depth::Full },
        })
    }

    pub(super) fn refresh_scenarios(&mut self, jobs: &mut Jobs) {
        let map = &self.view.map;
        let wanted =
            [self.scenario_inputs(map.scenario.as_ref(), true), self.scenario_inputs(map.against.as_ref(), false)];
        for (forecast, inputs) in [&mut self.scenario, &mut self.other_scenario].into_iter().zip(wanted) {
            // A drag would otherwise cancel each forecast before it could be shown.
            let running =
                forecast.key().filter(|running| forecast.is_pending() && running.depth == Depth::Quick).cloned();
            match inputs.map(|inputs| running.filter(|_| inputs.depth == Depth::Quick).unwrap_or(inputs)) {
                _ if self.view.step != Step::Scenarios => forecast.rest(),
                Some(inputs) => forecast.want(inputs.clone(), "Running the scenario", jobs, || {
                    let study = self.study.clone();
                    move |progress: &Progress| {
                        workflow::run_described(&study, &inputs.spec, inputs.end, inputs.depth, progress)
                    }
                }),
                None => {
                    forecast.rest();
                    *forecast = Derived::default();
                }
            }
        }
    }

    pub(super) fn scenario_readiness(&self) -> Result<()> {
        let (map, scenarios) = (&self.view.map, &self.study.file.scenarios);
        let name = map.scenario.as_ref().ok_or_else(|| error!("Make a scenario to see what it would change."))?;
        for name in [name].into_iter().chain(&map.against) {
            self.require_results(
                Some(&scenarios[name].model).filter(|model| self.study.file.models.contains_key(*model)),
            )?;
        }
        if let Some(other) = map.against.as_ref().filter(|other| scenarios[*other].is_empty()) {
            return Err(error!("The scenario {other} changes nothing yet."));
        }
        self.scenario_inputs(Some(name), true)
            .map(drop)
            .ok_or_else(|| error!("Select some zones on the map to change them, or set the growth."))
    }

    /// The main map and any beside it, once the forecasts are there.
    pub(super) fn scenario_themes(&self) -> Option<Result<(Theme, Option<Theme>)>> {
        let map = &self.view.map;
        let shown = (map.scenario.as_deref()?, &**self.scenario.value()?);
        let other = map.against.as_deref().zip(self.other_scenario.value().map(|result| &**result));
        let measure =
            Some(map.measure).filter(|measure| shown.1.measures().contains(measure)).unwrap_or(Measure::Households);
        let group =
            map.group.clone().filter(|group| shown.1.forecast.details.mix.iter().any(|(name, _)| name == group));
        let theme = |show: Show, shown, against| {
            scenario_theme(&self.study, &MapSpec { show, measure, group: group.clone(), ..map.clone() }, shown, against)
        };
        let beside = match other {
            Some(_) if map.show == Show::ScenarioDifference => None,
            Some(other) => Some(theme(map.show, other, Some(shown)).map_err(|problem| problem.within(other.0))),
            None => (self.workbench.controls.shows_mnl_beside && shown.1.mnl.is_some())
                .then(|| theme(Show::ScenarioMnl, shown, None)),
        };
        Some(theme(map.show, shown, other).and_then(|main| Ok((main, beside.transpose()?))))
    }
}
