//! Help with designing nests.

pub mod hints;
pub mod search;
