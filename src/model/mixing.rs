//! Random coefficients.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::math::draws::normal_draws;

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

    pub fn with_random(&self, random: Vec<(usize, Distribution)>) -> Self {
        Self::new(random, self.draws.len(), self.seed)
    }

    pub fn with_draws(&self, draws: usize) -> Self {
        Self::new(self.random.clone(), draws, self.seed)
    }
}

impl Distribution {
    /// The coefficient at `mean + sd·draw`, and its derivative there.
    pub fn coefficient(self, latent: f64) -> (f64, f64) {
        match self {
            Self::Normal => (latent, 1.0),
            Self::Lognormal => (latent.exp(), latent.exp()),
            Self::NegativeLognormal => (-latent.exp(), -latent.exp()),
        }
    }
}
