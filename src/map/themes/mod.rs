//! Works out the theme that a [`MapSpec`] asks for. A new map is a variant of [`Show`] and a function here.

mod data;
mod flows;
mod results;
mod scenario;
mod tastes;

pub use data::{design_theme, nest_colours};
use scenario::NamedResult;

use super::theme::Theme;
use crate::analysis::effects::elasticity::Driver;
use crate::error::{Result, error};
use crate::index::{NestIndex, ZoneIndex};
use crate::progress::Progress;
use crate::study::{MapSpec, Show, Study};

/// What every theme is made from.
struct Request<'a> {
    study: &'a Study,
    spec: &'a MapSpec,
    source: Option<ZoneIndex>,
    progress: &'a Progress,
}

/// A model without current results is estimated first.
pub fn compose(study: &Study, spec: &MapSpec, progress: &Progress) -> Result<Theme> {
    let source = spec.source.as_ref().filter(|_| spec.show.has_source()).map(|id| study.data.zone(id)).transpose()?;
    let request = Request { study, spec, source, progress };
    let theme = match spec.show {
        Show::Zones => request.zones(),
        Show::Attribute => request.attribute()?,
        Show::Borders => request.borders(),
        Show::Distances => request.distances(),
        Show::Flaws => request.flaws(),
        Show::Choices => request.choices()?,
        Show::Nests => request.nests()?,

        Show::Elasticity => request.elasticity()?,
        Show::Correlation => request.correlation()?,
        Show::Predicted | Show::Residuals => request.predicted()?,
        Show::Quality => request.quality()?,
        Show::Validation => request.validation()?,
        Show::Consideration => request.consideration()?,
        Show::Scenario | Show::ScenarioMnl | Show::ScenarioDifference => request.scenario()?,
        Show::Classes | Show::Tastes => request.tastes()?,
        Show::PairResiduals => request.pair_residuals()?,
        Show::Constants => request.constants()?,
        Show::Flows | Show::PredictedFlows | Show::ResidualFlows => request.flows()?,
        Show::FlowChange | Show::PredictedFlowChange => request.flow_change()?,
    };
    Ok(Theme { source, ..theme })
}

impl Request<'_> {
    fn model(&self) -> Result<&str> {
        self.spec.model.as_deref().ok_or_else(|| error!("this map needs a model.").with_aside("--model"))
    }

    fn driver(&self) -> Result<Driver> {
        self.spec
            .driver()
            .ok_or_else(|| error!("an elasticity needs a term or a variable.").with_aside("--term or --variable"))
    }

    /// Such as "Model: north (BSCNL)".
    fn model_credit(&self, model: &str) -> String {
        format!(
            "Model: {}",
            self.study.file.models.get(model).map_or(model.to_owned(), |spec| spec.name_with_label(model))
        )
    }

    fn nests_of(&self, model: &str) -> Option<Vec<Option<NestIndex>>> {
        Some(self.study.nesting(self.study.file.models.get(model)?.nests.as_ref()?).ok()?.nest_of)
    }
}

/// The map of a scenario that has been run already, perhaps `against` another.
pub fn scenario_theme(
    study: &Study,
    spec: &MapSpec,
    shown: NamedResult,
    against: Option<NamedResult>,
) -> Result<Theme> {
    Request { study, spec, source: None, progress: &Progress::default() }.scenario_of(shown, against)
}
