//! A first model, guessed from the data: a trip, the same zone, a size and a price.

use super::guess;
use super::term_inputs::TermInputs;
use crate::analysis::fit::estimates::Sign;
use crate::analysis::quality::zone_terms::can_bear_constants;
use crate::io::column::Column;
use crate::study::{ModelSpec, Named, Study, StudyFile, edits};
use crate::words::capitalised;

pub const STARTING_MODEL: &str = "Starting model";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Trip,
    SameZone,
    Size,
    Price,
}

impl Part {
    pub const ALL: [Self; 4] = [Self::Trip, Self::SameZone, Self::Size, Self::Price];

    /// What its term is called.
    pub fn name(self) -> &'static str {
        match self {
            Self::Trip => "Trip",
            Self::SameZone => "Same zone",
            Self::Size => "Size",
            Self::Price => "Price",
        }
    }

    pub fn explanation(self) -> &'static str {
        match self {
            Self::Trip => "People prefer zones near the place that they travel to.",
            Self::SameZone => "More people live in the very zone that they travel to than its nearness explains.",
            Self::Size => {
                "A zone with more homes takes more people. Only columns with a value for every zone are offered."
            }
            Self::Price => {
                "A dearer zone should draw fewer people. Only columns with a value for every zone are offered."
            }
        }
    }

    fn sign(self) -> Option<Sign> {
        match self {
            Self::Trip | Self::Price => Some(Sign::Negative),
            Self::Size => Some(Sign::Positive),
            Self::SameZone => None,
        }
    }

    /// The expressions that could play it.
    pub fn candidates(self, study: &Study, inputs: &TermInputs) -> Vec<String> {
        match self {
            Self::Trip => {
                let measures = study.trip_measures();
                inputs
                    .place_references()
                    .flat_map(|place| measures.iter().map(move |measure| trip(measure, &place)))
                    .collect()
            }
            Self::SameZone => inputs.place_references().map(|place| format!("zone == {place}")).collect(),
            Self::Size | Self::Price => {
                amounts(study, inputs).into_iter().map(|column| logarithm(column, inputs)).collect()
            }
        }
    }

    fn guess(self, study: &Study, inputs: &TermInputs) -> Option<String> {
        let place = inputs.place_references().min_by_key(|place| !guess::is_workplace(place));
        match self {
            Self::Trip => {
                let measures = study.trip_measures();
                let skim = measures[1..]
                    .iter()
                    .find(|name| guess::is_named_like_skim(name) || study.unit_of_trip(name).is_some());
                Some(trip(skim.unwrap_or(&measures[0]), &place?))
            }
            Self::SameZone => Some(format!("zone == {}", place?)),
            Self::Size => guess::size_column(&amounts(study, inputs)).map(|column| logarithm(column, inputs)),
            Self::Price => guess::price_column(&amounts(study, inputs)).map(|column| logarithm(column, inputs)),
        }
    }
}

fn trip(measure: &str, place: &str) -> String {
    format!("ln(1 + {measure}(zone, {place}))")
}

/// The zones' columns that can have a logarithm. A code for "no data" would spoil it.
fn amounts<'a>(study: &'a Study, inputs: &TermInputs) -> Vec<&'a Column> {
    let columns =
        inputs.zone_numbers.iter().filter_map(|name| study.data.attributes.column(name).ok()).map(|column| &**column);
    let is_amount = |column: &&Column| {
        column.all_versions().numbers().is_ok_and(|values| values.iter().all(|value| (0.0..1e15).contains(value)))
    };
    columns.filter(is_amount).filter(|column| column.remarks().codes.is_empty()).collect()
}

fn logarithm(column: &Column, inputs: &TermInputs) -> String {
    let has_zero = column.all_versions().numbers().is_ok_and(|values| values.contains(&0.0));
    format!("ln({}{})", if has_zero { "1 + " } else { "" }, inputs.reference(&column.name, "zone"))
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Proposal {
    pub terms: Named<String>,
    constants: bool,
    /// What the choosers seem to be, if not households.
    noun: Option<&'static str>,
}

impl Proposal {
    /// It has no terms if the data suggest none.
    pub fn of(study: &Study, inputs: &TermInputs) -> Self {
        let (Some(choices), Some(unchosen)) = (&study.file.choices, inputs.unchosen_zones) else {
            return Self::default();
        };
        let term = |part: Part| Some((part.name().to_owned(), part.guess(study, inputs)?));
        let are_commuters = choices.count.is_some() && inputs.places.iter().any(|place| guess::is_destination(place));
        Self {
            terms: Part::ALL.into_iter().filter_map(term).collect(),
            constants: !inputs.places.is_empty() && can_bear_constants(unchosen, study.zone_count()),
            noun: are_commuters.then_some("commuters"),
        }
    }

    /// Adds the model, or gives the one that is there these terms.
    pub fn apply(&self, file: &mut StudyFile) {
        if !file.models.contains_key(STARTING_MODEL) {
            let utility = edits::add(&mut file.utilities, "Starting terms", Named::new());
            file.models.insert(
                STARTING_MODEL.to_owned(),
                ModelSpec { utility, constants: self.constants, ..ModelSpec::default() },
            );
            file.noun = file.noun.take().or(self.noun.map(str::to_owned));
        }
        Part::ALL.into_iter().for_each(|part| file.set_starting_term(part, self.terms.get(part.name()).cloned()));
    }
}

impl StudyFile {
    pub fn starting_terms(&self) -> Option<&Named<String>> {
        self.utilities.get(&self.models.get(STARTING_MODEL)?.utility)
    }

    pub fn set_starting_term(&mut self, part: Part, expression: Option<String>) {
        let Some(utility) = self.models.get(STARTING_MODEL).map(|model| model.utility.clone()) else { return };
        let Some(expression) = expression else { return self.rename_term(&utility, part.name(), None) };
        self.utilities.entry(utility.clone()).or_default().insert(part.name().to_owned(), expression);
        self.signs.entry(utility).or_default().extend(part.sign().map(|sign| (part.name().to_owned(), sign)));
    }
}

impl Study {
    /// A name for a new term.
    pub fn term_name(&self, expression: &str) -> String {
        capitalised(&self.text_in_words(expression))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sample_suggests_its_travel_time_its_dwellings_and_its_price() {
        let study = crate::sample::open(&Default::default()).unwrap();
        let proposal = Proposal::of(&study, &TermInputs::of(&study));
        assert_eq!(
            Vec::from_iter(proposal.terms.values()),
            ["ln(1 + time(zone, work))", "zone == work", "ln(dwellings)", "ln(price)"]
        );
        assert!(proposal.constants && proposal.noun.is_none());
    }

    #[test]
    fn a_share_or_a_part_is_taken_for_neither_size_nor_price() {
        let column = |(name, value): (&str, f64)| Column::from_numbers(name, "", [value]);
        let columns = [
            ("% of households that rent", 30.0),
            ("Median household income", 9e4),
            ("Households with no car", 40.0),
            ("GLA Household Estimate 2017", 900.0),
            ("Median House Price, 2015", 4e5),
        ]
        .map(column);
        let columns: Vec<&Column> = columns.iter().collect();
        assert_eq!(guess::size_column(&columns).unwrap().name, "GLA Household Estimate 2017");
        assert_eq!(guess::price_column(&columns).unwrap().name, "Median House Price, 2015");
        assert!(guess::size_column(&columns[..2]).is_none() && guess::price_column(&columns[..4]).is_none());
    }
}
