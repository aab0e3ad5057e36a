//! The quick refit that follows each stroke while nests are being drawn.

use crate::analysis::effects::demand::demand;
use crate::analysis::fit::choice::{ChoiceProblem, PointEstimate};
use crate::error::Result;
use crate::estimate::ROUGH;
use crate::model::{Model, Structure};
use crate::progress::Progress;
use crate::study::{Family, ModelSpec, Study};

#[derive(Clone)]
pub struct LiveFit {
    pub problem: ChoiceProblem,
    pub point: PointEstimate,
    /// The same model with no nests.
    pub mnl: PointEstimate,
    /// The gain in log-likelihood from the last change of nests.
    pub change: Option<f64>,
    /// Observed minus predicted households.
    pub residuals: Vec<f64>,
    /// Of everything but the nests.
    inputs: String,
}

impl ModelSpec {
    /// The model that judges a design: this one without its mixing if it has nests, and otherwise the BSCNL on its terms.
    pub fn for_design(&self, design: &str) -> Self {
        let nested = if self.kind.has_nests() { self.clone() } else { Family::Bscnl.applied_to(self, Some(design)) };
        let mut spec = Self { nests: Some(design.to_owned()), random: Default::default(), ..nested };
        spec.fixed.retain(|name, _| {
            !name.starts_with("sd.") && (self.nests.as_deref() == Some(design) || !name.starts_with("mu."))
        });
        spec
    }
}

impl Study {
    /// Starts from the `earlier` fit, and reuses its data, if only the nests have changed since.
    pub fn live_fit(&self, spec: &ModelSpec, earlier: Option<&LiveFit>, progress: &Progress) -> Result<LiveFit> {
        let inputs = self.fingerprint(&ModelSpec { nests: None, ..spec.clone() });
        let earlier = earlier.filter(|earlier| earlier.inputs == inputs);
        let (problem, mnl) = match earlier {
            Some(earlier) => (earlier.problem.with_nesting(self.model_nesting(spec)?), earlier.mnl.clone()),
            None => {
                let problem = self.problem(spec, progress)?;
                let mnl = problem
                    .with_model(Model { structure: Structure::Mnl, ..problem.model.clone() })
                    .maximum(progress)?;
                (problem, mnl)
            }
        };
        let mut point = problem.refit(earlier.map_or(&mnl, |earlier| &earlier.point), ROUGH, progress)?;
        // The last estimates can lead to a poor local maximum of quite different nests.
        if point.log_likelihood < mnl.log_likelihood - ROUGH {
            point = problem.refit(&mnl, ROUGH, progress)?;
        }
        let predicted = demand(&problem.model, &problem.sample, &point.vector(), progress)?.expected;
        let residuals = problem
            .sample
            .observed(predicted.len())
            .iter()
            .zip(predicted)
            .map(|(observed, predicted)| observed - predicted)
            .collect();
        Ok(LiveFit {
            change: earlier.map(|earlier| point.log_likelihood - earlier.point.log_likelihood),
            problem,
            point,
            mnl,
            residuals,
            inputs,
        })
    }
}
