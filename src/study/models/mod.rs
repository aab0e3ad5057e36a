//! From a model's description to a model that can be fitted.

pub mod choice;
pub mod flow;
pub mod metric;
