//! Persons who choose several times, and clusters.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::likelihood::{assert_gradient, probabilities};
use super::*;
use crate::analysis::effects::tastes::ExpectedTastes;
use crate::analysis::fit::errors::Basis;
use crate::analysis::specification::validation::deal;
use crate::index::ZoneIndex;
use crate::math::statistics::normal_quantile;
use crate::model::Record;
use crate::sample::simulate::counts;

const VISITS: usize = 5;

/// Each person draws a coefficient of the commute, and makes several choices with it. Returns those too.
fn panel(simulated: &Simulated, draw: impl Fn(f64) -> f64) -> (ChoiceProblem, Vec<f64>) {
    let (problem, mut random) = (simulated.problem(), ChaCha8Rng::seed_from_u64(1));
    let tastes: Vec<f64> = (0..problem.records.len() / VISITS).map(|_| draw(random.random_range(1e-9..1.0))).collect();
    let plain = problem.unmixed().model;
    let chosen = |record: &Record| {
        let person = record.row / VISITS;
        let chances = probabilities(&plain, &[&[tastes[person]], &BETAS[1..]].concat(), record.row);
        let zone = ZoneIndex(counts(&chances, 1, &mut random).iter().position(|count| *count > 0.0).unwrap());
        Record { zone, person: Some(person as u32), cluster: Some(person as u32), ..*record }
    };
    (problem.on(Vec::from_iter(problem.records.iter().map(chosen)), &simulated.progress).unwrap(), tastes)
}

#[test]
fn a_panel_has_its_gradient_recovers_its_tastes_and_tells_whose_are_whose() {
    type TasteAtQuantile = fn(f64) -> f64;
    let cases: [(&str, &[f64], TasteAtQuantile); 2] = [
        ("draws = 128\nrandom.commute = 'normal'", &[0.5], |uniform| BETAS[0] + 0.5 * normal_quantile(uniform)),
        ("classes = 2\nby_class = ['commute']", &[-2.0, -0.85], |uniform| if uniform < 0.3 { -2.0 } else { BETAS[0] }),
    ];
    for (keys, others, draw) in cases {
        let simulated = Simulated::new(households(2500), &format!("{MNL}\n{keys}"), others);
        let ((problem, tastes), progress) = (panel(&simulated, draw), &simulated.progress);
        let few = problem.on(problem.records[..60].iter().copied(), progress).unwrap();
        assert_gradient(keys, &few.likelihood(progress), &simulated.truth, 1e-5, 2e-6);

        let fit = problem.fit(&[], progress).unwrap();
        assert_eq!(fit.clusters, Some(tastes.len()));
        for ((name, parameter), truth) in fit.parameters.iter().zip(&simulated.truth) {
            let se = parameter.robust_se.unwrap();
            assert!((parameter.value - truth).abs() < 3.5 * se && se < 0.25, "{keys}: {name} is {parameter:?}");
        }
        let separate = problem.with_separate_rows().fit(&[], progress).unwrap();
        assert!(fit.log_likelihood > separate.log_likelihood + 30.0, "{keys}");

        let expected = ExpectedTastes::of(&problem, &fit, progress).unwrap();
        let missed = |guess: &dyn Fn(&[f64]) -> f64| {
            expected
                .rows
                .iter()
                .map(|(record, values)| (guess(values) - tastes[record.row / VISITS]).powi(2))
                .sum::<f64>()
        };
        let mean = tastes.iter().sum::<f64>() / tastes.len() as f64;
        assert!(missed(&|values| values[0]) < 0.6 * missed(&|_| mean), "{keys}");

        for fold in deal(&problem.records, 4, 1) {
            assert!(
                fold.iter().all(|record| fold.iter().filter(|other| other.person == record.person).count() == VISITS)
            );
        }
    }
}

#[test]
fn copies_of_a_row_in_one_cluster_tell_no_more_than_the_row() {
    let simulated = Simulated::new(households(800), NL, &MUS);
    let (problem, once) = (simulated.problem(), simulated.fit());
    let copies = problem.records.iter().flat_map(|record| [Record { cluster: Some(record.row as u32), ..*record }; 3]);
    let thrice = problem.on(copies, &simulated.progress).unwrap().fit(&[], &simulated.progress).unwrap();
    assert_eq!(thrice.basis(), Basis::Cluster);
    for (once, clustered) in once.parameters.values().zip(thrice.parameters.values()) {
        assert_close("error", thrice.advised_se(clustered).unwrap(), once.robust_se.unwrap(), 1e-4);
    }
}
