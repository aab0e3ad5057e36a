//! An open study, with its history and what is worked out from it for the screen.

mod drawing;
mod edit;
pub mod findings;
pub mod history;
mod maps;
mod overview;
mod scenarios;
mod showing;
mod state;
mod workbench;

pub use edit::Edit;
pub use maps::Shown;
pub use state::Session;
pub use workbench::{Controls, FIRST_DESIGN, Overlay, Paint, Tool};
