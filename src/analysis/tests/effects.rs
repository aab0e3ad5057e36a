use super::*;
use crate::analysis::effects::demand::demand;
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::fit::estimates::Estimate;
use crate::analysis::fit::status::Status;
use crate::index::ZoneIndex;
use crate::model::ParameterId;
use crate::study::{Change, Id, Outcome, ScenarioSpec, Subset, Trips};
use crate::workflow;
use crate::workflow::ElasticityRequest;

pub(super) const SOURCE: usize = 14;

impl Simulated {
    /// The study with the true values saved as the fit of `m`.
    pub(super) fn at_truth(&self, study: &Study) -> Study {
        let estimate =
            |(id, value): (&ParameterId, &f64)| (id.to_string(), Estimate::new(id.role, Status::Fixed, *value));
        let spec = &study.file.models["m"];
        let parameters = study
            .choice_problem(spec, &self.progress)
            .unwrap()
            .model
            .layout()
            .ids()
            .zip(&self.truth)
            .map(estimate)
            .collect();
        let fit = Fit {
            converged: true,
            parameters,
            covariance: vec![vec![0.0; self.truth.len()]; self.truth.len()],
            ..Fit::default()
        };
        study.with_outcome("m", Outcome::new(study.fingerprint(spec), fit))
    }

    fn expected(&self, study: &Study) -> Vec<f64> {
        let problem = study.choice_problem(&study.file.models["m"], &self.progress).unwrap();
        demand(&problem.model, &problem.sample, &self.truth, &self.progress).unwrap()
    }

    fn assert_elasticities(&self, what: &str, study: &Study, driver: &Driver, perturbed: &[f64], tolerance: f64) {
        let of = |source: Option<usize>| {
            workflow::elasticities(
                study,
                "m",
                &ElasticityRequest::plain(driver.clone(), source.map(ZoneIndex)),
                &self.progress,
            )
            .unwrap()
            .values
        };
        for (got, expected) in of(Some(SOURCE)).iter().zip(perturbed).filter(|(_, expected)| !expected.is_nan()) {
            assert_close(what, *got, *expected, tolerance);
        }
        assert!(perturbed[SOURCE].abs() > 0.05, "{what}");
        assert_close(what, of(None)[SOURCE], perturbed[SOURCE], tolerance);
    }
}

pub(super) fn with_scenario(study: &Study, scenario: ScenarioSpec) -> Study {
    let mut file = (*study.file).clone();
    file.scenarios.insert("s".into(), ScenarioSpec { model: "m".into(), ..scenario });
    study.with_file(file, &Progress::default()).unwrap()
}

pub(super) fn change_in_source(attribute: &str, percent: f64) -> Vec<Change> {
    vec![Change {
        zones: vec![Id(format!("z{SOURCE}"))],
        attribute: Some(attribute.into()),
        percent: Some(percent),
        ..Change::default()
    }]
}

#[test]
fn elasticities_by_term_match_perturbed_probabilities() {
    for (keys, others) in family() {
        let simulated = Simulated::new(households(40), &keys.replace("crime < 2.8", "zone != \"z3\""), &others);
        let [up, down] = [1e-5, -1e-5].map(|step| {
            simulated.expected(&simulated.edited(|file| {
                file.utilities["base"]["commute"] =
                    format!("distance(zone, work) * exp({step} * (zone == 'z{SOURCE}'))")
            }))
        });
        let perturbed: Vec<f64> = up.iter().zip(down).map(|(up, down)| (up / down).ln() / 2e-5).collect();
        simulated.assert_elasticities(
            &keys,
            &simulated.at_truth(&simulated.study),
            &Driver::Term("commute".into()),
            &perturbed,
            1e-6,
        );
    }
}

#[test]
fn a_small_scenario_agrees_with_the_elasticities_by_variable() {
    let cutoff = "cutoffs.dear = { value = 'price^2', upper = '3 * income', tolerance = 0.4 }";
    let stages = ["cmnl", "rcmnl", "icmnl"]
        .map(|method| (format!("{BSCNL}\nconsideration = '{method}'\n{cutoff}"), vec![0.2, 0.35, 0.5, 0.7]));
    let models = [(NL.to_owned(), MUS.to_vec()), (format!("{MNL}\nconsideration = 'manski'\n{cutoff}"), vec![0.3])]
        .into_iter()
        .chain(stages);
    for (keys, others) in models {
        // The second utility reads the price of other zones too.
        for term in [
            "max(price, income) / income + sqrt(price) + (price > 2)",
            "abs(price - work.price) + price + ln(accessibility(price, distance, 0.5, -0.9))",
        ] {
            let simulated = Simulated::new(households(80), &keys, &others);
            let study = simulated.at_truth(&simulated.edited(|file| file.utilities["base"]["price"] = term.into()));
            let scenario = with_scenario(
                &study,
                ScenarioSpec { changes: change_in_source("price", 1e-4), ..ScenarioSpec::default() },
            );
            let forecast =
                workflow::run_scenario(&scenario, "s", Default::default(), &simulated.progress).unwrap().forecast;
            let perturbed: Vec<f64> =
                forecast.change.values.iter().zip(&forecast.base).map(|(change, base)| change / base / 1e-6).collect();
            simulated.assert_elasticities(
                &format!("{keys}: {term}"),
                &study,
                &Driver::Variable("PRICE".into()),
                &perturbed,
                1e-4,
            );
        }
    }
}

#[test]
fn longer_trips_from_a_zone_cost_what_the_utility_says_and_leave_the_metric_alone() {
    let simulated = Simulated::new(households(80), "kind = 'scl'\nmetric = 'gravity'", &[0.4]);
    let study = simulated.at_truth(&simulated.study);
    let changes = |change: Change| {
        let changes = vec![Change { zones: vec![Id("z5".into())], ..change }];
        let study = with_scenario(&study, ScenarioSpec { changes, ..ScenarioSpec::default() });
        workflow::run_scenario(&study, "s", Default::default(), &simulated.progress).unwrap().forecast.change.values
    };
    let [commute, _, price, _] = BETAS;
    let longer = Change { matrix: Some("distance".into()), trips: Trips::From, add: Some(2.0), ..Change::default() };
    let dearer = Change { attribute: Some("price".into()), add: Some(2.0 * commute / price), ..Change::default() };
    let (longer, dearer) = (changes(longer), changes(dearer));
    assert!(longer[5] < 0.0);
    longer.iter().zip(dearer).for_each(|(longer, dearer)| assert_close("change", *longer, dearer, 1e-10));
}

#[test]
fn one_households_mnl_elasticity_has_its_closed_form_and_an_interval() {
    let simulated = Simulated::new(households(800), MNL, &[]);
    let (study, progress) =
        (workflow::estimated(&simulated.study, "m", &simulated.progress).unwrap(), &simulated.progress);
    let (problem, fit) = workflow::fitted_choices(&study, "m", progress).unwrap();
    let subset = Subset { row: Some(7), ..Subset::default() };
    let one = crate::model::Sample::new(study.subset(&problem.records, &subset).unwrap());
    let share = demand(&problem.model, &one, &fit.values(), progress).unwrap()[SOURCE];
    let (price, beta) =
        (study.data.attributes.column("price").unwrap().numbers().unwrap()[SOURCE], &fit.parameters["price"]);
    let asked = ElasticityRequest {
        subset,
        with_intervals: true,
        ..ElasticityRequest::plain(Driver::Term("price".into()), None)
    };
    let found = workflow::elasticities(&study, "m", &asked, progress).unwrap();
    assert_close("elasticity", found.values[SOURCE], beta.value * price * (1.0 - share), 1e-12);
    assert_close(
        "margin",
        found.margins.unwrap()[SOURCE] / (1.96 * beta.se.unwrap() * price * (1.0 - share)),
        1.0,
        0.1,
    );
}

#[test]
fn a_calibrated_scenario_keeps_the_total_and_prices_welfare() {
    let simulated = Simulated::new(households(3000), BSCNL, &MUS);
    let study = workflow::estimated(&simulated.study, "m", &simulated.progress).unwrap();
    let run = |changes: Vec<Change>| {
        let scenario = ScenarioSpec {
            changes,
            calibrate: Some("choices".into()),
            groups: Some("children".into()),
            unit: Some("price".into()),
            ..ScenarioSpec::default()
        };
        workflow::run_scenario(&with_scenario(&study, scenario), "s", Default::default(), &simulated.progress).unwrap()
    };
    let closed = run(vec![Change { zones: vec![Id(format!("z{SOURCE}"))], close: true, ..Change::default() }]);
    let (forecast, observed) = (&closed.forecast, simulated.problem().sample.observed(30));
    forecast.base.iter().zip(&observed).for_each(|(base, observed)| assert_close("base", *base, *observed, 1e-4));
    assert_close("the closed zone", forecast.change.values[SOURCE], -observed[SOURCE], 1e-4);
    assert!(
        forecast.change.values.iter().sum::<f64>().abs() < 1e-6
            && forecast.welfare.values.iter().all(|gain| *gain < 0.0)
    );
    // Neighbours in the nest take more of the displaced than the MNL gives them.
    assert!(forecast.change.values[SOURCE + 1] > 1.3 * closed.mnl.unwrap().change.values[SOURCE + 1]);

    let everywhere = (0..30).map(|zone| Id(format!("z{zone}"))).collect();
    let cheaper =
        run(vec![Change { zones: everywhere, attribute: Some("price".into()), add: Some(-0.25), ..Change::default() }])
            .forecast;
    assert_eq!(cheaper.groups.len(), 3);
    cheaper.welfare_in_units.unwrap().values.iter().for_each(|gain| assert_close("welfare", *gain, 0.25, 1e-9));
}
