//! The loops of `flow-mixed` over every pair and draw, where nearly all of its time goes.
//!
//! A draw adds `weight_i · weight_j / D_ij` to a pair's lift, where `D_ij = addend_i + addend_j + y_ij · taste_i · taste_j`.

use std::ops::Range;

use crate::math::vector::{LANES, add_scaled, fused, total, vectorised};

/// Draws are worked on in batches of this many.
pub const BATCH: usize = 128;
/// The workplaces that share a sweep over the homes. Their draws stay in the processor's nearest cache.
pub const TILE: usize = 4;

/// One zone's numbers in a batch, or the derivatives for them.
#[derive(Clone)]
#[repr(align(64))]
pub struct Zone {
    pub weights: [f64; BATCH],
    pub addends: [f64; BATCH],
    pub tastes: [f64; BATCH],
}

impl Zone {
    const ZERO: Self = Self { weights: [0.0; BATCH], addends: [0.0; BATCH], tastes: [0.0; BATCH] };

    fn add(&mut self, other: &Self) {
        add_scaled(&mut self.weights, 1.0, &other.weights);
        add_scaled(&mut self.addends, 1.0, &other.addends);
        add_scaled(&mut self.tastes, 1.0, &other.tastes);
    }
}

vectorised! {
    /// Adds to the lifts, and to minus their derivatives for `y_ij` at fixed addends.
    pub fn forward<FMA>(homes: &[Zone], workplaces: &[Zone], y: &[f64], lifts: &mut [f64], bends: &mut [f64]) {
        for (row, home) in homes.iter().enumerate() {
            for (column, work) in workplaces.iter().enumerate() {
                let (cell, mut lift, mut bend) = (column * homes.len() + row, [0.0; LANES], [0.0; LANES]);
                for block in 0..BATCH / LANES {
                    for lane in 0..LANES {
                        let draw = block * LANES + lane;
                        let taste = home.tastes[draw] * work.tastes[draw];
                        let inverse = 1.0 / fused::<FMA>(y[cell], taste, home.addends[draw] + work.addends[draw]);
                        let part = home.weights[draw] * work.weights[draw] * inverse;
                        lift[lane] += part;
                        bend[lane] = fused::<FMA>(taste * inverse, part, bend[lane]);
                    }
                }
                lifts[cell] += total(lift);
                bends[cell] += total(bend);
            }
        }
    }
}

/// From the derivatives for the lifts to those for the zones' addends, and with `in_full` for the rest too.
pub fn back([homes, workplaces]: &[Vec<Zone>; 2], y: &[f64], by_lift: &[f64], in_full: bool) -> [Vec<Zone>; 2] {
    let half = |columns: Range<usize>| {
        let cells = columns.start * homes.len()..columns.end * homes.len();
        back_from_columns(homes, &workplaces[columns], &y[cells.clone()], &by_lift[cells], in_full)
    };
    let middle = workplaces.len() / 2;
    let ([mut by_home, mut by_work], [more_by_home, more_by_work]) =
        rayon::join(|| half(0..middle), || half(middle..workplaces.len()));
    by_home.iter_mut().zip(&more_by_home).for_each(|(sum, more)| sum.add(more));
    by_work.extend(more_by_work);
    [by_home, by_work]
}

vectorised! {
    fn back_from_columns<FMA>(homes: &[Zone], workplaces: &[Zone], y: &[f64], by_lift: &[f64], in_full: bool) -> [Vec<Zone>; 2] {
        let (mut by_home, mut by_work) = (vec![Zone::ZERO; homes.len()], vec![Zone::ZERO; workplaces.len()]);
        for first in (0..workplaces.len()).step_by(TILE) {
            for (row, (home, by_home)) in homes.iter().zip(&mut by_home).enumerate() {
                for column in first..workplaces.len().min(first + TILE) {
                    let (cell, pair) = (column * homes.len() + row, [home, &workplaces[column]]);
                    if in_full {
                        back_from_pair::<FMA, true>(pair, y[cell], by_lift[cell], by_home, &mut by_work[column]);
                    } else {
                        back_from_pair::<FMA, false>(pair, y[cell], by_lift[cell], by_home, &mut by_work[column]);
                    }
                }
            }
        }
        [by_home, by_work]
    }
}

#[inline(always)]
fn back_from_pair<const FMA: bool, const IN_FULL: bool>(
    [home, work]: [&Zone; 2],
    y: f64,
    by_lift: f64,
    by_home: &mut Zone,
    by_work: &mut Zone,
) {
    for draw in 0..BATCH {
        let inverse =
            1.0 / fused::<FMA>(y * home.tastes[draw], work.tastes[draw], home.addends[draw] + work.addends[draw]);
        let by_weights = by_lift * inverse;
        let pull = by_weights * inverse * (home.weights[draw] * work.weights[draw]);
        by_home.addends[draw] -= pull;
        by_work.addends[draw] -= pull;
        if IN_FULL {
            by_home.weights[draw] += by_weights * work.weights[draw];
            by_work.weights[draw] += by_weights * home.weights[draw];
            by_home.tastes[draw] -= pull * y * work.tastes[draw];
            by_work.tastes[draw] -= pull * y * home.tastes[draw];
        }
    }
}
