//! What leads a newcomer from raw files to a finding.

use std::io::Write;

use super::*;
use crate::study::{OverlayKind, STARTING_MODEL, Step};

impl User {
    /// The sample's data as a census would publish them: coded columns with a row of labels, and gzipped counts.
    fn write_published_files(&self) {
        let rows = |name: &str, wanted: [&str; 3]| {
            let text = self.read(name);
            let mut lines = text.lines().map(|line| Vec::from_iter(line.split(',').map(str::to_owned)));
            let header = lines.next().unwrap();
            let at = wanted.map(|name| header.iter().position(|column| column == name).unwrap());
            lines.map(|cells| at.map(|column| cells[column].as_str()).join(",") + "\n").collect::<String>()
        };
        let labels = "GEO_ID,B25001_001E,B25077_001E\nGeography,Estimate!!Housing units,Estimate!!Median value\n";
        self.write("profile.csv", &(labels.to_owned() + &rows("attributes.csv", ["zone", "dwellings", "price"])));
        let mut packed =
            flate2::write::GzEncoder::new(std::fs::File::create(self.path("od.csv.gz")).unwrap(), Default::default());
        write!(packed, "w_geocode,h_geocode,S000\n{}", rows("commuters_earlier.csv", ["work", "home", "workers"]))
            .unwrap();
        packed.finish().unwrap();
    }

    fn hover(&mut self, name: &str) -> &mut Self {
        self.widget(name, |role| role == Role::Button).hover();
        self.wait()
    }

    fn open_menu(&mut self, name: &str) -> &mut Self {
        self.widget(name, |role| role == Role::ComboBox).click_accesskit();
        self.wait()
    }

    /// The press and the release fall in one frame, as with a touchpad.
    fn tap(&mut self, name: &str, role: Role) -> &mut Self {
        let pos = self.widget(name, |other| other == role).rect().center();
        let button =
            |pressed| Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers: Modifiers::NONE };
        self.harness.input_mut().events.push(Event::PointerMoved(pos));
        self.wait().harness.input_mut().events.extend([button(true), button(false)]);
        self.wait()
    }
}

#[test]
fn from_raw_files_to_a_published_finding_in_twenty_clicks_and_no_keys() {
    let mut user = User::new();
    user.write_published_files();
    user.drop_file("zones.geojson").click("Start the study");
    user.click("Add a zone table…").click("profile.csv").click("Open").click("Add it to the study");
    user.click("Next: load the choices…").click("od.csv.gz").click("Open").click("Add it to the study");
    user.sees("Where commuters live").click("See the findings").sees("Direct elasticity to distance");
    user.sees("Distance to work: a zone at").sees("Housing units: ").sees("How far to trust it");
    user.click("Export What draws commuters to a zone").sees("Preview of the page").click("SVG").click("Save");
    user.click("Export a report…").click("Save");
    assert_eq!((user.clicks, user.keystrokes), (16, 0));

    assert!(user.read("what-draws-commuters-to-a-zone.svg").contains(">Same zone as work: against "));
    let report = user.read("report.html");
    let at = |words: &str| report.find(words).unwrap_or_else(|| panic!("{words}"));
    assert!(at(">Summary<") < at("<b>Distance to work:</b>") && at("How far to trust it") < at(">Contents<"));
    assert!(at(">Contents<") < at("Trip lengths, observed and predicted") && !report.contains("households"));
}

#[test]
fn the_starting_model_follows_new_data_until_the_user_changes_it_and_judges_the_first_nest() {
    let mut user = User::new();
    user.drop_file("zones.geojson").click("Start the study").drop_file("households.csv").click("Add it to the study");
    let terms = |user: &User| Vec::from_iter(user.session().study.file.starting_terms().unwrap().values().cloned());
    assert_eq!(terms(&user), ["ln(1 + distance(zone, work))", "zone == work"]);
    user.drop_file("attributes.csv").click("Add it to the study").click("Step Choices").choose("Price", "None");
    user.drop_file("times.csv").click("Add it to the study");
    assert_eq!(terms(&user), ["ln(1 + distance(zone, work))", "zone == work", "ln(dwellings)"]);
    assert!(user.session().overview.current.contains_key(STARTING_MODEL));
    user.click("Step Nests").lasso(["Old Town", "Harbour"]).sees("Over no nests");
    user.click("Step Results").sees("Direct elasticity to distance");
}

#[test]
fn columns_are_searched_and_previewed_and_the_table_of_zones_is_filtered() {
    let mut user = User::with_sample();
    user.click("Step Zones")
        .open_menu("Colour by")
        .hover("dwellings")
        .sees("From attributes.csv")
        .sees("Every zone has a value");
    assert!(user.session().view.map.attribute.is_none() && user.text().contains("Chart: Dwellings"));
    user.fill("Search Colour by", "BUILD").sees("Building cost");
    assert_eq!(
        (user.session().view.map.attribute.as_deref(), &user.session().previewed),
        (Some("building_cost"), &None)
    );
    user.click("All attributes tab").choose("Filter on", "district").fill("Filter", "coast").click("Select these 6");
    assert_eq!(user.session().selection.len(), 6);
}

#[test]
fn a_list_that_is_tapped_open_again_comes_up_in_front_of_its_dialog() {
    let mut user = User::with_sample();
    user.click("Step Zones");
    for column in ["name", "zone"] {
        user.click("Ids, names, projection…").tap("Zone id", Role::ComboBox);
        let option = user.widget(column, |role| role == Role::Button).rect().center();
        assert_ne!(user.harness.ctx.layer_id_at(option), user.harness.ctx.memory(|memory| memory.top_modal_layer()));
        user.tap(column, Role::Button).click("Cancel");
    }
}

#[test]
fn overlays_are_drawn_in_exports_and_saved_and_change_no_result() {
    let mut user = User::with_results();
    let [a, b] = [0, 20].map(|zone| user.session().study.data.zones.zones[zone].centroid).map(|at| [at.x, at.y]);
    let layer = |kind: &str, at: String| {
        let feature = format!(
            r#"{{"type":"Feature","properties":{{"name":"<Zoo>"}},"geometry":{{"type":"{kind}","coordinates":{at}}}}}"#
        );
        format!(r#"{{"type":"FeatureCollection","features":[{feature}]}}"#)
    };
    user.write("tram_lines.geojson", &layer("LineString", format!("{:?}", [a, b])));
    user.write("sights.geojson", &layer("Point", format!("{b:?}")));
    user.write("far.geojson", &layer("Point", "[100, 50]".to_owned()));
    for name in ["tram_lines.geojson", "sights.geojson", "far.geojson"] {
        user.menu("File", "Add an overlay…").pick_file(name);
    }
    user.sees("Nothing in far.geojson lies near the zones")
        .click("Close")
        .click("Export the map…")
        .click("SVG")
        .pick_file("map.svg");
    let overlays = &user.session().atlas.overlays;
    assert!(
        overlays[0].kind == OverlayKind::Rail && overlays[0].lines[0].1.len() == 2 && overlays[1].places.len() == 1
    );
    assert!([">Tram lines<", ">Sights<", ">&lt;Zoo&gt;<"].iter().all(|words| user.read("map.svg").contains(words)));
    user.keys(Modifiers::COMMAND, Key::S)
        .pick_file("kept.toml")
        .keys(Modifiers::COMMAND, Key::W)
        .drop_file("kept.toml");
    assert!(user.session().atlas.overlays.len() == 2 && user.session().overview.current.contains_key("bscnl"));
}

#[test]
fn several_maps_share_a_page_and_a_legend_and_anything_can_be_copied() {
    let mut user = User::with_results();
    user.click("Export the map…").choose("Add a map", "Dwellings · bscnl").click("SVG").pick_file("both.svg");
    let page = user.read("both.svg");
    assert!(
        page.contains(">Price · bscnl<")
            && page.contains(">Dwellings · bscnl<")
            && page.matches(">Elasticity<").count() == 1
    );

    for button in ["Copy the map", "Copy What draws households to a zone"] {
        let is_picture = |command: &egui::OutputCommand| matches!(command, egui::OutputCommand::CopyImage(image) if image.width() > 2000);
        let started = Instant::now();
        user.press(button);
        while !user.harness.output().platform_output.commands.iter().any(is_picture) {
            user.harness.step();
            assert!(started.elapsed() < PATIENCE);
        }
    }
}

#[test]
fn the_tour_goes_through_every_step_with_results_on_screen() {
    let mut user = User::new();
    user.wait().sees("A map of the sample's findings").click("Take the tour").sees("1 of 6");
    (0..4).for_each(|_| _ = user.click("Next"));
    user.sees("5 of 6").sees("With instruments price is").click("Next").sees("gains most").click("Finish");
    assert!(user.session().tour.is_none() && !user.session().study.results.models.is_empty());
    assert_eq!(user.keys(Modifiers::COMMAND, Key::Num3).session().view.step, Step::Nests);
}
