//! What the window shows when no study is open.

use egui::{Button, RichText, Ui, vec2};

use super::forms::Forms;
use super::{look, widgets};
use crate::app::{Action, App, Command, Purpose};
use crate::io::files::{file_name, folder_of};

const WIDTH: f32 = 860.0;

pub fn screen(ui: &mut Ui, app: &App, forms: &mut Forms, commands: &mut Vec<Command>) {
    let margin = vec2((ui.available_width() - WIDTH) / 2.0, ((ui.available_height() - 600.0) * 0.3).max(10.0));
    let icon = forms
        .icon
        .get_or_insert_with(|| ui.ctx().load_texture("icon", egui::ColorImage::from(&look::icon()), Default::default()))
        .id();
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.add_space(margin.y);
        ui.horizontal(|ui| {
            ui.add_space(margin.x.max(0.0));
            ui.vertical(|ui| {
                ui.set_width(WIDTH);
                ui.horizontal(|ui| {
                    ui.add(egui::Image::new((icon, vec2(64.0, 64.0))).alt_text("zonechoice"));
                    ui.add_space(8.0);
                    ui.vertical(|ui| {
                        ui.label(RichText::new("zonechoice").font(look::bold(30.0)));
                        ui.label(
                            RichText::new("Find out what draws people to where they live, and what would move them.")
                                .size(15.0)
                                .weak(),
                        );
                    });
                });
                ui.add_space(14.0);
                choices(ui, app, commands);
                ui.add_space(12.0);
                ui.horizontal(|ui| {
                    let pictures = app.showcase.value().into_iter().flat_map(|pictures| pictures.iter());
                    for ((kept, image), name) in forms
                        .pictures
                        .iter_mut()
                        .zip(pictures)
                        .zip(["A chart of the sample's findings", "A map of the sample's findings"])
                    {
                        widgets::picture(ui, kept, image, vec2(WIDTH / 2.0 - 4.0, WIDTH), name);
                    }
                });
            });
        });
    });
}

fn choices(ui: &mut Ui, app: &App, commands: &mut Vec<Command>) {
    for (index, abandoned) in app.abandoned.iter().enumerate() {
        egui::Frame::group(ui.style()).show(ui, |ui| {
            widgets::warning(
                ui,
                format!("“{}” has unsaved work from a window that did not close properly.", abandoned.name),
            );
            ui.horizontal(|ui| {
                commands.extend(widgets::primary(ui, true, "Restore it").clicked().then_some(Command::Restore(index)));
                commands.extend(ui.button("Discard it").clicked().then_some(Command::DiscardAbandoned(index)));
            });
        });
        ui.add_space(10.0);
    }
    for action in [Action::Import(Purpose::Zoning), Action::OpenStudy, Action::Tour, Action::OpenSample] {
        let (label, explanation) = action.label_and_tooltip();
        ui.horizontal(|ui| {
            let text = RichText::new(label).font(look::bold(14.0));
            let button = if action == Action::Import(Purpose::Zoning) {
                Button::new(text.color(egui::Color32::WHITE)).fill(look::ACCENT)
            } else {
                Button::new(text)
            };
            commands.extend(ui.add_sized([220.0, 32.0], button).clicked().then_some(Command::Do(action)));
            ui.add_space(6.0);
            widgets::hint(ui, explanation);
        });
    }
    widgets::hint(ui, "Or drop a zoning or a study on this window.");
    if !app.preferences.recent.is_empty() {
        ui.add_space(14.0);
        widgets::section(ui, "Recent studies");
    }
    for path in &app.preferences.recent {
        ui.horizontal(|ui| {
            commands.extend(ui.link(file_name(path)).clicked().then(|| Command::Open(path.clone())));
            ui.add(egui::Label::new(RichText::new(folder_of(path).display().to_string()).weak().size(12.0)).truncate());
        });
    }
}
