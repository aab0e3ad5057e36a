//! The analyses that the window and the command line run on a study, as functions of it.

pub mod compare;
pub mod effects;
pub mod live;
pub mod scenario;
pub mod searches;
