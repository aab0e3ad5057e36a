//! A term that is cut into pieces, each with its own coefficient, so that the data choose its shape.

use serde::{Deserialize, Serialize};

use super::spec::is_default;
use crate::error::{Result, bail};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Bend {
    /// Values of the term, rising.
    pub at: Vec<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub form: BendForm,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum BendForm {
    /// A slope for each stretch, joined into one line.
    #[default]
    Spline,
    /// A level for each stretch but the first.
    Bands,
}

impl Bend {
    /// The name and the expression of each piece.
    pub fn pieces(&self, term: &str, expression: &str) -> Result<Vec<(String, String)>> {
        if self.at.is_empty() || !self.at.is_sorted_by(|a, b| a < b) || self.at.iter().any(|value| !value.is_finite()) {
            bail!("the bend of {term} needs one or more values to bend at, from low to high.");
        }
        let (x, is_spline) = (format!("({expression})"), self.form == BendForm::Spline);
        let first = is_spline.then(|| (format!("{term} under {}", self.at[0]), format!("min({x}, {})", self.at[0])));
        let from = |(index, low): (usize, &f64)| match self.at.get(index + 1) {
            Some(high) if is_spline => {
                (format!("{term} {low} to {high}"), format!("min(max({x}, {low}), {high}) - {low}"))
            }
            Some(high) => (format!("{term} {low} to {high}"), format!("({x} >= {low}) * ({x} < {high})")),
            None if is_spline => (format!("{term} from {low}"), format!("max({x}, {low}) - {low}")),
            None => (format!("{term} from {low}"), format!("{x} >= {low}")),
        };
        Ok(first.into_iter().chain(self.at.iter().enumerate().map(from)).collect())
    }
}
