//! An open study, with what is selected in it and what is being worked out for the screen.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::findings::{Finding, Findings};
use super::history::{History, Snapshot};
use super::maps::Maps;
use super::overview::{ModelCheck, Overview};
use super::scenarios::ScenarioInputs;
use super::workbench::Workbench;
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::specification::two_periods::TwoPeriods;
use crate::app::jobs::{Derived, Jobs};
use crate::index::ZoneIndex;
use crate::io::files::file_name;
use crate::map::Atlas;
use crate::progress::Progress;
use crate::report::{Listing, Summary, tables};
use crate::study::{ModelSpec, Named, Origin, Outcome, Results, Show, Step, Study, StudyFile, TermInputs, View};
use crate::workflow;
use crate::workflow::ScenarioResult;
use crate::zoning::Crossings;

pub struct Session {
    pub study: Study,
    pub atlas: Arc<Atlas>,
    pub term_inputs: Arc<TermInputs>,
    pub origin: Origin,
    pub view: View,
    pub selection: BTreeSet<ZoneIndex>,
    pub hovered: Option<ZoneIndex>,
    /// Tells this session from any other.
    pub identity: u64,
    /// Changes whenever the study does.
    pub revision: u64,
    pub history: History,
    pub overview: Overview,
    pub maps: Maps,
    pub workbench: Workbench,
    pub findings: Findings,
    pub check: Derived<(u64, String), ModelCheck>,
    pub scenario: Derived<ScenarioInputs, ScenarioResult>,
    /// The one that it is compared with.
    pub other_scenario: Derived<ScenarioInputs, ScenarioResult>,
    pub periods: Derived<[String; 2], TwoPeriods>,
    pub summary: Derived<(u64, String), Summary>,
    /// These two go by the digest of the zones.
    pub attributes: Derived<String, Listing>,
    pub crossings: Derived<String, Crossings>,
    /// The attribute that is pointed at in a list.
    pub previewed: Option<String>,
    /// The stop that the tour is at.
    pub tour: Option<usize>,
    /// As last saved. `None` if it never was.
    saved: Option<(Arc<StudyFile>, Arc<Results>)>,
    is_unsaved: bool,
    /// The map that each step last showed.
    shows: BTreeMap<Step, Show>,
}

fn next_number() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(1);
    LAST.fetch_add(1, Ordering::Relaxed)
}

/// Points `name` at the first of `items` if it names none of them.
fn default_to_first<T>(name: &mut Option<String>, items: &Named<T>) {
    if !name.as_ref().is_some_and(|name| items.contains_key(name)) {
        *name = items.keys().next().cloned();
    }
}

impl Session {
    pub(in crate::app) fn new(
        Snapshot { study, atlas, term_inputs }: Snapshot,
        origin: Origin,
        is_unsaved: bool,
    ) -> Self {
        let (selection, history, overview, workbench, findings, check, scenario, periods, shows) = Default::default();
        let (view, saved, maps) = (
            study.file.view.clone(),
            (!is_unsaved).then(|| (study.file.clone(), study.results.clone())),
            Maps::new(&study),
        );
        let mut session = Self {
            study,
            atlas,
            term_inputs,
            origin,
            view,
            selection,
            hovered: None,
            identity: next_number(),
            revision: 0,
            history,
            overview,
            maps,
            workbench,
            findings,
            check,
            scenario,
            other_scenario: Derived::default(),
            summary: Derived::default(),
            attributes: Derived::default(),
            crossings: Derived::default(),
            previewed: None,
            tour: None,
            periods,
            saved,
            is_unsaved,
            shows,
        };
        session.workbench.controls.enter(session.view.step);
        session.changed();
        session
    }

    pub fn name(&self) -> String {
        let named = self.study.file.title.clone().or(self.origin.path.as_deref().map(file_name));
        named.unwrap_or_else(|| format!("New study of {}", file_name(self.study.file.zones.file.as_ref())))
    }

    pub fn is_unsaved(&self) -> bool {
        self.is_unsaved
    }

    pub fn model(&self) -> Option<(&String, &ModelSpec)> {
        self.study.file.models.get_key_value(self.view.map.model.as_ref()?)
    }

    /// The present model's results, whether or not they are up to date.
    pub fn outcome(&self) -> Option<&Outcome> {
        self.study.results.models.get(self.model()?.0)
    }

    /// A finding's answer, unless the model or its data have changed since.
    pub fn still_current<'a, T>(&self, finding: &'a Option<Finding<T>>) -> Option<&'a T> {
        finding.as_ref()?.about(&self.study, self.model())
    }

    pub(in crate::app) fn snapshot(&self) -> Snapshot {
        Snapshot { study: self.study.clone(), atlas: self.atlas.clone(), term_inputs: self.term_inputs.clone() }
    }

    pub(in crate::app) fn study_with_view(&self) -> Study {
        Study {
            file: Arc::new(StudyFile { view: self.view.clone(), ..(*self.study.file).clone() }),
            ..self.study.clone()
        }
    }

    pub(in crate::app) fn mark_saved(&mut self, saved: &Study, origin: Origin) {
        (self.saved, self.origin) = (Some((saved.file.clone(), saved.results.clone())), origin);
        self.changed();
    }

    pub(in crate::app) fn commit(&mut self, label: &str, is_typed: bool, after: Snapshot, view: View) {
        self.view = view;
        if after.study.file != self.study.file || !Arc::ptr_eq(&after.study.data, &self.study.data) {
            self.history.record(label, is_typed, self.snapshot());
            self.take(after);
        } else {
            self.changed();
        }
    }

    /// Takes the data of `read`, and keeps whatever else was edited while they were being read.
    pub(in crate::app) fn take_data(&mut self, label: &str, read: Snapshot) {
        let StudyFile { zones, choices, matrices, overlays, .. } = (*read.study.file).clone();
        let file = Arc::new(StudyFile { zones, choices, matrices, overlays, ..(*self.study.file).clone() });
        let study = Study { file, data: read.study.data.clone(), ..self.study.clone() };
        self.commit(label, false, Snapshot { study, ..read }, self.view.clone());
    }

    pub(in crate::app) fn take_outcome(&mut self, model: &str, outcome: &Outcome, started_from: Option<&Outcome>) {
        self.study = self.study.with_delivered(model, outcome, started_from);
        self.changed();
    }

    pub(in crate::app) fn travel(&mut self, forward: bool) {
        if let Some(snapshot) = self.history.travel(forward, self.snapshot()) {
            self.take(snapshot);
        }
    }

    /// Results belong to their inputs, not to a moment, so any that fit a model of the new state are kept for it.
    fn take(&mut self, Snapshot { mut study, atlas, term_inputs }: Snapshot) {
        let at_hand = || self.study.results.models.values().chain(study.results.models.values());
        let found: Vec<(String, Outcome)> = (study.file.models.iter())
            .filter_map(|(name, spec)| {
                let (inputs, own) = (study.fingerprint(spec), self.study.results.models.get(name));
                Some((
                    name.clone(),
                    own.into_iter().chain(at_hand()).find(|outcome| outcome.is_for(&inputs)).or(own)?.clone(),
                ))
            })
            .collect();
        study.results = Arc::new(Results::of(found));
        if !Arc::ptr_eq(&study.data.zones, &self.study.data.zones) {
            (self.selection, self.hovered, self.workbench, self.scenario, self.other_scenario, self.periods) =
                Default::default();
            (self.maps, self.view.camera) = (Maps::new(&study), None);
        }
        (self.study, self.atlas, self.term_inputs) = (study, atlas, term_inputs);
        self.changed();
    }

    fn changed(&mut self) {
        self.revision = next_number();
        self.is_unsaved = self
            .saved
            .as_ref()
            .is_none_or(|(file, results)| *file != self.study.file || results.models != self.study.results.models);
        self.show(self.view.clone());
    }

    /// Takes a view, with anything that it names but the study lacks replaced by something that it has.
    pub(in crate::app) fn show(&mut self, mut view: View) {
        let (file, map) = (&self.study.file, &mut view.map);
        default_to_first(&mut map.model, &file.models);
        let model = map.model.as_ref().map(|name| &file.models[name]);
        map.design = map
            .design
            .take()
            .filter(|design| file.nests.contains_key(design))
            .or(model.and_then(|model| model.nests.clone()));
        default_to_first(&mut map.design, &file.nests);
        default_to_first(&mut map.scenario, &file.scenarios);
        map.against.take_if(|other| Some(&*other) == map.scenario.as_ref() || !file.scenarios.contains_key(other));
        if map.show == Show::ScenarioDifference && map.against.is_none() {
            map.show = Show::Scenario;
        }
        map.term.take_if(|term| !model.is_some_and(|model| file.terms_of(model).any(|other| other == term)));
        map.later.take_if(|later| {
            Some(&*later) == map.model.as_ref() || file.models.get(later).is_none_or(|model| model.flows.is_none())
        });
        map.source.take_if(|id| self.study.data.zone(id).is_err());
        map.attribute.take_if(|name| self.study.data.attributes.column(name).is_err());
        map.class.take_if(|class| model.and_then(|model| model.classes).is_none_or(|count| *class > count));
        if map.show == Show::Tastes {
            map.term.take_if(|term| !model.is_some_and(|model| model.varying_terms().any(|other| other == term)));
            map.term = map.term.take().or_else(|| model?.varying_terms().next().cloned());
        }
        let offered = self.maps_of(view.step, model);
        if !offered.contains(&map.show) || (map.show == Show::Attribute && map.attribute.is_none()) {
            map.show = offered[0];
        }
        self.overview.update(&self.study, self.revision, &view.map);
        let drivers = &self.overview.drivers;
        view.map.variable.take_if(|variable| !drivers.contains(&Driver::Variable(variable.clone())));
        // A driver is settled only once its map is seen, so that it follows the fit until then.
        let is_fitted = view.map.model.as_ref().is_some_and(|model| self.overview.current.contains_key(model));
        if view.step == Step::Results && is_fitted && view.map.driver().is_none() {
            let of_term = || Some(Driver::Term(self.study.file.terms_of(model?).next()?.clone()));
            view.map = drivers
                .first()
                .cloned()
                .or_else(of_term)
                .into_iter()
                .fold(view.map, |map, driver| map.with_driver(&driver));
        }
        self.view = view;
    }

    /// The maps that a step offers, its usual one first.
    pub fn maps_of(&self, step: Step, model: Option<&ModelSpec>) -> Vec<Show> {
        let households = if self.study.file.choices.is_some() { Show::Choices } else { Show::Zones };
        match (step, model) {
            (Step::Zones, _) => vec![Show::Zones, Show::Attribute, Show::Borders, Show::Distances, Show::Flaws],
            (Step::Nests, _) => vec![Show::Nests],
            (Step::Models, Some(model)) if model.nests.is_some() => vec![Show::Nests],
            (Step::Choices | Step::Models, _) | (Step::Results, None) => vec![households],
            (Step::Results, Some(model)) => model.result_maps(),
            (Step::Scenarios, _) => vec![Show::Scenario, Show::ScenarioMnl, Show::ScenarioDifference],
        }
    }

    pub(in crate::app) fn go_to(&mut self, step: Step) {
        let mut view = self.view.clone();
        if step != view.step {
            self.shows.insert(view.step, view.map.show);
            let first = self.maps_of(step, self.model().map(|(_, spec)| spec))[0];
            (view.step, view.map.show, view.map.source) = (step, self.shows.get(&step).copied().unwrap_or(first), None);
            view.map.style.reset_breaks();
            view.map.term.take_if(|term| !self.overview.drivers.contains(&Driver::Term(term.clone())));
            self.workbench.controls.enter(step);
            self.selection.clear();
        }
        self.show(view);
    }

    /// Of the present model, while that is up to date.
    pub fn current_summary(&self) -> Option<&Summary> {
        let inputs = self.overview.current.get(self.model()?.0)?;
        self.summary.latest_value().map(Arc::as_ref).filter(|summary| summary.inputs == *inputs)
    }

    fn refresh_summary(&mut self, jobs: &mut Jobs) {
        let is_wanted = |model: &String| {
            matches!(self.view.step, Step::Choices | Step::Results) && self.overview.current.contains_key(model)
        };
        let Some(model) = self.view.map.model.clone().filter(is_wanted) else { return self.summary.rest() };
        self.summary.want((self.revision, model.clone()), "Working out the findings", jobs, || {
            let study = self.study.clone();
            move |progress: &Progress| Summary::of(&study, &model, progress)
        });
    }

    fn refresh_zone_tables(&mut self, jobs: &mut Jobs) {
        if self.view.step != Step::Zones {
            return self.crossings.rest();
        }
        let (study, digest) = (&self.study, self.study.data.zones_digest().to_string());
        self.attributes.want(digest.clone(), "", jobs, || {
            let study = study.clone();
            move |_: &Progress| Ok(tables::attributes(&study))
        });
        self.crossings.want(digest, "", jobs, || {
            let data = study.data.clone();
            move |progress: &Progress| Crossings::of(&data.zones, &data.borders, progress)
        });
    }

    pub(in crate::app) fn retry(&mut self) {
        self.maps.theme.retry();
        self.workbench.retry();
        self.check.retry();
        self.scenario.retry();
        self.other_scenario.retry();
        self.periods.retry();
        self.summary.retry();
    }

    pub(in crate::app) fn refresh(&mut self, jobs: &mut Jobs) {
        self.refresh_scenarios(jobs);
        let (study, step, map) = (&self.study, self.view.step, &self.view.map);
        match map.model.clone().filter(|_| step == Step::Models) {
            Some(model) => self.check.want((self.revision, model.clone()), "Checking the model", jobs, || {
                let study = study.clone();
                move |progress: &Progress| ModelCheck::of(&study, &model, progress)
            }),
            None => self.check.rest(),
        }
        let fitted = |model: &String| self.overview.current.get(model).cloned();

        match map
            .model
            .clone()
            .zip(map.later.clone())
            .and_then(|(earlier, later)| Some(([fitted(&earlier)?, fitted(&later)?], earlier, later)))
        {
            Some((inputs, earlier, later)) if step == Step::Results => {
                self.periods.want(inputs, "Comparing the periods", jobs, || {
                    let study = study.clone();
                    move |progress: &Progress| workflow::two_periods(&study, &earlier, &later, progress)
                })
            }
            _ => self.periods = Derived::default(),
        }
        self.refresh_summary(jobs);
        self.refresh_zone_tables(jobs);
        self.refresh_workbench(jobs);
        self.refresh_maps(jobs);
    }
}
