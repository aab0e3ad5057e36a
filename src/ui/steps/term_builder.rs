//! Builds a term's expression from menus, and offers ready-made expressions elsewhere.

use egui::Ui;

use crate::app::Session;
use crate::expr::{quoted_name, quoted_text};
use crate::study::{Named, TermInputs, edits};
use crate::ui::widgets::{self, ANY_NUMBER, Menu, menu};
use crate::ui::{Cx, columns};

#[derive(Clone, Copy, Default, PartialEq)]
enum Subject {
    #[default]
    Attribute,
    Travel,
    Category,
    Around,
    Accessibility,
    Dominance,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Shape {
    #[default]
    Plain,
    Log,
    LogOnePlus,
    Thousands,
}

/// How a term depends on the chooser.
#[derive(Clone, Default, PartialEq)]
enum Interaction {
    #[default]
    None,
    Times(String),
    Over(String),
    GapTo(String),
    OnlyIf(String),
}

pub struct TermForm {
    subject: Subject,
    attribute: String,
    travel: String,
    category: String,
    shape: Shape,
    interaction: Interaction,
    cost: String,
    power: f64,
    decay: f64,
    /// From and to, in kilometres.
    ring: [f64; 2],
    /// Each with whether more of it is better.
    criteria: Vec<(String, bool)>,
}

impl Default for TermForm {
    fn default() -> Self {
        let (subject, attribute, travel, category, shape, interaction, criteria) = Default::default();
        // The power and decay that the thesis uses for Santander.
        Self {
            subject,
            attribute,
            travel,
            category,
            shape,
            interaction,
            cost: "distance".to_owned(),
            power: 0.26,
            decay: -0.12,
            ring: [0.0, 5.0],
            criteria,
        }
    }
}

fn conditions(categories: &Named<Vec<String>>, owner: &str, term_inputs: &TermInputs) -> Vec<String> {
    let literal = |value: &str| {
        if value.parse::<f64>().is_ok_and(|number| number.is_finite() && number.to_string() == value) {
            value.to_owned()
        } else {
            quoted_text(value)
        }
    };
    categories
        .iter()
        .flat_map(|(name, values)| {
            values.iter().map(move |value| format!("{} == {}", term_inputs.reference(name, owner), literal(value)))
        })
        .collect()
}

pub fn chooser_conditions(term_inputs: &TermInputs) -> Vec<String> {
    conditions(&term_inputs.chooser_categories, "chooser", term_inputs)
}

pub fn zone_conditions(session: &Session) -> Vec<String> {
    let columns = session.term_inputs.zone_numbers.iter().map(|name| session.term_inputs.reference(name, "zone"));
    columns.flat_map(|name| [format!("{name} > 0"), format!("known({name})")]).collect()
}

/// Each of the zones' numbers, and then its mean over a ring of zones around.
pub fn instrument_candidates(session: &Session) -> Vec<String> {
    let columns = session.term_inputs.zone_numbers.iter().map(|name| session.term_inputs.reference(name, "zone"));
    let km = session.term_inputs.neighbourhood_km;
    columns.clone().chain(columns.map(|name| format!("around({name}, {}, {})", km / 2.0, 2.0 * km))).collect()
}

pub fn commute_conditions(session: &Session) -> Vec<String> {
    trips(session, "home", "work")
        .into_iter()
        .flat_map(|trip| [format!("{trip} < 100"), format!("known({trip})")])
        .collect()
}

/// Ways to measure from one place to another.
fn trips(session: &Session, from: &str, to: &str) -> Vec<String> {
    session.study.trip_measures().into_iter().map(|measure| format!("{measure}({from}, {to})")).collect()
}

pub fn pair_measures(session: &Session, [a, b]: [&str; 2]) -> Vec<String> {
    let term_inputs = &session.term_inputs;
    let gaps = term_inputs.zone_numbers.iter().map(|name| format!("abs({a}.{0} - {b}.{0})", quoted_name(name)));
    let sames = term_inputs.zone_categories.keys().map(|name| format!("{a}.{0} == {b}.{0}", quoted_name(name)));
    trips(session, a, b)
        .into_iter()
        .chain([format!("{a} == {b}"), format!("contiguous({a}, {b})")])
        .chain(sames)
        .chain(gaps)
        .collect()
}

/// The trips to each of the chooser's places, and then the zones' numbers.
pub fn zone_measures(session: &Session) -> Vec<String> {
    let term_inputs = &session.term_inputs;
    let trips = term_inputs.place_references().flat_map(|place| trips(session, "zone", &place));
    trips.chain(term_inputs.zone_numbers.iter().map(|name| term_inputs.reference(name, "zone"))).collect()
}

/// A menu of expressions, which falls back on its first.
fn pick(ui: &mut Ui, name: &str, width: f32, value: &mut String, options: &[String], session: &Session) {
    let mut picked = Some(value.clone()).filter(|value| options.contains(value)).or(options.first().cloned());
    columns::ready_made(ui, &session.study, (name, width), &mut picked, None, options);
    *value = picked.unwrap_or_default();
}

impl TermForm {
    /// The menus for the subject. Returns its expression, which is empty if there is nothing to build from.
    fn subject(&mut self, ui: &mut Ui, session: &Session, is_flow: bool) -> String {
        let term_inputs = &*session.term_inputs;
        let attributes: Vec<String> =
            term_inputs.zone_numbers.iter().map(|name| term_inputs.reference(name, "zone")).collect();
        let subjects = [
            (Subject::Attribute, "Zone attribute"),
            (Subject::Travel, "Trip"),
            (Subject::Category, "Kind of zone"),
            (Subject::Around, "Zones around"),
            (Subject::Accessibility, "Accessibility"),
            (Subject::Dominance, "Dominance"),
        ];
        if is_flow {
            self.subject = Subject::Travel;
        } else {
            menu(ui, "Kind of term", 122.0, &mut self.subject, subjects);
        }
        match self.subject {
            Subject::Attribute => {
                pick(ui, "Attribute", 220.0, &mut self.attribute, &attributes, session);
                self.attribute.clone()
            }
            Subject::Travel => {
                let of_place = |place: String| {
                    trips(session, "zone", &place)
                        .into_iter()
                        .chain([format!("zone == {place}"), format!("contiguous(zone, {place})")])
                };
                let options = if is_flow {
                    pair_measures(session, ["home", "work"])
                } else {
                    term_inputs.place_references().flat_map(of_place).collect()
                };
                pick(ui, "Trip", 190.0, &mut self.travel, &options, session);
                self.travel.clone()
            }
            Subject::Category => {
                pick(
                    ui,
                    "Kind of zone",
                    190.0,
                    &mut self.category,
                    &conditions(&term_inputs.zone_categories, "zone", term_inputs),
                    session,
                );
                self.category.clone()
            }
            Subject::Around => {
                pick(ui, "Attribute", 130.0, &mut self.attribute, &attributes, session);
                let [from, to] = &mut self.ring;
                ui.label("from").on_hover_text("The attribute's mean over the other zones at this distance.");
                widgets::number(ui, "Nearest", from, 0.0..=1e4, " km");
                ui.label("to");
                widgets::number(ui, "Furthest", to, 0.0..=1e4, " km");
                if self.attribute.is_empty() {
                    String::new()
                } else {
                    format!("around({}, {from}, {to})", self.attribute)
                }
            }
            Subject::Accessibility => {
                ui.label("to")
                    .on_hover_text("Hansen's accessibility: the sum over all zones of size^power × exp(decay × cost).");
                pick(ui, "Size", 110.0, &mut self.attribute, &attributes, session);
                pick(ui, "Cost", 100.0, &mut self.cost, &session.study.trip_measures(), session);
                widgets::number(ui, "Power", &mut self.power, ANY_NUMBER, " power");
                widgets::number(ui, "Decay", &mut self.decay, ANY_NUMBER, " decay");
                if self.attribute.is_empty() {
                    String::new()
                } else {
                    format!("accessibility({}, {}, {}, {})", self.attribute, self.cost, self.power, self.decay)
                }
            }
            Subject::Dominance => {
                let measures = zone_measures(session);
                self.criteria.resize(self.criteria.len().max(2), (String::new(), false));
                for (index, (measure, more_is_better)) in self.criteria.iter_mut().enumerate() {
                    menu(
                        ui,
                        &format!("Direction {}", index + 1),
                        70.0,
                        more_is_better,
                        [(false, "less"), (true, "more")],
                    );
                    pick(ui, &format!("Criterion {}", index + 1), 110.0, measure, &measures, session);
                }
                if ui
                    .button("+")
                    .on_hover_text("The term counts the zones that beat a zone on every criterion.")
                    .accessible_name("Add a criterion")
                    .clicked()
                {
                    self.criteria.push(Default::default());
                }
                let criteria: Vec<String> = self
                    .criteria
                    .iter()
                    .map(|(measure, more)| format!("{}{measure}", if *more { "" } else { "-" }))
                    .collect();
                if measures.is_empty() { String::new() } else { format!("dominance({})", criteria.join(", ")) }
            }
        }
    }

    fn shaped(&mut self, ui: &mut Ui, base: String) -> String {
        if base.contains("==") || base.starts_with("contiguous") || self.subject == Subject::Dominance {
            return if base.contains("==") && self.interaction != Interaction::None {
                format!("({base})")
            } else {
                base
            };
        }
        let shapes = [
            (Shape::Plain, "as it is"),
            (Shape::Log, "logarithm"),
            (Shape::LogOnePlus, "log of 1 + it"),
            (Shape::Thousands, "in thousands"),
        ];
        menu(ui, "Form", 108.0, &mut self.shape, shapes);
        match self.shape {
            Shape::Plain => base,
            Shape::Log => format!("ln({base})"),
            Shape::LogOnePlus => format!("ln(1 + {base})"),
            Shape::Thousands => format!("{base} / 1000"),
        }
    }

    fn interacted(&mut self, ui: &mut Ui, base: String, session: &Session) -> String {
        let term_inputs = &session.term_inputs;
        let numbers = || term_inputs.chooser_numbers.iter().map(|name| term_inputs.reference(name, "chooser"));
        let of_numbers = [Interaction::Times, Interaction::Over, Interaction::GapTo]
            .into_iter()
            .flat_map(|form| numbers().map(form));
        let options = [Interaction::None]
            .into_iter()
            .chain(chooser_conditions(term_inputs).into_iter().map(Interaction::OnlyIf))
            .chain(of_numbers);
        let text = |_, interaction: &Interaction| {
            let (words, other) = match interaction {
                Interaction::None => return "for everyone".to_owned(),
                Interaction::OnlyIf(other) => ("only if", other),
                Interaction::Times(other) => ("times", other),
                Interaction::Over(other) => ("divided by", other),
                Interaction::GapTo(other) => ("its gap to", other),
            };
            format!("{words} {}", session.study.text_in_words(other))
        };
        Menu { is_of_columns: true, name: "For whom", width: 160.0, text: &text, pointed_at: &|_, _| {} }.show(
            ui,
            &mut self.interaction,
            options.collect(),
        );
        match &self.interaction {
            Interaction::None => base,
            Interaction::Times(name) => format!("{base} * {name}"),
            Interaction::Over(name) => format!("{base} / {name}"),
            Interaction::GapTo(name) => format!("abs({base} - {name})"),
            Interaction::OnlyIf(condition) => format!("{base} * ({condition})"),
        }
    }
}

pub fn show(ui: &mut Ui, cx: &mut Cx, utility: &str, is_flow: bool) {
    let (session, form) = (cx.session, &mut cx.forms.term);
    let menus = |ui: &mut Ui| {
        let base = form.subject(ui, session, is_flow);
        let is_empty = base.is_empty();
        let shaped = form.shaped(ui, base);
        let expression = if is_flow { shaped } else { form.interacted(ui, shaped, session) };
        let is_built = widgets::primary(ui, !is_empty, "Add term").on_hover_text(&expression).clicked();
        let is_typed = ui.button("Type one").on_hover_text("Adds an empty term, to type an expression into.").clicked();
        is_built
            .then(|| (session.study.term_name(&expression), expression))
            .or(is_typed.then(|| ("Typed term".to_owned(), String::new())))
    };
    if let Some((name, expression)) = ui.horizontal_wrapped(menus).inner {
        (form.shape, form.interaction) = Default::default();
        let utility = utility.to_owned();
        cx.edit("adding a term", move |file, _| {
            _ = edits::add(file.utilities.entry(utility).or_default(), &name, expression)
        });
    }
}
