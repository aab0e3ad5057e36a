//! What one chooser gains from a change.
//!
//! A cut-off's penalty says which zones are looked at, not what they are worth. So a gain is the change in the logsum with
//! consideration held still: as it is before, and as it is after, averaged. That is the rule of a half for `∫ Σ P dV`.

use super::{Evaluator, ModelAt};
use crate::math::vector::{LN_ZERO, add_scaled, largest};

pub struct Gain {
    pub utility: f64,
    /// In units of a term whose coefficient differs between choosers, with each draw or class valued at its own coefficient.
    pub in_random_units: f64,
}

impl Evaluator<'_> {
    /// The gain of going from this chooser's world to the same chooser's `after`. `None` if that leaves no zone to choose.
    ///
    /// Adds `weight` times the change in each zone's probability to `change`.
    pub fn gain_to(
        &mut self,
        after: &mut Self,
        random_unit: Option<usize>,
        weight: f64,
        change: &mut [f64],
    ) -> Option<Gain> {
        let ModelAt { model, tastes, varying, .. } = self.setting;
        let unit = varying.iter().position(|term| Some(*term) == random_unit);
        let mut gain = Gain { utility: 0.0, in_random_units: 0.0 };
        for (draw, taste) in tastes.iter().enumerate() {
            let share = self.chances.of_taste[draw];
            self.solve(draw);
            after.solve(draw);
            if !is_available(largest(&after.utility)) {
                return None;
            }
            for ((change, new), old) in
                change.iter_mut().zip(after.kernel.probabilities()).zip(self.kernel.probabilities())
            {
                *change += weight * share * (new - old);
            }
            let (old, new) = (self.kernel.logsum(), after.kernel.logsum());
            let in_draw = if model.consideration.is_some() {
                let as_considered_before = after.logsum_as_considered_by(self, draw) - old;
                let as_considered_after = new - self.logsum_as_considered_by(after, draw);
                0.5 * (as_considered_before + as_considered_after)
            } else {
                new - old
            };
            gain.utility += share * in_draw;
            gain.in_random_units += unit.map_or(0.0, |random| share * in_draw / taste.coefficients[random].abs());
        }
        Some(gain)
    }

    /// The logsum of this world's utilities, under the other's consideration. Both have solved `draw`.
    fn logsum_as_considered_by(&mut self, other: &Self, draw: usize) -> f64 {
        let (ours, theirs) = (self.unpenalised_utility(draw), other.unpenalised_utility(draw));
        let (mut utility, mut ln_considered) = (self.utility.clone(), self.screening.ln_considered.clone());
        for zone in
            (0..ours.len()).filter(|zone| is_available(self.utility[*zone]) && is_available(other.utility[*zone]))
        {
            utility[zone] = other.utility[zone] + (ours[zone] - theirs[zone]);
            ln_considered[zone] = other.screening.ln_considered[zone];
        }
        self.kernel.solve(&utility, &ln_considered);
        self.kernel.logsum()
    }

    fn unpenalised_utility(&self, draw: usize) -> Vec<f64> {
        let ModelAt { model, varying, unshared, shared, .. } = self.setting;
        let (mut utility, mut coefficients) = (shared.clone(), self.setting.coefficients_in(draw));
        // The first row of the size holds its logarithm.
        let power = model.size_parts().next().inspect(|first| coefficients[*first] = self.setting.coefficients[*first]);
        for term in varying.iter().chain(unshared).copied().chain(power) {
            add_scaled(&mut utility, coefficients[term] * self.factors[term], &self.sheet[term][..model.zones]);
        }
        utility
    }
}

fn is_available(utility: f64) -> bool {
    utility > LN_ZERO / 2.0
}
