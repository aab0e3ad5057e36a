//! What a scenario does to demand and to welfare.

pub mod choice;
pub mod flow;
pub mod scenario;
