//! Which standard errors a fit's conclusions rest on, and what its zones say of it.

use serde::{Deserialize, Serialize};

use crate::math::statistics::SIGNIFICANCE;

/// The errors that every interval, test and sentence uses.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Advice {
    pub basis: Basis,
    /// Of Student's t. Without them, the normal serves.
    pub degrees: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    Plain,
    Robust,
    Zone,
    /// By zone, with the error that a first stage passes on: that of a control function, or of a model with constants.
    TwoStep,
    /// Clustered by home and by workplace.
    HomeAndWork,
    /// By zone, allowing for the likeness of zones within this distance.
    Conley {
        km: f64,
    },
    /// By person, or by the cluster that the choices name.
    Cluster,
    ZoneAndCluster,
}

impl Basis {
    pub fn is_by_zone(self) -> bool {
        !matches!(self, Self::Plain | Self::Robust | Self::Cluster)
    }
}

/// Pearson's χ² of the zones' observed totals against the expected ones.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Misfit {
    pub statistic: f64,
    pub degrees: usize,
    pub p: f64,
}

impl Misfit {
    pub fn is_significant(&self) -> bool {
        self.p < SIGNIFICANCE
    }
}

/// Of a model with a constant for each zone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Quality {
    /// What is added to each zone's utility beside the terms: the second stage's residual.
    pub residuals: Vec<f64>,
    /// The positions of the zones that have no constant, as nobody chose them. Their residual only keeps their share small.
    pub unchosen: Vec<usize>,
    /// The terms that were estimated in the second stage.
    pub zone_terms: Vec<String>,
}

impl Quality {
    /// NaN for a zone that has no constant.
    pub fn measured(&self) -> Vec<f64> {
        let mut residuals = self.residuals.clone();
        self.unchosen
            .iter()
            .for_each(|zone| residuals.get_mut(*zone).into_iter().for_each(|residual| *residual = f64::NAN));
        residuals
    }
}

/// How an instrumented term fares.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Instrumented {
    /// The classical F of the instruments in the first stage.
    pub f: f64,
    /// The term's coefficient with no instruments, and its interval.
    pub without: Option<f64>,
    pub interval_without: Option<[f64; 2]>,
}

impl Instrumented {
    pub fn is_weak(&self) -> bool {
        self.f < 10.0
    }
}
