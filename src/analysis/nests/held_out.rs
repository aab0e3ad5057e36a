//! Scores a searched design against the drawn one, on choices that neither was fitted to.
//!
//! Held-out choosers share their zones' quality with the rest, so a design that only fits the zones' totals would win on them
//! too. Both designs therefore get constants, whatever the model has.

use crate::analysis::fit::choice::ChoiceProblem;
use crate::error::Result;
use crate::math::statistics::critical_value;
use crate::model::{Likelihood, Nesting, Sample};
use crate::progress::Progress;

#[derive(Clone, Copy, Debug)]
pub struct HeldOut {
    pub choosers: f64,
    /// Held-out log-likelihoods.
    pub searched: f64,
    pub drawn: f64,
    pub mnl: f64,
    /// Half the 95% interval of the searched design's lead over the drawn one, by zone.
    pub margin: f64,
    /// If not, too many zones have no chooser.
    pub has_constants: bool,
    /// The lead in the model as it is, if that lacks the constants that it was scored with.
    pub lead_without_constants: Option<f64>,
}

impl HeldOut {
    /// `training` has the drawn nests.
    pub fn of(training: &ChoiceProblem, searched: &Nesting, test: &Sample, progress: &Progress) -> Result<Self> {
        let Some(with_constants) = training.with_constants(progress)?.filter(|_| !training.quality.has_constants)
        else {
            return Self::as_it_is(training, searched, test, progress);
        };
        let without = Self::as_it_is(training, searched, test, progress)?;
        let lead_without_constants = Some(without.searched - without.drawn);
        Ok(Self { lead_without_constants, ..Self::as_it_is(&with_constants, searched, test, progress)? })
    }

    fn as_it_is(training: &ChoiceProblem, searched: &Nesting, test: &Sample, progress: &Progress) -> Result<Self> {
        let zones = training.model.zones;
        let by_chosen_zone = |problem: &ChoiceProblem| -> Result<Vec<f64>> {
            let (point, mut sums) = (problem.maximum(progress)?, vec![0.0; zones]);
            let scores = Likelihood { model: &problem.model_at(&point), sample: test, progress }
                .of_each_choice(&point.vector())?;
            test.all_choices().zip(scores).for_each(|(choice, score)| sums[choice.zone] += choice.weight * score);
            Ok(sums)
        };
        let (searched, drawn) = (by_chosen_zone(&training.with_nesting(searched.clone()))?, by_chosen_zone(training)?);
        let total = |scores: &[f64]| scores.iter().sum::<f64>();
        let mean_lead = (total(&searched) - total(&drawn)) / test.observations;
        let surprises = searched
            .iter()
            .zip(&drawn)
            .zip(test.weight_by_zone(zones))
            .map(|((a, b), weight)| a - b - mean_lead * weight);
        let degrees = test.chosen_zones(zones).len().saturating_sub(1).max(1);
        Ok(Self {
            choosers: test.observations,
            searched: total(&searched),
            drawn: total(&drawn),
            mnl: total(&by_chosen_zone(&training.without_kernel())?),
            margin: critical_value(Some(degrees)) * surprises.map(|surprise| surprise * surprise).sum::<f64>().sqrt(),
            has_constants: training.quality.has_constants,
            lead_without_constants: None,
        })
    }

    pub fn shows_gain(&self) -> bool {
        // A lead within the fits' own tolerance is none.
        self.searched - self.drawn > self.margin.max(0.1)
    }
}
