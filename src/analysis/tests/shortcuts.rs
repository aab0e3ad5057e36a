//! Each quick way to a fit, against the plain way.

use crate::analysis::fit::estimates::Fit;
use crate::math::objective::{Need, Objective};
use crate::math::vector::Path;
use crate::model::Distribution;
use crate::progress::Progress;
use crate::study::{Kind, ModelSpec, Study};
use crate::workflow;

fn sample() -> Study {
    crate::sample::open(&Progress::default()).unwrap()
}

/// An MNL, an NL, an SCL, an SCNL and a mixed MNL.
fn choice_models(study: &Study) -> [ModelSpec; 5] {
    let (mnl, nested) = (study.file.models["mnl"].clone(), study.file.models["bscnl"].clone());
    let random = [("journey".to_owned(), Distribution::Normal)].into();
    [
        mnl.clone(),
        ModelSpec { kind: Kind::Nl, metric: None, ..nested.clone() },
        ModelSpec { kind: Kind::Scl, nests: None, ..nested.clone() },
        nested,
        ModelSpec { random, draws: Some(150), ..mnl },
    ]
}

#[track_caller]
fn assert_near<'a>(a: impl IntoIterator<Item = &'a f64>, b: impl IntoIterator<Item = &'a f64>, tolerance: f64) {
    let (a, b) = (Vec::from_iter(a), Vec::from_iter(b));
    let size = b.iter().fold(0.0, |size, value| value.abs().max(size));
    assert!(a.len() == b.len() && a.iter().zip(&b).all(|(a, b)| (*a - *b).abs() <= tolerance * size), "{a:?} {b:?}");
}

#[track_caller]
fn assert_same_fit(a: &Fit, b: &Fit) {
    assert!(a.converged && b.converged);
    assert_near([&a.log_likelihood], [&b.log_likelihood], 1e-9);
    assert_near(&a.values(), &b.values(), 1e-4);
    assert_near(a.covariance.iter().flatten(), b.covariance.iter().flatten(), 1e-3);
}

#[test]
fn every_vector_path_gives_the_fit_of_the_plain_code() {
    let study = sample();
    let flows = study.file.models["flows_earlier"].clone();
    for spec in choice_models(&study).into_iter().chain([study.file.models["corrected"].clone(), flows]) {
        let [plain, others @ ..] = [Path::Plain, Path::AtMostAvx2, Path::Widest].map(|path| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(2)
                .start_handler(move |_| crate::math::vector::PATH.set(path));
            pool.build().unwrap().install(|| workflow::estimate(&study, &spec, &Progress::default()).unwrap())
        });
        others.iter().for_each(|fit| assert_same_fit(fit, &plain));
    }
}

#[test]
fn batches_give_the_likelihood_of_single_choosers_and_its_exact_hessian() {
    let (study, progress) = (sample(), Progress::default());
    let mut exact_hessians = 0;
    for spec in choice_models(&study) {
        let problem = study.choice_problem(&spec, &progress).unwrap();
        let likelihood = problem.likelihood(&progress);
        // Away from the maximum, and with each μ below 1.
        let at = Vec::from_iter(problem.fit(&[], &progress).unwrap().values().iter().map(|value| 0.9 * value));
        let (batched, single) =
            (likelihood.evaluate(&at, Need::Curvature).unwrap(), likelihood.one_by_one(&at, Need::Curvature).unwrap());
        assert_near([&batched.value], [&single.value], 1e-12);
        assert_near(&batched.gradient, &single.gradient, 1e-9);
        assert_near(&batched.information, &single.information, 1e-9);
        let Some((_, hessian)) = likelihood.with_hessian(&at).unwrap() else { continue };
        for index in 0..at.len() {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                let mut moved = at.clone();
                moved[index] += step;
                likelihood.one_by_one(&moved, Need::Gradient).unwrap().gradient
            });
            assert_near(hessian.column(index).iter(), &((below - above) / 2e-5), 1e-6);
        }
        exact_hessians += 1;
    }
    assert!(exact_hessians >= 3, "{exact_hessians}");
}

#[test]
fn a_fit_on_nodes_is_the_maximum_on_all_the_draws() {
    let (study, progress) = (sample(), Progress::default());
    let [.., mixed] = choice_models(&study);
    let problem = study.choice_problem(&mixed, &progress).unwrap();
    assert!(problem.model.mixing.as_ref().unwrap().condensed(24).is_some());
    let fit = problem.fit(&[], &progress).unwrap();
    let on_draws = problem.likelihood(&progress).one_by_one(&fit.values(), Need::Gradient).unwrap();
    assert!((fit.log_likelihood - on_draws.value).abs() < 1e-4);
    for (estimate, slope) in fit.parameters.values().zip(&on_draws.gradient) {
        assert!(estimate.se.is_none_or(|se| (slope * se).abs() < 1e-2), "{slope}");
    }
}

#[test]
fn a_gravity_model_is_the_same_whether_or_not_its_pairs_are_held() {
    let (study, progress) = (sample(), Progress::default());
    let all = study.file.models["flows_earlier"].clone();
    let near = ModelSpec { available: Some("time(home, work) < 25".into()), drop_unusable: true, ..all.clone() };
    for spec in [all, near] {
        let held = workflow::estimate(&study, &spec, &progress).unwrap();
        let streamed = study.wide_flow_problem(&spec, &progress).unwrap().fit(&progress).unwrap();
        assert_same_fit(&streamed, &held);
        assert_near([&streamed.null_log_likelihood], [&held.null_log_likelihood], 1e-12);
        let clustered = |fit: &Fit| Vec::from_iter(fit.parameters.values().map(|term| term.zone_se.unwrap()));
        assert_near(&clustered(&streamed), &clustered(&held), 1e-3);
    }
}

/// Loose μ are tried again from a fit with one shared μ, which here still has two.
#[test]
fn a_small_sample_with_a_mu_between_nests_is_fitted() {
    let study = sample();
    let few = ModelSpec { filter: Some("household <= 200".into()), ..study.file.models["bscnl"].clone() };
    let [within, between] = [false, true].map(|between| {
        workflow::estimate(&study, &ModelSpec { between, ..few.clone() }, &Progress::default()).unwrap()
    });
    assert!(between.log_likelihood > within.log_likelihood - 1e-6);
}
