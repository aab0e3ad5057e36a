//! How a chooser's probabilities respond to a change in what the model reads.

use super::{Evaluator, ModelAt};
use crate::index::ZoneIndex;
use crate::math::rows::Rows;
use crate::math::vector::add_scaled;
use crate::model::consideration::Recursion;
use crate::model::parameters::Part;

/// Whose change a zone's response is to.
#[derive(Clone, Copy, PartialEq)]
pub enum ResponseTo {
    /// Each zone responds to its own change alone, as if the others' had not happened.
    OwnChange,
    AllChanges,
}

impl Evaluator<'_> {
    /// Adds `weight` times each zone's probability to `expected`, and as much of its derivative to `response`.
    ///
    /// `changes` holds the derivative of each term and signal.
    pub fn respond(
        &mut self,
        changes: &Rows,
        response_to: ResponseTo,
        weight: f64,
        expected: &mut [f64],
        response: &mut [f64],
    ) {
        let ModelAt { model, layout, signal_weights, tastes, .. } = self.setting;
        let terms = model.terms.len();
        // The change in utility, and in the consideration stage's output.
        let mut directions = Rows::zeros(2, model.zones);
        for (signal, slopes) in self.screening.slopes.iter().enumerate() {
            let each = directions[1].iter_mut().zip(slopes).zip(&changes[terms + signal]);
            each.for_each(|((out, slope), change)| *out += slope * signal_weights[signal] * change);
        }
        let (mut carried, mut scores) = (directions.clone(), directions.clone());
        let mut score = vec![0.0; 2 + layout.block(Part::Kernel).len()];
        for draw in 0..tastes.len() {
            self.solve(draw);
            let weight = weight * self.chances.of_taste[draw];
            directions[0].fill(0.0);
            for (coefficient, change) in self.setting.coefficients_in(draw).into_iter().zip(changes.iter()) {
                add_scaled(&mut directions[0], coefficient, change);
            }
            self.sizes.iter().for_each(|sizes| sizes.add_response(changes, &mut directions[0]));
            let recursion = self.recursion.as_ref().map(|(recursion, _)| recursion);
            match (response_to, recursion) {
                (ResponseTo::AllChanges, Some(recursion)) => recursion.carry(&directions, 1, &mut carried),
                (ResponseTo::AllChanges, None) => carried.clone_from(&directions),
                // A zone's own utility moves every other zone's penalty, along this direction.
                (ResponseTo::OwnChange, Some(recursion)) => carried[0].copy_from_slice(&recursion.by_share),
                (ResponseTo::OwnChange, None) => {}
            }
            if response_to == ResponseTo::AllChanges {
                self.kernel.all_scores(&carried, 1, &mut scores);
            } else {
                self.kernel.set_directions(&carried, 1);
            }
            for zone in ZoneIndex::all(model.zones) {
                let probability = self.kernel.probabilities()[zone];
                if probability == 0.0 {
                    continue;
                }
                if response_to == ResponseTo::OwnChange && recursion.is_some() {
                    self.kernel.score(zone, &carried, &mut score);
                }
                let (utility, output) = (directions[0][zone], directions[1][zone]);
                let slope = match (response_to, recursion) {
                    (ResponseTo::AllChanges, _) => scores[0][zone] + scores[1][zone],
                    (ResponseTo::OwnChange, None) if output == 0.0 => self.kernel.own_slope(zone) * utility,
                    (ResponseTo::OwnChange, None) => {
                        self.kernel.own_slope(zone) * utility + self.kernel.own_consideration_slope(zone) * output
                    }
                    (ResponseTo::OwnChange, Some(Recursion { unpenalised, by_share, by_consideration })) => {
                        let own = (1.0 + by_share[zone]) * utility + by_consideration[zone] * output;
                        self.kernel.own_slope(zone) * own - unpenalised[zone] * utility * score[0]
                    }
                };
                expected[zone] += weight * probability;
                response[zone] += weight * probability * slope;
            }
        }
    }
}
