//! The likelihood of `flow-mixed`, and its derivatives, which retrace the steps of [`Simulated`].

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::likelihood::gradient;
use super::observed::ObservedPairs;
use super::pairs::{End, columns, with_factors};
use super::simulated::{Batch, Simulated};
use super::sweeps::{BATCH, Zone, back};
use super::tastes::Tastes;
use super::{FlowModel, joined};
use crate::math::vector::dot;
use crate::model::constants::{ConstantsLikelihood, Tangent};

/// The derivatives that pass through one batch. Each pair of things is the homes' and the workplaces'.
struct Adjoint {
    by_zone: [Vec<Zone>; 2],
    /// The addends' derivative for `y_ij u_i w_j` is a part by home plus a part by workplace. Here each is times its taste.
    weighted: [DMatrix<f64>; 2],
    /// For `ln u` and `ln w`, through the addends.
    by_taste: [DMatrix<f64>; 2],
}

impl Adjoint {
    fn new(simulated: &Simulated, batch: &Batch, by_lift: &DMatrix<f64>, in_full: bool) -> Self {
        let Simulated { y, turned, tilts, .. } = simulated;
        let by_zone = back(&batch.zones, y.as_slice(), by_lift.as_slice(), in_full);
        let by_denominator: [f64; BATCH] =
            std::array::from_fn(|draw| by_zone[0].iter().map(|zone| zone.addends[draw]).sum());
        let by_part = [(0, by_denominator), (1, [0.0; BATCH])].map(|(end, common)| {
            DMatrix::from_fn(BATCH, tilts[end].len(), |draw, zone| {
                common[draw] + tilts[end][zone].kappa * by_zone[end][zone].addends[draw]
            })
        });
        let weighted = [0, 1].map(|end| by_part[end].component_mul(&batch.tastes[end]));
        let across: [_; 2] = rayon::join(|| &weighted[1] * turned, || &weighted[0] * y).into();
        let by_taste = [0, 1]
            .map(|end| by_part[end].component_mul(&batch.parts[end]) + across[end].component_mul(&batch.tastes[end]));
        Self { by_zone, weighted, by_taste }
    }

    /// The derivative for each zone's deviation.
    fn by_spread(&self, simulated: &Simulated, batch: &Batch, draws: &[DMatrix<f64>; 2], end: usize) -> Vec<f64> {
        let zones = self.by_zone[end]
            .iter()
            .zip(&batch.zones[end])
            .zip(&simulated.tilts[end])
            .zip(columns(&self.by_taste[end]));
        let values = columns(&draws[end]).zip(columns(&batch.tastes[end])).zip(columns(&batch.parts[end]));
        let mut sums = Vec::new();
        for ((((by, zone), tilt), by_taste), ((draws, tastes), parts)) in zones.zip(values) {
            let mut sum =
                dot(by_taste, draws) + tilt.kappa_slope() * (dot(&by.addends, parts) + dot(&by.tastes, tastes));
            for (index, draw) in draws.iter().enumerate() {
                sum += by.weights[index] * zone.weights[index] * tilt.ln_weight_slope(*draw)
                    + by.tastes[index] * zone.tastes[index] * draw;
            }
            sums.push(sum);
        }
        sums
    }
}

pub(super) struct Mixed<'a> {
    model: &'a FlowModel,
    tastes: &'a Tastes,
    observed: &'a ObservedPairs,
    simulated: Simulated,
    by_lift: DMatrix<f64>,
    /// The derivative for each pair's utility, but for the way through the addends.
    direct: DMatrix<f64>,
    /// The expected workers on each pair, times how firmly its zones respond; and their totals.
    effective_flows: DMatrix<f64>,
    effective_totals: DVector<f64>,
    tangent: Tangent,
}

impl<'a> Mixed<'a> {
    pub fn new(
        model: &'a FlowModel,
        tastes: &'a Tastes,
        friction: &DMatrix<f64>,
        observed: &'a ObservedPairs,
        constants: [&[f64]; 2],
        own: &[f64],
    ) -> Self {
        let simulated = Simulated::new(tastes, friction, constants, own);
        let mut by_lift = &simulated.y * (-observed.workers / simulated.total);
        let [homes, workplaces] = observed.ends(End::Home);
        let mut ln_shares = Vec::with_capacity(homes.len());
        for (((cell, flow), home), work) in observed.cells.iter().zip(&observed.flows).zip(homes).zip(workplaces) {
            let (cell, constant) = (*cell as usize, constants[0][*home as usize] + constants[1][*work as usize]);
            by_lift[cell] += flow / simulated.lifts[cell];
            ln_shares.push(friction[cell] + constant - simulated.top + (simulated.lifts[cell] / simulated.total).ln());
        }
        let direct = (&simulated.lifts - simulated.bends.component_mul(&simulated.y)).component_mul(&by_lift);
        let through = |batch: &Batch| {
            joined(Adjoint::new(&simulated, batch, &by_lift, false).by_taste.map(|by| End::Work.totals(&by)))
        };
        let parts: Vec<DVector<f64>> = simulated.batches.par_iter().map(through).collect();
        let both_totals = |matrix: &DMatrix<f64>| joined(End::BOTH.map(|end| end.totals(matrix)));
        let slopes = parts.into_iter().fold(both_totals(&direct), |sum, part| sum + part);
        let effective_flows = with_factors(
            simulated.shares() * observed.workers,
            &responsiveness(&simulated, 0),
            &responsiveness(&simulated, 1),
        );
        let tangent = Tangent { value: dot(&observed.flows, &ln_shares), ln_shares, slopes };
        Self {
            model,
            tastes,
            observed,
            simulated,
            by_lift,
            direct,
            effective_totals: both_totals(&effective_flows),
            effective_flows,
            tangent,
        }
    }
}

/// Roughly how far each zone's log-odds follow its constant. It is 1 in an MNL, and less the more that tastes decide.
fn responsiveness(simulated: &Simulated, end: usize) -> Vec<f64> {
    let batch = &simulated.batches[0];
    let zones = batch.zones[end]
        .iter()
        .zip(&simulated.tilts[end])
        .zip(columns(&batch.parts[end]).zip(columns(&batch.tastes[end])));
    zones
        .map(|((zone, tilt), (parts, tastes))| {
            let (mut share, mut moving) = (0.0, 0.0);
            for draw in 0..BATCH {
                let denominator = batch.denominators[draw] + tilt.kappa * parts[draw];
                let (probability, others) = (
                    zone.weights[draw] * parts[draw] / (tastes[draw] * denominator),
                    (batch.denominators[draw] - parts[draw]) / denominator,
                );
                (share, moving) = (share + probability, moving + probability * others);
            }
            (moving / (share * (1.0 - share / BATCH as f64))).clamp(0.01, 1.0)
        })
        .map(|responsiveness| if responsiveness.is_nan() { 1.0 } else { responsiveness })
        .collect()
}

impl ConstantsLikelihood for Mixed<'_> {
    fn is_hessian_exact(&self) -> bool {
        false
    }

    fn tangent(&self) -> &Tangent {
        &self.tangent
    }

    /// That of an MNL with the `effective_flows` flows.
    fn hessian_product(&self, direction: &DVector<f64>) -> DVector<f64> {
        let [homes, workplaces] = self.observed.parted(direction).map(DVector::from_column_slice);
        let across = rayon::join(
            || End::Home.sums(&self.effective_flows, &workplaces),
            || End::Work.sums(&self.effective_flows, &homes),
        );
        let overall = 2.0 * self.effective_totals.dot(direction) / self.effective_totals.sum();
        joined(across.into()) + self.effective_totals.component_mul(&direction.add_scalar(-overall))
    }

    fn diagonal(&self) -> DVector<f64> {
        self.effective_totals.clone()
    }

    fn gradient(&self) -> DVector<f64> {
        let simulated = &self.simulated;
        let adjoint = |(batch, draws): (&Batch, &[DMatrix<f64>; 2])| {
            let adjoint = Adjoint::new(simulated, batch, &self.by_lift, true);
            ([0, 1].map(|end| adjoint.by_spread(simulated, batch, draws, end)), adjoint.weighted)
        };
        let parts: Vec<_> = simulated.batches.par_iter().zip(&self.tastes.draws).map(adjoint).collect();
        let mut through_addends = DMatrix::zeros(simulated.y.nrows(), simulated.y.ncols());
        for (batch, (_, weighted)) in simulated.batches.iter().zip(&parts) {
            add_product(&mut through_addends, &weighted[0].transpose(), &batch.tastes[1]);
            add_product(&mut through_addends, &batch.tastes[0].transpose(), &weighted[1]);
        }
        through_addends.component_mul_assign(&simulated.y);
        let mut by_spread = vec![0.0; self.tastes.parameters().count()];
        for (by_zone, _) in &parts {
            self.tastes
                .spread_of
                .iter()
                .flatten()
                .zip(by_zone.iter().flatten())
                .for_each(|(spread, slope)| by_spread[*spread] += slope);
        }
        gradient(self.model, &(through_addends + &self.direct), by_spread)
    }
}

/// On all cores, in blocks of columns that do not depend on their number.
fn add_product(sum: &mut DMatrix<f64>, left: &DMatrix<f64>, right: &DMatrix<f64>) {
    const BLOCK: usize = 128;
    sum.as_mut_slice().par_chunks_mut(BLOCK * left.nrows()).enumerate().for_each(|(block, values)| {
        let columns = values.len() / left.nrows();
        nalgebra::DMatrixViewMut::from_slice(values, left.nrows(), columns).gemm(
            1.0,
            left,
            &right.columns(block * BLOCK, columns),
            1.0,
        );
    });
}
