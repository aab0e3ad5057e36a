//! What would come of importing a file as the user has described it.

use std::path::PathBuf;

use super::import::Draft;
use crate::app::session::history::Snapshot;
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::io::files::Folder;
use crate::io::formats::read_table;
use crate::io::numbers::is_missing;
use crate::io::table::Table;
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::{Id, MatrixSpec, Mismatch, Study, StudyFile, ZonesSpec, guess};
use crate::study::{Join, JoinSpec};
use crate::words::{brief, count, grouped};

pub struct Trial {
    pub(super) snapshot: Snapshot,
    pub finding: String,
    /// What was guessed.
    pub notes: Vec<String>,
    pub warnings: Vec<DataWarning>,
}

impl Trial {
    pub(super) fn of(
        draft: Draft,
        revised: Option<&Draft>,
        open: Option<Snapshot>,
        folder: PathBuf,
        progress: &Progress,
    ) -> Result<Self> {
        let mut file =
            open.as_ref().map_or_else(|| StudyFile::of_zones(ZonesSpec::default()), |open| (*open.study.file).clone());
        draft.clone().enter(&mut file, revised)?;
        let snapshot = match &open {
            Some(open) => open.with_file(file, progress)?,
            None => Snapshot::prepared(Study::new(file, Folder::Disk(folder), progress)?, None, progress)?.0,
        };
        let (study, data) = (&snapshot.study, &snapshot.study.data);
        let earlier = open.as_ref().filter(|_| revised.is_none()).map(|open| &open.study.data);
        let (known, known_notes) = earlier.map(|data| (data.all_warnings(), data.all_notes())).unwrap_or_default();
        let mut warnings: Vec<DataWarning> =
            data.all_warnings().into_iter().filter(|warning| !known.contains(warning)).collect();
        let finding = match &draft {
            Draft::Zoning(_) => {
                let area: f64 = data.zones.zones.iter().map(|zone| zone.area_km2).sum();
                format!(
                    "{} in {}, covering {} km², with {}.",
                    count(data.zones.len(), "zone"),
                    data.zones.projection.name,
                    brief(area, 3),
                    count(data.borders.iter().count(), "shared border")
                )
            }
            Draft::Choices(..) => {
                let (records, note) = study.plain_records()?;
                warnings.extend(note);
                let zones = records.iter().map(|record| record.zone).collect::<std::collections::HashSet<_>>().len();
                format!(
                    "{} choosers in {}, living in {zones} of the {}.",
                    grouped(records.iter().map(|record| record.count).sum(), 0),
                    count(records.len(), "row"),
                    count(data.zones.len(), "zone")
                )
            }
            Draft::ZoneTable(spec) => {
                let source = study.folder.source(&spec.file);
                let (_, join) =
                    Join::of(&read_table(&source, &spec.read, progress)?, spec, &data.keys, &mut Vec::new())?;
                format!("{} of the {} have a row.", grouped(join.matched() as f64, 0), count(data.zones.len(), "zone"))
            }
            Draft::Crosswalk(_) => {
                let ids = data.keys.crosswalks().iter().map(|crosswalk| crosswalk.entries().count()).sum();
                format!("{} now find a zone. Any file that you add may use them.", count(ids, "further id"))
            }
            Draft::Matrix(name, _) => {
                let (loaded, pairs) = (data.loaded_matrix(name)?, data.zones.len().pow(2));
                let open = if loaded.has_no_path { 0 } else { loaded.matrix.gaps() };
                warnings.extend((open > 0).then_some(DataWarning::PairsWithoutValue(open)));
                format!("{} of the {} are given.", grouped(loaded.given as f64, 0), count(pairs, "pair"))
            }
            Draft::Points(name, _) => {
                let counts = data.attributes.find(name)?.and_then(|column| column.numbers().ok()).unwrap_or_default();
                format!(
                    "{} of the {} get at least one point.",
                    counts.iter().filter(|count| **count > 0.0).count(),
                    count(data.zones.len(), "zone")
                )
            }
        };
        let mut notes = data.all_notes();
        notes.retain(|note| !known_notes.contains(note));
        notes.dedup();
        Ok(Self { finding, notes, snapshot, warnings })
    }
}

/// The ids of a file that find no zone, for the user to pair by hand.
#[derive(Default)]
pub struct Pairing {
    /// Each with a near match, if there is one.
    pub strangers: Vec<(String, Option<Id>)>,
    /// Every zone's id and name, with those that the file lacks first.
    pub zones: Vec<(Id, String)>,
    /// The zones' columns that ids could be from.
    pub keys: Vec<String>,
}

impl Pairing {
    pub(super) fn of(draft: &Draft, table: &Table, study: &Study) -> Result<Self> {
        let keys = &study.data.keys;
        let (names, join, is_square): (Vec<&str>, &JoinSpec, _) = match draft {
            Draft::ZoneTable(spec) => (vec![&spec.id], &spec.join, false),
            Draft::Choices(spec, workplace) => {
                ([&spec.chosen].into_iter().chain(workplace).map(String::as_str).collect(), &spec.join, false)
            }
            Draft::Matrix(_, MatrixSpec { from: Some(from), to: Some(to), join, .. }) => (vec![from, to], join, false),
            Draft::Matrix(_, spec) => (
                table.names().nth(guess::square_id_column(table, keys, &spec.join)).into_iter().collect(),
                &spec.join,
                true,
            ),
            Draft::Zoning(_) | Draft::Points(..) | Draft::Crosswalk(_) => return Ok(Self::default()),
        };
        let cells = |name: &&str| {
            table.column(name).ok().map(|column| (column.name.as_str(), column.cells().collect::<Vec<_>>()))
        };
        let numeric = table.columns.iter().skip(1).filter(|column| column.numbers().is_ok());
        let header = is_square.then(|| ("", numeric.map(|column| column.name.as_str()).collect()));
        let (mut mismatch, mut key) = (Mismatch::new(study.zone_count()), keys.own.clone());
        for (name, ids) in names.iter().filter_map(cells).chain(header) {
            // The trial says why, and the user needs the list of columns all the more.
            let Ok(matcher) = keys.matcher(name, ids.iter().copied(), join) else { continue };
            ids.iter().filter(|id| !is_missing(id)).for_each(|id| mismatch.note(&[(id, matcher.find(id))], 1.0));
            key = matcher.key;
        }
        let id = |zone: ZoneIndex| Id(study.zone_id(zone).to_owned());
        let mut zones: Vec<ZoneIndex> = study.zones().collect();
        zones.sort_by_key(|zone| (mismatch.is_found[*zone], study.zone_name(*zone)));
        Ok(Self {
            strangers: mismatch
                .ranked(&key)
                .into_iter()
                .map(|(stranger, zone)| (stranger.to_owned(), zone.map(id)))
                .collect(),
            zones: zones.into_iter().map(|zone| (id(zone), study.zone_name(zone).to_owned())).collect(),
            keys: keys.names().map(str::to_owned).collect(),
        })
    }
}
