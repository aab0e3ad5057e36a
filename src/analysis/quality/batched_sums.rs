//! The sums by zone, for the models that batches cover.

use crate::math::gram::{TILE, TileRow};
use crate::math::pack::{Pack, pack_by_pack, transposed};
use crate::math::rows::Rows;
use crate::math::vector::{LANES, vectorised};
use crate::model::Batch;

/// For eight zones, which are now the lanes: a value for each of the batch's choosers.
type Turned = [Pack; LANES];

/// Where the slopes of the free parameters are in a batch's.
pub struct Positions {
    pub free: Vec<usize>,
    /// The first of the directions that are taken out of those, if there are any.
    pub absorbed: Option<usize>,
}

/// As the fields of `ZoneSums`.
pub struct Totals<'a> {
    pub expected: &'a mut [f64],
    pub scores: &'a mut Rows,
    pub informations: &'a mut Rows,
}

#[inline(always)]
fn turned(by_zone: &[Pack]) -> Turned {
    let mut out = [Pack::ZERO; LANES];
    transposed(std::array::from_fn(|zone| &by_zone[zone].0), &mut out);
    out
}

vectorised! {
    /// Adds the eight zones of this `block`, whose `slopes` have been turned.
    fn add_block<FMA>(block: usize, slopes: &[Turned], expected: &[Pack], counts: &[Pack], totals: &mut Totals<'_>) {
        let (expected, counts, stride) = (turned(expected), turned(counts), totals.expected.len() / LANES);
        let mut all = Pack::ZERO;
        for part in expected {
            all += part;
        }
        for (sum, part) in totals.expected[block * LANES..][..LANES].iter_mut().zip(all.0) {
            *sum += part;
        }
        let (scores, informations, mut entry) = (totals.scores.packs_mut(), totals.informations.packs_mut(), block);
        for (row, own) in slopes.iter().enumerate() {
            let (mut weighted, mut score) = ([Pack::ZERO; LANES], scores[row * stride + block]);
            for chooser in 0..LANES {
                weighted[chooser] = expected[chooser] * own[chooser];
                score = score.plus::<FMA>(counts[chooser] - expected[chooser], own[chooser]);
            }
            scores[row * stride + block] = score;
            for other in &slopes[..=row] {
                let mut halves = [informations[entry], Pack::ZERO];
                for chooser in 0..LANES {
                    halves[chooser % 2] = halves[chooser % 2].plus::<FMA>(weighted[chooser], other[chooser]);
                }
                informations[entry] = halves[0] + halves[1];
                entry += stride;
                pack_by_pack();
            }
        }
    }
}

vectorised! {
    fn turn_slopes<_FMA>(tile: &mut [TileRow], positions: &Positions, first: usize, out: &mut [Turned]) {
        for (index, (position, out)) in positions.free.iter().zip(out).enumerate() {
            if let Some(absorbed) = positions.absorbed {
                #[allow(clippy::needless_range_loop, reason = "it indexes two rows of the tile")]
for item in first..first + LANES {
                    tile[*position][item] = tile[*position][item] - tile[absorbed + index][item];
                    pack_by_pack();
                }
            }
            *out = turned(&tile[*position][first..][..LANES]);
            pack_by_pack();
        }
    }
}

pub fn add_batch(batch: &mut Batch, positions: &Positions, mut totals: Totals) {
    batch.prepare_slopes();
    let (all, mut slopes) =
        (Vec::from_iter(0..batch.counts.len() as u32), vec![[Pack::ZERO; LANES]; positions.free.len()]);
    for zones in all.chunks(TILE) {
        // Past the last zone the tile holds earlier slopes, which these zeros cancel.
        let [mut expected, mut counts] = [[Pack::ZERO; TILE]; 2];
        for (item, zone) in zones.iter().map(|zone| *zone as usize).enumerate() {
            (expected[item], counts[item]) = (batch.probability(zone) * batch.weight, batch.counts[zone]);
        }
        let tile = batch.slopes(zones);
        for first in (0..zones.len()).step_by(LANES) {
            turn_slopes(tile, positions, first, &mut slopes);
            add_block((zones[0] as usize + first) / LANES, &slopes, &expected[first..], &counts[first..], &mut totals);
        }
    }
}

/// Adds the information between the constants and each of the slopes at `positions` to a row of `sums`, and the demand to `expected`.
pub fn add_constants_information(batch: &mut Batch, positions: &[usize], sums: &mut Rows, expected: &mut [f64]) {
    batch.prepare_slopes();
    let (all, weight) = (Vec::from_iter(0..batch.counts.len() as u32), batch.weight);
    let mut factors = vec![Vec::with_capacity(all.len()); positions.len()];
    for zones in all.chunks(TILE) {
        let tile = batch.slopes(zones);
        factors.iter_mut().zip(positions).for_each(|(factors, position)| {
            factors.extend(tile[*position][..zones.len()].iter().map(|slope| *slope * weight))
        });
    }
    for (sums, factors) in sums.iter_mut().zip(&factors) {
        batch.differentiate(factors);
        sums.iter_mut().zip(&batch.by_utility).for_each(|(sum, slope)| *sum += slope.total());
    }
    expected
        .iter_mut()
        .take(all.len())
        .enumerate()
        .for_each(|(zone, sum)| *sum += (batch.probability(zone) * weight).total());
}
