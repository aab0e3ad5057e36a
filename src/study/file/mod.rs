//! The study file: what it can say, as text, and edits to it.

pub mod bend;
pub mod document;
pub mod edits;
pub mod family;
pub mod fixed;
pub mod joins;
pub mod overlay;
pub mod scenario;
pub mod spec;
pub mod view;
