//! The long computations that the user starts.

use std::sync::PoisonError;

use crate::analysis::specification::validation::DEFAULT_SEED;
use crate::app::commands::Task;
use crate::app::jobs::Work;
use crate::app::session::Edit;
use crate::app::session::findings::{Finding, Findings, HeldOutFinding, Selection};
use crate::app::state::{App, Outbox};
use crate::error::Result;
use crate::index::NestIndex;
use crate::progress::Progress;
use crate::study::{DesignNotes, Id, ModelSpec, Step, Study, edits};
use crate::workflow;
use crate::workflow::NestWish;

/// Sends what a job has added to a model's results, between the study `before` it and `after`.
fn deliver(outbox: &Outbox, [before, after]: [&Study; 2], model: &str) {
    let (started_from, outcome) = (before.results.models.get(model).cloned(), after.results.models[model].clone());
    let model = model.to_owned();
    outbox.send(move |app| app.in_session(|session| session.take_outcome(&model, &outcome, started_from.as_ref())));
}

fn estimated_and_tested(study: &Study, model: &str, progress: &Progress) -> Result<Study> {
    workflow::tested(&workflow::estimated(study, model, progress)?, model, progress)
}

/// Turns to the results, unless the user has gone on to something else.
fn show_results(outbox: &Outbox, model: String) {
    outbox.send(move |app| {
        app.session
            .iter_mut()
            .filter(|session| session.view.step == Step::Models && session.view.map.model.as_ref() == Some(&model))
            .for_each(|session| session.go_to(Step::Results))
    });
}

impl App {
    pub(super) fn run(&mut self, task: Task) {
        let Some(session) = &self.session else { return };
        let Some((model, spec)) = session.model().map(|(name, spec)| (name.clone(), spec.clone())) else { return };
        let (study, selected): (_, Vec<Id>) = (
            session.study.clone(),
            session.selection.iter().map(|zone| Id(session.study.zone_id(*zone).to_owned())).collect(),
        );
        match task {
            Task::Estimate => self.renew(Work::Estimating(model.to_owned()), model, true, estimated_and_tested),
            Task::EstimateOther(other) => {
                self.renew(Work::Estimating(other.to_owned()), other, false, estimated_and_tested)
            }
            Task::Validate { folds } => {
                self.renew(Work::Validating(model.to_owned()), model, false, move |study, model, progress| {
                    workflow::validated(study, model, folds, DEFAULT_SEED, progress)
                })
            }
            Task::Profile => self.renew(Work::Profiling(model.to_owned()), model, false, workflow::profiled),
            Task::CompareAll { with_dscl, with_mixed, with_validation } => {
                self.compare_all(model, &spec, [with_dscl, with_mixed], with_validation)
            }
            Task::SuggestNests(wish) => self.suggest_nests(wish),
            Task::AgainstChance => self.set_against_chance(),
            Task::ValidateOnZones { folds } => self.find(
                Work::HoldingOutZones,
                |findings| &mut findings.new_zones,
                move |progress| workflow::validated_on_zones(&study, &model, folds, DEFAULT_SEED, progress),
            ),
            Task::ClassCounts { most } => self.find(
                Work::ClassCounts,
                |findings| &mut findings.class_counts,
                move |progress| workflow::class_counts(&study, &spec, most, progress),
            ),
            Task::ExpectedTastes => self.find(
                Work::ExpectedTastes,
                |findings| &mut findings.tastes,
                move |progress| {
                    Ok(crate::report::parts::expected_tastes(
                        &workflow::expected_tastes(&study, &model, progress)?,
                        &study,
                    )
                    .into())
                },
            ),
            Task::Groups { by } => self.find(
                Work::Groups,
                |findings| &mut findings.segments,
                move |progress| workflow::segments(&study, &spec, &by, progress),
            ),
            Task::Select { random } => self.find(
                Work::Selecting,
                |findings| &mut findings.selection,
                move |progress| {
                    let chosen = workflow::select(&study, &spec, random, progress);
                    Ok(Selection { is_of_random: random, steps: progress.status().steps, chosen })
                },
            ),
            Task::Thresholds { cutoff, candidates } => self.find(
                Work::Thresholds,
                |findings| &mut findings.thresholds,
                move |progress| {
                    workflow::thresholds(&study, &spec, &cutoff, &candidates, progress).map(|found| (cutoff, found))
                },
            ),
            Task::Hausman { as_homes, as_workplaces } => self.find(
                Work::Hausman,
                |findings| &mut findings.hausman,
                move |progress| {
                    let [homes, workplaces] =
                        [as_homes, as_workplaces].map(|applies| if applies { selected.as_slice() } else { &[] });
                    let names = crate::words::examples(
                        study.data.zones_named(&selected)?.into_iter().map(|zone| study.zone_name(zone)),
                    );
                    let ends = if as_homes && as_workplaces {
                        "homes and workplaces"
                    } else if as_homes {
                        "homes"
                    } else {
                        "workplaces"
                    };
                    Ok((
                        format!("Without {names} as {ends}"),
                        workflow::hausman(&study, &model, homes, workplaces, progress)?,
                    ))
                },
            ),
        }
    }

    /// Starts a job that gives a model new results, in place of any that is doing the same.
    fn renew(
        &mut self,
        job: Work,
        model: String,
        then_show: bool,
        work: impl FnOnce(&Study, &str, &Progress) -> Result<Study> + Send + 'static,
    ) {
        let Some(study) = self.session.as_ref().map(|session| session.study.clone()) else { return };
        self.restart(job, move |progress, outbox| {
            deliver(outbox, [&study, &work(&study, &model, progress)?], &model);
            if then_show {
                show_results(outbox, model);
            }
            Ok(())
        });
    }

    fn find<T: Send + 'static>(
        &mut self,
        job: Work,
        slot: fn(&mut Findings) -> &mut Option<Finding<T>>,
        work: impl FnOnce(&Progress) -> Result<T> + Send + 'static,
    ) {
        let Some(session) = &mut self.session else { return };
        let Some((model, spec, study)) =
            session.model().map(|(name, spec)| (name.clone(), spec.clone(), session.study.clone()))
        else {
            return;
        };
        *slot(&mut session.findings) = None;
        self.restart(job, move |progress, outbox| {
            let finding = Finding { model, spec, study, value: work(progress)? };
            outbox.send(move |app| app.in_session(|session| *slot(&mut session.findings) = Some(finding)));
            Ok(())
        });
    }

    fn compare_all(
        &mut self,
        model: String,
        base: &ModelSpec,
        [with_dscl, with_mixed]: [bool; 2],
        with_validation: bool,
    ) {
        let Some(session) = &self.session else { return };
        let mut file = (*session.study.file).clone();
        let mut names = file.adopt_families(
            base,
            base.nests.as_deref().or(session.view.map.design.as_deref()),
            with_dscl,
            with_mixed,
        );
        for name in names.iter_mut().filter(|name| !session.study.file.models.contains_key(*name)) {
            let title = crate::words::unused_name(&file.models[&*name].title(), |name| file.models.contains_key(name));
            file.rename_model(name, &title);
            *name = title;
        }
        names.extend((!names.contains(&model)).then(|| model.clone()));
        self.edit(Edit::new("adding models to compare", move |present, _| present.models = file.models));
        let Some(mut study) = self.session.as_ref().map(|session| session.study.clone()) else { return };
        self.restart(Work::Comparing, move |progress, outbox| {
            // One model that cannot be fitted does not stop the others.
            let mut faults = Vec::new();
            for (done, name) in names.iter().enumerate() {
                progress.fraction(done, names.len());
                match workflow::tested(&study, name, progress) {
                    Ok(fitted) => {
                        deliver(outbox, [&study, &fitted], name);
                        study = fitted;
                    }
                    Err(fault) => faults.push(fault),
                }
            }
            show_results(outbox, model);
            for name in names
                .iter()
                .filter(|name| with_validation && study.current(name).is_some_and(|outcome| outcome.fit.converged))
            {
                workflow::validated(&study, name, None, DEFAULT_SEED, progress)
                    .map_or_else(|fault| faults.push(fault), |validated| deliver(outbox, [&study, &validated], name));
            }
            faults.into_iter().next().map_or(Ok(()), Err)
        });
    }

    fn set_against_chance(&mut self) {
        let Some(session) = &self.session else { return };
        let (study, Some(spec)) = (session.study.clone(), session.judging_model()) else { return };
        self.restart(Work::AgainstChance, move |progress, outbox| {
            let value = workflow::against_chance(&study, &spec, DEFAULT_SEED, progress)?;
            let finding = Finding { model: String::new(), spec, study, value };
            outbox.send(move |app| app.in_session(|session| session.findings.chance = Some(finding)));
            Ok(())
        });
    }

    fn suggest_nests(&mut self, wish: NestWish) {
        let Some((session, mut spec)) =
            self.session.as_ref().and_then(|session| Some((session, session.judging_model()?)))
        else {
            return;
        };
        let (study, tried) = (session.study.clone(), session.workbench.searching.clone());
        spec.nests.take_if(|design| !study.file.nests.contains_key(design));
        *tried.lock().unwrap_or_else(PoisonError::into_inner) = None;
        self.restart(Work::Searching, move |progress, outbox| {
            let watcher = |nest_of: &[Option<NestIndex>]| {
                *tried.lock().unwrap_or_else(PoisonError::into_inner) = Some(nest_of.into())
            };
            let mut found = workflow::suggest_nests(&study, &spec, &wish, &watcher, progress)?;
            for members in std::mem::take(&mut found.nests).into_values().filter(|members| !members.is_empty()) {
                edits::add(&mut found.nests, &study.name_for_place(&study.data.zones_named(&members)?), members);
            }
            let locked = spec
                .nests
                .as_ref()
                .and_then(|design| study.file.designs.get(design))
                .map(|notes| notes.locked.clone())
                .unwrap_or_default();
            outbox.send(move |app| {
                let suggested = found.nests.clone();
                app.edit(Edit::new("suggesting nests", move |file, view| {
                    let name = edits::add(&mut file.nests, "Suggested nests", found.nests);
                    file.designs.insert(name.clone(), DesignNotes { searched: true, locked, ..DesignNotes::default() });
                    view.map.design = Some(name);
                }));
                app.in_session(|session| {
                    session.findings.held_out =
                        found.held_out.map(|score| HeldOutFinding { spec, study, suggested, score })
                });
            });
            Ok(())
        });
    }
}
