//! What a scenario does to demand and to welfare.

mod capacity;
pub mod choice;
pub mod flow;
mod flow_limits;
mod gains;
pub mod market;
mod newton;
pub mod scenario;
