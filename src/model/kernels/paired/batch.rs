//! The spatially correlated logit for eight choosers at once, where no allocation is estimated.
//!
//! An edge has the mass `M`, which its ends share as `s` and `1 − s`, with the entropy `H`. The log-odds of those shares
//! are `t`. The slopes of `ln M` are `(s x_a + (1 − s) x_b, H)`, and its Hessian is `s (1 − s) d d' / μ` with
//! `d = (x_a − x_b, −t)`. All else follows from those.

use std::ops::Range;

use nalgebra::DMatrix;

use super::Allocated;
use crate::math::gram::{Gram, TILE, TileRow};
use crate::math::pack::{Pack, flat, flat_mut, pack_by_pack};
use crate::math::vector::{exp, fused, ln_1p_and_inverse, vectorised};
use crate::model::batch::{Adjoint, BatchKernel, Solved, centred, differences, weighted_sums};
use crate::model::kernels::kernel::TINY;

/// Edges are solved so many at a time, in short passes that keep many in flight.
const BLOCK: usize = 32;

pub struct PairedBatch<'a> {
    at: &'a Allocated<'a>,
    mass: Vec<Pack>,
    shares: [Vec<Pack>; 2],
    entropy: Vec<Pack>,
    /// For each nest, the derivative of `G` for its μ.
    g_by_mu: Vec<Pack>,
    all_zones: Vec<u32>,
    /// Working memory: some zones, a weight for each, and a sum for each column.
    zones: Vec<u32>,
    weights: Vec<Pack>,
    sums: Vec<Pack>,
}

/// One edge's part in `Σ ratio · N`.
struct Part {
    /// Its value.
    total: Pack,
    /// `M s (1 − s)` times the first end's ratio less the second's.
    imbalance: Pack,
    log_odds: Pack,
    /// The derivative for μ.
    by_mu: Pack,
}

impl PairedBatch<'_> {
    #[inline(always)]
    fn log_odds(&self, edge: usize, utility: &[Pack], inverse_mu: f64) -> Pack {
        let [a, b] = self.at.pairs.ends[edge];
        ((utility[a as usize] + self.at.ln_alpha[0][edge]) - (utility[b as usize] + self.at.ln_alpha[1][edge]))
            * inverse_mu
    }

    #[inline(always)]
    fn part(&self, edge: usize, utility: &[Pack], ratios: &[Pack], inverse_mu: f64) -> Part {
        let [a, b] = self.at.pairs.ends[edge];
        let (first, second) = (self.shares[0][edge], self.shares[1][edge]);
        let (of_first, of_second) =
            (self.mass[edge] * first * ratios[a as usize], self.mass[edge] * second * ratios[b as usize]);
        let (total, imbalance, log_odds) =
            (of_first + of_second, of_first * second - of_second * first, self.log_odds(edge, utility, inverse_mu));
        Part { total, imbalance, log_odds, by_mu: total * self.entropy[edge] - imbalance * log_odds * inverse_mu }
    }
}

vectorised! {
    fn solve_block<FMA>(kernel: &mut PairedBatch<'_>, nest: usize, edges: Range<usize>, utility: &[Pack], numerators: &mut [Pack]) {
        let (at, [first_shares, second_shares]) = (kernel.at, &mut kernel.shares);
        let (mu, inverse_mu, ends) = (at.mus[nest], 1.0 / at.mus[nest], &at.pairs.ends[edges.clone()]);
        let (firsts, seconds) = (&mut first_shares[edges.clone()], &mut second_shares[edges.clone()]);
        let (mass, entropy) = (&mut kernel.mass[edges.clone()], &mut kernel.entropy[edges.clone()]);
        let alphas = at.ln_alpha[0][edges.clone()].iter().zip(&at.ln_alpha[1][edges]);
        // Until the shares are known, the first holds the log-odds and the second the smaller end's odds.
        for ((([a, b], (first_alpha, second_alpha)), log_odds), ln_mass) in ends.iter().zip(alphas).zip(&mut *firsts).zip(&mut *mass) {
            let (first, second) = (utility[*a as usize] + *first_alpha, utility[*b as usize] + *second_alpha);
            (*log_odds, *ln_mass) = ((first - second) * inverse_mu, first.max(second));
            pack_by_pack();
        }
        for (odds, log_odds) in flat_mut(seconds).iter_mut().zip(flat(firsts)) {
            *odds = exp::<FMA>(-log_odds.abs());
        }
        let shares = flat_mut(firsts).iter_mut().zip(flat_mut(seconds));
        for (((first, second), ln_mass), entropy) in shares.zip(flat_mut(mass)).zip(flat_mut(entropy)) {
            let (log_odds, odds) = (*first, *second);
            let (ln_sum, larger) = ln_1p_and_inverse::<FMA>(odds);
            let smaller = odds * larger;
            (*first, *second) = if log_odds > 0.0 { (larger, smaller) } else { (smaller, larger) };
            (*entropy, *ln_mass) = (fused::<FMA>(log_odds.abs(), smaller, ln_sum), fused::<FMA>(mu, ln_sum, *ln_mass));
        }
        for mass in flat_mut(mass) {
            *mass = exp::<FMA>(*mass);
        }
        let mut by_mu = kernel.g_by_mu[nest];
        for (((([a, b], &mass), &first), &second), &entropy) in ends.iter().zip(&*mass).zip(&*firsts).zip(&*seconds).zip(&*entropy) {
            numerators[*a as usize] = numerators[*a as usize].plus::<FMA>(mass, first);
            numerators[*b as usize] = numerators[*b as usize].plus::<FMA>(mass, second);
            by_mu = by_mu.plus::<FMA>(mass, entropy);
            pack_by_pack();
        }
        kernel.g_by_mu[nest] = by_mu;
    }
}

vectorised! {
    fn linear_parts<FMA>(rest: &[f64], utility: &[Pack], out: &mut [Pack]) {
        for (out, utility) in flat_mut(out).iter_mut().zip(flat(utility)) {
            *out = exp::<FMA>(*utility);
        }
        for (out, rest) in out.iter_mut().zip(rest) {
            *out = *out * *rest;
            pack_by_pack();
        }
    }
}

vectorised! {
    fn fill_slopes<FMA>(kernel: &mut PairedBatch<'_>, at: Solved<'_>, zones: &[u32], tile: &mut [TileRow]) {
        let (pairs, width) = (kernel.at.pairs, at.sheet.width());
        for (item, &zone) in zones.iter().take(TILE).enumerate() {
            let (incident, inverse) = (&pairs.incident[zone as usize], at.numerators[zone as usize].inverse_above(TINY));
            let mut own = Pack::all(1.0);
            for (position, (edge, end)) in incident.iter().enumerate() {
                let (edge, end) = (*edge as usize, usize::from(*end & 1));
                let (nest, other_share) = (pairs.nest_of_edge[edge] as usize, kernel.shares[1 - end][edge]);
                let (inverse_mu, piece) = (1.0 / kernel.at.mus[nest], kernel.mass[edge] * kernel.shares[end][edge] * inverse);
                let pull = piece * other_share * (1.0 - inverse_mu);
                (kernel.zones[position], kernel.weights[position], own) = (pairs.ends[edge][1 - end], pull, own - pull);
                let lead = kernel.log_odds(edge, at.utility, inverse_mu) * if end == 0 { inverse_mu } else { -inverse_mu };
                let by_mu = &mut tile[width + pairs.mu_of(nest)][item];
                *by_mu = by_mu.plus::<FMA>(piece, kernel.entropy[edge] - other_share * lead);
                pack_by_pack();
            }
            (kernel.zones[incident.len()], kernel.weights[incident.len()]) = (zone, own);
            weighted_sums(at.sheet, &kernel.zones[..=incident.len()], &kernel.weights, &mut kernel.sums);
            for (row, sum) in tile.iter_mut().zip(&kernel.sums) {
                row[item] = *sum;
                pack_by_pack();
            }
        }
    }
}

vectorised! {
    fn fill_gradient<_FMA>(kernel: &PairedBatch<'_>, at: Solved<'_>, ratios: &[Pack], by_utility: &mut [Pack], by_own: &mut [Pack]) {
        let pairs = kernel.at.pairs;
        for ((out, ratio), numerator) in by_utility.iter_mut().zip(ratios).zip(at.numerators) {
            *out = *ratio * *numerator;
            pack_by_pack();
        }
        for (nest, (span, mu)) in pairs.spans.iter().zip(&kernel.at.mus).enumerate() {
            let (inverse_mu, mut by_mu) = (1.0 / mu, Pack::ZERO);
            for edge in span.clone() {
                let ([a, b], part) = (pairs.ends[edge], kernel.part(edge, at.utility, ratios, inverse_mu));
                by_utility[a as usize] += part.imbalance * (inverse_mu - 1.0);
                by_utility[b as usize] += part.imbalance * (1.0 - inverse_mu);
                by_mu += part.by_mu;
                pack_by_pack();
            }
            by_own[pairs.mu_of(nest)] += by_mu;
        }
    }
}

vectorised! {
    /// For some edges of a nest: fills in the weight of each one's `(x_a − x_b)²`, and adds the second derivative for μ
    /// and each zone's utility to `crossed`. Returns that for μ twice.
    fn edge_curvatures<_FMA>(kernel: &PairedBatch<'_>, at: Solved<'_>, ratios: &[Pack], edges: Range<usize>, mu: f64, weights: &mut [Pack], crossed: &mut [Pack]) -> Pack {
        let (inverse_mu, mut by_mu_twice) = (1.0 / mu, Pack::ZERO);
        for (edge, weight) in edges.zip(weights) {
            let Part { total, imbalance, log_odds, by_mu } = kernel.part(edge, at.utility, ratios, inverse_mu);
            let (first, second, entropy, imbalance) = (kernel.shares[0][edge], kernel.shares[1][edge], kernel.entropy[edge], imbalance * inverse_mu);
            let bend = total * first * second + imbalance * (second - first);
            *weight = bend * (inverse_mu - 1.0);
            let apart = imbalance * (entropy - inverse_mu) - bend * log_odds * inverse_mu;
            let [a, b] = kernel.at.pairs.ends[edge];
            crossed[a as usize] += by_mu * first + apart;
            crossed[b as usize] += by_mu * second - apart;
            by_mu_twice += by_mu * entropy + (imbalance * inverse_mu - apart) * log_odds;
            pack_by_pack();
        }
        by_mu_twice
    }
}

impl<'a> PairedBatch<'a> {
    pub fn new(at: &'a Allocated<'a>) -> Self {
        let (of_edges, zones) = (|| Pack::zeros(at.pairs.len()), at.pairs.incident.len());
        Self {
            at,
            mass: of_edges(),
            shares: [of_edges(), of_edges()],
            entropy: of_edges(),
            g_by_mu: Pack::zeros(at.mus.len()),
            all_zones: (0..zones as u32).collect(),
            zones: vec![0; zones],
            weights: Pack::zeros(zones),
            sums: Vec::new(),
        }
    }
}

impl BatchKernel for PairedBatch<'_> {
    fn solve(&mut self, utility: &[Pack], numerators: &mut [Pack]) {
        linear_parts(&self.at.rest, utility, numerators);
        self.g_by_mu.fill(Pack::ZERO);
        for (nest, span) in self.at.pairs.spans.iter().enumerate() {
            span.clone()
                .step_by(BLOCK)
                .for_each(|start| solve_block(self, nest, start..span.end.min(start + BLOCK), utility, numerators));
        }
    }

    fn total_slopes(&mut self, Solved { sheet, numerators, .. }: Solved, out: &mut [Pack]) {
        self.sums.resize(sheet.width(), Pack::ZERO);
        out.fill(Pack::ZERO);
        weighted_sums(sheet, &self.all_zones, numerators, out);
        self.g_by_mu
            .iter()
            .enumerate()
            .for_each(|(nest, by_mu)| out[sheet.width() + self.at.pairs.mu_of(nest)] += *by_mu);
    }

    fn ln_slopes(&mut self, at: Solved, zones: &[u32], tile: &mut [TileRow]) {
        tile[at.sheet.width()..].iter_mut().for_each(|row| row[..zones.len()].fill(Pack::ZERO));
        fill_slopes(self, at, zones, tile);
    }

    fn gradient(&mut self, at: Solved, ratios: &[Pack], by_utility: &mut [Pack], by_own: &mut [Pack]) {
        by_own.fill(Pack::ZERO);
        fill_gradient(self, at, ratios, by_utility, by_own);
    }

    fn add_curvature(&mut self, at: Solved, sum: Adjoint, centre: &[Pack], gram: &mut Gram, out: &mut DMatrix<f64>) {
        let (pairs, terms, mut weights) = (self.at.pairs, at.sheet.width(), [Pack::ZERO; TILE]);
        for (zones, weights) in self.all_zones.chunks(TILE).zip(sum.by_utility.chunks(TILE)) {
            centred(at.sheet, zones, Some(centre), &mut gram.tile);
            gram.add(terms, weights);
        }
        let mut crossed = Pack::zeros(self.all_zones.len());
        for (nest, (span, &mu)) in pairs.spans.iter().zip(&self.at.mus).enumerate() {
            let own = terms + pairs.mu_of(nest);
            for edges in span.clone().step_by(TILE).map(|start| start..span.end.min(start + TILE)) {
                out[(own, own)] +=
                    edge_curvatures(self, at, sum.ratios, edges.clone(), mu, &mut weights, &mut crossed).total();
                differences(at.sheet, &pairs.ends[edges.clone()], &mut gram.tile);
                gram.add(terms, &weights[..edges.len()]);
            }
            let (zones, mut total) = (&pairs.zones_of_span[nest], Pack::ZERO);
            for (weight, zone) in self.weights.iter_mut().zip(zones) {
                *weight = std::mem::take(&mut crossed[*zone as usize]);
                total += *weight;
            }
            weighted_sums(at.sheet, zones, &self.weights, &mut self.sums);
            (0..terms).for_each(|term| out[(own, term)] += (self.sums[term] - total * centre[term]).total());
        }
        gram.drain_into(out, 0..terms);
    }
}
