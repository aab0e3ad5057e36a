//! Whether a flow model's coefficients hold when some zones are left out.

use nalgebra::DVector;

use crate::analysis::fit::errors::Basis;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::ratio_test::{RatioTest, design_effect_of};
use crate::error::{Result, bail};
use crate::messages::Fault;
use crate::model::Role;

/// Hausman and McFadden's test of whether the friction coefficients change when some zones are left out.
#[derive(Clone, Debug)]
pub struct Hausman {
    /// Each term, with its coefficient on all zones and on the subset.
    pub coefficients: Vec<(String, f64, f64)>,
    /// `None` where the difference of the covariances is not positive definite.
    pub test: Option<RatioTest>,
    /// The errors that its design effect comes from.
    pub basis: Basis,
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
    let spread =
        (subset.plain_covariance_matrix() - full.plain_covariance_matrix()).select_rows(&terms).select_columns(&terms);
    let design_effect = design_effect_of(full, terms.iter().copied()).unwrap_or(1.0);
    let statistic = spread.cholesky().map(|factor| difference.dot(&factor.solve(&difference)));
    let described = |term: &usize| {
        Some((
            full.parameters.get_index(*term)?.0.clone(),
            full.parameters[*term].value,
            subset.parameters[*term].value,
        ))
    };
    Ok(Hausman {
        basis: full.basis(),
        coefficients: terms.iter().filter_map(described).collect(),
        test: statistic.map(|value| RatioTest::new(value / 2.0, terms.len(), design_effect)),
    })
}
