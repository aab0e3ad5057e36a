use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::cross_nested::CrossNested;
use super::observed::ObservedPairs;
use super::*;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::flow::FlowProblem;
use crate::analysis::tests::likelihood::assert_gradient;
use crate::index::NestIndex;
use crate::math::statistics::normal_quantile;
use crate::messages::Warning;
use crate::model::constants::ConstantsLikelihood;
use crate::model::{Mus, Nesting};
use crate::sample::simulate::counts;

const FRICTION: [f64; 2] = [-1.1, 0.5];

/// Zones on a grid five wide, with one pair barred, and no flows yet.
fn town(homes: usize, workplaces: usize, random: &mut ChaCha8Rng) -> (FlowModel, Constants) {
    let far =
        |a: usize, b: usize| (2.0 * ((a % 5).abs_diff(b % 5) as f64).hypot((a / 5).abs_diff(b / 5) as f64)).ln_1p();
    let model = FlowModel {
        zones: homes.max(workplaces),
        homes: ZoneIndex::all(homes).collect(),
        workplaces: ZoneIndex::all(workplaces).collect(),
        flows: DMatrix::repeat(homes, workplaces, 1.0),
        conditions: Conditions {
            terms: vec![
                ("far".into(), DMatrix::from_fn(homes, workplaces, far)),
                ("same".into(), DMatrix::identity(homes, workplaces)),
            ],
            barred: Some(DMatrix::from_fn(
                homes,
                workplaces,
                |home, work| if (home, work) == (1, 3) { LN_ZERO } else { 0.0 },
            )),
        },
        kind: FlowKind::Mnl,
    };
    let [homes, workplaces] =
        [homes, workplaces].map(|zones| (0..zones).map(|_| random.random_range(-1.0..1.0)).collect());
    (model, Constants { homes, workplaces })
}

/// Each worker draws tastes of their own, and then a pair. This shares nothing with the model's own simulation.
fn commutes_with_tastes(
    utilities: &DMatrix<f64>,
    spreads: [f64; 2],
    workers: usize,
    random: &mut ChaCha8Rng,
) -> DMatrix<f64> {
    commutes_with_tastes_by_zone(utilities, |end, _| spreads[end], workers, random)
}

/// `spread` takes the end and the zone.
fn commutes_with_tastes_by_zone(
    utilities: &DMatrix<f64>,
    spread: impl Fn(usize, usize) -> f64,
    workers: usize,
    random: &mut ChaCha8Rng,
) -> DMatrix<f64> {
    let (y, mut flows) = (utilities.map(f64::exp), utilities * 0.0);
    for _ in 0..workers {
        let [homes, workplaces] = [(y.nrows(), 0), (y.ncols(), 1)].map(|(zones, end)| {
            DVector::from_fn(zones, |zone, _| {
                (spread(end, zone) * normal_quantile(random.random_range(1e-12..1.0))).exp()
            })
        });
        let mut pick = |weights: DVector<f64>| DVector::from_vec(counts(weights.as_slice(), 1, random)).imax();
        let home = pick((&y * &workplaces).component_mul(&homes));
        flows[(home, pick(y.row(home).transpose().component_mul(&workplaces)))] += 1.0;
    }
    flows
}

fn with_tastes(model: FlowModel, flows: DMatrix<f64>, draws: usize) -> FlowModel {
    FlowModel { kind: FlowKind::Mixed(Tastes::new(&flows, draws, 1)), flows, ..model }
}

/// `vaguest` is the largest standard error allowed, as a share of the true value.
fn assert_recovered(fit: &Fit, truth: &[f64], vaguest: f64) {
    for (parameter, truth) in fit.parameters.values().zip(truth) {
        assert!(
            parameter.se.is_some_and(|se| (parameter.value - truth).abs() < 3.5 * se && se < vaguest * truth.abs()),
            "{fit:?}"
        );
    }
}

#[test]
fn tastes_are_recovered_from_workers_who_each_drew_their_own() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (model, constants) = town(10, 9, &mut random);
    let flows = commutes_with_tastes(&model.utilities(&FRICTION, &constants), [1.5, 1.0], 2_000_000, &mut random);
    let problem = FlowProblem::new(with_tastes(model, flows, Tastes::usual_count(10)));
    let fit = problem.fit(&Progress::default()).unwrap();
    assert!(fit.converged && fit.warnings.len() == 1 && fit.warnings[0].to_string().contains("product"), "{fit:?}");
    assert_recovered(&fit, &[-1.1, 0.5, 1.5, 1.0], 0.2);
}

#[test]
fn strong_tastes_get_the_right_shares_and_own_up_to_their_draws() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let (model, constants) = town(7, 8, &mut random);
    let (truth, workers) = ([-2.2, 1.0, 4.0, 3.0], 400_000);
    let utilities = model.utilities(&truth, &constants);
    let flows = commutes_with_tastes(&utilities, [4.0, 3.0], workers, &mut random);
    let model = with_tastes(model, flows.clone(), 32_768);
    let expected = model.predicted(&truth, &utilities).flows;
    let pearson = flows.zip_map(&expected, |seen, expected| (seen - expected).powi(2) / expected.max(1e-9)).sum();
    assert!(pearson < 95.0, "χ² is {pearson} on 54 degrees of freedom");

    let problem = FlowProblem::new(with_tastes(model, flows.clone(), Tastes::usual_count(8)));
    assert_recovered(&problem.fit(&Progress::default()).unwrap(), &truth, 0.5);

    let scant = FlowProblem { model: with_tastes(problem.model, flows * 100.0, 256), ..problem }
        .fit(&Progress::default())
        .unwrap();
    assert!(scant.warnings.iter().any(|warning| matches!(warning, Warning::SimulationError { .. })), "{scant:?}");
}

#[test]
fn cross_nested_shares_are_those_of_the_generating_function() {
    let (model, constants) = town(7, 9, &mut ChaCha8Rng::seed_from_u64(3));
    let (model, values) = (FlowModel { kind: FlowKind::CrossNested, ..model }, [-1.1, 0.5, 0.3, 0.7, 0.6]);
    let utilities = model.utilities(&values, &constants);
    let ln_g = |utilities: &DMatrix<f64>| {
        let homes = utilities.map(|v| (v / 0.3).exp()).column_sum().map(|sum| sum.powf(0.3)).sum();
        (0.6 * homes + 0.4 * utilities.map(|v| (v / 0.7).exp()).row_sum().map(|sum| sum.powf(0.7)).sum()).ln()
    };
    let prediction = model.predicted(&values, &utilities);
    assert!((prediction.logsum - ln_g(&utilities)).abs() < 1e-12);
    for cell in 0..utilities.len() {
        let [up, down] = [1e-5, -1e-5].map(|step| {
            let mut moved = utilities.clone();
            moved[cell] += step;
            ln_g(&moved)
        });
        assert!((prediction.flows[cell] / model.workers() - (up - down) / 2e-5).abs() < 1e-9, "pair {cell}");
    }
}

#[test]
fn the_cross_nested_stiffness_is_the_change_in_the_slopes() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let (model, constants) = town(7, 9, &mut random);
    let shares = model.predicted(&FRICTION, &model.utilities(&FRICTION, &constants)).flows;
    let (observed, friction) = (
        ObservedPairs::new(&DMatrix::from_vec(7, 9, counts(shares.as_slice(), 200, &mut random))),
        model.friction(&model.conditions, &FRICTION),
    );
    let [at, direction] = [0; 2].map(|_| DVector::from_fn(16, |_, _| random.random_range(-0.5..0.5)));
    for own in [[0.3, 0.7, 0.6], [0.05, 1.0, 0.1], [0.5, 0.5, 1.0]] {
        let [here, up, down] = [0.0, 1e-6, -1e-6].map(|step| {
            CrossNested::new(&model, &friction, &observed, observed.parted(&(&at + &direction * step)), &own)
        });
        let expected = (&down.tangent().slopes - &up.tangent().slopes) / 2e-6;
        assert!((here.hessian_product(&direction) - &expected).amax() < 1e-6 * expected.amax(), "{own:?}");
    }
}

#[test]
fn responses_are_the_change_in_the_shares() {
    // The largest responses are about 0.03. With tastes, the two sides are different simulations of one integral.
    let cases: [(&[f64], f64); 3] = [(&[], 1e-9), (&[0.3, 0.7, 0.6], 1e-9), (&[2.0, 1.2], 1e-4)];
    for (own, tolerance) in cases {
        let (model, constants) = town(7, 9, &mut ChaCha8Rng::seed_from_u64(5));
        let flows = model.flows.clone();
        let model = match own.len() {
            0 => model,
            3 => FlowModel { kind: FlowKind::CrossNested, ..model },
            _ => with_tastes(model, flows, 32_768),
        };
        let values = [&FRICTION, own].concat();
        for end in End::BOTH {
            let response = model.responses(&values, &model.utilities(&values, &constants), end);
            let [up, down] = [1e-5, -1e-5].map(|step| {
                let mut moved = constants.clone();
                end.ordered([&mut moved.homes, &mut moved.workplaces])[0][2] += step;
                model.predicted(&values, &model.utilities(&values, &moved)).flows / model.workers()
            });
            let error = DMatrix::from_fn(7, 9, |home, work| response(2, [home, work])) - (up - down) / 2e-5;
            assert!(error.amax() < tolerance, "{own:?} at {end:?}: {}", error.amax());
        }
    }
}

/// Where all zones are alike, a change in one must move every other alike.
#[test]
fn a_change_in_one_of_many_zones_is_not_lost_in_the_draws() {
    let (model, _) = town(120, 120, &mut ChaCha8Rng::seed_from_u64(7));
    let (model, values) = (with_tastes(model, DMatrix::repeat(120, 120, 1.0), 256), [0.0, 0.0, 4.0, 2.0]);
    let utilities = [DMatrix::zeros(120, 120), DMatrix::from_fn(120, 120, |home, _| if home == 0 { 0.1 } else { 0.0 })];
    let change_model = ChangeModel::new(&model, &values, utilities.each_ref(), End::Home);
    let predicted = change_model.of(&values, utilities.each_ref(), &Progress::default()).unwrap();
    let (others, variance) = (predicted.changes.rows(1, 119), predicted.variances.rows(1, 119).mean());
    assert!((others.sum() / predicted.changes[0] + 1.0).abs() < 1e-9 && others.max() < 0.0);
    let scatter = others.component_div(&predicted.base.rows(1, 119));
    assert!(scatter.variance().sqrt() < 0.15 * scatter.mean().abs(), "{scatter}");
    assert!(
        others.variance() < 3.0 * variance && variance < 5.0 * others.variance(),
        "{} against {variance}",
        others.variance()
    );
    assert!((predicted.changes[120] * 120.0 / 0.1 - 1.0).abs() < 0.1, "the logsum gains {}", predicted.changes[120]);
}

#[test]
fn a_term_that_separates_the_flows_gets_no_number() {
    let mut random = ChaCha8Rng::seed_from_u64(8);
    let fit = |model: FlowModel| FlowProblem::new(model).fit(&Progress::default()).unwrap();
    // The totals can be met only by flows that are the observed ones, zeros and all.
    let flows = DMatrix::from_row_slice(3, 3, &[5.0, 1.0, 2.0, 0.0, 16.0, 0.0, 0.0, 0.0, 23.0]);
    let mut open = FlowModel { flows, ..town(3, 3, &mut random).0 };
    open.conditions.barred = None;
    let sparse = fit(open);
    assert!(!sparse.converged && sparse.parameters["same"].estimate().is_none(), "{sparse:?}");

    // Many published matrices leave out those who work in their own zone.
    let (model, constants) = town(8, 8, &mut random);
    let mut flows = commutes_with_tastes(&model.utilities(&FRICTION, &constants), [1.5, 1.5], 50_000, &mut random);
    flows.fill_diagonal(0.0);
    let hollow = fit(with_tastes(model, flows, 1024));
    assert!(!hollow.converged && hollow.parameters["same"].estimate().is_none(), "{hollow:?}");
    assert!(hollow.warnings[0].to_string().starts_with("same has no finite estimate"), "{hollow:?}");
}

#[test]
fn a_model_that_adds_little_to_gravity_says_so() {
    let mut random = ChaCha8Rng::seed_from_u64(9);
    let warnings_of_a_fit = |_| {
        let (model, constants) = town(12, 12, &mut random);
        let flows = commutes_with_tastes(&model.utilities(&FRICTION, &constants), [0.0, 0.0], 2000, &mut random);
        let problem = FlowProblem::new(with_tastes(model, flows, 1024));
        problem.fit(&Progress::default()).unwrap().warnings.iter().map(ToString::to_string).collect::<String>()
    };
    let warnings: Vec<String> = (0..6).map(warnings_of_a_fit).collect();
    let saying = |words: &str| warnings.iter().filter(|warning| warning.contains(words)).count();
    let (little, nothing) = (saying("not fit significantly better"), saying("The model is flow-mnl"));
    // The note rests on a test at 5%, which now and then rejects by chance.
    assert!(little > 0 && nothing > 0 && little + nothing >= 5, "{warnings:?}");
}

/// A rare term hardly varies, so a step that is scaled by its spread would put nearly everyone on the diagonal.
#[test]
fn the_gravity_model_is_not_thrown_by_a_rare_term() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    let (model, constants) = town(900, 900, &mut random);
    let shares = model.predicted(&[-1.8, 0.0], &model.utilities(&[-1.8, 0.0], &constants)).flows;
    let model =
        FlowModel { flows: DMatrix::from_vec(900, 900, counts(shares.as_slice(), 500_000, &mut random)), ..model };
    let fit = FlowProblem::new(model).fit(&Progress::default()).unwrap();
    assert!(fit.converged && fit.iterations < 12 && (fit.parameters["far"].value + 1.8).abs() < 0.01, "{fit:?}");
}

#[test]
fn deviations_by_nest_have_their_gradient_and_are_recovered() {
    let (mut random, progress) = (ChaCha8Rng::seed_from_u64(11), Progress::default());
    let (model, constants) = town(10, 10, &mut random);
    let (truth, nest_of) =
        ([-1.1, 0.5, 1.8, 0.8, 1.0, 1.5], Vec::from_iter((0..10).map(|zone| (zone % 2 == 1).then_some(NestIndex(0)))));
    let flows = commutes_with_tastes_by_zone(
        &model.utilities(&truth, &constants),
        |end, zone| truth[2 + 2 * end + zone % 2],
        2_000_000,
        &mut random,
    );
    let nesting = Nesting { nest_of, names: vec!["odd".to_owned()], mus: Mus::OneEach };
    let tastes = Tastes::new(&flows, 4096, 1).by_nest(&nesting, [&model.homes, &model.workplaces]);
    let problem = FlowProblem::new(FlowModel { kind: FlowKind::Mixed(tastes), flows, ..model });
    let likelihood = problem.model.concentrated(&problem.model.kind, &constants, vec![0.5; 6], &progress);
    assert_gradient("by nest", &likelihood, &truth, 1e-4, 2e-2);
    let fit = problem.fit(&progress).unwrap();
    assert!(fit.parameters.keys().skip(2).eq(["sd.home", "sd.home.odd", "sd.work", "sd.work.odd"]));
    assert_recovered(&fit, &truth, 0.3);
}

#[test]
fn suppressed_flows_bias_the_gravity_model_unless_they_are_censored() {
    let (mut random, progress) = (ChaCha8Rng::seed_from_u64(12), Progress::default());
    let (model, constants) = town(40, 40, &mut random);
    let shares = model.predicted(&FRICTION, &model.utilities(&FRICTION, &constants)).flows;
    let flows = DMatrix::from_vec(40, 40, counts(shares.as_slice(), 16_000, &mut random))
        .map(|flow| if flow < 5.0 { 0.0 } else { flow });
    let problem = FlowProblem::new(FlowModel { flows, ..model });
    assert_gradient("censored", &Censored::new(&problem.model, 5, constants, &progress), &[-0.9, 0.7], 1e-4, 1e-4);
    assert!(problem.fit(&progress).unwrap().parameters["far"].value < FRICTION[0] - 0.15);

    let problem = problem.with_suppressed(5, &progress).unwrap();
    let fit = problem.fit(&progress).unwrap();
    assert_recovered(&fit, &FRICTION, 0.2);
    assert!((problem.model.workers() / 16_000.0 - 1.0).abs() < 0.01 && fit.null_log_likelihood < fit.log_likelihood);
    // Maps and scenarios rest on the completed flows, so those must lead to the same estimates.
    let completed = FlowProblem::new(problem.model).fit(&progress).unwrap();
    assert!(fit.values().iter().zip(completed.values()).all(|(a, b)| (a - b).abs() < 1e-5));
}
