//! The spatially correlated (nested) logit: `G = Σ r_i y_i + Σ_pairs [(α_ij y_i)^(1/μ) + (α_ji y_j)^(1/μ)]^μ`.
//!
//! Only pairs inside a nest are *edges*; the rest of a zone's allocation, `r_i`, is linear. An edge is worked out from
//! the difference of its two ends' logarithms, so nothing underflows at small μ or with widely spread utilities.

mod batch;

use std::ops::Range;
use std::sync::Arc;

use super::affinity::Affinity;
use super::kernel::{CorrelatedPair, Kernel, KernelMaker, ScaledProbability, Structure, TINY, clear_impossible};
use super::nesting::Nesting;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::rows::Rows;
use crate::math::vector::{
    LN_ZERO, add_scaled, dot, dot_rows, exp, exp_below, fused, inner_product, largest, ln_1p_and_inverse, ln_sum_exp,
    multiply, padded, sum, vectorised, weighted_dot,
};
use crate::messages::IdleNest;
use crate::model::batch::BatchKernel;
use crate::model::parameters::{Parameter, ParameterId};

/// Edges are stored this far from their written order, so that one addition to a zone need not wait for the last.
const SPREAD: usize = 16;
const BLOCK: usize = 128;
/// With more, a batch of choosers would hold too much memory.
const MOST_BATCHED_EDGES: usize = 300_000;

pub struct Pairs {
    pub affinity: Arc<Affinity>,
    pub nesting: Nesting,
    /// The pairs that are not inside one nest are edges too, with a μ of their own. They follow the nests' as one more.
    has_between: bool,
    /// The nest of each edge.
    nest_of_edge: Vec<u32>,
    /// The two zones of each edge, sorted by nest, with each nest padded by edges that have no allocation.
    ends: Vec<[u32; 2]>,
    /// The link from each end, which a one-sided metric may lack.
    links: Vec<[Option<u32>; 2]>,
    spans: Vec<Range<usize>>,
    /// The zones at the ends of each span's edges.
    zones_of_span: Vec<Vec<u32>>,
    /// The spans in pieces that fit the processor's nearest cache, each with its nest.
    blocks: Vec<(usize, Range<usize>)>,
    /// For each zone, its edges, and which end of each it is.
    incident: Vec<Vec<(u32, u8)>>,
}

impl Pairs {
    pub fn new(affinity: Arc<Affinity>, nesting: Nesting, has_between: bool) -> Self {
        let mut by_nest = vec![Vec::new(); nesting.names.len() + usize::from(has_between)];
        for ([a, b], links) in affinity.pairs() {
            if let Some(nest) = nesting.nest_of[a]
                .filter(|nest| nesting.nest_of[b] == Some(*nest))
                .or(has_between.then_some(NestIndex(nesting.names.len())))
            {
                by_nest[nest].push(([a.0 as u32, b.0 as u32], links.map(|link| link.map(|link| link as u32))));
            }
        }
        let (mut ends, mut links, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        let mut incident = vec![Vec::new(); nesting.nest_of.len()];
        for edges in by_nest {
            let start = ends.len();
            for (zones, own_links) in (0..SPREAD).flat_map(|offset| edges.iter().skip(offset).step_by(SPREAD).copied())
            {
                (0..2).for_each(|end| incident[zones[end] as usize].push((ends.len() as u32, end as u8)));
                ends.push(zones);
                links.push(own_links);
            }
            ends.resize(padded(ends.len()), [0, 0]);
            links.resize(ends.len(), [None, None]);
            spans.push(start..ends.len());
        }
        let pieces = |(nest, span): (usize, Range<usize>)| {
            span.clone().step_by(BLOCK).map(move |start| (nest, start..span.end.min(start + BLOCK)))
        };
        let blocks = spans.iter().cloned().enumerate().flat_map(pieces).collect();
        let nest_of_edge = (0..).zip(&spans).flat_map(|(nest, span)| span.clone().map(move |_| nest)).collect();
        let zones_of =
            |span: &Range<usize>| Vec::from_iter(std::collections::BTreeSet::from_iter(ends[span.clone()].concat()));
        let zones_of_span = spans.iter().map(zones_of).collect();
        Self { affinity, nesting, has_between, nest_of_edge, ends, links, spans, zones_of_span, blocks, incident }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The μ's of its block of values, and the φ's.
    fn split<'a>(&self, values: &'a [f64]) -> (&'a [f64], &'a [f64]) {
        values.split_at(self.mu_count())
    }

    fn mu_count(&self) -> usize {
        self.nesting.mu_count() + usize::from(self.has_between)
    }

    /// The position of the μ of a span of edges.
    fn mu_of(&self, nest: usize) -> usize {
        if nest < self.nesting.names.len() { self.nesting.mu_of(NestIndex(nest)) } else { self.nesting.mu_count() }
    }

    /// An edge depends on μ only if it has an allocation from both ends.
    fn has_partners(&self, nest: usize) -> bool {
        self.links[self.spans[nest].clone()].iter().any(|links| links.iter().all(Option::is_some))
    }

    fn allocated(&self, values: &[f64]) -> Allocated<'_> {
        let (mus, phis) = self.split(values);
        let allocations = self.affinity.allocations(phis);
        let by_end = |of_link: &[f64], absent: f64| {
            [0, 1].map(|end| {
                self.links.iter().map(|links| links[end].map_or(absent, |link| of_link[link as usize])).collect()
            })
        };
        let zones = self.incident.len();
        let (mut rest, mut rest_slopes) = (vec![0.0; padded(zones)], Rows::zeros(phis.len(), zones));
        for (zone, nest) in ZoneIndex::all(zones).zip(&self.nesting.nest_of) {
            rest[zone] = f64::from(self.affinity.links(zone).is_empty());
            // Summing what lies outside the nest keeps an exact 0 where nothing does.
            for link in self.affinity.links(zone).filter(|link| {
                !self.has_between && (nest.is_none() || self.nesting.nest_of[self.affinity.partner(*link)] != *nest)
            }) {
                let alpha = allocations.ln_alpha[link].exp();
                rest[zone] += alpha;
                rest_slopes
                    .iter_mut()
                    .zip(&allocations.slopes)
                    .for_each(|(sums, slopes)| sums[zone] += alpha * slopes[link]);
            }
        }
        Allocated {
            pairs: self,
            mus: (0..self.spans.len()).map(|nest| mus[self.mu_of(nest)]).collect(),
            ln_alpha: by_end(&allocations.ln_alpha, LN_ZERO),
            slopes: allocations.slopes.iter().map(|slopes| by_end(slopes, 0.0)).collect(),
            rest,
            rest_slopes,
        }
    }
}

impl Structure for Pairs {
    /// Each μ, then each φ.
    fn parameters(&self) -> Vec<Parameter> {
        let between = self.has_between.then(|| Parameter::fraction(ParameterId::between(), 0.5));
        self.nesting.parameters().into_iter().chain(between).chain(self.affinity.parameters()).collect()
    }

    fn at<'a>(&'a self, values: &'a [f64]) -> Box<dyn KernelMaker + 'a> {
        Box::new(self.allocated(values))
    }

    fn nesting(&self) -> Option<&Nesting> {
        Some(&self.nesting)
    }

    fn with_nesting(&self, nesting: Nesting) -> Arc<dyn Structure> {
        Arc::new(Self::new(self.affinity.clone(), nesting, self.has_between))
    }

    fn why_idle(&self, nest: NestIndex) -> Option<IdleNest> {
        self.nesting.why_too_small(nest).or((!self.has_partners(nest.0)).then_some(IdleNest::NoPartners))
    }

    fn idle_parameters(&self) -> Vec<(usize, (String, IdleNest))> {
        let is_idle = self.has_between && !self.has_partners(self.nesting.names.len());
        Vec::from_iter(is_idle.then(|| (self.nesting.mu_count(), ("between".to_owned(), IdleNest::NoPartners))))
    }

    fn lowest_mus(&self, values: &[f64]) -> Option<Vec<f64>> {
        let between = if self.has_between { values[self.nesting.mu_count()] } else { 1.0 };
        Some(self.nesting.mu_by_zone(values).into_iter().map(|mu| mu.min(between)).collect())
    }

    fn correlated_pairs(&self, values: &[f64], wanted: &dyn Fn(ZoneIndex, ZoneIndex) -> bool) -> Vec<CorrelatedPair> {
        let (allocated, mut pairs) = (self.allocated(values), Vec::new());
        for (span, &mu) in self.spans.iter().zip(&allocated.mus).filter(|(_, mu)| **mu < 1.0) {
            for edge in span.clone().filter(|edge| self.links[*edge][0].is_some()) {
                let zones = self.ends[edge].map(|zone| ZoneIndex(zone as usize));
                if wanted(zones[0], zones[1]) {
                    pairs.push(CorrelatedPair {
                        zones,
                        alphas: [0, 1].map(|end| allocated.ln_alpha[end][edge].exp()),
                        mus: vec![mu],
                    });
                }
            }
        }
        pairs
    }

    fn allocations(&self, values: &[f64]) -> Option<(&Affinity, Vec<f64>)> {
        Some((&self.affinity, self.affinity.allocations(self.split(values).1).ln_alpha))
    }

    fn extra_work(&self) -> usize {
        self.len()
    }
}

impl KernelMaker for Allocated<'_> {
    fn kernel(&self, _: usize) -> Box<dyn Kernel + '_> {
        Box::new(Paired::new(self))
    }

    fn batch_kernel(&self, _: usize) -> Option<Box<dyn BatchKernel + '_>> {
        (self.slopes.is_empty() && self.pairs.len() <= MOST_BATCHED_EDGES)
            .then(|| Box::new(batch::PairedBatch::new(self)) as _)
    }
}

/// The pairs at given parameter values.
pub struct Allocated<'a> {
    pairs: &'a Pairs,
    /// For each nest.
    mus: Vec<f64>,
    /// For each end of each edge.
    ln_alpha: [Vec<f64>; 2],
    /// For each φ, the derivative of `ln_alpha`.
    slopes: Vec<[Vec<f64>; 2]>,
    /// `r_i`.
    rest: Vec<f64>,
    rest_slopes: Rows,
}

/// One chooser's edges. Everything is relative to the chooser's highest utility.
struct EdgeStates {
    /// `ln(α y)` at each end.
    ln_mass: [Vec<f64>; 2],
    /// Each end's share of the edge.
    shares: [Vec<f64>; 2],
    /// The edge's term in `G`.
    mass: Vec<f64>,
    /// Of the two shares. It is the derivative of `ln mass` for μ.
    entropy: Vec<f64>,
}

pub struct Paired<'a> {
    at: &'a Allocated<'a>,
    top: f64,
    utility: Vec<f64>,
    y: Vec<f64>,
    edges: EdgeStates,
    g: f64,
    probabilities: Vec<f64>,
    /// For each nest, the derivative of `G` for its μ.
    g_by_mu: Vec<f64>,
    /// The derivatives of `ln G`.
    means: Vec<f64>,
    /// The share of one zone's probability that comes from each of its edges.
    weights: Vec<f64>,
}

vectorised! {
    /// Fills everything but the scores. Returns the highest utility, and `G` relative to it.
    fn solve_edges<FMA>(at: &Allocated<'_>, utility: &[f64], y: &mut [f64], edges: &mut EdgeStates, g_by_mu: &mut [f64], probabilities: &mut [f64]) -> (f64, f64) {
        let top = largest(utility);
        exp_below::<FMA>(utility, top, 1.0, y);
        for ((out, y), rest) in probabilities.iter_mut().zip(&*y).zip(&at.rest) {
            *out = y * rest;
        }
        let mut g = sum(probabilities);
        let EdgeStates { ln_mass: [ln_first, ln_second], shares: [first_shares, second_shares], mass, entropy } = edges;
        g_by_mu.fill(0.0);
        for (nest, span) in &at.pairs.blocks {
            let (length, mu, inverse_mu) = (span.len(), &at.mus[*nest], 1.0 / at.mus[*nest]);
            let (ln_first, ln_second) = (&mut ln_first[span.start..][..length], &mut ln_second[span.start..][..length]);
            let (first_shares, second_shares) = (&mut first_shares[span.start..][..length], &mut second_shares[span.start..][..length]);
            let (mass, entropy) = (&mut mass[span.start..][..length], &mut entropy[span.start..][..length]);
            let (first_alphas, second_alphas) = (&at.ln_alpha[0][span.start..][..length], &at.ln_alpha[1][span.start..][..length]);
            let ends = &at.pairs.ends[span.start..][..length];
            for edge in 0..length {
                (ln_first[edge], ln_second[edge]) = (utility[ends[edge][0] as usize], utility[ends[edge][1] as usize]);
            }
            // Short passes keep more edges in flight than one long chain of dependent steps would.
            for edge in 0..length {
                ln_first[edge] = (ln_first[edge] - top) + first_alphas[edge];
                ln_second[edge] = (ln_second[edge] - top) + second_alphas[edge];
                mass[edge] = -(ln_first[edge] - ln_second[edge]).abs() * inverse_mu;
            }
            for odds in &mut *mass {
                *odds = exp::<FMA>(*odds);
            }
            for edge in 0..length {
                let (lead, odds) = (ln_first[edge] - ln_second[edge], mass[edge]);
                let (ln_sum, larger) = ln_1p_and_inverse::<FMA>(odds);
                let smaller = odds * larger;
                first_shares[edge] = if lead > 0.0 { larger } else { smaller };
                second_shares[edge] = if lead > 0.0 { smaller } else { larger };
                entropy[edge] = fused::<FMA>(lead.abs() * inverse_mu, smaller, ln_sum);
                mass[edge] = fused::<FMA>(*mu, ln_sum, if lead > 0.0 { ln_first[edge] } else { ln_second[edge] });
            }
            for mass in &mut *mass {
                *mass = exp::<FMA>(*mass);
            }
            g += sum(mass);
            g_by_mu[*nest] += inner_product::<FMA>(mass, entropy);
            for edge in 0..length {
                let [a, b] = ends[edge];
                probabilities[a as usize] += mass[edge] * first_shares[edge];
                probabilities[b as usize] += mass[edge] * second_shares[edge];
            }
        }
        multiply(probabilities, 1.0 / g);
        (top, g)
    }
}

impl<'a> Paired<'a> {
    pub fn new(at: &'a Allocated<'a>) -> Self {
        let (of_edges, of_zones) = (|| vec![0.0; at.pairs.len()], || vec![0.0; at.rest.len()]);
        let edges = EdgeStates {
            ln_mass: [of_edges(), of_edges()],
            shares: [of_edges(), of_edges()],
            mass: of_edges(),
            entropy: of_edges(),
        };
        let g_by_mu = vec![0.0; at.mus.len()];
        Self {
            at,
            top: 0.0,
            utility: of_zones(),
            y: of_zones(),
            edges,
            g: 1.0,
            probabilities: of_zones(),
            g_by_mu,
            means: Vec::new(),
            weights: Vec::new(),
        }
    }

    fn incident(&self, zone: ZoneIndex) -> impl Iterator<Item = (usize, usize)> + Clone + use<'a> {
        self.at.pairs.incident[zone].iter().map(|(edge, end)| (*edge as usize, usize::from(*end)))
    }

    fn mu(&self, edge: usize) -> f64 {
        self.at.mus[self.at.pairs.nest_of_edge[edge] as usize]
    }

    /// How far an end's `ln(α y)` is above the other end's.
    fn lead(&self, edge: usize, end: usize) -> f64 {
        self.edges.ln_mass[end][edge] - self.edges.ln_mass[1 - end][edge]
    }

    /// The logarithm of what an end gets from its edge, where that is too small to hold as it is.
    fn ln_piece(&self, edge: usize, end: usize) -> f64 {
        let mu = self.mu(edge);
        let lead = self.lead(edge, end) / mu;
        let ln_share = lead.min(0.0) - (-lead.abs()).exp().ln_1p();
        self.edges.ln_mass[end][edge] + (1.0 - mu) * ln_share
    }

    /// `ln(P G)`, for a tiny probability.
    fn ln_numerator(&self, zone: ZoneIndex) -> f64 {
        let linear = self.at.rest[zone].ln() + self.utility[zone] - self.top;
        ln_sum_exp(self.incident(zone).map(|(edge, end)| self.ln_piece(edge, end)).chain([linear]))
    }

    /// The derivative of one end's numerator for the other end's utility.
    fn coupling(&self, edge: usize, mu: f64) -> f64 {
        self.edges.mass[edge] * self.edges.shares[0][edge] * self.edges.shares[1][edge] * (1.0 - 1.0 / mu)
    }

    /// Adds what each zone's numerator gains from its partners' moving differently along each direction.
    fn add_couplings(&self, directions: &Rows, out: &mut Rows) {
        for (out, values) in out.iter_mut().zip(directions.iter()) {
            for (span, &mu) in self.at.pairs.spans.iter().zip(&self.at.mus).filter(|(_, mu)| **mu < 1.0) {
                for edge in span.clone() {
                    let [a, b] = self.at.pairs.ends[edge].map(|zone| zone as usize);
                    let pull = self.coupling(edge, mu) * (values[b] - values[a]);
                    out[a] += pull;
                    out[b] -= pull;
                }
            }
        }
    }

    /// Adds the derivative of each zone's numerator for each μ and φ, whose rows begin at `first_row`.
    fn add_own_slopes(&self, first_row: usize, out: &mut Rows) {
        let (pairs, EdgeStates { shares, mass, entropy, .. }) = (self.at.pairs, &self.edges);
        let first_phi = first_row + pairs.mu_count();
        for (nest, (span, &mu)) in pairs.spans.iter().zip(&self.at.mus).enumerate() {
            let mu_row = first_row + pairs.mu_of(nest);
            for (edge, end) in span.clone().flat_map(|edge| [(edge, 0), (edge, 1)]) {
                let (zone, piece) = (pairs.ends[edge][end] as usize, mass[edge] * shares[end][edge]);
                out[mu_row][zone] += piece * (entropy[edge] - shares[1 - end][edge] * self.lead(edge, end) / (mu * mu));
                for (phi, slopes) in self.at.slopes.iter().enumerate() {
                    let (own, other) = (slopes[end][edge], slopes[1 - end][edge]);
                    out[first_phi + phi][zone] += piece * own + self.coupling(edge, mu) * (other - own);
                }
            }
        }
        for (out, slopes) in out.iter_mut().skip(first_phi).zip(self.at.rest_slopes.iter()) {
            out.iter_mut().zip(slopes).zip(&self.y).for_each(|((out, slope), y)| *out += y * slope);
        }
    }

    /// Fills `weights`, and returns the weight of each unit of the zone's linear allocation.
    #[inline]
    fn weigh(&mut self, zone: ZoneIndex) -> f64 {
        let mut weights = std::mem::take(&mut self.weights);
        weights.clear();
        let linear = if self.probabilities[zone] > TINY {
            let inverse = 1.0 / (self.probabilities[zone] * self.g);
            weights.extend(
                self.incident(zone).map(|(edge, end)| self.edges.mass[edge] * self.edges.shares[end][edge] * inverse),
            );
            self.y[zone] * inverse
        } else {
            let ln_numerator = self.ln_numerator(zone);
            weights.extend(self.incident(zone).map(|(edge, end)| (self.ln_piece(edge, end) - ln_numerator).exp()));
            if self.at.rest[zone] > 0.0 { (self.utility[zone] - self.top - ln_numerator).exp() } else { 0.0 }
        };
        self.weights = weights;
        linear
    }
}

impl Kernel for Paired<'_> {
    fn solve(&mut self, utility: &[f64], _: &[f64]) {
        self.utility.copy_from_slice(utility);
        (self.top, self.g) =
            solve_edges(self.at, utility, &mut self.y, &mut self.edges, &mut self.g_by_mu, &mut self.probabilities);
    }

    fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    fn logsum(&self) -> f64 {
        self.top + self.g.ln()
    }

    fn probability_of(&self, zone: ZoneIndex) -> ScaledProbability {
        let probability = self.probabilities[zone];
        if probability > TINY {
            ScaledProbability::plain(probability)
        } else {
            ScaledProbability::from_ln(self.ln_numerator(zone) - self.g.ln())
        }
    }

    fn set_directions(&mut self, directions: &Rows, _: usize) {
        let (rows, pairs) = (directions.len(), self.at.pairs);
        self.means.clear();
        self.means.resize(rows + pairs.mu_count(), 0.0);
        dot_rows(&self.probabilities, directions.flat(), &mut self.means[..rows]);
        for (nest, by_mu) in self.g_by_mu.iter().enumerate() {
            self.means[rows + pairs.mu_of(nest)] += by_mu / self.g;
        }
        for (slopes, rest_slopes) in self.at.slopes.iter().zip(self.at.rest_slopes.iter()) {
            let of_end = |end: usize| weighted_dot(&self.edges.mass, &self.edges.shares[end], &slopes[end]);
            self.means.push((dot(&self.y, rest_slopes) + of_end(0) + of_end(1)) / self.g);
        }
    }

    fn score(&mut self, zone: ZoneIndex, directions: &Rows, out: &mut [f64]) {
        let linear = self.weigh(zone);
        let pairs = self.at.pairs;
        out.iter_mut().zip(&self.means).for_each(|(out, mean)| *out = -mean);
        let (by_row, own) = out.split_at_mut(directions.len());
        let (by_mu, by_phi) = own.split_at_mut(pairs.mu_count());
        let mut self_pull = 1.0;
        for ((edge, end), weight) in self.incident(zone).zip(&self.weights) {
            let (other_share, inverse_mu) = (self.edges.shares[1 - end][edge], 1.0 / self.mu(edge));
            // The derivative of the zone's numerator, in logarithms, for the utility at the edge's other end.
            let pull = weight * other_share * (1.0 - inverse_mu);
            self_pull -= pull;
            by_mu[pairs.mu_of(pairs.nest_of_edge[edge] as usize)] +=
                weight * (self.edges.entropy[edge] - other_share * self.lead(edge, end) * inverse_mu * inverse_mu);
            let other = pairs.ends[edge][1 - end] as usize;
            by_row.iter_mut().enumerate().for_each(|(row, out)| *out += pull * directions.at(row, other));
            for (out, slopes) in by_phi.iter_mut().zip(&self.at.slopes) {
                *out += (weight - pull) * slopes[end][edge] + pull * slopes[1 - end][edge];
            }
        }
        by_row.iter_mut().enumerate().for_each(|(row, out)| *out += self_pull * directions.at(row, zone.0));
        by_phi.iter_mut().enumerate().for_each(|(phi, out)| *out += linear * self.at.rest_slopes.at(phi, zone.0));
    }

    fn all_scores(&mut self, directions: &Rows, utility_rows: usize, out: &mut Rows) {
        self.set_directions(directions, utility_rows);
        // First the derivatives of each zone's numerator `P G`, but for the part that is the direction itself.
        out.iter_mut().for_each(|row| row.fill(0.0));
        self.add_couplings(directions, out);
        if out.len() > directions.len() {
            self.add_own_slopes(directions.len(), out);
        }
        let inverse_g = 1.0 / self.g;
        for (row, (out, mean)) in out.iter_mut().zip(&self.means).enumerate() {
            out.iter_mut()
                .zip(&self.probabilities)
                .for_each(|(out, probability)| *out = *out * inverse_g / probability - mean);
            if row < directions.len() {
                add_scaled(out, 1.0, &directions[row]);
            }
        }
        clear_impossible(out, &self.probabilities);
    }

    fn own_slope(&mut self, zone: ZoneIndex) -> f64 {
        self.weigh(zone);
        let ceded: f64 = self
            .incident(zone)
            .zip(&self.weights)
            .map(|((edge, end), weight)| weight * self.edges.shares[1 - end][edge] * (1.0 / self.mu(edge) - 1.0))
            .sum();
        1.0 + ceded - self.probabilities[zone]
    }
}
