//! The workers that a flow model is fitted to, and the homes and workplaces that have any.

use crate::error::{Result, bail, error};
use crate::expr::Program;
use crate::index::ZoneIndex;
use crate::messages::{DataWarning, Warning};
use crate::progress::Progress;
use crate::study::Study;
use crate::study::file::spec::{Id, ModelSpec};

pub struct Commutes {
    pub homes: Vec<ZoneIndex>,
    pub workplaces: Vec<ZoneIndex>,
    /// For each home, the positions of the workplaces that it has workers to, with their number.
    pub flows: Vec<Vec<(usize, f64)>>,
    pub notes: Vec<Warning>,
}

impl Study {
    pub(super) fn commutes(
        &self,
        spec: &ModelSpec,
        available: Option<&Program>,
        progress: &Progress,
    ) -> Result<Commutes> {
        let name = spec
            .flows
            .as_ref()
            .ok_or_else(|| error!("it needs `flows`: the name of a matrix of workers from home to work."))?;
        let matrix = self.data.read_matrix(name, progress)?;
        if let Some(versions) = &matrix.matrix.versions {
            return Err(versions.not_one_value(name));
        }
        let kept = |also: &[Id]| {
            let left_out = self
                .data
                .zones_named(&[spec.exclude.as_slice(), also].concat())
                .map_err(|problem| problem.within("in `exclude`"))?;
            Ok::<Vec<ZoneIndex>, crate::Error>(self.zones().filter(|zone| !left_out.contains(zone)).collect())
        };
        let is_suppressed = |flow: f64| {
            spec.suppressed_below.is_some_and(|below| flow.is_nan() || (0.0..f64::from(below)).contains(&flow))
        };
        let (mut homes, mut flows, mut workplaces) = (Vec::new(), Vec::new(), kept(&spec.exclude_workplaces)?);
        let (mut has_jobs, mut dropped) = (vec![false; self.zone_count()], Vec::new());
        for home in kept(&spec.exclude_homes)? {
            progress.check()?;
            let (availability, all, mut own) =
                (available.map(|available| available.values(home.0)), matrix.flows_from(home), Vec::new());
            for &work in workplaces.iter().filter(|work| all[**work] != 0.0 && !is_suppressed(all[**work])) {
                let (flow, is_available) = (all[work], availability.as_ref().is_none_or(|values| values[work] != 0.0));
                let pair = || format!("from zone {} to zone {}", self.zone_id(home), self.zone_id(work));
                match () {
                    () if flow.is_nan() && is_available => bail!(
                        "the matrix {name} has no flow {}. If absent pairs have no workers, set its `missing` to 0.",
                        pair()
                    ),
                    () if flow.is_nan() => {}
                    () if flow < 0.0 || flow.is_infinite() => {
                        bail!("the matrix {name} has a flow of {flow} {}. Flows cannot be negative.", pair())
                    }
                    () if is_available => {
                        own.push((work.0, flow));
                        has_jobs[work] = true;
                    }
                    () if spec.drop_unusable => dropped.push(flow),
                    () => {
                        let refusal = error!(
                            "{flow} workers commute {}, but that pair is not available. Make it so, or leave such workers out.",
                            pair()
                        );
                        return Err(refusal.with_aside("`drop_unusable = true` in the model"));
                    }
                }
            }
            if !own.is_empty() {
                homes.push(home);
                flows.push(own);
            }
        }
        workplaces.retain(|zone| has_jobs[*zone]);
        flows.iter_mut().flatten().for_each(|(work, _)| *work = workplaces.partition_point(|other| other.0 < *work));
        let (workers, others) =
            (dropped.iter().sum::<f64>(), flows.iter().flatten().map(|(_, flow)| flow).sum::<f64>());
        let left_out = (workers > 0.0).then(|| DataWarning::DroppedFlows {
            pairs: dropped.len(),
            workers,
            share: workers / (workers + others),
        });
        Ok(Commutes {
            homes,
            workplaces,
            flows,
            notes: matrix.warnings.iter().cloned().chain(left_out).map(Warning::Data).collect(),
        })
    }
}
