//! Step 1: the zoning, its attributes and its borders.

use egui::Ui;

use super::{file_row, next_step};
use crate::app::{Action, Command, Draft, Purpose};
use crate::index::ZoneIndex;
use crate::study::{DEFAULT_SNAP_M, Id, Link, Show, Step};
use crate::ui::widgets::{self, FIELD_WIDTH, choice, form, hint, section};
use crate::ui::{Cx, columns};
use crate::words::{brief, count, grouped};
use crate::zoning::Border;

const MOST_LISTED: usize = 200;

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    let study = &cx.session.study;
    let (spec, data) = (&study.file.zones, &study.data);
    ui.horizontal(|ui| {
        widgets::paragraph(ui, count(data.zones.len(), "zone"))
            .on_hover_text(format!("{}\nIds from {}\n{}", spec.file, spec.id, data.zones.projection.name));
        if ui
            .small_button("Ids, names, projection…")
            .on_hover_text("Change how the zoning is read, or dissolve it by an attribute.")
            .clicked()
        {
            cx.send(Command::Revise(Box::new(Draft::Zoning(spec.clone()))));
        }
    });
    section(ui, "Map");
    form(ui, "zones map", |ui| map_choice(ui, cx));
    if cx.session.view.map.show == Show::Distances {
        hint(ui, "Click a zone for its distance to every other, and again to return.");
    }
    attributes(ui, cx);

    borders(ui, cx);
    if study.file.choices.is_some() {
        return next_step(ui, cx, "Next: the choices", Step::Choices);
    }
    ui.add_space(8.0);
    if widgets::primary(ui, true, "Next: load the choices…").clicked() {
        cx.commands.extend([Command::GoTo(Step::Choices), Command::Do(Action::Import(Purpose::Choices))]);
    }
}

fn map_choice(ui: &mut Ui, cx: &mut Cx) {
    let study = &cx.session.study;
    cx.with_map(|_, map| {
        let layers = [
            (Show::Zones, "Zones"),
            (Show::Attribute, "An attribute"),
            (Show::Borders, "Shared borders"),
            (Show::Distances, "Centroid distances"),
            (Show::Flaws, "Islands, gaps, overlaps"),
        ];
        let names: Vec<&str> = study.data.attributes.names().collect();
        if choice(ui, "Show", &mut map.show, layers) {
            let any = || names.last().map(|name| (*name).to_owned());
            map.attribute = (map.show == Show::Attribute).then(|| map.attribute.take().or_else(any)).flatten();
        }
        if widgets::row(ui, "Colour by", |ui| {
            columns::attribute(ui, study, ("Colour by", FIELD_WIDTH), &mut map.attribute, Some("Nothing"), &names)
        }) {
            map.show = Show::Attribute;
        }
    });
}

fn attributes(ui: &mut Ui, cx: &mut Cx) {
    let spec = &cx.session.study.file.zones;
    section(ui, "Attributes");
    for (index, table) in spec.tables.iter().enumerate() {
        if file_row(ui, cx, None, &table.file, || Draft::ZoneTable(table.clone())) {
            cx.edit("removing a table", move |file, _| _ = file.zones.tables.remove(index));
        }
    }
    for (name, points) in &spec.points {
        if file_row(ui, cx, Some(name), &points.file, || Draft::Points(name.clone(), points.clone())) {
            let name = name.clone();
            cx.edit("removing points", move |file, _| _ = file.zones.points.shift_remove(&name));
        }
    }
    for (index, crosswalk) in spec.crosswalks.iter().enumerate() {
        if file_row(ui, cx, Some("Crosswalk"), &crosswalk.file, || Draft::Crosswalk(crosswalk.clone())) {
            cx.edit("removing a crosswalk", move |file, _| _ = file.zones.crosswalks.remove(index));
        }
    }
    ui.horizontal(|ui| [Purpose::ZoneTable, Purpose::Points].map(|purpose| cx.button(ui, Action::Import(purpose))));
}

fn borders(ui: &mut Ui, cx: &mut Cx) {
    let study = &cx.session.study;
    let (data, snap_m) = (&study.data, study.file.zones.snap_m.unwrap_or(DEFAULT_SNAP_M));
    section(ui, "Borders");
    let total_km = data.borders.iter().map(|border| border.length_m).sum::<f64>() / 1000.0;
    widgets::paragraph(
        ui,
        format!("{}, {} km in all.", count(data.borders.iter().count(), "shared border"), grouped(total_km, 1)),
    );
    let mut wanted = None;
    ui.horizontal(|ui| {
        ui.label("Snap tolerance").on_hover_text("Gaps between zones up to this wide count as border.");
        let mut typed = cx.forms.snap_m.unwrap_or(snap_m);
        if widgets::number(ui, "Snap tolerance", &mut typed, 0.0..=10_000.0, " m") {
            cx.forms.snap_m = Some(typed);
        }
        wanted = (typed != snap_m && ui.button("Apply").clicked()).then_some(typed);
    });
    if let Some(wider) = data.survey.suggested_snap_m {
        widgets::warning(ui, "Narrow gaps hide much of the border, as they do in zonings drawn by hand.");
        wanted = wanted.or(ui.button(format!("Use a tolerance of {} m", brief(wider, 3))).clicked().then_some(wider));
    }
    if let Some(snap_m) = wanted {
        cx.forms.snap_m = None;
        cx.edit("the snap tolerance", move |file, _| file.zones.snap_m = Some(snap_m));
    }
    let repaired = data.zones.zones.iter().filter(|zone| !zone.repairs.is_empty()).count();
    if data.survey.flaws.len() + repaired > 0
        && ui
            .link(format!(
                "Show {} and {}",
                count(data.survey.flaws.len(), "border flaw"),
                count(repaired, "repaired zone")
            ))
            .clicked()
    {
        cx.with_map(|_, map| map.show = Show::Flaws);
    }

    let islands: Vec<ZoneIndex> = data.borders.islands().collect();
    if islands.is_empty() {
        hint(ui, "No islands: every zone has a neighbour.");
    } else {
        widgets::folded(ui, &count(islands.len(), "island"), islands.len() <= 30, |ui| {
            let names = |ui: &mut Ui| {
                islands.iter().take(300).filter(|zone| ui.link(study.zone_name(**zone)).clicked()).last().copied()
            };
            cx.commands.extend(ui.horizontal_wrapped(names).inner.map(|zone| Command::Select([zone].into())));
        });
    }
    links(ui, cx);
}

/// Offers to link the zones that face each other across narrow water.
fn crossings(ui: &mut Ui, cx: &mut Cx) {
    let study = &cx.session.study;
    let Some(found) = cx.session.crossings.value() else { return };
    let link = |border: &Border| Link {
        a: Id(study.zone_id(border.a).to_owned()),
        b: Id(study.zone_id(border.b).to_owned()),
        border_m: border.length_m,
    };
    // A border that the user removed is not offered again.
    let is_new = |new: &Link| {
        !study.file.zones.links.iter().any(|old| [&old.a, &old.b].iter().all(|end| [&new.a, &new.b].contains(end)))
    };
    let offered: Vec<(&Border, Link)> =
        found.links.iter().map(|border| (border, link(border))).filter(|(_, link)| is_new(link)).collect();
    if offered.is_empty() {
        return;
    }
    let pairs = count(offered.len(), "pair");
    widgets::paragraph(
        ui,
        format!(
            "Water or another gap of under {} m parts {pairs} of zones. Link them if people cross it.",
            grouped(found.widest_m, 0)
        ),
    );
    let mut added = Vec::new();
    if ui.button(format!("Link {}{pairs}", if offered.len() > 1 { "all " } else { "" })).clicked() {
        added.extend(offered.iter().map(|(_, link)| link.clone()));
    }
    widgets::folded(ui, "Choose among them", false, |ui| {
        for (border, link) in offered.iter().take(MOST_LISTED) {
            let text = format!("{} – {}", study.zone_name(border.a), study.zone_name(border.b));
            ui.horizontal(|ui| {
                added.extend(
                    ui.small_button("Link").accessible_name(format!("Link {text}")).clicked().then(|| link.clone()),
                );
                let shown = ui
                    .add(egui::Button::new(text).frame_when_inactive(false).truncate())
                    .on_hover_text("Click to select the two on the map.");
                cx.commands.extend(shown.clicked().then(|| Command::Select([border.a, border.b].into())));
            });
        }
    });
    if !added.is_empty() {
        cx.with_map(|_, map| map.show = Show::Flaws);
        cx.edit("linking across water", move |file, _| file.zones.links.extend(added));
    }
}

fn listed_links(ui: &mut Ui, cx: &mut Cx) {
    let study = &cx.session.study;
    let name = |id: &Id| study.data.zone(id).map_or("?", |zone| study.zone_name(zone));
    for (index, link) in study.file.zones.links.iter().enumerate() {
        ui.horizontal(|ui| {
            let text = format!(
                "{} – {}: {}",
                name(&link.a),
                name(&link.b),
                if link.border_m > 0.0 { format!("{} m", brief(link.border_m, 4)) } else { "removed".to_owned() }
            );
            if widgets::remove_button(ui, &format!("Forget {text}")) {
                cx.edit("forgetting a link", move |file, _| _ = file.zones.links.remove(index));
            }
            ui.add(egui::Label::new(text).truncate());
        });
    }
}

fn links(ui: &mut Ui, cx: &mut Cx) {
    let study = &cx.session.study;
    section(ui, "Bridges and ferries");
    crossings(ui, cx);
    match study.file.zones.links.len() {
        ..=5 => listed_links(ui, cx),
        many => widgets::folded(ui, &count(many, "link"), false, |ui| listed_links(ui, cx)),
    }
    let [a, b] = Vec::from_iter(cx.session.selection.iter().copied().take(3))[..] else {
        return hint(ui, "To link two zones, or to part them, click one and Shift-click the other.");
    };
    let mut border_m = None;
    ui.horizontal(|ui| {
        if study.data.borders.length_m(a, b) > 0.0 {
            border_m = ui.button("Remove their border").clicked().then_some(0.0);
        } else {
            border_m = ui.button("Link them").clicked().then_some(cx.forms.link_m);
            ui.label("as a border of");
            widgets::number(ui, "Length of the link", &mut cx.forms.link_m, 0.1..=1e7, " m");
        }
    });
    if let Some(border_m) = border_m {
        let link = Link { a: Id(study.zone_id(a).to_owned()), b: Id(study.zone_id(b).to_owned()), border_m };
        cx.with_map(|_, map| map.show = Show::Flaws);
        cx.edit("a link", move |file, _| {
            file.zones.links.retain(|old| (&old.a, &old.b) != (&link.a, &link.b));
            file.zones.links.push(link);
        });
    }
}
