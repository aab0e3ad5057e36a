//! Several choices of one person, who has the same taste in all of them.

use super::Evaluator;
use crate::math::vector::add_scaled;
use crate::model::Visit;
use crate::model::tastes::normalise;

#[derive(Default)]
pub struct History {
    /// The chance of each taste, given the person's choices.
    pub posterior: Vec<f64>,
    /// The gradient of their log-likelihood, if it was asked for.
    pub score: Vec<f64>,
    /// The same under each taste, end to end.
    scores: Vec<f64>,
}

impl Evaluator<'_> {
    /// Returns the log-likelihood of all the `visits` together.
    pub fn history(&mut self, visits: &[Visit], with_scores: bool, history: &mut History) -> f64 {
        let (setting, History { posterior, score, scores }) = (self.setting, history);
        let (tastes, width) = (setting.tastes.len(), if with_scores { setting.layout.len() } else { 0 });
        for (values, length) in [(&mut *posterior, tastes), (score, width), (scores, tastes * width)] {
            values.clear();
            values.resize(length, 0.0);
        }
        for alike in visits.chunk_by(|a, b| a.row == b.row) {
            self.load(alike[0].row);
            for draw in 0..tastes {
                if with_scores {
                    self.solve_with_scores(draw)
                } else {
                    self.solve(draw)
                }
                for visit in alike {
                    posterior[draw] += visit.count * self.kernel.probability_of(visit.zone).ln();
                    if with_scores {
                        self.score_of(visit.zone);
                        setting.add_score(draw, visit.count, &mut self.score, &mut scores[draw * width..][..width]);
                    }
                }
            }
        }
        posterior.iter_mut().zip(&self.chances.of_taste).for_each(|(sum, chance)| *sum += chance.ln());
        let ln_likelihood = normalise(posterior);
        for (draw, chance) in posterior.iter().enumerate().filter(|_| with_scores) {
            add_scaled(score, *chance, &scores[draw * width..][..width]);
            self.chances.log_slopes(draw).for_each(|(parameter, slope)| score[parameter] += chance * slope);
        }
        ln_likelihood
    }

    /// Takes up one of a person's choosers, with the chances that the person's other choices give each taste.
    pub fn load_given_others(&mut self, visit: &Visit, history: &History) {
        self.load(visit.row);
        for (draw, chance) in history.posterior.iter().enumerate() {
            self.solve(draw);
            self.chances.of_taste[draw] =
                chance.ln() - visit.count.min(1.0) * self.kernel.probability_of(visit.zone).ln();
        }
        normalise(&mut self.chances.of_taste);
        self.chances.membership.clear();
        self.is_conditioned = true;
    }
}
