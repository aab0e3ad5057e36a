//! A scenario's list of changes, and the form for one more, which the map follows as it is filled in.

use egui::{Button, Slider, Ui};

use crate::app::{Action, Command, Purpose, Session};
use crate::expr::Expr;
use crate::index::ZoneIndex;
use crate::model::flow::End;
use crate::study::{Change, Id, Line, ModelSpec, ScenarioSpec, Trips};
use crate::ui::Cx;
use crate::ui::widgets::{self, ANY_NUMBER, choice, form, hint, menu, section};
use crate::words::count;
use crate::workflow::DISTANCE;

#[derive(Clone, Default, PartialEq)]
enum Target {
    Attribute(String),
    Matrix(String),
    /// On this matrix.
    Line(String),
    Attractiveness(End),
    /// With the column of workplaces.
    Jobs(String),
    Residents,
    Tax,
    #[default]
    Close,
}

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Percent,
    Add,
    Set,
    SetFrom,
    AddFrom,
}

pub struct ChangeForm {
    target: Option<Target>,
    trips: Trips,
    operation: Operation,
    amount: f64,
    source: String,
    sources_seen: Option<usize>,
    relocate: bool,
    line: Line,
    /// The selected zones, in the order in which they were clicked.
    stops: Vec<ZoneIndex>,
}

impl Default for ChangeForm {
    fn default() -> Self {
        let line = Line { kmh: 40.0, wait_minutes: 3.0, street_kmh: Some(20.0) };
        Self {
            target: None,
            trips: Trips::Both,
            operation: Operation::Percent,
            amount: 10.0,
            source: String::new(),
            sources_seen: None,
            relocate: false,
            line,
            stops: Vec::new(),
        }
    }
}

impl ChangeForm {
    fn is_from_file(&self) -> bool {
        matches!(self.operation, Operation::SetFrom | Operation::AddFrom)
            && matches!(self.target, Some(Target::Attribute(_) | Target::Matrix(_)))
    }

    /// `None` until there is enough to go on.
    fn change(&self, session: &Session) -> Option<Change> {
        let zones = self.stops.iter().map(|zone| Id(session.study.zone_id(*zone).to_owned())).collect();
        let amount = |operation: Operation| (self.operation == operation).then_some(self.amount);
        let source = |operation: Operation| (self.operation == operation).then(|| self.source.clone());
        let bare = Change { zones, ..Change::default() };
        let change = Change {
            percent: amount(Operation::Percent),
            add: amount(Operation::Add),
            set: amount(Operation::Set),
            set_from: source(Operation::SetFrom),
            add_from: source(Operation::AddFrom),
            ..bare.clone()
        };
        let is_complete = if self.is_from_file() {
            !self.source.is_empty()
        } else {
            self.stops.len() > usize::from(matches!(self.target, Some(Target::Line(_))))
        };
        is_complete.then(|| match self.target.clone().unwrap_or_default() {
            Target::Attribute(name) => Change { attribute: Some(name), ..change },
            Target::Matrix(name) => Change { matrix: Some(name), trips: self.trips, ..change },
            Target::Line(name) => {
                let line = Line { street_kmh: self.line.street_kmh.filter(|_| name == DISTANCE), ..self.line };
                Change { matrix: Some(name), line: Some(line), ..bare }
            }
            Target::Attractiveness(end) => Change { attractiveness: Some(end), ..change },
            Target::Jobs(column) => Change { jobs: Some(column), relocate: self.relocate, ..change },
            Target::Residents => Change { residents: true, relocate: self.relocate, ..change },
            Target::Tax => Change { tax: true, ..change },
            Target::Close => Change { close: true, ..bare },
        })
    }

    fn rows(&mut self, ui: &mut Ui, session: &Session) {
        use Operation::*;
        let (operations, sources): (&[Operation], Vec<&String>) = match &self.target {
            Some(Target::Attribute(name)) => (&[Percent, Add, Set, AddFrom, SetFrom], {
                let names = session.study.data.attributes.columns.iter().map(|column| &column.name);
                names.filter(|other| *other != name && session.term_inputs.zone_numbers.contains(other)).collect()
            }),
            Some(Target::Matrix(name)) => (
                &[Percent, Add, Set, SetFrom],
                session.study.file.matrices.keys().filter(|other| *other != name).collect(),
            ),
            Some(Target::Jobs(_) | Target::Residents) => (&[Percent, Add, Set], Vec::new()),
            Some(Target::Tax | Target::Attractiveness(_)) => (&[Percent, Add], Vec::new()),
            Some(Target::Line(matrix)) => return line_rows(ui, &mut self.line, matrix == DISTANCE),
            Some(Target::Close) | None => return,
        };
        if matches!(self.target, Some(Target::Matrix(_))) && !self.is_from_file() {
            let trips = [Trips::Both, Trips::From, Trips::To, Trips::Within];
            choice(
                ui,
                "For trips",
                &mut self.trips,
                trips.map(|trips| (trips, format!("{} the zones", trips.words()))),
            );
        }
        self.operation = Some(self.operation).filter(|operation| operations.contains(operation)).unwrap_or(Percent);
        let words = |operation| match operation {
            Percent => "by percent",
            Add => "add",
            Set => "set to",
            SetFrom => "as in a file",
            AddFrom => "add from a file",
        };
        widgets::row(ui, "How", |ui| {
            menu(
                ui,
                "How",
                if self.is_from_file() { widgets::FIELD_WIDTH } else { 118.0 },
                &mut self.operation,
                operations.iter().map(|operation| (*operation, words(*operation))),
            );
            if !self.is_from_file() {
                widgets::number(
                    ui,
                    "Amount",
                    &mut self.amount,
                    ANY_NUMBER,
                    if self.operation == Percent { "%" } else { "" },
                );
            }
        });
        if self.is_from_file() {
            // The newest is most likely the file that was added for this.
            if self.sources_seen.replace(sources.len()).is_some_and(|seen| seen + 1 == sources.len()) {
                self.source = sources.last().map_or(String::new(), |name| (*name).clone());
            } else if !sources.contains(&&self.source) {
                self.source.clear();
            }
            crate::ui::columns::attribute_row(ui, &session.study, "From", &mut self.source, &sources);
        } else if self.operation == Percent {
            widgets::row(ui, "", |ui| {
                ui.spacing_mut().slider_width = widgets::FIELD_WIDTH;
                ui.add(
                    Slider::new(&mut self.amount, -50.0..=50.0)
                        .step_by(1.0)
                        .clamping(egui::SliderClamping::Never)
                        .show_value(false),
                );
            });
        }
        if matches!(self.target, Some(Target::Jobs(_) | Target::Residents)) {
            widgets::row(ui, "", |ui| ui.checkbox(&mut self.relocate, "Move them from elsewhere"));
        }
    }
}

fn line_rows(ui: &mut Ui, line: &mut Line, is_distance: bool) {
    widgets::row(ui, "Speed", |ui| widgets::number(ui, "Speed of the line", &mut line.kmh, 1.0..=500.0, " km/h"));
    widgets::row(ui, "Wait", |ui| {
        widgets::number(ui, "Wait for the line", &mut line.wait_minutes, 0.0..=120.0, " min")
    });
    if let Some(street_kmh) = line.street_kmh.as_mut().filter(|_| is_distance) {
        widgets::row(ui, "Trips today", |ui| {
            widgets::number(ui, "Speed of today's trips", street_kmh, 1.0..=200.0, " km/h")
        });
    }
}

/// What the model reads comes first.
fn targets(session: &Session, spec: &ModelSpec, scenario: &ScenarioSpec) -> Vec<(Target, String)> {
    let (file, inputs) = (&session.study.file, &session.term_inputs);
    let terms =
        file.utilities.get(&spec.utility).into_iter().flat_map(|terms| terms.values()).chain(spec.size.values());
    let texts = terms
        .chain(spec.cutoffs.values().map(|cutoff| &cutoff.value))
        .chain(spec.perception.values())
        .chain(&spec.available)
        .chain(&scenario.capacity);
    let expressions: Vec<Expr> = texts.filter_map(|text| text.parse().ok()).collect();
    let names: Vec<&str> = expressions
        .iter()
        .flat_map(Expr::names)
        .chain(scenario.market.iter().map(|market| market.supply.as_str()))
        .collect();
    let is_read = |name: &str| names.iter().any(|other| other.eq_ignore_ascii_case(name));

    let is_solved_for = |name: &&String| scenario.market.as_ref().is_some_and(|market| market.price == **name);
    let attributes = inputs
        .zone_numbers
        .iter()
        .filter(|name| !is_solved_for(name))
        .map(|name| (Target::Attribute(name.clone()), name.clone()));
    let matrices =
        || file.matrices.keys().filter(|name| spec.flows.as_ref() != Some(name)).cloned().chain([DISTANCE.to_owned()]);
    let (read, unread): (Vec<_>, Vec<_>) = attributes
        .chain(matrices().map(|name| (Target::Matrix(name.clone()), name)))
        .partition(|(_, name)| is_read(name));
    let titled = |(target, name): (Target, String)| {
        (target, session.study.data.attributes.column(&name).map_or(name, |column| column.title()))
    };
    let (mut targets, unread): (Vec<_>, Vec<_>) =
        (read.into_iter().map(titled).collect(), unread.into_iter().map(titled).collect());
    targets.extend(
        matrices()
            .filter(|name| is_read(name))
            .map(|name| (Target::Line(name.clone()), format!("a new line, on {name}"))),
    );
    if spec.kind.has_choosers() {
        targets.extend(
            inputs
                .places
                .iter()
                .filter(|place| is_read(place))
                .map(|place| (Target::Jobs(place.clone()), format!("jobs ({place})"))),
        );
    } else {
        let of_flows = [
            (Target::Jobs("work".to_owned()), "jobs, as totals"),
            (Target::Residents, "resident workers, as totals"),
            (Target::Attractiveness(End::Home), "attractiveness as a home"),
            (Target::Attractiveness(End::Work), "attractiveness as a workplace"),
        ];
        targets.extend(of_flows.map(|(target, name)| (target, name.to_owned())));
    }
    targets.extend(scenario.market.iter().map(|_| (Target::Tax, "a tax or subsidy".to_owned())));
    targets.push((Target::Close, "close the zones".to_owned()));
    targets
        .into_iter()
        .chain(unread.into_iter().map(|(target, name)| (target, format!("{name} (in no term)"))))
        .collect()
}

pub fn show(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec, scenario: &mut ScenarioSpec) {
    let session = cx.session;
    section(ui, "Changes");
    scenario.changes.retain(|change| ui.horizontal(|ui| listed(ui, cx, change)).inner);

    let (form_state, targets) = (&mut cx.forms.change, targets(session, spec, scenario));
    let is_offered = |target: &Target| targets.iter().any(|(other, _)| other == target);
    form_state.target =
        form_state.target.take().filter(is_offered).or(targets.first().map(|(target, _)| target.clone()));
    form_state.stops.retain(|zone| session.selection.contains(zone));
    let known: std::collections::HashSet<ZoneIndex> = form_state.stops.iter().copied().collect();
    form_state.stops.extend(session.selection.iter().filter(|zone| !known.contains(zone)));
    form(ui, "change", |ui| {
        let pointed_at = |response: egui::Response, target: &Option<Target>| {
            if let Some(Target::Attribute(name)) = target {
                crate::ui::columns::point_at(&response.ctx, name);
            }
        };
        let menu = widgets::Menu {
            is_of_columns: true,
            name: "Change",
            width: widgets::FIELD_WIDTH,
            text: &|index, _| targets[index].1.clone(),
            pointed_at: &pointed_at,
        };
        widgets::row(ui, "Change", |ui| {
            menu.show(ui, &mut form_state.target, targets.iter().map(|(target, _)| Some(target.clone())).collect())
        });
        form_state.rows(ui, session);
    });
    let lacks_source = form_state.is_from_file() && form_state.source.is_empty();
    let (change, is_line, selected) = (
        form_state.change(session).filter(|_| !lacks_source),
        matches!(form_state.target, Some(Target::Line(_))),
        session.selection.len(),
    );
    let import = form_state.is_from_file().then_some(if matches!(form_state.target, Some(Target::Matrix(_))) {
        Purpose::Matrix
    } else {
        Purpose::ZoneTable
    });
    if form_state.target == Some(Target::Tax) {
        hint(ui, "Residents pay it on top of the price. Below zero it is a subsidy.");
    }
    let label = match (&change, selected) {
        (None, _) if lacks_source => "Choose what it comes from".to_owned(),
        (None, _) if is_line => "Click its stops, in order".to_owned(),
        (None, _) => "Select zones on the map".to_owned(),
        (Some(_), _) if is_line => format!("Add the line, with {}", count(selected, "stop")),
        (Some(_), 0) => "Apply to all zones".to_owned(),
        (Some(_), _) => format!("Apply to {}", count(selected, "selected zone")),
    };
    let is_applied = widgets::primary(ui, change.is_some(), &label).clicked();
    import.into_iter().for_each(|purpose| cx.button(ui, Action::Import(purpose)));
    if is_applied {
        scenario.changes.extend(change.clone());
        cx.send(Command::Select(Default::default()));
    }
    cx.with_controls(|_, controls| controls.draft = change.filter(|_| selected > 0 && !is_applied));
}

/// Returns whether it is kept.
fn listed(ui: &mut Ui, cx: &mut Cx, change: &Change) -> bool {
    let text = change.described(&cx.session.study);
    let is_kept = !widgets::remove_button(ui, &format!("Remove {text}"));
    if ui
        .add(Button::new(&text).frame_when_inactive(false).truncate())
        .on_hover_text(format!("{text}. Click to select these zones."))
        .clicked()
    {
        cx.send(Command::Select(
            cx.session.study.data.zones_named(&change.zones).unwrap_or_default().into_iter().collect(),
        ));
    }
    is_kept
}
