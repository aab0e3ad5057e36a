//! What a fit of `flow-cnl` or `flow-mixed` cannot be taken to say.

use nalgebra::{DMatrix, DVector};

use super::estimates::{Estimate, Fit};
use super::plan::EstimationPlan;
use super::status::Status;
use crate::analysis::inference::ratio_test::RatioTest;
use crate::estimate::Solution;
use crate::messages::{Collapse, Warning};
use crate::model::flow::HIGHEST_SPREAD;
use crate::model::{LOWEST_MU, Part, Role};
use crate::words::Examples;

/// A model that gains less than this over `flow-mnl` is `flow-mnl` under other names.
const NO_GAIN: f64 = 0.01;
/// With `α` this close to 0 or 1, one side's nests are as good as gone if the other side's μ has faded too, and either has
/// run to its lower bound. The coefficients have then shrunk with them, and only the bound sets their scale.
const FADED: f64 = 0.05;
/// The simulation's error is told of once it is this many times a standard error.
const TELLING_ERROR: f64 = 1.0;

/// The way in which a model has turned out to be `flow-mnl` under other names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Degeneracy {
    /// A nested logit, with the bound that `α` has run to if it has.
    Nested(Option<f64>),
    /// Tastes at one end only, or at neither.
    OneSided,
}

impl Degeneracy {
    /// `own` are the kind's own parameters, and `gain` is the log-likelihood over that of `flow-mnl`.
    pub fn of(own: &[f64], is_free: &[bool], gain: f64) -> Option<Self> {
        // Fixed values may hold a model below flow-mnl, or be all that keeps its scale.
        let gains_nothing =
            if is_free.contains(&false) { gain.abs() < NO_GAIN && is_free[0] && is_free[1] } else { gain < NO_GAIN };
        let &[mu_home, mu_work, alpha] = own else {
            let lacks_an_end = own.chunks(own.len() / 2).any(|of_end| of_end.iter().all(|spread| *spread == 0.0));
            return (gains_nothing || lacks_an_end).then_some(Self::OneSided);
        };
        // A tiny α alone proves nothing: its side's sum in G can be larger by as much.
        let (distance, remaining_mu) = if alpha > 0.5 { (1.0 - alpha, mu_home) } else { (alpha, mu_work) };
        let has_no_scale = remaining_mu < FADED && mu_home.min(mu_work) <= LOWEST_MU;
        let has_run = distance == 0.0 || (distance < FADED && (has_no_scale || gains_nothing));
        (has_run || gains_nothing).then_some(Self::Nested(has_run.then_some(alpha.round())))
    }

    /// Turns the fit of `flow-mnl` into this model's. It predicts as that model does.
    pub fn applied_to(self, mut fit: Fit, plan: &EstimationPlan) -> Fit {
        let terms = Examples::at_most(5, fit.parameters.keys());
        if self != Self::OneSided {
            fit.parameters.values_mut().for_each(Estimate::withhold);
            fit.covariance.iter_mut().chain(&mut fit.plain_covariance).for_each(|row| row.fill(0.0));
        }
        for index in plan.layout.block(Part::Kernel).chain(plan.layout.block(Part::Mixing)) {
            let (id, role) = (&plan.layout[index].id, &plan.layout[index].id.role);
            let (is_fixed, held) = (plan.statuses[index].is_some(), plan.neutral[index]);
            let (status, value) = match (role, self) {
                (Role::Alpha, _) if is_fixed => (Status::Fixed, held),
                (Role::Alpha, Self::Nested(Some(bound))) => (Status::AtBound, bound),
                (Role::Spread, _) if is_fixed && held == 0.0 => (Status::Fixed, 0.0),
                _ => (Status::NotIdentified, role.neutral()),
            };
            let estimate = Estimate::new(*role, status, value);
            fit.parameters.insert(id.to_string(), estimate);
        }
        let count = fit.parameters.len();
        fit.covariance.resize(count, Vec::new());
        fit.covariance.iter_mut().for_each(|row| row.resize(count, 0.0));
        fit.warnings.push(match self {
            Self::Nested(Some(1.0)) => Warning::Collapsed { into: Collapse::ByHome, terms },
            Self::Nested(Some(_)) => Warning::Collapsed { into: Collapse::ByWorkplace, terms },
            Self::Nested(None) => Warning::Collapsed { into: Collapse::AtAnyAlpha, terms },
            Self::OneSided => Warning::OneSidedTastes,
        });
        fit
    }
}

/// The error that the draws leave in the estimates, judged by how far those moved from a search with fewer.
pub struct SimulationError {
    errors: DVector<f64>,
    draws: usize,
}

impl SimulationError {
    /// Each search is its estimates and its number of draws. The error is taken to fall as the root of the draws,
    /// as both its noise and its bias roughly do.
    pub fn between((rough, fewer): (&[f64], usize), (exact, draws): (&[f64], usize)) -> Self {
        let moved = DVector::from_column_slice(rough) - DVector::from_column_slice(exact);
        Self { errors: moved / ((draws as f64 / fewer as f64).sqrt() - 1.0), draws }
    }

    /// Where it outweighs the sampling error, adds it to the covariances and says so.
    pub fn widen(
        &self,
        solution: &mut Solution,
        clustered: &mut DMatrix<f64>,
        plan: &EstimationPlan,
    ) -> Option<Warning> {
        let ratio = |index: usize| self.errors[index].abs() / solution.covariance[(index, index)].sqrt();
        let ratios = (0..self.errors.len()).map(|index| (index, ratio(index))).filter(|(_, ratio)| ratio.is_finite());
        let (worst, ratio) = ratios.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, ratio)| *ratio > TELLING_ERROR)?;
        for covariance in [&mut solution.covariance, &mut solution.robust_covariance, clustered] {
            covariance.ger(1.0, &self.errors, &self.errors, 1.0);
        }
        Some(Warning::SimulationError { draws: self.draws, parameter: plan.layout[worst].id.to_string(), ratio })
    }
}

pub fn note_on_gain(gravity: &Fit, fit: &Fit) -> Option<Warning> {
    let test = RatioTest::between(gravity, fit);
    (test.degrees > 0 && !test.is_significant()).then_some(Warning::NoGainOverGravity { p: test.p })
}

pub fn notes_on_spreads(fit: &Fit) -> Vec<Warning> {
    let spreads: Vec<_> =
        fit.parameters.iter().enumerate().filter(|(_, (_, spread))| spread.role == Role::Spread).collect();
    let at_bound = spreads.iter().filter(|(_, (_, spread))| spread.status == Status::AtBound && spread.value > 0.0);
    let mut notes: Vec<Warning> = at_bound
        .map(|(_, (name, _))| Warning::SpreadAtUpperBound { parameter: (*name).clone(), bound: HIGHEST_SPREAD })
        .collect();
    if let [(a, (_, home)), (b, (_, work))] = spreads[..]
        && home.se.is_some()
        && work.se.is_some()
    {
        let (home, work, covariance) = (home.value, work.value, &fit.covariance);
        let variance =
            work * work * covariance[a][a] + home * home * covariance[b][b] + 2.0 * home * work * covariance[a][b];
        notes.push(Warning::SpreadProduct { product: home * work, se: variance.max(0.0).sqrt() });
    }
    notes
}

#[cfg(test)]
mod tests {
    use super::Degeneracy;

    #[test]
    fn a_fading_side_is_a_collapse_only_if_the_scale_has_run_away_or_nothing_is_gained() {
        let cases = [
            ([0.13, 0.01, 0.005], 1500.0, Some(Some(0.0))),
            ([0.01, 0.013, 0.003], 1500.0, Some(Some(0.0))),
            ([0.01, 0.5, 0.97], 1500.0, Some(Some(1.0))),
            ([0.4, 0.01, 0.97], 1500.0, None),
            ([0.6, 0.6, 0.0], 0.0, Some(Some(0.0))),
            ([0.6, 0.6, 0.0005], 0.001, Some(Some(0.0))),
            ([1.0, 1.0, 0.4], 0.0, Some(None)),
            ([0.65, 0.14, 0.0005], 1500.0, None),
            ([0.43, 0.01, 0.84], 1500.0, None),
        ];
        for (own, gain, bound) in cases {
            assert_eq!(Degeneracy::of(&own, &[true; 3], gain), bound.map(Degeneracy::Nested), "{own:?}");
        }
    }
}
