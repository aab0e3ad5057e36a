//! Designing nests, testing policies and publishing.

use super::*;
use crate::index::ZoneIndex;

#[test]
fn nests_are_drawn_named_merged_and_undone_with_a_live_fit() {
    let mut user = User::with_sample();
    let before = user.sees("Over no nests").session().workbench.live.value().unwrap().point.log_likelihood;
    user.click("New nest").click_zone("Market").sees("Last change");
    assert!(user.session().workbench.live.value().unwrap().point.log_likelihood < before);
    let stroke = [user.at("Millbrook"), user.at("Lakeside")];
    user.click("Brush").drag(&stroke, Modifiers::NONE).fill("Name of nest A", "Hills");
    assert_eq!(user.nest("Hills"), ["Market", "Millbrook", "Lakeside"]);
    user.drag(&[user.at("Market")], Modifiers::SHIFT).menu("More for nest Hills", "Merge into Coast");
    assert!(user.nest("Coast").contains(&"Lakeside") && !user.nest("Coast").contains(&"Market"));
    user.menu("More for nest West", "Delete the nest");
    for _ in 0..7 {
        user.keys(Modifiers::COMMAND, Key::Z);
    }
    assert!(!user.session().is_unsaved() && user.nest("Centre").contains(&"Market"));
    assert!(user.keys(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z).nest("A").is_empty());
}

#[test]
fn hints_and_residuals_guide_the_drawing() {
    let mut user = User::with_sample();
    user.choose("Strokes", "Erase from nests")
        .click_zone("Market")
        .choose("Show", "Hints: where to join")
        .sees("Gain in log-likelihood");
    assert!(user.session().workbench.hints.value().unwrap()[0].zones.contains(&ZoneIndex(2)));
    user.choose("Show", "Residuals").sees("Observed − predicted");
}

#[test]
fn designs_are_suggested_compared_and_seen_side_by_side() {
    let mut user = User::with_sample();
    user.choose("Strokes", "Lock against the search")
        .click_zone("Old Town")
        .sees("Locked")
        .click("Search")
        .sees("choices that it did not see")
        .sees("optimistic");
    assert!(user.session().study.file.nests["Suggested nests"].values().flatten().any(|id| id.0 == "01"));
    assert!(
        !user
            .click_zone("Market")
            .choose("Strokes", "Erase from nests")
            .click_zone("Old Town")
            .text()
            .contains("did not see")
    );
    user.keys(Modifiers::COMMAND, Key::Z).sees("choices that it did not see");
    assert!(user.session().study.file.nests["Suggested nests"].keys().any(|name| name.contains(", around ")));
    user.click("Duplicate")
        .menu("From an attribute", "district (4)")
        .click("Compare designs tab")
        .sees("searched: optimistic");
    assert_eq!(
        user.session().workbench.designs.value().unwrap().keys().collect::<Vec<_>>(),
        ["districts", "Suggested nests", "Suggested nests 2", "district"]
    );
    user.choose("Show beside", "districts").sees("Second map").sees("Nests: districts");
    assert_eq!(
        user.click("Fit a model with these nests").session().model().unwrap().1.nests.as_deref(),
        Some("district")
    );
}

#[test]
fn a_scenario_is_built_on_the_map_and_set_beside_the_mnl() {
    let mut user = User::with_results();
    user.click("Step Scenarios")
        .click("New scenario")
        .click_zone("Market")
        .choose("Change", "price")
        .click("Apply to 1 selected zone");
    user.sees("price +10% in Market")
        .sees("This is demand")
        .click("Table of the map tab")
        .sees("change under MNL")
        .choose("In units of", "journey");
    assert_eq!(user.session().scenario.value().unwrap().spec.calibrate.as_deref(), Some("choices"));
    assert!(user.session().scenario.value().unwrap().forecast.change.interval(2).unwrap()[1] < 0.0);
    user.click("Show the MNL beside it").sees("Second map").click("Welfare tab").sees("In units of journey");
}

#[test]
fn maps_are_classed_and_published_in_every_format() {
    let mut user = User::with_results();
    user.click("Map options").choose("Classes", "Manual").fill("Breaks", "-1,5 -1.1").sees("−1.5 to −1.1");
    for (button, name, start) in [
        ("PDF", "a.pdf", "%PDF"),
        ("GeoPackage", "a.gpkg", "SQLite"),
        ("GeoJSON", "a.geojson", "{"),
        ("CSV", "a.csv", "\u{feff}zone,"),
        ("Excel", "a.xlsx", "PK"),
        ("Shapefile", "a.shp", "\0"),
    ] {
        user.keys(Modifiers::COMMAND, Key::E).sees("Preview of the page").click(button).pick_file(name);
        assert!(user.read(name).starts_with(start), "{name}");
    }
    user.menu("Edit", "Title and credits…")
        .fill("Title", "<script>&")
        .click("Close")
        .click("Export a report…")
        .pick_file("report.html");
    let report = user.read("report.html");
    assert!(
        report.contains("<h1>&lt;script&gt;&amp;</h1>")
            && report.contains("Correlation along borders")
            && !report.contains("<script")
    );
}

#[test]
fn the_basemap_is_off_until_asked_for_and_is_credited() {
    let (mut user, (address, requests)) = (User::with_sample(), crate::map::tiles::tests::tile_server(400));
    assert!(user.app().basemap_source().is_none());
    user.menu("View", "Basemap…")
        .click("Tiles from another address")
        .fill("Address", &address)
        .fill("Attribution", "© Test tiles")
        .click("Apply");
    user.click("Export the map…").click("SVG").pick_file("map.svg");
    assert!(user.read("map.svg").contains("data:image/png;base64") && user.read("map.svg").contains("© Test tiles"));
    assert!(!requests.lock().unwrap().is_empty() && user.path("home/tiles").is_dir());
}

#[test]
fn tables_sort_and_select_and_the_theme_is_remembered() {
    let mut user = User::with_sample();
    user.click("Step Zones").click("All attributes tab").click("Sort by name").sees("name↑");
    let row = user.widget("Airfield", |role| role == Role::Label).rect().center();
    assert_eq!(Vec::from_iter(user.drag(&[row], Modifiers::NONE).session().selection.iter().copied()), [ZoneIndex(23)]);
    user.menu("View", "Dark theme").keys(Modifiers::NONE, Key::F1).sees("Quick guide");
    assert!(User::in_folder(user.folder.clone()).wait().harness.ctx.global_style().visuals.dark_mode);
}

#[test]
fn an_idle_window_asks_for_no_frames() {
    let mut user = User::with_sample();
    user.harness.run_steps(200);
    assert!(!user.harness.ctx.has_requested_repaint(), "{:?}", user.harness.ctx.repaint_causes());
}
