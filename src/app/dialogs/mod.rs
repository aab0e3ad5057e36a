//! The state of the larger dialogs.

pub mod browser;
mod companions;
pub mod export;
pub mod import;
pub mod import_preview;
pub mod import_trial;
