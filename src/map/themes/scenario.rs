//! Maps of what a scenario does: to households, prices, the pressure on full zones, and the mix of groups.

use super::Request;
use crate::analysis::forecast::scenario::Forecast;
use crate::analysis::inference::intervals::Uncertain;
use crate::error::{Result, error};
use crate::map::atlas::Course;
use crate::map::palette;
use crate::map::theme::{Fill, Theme};
use crate::report::scenario::supply_in_short;
use crate::study::{Measure, Show};
use crate::words::suggestion;
use crate::workflow::{self, ScenarioResult};

pub type NamedResult<'a> = (&'a str, &'a ScenarioResult);

impl Request<'_> {
    pub(super) fn scenario(&self) -> Result<Theme> {
        let name =
            self.spec.scenario.as_ref().ok_or_else(|| error!("this map needs a scenario.").with_aside("--scenario"))?;
        let run = |name: &String| workflow::run_scenario(self.study, name, self.spec.end, self.progress);
        let (shown, other) = (run(name)?, self.spec.against.as_ref().map(run).transpose()?);
        self.scenario_of((name, &shown), self.spec.against.as_deref().zip(other.as_ref()))
    }

    /// The legend's label, and the values.
    fn measured(&self, result: &ScenarioResult, forecast: &Forecast) -> Result<(String, Uncertain)> {
        match self.spec.measure {
            Measure::Households => {
                let kind = self.study.file.model(&result.spec.model)?.kind;
                Ok((format!("Change in {}", self.study.file.total_name(kind, self.spec.end)), forecast.change.clone()))
            }
            Measure::Prices => {
                let market = forecast
                    .market
                    .as_ref()
                    .ok_or_else(|| error!("prices change only in a scenario with a market."))?;
                Ok(("Change in price, %".to_owned(), market.price_percent.clone()))
            }
            Measure::Pressure => {
                let shadow = forecast
                    .details
                    .shadow
                    .as_ref()
                    .ok_or_else(|| error!("zones fill up only in a scenario with a capacity."))?;
                Ok(("Pressure, in utility".to_owned(), Uncertain::certain(shadow.clone())))
            }
            Measure::Mix => {
                let (mix, wanted) = (&forecast.details.mix, self.spec.group.as_deref());
                let (name, points) = mix
                    .iter()
                    .rfind(|(name, _)| wanted.is_none_or(|wanted| wanted == name))
                    .ok_or_else(|| match wanted {
                        Some(wanted) if !mix.is_empty() => error!(
                            "there is no group \"{wanted}\". {}",
                            suggestion(wanted, mix.iter().map(|(name, _)| name.as_str()))
                        ),
                        _ => error!("a mix needs a scenario with groups."),
                    })?;
                Ok((format!("Share of {name}, change in points"), Uncertain::certain(points.clone())))
            }
        }
    }

    pub(super) fn scenario_of(&self, (name, result): NamedResult, against: Option<NamedResult>) -> Result<Theme> {
        let (twin, model) = (result.mnl.as_ref().filter(|_| self.spec.show == Show::ScenarioMnl), &result.spec.model);
        let forecast = twin.unwrap_or(&result.forecast);
        let (label, mut values) = self.measured(result, forecast)?;
        let credit = if twin.is_some() {
            "Model: MNL, with no spatial correlation".to_owned()
        } else {
            self.model_credit(model)
        };
        let stops = result
            .spec
            .changes
            .iter()
            .filter(|change| change.line.is_some())
            .filter_map(|change| self.study.data.zones_named(&change.zones).ok());
        let at_stops: Vec<_> = stops.clone().flatten().map(|stop| self.study.data.zones.zones[stop].centroid).collect();
        let dots = (!at_stops.is_empty()).then(|| ("Stop".to_owned(), at_stops));
        let legs: Vec<Course> = stops
            .flat_map(|stops| stops.windows(2).map(|leg| Course::Link(leg[0], leg[1])).collect::<Vec<_>>())
            .collect();
        let marked_lines = Vec::from_iter((!legs.is_empty()).then(|| ("New line".to_owned(), palette::PURPLE, legs)));
        if self.spec.show == Show::ScenarioDifference {
            let (other, its) =
                against.ok_or_else(|| error!("a difference needs a second scenario.").with_aside("--against"))?;
            let theirs = self.measured(its, &its.forecast).map_err(|problem| problem.within(other))?.1.values;
            let difference = values.values.iter().zip(&theirs).map(|(ours, theirs)| ours - theirs).collect();
            return Ok(Theme {
                fill: Fill::values(format!("{label}: difference"), difference),
                columns: vec![(name.to_owned(), values.values), (other.to_owned(), theirs)],
                marked_lines,
                dots,
                ..Theme::titled(format!("{name}, less {other}"), format!("Above zero, {name} gives more. {credit}."))
            });
        }
        let beside =
            against.map(|(_, other)| (other, &other.forecast)).or(result.mnl.as_ref().map(|mnl| (result, mnl)));
        let on_one_scale = [(result, &result.forecast)]
            .into_iter()
            .chain(beside)
            .filter_map(|(result, forecast)| self.measured(result, forecast).ok());
        let mut classed_with: Vec<f64> = on_one_scale.flat_map(|(_, values)| values.values).collect();
        let is_pressure = self.spec.measure == Measure::Pressure;
        if is_pressure {
            values
                .values
                .iter_mut()
                .chain(&mut classed_with)
                .filter(|pressure| **pressure == 0.0)
                .for_each(|pressure| *pressure = f64::NAN);
        }
        let reading = match self.spec.measure {
            Measure::Pressure => {
                "Only full zones have a colour: how much less attractive each would have to be to hold its demand."
                    .to_owned()
            }
            _ => supply_in_short(&result.spec),
        };
        Ok(Theme {
            fill: Fill::Values { label, values, if_missing: if is_pressure { "Not full" } else { "No data" } },
            nest_of: self.nests_of(model).filter(|_| twin.is_none()),
            classed_with,
            columns: self.further_columns(forecast, result.mnl.as_ref().filter(|_| twin.is_none())),
            marked_lines,
            dots,
            ..Theme::titled(
                if twin.is_some() { format!("Under the MNL: {name}") } else { format!("Scenario: {name}") },
                format!("{reading} {credit}."),
            )
        })
    }

    /// Everything else that it says about a zone, for the table and the exports.
    fn further_columns(&self, forecast: &Forecast, mnl: Option<&Forecast>) -> Vec<(String, Vec<f64>)> {
        let (Forecast { base, change, market, details, .. }, unless) =
            (forecast, |measure| self.spec.measure != measure);
        let columns = [
            ("before", Some(base.clone())),
            ("change", unless(Measure::Households).then(|| change.values.clone())),
            ("change %", Some(change.values.iter().zip(base).map(|(change, base)| 100.0 * change / base).collect())),
            ("change under MNL", mnl.map(|mnl| mnl.change.values.clone())),
            (
                "price %",
                market.as_ref().filter(|_| unless(Measure::Prices)).map(|market| market.price_percent.values.clone()),
            ),
            ("price with tax %", details.tax.as_ref().map(|tax| tax.paid_percent.clone())),
            ("pressure", details.shadow.clone().filter(|_| unless(Measure::Pressure))),
        ];
        columns.into_iter().filter_map(|(name, values)| Some((name.to_owned(), values?))).collect()
    }
}
