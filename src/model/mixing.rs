//! Random coefficients.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Term;
use super::parameters::{Amount, Parameter, ParameterId, Role};
use super::tastes::{Slope, Taste};
use crate::math::draws::normal_draws;
use crate::math::quadrature::gauss_rule;

/// A change that matters in the logarithm of a coefficient.
const LOG_SCALE: f64 = 0.5;

#[derive(Clone)]
pub struct Mixing {
    /// The terms whose coefficients are random.
    pub random: Vec<(usize, Distribution)>,
    /// Every chooser gets the same draws, so that like choosers can still be grouped.
    pub draws: Arc<Vec<Vec<f64>>>,
    /// What each draw counts for. They sum to 1.
    pub weights: Vec<f64>,
    pub is_correlated: bool,
    seed: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Distribution {
    Normal,
    Lognormal,
    NegativeLognormal,
}

impl Mixing {
    pub fn new(random: Vec<(usize, Distribution)>, draws: usize, seed: u32) -> Self {
        Self {
            draws: Arc::new(normal_draws(draws, random.len(), seed)),
            weights: vec![1.0 / draws as f64; draws],
            random,
            is_correlated: false,
            seed,
        }
    }

    /// Each spread, and then each correlation.
    pub(super) fn parameters<'a>(&'a self, terms: &'a [Term]) -> impl Iterator<Item = Parameter> + 'a {
        let correlation = |[earlier, later]: [usize; 2]| {
            let name = |random: usize| terms[self.random[random].0].name.as_str();
            let given = if earlier == 0 {
                String::new()
            } else {
                format!("|{}", Vec::from_iter((0..earlier).map(name)).join(","))
            };
            let id = ParameterId::new(Role::Correlation, &format!("{}.{}{given}", name(earlier), name(later)));
            Parameter::new(id, Amount::Plain(0.3))
        };
        let spreads = self.random.iter().map(|&(term, distribution)| {
            let (scale, start) = match distribution {
                Distribution::Normal => {
                    (Amount::OfInput { input: term, utility: 1.0 }, Amount::OfInput { input: term, utility: 0.5 })
                }
                Distribution::Lognormal | Distribution::NegativeLognormal => {
                    (Amount::Plain(LOG_SCALE), Amount::Plain(0.5 * LOG_SCALE))
                }
            };
            Parameter { start, ..Parameter::new(ParameterId::new(Role::Spread, &terms[term].name), scale) }
        });
        spreads.chain(self.correlated_pairs().map(correlation))
    }

    fn correlated_pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let count = if self.is_correlated { self.random.len() } else { 0 };
        (0..count).flat_map(|later| (0..later).map(move |earlier| [earlier, later]))
    }

    /// Its block of `values` begins at `start`.
    ///
    /// The correlations are partial ones, since any set of those between −1 and 1 is possible. Each leaves the root of
    /// `1 − r²` of a coefficient's draw to those that follow.
    pub(super) fn tastes(&self, values: &[f64], start: usize) -> Vec<Taste> {
        let taste = |draw: &Vec<f64>| {
            let mut taste = Taste::default();
            for (index, &(term, distribution)) in self.random.iter().enumerate() {
                let own_pairs = (start + self.random.len()..)
                    .zip(self.correlated_pairs())
                    .filter(|(_, [_, later])| *later == index);
                let (mut standard, mut by_correlation) = (draw[index], Vec::<(usize, f64)>::new());
                for (parameter, [earlier, _]) in own_pairs.collect::<Vec<_>>().into_iter().rev() {
                    let (correlation, rest) = (values[parameter], (1.0 - values[parameter].powi(2)).sqrt());
                    by_correlation.iter_mut().for_each(|(_, slope)| *slope *= rest);
                    by_correlation.push((parameter, draw[earlier] - standard * correlation / rest));
                    standard = correlation * draw[earlier] + rest * standard;
                }
                let spread = values[start + index];
                let (coefficient, slope) = distribution.coefficient(values[term] + spread * standard);
                let by_correlation = by_correlation.into_iter().map(|(parameter, by)| (parameter, spread * by));
                let slopes = [(term, 1.0), (start + index, standard)].into_iter().chain(by_correlation);
                taste.slopes.extend(slopes.map(|(parameter, by)| Slope { term, parameter, by: slope * by }));
                taste.coefficients.push(coefficient);
            }
            taste
        };
        self.draws.iter().map(taste).collect()
    }

    pub fn with_random(&self, random: Vec<(usize, Distribution)>) -> Self {
        Self { is_correlated: self.is_correlated, ..Self::new(random, self.draws.len(), self.seed) }
    }

    pub fn with_at_most(&self, draws: usize) -> Self {
        if self.draws.len() <= draws {
            return self.clone();
        }
        Self { is_correlated: self.is_correlated, ..Self::new(self.random.clone(), draws, self.seed) }
    }

    /// With a few weighted `nodes` that stand for all the draws. That takes one random coefficient, and many more draws.
    pub fn condensed(&self, nodes: usize) -> Option<Self> {
        let is_worthwhile = self.random.len() == 1 && 3 * nodes <= self.draws.len();
        let (draws, weights) = is_worthwhile
            .then(|| gauss_rule(&self.draws.concat(), nodes))??
            .into_iter()
            .map(|(node, weight)| (vec![node], weight))
            .unzip();
        Some(Self { draws: Arc::new(draws), weights, ..self.clone() })
    }
}

impl Distribution {
    /// The mean of the coefficient, or of its logarithm, for the term at `input`.
    pub(super) fn mean_parameter(self, term: &str, input: usize) -> Parameter {
        match self {
            Self::Normal => Parameter::of_input(ParameterId::new(Role::Coefficient, term), input),
            Self::Lognormal | Self::NegativeLognormal => {
                Parameter::new(ParameterId::new(Role::LogMean, term), Amount::Plain(LOG_SCALE))
            }
        }
    }

    /// The coefficient at `mean + sd·draw`, and its derivative there.
    pub fn coefficient(self, latent: f64) -> (f64, f64) {
        match self {
            Self::Normal => (latent, 1.0),
            Self::Lognormal => (latent.exp(), latent.exp()),
            Self::NegativeLognormal => (-latent.exp(), -latent.exp()),
        }
    }
}
