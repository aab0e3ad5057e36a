//! From raw files to a study.

use super::*;
use crate::app::Work;
use crate::index::ZoneIndex;

#[test]
fn from_a_zoning_through_a_lasso_and_an_estimate_to_an_exported_map() {
    let mut user = User::new();
    user.click("New study from a zoning…")
        .pick_file("zones.geojson")
        .sees("26 zones in WGS 84")
        .click("Start the study")
        .sees("No islands");
    user.click("Add a zone table…")
        .pick_file("attributes.csv")
        .sees("26 of the 26 zones have a row")
        .click("Add it to the study");
    user.choose("Colour by", "price")
        .sees("From attributes.csv")
        .choose("Show", "Shared borders")
        .sees("Shared border, m");
    user.click("Step Choices").drop_file("households.csv").sees("15,000 choosers").click("Add it to the study");
    user.drop_file("times.csv").sees("676 of the 676 pairs").click("Add it to the study");

    user.click("Step Nests").lasso(["Old Town", "Harbour"]).lasso(["Market", "Castle Hill"]);
    assert_eq!(user.nest("A"), ["Old Town", "Harbour", "Market", "Castle Hill"]);

    user.click("Fit a model with these nests").click("Step Models");
    user.click("Remove term Size").click("Remove term Price").click("Remove term Trip");
    user.choose("Attribute", "dwellings")
        .choose("Form", "logarithm")
        .click("Add term")
        .sees("Name of term Dwellings (log)");
    user.choose("Kind of term", "Trip").choose("Trip", "times to work").click("Add term");
    user.click("Type one")
        .fill("Expression of Typed term", "pirce")
        .sees("Did you mean \"price\"?")
        .fill("Expression of Typed term", "price");
    user.click("Estimate")
        .sees("Direct elasticity to price")
        .click("The full table of estimates")
        .sees("mu.A")
        .click("Standard errors and influence")
        .sees("Robust");
    assert!(user.session().outcome().unwrap().fit.converged);

    user.click_zone("Market").sees("Cross elasticity to price in Market");
    user.click("Export the map…").click("PNG").pick_file("map.png").sees("Exported");
    user.click("Export the map…").click("SVG").pick_file("map");
    assert!(std::fs::read(user.path("map.png")).unwrap().len() > 20_000);
    assert!(
        ["Cross elasticity to price in Market", ">Elasticity<", " km<"]
            .iter()
            .all(|words| user.read("map.svg").contains(words))
    );
}

#[test]
fn a_zoning_without_a_projection_asks_for_one_and_can_be_dissolved() {
    let mut user = User::new();
    std::fs::remove_file(user.path("zones.prj")).unwrap();
    user.drop_file("zones.shp")
        .sees("Projection: please choose one")
        .fill("Search for a projection", "4258")
        .click("4258  ETRS89")
        .sees("26 zones in ETRS89");
    user.choose("Zone id", "district").sees("repeats the id Centre");
    assert!(!user.text().contains("--dissolve"), "the window names no flags");
    user.choose("Zone name", "The id").click("Dissolve features that share an id").sees("4 zones in");
    assert_eq!(user.click("Start the study").session().study.zone_count(), 4);
}

#[test]
fn bad_input_is_explained_and_the_open_study_stays() {
    let mut user = User::with_sample();
    user.write("broken.toml", "format = 1\n[zones]\nfile = 'zones.shp'\nidd = 'zone'\n");
    user.drop_file("broken.toml").sees("line 4: the key `idd` is unknown").click("Close");
    user.write("rents.csv", "zone;rent\n1;1,250\n2;900\n99;800\n");
    user.drop_file("rents.csv")
        .sees("can be read in two ways")
        .sees("no row for 24 zones")
        .sees("(33% of its rows), as no zone has the id: \"99\"");
    user.choose("Decimal mark", "Point: 1,234.5").click("Add it to the study");
    let study = &user.session().study;
    assert!(
        study.data.attributes.column("rent").unwrap().numbers().unwrap()[0] == 1250.0 && study.file.models.len() == 5
    );
}

#[test]
fn coordinates_become_zones_and_points_become_counts() {
    let mut user = User::with_sample();
    let rows: String = [0, 0, 3]
        .map(|zone| user.session().study.data.zones.zones[zone].centroid)
        .map(|at| format!("{},{}\n", at.x, at.y))
        .concat();
    user.write("stops.csv", &format!("lon,lat\n{rows}5.5,5.5\n"));
    user.click("Step Zones")
        .click("Count points…")
        .pick_file("stops.csv")
        .sees("2 of the 26 zones get at least one")
        .sees("1 point outside")
        .click("Add it to the study");
    assert_eq!(
        user.session().study.data.attributes.column("stops").unwrap().numbers().unwrap()[..4],
        [2.0, 0.0, 0.0, 1.0]
    );
    user.click("Step Choices").click("Load choices…").pick_file("stops.csv").sees("row 5 (home \"outside");
    user.click("Drop rows that cannot be used").sees("3 choosers in 3 rows").click("Add it to the study");
    assert!(user.session().study.file.choices.as_ref().unwrap().drop_unusable);
}

#[test]
fn a_ferry_links_two_zones_and_is_exported_with_the_borders() {
    let mut user = User::with_sample();
    user.click("Step Zones").click_zone("Harbour").sees("Neighbours").sees(" m · ");
    user.drag(&[user.at("Dunes")], Modifiers::SHIFT).click("Link them").sees("Link set by hand");
    user.menu("File", "Export the borders…").pick_file("borders.gwt");
    assert!(user.read("borders.gwt").contains("\n02 26 100\n"));
    assert_eq!(
        user.keys(Modifiers::COMMAND, Key::Z).session().study.data.borders.length_m(ZoneIndex(1), ZoneIndex(25)),
        0.0
    );
}

#[test]
fn a_panic_in_the_background_becomes_a_message() {
    let mut user = User::with_sample();
    user.harness.state_mut().app.start(Work::Comparing, |_, _| panic!("on purpose"));
    user.wait()
        .sees("An internal fault stopped this work")
        .click("Close")
        .click("Step Models")
        .click("Estimate")
        .sees("Nearby zones in Centre");
}

#[test]
fn a_published_table_is_joined_by_pointing() {
    let mut user = User::with_sample();
    user.write("rents.csv", "area,year,R1\nName,Year,Median rent\nOLD TOWN,2020,800\nOLD TOWN,2021,900\nHarbor,2021,950\nMarket,2021,-666666666\nDunes,2021,700\n");
    user.click("Step Zones")
        .click("Add a zone table…")
        .pick_file("rents.csv")
        .sees("Median rent")
        .sees("both for zone");
    user.choose("year", "2021").sees("joined on the zones' column \"name\"").sees("3 of the 26 zones");
    user.click("Treat -666666666 as missing")
        .click("Accept 1 suggestion")
        .sees("4 of the 26 zones")
        .click("Add it to the study");
    user.choose("Colour by", "R1: Median rent").sees("R1, from rents.csv");
    let rents = user.session().study.data.attributes.column("R1").unwrap().numbers().unwrap();
    assert_eq!(rents.iter().filter(|rent| rent.is_finite()).sum::<f64>(), 2550.0);
}
