//! Maximum likelihood within bounds, and its standard errors. This module knows an objective, not a model.

mod covariance;
mod maximise;
mod step;

pub use covariance::{Identification, Solution, with_covariance};
pub use maximise::{Maximum, ROUGH, TIGHT, maximise, maximise_from_one_curvature};
pub use step::box_constrained_step;

/// One parameter as the optimiser sees it.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub lower: f64,
    pub upper: f64,
    /// A change that matters. Steps are measured in it, which is what frees the results from a variable's units.
    pub scale: f64,
    /// Keeps its starting value.
    pub is_held: bool,
    /// The slope is always 0 at the lower bound, as for a standard deviation, so stopping there proves nothing.
    pub is_stationary_at_lower: bool,
}

impl Variable {
    fn clamp(&self, value: f64) -> f64 {
        let near = 1e-6 * self.scale.min(1.0);
        match value {
            _ if self.is_held => value,
            _ if value <= self.lower + near => self.lower,
            _ if value >= self.upper - near => self.upper,
            _ => value,
        }
    }

    fn allows(&self, value: f64) -> bool {
        self.is_held || (self.lower..=self.upper).contains(&value)
    }

    fn is_at_bound(&self, value: f64) -> bool {
        value <= self.lower || value >= self.upper
    }
}

/// Rounding in a sum over many choosers hides gains smaller than this.
fn rounding_error(value: f64) -> f64 {
    2e-14 * value.abs()
}

#[cfg(test)]
mod tests;
