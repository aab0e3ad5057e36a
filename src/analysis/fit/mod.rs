//! Fitting a model, and what a fit holds.

pub mod choice;
pub mod classes;
pub mod constants;
pub mod errors;
pub mod estimates;
pub mod flow;
pub mod flow_degeneracy;
mod infinite;
pub mod plan;
pub mod point;
pub mod starts;
pub mod status;
