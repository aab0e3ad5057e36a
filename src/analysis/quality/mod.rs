//! Allowing for the qualities of zones that no column holds.

mod batched_sums;
pub mod cluster_errors;
pub mod clusters;
pub mod controls;
pub mod correlation_test;
pub mod instruments;
pub mod second_stage;
pub mod smoothness;
pub mod zone_errors;
pub mod zone_sums;
pub mod zone_terms;
