//! The nested logit for eight choosers at once. The MNL is its root alone.
//!
//! With `w` a zone's share of its nest and `H` the entropy of those shares, the slopes of `ln N` are `u + d / μ`. Here
//! `u = (mean x, H)` is the nest's, and `d = (x − mean x, −ln w − H)` the zone's own.

use nalgebra::DMatrix;

use super::kernel::{Adjoint, BatchKernel, Solved};
use super::sheet::{centred, weighted_sums};
use crate::math::gram::{Gram, TILE, TileRow};
use crate::math::pack::{Pack, by_lane, flat, flat_mut, pack_by_pack};
use crate::math::vector::{LN_ZERO, exp, ln, vectorised};

pub struct Nest {
    zones: Vec<u32>,
    mu: f64,
    /// The position of its μ among the kernel's parameters. The root has none.
    parameter: Option<usize>,
    /// For each zone, `(V − top) / μ`, which is `ln w + ln_sum`.
    scaled: Vec<Pack>,
    within: Vec<Pack>,
    ln_sum: Pack,
    /// Its part of `G`.
    mass: Pack,
    entropy: Pack,
    means: Vec<Pack>,
}

pub struct NestedBatch {
    nests: Vec<Nest>,
    /// Each zone's nest, and its position there.
    seats: Vec<(usize, usize)>,
    /// For the zones of one nest.
    weights: Vec<Pack>,
}

impl Nest {
    pub fn new(zones: impl Iterator<Item = usize>, mu: Option<(usize, f64)>) -> Self {
        let zones: Vec<u32> = zones.map(|zone| zone as u32).collect();
        let ([scaled, within], [ln_sum, mass, entropy]) = ([0; 2].map(|_| Pack::zeros(zones.len())), [Pack::ZERO; 3]);
        let (parameter, mu) = mu.unzip();
        Self { zones, mu: mu.unwrap_or(1.0), parameter, scaled, within, ln_sum, mass, entropy, means: Vec::new() }
    }

    /// The last entry of `d`.
    #[inline(always)]
    fn surprise(&self, seat: usize) -> Pack {
        self.ln_sum - self.entropy - self.scaled[seat]
    }
}

vectorised! {
    fn solve_nest<FMA>(nest: &mut Nest, utility: &[Pack], numerators: &mut [Pack]) {
        let (inverse_mu, Nest { zones, scaled, within, .. }) = (1.0 / nest.mu, &mut *nest);
        let mut top = Pack::all(2.0 * LN_ZERO);
        for zone in &*zones {
            top = top.max(utility[*zone as usize]);
            pack_by_pack();
        }
        for (scaled, zone) in scaled.iter_mut().zip(&*zones) {
            *scaled = (utility[*zone as usize] - top) * inverse_mu;
            pack_by_pack();
        }
        for (out, scaled) in flat_mut(within).iter_mut().zip(flat(scaled)) {
            *out = exp::<FMA>(*scaled);
        }
        let (mut sum, mut moment) = (Pack::ZERO, Pack::ZERO);
        for (within, scaled) in within.iter().zip(&*scaled) {
            (sum, moment) = (sum + *within, moment.plus::<FMA>(*within, *scaled));
            pack_by_pack();
        }
        let (inverse, ln_sum) = (sum.inverse_above(0.0), by_lane!(|lane| ln::<FMA>(sum.0[lane])));
        let mass = by_lane!(|lane| exp::<FMA>(top.0[lane] + ln_sum.0[lane] / inverse_mu));
        for (within, zone) in within.iter_mut().zip(&*zones) {
            *within = *within * inverse;
            numerators[*zone as usize] = *within * mass;
            pack_by_pack();
        }
        (nest.ln_sum, nest.mass, nest.entropy) = (ln_sum, mass, ln_sum - moment * inverse);
    }
}

vectorised! {
    /// The tile holds the zones' values.
    fn turn_into_slopes<FMA>(kernel: &NestedBatch, zones: &[u32], width: usize, tile: &mut [TileRow]) {
        for (item, zone) in zones.iter().take(TILE).enumerate() {
            let (nest, seat) = kernel.seats[*zone as usize];
            let nest = &kernel.nests[nest];
            let Some(parameter) = nest.parameter else { continue };
            let inverse_mu = Pack::all(1.0 / nest.mu);
            for (row, mean) in tile.iter_mut().zip(&nest.means) {
                row[item] = mean.plus::<FMA>(row[item] - *mean, inverse_mu);
                pack_by_pack();
            }
            tile[width + parameter][item] = nest.entropy.plus::<FMA>(nest.surprise(seat), inverse_mu);
        }
    }
}

vectorised! {
    /// Fills `weights` with `ratio · N` for the nest's zones, and returns their sum and that of their products with `d`'s last entry.
    fn weigh<FMA>(nest: &Nest, ratios: &[Pack], weights: &mut [Pack]) -> [Pack; 2] {
        let (mut sum, mut surprise) = (Pack::ZERO, Pack::ZERO);
        for (seat, (zone, weight)) in nest.zones.iter().zip(weights).enumerate() {
            *weight = ratios[*zone as usize] * nest.mass * nest.within[seat];
            (sum, surprise) = (sum + *weight, surprise.plus::<FMA>(*weight, nest.surprise(seat)));
            pack_by_pack();
        }
        [sum, surprise]
    }
}

vectorised! {
    fn spread_over_zones<FMA>(nest: &Nest, weights: &[Pack], sum: Pack, by_utility: &mut [Pack]) {
        let (inverse_mu, shared) = (1.0 / nest.mu, sum * (1.0 - 1.0 / nest.mu));
        for ((zone, weight), within) in nest.zones.iter().zip(weights).zip(&nest.within) {
            by_utility[*zone as usize] = (*weight * inverse_mu).plus::<FMA>(shared, *within);
            pack_by_pack();
        }
    }
}

impl NestedBatch {
    pub fn new(zones: usize, mut nests: Vec<Nest>) -> Self {
        nests.retain(|nest| !nest.zones.is_empty());
        let mut seats = vec![(0, 0); zones];
        for (index, nest) in nests.iter().enumerate() {
            nest.zones.iter().enumerate().for_each(|(seat, zone)| seats[*zone as usize] = (index, seat));
        }
        Self { nests, seats, weights: Pack::zeros(zones) }
    }
}

impl BatchKernel for NestedBatch {
    fn solve(&mut self, utility: &[Pack], numerators: &mut [Pack]) {
        self.nests.iter_mut().for_each(|nest| solve_nest(nest, utility, numerators));
    }

    fn total_slopes(&mut self, Solved { sheet, .. }: Solved, out: &mut [Pack]) {
        out.fill(Pack::ZERO);
        for nest in &mut self.nests {
            nest.means.resize(sheet.width(), Pack::ZERO);
            weighted_sums(sheet, &nest.zones, &nest.within, &mut nest.means);
            out.iter_mut().zip(&nest.means).for_each(|(total, mean)| *total += nest.mass * *mean);
            nest.parameter.into_iter().for_each(|parameter| out[sheet.width() + parameter] += nest.mass * nest.entropy);
        }
    }

    fn ln_slopes(&mut self, Solved { sheet, .. }: Solved, zones: &[u32], tile: &mut [TileRow]) {
        centred(sheet, zones, None, tile);
        tile[sheet.width()..].iter_mut().for_each(|row| row[..zones.len()].fill(Pack::ZERO));
        turn_into_slopes(self, zones, sheet.width(), tile);
    }

    fn gradient(&mut self, _: Solved, ratios: &[Pack], by_utility: &mut [Pack], by_own: &mut [Pack]) {
        by_own.fill(Pack::ZERO);
        for nest in &self.nests {
            let [sum, surprise] = weigh(nest, ratios, &mut self.weights);
            spread_over_zones(nest, &self.weights, sum, by_utility);
            nest.parameter
                .into_iter()
                .for_each(|parameter| by_own[parameter] += sum * nest.entropy + surprise * (1.0 / nest.mu));
        }
    }

    /// For each nest it is `R u u' + (u D' + D u') / μ − (e D' + D e') / μ² + Σ by_utility · d d' / μ`. Here `R` and `D` are
    /// the sums of `ratio · N` and of that times `d`, and `e` picks the μ.
    fn add_curvature(&mut self, at: Solved, sum: Adjoint, centre: &[Pack], gram: &mut Gram, out: &mut DMatrix<f64>) {
        let terms = at.sheet.width();
        let (mut of_nest, mut deviations) = (Pack::zeros(terms + 1), Pack::zeros(terms + 1));
        for nest in &self.nests {
            let (width, inverse_mu) = (terms + usize::from(nest.parameter.is_some()), 1.0 / nest.mu);
            let [total, surprise] = weigh(nest, sum.ratios, &mut self.weights);
            weighted_sums(at.sheet, &nest.zones, &self.weights, &mut deviations);
            for (term, mean) in nest.means.iter().enumerate() {
                (of_nest[term], deviations[term]) =
                    (*mean - centre[term], (deviations[term] - total * *mean) * inverse_mu);
            }
            (of_nest[terms], deviations[terms]) = (nest.entropy, surprise * inverse_mu);
            for (tile, zones) in nest.zones.chunks(TILE).enumerate() {
                centred(at.sheet, zones, Some(&nest.means), &mut gram.tile);
                for (item, zone) in zones.iter().enumerate() {
                    self.weights[item] = sum.by_utility[*zone as usize] * inverse_mu;
                    gram.tile[terms][item] = nest.surprise(tile * TILE + item);
                }
                gram.add(width, &self.weights[..zones.len()]);
            }
            for row in 0..width {
                let (with_nest, with_deviation) = (
                    total * of_nest[row] + deviations[row],
                    of_nest[row] - if row == terms { inverse_mu } else { 0.0 },
                );
                (0..=row).for_each(|column| {
                    *gram.entry(row, column) += with_nest * of_nest[column] + with_deviation * deviations[column]
                });
            }
            *gram.entry(terms, terms) += deviations[terms] * -inverse_mu;
            gram.drain_into(out, (0..terms).chain(nest.parameter.map(|parameter| terms + parameter)));
        }
    }
}
