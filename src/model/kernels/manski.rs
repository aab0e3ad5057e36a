//! Manski's two-stage model, exactly: each zone is considered with probability `φ`, and the choice among those is an MNL.
//!
//! The sum over all sets is one integral, `P_i ∝ φ_i y_i ∫ exp(−t y_i) Π_{j≠i} F_j dt` with `F_j = 1 − φ_j + φ_j exp(−t y_j)`,
//! which the trapezoid rule in `ln t` settles to about 1e-9.

use std::f64::consts::EULER_GAMMA;

use super::kernel::{Kernel, ScaledProbability};
use crate::index::ZoneIndex;
use crate::math::rows::Rows;
use crate::math::vector::{
    LANES, LN_ZERO, add_scaled, dot, dot_rows, exp, finished, fused, lanes, ln_sum_exp, padded, sum, vectorised,
};

const STEP: f64 = 0.4;
/// Below this, with `Σ y = 1`, the integrand is proportional to `t`, and its tail is summed as a geometric series.
const FIRST_LN_T: f64 = -12.0;
/// The integrand of a zone has died out by `t y = 35`.
const LN_LAST_RATE: f64 = 3.56;
const MOST_NODES: usize = 10_000;
/// `t y` is carried from node to node by multiplication, and worked out anew this often, before it can overflow.
const NODES_PER_ANCHOR: usize = 256;

#[derive(Clone, Default)]
struct Node {
    ln_t: f64,
    /// The rule's weight, times `Π F`, over the chance of a set that is not empty.
    weight: f64,
    /// `−∂ ln F / ∂V` for each zone. Times the weight, it is the zone's integrand.
    by_utility: Vec<f64>,
    /// `∂ ln F / ∂ ln φ` for each zone.
    by_consideration: Vec<f64>,
    /// The derivative of `ln Π F` along each direction.
    slopes: Vec<f64>,
}

#[derive(Default)]
pub struct Manski {
    /// `ln Σ y` over all zones.
    ln_total: f64,
    /// Normalised so that `Σ y = 1`.
    utility: Vec<f64>,
    considered: Vec<f64>,
    ignored: Vec<f64>,
    rates: Vec<f64>,
    /// Each `F` at the last node.
    factors: Vec<f64>,
    /// Kept between choosers for their memory; `node_count` are in use.
    nodes: Vec<Node>,
    node_count: usize,
    probabilities: Vec<f64>,
    /// The derivative of the logarithm of the chance that the set is not empty, for each zone's `ln φ`.
    filling: Vec<f64>,
    filling_slopes: Vec<f64>,
    utility_rows: usize,
}

vectorised! {
    /// Fills one node from the rates `t y`, moves those on to the next node, and returns `Π F`.
    fn fill_node<FMA>(rates: &mut [f64], factors: &mut [f64], considered: &[f64], ignored: &[f64], by_utility: &mut [f64], by_consideration: &mut [f64]) -> f64 {
        let (length, growth) = (rates.len(), STEP.exp());
        let (considered, ignored, factors) = (&considered[..length], &ignored[..length], &mut factors[..length]);
        let (by_utility, by_consideration) = (&mut by_utility[..length], &mut by_consideration[..length]);
        for zone in 0..length {
            let survival = exp::<FMA>(-rates[zone]);
            factors[zone] = fused::<FMA>(considered[zone], survival, ignored[zone]);
            let ratio = considered[zone] / (factors[zone] + 1e-100);
            by_utility[zone] = rates[zone] * survival * ratio;
            by_consideration[zone] = (survival - 1.0) * ratio;
            rates[zone] *= growth;
        }
        let mut product = [1.0; LANES];
        for block in lanes(factors) {
            for lane in 0..LANES {
                product[lane] *= block[lane];
            }
        }
        finished(product).iter().product()
    }
}

impl Manski {
    pub fn new(zones: usize) -> Self {
        let zeros = || vec![0.0; padded(zones)];
        Self {
            utility: zeros(),
            considered: zeros(),
            ignored: zeros(),
            rates: zeros(),
            factors: zeros(),
            probabilities: zeros(),
            filling: zeros(),
            ..Self::default()
        }
    }

    /// Each node with its share of the zone's probability, and the zone's `t y` there.
    fn shares(&self, zone: ZoneIndex) -> impl Iterator<Item = (&Node, f64, f64)> {
        let weighed = self.nodes[..self.node_count].iter().map(move |node| (node, node.weight * node.by_utility[zone]));
        weighed
            .filter(|(_, part)| *part > 0.0)
            .map(move |(node, part)| (node, part / self.probabilities[zone], (node.ln_t + self.utility[zone]).exp()))
    }
}

impl Kernel for Manski {
    fn solve(&mut self, utility: &[f64], ln_considered: &[f64]) {
        let logsum = ln_sum_exp(utility.iter().copied());
        self.ln_total = logsum;
        let (mut lowest, mut ln_empty) = (0.0_f64, 0.0);
        for (zone, value) in utility.iter().enumerate() {
            let is_available = *value > LN_ZERO / 2.0;
            self.utility[zone] = value - logsum;
            (self.considered[zone], self.ignored[zone]) =
                if is_available { (ln_considered[zone].exp(), -ln_considered[zone].exp_m1()) } else { (0.0, 1.0) };
            lowest = if is_available { lowest.min(value - logsum) } else { lowest };
            ln_empty += (-self.considered[zone]).ln_1p();
        }
        let not_empty = -ln_empty.exp_m1();
        for ((filling, considered), ignored) in self.filling.iter_mut().zip(&self.considered).zip(&self.ignored) {
            *filling = if *ignored > 0.0 { ln_empty.exp() / not_empty * considered / ignored } else { 0.0 };
        }

        let last_ln_t = LN_LAST_RATE - lowest;
        self.probabilities.fill(0.0);
        self.node_count = 0;
        for index in 0..MOST_NODES {
            let ln_t = FIRST_LN_T + STEP * index as f64;
            if index % NODES_PER_ANCHOR == 0 {
                self.rates
                    .iter_mut()
                    .zip(&self.utility)
                    .for_each(|(rate, value)| *rate = (ln_t + value).min(100.0).exp());
            }
            if index == self.nodes.len() {
                self.nodes.push(Node {
                    by_utility: self.rates.clone(),
                    by_consideration: self.rates.clone(),
                    ..Node::default()
                });
            }
            let node = &mut self.nodes[index];
            let product = fill_node(
                &mut self.rates,
                &mut self.factors,
                &self.considered,
                &self.ignored,
                &mut node.by_utility,
                &mut node.by_consideration,
            );
            let tail = if index == 0 { 1.0 / (1.0 - (-STEP).exp()) } else { 1.0 };
            (node.ln_t, node.weight) = (ln_t, STEP * tail * product / not_empty);
            add_scaled(&mut self.probabilities, node.weight, &node.by_utility);
            self.node_count += 1;
            // `Π F` only falls, so no later node can add more than `t Π F` of a zone's probability.
            if ln_t > last_ln_t || product.ln() + last_ln_t < -28.0 {
                break;
            }
        }
    }

    fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    /// The mean of `ln Σ y` over the sets. Within a set `t` is exponential, and `E ln t = −γ − ln Σ y`.
    fn logsum(&self) -> f64 {
        // The first node stands for the whole geometric tail below it.
        let tail_depth = STEP / STEP.exp_m1();
        let part = |(index, node): (usize, &Node)| {
            let ln_t = if index == 0 { node.ln_t - tail_depth } else { node.ln_t };
            ln_t * node.weight * sum(&node.by_utility)
        };
        self.ln_total - EULER_GAMMA - self.nodes[..self.node_count].iter().enumerate().map(part).sum::<f64>()
    }

    fn probability_of(&self, zone: ZoneIndex) -> ScaledProbability {
        ScaledProbability::plain(self.probabilities[zone])
    }

    fn set_directions(&mut self, directions: &Rows, utility_rows: usize) {
        self.utility_rows = utility_rows;
        let (of_utility, of_consideration) = directions.flat().split_at(utility_rows * self.utility.len());
        for node in &mut self.nodes[..self.node_count] {
            node.slopes.resize(directions.len(), 0.0);
            let (utility_slopes, consideration_slopes) = node.slopes.split_at_mut(utility_rows);
            dot_rows(&node.by_utility, of_utility, utility_slopes);
            utility_slopes.iter_mut().for_each(|slope| *slope = -*slope);
            dot_rows(&node.by_consideration, of_consideration, consideration_slopes);
        }
        self.filling_slopes.clear();
        self.filling_slopes.extend(
            directions
                .iter()
                .enumerate()
                .map(|(row, values)| if row < utility_rows { 0.0 } else { dot(&self.filling, values) }),
        );
    }

    fn score(&mut self, zone: ZoneIndex, directions: &Rows, out: &mut [f64]) {
        out.fill(0.0);
        // The zone's own factor is not in its product, so it is taken out of each node's slopes again.
        let (mut own_utility, mut own_consideration) = (1.0, 1.0);
        for (node, share, rate) in self.shares(zone) {
            own_utility += share * (node.by_utility[zone] - rate);
            own_consideration -= share * node.by_consideration[zone];
            out.iter_mut().zip(&node.slopes).for_each(|(out, slope)| *out += share * slope);
        }
        for (row, out) in out.iter_mut().enumerate() {
            let own = if row < self.utility_rows { own_utility } else { own_consideration };
            *out += own * directions.at(row, zone.0) - self.filling_slopes[row];
        }
    }

    fn own_slope(&mut self, zone: ZoneIndex) -> f64 {
        1.0 - self.shares(zone).map(|(_, share, rate)| share * rate).sum::<f64>()
    }

    fn own_consideration_slope(&mut self, zone: ZoneIndex) -> f64 {
        1.0 - self.filling[zone]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn enumerated(utility: &[f64], considered: &[f64]) -> (Vec<f64>, f64) {
        let zones = utility.len();
        let (mut probabilities, mut mean_logsum) = (vec![0.0; zones], 0.0);
        for set in 1..1_usize << zones {
            let members = (0..zones).filter(|zone| set >> zone & 1 == 1);
            let probability: f64 = (0..zones)
                .map(|zone| if set >> zone & 1 == 1 { considered[zone] } else { 1.0 - considered[zone] })
                .product();
            let logsum = ln_sum_exp(members.clone().map(|zone| utility[zone]));
            mean_logsum += probability * logsum;
            members.for_each(|zone| probabilities[zone] += probability * (utility[zone] - logsum).exp());
        }
        let not_empty: f64 = probabilities.iter().sum();
        (probabilities.iter().map(|probability| probability / not_empty).collect(), mean_logsum / not_empty)
    }

    #[test]
    fn the_integral_matches_enumeration_of_every_set() {
        let usual = [0.9, 0.05, 0.5, 0.3, 0.999, 1e-4, 0.6, 0.2];
        let cases = [
            ([0.3, 2.0, -1.0, 0.0, -4.0, 6.0, 1.0, -9.0], usual),
            ([800.0, -800.0, 0.0, 1.0, -799.0, 300.0, 2.0, -400.0], usual),
            ([0.3, 2.0, -1.0, 0.0, -4.0, 6.0, 1.0, -9.0], [1.0, 0.1, 1.0, 0.3, 0.2, 0.01, 0.6, 0.2]),
            ([0.0; 8], [1e-6; 8]),
        ];
        for (utility, considered) in cases {
            let mut kernel = Manski::new(8);
            kernel.solve(&utility, &considered.map(f64::ln));
            let (probabilities, logsum) = enumerated(&utility, &considered);
            assert!(
                (kernel.logsum() - logsum).abs() < 1e-7 * (1.0 + logsum.abs()),
                "{} against {logsum}",
                kernel.logsum()
            );
            for (got, exact) in kernel.probabilities().iter().zip(probabilities) {
                assert!((got / exact - 1.0).abs() < 1e-7, "{got} against {exact} for {utility:?}");
            }
        }
    }
}
