//! The control function: without constants, an instrumented term's first-stage residual becomes a term.

use indexmap::IndexMap;
use nalgebra::{DMatrix, DVector};

use super::instruments::Instruments;
use crate::analysis::fit::estimates::Fit;
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::regression::{Regression, with_intercept};
use crate::messages::Fault;
use crate::model::{Distribution, Model, ParameterId, Role, Term};

pub struct Control {
    /// The name of the instrumented term.
    pub of: String,
    pub f: f64,
    pub term: Term,
    /// How far each zone moves each zone term's coefficient by way of the first stage, if the control's own is 1.
    influence: Vec<(ParameterId, Vec<f64>)>,
}

/// `zone_terms` are the estimated ones by name, with their values in the `open` zones.
pub fn controls(
    instruments: &Instruments,
    zone_terms: &IndexMap<String, DVector<f64>>,
    open: &[ZoneIndex],
) -> Result<Vec<Control>> {
    let stage = instruments.first_stage(zone_terms, open)?;
    let by_zone = |values: &[f64]| {
        let mut all = vec![0.0; instruments.zones.len()];
        open.iter().zip(values).for_each(|(zone, value)| all[*zone] = *value);
        all
    };
    let terms: Vec<Term> =
        stage.by_term.iter().map(|(of, (_, residuals))| Term::control(of, &by_zone(residuals.as_slice()))).collect();
    let ids = || {
        let of_controls = stage.by_term.keys().map(|of| ParameterId::new(Role::Control, of));
        zone_terms.keys().map(|name| ParameterId::new(Role::Coefficient, name)).chain(of_controls)
    };
    let regressors =
        with_intercept(open.len(), zone_terms.values().chain(stage.by_term.values().map(|(_, residuals)| residuals)));
    let control = |((of, (f, residuals)), term): ((&String, &(f64, DVector<f64>)), &Term)| {
        // What a zone does to the first stage changes the control, and the zone terms then make up for that in the utility.
        let first = Regression::of(&zone_terms[of], &stage.regressors, None).ok_or(Fault::TooFewInstruments)?;
        let making_up =
            Regression::of(residuals, &regressors, None).ok_or(Fault::TooFewInstruments)?.weights * &stage.regressors;
        let left_out = residuals.zip_map(&first.leverages, |residual, leverage| residual / (1.0 - leverage).max(1e-6));
        let moved = making_up * first.weights;
        let rows = moved.row_iter().skip(1).map(|row| by_zone(row.transpose().component_mul(&left_out).as_slice()));
        Ok(Control { of: of.clone(), f: *f, term: term.clone(), influence: ids().zip(rows).collect() })
    };
    stage.by_term.iter().zip(&terms).map(control).collect()
}

/// How far each zone, as a column, moves each estimate by way of the first stages.
pub fn first_stage_influence(controls: &[Control], model: &Model, fit: &Fit) -> DMatrix<f64> {
    let position = |id: &ParameterId| {
        model
            .terms
            .iter()
            .position(|term| id.owner.as_ref() == Some(&term.name) && term.is_control() == (id.role == Role::Control))
    };
    let mut influence = DMatrix::zeros(fit.parameters.len(), model.zones);
    for control in controls {
        let coefficient =
            position(&ParameterId::new(Role::Control, &control.of)).map_or(0.0, |index| fit.parameters[index].value);
        for (index, by_zone) in control.influence.iter().filter_map(|(id, by_zone)| Some((position(id)?, by_zone))) {
            let parameter = &fit.parameters[index];
            let sign = if model.distribution(index) == Some(Distribution::NegativeLognormal) { -1.0 } else { 1.0 };
            let per_unit = if parameter.role == Role::LogMean { sign * (-parameter.value).exp() } else { 1.0 };
            influence
                .row_mut(index)
                .iter_mut()
                .zip(by_zone)
                .for_each(|(total, moved)| *total += coefficient * per_unit * moved);
        }
    }
    influence
}
