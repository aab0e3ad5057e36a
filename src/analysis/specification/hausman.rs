//! Whether a flow model's coefficients hold when some zones are left out.

use nalgebra::{DMatrix, DVector};

use crate::analysis::fit::estimates::Fit;
use crate::error::{Result, bail};
use crate::math::statistics::chi_squared_p;
use crate::messages::Fault;
use crate::model::Role;

/// Hausman and McFadden's test of whether the friction coefficients change when some zones are left out.
#[derive(Clone, Debug)]
pub struct Hausman {
    /// Each term, with its coefficient on all zones and on the subset.
    pub coefficients: Vec<(String, f64, f64)>,
    /// The statistic and its p-value. `None` where the difference of the covariances is not positive definite.
    pub test: Option<(f64, f64)>,
}

pub fn hausman(full: &Fit, subset: &Fit) -> Result<Hausman> {
    let is_comparable = |index: &usize| {
        [full, subset]
            .iter()
            .all(|fit| fit.parameters[*index].role == Role::Coefficient && fit.parameters[*index].se.is_some())
    };
    let terms: Vec<usize> = (0..full.parameters.len()).filter(is_comparable).collect();
    if terms.is_empty() || subset.observations == full.observations {
        bail!(Fault::NothingLeftOut);
    }
    let difference = DVector::from_iterator(
        terms.len(),
        terms.iter().map(|term| subset.parameters[*term].value - full.parameters[*term].value),
    );
    let spread = DMatrix::from_fn(terms.len(), terms.len(), |a, b| {
        subset.covariance[terms[a]][terms[b]] - full.covariance[terms[a]][terms[b]]
    });
    let statistic = spread.cholesky().map(|factor| difference.dot(&factor.solve(&difference)));
    let described = |term: &usize| {
        Some((
            full.parameters.get_index(*term)?.0.clone(),
            full.parameters[*term].value,
            subset.parameters[*term].value,
        ))
    };
    Ok(Hausman {
        coefficients: terms.iter().filter_map(described).collect(),
        test: statistic.map(|value| (value, chi_squared_p(value, terms.len()))),
    })
}
