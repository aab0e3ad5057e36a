//! Bringing a file into the study: a preview, guesses that the user can change, and a trial of the result.

use std::path::PathBuf;
use std::sync::Arc;

use crate::app::jobs::{Derived, Jobs};
use crate::app::session::Session;
use crate::app::session::history::Snapshot;
use crate::error::{Result, error};
use crate::io::files::{Folder, Source, file_name, folder_of};
use crate::io::formats::{LAYER_EXTENSIONS, read_layer, read_table};
use crate::io::layer::{Layer, Wanted};
use crate::io::table::{Reading, Table};
use crate::io::{omx, weights};
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::{
    ChoicesSpec, Coordinates, Join, MatrixSpec, PointsSpec, Study, StudyFile, TableSpec, ZonesSpec, edits, guess,
};
use crate::words::{brief, count, grouped, unused_name};
use crate::zoning::ZoneIds;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Zoning,
    Choices,
    ZoneTable,
    Matrix,
    Points,
}

/// How the file is to enter the study.
#[derive(Clone, Debug, PartialEq)]
pub enum Draft {
    Zoning(ZonesSpec),
    /// With a workplace column, the counts also become a matrix of commuters.
    Choices(ChoicesSpec, Option<String>),
    ZoneTable(TableSpec),
    Matrix(String, MatrixSpec),
    Points(String, PointsSpec),
}

pub struct Import {
    pub source: Source,
    /// `None` until the preview suggests one.
    pub purpose: Option<Purpose>,
    pub reading: Reading,
    pub layer: Option<String>,
    pub draft: Option<Draft>,
    /// What the study has for this file already.
    pub revised: Option<Draft>,
    pub preview: Derived<(Reading, Option<String>), Preview>,
    pub trial: Derived<Draft, Trial>,
    pub projection_query: String,
    guessed_from: Option<Arc<Preview>>,
}

#[derive(Default)]
pub struct Preview {
    pub table: Table,
    /// A file's layers, or an OMX file's matrices.
    pub parts: Vec<String>,
    pub lookups: Vec<String>,
    /// What the file could be used as, the likeliest first, each with its guesses.
    pub drafts: Vec<Draft>,
}

pub struct Trial {
    snapshot: Snapshot,
    pub findings: Vec<String>,
    pub warnings: Vec<DataWarning>,
}

impl Purpose {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Zoning => "a zoning",
            Self::Choices => "households or counts",
            Self::ZoneTable => "a zone table",
            Self::Matrix => "a matrix",
            Self::Points => "points to count",
        }
    }
}

impl Draft {
    pub fn purpose(&self) -> Purpose {
        match self {
            Self::Zoning(_) => Purpose::Zoning,
            Self::Choices(..) => Purpose::Choices,
            Self::ZoneTable(_) => Purpose::ZoneTable,
            Self::Matrix(..) => Purpose::Matrix,
            Self::Points(..) => Purpose::Points,
        }
    }

    /// Its file, how that is read, and its layer if it can have one.
    fn parts(&mut self) -> (&mut String, &mut Reading, Option<&mut Option<String>>) {
        match self {
            Self::Zoning(ZonesSpec { file, read, layer, .. })
            | Self::Points(_, PointsSpec { file, read, layer, .. }) => (file, read, Some(layer)),
            Self::Choices(ChoicesSpec { file, read, .. }, _)
            | Self::ZoneTable(TableSpec { file, read, .. })
            | Self::Matrix(_, MatrixSpec { file, read, .. }) => (file, read, None),
        }
    }

    fn enter(self, file: &mut StudyFile, revised: Option<&Self>) -> Result<()> {
        let old_name =
            if let Some(Self::Matrix(name, _) | Self::Points(name, _)) = revised { Some(name.as_str()) } else { None };
        fn put<T>(items: &mut crate::study::Named<T>, old: Option<&str>, name: String, item: T) -> Result<()> {
            if name.trim().is_empty() || (old != Some(&name) && items.contains_key(&name)) {
                return Err(error!("Give it a name that is not in use yet."));
            }
            old.map(|old| edits::rename(items, old, &name));
            items.insert(name, item);
            Ok(())
        }
        match self {
            Self::Zoning(spec) => file.zones = spec,
            Self::Choices(spec, workplace) => {
                if let (Some(to), Some(value), true) = (workplace, spec.count.clone(), spec.places.is_empty()) {
                    let (path, from, read) = (spec.file.clone(), Some(spec.chosen.clone()), spec.read.clone());
                    let commuters = MatrixSpec {
                        file: path,
                        from,
                        to: Some(to),
                        value: Some(value),
                        missing: Some(0.0),
                        sum_repeats: true,
                        read,
                        ..MatrixSpec::default()
                    };
                    edits::add(&mut file.matrices, "commuters", commuters);
                }
                file.choices = Some(spec);
            }
            Self::ZoneTable(spec) => {
                match file.zones.tables.iter_mut().find(|old| revised == Some(&Self::ZoneTable((*old).clone()))) {
                    Some(old) => *old = spec,
                    None => file.zones.tables.push(spec),
                }
            }
            Self::Matrix(name, spec) => put(&mut file.matrices, old_name, name, spec)?,
            Self::Points(name, spec) => put(&mut file.zones.points, old_name, name, spec)?,
        }
        Ok(())
    }
}

impl Import {
    pub(in crate::app) fn new(path: PathBuf, purpose: Option<Purpose>) -> Self {
        let path = std::path::absolute(&path).unwrap_or(path);
        let is_companion = ["dbf", "shx", "prj", "cpg"].contains(&crate::io::files::extension(&path).as_str())
            && purpose == Some(Purpose::Zoning);
        let source = Source::on_disk(path);
        Self::of(source.companion("shp").filter(|_| is_companion).unwrap_or(source), purpose)
    }

    fn of(source: Source, purpose: Option<Purpose>) -> Self {
        let (reading, preview, trial) = Default::default();
        Self {
            source,
            purpose,
            reading,
            layer: None,
            draft: None,
            revised: None,
            preview,
            trial,
            projection_query: String::new(),
            guessed_from: None,
        }
    }

    pub(in crate::app) fn revising(mut draft: Draft, study: &Study) -> Self {
        let purpose = Some(draft.purpose());
        let (file, reading, layer) = draft.parts();
        let (source, reading, layer) =
            (study.folder.source(file), reading.clone(), layer.and_then(|layer| layer.clone()));
        Self { reading, layer, draft: Some(draft.clone()), revised: Some(draft), ..Self::of(source, purpose) }
    }

    pub fn starts_study(&self) -> bool {
        self.purpose == Some(Purpose::Zoning) && self.revised.is_none()
    }

    /// Whether the draft, as it is now, has been tried with success.
    pub fn is_ready(&self) -> bool {
        self.trial.value().is_some()
            && self.trial.key() == self.draft.as_ref()
            && self.preview.key() == Some(&(self.reading.clone(), self.layer.clone()))
    }

    pub(in crate::app) fn finished(&self) -> Option<Snapshot> {
        self.trial.value().filter(|_| self.is_ready()).map(|trial| trial.snapshot.clone())
    }

    pub(in crate::app) fn refresh(&mut self, session: Option<&Session>, jobs: &mut Jobs) {
        let (source, reading, layer) = (self.source.clone(), self.reading.clone(), self.layer.clone());
        self.preview.want((reading.clone(), layer.clone()), "Reading the file", jobs, || {
            let study = session.map(|session| session.study.clone());
            move |_: &Progress| preview(&source, &reading, layer.as_deref(), study.as_ref())
        });
        let Some(preview) = self.preview.value() else { return self.trial = Derived::default() };
        let has_other_columns = self
            .guessed_from
            .as_ref()
            .map_or(self.revised.is_none(), |earlier| !earlier.table.names().eq(preview.table.names()));
        if has_other_columns || self.draft.as_ref().map(Draft::purpose) != self.purpose {
            self.draft = preview
                .drafts
                .iter()
                .find(|draft| Some(draft.purpose()) == self.purpose)
                .or(preview.drafts.first())
                .cloned();
            self.purpose = self.draft.as_ref().map(Draft::purpose);
        }
        self.guessed_from = Some(preview.clone());
        let open = session.filter(|_| !self.starts_study());
        let Some(draft) = &mut self.draft else { return };
        let (file, reading, layer) = draft.parts();
        if file.is_empty() {
            *file = open
                .map_or_else(|| file_name(&self.source.path), |session| session.study.written_path(&self.source.path));
        }
        reading.clone_from(&self.reading);
        layer.into_iter().for_each(|layer| {
            *layer = self.layer.clone().or(preview.parts.first().filter(|_| preview.parts.len() > 1).cloned())
        });
        let (draft, revised, folder) = (draft.clone(), self.revised.clone(), folder_of(&self.source.path).to_owned());
        self.trial.want(draft.clone(), "Trying the file", jobs, || {
            let open = open.map(Session::snapshot);
            move |progress: &Progress| trial(draft, revised.as_ref(), open, folder, progress)
        });
    }
}

fn preview(source: &Source, reading: &Reading, layer: Option<&str>, study: Option<&Study>) -> Result<Preview> {
    let (extension, stem) =
        (source.extension(), source.path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase());
    let is_taken = |name: &str| {
        study.is_some_and(|study| {
            study.file.matrices.contains_key(name) || study.data.attributes.names().any(|other| other == name)
        })
    };
    let name = unused_name(stem.replace(|letter: char| !letter.is_alphanumeric(), "_").as_str(), |name| {
        is_taken(name) || ["distance", "border"].contains(&name)
    });
    if extension == "omx" {
        let (parts, lookups) = omx::contents(source)?;
        let spec =
            MatrixSpec { matrix: parts.first().cloned(), lookup: lookups.first().cloned(), ..MatrixSpec::default() };
        return Ok(Preview { parts, lookups, drafts: vec![Draft::Matrix(name, spec)], ..Preview::default() });
    }
    if weights::EXTENSIONS.contains(&extension.as_str()) {
        return Ok(Preview { drafts: vec![Draft::Matrix(name, MatrixSpec::default())], ..Preview::default() });
    }
    if LAYER_EXTENSIONS.contains(&extension.as_str()) {
        let Layer { shapes, table, layers, .. } =
            read_layer(source, layer.map_or(Wanted::Any, Wanted::Named), reading)?;
        let zoning = ZonesSpec {
            id: guess::id_column(&table).unwrap_or_default(),
            name: guess::name_column(&table),
            ..ZonesSpec::default()
        };
        let is_of_points = study.is_some() && shapes.iter().all(|shape| shape.polygons.is_empty());
        let draft = if is_of_points { Draft::Points(name, PointsSpec::default()) } else { Draft::Zoning(zoning) };
        return Ok(Preview { table, parts: layers, drafts: vec![draft], ..Preview::default() });
    }
    let study = study.ok_or_else(|| {
        error!("{} is not a map layer. Use a shapefile (also zipped), GeoJSON or GeoPackage.", source.name())
    })?;
    let table = read_table(source, reading)?;
    Ok(Preview {
        drafts: table_drafts(&table, &study.data.zones.ids, name, study.file.choices.is_some()),
        table,
        ..Preview::default()
    })
}

fn table_drafts(table: &Table, ids: &ZoneIds, name: String, has_choices: bool) -> Vec<Draft> {
    let first = || table.names().next().unwrap_or_default().to_owned();
    let (home, coordinates, long) =
        (guess::home_column(table, ids), guess::coordinate_columns(table), guess::long_matrix_columns(table, ids));
    let by_coordinates = coordinates.clone().filter(|_| home.is_none()).map(|(x, y)| {
        (unused_name("home", |name| table.names().any(|other| other == name)), Coordinates { x, y, crs: None })
    });
    let chosen = home.clone().or(by_coordinates.as_ref().map(|(name, _)| name.clone())).unwrap_or_else(first);
    // A household's own jobs or trips are not a count of households.
    let count = guess::count_column(table).filter(|_| long.is_some() && table.columns.len() <= 5);
    let workplace = long.as_ref().filter(|_| count.is_some()).map(|[_, to, _]| to.clone());
    let choices = ChoicesSpec {
        chosen,
        count: count.clone(),
        weight: guess::weight_column(table),
        fold: guess::fold_column(table),
        places: by_coordinates.into_iter().collect(),
        ..ChoicesSpec::default()
    };
    let key = guess::place_columns(table, ids).into_iter().find(|name| Join::new(table, name, ids).is_ok());
    let [from, to, value] = long.clone().map_or([None, None, None], |names| names.map(Some));
    let is_square = table.names().filter(|name| ids.find(name).is_some()).count() * 2 > table.columns.len();
    let likeliest = match () {
        () if is_square
            || (long.is_some()
                && table.columns.len() <= 4
                && (has_choices || (count.is_none() && table.columns.len() == 3))) =>
        {
            Purpose::Matrix
        }
        () if key.is_some() && long.is_none() => Purpose::ZoneTable,
        () if coordinates.is_some() && has_choices => Purpose::Points,
        () => Purpose::Choices,
    };
    let (x, y) = coordinates.unwrap_or_else(|| (first(), first()));
    let mut drafts = vec![
        Draft::Choices(choices, workplace),
        Draft::ZoneTable(TableSpec {
            id: key.map(str::to_owned).or(home).unwrap_or_else(first),
            ..TableSpec::default()
        }),
        Draft::Matrix(name.clone(), MatrixSpec { from, to, value, ..MatrixSpec::default() }),
        Draft::Points(name, PointsSpec { x: Some(x), y: Some(y), ..PointsSpec::default() }),
    ];
    drafts.sort_by_key(|draft| draft.purpose() != likeliest);
    drafts
}

fn trial(
    draft: Draft,
    revised: Option<&Draft>,
    open: Option<Snapshot>,
    folder: PathBuf,
    progress: &Progress,
) -> Result<Trial> {
    let mut file =
        open.as_ref().map_or_else(|| StudyFile::of_zones(ZonesSpec::default()), |open| (*open.study.file).clone());
    draft.clone().enter(&mut file, revised)?;
    let snapshot = match &open {
        Some(open) => open.with_file(file, progress)?,
        None => Snapshot::prepared(Study::new(file, Folder::Disk(folder), progress)?, None, progress)?.0,
    };
    let (study, data) = (&snapshot.study, &snapshot.study.data);
    let known = open.filter(|_| revised.is_none()).map(|open| open.study.data.all_warnings()).unwrap_or_default();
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
            let matched =
                Join::new(&read_table(&study.folder.source(&spec.file), &spec.read)?, &spec.id, &data.zones.ids)?
                    .matched();
            format!("{} of the {} have a row.", grouped(matched as f64, 0), count(data.zones.len(), "zone"))
        }
        Draft::Matrix(name, _) => {
            let (loaded, pairs) = (data.loaded_matrix(name)?, data.zones.len().pow(2));
            let open = loaded.matrix.values().iter().filter(|value| value.is_nan()).count();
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
    Ok(Trial { snapshot, findings: vec![finding], warnings })
}
