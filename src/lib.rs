//! Models where households choose to live, with the spatially correlated nested logit and its relatives.
//!
//! Most people use the window or the command line. This library opens a study file and estimates its models:
//!
//! ```
//! let study = zonechoice::Study::sample()?;
//! let fit = study.estimate("bscnl")?;
//! assert!(fit.converged());
//!
//! let price = fit.parameter("price").ok_or("no such term")?;
//! assert!(price.estimate < Some(0.0));
//! for (zone, elasticity) in fit.elasticities("price", None)? {
//!     println!("{zone}: {elasticity:.3}");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod api;
mod app;
mod cli;
mod digest;
mod error;
mod estimate;
mod expr;
mod index;
mod io;
mod limits;
mod map;
mod math;
mod memory;
mod messages;
mod model;
mod progress;
mod report;
mod sample;
mod study;
mod ui;
mod versions;
mod words;
mod workflow;
mod zoning;

pub use api::{Fit, Parameter, Study};
pub use cli::{run, run_without_console};
pub use error::Error;

/// How many seeds a test of random input tries. `ZONECHOICE_FUZZ_ROUNDS` makes a long run of it.
#[cfg(test)]
fn fuzz_rounds(usual: u64) -> u64 {
    std::env::var("ZONECHOICE_FUZZ_ROUNDS").map_or(usual, |rounds| rounds.parse().unwrap())
}
