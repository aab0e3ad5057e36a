//! Saying which column of an imported file is which, and where on the earth its coordinates are.

use egui::{Button, ScrollArea, Ui};

use super::import_reading::detected;
use crate::app::{Draft, Import, Preview};
use crate::error::Cause;
use crate::io::format::Format;
use crate::study::Numbering;
use crate::study::{ChoicesSpec, Coordinates, LongSpec, MatrixSpec, PointsSpec, edits, guess};
use crate::ui::widgets::{
    self, ANY_NUMBER, FIELD_WIDTH, choice, form, hint, maybe_columns, maybe_named, named, section,
};
use crate::zoning::{PLAIN_METRES, search_projections};

pub fn columns(ui: &mut Ui, import: &mut Import, preview: &Preview) {
    let (names, is_revised): (Vec<&str>, _) = (preview.table.names().collect(), import.revised.is_some());
    match &mut import.draft {
        Some(Draft::Zoning(spec)) => {
            form(ui, "zoning", |ui| {
                choice(ui, "Zone id", &mut spec.id, widgets::columns(&preview.table));
                choice(ui, "Zone name", &mut spec.name, maybe_columns(Some("The id"), &preview.table));
                if spec.x.is_some() {
                    choice(ui, "East (x)", &mut spec.x, maybe_columns(None, &preview.table));
                    choice(ui, "North (y)", &mut spec.y, maybe_columns(None, &preview.table));
                }
            });
            if spec.x.is_none() {
                ui.checkbox(&mut spec.dissolve, "Dissolve features that share an id").on_hover_text(
                    "To build zones from smaller parts, choose the column that says which zone each part is in.",
                );
            }
        }
        Some(Draft::ZoneTable(spec)) => form(ui, "table", |ui| {
            choice(ui, "Zone id", &mut spec.id, widgets::columns(&preview.table));
            choice(ui, "Varies by", &mut spec.by, maybe_columns(Some("Nothing: one row a zone"), &preview.table));
        }),
        Some(Draft::Choices(spec, workplace)) => choices(ui, spec, Some(workplace).filter(|_| !is_revised), preview),
        Some(Draft::Matrix(name, spec)) => matrix(ui, name, spec, preview),
        Some(Draft::Points(name, spec)) => points(ui, name, spec, &names),
        Some(Draft::Crosswalk(spec)) => form(ui, "crosswalk", |ui| {
            choice(ui, "Other id", &mut spec.from, widgets::columns(&preview.table));
            choice(ui, "Its zone", &mut spec.to, widgets::columns(&preview.table));
        }),
        None => {}
    }
}

fn choices(ui: &mut Ui, spec: &mut ChoicesSpec, workplace: Option<&mut Option<String>>, preview: &Preview) {
    let names: Vec<&str> = preview.table.names().collect();
    form(ui, "choices", |ui| {
        choice(
            ui,
            if spec.long.is_some() { "Zone" } else { "Chosen zone" },
            &mut spec.chosen,
            named(spec.places.keys().map(String::as_str).chain(names.iter().copied())),
        );
        if let Some(long) = &mut spec.long {
            choice(ui, "Chooser", &mut long.chooser, widgets::columns(&preview.table));
            choice(ui, "Chosen mark", &mut long.choice, widgets::columns(&preview.table));
        }
        choice(ui, "Count", &mut spec.count, maybe_columns(Some("One chooser a row"), &preview.table));
        choice(ui, "Survey weight", &mut spec.weight, maybe_columns(Some("None"), &preview.table));
        choice(ui, "Fold", &mut spec.fold, maybe_columns(Some("None"), &preview.table));
        if let Some(workplace) = workplace.filter(|_| spec.count.is_some()) {
            choice(ui, "Flows to", workplace, maybe_columns(Some("No matrix of commuters"), &preview.table));
        }
        if spec.count.is_some() {
            choice(ui, "Sum rows by", &mut spec.sum_by, maybe_columns(Some("Keep every row"), &preview.table));
        }
        spec.sum_by.take_if(|_| spec.count.is_none());
        spec.places.retain(|name, place| {
            let line = |ui: &mut Ui| {
                widgets::menu(ui, &format!("East of {name}"), 90.0, &mut place.x, widgets::columns(&preview.table));
                widgets::menu(ui, &format!("North of {name}"), 90.0, &mut place.y, widgets::columns(&preview.table));
                !widgets::remove_button(ui, &format!("Remove place {name}"))
            };
            widgets::row(ui, &format!("{name} at x, y"), line)
        });
    });
    widgets::folded(
        ui,
        "Several rows for one chooser",
        spec.long.is_some() || spec.person.is_some() || spec.cluster.is_some(),
        |ui| repeated_rows(ui, spec, preview),
    );
    if ui
        .button("Add a place from coordinates")
        .on_hover_text("Finds the zone of each row's home or workplace from its coordinates.")
        .clicked()
    {
        let (x, y) = guess::coordinate_columns(&preview.table).unwrap_or_default();
        let wanted = if spec.places.is_empty() { "home_zone" } else { "work_zone" };
        let crs = spec.places.values().next().and_then(|place| place.crs.clone());
        let name = edits::add(&mut spec.places, wanted, Coordinates { x, y, crs });
        if spec.places.len() == 1 {
            spec.chosen = name;
        }
    }
    ui.checkbox(&mut spec.drop_unusable, "Drop rows that cannot be used")
        .on_hover_text("This is recorded in the study, and shown with its results.");
}

fn repeated_rows(ui: &mut Ui, spec: &mut ChoicesSpec, preview: &Preview) {
    let mut is_long = spec.long.is_some();
    if ui
        .checkbox(&mut is_long, "A row for each chooser and zone")
        .on_hover_text("The long form: one row is marked as chosen, and a zone with no row cannot be chosen.")
        .changed()
    {
        let first = || preview.table.names().next().unwrap_or_default().to_owned();
        spec.long = is_long.then(|| {
            guess::long_choices(&preview.table, &spec.chosen)
                .unwrap_or_else(|| LongSpec { chooser: first(), choice: first() })
        });
    }
    form(ui, "panel", |ui| {
        choice(ui, "Person", &mut spec.person, maybe_columns(Some("Each chooses once"), &preview.table));
        choice(ui, "Cluster", &mut spec.cluster, maybe_columns(Some("None"), &preview.table));
    });
    hint(
        ui,
        "A person's choices share their tastes and their errors. Those in a cluster, such as a family, share only their errors.",
    );
}

fn matrix(ui: &mut Ui, name: &mut String, spec: &mut MatrixSpec, preview: &Preview) {
    let names: Vec<&str> = preview.table.names().collect();
    form(ui, "matrix", |ui| {
        widgets::row(ui, "Name", |ui| {
            widgets::text(ui, "Name of the matrix", FIELD_WIDTH, name)
                .on_hover_text("Terms read it by this name, as in time(zone, work).")
        });
        if !preview.parts.is_empty() {
            choice(ui, "Matrix", &mut spec.matrix, maybe_named(None, &preview.parts));
        }
        if !preview.lookups.is_empty() {
            choice(ui, "Zone ids", &mut spec.lookup, maybe_named(None, &preview.lookups));
        } else if names.is_empty() {
            let from_zero = (preview.format == Format::Omx).then_some((Numbering::IdsFromZero, "Zone ids, from 0"));
            let numberings = [
                (Numbering::Ids, "Zone ids"),
                (Numbering::ZoningOrder, "In the zoning's order"),
                (Numbering::IdOrder, "In order of id"),
            ];
            detected(ui, "Numbering", &mut spec.numbering, numberings.into_iter().chain(from_zero));
        }
        let mut is_long = spec.from.is_some();
        if !names.is_empty()
            && choice(
                ui,
                "Layout",
                &mut is_long,
                [(true, "Long: a row for each pair"), (false, "Square: a column for each zone")],
            )
        {
            [spec.from, spec.to, spec.value] = [0, 1, 2]
                .map(|column| names.get(column).or(names.first()).filter(|_| is_long).map(|name| (*name).to_owned()));
        }
        for (label, column) in
            [("From", &mut spec.from), ("To", &mut spec.to), ("Value", &mut spec.value)].into_iter().filter(|_| is_long)
        {
            choice(ui, label, column, maybe_columns(None, &preview.table));
        }
        if is_long {
            choice(ui, "Varies by", &mut spec.by, maybe_columns(Some("Nothing: one row a pair"), &preview.table));
        }
        spec.by.take_if(|_| !is_long);
        let mut is_transposed = spec.transpose == Some(true);
        if !is_long && choice(ui, "Rows are", &mut is_transposed, [(false, "From (homes)"), (true, "To (workplaces)")])
        {
            spec.transpose = Some(is_transposed);
        }
        spec.transpose.take_if(|_| is_long);
        widgets::row(ui, "Absent pairs", |ui| {
            let mut has_value = spec.missing.is_some();
            ui.checkbox(&mut has_value, "have the value")
                .on_hover_text("For commuting flows, 0. Otherwise an absent pair that a model needs is an error.");
            spec.missing = has_value.then(|| spec.missing.unwrap_or_default());
            spec.missing.as_mut().map(|value| widgets::number(ui, "Value of absent pairs", value, ANY_NUMBER, ""));
        });
    });
    ui.checkbox(&mut spec.sum_repeats, "Add up values for the same pair");
}

fn points(ui: &mut Ui, name: &mut String, spec: &mut PointsSpec, names: &[&str]) {
    form(ui, "points", |ui| {
        widgets::row(ui, "Name", |ui| widgets::text(ui, "Name of the attribute", FIELD_WIDTH, name));
        for (label, column) in
            [("East (x)", &mut spec.x), ("North (y)", &mut spec.y)].into_iter().filter(|(_, column)| column.is_some())
        {
            choice(ui, label, column, maybe_named(None, names));
        }
        let mut has_radius = spec.radius_m.is_some();
        if choice(ui, "Count", &mut has_radius, [(false, "Inside each zone"), (true, "Near its centroid")]) {
            spec.radius_m = has_radius.then_some(1000.0);
        }
        spec.radius_m
            .as_mut()
            .map(|radius_m| widgets::row(ui, "Within", |ui| widgets::number(ui, "Radius", radius_m, 1.0..=1e6, " m")));
    });
}

pub fn projection(ui: &mut Ui, import: &mut Import) {
    let is_needed = import.trial.error().is_some_and(|fault| fault.cause == Cause::NoProjection);
    let (mut targets, unset): (Vec<&mut Option<String>>, _) = match &mut import.draft {
        Some(Draft::Zoning(spec)) => (vec![&mut spec.crs], "As the file says"),
        Some(Draft::Points(_, PointsSpec { crs, x, .. })) => {
            (vec![crs], if x.is_some() { "Longitude and latitude" } else { "As the file says" })
        }
        Some(Draft::Choices(spec, _)) => {
            (spec.places.values_mut().map(|place| &mut place.crs).collect(), "Longitude and latitude")
        }
        _ => return,
    };
    let Some(mut crs) = targets.first().map(|crs| (**crs).clone()) else { return };
    section(ui, if is_needed { "Projection: please choose one" } else { "Projection" });
    let query = &mut import.projection_query;
    form(ui, "projection", |ui| {
        let usual = [
            (None, unset),
            (Some("EPSG:4326"), "Degrees (WGS 84)"),
            (Some("EPSG:3857"), "Web Mercator"),
            (Some(PLAIN_METRES), "Plain metres"),
        ];
        let other = crs
            .clone()
            .filter(|crs| !usual.iter().any(|(known, _)| *known == Some(crs)))
            .map(|crs| (Some(crs.clone()), crs));
        choice(
            ui,
            "Coordinates",
            &mut crs,
            usual.map(|(crs, name)| (crs.map(str::to_owned), name.to_owned())).into_iter().chain(other),
        );
        widgets::row(ui, "Search", |ui| {
            widgets::text(ui, "Search for a projection", FIELD_WIDTH, query)
                .on_hover_text("By name or EPSG code, such as “UTM 30N” or 2263.")
        });
    });
    if query.trim().len() >= 2 {
        let found: Vec<_> = search_projections(query).take(60).collect();
        if found.is_empty() {
            hint(ui, "No projection has all of these words.");
        }
        ScrollArea::vertical().id_salt("projections").max_height(96.0).show(ui, |ui| {
            for (code, name) in found {
                let own = Some(format!("EPSG:{code}"));
                if ui.add(Button::selectable(crs == own, format!("{code}  {name}")).truncate()).clicked() {
                    crs = own;
                }
            }
        });
    }
    if *targets[0] != crs {
        targets.iter_mut().for_each(|target| target.clone_from(&crs));
    }
}
