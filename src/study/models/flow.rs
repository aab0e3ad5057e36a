//! From a flow model's description to matrices over the homes and workplaces that have workers.

use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::choice::{availability, require_distinct, term};
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::effects::flow::{Changes, FittedFlows};
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::flow::FlowProblem;
use crate::analysis::specification::hausman::{Hausman, hausman};
use crate::analysis::specification::two_periods::{TwoPeriods, two_periods};
use crate::error::{Cause, Result, bail, error};
use crate::expr::{Growth, Program, Scope, Subject, derivative, why_not_finite};
use crate::math::vector::LN_ZERO;
use crate::messages::{Fault, Warning};
use crate::model::Term;
use crate::model::flow::{Conditions, End, FlowKind, FlowModel, Tastes};
use crate::progress::Progress;
use crate::study::Study;
use crate::study::file::spec::{Id, Kind, ModelSpec};

pub const COMMUTES: Subject = Subject::Pairs { from: "home", to: "work" };
/// Homes times workplaces times terms: each is held in memory.
const MOST_CELLS: usize = 200_000_000;

fn tabulated(program: &Program, homes: &[usize], workplaces: &[usize]) -> DMatrix<f64> {
    let mut by_home = DMatrix::zeros(workplaces.len(), homes.len());
    by_home.as_mut_slice().par_chunks_mut(workplaces.len().max(1)).zip(homes).for_each(|(row, home)| {
        let values = program.values(*home);
        row.iter_mut().zip(workplaces).for_each(|(cell, work)| *cell = values[*work]);
    });
    by_home.transpose()
}

/// `factor` times a program's values, on the available pairs where they are not 0.
fn nonzero(program: &Program, factor: f64, model: &FlowModel) -> Changes {
    let of_home = |(row, home): (usize, &usize)| {
        let values = program.values(*home);
        let is_available =
            move |column: usize| model.conditions.barred.as_ref().is_none_or(|barred| barred[(row, column)] == 0.0);
        let cells =
            model.workplaces.iter().enumerate().filter(|(column, work)| values[**work] != 0.0 && is_available(*column));
        cells.map(|(column, work)| ([row, column], factor * values[*work])).collect::<Changes>()
    };
    model.homes.par_iter().enumerate().flat_map_iter(of_home).collect()
}

impl Study {
    pub fn flow_problem(&self, spec: &ModelSpec, progress: &Progress) -> Result<FlowProblem> {
        spec.check_keys()?;
        let kind_on: fn(&DMatrix<f64>, usize, u32) -> FlowKind = match spec.kind {
            Kind::FlowMnl => |_, _, _| FlowKind::Mnl,
            Kind::FlowCnl => |_, _, _| FlowKind::CrossNested,
            Kind::FlowMixed => |flows, draws, seed| FlowKind::Mixed(Tastes::new(flows, draws, seed)),
            Kind::FlowNl => bail!(
                "a nested logit by home or by workplace is not identified: with a constant for every home and workplace, any μ fits exactly as flow-mnl does. Use flow-mnl or flow-cnl."
            ),
            Kind::Mnl | Kind::Nl | Kind::Scl | Kind::Scnl => {
                bail!("this is for flow models, not for models of location choice.")
            }
        };
        let name = spec
            .flows
            .as_ref()
            .ok_or_else(|| error!("it needs `flows`: the name of a matrix of workers from home to work."))?;
        let (matrix, zones, scope) =
            (&self.data.loaded_matrix(name)?.matrix, self.zone_count(), self.data.scope(COMMUTES));
        let kept = |also: &[Id]| {
            let left_out = self
                .data
                .zones_named(&[spec.exclude.as_slice(), also].concat())
                .map_err(|problem| problem.within("in `exclude`"))?;
            Ok::<Vec<usize>, crate::Error>((0..zones).filter(|zone| !left_out.contains(zone)).collect())
        };
        let (mut homes, mut workplaces) = (kept(&spec.exclude_homes)?, kept(&spec.exclude_workplaces)?);
        if homes.len() * workplaces.len() * (self.terms_of(spec)?.len() + 4) > MOST_CELLS {
            bail!(
                "{} homes and {} workplaces with these terms would need too much memory. Use fewer zones or terms.",
                homes.len(),
                workplaces.len()
            );
        }
        let available = availability(spec, &scope)?;
        let (mut has_workers, mut has_jobs) = (vec![false; zones], vec![false; zones]);
        for &home in &homes {
            let from_home = available.as_ref().map(|available| available.program.values(home));
            for &work in &workplaces {
                let (flow, is_available) =
                    (matrix.get(home, work), from_home.as_ref().is_none_or(|values| values[work] != 0.0));
                let pair = || format!("from zone {} to zone {}", self.zone_id(home), self.zone_id(work));
                match () {
                    () if flow.is_nan() && is_available => bail!(
                        "the matrix {name} has no flow {}. If absent pairs have no workers, set its `missing` to 0.",
                        pair()
                    ),
                    () if flow < 0.0 || flow.is_infinite() => {
                        bail!("the matrix {name} has a flow of {flow} {}. Flows cannot be negative.", pair())
                    }
                    () if flow > 0.0 && !is_available => {
                        bail!("{flow} workers commute {}, but that pair is not available.", pair())
                    }
                    () if flow > 0.0 => (has_workers[home], has_jobs[work]) = (true, true),
                    () => {}
                }
            }
        }
        homes.retain(|zone| has_workers[*zone]);
        workplaces.retain(|zone| has_jobs[*zone]);
        progress.check()?;

        let conditions = self.conditions(spec, &scope, [&homes, &workplaces])?;
        let flows = DMatrix::from_fn(homes.len(), workplaces.len(), |home, work| {
            matrix.get(homes[home], workplaces[work]).max(0.0)
        });
        let kind = kind_on(&flows, spec.taste_draw_count(zones), spec.draw_seed());
        let model = FlowModel { homes, workplaces, flows, conditions, kind };
        require_distinct(&model.layout())?;
        Ok(FlowProblem { model, fixed: spec.fixed.clone() })
    }

    /// `ends` are the homes and the workplaces.
    pub fn conditions(&self, spec: &ModelSpec, scope: &Scope, ends: [&[usize]; 2]) -> Result<Conditions> {
        let available = availability(spec, scope)?
            .map(|available| self.pair_values(&available, "`available`", scope, ends, None))
            .transpose()?;
        let barred = available.map(|values| values.map(|value| if value == 0.0 { LN_ZERO } else { 0.0 }));
        let values = |(name, text): (&String, &String)| {
            let compiled = term(name, text.parse(), "term", scope)?;
            Ok((name.clone(), self.pair_values(&compiled, &format!("term {name}"), scope, ends, barred.as_ref())?))
        };
        Ok(Conditions { terms: self.terms_of(spec)?.iter().map(values).collect::<Result<_>>()?, barred })
    }

    /// 0 on barred pairs, and finite on the rest.
    fn pair_values(
        &self,
        term: &Term,
        what: &str,
        scope: &Scope,
        [homes, workplaces]: [&[usize]; 2],
        barred: Option<&DMatrix<f64>>,
    ) -> Result<DMatrix<f64>> {
        let mut values = tabulated(&term.program, homes, workplaces);
        barred
            .into_iter()
            .for_each(|barred| values.zip_apply(barred, |value, bar| *value = if bar < 0.0 { 0.0 } else { *value }));
        let Some(cell) = values.as_slice().iter().position(|value| !value.is_finite()) else { return Ok(values) };
        let (home, work) = (homes[cell % homes.len()], workplaces[cell / homes.len()]);
        let (from, to, why) =
            (self.zone_id(home), self.zone_id(work), why_not_finite(&term.expression, scope, home, work));
        let error = error!("{what} is not finite from zone {from} to zone {to}: {why}");
        Err(error.because(Cause::TermNotFinite(term.name.clone())))
    }

    /// Workers whom the matrix lost to ids that name no zone.
    pub fn flow_notes(&self, spec: &ModelSpec) -> Result<Option<Warning>> {
        Ok(spec
            .flows
            .as_ref()
            .map(|name| self.data.loaded_matrix(name))
            .transpose()?
            .and_then(|loaded| loaded.strangers.clone())
            .map(Warning::Data))
    }

    /// Runs `work` on a named flow model at its current fit.
    pub fn with_flows<T>(
        &self,
        model: &str,
        progress: &Progress,
        work: impl FnOnce(&FittedFlows, &Arc<Fit>) -> Result<T>,
    ) -> Result<T> {
        let spec = self.file.model(model)?;
        if !spec.kind.is_flow() {
            bail!("{model} is not a flow model.");
        }
        let (fit, problem) = (self.fit_of(model, progress)?, self.flow_problem(spec, progress)?);
        work(&FittedFlows::new(&problem.model, &fit, self.zone_count())?, &fit)
    }

    pub fn flow_elasticities(
        &self,
        model: &str,
        driver: &Driver,
        end: End,
        source: Option<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let (terms, scope) = (self.terms_of(self.file.model(model)?)?, self.data.scope(COMMUTES));
        self.with_flows(model, progress, |fitted, fit| match driver {
            Driver::Term(name) => {
                let unknown = || Fault::UnknownTerm { name: name.clone(), known: terms.keys().cloned().collect() };
                let term = terms.get_index_of(name).ok_or_else(unknown)?;
                fit.require_identified(term)?;
                fitted.elasticities(end, source, |zone| Ok(fitted.term_change(term, end, zone)), progress)
            }
            Driver::Variable(name) => {
                let attribute = &self.data.attributes.column(name)?.name;
                let change_at = |zone: usize| {
                    let (growth, mut changes) = (Growth { attribute, zone: Some(self.zone_id(zone)) }, None::<Changes>);
                    for (index, text) in terms.values().enumerate() {
                        if let Some(slope) = derivative(&text.parse()?, growth, &scope) {
                            fit.require_identified(index)?;
                            changes.get_or_insert_default().extend(nonzero(
                                &scope.compile(&slope)?,
                                fitted.values[index],
                                fitted.model,
                            ));
                        }
                    }
                    changes.ok_or_else(|| error!("no term varies smoothly with the zone attribute \"{name}\"."))
                };
                fitted.elasticities(end, source, change_at, progress)
            }
        })
    }

    /// Refits a flow model without some homes and workplaces, and tests whether its coefficients change.
    pub fn hausman(&self, model: &str, homes: &[Id], workplaces: &[Id], progress: &Progress) -> Result<Hausman> {
        let (full, mut spec) =
            (self.with_flows(model, progress, |_, fit| Ok(fit.clone()))?, self.file.model(model)?.clone());
        spec.exclude_homes.extend_from_slice(homes);
        spec.exclude_workplaces.extend_from_slice(workplaces);
        progress.stage("Estimating without the zones");
        hausman(&full, &self.estimate(&spec, progress)?)
    }

    pub fn two_periods(&self, earlier: &str, later: &str, progress: &Progress) -> Result<TwoPeriods> {
        let period = |model: &str| self.with_flows(model, progress, |fitted, _| Ok(fitted.period()));
        two_periods(&period(earlier)?, &period(later)?)
    }
}
