//! Constants that are solved for inside each evaluation of a likelihood.

pub mod solver;
