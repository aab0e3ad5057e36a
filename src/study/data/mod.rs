//! The data that a study file names.

mod cells;
mod chooser_table;
pub mod choosers;
mod compass;
mod filling;
pub mod grid;
pub mod guess;
mod id_forms;
pub mod loaded;
mod long_choices;
pub mod matching;
pub mod matrices;
pub mod mismatch;
mod numbering;
pub mod overlays;
mod panel;
pub mod points;
pub mod remarks;
pub mod starting_model;
pub mod term_inputs;
mod wording;
pub mod zone_tables;
pub mod zoning;
