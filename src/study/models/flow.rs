//! From a flow model's description to matrices over the homes and workplaces that have workers.

use nalgebra::DMatrix;

use super::choice::require_distinct;
use crate::analysis::fit::flow::FlowProblem;
use crate::error::{Error, Result, bail, error};
use crate::expr::Subject;
use crate::index::ZoneIndex;
use crate::messages::{DataWarning, Fault, Input, Warning};
use crate::model::flow::{FlowKind, FlowModel, Formulas, Tastes};
use crate::progress::Progress;
use crate::study::Study;
use crate::study::file::spec::{Id, Kind, ModelSpec};

pub const COMMUTES: Subject = Subject::Pairs { from: "home", to: "work" };
/// Homes times workplaces times terms: each is held in memory.
const MOST_CELLS: usize = 200_000_000;

impl Study {
    pub fn flow_problem(&self, spec: &ModelSpec, progress: &Progress) -> Result<FlowProblem> {
        spec.check_keys()?;
        match spec.kind {
            Kind::FlowMnl | Kind::FlowCnl | Kind::FlowMixed => {}

            Kind::FlowNl => bail!(
                "a nested logit by home or by workplace is not identified: with a constant for every home and workplace, any μ fits exactly as flow-mnl does. Use flow-mnl or flow-cnl."
            ),
            Kind::Mnl | Kind::Nl | Kind::Scl | Kind::Scnl | Kind::Cnl => {
                bail!(Fault::NotOfFlows)
            }
        };
        let name = spec
            .flows
            .as_ref()
            .ok_or_else(|| error!("it needs `flows`: the name of a matrix of workers from home to work."))?;
        let (matrix, zones, scope) =
            (self.data.read_matrix(name, progress)?, self.zone_count(), self.data.scope(COMMUTES));
        if let Some(versions) = &matrix.matrix.versions {
            return Err(versions.not_one_value(name));
        }
        let is_suppressed = |flow: f64| {
            spec.suppressed_below.is_some_and(|below| flow.is_nan() || (0.0..f64::from(below)).contains(&flow))
        };
        let flow_of = |home: ZoneIndex, work: ZoneIndex| {
            Some(matrix.flow(home, work)).filter(|flow| !is_suppressed(*flow)).unwrap_or(0.0)
        };
        let kept = |also: &[Id]| {
            let left_out = self
                .data
                .zones_named(&[spec.exclude.as_slice(), also].concat())
                .map_err(|problem| problem.within("in `exclude`"))?;
            Ok::<Vec<ZoneIndex>, crate::Error>(self.zones().filter(|zone| !left_out.contains(zone)).collect())
        };
        let (mut homes, mut workplaces) = (kept(&spec.exclude_homes)?, kept(&spec.exclude_workplaces)?);
        if homes.len() * workplaces.len() * (self.terms_of(spec)?.len() + 4) > MOST_CELLS {
            bail!(
                "{} homes and {} workplaces with these terms would need too much memory. Use fewer zones or terms.",
                homes.len(),
                workplaces.len()
            );
        }
        let available = self.availability(spec, &scope)?;
        let (mut has_workers, mut has_jobs) = (vec![false; zones], vec![false; zones]);
        let (mut dropped, mut all_workers) = (std::collections::BTreeSet::new(), 0.0);
        for &home in &homes {
            let from_home = available.as_ref().map(|available| available.program.values(home.0));
            for &work in &workplaces {
                let (flow, is_available) =
                    (flow_of(home, work), from_home.as_ref().is_none_or(|values| values[work] != 0.0));
                let pair = || format!("from zone {} to zone {}", self.zone_id(home), self.zone_id(work));
                all_workers += flow.max(0.0);
                match () {
                    () if flow.is_nan() && is_available => bail!(
                        "the matrix {name} has no flow {}. If absent pairs have no workers, set its `missing` to 0.",
                        pair()
                    ),
                    () if flow < 0.0 || flow.is_infinite() => {
                        bail!("the matrix {name} has a flow of {flow} {}. Flows cannot be negative.", pair())
                    }
                    () if flow > 0.0 && !is_available && spec.drop_unusable => _ = dropped.insert((home, work)),
                    () if flow > 0.0 && !is_available => {
                        let refusal = error!(
                            "{flow} workers commute {}, but that pair is not available. Make it so, or leave such workers out.",
                            pair()
                        );
                        return Err(refusal.with_aside("`drop_unusable = true` in the model"));
                    }
                    () if flow > 0.0 => (has_workers[home], has_jobs[work]) = (true, true),
                    () => {}
                }
            }
        }
        homes.retain(|zone| has_workers[*zone]);
        workplaces.retain(|zone| has_jobs[*zone]);
        progress.check()?;

        let parsed = |(name, text): (&String, &String)| {
            let expression = text.parse().map_err(|problem: Error| problem.within(Input::Term(name.clone())))?;
            Ok((name.clone(), expression))
        };
        let formulas = Formulas {
            terms: self.terms_of(spec)?.iter().map(parsed).collect::<Result<_>>()?,
            available: available.map(|available| available.expression),
        };
        let conditions = formulas.conditions(&scope, [&homes, &workplaces])?;
        let flows = DMatrix::from_fn(homes.len(), workplaces.len(), |home, work| {
            let pair = (homes[home], workplaces[work]);
            if dropped.contains(&pair) { 0.0 } else { flow_of(pair.0, pair.1).max(0.0) }
        });
        let tastes = || Tastes::new(&flows, spec.taste_draw_count(zones), spec.draw_seed());
        let kind = match (spec.kind, &spec.nests) {
            (Kind::FlowMixed, Some(design)) => {
                FlowKind::Mixed(tastes().by_nest(&self.nesting(design)?, [&homes, &workplaces]))
            }
            (Kind::FlowMixed, None) => FlowKind::Mixed(tastes()),
            (Kind::FlowCnl, _) => FlowKind::CrossNested,
            _ => FlowKind::Mnl,
        };
        let model = FlowModel { zones, homes, workplaces, flows, conditions, kind };
        require_distinct(&model.layout())?;
        let workers: f64 = dropped.iter().map(|(home, work)| matrix.flow(*home, *work)).sum();
        let left_out = (workers > 0.0).then(|| DataWarning::DroppedFlows {
            pairs: dropped.len(),
            workers,
            share: workers / all_workers,
        });
        let notes = matrix.warnings.iter().cloned().chain(left_out).map(Warning::Data).collect();
        let problem = FlowProblem { model, formulas, fixed: spec.fixed.clone(), notes, censored_fit: None };
        match spec.suppressed_below {
            Some(below) => problem.with_suppressed(below, progress),
            None => Ok(problem),
        }
    }
}
