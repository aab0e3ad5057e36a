//! Results against plain second formulas, written from the papers and sharing no code with the models.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::likelihood::probabilities;
use super::*;
use crate::analysis::effects::flow::FittedFlows;

/// One chooser's utility in each zone, and each zone's distance from their previous home.
fn utilities_and_distances(simulated: &Simulated, row: usize) -> [Vec<f64>; 2] {
    let scope = simulated.study.data.choosers_scope().unwrap();
    let utility = "-0.6 * distance(zone, work) + 0.9 * ln(dwellings) - 0.5 * price + 0.4 * schools * children";
    [utility, "distance(zone, previous)"].map(|text| scope.compile_text(text).unwrap().values(row))
}

fn shares(weights: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let total: f64 = weights.clone().sum();
    weights.map(|weight| weight / total).collect()
}

#[test]
fn each_consideration_penalty_follows_its_formula() {
    // What multiplies `exp(V)`, from a zone's distance and its probability with no penalty.
    type Factor = fn(f64, f64) -> f64;
    fn odds(distance: f64) -> f64 {
        (1.2 * (distance - 2.5)).exp() * 0.7 / 0.3
    }
    let iap = "consideration = 'iap'\nperception = { constant = '1', far = 'distance(zone, previous)' }";
    let methods: [(String, &[f64], Factor); 4] = [
        (format!("consideration = 'cmnl'\n{REACH}"), &[1.2], |distance, _| 1.0 / (1.0 + odds(distance))),
        (format!("consideration = 'icmnl'\n{REACH}"), &[1.2], |distance, _| {
            (-odds(distance) / 2.0).exp() / (1.0 + odds(distance))
        }),
        (format!("consideration = 'rcmnl'\norder = 3\n{REACH}"), &[1.2], |distance, plain| {
            (0..3).fold(1.0, |earlier, _| (1.0 - plain + earlier * plain) / (1.0 + odds(distance)))
        }),
        (iap.to_owned(), &[3.0, -1.5], |distance, _| 1.0 / (1.0 + (1.5 * distance - 3.0).exp())),
    ];
    for (keys, others, factor) in methods {
        let simulated = Simulated::new(households(3), &format!("{MNL}\n{keys}"), others);
        let [utilities, distances] = utilities_and_distances(&simulated, 2);
        let plain = shares(utilities.iter().map(|utility| utility.exp()));
        let expected = shares(plain.iter().zip(&distances).map(|(plain, distance)| plain * factor(*distance, *plain)));
        let found = probabilities(&simulated.problem().model, &simulated.truth, 2);
        for (found, expected) in found.iter().zip(expected).filter(|(_, expected)| *expected > 1e-200) {
            assert_close(&keys, found / expected, 1.0, 1e-10);
        }
    }
}

#[test]
fn weighted_errors_are_the_inverse_hessian_and_the_sandwich() {
    let simulated = Simulated::new(households(400), MNL, &[]);
    let fit = simulated.fit_with(|file| file.choices.as_mut().unwrap().weight = Some("income".into())).unwrap();
    let (problem, table) = (simulated.problem(), &simulated.study.data.choosers().unwrap().table);
    let incomes = table.column("income").unwrap().numbers().unwrap();
    let (mut hessian, mut spread) = (DMatrix::zeros(4, 4), DMatrix::zeros(4, 4));
    for record in problem.records.iter() {
        let weight = incomes[record.row] * 400.0 / incomes.iter().sum::<f64>();
        let terms = DMatrix::from_fn(4, 30, |term, zone| problem.model.terms[term].program.values(record.row)[zone]);
        let chances = DVector::from_vec(shares(
            terms.tr_mul(&DVector::from_vec(fit.values())).iter().map(|utility| utility.exp()),
        ));
        let mean = &terms * &chances;
        let score = terms.column(record.zone.0) - &mean;
        hessian += weight * (&terms * DMatrix::from_diagonal(&chances) * terms.transpose() - &mean * mean.transpose());
        spread += weight * weight * &score * score.transpose();
    }
    let inverse = hessian.try_inverse().unwrap();
    let sandwich = &inverse * spread * &inverse;
    for (index, (name, parameter)) in fit.parameters.iter().enumerate() {
        assert_close(name, parameter.se.unwrap() / inverse[(index, index)].sqrt(), 1.0, 1e-4);
        assert_close(name, parameter.robust_se.unwrap() / sandwich[(index, index)].sqrt(), 1.0, 1e-4);
    }
}

#[test]
fn the_gravity_models_errors_are_those_of_a_logit_with_dummies() {
    let simulated = flows::simulated("flow-mnl", 3000, &[]);
    let check = |fitted: &FittedFlows, fit: &Arc<Fit>| {
        let (model, expected) = (fitted.model, fitted.model.predicted(&fitted.values, &fitted.utilities()).flows);
        // The two terms, every home's dummy, and all but the first workplace's.
        let columns = DMatrix::from_fn(256, 33, |cell, column| match column {
            0..2 => model.conditions.terms[column].1[cell],
            2..18 => f64::from(cell % 16 == column - 2),
            _ => f64::from(cell / 16 == column - 17),
        });
        let product = |weights: &DMatrix<f64>| {
            columns.transpose() * DMatrix::from_diagonal(&DVector::from_column_slice(weights.as_slice())) * &columns
        };
        let inverse = product(&expected).try_inverse().unwrap();
        let sandwich = &inverse * product(&model.flows) * &inverse;
        for (index, (name, parameter)) in fit.parameters.iter().enumerate() {
            assert_close(name, parameter.se.unwrap() / inverse[(index, index)].sqrt(), 1.0, 1e-4);
            assert_close(name, parameter.robust_se.unwrap() / sandwich[(index, index)].sqrt(), 1.0, 1e-4);
        }
        Ok(())
    };
    workflow::with_flows(&simulated.study, "m", &simulated.progress, check).unwrap();
}
