//! The bar along the bottom: running work, the last news, and warnings.

use std::time::Duration;

use egui::{Align, Label, Layout, ProgressBar, RichText, Ui};

use super::widgets;
use crate::app::{App, Command};
use crate::words::count;

/// Work that is over sooner than this would only make the bar flicker.
const QUIET_START: Duration = Duration::from_millis(if cfg!(test) { 0 } else { 250 });
const NEWS_STAYS: Duration = Duration::from_secs(10);

pub fn bar(ui: &mut Ui, app: &App, commands: &mut Vec<Command>) {
    ui.allocate_ui_with_layout(egui::vec2(ui.available_width(), 24.0), Layout::right_to_left(Align::Center), |ui| {
        if let Some(warnings) =
            app.session.as_ref().map(|session| &session.overview.warnings).filter(|warnings| !warnings.is_empty())
        {
            ui.menu_button(
                RichText::new(count(warnings.len(), "data warning")).color(ui.visuals().warn_fg_color),
                |ui| {
                    ui.set_width(520.0);
                    warnings.iter().for_each(|warning| widgets::warning(ui, warning));
                },
            );
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| work(ui, app, commands));
    });
}

fn work(ui: &mut Ui, app: &App, commands: &mut Vec<Command>) {
    let shown: Vec<_> = app
        .jobs
        .running
        .iter()
        .filter(|job| job.started.elapsed() >= QUIET_START)
        .filter_map(|job| Some((job, job.work.label()?)))
        .take(3)
        .collect();
    for (job, label) in &shown {
        let status = job.progress.status();
        // The button comes first, so that it stays still while the text changes.
        if job.is_cancellable && ui.button("Cancel").accessible_name(format!("Cancel: {label}")).clicked() {
            commands.push(Command::Cancel(job.progress.clone()));
        }
        match status.fraction {
            Some(fraction) => {
                ui.add(ProgressBar::new(fraction).desired_width(110.0).desired_height(9.0)).accessible_name("Progress")
            }
            None => ui.spinner(),
        };
        let parts = [if status.stage.is_empty() { label } else { &status.stage }, &status.detail];
        let text = parts
            .iter()
            .filter(|part| !part.is_empty())
            .take(if shown.len() == 1 { 2 } else { 1 })
            .map(|part| part.as_str())
            .collect::<Vec<_>>()
            .join(" · ");
        ui.add(Label::new(text).truncate());
    }
    if let Some((news, left)) = app
        .news
        .as_ref()
        .filter(|_| shown.is_empty())
        .and_then(|(news, since)| Some((news, NEWS_STAYS.checked_sub(since.elapsed())?)))
    {
        ui.add(Label::new(RichText::new(news).color(super::look::success(ui))).truncate());
        ui.ctx().request_repaint_after(left);
    }
}
