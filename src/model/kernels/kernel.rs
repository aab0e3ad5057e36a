//! What every kernel provides, and the choice among them.

use std::sync::Arc;

use super::affinity::Affinity;
use super::mnl::Mnl;
use super::nested::{Nested, Nests};
use super::nesting::Nesting;
use super::paired::{Allocated, Paired, Pairs};
use crate::math::rows::Rows;
use crate::model::Role;

/// Below this a probability is kept as a logarithm.
pub const TINY: f64 = 1e-250;

/// A probability as `factor · exp(ln_scale)`, so that the usual one needs no logarithm and a tiny one does not vanish.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScaledProbability {
    pub factor: f64,
    pub ln_scale: f64,
}

impl ScaledProbability {
    pub fn plain(probability: f64) -> Self {
        Self { factor: probability, ln_scale: 0.0 }
    }

    pub fn from_ln(ln_probability: f64) -> Self {
        Self { factor: 1.0, ln_scale: ln_probability }
    }

    pub fn ln(self) -> f64 {
        self.factor.ln() + self.ln_scale
    }
}

/// Turns one chooser's utilities into probabilities and their derivatives. It holds its own working memory.
pub trait Kernel {
    /// `utility` is padded, with `LN_ZERO` for zones that cannot be chosen. Only Manski's model reads `ln_considered`.
    fn solve(&mut self, utility: &[f64], ln_considered: &[f64]);

    fn probabilities(&self) -> &[f64];

    fn logsum(&self) -> f64;

    fn probability_of(&self, zone: usize) -> ScaledProbability;

    /// Sets the directions that [`Self::score`] differentiates along. The first `utility_rows` are changes in utility,
    /// and the rest are changes in the consideration stage's output.
    fn set_directions(&mut self, directions: &Rows, utility_rows: usize);

    /// The derivative of `ln P_zone` along each direction, and then for each of the kernel's own parameters.
    fn score(&mut self, zone: usize, directions: &Rows, out: &mut [f64]);

    /// The derivative of `ln P_zone` for the zone's own utility.
    fn own_slope(&mut self, zone: usize) -> f64;

    /// The derivative of `ln P_zone` for the zone's own consideration output.
    fn own_consideration_slope(&mut self, zone: usize) -> f64 {
        self.own_slope(zone)
    }
}

/// How the errors of zones are related.
#[derive(Clone)]
pub enum Structure {
    Mnl,
    Nested(Arc<Nests>),
    Paired(Arc<Pairs>),
}

/// A structure at given parameter values, with whatever all choosers can share.
pub enum Tuned<'a> {
    Mnl,
    Nested(&'a Nests, &'a [f64]),
    Paired(Allocated<'a>),
}

impl Structure {
    pub fn nested(nesting: Nesting) -> Self {
        Self::Nested(Arc::new(Nests::new(nesting)))
    }

    pub fn paired(affinity: Arc<Affinity>, nesting: Nesting) -> Self {
        Self::Paired(Arc::new(Pairs::new(affinity, nesting)))
    }

    pub fn nesting(&self) -> Option<&Nesting> {
        match self {
            Self::Mnl => None,
            Self::Nested(nests) => Some(&nests.nesting),
            Self::Paired(pairs) => Some(&pairs.nesting),
        }
    }

    /// The same kind of structure on other nests.
    pub fn with_nesting(&self, nesting: Nesting) -> Self {
        match self {
            Self::Mnl | Self::Nested(_) => Self::nested(nesting),
            Self::Paired(pairs) => Self::paired(pairs.affinity.clone(), nesting),
        }
    }

    pub fn affinity(&self) -> Option<&Affinity> {
        if let Self::Paired(pairs) = self { Some(&pairs.affinity) } else { None }
    }

    pub fn parameters(&self) -> Vec<(String, Role)> {
        let mus = self.nesting().into_iter().flat_map(Nesting::mu_names).map(|name| (name, Role::Mu));
        let phis = self
            .affinity()
            .into_iter()
            .flat_map(|affinity| &affinity.term_names)
            .map(|name| (format!("phi.{name}"), Role::Phi));
        mus.chain(phis).collect()
    }

    pub fn parameter_count(&self) -> usize {
        self.nesting().map_or(0, Nesting::mu_count) + self.affinity().map_or(0, |affinity| affinity.term_names.len())
    }

    pub fn pairs(&self) -> usize {
        if let Self::Paired(pairs) = self { pairs.len() } else { 0 }
    }

    /// Why the choices can say nothing about a nest's μ, if they cannot.
    pub fn why_idle(&self, nest: usize) -> Option<&'static str> {
        let nesting = self.nesting()?;
        match (self, nesting.members(nest).count()) {
            (_, 0) => Some("it has no zones"),
            (_, 1) => Some("it has only one zone"),
            (Self::Nested(_), size) if size == nesting.nest_of.len() => {
                Some("it holds every zone, so μ only rescales the coefficients")
            }
            (Self::Paired(pairs), _) if pairs.inside(nest) == 0 => {
                Some("no two of its zones are each other's partners under the metric")
            }
            _ => None,
        }
    }

    pub fn at<'a>(&'a self, values: &'a [f64]) -> Tuned<'a> {
        match self {
            Self::Mnl => Tuned::Mnl,
            Self::Nested(nests) => Tuned::Nested(nests, values),
            Self::Paired(pairs) => Tuned::Paired(pairs.allocated(values)),
        }
    }
}

impl Tuned<'_> {
    pub fn kernel(&self, zones: usize) -> Box<dyn Kernel + '_> {
        match self {
            Self::Mnl => Box::new(Mnl::new(zones)),
            Self::Nested(nests, mus) => Box::new(Nested::new(nests, mus)),
            Self::Paired(allocated) => Box::new(Paired::new(allocated)),
        }
    }
}
