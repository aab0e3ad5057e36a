//! `flow-cnl`: each pair belongs with share `α` to its home's nest, and with `1 − α` to its workplace's.

use nalgebra::{DMatrix, DVector};

use super::likelihood::gradient;
use super::observed::ObservedPairs;
use super::pairs::{End, exponentials, with_factors};
use super::{FlowModel, Responses, joined};
use crate::math::vector::{dot, exp, ln_1p_and_inverse, ln_sum_exp, vectorised};
use crate::model::constants::{ConstantsLikelihood, Tangent};
use crate::model::parameters::{Parameter, ParameterId, Role};

/// A side keeps this much weight at a bound of `α`, so that the slope there can be told.
const LEAST_WEIGHT: f64 = 1e-100;

/// `μ_home`, `μ_work` and `α`.
pub(super) fn parameters() -> [Parameter; 3] {
    let [home, work] = End::BOTH.map(|end| Parameter::fraction(ParameterId::new(Role::Mu, end.name()), 0.6));
    [home, work, Parameter::fraction(ParameterId { role: Role::Alpha, owner: None }, 0.75)]
}

/// The nests at one end: one for each zone there.
struct Side {
    end: End,
    mu: f64,
    /// `α` or `1 − α`.
    weight: f64,
    /// The other end's constants.
    members: DVector<f64>,
    /// Each pair's share of its nest, before division by `sums`. The best of a nest is 1.
    within: DMatrix<f64>,
    sums: DVector<f64>,
    /// The utility of each nest's best pair, without the nest's own constant.
    tops: DVector<f64>,
    /// `ln` of each nest's term in `G`.
    inclusive: DVector<f64>,
}

impl Side {
    fn new(end: End, friction: &DMatrix<f64>, [own, members]: [&[f64]; 2], mu: f64, weight: f64) -> Self {
        let (tops, weight) = (end.tops(friction, members), weight.max(LEAST_WEIGHT));
        let below = -&tops;
        let [homes, workplaces] = end.ordered([below.as_slice(), members]);
        let within = exponentials(friction, homes, workplaces, 1.0 / mu);
        let sums = end.totals(&within);
        let inclusive =
            DVector::from_fn(own.len(), |nest, _| weight.ln() + own[nest] + tops[nest] + mu * sums[nest].ln());
        Self { end, mu, weight, members: DVector::from_column_slice(members), within, sums, tops, inclusive }
    }

    /// The mean in each nest, of a value for each zone at the other end.
    fn means(&self, values: &DVector<f64>) -> DVector<f64> {
        self.end.sums(&self.within, values).component_div(&self.sums)
    }

    /// Shares out an amount for each nest among its pairs, and gives the totals at the other end.
    fn handed_over(&self, amounts: &DVector<f64>) -> DVector<f64> {
        self.end.other().sums(&self.within, &amounts.component_div(&self.sums))
    }

    /// The same, pair by pair.
    fn shared_out(&self, amounts: &DVector<f64>) -> DMatrix<f64> {
        let (factors, ones) = (amounts.component_div(&self.sums), vec![1.0; self.members.len()]);
        let [homes, workplaces] = self.end.ordered([factors.as_slice(), &ones]);
        with_factors(self.within.clone(), homes, workplaces)
    }

    /// `ln` of each chosen pair's share of its nest, plus an offset for the nest.
    fn ln_within(&self, friction: &DMatrix<f64>, observed: &ObservedPairs, offsets: &DVector<f64>) -> Vec<f64> {
        let offsets = offsets - self.sums.map(f64::ln);
        let ([nests, members], friction, scale) = (observed.ends(self.end), friction.as_slice(), 1.0 / self.mu);
        let (constants, tops, offsets) = (self.members.as_slice(), self.tops.as_slice(), offsets.as_slice());
        let pair = |((cell, nest), member): ((&u32, &u32), &u32)| {
            (friction[*cell as usize] + (constants[*member as usize] - tops[*nest as usize])) * scale
                + offsets[*nest as usize]
        };
        observed.cells.iter().zip(nests).zip(members).map(pair).collect()
    }
}

pub(super) struct Nests {
    sides: [Side; 2],
    pub ln_g: f64,
}

impl Nests {
    /// `own` is `μ_home`, `μ_work` and `α`.
    pub fn new(friction: &DMatrix<f64>, constants: [&[f64]; 2], own: &[f64]) -> Self {
        let weights = [own[2], 1.0 - own[2]];
        let sides =
            at_both_ends(|index, end| Side::new(end, friction, end.ordered(constants), own[index], weights[index]));
        Self { ln_g: ln_sum_exp(sides.iter().flat_map(|side| side.inclusive.iter().copied())), sides }
    }

    fn nest_shares(&self, side: &Side) -> DVector<f64> {
        side.inclusive.map(|inclusive| (inclusive - self.ln_g).exp())
    }

    pub fn shares(&self) -> DMatrix<f64> {
        let [home, work] = at_both_ends(|index, _| self.sides[index].shared_out(&self.nest_shares(&self.sides[index])));
        home + work
    }

    pub fn responses(self, end: End) -> Responses {
        let totals = end.totals(&self.shares());
        let scales = end.ordered(self.sides.each_ref().map(|side| self.nest_shares(side).component_div(&side.sums)));
        let [near, far] = end.ordered(self.sides);
        Box::new(move |zone, pair| {
            let [here, there] = end.ordered(pair);
            let (is_zone, cell) = (f64::from(here == zone), (pair[0], pair[1]));
            let zones_share = far.within[<(usize, usize)>::from(end.ordered([zone, there]))] / far.sums[there];
            near.within[cell] * scales[0][here] * (is_zone - totals[zone])
                + far.within[cell] * scales[1][there] * ((is_zone - zones_share) / far.mu + zones_share - totals[zone])
        })
    }
}

fn at_both_ends<T: Send>(work: impl Fn(usize, End) -> T + Sync) -> [T; 2] {
    rayon::join(|| work(0, End::Home), || work(1, End::Work)).into()
}

/// How the workers weigh on one side's nests.
struct NestCounts {
    /// The workers on each chosen pair who came to it through this side.
    credited: Vec<f64>,
    /// The workers that the model expects in each nest, and those credited beyond that.
    expected: DVector<f64>,
    surplus: DVector<f64>,
    /// The derivative for a pair's utility is `credited / μ − nest_weights · share of the nest`.
    nest_weights: DVector<f64>,
    /// The weight that falls on each zone at the other end.
    member_weights: DVector<f64>,
    /// The derivative for the other end's constants.
    member_slopes: DVector<f64>,
}

pub(super) struct CrossNested<'a> {
    model: &'a FlowModel,
    friction: &'a DMatrix<f64>,
    observed: &'a ObservedPairs,
    nests: Nests,
    counts: [NestCounts; 2],
    /// The variance of the number who came to each chosen pair through its home.
    split_variances: Vec<f64>,
    tangent: Tangent,
}

vectorised! {
    /// Turns the logarithms of two parts into the workers that each accounts for, and gives the logarithm of their sum.
    fn mix<FMA>(first: &mut [f64], second: &mut [f64], flows: &[f64], ln_sums: &mut [f64]) {
        for (((first, second), flow), ln_sum) in first.iter_mut().zip(second).zip(flows).zip(ln_sums) {
            let (lesser, is_first) = (exp::<FMA>(-(*first - *second).abs()), *first > *second);
            let (ln_1p, inverse) = ln_1p_and_inverse::<FMA>(lesser);
            let (more, fewer) = (flow * inverse, flow * inverse * lesser);
            *ln_sum = ln_1p + if is_first { *first } else { *second };
            *first = if is_first { more } else { fewer };
            *second = if is_first { fewer } else { more };
        }
    }
}

impl<'a> CrossNested<'a> {
    pub fn new(
        model: &'a FlowModel,
        friction: &'a DMatrix<f64>,
        observed: &'a ObservedPairs,
        constants: [&[f64]; 2],
        own: &[f64],
    ) -> Self {
        let nests = Nests::new(friction, constants, own);
        let mut parts = at_both_ends(|index, _| {
            let side = &nests.sides[index];
            side.ln_within(friction, observed, &side.inclusive.add_scalar(-nests.ln_g))
        });
        let ([by_home, by_work], mut ln_shares) = (&mut parts, vec![0.0; observed.flows.len()]);
        mix(by_home, by_work, &observed.flows, &mut ln_shares);
        let split_variances =
            by_home.iter().zip(&*by_work).zip(&observed.flows).map(|((a, b), flow)| a * b / flow).collect();
        let counts = |side: &Side, credited: Vec<f64>| {
            let [in_nests, by_member] = side.end.ordered(observed.totals(&credited));
            let expected = nests.nest_shares(side) * observed.workers;
            let surplus = &in_nests - &expected;
            let nest_weights = in_nests / side.mu - &surplus;
            let member_weights = side.handed_over(&nest_weights);
            NestCounts {
                member_slopes: by_member / side.mu - &member_weights,
                credited,
                expected,
                surplus,
                nest_weights,
                member_weights,
            }
        };
        let [by_home, by_work] = parts;
        let (home, work) = rayon::join(|| counts(&nests.sides[0], by_home), || counts(&nests.sides[1], by_work));
        let slopes = joined([&home.surplus + &work.member_slopes, &work.surplus + &home.member_slopes]);
        Self {
            model,
            friction,
            observed,
            nests,
            counts: [home, work],
            split_variances,
            tangent: Tangent { value: dot(&observed.flows, &ln_shares), ln_shares, slopes },
        }
    }
}

impl ConstantsLikelihood for CrossNested<'_> {
    fn is_hessian_exact(&self) -> bool {
        true
    }

    fn tangent(&self) -> &Tangent {
        &self.tangent
    }

    /// The quadratic form has three parts: the variance of the change in the nests' terms, the nests' weights times the variance
    /// within each nest, and minus the split variances times the square of the change in a pair's odds between its two nests.
    fn hessian_product(&self, direction: &DVector<f64>) -> DVector<f64> {
        let (sides, moves) = (&self.nests.sides, self.observed.parted(direction).map(DVector::from_column_slice));
        let means = at_both_ends(|index, _| sides[index].means(&moves[1 - index]));
        let rises = [0, 1].map(|index| &moves[index] + &means[index]);
        let overall =
            (0..2).map(|index| self.counts[index].expected.dot(&rises[index])).sum::<f64>() / self.observed.workers;
        let excess = sides.each_ref().map(|side| 1.0 / side.mu - 1.0);
        let odds = [0, 1].map(|index| &moves[index] * excess[1 - index] + &means[index] * excess[index]);
        let odds_changes = self.observed.differences(&self.split_variances, odds.each_ref().map(DVector::as_slice));
        let [(home, to_workplaces), (work, to_homes)] = at_both_ends(|index, _| {
            let (side, counts) = (&sides[index], &self.counts[index]);
            let total_changes = counts.expected.component_mul(&rises[index].add_scalar(-overall));
            let handed = &total_changes
                - counts.nest_weights.component_mul(&means[index]) / side.mu
                - &odds_changes[index] * excess[index];
            let to_members =
                side.handed_over(&handed) + counts.member_weights.component_mul(&moves[1 - index]) / side.mu;
            (total_changes - &odds_changes[index] * excess[1 - index], to_members)
        });
        joined([home + to_homes, work + to_workplaces])
    }

    fn diagonal(&self) -> DVector<f64> {
        let [for_workplaces, for_homes] = at_both_ends(|index, end| {
            let (side, counts) = (&self.nests.sides[index], &self.counts[index]);
            let weights =
                (&counts.nest_weights / side.mu - &counts.expected).component_div(&side.sums.component_mul(&side.sums));
            let squares = end.other().sums_of_squares(&side.within, &weights);
            (&counts.member_weights / side.mu - squares).map(|value| value.max(0.0))
        });
        joined([for_homes + &self.counts[0].expected, for_workplaces + &self.counts[1].expected])
    }

    fn gradient(&self) -> DVector<f64> {
        let [home, work] = at_both_ends(|index, end| {
            let (side, counts) = (&self.nests.sides[index], &self.counts[index]);
            let mean_friction = end.totals(&side.within.component_mul(self.friction)).component_div(&side.sums);
            let entropies = side.sums.map(f64::ln) - (mean_friction + side.means(&side.members) - &side.tops) / side.mu;
            let ln_within = side.ln_within(self.friction, self.observed, &DVector::zeros(side.sums.len()));
            let by_mu = -counts.nest_weights.dot(&entropies) - dot(&counts.credited, &ln_within) / side.mu;
            let mut residuals = side.shared_out(&-&counts.nest_weights);
            for (cell, credited) in self.observed.cells.iter().zip(&counts.credited) {
                residuals[*cell as usize] += credited / side.mu;
            }
            (residuals, by_mu, counts.surplus.sum() / side.weight)
        });
        gradient(self.model, &(home.0 + work.0), [home.1, work.1, home.2 - work.2])
    }
}
