//! Dialogs of a few lines each.

use egui::{Context, Ui};

use super::{Ending, buttons, modal};
use crate::app::{Action, Basemap, Command, Dialog, Edit, Preferences, Session};
use crate::ui::widgets::{self, form, hint, paragraph, section};

pub fn unsaved(context: &Context, session: Option<&Session>) -> Option<Ending> {
    let going_on = |make: fn(Box<Command>) -> Command| {
        Ending::Taking(Box::new(
            move |dialog| if let Dialog::Unsaved(command) = dialog { Some(make(command)) } else { None },
        ))
    };
    modal(context, "Save your changes?", 420.0, |ui| {
        paragraph(ui, format!("“{}” has changes that are not saved.", session.map(Session::name).unwrap_or_default()));
        buttons(ui, "Cancel", |ui| {
            let save = widgets::primary(ui, true, "Save")
                .clicked()
                .then(|| going_on(|then| Command::Save { overwrite: false, then: Some(then) }));
            ui.button("Discard them").clicked().then(|| going_on(Command::Discard)).or(save)
        })
    })
}

pub fn basemap(context: &Context, basemap: &mut Basemap, preferences: &Preferences) -> Option<Ending> {
    modal(context, "Basemap", 480.0, |ui| {
        let mut choice = (basemap.is_on, basemap.is_on && basemap.is_custom);
        for (option, label) in
            [((false, false), "None"), ((true, false), "OpenStreetMap"), ((true, true), "Tiles from another address")]
        {
            ui.radio_value(&mut choice, option, label);
        }
        (basemap.is_on, basemap.is_custom) = choice;
        if basemap.is_custom {
            form(ui, "basemap", |ui| {
                widgets::row(ui, "Address", |ui| widgets::text(ui, "Address", 370.0, &mut basemap.address));
                widgets::row(ui, "Attribution", |ui| widgets::text(ui, "Attribution", 370.0, &mut basemap.credit));
            });
            hint(ui, "An XYZ address, with {z}, {x} and {y}. Give the attribution that its provider asks for.");
        }
        hint(
            ui,
            "The tile server learns which area you look at, and nothing else. Tiles that you have seen are kept for use offline.",
        );
        buttons(ui, "Cancel", |ui| {
            widgets::primary(ui, true, "Apply")
                .clicked()
                .then(|| Ending::With(Command::Prefer(Preferences { basemap: basemap.clone(), ..preferences.clone() })))
        })
    })
}

pub fn details(context: &Context, session: &Session, commands: &mut Vec<Command>) -> Option<Ending> {
    modal(context, "Title and credits", 480.0, |ui| {
        let [mut title, mut credits] =
            [&session.study.file.title, &session.study.file.credits].map(|text| text.clone().unwrap_or_default());
        let field = |ui: &mut Ui, label: &str, text: &mut String| {
            widgets::row(ui, label, |ui| widgets::text(ui, label, 370.0, text).changed())
        };
        if form(ui, "details", |ui| field(ui, "Title", &mut title) | field(ui, "Credits", &mut credits)) {
            let [title, credits] = [title, credits].map(|text| Some(text).filter(|text| !text.is_empty()));
            commands.push(Command::Edit(
                Edit::new("the title and credits", move |file, _| (file.title, file.credits) = (title, credits))
                    .typed(),
            ));
        }
        buttons(ui, "Close", |_| None)
    })
}

pub fn help(context: &Context) -> Option<Ending> {
    const STEPS: [(&str, &str); 6] = [
        ("1 Zones", "Open a zoning, join tables of attributes, and look over the borders."),
        ("2 Choices", "Load who lives where. A first model is fitted at once."),
        ("3 Nests", "Group the zones that are alike. The fit follows each stroke."),
        ("4 Models", "Build the terms, choose a model, and estimate it or compare them all."),
        ("5 Results", "Read the findings, and map elasticities and correlations."),
        ("6 Scenarios", "Add people, homes or a line, and see where they go and what prices do."),
    ];
    modal(context, "Quick guide", 600.0, |ui| {
        form(ui, "steps", |ui| {
            STEPS.into_iter().for_each(|(step, text)| _ = widgets::row(ui, step, |ui| ui.label(text)))
        });
        section(ui, "On the map");
        paragraph(
            ui,
            "The wheel zooms, and the right button always drags the map. P, C, B and L choose a tool, and Ctrl with 1 to 6 a step. Shift reverses a stroke. Point at any heading in a table to see what it means.",
        );
        section(ui, "Keys");
        egui::Grid::new("keys").spacing([14.0, 2.0]).show(ui, |ui| {
            for pair in Action::WITH_SHORTCUTS.chunks(2) {
                for action in pair {
                    ui.weak(action.shortcut().map(|shortcut| context.format_shortcut(&shortcut)).unwrap_or_default());
                    ui.label(action.label_and_tooltip().0.trim_end_matches('…'));
                }
                ui.end_row();
            }
        });
        hint(
            ui,
            concat!(
                "zonechoice ",
                env!("CARGO_PKG_VERSION"),
                ". MIT or Apache 2.0. The Inter typeface is under the SIL Open Font License."
            ),
        );
        buttons(ui, "Close", |_| None)
    })
}
