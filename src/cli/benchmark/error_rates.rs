//! How often the conclusions are wrong, over simulated cities whose truth is known.

use std::path::Path;

use super::fits::written;
use super::say;
use crate::analysis::inference::ratio_test::RatioTest;
use crate::error::Result;
use crate::math::statistics::{SIGNIFICANCE, Z_95};
use crate::progress::Progress;
use crate::sample::grid::Grid;
use crate::sample::unseen_quality::{City, PRICE};
use crate::workflow;

const RUNS: u64 = 100;
const CITIES: [(&str, City); 4] = [
    ("no quality", City { quality: 0.0, price_of_quality: 0.0, mu: 1.0 }),
    ("quality", City { quality: 0.3, price_of_quality: 0.0, mu: 1.0 }),
    ("quality raises the price", City { quality: 0.3, price_of_quality: 0.4, mu: 1.0 }),
    ("quality, and μ = 0.4", City { quality: 0.3, price_of_quality: 0.0, mu: 0.4 }),
];

pub fn error_rates(scratch: &Path, progress: &Progress) -> Result<()> {
    say(format!("\nOf {RUNS} simulated cities with 49 zones and 8,000 households, how many"));
    say("                          show correlation   have the true price in their interval");
    say("                           plain    ours      plain  advised  instrumented");
    for (name, city) in CITIES {
        let mut counts = [0; 5];
        for seed in 0..RUNS {
            let found = conclusions(city, seed, scratch, progress)?;
            counts.iter_mut().zip(found).for_each(|(count, is_so)| *count += usize::from(is_so));
        }
        say(format!("{name:24}{}", counts.map(|count| format!("{count:8} ")).concat()));
    }
    Ok(())
}

/// In the order of the table's columns.
fn conclusions(city: City, seed: u64, scratch: &Path, progress: &Progress) -> Result<[bool; 5]> {
    let (models, truth) = city.models();
    let (_, mut study) =
        written(Grid { zones: 49, households: 8000, seed, ..Grid::default() }, &models, &truth, scratch, progress)?;
    for model in ["mnl", "bscnl"] {
        study = workflow::tested(&study, model, progress)?;
    }
    let instrumented = workflow::estimate(&study, &study.file.models["instrumented"], progress)?;
    let (mnl, nested) = (&study.results.models["mnl"].fit, &study.results.models["bscnl"]);
    let right_kernel = if city.mu < 1.0 { &nested.fit } else { mnl };
    let price = &right_kernel.parameters["price"];
    let holds = |interval: Option<[f64; 2]>| interval.is_some_and(|[low, high]| (low..=high).contains(&PRICE));
    Ok([
        RatioTest::between(mnl, &nested.fit).plain_p() < SIGNIFICANCE,
        nested.correlation.as_ref().is_some_and(|test| test.p() < SIGNIFICANCE),
        holds(price.se.map(|se| price.within(Z_95 * se))),
        holds(right_kernel.interval(price)),
        holds(instrumented.interval(&instrumented.parameters["price"])),
    ])
}
