//! Intervals, tests and comparisons of fitted models.

pub mod comparison;
pub mod intervals;
pub mod profile;
pub mod ratio_test;
pub mod trade_off;
