use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::index::ZoneIndex;
use crate::math::objective::{Need, Objective};
use crate::math::rows::Rows;
use crate::model::{LogSlopes, Model, Nesting, ParameterId, Role};

pub fn probabilities(model: &Model, values: &[f64], row: usize) -> Vec<f64> {
    let (setting, mut probabilities) = (model.at(values), vec![0.0; model.zones]);
    let mut evaluator = setting.evaluator();
    evaluator.load(row);
    evaluator.probabilities(&mut probabilities);
    probabilities
}

pub fn assert_gradient(what: &str, objective: &dyn Objective, at: &[f64], step: f64, tolerance: f64) {
    let here = objective.evaluate(at, Need::Curvature).unwrap();
    assert!(here.is_finite(), "{what}");
    for index in 0..at.len() {
        let [up, down] = [step, -step].map(|step| {
            let mut moved = at.to_vec();
            moved[index] += step;
            objective.evaluate(&moved, Need::Gradient).unwrap()
        });
        assert_close(
            &format!("{what}: gradient {index}"),
            here.gradient[index],
            (up.value - down.value) / (2.0 * step),
            tolerance,
        );
        for row in (0..at.len()).filter(|_| here.is_exact) {
            let differenced = (down.gradient[row] - up.gradient[row]) / (2.0 * step);
            assert_close(
                &format!("{what}: Hessian {row}, {index}"),
                here.information[(row, index)],
                differenced,
                tolerance,
            );
        }
    }
}

#[test]
fn every_gradient_matches_finite_differences_at_random_points() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for (keys, others) in family() {
        let simulated = Simulated::new(households(60), &keys, &others);
        let problem = simulated.problem();
        for _ in 0..3 {
            let at: Vec<f64> = simulated.truth.iter().map(|value| value * random.random_range(0.4..1.4)).collect();
            assert_gradient(&keys, &problem.likelihood(&simulated.progress), &at, 1e-5, 2e-6);
        }
    }
}

#[test]
fn gradients_hold_where_probabilities_underflow() {
    for (keys, others) in
        family().into_iter().filter(|(keys, _)| !keys.contains("consideration") && !keys.contains("lognormal"))
    {
        let simulated = Simulated::new(households(30), &keys, &others);
        let problem = simulated.problem();
        let extreme = |(id, value): (&ParameterId, &f64)| match id.role {
            Role::Mu => 0.011,
            Role::Coefficient => 300.0 * value,
            _ => *value,
        };
        let at: Vec<f64> = problem.model.layout().ids().zip(&simulated.truth).map(extreme).collect();
        assert_gradient(&keys, &problem.likelihood(&simulated.progress), &at, 1e-6, 1e-3);
    }
}

#[test]
fn probabilities_sum_to_one_with_islands_huge_utilities_and_the_lowest_mu() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let mut islands_seen = 0;
    for (keys, others) in family() {
        let simulated = Simulated::new(Grid { islands: 3, ..households(8) }, &keys, &others);
        let plain = simulated.problem().model;
        for (spread, mu) in [(0.0, 0.5), (800.0, 0.5), (0.0, 0.01), (800.0, 0.01), (30.0, 1.0)] {
            let constants = (0..plain.zones).map(|_| spread * f64::from(random.random_range(-1..=1))).collect();
            let values: Vec<f64> = plain
                .layout()
                .ids()
                .zip(&simulated.truth)
                .map(|(id, value)| if id.role == Role::Mu { mu } else { *value })
                .collect();
            let row = random.random_range(0..8);
            let found = probabilities(&Model { constants: Some(constants), ..plain.clone() }, &values, row);
            assert_close(&keys, found.iter().sum(), 1.0, if keys.contains("manski") { 1e-7 } else { 1e-12 });
            assert!(found.iter().all(|probability| *probability >= 0.0), "{keys}");
            // At the lowest μ an island can be shut out of an NL nest, so it is held to this only at moderate values.
            if spread == 0.0 && mu == 0.5 {
                let is_available = |zone: &usize| {
                    plain.available.as_ref().is_none_or(|available| available.program.values(row)[*zone] != 0.0)
                };
                for island in (plain.zones - 3..plain.zones).filter(is_available) {
                    assert!(found[island] > 0.0, "{keys}: island {island}");
                    islands_seen += 1;
                }
            }
        }
    }
    assert!(islands_seen >= 3 * (family().len() - 2), "{islands_seen}");
}

#[test]
fn every_kernel_is_the_mnl_where_mu_is_one() {
    for (keys, others) in &family()[..KERNELS] {
        let simulated = Simulated::new(households(5), keys, others);
        let model = simulated.problem().model;
        let values: Vec<f64> = model
            .layout()
            .ids()
            .zip(&simulated.truth)
            .map(|(id, value)| if id.role == Role::Mu { 1.0 } else { *value })
            .collect();
        let mnl = probabilities(&model.without_kernel(), &BETAS, 2);
        probabilities(&model, &values, 2)
            .iter()
            .zip(mnl)
            .for_each(|(got, expected)| assert_close(keys, got / expected, 1.0, 1e-12));
    }
}

#[test]
fn one_nest_of_every_zone_is_the_scl() {
    let simulated = Simulated::new(households(1500), "kind = 'scl'\nmetric = 'border'", &[0.4]);
    let nested = simulated.fit_with(|file| {
        file.assign("one", Some("all"), &Vec::from_iter(ZoneIndex::all(30)), &simulated.study.data.zones.ids);
        (file.models["m"].kind, file.models["m"].nests) = (crate::study::Kind::Scnl, Some("one".into()));
    });
    let (nested, scl) = (nested.unwrap(), simulated.fit());
    assert_close("log-likelihood", nested.log_likelihood, scl.log_likelihood, 1e-12);
    assert_close("μ", nested.parameters["mu.all"].value, scl.parameters["mu"].value, 1e-9);
}

/// The generating function as it is printed, term by term, and differentiated numerically.
#[test]
fn the_scnl_follows_its_generating_function() {
    let simulated = Simulated::new(households(5), BSCNL, &MUS);
    let (model, borders) = (simulated.problem().model, &simulated.study.data.borders);
    let Nesting { nest_of, .. } = model.structure.nesting().unwrap();
    let alpha = |a: ZoneIndex, b: ZoneIndex| {
        borders.length_m(a, b) / borders.of(a).iter().map(|(_, length_m)| length_m).sum::<f64>()
    };
    let g = |y: &[f64]| {
        let pair = |(a, b): (ZoneIndex, ZoneIndex)| {
            let mu = nest_of[a].filter(|_| nest_of[a] == nest_of[b]).map_or(1.0, |nest| MUS[nest]);
            ((alpha(a, b) * y[a]).powf(1.0 / mu) + (alpha(b, a) * y[b]).powf(1.0 / mu)).powf(mu)
        };
        borders
            .iter()
            .map(|border| pair((border.a, border.b)))
            .chain(borders.islands().map(|zone| y[zone]))
            .sum::<f64>()
    };
    let y = probabilities(&model.without_kernel(), &BETAS, 1);
    for (zone, probability) in probabilities(&model, &simulated.truth, 1).into_iter().enumerate() {
        let [up, down] = [1e-4_f64, -1e-4].map(|step| {
            g(&y.iter()
                .enumerate()
                .map(|(other, y)| if other == zone { y * step.exp() } else { *y })
                .collect::<Vec<_>>())
            .ln()
        });
        assert_close("probability", probability, (up - down) / 2e-4, 1e-8);
    }
}

#[test]
fn every_model_recovers_its_parameters() {
    for ((keys, others), seed) in family().into_iter().zip(1..) {
        Simulated::new(
            Grid { seed, ..households(if keys.contains("manski") { 6000 } else { 20_000 }) },
            &keys,
            &others,
        )
        .assert_recovered(&keys);
    }
}

#[test]
fn results_depend_on_neither_units_nor_threads() {
    let simulated =
        Simulated::new(households(4000), &format!("{BSCNL}\nconsideration = 'cmnl'\n{REACH}"), &[1.2, 0.35, 0.5, 0.7]);
    let on_threads = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| simulated.fit())
    };
    let fit = on_threads(1);
    assert_eq!(fit, on_threads(5));
    let rescaled = simulated.fit_with(|file| {
        file.utilities["base"]["price"] = "price * 1e9".into();
        file.utilities["base"]["commute"] = "distance(zone, work) / 1e7".into();
    });
    for (((name, plain), rescaled), unit) in fit
        .parameters
        .iter()
        .zip(rescaled.unwrap().parameters.values())
        .zip([1e-7, 1.0, 1e9].into_iter().chain([1.0; 5]))
    {
        assert_close(name, rescaled.value * unit, plain.value, 1e-7);
        assert_close(name, rescaled.se.unwrap() * unit, plain.se.unwrap(), 1e-6);
    }
}

#[test]
fn the_slopes_of_every_zone_match_finite_differences() {
    for (keys, others) in family() {
        let simulated = Simulated::new(households(3), &keys, &others);
        let (model, truth) = (simulated.problem().model, &simulated.truth);
        let setting = model.at(truth);
        let slopes = |directions: Option<&Rows>| {
            let (mut evaluator, mut slopes) = (setting.factoring_evaluator(), LogSlopes::new(&setting, directions));
            evaluator.load(1);
            evaluator.log_slopes(directions, &mut slopes);
            slopes.rows
        };
        let assert_slopes = |got: &[f64], moved: &dyn Fn(f64) -> Vec<f64>| {
            for ((got, up), down) in got.iter().zip(moved(1e-5)).zip(moved(-1e-5)).filter(|((_, up), _)| *up > 1e-200) {
                assert_close(&keys, *got, (up / down).ln() / 2e-5, 1e-5);
            }
        };
        for (index, row) in slopes(None).iter().enumerate() {
            assert_slopes(row, &|step| {
                let mut moved = truth.clone();
                moved[index] += step;
                probabilities(&model, &moved, 1)
            });
        }
        let direction = DMatrix::from_fn(model.zones, 1, |zone, _| (zone as f64).sin());
        assert_slopes(&slopes(Some(&Rows::of_columns(&direction)))[0], &|step| {
            probabilities(&model.with_added_constants((&direction * step).as_slice()), truth, 1)
        });
    }
}
