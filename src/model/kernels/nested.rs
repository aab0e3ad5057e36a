//! The nested logit: `G = Σ_k (Σ_{i∈k} y_i^(1/μ_k))^μ_k`. The root is one more nest, with `μ = 1`.

use std::ops::Range;
use std::sync::Arc;

use super::kernel::{CorrelatedPair, Kernel, KernelMaker, ScaledProbability, Structure, TINY, clear_impossible};
use super::nesting::Nesting;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::rows::Rows;
use crate::math::vector::{LN_ZERO, Normaliser, dot, dot_rows, ln_sum_exp, padded, softmax};
use crate::messages::IdleNest;
use crate::model::batch::{BatchKernel, Nest, NestedBatch};
use crate::model::parameters::Parameter;

pub struct Nests {
    pub nesting: Nesting,
    /// The zones of each nest, and last those of the root.
    members: Vec<Vec<usize>>,
    /// Where each nest's zones lie in the buffers that are ordered by nest.
    spans: Vec<Range<usize>>,
    /// Each zone's nest, and its position in those buffers.
    seats: Vec<(usize, usize)>,
}

impl Nests {
    pub fn new(nesting: Nesting) -> Self {
        let root = nesting.names.len();
        let mut members = vec![Vec::new(); root + 1];
        nesting.nest_of.iter().enumerate().for_each(|(zone, nest)| members[nest.unwrap_or(NestIndex(root))].push(zone));
        let (mut spans, mut seats, mut start) = (Vec::new(), vec![(0, 0); nesting.nest_of.len()], 0);
        for (nest, zones) in members.iter().enumerate() {
            zones.iter().enumerate().for_each(|(offset, zone)| seats[*zone] = (nest, start + offset));
            spans.push(start..start + padded(zones.len()));
            start += padded(zones.len());
        }
        Self { nesting, members, spans, seats }
    }
}

impl Structure for Nests {
    fn parameters(&self) -> Vec<Parameter> {
        self.nesting.parameters()
    }

    fn at<'a>(&'a self, mus: &'a [f64]) -> Box<dyn KernelMaker + 'a> {
        Box::new(NestsAt { nests: self, mus })
    }

    fn nesting(&self) -> Option<&Nesting> {
        Some(&self.nesting)
    }

    fn with_nesting(&self, nesting: Nesting) -> Arc<dyn Structure> {
        Arc::new(Self::new(nesting))
    }

    fn why_idle(&self, nest: NestIndex) -> Option<IdleNest> {
        let holds_every_zone = self.members[nest].len() == self.seats.len();
        self.nesting.why_too_small(nest).or(holds_every_zone.then_some(IdleNest::EveryZone))
    }

    fn correlated_pairs(&self, mus: &[f64], wanted: &dyn Fn(ZoneIndex, ZoneIndex) -> bool) -> Vec<CorrelatedPair> {
        let mut pairs = Vec::new();
        for (members, mu) in self.members.iter().zip(self.nesting.mu_by_nest(mus)).filter(|(_, mu)| *mu < 1.0) {
            for (position, &a) in members.iter().enumerate() {
                let partners = members[position + 1..].iter().filter(|b| wanted(ZoneIndex(a), ZoneIndex(**b)));
                pairs.extend(partners.map(|&b| CorrelatedPair {
                    zones: [a, b].map(ZoneIndex),
                    alphas: [1.0; 2],
                    mus: vec![mu],
                }));
            }
        }
        pairs
    }
}

struct NestsAt<'a> {
    nests: &'a Nests,
    mus: &'a [f64],
}

impl KernelMaker for NestsAt<'_> {
    fn kernel(&self, _: usize) -> Box<dyn Kernel + '_> {
        Box::new(Nested::new(self.nests, self.mus))
    }

    fn batch_kernel(&self, zones: usize) -> Option<Box<dyn BatchKernel + '_>> {
        let Nests { nesting, members, .. } = self.nests;
        let mus = nesting.nests().map(|nest| Some((nesting.mu_of(nest), self.mus[nesting.mu_of(nest)]))).chain([None]);
        Some(Box::new(NestedBatch::new(
            zones,
            members.iter().zip(mus).map(|(members, mu)| Nest::new(members.iter().copied(), mu)).collect(),
        )))
    }
}

pub struct Nested<'a> {
    nests: &'a Nests,
    /// Ordered by nest.
    utility: Vec<f64>,
    /// Each zone's share of its nest, ordered by nest.
    within: Vec<f64>,
    states: Vec<NestState>,
    probabilities: Vec<f64>,
    logsum: f64,
    /// The derivatives of the logsum.
    means: Vec<f64>,
}

#[derive(Clone, Default)]
struct NestState {
    mu: f64,
    /// The position of its μ among the kernel's parameters. The root has none.
    parameter: Option<usize>,
    normaliser: Normaliser,
    ln_sum: f64,
    inclusive: f64,
    share: f64,
    /// Of the shares within the nest. It is the derivative of the inclusive value for μ.
    entropy: f64,
    /// Each direction's mean within the nest. Empty until a chosen zone needs it.
    means: Vec<f64>,
}

impl<'a> Nested<'a> {
    pub fn new(nests: &'a Nests, mus: &[f64]) -> Self {
        let state = |nest: usize| {
            let parameter = (nest < nests.nesting.names.len()).then(|| nests.nesting.mu_of(NestIndex(nest)));
            NestState { mu: parameter.map_or(1.0, |index| mus[index]), parameter, ..NestState::default() }
        };
        let seats = nests.spans.last().map_or(0, |span| span.end);
        Self {
            nests,
            utility: vec![LN_ZERO; seats],
            within: vec![0.0; seats],
            states: (0..nests.members.len()).map(state).collect(),
            probabilities: vec![0.0; padded(nests.seats.len())],
            logsum: 0.0,
            means: Vec::new(),
        }
    }

    fn ln_within(&self, zone: ZoneIndex) -> f64 {
        let (nest, seat) = self.nests.seats[zone];
        let state = &self.states[nest];
        (self.utility[seat] - state.normaliser.top) / state.mu - state.ln_sum
    }
}

/// `Σ weights·values[positions]`, in four sums that need not wait for each other.
fn gathered_dot(weights: &[f64], values: &[f64], positions: &[usize]) -> f64 {
    let ((fours, rest), mut sums) = (positions.as_chunks::<4>(), [0.0; 4]);
    for (positions, weights) in fours.iter().zip(weights.as_chunks::<4>().0) {
        (0..4).for_each(|lane| sums[lane] += weights[lane] * values[positions[lane]]);
    }
    let rest = rest.iter().zip(&weights[4 * fours.len()..]).map(|(position, weight)| weight * values[*position]);
    rest.chain(sums).sum()
}

impl Kernel for Nested<'_> {
    fn solve(&mut self, utility: &[f64], _: &[f64]) {
        for ((state, zones), span) in self.states.iter_mut().zip(&self.nests.members).zip(&self.nests.spans) {
            let seated = &mut self.utility[span.clone()];
            seated.iter_mut().zip(zones).for_each(|(seat, zone)| *seat = utility[*zone]);
            state.normaliser = softmax(seated, 1.0 / state.mu, &mut self.within[span.clone()]);
            state.ln_sum = state.normaliser.sum.max(1.0).ln();
            state.inclusive = state.normaliser.top + state.mu * state.ln_sum;
        }
        self.logsum = ln_sum_exp(self.states.iter().map(|state| state.inclusive));
        for ((state, zones), span) in self.states.iter_mut().zip(&self.nests.members).zip(&self.nests.spans) {
            state.share = (state.inclusive - self.logsum).exp();
            zones
                .iter()
                .zip(&self.within[span.clone()])
                .for_each(|(zone, within)| self.probabilities[*zone] = state.share * within);
        }
    }

    fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    fn logsum(&self) -> f64 {
        self.logsum
    }

    fn probability_of(&self, zone: ZoneIndex) -> ScaledProbability {
        if self.probabilities[zone] > TINY {
            return ScaledProbability::plain(self.probabilities[zone]);
        }
        ScaledProbability::from_ln(self.ln_within(zone) + self.states[self.nests.seats[zone].0].inclusive - self.logsum)
    }

    fn set_directions(&mut self, directions: &Rows, _: usize) {
        let rows = directions.len();
        self.means.clear();
        self.means.resize(rows + self.nests.nesting.mu_count(), 0.0);
        dot_rows(&self.probabilities, directions.flat(), &mut self.means[..rows]);
        for (state, span) in self.states.iter_mut().zip(&self.nests.spans) {
            state.means.clear();
            // A nest with no available zone has no entropy worth the name.
            if let Some(parameter) = state.parameter.filter(|_| state.normaliser.top > LN_ZERO / 2.0) {
                let mean_utility = dot(&self.within[span.clone()], &self.utility[span.clone()]);
                state.entropy = state.ln_sum - (mean_utility - state.normaliser.top) / state.mu;
                self.means[rows + parameter] += state.share * state.entropy;
            }
        }
    }

    fn score(&mut self, zone: ZoneIndex, directions: &Rows, out: &mut [f64]) {
        let (nest, ln_within) = (self.nests.seats[zone].0, self.ln_within(zone));
        let state = &mut self.states[nest];
        if state.means.is_empty() {
            let (members, shares) = (&self.nests.members[nest], &self.within[self.nests.spans[nest].clone()]);
            state.means.extend(directions.iter().map(|row| gathered_dot(shares, row, members)));
        }
        out.iter_mut().zip(&self.means).for_each(|(out, mean)| *out = -mean);
        for (row, mean) in state.means.iter().enumerate() {
            out[row] += mean + (directions.at(row, zone.0) - mean) / state.mu;
        }
        if let Some(parameter) = state.parameter {
            out[directions.len() + parameter] += state.entropy - (ln_within + state.entropy) / state.mu;
        }
    }

    fn all_scores(&mut self, directions: &Rows, utility_rows: usize, out: &mut Rows) {
        self.set_directions(directions, utility_rows);
        out.iter_mut().zip(&self.means).for_each(|(row, mean)| row.fill(-mean));
        for ((state, zones), span) in self.states.iter().zip(&self.nests.members).zip(&self.nests.spans) {
            for (out, values) in out.iter_mut().zip(directions.iter()) {
                let (mean, inverse_mu) = (gathered_dot(&self.within[span.clone()], values, zones), 1.0 / state.mu);
                zones.iter().for_each(|&zone| out[zone] += mean + (values[zone] - mean) * inverse_mu);
            }
            if let Some(row) = state.parameter.map(|mu| directions.len() + mu).filter(|row| *row < out.len()) {
                for &zone in zones {
                    out[row][zone] += state.entropy - (self.ln_within(ZoneIndex(zone)) + state.entropy) / state.mu;
                }
            }
        }
        clear_impossible(out, &self.probabilities);
    }

    fn own_slope(&mut self, zone: ZoneIndex) -> f64 {
        let (nest, seat) = self.nests.seats[zone];
        self.within[seat] + (1.0 - self.within[seat]) / self.states[nest].mu - self.probabilities[zone]
    }
}
