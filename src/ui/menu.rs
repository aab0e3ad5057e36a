//! The menu bar.

use egui::{Button, Ui};

use crate::app::{Action, App, Command, Preferences, Purpose, ThemeChoice};

fn item(ui: &mut Ui, app: &App, commands: &mut Vec<Command>, action: Action) {
    let (label, tooltip) = action.label_and_tooltip();
    let step = app
        .session
        .as_ref()
        .filter(|_| matches!(action, Action::Undo | Action::Redo))
        .and_then(|session| session.history.next(action == Action::Redo));
    let shortcut = action.shortcut().map(|shortcut| ui.ctx().format_shortcut(&shortcut)).unwrap_or_default();
    let button = Button::new(step.map_or(label.to_owned(), |step| format!("{label} {step}"))).shortcut_text(shortcut);
    if ui.add_enabled(app.is_possible(action), button).on_hover_text(tooltip).accessible_name(label).clicked() {
        commands.push(Command::Do(action));
    }
}

fn groups(ui: &mut Ui, app: &App, commands: &mut Vec<Command>, groups: &[&[Action]]) {
    for (index, group) in groups.iter().enumerate() {
        if index > 0 {
            ui.separator();
        }
        group.iter().for_each(|action| item(ui, app, commands, *action));
    }
}

pub fn bar(ui: &mut Ui, app: &App, commands: &mut Vec<Command>) {
    use Action::*;
    egui::MenuBar::new().ui(ui, |ui| {
        ui.menu_button("File", |ui| {
            groups(ui, app, commands, &[&[Import(Purpose::Zoning), OpenStudy, OpenSample]]);
            ui.add_enabled_ui(!app.preferences.recent.is_empty(), |ui| {
                ui.menu_button("Recent studies", |ui| {
                    commands.extend(
                        app.preferences
                            .recent
                            .iter()
                            .filter(|path| ui.button(path.display().to_string()).clicked())
                            .cloned()
                            .map(Command::Open),
                    );
                });
            });
            groups(
                ui,
                app,
                commands,
                &[
                    &[],
                    &[Import(Purpose::Crosswalk), AddOverlay],
                    &[Save, SaveAs, Reload],
                    &[ExportMap, ExportReport, ExportBorders],
                    &[Close, Quit],
                ],
            );
        });
        ui.menu_button("Edit", |ui| {
            groups(ui, app, commands, &[&[Undo, Redo], &[CopyMap, ClearSelection, Details], &[Estimate]])
        });
        ui.menu_button("View", |ui| {
            groups(ui, app, commands, &[&[ZoomToAll, Basemap], &[]]);
            for (theme, label) in [
                (ThemeChoice::Light, "Light theme"),
                (ThemeChoice::Dark, "Dark theme"),
                (ThemeChoice::System, "The system's theme"),
            ] {
                if ui.radio(app.preferences.theme == theme, label).clicked() {
                    commands.push(Command::Prefer(Preferences { theme, ..app.preferences.clone() }));
                }
            }
            ui.separator();
            egui::gui_zoom::zoom_menu_buttons(ui);
        });
        ui.menu_button("Help", |ui| groups(ui, app, commands, &[&[Help, Tour]]));
    });
}
