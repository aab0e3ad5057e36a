//! The searches and tests that start from one model of a study.

use crate::analysis::fit::estimates::Fit;
use crate::analysis::nests::chance::{self, AgainstChance};
use crate::analysis::nests::held_out::HeldOut;
use crate::analysis::nests::search::NestSearch;
use crate::analysis::specification::segments::Segments;
use crate::analysis::specification::selection::{forward_random, stepwise};
use crate::analysis::specification::{segments, selection};
use crate::error::{Result, bail};
use crate::index::NestIndex;
use crate::messages::{Fault, Warning};
use crate::model::ParameterId;
use crate::progress::Progress;
use crate::study::{Id, ModelSpec, Named, Study, Threshold, look_up};

#[derive(Clone, Debug, PartialEq)]
pub struct NestWish {
    pub most_nests: usize,
    /// Otherwise only the locked zones of the drawing are kept.
    pub from_drawing: bool,
    pub with_held_out: bool,
    pub seed: u64,
}

#[derive(Clone, Debug)]
pub struct SuggestedNests {
    pub nests: Named<Vec<Id>>,
    pub fit: Fit,
    pub held_out: Option<HeldOut>,
}

/// The search weighs only the pairs that are inside nests.
fn without_between(spec: &ModelSpec, study: &Study) -> ModelSpec {
    let mut plain = ModelSpec { between: false, ..spec.clone() };
    study.file.free(&mut plain, |id| spec.between && *id == ParameterId::between());
    plain
}

pub fn suggest_nests(
    study: &Study,
    spec: &ModelSpec,
    wish: &NestWish,
    watcher: &(dyn Fn(&[Option<NestIndex>]) + Sync),
    progress: &Progress,
) -> Result<SuggestedNests> {
    if !spec.has_plain_nests() {
        bail!(
            "nests can be suggested only for a model of kind nl or scnl, with one level of nests that do not overlap."
        );
    }
    let spec = &without_between(spec, study);
    let design = spec.nests.clone().unwrap_or_default();
    let mut file = (*study.file).clone();
    if spec.nests.is_none() {
        file.nests.insert(design.clone(), Named::new());
    }
    let (study, spec) = (study.with_file(file, progress)?, ModelSpec { nests: Some(design.clone()), ..spec.clone() });
    let (problem, drawn) = (study.choice_problem(&spec, progress)?, study.nesting(&design)?.nest_of);
    let locked = study.data.zones_named(study.file.designs.get(&design).map_or(&[], |notes| &notes.locked))?;
    let locked: Vec<bool> = study.zones().map(|zone| locked.contains(&zone)).collect();
    let drawing =
        drawn.iter().zip(&locked).map(|(nest, is_locked)| nest.filter(|_| wish.from_drawing || *is_locked)).collect();
    let search = NestSearch {
        borders: &study.data.borders,
        most_nests: wish.most_nests,
        drawing,
        locked,
        seed: wish.seed,
        watcher,
    };
    let mut found = search.suggest(&problem, progress)?;
    found.fit.warnings.push(Warning::SearchedNests);
    found.fit.warnings.extend((!spec.constants).then_some(Warning::NestsMayFitTotals));
    let held_out = wish.with_held_out.then(|| search.held_out(&problem, progress)).transpose()?;
    let members = |nest: NestIndex| {
        (
            found.nesting.names[nest].clone(),
            found.nesting.members(nest).map(|zone| Id(study.zone_id(zone).to_owned())).collect(),
        )
    };
    Ok(SuggestedNests { nests: found.nesting.nests().map(members).collect(), fit: found.fit, held_out })
}

/// The terms to keep, or the terms to make `random`.
pub fn select(study: &Study, spec: &ModelSpec, random: bool, progress: &Progress) -> Result<Vec<String>> {
    let (problem, signs) = (study.choice_problem(spec, progress)?, study.file.signs_of(spec));
    if random && spec.classes.is_some() {
        bail!("a model with classes cannot have random coefficients too.");
    }
    if !spec.bends.is_empty() {
        bail!("terms cannot be selected while one is bent. Straighten it first.");
    }
    if random {
        forward_random(&problem, &signs, spec.draw_count(), spec.draw_seed(), progress)
    } else {
        stepwise(&problem, &signs, progress)
    }
}

/// Each of the `candidates` for a cut-off's threshold, with its log-likelihood.
pub fn thresholds(
    study: &Study,
    spec: &ModelSpec,
    cutoff: &str,
    candidates: &[f64],
    progress: &Progress,
) -> Result<Vec<[f64; 2]>> {
    look_up(&spec.cutoffs, "cut-off", cutoff)?;
    let problem_at = |threshold: f64| {
        let mut spec = spec.clone();
        *spec.cutoffs[cutoff].threshold_mut() = Some(Threshold::Number(threshold));
        study.choice_problem(&spec, progress)
    };
    selection::thresholds(candidates, problem_at, progress)
}

pub fn segments(study: &Study, spec: &ModelSpec, by: &str, progress: &Progress) -> Result<Segments> {
    let problem = study.choice_problem(spec, progress)?;
    segments::segments(&problem, study.categories(&problem.records, by)?, progress)
}

pub fn against_chance(study: &Study, spec: &ModelSpec, seed: u64, progress: &Progress) -> Result<AgainstChance> {
    if !spec.kind.has_nests() {
        bail!(Fault::NoNestsToJudge);
    }
    if !spec.has_plain_nests() {
        bail!("only one level of nests that do not overlap can be set against chance.");
    }
    let found = chance::against_chance(&study.choice_problem(spec, progress)?, &study.data.borders, seed, progress)?;
    Ok(AgainstChance { is_searched: study.file.has_searched_nests(spec), ..found })
}
