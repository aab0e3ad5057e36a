//! One change of a scenario: whether it makes sense, what it does to a number, and how it reads.

use crate::error::{Result, bail};
use crate::model::flow::End;
use crate::study::{Change, Study, Trips};
use crate::words::{at_most, brief, count};

pub fn signed(value: f64) -> String {
    format!("{}{}", if value < 0.0 { "−" } else { "+" }, brief(value.abs(), 6))
}

impl Change {
    pub(super) fn check(&self) -> Result<()> {
        let moves_people = self.jobs.is_some() || self.residents;
        let subjects = [
            self.attribute.is_some(),
            self.matrix.is_some(),
            self.attractiveness.is_some(),
            self.jobs.is_some(),
            self.residents,
            self.tax,
            self.close,
        ];
        let amounts: Vec<f64> = [self.set, self.add, self.percent].into_iter().flatten().collect();
        let sources = self.set_from.iter().chain(&self.add_from).count();
        let ways = amounts.len() + sources + usize::from(self.line.is_some());
        let faults = [
            (
                subjects.iter().filter(|is_named| **is_named).count() != 1,
                "it needs exactly one of `attribute`, `matrix`, `attractiveness`, `jobs`, `residents`, `tax` and `close`",
            ),
            (
                (self.zones.is_empty() && sources == 0)
                    || ways != usize::from(!self.close)
                    || amounts.iter().any(|amount| !amount.is_finite()),
                "it needs `zones`, and unless it closes them, exactly one of `set`, `add` and `percent`, or else `set_from`, `add_from` or `line`",
            ),
            (
                sources > 0 && self.attribute.is_none() && self.matrix.is_none(),
                "`set_from` and `add_from` belong to an attribute or a matrix",
            ),
            (self.line.is_some() && self.matrix.is_none(), "a `line` belongs to a matrix"),
            (self.tax && self.set.is_some(), "a tax is a `percent` of the price, or an amount to `add`"),
            (self.relocate && !moves_people, "`relocate` belongs to jobs and residents"),
        ];
        faults.iter().find(|(applies, _)| *applies).map_or(Ok(()), |(_, why)| bail!("{why}."))
    }

    /// Such as "price −10% in Harbour, Old Town".
    pub fn described(&self, study: &Study) -> String {
        let names = at_most(
            3,
            self.zones.iter().map(|id| study.data.zone(id).map_or(id.0.as_str(), |zone| study.zone_name(zone))),
        );
        let names = if self.zones.is_empty() { "all zones" } else { &names };
        let amount = [
            self.set.map(|value| format!("set to {}", brief(value, 6))),
            self.add.map(signed),
            self.percent.map(|value| signed(value) + "%"),
            self.set_from.as_ref().map(|source| format!("as in {source}")),
            self.add_from.as_ref().map(|source| format!("plus {source}")),
        ];
        let amount = amount.into_iter().flatten().next().unwrap_or_default();
        let from_elsewhere = if self.relocate { ", from elsewhere" } else { "" };
        match (&self.attribute, &self.matrix, self.attractiveness) {
            _ if let Some(line) = self.line => {
                format!("a line at {} km/h with {}: {names}", brief(line.kmh, 3), count(self.zones.len(), "stop"))
            }
            (Some(attribute), ..) => format!("{attribute} {amount} in {names}"),
            (_, Some(matrix), _) => format!("{matrix} {amount} {} {names}", self.trips.words()),
            (.., Some(End::Home)) => format!("attractiveness as a home {amount} in {names}"),
            (.., Some(End::Work)) => format!("attractiveness as a workplace {amount} in {names}"),
            _ if self.jobs.is_some() => format!("jobs {amount} in {names}{from_elsewhere}"),
            _ if self.residents => format!("resident workers {amount} in {names}{from_elsewhere}"),
            _ if self.tax => format!("tax {amount} in {names}"),
            _ => format!("close {names}"),
        }
    }

    pub(super) fn applied(&self, value: f64) -> f64 {
        self.set.unwrap_or(value * (1.0 + self.percent.unwrap_or(0.0) / 100.0) + self.add.unwrap_or(0.0))
    }

    /// With what another attribute or matrix has `given`, if it has anything.
    pub(super) fn taken(&self, value: f64, given: f64) -> f64 {
        match () {
            () if given.is_nan() => value,
            () if self.add_from.is_some() => value + given,
            () => given,
        }
    }
}

impl Trips {
    pub fn words(self) -> &'static str {
        match self {
            Self::Both => "to and from",
            Self::From => "from",
            Self::To => "to",
            Self::Within => "among",
        }
    }
}
