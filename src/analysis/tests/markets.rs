//! Growth, capacity and prices.

use nalgebra::DVector;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::analysis::forecast::scenario::Forecast;
use crate::error::Result;
use crate::math::statistics::Z_95;
use crate::model::flow::End;
use crate::study::{Change, Id, Outcome, ScenarioSpec};
use crate::workflow::Depth;

const BUILD: &str = "changes = [{ zones = ['z7', 'z8'], attribute = 'dwellings', percent = 40 }]\n";

fn market(elasticity: f64) -> String {
    format!("market = {{ price = 'price', supply = 'dwellings', elasticity = {elasticity:?} }}\n")
}

fn described(keys: &str) -> ScenarioSpec {
    toml_edit::de::from_str(&format!("model = 'm'\n{keys}")).unwrap()
}

fn run_at(study: &Study, spec: &ScenarioSpec, end: End, depth: Depth) -> Result<Forecast> {
    workflow::run_described(study, spec, end, depth, &Progress::default()).map(|result| result.forecast)
}

fn run(study: &Study, keys: &str) -> Forecast {
    let model = &study.file.models["m"];
    run_at(study, &described(keys), End::Home, Depth::Quick)
        .unwrap_or_else(|problem| panic!("{keys}: {problem} {model:?}"))
}

fn after(forecast: &Forecast) -> Vec<f64> {
    forecast.base.iter().zip(&forecast.change.values).map(|(base, change)| base + change).collect()
}

fn price_ratios(forecast: &Forecast) -> Vec<f64> {
    forecast.market.as_ref().unwrap().price_percent.values.iter().map(|percent| 1.0 + percent / 100.0).collect()
}

fn city(keys: &str, others: &[f64]) -> Study {
    let simulated = Simulated::new(households(60), keys, others);
    simulated.at_truth(&simulated.study)
}

fn every_model() -> impl Iterator<Item = (String, Study)> {
    // Demand jumps at a piecewise cut-off on the price, so that no price need clear the market.
    let smooth = |keys: &str| keys.replace("'price', tolerance = 0.6, piecewise = true", "'price', tolerance = 0.6");
    family()
        .into_iter()
        .map(move |(keys, others)| (keys.clone(), city(&smooth(&keys).replace("draws = 128", "draws = 16"), &others)))
}

/// Solves a market, and then forecasts demand alone at its prices.
#[track_caller]
fn assert_clears(study: &Study, elasticity: f64, what: &str) {
    let solved =
        run_at(study, &described(&format!("growth = 5\n{}{BUILD}", market(elasticity))), End::Home, Depth::Quick);
    let solved = solved.unwrap_or_else(|problem| panic!("{what}, {elasticity}: {problem}"));
    let ratios = price_ratios(&solved);
    let open: Vec<usize> = (0..30).filter(|zone| solved.base[*zone] > 0.0).collect();
    let mut plain = described(&format!("growth = 5\n{BUILD}"));
    plain.changes.extend(open.iter().map(|zone| Change {
        zones: vec![Id(format!("z{zone}"))],
        attribute: Some("price".into()),
        percent: Some(100.0 * (ratios[*zone] - 1.0)),
        ..Change::default()
    }));
    let demand = after(&run_at(study, &plain, End::Home, Depth::Quick).unwrap());
    let supply = |zone: usize| {
        solved.base[zone] * if [7, 8].contains(&zone) { 1.4 } else { 1.0 } * ratios[zone].powf(elasticity)
    };
    let common = if elasticity == 0.0 { demand[open[0]] / supply(open[0]) } else { 1.0 };
    open.iter().for_each(|zone| assert_close(what, demand[*zone] / supply(*zone), common, 1e-7));
    assert_close(what, after(&solved).iter().sum(), 1.05 * 60.0, 1e-9);
    let level: f64 = open.iter().map(|zone| solved.base[*zone] * ratios[*zone].ln()).sum();
    assert!(elasticity > 0.0 || level.abs() < 1e-9, "{what}");
}

#[test]
fn every_market_clears_and_keeps_its_households() {
    for (keys, study) in every_model() {
        [0.5, 0.0].into_iter().for_each(|elasticity| assert_clears(&study, elasticity, &keys));
    }
    let simulated = Simulated::new(households(60), BSCNL, &MUS);
    for term in ["price / income", "price + 0.3 * around(price, 0, 2)"] {
        assert_clears(
            &simulated.at_truth(&simulated.edited(|file| file.utilities["base"]["price"] = term.into())),
            0.5,
            term,
        );
    }
}

#[test]
fn no_change_gives_no_change() {
    for (keys, study) in every_model() {
        for supply in [market(0.5), market(0.0), "capacity = '1000'".to_owned()] {
            let forecast = run(&study, &supply);
            let prices = forecast
                .market
                .iter()
                .flat_map(|market| market.price_percent.values.iter().chain(&market.owners.values));
            let all = forecast
                .change
                .values
                .iter()
                .chain(&forecast.welfare.values)
                .chain(prices)
                .chain(forecast.details.shadow.iter().flatten());
            assert!(all.filter(|value| !value.is_nan()).all(|value| value.abs() < 1e-9), "{keys}: {supply}");
        }
    }
}

#[test]
fn a_very_elastic_supply_gives_the_forecast_of_demand_alone() {
    let study = city(BSCNL, &MUS);
    let (elastic, plain) = (run(&study, &(market(1e6) + BUILD)), run(&study, BUILD));
    elastic.change.values.iter().zip(&plain.change.values).for_each(|(a, b)| assert_close("change", *a, *b, 1e-5));
}

#[test]
fn only_full_zones_have_a_penalty_and_none_overflows() {
    for (keys, study) in every_model() {
        let forecast = run(&study, "growth = 10\ncapacity = '3.2'");
        let (totals, shadow) = (after(&forecast), forecast.details.shadow.unwrap());
        assert!(shadow.iter().any(|penalty| *penalty > 0.01) && shadow.contains(&0.0), "{keys}");
        for (total, penalty) in totals.iter().zip(shadow) {
            assert!(*total < 3.2 + 1e-7 && (penalty == 0.0 || *total > 3.2 - 1e-7), "{keys}: {total}, {penalty}");
        }
        assert_close(&keys, totals.iter().sum(), 66.0, 1e-9);
    }
    after(&run(&city(BSCNL, &MUS), "capacity = '2'"))
        .iter()
        .for_each(|total| assert_close("all full", *total, 2.0, 1e-7));
}

#[test]
fn a_tax_falls_on_whoever_cannot_avoid_it() {
    // Households can neither leave nor spread out, so they pay it all, and owners' prices stay.
    let (study, zones) = (city(BSCNL, &MUS), (0..30).map(|zone| format!("'z{zone}'")).collect::<Vec<_>>().join(","));
    let everywhere = run(&study, &format!("{}changes = [{{ zones = [{zones}], tax = true, add = 0.1 }}]", market(0.5)));
    assert_close("share", everywhere.details.tax.as_ref().unwrap().households_share.unwrap(), 1.0, 1e-7);
    assert_close("in money", everywhere.market.unwrap().welfare.values[0], -0.1, 1e-6);

    let local = |elasticity| {
        run(&study, &format!("{}changes = [{{ zones = ['z7'], tax = true, add = 1e-3 }}]", market(elasticity)))
    };
    let (fixed, elastic) = (local(0.01), local(100.0));
    assert!(
        fixed.details.tax.unwrap().households_share.unwrap() < 0.15
            && elastic.details.tax.unwrap().households_share.unwrap() > 0.9
    );
    // A small tax only moves money, also where a unit of it is worth more in a cheap zone.
    let simulated = Simulated::new(households(60), BSCNL, &MUS);
    let in_logs = simulated.at_truth(&simulated.edited(|file| file.utilities["base"]["price"] = "ln(price)".into()));
    let small = run(&in_logs, &format!("{}changes = [{{ zones = ['z7'], tax = true, add = 1e-3 }}]", market(0.5)));
    let (tax, market) = (small.details.tax.unwrap(), small.market.unwrap());
    assert_close("transfer", 60.0 * (market.welfare.values[0] + market.owners.values[0]) / tax.revenue, -1.0, 1e-2);
}

#[test]
fn a_tax_is_not_blamed_for_what_growth_does_to_prices() {
    let study = city(BSCNL, &MUS);
    let share = |growth: f64, changes: &str| {
        let scenario = format!("growth = {growth:.1}\n{}changes = [{changes}]", market(0.5));
        run(&study, &scenario).details.tax.unwrap().households_share
    };
    let tax = "{ zones = ['z7'], tax = true, add = 0.01 }";
    let (alone, with_growth) = (share(0.0, tax).unwrap(), share(5.0, tax).unwrap());
    assert!(0.0 < alone && alone < 1.0 && (with_growth - alone).abs() < 0.05, "{alone}, {with_growth}");
    assert_eq!(share(0.0, &format!("{tax}, {{ zones = ['z8'], tax = true, add = -0.01 }}")), None);
}

#[test]
fn growth_of_groups_and_jobs_reweights_the_choosers() {
    let study = city(MNL, &[]);
    let families = run(&study, "groups = 'children > 0'\ngroup_growth = [{ filter = 'children > 0', percent = 50 }]");
    let (group, (_, population)) =
        families.groups.iter().enumerate().find(|(_, (name, _))| name.ends_with("yes")).unwrap();
    assert_close("families", families.change.values.iter().sum(), 0.5 * population, 1e-9);
    assert!(families.details.mix[group - 1].1.iter().all(|points| *points > 0.0) && families.welfare.values[0] == 0.0);

    let work = study.data.choosers().unwrap().table.column("work").unwrap().cell(0);
    let jobs = |relocate| {
        run(&study, &format!("changes = [{{ zones = ['{work}'], jobs = 'work', add = 5, relocate = {relocate} }}]"))
            .change
            .values
    };
    assert_close("new jobs", jobs(false).iter().sum(), 5.0, 1e-9);
    assert!(jobs(true).iter().sum::<f64>().abs() < 1e-9 && jobs(true)[work[1..].parse::<usize>().unwrap()] > 0.0);
}

#[test]
fn a_line_shortens_only_the_trips_that_would_use_it() {
    let (study, line) = (city(MNL, &[]), |kmh: f64| {
        format!(
            "changes = [{{ zones = ['z0', 'z4'], matrix = 'distance', line = {{ kmh = {kmh:?}, street_kmh = 20 }} }}]"
        )
    });
    assert!(
        run(&study, &line(19.0)).welfare.values[0].abs() < 1e-12 && run(&study, &line(60.0)).welfare.values[0] > 1e-4
    );
    let taken = run(&study, "changes = [{ attribute = 'dwellings', add_from = 'dwellings' }]");
    assert_close("all doubled", taken.welfare.values[0], 0.9 * 2_f64.ln(), 1e-9);
}

#[test]
fn flows_take_growth_and_capacity_at_both_ends() {
    for (kind, own) in [("flow-mnl", &[][..]), ("flow-cnl", &[0.3, 0.6, 0.7])] {
        let simulated = super::flows::simulated(kind, 100_000, own);
        let study = workflow::estimated(&simulated.study, "m", &simulated.progress).unwrap();
        let both = |keys: &str| End::BOTH.map(|end| run_at(&study, &described(keys), end, Depth::Full).unwrap());
        let [homes, _] = both("growth = 10");
        assert_close(kind, homes.change.values[3] / homes.base[3], 0.1, 1e-9);

        let room = (1.25e5 / homes.base.len() as f64).round();
        for end in both(&format!("growth = 10\ncapacity = '{room}'\njob_capacity = '{room}'")) {
            assert_close(kind, after(&end).into_iter().fold(0.0, f64::max) / room, 1.0, 1e-8);
            assert_close(kind, after(&end).iter().sum::<f64>() / 1.1e5, 1.0, 1e-9);
        }
        let [homes, jobs] = both(
            "changes = [{ zones = ['z5'], jobs = 'work', add = 900 }, { zones = ['z2'], residents = true, add = 200 }]",
        );
        let added =
            [jobs.change.values[5], jobs.change.values[6], homes.change.values[2], homes.change.values.iter().sum()];
        added
            .into_iter()
            .zip([900.0, 0.0, 200.0, 900.0])
            .for_each(|(got, expected)| assert!((got - expected).abs() < 1e-3, "{kind}: {got}"));
    }
}

#[test]
fn what_cannot_be_balanced_is_refused_with_its_reason() {
    let simulated = Simulated::new(households(60), MNL, &[]);
    let refusal =
        |study: &Study, keys: &str| run_at(study, &described(keys), End::Home, Depth::Quick).unwrap_err().to_string();
    let (study, mut fit) = (simulated.at_truth(&simulated.study), simulated.fit());
    let mut with_price = |value: f64, variance: f64| {
        (fit.parameters["price"].value, fit.covariance[2][2]) = (value, variance);
        simulated.study.with_outcome("m", Outcome::new(simulated.study.fingerprint(simulated.spec()), fit.clone()))
    };
    let refused = [
        (refusal(&with_price(0.3, 1e-4), &market(0.5)), "attracts"),
        (refusal(&with_price(-0.3, 0.04), &market(0.5)), "not significant"),
        (refusal(&study, "capacity = '1.9'"), "can hold 57 in all, but 60"),
        (refusal(&study, "capacity = '-1'"), "zone z0"),
        (
            refusal(&study, &(market(0.5) + "changes = [{ zones = ['z3'], attribute = 'dwellings', set = 0 }]")),
            "zone z3 has 0 for dwellings",
        ),
        (refusal(&study, &(market(1e-9) + "growth = 50")), "could not be balanced"),
        (refusal(&study, "changes = [{ zones = ['z3'], tax = true, percent = 5 }]"), "needs a market"),
    ];
    refused.iter().for_each(|(message, words)| assert!(message.contains(words), "{message}"));
}

#[test]
fn intervals_agree_with_a_parametric_bootstrap() {
    const DRAWS: usize = 150;
    let simulated = Simulated::new(households(400), BSCNL, &MUS);
    let mut fit = (*simulated.at_truth(&simulated.study).results.models["m"].fit).clone();
    let errors = DVector::from_vec(vec![0.02, 0.03, 0.03, 0.04, 0.02, 0.03, 0.03]);
    fit.covariance =
        (0..7).map(|a| (0..7).map(|b| errors[a] * errors[b] * if a == b { 1.0 } else { 0.3 }).collect()).collect();
    let with = |fit: &Fit| {
        simulated.study.with_outcome("m", Outcome::new(simulated.study.fingerprint(simulated.spec()), fit.clone()))
    };
    let (root, mut random) =
        (fit.covariance_matrix().cholesky().unwrap().l(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    for supply in [market(0.5), "capacity = '1.15 * dwellings'\n".to_owned()] {
        let spec = described(&format!("calibrate = 'dwellings'\ngrowth = 12\n{supply}{BUILD}"));
        let watched = |forecast: Forecast| {
            let of_market = forecast
                .market
                .into_iter()
                .flat_map(|market| [(market.price_percent, 7), (market.welfare, 0), (market.owners, 0)]);
            [(forecast.change, 9), (forecast.welfare, 0)].into_iter().chain(of_market).collect::<Vec<_>>()
        };
        let stated = watched(run_at(&with(&fit), &spec, End::Home, Depth::Full).unwrap());
        let mut squares = vec![0.0; stated.len()];
        for _ in 0..DRAWS {
            let (mut drawn, normal) =
                (fit.clone(), DVector::from_fn(7, |_, _| (0..12).map(|_| random.random::<f64>()).sum::<f64>() - 6.0));
            drawn
                .parameters
                .values_mut()
                .zip(&(&root * normal))
                .for_each(|(parameter, error)| parameter.value += error);
            drawn.covariance.iter_mut().flatten().for_each(|entry| *entry = 0.0);
            for ((square, (there, index)), (here, _)) in squares
                .iter_mut()
                .zip(watched(run_at(&with(&drawn), &spec, End::Home, Depth::Quick).unwrap()))
                .zip(&stated)
            {
                *square += (there.values[index] - here.values[index]).powi(2);
            }
        }
        for (square, (values, index)) in squares.iter().zip(&stated) {
            // The spread of 150 draws is itself uncertain by 6%.
            assert_close(
                &supply,
                Z_95 * (square / DRAWS as f64).sqrt() / values.margins.as_ref().unwrap()[*index],
                1.0,
                0.2,
            );
        }
    }
}
