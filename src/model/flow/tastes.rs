//! The draws of `flow-mixed`, and how far each zone's are shifted.

use std::collections::BTreeSet;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::pairs::End;
use super::sweeps::BATCH;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::draws::normal_draws;
use crate::math::statistics::normal_quantile;
use crate::math::vector::exp;
use crate::model::Nesting;
use crate::model::parameters::{Amount, Parameter, ParameterId, Role};

/// Tastes then hold 94% of the variance of utility. Past this the draws err too much, and real flows often do not stop.
pub const HIGHEST_SPREAD: f64 = 5.0;

const LEAST_FOCUSED_BATCHES: usize = 4;

/// Each pair of things here is the homes' and the workplaces'.
pub struct Tastes {
    /// Batches of standard normal draws, with a column for each zone.
    pub(super) draws: Vec<[DMatrix<f64>; 2]>,
    /// What each draw counts for, batch by batch. It is 1 unless the draws were focused.
    pub(super) weights: Vec<[f64; BATCH]>,
    seed: u32,
    /// How high a zone's draw must be for it to win, where tastes decide everything.
    pub(super) heights: [Vec<f64>; 2],
    /// Those whose zones have deviations of their own. `None` stands for all the other zones.
    nests: Vec<Option<String>>,
    /// The position of each zone's deviation among the parameters.
    pub(super) spread_of: [Vec<usize>; 2],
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
        let heights = End::BOTH.map(|end| end.totals(flows).iter().map(height).collect());
        Self {
            draws: points.chunks(BATCH).map(batch).collect(),
            weights: vec![[1.0; BATCH]; points.len() / BATCH],
            seed,
            heights,
            nests: vec![None],
            spread_of: [vec![0; homes], vec![1; workplaces]],
        }
    }

    /// With a deviation at each end for each nest. `ends` are the homes and the workplaces.
    pub fn by_nest(self, nesting: &Nesting, ends: [&[ZoneIndex]; 2]) -> Self {
        let used: BTreeSet<Option<NestIndex>> = ends.concat().iter().map(|zone| nesting.nest_of[*zone]).collect();
        let position = |zone: &ZoneIndex| used.range(..nesting.nest_of[*zone]).count();
        let spread_of = [0, 1].map(|end| ends[end].iter().map(|zone| end * used.len() + position(zone)).collect());
        Self {
            nests: used.iter().map(|nest| nest.map(|nest| nesting.names[nest].clone())).collect(),
            spread_of,
            ..self
        }
    }

    /// The deviation of the tastes for homes, and of those for workplaces.
    pub(super) fn parameters(&self) -> impl Iterator<Item = Parameter> {
        let owners = End::BOTH.into_iter().flat_map(|end| {
            self.nests
                .iter()
                .map(move |nest| nest.iter().fold(end.name().to_owned(), |end, nest| format!("{end}.{nest}")))
        });
        owners.map(|owner| Parameter {
            upper: HIGHEST_SPREAD,
            start: Amount::Plain(1.2),
            ..Parameter::new(ParameterId::new(Role::Spread, &owner), Amount::Plain(0.5))
        })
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
            nests: self.nests.clone(),
            spread_of: self.spread_of.clone(),
        }
    }

    /// Sets of draws in which two of every three favour one zone, picked in proportion to its `interest`.
    pub(super) fn focused(
        &self,
        flows: &DMatrix<f64>,
        interest: &[DVector<f64>; 2],
        spreads: &[f64],
        sets: usize,
    ) -> Vec<Self> {
        const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
        let batches = self.draws.len().div_ceil(sets).max(LEAST_FOCUSED_BATCHES);
        let mut all = Self {
            nests: self.nests.clone(),
            spread_of: self.spread_of.clone(),
            ..Self::new(flows, sets * batches * BATCH, self.seed)
        };
        let (mut foci, mut reached) = (Vec::new(), 0.0);
        for (end, interest) in interest.iter().enumerate() {
            let total = interest.sum();
            for (zone, interest) in interest.iter().enumerate().filter(|(_, interest)| **interest > 0.0) {
                let share = interest / total / 3.0;
                reached += share;
                foci.push(Focus {
                    end,
                    zone,
                    share,
                    reached,
                    shift: Tilt::new(spreads[self.spread_of[end][zone]], self.heights[end][zone]).shift,
                });
            }
        }
        for (batch, (draws, weights)) in all.draws.iter_mut().zip(&mut all.weights).enumerate() {
            for (draw, weight) in weights.iter_mut().enumerate() {
                let position = ((batch * BATCH + draw) as f64 * GOLDEN_RATIO).fract();
                if let Some(focus) = foci.get(foci.partition_point(|focus| focus.reached <= position)) {
                    draws[focus.end][(draw, focus.zone)] += focus.shift;
                }
                let density = |focus: &Focus| {
                    focus.share * (focus.shift * (draws[focus.end][(draw, focus.zone)] - 0.5 * focus.shift)).exp()
                };
                *weight = 1.0 / (1.0 - reached + foci.iter().map(density).sum::<f64>());
            }
        }
        (0..sets).map(|set| all.part(set * batches..(set + 1) * batches)).collect()
    }
}

/// A zone that a share of the draws favour.
struct Focus {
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
    pub spread: f64,
    shift: f64,
    /// The shift's derivative for the deviation.
    slope: f64,
    pub kappa: f64,
}

impl Tilt {
    pub fn new(spread: f64, height: f64) -> Self {
        let ratio = (1.0 + (spread / height).powi(4)).powf(-0.25);
        Self { spread, shift: spread * ratio, slope: ratio.powi(5), kappa: (spread * spread * ratio).exp_m1() }
    }

    /// The shifted taste times the ratio of the normal densities.
    pub fn weight(&self, draw: f64) -> f64 {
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
