//! The maps that can share a page and a legend with the one on screen.

use crate::analysis::effects::elasticity::Driver;
use crate::app::session::Session;
use crate::map::Fill;
use crate::study::{MapSpec, Show};
use crate::words::capitalised;

#[derive(Default)]
pub struct Companions {
    /// The title and the subtitle of a page with several.
    pub heading: [String; 2],
    /// The caption of the map on screen.
    pub own: String,
    /// Each with its caption.
    pub offered: Vec<(String, MapSpec)>,
}

impl Companions {
    pub fn of(session: &Session) -> Self {
        let (study, shown) = (&session.study, &session.maps.main);
        let map = &MapSpec { against: None, ..session.view.map.clone() };
        if !matches!(shown.theme.fill, Fill::Values { .. }) || shown.theme.valued_lines.is_some() {
            return Self::default();
        }
        let (model, is_current) =
            (map.model.clone().unwrap_or_default(), |name: &String| session.overview.current.contains_key(name));
        let of_models = |caption: &dyn Fn(&str) -> String| {
            let others = study.file.models.iter().filter(|(name, other)| {
                let is_alike = session.model().is_some_and(|(_, own)| own.kind.is_flow() == other.kind.is_flow());
                **name != model && is_current(name) && is_alike && other.result_maps().contains(&map.show)
            });
            Vec::from_iter(
                others.map(|(name, _)| (caption(name), MapSpec { model: Some(name.clone()), ..map.clone() })),
            )
        };
        let (title, subtitle, own, offered) = match map.show {
            Show::Attribute => {
                let numbers =
                    session.term_inputs.zone_numbers.iter().filter(|name| Some(*name) != map.attribute.as_ref());
                let columns = numbers.filter_map(|name| study.data.attributes.column(name).ok());
                let offered = columns.map(|column| {
                    (capitalised(&column.words()), MapSpec { attribute: Some(column.name.clone()), ..map.clone() })
                });
                ("Attributes of the zones".to_owned(), "", shown.map.title.clone(), offered.collect())
            }
            Show::Elasticity => {
                let own = map.driver().map(|driver| capitalised(&study.driver_in_words(&driver))).unwrap_or_default();
                let others =
                    session.overview.drivers.iter().filter(|driver| {
                        Some(*driver) != map.driver().as_ref() && matches!(driver, Driver::Variable(_))
                    });
                let others = others.map(|driver| {
                    (
                        format!("{} · {model}", capitalised(&study.driver_in_words(driver))),
                        map.clone().with_driver(driver),
                    )
                });
                let title = session.maps.main.map.source.map_or("Direct elasticities".to_owned(), |zone| {
                    format!("Cross elasticities to {}", study.zone_name(zone))
                });
                let offered = others.chain(of_models(&|other| format!("{own} · {other}"))).collect();
                (
                    title,
                    "The percent change in each zone when the variable grows by 1%",
                    format!("{own} · {model}"),
                    offered,
                )
            }
            Show::Scenario => {
                let name = map.scenario.clone().unwrap_or_default();
                let others =
                    study.file.scenarios.iter().filter(|(other, spec)| **other != name && is_current(&spec.model));
                let others =
                    others.map(|(other, _)| (other.clone(), MapSpec { scenario: Some(other.clone()), ..map.clone() }));
                let has_twin = session.scenario.value().is_some_and(|result| result.mnl.is_some());
                let twin = has_twin
                    .then(|| (format!("{name}, by the MNL"), MapSpec { show: Show::ScenarioMnl, ..map.clone() }));
                ("Scenarios compared".to_owned(), "", name.clone(), others.chain(twin).collect())
            }
            Show::Predicted
            | Show::Residuals
            | Show::Quality
            | Show::Consideration
            | Show::Correlation
            | Show::Constants => {
                let is_of_all = map.filter.is_none() && map.row.is_none();
                let observed = (map.show == Show::Predicted && is_of_all)
                    .then(|| ("Observed".to_owned(), MapSpec { show: Show::Choices, ..map.clone() }));
                (
                    shown.map.title.clone(),
                    "",
                    model.clone(),
                    observed.into_iter().chain(of_models(&|name| name.to_owned())).collect(),
                )
            }
            _ => return Self::default(),
        };
        Self { heading: [title, subtitle.to_owned()], own, offered }
    }
}
