//! What a model's size, its classes and its correlated tastes say, in sentences and tables.

use super::effects::{Statement, statement};
use super::listing::Format::{Decimals, Significant, Text};
use super::listing::Listing;
use crate::analysis::effects::attraction::{Attraction, Ratio, Step, Whom};
use crate::analysis::effects::tastes::ExpectedTastes;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::specification::class_counts::{ClassCount, best_count};
use crate::expr::Expr;
use crate::io::sheet::Cell;
use crate::model::{ParameterId, Role};
use crate::study::{ModelSpec, Study};
use crate::words::{at_most, brief};

fn remark(topic: &str, sentence: String) -> Statement {
    Statement { topic: topic.to_owned(), sentence, label: String::new(), ratio: None }
}

pub fn size(fit: &Fit, spec: &ModelSpec, study: &Study) -> Vec<Statement> {
    let (Some((_, power)), Some(first)) = (fit.find(&ParameterId::size_power()), spec.size.keys().next()) else {
        return Vec::new();
    };
    let ratio = power
        .estimate()
        .map(|value| Ratio { value: value.exp2(), interval: fit.interval(power).map(|ends| ends.map(f64::exp2)) });
    let doubled = Attraction {
        measure: Expr::Text("size".to_owned()),
        name: None,
        held: Vec::new(),
        trips_against: Vec::new(),
        step: Step::Times(2.0),
        whom: Whom::default(),
        ratio,
        has_tastes: false,
    };
    let weight = |part: &String| {
        let (_, weight) = fit.find(&ParameterId::new(Role::SizeWeight, part))?;
        let interval = fit.interval(weight).map(|ends| ends.map(|end| brief(end.exp(), 2)));
        let range = interval.map_or("held fixed".to_owned(), |[low, high]| format!("{low} to {high}"));
        Some(remark(
            "Size",
            format!("one unit of {part} counts as {} of {first} ({range}).", brief(weight.estimate()?.exp(), 2)),
        ))
    };
    std::iter::once(statement(&doubled, spec, study)).chain(spec.size.keys().filter_map(weight)).collect()
}

fn percentages(shares: &[f64]) -> String {
    at_most(10, shares.iter().map(|share| format!("{}%", brief(100.0 * share, 2))))
}

pub fn classes(shares: &[f64], fit: &Fit, spec: &ModelSpec, study: &Study) -> Option<Statement> {
    let mut sentence =
        format!("{} fall into {} classes, of about {}.", study.file.noun(), spec.classes?, percentages(shares));
    for (name, text) in &spec.membership {
        let leaning = |class: usize| {
            let (_, found) = fit.find(&ParameterId::new(Role::Membership, &format!("{class}.{name}")))?;
            fit.is_significant(found).then(|| {
                format!(
                    "{} the odds of class {class} against class 1",
                    if found.value > 0.0 { "raises" } else { "lowers" }
                )
            })
        };
        let leanings = Vec::from_iter((2..=shares.len()).filter_map(leaning));
        let effect = if leanings.is_empty() {
            "has no clear bearing on who is in which".to_owned()
        } else {
            leanings.join(", and ")
        };
        sentence += &format!(" More of {} {effect}.", study.text_in_words(text));
    }
    Some(remark("Classes", sentence))
}

pub fn correlations(fit: &Fit, spec: &ModelSpec) -> Vec<Statement> {
    let terms = Vec::from_iter(spec.random.keys());
    let pairs = (0..terms.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
    let sentence = |((earlier, later), (_, found))| {
        let ([low, high], [a, b]) = (fit.interval(found)?, [terms[earlier], terms[later]]);
        let given = if earlier == 0 {
            String::new()
        } else {
            format!(", at the same taste for {}", at_most(3, &terms[..earlier]))
        };
        let claim = match () {
            () if low > 0.0 => format!("those with a higher coefficient for {a} have a higher one for {b}"),
            () if high < 0.0 => format!("those with a higher coefficient for {a} have a lower one for {b}"),
            () => format!("those for {a} and {b} do not clearly go together"),
        };
        Some(remark(
            "Tastes",
            format!("{claim}{given} (correlation {:.2}, 95% {low:.2} to {high:.2}).", found.value)
                .replace("-0.", "−0."),
        ))
    };
    pairs.zip(fit.with_role(Role::Correlation)).filter_map(sentence).collect()
}

pub fn class_counts(counts: &[ClassCount]) -> Listing {
    let columns = [
        ("Classes", Decimals(0), ""),
        ("Parameters", Decimals(0), "The estimated parameters."),
        ("Log-likelihood", Decimals(2), "The best of several starts. Nearer to zero is better."),
        ("BIC", Decimals(1), "Lower is better. It counts each person once, if the choices name persons."),
        ("Shares", Text, "Of the choosers, in each class."),
        ("Note", Text, ""),
    ];
    let row = |found: &ClassCount| {
        let is_lost = found
            .fit
            .parameters
            .values()
            .any(|parameter| parameter.role.is_of_tastes() && parameter.estimate().is_none());
        let notes = [
            (best_count(counts) == Some(found.count), "lowest BIC"),
            (!found.fit.converged, "did not converge"),
            (is_lost, "some parameters have no finite estimate"),
        ];
        let note = Vec::from_iter(notes.into_iter().filter_map(|(applies, note)| applies.then_some(note))).join("; ");
        let numbers = [found.count as f64, found.fit.parameter_count() as f64, found.fit.log_likelihood, found.bic];
        numbers.map(Cell::from).into_iter().chain([percentages(&found.shares).into(), note.into()]).collect()
    };
    Listing::new("Classes", &columns, counts.iter().map(row))
}

pub fn expected_tastes(tastes: &ExpectedTastes, study: &Study) -> Listing {
    let lines = study.data.choosers().map_or(&[][..], |choosers| &choosers.table.lines);
    let classes = Vec::from_iter((1..=tastes.classes).map(|class| format!("Class {class}")));
    let of_terms = tastes
        .terms
        .iter()
        .map(|term| (term.as_str(), Significant(4), "The coefficient to expect, given the choices made."));
    let of_classes = classes
        .iter()
        .map(|class| (class.as_str(), Decimals(4), "The chance of being in this class, given the choices made."));
    let columns = Vec::from_iter(
        [("Zone", Text, "The chosen one."), ("Row", Decimals(0), "In the file of choices.")]
            .into_iter()
            .chain(of_terms)
            .chain(of_classes),
    );
    let row = |(record, values): &(crate::model::Record, Vec<f64>)| {
        [study.zone_id(record.zone).into(), f64::from(lines[record.row]).into()]
            .into_iter()
            .chain(values.iter().copied().map(Cell::from))
            .collect()
    };
    Listing::new("Expected tastes", &columns, tastes.rows.iter().map(row))
}
