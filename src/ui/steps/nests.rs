//! Step 3: drawing nests, and seeing at once what they are worth.

use egui::{Button, RichText, ScrollArea, Ui};

use super::chance::{AGAINST_CHANCE, against_chance, ask_against_chance};
use super::choices::remedy;
use super::next_step;
use crate::app::{Command, Edit, FIRST_DESIGN, Overlay, Paint, Task, Work};
use crate::index::{NestIndex, ZoneIndex};
use crate::map::nest_colours;
use crate::map::palette::Rgb;
use crate::model::{ParameterId, Role};
use crate::report::{tables, trust};
use crate::study::{Design, Id, Named, Step, edits};
use crate::ui::widgets::{self, FIELD_WIDTH, choice, form, hint, maybe_named, section};
use crate::ui::{Cx, look, table};
use crate::words::{grouped, unused_name};
use crate::workflow::LiveFit;

pub const TABS: [&str; 2] = ["Compare designs", AGAINST_CHANCE];

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    let design = session.view.map.design.clone().unwrap_or_else(|| FIRST_DESIGN.to_owned());
    designs(ui, cx, &design);
    section(ui, "Nests");
    match &session.overview.design {
        Some(Ok(drawn)) => list(ui, cx, &design, drawn),
        Some(Err(fault)) => {
            widgets::fault(ui, fault);
            if ui.button("Leave out the zones at fault").clicked() {
                let (design, data) = (design.clone(), session.study.data.clone());
                cx.edit("mending the design", move |file, _| file.mend_design(&design, &data.zones.ids));
            }
        }
        None => hint(
            ui,
            "A nest is a set of zones that people see as alike. It may have several parts. Zones in no nest are the root.",
        ),
    }
    ui.horizontal(|ui| {
        if ui.button("New nest").clicked() {
            let (design, name) = (design.clone(), session.unused_nest_name());
            cx.with_controls(|_, controls| {
                (controls.nest, controls.paint) = (Some(name.clone()), controls.paint.adding())
            });
            cx.edit("adding a nest", move |file, _| _ = file.nests.entry(design).or_default().insert(name, Vec::new()));
        }
        from_attribute(ui, cx);
    });
    cx.with_controls(|cx, controls| {
        controls.compares_designs = cx.open_tab() == Some(TABS[0]);
        let paints = [
            (Paint::Nest, format!("Add to nest {}", session.painted_nest())),
            (Paint::Overlap, format!("Add to {}, overlapping", session.painted_nest())),
            (Paint::Root, "Erase from nests".to_owned()),
            (Paint::Lock, "Lock against the search".to_owned()),
        ];
        form(ui, "paint", |ui| choice(ui, "Strokes", &mut controls.paint, paints));
    });
    live_fit(ui, cx);
    ask_against_chance(ui, cx);
    suggest(ui, cx, &design);
    next_step(ui, cx, "Next: the model", Step::Models);
}

fn designs(ui: &mut Ui, cx: &mut Cx, design: &str) {
    let nests = &cx.session.study.file.nests;
    if nests.is_empty() {
        return;
    }
    form(ui, "design", |ui| {
        cx.with_map(|_, map| _ = choice(ui, "Design", &mut map.design, maybe_named(None, nests.keys())));
        if let Some(new) =
            widgets::row(ui, "Name", |ui| widgets::settled_text(ui, "Name of the design", FIELD_WIDTH, design))
                .filter(|new| !nests.contains_key(new))
        {
            let old = design.to_owned();
            cx.edit("renaming a design", move |file, view| {
                file.rename_design(&old, &new);
                view.map.design = Some(new);
            });
        }
    });
    ui.horizontal(|ui| {
        for (label, original) in [("New design", ""), ("Duplicate", design)] {
            if ui.button(label).clicked() {
                let (original, name) = (
                    original.to_owned(),
                    unused_name(if original.is_empty() { FIRST_DESIGN } else { original }, |name| {
                        nests.contains_key(name)
                    }),
                );
                cx.edit("adding a design", move |file, view| {
                    file.copy_design(&original, &name);
                    view.map.design = Some(name);
                });
            }
        }
        if ui.button("Delete").accessible_name("Delete the design").clicked() {
            let design = design.to_owned();
            cx.edit("deleting a design", move |file, _| file.remove_design(&design));
        }
    });
}

fn list(ui: &mut Ui, cx: &mut Cx, design: &str, drawn: &Design) {
    let session = cx.session;
    let (colours, painted, live) = (
        nest_colours(&session.study, design, &drawn.names),
        session.painted_nest(),
        session.workbench.live.latest_value(),
    );
    for (index, name) in drawn.names.iter().enumerate() {
        let owned = || (design.to_owned(), name.clone());
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            if ui
                .radio(*name == painted, "")
                .on_hover_text("Draw this nest.")
                .accessible_name(format!("Draw nest {name}"))
                .clicked()
            {
                cx.with_controls(|_, controls| {
                    (controls.nest, controls.paint) = (Some(name.clone()), controls.paint.adding())
                });
            }
            let mut colour = colours[index].0;
            ui.spacing_mut().interact_size.x = 22.0;
            if ui.color_edit_button_srgb(&mut colour).accessible_name(format!("Colour of nest {name}")).changed() {
                let (design, name) = owned();
                let recolour = Edit::new("a nest's colour", move |file, _| {
                    _ = file.designs.entry(design).or_default().colours.insert(name, Rgb(colour).to_string())
                });
                cx.send(Command::Edit(recolour.typed()));
            }
            if let Some(new) = widgets::settled_text(ui, &format!("Name of nest {name}"), 104.0, name) {
                let (design, old) = owned();
                cx.with_controls(|_, controls| {
                    controls.nest = Some(if *name == painted { new.clone() } else { painted.clone() })
                });
                cx.edit("renaming a nest", move |file, _| file.rename_nest(&design, &old, &new));
            }
            let more = ui.menu_button("…", |ui| {
                let merges = drawn
                    .names
                    .iter()
                    .filter(|other| *other != name)
                    .map(|other| (format!("Merge into {other}"), Some(other.clone())));
                for (label, into) in merges.chain([("Delete the nest".to_owned(), None)]) {
                    if ui.add(Button::new(label)).clicked() {
                        let (design, name) = owned();
                        cx.edit(if into.is_some() { "merging nests" } else { "deleting a nest" }, move |file, _| {
                            file.remove_nest(&design, &name, into.as_deref())
                        });
                    }
                }
            });
            more.response.on_hover_text("Merge or delete.").accessible_name(format!("More for nest {name}"));
            ui.label(
                RichText::new(crate::words::count(drawn.members(NestIndex(index)).count(), "zone")).weak().size(11.5),
            );
            live.into_iter().for_each(|live| mu(ui, live, name));
        });
    }
}

fn mu(ui: &mut Ui, live: &LiveFit, nest: &str) {
    let structure = &live.problem.model.structure;
    let Some(index) = structure.nesting().and_then(|nesting| nesting.names.iter().position(|name| name == nest)) else {
        return live
            .point
            .values
            .get(&ParameterId::new(Role::Mu, nest))
            .into_iter()
            .for_each(|value| _ = ui.label(format!("μ {value:.2}")));
    };
    let value = structure.nesting().and_then(|nesting| live.point.values.get(&nesting.mu_id(NestIndex(index))));
    match structure.why_idle(NestIndex(index)) {
        Some(why) => ui.label(RichText::new("μ –").weak()).on_hover_text(format!("This nest has no μ, as {why}.")),
        None => ui.label(format!("μ {:.2}", value.unwrap_or(&1.0))).on_hover_text(
            "From 1, where the nest makes no difference, down to 0, where its zones are perfect substitutes.",
        ),
    };
}

fn from_attribute(ui: &mut Ui, cx: &mut Cx) {
    let (study, categories) = (&cx.session.study, &cx.session.term_inputs.zone_categories);
    let offer = |ui: &mut Ui| {
        if categories.is_empty() {
            hint(ui, "No attribute has few enough different values.");
        }
        for (attribute, values) in categories
            .iter()
            .filter(|(attribute, values)| {
                let title =
                    study.data.attributes.column(attribute).map_or((*attribute).clone(), |column| column.title());
                let button = ui.button(format!("{title} ({})", values.len()));
                if button.hovered() {
                    crate::ui::columns::point_at(ui.ctx(), attribute);
                }
                button.clicked()
            })
            .collect::<Vec<_>>()
        {
            let Ok(column) = study.data.attributes.column(attribute) else { continue };
            let members = |value: &String| {
                column
                    .cells()
                    .enumerate()
                    .filter(|(_, cell)| cell == value)
                    .map(|(zone, _)| Id(study.zone_id(ZoneIndex(zone)).to_owned()))
                    .collect()
            };
            let (name, nests): (_, Named<Vec<Id>>) =
                (attribute.clone(), values.iter().map(|value| (value.clone(), members(value))).collect());
            cx.edit("making nests from an attribute", move |file, view| {
                view.map.design = Some(edits::add(&mut file.nests, &name, nests))
            });
        }
    };
    ui.menu_button("From an attribute", |ui| ScrollArea::vertical().max_height(400.0).show(ui, offer))
        .response
        .on_hover_text("A new design, with a nest for each value.");
}

fn live_fit(ui: &mut Ui, cx: &mut Cx) {
    let (session, bench) = (cx.session, &cx.session.workbench);
    section(ui, "Fit");
    let Some(judge) = session.judging_model() else {
        return hint(ui, "Once a model has terms (step 4), it is refitted here after each stroke.");
    };
    let mut is_on = !bench.controls.is_live_fit_off;
    if ui.checkbox(&mut is_on, format!("Refit {} after each stroke", judge.label())).changed() {
        cx.with_controls(|_, controls| controls.is_live_fit_off = !is_on);
    }
    if let Some(fault) = bench.live.error() {
        return remedy(ui, cx, fault);
    }
    let Some(live) = bench.live.latest_value() else { return };
    let signed = |value: f64| format!("{}{}", if value >= 0.005 { "+" } else { "" }, grouped(value, 2));
    ui.add_enabled_ui(!bench.live.is_pending(), |ui| {
        form(ui, "live fit", |ui| {
            widgets::row(ui, "Log-likelihood", |ui| {
                ui.label(grouped(live.point.log_likelihood, 2)).on_hover_text("Nearer to zero is better.")
            });
            let gain =
                RichText::new(signed(live.point.log_likelihood - live.mnl.log_likelihood)).font(look::bold(13.0));
            widgets::row(ui, "Over no nests", |ui| {
                ui.label(gain).on_hover_text("The gain over the MNL. Compare all, in step 4, tests it.")
            });
            if let Some(change) = live.change {
                let ink = if change > -0.005 { look::success(ui) } else { ui.visuals().error_fg_color };
                widgets::row(ui, "Last change", |ui| ui.label(RichText::new(signed(change)).color(ink)));
            }
        });
    });
    if !judge.constants {
        hint(ui, "This model does not allow for the zones' unseen qualities, so nests also gain by fitting those.");
    }

    let (Some(design), Some((name, model))) =
        (&session.view.map.design, session.model().filter(|(_, model)| model.kind.has_choosers()))
    else {
        return;
    };
    if model.nests.as_ref() != Some(design)
        && ui
            .button("Fit a model with these nests")
            .on_hover_text(format!("A copy of {name}, on this design."))
            .clicked()
    {
        let tastes = model.clone();
        let spec = crate::study::ModelSpec {
            random: tastes.random,
            correlated: tastes.correlated,
            classes: tastes.classes,
            by_class: tastes.by_class,
            membership: tastes.membership,
            ..judge
        };
        let name =
            if session.study.file.nests.len() > 1 { format!("{} on {design}", spec.title()) } else { spec.title() };
        cx.edit("adding a model", move |file, view| view.map.model = Some(file.adopt_model(&name, spec)));
        cx.commands.extend([Command::GoTo(Step::Models), Command::Run(Task::Estimate)]);
    }
}

fn suggest(ui: &mut Ui, cx: &mut Cx, design: &str) {
    let session = cx.session;
    section(ui, "Suggest nests");
    let wish = &mut cx.forms.wish;
    ui.horizontal(|ui| {
        ui.label("At most");
        widgets::number(ui, "Most nests", &mut wish.most_nests, 1..=crate::analysis::nests::search::MOST_NESTS, "");
        ui.checkbox(&mut wish.from_drawing, "from this drawing")
            .on_hover_text("Otherwise the search starts from nothing. Locked zones stay either way.");
    });
    let button = ui
        .add_enabled(session.judging_model().is_some() && !cx.jobs.is_running(&Work::Searching), Button::new("Search"));
    if button
        .on_hover_text("Looks for the contiguous nests that fit best, as a new design.")
        .on_disabled_hover_text("Needs a model with terms.")
        .clicked()
    {
        cx.send(Command::Run(Task::SuggestNests(cx.forms.wish.clone())));
    }
    if session.study.file.designs.get(design).is_some_and(|notes| notes.searched) {
        widgets::warning(ui, "These nests were searched for, so their fit and the usual tests are optimistic.");
    }
    let score =
        session.findings.held_out.as_ref().and_then(|finding| finding.about(&session.study, &session.judging_model()?));
    score.into_iter().for_each(|score| _ = widgets::paragraph(ui, RichText::new(trust::held_out(score)).size(12.5)));
}

pub fn map_choice(ui: &mut Ui, cx: &mut Cx) {
    let overlays =
        [(Overlay::None, "The nests"), (Overlay::Hints, "Hints: where to join"), (Overlay::Residuals, "Residuals")];
    if cx.session.workbench.live.latest_value().is_some() {
        cx.with_controls(|_, controls| _ = choice(ui, "Show", &mut controls.overlay, overlays));
    }
}

pub fn tab(ui: &mut Ui, cx: &mut Cx, tab: &str) {
    let session = cx.session;
    if tab == AGAINST_CHANCE {
        return against_chance(ui, cx);
    }
    cx.with_controls(|cx, controls| {
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            let others =
                session.study.file.nests.keys().filter(|other| Some(*other) != session.view.map.design.as_ref());
            form(ui, "beside", |ui| {
                choice(ui, "Show beside", &mut controls.beside, maybe_named(Some("No other design"), others))
            });
            let Some(fits) = session.workbench.designs.latest_value() else {
                return hint(
                    ui,
                    if session.judging_model().is_some() && !controls.is_live_fit_off {
                        "Estimating each design…"
                    } else {
                        "Designs are compared once a model has terms, and refitting is on."
                    },
                );
            };
            let marked = session.view.map.design.as_ref().and_then(|design| fits.get_index_of(design));
            if let Some((design, _)) =
                table::short(ui, cx, &tables::designs(fits, &session.study), marked).and_then(|row| fits.get_index(row))
            {
                cx.with_map(|_, map| map.design = Some(design.clone()));
            }
        });
    });
}
