//! The derivatives of every zone's log-probability, for one chooser.

use super::{Evaluator, ModelAt};
use crate::math::rows::Rows;
use crate::math::vector::{add_scaled, multiply, padded};
use crate::model::parameters::Part;

pub struct LogSlopes {
    pub probabilities: Vec<f64>,
    /// The derivative of `ln P`, with a row for each direction or parameter. It is 0 for a zone that cannot be chosen.
    pub rows: Rows,
    /// The kernel's rows in one draw, and the directions as rCMNL's recursion carries them.
    of_draw: Rows,
    carried: Rows,
}

impl LogSlopes {
    /// For the derivatives along some `directions` in utility, or else for each parameter.
    pub fn new(at: &ModelAt, directions: Option<&Rows>) -> Self {
        let zones = at.model.zones;
        let (rows, unmixed, carried) = match directions {
            Some(directions) => (directions.len(), directions.len(), directions.len()),
            None => (at.layout.len(), at.layout.block(Part::Mixing).start, at.model.inputs().count()),
        };
        Self {
            probabilities: vec![0.0; padded(zones)],
            rows: Rows::zeros(rows, zones),
            of_draw: Rows::zeros(unmixed, zones),
            carried: Rows::zeros(carried, zones),
        }
    }
}

impl Evaluator<'_> {
    /// For the loaded chooser. `out` was made for the same `directions`.
    pub fn log_slopes(&mut self, directions: Option<&Rows>, out: &mut LogSlopes) {
        let ModelAt { model, tastes, varying, .. } = self.setting;
        if model.is_mixed() {
            out.probabilities.fill(0.0);
            out.rows.iter_mut().for_each(|row| row.fill(0.0));
            for (draw, taste) in tastes.iter().enumerate() {
                self.slopes_in_draw(draw, directions, out);
                let (probabilities, chance) = (self.kernel.probabilities(), self.chances.of_taste[draw]);
                if directions.is_none() {
                    for slope in &taste.slopes {
                        add_products(
                            &mut out.rows[slope.parameter],
                            chance * slope.by,
                            probabilities,
                            &out.of_draw[slope.term],
                        );
                    }
                    for (parameter, slope) in self.chances.log_slopes(draw) {
                        add_scaled(&mut out.rows[parameter], chance * slope, probabilities);
                    }
                }
                for row in (0..out.of_draw.len()).filter(|row| directions.is_some() || !varying.contains(row)) {
                    add_products(&mut out.rows[row], chance, probabilities, &out.of_draw[row]);
                }
                add_scaled(&mut out.probabilities, chance, probabilities);
            }
            for sums in out.rows.iter_mut() {
                sums.iter_mut().zip(&out.probabilities).for_each(|(sum, total)| *sum /= total.max(f64::MIN_POSITIVE));
            }
        } else {
            self.slopes_in_draw(0, directions, out);
            std::mem::swap(&mut out.rows, &mut out.of_draw);
            out.probabilities.copy_from_slice(self.kernel.probabilities());
        }
    }

    /// Adds to each row of `out` the derivative of `Σ_j d_j P_j` for each zone's utility, with `d` that row of `directions`.
    ///
    /// A kernel's `∂P/∂V` is symmetric, so that is `P` times the derivative of `ln P` along `d`. `room` was made for
    /// `directions`, and gets the probabilities. `is_solved` says that the loaded chooser's last draw is still in the kernel.
    pub fn add_utility_gradient(&mut self, directions: &Rows, is_solved: bool, room: &mut LogSlopes, out: &mut Rows) {
        let draws = self.setting.tastes.len();
        room.probabilities.fill(0.0);
        for draw in 0..draws {
            if draws > 1 || !is_solved {
                self.solve(draw);
            }
            self.kernel.all_scores(directions, directions.len(), &mut room.of_draw);
            let (probabilities, share) = (self.kernel.probabilities(), self.chances.of_taste[draw]);
            add_scaled(&mut room.probabilities, share, probabilities);
            for (out, slopes) in out.iter_mut().zip(room.of_draw.iter_mut()) {
                slopes.iter_mut().zip(probabilities).for_each(|(slope, probability)| *slope *= probability);
                if let Some((recursion, _)) = &self.recursion {
                    recursion.carry_back(slopes);
                }
                add_scaled(out, share, slopes);
            }
        }
    }

    fn slopes_in_draw(&mut self, draw: usize, directions: Option<&Rows>, out: &mut LogSlopes) {
        self.solve(draw);
        let (mut rows, utility_rows) = match directions {
            Some(directions) => (directions, directions.len()),
            None => (&self.sheet, self.factors.len()),
        };
        if let Some((recursion, _)) = &self.recursion {
            recursion.carry(rows, utility_rows, &mut out.carried);
            rows = &out.carried;
        }
        self.kernel.all_scores(rows, utility_rows, &mut out.of_draw);
        if directions.is_none() {
            let factored = out.of_draw.iter_mut().zip(&self.factors).filter(|(_, factor)| **factor != 1.0);
            factored.for_each(|(row, factor)| multiply(row, *factor));
        }
    }
}

fn add_products(out: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out += factor * a * b);
}
