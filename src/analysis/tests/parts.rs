//! Sizes, classes, bends and nests of several levels, beyond the tests that the whole family gets.

use super::likelihood::probabilities;
use super::*;
use crate::analysis::effects::correlation::correlations;
use crate::analysis::inference::trade_off::trade_offs;
use crate::analysis::specification::class_counts::best_count;
use crate::index::ZoneIndex;
use crate::map::compose;
use crate::report::Summary;
use crate::study::{Bend, BendForm, MapSpec, Named, Show};

/// Sets a model's probabilities against the numerical derivative of its generating function `g`.
fn assert_generated_by(simulated: &Simulated, g: impl Fn(&[f64]) -> f64) {
    let model = simulated.problem().model;
    let y = probabilities(&model.without_kernel(), &BETAS, 1);
    for (zone, probability) in probabilities(&model, &simulated.truth, 1).into_iter().enumerate() {
        let [up, down] = [1e-4_f64, -1e-4].map(|step| {
            let mut moved = y.clone();
            moved[zone] *= step.exp();
            g(&moved).ln()
        });
        assert_close("probability", probability, (up - down) / 2e-4, 1e-8);
    }
}

fn nest(parts: impl Iterator<Item = f64>, mu: f64) -> f64 {
    parts.map(|part| part.powf(1.0 / mu)).sum::<f64>().powf(mu)
}

#[test]
fn overlapping_and_inner_nests_follow_their_generating_functions() {
    let columns = |from: usize, to: usize| (6..30).filter(move |zone| (from..to).contains(&(zone % 6)));
    let crossed = Simulated::new(households(5), "kind = 'cnl'\nnests = 'overlapping'", &[0.4, 0.6]);
    assert_generated_by(&crossed, |y| {
        let share = |zone: usize| y[zone] / if (2..4).contains(&(zone % 6)) { 2.0 } else { 1.0 };
        y[..6].iter().sum::<f64>() + nest(columns(0, 4).map(share), 0.4) + nest(columns(2, 6).map(share), 0.6)
    });
    let layered = Simulated::new(households(5), &format!("{NL}\nwithin = 'sides'"), &[0.6, 0.9, 0.5, 0.7]);
    assert_generated_by(&layered, |y| {
        let band = |from: usize, mu: f64| nest(columns(from, from + 2).map(|zone| y[zone]), mu);
        y[1..6].iter().sum::<f64>()
            + band(4, 0.5)
            + nest([y[0], band(0, 0.6 * 0.7), band(2, 0.9 * 0.7)].into_iter(), 0.7)
    });
    let of_first =
        correlations(&layered.problem().model, &layered.truth, |a, _| a == ZoneIndex(6), &layered.progress).unwrap();
    for (other, mu) in [(7, 0.42_f64), (8, 0.7)] {
        assert_close(
            "correlation",
            of_first.iter().find(|pair| pair.zones[1].0 == other).unwrap().exact,
            1.0 - mu * mu,
            1e-4,
        );
    }
    let spec = MapSpec { show: Show::Nests, model: Some("m".into()), ..MapSpec::default() };
    assert_eq!(compose(&crossed.study, &spec, &crossed.progress).unwrap().hatches.len(), 1);
    let refusal = crossed.fit_with(|file| file.models["m"].kind = crate::study::Kind::Nl).unwrap_err().to_string();
    assert!(refusal.contains("zone z8 in both left and right"), "{refusal}");
}

#[test]
fn a_bent_term_recovers_its_curve() {
    for (form, pieces) in [(BendForm::Spline, vec![-1.2, -0.5, -0.1]), (BendForm::Bands, vec![-0.8, -1.5])] {
        let keys =
            format!("{MNL}\nbends.commute = {{ at = [1.5, 3], form = '{}' }}", format!("{form:?}").to_lowercase());
        let text = format!("{UTILITY}[models.m]\nutility = 'base'\n{keys}\n");
        let simulated = Simulated::of_text(households(8000), &text, [&pieces, &BETAS[1..]].concat());
        simulated.assert_recovered(&keys);
        let curve = workflow::explanation(&simulated.at_truth(&simulated.study), "m", &simulated.progress)
            .unwrap()
            .trip
            .unwrap()
            .decay;
        let utility = |km: f64| match form {
            BendForm::Spline => -1.2 * km + 0.7 * (km - 1.5).max(0.0) + 0.4 * (km - 3.0).max(0.0),
            BendForm::Bands => -0.8 * f64::from(km >= 1.5) - 0.7 * f64::from(km >= 3.0),
        };
        assert!(curve.points.len() > 100);
        curve.points.iter().for_each(|(km, ratio)| {
            assert_close(&keys, ratio.value.ln(), utility(*km) - utility(curve.reference), 1e-9)
        });
        let falling = simulated.fit_with(|file| file.models["m"].bends["commute"] = Bend { at: vec![3.0, 1.0], form });
        assert!(falling.unwrap_err().to_string().contains("from low to high"));
    }
}

#[test]
fn the_bic_finds_two_classes_and_each_gets_its_own_findings() {
    let simulated = Simulated::new(households(5000), &format!("{MNL}\n{CLASSES}"), &[-2.5, -0.9, 0.7]);
    let counts = workflow::class_counts(&simulated.study, simulated.spec(), 3, &simulated.progress).unwrap();
    assert_eq!(best_count(&counts), Some(2));
    let summary = Summary::of(&simulated.study, "m", &simulated.progress).unwrap();
    let saying = |words: &str| summary.statements.iter().filter(|found| found.sentence.contains(words)).count();
    assert_eq!([saying("of class 1"), saying("among households of class 2"), saying("fall into 2 classes")], [1; 3]);
    let traded = trade_offs(&counts[1].fit, "price", &Named::new()).unwrap();
    assert!(traded.iter().map(|(name, _)| name).eq(["commute.1", "commute.2", "size", "schools"]));
}

#[test]
fn a_class_that_lives_where_it_works_gets_no_number() {
    let simulated =
        Simulated::new(households(4000), &format!("{MNL}\nclasses = 2\nby_class = ['commute']"), &[-500.0, -1.0]);
    // More live there than any finite coefficient explains, as its neighbours get none of them.
    let problem = simulated.problem();
    let is_neighbour = |record: &&crate::model::Record| {
        (0.1..1.2).contains(&problem.model.terms[0].program.values(record.row)[record.zone])
    };
    let fewer = problem.records.iter().filter(|record| record.row % 4 != 0 || !is_neighbour(record)).copied();
    let fit = problem.on(fewer, &simulated.progress).unwrap().fit(&[], &simulated.progress).unwrap();
    assert!(
        fit.converged && fit.parameters["commute.2"].estimate().is_none() && fit.parameters["commute.1"].se.is_some(),
        "{fit:?}"
    );
    assert!(
        fit.warnings.iter().any(|warning| warning.to_string().contains("commute.2 runs to minus infinity")),
        "{fit:?}"
    );
}

#[test]
fn parts_that_cannot_combine_say_so() {
    let simulated = Simulated::new(households(50), MNL, &[]);
    let cases = [
        (format!("{MNL}\n{SIZE}\nconstants = true"), "would absorb it"),
        (format!("{MNL}\n{CLASSES}\nrandom.price = 'normal'"), "cannot be combined"),
        (format!("{BSCNL}\nwithin = 'bands'"), "only the nested logit"),
        (format!("{MNL}\nsize.a = 'price - 2'"), "below 0"),
        (format!("{MNL}\nclasses = 2\nby_class = ['price']\nmembership.a = 'price'"), "depends on the zone"),
    ];
    for (keys, words) in cases {
        let refusal = simulated
            .fit_with(|file| file.models["m"] = toml_edit::de::from_str(&format!("utility = 'base'\n{keys}")).unwrap());
        assert!(refusal.as_ref().is_err_and(|refusal| refusal.to_string().contains(words)), "{keys}: {refusal:?}");
    }
}
