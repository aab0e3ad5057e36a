//! Maps of a flow model.

use super::Request;
use crate::error::{Result, bail, error};
use crate::index::ZoneIndex;
use crate::io::sheet::Sheet;
use crate::map::atlas::Course;
use crate::map::theme::{Fill, Theme};
use crate::model::flow::End;
use crate::study::Show;
use crate::words::grouped;
use crate::workflow;

/// More desire lines than this hide one another.
const MOST_LINES: usize = 250;

impl Request<'_> {
    pub(super) fn constants(&self) -> Result<Theme> {
        let (model, end) = (self.model()?, self.spec.end);
        let values = workflow::with_flows(self.study, model, self.progress, |fitted, fit| {
            if fit.with_role(crate::model::Role::Mu).any(|(_, mu)| mu.estimate().is_none()) {
                bail!("the constants of {model} are not identified, as its μ is not. Map those of flow-mnl.");
            }
            Ok(fitted.centred_constants(end))
        })?;
        let (title, role) =
            if end == End::Home { ("Home constants", "to live") } else { ("Workplace constants", "to work") };
        let subtitle = format!(
            "How attractive each zone is as a place {role}, apart from the commute; 0 is the mean. {}.",
            self.model_credit(model)
        );
        Ok(Theme { fill: Fill::values("Constant", values), ..Theme::titled(title, subtitle) })
    }

    pub(super) fn flows(&self) -> Result<Theme> {
        let (model, zones) = (self.model()?, self.study.zone_count());
        let period = workflow::with_flows(self.study, model, self.progress, |fitted, _| Ok(fitted.period()))?;
        let (what, label, weights) = match self.spec.show {
            Show::Flows => ("Observed", "Workers", [1.0, 0.0]),
            Show::PredictedFlows => ("Predicted", "Workers", [0.0, 1.0]),
            _ => ("Residual", "Observed − predicted", [1.0, -1.0]),
        };
        let flow = |home: ZoneIndex, work: ZoneIndex| {
            weights[0] * period.observed.get(home, work) + weights[1] * period.predicted.get(home, work)
        };
        let credit =
            if self.spec.show == Show::Flows { String::new() } else { format!(" {}.", self.model_credit(model)) };
        if let Some(source) = self.source {
            let is_home = self.spec.end == End::Home;
            let line = |value: &dyn Fn(ZoneIndex, ZoneIndex) -> f64| {
                ZoneIndex::all(zones)
                    .map(|zone| if is_home { value(source, zone) } else { value(zone, source) })
                    .collect::<Vec<f64>>()
            };
            let name = self.study.zone_name(source);
            let (title, subtitle) = if is_home {
                (format!("from {name}"), format!("Where those who live in {name} work."))
            } else {
                (format!("to {name}"), format!("Where those who work in {name} live."))
            };
            let columns = [("observed", &period.observed), ("predicted", &period.predicted)]
                .map(|(name, matrix)| (name.to_owned(), line(&|home, work| matrix.get(home, work))));
            return Ok(Theme {
                fill: Fill::values(label, line(&flow)),
                columns: columns.into(),
                ..Theme::titled(format!("{what} flows {title}"), subtitle + &credit)
            });
        }
        let both_ways = |(a, b): (ZoneIndex, ZoneIndex)| {
            (a, b, [flow(a, b), flow(b, a)].into_iter().filter(|flow| flow.is_finite()).sum::<f64>())
        };
        let mut pairs: Vec<_> = ZoneIndex::all(zones)
            .flat_map(|a| ZoneIndex::all(a.0).map(move |b| (b, a)))
            .map(both_ways)
            .filter(|pair| pair.2 != 0.0)
            .collect();
        let total: f64 = pairs.iter().map(|pair| pair.2.abs()).sum();
        pairs.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
        pairs.truncate(MOST_LINES.min(2 * zones));
        let share = grouped(100.0 * pairs.iter().map(|pair| pair.2.abs()).sum::<f64>() / total, 0);
        let subtitle =
            format!("The {} largest between zones, both ways together: {share}% of the total.{credit}", pairs.len());
        let rows = pairs
            .iter()
            .map(|(a, b, flow)| vec![self.study.zone_id(*a).into(), self.study.zone_id(*b).into(), (*flow).into()]);
        Ok(Theme {
            valued_lines: Some((
                label.to_owned(),
                pairs.iter().map(|(a, b, flow)| (Course::Link(*a, *b), *flow)).collect(),
            )),
            pairs: Some(Sheet::new("Flows", &["a", "b", "workers"], rows)),
            ..Theme::titled(format!("{what} commuting flows"), subtitle)
        })
    }

    /// What the constants and the terms leave of each pair's friction: the second step of Rouwendal's view.
    pub(super) fn pair_residuals(&self) -> Result<Theme> {
        let (model, study) = (self.model()?, self.study);
        let period = workflow::with_flows(study, model, self.progress, |fitted, _| Ok(fitted.period()))?;
        let flows =
            |home: ZoneIndex, work: ZoneIndex| [&period.observed, &period.predicted].map(|flows| flows.get(home, work));
        // Half a worker keeps an empty pair finite.
        let residual = |[observed, predicted]: [f64; 2]| {
            if predicted > 0.0 { ((observed + 0.5) / (predicted + 0.5)).ln() } else { f64::NAN }
        };
        let (label, meaning) = (
            "ln(observed / predicted)",
            "Above 0, a commute is easier than the terms say; 0.1 is about 10% more workers",
        );
        if let Some(source) = self.source {
            let (way, pair): (_, &dyn Fn(ZoneIndex) -> [f64; 2]) = match self.spec.end {
                End::Home => ("from", &|zone| flows(source, zone)),
                End::Work => ("to", &|zone| flows(zone, source)),
            };
            let columns = [(0, "observed"), (1, "predicted")]
                .map(|(which, name)| (name.to_owned(), study.zones().map(|zone| pair(zone)[which]).collect()));
            let theme = Theme::titled(
                format!("Residual friction {way} {}", study.zone_name(source)),
                format!("{meaning}. {}.", self.model_credit(model)),
            );
            return Ok(Theme {
                fill: Fill::values(label, study.zones().map(|zone| residual(pair(zone))).collect()),
                columns: columns.into(),
                ..theme
            });
        }
        let both_ways = |(a, b): (ZoneIndex, ZoneIndex)| {
            (a, b, [0, 1].map(|which| flows(a, b)[which].max(0.0) + flows(b, a)[which].max(0.0)))
        };
        let mut pairs: Vec<_> = study
            .zones()
            .flat_map(|b| ZoneIndex::all(b.0).map(move |a| (a, b)))
            .map(both_ways)
            .filter(|pair| pair.2[1] > 0.0)
            .collect();
        let clarity = |flows: [f64; 2]| (flows[0].sqrt() - flows[1].sqrt()).abs();
        pairs.sort_by(|a, b| clarity(b.2).total_cmp(&clarity(a.2)));
        pairs.truncate(MOST_LINES.min(2 * study.zone_count()));
        let rows = pairs.iter().map(|(a, b, flows)| {
            vec![
                study.zone_id(*a).into(),
                study.zone_id(*b).into(),
                residual(*flows).into(),
                flows[0].into(),
                flows[1].into(),
            ]
        });
        let subtitle = format!(
            "The {} pairs that depart most clearly, both ways together. {meaning}. {}.",
            pairs.len(),
            self.model_credit(model)
        );
        Ok(Theme {
            valued_lines: Some((
                label.to_owned(),
                pairs.iter().map(|(a, b, flows)| (Course::Link(*a, *b), residual(*flows))).collect(),
            )),
            pairs: Some(Sheet::new("Residual friction", &["a", "b", "residual", "observed", "predicted"], rows)),
            ..Theme::titled("Residual friction", subtitle)
        })
    }

    pub(super) fn flow_change(&self) -> Result<Theme> {
        let (earlier, later) = (
            self.model()?,
            self.spec
                .later
                .as_ref()
                .ok_or_else(|| error!("this map needs the model of a later period.").with_aside("--later"))?,
        );
        let test = workflow::two_periods(self.study, earlier, later, self.progress)?;
        let (noun, explanation, [predicted, observed]) = match self.spec.end {
            End::Home => ("outflows", "Residents who work in another zone", test.outflows),
            End::Work => ("inflows", "Workers who live in another zone", test.inflows),
        };
        let (what, shown, other) = match self.spec.show {
            Show::FlowChange => ("Observed", observed, ("predicted change".to_owned(), predicted)),
            _ => ("Predicted", predicted, ("observed change".to_owned(), observed)),
        };
        let theme =
            Theme::titled(format!("{what} change in {noun}"), format!("{explanation}, from {earlier} to {later}."));
        Ok(Theme { fill: Fill::values(format!("{what} change"), shown), columns: vec![other], ..theme })
    }
}
