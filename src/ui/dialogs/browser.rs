//! A file dialog for systems that have none.

use egui::text::{CCursor, CCursorRange};
use egui::text_edit::TextEditState;
use egui::{Button, Context, Key, ScrollArea};

use super::{Ending, buttons, modal};
use crate::app::{Browser, Command, Dialog};
use crate::ui::widgets;

pub fn show(context: &Context, browser: &mut Browser) -> Option<Ending> {
    modal(context, &browser.file_use.title(), 600.0, |ui| {
        let (mut entered, mut is_confirmed) = (None, false);
        ui.horizontal(|ui| {
            entered = browser.folder.parent().filter(|_| ui.button("↑ Up").clicked()).map(ToOwned::to_owned);
            ui.add(egui::Label::new(browser.folder.display().to_string()).truncate());
        });
        egui::Frame::canvas(ui.style()).show(ui, |ui| {
            ScrollArea::vertical()
                .id_salt(&browser.folder)
                .max_height(280.0)
                .min_scrolled_height(280.0)
                .auto_shrink(false)
                .show_rows(ui, 22.0, browser.entries.len(), |ui, rows| {
                    for (is_folder, name) in &browser.entries[rows] {
                        let response = ui.add(Button::selectable(
                            *name == browser.name,
                            format!("{name}{}", if *is_folder { "/" } else { "" }),
                        ));
                        if response.clicked() && *is_folder {
                            entered = Some(browser.folder.join(name));
                        } else if response.clicked() {
                            browser.name.clone_from(name);
                            is_confirmed = response.double_clicked() && browser.file_use.proposed_name().is_none();
                        }
                    }
                });
        });
        ui.horizontal(|ui| {
            ui.label("Name or path");
            let field = widgets::text(ui, "Name or path", ui.available_width(), &mut browser.name);
            is_confirmed |= field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            if !field.lost_focus() && ui.memory(|memory| memory.focused().is_none()) {
                field.request_focus();
                // So that typing replaces the proposed name.
                let mut state = TextEditState::load(context, field.id).unwrap_or_default();
                state.cursor.set_char_range(Some(CCursorRange::two(
                    CCursor::new(0),
                    CCursor::new(browser.name.chars().count()),
                )));
                state.store(context, field.id);
            }
        });
        let typed = browser.folder.join(browser.name.trim().trim_matches('"'));
        let (writes, path) = (browser.file_use.proposed_name().is_some(), browser.file_use.completed(typed.clone()));
        let (is_possible, replaces) = (!typed.is_dir() && (writes || path.is_file()), writes && path.exists());
        if is_confirmed && typed.is_dir() {
            (entered, browser.name) = (Some(typed), browser.file_use.proposed_name().unwrap_or_default());
        }
        if replaces && is_possible {
            widgets::warning(ui, format!("{} exists already.", crate::io::files::file_name(&path)));
        }
        entered.into_iter().for_each(|folder| browser.enter(&folder));
        buttons(ui, "Cancel", |ui| {
            let is_clicked = widgets::primary(
                ui,
                is_possible,
                if replaces {
                    "Replace it"
                } else if writes {
                    "Save"
                } else {
                    "Open"
                },
            )
            .clicked();
            let picked = move |dialog| {
                if let Dialog::Browser(browser) = dialog { Some(Command::Picked(browser.file_use, path)) } else { None }
            };
            (is_clicked || (is_confirmed && is_possible && !replaces)).then(|| Ending::Taking(Box::new(picked)))
        })
    })
}
