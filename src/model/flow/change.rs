//! What a change in the pairs' utilities does to each zone's total, and to welfare.
//!
//! In `flow-mixed`, a change in one zone reaches the others only through the rare draws that favour that zone. The fit's
//! draws would make a map of noise. So fresh ones are aimed at the change, in replicates whose spread shows what is left.

use nalgebra::{DMatrix, DVector};

use super::FlowModel;
use super::pairs::End;
use super::simulated::Simulated;
use super::tastes::Tastes;
use crate::error::Result;
use crate::progress::Progress;

const REPLICATES: usize = 8;

pub struct ChangeModel<'a> {
    model: &'a FlowModel,
    end: End,
    /// None for a model that needs no simulation.
    replicates: Vec<Tastes>,
}

#[derive(Clone)]
pub struct TotalsChange {
    /// The workers of each zone at that end, before the change.
    pub base: DVector<f64>,
    /// The change in each of those, and last in the logsum.
    pub changes: DVector<f64>,
    /// The variance that simulation leaves in each change.
    pub variances: DVector<f64>,
}

impl<'a> ChangeModel<'a> {
    /// The draws are kept for all later calls, so that their results are smooth in the parameters.
    pub fn new(model: &'a FlowModel, values: &[f64], [before, after]: [&DMatrix<f64>; 2], end: End) -> Self {
        let focused = |tastes: &Tastes| {
            let touched = model
                .predicted(values, before)
                .flows
                .zip_zip_map(before, after, |flow, old, new| flow * (new - old).abs().min(1.0));
            tastes.focused(
                &model.flows,
                &End::BOTH.map(|end| end.totals(&touched)),
                model.own_values(values),
                REPLICATES,
            )
        };
        Self { model, end, replicates: model.kind.tastes().map(focused).unwrap_or_default() }
    }

    pub fn of(&self, values: &[f64], [before, after]: [&DMatrix<f64>; 2], progress: &Progress) -> Result<TotalsChange> {
        let old = self.model.predicted(values, before);
        let base = self.end.totals(&old.flows);
        if self.replicates.is_empty() {
            let new = self.model.predicted(values, after);
            let changes = self.end.totals(&(new.flows - old.flows)).push(new.logsum - old.logsum);
            return Ok(TotalsChange { variances: DVector::zeros(changes.len()), base, changes });
        }
        let (homes, workplaces) = (vec![0.0; before.nrows()], vec![0.0; before.ncols()]);
        let replicate = |tastes: &Tastes| {
            progress.check()?;
            let [old, new] = [before, after].map(|utilities| {
                let simulated = Simulated::new(tastes, utilities, [&homes, &workplaces], self.model.own_values(values));
                (self.end.totals(&simulated.shares()), simulated.logsum(tastes))
            });
            // Growth is carried over to the base, so that a closed zone loses just what it had.
            let grown =
                base.zip_zip_map(&old.0, &new.0, |base, old, new| if old > 0.0 { base * (new / old) } else { base });
            Ok((&grown * (base.sum() / grown.sum()) - &base).push(new.1 - old.1))
        };
        let changes = DMatrix::from_columns(&self.replicates.iter().map(replicate).collect::<Result<Vec<_>>>()?);
        let mean = changes.column_mean();
        let squares = changes.column_iter().map(|replicate| (replicate - &mean).map(|miss| miss * miss));
        let variances = squares.fold(DVector::zeros(mean.len()), |sum, square| sum + square)
            / (REPLICATES * (REPLICATES - 1)) as f64;
        Ok(TotalsChange { base, changes: mean, variances })
    }
}
