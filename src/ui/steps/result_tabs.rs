//! Under the map in step 5: the estimates, and the tests of them.

use egui::{Button, RichText, ScrollArea, Ui};

use super::choices::remedy;
use super::{models, results};
use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::trade_off;
use crate::analysis::specification::validation::{DEFAULT_FOLDS, MOST_FOLDS};
use crate::app::{Command, FileUse, Task, Tool};
use crate::index::ZoneIndex;
use crate::map::{PICTURE_FORMATS, Scatter};
use crate::model::Role;
use crate::report::{findings, scatters, tables, trust};
use crate::study::{ModelSpec, Outcome, Show};
use crate::ui::widgets::{self, choice, form, hint, maybe_named, paragraph};
use crate::ui::{Cx, look, plots, table};

pub fn tables(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    let Some((name, spec)) = session.model() else { return };
    let names: &[_] = match spec.kind.is_flow() {
        true => &["Estimates", "Compare", "Leave zones out", "Two periods", "On the map"],
        false => &["Estimates", "Compare", "Validation", "Trade-offs", "Groups", "On the map"],
    };
    let tab = widgets::tabs(ui, &mut cx.forms.tabs, "results", names);
    match (tab, session.outcome()) {
        ("On the map", _) => table::of_map(ui, cx),
        ("Two periods", _) => two_periods(ui, cx, name),
        ("Compare", _) => scrolled(ui, tab, |ui| compare(ui, cx, name, spec)),
        ("Groups", _) => scrolled(ui, tab, |ui| groups(ui, cx)),
        ("Leave zones out", _) => scrolled(ui, tab, |ui| hausman(ui, cx)),
        (_, None) => hint(ui, format!("Estimate {name} to see its results here.")),
        (_, Some(outcome)) => {
            let is_current = session.overview.current.contains_key(name);
            if !is_current {
                widgets::warning(ui, outcome.why_stale(name));
            } else if !outcome.fit.converged {
                widgets::warning(ui, "This model did not converge. Do not rely on these numbers.");
            }
            ui.add_enabled_ui(is_current, |ui| match tab {
                "Validation" => validation(ui, cx, name, outcome),
                "Trade-offs" => scrolled(ui, tab, |ui| trade_offs(ui, cx, spec, &outcome.fit)),
                _ => scrolled(ui, tab, |ui| estimates(ui, cx, spec, &outcome.fit)),
            });
        }
    }
}

fn scrolled(ui: &mut Ui, id: &str, contents: impl FnOnce(&mut Ui)) {
    ScrollArea::vertical().id_salt(id).auto_shrink(false).show(ui, contents);
}

fn estimates(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec, fit: &Fit) {
    table::short(ui, cx, &tables::estimates(fit, &cx.session.study.file.signs_of(spec)), None);
    hint(ui, trust::intervals_use(fit.basis()));
    for listing in trust::instruments(fit).into_iter().chain([tables::measures(fit)]) {
        ui.add_space(4.0);
        table::short(ui, cx, &listing, None);
    }
    let lacks_profiles = fit.with_role(Role::Mu).any(|(_, mu)| {
        mu.estimate().is_some() && mu.profile.is_none() && mu.status != crate::analysis::fit::status::Status::Fixed
    });
    let tooltip = "Intervals from the likelihood itself, which hold in small samples and at a bound.";
    if lacks_profiles && ui.button("Work out profile intervals for μ").on_hover_text(tooltip).clicked() {
        cx.send(Command::Run(Task::Profile));
    }
}

fn compare(ui: &mut Ui, cx: &mut Cx, model: &str, spec: &ModelSpec) {
    let compared = &cx.session.overview.compared;
    if compared.bars.len() < 2 {
        hint(
            ui,
            "Models appear here once at least two are estimated on the same choices, both or neither allowing for zone quality.",
        );
    } else {
        paragraph(ui, RichText::new(compared.verdict.join(" ")).font(look::bold(13.0)));
        let marked = compared.bars.iter().position(|(name, ..)| name == model);
        if let Some(row) = table::short(ui, cx, &compared.table, marked) {
            cx.with_map(|_, map| map.model = Some(compared.bars[row].0.clone()));
        }
        ui.add_space(4.0);
        ui.horizontal_top(|ui| {
            for (title, bars) in compared.charts() {
                ui.vertical(|ui| plots::bars(ui, title, &bars));
            }
        });
        widgets::folded(ui, "Every pair of models", false, |ui| _ = table::short(ui, cx, &compared.tests, None));
    }
    if spec.kind.has_choosers() {
        ui.horizontal(|ui| {
            if ui.button("Compare all").clicked() {
                models::compare_all(cx);
            }
            models::compare_options(ui, cx, spec);
        });
    }
}

/// Text and tables on the left, and a plot in what remains.
fn beside_plot(ui: &mut Ui, cx: &mut Cx, words: impl FnOnce(&mut Ui, &mut Cx), plot: impl FnOnce(&mut Ui, &mut Cx)) {
    let size = ui.available_size();
    let left = (0.72 * size.x).min(760.0);
    ui.horizontal_top(|ui| {
        ui.allocate_ui_with_layout([left, size.y].into(), egui::Layout::top_down(egui::Align::Min), |ui| {
            scrolled(ui, "words", |ui| words(ui, cx))
        });
        ui.allocate_ui_with_layout(
            [(size.x - left - 12.0).min(2.0 * size.y), size.y].into(),
            egui::Layout::top_down(egui::Align::Min),
            |ui| plot(ui, cx),
        );
    });
}

fn export_menu(ui: &mut Ui, cx: &mut Cx, plot: impl Fn() -> Scatter) {
    ui.menu_button("Export the plot", |ui| {
        for (extension, name) in PICTURE_FORMATS.into_iter().chain([("xlsx", "Excel"), ("csv", "CSV")]) {
            if ui.button(format!("{name}…")).clicked() {
                cx.send(Command::Pick(FileUse::Plot(Box::new(plot()), extension)));
            }
        }
    });
}

fn validation(ui: &mut Ui, cx: &mut Cx, model: &str, outcome: &Outcome) {
    let session = cx.session;
    ui.horizontal(|ui| {
        ui.label("Hold out");
        ui.radio_value(&mut cx.forms.holds_out_zones, false, "households");
        ui.radio_value(&mut cx.forms.holds_out_zones, true, "zones");
    });
    if cx.forms.holds_out_zones {
        return zone_validation(ui, cx);
    }
    let words = |ui: &mut Ui, cx: &mut Cx| {
        hint(ui, trust::HELD_OUT_CHOOSERS);
        ui.horizontal(|ui| {
            let column = session.study.file.choices.as_ref().and_then(|choices| choices.fold.as_ref());
            let mut uses_column = column.is_some() && cx.forms.folds.is_none();
            column.map(|column| ui.checkbox(&mut uses_column, format!("Folds from column {column}")));
            let mut folds = cx.forms.folds.unwrap_or(DEFAULT_FOLDS);
            if !uses_column {
                widgets::number(ui, "Folds", &mut folds, 2..=MOST_FOLDS, " folds");
            }
            cx.forms.folds = (!uses_column).then_some(folds);
            cx.commands.extend(
                ui.button("Cross-validate").clicked().then_some(Command::Run(Task::Validate { folds: cx.forms.folds })),
            );
        });
        let Some(validation) = &outcome.validation else { return };
        table::short(ui, cx, &tables::validation(validation), None);
        ui.horizontal(|ui| {
            if ui.link("Map the predicted against the observed shares").clicked() {
                cx.with_map(|_, map| map.show = Show::Validation);
            }
            export_menu(ui, cx, || scatters::validation(validation, model, &session.study));
        });
    };
    beside_plot(ui, cx, words, |ui, cx| {
        let Some(validation) = &outcome.validation else { return };
        shares_plot(ui, cx, &validation.predicted_shares, &validation.observed_shares);
    });
}

fn zone_validation(ui: &mut Ui, cx: &mut Cx) {
    let found = cx.session.still_current(&cx.session.findings.new_zones);
    let words = |ui: &mut Ui, cx: &mut Cx| {
        hint(ui, trust::HELD_OUT_ZONES);
        ui.horizontal(|ui| {
            let mut folds = cx.forms.folds.unwrap_or(DEFAULT_FOLDS);
            if widgets::number(ui, "Folds", &mut folds, 2..=MOST_FOLDS, " folds") {
                cx.forms.folds = Some(folds);
            }
            if ui.button("Cross-validate").clicked() {
                cx.send(Command::Run(Task::ValidateOnZones { folds: Some(folds) }));
            }
        });
        found.into_iter().for_each(|found| _ = table::short(ui, cx, &trust::zone_validation(found), None));
    };
    beside_plot(ui, cx, words, |ui, cx| {
        found.into_iter().for_each(|found| shares_plot(ui, cx, &found.predicted_shares, &found.observed_shares))
    });
}

fn shares_plot(ui: &mut Ui, cx: &mut Cx, predicted: &[f64], observed: &[f64]) {
    let session = cx.session;
    let is_marked = |zone: ZoneIndex| session.selection.contains(&zone) || session.hovered == Some(zone);
    let clicked = plots::agreement(
        ui,
        scatters::SHARES,
        &scatters::percent_shares(predicted, observed, &session.study),
        |zone| is_marked(ZoneIndex(zone)),
        |zone| session.study.zone_name(ZoneIndex(zone)).to_owned(),
    );
    cx.commands.extend(clicked.map(|zone| Command::Select([ZoneIndex(zone)].into())));
}

fn trade_offs(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec, fit: &Fit) {
    let in_units = |unit: &str| trade_off::trade_offs(fit, unit, &spec.random);
    let divisors: Vec<&String> = fit.parameters.keys().filter(|name| in_units(name).is_ok()).collect();
    let usual = || {
        divisors
            .iter()
            .find(|name| crate::study::guess::is_price(name))
            .or(divisors.first())
            .map(|name| (*name).clone())
    };
    cx.forms.price = cx.forms.price.take().filter(|price| divisors.contains(&price)).or_else(usual);
    form(ui, "trade-offs", |ui| choice(ui, "In units of", &mut cx.forms.price, maybe_named(None, &divisors)));
    if let Some(price) = cx.forms.price.clone()
        && let Ok(found) = in_units(&price)
    {
        table::short(ui, cx, &tables::trade_offs(&found, &price), None);
        hint(ui, trust::intervals_use(fit.basis()));
    }
}

fn groups(ui: &mut Ui, cx: &mut Cx) {
    let columns: Vec<String> = cx.session.term_inputs.chooser_categories.keys().cloned().collect();
    ui.horizontal(|ui| {
        form(ui, "groups", |ui| widgets::expression(ui, "Split by", &mut cx.forms.groups_by, &columns));
        if ui.add_enabled(!cx.forms.groups_by.trim().is_empty(), Button::new("Fit the groups apart")).clicked() {
            cx.send(Command::Run(Task::Groups { by: cx.forms.groups_by.trim().to_owned() }));
        }
    });
    let Some(segments) = cx.session.still_current(&cx.session.findings.segments) else {
        return hint(
            ui,
            "Choose a households' column, such as tenure, or type a condition. Each group gets its own estimates, with a test of the difference.",
        );
    };
    paragraph(ui, RichText::new(findings::segments(segments)).font(look::bold(13.0)));
    table::short(ui, cx, &tables::segments(segments), None);
    segments.fits.iter().for_each(|(name, fit)| {
        fit.warnings.iter().for_each(|warning| widgets::warning(ui, format!("{name}: {warning}")))
    });
}

fn hausman(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    ui.horizontal(|ui| {
        if ui
            .button("Pick zones on the map")
            .on_hover_text("Switches to the Click tool, which selects zones.")
            .clicked()
        {
            cx.with_controls(|_, controls| controls.tool = Tool::Click);
        }
        ui.label(format!("Leave out {}", crate::words::count(session.selection.len(), "selected zone")));
        let [as_homes, as_workplaces] = &mut cx.forms.leaves_out;
        ui.checkbox(as_homes, "as homes");
        ui.checkbox(as_workplaces, "as workplaces");
        let task = Task::Hausman { as_homes: *as_homes, as_workplaces: *as_workplaces };
        if widgets::primary(ui, !session.selection.is_empty() && (*as_homes || *as_workplaces), "Run the test")
            .clicked()
        {
            cx.send(Command::Run(task));
        }
    });
    let Some((title, test)) = session.still_current(&session.findings.hausman) else {
        return hint(
            ui,
            "Hausman and McFadden's test: if the model is right, its coefficients stay the same when some zones are left out.",
        );
    };
    paragraph(ui, RichText::new(format!("{title}. {}", findings::hausman(test))).font(look::bold(13.0)));
    table::short(ui, cx, &tables::hausman(test), None);
}

fn two_periods(ui: &mut Ui, cx: &mut Cx, earlier: &str) {
    let session = cx.session;
    let words = |ui: &mut Ui, cx: &mut Cx| {
        cx.with_map(|_, map| form(ui, "periods", |ui| results::later_period(ui, session, map)));
        let Some(later) = &session.view.map.later else {
            return hint(
                ui,
                "Choose the model of a later matrix. The change that the two models predict in each flow is set against the change that happened.",
            );
        };
        results::require_current(ui, cx, later);
        session.periods.error().into_iter().for_each(|fault| remedy(ui, cx, fault));
        let Some(test) = session.periods.value() else { return };
        paragraph(ui, RichText::new(findings::two_periods(test)).font(look::bold(13.0)));
        table::short(ui, cx, &tables::two_periods(test), None);
        ui.horizontal(|ui| {
            for (label, end) in [
                ("Map the change in inflows", crate::model::flow::End::Work),
                ("Map the change in outflows", Default::default()),
            ] {
                if ui.link(label).clicked() {
                    cx.with_map(|_, map| (map.show, map.end) = (Show::FlowChange, end));
                }
            }
            export_menu(ui, cx, || scatters::two_periods(test, [earlier, later], &session.study));
        });
        hint(
            ui,
            format!("The plot shows the {} largest changes.", crate::words::grouped(test.largest.len() as f64, 0)),
        );
    };
    beside_plot(ui, cx, words, |ui, cx| {
        let Some(pairs) = session.periods.value().map(|test| &test.largest) else { return };
        let points: Vec<[f64; 2]> = pairs.iter().map(|pair| [pair.predicted, pair.observed]).collect();
        let is_marked =
            |index: usize| [pairs[index].home, pairs[index].work].iter().all(|zone| session.selection.contains(zone));
        let name = |index: usize| {
            format!("{} to {}", session.study.zone_name(pairs[index].home), session.study.zone_name(pairs[index].work))
        };
        let clicked = plots::agreement(ui, scatters::CHANGES, &points, is_marked, name);
        cx.commands.extend(clicked.map(|index| Command::Select([pairs[index].home, pairs[index].work].into())));
    });
}
