//! Keeps the maps on screen in step with the view.

use std::sync::{Arc, PoisonError};

use super::maps::{MapInputs, Shown};
use super::state::Session;
use super::workbench::Overlay;
use crate::app::jobs::{Derived, Jobs, Work};
use crate::error::{Result, error};
use crate::index::NestIndex;
use crate::map::{Theme, compose, design_theme};

use crate::progress::Progress;
use crate::study::{Design, MapSpec, Show, Step, Style};

fn address<T: ?Sized>(value: Option<&Arc<T>>) -> usize {
    value.map_or(0, |value| Arc::as_ptr(value).addr())
}

impl Session {
    /// What must be done before a model's map can be drawn.
    pub(super) fn require_results(&self, model: Option<&String>) -> Result<()> {
        let model = model.ok_or_else(|| error!("Make a model in step 4 first."))?;
        match (self.overview.current.contains_key(model), self.study.results.models.contains_key(model)) {
            (true, _) => Ok(()),
            (false, true) => Err(error!("The results of {model} are out of date. Estimate it again to see this map.")),
            (false, false) => Err(error!("Estimate {model} to see this map.")),
        }
    }

    fn readiness(&self) -> Result<()> {
        let map = &self.view.map;
        match map.show {
            show if show.is_of_scenario() => self.scenario_readiness(),
            Show::FlowChange | Show::PredictedFlowChange if map.later.is_none() => {
                Err(error!("Choose the model of a later period."))
            }
            Show::FlowChange | Show::PredictedFlowChange => {
                [&map.model, &map.later].into_iter().try_for_each(|model| self.require_results(model.as_ref()))
            }
            Show::Validation if self.outcome().is_some_and(|outcome| outcome.validation.is_none()) => {
                Err(error!("Cross-validate the model, in the Validation tab, to see this map."))
            }
            show if show.needs_fit() => self.require_results(map.model.as_ref()),
            _ => Ok(()),
        }
    }

    pub(in crate::app) fn refresh_maps(&mut self, jobs: &mut Jobs) {
        self.refresh_preview(jobs);
        let (readiness, spec) = (self.readiness(), &self.view.map);
        let is_composed = readiness.is_ok() && spec.show != Show::Nests && !spec.show.is_of_scenario();
        if is_composed {
            let request = MapSpec { style: Style::default(), ..spec.clone() };
            self.maps.theme.want((self.revision, request.clone()), "Drawing the map", jobs, || {
                let study = self.study.clone();
                move |progress: &Progress| compose(&study, &request, progress)
            });
        } else {
            self.maps.theme = Derived::default();
        }
        let is_scenario = readiness.is_ok() && self.view.step == Step::Scenarios;
        self.maps.is_stale = (is_composed && self.maps.theme.is_pending())
            || (is_scenario
                && (self.scenario.is_pending() || (spec.against.is_some() && self.other_scenario.is_pending())));
        if self.maps.is_stale {
            return;
        }

        let bench = &self.workbench;
        let tried = bench
            .searching
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
            .filter(|_| jobs.is_running(&Work::Searching) && self.view.step == Step::Nests);
        let inputs = MapInputs {
            revision: self.revision,
            spec: spec.clone(),
            step: self.view.step,
            controls: (bench.controls.overlay, bench.controls.beside.clone(), bench.controls.shows_mnl_beside),
            derived: [
                address(self.maps.theme.value()),
                address(self.scenario.value()),
                address(self.other_scenario.value()),
                address(bench.live.value()),
                address(bench.hints.value()),
                address(tried.as_ref()),
            ],
            obstacle: readiness.err().or(self.maps.theme.error().cloned()).or(self
                .scenario
                .error()
                .or(self.other_scenario.error())
                .filter(|_| is_scenario)
                .cloned()),
        };
        if self.maps.drawn_from.as_ref() != Some(&inputs) {
            let themes = inputs.obstacle.clone().map_or_else(|| self.themes(tried.as_deref()), Err);
            self.maps.obstacle = themes.as_ref().err().cloned();
            let (main, beside) = themes.unwrap_or_else(|_| (Arc::new(Theme::titled("Zones", "")), None));
            self.maps.main = Shown::new(main, &spec.style, &self.study);
            self.maps.beside = beside.map(|theme| Shown::new(Arc::new(theme), &spec.style, &self.study));
            self.maps.drawn_from = Some(inputs);
        }
    }

    fn refresh_preview(&mut self, jobs: &mut Jobs) {
        let Some(attribute) = self.previewed.clone() else { return self.maps.preview = Derived::default() };
        self.maps.preview.want((self.revision, attribute.clone()), "", jobs, || {
            let (study, style) =
                (self.study.clone(), Style { hide_labels: self.view.map.style.hide_labels, ..Style::default() });
            let spec = MapSpec { show: Show::Attribute, attribute: Some(attribute), ..MapSpec::default() };
            move |progress: &Progress| Ok(Shown::new(Arc::new(compose(&study, &spec, progress)?), &style, &study))
        });
    }

    /// The main theme, and any to show beside it.
    fn themes(&self, tried: Option<&[Option<NestIndex>]>) -> Result<(Arc<Theme>, Option<Theme>)> {
        let (study, spec, bench) = (&self.study, &self.view.map, &self.workbench);
        if let Some(theme) = self.maps.theme.value() {
            return Ok((theme.clone(), None));
        }
        if let Some(themes) = spec.show.is_of_scenario().then(|| self.scenario_themes()).flatten() {
            return themes.map(|(main, beside)| (Arc::new(main), beside));
        }
        if let Some(nest_of) = tried {
            let names = (0..=nest_of.iter().flatten().copied().max().unwrap_or_default().0)
                .map(|nest| format!("Nest {}", nest + 1))
                .collect();
            let design = Design { names, nests_of: nest_of.iter().map(|nest| Vec::from_iter(*nest)).collect() };
            return Ok((
                Arc::new(Theme {
                    title: "Searching for nests…".into(),
                    ..design_theme(study, "", &design, None, None)
                }),
                None,
            ));
        }
        let in_nests_step = self.view.step == Step::Nests;
        let design =
            if in_nests_step { spec.design.as_ref() } else { self.model().and_then(|(_, model)| model.nests.as_ref()) };
        let design =
            design.ok_or_else(|| error!("Draw the first nest: click zones, or choose the brush or the lasso."))?;
        let residuals = bench
            .live
            .value()
            .filter(|_| bench.controls.overlay == Overlay::Residuals)
            .map(|live| live.residuals.as_slice());
        let main = design_theme(
            study,
            design,
            &study.design(design)?,
            bench.hints.value().map(|hints| hints.as_slice()),
            residuals,
        );
        let other = bench.controls.beside.as_ref().filter(|other| in_nests_step && *other != design);
        Ok((
            Arc::new(main),
            other.and_then(|other| Some(design_theme(study, other, &study.design(other).ok()?, None, None))),
        ))
    }
}
