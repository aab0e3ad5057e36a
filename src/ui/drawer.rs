//! The panel under the map: a row of tabs, which opens onto a step's tables and charts.

use egui::{Align, Layout, Panel, Ui};

use super::icons::Icon;
use super::{Cx, steps};

pub struct Tabs {
    pub names: Vec<&'static str>,
    /// The one that is open until the user says otherwise.
    pub usual: Option<&'static str>,
}

impl Cx<'_> {
    /// Of the present step. `None` while the panel is folded.
    pub(super) fn open_tab(&self) -> Option<&'static str> {
        let Tabs { names, usual } = steps::tabs(self.session);
        let chosen = self.forms.tabs.get(&self.session.view.step).copied();
        chosen.filter(|tab| tab.is_none_or(|name| names.contains(&name))).unwrap_or(usual)
    }
}

pub fn show(ui: &mut Ui, cx: &mut Cx) {
    let (names, open, height) = (steps::tabs(cx.session).names, cx.open_tab(), ui.available_height());
    let Some(tab) = open else {
        if !names.is_empty() {
            Panel::bottom("folded").resizable(false).show(ui, |ui| row(ui, cx, &names, None));
        }
        return;
    };
    // A panel remembers its size, so one whose contents have grown gets another id.
    let wanted = steps::tab_height(cx.session, tab).unwrap_or(0.42 * height.min(900.0)).min(0.55 * height).round();
    let panel =
        Panel::bottom(("drawer", wanted as u32)).resizable(true).default_size(wanted).size_range(70.0..=0.8 * height);
    panel.show(ui, |ui| {
        ui.take_available_space();
        row(ui, cx, &names, open);
        steps::tab(ui, cx, tab);
    });
}

fn row(ui: &mut Ui, cx: &mut Cx, names: &[&'static str], open: Option<&'static str>) {
    let mut wanted = open;
    ui.add_space(2.0);
    ui.allocate_ui_with_layout([ui.available_width(), 22.0].into(), Layout::right_to_left(Align::Center), |ui| {
        let (icon, name) =
            if open.is_some() { (Icon::Fold, "Fold the panel away") } else { (Icon::Unfold, "Open the panel") };
        if icon.button(ui, name, name).clicked() {
            wanted = Some(names[0]).filter(|_| open.is_none());
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            for name in names {
                if ui.selectable_label(open == Some(name), *name).accessible_name(format!("{name} tab")).clicked() {
                    wanted = Some(name);
                }
            }
        });
    });
    if wanted != open {
        cx.forms.tabs.insert(cx.session.view.step, wanted);
    }
}
