//! Which results still hold for a study's models, and taking in new ones.

use std::sync::Arc;

use serde_json::Value;

use super::saved::Outcome;
use crate::expr::Expr;
use crate::study::Study;
use crate::study::file::spec::ModelSpec;

impl Study {
    /// Changes whenever anything that the model's fit depends on does, but not when files move or things are renamed.
    pub fn fingerprint(&self, spec: &ModelSpec) -> String {
        let utility = self.file.utilities.get(&spec.utility);
        let nests = spec.nests.as_ref().and_then(|design| self.file.nests.get(design));
        let anonymous = ModelSpec { utility: String::new(), nests: None, within: None, ..spec.clone() };
        let mut digest = self.data.zones_digest().with_keys(&anonymous).with_keys(&utility).with_keys(&nests);
        if let Some(outer) = &spec.within {
            digest = digest.with_keys(&self.file.nests.get(outer));
        }
        if spec.kind.has_choosers() {
            digest = digest.and(self.data.choices_digest());
        }
        let mut names = Vec::new();
        collect_names(&serde_json::to_value((&anonymous, utility)).unwrap_or_default(), &mut names);
        for name in self.file.matrices.keys().filter(|name| names.contains(&name.to_lowercase())) {
            digest = digest.with(name).and(self.data.matrix_digest(name));
        }
        digest.to_string()
    }

    /// A model's results, unless they are out of date.
    pub fn current(&self, model: &str) -> Option<&Outcome> {
        let (outcome, spec) = (self.results.models.get(model)?, self.file.models.get(model)?);
        outcome.is_for(&self.fingerprint(spec)).then_some(outcome)
    }

    pub fn with_outcome(&self, model: &str, outcome: Outcome) -> Self {
        let mut study = self.clone();
        Arc::make_mut(&mut study.results).models.insert(model.to_owned(), outcome);
        study
    }

    /// With what a job has worked out for `model`, whose results were `started_from` when it began.
    ///
    /// The study may have changed since, and other jobs may have finished. So the results go to whichever models they now
    /// hold for, and replace only what the job itself made.
    pub fn with_delivered(&self, model: &str, outcome: &Outcome, started_from: Option<&Outcome>) -> Self {
        let holds_for = |name: &&String| outcome.is_for(&self.fingerprint(&self.file.models[*name]));
        let mut takers: Vec<&String> = self.file.models.keys().filter(holds_for).collect();
        if takers.iter().any(|name| *name == model) {
            takers.retain(|name| *name == model);
        } else if takers.is_empty() && self.file.models.contains_key(model) && self.current(model).is_none() {
            return self.with_outcome(model, outcome.clone());
        }
        takers.into_iter().fold(self.clone(), |study, name| {
            let merged =
                self.current(name).map_or_else(|| outcome.clone(), |present| merged(present, outcome, started_from));
            study.with_outcome(name, merged)
        })
    }
}

/// `present` and `new` are for the same inputs.
fn merged(present: &Outcome, new: &Outcome, started_from: Option<&Outcome>) -> Outcome {
    let carried = started_from.and_then(|earlier| earlier.validation.as_ref());
    let validation =
        new.validation.as_ref().filter(|validation| !carried.is_some_and(|carried| Arc::ptr_eq(carried, validation)));
    let is_new_fit = !started_from.is_some_and(|earlier| Arc::ptr_eq(&earlier.fit, &new.fit));
    let mut fit = if is_new_fit { new.fit.clone() } else { present.fit.clone() };
    if is_new_fit && (fit.log_likelihood - present.fit.log_likelihood).abs() < 1e-4 {
        for (name, parameter) in &mut Arc::make_mut(&mut fit).parameters {
            parameter.profile = parameter.profile.or_else(|| present.fit.parameters.get(name)?.profile);
        }
    }
    Outcome {
        fit,
        validation: validation.or(present.validation.as_ref()).cloned(),
        correlation: new.correlation.clone().or(present.correlation.clone()),
        ..new.clone()
    }
}

/// Every text in a description, and every name in those that are expressions, in lower case.
fn collect_names(description: &Value, names: &mut Vec<String>) {
    match description {
        Value::String(text) => {
            names.push(text.trim().to_lowercase());
            names.extend(text.parse::<Expr>().iter().flat_map(Expr::names).map(str::to_lowercase));
        }
        Value::Array(items) => items.iter().for_each(|item| collect_names(item, names)),
        Value::Object(entries) => entries.values().for_each(|entry| collect_names(entry, names)),
        Value::Null | Value::Bool(_) | Value::Number(_) => {}
    }
}
