//! What moving one zone to another nest does to the log-likelihood, with the parameters held still.
//!
//! A move touches only the zone's own edges, or its two nests, so it costs a few passes over the groups and not a pass
//! over every zone. The values guide a search; a refit has the last word.

use std::collections::BTreeMap;

use super::zone_totals::ZoneTotals;
use super::{Affinity, Model, Sample};
use crate::error::Result;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::rows::Rows;
use crate::math::vector::{LN_ZERO, exp, fused, largest, ln_1p_and_inverse, vectorised};
use crate::progress::Progress;

/// Groups times zones held at once. A larger sample is thinned.
const MOST_CELLS: usize = 12_000_000;
/// Keeps `y^(1/μ)` from underflowing.
const LOWEST_MU: f64 = 0.05;

pub struct Moves<'a> {
    pub nest_of: Vec<Option<NestIndex>>,
    mus: Vec<f64>,
    /// For each zone, its utility in each group, below that group's highest.
    utility: Rows,
    /// For each zone, the groups that chose it and with what weight.
    chosen: Vec<Vec<(usize, f64)>>,
    weights: Vec<f64>,
    /// For each group.
    g: Vec<f64>,
    state: State<'a>,
    /// In a model with constants.
    totals: Option<ZoneTotals>,
}

enum State<'a> {
    /// `numerators` are `P G`, for each entry of `chosen`.
    Paired { affinity: &'a Affinity, ln_alpha: Vec<f64>, partners: Vec<Vec<ZoneIndex>>, numerators: Vec<Vec<f64>> },
    /// For each nest and group, `Σ y^(1/μ)` and the weight of the choices in it.
    Nested { sums: Vec<Vec<f64>>, counts: Vec<Vec<f64>> },
}

/// The effect of a move.
pub struct Move {
    pub gain: f64,
    zone: ZoneIndex,
    to: Option<NestIndex>,
    g_change: Vec<f64>,
    /// New numerators by zone, or new sums by nest.
    updates: Vec<(usize, Vec<f64>)>,
    /// In the expected totals of zones, where constants would restore those.
    total_changes: Vec<(ZoneIndex, f64)>,
}

impl Move {
    fn change_total(&mut self, zone: ZoneIndex, by: f64) {
        match self.total_changes.iter_mut().find(|(listed, _)| *listed == zone) {
            Some((_, change)) => *change += by,
            None => self.total_changes.push((zone, by)),
        }
    }
}

vectorised! {
    /// Adds `sign` times what each end gains when its pair turns from linear to nested, in every group.
    fn add_excess<FMA>(utility: [&[f64]; 2], ln_alpha: [f64; 2], mu: f64, sign: f64, first: &mut [f64], second: &mut [f64]) {
        for (((a, b), first), second) in utility[0].iter().zip(utility[1]).zip(first).zip(second) {
            let (a, b) = (a + ln_alpha[0], b + ln_alpha[1]);
            let odds = exp::<FMA>(-(a - b).abs() * (1.0 / mu));
            let (ln_sum, larger) = ln_1p_and_inverse::<FMA>(odds);
            let mass = exp::<FMA>(fused::<FMA>(mu, ln_sum, if a > b { a } else { b })) * larger;
            *first += sign * (if a > b { mass } else { mass * odds } - exp::<FMA>(a));
            *second += sign * (if a > b { mass * odds } else { mass } - exp::<FMA>(b));
        }
    }
}

impl<'a> Moves<'a> {
    /// Starts with every zone in the root. `mus` has a value for each nest that may be used.
    pub fn new(
        model: &'a Model,
        constants: Option<&[f64]>,
        sample: &Sample,
        values: &[f64],
        mus: Vec<f64>,
        progress: &Progress,
    ) -> Result<Self> {
        let thinned = sample.thinned(MOST_CELLS / model.zones);
        let (groups, expansion) = (thinned.groups.len(), sample.observations / thinned.observations);
        let (mut utility, mut chosen, mut g) =
            (Rows::zeros(model.zones, groups), vec![Vec::new(); model.zones], vec![0.0; groups]);
        let with_constants = constants.map(|constants| model.with_added_constants(constants));
        let setting = with_constants.as_ref().unwrap_or(model).at(values);
        let mut evaluator = setting.evaluator();
        for (index, group) in thinned.groups.iter().enumerate() {
            progress.check()?;
            evaluator.load(group.row);
            evaluator.solve(0);
            let top = largest(evaluator.utility());
            for (row, value) in utility.iter_mut().zip(evaluator.utility()) {
                row[index] = value - top;
                g[index] += exp::<false>(value - top);
            }
            thinned
                .choices(group)
                .iter()
                .for_each(|choice| chosen[choice.zone].push((index, expansion * choice.weight)));
        }
        let state = match model.structure.allocations(model.kernel_values(values)) {
            Some((affinity, ln_alpha)) => {
                let mut partners = vec![Vec::new(); model.zones];
                for ([a, b], _) in affinity.pairs() {
                    partners[a].push(b);
                    partners[b].push(a);
                }
                let numerators = chosen
                    .iter()
                    .zip(utility.iter())
                    .map(|(groups, row)| groups.iter().map(|(group, _)| row[*group].exp()).collect());

                State::Paired { affinity, ln_alpha, partners, numerators: numerators.collect() }
            }
            None => {
                State::Nested { sums: vec![vec![0.0; groups]; mus.len()], counts: vec![vec![0.0; groups]; mus.len()] }
            }
        };
        let weights = thinned.groups.iter().map(|group| expansion * group.weight).collect();
        let mus = mus.into_iter().map(|mu| mu.max(LOWEST_MU)).collect();
        Ok(Self { nest_of: vec![None; model.zones], mus, utility, chosen, weights, g, state, totals: None })
    }

    /// From here on, a move is neither credited nor charged for what it does to the zones' totals.
    pub fn let_constants_follow(&mut self) {
        self.totals = Some(ZoneTotals::new(
            self.chosen.iter().map(|groups| groups.iter().map(|(_, weight)| weight).sum()).collect(),
        ));
    }

    /// The choosers that an amount of `P G` in each group stands for.
    fn expected(&self, amounts: impl Iterator<Item = f64>) -> f64 {
        amounts.zip(self.weights.iter().zip(&self.g)).map(|(amount, (weight, g))| weight * amount / g).sum()
    }

    pub fn consider(&self, zone: ZoneIndex, to: Option<NestIndex>) -> Move {
        let mut planned = Move {
            gain: 0.0,
            zone,
            to,
            g_change: vec![0.0; self.g.len()],
            updates: Vec::new(),
            total_changes: Vec::new(),
        };
        if to == self.nest_of[zone] {
            return planned;
        }
        for (nest, sign) in [(self.nest_of[zone], -1.0), (to, 1.0)] {
            if let State::Nested { sums, counts } = &self.state {
                self.change_nest(
                    &mut planned,
                    nest.map(|nest| (nest, sums[nest].as_slice(), counts[nest].as_slice())),
                    sign,
                );
            }
        }
        self.change_edges(&mut planned);
        planned.gain -= match &self.totals {
            Some(totals) => totals.cost_of_undoing(&planned.total_changes),
            None => {
                let ln_ratios =
                    planned.g_change.iter().zip(&self.g).map(|(change, g)| (1.0 + change / g).max(1e-12).ln());
                ln_ratios.zip(&self.weights).map(|(ln_ratio, weight)| ln_ratio * weight).sum::<f64>()
            }
        };
        planned
    }

    fn change_edges(&self, planned: &mut Move) {
        let State::Paired { affinity, ln_alpha, partners, numerators } = &self.state else { return };
        let (zone, zeros) = (planned.zone, || vec![0.0; self.g.len()]);
        let (mut changes, mut own) = (BTreeMap::new(), zeros());
        for &other in &partners[zone] {
            let Some(nest) = self.nest_of[other].filter(|nest| [planned.to, self.nest_of[zone]].contains(&Some(*nest)))
            else {
                continue;
            };
            let sign = if planned.to == Some(nest) { 1.0 } else { -1.0 };
            let alphas = [(zone, other), (other, zone)]
                .map(|(from, to)| affinity.link(from, to).map_or(LN_ZERO, |link| ln_alpha[link]));
            add_excess(
                [&self.utility[zone.0], &self.utility[other.0]],
                alphas,
                self.mus[nest],
                sign,
                &mut own,
                changes.entry(other).or_insert_with(zeros),
            );
        }
        for (changed, change) in changes.into_iter().chain([(zone, own)]) {
            planned.g_change.iter_mut().zip(&change).for_each(|(total, part)| *total += part);
            let moved = self.chosen[changed].iter().zip(&numerators[changed]).map(|((group, weight), old)| {
                let new = (old + change[*group]).max(1e-12 * old).max(f64::MIN_POSITIVE);
                planned.gain += weight * (new / old.max(f64::MIN_POSITIVE)).ln();
                new
            });
            let moved = moved.collect();
            planned.updates.push((changed.0, moved));
            if self.totals.is_some() {
                planned.change_total(changed, self.expected(change.into_iter()));
            }
        }
    }

    /// The zone joins (`sign` 1) or leaves (−1) a nest, or the root.
    fn change_nest(&self, planned: &mut Move, nest: Option<(NestIndex, &[f64], &[f64])>, sign: f64) {
        let (zone, utility) = (planned.zone, &self.utility[planned.zone.0]);
        let mu = nest.map_or(1.0, |(nest, ..)| self.mus[nest]);
        planned.gain +=
            sign * self.chosen[zone].iter().map(|(group, weight)| weight * utility[*group] / mu).sum::<f64>();
        let Some((nest, sums, counts)) = nest else {
            planned.g_change.iter_mut().zip(utility).for_each(|(change, value)| *change += sign * value.exp());
            if self.totals.is_some() {
                planned.change_total(zone, sign * self.expected(utility.iter().map(|value| value.exp())));
            }
            return;
        };
        let others =
            || ZoneIndex::all(self.nest_of.len()).filter(|other| *other != zone && self.nest_of[*other] == Some(nest));
        let ln = |sum: f64| sum.max(f64::MIN_POSITIVE).ln();
        let mut updated = Vec::with_capacity(sums.len());
        for (group, (old, count)) in sums.iter().zip(counts).enumerate() {
            let mut new = old + sign * (utility[group] / mu).exp();
            if new < 1e-6 * old {
                // Taking away the leading zone leaves only rounding, so the rest are summed afresh.
                new = others().map(|other| (self.utility.at(other.0, group) / mu).exp()).sum();
            }
            let (ln_old, ln_new) = (ln(*old), ln(new));
            planned.g_change[group] += (mu * ln_new).exp() - (mu * ln_old).exp();
            planned.gain += count * (mu - 1.0) * (ln_new - ln_old);
            updated.push(new);
        }
        planned.gain += sign
            * (mu - 1.0)
            * self.chosen[zone].iter().map(|(group, weight)| weight * ln(updated[*group])).sum::<f64>();
        if let Some(totals) = &self.totals {
            let with_zone = if sign > 0.0 { &updated } else { sums };
            let own = sign
                * self.expected(
                    utility
                        .iter()
                        .zip(with_zone)
                        .map(|(value, sum)| (value / mu + (mu - 1.0) * ln(*sum)).exp().min(value.exp())),
                );
            let rest = self
                .expected(updated.iter().zip(sums).map(|(new, old)| new.max(0.0).powf(mu) - old.max(0.0).powf(mu)))
                - own;
            let others_total = others().map(|other| totals.observed(other)).sum::<f64>().max(f64::MIN_POSITIVE);
            planned.total_changes.extend(others().map(|other| (other, rest * totals.observed(other) / others_total)));
            planned.change_total(zone, own);
        }
        planned.updates.push((nest.0, updated));
    }

    pub fn make(&mut self, planned: Move) {
        match &mut self.totals {
            Some(totals) => totals.shift(&planned.total_changes),
            None => self.g.iter_mut().zip(&planned.g_change).for_each(|(g, change)| *g = (*g + change).max(1e-12 * *g)),
        }
        for (index, values) in planned.updates {
            match &mut self.state {
                State::Paired { numerators, .. } => numerators[index] = values,
                State::Nested { sums, counts } => {
                    sums[index] = values;
                    let sign = if planned.to == Some(NestIndex(index)) { 1.0 } else { -1.0 };
                    self.chosen[planned.zone].iter().for_each(|(group, weight)| counts[index][*group] += sign * weight);
                }
            }
        }
        self.nest_of[planned.zone] = planned.to;
    }

    /// Makes a move, and returns its gain.
    pub fn put(&mut self, zone: ZoneIndex, to: Option<NestIndex>) -> f64 {
        let planned = self.consider(zone, to);
        let gain = planned.gain;
        self.make(planned);
        gain
    }

    /// The gain of taking two zones into an empty nest.
    pub fn pairing_gain(&mut self, a: ZoneIndex, b: ZoneIndex, empty_nest: NestIndex) -> f64 {
        let home = self.nest_of[a];
        let gain = self.put(a, Some(empty_nest)) + self.consider(b, Some(empty_nest)).gain;
        self.put(a, home);
        gain
    }
}
