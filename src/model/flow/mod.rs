//! The joint choice of home and workplace: `v_ij = home_i + work_j + β·x_ij`, with the constants concentrated out.
//!
//! Matrices have a row for each home and a column for each workplace.

mod balancing;
mod censored;
mod change;
mod cross_nested;
mod formulas;
mod gravity;
mod likelihood;
mod mixed;
mod observed;
mod pairs;

mod simulated;
mod sweeps;
mod tastes;
#[cfg(test)]
mod tests;
mod two_way;
mod wide;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use simulated::Simulated;

use super::constants::Concentrated;
use super::parameters::{Layout, Part};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::vector::{LN_ZERO, add_scaled};
use crate::progress::Progress;

pub use censored::Censored;
pub use change::{ChangeModel, TotalsChange};
pub use formulas::Formulas;
pub use gravity::Gravity;
pub use likelihood::FlowLikelihood;

pub use pairs::End;
pub use tastes::{HIGHEST_SPREAD, Tastes};
pub use wide::{WideGravity, WideModel};

/// What a scenario can change about the pairs.
pub struct Conditions {
    /// Each term's name, and its value for every pair.
    pub terms: Vec<(String, DMatrix<f64>)>,
    /// `LN_ZERO` for a pair that cannot be chosen, where there is any such, and 0 for the rest.
    pub barred: Option<DMatrix<f64>>,
}

pub struct FlowModel {
    /// How many the zoning has, with those that have no workers.
    pub zones: usize,
    /// The zone of each row, and of each column.
    pub homes: Vec<ZoneIndex>,
    pub workplaces: Vec<ZoneIndex>,
    pub flows: DMatrix<f64>,
    pub conditions: Conditions,
    pub kind: FlowKind,
}

pub enum FlowKind {
    Mnl,
    CrossNested,
    Mixed(Tastes),
}

impl FlowKind {
    pub fn tastes(&self) -> Option<&Tastes> {
        if let Self::Mixed(tastes) = self { Some(tastes) } else { None }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Constants {
    pub homes: Vec<f64>,
    pub workplaces: Vec<f64>,
}

pub struct Prediction {
    /// The expected number of workers on each pair.
    pub flows: DMatrix<f64>,
    /// A worker's expected utility, up to a constant.
    pub logsum: f64,
}

/// Takes the zone, and the pair as its row and column.
pub type Responses = Box<dyn Fn(usize, [usize; 2]) -> f64 + Sync>;

impl FlowModel {
    pub fn layout(&self) -> Layout {
        let layout = Formulas::layout(self.conditions.terms.iter().map(|(name, _)| name));
        match &self.kind {
            FlowKind::Mnl => layout,
            FlowKind::CrossNested => layout.with(Part::Kernel, cross_nested::parameters()),
            FlowKind::Mixed(tastes) => layout.with(Part::Mixing, tastes.parameters()),
        }
    }

    /// The block of a vector of values that belongs to the model's kind.
    pub fn own_values<'a, T>(&self, values: &'a [T]) -> &'a [T] {
        let part = if self.kind.tastes().is_some() { Part::Mixing } else { Part::Kernel };
        &values[self.layout().block(part)]
    }

    pub fn workers(&self) -> f64 {
        self.flows.sum()
    }

    pub fn null_log_likelihood(&self) -> f64 {
        let pairs = self
            .conditions
            .barred
            .as_ref()
            .map_or(self.flows.len(), |barred| barred.iter().filter(|value| **value > LN_ZERO).count());
        -self.workers() * (pairs as f64).ln()
    }

    /// `β·x`, without the constants.
    fn friction(&self, Conditions { terms, barred }: &Conditions, values: &[f64]) -> DMatrix<f64> {
        let mut friction = barred.clone().unwrap_or_else(|| DMatrix::zeros(self.flows.nrows(), self.flows.ncols()));
        for ((_, term), coefficient) in terms.iter().zip(values) {
            add_scaled(friction.as_mut_slice(), *coefficient, term.as_slice());
        }
        friction
    }

    pub fn utilities(&self, values: &[f64], constants: &Constants) -> DMatrix<f64> {
        self.utilities_under(&self.conditions, values, constants)
    }

    pub fn utilities_under(&self, conditions: &Conditions, values: &[f64], constants: &Constants) -> DMatrix<f64> {
        pairs::with_constants(self.friction(conditions, values), &constants.homes, &constants.workplaces)
    }

    pub fn predicted(&self, values: &[f64], utilities: &DMatrix<f64>) -> Prediction {
        let (own, homes, workplaces) =
            (self.own_values(values), vec![0.0; utilities.nrows()], vec![0.0; utilities.ncols()]);
        let (shares, logsum) = match &self.kind {
            FlowKind::Mnl => {
                let top = End::Home.tops(utilities, &workplaces).max();
                let weights = pairs::exponentials(utilities, &homes, &vec![-top; workplaces.len()], 1.0);
                let total = End::Work.totals(&weights).sum();
                (weights / total, top + total.ln())
            }
            FlowKind::CrossNested => {
                let nests = cross_nested::Nests::new(utilities, [&homes, &workplaces], own);
                (nests.shares(), nests.ln_g)
            }
            FlowKind::Mixed(tastes) => {
                let simulated = Simulated::new(tastes, utilities, [&homes, &workplaces], own);
                (simulated.shares(), simulated.logsum(tastes))
            }
        };
        Prediction { flows: shares * self.workers(), logsum }
    }

    /// The derivative of a pair's share for the constant of a zone at `end`.
    pub fn responses(&self, values: &[f64], utilities: &DMatrix<f64>, end: End) -> Responses {
        let (own, homes, workplaces) =
            (self.own_values(values), vec![0.0; utilities.nrows()], vec![0.0; utilities.ncols()]);
        match &self.kind {
            FlowKind::Mnl => {
                let shares = self.predicted(values, utilities).flows / self.workers();
                let totals = end.totals(&shares);
                Box::new(move |zone, pair| {
                    shares[(pair[0], pair[1])] * (f64::from(end.ordered(pair)[0] == zone) - totals[zone])
                })
            }
            FlowKind::CrossNested => cross_nested::Nests::new(utilities, [&homes, &workplaces], own).responses(end),
            FlowKind::Mixed(tastes) => Simulated::new(tastes, utilities, [&homes, &workplaces], own).responses(end),
        }
    }

    /// The likelihood with the constants concentrated out. `kind` may have fewer draws than the model's own.
    pub fn concentrated<'a>(
        &'a self,
        kind: &'a FlowKind,
        start: &Constants,
        scales: Vec<f64>,
        progress: &'a Progress,
    ) -> Concentrated<'a, FlowLikelihood<'a>> {
        let start = DVector::from_vec([start.homes.as_slice(), &start.workplaces].concat());
        Concentrated::new(FlowLikelihood::new(self, kind), start, scales, &self.layout(), progress)
    }

    pub fn parted(&self, constants: &DVector<f64>) -> Constants {
        let (homes, workplaces) = constants.as_slice().split_at(self.homes.len());
        Constants { homes: homes.to_vec(), workplaces: workplaces.to_vec() }
    }

    /// The constants that fit best at these values, searched for from `start`.
    pub fn best_constants(&self, values: &[f64], start: &Constants, progress: &Progress) -> Result<Constants> {
        match self.kind {
            FlowKind::Mnl => Gravity::new(self, progress).constants(values),
            FlowKind::CrossNested | FlowKind::Mixed(_) => {
                let likelihood = self.concentrated(&self.kind, start, vec![1.0; values.len()], progress);
                Ok(self.parted(&likelihood.constants(values)?.0))
            }
        }
    }
}

/// A vector over the constants, from the homes' part and the workplaces'.
fn joined([homes, workplaces]: [DVector<f64>; 2]) -> DVector<f64> {
    DVector::from_vec([homes.as_slice(), workplaces.as_slice()].concat())
}
