//! What a model must give for its constants to be concentrated out.

use nalgebra::DVector;

use crate::error::Result;

pub trait WithConstants: Sync {
    fn counts(&self) -> &Counts;

    /// At given values of its other parameters.
    fn at<'a>(&'a self, values: &'a [f64]) -> Box<dyn OfConstants + 'a>;
}

/// How many observations there are.
pub struct Counts {
    /// Behind each constant. They come in sets that lie end to end, and shifting a whole set changes nothing.
    pub by_constant: Vec<DVector<f64>>,
    /// The sum of the weights of each unit's observations, and of their squares.
    pub weights: Vec<f64>,
    pub square_weights: Vec<f64>,
}

/// A likelihood as a function of the constants alone.
pub trait OfConstants {
    fn likelihood(&self, constants: &DVector<f64>) -> Result<Box<dyn ConstantsLikelihood + '_>>;
}

/// A likelihood around one value of its parameters and constants.
pub trait ConstantsLikelihood {
    fn tangent(&self) -> &Tangent;

    /// Minus the Hessian over the constants, times a direction.
    fn hessian_product(&self, direction: &DVector<f64>) -> DVector<f64>;

    /// Whether [`Self::hessian_product`] is exact. If not, BFGS corrects it.
    fn is_hessian_exact(&self) -> bool;

    /// A positive stand-in for that matrix's diagonal.
    fn diagonal(&self) -> DVector<f64>;

    /// The derivative for each of the other parameters.
    fn gradient(&self) -> DVector<f64>;
}

pub struct Tangent {
    pub value: f64,
    /// The log-probability of each unit.
    pub ln_shares: Vec<f64>,
    /// The derivative for each constant.
    pub slopes: DVector<f64>,
}
