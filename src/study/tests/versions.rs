//! Choices in long form, data that vary by year, and persons.

use super::*;

const LONG: &str = "firm,id,choice,wage,area,staff\n\
    a,06001,1,1,7,10\na,06002,0,2,8,10\na,100000,0,3,9,10\n\
    b,06001,0,4,7,20\nb,100000,1,6,9,20\n";
const MOVES: &str = "home,work,year,who,age\n06001,06002,2019,p,30\n06002,06001,2020,p,31\n100000,06001,2020.0,q,50\n";
const PRICES: &str =
    "id,year,price\n06001,2019,1\n06002,2019,2\n100000,2019,3\n06001,2020,10\n06002,2020,20\n100000,2020,30\n";
const YEARLY: &str =
    "tables = [{ file = 'p.csv', id = 'id', by = 'year' }]\n[choices]\nfile = 'c.csv'\nchosen = 'home'\n";

fn long(table: &str) -> Result<Study> {
    Town::usual()
        .with("l.csv", table)
        .study("[choices]\nfile = 'l.csv'\nchosen = 'id'\nlong = { chooser = 'firm', choice = 'choice' }")
}

/// Row by row.
fn values(study: &Study, expression: &str) -> String {
    let scope = study.data.choosers_scope().unwrap();
    let program = scope.compile_text(expression).unwrap();
    Vec::from_iter((0..scope.choosers().unwrap().rows()).map(|row| listed(&program.values(row)))).join("; ")
}

fn model(keys: &str) -> String {
    format!("[utilities.u]\nprice = 'price'\n[models.m]\nkind = 'mnl'\nutility = 'u'\n{keys}")
}

fn refusal(study: &Study) -> String {
    study.choice_problem(&study.file.models["m"], &Progress::default()).err().unwrap().to_string()
}

#[test]
fn long_choices_are_told_apart_into_choosers_and_attributes() {
    let study = long(LONG).unwrap();
    assert_eq!(values(&study, "wage * staff + area"), "17 28 39; 87 NaN 129");
    assert!(study.data.attributes.column("area").unwrap().versions.is_none());
    let spec = ModelSpec {
        size: [("area".to_owned(), "area".to_owned())].into(),
        utility: "u".into(),
        ..ModelSpec::default()
    };
    let mut file = (*study.file).clone();
    file.utilities.insert("u".into(), [("wage".to_owned(), "ln(wage)".to_owned())].into());
    let problem =
        study.with_file(file, &Progress::default()).unwrap().choice_problem(&spec, &Progress::default()).unwrap();
    assert!((problem.summary.null_log_likelihood + 6.0_f64.ln()).abs() < 1e-12);
}

#[test]
fn long_choices_name_the_chooser_at_fault() {
    let refusal = |table: String| long(&table).err().unwrap();
    assert_has(refusal(LONG.replace("b,100000,1", "b,100000,0")), &["l.csv", "firm b has no chosen row"]);
    assert_has(refusal(LONG.replace("b,06001,0", "b,06001,1")), &["firm b has two chosen rows, 5 and 6"]);
    assert_has(refusal(LONG.replace("a,06002", "a,100000")), &["rows 3 and 4", "firm a and zone 100000"]);
    assert_has(refusal(LONG.replace("a,06002,0", "a,06002,2")), &["row 3", "\"choice\""]);
    assert_has(refusal(LONG.replace("a,06002", "a,777")), &["row 3", "\"777\" is not a zone"]);
}

#[test]
fn a_mover_faces_the_tables_of_their_year() {
    let town = Town::usual();
    let times = "a,b,year,t\n06001,06002,2019,5\n06002,06001,2020,7\n06001,06002,2020,6\n";
    town.with("p.csv", PRICES).with("c.csv", MOVES).with("t.csv", times);
    let matrix = "[matrices.time]\nfile = 't.csv'\nfrom = 'a'\nto = 'b'\nvalue = 't'\nby = 'year'\nmissing = 0\n";
    let study = town.study(&format!("{YEARLY}{matrix}{}", model("fixed.price = -0.1"))).unwrap();
    assert_eq!(values(&study, "price"), "1 2 3; 10 20 30; 10 20 30");
    assert_eq!(values(&study, "work.price + time(zone, work)"), "7 2 2; 10 17 10; 10 17 10");
    assert_has(
        study.data.choosers_scope().unwrap().compile_text("around(price, 0, 2)").err().unwrap(),
        &["varies by year"],
    );

    let mut file = (*study.file).clone();
    let change = Change {
        zones: vec![Id("06001".into())],
        attribute: Some("price".into()),
        percent: Some(100.0),
        ..Change::default()
    };
    file.scenarios
        .insert("s".into(), ScenarioSpec { model: "m".into(), changes: vec![change], ..ScenarioSpec::default() });
    let progress = Progress::default();
    let forecast =
        workflow::run_scenario(&study.with_file(file, &progress).unwrap(), "s", Default::default(), &progress)
            .unwrap()
            .forecast;
    let share = |first: f64, unit: f64| {
        1.0 / [first, 2.0, 3.0].map(|price| (-0.1 * unit * (price - first)).exp()).iter().sum::<f64>()
    };
    let expected = share(2.0, 1.0) - share(1.0, 1.0) + 2.0 * (share(2.0, 10.0) - share(1.0, 10.0));
    assert!((forecast.change.values[0] - expected).abs() < 1e-9, "{forecast:?}");

    town.with("p.csv", PRICES.replace("06002,2020,20", "06002,2020,21"));
    let spec = &study.file.models["m"];
    assert_ne!(
        town.study(&format!("{YEARLY}{matrix}{}", model(""))).unwrap().fingerprint(spec),
        study.fingerprint(spec)
    );
}

#[test]
fn a_year_with_no_table_and_a_gap_in_one_are_named() {
    let (town, keys) = (Town::usual(), format!("{YEARLY}{}", model("")));
    let study = town.with("p.csv", PRICES).with("c.csv", MOVES.replace("2019", "2017")).study(&keys).unwrap();
    assert_has(refusal(&study), &["c.csv", "year \"2017\" has no table in p.csv"]);
    let study = town.with("p.csv", PRICES.replace("06002,2020,20\n", "")).with("c.csv", MOVES).study(&keys).unwrap();
    assert_has(refusal(&study), &["zone 06002 has no value for year 2020", "p.csv"]);
}

#[test]
fn what_must_be_the_same_for_a_person_is_named_where_it_is_not() {
    let town = Town::usual();
    town.with("p.csv", PRICES).with("c.csv", MOVES);
    let study =
        |choices: &str, keys: &str| town.study(&format!("{YEARLY}person = 'who'\n{choices}\n{}", model(keys))).unwrap();
    let classes = "classes = 2\nby_class = ['price']\nmembership.old = 'age'";
    assert_has(refusal(&study("", classes)), &["membership term old", "rows 2 and 3", "who p"]);
    assert_has(refusal(&study("cluster = 'year'", "")), &["the cluster, year,", "who p"]);
    let split = study("fold = 'year'", "");
    assert_has(split.folds(&split.plain_records().unwrap().0, None, 1).unwrap_err(), &["the fold differs", "who p"]);
}

#[test]
fn points_that_coincide_are_named() {
    let town = Town::usual();
    town.with("points.csv", "id,x,y\nA,0,0\nB,900,0\nC,0,800\nD,900,0\n");
    town.with("study.toml", "format = 1\nzones = { file = 'points.csv', id = 'id', x = 'x', y = 'y', crs = 'metres' }");
    assert_has(
        Study::open(&town.folder.path().join("study.toml"), &Progress::default()).err().unwrap(),
        &["points.csv", "B", "D"],
    );
}
