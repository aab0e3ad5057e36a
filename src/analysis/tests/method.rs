//! Choosing among models, terms and nests.

use super::*;
use crate::analysis::fit::estimates::{Estimate, Sign};
use crate::analysis::fit::status::Status;
use crate::analysis::inference::ratio_test::RatioTest;
use crate::analysis::inference::trade_off::{TradeOff, trade_off};
use crate::analysis::nests::hints::hints;
use crate::analysis::specification::segments::segments;
use crate::analysis::specification::validation::deal;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::draws::normal_draws;
use crate::model::moves::Moves;
use crate::model::{Record, Role};
use crate::study::Id;
use crate::workflow;
use crate::workflow::NestWish;

fn verdict(simulated: &Simulated) -> (String, Option<String>) {
    let mut names = Vec::new();
    let mut study = simulated.edited(|file| names = file.adopt_families(simulated.spec(), Some("bands"), false, false));
    for name in &names {
        study = workflow::tested(&study, name, &simulated.progress).unwrap();
    }
    let comparison = workflow::comparison(&study, "m", names.iter());
    assert_eq!(comparison.candidates.len(), 8);
    (
        crate::report::verdict(&comparison).join(" "),
        comparison.best().map(|best| comparison.candidates[best].name.to_owned()),
    )
}

#[test]
fn the_fit_measures_match_the_published_ones() {
    let estimate = Estimate::new(Role::Coefficient, Status::Estimated, 1.0);
    let parameters = (0..9).map(|index| (index.to_string(), estimate.clone())).collect();
    let fit = Fit {
        observations: 534.0,
        log_likelihood: -1659.038,
        null_log_likelihood: -534.0 * 26_f64.ln(),
        parameters,
        ..Fit::default()
    };
    let measures =
        [fit.rho_squared(), fit.horowitz_index(), fit.akaike_index(), fit.fg()].map(|value| format!("{value:.4}"));
    assert_eq!(measures, ["0.0464", "0.0438", "0.0413", "0.0447"]);
}

#[test]
fn comparing_all_finds_the_true_model_and_no_correlation_where_there_is_none() {
    let (words, best) = verdict(&Simulated::new(households(20_000), BSCNL, &MUS));
    assert!(words.starts_with("There is spatial correlation") && best.as_deref() == Some("m"), "{words}");
    let (words, best) = verdict(&Simulated::new(households(3000), MNL, &[]));
    assert!(words.starts_with("There is no clear sign") && best.as_deref() == Some("m"), "{words}");
}

#[test]
fn folds_split_counts_evenly_and_lose_nobody() {
    let records: Vec<Record> = [1.0, 0.25, 500.5, 1.0]
        .into_iter()
        .enumerate()
        .map(|(row, count)| Record {
            row,
            like: 0,
            zone: ZoneIndex(row),
            count,
            weight: 1.0,
            person: None,
            cluster: None,
        })
        .collect();
    let size = |fold: &Vec<Record>| fold.iter().map(|record| record.count).sum::<f64>();
    let folds = deal(&records, 4, 9);
    assert!(folds.iter().all(|fold| (size(fold) - 125.7).abs() < 1.5));
    assert_eq!(folds.iter().map(size).sum::<f64>(), 502.75);
    assert_eq!(format!("{folds:?}"), format!("{:?}", deal(&records, 4, 9)));
}

#[test]
fn held_out_choices_are_predicted_a_little_worse_than_fitted_ones() {
    let simulated = Simulated::new(households(1500), BSCNL, &MUS);
    let study = workflow::validated(&simulated.study, "m", Some(5), 1, &simulated.progress).unwrap();
    let (fit, validation) = (&study.results.models["m"].fit, study.results.models["m"].validation.as_ref().unwrap());
    assert!(validation.pg < fit.fg() && validation.pg > 0.98 * fit.fg() && validation.mean_probability > validation.pg);
    assert!(validation.mad < validation.rmse && validation.predictive_rho_squared < fit.rho_squared());
    assert_close("shares", validation.predicted_shares.iter().sum(), 1.0, 1e-12);
}

#[test]
fn stepwise_drops_idle_terms_and_wrong_signs() {
    let simulated = Simulated::new(households(3000), MNL, &[]);
    let study = simulated.edited(|file| {
        file.utilities["base"].extend(["green", "transit * cars"].map(|text| (text.to_owned(), text.to_owned())));
        file.signs.insert("base".into(), [("schools".to_owned(), Sign::Negative)].into());
    });
    let kept = workflow::select(&study, simulated.spec(), false, &simulated.progress).unwrap();
    assert!(
        kept.starts_with(&["commute", "size", "price"].map(String::from))
            && !kept.contains(&"schools".to_owned())
            && kept.len() < 5,
        "{kept:?}"
    );
    assert!(simulated.progress.status().steps.iter().any(|step| step.contains("drop schools, wrong sign")));
}

#[test]
fn forward_selection_finds_the_random_coefficient() {
    let simulated = Simulated::new(households(5000), &format!("{MNL}\ndraws = 64\nrandom.commute = 'normal'"), &[0.6]);
    assert_eq!(workflow::select(&simulated.study, simulated.spec(), true, &simulated.progress).unwrap(), ["commute"]);
}

#[test]
fn the_threshold_search_peaks_at_the_true_threshold() {
    let simulated = Simulated::new(households(6000), &format!("{MNL}\nconsideration = 'cmnl'\n{REACH}"), &[2.0]);
    let found =
        workflow::thresholds(&simulated.study, simulated.spec(), "reach", &[1.0, 2.5, 4.0], &simulated.progress)
            .unwrap();
    assert!(found[1][1] > found[0][1].max(found[2][1]) + 5.0, "{found:?}");
}

#[test]
fn groups_differ_only_where_they_do_and_match_a_filter() {
    let simulated = Simulated::new(households(4000), MNL, &[]);
    let alike = workflow::segments(&simulated.study, simulated.spec(), "cars", &simulated.progress).unwrap();
    assert!(!alike.test.is_significant() && alike.test.degrees == 4, "{:?}", alike.test);
    let filtered = simulated.fit_with(|file| file.models["m"].filter = Some("cars == 1".into())).unwrap();
    assert_close("the group's fit", alike.fits[1].1.log_likelihood, filtered.log_likelihood, 1e-9);
    let pooled = simulated.edited(|file| file.utilities["base"]["schools"] = "schools".into());
    assert!(workflow::segments(&pooled, simulated.spec(), "children > 0", &simulated.progress).unwrap().test.p < 1e-6);
}

#[test]
fn a_trade_off_covers_the_true_ratio() {
    let fit = Simulated::new(households(5000), MNL, &[]).fit();
    let TradeOff { value, interval, .. } = trade_off(&fit, "schools", "price", 0, &Default::default()).unwrap();
    let [low, high] = interval.unwrap();
    assert!(low < value && value < high && low < 0.8 && 0.8 < high && high - low < 0.3, "{low} to {high}");
}

#[test]
fn the_gains_of_moves_add_up_to_the_change_in_likelihood() {
    use crate::math::objective::{Need, Objective};
    for keys in [NL, BSCNL] {
        let simulated = Simulated::new(households(300), keys, &MUS);
        let (problem, progress) = (simulated.problem(), &simulated.progress);
        let mut moves =
            Moves::new(&problem.model, None, &problem.sample, &simulated.truth, MUS.into(), progress).unwrap();
        let nest_of = &problem.model.structure.nesting().unwrap().nest_of;
        // A detour through a wrong nest tries leaving too.
        let gain: f64 = (0..30).map(|zone| moves.put(ZoneIndex(zone), Some(NestIndex(zone % 3)))).sum::<f64>()
            + ZoneIndex::all(30).map(|zone| moves.put(zone, nest_of[zone])).sum::<f64>();
        let [nested, plain] = [simulated.truth.clone(), [BETAS.as_slice(), &[1.0; 3]].concat()]
            .map(|at| problem.likelihood(progress).evaluate(&at, Need::Value).unwrap().value);
        assert_close(keys, gain, nested - plain, 1e-7);
    }
}

fn wish(from_drawing: bool) -> NestWish {
    NestWish { most_nests: 3, from_drawing, with_held_out: true, seed: 1 }
}

#[test]
fn the_search_finds_planted_nests_from_nothing() {
    for keys in [NL, BSCNL] {
        let grid = Grid { islands: 0, ..households(100_000) };
        let simulated = Simulated::new(grid, keys, &[0.3, 0.3, 0.3]);
        let blank = simulated.edited(|file| file.nests["bands"].clear());
        let found =
            workflow::suggest_nests(&blank, simulated.spec(), &wish(false), &|_| {}, &simulated.progress).unwrap();
        let nest_of = |zone: usize| found.nests.values().position(|members| members.contains(&Id(format!("z{zone}"))));
        let agrees = |a: usize, b: usize| {
            (nest_of(a).is_some() && nest_of(a) == nest_of(b))
                == (grid.band(a).is_some() && grid.band(a) == grid.band(b))
        };
        assert!(
            simulated.study.data.borders.iter().all(|border| agrees(border.a.0, border.b.0)),
            "{keys}: {:?}",
            found.nests
        );
        assert!(found.held_out.unwrap().shows_gain());
    }
}

#[test]
fn the_search_claims_no_held_out_gain_on_mnl_choices_and_respects_locks() {
    for seed in 1..4 {
        let simulated = Simulated::new(Grid { seed, ..households(1500) }, BSCNL, &[1.0; 3]);
        let study = simulated
            .edited(|file| file.lock("bands", &[0, 1, 6, 7].map(ZoneIndex), true, &simulated.study.data.zones.ids));
        let found =
            workflow::suggest_nests(&study, simulated.spec(), &wish(true), &|_| {}, &simulated.progress).unwrap();
        let nest_of = |zone: usize| found.nests.values().position(|members| members.contains(&Id(format!("z{zone}"))));
        assert!(nest_of(0).is_none() && nest_of(1).is_none() && nest_of(6).is_some() && nest_of(6) == nest_of(7));
        assert!(found.fit.log_likelihood > simulated.fit().log_likelihood && !found.held_out.unwrap().shows_gain());
    }
}

#[test]
fn the_first_hint_puts_a_missing_zone_back() {
    let simulated = Simulated::new(households(30_000), BSCNL, &[0.3, 0.3, 0.3]);
    let study = simulated.edited(|file| file.assign("bands", None, &[ZoneIndex(12)], &simulated.study.data.zones.ids));
    let live = workflow::live_fit(&study, simulated.spec(), None, &simulated.progress).unwrap();
    assert!(
        hints(&live.problem, &live.point, &study.data.borders, &simulated.progress).unwrap()[0]
            .zones
            .contains(&ZoneIndex(12))
    );
    let mended = workflow::live_fit(&simulated.study, simulated.spec(), Some(&live), &simulated.progress).unwrap();
    assert!(
        mended.change.unwrap() > 10.0 && (mended.point.log_likelihood - simulated.fit().log_likelihood).abs() < 0.01
    );
}

#[test]
fn a_trade_off_keeps_its_sign_when_the_unit_is_turned_round() {
    let simulated = Simulated::new(households(1000), MNL, &[]);
    let turned = simulated.fit_with(|file| file.utilities["base"]["price"] = "-price".into()).unwrap();
    let [plain, turned] =
        [simulated.fit(), turned].map(|fit| trade_off(&fit, "commute", "price", 0, &Default::default()).unwrap());
    assert!(plain.value < 0.0);
    assert_close("value", turned.value, plain.value, 1e-6);
    (0..2).for_each(|end| assert_close("interval", turned.interval.unwrap()[end], plain.interval.unwrap()[end], 1e-4));
}

#[test]
fn a_trade_off_with_a_lognormal_term_is_the_mean_of_the_households_own() {
    let simulated =
        Simulated::new(households(6000), &format!("{MNL}\ndraws = 64\nrandom.commute = 'negative-lognormal'"), &[0.5]);
    let (fit, random) = (simulated.fit(), &simulated.spec().random);
    let [mean, spread, price] = ["commute", "sd.commute", "price"].map(|name| fit.parameters[name].value);
    let commutes: Vec<f64> = normal_draws(20_000, 1, 3).iter().map(|draw| -(mean + spread * draw[0]).exp()).collect();
    let average = |own: &dyn Fn(f64) -> f64| commutes.iter().map(|commute| own(*commute)).sum::<f64>() / 20_000.0;
    let cases = [
        ("commute", "price", average(&|commute| commute / price.abs()), -(-0.6_f64 + 0.125).exp() / 0.5),
        ("price", "commute", average(&|commute| price / commute.abs()), -0.5 * (0.6_f64 + 0.125).exp()),
    ];
    for (term, unit, expected, truth) in cases {
        let found = trade_off(&fit, term, unit, 0, random).unwrap();
        assert_close(term, found.value, expected, 1e-3);
        let [low, high] = found.interval.unwrap();
        assert!(low < truth && truth < high && high - low < 0.5 * truth.abs(), "{term}: {found:?} against {truth}");
    }
}

#[test]
fn two_forms_of_one_model_have_the_same_influence() {
    let simulated = Simulated::new(households(500), MNL, &[]);
    let [plain, relative] = ["ln(price)", "ln(price / income)"].map(|text| {
        let fit = simulated.fit_with(|file| file.utilities["base"]["price"] = text.into()).unwrap();
        fit.influence(&fit.parameters["price"]).unwrap()
    });
    assert_close("influence", relative, plain, 1e-6);
}

#[test]
fn ratio_tests_keep_their_size_under_survey_weights() {
    let (mut scaled, mut plain) = (0, 0);
    for seed in 0..40 {
        let simulated = Simulated::new(Grid { seed, ..households(1500) }, MNL, &[]);
        let problem = simulated.problem();
        let weighted = problem
            .records
            .iter()
            .map(|record| Record { weight: if record.row % 5 == 0 { 10.0 } else { 1.0 }, ..*record });
        let (even, odd): (Vec<Record>, Vec<Record>) = weighted.partition(|record| record.row % 2 == 0);
        let test =
            segments(&problem, vec![("even".into(), even), ("odd".into(), odd)], &simulated.progress).unwrap().test;
        // Kish's design effect of these weights is 2.65.
        assert!((2.0..3.4).contains(&test.design_effect), "{test:?}");
        scaled += usize::from(test.is_significant());
        plain += usize::from(test.plain_p() < 0.05);
    }
    assert!(scaled <= 5 && plain >= 12, "{scaled} and {plain} of 40");
}

#[test]
fn a_test_between_models_is_scaled_by_the_design_effect_of_what_it_tests() {
    let simulated = Simulated::new(households(3000), "kind = 'scl'\nmetric = 'border'", &[0.4]);
    let study = simulated.edited(|file| file.choices.as_mut().unwrap().weight = Some("income".into()));
    let [mnl, scl] = [&simulated.spec().without_kernel(&study.file), simulated.spec()]
        .map(|spec| workflow::estimate(&study, spec, &simulated.progress).unwrap());
    let mu = &scl.parameters["mu"];
    assert_close(
        "design effect",
        RatioTest::between(&mnl, &scl).design_effect,
        (mu.robust_se.unwrap() / mu.se.unwrap()).powi(2),
        1e-9,
    );
}
