//! What a fitted model predicts, and how that responds to small changes.

pub mod attraction;
pub mod calibration;
pub mod choice;
pub mod correlation;
pub mod demand;
pub mod elasticity;
pub mod flow;

pub mod tastes;
pub mod trip_lengths;
