//! Scenarios with a market or a capacity, against the fit that they rest on.

use std::path::Path;

use super::fits::{MANY_TERMS, generated};
use super::{say, seconds};
use crate::error::Result;
use crate::model::flow::End;
use crate::progress::Progress;
use crate::sample::grid::Grid;
use crate::study::{MarketSpec, ScenarioSpec, SupplyElasticity};
use crate::words::brief;
use crate::workflow::{self, Depth};

pub fn solves(scratch: &Path, progress: &Progress) -> Result<()> {
    say("\nBSCNL with nine terms, and as many different households as zones, which grow by 10%");
    // A gap between price and income would make a higher price attract some households, and a market is then refused.
    let terms = [&MANY_TERMS[..2], &[("ln(price)", -1.5)], &MANY_TERMS[4..]].concat();
    for zones in [611, 5000] {
        let (_, study) = generated(Grid { zones, households: zones, ..Grid::default() }, &terms, scratch, progress)?;
        let (fit, study) = seconds(|| workflow::estimated(&study, "bscnl", progress))?;
        let growth = ScenarioSpec { model: "bscnl".into(), growth: Some(10.0), ..ScenarioSpec::default() };
        let market = MarketSpec {
            price: "price".into(),
            supply: "dwellings".into(),
            elasticity: SupplyElasticity::Everywhere(0.5),
        };
        let scenarios = [
            ("market", ScenarioSpec { market: Some(market), ..growth.clone() }),
            ("capacity", ScenarioSpec { capacity: Some("1.5".into()), ..growth }),
        ];
        for (name, spec) in scenarios {
            let time = |depth| {
                seconds(|| workflow::run_described(&study, &spec, End::Home, depth, progress)).map(|(time, _)| time)
            };
            let (solve, whole) = (time(Depth::Quick)?, time(Depth::Full)?);
            say(format!(
                "{zones:>5} zones, {name:<8} {:>6} s, {}× the fit. With intervals and the MNL {} s",
                brief(solve, 2),
                brief(solve / fit, 2),
                brief(whole, 2)
            ));
        }
    }
    Ok(())
}
