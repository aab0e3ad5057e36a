//! Welfare, calibration, and what a scenario cannot say.

use super::effects::{SOURCE, change_in_source, with_scenario};
use super::*;
use crate::analysis::effects::elasticity::Driver;
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::statistics::Z_95;
use crate::messages::{Fault, Warning};
use crate::study::{Change, Id, Outcome, ScenarioSpec};
use crate::words::Examples;
use crate::workflow::{ElasticityRequest, ScenarioResult};

fn run(study: &Study, scenario: ScenarioSpec) -> Result<ScenarioResult> {
    workflow::run_scenario(&with_scenario(study, scenario), "s", Default::default(), &Progress::default())
}

fn everywhere(change: Change) -> Vec<Change> {
    vec![Change { zones: (0..30).map(|zone| Id(format!("z{zone}"))).collect(), ..change }]
}

#[test]
fn a_kilometre_more_on_every_trip_costs_a_kilometre_in_every_model() {
    let lognormal = (format!("{MNL}\ndraws = 32\nrandom.commute = 'negative-lognormal'"), vec![0.5]);
    // A zone that a longer trip makes unavailable is a real loss besides.
    for (keys, others) in
        family().into_iter().filter(|(keys, _)| !keys.contains("available = 'distance")).chain([lognormal])
    {
        let simulated = Simulated::new(households(40), &keys, &others);
        let changes = everywhere(Change { matrix: Some("distance".into()), add: Some(1.0), ..Change::default() });
        let scenario = ScenarioSpec { changes, unit: Some("commute".into()), ..ScenarioSpec::default() };
        let forecast = run(&simulated.at_truth(&simulated.study), scenario).unwrap().forecast;
        assert_close(&keys, forecast.welfare_in_units.unwrap().values[0], -1.0, 1e-7);
    }
}

#[test]
fn every_elasticity_equals_its_small_scenario_and_welfare_is_the_saving_of_those_who_are_there() {
    let by_price = ("kind = 'scl'\nmetric = 'b.price^2'".to_owned(), vec![0.3]);
    for (keys, others) in family().into_iter().chain([by_price]) {
        let simulated = Simulated::new(households(40), &keys.replace("crime < 2.8", "zone != \"z3\""), &others);
        let study = simulated.at_truth(&simulated.study);
        for attribute in ["price", "dwellings", "schools"] {
            let scenario = |percent: f64| ScenarioSpec {
                changes: change_in_source(attribute, percent),
                unit: Some("price".into()),
                ..ScenarioSpec::default()
            };
            let [up, down] = [0.1, -0.1].map(|percent| run(&study, scenario(percent)).unwrap().forecast);
            let of = |source| {
                workflow::elasticities(
                    &study,
                    "m",
                    &ElasticityRequest::plain(Driver::Variable(attribute.into()), source),
                    &simulated.progress,
                )
                .unwrap()
                .values
            };
            let (cross, own) = (of(Some(ZoneIndex(SOURCE))), of(None));
            for zone in (0..30).filter(|zone| up.base[*zone] > 0.0) {
                let expected = (up.change.values[zone] - down.change.values[zone]) / up.base[zone] / 0.002;
                assert_close(&format!("{keys}: {attribute}"), cross[zone], expected, 1e-4);
            }
            assert_close(&keys, own[SOURCE], cross[SOURCE], 1e-7);
            if attribute == "price" {
                let price = study.data.attributes.column("price").unwrap().numbers().unwrap()[SOURCE];
                let [up_gain, down_gain] =
                    [&up, &down].map(|forecast| forecast.welfare_in_units.as_ref().unwrap().values[0]);
                assert_close(&keys, (down_gain - up_gain) / (0.002 * price * up.base[SOURCE] / 40.0), 1.0, 1e-4);
            }
        }
    }
}

#[test]
fn a_zone_that_the_sample_missed_keeps_a_small_share_and_can_grow() {
    let simulated = Simulated::new(households(600), BSCNL, &MUS);
    let study = simulated.edited(|file| file.models["m"].filter = Some(format!("home != 'z{SOURCE}'")));
    let scenario = ScenarioSpec {
        changes: change_in_source("dwellings", 100.0),
        calibrate: Some("choices".into()),
        ..ScenarioSpec::default()
    };
    let ScenarioResult { forecast, warnings, .. } = run(&study, scenario).unwrap();
    assert!((0.5..1.0).contains(&forecast.base[SOURCE]) && forecast.change.values[SOURCE] > 0.3, "{forecast:?}");
    assert_close("total", forecast.base.iter().sum(), forecast.groups[0].1, 1e-9);
    assert!(matches!(warnings[..], [Warning::UnsampledZones(_)]), "{warnings:?}");
}

#[test]
fn a_calibrated_interval_is_that_of_calibrating_again() {
    for (keys, others) in
        [(BSCNL.to_owned(), MUS.to_vec()), (format!("{MNL}\nconsideration = 'rcmnl'\n{REACH}"), vec![1.2])]
    {
        let simulated = Simulated::new(households(1500), &keys, &others);
        let scenario = ScenarioSpec {
            changes: change_in_source("price", -20.0),
            calibrate: Some("choices".into()),
            ..ScenarioSpec::default()
        };
        // Millions of choosers give errors this small, which a difference of two calibrations cannot resolve.
        let mut fit = simulated.fit();
        fit.covariance.iter_mut().flatten().for_each(|entry| *entry *= 1e-8);
        let forecast = |fit: &Fit| {
            let outcome = Outcome::new(simulated.study.fingerprint(simulated.spec()), fit.clone());
            run(&simulated.study.with_outcome("m", outcome), scenario.clone()).unwrap().forecast.change
        };
        let slope = |index: usize| {
            let [up, down] = [1e-3, -1e-3].map(|step| {
                let mut moved = fit.clone();
                moved.parameters[index].value += step;
                forecast(&moved).values[SOURCE]
            });
            (up - down) / 2e-3
        };
        let slopes = nalgebra::DVector::from_fn(fit.parameters.len(), |index, _| slope(index));
        let expected = fit.critical_value() * slopes.dot(&(fit.covariance_matrix() * &slopes)).sqrt();
        // The rest of the margin is the sampling error of the zone's own total.
        let (found, observed) =
            (forecast(&fit), simulated.problem().sample.observed(simulated.study.zone_count())[SOURCE]);
        let of_total = Z_95 * found.values[SOURCE] / observed.sqrt();
        assert_close(&keys, (found.margins.unwrap()[SOURCE].powi(2) - of_total.powi(2)).sqrt() / expected, 1.0, 1e-3);
    }
}

#[test]
fn a_scenario_that_leaves_no_zone_says_so_in_every_model() {
    for (keys, others) in family().into_iter().filter(|(keys, _)| !keys.contains("available")) {
        let simulated = Simulated::new(households(10), &format!("{keys}\navailable = 'crime < 100'"), &others);
        let changes = everywhere(Change { attribute: Some("crime".into()), set: Some(200.0), ..Change::default() });
        let refusal = run(&simulated.at_truth(&simulated.study), ScenarioSpec { changes, ..ScenarioSpec::default() });
        assert_eq!(*refusal.unwrap_err().fault, Fault::NothingToChoose, "{keys}");
    }
}

#[test]
fn an_elasticity_through_accessibility_has_intervals_and_a_blank_has_a_reason() {
    let simulated = Simulated::new(households(300), &format!("{MNL}\navailable = 'zone != \"z3\"'"), &[]);
    let study = simulated
        .edited(|file| file.utilities["base"]["size"] = "ln(accessibility(dwellings, distance, 1, -2))".into());
    let asked = ElasticityRequest {
        with_intervals: true,
        ..ElasticityRequest::plain(Driver::Variable("dwellings".into()), None)
    };
    let found = workflow::elasticities(&study, "m", &asked, &simulated.progress).unwrap();
    assert!((0..30).all(|zone| found.interval(zone).is_some_and(|[low, high]| low < high) == (zone != 3)), "{found:?}");
    assert_eq!(workflow::blanks(&study, &found), [Warning::NoValue(Examples::at_most(5, ["z3"]))]);
}
