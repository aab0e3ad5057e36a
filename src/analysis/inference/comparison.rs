//! Choosing among fitted models, by the procedure of Pérez-López, Novales and Orro (2022, section 4.2).

use std::cmp::Ordering;

use super::ratio_test::{RatioTest, mean_design_effect};
use crate::analysis::fit::estimates::Fit;
use crate::analysis::quality::correlation_test::CorrelationTest;
use crate::math::statistics::{SIGNIFICANCE, normal_cdf};
use crate::messages::Objection;
use crate::model::Role;

pub struct Candidate<'a> {
    pub name: &'a str,
    pub fit: &'a Fit,
    /// The positions of the candidates that are special cases of this one.
    pub nests: Vec<usize>,
    pub is_plain_mnl: bool,
    pub correlation: Option<&'a CorrelationTest>,
    /// Why the thesis would not accept it.
    pub objections: Vec<Objection>,
}

/// At most this is the chance that the model with the higher Akaike index is the wrong one of two that are not nested.
pub fn non_nested_bound(higher: &Fit, lower: &Fit) -> Option<f64> {
    let extra = higher.likelihood_parameters() as f64 - lower.likelihood_parameters() as f64;
    let design_effect = mean_design_effect(higher).max(mean_design_effect(lower));
    // This is `−2 z LL₀ + extra`, for a lead of `z` in the index, where the design has no effect.
    let square = 2.0 * (higher.log_likelihood - lower.log_likelihood) / design_effect - extra;
    (square > 0.0).then(|| normal_cdf(-square.sqrt()))
}

pub struct Comparison<'a> {
    pub candidates: Vec<Candidate<'a>>,
}

impl Comparison<'_> {
    /// The test of a candidate against the plain MNL that it nests, the largest if there are several.
    pub fn against_mnl(&self, index: usize) -> Option<RatioTest> {
        let nested = self.candidates[index].nests.iter().map(|nested| &self.candidates[*nested]);
        let mnl =
            nested.filter(|nested| nested.is_plain_mnl).max_by_key(|nested| nested.fit.likelihood_parameters())?;
        Some(RatioTest::between(mnl.fit, self.candidates[index].fit))
    }

    /// `Greater` if `a` wins, and `Equal` if the comparison is inconclusive.
    pub fn pairwise(&self, a: usize, b: usize) -> Ordering {
        let (first, second) = (&self.candidates[a], &self.candidates[b]);
        if first.nests.contains(&b) {
            // With constants, terms that are the same for every chooser leave the likelihood as it is.
            if first.fit.quality.is_some() && first.fit.likelihood_parameters() == second.fit.likelihood_parameters() {
                return Ordering::Equal;
            }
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
    pub fn unbeaten(&self, pool: &[usize]) -> Vec<usize> {
        pool.iter()
            .copied()
            .filter(|a| pool.iter().all(|b| a == b || self.pairwise(*a, *b) != Ordering::Less))
            .collect()
    }

    /// Each spatial model's test of μ = 1, the clearest first.
    pub fn correlation_tests(&self) -> Vec<(&str, &CorrelationTest)> {
        let mut tests: Vec<_> =
            self.candidates.iter().filter_map(|candidate| Some((candidate.name, candidate.correlation?))).collect();
        tests.sort_by(|(_, a), (_, b)| a.p().total_cmp(&b.p()));
        tests
    }

    /// Whether some test passes, after Bonferroni's allowance for their number.
    pub fn has_spatial_correlation(&self) -> bool {
        let tests = self.correlation_tests();
        tests.first().is_some_and(|(_, test)| test.p() * (tests.len() as f64) < SIGNIFICANCE)
    }

    /// The ratio test of each spatial model against the MNL on the same terms.
    pub fn kernel_tests(&self) -> Vec<(&str, RatioTest)> {
        let only_adds_kernel = |general: &Fit, mnl: &Fit| {
            let others =
                general.parameters.values().filter(|parameter| !matches!(parameter.role, Role::Mu | Role::Phi));
            others.count() == mnl.parameters.len() && general.parameters.len() > mnl.parameters.len()
        };
        let test = |index: usize| {
            let candidate = &self.candidates[index];
            let mut nested = candidate.nests.iter().map(|nested| &self.candidates[*nested]);
            let mnl = nested.find(|nested| nested.is_plain_mnl && only_adds_kernel(candidate.fit, nested.fit))?;
            Some((candidate.name, RatioTest::between(mnl.fit, candidate.fit)))
        };
        self.converged().into_iter().filter_map(test).collect()
    }

    /// The best model that is not nested with `best` and has a lower Akaike index, with the bound on its being right.
    pub fn rival_of(&self, best: usize) -> Option<(&str, f64)> {
        let winner = &self.candidates[best];
        let is_rival = |other: &usize| {
            *other != best && !winner.nests.contains(other) && !self.candidates[*other].nests.contains(&best)
        };
        let rivals = self.pool().into_iter().filter(is_rival).map(|other| &self.candidates[other]);
        let rival = rivals.max_by(|a, b| a.fit.akaike_index().total_cmp(&b.fit.akaike_index()))?;
        let bound =
            non_nested_bound(winner.fit, rival.fit).filter(|_| rival.fit.akaike_index() < winner.fit.akaike_index())?;
        Some((rival.name, bound))
    }

    /// The one best model, if there is one: among those accepted, or among all if none is.
    pub fn best(&self) -> Option<usize> {
        <[usize; 1]>::try_from(self.unbeaten(&self.pool())).ok().map(|[best]| best)
    }

    pub fn converged(&self) -> Vec<usize> {
        (0..self.candidates.len()).filter(|index| self.candidates[*index].fit.converged).collect()
    }

    /// The accepted models, or all that converged if none is.
    pub fn pool(&self) -> Vec<usize> {
        let accepted: Vec<usize> =
            self.converged().into_iter().filter(|index| self.candidates[*index].objections.is_empty()).collect();
        if accepted.is_empty() { self.converged() } else { accepted }
    }
}
