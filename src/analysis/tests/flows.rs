use super::likelihood::assert_gradient;
use super::*;
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::specification::two_periods::{Period, two_periods};
use crate::index::ZoneIndex;
use crate::math::objective::{Need, Objective};
use crate::model::flow::{End, Gravity};
use crate::study::{Change, Id, Kind, ScenarioSpec, Trips};
use crate::workflow;
use crate::workflow::ElasticityRequest;
use crate::zoning::Matrix;

const FRICTION: [f64; 2] = [-1.1, 0.5];

pub fn simulated(kind: &str, workers: usize, own: &[f64]) -> Simulated {
    let text = format!(
        "[utilities.base]\nfar = 'ln(1 + distance(home, work))'\nsame = 'home == work'\n[models.m]\nkind = '{kind}'\nutility = 'base'\nflows = 'commuters'\n"
    );
    Simulated::of_text(Grid { zones: 16, households: workers, ..Grid::default() }, &text, [&FRICTION, own].concat())
}

#[test]
fn concentrated_gradients_match_finite_differences() {
    for (kind, own) in [("flow-mnl", &[][..]), ("flow-cnl", &[0.4, 0.7, 0.6]), ("flow-mixed", &[1.2, 0.8])] {
        let simulated = simulated(kind, 1500, own);
        let (model, progress) =
            (simulated.study.flow_problem(simulated.spec(), &simulated.progress).unwrap().model, &simulated.progress);
        assert!(model.flows.iter().any(|flow| *flow == 0.0));
        let gravity = Gravity::new(&model, progress);
        let concentrated = model.concentrated(
            &model.kind,
            &gravity.constants(&FRICTION).unwrap(),
            vec![1.0; simulated.truth.len()],
            progress,
        );
        assert_gradient(kind, if own.is_empty() { &gravity } else { &concentrated }, &simulated.truth, 1e-4, 1e-4);
    }
}

#[test]
fn every_flow_model_recovers_its_parameters() {
    simulated("flow-mnl", 50_000, &[]).assert_recovered("flow-mnl");
    simulated("flow-cnl", 3_000_000, &[0.3, 0.6, 0.7]).assert_recovered("flow-cnl");
    simulated("flow-mixed", 5_000_000, &[1.5, 1.0]).assert_recovered("flow-mixed");
}

#[test]
fn the_gravity_model_meets_both_totals() {
    let simulated = simulated("flow-mnl", 5000, &[]);
    let check = |fitted: &crate::analysis::effects::flow::FittedFlows, _: &_| {
        for end in End::BOTH {
            let observed = end.totals(&fitted.model.flows);
            end.totals(&fitted.model.predicted(&fitted.values, &fitted.utilities()).flows)
                .iter()
                .zip(&observed)
                .for_each(|(fitted, observed)| assert_close("total", *fitted, *observed, 1e-9));
        }
        Ok(())
    };
    workflow::with_flows(&simulated.study, "m", &simulated.progress, check).unwrap();
}

#[test]
fn the_nested_likelihood_is_flat_and_a_collapse_is_reported() {
    let simulated = simulated("flow-cnl", 20_000, &[1.0, 1.0, 0.5]);
    let (model, progress) =
        (simulated.study.flow_problem(simulated.spec(), &simulated.progress).unwrap().model, &simulated.progress);
    let gravity = Gravity::new(&model, progress);
    let (constants, level) =
        (gravity.constants(&FRICTION).unwrap(), gravity.evaluate(&FRICTION, Need::Value).unwrap().value);
    for mu in [0.9, 0.5, 0.2] {
        for own in [[mu, 1.0, 1.0], [1.0, mu, 0.0]] {
            let at = [FRICTION.map(|beta| mu * beta).as_slice(), &own].concat();
            assert_close(
                "nested",
                model
                    .concentrated(&model.kind, &constants, vec![1.0; 5], progress)
                    .evaluate(&at, Need::Value)
                    .unwrap()
                    .value,
                level,
                1e-12,
            );
        }
    }
    let collapsed = simulated.fit_with(|file| _ = file.models["m"].fixed.insert("alpha".into(), 1.0)).unwrap();
    assert!(
        collapsed.warnings[0].to_string().contains("collapses into a nested logit by home"),
        "{:?}",
        collapsed.warnings
    );
    assert!(["far", "mu.home", "mu.work"].iter().all(|name| collapsed.parameters[*name].estimate().is_none()));
    assert!(
        simulated
            .fit_with(|file| file.models["m"].kind = Kind::FlowNl)
            .unwrap_err()
            .to_string()
            .contains("not identified")
    );
}

#[test]
fn a_term_that_the_constants_absorb_is_named() {
    let simulated = simulated("flow-mnl", 5000, &[]);
    for (text, reason) in [
        ("home.price", "only by home"),
        ("ln(work.dwellings)", "only by workplace"),
        ("home.price - work.crime", "plus a part"),
    ] {
        let fit = simulated.fit_with(|file| _ = file.utilities["base"].insert("extra".into(), text.into())).unwrap();
        assert!(
            fit.converged
                && fit.parameters["extra"].estimate().is_none()
                && fit.warnings[0].to_string().contains(reason),
            "{fit:?}"
        );
    }
}

#[test]
fn hausman_rejects_only_a_wrong_model() {
    let (simulated, left_out) =
        (simulated("flow-mnl", 300_000, &[]), [0, 3, 12, 15].map(|zone| Id(format!("z{zone}"))));
    let test =
        |study: &Study| workflow::hausman(study, "m", &left_out, &left_out, &simulated.progress).unwrap().test.unwrap();
    assert!(test(&simulated.study).plain_p() > 0.05);
    let wrong = test(&simulated.edited(|file| file.utilities["base"]["far"] = "distance(home, work)^2".into()));
    assert!(wrong.plain_p() < 1e-4 && wrong.design_effect > 1.0 && wrong.is_significant(), "{wrong:?}");
}

#[test]
fn elasticities_and_scenarios_of_flows_agree() {
    for (kind, own) in [("flow-mnl", &[][..]), ("flow-cnl", &[0.3, 0.6, 0.7])] {
        let simulated = simulated(kind, 1_000_000, own);
        let change = Change {
            zones: vec![Id("z5".into())],
            attribute: Some("price".into()),
            percent: Some(1e-4),
            ..Change::default()
        };
        let study = simulated.edited(|file| {
            file.utilities["base"]["far"] = "ln(1 + distance(home, work)) * (home.price + 9)".into();
            file.scenarios.insert(
                "s".into(),
                ScenarioSpec { model: "m".into(), changes: vec![change], ..ScenarioSpec::default() },
            );
        });
        let study = workflow::estimated(&study, "m", &simulated.progress).unwrap();
        let forecast = workflow::run_scenario(&study, "s", End::Home, &simulated.progress).unwrap().forecast;
        let of = |driver: Driver, source: Option<usize>| {
            workflow::elasticities(
                &study,
                "m",
                &ElasticityRequest::plain(driver, source.map(ZoneIndex)),
                &simulated.progress,
            )
            .unwrap()
            .values
        };
        let by_variable = of(Driver::Variable("price".into()), Some(5));
        (0..16).for_each(|zone| {
            assert_close(kind, by_variable[zone], forecast.change.values[zone] / forecast.base[zone] / 1e-6, 1e-5)
        });
        let price = study.data.attributes.column("price").unwrap().numbers().unwrap()[5];
        assert_close(kind, of(Driver::Term("far".into()), None)[5] * price / (price + 9.0), by_variable[5], 1e-6);
    }
}

#[test]
fn a_flow_scenario_has_intervals_and_welfare() {
    for (kind, own) in [("flow-mnl", &[][..]), ("flow-cnl", &[0.3, 0.6, 0.7]), ("flow-mixed", &[1.5, 1.0])] {
        let simulated = simulated(kind, 2_000_000, own);
        let run = |zones: Vec<Id>| {
            let change = Change { zones, attractiveness: Some(End::Home), add: Some(0.2), ..Change::default() };
            let scenario = ScenarioSpec {
                model: "m".into(),
                changes: vec![change],
                unit: Some("far".into()),
                ..ScenarioSpec::default()
            };
            let study = workflow::estimated(
                &simulated.edited(|file| _ = file.scenarios.insert("s".into(), scenario)),
                "m",
                &simulated.progress,
            )
            .unwrap();
            (
                workflow::run_scenario(&study, "s", End::Work, &simulated.progress).unwrap().forecast,
                study.current("m").unwrap().fit.clone(),
            )
        };
        // The same gain everywhere moves nobody, and is worth itself.
        let (everywhere, fit) = run((0..16).map(|zone| Id(format!("z{zone}"))).collect());
        let far = &fit.parameters["far"];
        assert_close(kind, everywhere.welfare.values[0], 0.2, 1e-9);
        assert!(everywhere.change.values.iter().all(|change| change.abs() < 1e-6), "{kind}");
        let in_units = everywhere.welfare_in_units.unwrap();
        assert_close(kind, in_units.values[0], 0.2 / -far.value, 1e-9);
        assert_close(
            kind,
            in_units.margins.unwrap()[0]
                / (fit.critical_value() * 0.2 * fit.advised_se(far).unwrap() / far.value.powi(2)),
            1.0,
            1e-3,
        );

        let (one, _) = run(vec![Id("z5".into())]);
        let [low, high] = one.change.interval(5).unwrap();
        assert!(0.0 < low && low < high, "{kind}: {low} to {high}");
    }
}

#[test]
fn a_scenario_that_puts_a_zone_out_of_reach_is_the_same_as_closing_it() {
    for (kind, own) in [("flow-mnl", &[][..]), ("flow-cnl", &[0.3, 0.6, 0.7]), ("flow-mixed", &[1.5, 1.0])] {
        let simulated = simulated(kind, 1_000_000, own);
        let zone = Change { zones: vec![Id("z5".into())], ..Change::default() };
        let far = Change { matrix: Some("distance".into()), trips: Trips::From, set: Some(101.0), ..zone.clone() };
        let study = simulated.edited(|file| {
            file.models["m"].available = Some("distance(home, work) < 100".into());
            for (name, change) in [("closed", Change { close: true, ..zone }), ("far", far)] {
                let scenario = ScenarioSpec { model: "m".into(), changes: vec![change], ..ScenarioSpec::default() };
                file.scenarios.insert(name.into(), scenario);
            }
        });
        let study = workflow::estimated(&study, "m", &simulated.progress).unwrap();
        let [closed, far] = ["closed", "far"]
            .map(|name| workflow::run_scenario(&study, name, End::Home, &simulated.progress).unwrap().forecast);
        assert_close(kind, far.change.values[5], -far.base[5], 1e-9);
        (0..16).for_each(|zone| assert_close(kind, far.change.values[zone], closed.change.values[zone], 1e-9));
    }
}

#[test]
fn a_flow_models_profile_agrees_with_wald_on_many_workers() {
    let simulated = simulated("flow-cnl", 3_000_000, &[0.3, 0.6, 0.7]);
    let study = workflow::profiled(&simulated.study, "m", &simulated.progress).unwrap();
    let mu = &study.current("m").unwrap().fit.parameters["mu.work"];
    let [low, high] = mu.profile.unwrap();
    assert_close("width", (high - low) / (2.0 * 1.96 * mu.se.unwrap()), 1.0, 0.05);
    assert!(low < mu.value && mu.value < high);
}

#[test]
fn the_samples_growth_is_predicted_across_its_two_periods() {
    let progress = Progress::default();
    let test =
        workflow::two_periods(&crate::sample::open(&progress).unwrap(), "flows_earlier", "flows_later", &progress)
            .unwrap();
    assert!(
        test.all_pairs.pairs == 676
            && test.between_zones.pairs == 650
            && test.all_pairs.rmse < test.all_pairs.rmse_of_earlier_flows
    );
    assert_close("slope", test.all_pairs.slope, 1.0, 0.05);
    assert_close("commuters", test.inflows[1].iter().sum(), test.outflows[1].iter().sum(), 1e-12);
}

#[test]
fn a_model_with_no_travel_cost_does_not_pass_the_two_period_test() {
    let progress = Progress::default();
    let sample = crate::sample::open(&progress).unwrap();
    let mut file = (*sample.file).clone();
    let utility = file.models["flows_earlier"].utility.clone();
    file.utilities[&utility] = [("idle".to_owned(), "home.price * work.schools".to_owned())].into();
    let idle = sample.with_file(file, &progress).unwrap();
    let found = workflow::two_periods(&idle, "flows_earlier", "flows_later", &progress).unwrap().all_pairs;
    assert!(found.rmse < found.rmse_of_earlier_flows, "{found:?}");
    assert!(found.rmse > found.rmse_of_no_change && !found.beats_no_change, "{found:?}");
}

#[test]
fn the_baseline_is_the_earlier_flows_at_the_later_totals_and_a_new_friction_beats_it() {
    let flows = |growth: f64, decay: f64| {
        Matrix::from_fn(12, |home, work| {
            100.0
                * (1.0 + growth * home.0 as f64)
                * (1.0 + growth * (work.0 % 3) as f64)
                * (-decay * home.0.abs_diff(work.0) as f64).exp()
        })
    };
    let test = |later: Matrix| {
        let [earlier, later] =
            [flows(0.0, 0.3), later].map(|flows| Period { observed: flows.clone(), predicted: flows });
        two_periods(&earlier, &later, &Progress::default()).unwrap().all_pairs
    };
    let (grown, faster) = (test(flows(0.2, 0.3)), test(flows(0.2, 0.2)));
    assert!(grown.rmse_of_no_change < 1e-4 && grown.rmse_of_earlier_flows > 10.0, "{grown:?}");
    assert!(faster.rmse_of_no_change > 10.0 && faster.beats_no_change, "{faster:?}");
}

#[test]
fn a_flow_elasticity_has_an_interval() {
    let simulated = simulated("flow-mnl", 50_000, &[]);
    let study = workflow::estimated(&simulated.study, "m", &simulated.progress).unwrap();
    let far = &study.current("m").unwrap().fit.parameters["far"];
    for source in [None, Some(5)] {
        let asked = ElasticityRequest {
            with_intervals: true,
            ..ElasticityRequest::plain(Driver::Term("far".into()), source.map(ZoneIndex))
        };
        let found = workflow::elasticities(&study, "m", &asked, &simulated.progress).unwrap();
        let ratio = found.margins.unwrap()[5] / found.values[5] / (1.96 * far.se.unwrap() / far.value);
        assert!((0.5..1.5).contains(&ratio), "{ratio}");
    }
}
