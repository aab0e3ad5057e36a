use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::progress::Progress;
use crate::study::Study;

fn sample() -> Study {
    crate::sample::open(&Progress::default()).unwrap()
}

fn values(study: &Study, text: &str) -> Result<Vec<f64>> {
    Ok(study.data.choosers_scope()?.compile_text(text)?.values(0))
}

#[test]
fn operators_bind_as_in_arithmetic() {
    let study = sample();
    let sums = [
        ("2^-2", 0.25),
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("8 / 2 / 2 - 1 - 1", 0.0),
        ("1 + 2 * 3 < 8 and not 0 or 0", 1.0),
        ("not 1 == 2", 1.0),
        ("max(1, 2.5e1, 3) * -.5", -12.5),
    ];
    for (text, expected) in sums {
        assert_eq!(values(&study, text).unwrap()[0], expected, "{text}");
    }
}

#[test]
fn places_matrices_and_text_mean_what_they_say() {
    let study = sample();
    let (data, choosers) = (&study.data, &study.data.choosers().unwrap().table);
    let work = data.zones.ids.find(choosers.column("work").unwrap().cell(0)).unwrap();
    let (time, jobs) =
        (&data.loaded_matrix("time").unwrap().matrix, data.attributes.column("jobs").unwrap().numbers().unwrap());
    let of = |text: &str| values(&study, text).unwrap();
    assert_eq!(
        (of("time(zone, work)"), of("time(WORK, zone)")),
        (time.column(work.0).to_vec(), time.row(work.0).to_vec())
    );
    assert_eq!(
        (of("work.jobs")[3], of("`JOBS`")[3], of("zone == work")[work], of("zone == 4")[3]),
        (jobs[work], jobs[3], 1.0, 1.0)
    );
    assert_eq!(
        (of("border(zone, '01')")[1], of("distance(zone, zone)")[1]),
        (data.borders.length_m(ZoneIndex(0), ZoneIndex(1)), 0.0)
    );
    assert_eq!(
        [of("district == 'centre'"), of("district == work.district")].map(|found| found.iter().sum::<f64>() > 3.0),
        [true; 2]
    );
    assert_eq!(of("dominance(jobs)")[3], jobs.iter().filter(|other| **other > jobs[3]).count() as f64);
    let hansen: f64 = time.row(3).iter().zip(&*jobs).map(|(time, jobs)| jobs.powf(0.26) * (-0.12 * time).exp()).sum();
    assert!((of("accessibility(jobs, time, 0.26, -0.12)")[3] / hansen - 1.0).abs() < 1e-12);
}

#[test]
fn a_missing_value_stays_missing() {
    let study = sample();
    assert!(
        ["ln(-1) > 0", "min(ln(-1), 0)", "not ln(-1)", "ln(-1)^0", "0 * ln(-1)"].iter().all(|text| values(
            &study, text
        )
        .unwrap()[0]
            .is_nan())
    );
    assert_eq!(values(&study, "known(ln(-1)) and ln(-1) > 0").unwrap()[0], 0.0);
}

#[test]
fn faults_say_where_and_what_to_do() {
    let (study, deep, long) = (sample(), "(".repeat(100_000), "1+".repeat(100_000) + "1");
    let faults = [
        ("price *", "at the end"),
        ("high income", "character 6"),
        ("pirce", "Did you mean \"price\""),
        ("log(price)", "ln("),
        ("1 < price < 2", "`and`"),
        ("tenure * 2", "households.csv, row 2, column \"tenure\""),
        ("tenure == 'ownr'", "Did you mean \"owner\""),
        ("distance(zone, tenure)", "used as a place"),
        ("time", "two places"),
        (&deep, "operations deep"),
        (&long, "operations deep"),
    ];
    for (text, words) in faults {
        let message = values(&study, text).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn any_text_is_refused_or_prints_back_to_the_same_expression() {
    let pieces = [
        "price",
        "zone",
        "work",
        ".",
        "`a b`",
        "\"é\"",
        "'",
        "1",
        "2.5",
        "e",
        "-",
        "+",
        "*",
        "/",
        "^",
        "(",
        ")",
        ",",
        " ",
        "==",
        "<",
        " and ",
        " not ",
        " or ",
        "ln(",
        "min(",
        "time(",
        "dominance(",
    ];
    let (study, mut random, mut parsed) = (sample(), ChaCha8Rng::seed_from_u64(5), 0);
    for _ in 0..1000 * crate::fuzz_rounds(60) {
        let text: String = (0..random.random_range(1..9)).map(|_| *pieces.choose(&mut random).unwrap()).collect();
        let Ok(expression) = text.parse::<Expr>() else { continue };
        assert_eq!(expression.to_string().parse(), Ok(expression.clone()), "{text}");
        let scope = study.data.scope(Subject::Zones);
        assert!(scope.compile(&expression).map_or(true, |program| program.values(0).len() == 26));
        parsed += 1;
    }
    assert!(parsed > 2000);
}
