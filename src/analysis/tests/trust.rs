//! What other packages answer wrongly, and in silence.

use super::*;
use crate::analysis::fit::status::Status;
use crate::error::Cause;
use crate::study::Id;
use crate::workflow;

fn with_term(simulated: &Simulated, text: &str) -> crate::error::Result<Fit> {
    simulated.fit_with(|file| _ = file.utilities["base"].insert("extra".into(), text.into()))
}

fn assert_says(messages: &[impl ToString], words: &[&str]) {
    let messages: Vec<String> = messages.iter().map(ToString::to_string).collect();
    assert!(
        messages.iter().any(|message| words.iter().all(|word| message.contains(word))),
        "{messages:?} lacks {words:?}"
    );
}

#[test]
fn a_term_that_adds_nothing_is_named_and_left_out() {
    let simulated = Simulated::new(households(600), BSCNL, &MUS);
    let plain = simulated.fit();
    let terms = [
        ("price", "collinear with price"),
        ("2 * price - ln(dwellings) + 7", "size, price"),
        ("3", "same in every zone"),
        ("income", "between choosers"),
    ];
    for (text, reason) in terms {
        let fit = with_term(&simulated, text).unwrap();
        assert_says(&fit.warnings, &["extra is not identified", reason]);
        assert!(
            fit.converged
                && fit.parameters["extra"].estimate().is_none()
                && fit.parameter_count() == plain.parameter_count()
        );
        assert_close(text, fit.log_likelihood, plain.log_likelihood, 1e-9);
    }
}

#[test]
fn perfect_separation_is_named_and_is_not_convergence() {
    let simulated = Simulated::new(households(300), MNL, &[]);
    let alone = with_term(&simulated, "zone == home").unwrap();
    assert_says(&alone.warnings, &["extra", "separates"]);
    let together = simulated
        .fit_with(|file| {
            file.utilities["base"].extend(
                [("a", "(zone == home) + 3 * crime"), ("b", "crime")].map(|(name, text)| (name.into(), text.into())),
            )
        })
        .unwrap();
    assert_says(&together.warnings, &["a has no finite estimate"]);
    assert!(!alone.converged && !together.converged && alone.parameters["extra"].estimate().is_none());
}

#[test]
fn a_nest_that_cannot_identify_its_mu_is_named() {
    let ids = |zones: &[usize]| zones.iter().map(|zone| Id(format!("z{zone}"))).collect::<Vec<_>>();
    let cases = [
        (NL, ids(&[4]), "only one zone"),
        (BSCNL, ids(&[0, 20]), "no two of its zones"),
        (NL, ids(&Vec::from_iter(0..30)), "every zone"),
    ];
    for (keys, members, reason) in cases {
        let fit = Simulated::new(households(400), keys, &MUS)
            .fit_with(|file| file.nests["bands"] = [("odd".to_owned(), members)].into())
            .unwrap();
        assert_says(&fit.warnings, &["mu.odd is not identified", reason]);
        assert!(fit.converged && fit.parameters["mu.odd"].estimate().is_none());
    }
}

#[test]
fn phi_is_not_identified_where_mu_is_one() {
    let simulated = Simulated::new(
        households(500),
        "kind = 'scl'\nallocation.far = 'ln(distance(a, b))'\nfixed.mu = 1",
        &[1.0, 0.0],
    );
    let fit = simulated.fit();
    assert_says(&fit.warnings, &["phi.far is not identified"]);
    assert!(fit.converged && fit.parameters["mu"].status == Status::Fixed && fit.parameters["price"].se.is_some());
}

#[test]
fn a_term_that_is_not_finite_names_the_zone_and_the_remedy() {
    let simulated = Simulated::new(households(50), MNL, &[]);
    let message = |text: &str| [with_term(&simulated, text).unwrap_err().to_string()];
    assert_says(
        &message("ln(distance(zone, work))"),
        &["term extra", "in zone z", "row 2 of households.csv", "ln(1 + distance(zone, work))"],
    );
    assert_says(&message("1 / (zone != 'z7')"), &["in zone z7:", "divides by"]);
}

#[test]
fn an_unavailable_choice_names_its_row_until_the_user_drops_it() {
    let simulated = Simulated::new(households(200), MNL, &[]);
    let first = simulated.study.data.choosers().unwrap().table.columns[0].cell(0).to_owned();
    let bar = |file: &mut StudyFile| file.models["m"].available = Some(format!("zone != '{first}'"));
    let refusal = simulated.fit_with(bar).unwrap_err();
    assert_says(&[refusal.to_string()], &["row 2 (the chosen zone", "drop_unusable"]);
    assert_eq!(refusal.cause, Cause::UnusableChoosers);
    let dropped = simulated.fit_with(|file| {
        bar(file);
        file.choices.as_mut().unwrap().drop_unusable = true;
    });
    let dropped = dropped.unwrap();
    assert_says(&dropped.warnings, &["dropped as unusable"]);
    assert_close("null", dropped.null_log_likelihood, -dropped.observations * 29_f64.ln(), 1e-12);
    assert!(dropped.observations < 200.0);
}

#[test]
fn small_samples_converge_flag_their_bounds_and_never_end_below_a_nested_model() {
    let mut at_lower_bound = 0;
    for seed in 0..12 {
        let simulated = Simulated::new(Grid { seed, ..households(150) }, BSCNL, &[0.1, 0.3, 0.9]);
        let fit = simulated.fit();
        assert!(fit.converged, "seed {seed}: {fit:?}");
        let shared = simulated.fit_with(|file| file.models["m"].shared_mu = true).unwrap();
        let mnl = simulated.fit_with(|file| file.models["m"] = file.models["m"].without_kernel(file)).unwrap();
        assert!(
            fit.log_likelihood > shared.log_likelihood - 1e-5 && shared.log_likelihood > mnl.log_likelihood - 1e-5,
            "seed {seed}"
        );
        for (name, mu) in fit.parameters.iter().filter(|(_, parameter)| parameter.value == 0.01) {
            assert_says(&fit.warnings, &[name, "lower bound"]);
            assert!(mu.status == Status::AtBound && mu.se.is_none());
            at_lower_bound += 1;
        }
    }
    assert!(at_lower_bound > 0);
}

#[test]
fn a_profile_interval_ends_where_the_likelihood_has_fallen_by_1_92() {
    let simulated = Simulated::new(households(3000), BSCNL, &MUS);
    let study = workflow::profiled(&simulated.study, "m", &simulated.progress).unwrap();
    let fit = &study.results.models["m"].fit;
    for end in fit.parameters["mu.west"].profile.unwrap() {
        let held = simulated.fit_with(|file| _ = file.models["m"].fixed.insert("mu.west".into(), end)).unwrap();
        assert_close("fall", fit.log_likelihood - held.log_likelihood, 1.9207, 5e-3);
    }
}

#[test]
fn survey_weights_act_as_counts_but_keep_the_sample_size() {
    let simulated = Simulated::new(households(900), NL, &MUS);
    let counted = simulated.fit_with(|file| file.choices.as_mut().unwrap().count = Some("income".into())).unwrap();
    let weighted = simulated.fit_with(|file| file.choices.as_mut().unwrap().weight = Some("income".into())).unwrap();
    let (by_count, by_weight) = (&counted.parameters["price"], &weighted.parameters["price"]);
    assert!(weighted.observations == 900.0 && weighted.is_weighted && !counted.is_weighted);
    assert_close("estimate", by_weight.value, by_count.value, 1e-6);
    assert_close("error", by_weight.se.unwrap() / by_count.se.unwrap(), (counted.observations / 900.0).sqrt(), 1e-3);
    assert!(by_weight.robust_se > by_weight.se);
}

#[test]
fn rows_of_weight_0_are_not_observations() {
    let simulated = Simulated::new(households(600), MNL, &[]);
    let weighted = simulated.fit_with(|file| file.choices.as_mut().unwrap().weight = Some("cars".into())).unwrap();
    assert_eq!(weighted, simulated.fit_with(|file| file.models["m"].filter = Some("cars == 1".into())).unwrap());
    assert!(weighted.observations < 500.0 && weighted.passes > weighted.iterations);
}
