//! Choosing among fitted models, by the procedure of Pérez-López, Novales and Orro (2022, section 4.2).

use std::cmp::Ordering;

use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
use crate::error::{Result, bail};
use crate::math::statistics::{SIGNIFICANCE, chi_squared_p, normal_cdf};
use crate::model::{Record, Role};
use crate::progress::Progress;
use crate::words::{at_most, p_value};

pub struct Candidate<'a> {
    pub name: &'a str,
    pub fit: &'a Fit,
    /// The positions of the candidates that are special cases of this one.
    pub nests: Vec<usize>,
    pub is_plain_mnl: bool,
    /// Why the thesis would not accept it.
    pub objections: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RatioTest {
    pub statistic: f64,
    pub degrees: usize,
    pub p: f64,
}

impl RatioTest {
    pub fn new(log_likelihood_gain: f64, degrees: usize) -> Self {
        let statistic = (2.0 * log_likelihood_gain).max(0.0);
        Self { statistic, degrees, p: if degrees == 0 { 1.0 } else { chi_squared_p(statistic, degrees) } }
    }

    pub fn between(restricted: &Fit, general: &Fit) -> Self {
        Self::new(
            general.log_likelihood - restricted.log_likelihood,
            general.parameter_count().saturating_sub(restricted.parameter_count()),
        )
    }

    pub fn is_significant(&self) -> bool {
        self.p < SIGNIFICANCE
    }
}

/// At most this is the chance that the model with the higher Akaike index is the wrong one of two that are not nested.
pub fn non_nested_bound(higher: &Fit, lower: &Fit) -> Option<f64> {
    let extra = higher.parameter_count() as f64 - lower.parameter_count() as f64;
    let square = -2.0 * (higher.akaike_index() - lower.akaike_index()) * higher.null_log_likelihood + extra;
    (square > 0.0).then(|| normal_cdf(-square.sqrt()))
}

pub struct Comparison<'a> {
    pub candidates: Vec<Candidate<'a>>,
}

impl Comparison<'_> {
    /// The test of a candidate against the plain MNL that it nests, the largest if there are several.
    pub fn against_mnl(&self, index: usize) -> Option<RatioTest> {
        let nested = self.candidates[index].nests.iter().map(|nested| &self.candidates[*nested]);
        let mnl = nested.filter(|nested| nested.is_plain_mnl).max_by_key(|nested| nested.fit.parameter_count())?;
        Some(RatioTest::between(mnl.fit, self.candidates[index].fit))
    }

    /// `Greater` if `a` wins, and `Equal` if the comparison is inconclusive.
    pub fn pairwise(&self, a: usize, b: usize) -> Ordering {
        let (first, second) = (&self.candidates[a], &self.candidates[b]);
        if first.nests.contains(&b) {
            return if RatioTest::between(second.fit, first.fit).is_significant() {
                Ordering::Greater
            } else {
                Ordering::Less
            };
        }
        if second.nests.contains(&a) {
            return self.pairwise(b, a).reverse();
        }
        let beats_mnl = [a, b].map(|index| self.against_mnl(index).map(|test| test.is_significant()));
        if let [Some(first), Some(second)] = beats_mnl
            && !(first && second)
        {
            return first.cmp(&second);
        }
        let by = |index: fn(&Fit) -> f64| index(first.fit).total_cmp(&index(second.fit));
        if by(Fit::horowitz_index) == by(Fit::akaike_index) { by(Fit::akaike_index) } else { Ordering::Equal }
    }

    /// The candidates among `pool` that no other in it beats.
    fn unbeaten(&self, pool: &[usize]) -> Vec<usize> {
        pool.iter()
            .copied()
            .filter(|a| pool.iter().all(|b| a == b || self.pairwise(*a, *b) != Ordering::Less))
            .collect()
    }

    /// The one best model, if there is one: among those accepted, or among all if none is.
    pub fn best(&self) -> Option<usize> {
        <[usize; 1]>::try_from(self.unbeaten(&self.pool())).ok().map(|[best]| best)
    }

    fn converged(&self) -> Vec<usize> {
        (0..self.candidates.len()).filter(|index| self.candidates[*index].fit.converged).collect()
    }

    fn pool(&self) -> Vec<usize> {
        let accepted: Vec<usize> =
            self.converged().into_iter().filter(|index| self.candidates[*index].objections.is_empty()).collect();
        if accepted.is_empty() { self.converged() } else { accepted }
    }

    /// In plain words: whether there is spatial correlation, and which model is best.
    pub fn verdict(&self) -> Vec<String> {
        let names = |indices: &[usize]| at_most(8, indices.iter().map(|index| self.candidates[*index].name));
        let mut sentences = Vec::from_iter(self.correlation_verdict());
        let (pool, overall) = (self.pool(), self.unbeaten(&self.converged()));
        match self.best() {
            Some(best) => {
                let fit = self.candidates[best].fit;
                let is_rival = |other: &&usize| {
                    **other != best
                        && !self.candidates[best].nests.contains(other)
                        && !self.candidates[**other].nests.contains(&best)
                };
                let rival = pool
                    .iter()
                    .filter(is_rival)
                    .map(|other| &self.candidates[*other])
                    .max_by(|a, b| a.fit.akaike_index().total_cmp(&b.fit.akaike_index()));
                let bound = rival.filter(|rival| rival.fit.akaike_index() < fit.akaike_index()).and_then(|rival| {
                    let bound = non_nested_bound(fit, rival.fit)?.max(0.001);
                    Some(format!(" The chance that {} is the right one instead is at most {bound:.3}.", rival.name))
                });
                sentences.push(format!(
                    "The best model is {}.{}",
                    self.candidates[best].name,
                    bound.unwrap_or_default()
                ));
            }
            None if self.unbeaten(&pool).is_empty() => {
                sentences.push("Which model is best is inconclusive: each loses some comparison.".to_owned())
            }
            None => sentences.push(format!(
                "Which model is best is inconclusive: the tests do not separate {}.",
                names(&self.unbeaten(&pool))
            )),
        }
        if pool.iter().all(|index| !self.candidates[*index].objections.is_empty()) {
            sentences.push("No model is accepted, as each has a term that is not significant or has the wrong sign. Revise the terms.".to_owned());
        } else if overall.iter().all(|index| !pool.contains(index)) && !overall.is_empty() {
            sentences.push(format!("{} would win on fit, but is not accepted.", names(&overall)));
        }
        if self.candidates.iter().any(|candidate| candidate.fit.is_weighted) {
            sentences.push("With survey weights, the likelihood-ratio tests are approximate.".to_owned());
        }
        sentences
    }

    /// Only tests whose extra parameters all belong to the kernel say anything about correlation.
    fn correlation_verdict(&self) -> Option<String> {
        let only_adds_kernel = |general: &Fit, mnl: &Fit| {
            let others =
                general.parameters.values().filter(|parameter| !matches!(parameter.role, Role::Mu | Role::Phi));
            others.count() == mnl.parameters.len() && general.parameters.len() > mnl.parameters.len()
        };
        let tests: Vec<(&str, RatioTest)> = (self.converged().into_iter().map(|index| &self.candidates[index]))
            .filter_map(|candidate| {
                let mut nested = candidate.nests.iter().map(|nested| &self.candidates[*nested]);
                let mnl = nested.find(|nested| nested.is_plain_mnl && only_adds_kernel(candidate.fit, nested.fit))?;
                Some((candidate.name, RatioTest::between(mnl.fit, candidate.fit)))
            })
            .collect();
        let (name, strongest) =
            tests.iter().min_by(|a, b| a.1.p.total_cmp(&b.1.p).then(b.1.statistic.total_cmp(&a.1.statistic)))?;
        let (p, significant) = (p_value(strongest.p), tests.iter().filter(|(_, test)| test.is_significant()).count());
        let tally = match significant {
            1 => format!("{name} fits better than the MNL (p {p})"),
            _ => format!(
                "{significant} of {} spatial models fit better than the MNL, most clearly {name} (p {p})",
                tests.len()
            ),
        };
        Some(match significant {
            0 => format!(
                "There is no clear sign of spatial correlation: no spatial model fits significantly better than the MNL (lowest p {p})."
            ),
            _ if strongest.p * tests.len() as f64 >= SIGNIFICANCE => format!(
                "There is weak evidence of spatial correlation: {tally}, which could be luck among so many tests."
            ),
            _ => format!("There is spatial correlation: {tally}."),
        })
    }
}

/// A model fitted to each of several groups of choosers, with a test of whether they differ.
#[derive(Clone, Debug)]
pub struct Segments {
    pub fits: Vec<(String, Fit)>,
    pub test: RatioTest,
}

pub fn segments(problem: &ChoiceProblem, groups: Vec<(String, Vec<Record>)>, progress: &Progress) -> Result<Segments> {
    if groups.len() < 2 {
        bail!("all choosers fall in one group, so there is nothing to compare.");
    }
    progress.stage("Estimating all groups together");
    let together = problem.on(groups.iter().flat_map(|(_, records)| records.iter().copied()), progress)?;
    let pooled = together.fit(&[], progress)?;
    let (mut fits, mut apart) = (Vec::new(), 0.0);
    for (name, records) in groups {
        progress.stage(format!("Estimating {name}"));
        let part = problem.on(records, progress)?;
        let at_pooled = part.refit(&(&pooled).into(), 0.0, progress)?;
        let fit = part.fit(&[at_pooled], progress)?;
        // Each fit rescales its own survey weights, so it is put back on the pooled scale.
        apart += fit.log_likelihood / fit.observations * part.sample.population() / together.sample.population()
            * pooled.observations;
        fits.push((name, fit));
    }
    let degrees =
        fits.iter().map(|(_, fit)| fit.parameter_count()).sum::<usize>().saturating_sub(pooled.parameter_count());
    Ok(Segments { fits, test: RatioTest::new(apart - pooled.log_likelihood, degrees) })
}
