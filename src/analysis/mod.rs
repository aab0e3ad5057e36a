//! What is done with a model: fitting it, and the questions that a fitted model answers.

pub mod effects;
pub mod fit;
pub mod forecast;
pub mod inference;
pub mod nests;
pub mod problem;
mod problems;
pub mod quality;
pub mod specification;

#[cfg(test)]
pub mod tests;
