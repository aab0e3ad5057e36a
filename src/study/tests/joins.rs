//! How the ids of a file find their zones.

use super::*;

const LONG: &str = "from = 'h'\nto = 'w'\nvalue = 'n'\nmissing = 0\n";

#[test]
fn ids_and_names_find_their_zones_in_many_forms() {
    let forms = [
        ["6001", "6002.0", "1e+05"],
        ["1400000US06001", "1400000US06002", "1400000US100000"],
        ["\"A,NR,06001\"", "\"A,NR,06002\"", "\"A,NR,100000\""],
        ["06001 : One", "06002 : Two", "100000 : Three"],
        ["One (06001)", "Two (06002)", "Three (100000)"],
        ["SAO JOAO", "Muenster Sued", "St Mary and Hill"],
    ];
    for [a, b, c] in forms {
        let study = Town::usual().joined(format!("key,v\n{c},3\n{a},1\n{b},2\n"), "id = 'key'").unwrap();
        assert_eq!(attribute(&study, "v"), "1 2 3", "{a}");
    }
}

#[test]
fn what_could_be_two_zones_or_any_ranking_joins_nothing() {
    let town = Town::new(&[r#""id":"Peña","rank":2"#, r#""id":"Pena","rank":1"#, r#""id":"Sol","rank":3"#]);
    let study = town.joined("key,v\nPENA.,1\nSol,2\n\"Sol, Peña\",3\n", "id = 'key'").unwrap();
    assert_eq!(attribute(&study, "v"), "NaN NaN 2");
    assert_has(town.joined("key,v\n1,1\n2,2\n3,3\n", "id = 'key'").err().unwrap(), &["no value in column \"key\""]);
    assert_eq!(
        attribute(&town.joined("key,v\n1,1\n2,2\n3,3\n", "id = 'key', join = { on = 'rank' }").unwrap(), "v"),
        "2 1 3"
    );
    assert_has(Town::usual().joined("key,v\n1E+05,1\n", "id = 'key'").err().unwrap(), &["rounded"]);
}

#[test]
fn counts_of_smaller_units_are_summed_and_nothing_else_is() {
    let town = Town::usual();
    let study =
        town.joined("block,homes,median_rent\n6001001,1,500\n6001002,2,700\n6002001,4,900\n", "id = 'block'").unwrap();
    assert_eq!([attribute(&study, "homes"), attribute(&study, "median_rent_mean")], ["3 4 NaN", "600 900 NaN"]);
    assert!(study.data.attributes.column("median_rent").is_err());
    let flows = "h,w,n\n06001001,06002001,1\n06001002,06002002,2\n06002001,06001001,4\n";
    assert_eq!(town.matrix(flows, LONG).unwrap().0, "0 3 0 4 0 0 0 0 0");
    assert_has(town.matrix(&flows.replace(",1\n", ",1.5\n"), LONG).unwrap_err(), &["row 3", "do not look like counts"]);

    let summed =
        town.with("m.csv", flows).study("[choices]\nfile = 'm.csv'\nchosen = 'h'\ncount = 'n'\nsum_by = 'w'").unwrap();
    let records = summed.plain_records().unwrap().0;
    assert_eq!(records.iter().map(|record| (record.zone.0, record.count)).collect::<Vec<_>>(), [(0, 3.0), (1, 4.0)]);
}

#[test]
fn a_join_is_reported_from_both_sides_and_mended_by_a_pair_or_a_crosswalk() {
    let (town, flows) = (Town::usual(), "h,w,n\nSão João,Münster-Süd,6\nSão João,Saint Mary & Hill,2\n");
    let (_, words) = town.matrix(flows, LONG).unwrap();
    assert_has(
        words,
        &[
            "never mentions 1 zone",
            "25% of its total",
            "\"Saint Mary & Hill\" (perhaps St. Mary & Hill)",
            "column \"name\"",
        ],
    );
    let paired =
        town.matrix(flows, &format!("{LONG}join = {{ pairs = {{ 'Saint Mary & Hill' = '100000' }} }}")).unwrap();
    assert!(paired.0.starts_with("0 6 2") && !paired.1.contains("left out"), "{paired:?}");

    town.with("x.csv", "postcode,zone\nAB1,06001\nAB2,06001\nCD1,06002\n").with("c.csv", "home\nAB2\nCD1\nAB1\n");
    let keys =
        "crosswalks = [{ file = 'x.csv', from = 'postcode', to = 'zone' }]\n[choices]\nfile = 'c.csv'\nchosen = 'home'";
    let records = town.study(keys).unwrap().plain_records().unwrap().0;
    assert_eq!(records.iter().map(|record| record.zone.0).collect::<Vec<_>>(), [0, 1, 0]);
    assert_has(
        town.with("x.csv", "postcode,zone\nAB1,06001\nAB1,06002\n").study(keys).err().unwrap(),
        &["\"AB1\" is in more than one zone"],
    );
}

#[test]
fn row_numbers_in_weights_are_told_from_ids_by_the_map() {
    let town = Town::new(&[r#""id":3"#, r#""id":1"#, r#""id":4"#, r#""id":2"#]);
    for gal in ["4\n1 1\n2\n2 2\n1 3\n3 2\n2 4\n4 1\n3\n", "4\n3 1\n1\n1 2\n3 4\n4 2\n1 2\n2 1\n4\n"] {
        let study = town.with("w.gal", gal).study("[matrices.m]\nfile = 'w.gal'").unwrap();
        assert_eq!(listed(&study.data.loaded_matrix("m").unwrap().matrix.values()), "0 1 0 0 1 0 1 0 0 1 0 1 0 0 1 0");
    }
}

#[test]
fn an_omx_without_a_lookup_is_never_shifted() {
    let read = |ids: [u32; 2], keys: &str| {
        let town = Town::new(&ids.map(|id| format!("\"id\":{id}")).each_ref().map(String::as_str));
        let mut file = hdf5_pure::FileBuilder::new();
        let mut data = file.create_group("data");
        data.create_dataset("car")
            .with_f64_data(&[1.0, 2.0, 3.0, -1.0])
            .with_shape(&[2, 2])
            .set_attr("NA", hdf5_pure::AttrValue::F64(-1.0));
        file.add_group(data.finish());
        file.write(town.folder.path().join("m.omx")).unwrap();
        town.study(&format!("[matrices.m]\nfile = 'm.omx'\n{keys}"))?
            .data
            .loaded_matrix("m")
            .map(|loaded| listed(&loaded.matrix.values()))
    };
    assert_eq!([read([0, 1], "").unwrap(), read([2, 1], "").unwrap()], ["1 2 3 NaN", "NaN 3 2 1"]);
    assert_has(read([2, 7], "").unwrap_err(), &["no lookup", "numbering"]);
    assert_eq!(read([7, 2], "numbering = 'id-order'").unwrap(), "NaN 3 2 1");
}

#[test]
fn a_long_file_is_summed_piece_by_piece_and_can_be_cancelled() {
    // The zones' blocks come only after a first piece that has none, and a quoted line break lies across the pieces.
    let row = |home: &str| format!("{home},06002001,1,\"{}\n\"\n", "x".repeat(1000));
    let table = format!("h,w,n,note\n{}{}", row("07001001").repeat(17_000), row("06001001").repeat(500));
    let town = Town::usual();
    let study = town.with("m.csv", table).study(&format!("[matrices.m]\nfile = 'm.csv'\n{LONG}")).unwrap();
    let cancelled = Progress::default();
    cancelled.cancel();
    assert!(study.data.read_matrix("m", &cancelled).is_err_and(|problem| problem.is_cancelled()));
    assert_eq!(study.data.loaded_matrix("m").unwrap().matrix.values()[1], 500.0);
    assert_has(said(&study), &["97% of its total"]);
}
