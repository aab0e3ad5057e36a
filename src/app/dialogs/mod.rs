//! The state of the larger dialogs.

pub mod browser;
pub mod export;
pub mod import;
