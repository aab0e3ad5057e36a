//! Numerical tools that know nothing of zones or choices.

pub mod draws;
pub mod linear;
pub mod objective;
pub mod regression;
pub mod rows;
pub mod statistics;
pub mod vector;
