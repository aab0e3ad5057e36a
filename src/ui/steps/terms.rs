//! Under the map in step 4: the utility's terms, and the results of the searches over them.

use egui::{RichText, ScrollArea, Ui};

use super::{tastes, term_builder};
use crate::analysis::fit::estimates::Sign;
use crate::app::{Command, Edit, Session, Work};
use crate::error::Error;
use crate::expr::Expr;
use crate::messages::{Fault, Input};
use crate::model::{Distribution, ParameterId, Role};
use crate::study::Step;
use crate::study::{ModelSpec, Threshold};
use crate::ui::widgets::{self, hint, menu, named};
use crate::ui::{Cx, chart, look};
use crate::words::{brief, grouped};

pub const TERMS: &str = "Terms";

pub fn tab_names(session: &Session) -> Vec<&'static str> {
    let Some((_, spec)) = session.model() else { return Vec::new() };
    let offered = [
        (TERMS, true),
        ("Selection", spec.kind.has_choosers()),
        ("Thresholds", !spec.cutoffs.is_empty()),
        (tastes::CLASSES, spec.classes.is_some()),
    ];
    offered.into_iter().filter(|(_, is_offered)| *is_offered).map(|(name, _)| name).collect()
}

/// What the tab of terms needs.
pub fn height(session: &Session) -> f32 {
    let terms = session.model().map_or(0, |(_, spec)| session.study.file.terms_of(spec).count() + spec.bends.len());
    let faults =
        session.check.latest_value().map_or(0, |check| check.term_faults.len() + usize::from(check.fault.is_some()));
    135.0 + 25.0 * terms as f32 + 36.0 * faults as f32
}

pub fn tab(ui: &mut Ui, cx: &mut Cx, tab: &str) {
    let Some((model, spec)) = cx.session.model() else { return };
    match tab {
        "Selection" => selection(ui, cx, model),
        "Thresholds" => thresholds(ui, cx, model),
        tastes::CLASSES => tastes::counts(ui, cx, model, spec),
        _ => {
            term_builder::show(ui, cx, &spec.utility, spec.kind.is_flow());
            ui.separator();
            ScrollArea::both().auto_shrink(false).show(ui, |ui| {
                list(ui, cx, model, spec);
                utility(ui, cx, model, spec);
            });
        }
    }
}

const NAME_WIDTH: f32 = 190.0;
const SIGN_WIDTH: f32 = 112.0;
const COEFFICIENT_WIDTH: f32 = 126.0;

fn list(ui: &mut Ui, cx: &mut Cx, model: &str, spec: &ModelSpec) {
    let session = cx.session;
    let Some(terms) = session.study.file.utilities.get(&spec.utility).filter(|terms| !terms.is_empty()) else { return };
    let width = (ui.available_width() - 492.0).max(130.0);
    let headings = [
        ("Term", NAME_WIDTH),
        ("Expression", width),
        ("Expected sign", SIGN_WIDTH),
        ("Coefficient", COEFFICIENT_WIDTH),
    ];
    ui.spacing_mut().item_spacing.y = 3.0;
    ui.horizontal(|ui| {
        for (heading, width) in &headings[..if spec.kind.is_flow() { 3 } else { 4 }] {
            let label = ui.label(RichText::new(*heading).font(look::bold(12.5)));
            ui.add_space(width - label.rect.width());
        }
    });
    for (name, expression) in terms {
        ui.push_id(name, |ui| ui.horizontal(|ui| term_row(ui, cx, (model, spec), (name, expression), width)));
        if let Some(fault) = fault_of(session, name, expression) {
            ui.scope(|ui| {
                ui.set_max_width(width + NAME_WIDTH + SIGN_WIDTH);
                widgets::fault(ui, &fault);
            });
        }
    }
}

fn term_row(ui: &mut Ui, cx: &mut Cx, (model, spec): (&str, &ModelSpec), (name, saved): (&str, &str), width: f32) {
    let (utility, term) = (|| spec.utility.clone(), || name.to_owned());
    if let Some(new) = widgets::settled_text(ui, &format!("Name of term {name}"), NAME_WIDTH, name) {
        let (utility, old) = (utility(), term());
        cx.edit("renaming a term", move |file, _| file.rename_term(&utility, &old, Some(&new)));
    }
    let mut text = saved.to_owned();
    let field =
        widgets::text_field(&mut text, width).font(egui::TextStyle::Monospace).hint_text("such as price / income");
    if ui.add(field).accessible_name(format!("Expression of {name}")).changed() {
        let (utility, term) = (utility(), term());
        let typing = Edit::new(format!("typing term {name}"), move |file, _| {
            _ = file.utilities.entry(utility).or_default().insert(term, text)
        });
        cx.send(Command::Edit(typing.typed()));
    }
    let mut sign = cx.session.study.file.signs_of(spec).get(name).copied();
    let signs = [(None, "either"), (Some(Sign::Positive), "attracts (+)"), (Some(Sign::Negative), "repels (−)")];
    if menu(ui, &format!("Expected sign of {name}"), SIGN_WIDTH, &mut sign, signs) {
        let (utility, term) = (utility(), term());
        cx.edit("an expected sign", move |file, _| set(file.signs.entry(utility).or_default(), term, sign));
    }
    let mut distribution = spec.random.get(name).copied();
    let distributions = [
        (None, "same for all"),
        (Some(Distribution::Normal), "normal"),
        (Some(Distribution::Lognormal), "lognormal (+)"),
        (Some(Distribution::NegativeLognormal), "lognormal (−)"),
    ];
    let is_bent = spec.bends.contains_key(name);
    if spec.kind.has_choosers() && (is_bent || spec.classes.is_some()) {
        let text = if is_bent {
            "bent"
        } else if spec.by_class.contains(&term()) {
            "by class"
        } else {
            "same for all"
        };
        ui.add_sized([COEFFICIENT_WIDTH, 18.0], egui::Label::new(RichText::new(text).weak()));
    } else if spec.kind.has_choosers()
        && menu(ui, &format!("Coefficient of {name}"), COEFFICIENT_WIDTH, &mut distribution, distributions)
    {
        let (model, term) = (model.to_owned(), term());
        cx.edit("a random coefficient", move |file, _| {
            let mut spec = file.models[&model].clone();
            file.free(&mut spec, |id| id.role == Role::Correlation || *id == ParameterId::new(Role::Spread, &term));
            set(&mut spec.random, term, distribution);
            spec.correlated &= spec.random.len() > 1;
            file.models[&model] = spec;
        });
    }
    if widgets::remove_button(ui, &format!("Remove term {name}")) {
        let (utility, term) = (utility(), term());
        cx.edit("removing a term", move |file, _| file.rename_term(&utility, &term, None));
    }
}

/// A fault of syntax shows at once. Those of names and values follow from the background.
fn fault_of(session: &Session, name: &str, expression: &str) -> Option<Error> {
    let check = session.check.latest_value();
    let of_values = || {
        check?
            .fault
            .clone()
            .filter(|fault| matches!(&*fault.fault, Fault::NotFinite { input: Input::Term(term), .. } if term == name))
    };
    let fault = expression.parse::<Expr>().err().or_else(|| check?.term_faults.get(name).cloned()).or_else(of_values);
    fault.filter(|_| !expression.is_empty())
}

fn set<T>(items: &mut crate::study::Named<T>, name: String, value: Option<T>) {
    _ = match value {
        Some(value) => items.insert(name, value),
        None => items.shift_remove(&name),
    };
}

fn utility(ui: &mut Ui, cx: &mut Cx, model: &str, spec: &ModelSpec) {
    let file = &cx.session.study.file;
    let sharers: Vec<&String> = file
        .models
        .iter()
        .filter(|(name, other)| *name != model && other.utility == spec.utility)
        .map(|(name, _)| name)
        .collect();
    ui.horizontal(|ui| {
        let (mut utility, model) = (spec.utility.clone(), model.to_owned());
        ui.label("Set of terms");
        if menu(ui, "Set of terms", 130.0, &mut utility, named(file.utilities.keys())) {
            return cx.edit("changing the terms", move |file, _| {
                file.models[&model] = ModelSpec {
                    utility,
                    fixed: Default::default(),
                    bends: Default::default(),
                    ..file.models[&model].unmixed(file)
                }
            });
        }
        if !sharers.is_empty() {
            if ui.button("Give this model its own copy").clicked() {
                cx.edit("copying the terms", move |file, _| _ = file.copy_utility_for(&model, &utility));
            }
            ui.label(RichText::new(format!("Shared with {}.", crate::words::at_most(3, sharers))).weak());
        }
    });
}

fn selection(ui: &mut Ui, cx: &mut Cx, model: &str) {
    let running = cx.jobs.running.iter().find(|job| job.work == Work::Selecting).map(|job| job.progress.status().steps);
    let found = cx.session.still_current(&cx.session.findings.selection);
    let Some(steps) = running.as_ref().or(found.map(|found| &found.steps)) else {
        return hint(ui, "Start a search under “Choose terms automatically”, on the left. Its steps appear here.");
    };
    match found.map(|found| (&found.chosen, found.is_of_random)) {
        Some((Ok(chosen), true)) if chosen.is_empty() => {
            _ = widgets::paragraph(ui, "No random coefficient is accepted.")
        }
        Some((Ok(chosen), is_of_random)) => {
            widgets::paragraph(
                ui,
                format!(
                    "{}: {}.",
                    if is_of_random { "Best made random" } else { "Best accepted terms" },
                    chosen.join(", ")
                ),
            );
            if widgets::primary(ui, true, "Make this a new model").clicked() {
                let (model, chosen) = (model.to_owned(), chosen.clone());
                cx.forms.tabs.remove(&Step::Models);
                cx.edit("adding the selected model", move |file, view| {
                    view.map.model = file.add_selected(&model, &chosen, is_of_random)
                });
            }
        }
        Some((Err(fault), _)) => widgets::fault(ui, fault),
        None => {}
    }
    ScrollArea::vertical()
        .auto_shrink(false)
        .stick_to_bottom(true)
        .show(ui, |ui| steps.iter().for_each(|step| hint(ui, step)));
}

fn thresholds(ui: &mut Ui, cx: &mut Cx, model: &str) {
    let Some((cutoff, points)) = cx.session.still_current(&cx.session.findings.thresholds) else {
        return hint(ui, "“Search thresholds”, under a cut-off on the left, plots the fit at each threshold here.");
    };
    let Some(&[best, log_likelihood]) = points.iter().max_by(|a, b| a[1].total_cmp(&b[1])) else { return };
    ui.horizontal(|ui| {
        ui.label(format!(
            "The best threshold for {cutoff} is {}, with a log-likelihood of {}.",
            brief(best, 4),
            grouped(log_likelihood, 2)
        ));
        if ui.button("Use it").clicked() {
            let (model, cutoff) = (model.to_owned(), cutoff.clone());
            cx.forms.tabs.remove(&Step::Models);
            cx.edit("a threshold", move |file, _| {
                *file.models[&model].cutoffs[&cutoff].threshold_mut() = Some(Threshold::Number(best))
            });
        }
    });
    chart::filling(ui, cx, &crate::report::charts::thresholds(cutoff, points));
}
