//! Help with designing nests.

pub mod chance;
mod compactness;
pub mod held_out;
pub mod hints;
pub mod random_design;
pub mod search;
