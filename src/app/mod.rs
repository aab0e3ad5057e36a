//! The window's state, and everything that changes it. Views read this and queue [`Command`]s.
//!
//! Each of these uses only those before it: `jobs`, `session`, `dialogs`, `commands`, `state` and `handlers`.

mod actions;
mod commands;
mod dialogs;
mod handlers;
mod jobs;
mod opening;
mod preferences;
mod recovery;
mod session;
mod showcase;
mod state;
mod tour;

pub use actions::Action;
pub use commands::{Command, FileUse, Task};
pub use dialogs::browser::Browser;
pub use dialogs::export::{BasemapSource, Export, Figure};
pub use dialogs::import::{Draft, Import, Purpose};
pub use dialogs::import_preview::Preview;
pub use dialogs::import_trial::Pairing;
pub use jobs::{Jobs, Work};
pub use opening::Opening;
pub use preferences::{Basemap, Preferences, ThemeChoice};
pub use session::{Controls, Edit, FIRST_DESIGN, Overlay, Paint, Session, Shown, Tool};
pub use state::{App, Dialog, Failure};
pub use tour::TOUR;
