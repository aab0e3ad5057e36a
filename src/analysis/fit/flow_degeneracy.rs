//! What a fit of `flow-cnl` or `flow-mixed` cannot be taken to say, and the words for that.

use nalgebra::DVector;

use super::estimates::{Estimate, Fit, Status};
use super::plan::EstimationPlan;
use crate::analysis::inference::comparison::RatioTest;
use crate::estimate::Solution;
use crate::model::flow::HIGHEST_SPREAD;
use crate::model::{LOWEST_MU, Part, Role};
use crate::words::{brief, examples, grouped, p_value};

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
            return (gains_nothing || own.contains(&0.0)).then_some(Self::OneSided);
        };
        // A tiny α alone proves nothing: its side's sum in G can be larger by as much.
        let (distance, remaining_mu) = if alpha > 0.5 { (1.0 - alpha, mu_home) } else { (alpha, mu_work) };
        let has_no_scale = remaining_mu < FADED && mu_home.min(mu_work) <= LOWEST_MU;
        let has_run = distance == 0.0 || (distance < FADED && (has_no_scale || gains_nothing));
        (has_run || gains_nothing).then_some(Self::Nested(has_run.then_some(alpha.round())))
    }

    /// Turns the fit of `flow-mnl` into this model's. It predicts as that model does.
    pub fn applied_to(self, mut fit: Fit, plan: &EstimationPlan) -> Fit {
        let coefficients = examples(fit.parameters.keys());
        if self != Self::OneSided {
            fit.parameters.values_mut().for_each(Estimate::withhold);
            fit.covariance.iter_mut().for_each(|row| row.fill(0.0));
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
            let estimate =
                Estimate { role: *role, status, value, se: None, robust_se: None, term_sd: None, profile: None };
            fit.parameters.insert(id.to_string(), estimate);
        }
        let count = fit.parameters.len();
        fit.covariance.resize(count, Vec::new());
        fit.covariance.iter_mut().for_each(|row| row.resize(count, 0.0));
        let nested = |how: &str| {
            format!(
                "{how}. With a constant for every home and workplace, that fits exactly as flow-mnl does, for any μ. So mu.home, \
                 mu.work and the scale of {coefficients} are not identified. Use flow-mnl."
            )
        };
        fit.warnings.push(match self {
            Self::Nested(Some(1.0)) => nested("alpha runs to 1, so the cross-nested model collapses into a nested logit by home"),
            Self::Nested(Some(_)) => nested("alpha runs to 0, so the cross-nested model collapses into a nested logit by workplace"),
            Self::Nested(None) => nested("The cross-nested model collapses into a nested logit, whatever its alpha"),
            Self::OneSided => "sd.home and sd.work are not identified: one of them is 0, and the constants then absorb the other. The model is flow-mnl.".to_owned(),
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
    pub fn widen(&self, solution: &mut Solution, plan: &EstimationPlan) -> Option<String> {
        let ratio = |index: usize| self.errors[index].abs() / solution.covariance[(index, index)].sqrt();
        let ratios = (0..self.errors.len()).map(|index| (index, ratio(index))).filter(|(_, ratio)| ratio.is_finite());
        let (worst, ratio) = ratios.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, ratio)| *ratio > TELLING_ERROR)?;
        for covariance in [&mut solution.covariance, &mut solution.robust_covariance] {
            covariance.ger(1.0, &self.errors, &self.errors, 1.0);
        }
        Some(format!(
            "The estimates depend on the draws. With these {}, the simulation's error in {} is about {} times its sampling error. \
             The standard errors include a rough measure of it. Too few draws tend to shrink the estimates, so try more.",
            grouped(self.draws as f64, 0),
            plan.layout[worst].id,
            brief(ratio, 2)
        ))
    }
}

pub fn note_on_gain(gravity: &Fit, fit: &Fit) -> Option<String> {
    let test = RatioTest::between(gravity, fit);
    (test.degrees > 0 && !test.is_significant()).then(|| {
        format!(
            "This model does not fit significantly better than flow-mnl (p {}), so its further parameters say little.",
            p_value(test.p)
        )
    })
}

pub fn notes_on_spreads(fit: &Fit) -> Vec<String> {
    let spreads: Vec<_> =
        fit.parameters.iter().enumerate().filter(|(_, (_, spread))| spread.role == Role::Spread).collect();
    let at_bound = spreads.iter().filter(|(_, (_, spread))| spread.status == Status::AtBound && spread.value > 0.0);
    let mut notes: Vec<String> = at_bound
        .map(|(_, (name, _))| {
            format!(
                "{name} is at its upper bound of {HIGHEST_SPREAD}, past which the simulation cannot be trusted. The fit was still \
                 improving, so the bound sets the other estimates too. Often a term is missing, or distance needs another form."
            )
        })
        .collect();
    if let [(a, (_, home)), (b, (_, work))] = spreads[..]
        && home.se.is_some()
        && work.se.is_some()
    {
        let (home, work, covariance) = (home.value, work.value, &fit.covariance);
        let variance =
            work * work * covariance[a][a] + home * home * covariance[b][b] + 2.0 * home * work * covariance[a][b];
        notes.push(format!(
            "The flows pin down the product of sd.home and sd.work ({}, standard error {}) far better than either one. Do not read much \
             into which is larger.",
            brief(home * work, 4),
            brief(variance.sqrt(), 2)
        ));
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
