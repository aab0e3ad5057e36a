//! Fits the models of commuting flows, and withholds whatever their constants leave unidentified.

use indexmap::IndexMap;

use super::fit::{Fit, Status};
use super::identification::Plan;
use crate::error::{Result, bail, error};
use crate::estimate::{Peak, ROUGH, TIGHT, climb, conclude};
use crate::math::objective::{Need, Objective};
use crate::model::flow::{Concentrated, Constants, FlowKind, FlowModel, Gravity};
use crate::model::{LOWEST_MU, Role};
use crate::progress::Progress;
use crate::words::{brief, grouped};

/// A model that gains less than this over `flow-mnl` is `flow-mnl` under other names.
const NO_GAIN: f64 = 0.01;
/// With `α` this close to 0 or 1, one side's nests are gone.
const COLLAPSED_ALPHA: f64 = 1e-3;
/// With `α` this close, they are as good as gone if the other side's μ has run to its lower bound. The coefficients have
/// then shrunk with that μ, and only the bound sets their scale.
const FADING_ALPHA: f64 = 0.05;

pub struct FlowProblem {
    pub model: FlowModel,
    pub fixed: IndexMap<String, f64>,
}

impl FlowProblem {
    pub fn fit(&self, progress: &Progress) -> Result<Fit> {
        let (model, terms) = (&self.model, self.model.terms.len());
        let gravity = Gravity::new(model, progress);
        let plan = self.plan(&gravity)?;
        let base = climb(&gravity, &plan.unknowns[..terms], &plan.neutral[..terms], None, TIGHT, progress)?;
        let balanced = |at: &[f64]| {
            let unmet = || {
                error!(
                    "the totals by home and by workplace cannot both be met. Look at the pairs that are not available."
                )
            };
            gravity.balanced(at)?.map(|(constants, _)| constants).ok_or_else(unmet)
        };
        let mut fit = if matches!(model.kind, FlowKind::Mnl) {
            let conclusion = conclude(&gravity, &plan.unknowns, base, progress)?;
            Fit { constants: Some(balanced(&conclusion.at)?), ..Fit::concluded(&plan, &conclusion, false) }
        } else {
            self.fit_beyond_gravity(&plan, &base, &balanced(&base.at)?, progress)?
        };
        (fit.observations, fit.null_log_likelihood) = (model.workers(), model.null_log_likelihood());
        Ok(fit)
    }

    fn plan(&self, gravity: &Gravity) -> Result<Plan> {
        let (model, terms) = (&self.model, self.model.terms.len());
        if model.homes.len() < 2 || model.workplaces.len() < 2 {
            bail!("a flow model needs workers in at least two homes and two workplaces.");
        }
        // What the constants leave of each term, when home and workplace are independent.
        let left = gravity.evaluate(&vec![0.0; terms], Need::Curvature)?.information / model.workers();
        let is_absorbed = |term: usize| left[(term, term)] <= 1e-18 * model.terms[term].1.amax().powi(2);
        // A rare term such as `home == work` hardly varies, but a long step in it would leave the totals beyond reach.
        let scale = |index: usize| match model.terms.get(index).filter(|_| !is_absorbed(index)) {
            Some((_, values)) => (1.0 / left[(index, index)].sqrt()).min(2.0 / (values.max() - values.min())),
            None => 0.5,
        };
        let mut plan = Plan::new(model.parameters(), &self.fixed, scale)?;
        for term in (0..terms).filter(|term| is_absorbed(*term)) {
            let values = &model.terms[term].1;
            let why = match () {
                () if values.column_iter().all(|column| column == values.column(0)) => {
                    "it varies only by home, so the home constants absorb it"
                }
                () if values.row_iter().all(|row| row == values.row(0)) => {
                    "it varies only by workplace, so the workplace constants absorb it"
                }
                () => {
                    "it is a part that varies by home plus a part that varies by workplace, so the constants absorb it"
                }
            };
            plan.set_aside(term, why);
        }
        plan.set_aside_collinear(&left, terms);
        Ok(plan)
    }

    fn fit_beyond_gravity(&self, plan: &Plan, base: &Peak, constants: &Constants, progress: &Progress) -> Result<Fit> {
        let scales: Vec<f64> = plan.unknowns.iter().map(|unknown| unknown.scale).collect();
        let is_cross_nested = matches!(self.model.kind, FlowKind::CrossNested);
        // The cross-nested likelihood can have a mirror maximum, on the other side of α = 0.5.
        let starts: &[&[f64]] = if is_cross_nested { &[&[0.6, 0.6, 0.75], &[0.6, 0.6, 0.25]] } else { &[&[0.8, 0.8]] };
        let mut best: Option<(Concentrated, Peak)> = None;
        for (index, own) in starts.iter().enumerate() {
            progress.fraction(index, starts.len() + 1);
            // Only β/μ shows within a nest, so the start is shrunk with its μ.
            let shrink = if is_cross_nested { 0.7 } else { 1.0 };
            let shrunk = |values: &[f64]| values.iter().map(|value| shrink * value).collect::<Vec<f64>>();
            let guess = [shrunk(&base.at).as_slice(), own].concat();
            let start: Vec<f64> = (0..guess.len())
                .map(|index| if plan.unknowns[index].is_held { plan.neutral[index] } else { guess[index] })
                .collect();
            let constants = Constants { homes: shrunk(&constants.homes), workplaces: shrunk(&constants.workplaces) };
            let objective = Concentrated::new(&self.model, &constants, scales.clone(), progress);
            let peak = climb(&objective, &plan.unknowns, &start, None, ROUGH, progress)?;
            if best.as_ref().is_none_or(|(_, best)| peak.value > best.value) {
                best = Some((objective, peak));
            }
        }
        let (objective, peak) = best
            .filter(|(_, peak)| peak.value.is_finite())
            .ok_or_else(|| error!("the model gives some observed flow no chance at all."))?;
        let (own, gain) = (&peak.at[base.at.len()..], peak.value - base.value);
        let is_free = |offset: usize| plan.statuses[base.at.len() + offset].is_none();
        // Fixed values may hold a model below flow-mnl, or be all that keeps its scale.
        let gains_nothing =
            if (0..own.len()).all(is_free) { gain < NO_GAIN } else { gain.abs() < NO_GAIN && is_free(0) && is_free(1) };
        if collapse(own).is_some() || (!is_cross_nested && own.contains(&0.0)) || gains_nothing {
            let mut fit = self.as_gravity(plan, base, constants, collapse(own), progress)?;
            fit.warnings.extend((is_cross_nested && gain > 1.0).then(|| format!(
                "On the way to the collapse, at alpha {}, the log-likelihood is {} higher. The coefficients shrink with μ there, so those estimates are withheld.",
                brief(own[2], 3), grouped(gain, 0))));
            return Ok(fit);
        }
        let peak = climb(&objective, &plan.unknowns, &peak.at, Some(peak.information.clone()), TIGHT, progress)?;
        let conclusion = conclude(&objective, &plan.unknowns, peak, progress)?;
        let mut fit =
            Fit { constants: Some(objective.constants(&conclusion.at)?), ..Fit::concluded(plan, &conclusion, false) };
        fit.warnings.extend(note_on_spreads(&fit));
        Ok(fit)
    }

    /// The result where the model has turned out to be `flow-mnl` in disguise. It predicts as that model does.
    fn as_gravity(
        &self,
        plan: &Plan,
        base: &Peak,
        constants: &Constants,
        alpha: Option<f64>,
        progress: &Progress,
    ) -> Result<Fit> {
        let terms = base.at.len();
        let of_terms = Plan {
            parameters: plan.parameters[..terms].to_vec(),
            statuses: plan.statuses[..terms].to_vec(),
            ..plan.clone()
        };
        let conclusion =
            conclude(&Gravity::new(&self.model, progress), &plan.unknowns[..terms], base.clone(), progress)?;
        let mut fit = Fit { constants: Some(constants.clone()), ..Fit::concluded(&of_terms, &conclusion, false) };
        let is_cross_nested = matches!(self.model.kind, FlowKind::CrossNested);
        if is_cross_nested {
            fit.parameters.values_mut().for_each(super::fit::Estimate::withhold);
            fit.covariance.iter_mut().for_each(|row| row.fill(0.0));
        }
        for (index, (name, role)) in plan.parameters.iter().enumerate().skip(terms) {
            let (status, value) = match (role, alpha) {
                (Role::Alpha, Some(bound)) if plan.statuses[index].is_none() => (Status::AtBound, bound),
                (Role::Alpha, _) if plan.statuses[index].is_some() => (Status::Fixed, plan.neutral[index]),
                (Role::Spread, _) if plan.statuses[index].is_some() && plan.neutral[index] == 0.0 => {
                    (Status::Fixed, 0.0)
                }
                _ => (Status::NotIdentified, role.neutral()),
            };
            fit.parameters.insert(
                name.clone(),
                super::fit::Estimate {
                    role: *role,
                    status,
                    value,
                    se: None,
                    robust_se: None,
                    term_sd: None,
                    profile: None,
                },
            );
        }
        let count = fit.parameters.len();
        fit.covariance.resize(count, Vec::new());
        fit.covariance.iter_mut().for_each(|row| row.resize(count, 0.0));
        let coefficients = crate::words::examples(self.model.terms.iter().map(|(name, _)| name));
        let nested = match alpha {
            Some(1.0) => "alpha runs to 1, so the cross-nested model collapses into a nested logit by home",
            Some(_) => "alpha runs to 0, so the cross-nested model collapses into a nested logit by workplace",
            None => "The cross-nested model collapses into a nested logit, whatever its alpha",
        };
        fit.warnings.push(if is_cross_nested {
            format!(
                "{nested}. With a constant for every home and workplace, that fits exactly as flow-mnl does, for any μ. So mu.home, \
                 mu.work and the scale of {coefficients} are not identified. Use flow-mnl."
            )
        } else {
            "sd.home and sd.work are not identified: one of them is 0, and the constants then absorb the other. The model is flow-mnl.".to_owned()
        });
        Ok(fit)
    }
}

/// The bound that `α` has run to, if it has. `own` is `mu.home`, `mu.work` and `alpha`.
fn collapse(own: &[f64]) -> Option<f64> {
    let &[mu_home, mu_work, alpha] = own else { return None };
    let (distance, remaining_mu) = if alpha > 0.5 { (1.0 - alpha, mu_home) } else { (alpha, mu_work) };
    (distance < COLLAPSED_ALPHA || (distance < FADING_ALPHA && remaining_mu <= LOWEST_MU)).then_some(alpha.round())
}

fn note_on_spreads(fit: &Fit) -> Option<String> {
    let ((a, _, home), (b, _, work)) = (fit.parameters.get_full("sd.home")?, fit.parameters.get_full("sd.work")?);
    let (home, work, covariance) = (home.estimate()?, work.estimate()?, &fit.covariance);
    let se =
        (work * work * covariance[a][a] + home * home * covariance[b][b] + 2.0 * home * work * covariance[a][b]).sqrt();
    Some(format!(
        "The flows pin down the product of sd.home and sd.work ({}, standard error {}) far better than either one. Do not read much \
         into which is larger.",
        brief(home * work, 4),
        brief(se, 2)
    ))
}

#[cfg(test)]
mod tests {
    use super::collapse;

    #[test]
    fn a_fading_side_is_a_collapse_only_if_the_scale_has_run_away_too() {
        let found =
            [[0.13, 0.01, 0.005], [0.01, 0.5, 0.97], [0.13, 0.3, 0.005], [0.43, 0.01, 0.84]].map(|own| collapse(&own));
        assert_eq!(found, [Some(0.0), Some(1.0), None, None]);
    }
}
