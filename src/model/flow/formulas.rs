//! A flow model's expressions, and their values on every pair.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::Conditions;
use crate::error::{Result, bail};
use crate::expr::{Expr, Program, Scope, why_not_finite};
use crate::index::ZoneIndex;
use crate::math::vector::LN_ZERO;
use crate::messages::{Fault, Input, Location};
use crate::model::{Layout, Parameter, ParameterId, Part, Role};

#[derive(Clone, Default)]
pub struct Formulas {
    pub terms: Vec<(String, Expr)>,
    pub available: Option<Expr>,
}

impl Formulas {
    /// A coefficient for each of these terms.
    pub fn layout<'a>(names: impl Iterator<Item = &'a String>) -> Layout {
        let coefficient =
            |(input, name): (usize, &String)| Parameter::of_input(ParameterId::new(Role::Coefficient, name), input);
        Layout::default().with(Part::Utility, names.enumerate().map(coefficient))
    }

    /// `ends` are the homes and the workplaces.
    pub fn conditions(&self, scope: &Scope, ends: [&[ZoneIndex]; 2]) -> Result<Conditions> {
        let available =
            self.available.as_ref().map(|available| pair_values(Input::Available, available, scope, ends, None));
        let barred = available.transpose()?.map(|values| values.map(|value| if value == 0.0 { LN_ZERO } else { 0.0 }));
        let values = |(name, expression): &(String, Expr)| {
            Ok((name.clone(), pair_values(Input::Term(name.clone()), expression, scope, ends, barred.as_ref())?))
        };
        Ok(Conditions { terms: self.terms.iter().map(values).collect::<Result<_>>()?, barred })
    }
}

/// 0 on barred pairs, and finite on the rest.
fn pair_values(
    input: Input,
    expression: &Expr,
    scope: &Scope,
    [homes, workplaces]: [&[ZoneIndex]; 2],
    barred: Option<&DMatrix<f64>>,
) -> Result<DMatrix<f64>> {
    let program = scope.compile(expression).map_err(|problem| problem.within(&input))?;
    let mut values = tabulated(&program, homes, workplaces);
    if let Some(barred) = barred {
        values.zip_apply(barred, |value, bar| *value = if bar < 0.0 { 0.0 } else { *value });
    }
    let Some(cell) = values.as_slice().iter().position(|value| !value.is_finite()) else { return Ok(values) };
    let (home, work) = (homes[cell % homes.len()], workplaces[cell / homes.len()]);
    let [from, to] = [home, work].map(|zone| scope.zones.ids[zone].to_owned());
    bail!(Fault::NotFinite {
        input,
        place: Location::Pair { from, to },
        why: why_not_finite(expression, scope, home.0, work.0)
    })
}

fn tabulated(program: &Program, homes: &[ZoneIndex], workplaces: &[ZoneIndex]) -> DMatrix<f64> {
    let mut by_home = DMatrix::zeros(workplaces.len(), homes.len());
    by_home.as_mut_slice().par_chunks_mut(workplaces.len().max(1)).zip(homes).for_each(|(row, home)| {
        let values = program.values(home.0);
        row.iter_mut().zip(workplaces).for_each(|(cell, work)| *cell = values[*work]);
    });
    by_home.transpose()
}
