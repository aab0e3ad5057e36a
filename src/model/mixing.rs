//! Random coefficients.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Term;
use super::parameters::{Amount, Parameter, ParameterId, Role};
use crate::math::draws::normal_draws;

/// A change that matters in the logarithm of a coefficient.
const LOG_SCALE: f64 = 0.5;

#[derive(Clone)]
pub struct Mixing {
    /// The terms whose coefficients are random.
    pub random: Vec<(usize, Distribution)>,
    /// Every chooser gets the same draws, so that like choosers can still be grouped.
    pub draws: Arc<Vec<Vec<f64>>>,
    seed: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Distribution {
    Normal,
    Lognormal,
    NegativeLognormal,
}

impl Mixing {
    pub fn new(random: Vec<(usize, Distribution)>, draws: usize, seed: u32) -> Self {
        Self { draws: Arc::new(normal_draws(draws, random.len(), seed)), random, seed }
    }

    pub(super) fn parameters<'a>(&'a self, terms: &'a [Term]) -> impl Iterator<Item = Parameter> + 'a {
        self.random.iter().map(|&(term, distribution)| {
            let (scale, start) = match distribution {
                Distribution::Normal => {
                    (Amount::OfInput { input: term, utility: 1.0 }, Amount::OfInput { input: term, utility: 0.5 })
                }
                Distribution::Lognormal | Distribution::NegativeLognormal => {
                    (Amount::Plain(LOG_SCALE), Amount::Plain(0.5 * LOG_SCALE))
                }
            };
            Parameter { start, ..Parameter::new(ParameterId::new(Role::Spread, &terms[term].name), scale) }
        })
    }

    pub fn with_random(&self, random: Vec<(usize, Distribution)>) -> Self {
        Self::new(random, self.draws.len(), self.seed)
    }

    pub fn with_draws(&self, draws: usize) -> Self {
        Self::new(self.random.clone(), draws, self.seed)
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
