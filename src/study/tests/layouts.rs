//! Tables as statistical offices lay them out and mark them up. All figures are invented.

use super::*;

#[test]
fn titles_header_rows_labels_and_footnotes_leave_the_same_numbers() {
    let published = [
        ("area,homes\r\r\n06001,5\r\r\n06002,6\r\r\n100000,7\r\r\n", "area", "homes"),
        ("Dataset,Homes by area\nUnit,Number\n\narea,homes\n06001,5\n06002,6\n100000,7", "area", "homes"),
        (
            "\"T1\"\n\"Units :\",\"Homes\"\n\n\"area\",\"2021\"\n\n06001,5\n06002,6\n100000,7\n\n\"\",\"Counts were changed to protect people\"\n\"\",\"and may not add up.\"",
            "area",
            "2021",
        ),
        (
            "Table 1\nHomes;;;\n;;Day;Day\n;;31.12.2020;31.12.2021\n06001;A;1;5\n06002;B;1;6\n100000;C;1;7\n______\n1) With holiday homes; from 2011; a; b; c",
            "column 1",
            "31.12.2021",
        ),
        (
            "Area,Flats,,Houses,\n,2011,2021,2011,2021\n06001,1,1,1,5\n06002,1,1,1,6\n100000,1,1,1,7\nTotal,3,3,3,18",
            "Area",
            "Houses 2021",
        ),
        (
            "GEO_ID,B1_E,B1_M\nGeography,Estimate!!Homes,Margin\n0500000US06001,5,**\n0500000US06002,6,1\n0500000US100000,7,1",
            "GEO_ID",
            "B1_E",
        ),
        (
            "freq,unit,geo\\TIME\t2020 \t2021 \nA,NR,06001\t: \t5 p\nA,NR,06002\t: c\t6 \nA,NR,100000\t1 \t7 be",
            "geo",
            "2021",
        ),
    ];
    for (table, id, column) in published {
        let study = Town::usual().joined(table, &format!("id = '{id}'")).unwrap();
        assert_eq!(attribute(&study, column), "5 6 7", "{table}");
        assert!(!said(&study).contains("no zone has"), "{}", said(&study));
        assert_eq!(study.data.attributes.column(column).unwrap().label == "Estimate: Homes", id == "GEO_ID");
    }
}

#[test]
fn marked_cells_stay_numbers_and_are_reported() {
    let table = "id,income,kind\n06001,\"250,000+\",x\n06002,(393),N\n100000,(X),x\n";
    let study = Town::usual().joined(table, "id = 'id', read = { decimal = '.' }").unwrap();
    assert_eq!(attribute(&study, "income"), "250000 393 NaN");
    assert_has(said(&study), &["open-ended", "\"(393)\"", "\"(X)\""]);
    assert!(study.data.attributes.column("kind").unwrap().numbers().is_err());
    let accounts = Town::usual().joined(table, "id = 'id', read = { decimal = '.', brackets = 'negative' }").unwrap();
    assert_eq!(attribute(&accounts, "income"), "250000 -393 NaN");
}

#[test]
fn a_limit_has_a_thousands_mark_where_no_other_cell_does() {
    let study =
        Town::usual().joined("id,v\n06001,\"250,000+\"\n06002,60033\n100000,\"2,500-\"\n", "id = 'id'").unwrap();
    assert_eq!(attribute(&study, "v"), "250000 60033 2500");
}

#[test]
fn a_dot_that_may_part_thousands_is_asked_about() {
    let read = |table: &str| {
        Town::usual().joined(table, "id = 'id'").unwrap().data.attributes.column("v").unwrap().is_ambiguous()
    };
    assert!(read("id,v\n06001,2.164\n06002,640\n") && !read("id,v\n06001,2.164\n06002,3\n"));
}

#[test]
fn a_code_for_no_data_is_counted_until_it_is_declared() {
    let table = "id,rent\n06001,900\n06002,-666666666\n100000,-666666666.0\n";
    assert_has(said(&Town::usual().joined(table, "id = 'id'").unwrap()), &["-666666666 stands in 2 cells of rent"]);
    let declared = Town::usual().joined(table, "id = 'id', read = { missing = [-666666666] }").unwrap();
    assert_eq!((attribute(&declared, "rent").as_str(), said(&declared).as_str()), ("900 NaN NaN", ""));
}

#[test]
fn rows_of_one_year_can_be_kept() {
    let table = "id,year,v\n06001,2020,1\n06001,2021,2\n06002,2021,3\n";
    assert_has(Town::usual().joined(table, "id = 'id'").err().unwrap(), &["rows 2 and 3", "only"]);
    assert_eq!(
        attribute(&Town::usual().joined(table, "id = 'id', read = { only = { year = 2021 } }").unwrap(), "v"),
        "2 3 NaN"
    );
}

#[test]
fn a_pair_with_no_path_cannot_be_chosen() {
    let town = Town::usual();
    town.with("m.csv", ",06001,06002,100000\n06001,1,5,99999\n06002,5,1,4\n100000,99999,4,1\n")
        .with("c.csv", "home,work\n06001,06001\n06002,06001\n");
    let keys = "[choices]\nfile = 'c.csv'\nchosen = 'home'\n[utilities.u]\nt = 'time(zone, work)'\n[models.m]\nkind = 'mnl'\nutility = 'u'\n[matrices.time]\nfile = 'm.csv'\n";
    let zones_open = |read: &str| {
        let study = town.study(&format!("{keys}{read}")).unwrap();
        let problem = study.choice_problem(&study.file.models["m"], &Progress::default()).unwrap();
        ((-problem.summary.null_log_likelihood / 2.0).exp().round(), said(&study))
    };
    let (undeclared, declared) = (zones_open(""), zones_open("read = { missing = [99999] }"));
    assert_eq!((undeclared.0, declared.0), (3.0, 2.0));
    assert_has(undeclared.1, &["99999 stands in 2 cells"]);
    assert_has(declared.1, &["no path for 2 pairs"]);
}

#[test]
fn flows_are_read_with_dashes_totals_origins_printed_once_and_turned_round() {
    let (town, long) = (Town::usual(), "from = 'h'\nto = 'w'\nvalue = 'n'\nmissing = 0");
    let (values, words) =
        town.matrix("h,w,n\n06001,06001,4\n,06002,-\n,100000,2\n06002,06001,1\n,100000,3\n,Total,4\n", long).unwrap();
    assert_eq!(
        (values.as_str(), words.as_str()),
        ("4 0 2 1 0 3 0 0 0", "m.csv: an empty cell of \"h\" repeats the one above.")
    );
    let square =
        "workplace,06001,06002,100000,Total\n06001,1,2,3,6\n06002,4,5,6,15\n100000,7,8,9,24\nTotal,12,15,18,45\n";
    assert_has(town.matrix(square, "").unwrap().1, &["rows are workplaces"]);
    assert_eq!(town.matrix(square, "transpose = true").unwrap(), ("1 4 7 2 5 8 3 6 9".to_owned(), String::new()));
}

#[test]
fn a_flow_model_takes_a_dash_for_none_and_may_drop_unavailable_pairs() {
    let town = Town::usual();
    town.with("m.csv", ",06001,06002,100000\n06001,10,2,-\n06002,4,10,6\n100000,3,5,10\n");
    let keys = "[matrices.m]\nfile = 'm.csv'\n[utilities.u]\nd = 'distance(home, work)'\n[models.m]\nkind = 'flow-mnl'\nutility = 'u'\nflows = 'm'\navailable = 'home != work'\n";
    let problem = |more: &str| {
        town.study(&format!("{keys}{more}"))
            .and_then(|study| study.flow_problem(&study.file.models["m"], &Progress::default()))
    };
    assert_has(problem("").err().unwrap(), &["10 workers", "drop_unusable"]);
    let kept = problem("drop_unusable = true").unwrap();
    assert_eq!(kept.model.flows.sum(), 20.0);
    assert_has(&kept.notes[0], &["30 workers (60% of all)"]);
}
