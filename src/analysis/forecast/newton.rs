//! Newton's method for an equation in each zone, with no matrix over the zones ever formed.

use nalgebra::{DMatrix, DVector};

use crate::error::{Result, bail};
use crate::math::linear::solve_by_products;
use crate::messages::Fault;
use crate::progress::Progress;

/// The largest relative error that is left in a total.
const TOLERANCE: f64 = 1e-9;
const MOST_STEPS: usize = 100;
const LONGEST_STEP: f64 = 3.0;

/// The equations around a point. A step `d` closes the `gaps` where `product(d) = sizes ∘ gaps`.
pub struct Linearised<'a> {
    /// Each zone's excess, as a share of its size.
    pub gaps: DVector<f64>,
    pub sizes: DVector<f64>,
    /// Roughly that of `product`, with 0 for a zone that has no equation.
    pub diagonal: DVector<f64>,
    pub product: Box<Product<'a>>,
}

pub type Product<'a> = dyn Fn(&DVector<f64>) -> Result<DVector<f64>> + 'a;

impl Linearised<'_> {
    fn step(&self, tolerance: f64) -> Result<DVector<f64>> {
        let as_matrix = |column: DVector<f64>| DMatrix::from_columns(&[column]);
        let product = |direction: &DMatrix<f64>| (self.product)(&direction.column(0).into()).map(as_matrix);
        let solved =
            solve_by_products(product, &self.diagonal, &as_matrix(self.gaps.component_mul(&self.sizes)), tolerance)?;
        Ok(solved.solution.column(0).into())
    }

    /// How a solution follows a small change in the equations: the implicit function theorem.
    pub fn following_step(&self) -> Result<DVector<f64>> {
        self.step(1e-4)
    }

    /// Each zone by itself, which is slow but does not stall where a zone starts or stops being full.
    fn cautious_step(&self) -> DVector<f64> {
        self.gaps.zip_zip_map(
            &self.sizes,
            &self.diagonal,
            |gap, size, slope| if slope > 0.0 { gap * size / slope } else { 0.0 },
        )
    }
}

pub fn solve<'a>(
    length: usize,
    at: impl Fn(&DVector<f64>) -> Result<Linearised<'a>>,
    progress: &Progress,
) -> Result<DVector<f64>> {
    let mut point = DVector::zeros(length);
    let mut here = at(&point)?;
    for done in 0..MOST_STEPS {
        let (worst, misfit) = (here.gaps.amax(), here.gaps.norm());
        if !misfit.is_finite() {
            break;
        }
        if worst < TOLERANCE {
            return Ok(point);
        }
        log::trace!("step {done}: the worst gap is {worst:.2e}");
        progress.detail(format!("balancing the zones, step {}", done + 1));
        let shortened = |step: DVector<f64>| &step * (LONGEST_STEP / step.amax()).min(1.0);
        let step = shortened(here.step((0.1 * TOLERANCE / worst).max(worst.min(1.0) * 0.02))?);
        let mut better = None;
        for length in [1.0, 0.5, 0.2, 0.05] {
            let trial = &point + &step * length;
            better = Some((at(&trial)?, trial)).filter(|(there, _)| there.gaps.norm() < misfit);
            if better.is_some() {
                break;
            }
        }
        let cautious = &point + shortened(here.cautious_step());
        (here, point) = better.map_or_else(|| at(&cautious).map(|there| (there, cautious)), Ok)?;
    }
    bail!(Fault::NoEquilibrium)
}
