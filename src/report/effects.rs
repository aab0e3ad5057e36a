//! What draws people to a zone, as a sentence for each term.

use crate::analysis::effects::attraction::{Attraction, Ratio, Step, Whom};
use crate::expr::Expr;
use crate::study::{ModelSpec, Study};
use crate::words::{at_most, brief, capitalised, decimals_for, grouped};

pub const WHAT_ATTRACTIVE_MEANS: &str = "Each compares two zones that differ in nothing else. Twice as attractive means twice \
    the odds of being chosen, or more between close substitutes. Brackets hold the 95% interval.";

pub struct Statement {
    /// What it is about.
    pub topic: String,
    pub sentence: String,
    /// The topic and the step, for a chart.
    pub label: String,
    pub ratio: Option<Ratio>,
}

/// A ratio and its interval in one form, rounded to what the interval supports.
struct Rounded {
    /// As percentages of change, and not as multiples.
    is_percent: bool,
    decimals: usize,
    value: f64,
    ends: Option<[f64; 2]>,
}

impl Rounded {
    fn new(ratio: Ratio) -> Self {
        let is_percent = ratio.value < 1.95;
        let shown = |ratio: f64| if is_percent { 100.0 * (ratio - 1.0) } else { ratio };
        let (value, ends) = (shown(ratio.value), ratio.interval.map(|ends| ends.map(shown)));
        // A small effect must not round to none, nor a large loss to all.
        let room = if is_percent { value.abs().min(100.0 + value) } else { value };
        let needed = decimals_for([-room, room]).min(3).max(usize::from(!is_percent && value < 10.0));
        Self {
            is_percent,
            decimals: ends.map_or(0, decimals_for).min(1 + usize::from(!is_percent)).max(needed),
            value,
            ends,
        }
    }

    fn size(&self, value: f64) -> String {
        format!("{}{}", grouped(value.abs(), self.decimals), if self.is_percent { "%" } else { "" })
    }

    fn with_direction(&self, value: f64) -> String {
        match self.is_percent {
            true => format!("{} {}", self.size(value), if value < 0.0 { "less" } else { "more" }),
            false => format!("{} times as", self.size(value)),
        }
    }

    /// Rounded outward, so that the printed interval is never narrower than the true one.
    fn outward(&self) -> Option<[f64; 2]> {
        let unit = 10_f64.powi(self.decimals as i32);
        self.ends.map(|[low, high]| [(low * unit).floor() / unit, (high * unit).ceil() / unit])
    }

    fn bracket(&self) -> String {
        match self.outward() {
            None => "held fixed".to_owned(),
            Some([low, high]) if self.value < 0.0 => format!("{} to {}", self.size(high), self.size(low)),
            Some([low, high]) => format!("{} to {}", self.size(low), self.size(high)),
        }
    }
}

/// Such as "−9%" or "×3.1".
pub fn short(ratio: Ratio) -> String {
    let rounded = Rounded::new(ratio);
    let sign = if !rounded.is_percent {
        '×'
    } else if rounded.value < 0.0 {
        '−'
    } else {
        '+'
    };
    format!("{sign}{}", rounded.size(rounded.value))
}

/// Such as " among households with high income". It is empty for everyone.
pub fn among(whom: &Whom, noun: &str, study: &Study) -> String {
    let list = |conditions: &[Expr]| at_most(3, conditions.iter().map(|condition| study.in_words(condition)));
    let levels = whom.levels.iter().map(|(number, level)| format!("{} {}", study.in_words(number), brief(*level, 6)));
    let with: Vec<String> = whom.with.iter().map(|condition| study.in_words(condition)).chain(levels).collect();
    let noun = whom.class.map_or(noun.to_owned(), |class| format!("{noun} of class {}", class + 1));
    match (with.join(" and ").as_str(), whom.without.as_slice()) {
        ("", []) if whom.class.is_some() => format!(" among {noun}"),
        ("", []) => String::new(),
        ("", others) => format!(" among {noun} without {}", list(others)),
        (with, []) => format!(" among {noun} with {with}"),
        (with, others) => format!(" among {noun} with {with} and without {}", list(others)),
    }
}

pub fn unit(measure: &Expr, study: &Study) -> String {
    let unit = if let Expr::Call(name, _) = measure { study.unit_of_trip(name) } else { None };
    unit.map(|unit| format!("\u{a0}{unit}")).unwrap_or_default()
}

pub fn statement(found: &Attraction, spec: &ModelSpec, study: &Study) -> Statement {
    let (topic, unit) = (
        capitalised(&found.name.clone().unwrap_or_else(|| study.in_words(&found.measure))),
        unit(&found.measure, study),
    );
    let amount = |value: f64| format!("{}{unit}", brief(value, 6).replace('-', "−"));
    let (step, other) = match found.step {
        Step::Having => (String::new(), String::new()),
        Step::More(more) => (format!("{} more", amount(more)), String::new()),
        Step::Times(2.0) => ("twice as much".to_owned(), String::new()),
        Step::Times(times) => (format!("{}% more", brief(100.0 * (times - 1.0), 3)), String::new()),
        Step::Between([from, to]) => (amount(to), amount(from)),
    };
    let (among, thing) = (
        among(&found.whom, study.file.choosers(spec.kind), study),
        if spec.kind.is_flow() { "commute" } else { "zone" },
    );
    let [at, further] = if spec.kind.is_flow() { ["of", "longer"] } else { ["at", "further away"] };
    let subject = match found.step {
        Step::Having => format!("such a {thing}"),
        Step::More(more) if !unit.is_empty() => format!("a {thing} {} {further}", amount(more)),
        Step::Between(_) if !unit.is_empty() => format!("a {thing} {at} {step} rather than {other}"),
        Step::Between(_) => format!("a {thing} with {step} rather than {other}"),
        _ => format!("a {thing} with {step}"),
    };
    let lengths = found.trips_against.iter().map(|(trip, length)| match self::unit(trip, study).as_str() {
        "" => format!("a {} of {}", study.in_words(trip), brief(*length, 6)),
        unit => format!("{}{unit}", brief(*length, 6)),
    });
    let against = Some(Vec::from_iter(lengths).join(" and ")).filter(|lengths| !lengths.is_empty());
    let beside = against.as_ref().map(|lengths| format!("against one {at} {lengths}, ")).unwrap_or_default();
    let subject = beside + &subject;
    let claim = match found.ratio.map(|ratio| (ratio.is_clear(), Rounded::new(ratio))) {
        None if found.whom.class.is_some() => format!("its effect{among} has no finite estimate"),
        None => "its effect cannot be estimated from these data".to_owned(),
        Some((true, rounded)) => {
            format!("{subject} is {} attractive ({}){among}", rounded.with_direction(rounded.value), rounded.bracket())
        }
        Some((false, rounded)) => {
            let [low, high] = rounded.outward().unwrap_or([rounded.value; 2]).map(|end| rounded.with_direction(end));
            format!("no clear effect. {} may be from {low} to {high} attractive{among}", capitalised(&subject))
        }
    };
    let notes = [
        found.has_tastes.then(|| " Tastes differ, and this is the middle one.".to_owned()),
        (!found.held.is_empty())
            .then(|| format!(" This holds {} still, which uses the same data.", at_most(3, &found.held))),
    ];
    let step = match against {
        Some(lengths) => format!("against {lengths}"),
        None if other.is_empty() => step,
        None => format!("{step}, not {other}"),
    };
    // A chart cuts a long label short, so the class, which tells two of them apart, comes first.
    let class = found.whom.class.map(|class| format!("class {}", class + 1)).unwrap_or_default();
    let others = self::among(&Whom { class: None, ..found.whom.clone() }, study.file.choosers(spec.kind), study);
    let details: Vec<&str> =
        [class.as_str(), step.as_str(), others.trim()].into_iter().filter(|part| !part.is_empty()).collect();
    Statement {
        label: if details.is_empty() { topic.clone() } else { format!("{topic}: {}", details.join(", ")) },
        sentence: format!(
            "{claim}.{}",
            String::from_iter(notes.into_iter().flatten().filter(|_| found.ratio.is_some()))
        ),
        topic,
        ratio: found.ratio,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_is_rounded_to_what_its_interval_supports() {
        let words = |value, low, high| {
            let rounded = Rounded::new(Ratio { value, interval: Some([low, high]) });
            format!("{} ({})", rounded.with_direction(rounded.value), rounded.bracket())
        };
        assert_eq!(words(0.9123, 0.8812, 0.9444), "9% less (5% to 12%)");
        assert_eq!(words(0.9123, 0.9081, 0.9165), "8.8% less (8.3% to 9.2%)");
        assert_eq!(words(1.0004, 1.0003, 1.0005), "0.04% more (0.02% to 0.05%)");
        assert_eq!(words(0.0012, 0.0004, 0.0051), "99.9% less (99.4% to 100.0%)");
        assert_eq!(words(3.127, 2.61, 3.74), "3.1 times as (2.6 to 3.8)");
    }
}
