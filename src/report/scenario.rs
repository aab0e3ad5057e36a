//! A scenario in sentences, with what it assumes, and the table of who gains.

use super::listing::Format::{Decimals, Significant, Text};
use super::listing::Listing;
use crate::analysis::forecast::market::TaxBurden;
use crate::analysis::forecast::scenario::Forecast;
use crate::analysis::inference::intervals::Uncertain;
use crate::index::ZoneIndex;
use crate::io::sheet::Cell;
use crate::messages::Warning;
use crate::model::flow::End;
use crate::study::{ScenarioSpec, Study, SupplyElasticity};
use crate::words::{brief, count, decimals_for, grouped};
use crate::workflow::{ScenarioResult, signed};

/// Everything that it does, one item a line.
pub fn changes(spec: &ScenarioSpec, study: &Study) -> Vec<String> {
    let overall = spec.growth.map(|percent| format!("growth of {}%", signed(percent)));
    let of_groups =
        spec.group_growth.iter().map(|group| format!("growth of {}% where {}", signed(group.percent), group.filter));
    overall.into_iter().chain(of_groups).chain(spec.changes.iter().map(|change| change.described(study))).collect()
}

pub fn supply_in_short(spec: &ScenarioSpec) -> String {
    match (&spec.market, spec.capacity.as_ref().or(spec.job_capacity.as_ref())) {
        (Some(market), _) => format!(
            "Prices balance demand and supply, in a closed region, with an assumed elasticity of {}.",
            elasticity(&market.elasticity)
        ),
        (None, Some(capacity)) => format!("No zone takes more than {capacity}, in a closed region."),
        (None, None) => Warning::DemandOnly.to_string(),
    }
}

fn elasticity(elasticity: &SupplyElasticity) -> String {
    match elasticity {
        SupplyElasticity::Everywhere(value) => brief(*value, 3),
        SupplyElasticity::Attribute(name) => name.clone(),
    }
}

pub fn assumptions(spec: &ScenarioSpec) -> Vec<String> {
    let closed = "The region is closed: nobody moves in or out because it gets dearer or fuller.".to_owned();
    match &spec.market {
        Some(market) => vec![
            closed,
            format!(
                "The elasticity of supply, {}, is your choice. It was not estimated, and the intervals take it as known.",
                elasticity(&market.elasticity)
            ),
        ],
        None if spec.capacity.is_some() || spec.job_capacity.is_some() => {
            vec![
                closed,
                "Prices stay as they are. The pressure on a full zone counts as a cost to everyone in it.".to_owned(),
            ]
        }
        None => vec![Warning::DemandOnly.to_string()],
    }
}

/// Such as "+12.3% (95%: +10.1% to +14.5%)".
fn with_interval(values: &Uncertain, index: usize, unit: &str) -> String {
    // No finer than the interval supports, nor than three digits.
    let of_value = if values.values[index] == 0.0 { 0 } else { decimals_for([0.0, values.values[index].abs() / 50.0]) };
    let decimals =
        values.interval(index).map_or(of_value, |ends| decimals_for(ends.map(|end| end / 3.0)).min(of_value)).min(6);
    let shown = |value: f64| format!("{}{}{unit}", if value < 0.0 { "−" } else { "+" }, grouped(value.abs(), decimals));
    let interval = values.interval(index).filter(|[low, high]| shown(*low) != shown(*high));
    shown(values.values[index])
        + &interval.map_or(String::new(), |[low, high]| format!(" (95%: {} to {})", shown(low), shown(high)))
}

/// The positions of the lowest and of the highest.
fn extremes(values: &[f64]) -> Option<[usize; 2]> {
    let known = || (0..values.len()).filter(|index| values[*index].is_finite());
    let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
    Some([known().min_by(by_value)?, known().max_by(by_value)?])
}

pub fn summary(result: &ScenarioResult, end: End, study: &Study) -> Vec<String> {
    let (forecast, name) = (&result.forecast, |zone: usize| study.zone_name(ZoneIndex(zone)));
    let noun =
        study.file.models.get(&result.spec.model).map_or("households", |model| study.file.total_name(model.kind, end));
    let changes = || forecast.change.values.iter().filter(|change| change.is_finite());
    let (net, today): (f64, f64) = (changes().sum(), forecast.base.iter().filter(|base| base.is_finite()).sum());
    let mut sentences = vec![if net.abs() > 1e-6 * today {
        format!(
            "There are {} {} {noun} in all ({}%).",
            grouped(net.abs(), 0),
            if net > 0.0 { "more" } else { "fewer" },
            signed((1000.0 * net / today).round() / 10.0)
        )
    } else {
        format!(
            "On balance, {} of the {} {noun} are in another zone.",
            brief(changes().map(|change| change.max(0.0)).sum(), 3),
            grouped(today, 0)
        )
    }];
    if let Some([lowest, highest]) = extremes(&forecast.change.values) {
        let most = |zone: usize, verb: &str, sign: f64| {
            (sign * forecast.change.values[zone] > 1e-6)
                .then(|| format!("{} {verb} most: {}.", name(zone), with_interval(&forecast.change, zone, "")))
        };
        sentences.extend(most(highest, "gains", 1.0).into_iter().chain(most(lowest, "loses", -1.0)));
    }
    if let Some((market, [lowest, highest])) =
        forecast.market.as_ref().and_then(|market| Some((market, extremes(&market.price_percent.values)?)))
    {
        let at = |zone: usize| format!("{} in {}", with_interval(&market.price_percent, zone, "%"), name(zone));
        sentences.push(format!("The change in price runs from {} to {}.", at(lowest), at(highest)));
    }
    if let Some(shadow) = &forecast.details.shadow {
        sentences.push(match (shadow.iter().filter(|pressure| **pressure > 0.0).count(), extremes(shadow)) {
            (full @ 1.., Some([_, highest])) => format!(
                "{} full, with the most pressure on {}.",
                count(full, "zone") + if full == 1 { " is" } else { " are" },
                name(highest)
            ),
            _ => "No zone is full.".to_owned(),
        });
    }
    sentences.extend(forecast.details.tax.iter().map(|tax| who_pays(tax, noun)));
    sentences.extend(gains(result));
    sentences
}

fn who_pays(tax: &TaxBurden, choosers: &str) -> String {
    let (amount, raises_money) = (brief(tax.revenue.abs(), 3), tax.revenue > 0.0);
    let Some(share) = tax.households_share else {
        let verb = if raises_money { "raise" } else { "cost" };
        return format!("On balance, the taxes and subsidies {verb} {amount}, in the price's units.");
    };
    let (what, verb) = if raises_money { ("tax raises", "bear") } else { ("subsidy costs", "get") };
    let [theirs, owners] = [share, 1.0 - share].map(|share| grouped(100.0 * share, 0));
    format!(
        "The {what} {amount}, in the price's units. In those zones {choosers} {verb} {theirs}% of it, and owners {owners}%."
    )
}

/// In money if there is a market, and else in the chosen term or in utility.
fn best_measure<'a>(forecast: &'a Forecast, spec: &ScenarioSpec) -> (&'a Uncertain, String) {
    let in_money =
        forecast.market.as_ref().zip(spec.market.as_ref()).filter(|(market, _)| market.welfare.values[0].is_finite());
    match (in_money, forecast.welfare_in_units.as_ref().zip(spec.unit.as_ref())) {
        (Some((market, spec)), _) => (&market.welfare, format!("units of {}", spec.price)),
        (None, Some((values, unit))) => (values, format!("units of {unit}")),
        (None, None) => (&forecast.welfare, "utility".to_owned()),
    }
}

fn gains(result: &ScenarioResult) -> Vec<String> {
    let (forecast, who) = (&result.forecast, result.choosers.to_lowercase());
    let (gains, unit) = best_measure(forecast, &result.spec);
    let verdict = |values: &Uncertain| match values.interval(0).unwrap_or([values.values[0]; 2]) {
        [low, _] if low > 1e-12 => "are better off",
        [_, high] if high < -1e-12 => "are worse off",
        _ => "neither clearly gain nor lose",
    };
    if gains.values.is_empty() {
        return Vec::new();
    }
    let mut sentences =
        vec![format!("Today's {who} {}: {} each, in {unit}.", verdict(gains), with_interval(gains, 0, ""))];
    if let Some([lowest, highest]) = extremes(&gains.values[1..]) {
        let of = |group: usize| format!("{} for {}", with_interval(gains, group + 1, ""), forecast.groups[group + 1].0);
        sentences.push(format!("By group, that runs from {} to {}.", of(lowest), of(highest)));
    }
    sentences.extend(forecast.market.iter().map(|market| {
        format!(
            "Owners {} by the change in prices: {} for each household. What new homes earn and cost is not counted.",
            verdict(&market.owners),
            with_interval(&market.owners, 0, "")
        )
    }));
    sentences
}

pub fn welfare(result: &ScenarioResult) -> Listing {
    let (forecast, (best, unit)) = (&result.forecast, best_measure(&result.forecast, &result.spec));
    let (in_term, in_money) = (
        result.spec.unit.as_ref().map(|unit| format!("In units of {unit}")),
        format!("In money ({})", result.spec.market.as_ref().map_or("", |market| &market.price)),
    );
    let low = format!("In {unit}. From the uncertainty of the estimates, by {}.", result.basis);
    let columns = [
        ("Group", Text, ""),
        (result.choosers.as_str(), Decimals(0), "Today's. Newcomers are not counted."),
        (
            "Change in logsum",
            Significant(3),
            "The change in each one's expected utility, with the zones that they consider held still. Above zero, they are better off.",
        ),
        (in_term.as_deref().unwrap_or_default(), Significant(3), "The same gain for each, as an amount of this term."),
        (
            in_money.as_str(),
            Significant(3),
            "What the changes are worth to each, less what the new prices cost them. For owners, their gain for each household.",
        ),
        ("Low 95%", Significant(3), low.as_str()),
        ("High 95%", Significant(3), ""),
        ("Under MNL", Significant(3), "What the same model without spatial correlation gives."),
    ];
    let row = |name: &str, first: [Option<f64>; 4], interval: Option<[f64; 2]>, mnl: Option<f64>| {
        let last = [interval.map(|ends| ends[0]), interval.map(|ends| ends[1]), mnl];
        std::iter::once(name.into()).chain(first.into_iter().chain(last).map(Cell::from)).collect()
    };
    let of_groups = forecast.groups.iter().enumerate().map(|(group, (name, population))| {
        let (in_term, in_money) =
            (forecast.welfare_in_units.as_ref(), forecast.market.as_ref().map(|market| &market.welfare));
        let [logsum, in_term, in_money] =
            [Some(&forecast.welfare), in_term, in_money].map(|values| values.map(|values| values.values[group]));
        row(
            name,
            [Some(*population), logsum, in_term, in_money],
            best.interval(group),
            result.mnl.as_ref().map(|mnl| best_measure(mnl, &result.spec).0.values[group]),
        )
    });
    let of_owners = forecast.market.iter().map(|market| {
        let mnl = result.mnl.as_ref().and_then(|mnl| Some(mnl.market.as_ref()?.owners.values[0]));
        row("Owners", [None, None, None, Some(market.owners.values[0])], market.owners.interval(0), mnl)
    });
    Listing::new("Welfare", &columns, of_groups.chain(of_owners)).trimmed()
}
