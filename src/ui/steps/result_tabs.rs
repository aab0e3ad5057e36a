//! Under the map in step 5: the estimates, and the tests of them.

use egui::{Button, RichText, ScrollArea, Ui};

use super::choices::remedy;
use super::{models, result_maps, results};
use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::trade_off;
use crate::analysis::specification::validation::{DEFAULT_FOLDS, MOST_FOLDS};
use crate::app::{Command, Session, Task, Tool};

use crate::model::Role;
use crate::report::{Summary, charts, findings, tables, trust};
use crate::study::{ModelSpec, Outcome, Show};
use crate::ui::widgets::{self, choice, form, hint, maybe_named, paragraph};
use crate::ui::{Cx, chart, columns, look, table};

pub const ESTIMATES: &str = "Estimates";

pub fn tab_names(session: &Session) -> Vec<&'static str> {
    match session.model().is_some_and(|(_, spec)| spec.kind.is_flow()) {
        true => vec![ESTIMATES, "Checks", "Compare", "Leave zones out", "Two periods"],
        false => {
            let is_mixed = session.model().is_some_and(|(_, spec)| spec.result_maps().contains(&Show::Tastes));
            [ESTIMATES, "Checks", "Compare", "Validation", "Trade-offs", "Groups"]
                .into_iter()
                .chain(is_mixed.then_some("Tastes"))
                .collect()
        }
    }
}

pub fn tab(ui: &mut Ui, cx: &mut Cx, tab: &str) {
    let session = cx.session;
    let Some((name, spec)) = session.model() else { return };
    match (tab, session.outcome()) {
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
                "Checks" => checks(ui, cx),
                "Tastes" => super::tastes::expected(ui, cx),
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

/// The model against what was observed.
fn checks(ui: &mut Ui, cx: &mut Cx) {
    let charts: Vec<_> = cx.session.current_summary().into_iter().flat_map(Summary::checks).collect();
    side_by_side(ui, &charts, |ui, found| chart::filling(ui, cx, found));
}

fn side_by_side<T>(ui: &mut Ui, items: &[T], mut show: impl FnMut(&mut Ui, &T)) {
    if !items.is_empty() {
        ui.spacing_mut().item_spacing.x = 18.0;
        ui.columns(items.len(), |columns| {
            columns.iter_mut().zip(items).for_each(|(ui, item)| _ = ui.vertical(|ui| show(ui, item)))
        });
        ui.spacing_mut().item_spacing.x = 6.0;
    }
}

fn estimates(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec, fit: &Fit) {
    let listing = tables::estimates(fit, &cx.session.study.file.signs_of(spec));
    table::with_details(ui, cx, &listing, (&tables::BRIEF_ESTIMATES, "Standard errors and influence"), None);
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
    if compared.names.len() < 2 {
        hint(
            ui,
            "Models appear here once at least two are estimated on the same choices, both or neither allowing for zone quality.",
        );
    } else {
        paragraph(ui, RichText::new(compared.verdict.join(" ")).font(look::bold(13.0)));
        side_by_side(ui, &compared.charts, |ui, found| chart::show(ui, cx, found));
        let marked = compared.names.iter().position(|name| name == model);
        if let Some(row) =
            table::with_details(ui, cx, &compared.table, (&tables::BRIEF_COMPARISON, "Every measure of fit"), marked)
        {
            cx.with_map(|_, map| map.model = Some(compared.names[row].clone()));
        }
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
    let left = 0.6 * size.x;
    ui.horizontal_top(|ui| {
        ui.allocate_ui_with_layout([left, size.y].into(), egui::Layout::top_down(egui::Align::Min), |ui| {
            scrolled(ui, "words", |ui| words(ui, cx))
        });
        ui.allocate_ui_with_layout(
            [size.x - left - 12.0, size.y].into(),
            egui::Layout::top_down(egui::Align::Min),
            |ui| plot(ui, cx),
        );
    });
}

fn validation(ui: &mut Ui, cx: &mut Cx, model: &str, outcome: &Outcome) {
    let session = cx.session;
    ui.horizontal(|ui| {
        ui.label("Hold out");
        ui.radio_value(&mut cx.forms.holds_out_zones, false, session.study.file.noun());
        ui.radio_value(&mut cx.forms.holds_out_zones, true, "zones");
    });
    if cx.forms.holds_out_zones {
        return zone_validation(ui, cx, model);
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
        });
    };
    beside_plot(ui, cx, words, |ui, cx| {
        let Some(validation) = &outcome.validation else { return };
        let shares = [validation.predicted_shares.as_slice(), &validation.observed_shares];
        chart::filling(ui, cx, &charts::held_out_shares(shares, session.study.file.noun(), model, &session.study));
    });
}

fn zone_validation(ui: &mut Ui, cx: &mut Cx, model: &str) {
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
        let Some(found) = found else { return };
        chart::filling(
            ui,
            cx,
            &charts::held_out_shares(
                [&found.predicted_shares, &found.observed_shares],
                "zones",
                model,
                &cx.session.study,
            ),
        );
    });
}

fn trade_offs(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec, fit: &Fit) {
    let in_units = |unit: &str| trade_off::trade_offs(fit, unit, &spec.random);
    let divisors: Vec<&String> = cx.session.study.file.terms_of(spec).filter(|name| in_units(name).is_ok()).collect();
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
    let offered: Vec<String> = cx
        .session
        .term_inputs
        .chooser_categories
        .keys()
        .map(|name| cx.session.term_inputs.reference(name, "chooser"))
        .collect();
    ui.horizontal(|ui| {
        form(ui, "groups", |ui| {
            columns::expression(ui, &cx.session.study, "Split by", &mut cx.forms.groups_by, &offered)
        });
        if ui.add_enabled(!cx.forms.groups_by.trim().is_empty(), Button::new("Fit the groups apart")).clicked() {
            cx.send(Command::Run(Task::Groups { by: cx.forms.groups_by.trim().to_owned() }));
        }
    });
    let Some(segments) = cx.session.still_current(&cx.session.findings.segments) else {
        return hint(
            ui,
            "Choose a column of the choices, such as tenure, or type a condition. Each group gets its own estimates, with a test of the difference.",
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
        cx.with_map(|_, map| form(ui, "periods", |ui| result_maps::later_period(ui, session, map)));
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
        });
    };
    beside_plot(ui, cx, words, |ui, cx| {
        let Some((test, later)) = session.periods.value().zip(session.view.map.later.as_ref()) else { return };
        chart::filling(ui, cx, &charts::two_periods(test, [earlier, later], &session.study));
    });
}
