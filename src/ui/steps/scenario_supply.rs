//! A scenario's growth, and what limits the zones: nothing, a capacity or a market.

use egui::Ui;

use crate::app::Session;
use crate::expr::{quoted_name, quoted_text};
use crate::study::{GroupGrowth, MarketSpec, ModelSpec, ScenarioSpec, Study, SupplyElasticity, guess};
use crate::ui::columns;
use crate::ui::widgets::{self, ANY_NUMBER, choice, form, section};

const USUAL_ELASTICITY: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
enum Limit {
    None,
    Capacity,
    Market,
}

pub fn show(ui: &mut Ui, session: &Session, spec: &ModelSpec, scenario: &mut ScenarioSpec) {
    section(ui, "Growth and housing");
    form(ui, "supply", |ui| {
        growth(ui, session, spec, scenario);
        let mut limit = match (&scenario.market, scenario.capacity.as_ref().or(scenario.job_capacity.as_ref())) {
            (Some(_), _) => Limit::Market,
            (None, Some(_)) => Limit::Capacity,
            (None, None) => Limit::None,
        };
        let numbers = &session.term_inputs.zone_numbers;
        let limits = [(Limit::None, "Have no limit"), (Limit::Capacity, "Fill up"), (Limit::Market, "Change in price")];
        let offered = limits.into_iter().filter(|(limit, _)| *limit != Limit::Market || spec.kind.has_choosers());
        if choice(ui, "Zones", &mut limit, offered) {
            let stock = guess::stock_column(numbers).or(numbers.first().cloned()).unwrap_or_default();
            let price =
                numbers.iter().find(|name| guess::is_price(name)).or(numbers.first()).cloned().unwrap_or_default();
            (scenario.capacity, scenario.job_capacity) =
                ((limit == Limit::Capacity).then(|| quoted_name(&stock)), None);
            scenario.market = (limit == Limit::Market).then_some(MarketSpec {
                price,
                supply: stock,
                elasticity: SupplyElasticity::Everywhere(USUAL_ELASTICITY),
            });
        }
        if limit == Limit::Capacity {
            let ready_made: Vec<String> = numbers
                .iter()
                .map(|name| quoted_name(name))
                .flat_map(|name| [name.clone(), format!("1.1 * {name}")])
                .collect();
            let mut homes = scenario.capacity.clone().unwrap_or_default();
            columns::expression(ui, &session.study, "Room for", &mut homes, &ready_made);
            if !spec.kind.has_choosers() {
                columns::optional_expression(
                    ui,
                    &session.study,
                    "Room for jobs",
                    &mut scenario.job_capacity,
                    &ready_made,
                );
            }
            // An emptied field stays, so that the user can type on.
            scenario.capacity = Some(homes).filter(|homes| !homes.trim().is_empty() || scenario.job_capacity.is_none());
        }
        scenario.market.iter_mut().for_each(|market| market_rows(ui, &session.study, market, numbers));
    });
}

fn growth(ui: &mut Ui, session: &Session, spec: &ModelSpec, scenario: &mut ScenarioSpec) {
    let today = session
        .scenario
        .latest_value()
        .map(|result| result.forecast.base.iter().filter(|base| base.is_finite()).sum::<f64>());
    widgets::row(ui, "Growth", |ui| {
        let mut percent = scenario.growth.unwrap_or_default();
        widgets::number(ui, "Growth in percent", &mut percent, -99.0..=1000.0, "%");
        if let Some(today) = today {
            let mut more = (today * percent / 100.0).round();
            if widgets::number(
                ui,
                "Growth in number",
                &mut more,
                ANY_NUMBER,
                &format!(" {}", session.study.file.choosers(spec.kind)),
            ) {
                percent = 100.0 * more / today;
            }
        }
        scenario.growth = Some(percent).filter(|percent| *percent != 0.0);
    });
    scenario.group_growth.retain_mut(|group| {
        widgets::row(ui, "Growth of", |ui| {
            ui.scope(|ui| {
                ui.set_max_width(105.0);
                ui.add(egui::Label::new(session.study.text_in_words(&group.filter)).truncate())
            });
            widgets::number(ui, &format!("Growth where {}", group.filter), &mut group.percent, -99.0..=1000.0, "%");
            !widgets::remove_button(ui, &format!("Remove the growth where {}", group.filter))
        })
    });
    let categories = session.term_inputs.chooser_categories.iter().filter(|_| spec.kind.has_choosers());
    let groups: Vec<String> = categories
        .flat_map(|(column, values)| {
            values.iter().map(move |value| format!("{} == {}", quoted_name(column), quoted_text(value)))
        })
        .collect();
    let mut added = None;
    if !groups.is_empty()
        && widgets::row(ui, "By group", |ui| {
            columns::ready_made(
                ui,
                &session.study,
                ("By group", widgets::FIELD_WIDTH),
                &mut added,
                Some("Add one…"),
                &groups,
            )
        })
    {
        scenario.group_growth.extend(added.map(|filter| GroupGrowth { filter, percent: 10.0 }));
    }
}

fn market_rows(ui: &mut Ui, study: &Study, market: &mut MarketSpec, numbers: &[String]) {
    columns::attribute_row(ui, study, "Price", &mut market.price, numbers);
    columns::attribute_row(ui, study, "Homes", &mut market.supply, numbers);
    let mut attribute =
        if let SupplyElasticity::Attribute(name) = &market.elasticity { Some(name.clone()) } else { None };
    widgets::row(ui, "Elasticity", |ui| {
        if let SupplyElasticity::Everywhere(value) = &mut market.elasticity {
            widgets::number(ui, "Elasticity of supply", value, 0.0..=1000.0, "");
        }
        if columns::attribute(ui, study, ("Elasticity from", 104.0), &mut attribute, Some("everywhere"), numbers) {
            market.elasticity =
                attribute.map_or(SupplyElasticity::Everywhere(USUAL_ELASTICITY), SupplyElasticity::Attribute);
        }
        ui.weak("?")
            .on_hover_text("The percent more homes that are offered when the price is 1% higher. 0 is a fixed stock.");
    });
}
