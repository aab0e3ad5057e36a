//! Nests that overlap, or that lie within other nests.
//!
//! A zone in `m` nests gives each `1/m` of itself. A nest's value is `μ ln Σ exp(value / μ)` over its zones and its inner nests.
//! An inner nest's parameter is the ratio of its μ to its parent's, so that the usual bound keeps it below that.

use std::ops::Range;
use std::sync::Arc;

use super::kernel::{CorrelatedPair, Kernel, KernelMaker, ScaledProbability, Structure, TINY};
use super::nested::Nests;
use super::nesting::Nesting;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::rows::Rows;
use crate::math::vector::{LN_ZERO, Normaliser, add_scaled, dot, ln_sum_exp, padded, softmax};
use crate::messages::IdleNest;
use crate::model::parameters::{Parameter, ParameterId};

pub struct NetworkNest {
    pub name: String,
    /// Without those of its inner nests.
    pub zones: Vec<ZoneIndex>,
    /// It comes later in the list, and has no parent itself.
    pub parent: Option<usize>,
    /// Nests may share one.
    pub mu: ParameterId,
}

pub struct Network {
    /// The last is the root.
    nodes: Vec<Node>,
    parameters: Vec<ParameterId>,
    /// For each zone, the nests that hold it, each with its seat there.
    seats: Vec<Vec<(usize, usize)>>,
}

struct Node {
    name: String,
    zones: Vec<ZoneIndex>,
    /// `ln(1/m)` for each of `zones`.
    ln_allocations: Vec<f64>,
    children: Vec<usize>,
    /// The seats of its zones, and then of its children, padded.
    span: Range<usize>,
    /// With its seat there.
    parent: Option<(usize, usize)>,
    /// The positions of the parameters whose product is its μ: its own first.
    factors: Vec<usize>,
}

impl Network {
    pub fn new(zones: usize, nests: Vec<NetworkNest>) -> Self {
        let parameters: indexmap::IndexSet<ParameterId> = nests.iter().map(|nest| nest.mu.clone()).collect();
        let (root, mut memberships) = (nests.len(), vec![0.0_f64; zones]);
        nests.iter().flat_map(|nest| &nest.zones).for_each(|zone| memberships[*zone] += 1.0);
        let (mut nodes, mut seats) = (Vec::<Node>::new(), vec![Vec::new(); zones]);
        for index in 0..=root {
            let nest = nests.get(index);
            let outside = || ZoneIndex::all(zones).filter(|zone| memberships[*zone] == 0.0).collect();
            let zones: Vec<ZoneIndex> = nest.map_or_else(outside, |nest| nest.zones.clone());
            let children: Vec<usize> =
                (0..index).filter(|child| nests[*child].parent.unwrap_or(root) == index).collect();
            let start = nodes.last().map_or(0, |node| node.span.end);
            (start..).zip(&zones).for_each(|(seat, zone)| seats[*zone].push((index, seat)));
            (start + zones.len()..).zip(&children).for_each(|(seat, child)| nodes[*child].parent = Some((index, seat)));
            let lineage = nest.into_iter().chain(nest.and_then(|nest| nests.get(nest.parent?)));
            nodes.push(Node {
                name: nest.map(|nest| nest.name.clone()).unwrap_or_default(),
                ln_allocations: zones.iter().map(|zone| -memberships[*zone].max(1.0).ln()).collect(),
                span: start..start + padded(zones.len() + children.len()),
                parent: None,
                factors: lineage.filter_map(|nest| parameters.get_index_of(&nest.mu)).collect(),
                zones,
                children,
            });
        }
        Self { nodes, parameters: parameters.into_iter().collect(), seats }
    }

    fn mus(&self, values: &[f64]) -> Vec<f64> {
        self.nodes.iter().map(|node| node.factors.iter().map(|factor| values[*factor]).product()).collect()
    }

    /// With those of its inner nests.
    fn zone_count(&self, node: usize) -> usize {
        let Node { zones, children, .. } = &self.nodes[node];
        zones.len() + children.iter().map(|child| self.zone_count(*child)).sum::<usize>()
    }

    fn why_node_is_idle(&self, index: usize) -> Option<IdleNest> {
        let node = &self.nodes[index];
        let parts = node.zones.len() + node.children.iter().filter(|child| self.zone_count(**child) > 0).count();
        let is_everything = self.zone_count(index) == self.zone_count(self.nodes.len() - 1);
        match (self.zone_count(index), parts) {
            (0, _) => Some(IdleNest::Empty),
            (1, _) => Some(IdleNest::OneZone),
            (_, 1) => Some(IdleNest::OneInnerNest),
            _ => is_everything.then_some(IdleNest::EveryZone),
        }
    }

    /// A nest, and those that it lies in.
    fn lineage(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |node| Some(self.nodes[*node].parent?.0))
    }
}

impl Structure for Network {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.iter().map(|id| Parameter::fraction(id.clone(), 0.5)).collect()
    }

    fn at<'a>(&'a self, values: &'a [f64]) -> Box<dyn KernelMaker + 'a> {
        Box::new(NetworkAt { network: self, values })
    }

    fn nesting(&self) -> Option<&Nesting> {
        None
    }

    fn with_nesting(&self, nesting: Nesting) -> Arc<dyn Structure> {
        Arc::new(Nests::new(nesting))
    }

    fn why_idle(&self, nest: NestIndex) -> Option<IdleNest> {
        self.why_node_is_idle(nest.0)
    }

    fn idle_parameters(&self) -> Vec<(usize, (String, IdleNest))> {
        let of_parameter = |parameter: usize| {
            let owners = (0..self.nodes.len()).filter(|node| self.nodes[*node].factors.first() == Some(&parameter));
            let reasons = owners.map(|node| Some((self.nodes[node].name.clone(), self.why_node_is_idle(node)?)));
            Some((parameter, reasons.collect::<Option<Vec<_>>>()?.pop()?))
        };
        (0..self.parameters.len()).filter_map(of_parameter).collect()
    }

    fn lowest_mus(&self, values: &[f64]) -> Option<Vec<f64>> {
        let mus = self.mus(values);
        Some(self.seats.iter().map(|seats| seats.iter().map(|(node, _)| mus[*node]).fold(1.0, f64::min)).collect())
    }

    fn correlated_pairs(&self, values: &[f64], wanted: &dyn Fn(ZoneIndex, ZoneIndex) -> bool) -> Vec<CorrelatedPair> {
        let (mus, count) = (self.mus(values), self.seats.len());
        let pair = |zones: [ZoneIndex; 2]| {
            let [ours, theirs] = zones.map(|zone| &self.seats[zone]);
            let is_shared =
                |node: &usize| theirs.iter().any(|(other, _)| self.lineage(*other).any(|above| above == *node));
            let shared = ours.iter().filter_map(|(node, _)| self.lineage(*node).find(is_shared));
            let mus: Vec<f64> = shared.map(|node| mus[node]).filter(|mu| *mu < 1.0).collect();
            (!mus.is_empty()).then(|| CorrelatedPair {
                zones,
                alphas: [ours, theirs].map(|seats| 1.0 / seats.len() as f64),
                mus,
            })
        };
        let all = ZoneIndex::all(count).flat_map(|b| ZoneIndex::all(b.0).map(move |a| [a, b]));
        all.filter(|[a, b]| wanted(*a, *b)).filter_map(pair).collect()
    }

    fn extra_work(&self) -> usize {
        self.nodes.last().map_or(0, |root| root.span.end)
    }
}

struct NetworkAt<'a> {
    network: &'a Network,
    values: &'a [f64],
}

impl KernelMaker for NetworkAt<'_> {
    fn kernel(&self, zones: usize) -> Box<dyn Kernel + '_> {
        let (network, seats) = (self.network, self.network.extra_work());
        let state = |(node, mu): (&Node, f64)| {
            let mut mu_slopes = vec![0.0; self.values.len()];
            node.factors.iter().for_each(|factor| mu_slopes[*factor] += mu / self.values[*factor]);
            State { mu, mu_slopes, ..State::default() }
        };
        Box::new(Networked {
            network,
            states: network.nodes.iter().zip(network.mus(self.values)).map(state).collect(),
            values: vec![LN_ZERO; seats],
            within: vec![0.0; seats],
            probabilities: vec![0.0; padded(zones)],
        })
    }
}

struct Networked<'a> {
    network: &'a Network,
    states: Vec<State>,
    /// For each seat, its value and its share of its nest.
    values: Vec<f64>,
    within: Vec<f64>,
    probabilities: Vec<f64>,
}

#[derive(Default)]
struct State {
    mu: f64,
    /// For each of the kernel's parameters.
    mu_slopes: Vec<f64>,
    normaliser: Normaliser,
    ln_sum: f64,
    value: f64,
    ln_share: f64,
    /// The derivatives of `value` and of `ln_share`: along each direction, and then for each parameter.
    value_slopes: Vec<f64>,
    share_slopes: Vec<f64>,
}

impl Networked<'_> {
    fn ln_within(&self, (node, seat): (usize, usize)) -> f64 {
        let state = &self.states[node];
        (self.values[seat] - state.normaliser.top) / state.mu - state.ln_sum
    }

    /// Each of a zone's seats, with the part of the zone's probability that comes through it.
    fn routes(&self, zone: ZoneIndex) -> impl Iterator<Item = ((usize, usize), f64)> {
        let (seats, ln_probability) = (&self.network.seats[zone], self.ln_probability(zone));
        seats
            .iter()
            .map(move |seat| (*seat, (self.states[seat.0].ln_share + self.ln_within(*seat) - ln_probability).exp()))
    }

    fn ln_probability(&self, zone: ZoneIndex) -> f64 {
        ln_sum_exp(self.network.seats[zone].iter().map(|seat| self.states[seat.0].ln_share + self.ln_within(*seat)))
    }

    /// Adds `weight` times the derivatives of the logarithm of a seat's probability, given those of its own value.
    fn add_seat_slopes(&self, seat: (usize, usize), own: impl Fn(usize) -> f64, weight: f64, out: &mut [f64]) {
        let state = &self.states[seat.0];
        for (row, out) in out.iter_mut().enumerate() {
            *out += weight * (state.share_slopes[row] + (own(row) - state.value_slopes[row]) / state.mu);
        }
        let first_parameter = out.len() - state.mu_slopes.len();
        add_scaled(&mut out[first_parameter..], -weight * self.ln_within(seat) / state.mu, &state.mu_slopes);
    }

    fn is_open(&self, node: usize) -> bool {
        self.states[node].normaliser.top > LN_ZERO / 2.0
    }
}

impl Kernel for Networked<'_> {
    fn solve(&mut self, utility: &[f64], _: &[f64]) {
        let nodes = &self.network.nodes;
        for (node, state) in nodes.iter().zip(&mut self.states) {
            let values = &mut self.values[node.span.clone()];
            for ((value, zone), ln_allocation) in values.iter_mut().zip(&node.zones).zip(&node.ln_allocations) {
                *value = utility[*zone] + ln_allocation;
            }
            state.normaliser = softmax(values, 1.0 / state.mu, &mut self.within[node.span.clone()]);
            state.ln_sum = state.normaliser.sum.max(1.0).ln();
            state.value = state.normaliser.top + state.mu * state.ln_sum;
            node.parent.into_iter().for_each(|(_, seat)| self.values[seat] = state.value);
        }
        self.probabilities.fill(0.0);
        for (index, node) in nodes.iter().enumerate().rev() {
            self.states[index].ln_share =
                node.parent.map_or(0.0, |seat| self.states[seat.0].ln_share + self.ln_within(seat));
            let share = self.states[index].ln_share.exp();
            for (zone, within) in node.zones.iter().zip(&self.within[node.span.clone()]) {
                self.probabilities[*zone] += share * within;
            }
        }
    }

    fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    fn logsum(&self) -> f64 {
        self.states.last().map_or(LN_ZERO, |root| root.value)
    }

    fn probability_of(&self, zone: ZoneIndex) -> ScaledProbability {
        match self.probabilities[zone] {
            probability if probability > TINY => ScaledProbability::plain(probability),
            _ => ScaledProbability::from_ln(self.ln_probability(zone)),
        }
    }

    fn set_directions(&mut self, directions: &Rows, _: usize) {
        let (nodes, rows) = (&self.network.nodes, directions.len());
        let width = rows + self.network.parameters.len();
        for (index, node) in nodes.iter().enumerate() {
            let (mut slopes, within) =
                (std::mem::take(&mut self.states[index].value_slopes), &self.within[node.span.clone()]);
            slopes.clear();
            slopes.extend(
                directions
                    .iter()
                    .map(|row| node.zones.iter().zip(within).map(|(zone, share)| share * row[*zone]).sum::<f64>()),
            );
            slopes.resize(width, 0.0);
            for (child, share) in node.children.iter().zip(&within[node.zones.len()..]) {
                add_scaled(&mut slopes, *share, &self.states[*child].value_slopes);
            }
            if self.is_open(index) {
                let state = &self.states[index];
                let entropy =
                    state.ln_sum - (dot(within, &self.values[node.span.clone()]) - state.normaliser.top) / state.mu;
                add_scaled(&mut slopes[rows..], entropy, &state.mu_slopes);
            }
            self.states[index].value_slopes = slopes;
        }
        for (index, node) in nodes.iter().enumerate().rev() {
            let mut slopes = std::mem::take(&mut self.states[index].share_slopes);
            slopes.clear();
            slopes.resize(width, 0.0);
            if let Some(seat) = node.parent.filter(|_| self.is_open(index)) {
                self.add_seat_slopes(seat, |row| self.states[index].value_slopes[row], 1.0, &mut slopes);
            }
            self.states[index].share_slopes = slopes;
        }
    }

    fn score(&mut self, zone: ZoneIndex, directions: &Rows, out: &mut [f64]) {
        let own = |row: usize| if row < directions.len() { directions.at(row, zone.0) } else { 0.0 };
        out.fill(0.0);
        self.routes(zone).for_each(|(seat, weight)| self.add_seat_slopes(seat, own, weight, out));
    }

    fn all_scores(&mut self, directions: &Rows, utility_rows: usize, out: &mut Rows) {
        self.set_directions(directions, utility_rows);
        let mut score = vec![0.0; directions.len() + self.network.parameters.len()];
        for zone in ZoneIndex::all(self.network.seats.len()) {
            if self.probabilities[zone] > TINY {
                self.score(zone, directions, &mut score)
            } else {
                score.fill(0.0)
            }
            out.iter_mut().zip(&score).for_each(|(row, score)| row[zone] = *score);
        }
    }

    fn own_slope(&mut self, zone: ZoneIndex) -> f64 {
        // A zone has one seat under each outermost nest, so along one route its share of a nest is that route's.
        let along = |mut seat: (usize, usize)| {
            let (mut share, mut slope) = (1.0, 0.0);
            while let Some(above) = self.network.nodes[seat.0].parent {
                slope += share * (1.0 - self.within[seat.1]) / self.states[seat.0].mu;
                (share, seat) = (share * self.within[seat.1], above);
            }
            slope + share
        };
        self.routes(zone).map(|(seat, weight)| weight * along(seat)).sum::<f64>() - self.probabilities[zone]
    }
}
