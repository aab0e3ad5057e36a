//! The data that a study file names.

pub mod choosers;
pub mod guess;
pub mod loaded;
pub mod matrices;
pub mod points;
pub mod term_inputs;
pub mod zone_tables;
pub mod zoning;
