//! The regression of the zones' constants on the terms that are the same for every chooser.

use indexmap::IndexMap;
use nalgebra::{DMatrix, DVector};

use super::zone_errors::{ALONE, Influence};
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::status::Status;
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::math::regression::{Regression, first_dependent, with_intercept};
use crate::messages::{Fault, Redundancy, Warning};

pub struct SecondStage {
    /// The zones that have constants.
    pub zones: Vec<ZoneIndex>,
    /// Each term's values in those zones.
    pub terms: IndexMap<String, DVector<f64>>,
    /// Terms that add nothing on these zones.
    pub left_out: Vec<(String, Redundancy)>,
}

impl SecondStage {
    pub fn new(zones: Vec<ZoneIndex>, candidates: impl IntoIterator<Item = (String, DVector<f64>)>) -> Result<Self> {
        let mut stage = Self { zones, terms: candidates.into_iter().collect(), left_out: Vec::new() };
        if !stage.terms.is_empty() && stage.zones.len() <= stage.terms.len() + 2 {
            bail!(Fault::TooFewZones { zones: stage.zones.len(), terms: stage.terms.len() });
        }
        while let Some(column) = first_dependent(&stage.regressors())
            && let Some((name, values)) = stage.terms.shift_remove_index(column.wrapping_sub(1))
        {
            let earlier = stage.terms.keys().take(column - 1).cloned().collect();
            let is_constant = first_dependent(&with_intercept(values.len(), [&values])).is_some();
            stage
                .left_out
                .push((name, if is_constant { Redundancy::Constant } else { Redundancy::Collinear(earlier) }));
        }
        Ok(stage)
    }

    fn regressors(&self) -> DMatrix<f64> {
        with_intercept(self.zones.len(), self.terms.values())
    }

    pub fn regression(&self, constants: &DVector<f64>, instruments: Option<&DMatrix<f64>>) -> Result<Regression> {
        Ok(Regression::of(constants, &self.regressors(), instruments).ok_or(Fault::TooFewInstruments)?)
    }

    /// Puts the terms' estimates in the first stage's `fit` and their HC3 rows in its `influence`. Returns the residuals.
    pub fn complete(
        &self,
        fit: &mut Fit,
        influence: &mut Influence,
        constants: &DVector<f64>,
        instruments: Option<&DMatrix<f64>>,
    ) -> Result<DVector<f64>> {
        let found = self.regression(constants, instruments)?;
        let classical = found.classical_covariance();
        for (row, name) in (1..).zip(self.terms.keys()) {
            let Some((index, _, parameter)) = fit.parameters.get_full_mut(name) else { continue };
            let moves = found.weights.row(row).transpose().component_mul(&found.residuals);
            (parameter.status, parameter.value) = (Status::Estimated, found.coefficients[row]);
            (parameter.se, parameter.robust_se) = (Some(classical[(row, row)].sqrt()), Some(moves.norm()));
            for (position, zone) in self.zones.iter().enumerate() {
                let left = 1.0 - found.leverages[position];
                if left > ALONE {
                    influence.by_zone[(index, zone.0)] = moves[position] / left;
                } else if found.weights[(row, position)].abs() > 0.1 * found.weights.row(row).norm() {
                    influence.rests_on_one_zone[index] = true;
                }
            }
        }
        for (name, why) in &self.left_out {
            fit.parameters[name].status = Status::Redundant;
            fit.warnings.push(Warning::LeftOut { parameter: name.clone(), why: why.clone() });
        }
        Ok(found.residuals)
    }
}
