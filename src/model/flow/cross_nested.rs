//! `flow-cnl`: each pair belongs with share `α` to its home's nest, and with `1 − α` to its workplace's.

use nalgebra::DMatrix;

use super::{Pass, exponentiate};
use crate::math::vector::{LN_ZERO, ln_sum_exp};

/// The nests of one side, each a column.
struct Side {
    mu: f64,
    ln_within: DMatrix<f64>,
    within: DMatrix<f64>,
    /// `ln` of each nest's term in `G`, before its `α`.
    inclusive: Vec<f64>,
}

impl Side {
    fn new(mut utilities: DMatrix<f64>, mu: f64) -> Self {
        let (size, mut within) = (utilities.nrows(), utilities.clone());
        let nest = |(ln_within, within): (&mut [f64], &mut [f64])| {
            let top = ln_within.iter().copied().fold(LN_ZERO, f64::max);
            ln_within.iter_mut().for_each(|value| *value = (*value - top) * (1.0 / mu));
            within.copy_from_slice(ln_within);
            exponentiate(within, 0.0);
            let sum: f64 = within.iter().sum();
            let ln_sum = sum.ln();
            ln_within
                .iter_mut()
                .zip(within)
                .for_each(|(ln_share, share)| (*ln_share, *share) = (*ln_share - ln_sum, *share * (1.0 / sum)));
            top + mu * ln_sum
        };
        let inclusive = utilities
            .as_mut_slice()
            .chunks_exact_mut(size)
            .zip(within.as_mut_slice().chunks_exact_mut(size))
            .map(nest)
            .collect();
        Self { mu, ln_within: utilities, within, inclusive }
    }

    /// The derivatives for each utility and for μ. `credited` are the workers who chose through this side.
    fn gradient(self, mut credited: DMatrix<f64>, expected_per_unit: f64, ln_g: f64) -> (DMatrix<f64>, f64) {
        let mut by_mu = 0.0;
        for (nest, mut credited) in credited.column_iter_mut().enumerate() {
            let (within, ln_within) = (self.within.column(nest), self.ln_within.column(nest));
            let (chosen, entropy) = (credited.sum(), -within.dot(&ln_within));
            let surplus = chosen - expected_per_unit * (self.inclusive[nest] - ln_g).exp();
            by_mu += surplus * entropy - (credited.dot(&ln_within) + chosen * entropy) / self.mu;
            credited.axpy(surplus - chosen / self.mu, &within, 1.0 / self.mu);
        }
        (credited, by_mu)
    }
}

struct Sides {
    home: Side,
    work: Side,
    alpha: f64,
    ln_g: f64,
    /// Each side's total in `G`, before its `α`, over `G`.
    totals: [f64; 2],
}

impl Sides {
    /// `own` is `μ_home`, `μ_work` and `α`.
    fn new(utilities: &DMatrix<f64>, own: &[f64]) -> Self {
        let (home, work) =
            rayon::join(|| Side::new(utilities.transpose(), own[0]), || Side::new(utilities.clone(), own[1]));
        let alpha = own[2].clamp(0.0, 1.0);
        let ln_totals = [&home, &work].map(|side| ln_sum_exp(side.inclusive.iter().copied()));
        let ln_g = ln_sum_exp([alpha.ln() + ln_totals[0], (1.0 - alpha).ln() + ln_totals[1]].into_iter());
        Self { home, work, alpha, ln_g, totals: ln_totals.map(|ln_total| (ln_total - ln_g).exp()) }
    }

    /// A pair's log-probability, and what each side gives it, before its `α`, over that probability.
    fn pair(&self, home: usize, work: usize) -> (f64, [f64; 2]) {
        let by_home = self.home.inclusive[home] + self.home.ln_within[(work, home)];
        let by_work = self.work.inclusive[work] + self.work.ln_within[(home, work)];
        let lesser = (-(by_home - by_work).abs()).max(-600.0).exp();
        let parts = if by_home > by_work { [1.0, lesser] } else { [lesser, 1.0] };
        let mixture = self.alpha * parts[0] + (1.0 - self.alpha) * parts[1];
        (by_home.max(by_work) + mixture.ln() - self.ln_g, parts.map(|part| part / mixture))
    }
}

pub(super) fn ln_shares(utilities: &DMatrix<f64>, own: &[f64]) -> DMatrix<f64> {
    let sides = Sides::new(utilities, own);
    DMatrix::from_fn(utilities.nrows(), utilities.ncols(), |home, work| sides.pair(home, work).0)
}

pub(super) fn pass(flows: &DMatrix<f64>, utilities: &DMatrix<f64>, own: &[f64]) -> Pass {
    let (sides, workers) = (Sides::new(utilities, own), flows.sum());
    let (homes, workplaces) = flows.shape();
    let (mut through_home, mut through_work) = (DMatrix::zeros(workplaces, homes), DMatrix::zeros(homes, workplaces));
    let (mut value, mut by_alpha) = (0.0, -workers * (sides.totals[0] - sides.totals[1]));
    for (cell, flow) in flows.as_slice().iter().enumerate().filter(|(_, flow)| **flow > 0.0) {
        let (home, work) = (cell % homes, cell / homes);
        let (ln_share, parts) = sides.pair(home, work);
        value += flow * ln_share;
        by_alpha += flow * (parts[0] - parts[1]);
        through_home[(work, home)] = flow * sides.alpha * parts[0];
        through_work[(home, work)] = flow * (1.0 - sides.alpha) * parts[1];
    }
    let Sides { home, work, alpha, ln_g, .. } = sides;
    let ((by_home, by_mu_home), (by_work, by_mu_work)) = rayon::join(
        || {
            let (by_utility, by_mu) = home.gradient(through_home, workers * alpha, ln_g);
            (by_utility.transpose(), by_mu)
        },
        || work.gradient(through_work, workers * (1.0 - alpha), ln_g),
    );
    Pass { value, residuals: by_home + by_work, own_gradient: vec![by_mu_home, by_mu_work, by_alpha] }
}
