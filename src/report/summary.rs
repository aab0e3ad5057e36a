//! All that a model says, in the order that a planner reads it. The window, the report and the command line share this.

use super::effects::{Statement, statement};
use super::{charts, findings, parts, trust};
use crate::error::Result;
use crate::map::chart::Chart;
use crate::messages::Warning;
use crate::progress::Progress;
use crate::study::{Kind, Study};
use crate::workflow;

pub struct Summary {
    /// The fingerprint of the model that it is about.
    pub inputs: String,
    /// Strongest first.
    pub statements: Vec<Statement>,
    pub effects: Chart,
    pub nests: Vec<String>,
    pub trust: Vec<String>,
    pub cautions: Vec<Warning>,
    pub totals: Chart,
    /// These two need a term that measures a trip.
    pub trip_lengths: Option<Chart>,
    pub decay: Option<Chart>,
    pub bends: Vec<Chart>,
}

impl Summary {
    pub fn of(study: &Study, model: &str, progress: &Progress) -> Result<Self> {
        let study = &workflow::up_to_date(study, model, progress)?;
        let found = workflow::explanation(study, model, progress)?;
        let (spec, outcome) = (study.file.model(model)?, &study.results.models[model]);
        let of_terms = found.attractions.iter().map(|found| statement(found, spec, study));
        let statements: Vec<Statement> = parts::classes(&found.class_shares, &outcome.fit, spec, study)
            .into_iter()
            .chain(of_terms)
            .chain(parts::size(&outcome.fit, spec, study))
            .chain(parts::correlations(&outcome.fit, spec))
            .collect();
        let mut nests = findings::substitution(&outcome.fit, outcome.correlation.as_deref(), spec);
        if spec.kind == Kind::Mnl {
            nests.push(
                "This model assumes that no zones are closer substitutes than others, and does not test that."
                    .to_owned(),
            );
        }
        let (searched, cautions): (Vec<_>, _) = findings::cautions(&outcome.fit, spec, study)
            .into_iter()
            .partition(|caution| *caution == Warning::SearchedNests);
        nests.extend(searched.iter().map(ToString::to_string));
        let mut trust = trust::sentences(&outcome.fit);
        trust.push("These are patterns in past choices. Whatever goes with a term but is not in the model counts as its effect.".to_owned());
        trust.extend(
            spec.consideration.map(|_| "The effects hold among the zones that are considered at all.".to_owned()),
        );
        Ok(Self {
            inputs: outcome.inputs.clone(),
            effects: charts::effects(&statements, model, spec, study),
            statements,
            nests,
            trust,
            cautions,
            totals: charts::totals(&found, model, spec, study),
            trip_lengths: found.trip.as_ref().map(|trip| charts::trip_lengths(trip, model, study)),
            decay: found
                .trip
                .as_ref()
                .filter(|trip| !trip.decay.points.is_empty())
                .map(|trip| charts::curve(&trip.decay, true, model, spec, study)),
            bends: found
                .bends
                .iter()
                .filter(|curve| !curve.points.is_empty())
                .map(|curve| charts::curve(curve, false, model, spec, study))
                .collect(),
        })
    }

    /// The charts that set the model against what was observed.
    pub fn checks(&self) -> impl Iterator<Item = &Chart> {
        self.trip_lengths.iter().chain([&self.totals]).chain(&self.decay).chain(&self.bends)
    }
}
