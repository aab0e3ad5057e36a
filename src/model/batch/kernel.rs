//! What a kernel provides for eight choosers at once.
//!
//! A zone's *numerator* is `N = y ∂G/∂y`, so that `G = Σ N` and `P = N / G`. A vector of slopes has an entry for each of
//! the sheet's columns, and then one for each of the kernel's own parameters.

use nalgebra::DMatrix;

use super::sheet::Sheet;
use crate::math::gram::{Gram, TileRow};
use crate::math::pack::Pack;

/// The state that a kernel's derivatives read.
#[derive(Clone, Copy)]
pub struct Solved<'a> {
    pub sheet: &'a Sheet<'a>,
    /// At most 0.
    pub utility: &'a [Pack],
    pub numerators: &'a [Pack],
}

/// A function `Σ ratio · N`, with its derivative for each zone's utility.
#[derive(Clone, Copy)]
pub struct Adjoint<'a> {
    pub ratios: &'a [Pack],
    pub by_utility: &'a [Pack],
}

pub trait BatchKernel {
    fn solve(&mut self, utility: &[Pack], numerators: &mut [Pack]);

    /// The slopes of `G`. This comes before [`Self::ln_slopes`] and [`Self::add_curvature`].
    fn total_slopes(&mut self, at: Solved, out: &mut [Pack]);

    /// Fills a tile with the slopes of some zones' `ln N`. They are finite, also where `N` is 0.
    fn ln_slopes(&mut self, at: Solved, zones: &[u32], tile: &mut [TileRow]);

    /// The derivatives of `Σ ratio · N`, with the ratios held still.
    fn gradient(&mut self, at: Solved, ratios: &[Pack], by_utility: &mut [Pack], by_own: &mut [Pack]);

    /// Adds the Hessian of that sum to the lower triangle of `out`, with each column less its `centre`.
    fn add_curvature(&mut self, at: Solved, sum: Adjoint, centre: &[Pack], gram: &mut Gram, out: &mut DMatrix<f64>);
}
