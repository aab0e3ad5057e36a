//! The data that a study file names.

mod chooser_table;
pub mod choosers;
mod filling;
pub mod guess;
mod id_forms;
pub mod loaded;
pub mod matching;
pub mod matrices;
pub mod mismatch;
mod numbering;
pub mod points;
pub mod remarks;
pub mod term_inputs;
pub mod zone_tables;
pub mod zoning;
