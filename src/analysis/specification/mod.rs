//! Choosing a model's terms, and testing whether it holds.

pub mod class_counts;
pub mod hausman;
pub mod new_zones;
pub mod segments;
pub mod selection;
pub mod two_periods;
pub mod validation;
