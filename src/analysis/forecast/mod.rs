//! What a scenario does to demand and to welfare.

pub mod choice;
