//! The shares of `flow-mixed`, where each worker has a normal taste for every home and every workplace.
//!
//! With `y = exp(v)`, `u = exp(sd_home θ)` and `w = exp(sd_work ϑ)`, a pair's probability is `y_ij E[u_i w_j / D]`, where
//! `D = u' Y w`. The plain mean over draws will not do. Few draws favour both ends of a given pair, so its noise far
//! outweighs what the tastes do, and drives both deviations towards 0. Each pair is therefore sampled by importance, with
//! its own `θ_i` and `ϑ_j` shifted up by a [`Tilt`] `τ`. With `κ = exp(sd τ) − 1`, that pair's denominator is
//!
//! ```text
//! D_ij = D + κ_i u_i (Y w)_i + κ_j w_j (Y' u)_j + κ_i κ_j y_ij u_i w_j
//! ```

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::Responses;
use super::pairs::{End, columns, exponentials};
use super::sweeps::{BATCH, TILE, Zone, forward};
use super::tastes::{Tastes, Tilt};
use crate::math::vector::dot;

/// One batch at given utilities.
pub(super) struct Batch {
    /// `u` and `w`.
    pub tastes: [DMatrix<f64>; 2],
    /// Each zone's part of `D`.
    pub parts: [DMatrix<f64>; 2],
    pub denominators: DVector<f64>,
    /// The homes' addends hold `D`, and their weights hold the draw's own.
    pub zones: [Vec<Zone>; 2],
}

pub(super) struct Simulated {
    /// The utility that `y` is relative to.
    pub top: f64,
    pub y: DMatrix<f64>,
    /// `Y'`.
    pub turned: DMatrix<f64>,
    pub tilts: [Vec<Tilt>; 2],
    pub batches: Vec<Batch>,
    /// A pair's share is `y · lift / total`.
    pub lifts: DMatrix<f64>,
    pub total: f64,
    /// Minus each lift's derivative for its own `y`, through the last term of `D_ij`.
    pub bends: DMatrix<f64>,
}

impl Simulated {
    /// `own` are the deviations.
    pub fn new(tastes: &Tastes, friction: &DMatrix<f64>, [homes, workplaces]: [&[f64]; 2], own: &[f64]) -> Self {
        let top = (End::Home.tops(friction, workplaces) + DVector::from_column_slice(homes)).max();
        let y =
            exponentials(friction, homes, &workplaces.iter().map(|constant| constant - top).collect::<Vec<_>>(), 1.0);
        let turned = y.transpose();
        let tilts: [Vec<Tilt>; 2] = [0, 1].map(|end| {
            tastes.heights[end]
                .iter()
                .zip(&tastes.spread_of[end])
                .map(|(height, spread)| Tilt::new(own[*spread], *height))
                .collect()
        });
        let batch = |(draws, weights): (&[DMatrix<f64>; 2], &[f64; BATCH])| {
            let tastes = [0, 1].map(|end| {
                let scaled = DMatrix::from_fn(BATCH, tilts[end].len(), |draw, zone| {
                    draws[end][(draw, zone)] * tilts[end][zone].spread
                });
                exponentials(&scaled, &[0.0; BATCH], &vec![0.0; scaled.ncols()], 1.0)
            });
            let parts: [_; 2] = rayon::join(
                || (&tastes[1] * &turned).component_mul(&tastes[0]),
                || (&tastes[0] * &y).component_mul(&tastes[1]),
            )
            .into();
            let denominators = End::Home.totals(&parts[0]);
            let zones = [(0, denominators.as_slice(), weights), (1, &[0.0; BATCH], &[1.0; BATCH])].map(
                |(end, common, weights)| {
                    let each =
                        columns(&draws[end]).zip(columns(&tastes[end])).zip(columns(&parts[end])).zip(&tilts[end]);
                    each.map(|(((draws, tastes), parts), tilt)| Zone {
                        weights: std::array::from_fn(|draw| weights[draw] * tilt.weight(draws[draw])),
                        addends: std::array::from_fn(|draw| common[draw] + tilt.kappa * parts[draw]),
                        tastes: std::array::from_fn(|draw| tilt.kappa * tastes[draw]),
                    })
                    .collect()
                },
            );
            Batch { tastes, parts, denominators, zones }
        };
        let batches: Vec<Batch> = tastes.draws.par_iter().zip(&tastes.weights).map(batch).collect();
        let [mut lifts, mut bends] = [0; 2].map(|_| DMatrix::zeros(y.nrows(), y.ncols()));
        let cells = TILE * y.nrows();
        let tiles = lifts.as_mut_slice().par_chunks_mut(cells).zip(bends.as_mut_slice().par_chunks_mut(cells));
        tiles.zip(y.as_slice().par_chunks(cells)).enumerate().for_each(|(tile, ((lifts, bends), y))| {
            for Batch { zones: [homes, workplaces], .. } in &batches {
                forward(homes, &workplaces[tile * TILE..][..y.len() / homes.len()], y, lifts, bends);
            }
        });
        Self { top, total: dot(y.as_slice(), lifts.as_slice()), y, turned, tilts, batches, lifts, bends }
    }

    pub fn shares(&self) -> DMatrix<f64> {
        self.y.component_mul(&self.lifts) / self.total
    }

    pub fn responses(self, end: End) -> Responses {
        let [near, far] = end.ordered([0, 1]);
        Box::new(move |zone, pair| {
            let ([here, there], y) = (end.ordered(pair), self.y[(pair[0], pair[1])]);
            let (is_zone, crossing) =
                (f64::from(here == zone), self.y[<(usize, usize)>::from(end.ordered([zone, there]))]);
            let tilted = 1.0 + is_zone * self.tilts[near][zone].kappa;
            let of_batch = |batch: &Batch| {
                let (ours, theirs) = (&batch.zones[near][here], &batch.zones[far][there]);
                let [parts, tastes] =
                    [&batch.parts[near], &batch.tastes[near]].map(|all| &all.as_slice()[zone * BATCH..][..BATCH]);
                let of_draw = |draw: usize| {
                    let inverse =
                        1.0 / (ours.addends[draw] + theirs.addends[draw] + y * ours.tastes[draw] * theirs.tastes[draw]);
                    let zones_share = tilted * (parts[draw] + crossing * tastes[draw] * theirs.tastes[draw]) * inverse;
                    ours.weights[draw] * theirs.weights[draw] * inverse * (is_zone - zones_share)
                };
                (0..BATCH).map(of_draw).sum::<f64>()
            };
            y / self.total * self.batches.iter().map(of_batch).sum::<f64>()
        })
    }

    pub fn logsum(&self, tastes: &Tastes) -> f64 {
        let (weights, denominators) =
            (tastes.weights.as_flattened(), self.batches.iter().flat_map(|batch| &batch.denominators));
        self.top
            + denominators.zip(weights).map(|(value, weight)| weight * value.ln()).sum::<f64>()
                / weights.iter().sum::<f64>()
    }
}
