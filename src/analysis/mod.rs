//! What is done with a model: fitting it, and the questions that a fitted model answers.

pub mod comparison;
pub mod correlation;
pub mod demand;
pub mod elasticity;
pub mod fit;
mod flow_cautions;
pub mod flow_effects;
pub mod flow_fit;
pub mod flow_tests;
mod identification;
pub mod intervals;
pub mod nest_hints;
pub mod nest_search;
pub mod problem;
pub mod profile;
pub mod scenario;
pub mod selection;
mod starts;
pub mod validation;

#[cfg(test)]
mod tests;
