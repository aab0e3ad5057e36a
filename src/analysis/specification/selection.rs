//! Searches over a model's specification, after section 2.4.2 of Pérez-López's thesis. Each step goes to the progress log.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;

use crate::analysis::fit::choice::{ChoiceProblem, QualityOptions};
use crate::analysis::fit::estimates::{Fit, Sign};
use crate::error::{Result, bail};
use crate::messages::{Fault, Objection, SelectionStep};
use crate::model::{Classes, Distribution, Mixing, Model, Role, Term, TermKind};
use crate::progress::Progress;
use crate::words::Examples;

/// The terms of the accepted specification with the highest Akaike index.
///
/// From the full utility, the least valid term goes, one at a time, until all are valid. A term that was valid in the
/// full utility but fails on the way starts another descent, from the full utility without it.
pub fn stepwise(problem: &ChoiceProblem, signs: &IndexMap<String, Sign>, progress: &Progress) -> Result<Vec<String>> {
    let names: Vec<&String> =
        problem.model.terms.iter().filter(|term| term.kind == TermKind::Linear).map(|term| &term.name).collect();
    let (mut descents, mut visited) = (vec![BTreeSet::<usize>::new()], HashSet::new());
    let (mut invalid_at_first, mut best) = (None, None::<(f64, BTreeSet<usize>)>);
    while let Some(mut dropped) = descents.pop() {
        while dropped.len() < names.len() && visited.insert(dropped.clone()) {
            progress.stage(format!("Stepwise, model {}", visited.len()));
            let fit = without_terms(problem, &dropped, progress)?.fit(&[], progress)?;
            let faults = faults(&fit, &names, signs);
            let at_first: &Vec<usize> =
                invalid_at_first.get_or_insert_with(|| faults.iter().map(|fault| fault.0).collect());
            let without = Examples::of(dropped.iter().map(|term| names[*term]));
            let Some((worst, _, why)) = faults.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)) else {
                progress.step(SelectionStep::Accepted { without, akaike_index: fit.akaike_index() });
                if fit.converged && best.as_ref().is_none_or(|(index, _)| fit.akaike_index() > *index) {
                    best = Some((fit.akaike_index(), dropped));
                }
                break;
            };
            progress.step(SelectionStep::Dropped { without, term: names[worst].clone(), why });
            if !at_first.contains(&worst) {
                descents.push(BTreeSet::from([worst]));
            }
            dropped.insert(worst);
        }
    }
    let Some((_, dropped)) = best else { bail!(Fault::NothingAccepted) };
    Ok((0..names.len()).filter(|term| !dropped.contains(term)).map(|term| names[term].clone()).collect())
}

/// Each invalid term, with how badly it fails and why.
fn faults(fit: &Fit, names: &[&String], signs: &IndexMap<String, Sign>) -> Vec<(usize, f64, Objection)> {
    let fault = |(term, name): (usize, &&String)| {
        let parameter = fit.parameters.get(*name).filter(|parameter| parameter.role == Role::Coefficient)?;
        let (objection, p) = (fit.objection_to(name, signs)?, fit.p_value(parameter));
        // The sign of a coefficient that is not significant says little.
        let insignificant = Objection::NotSignificant { parameter: (*name).clone(), is_random_mean: false, p };
        Some((term, p.unwrap_or(2.0), if fit.is_significant(parameter) { objection } else { insignificant }))
    };
    names.iter().enumerate().filter_map(fault).collect()
}

fn without_terms(problem: &ChoiceProblem, dropped: &BTreeSet<usize>, progress: &Progress) -> Result<ChoiceProblem> {
    let kept: Vec<usize> = (0..problem.model.terms.len())
        .filter(|term| !dropped.contains(term) && !problem.model.terms[*term].is_control())
        .collect();
    let random: Vec<_> = kept
        .iter()
        .enumerate()
        .filter_map(|(position, term)| Some((position, problem.model.distribution(*term)?)))
        .collect();
    let mixing = problem.model.mixing.as_ref().filter(|_| !random.is_empty()).map(|mixing| mixing.with_random(random));
    let classes = problem.model.classes.as_ref().map(|classes| Classes {
        terms: (0..kept.len()).filter(|position| classes.terms.contains(&kept[*position])).collect(),
        ..classes.clone()
    });
    let terms: Vec<Term> = kept.iter().map(|term| problem.model.terms[*term].clone()).collect();
    let instruments = problem.quality.instruments.as_ref().and_then(|instruments| instruments.among(&terms));
    let fewer = problem
        .with_model(Model { terms, mixing, classes, ..problem.model.clone() })
        .on(problem.records.iter().copied(), progress)?;
    fewer.with_quality(QualityOptions { instruments: instruments.map(Arc::new), ..problem.quality.clone() }, progress)
}

/// The terms whose coefficients are best made normal: one more at each round, while some addition is accepted.
pub fn forward_random(
    problem: &ChoiceProblem,
    signs: &IndexMap<String, Sign>,
    draws: usize,
    seed: u32,
    progress: &Progress,
) -> Result<Vec<String>> {
    let terms = &problem.model.terms;
    let (mut random, unmixed) = (Vec::<usize>::new(), problem.unmixed());
    // What was wrong without any random coefficient is not held against one.
    let known_objections = unmixed.fit(&[], progress)?.objections(signs);
    loop {
        let mut best: Option<(f64, usize)> = None;
        for term in (0..terms.len()).filter(|term| !random.contains(term) && terms[*term].kind == TermKind::Linear) {
            progress.stage(format!("Trying {} as random", terms[term].name));
            progress.fraction(term, terms.len());
            let mixing = Mixing::new(
                random.iter().chain([&term]).map(|term| (*term, Distribution::Normal)).collect(),
                draws,
                seed,
            );
            let fit = unmixed.with_model(Model { mixing: Some(mixing), ..unmixed.model.clone() }).fit(&[], progress)?;
            let mut objections = fit.objections(signs);
            objections.retain(|objection| !known_objections.iter().any(|known| known.is_like(objection)));
            progress.step(SelectionStep::Random {
                terms: Examples::at_most(5, random.iter().chain([&term]).map(|term| &terms[*term].name)),
                log_likelihood: fit.log_likelihood,
                objection: objections.first().cloned(),
            });
            if objections.is_empty() && best.is_none_or(|(value, _)| fit.log_likelihood > value) {
                best = Some((fit.log_likelihood, term));
            }
        }
        match best {
            Some((_, term)) => random.push(term),
            None => return Ok(random.into_iter().map(|term| terms[term].name.clone()).collect()),
        }
    }
}

/// The maximum log-likelihood at each threshold of a cut-off. `problem_at` builds the model for one.
pub fn thresholds(
    candidates: &[f64],
    problem_at: impl Fn(f64) -> Result<ChoiceProblem>,
    progress: &Progress,
) -> Result<Vec<[f64; 2]>> {
    let fit = |(index, threshold): (usize, &f64)| {
        progress.stage(format!("Trying threshold {} of {}", index + 1, candidates.len()));
        progress.fraction(index, candidates.len());
        Ok([*threshold, problem_at(*threshold)?.maximum(progress)?.log_likelihood])
    };
    candidates.iter().enumerate().map(fit).collect()
}
