//! Constants that are solved for inside each evaluation of a likelihood, so that the optimiser never sees them.
//!
//! Any model that implements [`WithConstants`] becomes an objective through [`Concentrated`].

mod concentrated;
mod likelihood;
mod solver;

pub use concentrated::Concentrated;
pub use likelihood::{ConstantsLikelihood, Counts, OfConstants, Tangent, WithConstants};
