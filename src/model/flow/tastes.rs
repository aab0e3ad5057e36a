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

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::Responses;
use super::pairs::{End, columns, exponentials};
use super::sweeps::{BATCH, TILE, Zone, forward};
use crate::math::draws::normal_draws;
use crate::math::statistics::normal_quantile;
use crate::math::vector::{dot, exp};

/// Tastes then hold 94% of the variance of utility. Past this the draws err too much, and real flows often do not stop.
pub const HIGHEST_SPREAD: f64 = 5.0;

const LEAST_AIMED_BATCHES: usize = 4;

/// Each pair of things here is the homes' and the workplaces'.
#[derive(Clone)]
pub struct Tastes {
    /// Batches of standard normal draws, with a column for each zone.
    pub(super) draws: Vec<[DMatrix<f64>; 2]>,
    /// What each draw counts for, batch by batch. It is 1 unless the draws were aimed.
    weights: Vec<[f64; BATCH]>,
    seed: u32,
    /// How high a zone's draw must be for it to win, where tastes decide everything.
    heights: [Vec<f64>; 2],
}

impl Tastes {
    /// The draws are rounded up to whole batches, and to two at least.
    pub fn new(flows: &DMatrix<f64>, draws: usize, seed: u32) -> Self {
        let (homes, workplaces) = flows.shape();
        let points = normal_draws(draws.next_multiple_of(BATCH).max(2 * BATCH), homes + workplaces, seed);
        let batch = |points: &[Vec<f64>]| {
            [(0, homes), (homes, workplaces)]
                .map(|(first, zones)| DMatrix::from_fn(BATCH, zones, |draw, zone| points[draw][first + zone]))
        };
        let workers = flows.sum();
        let height = |total: &f64| -normal_quantile((total / workers).clamp(1e-12, 0.4));
        let heights = [End::Home, End::Work].map(|end| end.totals(flows).iter().map(height).collect());
        Self {
            draws: points.chunks(BATCH).map(batch).collect(),
            weights: vec![[1.0; BATCH]; points.len() / BATCH],
            seed,
            heights,
        }
    }

    /// Small zonings need more draws, as their noise averages out over fewer pairs, and can afford them.
    pub fn usual_count(zones: usize) -> usize {
        (30_000_000 / (zones * zones).max(1)).next_power_of_two().clamp(2 * BATCH, 8192)
    }

    pub fn count(&self) -> usize {
        self.draws.len() * BATCH
    }

    /// The first eighth or so of the draws.
    pub fn fewer(&self) -> Self {
        self.part(0..self.draws.len().div_ceil(8))
    }

    fn part(&self, batches: Range<usize>) -> Self {
        Self {
            draws: self.draws[batches.clone()].to_vec(),
            weights: self.weights[batches].to_vec(),
            seed: self.seed,
            heights: self.heights.clone(),
        }
    }

    /// Sets of draws in which two of every three favour one zone, picked in proportion to its `interest`.
    pub(super) fn aimed(
        &self,
        flows: &DMatrix<f64>,
        interest: &[DVector<f64>; 2],
        spreads: &[f64],
        sets: usize,
    ) -> Vec<Self> {
        const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
        let batches = self.draws.len().div_ceil(sets).max(LEAST_AIMED_BATCHES);
        let mut all = Self::new(flows, sets * batches * BATCH, self.seed);
        let (mut aims, mut reached) = (Vec::new(), 0.0);
        for (end, interest) in interest.iter().enumerate() {
            let total = interest.sum();
            for (zone, interest) in interest.iter().enumerate().filter(|(_, interest)| **interest > 0.0) {
                let share = interest / total / 3.0;
                reached += share;
                aims.push(Aim {
                    end,
                    zone,
                    share,
                    reached,
                    shift: Tilt::new(spreads[end], self.heights[end][zone]).shift,
                });
            }
        }
        for (batch, (draws, weights)) in all.draws.iter_mut().zip(&mut all.weights).enumerate() {
            for (draw, weight) in weights.iter_mut().enumerate() {
                let position = ((batch * BATCH + draw) as f64 * GOLDEN_RATIO).fract();
                if let Some(aim) = aims.get(aims.partition_point(|aim| aim.reached <= position)) {
                    draws[aim.end][(draw, aim.zone)] += aim.shift;
                }
                let density =
                    |aim: &Aim| aim.share * (aim.shift * (draws[aim.end][(draw, aim.zone)] - 0.5 * aim.shift)).exp();
                *weight = 1.0 / (1.0 - reached + aims.iter().map(density).sum::<f64>());
            }
        }
        (0..sets).map(|set| all.part(set * batches..(set + 1) * batches)).collect()
    }
}

/// A zone that a share of the draws favour.
struct Aim {
    end: usize,
    zone: usize,
    share: f64,
    /// The sum of the shares up to this one.
    reached: f64,
    shift: f64,
}

/// A zone's shift. It is the deviation while that is small, which cancels `u_i`, and levels off at the zone's height.
#[derive(Clone, Copy)]
pub(super) struct Tilt {
    spread: f64,
    shift: f64,
    /// The shift's derivative for the deviation.
    slope: f64,
    pub kappa: f64,
}

impl Tilt {
    fn new(spread: f64, height: f64) -> Self {
        let ratio = (1.0 + (spread / height).powi(4)).powf(-0.25);
        Self { spread, shift: spread * ratio, slope: ratio.powi(5), kappa: (spread * spread * ratio).exp_m1() }
    }

    /// The shifted taste times the ratio of the normal densities.
    fn weight(&self, draw: f64) -> f64 {
        exp::<false>((self.spread - self.shift) * draw + self.shift * (self.spread - 0.5 * self.shift))
    }

    /// For the deviation.
    pub fn ln_weight_slope(&self, draw: f64) -> f64 {
        (1.0 - self.slope) * draw + self.shift + self.slope * (self.spread - self.shift)
    }

    pub fn kappa_slope(&self) -> f64 {
        (1.0 + self.kappa) * (self.shift + self.spread * self.slope)
    }
}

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
    /// `own` is `sd_home` and `sd_work`.
    pub fn new(tastes: &Tastes, friction: &DMatrix<f64>, [homes, workplaces]: [&[f64]; 2], own: &[f64]) -> Self {
        let top = (End::Home.tops(friction, workplaces) + DVector::from_column_slice(homes)).max();
        let y =
            exponentials(friction, homes, &workplaces.iter().map(|constant| constant - top).collect::<Vec<_>>(), 1.0);
        let turned = y.transpose();
        let tilts: [Vec<Tilt>; 2] =
            [0, 1].map(|end| tastes.heights[end].iter().map(|height| Tilt::new(own[end], *height)).collect());
        let batch = |(draws, weights): (&[DMatrix<f64>; 2], &[f64; BATCH])| {
            let tastes =
                [0, 1].map(|end| exponentials(&draws[end], &[0.0; BATCH], &vec![0.0; draws[end].ncols()], own[end]));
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
