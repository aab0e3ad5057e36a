//! What commands do to the app.

mod apply;
mod documents;
mod files;
mod guidance;
mod tasks;
