//! Step 4: which model, and estimating it.

use egui::Ui;

use super::choices::remedy;
use super::{model_options, quality};
use crate::app::{Command, Edit, Task};
use crate::model::Role;
use crate::study::Step;
use crate::study::{Family, Kind, ModelSpec, edits};
use crate::ui::Cx;
use crate::ui::widgets::{self, FIELD_WIDTH, Menu, choice, form, hint, maybe_named, section};
use crate::words::unused_name;

/// Whether a model still has the name that it was given for its kind.
fn has_usual_name(name: &str, spec: &ModelSpec) -> bool {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '_' || letter == ' ');
    stem == spec.title() || stem.eq_ignore_ascii_case(&spec.label())
}

/// A row for a form, which picks the present model.
pub fn picker(ui: &mut Ui, cx: &mut Cx) {
    let models = &cx.session.study.file.models;
    let text = |index: usize, _: &Option<String>| models[index].name_with_label(&models.keys()[index]);
    let pointed_at = |response: egui::Response, name: &Option<String>| {
        _ = name.as_ref().map(|name| response.on_hover_text(models[name].explanation()))
    };
    let menu = Menu { is_of_columns: false, name: "Model", width: FIELD_WIDTH, text: &text, pointed_at: &pointed_at };
    cx.with_map(|_, map| {
        if widgets::row(ui, "Model", |ui| menu.show(ui, &mut map.model, models.keys().cloned().map(Some).collect())) {
            map.term = None;
            (map.design, map.filter, map.row) =
                (map.model.as_ref().and_then(|model| models[model].nests.clone()).or(map.design.take()), None, None);
        }
    });
}

fn add_model(cx: &mut Cx, is_flow: bool) {
    let design = cx.session.view.map.design.clone().filter(|design| !cx.session.study.file.nests[design].is_empty());
    let constants = !is_flow && quality::why_no_constants(cx.session).is_none();
    cx.edit("adding a model", move |file, view| {
        let plain = ModelSpec { constants, ..file.new_model(is_flow) };
        let spec = if design.is_some() && !is_flow {
            plain.for_design(design.as_deref().unwrap_or_default(), file)
        } else {
            plain
        };
        view.map.model = Some(edits::add(&mut file.models, &spec.title(), spec));
    });
}

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    let (session, file) = (cx.session, &cx.session.study.file);
    let new_models = |ui: &mut Ui, cx: &mut Cx| {
        if ui.button("Location choice model").on_hover_text("Where people live, given what they are like.").clicked() {
            add_model(cx, false);
        }
        let flows = ui.add_enabled(!file.matrices.is_empty(), egui::Button::new("Commuting flow model"));
        if flows
            .on_hover_text("The joint choice of home and workplace.")
            .on_disabled_hover_text("Needs a matrix of commuters: add one in step 2.")
            .clicked()
        {
            add_model(cx, true);
        }
    };
    let Some((name, saved)) = session.model() else {
        hint(ui, "A model says what draws people to a zone, and which zones are alike. Start one:");
        return new_models(ui, cx);
    };
    let mut spec = saved.clone();
    form(ui, "model", |ui| {
        picker(ui, cx);
        if let Some(new) =
            widgets::row(ui, "Name", |ui| widgets::settled_text(ui, "Name of the model", FIELD_WIDTH, name))
                .filter(|new| !new.is_empty() && !file.models.contains_key(new))
        {
            let old = name.clone();
            cx.edit("renaming a model", move |file, view| {
                file.rename_model(&old, &new);
                view.map.model = Some(new);
            });
        }
        kind(ui, cx, &mut spec);
    });
    hint(ui, ModelSpec { constants: false, ..saved.clone() }.explanation());
    if spec.kind.has_choosers() {
        quality::constants(ui, session, &mut spec);
        quality::conley(ui, &mut spec);
    }
    ui.horizontal(|ui| {
        ui.menu_button("New", |ui| new_models(ui, cx));
        let (own, copy) = (name.clone(), saved.clone());
        if ui.button("Duplicate").clicked() {
            cx.edit("duplicating a model", move |file, view| {
                view.map.model = Some(edits::add(&mut file.models, &own, copy))
            });
        } else if ui.button("Delete").accessible_name("Delete the model").clicked() {
            cx.edit("deleting a model", move |file, _| _ = file.models.shift_remove(&own));
        }
    });
    ui.add_space(4.0);
    estimate(ui, cx, saved);
    model_options::sections(ui, cx, &mut spec);
    if spec != *saved {
        let follows_kind = has_usual_name(name, saved) && spec.title() != saved.title();
        let (old, new) = (
            name.clone(),
            if follows_kind { unused_name(&spec.title(), |name| file.models.contains_key(name)) } else { name.clone() },
        );
        let edit = Edit::new("changing the model", move |file, view| {
            file.rename_model(&old, &new);
            view.map.design = spec.nests.clone().or(view.map.design.take());
            file.models.insert(new.clone(), spec);
            view.map.model = Some(new);
        });
        cx.send(Command::Edit(if ui.ctx().text_edit_focused() || ui.ctx().dragged_id().is_some() {
            edit.typed()
        } else {
            edit
        }));
    }
}

fn kind(ui: &mut Ui, cx: &Cx, spec: &mut ModelSpec) {
    let file = &cx.session.study.file;
    if spec.kind.is_flow() {
        let kinds = [
            (Kind::FlowMnl, "MNL: the gravity model"),
            (Kind::FlowCnl, "Cross-nested: by home and work"),
            (Kind::FlowMixed, "Mixed: tastes for zones"),
        ];
        if choice(ui, "Kind", &mut spec.kind, kinds) {
            (spec.fixed, spec.nests, spec.suppressed_below) = (spec.without_kernel(file).fixed, None, None);
        }
        choice(ui, "Flows", &mut spec.flows, maybe_named(None, file.matrices.keys()));
        if spec.kind == Kind::FlowMixed
            && !file.nests.is_empty()
            && choice(ui, "Deviations by", &mut spec.nests, maybe_named(Some("One for all zones"), file.nests.keys()))
        {
            file.free(spec, |id| id.role == Role::Spread);
        }
        return;
    }
    let mut family = spec.family();
    let own = spec.clone();
    let with_kernel = |family: &Option<Family>| {
        family.map_or(own.clone(), |family| family.applied_to(&ModelSpec::default(), None, file))
    };
    let text = |_, family: &Option<Family>| with_kernel(family).title();
    let pointed_at = |response: egui::Response, family: &Option<Family>| {
        _ = response.on_hover_text(with_kernel(family).explanation())
    };
    let (menu, families) = (
        Menu { is_of_columns: false, name: "Kind", width: FIELD_WIDTH, text: &text, pointed_at: &pointed_at },
        Family::ALL.map(Some).into_iter().chain(family.is_none().then_some(None)).collect(),
    );
    if widgets::row(ui, "Kind", |ui| menu.show(ui, &mut family, families))
        && let Some(family) = family
    {
        *spec = family.applied_to(spec, spec.nests.as_deref().or(cx.session.view.map.design.as_deref()), file);
    }
    if spec.kind.has_nests() && choice(ui, "Nests", &mut spec.nests, maybe_named(None, file.nests.keys())) {
        file.free_nests(spec);
    }
    let others = Vec::from_iter(file.nests.keys().filter(|design| Some(*design) != spec.nests.as_ref()));
    if spec.kind == Kind::Nl
        && (spec.within.is_some() || !others.is_empty())
        && choice(ui, "Within", &mut spec.within, maybe_named(Some("No larger nests"), others))
    {
        file.free(spec, |id| id.role == Role::Mu);
    }
}

fn estimate(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec) {
    let (session, check) = (cx.session, cx.session.check.value());
    let has_terms = session.study.file.utilities.get(&spec.utility).is_some_and(|terms| !terms.is_empty());
    let is_ready = has_terms && check.is_none_or(|check| check.fault.is_none() && check.term_faults.is_empty());
    ui.horizontal(|ui| {
        cx.commands.extend(
            widgets::primary(ui, is_ready, "Estimate")
                .on_hover_text("Fits this model in the background. (F5)")
                .clicked()
                .then_some(Command::Run(Task::Estimate)),
        );
        let tooltip = "Fits the usual kinds of model on these terms and nests, and says which is best.";
        if !spec.kind.is_flow()
            && ui.add_enabled(is_ready, egui::Button::new("Compare all")).on_hover_text(tooltip).clicked()
        {
            compare_all(cx);
        }
    });
    match check {
        _ if !has_terms => hint(ui, "Add terms under the map: what might draw people to a zone, or keep them from it."),
        Some(check) if !check.term_faults.is_empty() => {
            widgets::warning(ui, "A term has a fault. See the terms under the map.")
        }
        _ => check
            .and_then(|check| check.fault.as_ref())
            .or(session.check.error())
            .into_iter()
            .for_each(|fault| remedy(ui, cx, fault)),
    }
    if !spec.kind.is_flow() {
        widgets::folded(ui, "What Compare all includes", false, |ui| compare_options(ui, cx, spec));
    }
    if spec.kind.is_flow() {
        section(ui, "Constants");
        hint(
            ui,
            "Every home and workplace has its own constant, so terms must vary by pair. A nested logit by home or by workplace is not identified with them, and is not offered.",
        );
    }
}

pub fn compare_options(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec) {
    ui.checkbox(&mut cx.forms.with_dscl, "DSCL")
        .on_hover_text("Estimates how correlation decays with distance. It is slow on many zones.");
    let mixed = egui::Checkbox::new(&mut cx.forms.with_mixed, "The mixed forms");
    ui.add_enabled(spec.varying_terms().next().is_some(), mixed)
        .on_hover_text("Each model with these random coefficients or classes too.")
        .on_disabled_hover_text("Make a term's coefficient random first.");
    ui.checkbox(&mut cx.forms.with_validation, "Cross-validation").on_hover_text("Ten more fits for each model.");
}

pub fn compare_all(cx: &mut Cx) {
    cx.forms.tabs.insert(Step::Results, Some("Compare"));
    cx.send(Command::Run(Task::CompareAll {
        with_dscl: cx.forms.with_dscl,
        with_mixed: cx.forms.with_mixed,
        with_validation: cx.forms.with_validation,
    }));
}
