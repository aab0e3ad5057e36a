//! Results that are saved with a study, and saving itself.

pub mod saved;
pub mod store;
