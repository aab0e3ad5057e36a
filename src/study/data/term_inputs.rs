//! What a study's data offer for building terms from.

use std::collections::HashSet;
use std::sync::Arc;

use super::guess;
use crate::analysis::quality::smoothness::Conley;
use crate::expr::quoted_name;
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
            .flat_map(|spec| spec.named_columns().chain(spec.long.as_ref().map(|long| &long.chooser)));
        let is_spoken_for = |name: &str| chosen.clone().any(|other| other.eq_ignore_ascii_case(name));
        let places: Vec<String> = choosers
            .iter()
            .flat_map(|table| guess::place_columns(table, &study.data.keys))
            .filter(|name| !is_spoken_for(name))
            .map(str::to_owned)
            .collect();
        let of_zones = || {
            attributes
                .columns
                .iter()
                .filter(|column| column.name != study.file.zones.id && Some(&column.name) != study.data.listed.as_ref())
        };
        let of_choosers =
            || choosers.iter().flat_map(|table| &table.columns).filter(|column| !is_spoken_for(&column.name));
        let number = |column: &Arc<Column>| {
            (column.all_versions().numbers().is_ok() || column.is_ambiguous()).then(|| column.name.clone())
        };
        let category = |column: &Arc<Column>| guess::categories(column).map(|values| (column.name.clone(), values));
        let mut measured: Vec<_> = of_zones().filter(|column| guess::distinct_values(column) > 1).collect();
        // The user's own tables come before the zoning's columns, which are mostly codes.
        measured.sort_by_key(|column| column.file == attributes.file);
        Self {
            zone_numbers: measured.into_iter().filter_map(number).collect(),
            chooser_numbers: of_choosers().filter_map(number).collect(),
            zone_categories: of_zones().filter(|column| column.versions.is_none()).filter_map(category).collect(),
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

impl TermInputs {
    /// A column as an expression: with its `owner` in front, where zones and choosers both have one of the name.
    pub fn reference(&self, name: &str, owner: &str) -> String {
        let is_shared = self.shared_names.iter().any(|shared| shared == name);
        let is_reserved = ["zone", "true", "false"].contains(&name.to_lowercase().as_str());
        if is_shared || is_reserved { format!("{owner}.{}", quoted_name(name)) } else { quoted_name(name) }
    }

    /// The choosers' places as expressions.
    pub fn place_references(&self) -> impl Iterator<Item = String> {
        self.places.iter().map(|place| if place == "zone" { "chooser.zone".to_owned() } else { quoted_name(place) })
    }
}

impl Study {
    /// What a trip can be measured by, as expressions name them: distance, and each matrix that is not of commuters.
    pub fn trip_measures(&self) -> Vec<String> {
        let is_flows = |name: &&String| {
            self.file.models.values().any(|model| model.flows.as_ref() == Some(name)) || name.starts_with("commuters")
        };
        let matrices = self.file.matrices.keys().filter(|name| !is_flows(name)).map(|name| quoted_name(name));
        ["distance".to_owned()].into_iter().chain(matrices).collect()
    }
}

fn unchosen_zones(study: &Study) -> Option<usize> {
    let (records, _) = study.records(&Model::mnl(study.zone_count(), Vec::new()), None).ok()?;
    let chosen: HashSet<ZoneIndex> = records.iter().map(|record| record.zone).collect();
    Some(study.zone_count() - chosen.len())
}
