//! What was on screen, so that a study reopens as it was left. The command line describes its maps the same way.

use serde::{Deserialize, Serialize};

use super::spec::{Id, is_default};
use crate::analysis::effects::elasticity::Driver;
use crate::model::flow::End;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct View {
    #[serde(skip_serializing_if = "is_default")]
    pub step: Step,
    /// Longitude, latitude and zoom level.
    pub camera: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "is_default")]
    pub map: MapSpec,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Step {
    #[default]
    Zones,
    Choices,
    Nests,
    Models,
    Results,
    Scenarios,
}

/// Which map to draw. Keys that `show` has no use for are ignored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct MapSpec {
    pub show: Show,
    pub model: Option<String>,
    pub design: Option<String>,
    pub scenario: Option<String>,
    /// A second scenario, to share its scale with or to take away.
    pub against: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub measure: Measure,
    /// Of the scenario's groups, for a map of their mix.
    pub group: Option<String>,
    /// The latent class, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub class: Option<usize>,
    pub attribute: Option<String>,
    pub term: Option<String>,
    /// Wins over `term`.
    pub variable: Option<String>,
    pub source: Option<Id>,
    /// Only the choosers for whom this expression is not 0.
    pub filter: Option<String>,
    /// Only the chooser in this row of their file.
    pub row: Option<usize>,
    #[serde(skip_serializing_if = "is_default")]
    pub approximate: bool,
    /// Works out 95% intervals for elasticities too.
    #[serde(skip_serializing_if = "is_default")]
    pub intervals: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub end: End,
    /// The flow model of a later period.
    pub later: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub style: Style,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Show {
    #[default]
    Zones,
    Attribute,
    Borders,
    Distances,
    Flaws,
    Choices,
    Nests,
    Elasticity,
    Correlation,
    Predicted,
    Residuals,
    Quality,
    Validation,
    Consideration,
    Classes,
    Tastes,
    Scenario,
    ScenarioMnl,
    ScenarioDifference,
    Constants,
    Flows,
    PredictedFlows,
    ResidualFlows,
    PairResiduals,
    FlowChange,
    PredictedFlowChange,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct Style {
    #[serde(skip_serializing_if = "is_default")]
    pub classes: Classing,
    pub count: Option<usize>,
    /// For manual classes.
    #[serde(skip_serializing_if = "is_default")]
    pub breaks: Vec<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub hide_labels: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub hide_nest_outlines: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Classing {
    /// Centred on zero if the values have both signs, and otherwise natural breaks.
    #[default]
    Automatic,
    Quantile,
    Equal,
    Natural,
    ZeroCentred,
    Manual,
}

/// What the map of a scenario shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Measure {
    #[default]
    Households,
    Prices,
    /// On the zones that are full.
    Pressure,
    /// One group's share of each zone.
    Mix,
}

impl Style {
    /// Breaks that were typed for one map mean nothing on another.
    pub fn reset_breaks(&mut self) {
        if self.classes == Classing::Manual {
            (self.classes, self.breaks) = Default::default();
        }
    }
}

impl MapSpec {
    /// What its elasticity is to.
    pub fn driver(&self) -> Option<Driver> {
        self.variable.clone().map(Driver::Variable).or(self.term.clone().map(Driver::Term))
    }

    pub fn with_driver(self, driver: &Driver) -> Self {
        let name = Some(driver.name().to_owned());
        let (term, variable) = if matches!(driver, Driver::Term(_)) { (name, None) } else { (None, name) };
        Self { term, variable, ..self }
    }
}

impl Show {
    pub const ALL: [(Self, &str); 26] = [
        (Self::Zones, "zones"),
        (Self::Attribute, "attribute"),
        (Self::Borders, "borders"),
        (Self::Distances, "distances"),
        (Self::Flaws, "flaws"),
        (Self::Choices, "choices"),
        (Self::Nests, "nests"),
        (Self::Elasticity, "elasticity"),
        (Self::Correlation, "correlation"),
        (Self::Predicted, "predicted"),
        (Self::Residuals, "residuals"),
        (Self::Quality, "quality"),
        (Self::Validation, "validation"),
        (Self::Consideration, "consideration"),
        (Self::Classes, "classes"),
        (Self::Tastes, "tastes"),
        (Self::Scenario, "scenario"),
        (Self::ScenarioMnl, "scenario-mnl"),
        (Self::ScenarioDifference, "scenario-difference"),
        (Self::Constants, "constants"),
        (Self::Flows, "flows"),
        (Self::PredictedFlows, "predicted-flows"),
        (Self::ResidualFlows, "residual-flows"),
        (Self::PairResiduals, "pair-residuals"),
        (Self::FlowChange, "flow-change"),
        (Self::PredictedFlowChange, "predicted-flow-change"),
    ];

    pub fn is_of_scenario(self) -> bool {
        matches!(self, Self::Scenario | Self::ScenarioMnl | Self::ScenarioDifference)
    }

    pub fn needs_fit(self) -> bool {
        !matches!(
            self,
            Self::Zones | Self::Attribute | Self::Borders | Self::Distances | Self::Flaws | Self::Choices | Self::Nests
        )
    }

    /// Whether clicking a zone changes the map.
    pub fn has_source(self) -> bool {
        matches!(
            self,
            Self::Distances
                | Self::Elasticity
                | Self::Correlation
                | Self::Flows
                | Self::PredictedFlows
                | Self::ResidualFlows
                | Self::PairResiduals
        )
    }
}
