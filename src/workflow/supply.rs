//! From a scenario's capacity or market to numbers for each zone.

use super::changes::Changed;
use crate::analysis::forecast::market::{Attribute, Market, Tax};
use crate::analysis::problem::Supply;
use crate::error::{Result, bail};
use crate::expr::Subject;
use crate::io::table::Table;
use crate::study::{MarketSpec, ModelSpec, ScenarioSpec, Study, SupplyElasticity};

pub fn supply(study: &Study, spec: &ScenarioSpec, model: &ModelSpec, changed: &Changed) -> Result<Supply> {
    let has_capacity = spec.capacity.is_some() || spec.job_capacity.is_some();
    if spec.job_capacity.is_some() && model.kind.has_choosers() {
        bail!("only a flow model has a capacity for jobs.");
    }
    match &spec.market {
        Some(_) if has_capacity => {
            bail!("it has both a capacity and a market. Keep one: in a market, a fixed stock is an elasticity of 0.")
        }
        Some(market) => Ok(Supply::Market(Box::new(numbers_of(market, study, changed)?))),
        None if changed.taxes.iter().any(|tax| *tax != Tax::default()) => {
            bail!("a tax needs a market, in which prices can move.")
        }
        None if has_capacity => {
            let [homes, jobs] = [&spec.capacity, &spec.job_capacity]
                .map(|text| text.as_ref().map(|text| capacities(text, study, changed)).transpose());
            Ok(Supply::Capacity([homes?, jobs?]))
        }
        None => Ok(Supply::Unlimited),
    }
}

fn capacities(text: &str, study: &Study, changed: &Changed) -> Result<Vec<f64>> {
    let program = changed
        .scope(study.data.scope(Subject::Zones))
        .compile_text(text)
        .map_err(|problem| problem.within("the capacity"))?;
    let room = program.values(0);
    match study.zones().find(|zone| (room[*zone].is_nan() || room[*zone] < 0.0) && !changed.closed.contains(zone)) {
        Some(zone) => bail!("the capacity of zone {} is missing or below 0.", study.zone_id(zone)),
        None => Ok(room),
    }
}

fn numbers_of(market: &MarketSpec, study: &Study, changed: &Changed) -> Result<Market> {
    let attribute = |table: &Table, name: &str| -> Result<Attribute> {
        let column = table.column(name)?;
        Ok((column.name.clone(), study.data.scope(Subject::Zones).attribute_numbers(column)?))
    };
    let (today, after) = (&study.data.attributes, &changed.attributes);
    let (price, stock) = (attribute(today, &market.price)?, attribute(today, &market.supply)?);
    if price.0 == stock.0 {
        bail!("a market's price and its supply must be two attributes.");
    }
    if price.1.iter().zip(attribute(after, &market.price)?.1.iter()).any(|(old, new)| old.total_cmp(new).is_ne()) {
        bail!("in a market {} is worked out, and cannot also be changed. Use a tax or a subsidy.", price.0);
    }
    let elasticities = match &market.elasticity {
        SupplyElasticity::Attribute(name) => attribute(after, name)?,
        SupplyElasticity::Everywhere(value) if *value >= 0.0 && value.is_finite() => {
            (String::new(), vec![*value; study.zone_count()].into())
        }
        SupplyElasticity::Everywhere(_) => bail!("the elasticity of supply must be 0 or more."),
    };
    Ok(Market {
        price,
        stock,
        new_stock: attribute(after, &market.supply)?.1,
        elasticities,
        taxes: changed.taxes.clone(),
    })
}
