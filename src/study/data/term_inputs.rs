//! What a study's data offer for building terms from.

use std::collections::HashSet;
use std::sync::Arc;

use super::guess;
use crate::analysis::quality::smoothness::Conley;
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::model::Model;
use crate::study::Study;
use crate::study::file::spec::Named;

#[derive(Default)]
pub struct TermInputs {
    /// The choosers' columns of zone ids, other than the chosen one.
    pub places: Vec<String>,
    pub zone_numbers: Vec<String>,
    pub chooser_numbers: Vec<String>,
    /// Columns with few different values, with those values.
    pub zone_categories: Named<Vec<String>>,
    pub chooser_categories: Named<Vec<String>>,
    /// Names that both a zone attribute and a choosers' column have.
    pub shared_names: Vec<String>,
    /// The number of zones that nobody chose, if there are choices.
    pub unchosen_zones: Option<usize>,
    /// A round distance that takes in a zone's nearer neighbours.
    pub neighbourhood_km: f64,
}

impl TermInputs {
    pub fn of(study: &Study) -> Self {
        let (attributes, choosers) =
            (&study.data.attributes, study.data.choosers().ok().map(|choosers| &choosers.table));
        let chosen = study
            .file
            .choices
            .iter()
            .flat_map(|spec| [Some(&spec.chosen), spec.count.as_ref(), spec.weight.as_ref(), spec.fold.as_ref()])
            .flatten();
        let is_spoken_for = |name: &str| chosen.clone().any(|other| other.eq_ignore_ascii_case(name));
        let places: Vec<String> = choosers
            .iter()
            .flat_map(|table| guess::place_columns(table, &study.data.keys))
            .filter(|name| !is_spoken_for(name))
            .map(str::to_owned)
            .collect();
        let of_zones = || attributes.columns.iter().filter(|column| column.name != study.file.zones.id);
        let of_choosers =
            || choosers.iter().flat_map(|table| &table.columns).filter(|column| !is_spoken_for(&column.name));
        let number =
            |column: &Arc<Column>| (column.numbers().is_ok() || column.is_ambiguous()).then(|| column.name.clone());
        let category = |column: &Arc<Column>| guess::categories(column).map(|values| (column.name.clone(), values));
        Self {
            zone_numbers: of_zones().filter(|column| guess::distinct_values(column) > 1).filter_map(number).collect(),
            chooser_numbers: of_choosers().filter_map(number).collect(),
            zone_categories: of_zones().filter_map(category).collect(),
            chooser_categories: of_choosers().filter_map(category).collect(),
            shared_names: choosers
                .iter()
                .flat_map(|table| table.names())
                .filter(|name| attributes.names().any(|other| other == *name))
                .map(str::to_owned)
                .collect(),
            places,
            neighbourhood_km: Conley::usual_km(&study.data.zones, &study.data.borders),
            unchosen_zones: unchosen_zones(study),
        }
    }
}

fn unchosen_zones(study: &Study) -> Option<usize> {
    let (records, _) = study.records(&Model::mnl(study.zone_count(), Vec::new()), None).ok()?;
    let chosen: HashSet<ZoneIndex> = records.iter().map(|record| record.zone).collect();
    Some(study.zone_count() - chosen.len())
}
