//! The findings' numbers, against arithmetic by hand and against the model's own predictions.

use super::*;
use crate::analysis::effects::attraction::Step;
use crate::analysis::effects::demand::demand;
use crate::analysis::effects::elasticity::Driver;
use crate::index::ZoneIndex;
use crate::report::Summary;
use crate::workflow::{ElasticityRequest, Explanation};

fn explained(terms: &str, keys: &str, truth: &[f64]) -> (Study, Explanation) {
    let text = format!("[utilities.base]\n{terms}\n[models.m]\nutility = 'base'\n{keys}\n");
    let simulated = Simulated::of_text(households(3000), &text, truth.to_vec());
    let study = workflow::estimated(&simulated.study, "m", &simulated.progress).unwrap();
    let found = workflow::explanation(&study, "m", &simulated.progress).unwrap();
    (study, found)
}

#[test]
fn each_step_suits_its_term_and_terms_on_one_column_are_added() {
    let terms = "trip = 'ln(1 + distance(zone, work))'\nsame = 'zone == work'\nsize = 'ln(dwellings / income)'\nprice = 'price / 10'\n\
        burden = 'price / income'\nschools = 'schools * (children > 0)'";
    let (study, found) = explained(terms, MNL, &[-1.5, 0.7, 0.9, -3.0, -0.3, 0.4]);
    let fit = &study.results.models["m"].fit;
    let beta = |term: &str| fit.parameters[term].value;
    let of =
        |measure: &str| Vec::from_iter(found.attractions.iter().filter(|found| found.measure.to_string() == measure));
    for attraction in &found.attractions {
        let expected =
            match (attraction.measure.to_string().as_str(), attraction.step, attraction.whom.levels.as_slice()) {
                ("distance(zone, work)", Step::Between([from, to]), []) => {
                    beta("trip") * ((1.0 + to) / (1.0 + from)).ln()
                }
                ("zone == work", Step::Having, []) => {
                    beta("same") - beta("trip") * attraction.trips_against[0].1.ln_1p()
                }
                ("dwellings", Step::Times(times), []) => beta("size") * times.ln(),
                ("price", Step::More(more), [(_, income)]) => more * (beta("price") / 10.0 + beta("burden") / income),
                ("schools", Step::More(more), []) if attraction.whom.with.len() == 1 => more * beta("schools"),
                _ => panic!("{attraction:?}"),
            };
        assert_close("effect", attraction.ratio.unwrap().value.ln(), expected, 1e-9);
    }
    assert_eq!(["dwellings", "price", "schools"].map(|measure| of(measure).len()), [1, 2, 1]);
    let Step::Times(times) = of("dwellings")[0].step else { panic!() };
    let ends = of("dwellings")[0].ratio.unwrap().interval.unwrap().map(|end| end.log(times));
    ends.iter()
        .zip(fit.interval(&fit.parameters["size"]).unwrap())
        .for_each(|(a, b)| assert_close("interval", *a, b, 1e-9));
    assert!(
        found
            .attractions
            .iter()
            .map(|found| found.ratio.unwrap())
            .map(|ratio| (!ratio.is_clear(), -ratio.value.ln().abs()))
            .is_sorted()
    );
}

#[test]
fn a_lognormal_coefficient_is_told_at_its_median_and_a_useless_term_claims_nothing() {
    let terms =
        "trip = 'distance(zone, work)'\nprice = 'price'\ntwin = '2 * crime'\ncrime = 'crime'\nnothing = 'green'";
    let (study, found) = explained(
        terms,
        "kind = 'mnl'\ndraws = 64\nrandom.price = 'negative-lognormal'",
        &[-0.6, -0.5, 0.0, 0.0, 0.0, 0.7],
    );
    let price = found.attractions.iter().find(|found| found.measure.to_string() == "price").unwrap();
    let (Step::More(more), fit) = (price.step, &study.results.models["m"].fit) else { panic!("{price:?}") };
    assert_close("median", price.ratio.unwrap().value.ln(), -more * fit.parameters["price"].value.exp(), 1e-9);

    let statements = Summary::of(&study, "m", &Progress::default()).unwrap().statements;
    let said = |topic: &str| &statements.iter().find(|found| found.topic == topic).unwrap().sentence;
    assert!(
        said("Green").starts_with("no clear effect") && said("Crime").contains("cannot be estimated"),
        "{}",
        said("Crime")
    );
    assert!(
        said("Distance to work").contains("km further away is")
            && said("Distance to work").contains("% less attractive")
    );
}

#[test]
fn an_mnl_that_is_linear_in_distance_reproduces_the_mean_trip() {
    let (_, found) = explained("trip = 'distance(zone, work)'\nsize = 'ln(dwellings)'", MNL, &[-0.6, 0.9]);
    let trip = found.trip.unwrap();
    assert_close("mean", trip.lengths.means[0], trip.lengths.means[1], 1e-4);
    assert!(trip.lengths.shares.iter().all(|shares| (0.98..=1.0 + 1e-9).contains(&shares.iter().sum::<f64>())));
    assert!(trip.decay.points.is_sorted_by(|a, b| a.1.value > b.1.value) && trip.decay.points[0].1.value > 1.0);
    assert_close("total", found.totals.iter().map(|(_, [predicted, _])| predicted).sum(), 3000.0, 1e-9);
}

#[test]
fn the_elasticity_to_a_trip_is_what_longer_trips_from_one_zone_do() {
    const GROWTH: f64 = 1e-6;
    let (study, _) =
        explained("trip = 'ln(1 + distance(zone, work))'\nsize = 'ln(dwellings)'", BSCNL, &[-1.5, 0.9, 0.4, 0.5, 0.7]);
    let (progress, source, values) = (Progress::default(), ZoneIndex(7), study.results.models["m"].fit.values());
    let totals = |by: f64| {
        let mut file = (*study.file).clone();
        file.utilities["base"]["trip"] =
            format!("ln(1 + distance(zone, work) * (1 + {by:.9} * (zone == \"{}\")))", study.zone_id(source));
        let problem =
            study.with_file(file, &progress).unwrap().choice_problem(&study.file.models["m"], &progress).unwrap();
        demand(&problem.model, &problem.sample, &values, &progress).unwrap()
    };
    let found = |source| {
        workflow::elasticities(
            &study,
            "m",
            &ElasticityRequest::plain(Driver::Variable("distance".into()), source),
            &progress,
        )
        .unwrap()
    };
    let (before, after, cross) = (totals(0.0), totals(GROWTH), found(Some(source)));
    study
        .zones()
        .for_each(|zone| assert_close("cross", cross.values[zone], (after[zone] / before[zone]).ln() / GROWTH, 1e-4));
    assert_close("direct", found(None).values[source], cross.values[source], 1e-9);
    assert!(cross.values[source] < -0.1);
}
