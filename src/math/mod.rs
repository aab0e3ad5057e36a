//! Numerical tools that know nothing of zones or choices.

pub mod draws;
pub mod gram;
pub mod linear;
pub mod objective;
pub mod pack;
pub mod quadrature;
pub mod regression;
pub mod rows;
pub mod statistics;
pub mod vector;
