//! Results that are saved with a study, and saving itself.

mod current;
pub mod saved;
pub mod store;
