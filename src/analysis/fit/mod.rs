//! Fitting a model, and what a fit holds.

pub mod choice;
pub mod classes;
mod condensed;
pub mod constants;
pub mod errors;
pub mod estimates;
pub mod flow;
pub mod flow_degeneracy;
mod flow_plan;
mod infinite;
pub mod plan;
pub mod point;
pub mod starts;
pub mod status;
pub mod wide_flows;
