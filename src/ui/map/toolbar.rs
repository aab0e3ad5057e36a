//! The tools over the map.

use egui::{Align, Button, Key, Layout, Ui};

use crate::app::{Action, Command, Tool};
use crate::ui::icons::Icon;
use crate::ui::{Cx, widgets};

/// Below this, the tools show only their icons.
const ROOMY: f32 = 560.0;
const TOOLS: [(Tool, Icon, &str, Key, &str); 4] = [
    (
        Tool::Pan,
        Icon::Pan,
        "Pan",
        Key::P,
        "Drag to move the map, and click to pick a zone. The wheel zooms with every tool.",
    ),
    (Tool::Click, Icon::Click, "Click", Key::C, "Click zones one by one. A right click takes one out."),
    (
        Tool::Brush,
        Icon::Brush,
        "Brush",
        Key::B,
        "Drag over zones. Hold Shift to take them out, and drag with the right button to move the map.",
    ),
    (
        Tool::Lasso,
        Icon::Lasso,
        "Lasso",
        Key::L,
        "Drag a loop round zones. Hold Shift to take them out, and drag with the right button to move the map.",
    ),
];

pub fn show(ui: &mut Ui, cx: &mut Cx) {
    let is_roomy = ui.available_width() >= ROOMY;
    let button = |ui: &Ui, icon: Icon, label: &'static str| {
        if is_roomy { Button::new((icon.image(ui), label)) } else { Button::new(icon.image(ui)) }
    };
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        let is_free = !ui.ctx().egui_wants_keyboard_input() && ui.memory(|memory| memory.top_modal_layer().is_none());
        cx.with_controls(|_, controls| {
            for (tool, icon, label, key, tooltip) in TOOLS {
                let is_active = controls.tool == tool;
                let response = ui.add(button(ui, icon, label).selected(is_active).frame_when_inactive(is_active));
                let is_clicked =
                    response.on_hover_text(format!("{tooltip} ({})", key.name())).accessible_name(label).clicked();
                if is_clicked || (is_free && ui.input(|input| input.key_pressed(key) && input.modifiers.is_none())) {
                    controls.tool = tool;
                }
            }
        });
        let selected = cx.session.selection.len();
        if selected > 0
            && ui
                .small_button(format!("{selected} selected ×"))
                .on_hover_text("Clears the selection.")
                .accessible_name("Clear the selection")
                .clicked()
        {
            cx.send(Command::Do(Action::ClearSelection));
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            for (action, icon, label) in [
                (Action::ExportMap, Icon::Export, "Export…"),
                (Action::CopyMap, Icon::Copy, "Copy"),
                (Action::ZoomToAll, Icon::Fit, "Fit"),
            ] {
                let (name, tooltip) = action.label_and_tooltip();
                let tooltip = widgets::with_shortcut(ui, tooltip, action.shortcut());
                let response = ui
                    .add(button(ui, icon, label).frame_when_inactive(false))
                    .on_hover_text(tooltip)
                    .accessible_name(name);
                cx.commands.extend(response.clicked().then_some(Command::Do(action)));
            }
        });
    });
}
