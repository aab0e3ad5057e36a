//! Choice models: numbers in, numbers out.
//!
//! A [`Model`] is composed of a utility, a consideration stage, a kernel and a mixing distribution. Each part works
//! with any of the others, and every analysis goes through the one [`Evaluator`].

mod consideration;
mod constants;
mod evaluator;
pub mod flow;
mod kernels;
mod likelihood;
mod mixing;
pub mod moves;
mod sample;
mod summary;

use std::sync::Arc;

pub use consideration::{Consideration, Method, Screen};
pub use evaluator::{Evaluator, ResponseTo};
pub use kernels::affinity::{Affinity, AffinityBuilder};
pub use kernels::kernel::Structure;
pub use kernels::nesting::{Mus, Nesting};
pub use likelihood::Likelihood;
pub use mixing::{Distribution, Mixing};
pub use sample::{Group, Record, Sample};
use serde::{Deserialize, Serialize};
pub use summary::Summary;

use crate::expr::{Expr, Program};

pub const LOWEST_MU: f64 = 0.01;

#[derive(Clone)]
pub struct Model {
    pub zones: usize,
    pub terms: Vec<Term>,
    /// Zones where this is 0 cannot be chosen.
    pub available: Option<Term>,
    /// Added to every chooser's utility: calibration constants, and `LN_ZERO` for a closed zone.
    pub constants: Option<Arc<[f64]>>,
    pub consideration: Option<Consideration>,
    pub structure: Structure,
    pub mixing: Option<Mixing>,
}

#[derive(Clone)]
pub struct Term {
    pub name: String,
    pub expression: Expr,
    pub program: Arc<Program>,
}

/// What a parameter does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// A term's coefficient, or the mean of a normal one.
    Coefficient,
    /// The mean of the logarithm of a lognormal coefficient.
    LogMean,
    /// The standard deviation of a random coefficient or of a flow model's taste.
    Spread,
    Mu,
    /// The share of each flow that a cross-nested model gives to its home.
    Alpha,
    /// The coefficient of a pair term in the allocations.
    Phi,
    /// The steepness of a cut-off.
    Scale,
    /// A coefficient in the logit of being considered.
    Perception,
}

impl Role {
    pub fn bounds(self) -> (f64, f64) {
        match self {
            Self::Mu => (LOWEST_MU, 1.0),
            Self::Alpha => (0.0, 1.0),
            Self::Spread | Self::Scale => (0.0, f64::INFINITY),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// The value at which the parameter has no effect, which tests are against.
    pub fn neutral(self) -> f64 {
        if self == Self::Mu { 1.0 } else { 0.0 }
    }
}

impl Model {
    pub fn mnl(zones: usize, terms: Vec<Term>) -> Self {
        Self {
            zones,
            terms,
            available: None,
            constants: None,
            consideration: None,
            structure: Structure::Mnl,
            mixing: None,
        }
    }

    /// Names and roles, in the order of every parameter vector: terms, consideration, kernel, mixing.
    pub fn parameters(&self) -> Vec<(String, Role)> {
        let role = |term: usize| match self.distribution(term) {
            Some(Distribution::Lognormal | Distribution::NegativeLognormal) => Role::LogMean,
            _ => Role::Coefficient,
        };
        let terms = self.terms.iter().enumerate().map(|(index, term)| (term.name.clone(), role(index)));
        let screens = self.consideration.iter().flat_map(Consideration::parameters);
        let spreads = self.random().iter().map(|(term, _)| (format!("sd.{}", self.terms[*term].name), Role::Spread));
        terms.chain(screens).chain(self.structure.parameters()).chain(spreads).collect()
    }

    /// The values that the consideration stage reads, one for each of its parameters.
    pub fn signals(&self) -> &[Term] {
        self.consideration.as_ref().map_or(&[], |consideration| &consideration.signals)
    }

    /// Terms, then signals.
    pub fn inputs(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().chain(self.signals())
    }

    pub fn random(&self) -> &[(usize, Distribution)] {
        self.mixing.as_ref().map_or(&[], |mixing| &mixing.random)
    }

    pub fn distribution(&self, term: usize) -> Option<Distribution> {
        self.random().iter().find(|(random, _)| *random == term).map(|(_, distribution)| *distribution)
    }

    pub fn method(&self) -> Option<Method> {
        self.consideration.as_ref().map(|consideration| consideration.method)
    }

    pub fn is_plain_mnl(&self) -> bool {
        matches!(self.structure, Structure::Mnl) && self.consideration.is_none() && self.mixing.is_none()
    }

    /// Roughly the operations that one group of choosers costs.
    pub fn work_per_group(&self) -> usize {
        let nodes = if self.method() == Some(Method::Manski) { 40 } else { 1 };
        (self.zones * nodes + self.structure.pairs()) * self.mixing.as_ref().map_or(1, |mixing| mixing.draws.len())
    }
}
