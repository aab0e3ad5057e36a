//! The data that a study file names, read once and shared.

use std::sync::{Arc, OnceLock};

use super::chooser_table::Choosers;
use super::long_choices::LongChoices;
use super::matching::ZoneKeys;
use super::matrices::LoadedMatrix;
use super::points::count_column;
use super::remarks::{about_numbers, note};
use super::zone_tables::{Join, add_column};
use super::zoning::Zoning;
use crate::digest::Digest;
use crate::error::{Error, Result, bail, error};
use crate::expr::Places;
use crate::expr::{Matrices, Scope, Subject};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::files::{Folder, Source};
use crate::io::formats::read_table;
use crate::io::table::Table;
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::file::spec::{ChoicesSpec, DEFAULT_SNAP_M, Id, MatrixSpec, Named, StudyFile, ZonesSpec, look_up};
use crate::words::{Examples, suggestion};
use crate::zoning::{Border, Borders, Matrix, Survey, Zones};

const LARGEST_SNAP_M: f64 = 10_000.0;

pub struct Data {
    pub zones: Arc<Zones>,
    pub survey: Arc<Survey>,
    /// As surveyed, with the user's links.
    pub borders: Arc<Borders>,
    pub attributes: Table,
    pub names: Option<Arc<Column>>,
    /// About the zones and their attributes.
    pub warnings: Vec<DataWarning>,
    /// What was guessed about their files.
    notes: Vec<String>,
    pub keys: ZoneKeys,
    /// With choices in long form, the attribute that says which zones a chooser has a row for.
    pub listed: Option<String>,
    spec: ZonesSpec,
    zoning: Arc<Zoning>,
    zones_digest: OnceLock<Digest>,
    choosers: Option<Arc<Deferred<ChoicesSpec, Choosers>>>,
    matrices: Named<Arc<Deferred<MatrixSpec, LoadedMatrix>>>,
}

/// A file that is read when it is first needed, since a command may never need it.
struct Deferred<Spec, Content> {
    spec: Spec,
    source: Source,
    content: OnceLock<Result<Content>>,
    digest: OnceLock<Digest>,
}

impl<Spec: Clone + PartialEq, Content> Deferred<Spec, Content> {
    /// The `earlier` one, if it is of the same file and could be read.
    fn new(spec: &Spec, source: Source, earlier: Option<&Arc<Self>>) -> Arc<Self> {
        let reusable =
            earlier.filter(|earlier| earlier.spec == *spec && !earlier.content.get().is_some_and(Result::is_err));
        reusable.cloned().unwrap_or_else(|| {
            Arc::new(Self { spec: spec.clone(), source, content: OnceLock::new(), digest: OnceLock::new() })
        })
    }

    fn if_read(&self) -> Option<&Content> {
        self.content.get()?.as_ref().ok()
    }

    fn get(&self, read: impl FnOnce(&Spec, &Source) -> Result<Content>) -> Result<&Content> {
        // Reading runs on the thread pool, so it must not happen under the cell's lock.
        if self.content.get().is_none() {
            match read(&self.spec, &self.source) {
                Err(problem) if problem.is_cancelled() => return Err(problem),
                content => _ = self.content.set(content),
            }
        }
        self.content.wait().as_ref().map_err(Clone::clone)
    }
}

impl Data {
    pub fn load(file: &StudyFile, folder: &Folder, earlier: Option<&Self>, progress: &Progress) -> Result<Self> {
        let spec = &file.zones;
        let outlines = |spec: &ZonesSpec| {
            (
                spec.file.clone(),
                spec.id.clone(),
                [&spec.crs, &spec.layer, &spec.x, &spec.y].map(Clone::clone),
                spec.dissolve,
                spec.read.clone(),
            )
        };
        let earlier = earlier.filter(|earlier| outlines(&earlier.spec) == outlines(spec));
        let zoning = match earlier {
            Some(earlier) => earlier.zoning.clone(),
            None => Arc::new(Zoning::read(spec, &folder.source(&spec.file), progress)?),
        };
        let (zones, snap_m) = (zoning.zones.clone(), spec.snap_m.unwrap_or(DEFAULT_SNAP_M));
        if !(0.0..=LARGEST_SNAP_M).contains(&snap_m) {
            bail!("the snap tolerance is {snap_m}, but must be from 0 to {LARGEST_SNAP_M} metres.");
        }
        progress.stage("Measuring borders");
        let survey = match earlier.filter(|earlier| earlier.spec.snap_m == spec.snap_m) {
            Some(earlier) => earlier.survey.clone(),
            None => Arc::new(Survey::of(&zones, snap_m, progress)?),
        };
        let mut warnings = zoning.warnings.clone();
        let borders = Arc::new(linked(&survey.borders, spec, &zones)?);
        warnings.extend(border_warnings(&survey, &borders, &zones, snap_m));

        let mut attributes = zoning.table.clone();
        let (mut keys, mut notes) = (
            ZoneKeys::new(&zones, &spec.id, &attributes),
            Vec::from_iter(note(&attributes.file, attributes.guesses.clone())),
        );
        for crosswalk in &spec.crosswalks {
            progress.stage(format!("Reading {}", crosswalk.file));
            keys.add_crosswalk(crosswalk, &read_table(&folder.source(&crosswalk.file), &crosswalk.read, progress)?)?;
        }
        for joined in &spec.tables {
            progress.stage(format!("Reading {}", joined.file));
            let table = read_table(&folder.source(&joined.file), &joined.read, progress)?;
            let (columns, join) = Join::of(&table, joined, &keys, &mut warnings)?;
            columns.into_iter().for_each(|column| add_column(&mut attributes, column, &mut warnings));
            warnings.extend(join.mismatches);
            notes.extend(note(&table.file, table.guesses.iter().cloned().chain(join.guesses)));
            keys = keys.with_attributes(&attributes);
        }
        let mut long = None;
        if let Some(spec) = &file.choices
            && let Some(form) = &spec.long
        {
            progress.stage(format!("Reading {}", spec.file));
            let found =
                LongChoices::of(&read_table(&folder.source(&spec.file), &spec.read, progress)?, spec, form, &keys)?;
            found.attributes.into_iter().for_each(|column| add_column(&mut attributes, column, &mut warnings));
            long = Some((Choosers::of_table(found.choosers, spec, &keys)?, found.listed));
        }
        let (long_choosers, listed) = long.unzip();
        warnings.extend(about_numbers(
            attributes.columns.iter().filter(|column| column.name != spec.id).map(|column| column.all_versions()),
        ));
        // A file may have been joined through what is no longer there.
        let earlier = earlier.filter(|earlier| {
            earlier.spec.crosswalks == spec.crosswalks && spec.tables.starts_with(&earlier.spec.tables)
        });
        for (name, points) in &spec.points {
            let column = count_column(name, points, &folder.source(&points.file), &zones, &mut warnings, progress)?;
            add_column(&mut attributes, column, &mut warnings);
        }
        let deferred_matrix = |(name, spec): (&String, &MatrixSpec)| {
            (
                name.clone(),
                Deferred::new(spec, folder.source(&spec.file), earlier.and_then(|earlier| earlier.matrices.get(name))),
            )
        };
        Ok(Self {
            names: spec.name.as_ref().map(|name| attributes.column(name).cloned()).transpose()?,
            choosers: file.choices.as_ref().map(|spec| {
                let earlier = earlier.filter(|_| spec.long.is_none()).and_then(|earlier| earlier.choosers.as_ref());
                let deferred = Deferred::new(spec, folder.source(&spec.file), earlier);
                long_choosers.into_iter().for_each(|choosers| _ = deferred.content.set(Ok(choosers)));
                deferred
            }),
            listed: listed.flatten(),
            matrices: file.matrices.iter().map(deferred_matrix).collect(),
            spec: spec.clone(),

            zones_digest: OnceLock::new(),
            notes,
            keys,
            zones,
            survey,
            borders,
            attributes,
            warnings,
            zoning,
        })
    }

    /// Reads everything that is still unread, so that nothing later waits for a file. Returns what could not be read.
    pub fn read_all(&self, progress: &Progress) -> Result<Vec<Error>> {
        let mut faults = Vec::new();
        self.zones_digest();
        if let Some(choosers) = &self.choosers {
            progress.stage(format!("Reading {}", choosers.source.name()));
            faults.extend(self.read_choosers(progress).err());
            progress.check()?;
            self.choices_digest();
        }
        for (name, matrix) in &self.matrices {
            progress.check()?;
            progress.stage(format!("Reading {}", matrix.source.name()));
            faults.extend(self.read_matrix(name, progress).err());
            progress.check()?;
            self.matrix_digest(name);
        }
        progress.check().map(|()| faults)
    }

    pub fn choosers(&self) -> Result<&Choosers> {
        self.read_choosers(&Progress::default())
    }

    /// As [`Self::choosers`], for work that may be the first to need them.
    pub fn read_choosers(&self, progress: &Progress) -> Result<&Choosers> {
        let deferred = self.choosers.as_ref().ok_or_else(|| {
            error!("the study has no choices yet. Load a table of households or of home-to-work counts.")
        })?;
        deferred.get(|spec, source| Choosers::read(spec, source, &self.keys, progress))
    }

    pub fn loaded_matrix(&self, name: &str) -> Result<&LoadedMatrix> {
        self.read_matrix(name, &Progress::default())
    }

    pub fn read_matrix(&self, name: &str, progress: &Progress) -> Result<&LoadedMatrix> {
        look_up(&self.matrices, "matrix", name)?
            .get(|spec, source| LoadedMatrix::read(spec, source, &self.keys, progress))
    }

    /// The warnings about everything that has been read so far.
    pub fn all_warnings(&self) -> Vec<DataWarning> {
        let of_choosers = self.choosers.iter().filter_map(|choosers| choosers.if_read()).flat_map(Choosers::warnings);
        let of_matrices =
            self.matrices.values().filter_map(|matrix| matrix.if_read()).flat_map(|matrix| matrix.warnings.clone());
        let mut warnings = self.warnings.clone();
        for warning in of_choosers.chain(of_matrices) {
            warnings.extend(Some(warning).filter(|warning| !warnings.contains(warning)));
        }
        warnings
    }

    /// What was guessed about each file that has been read so far.
    pub fn all_notes(&self) -> Vec<String> {
        let of_choosers = self.choosers.iter().filter_map(|choosers| choosers.if_read()?.note());
        let of_matrices = self.matrices.values().filter_map(|matrix| matrix.if_read()?.note.clone());
        self.notes.iter().cloned().chain(of_choosers).chain(of_matrices).collect()
    }

    pub fn scope<'a>(&'a self, subject: Subject<'a>) -> Scope<'a> {
        Scope {
            zones: &self.zones,
            borders: &self.borders,
            attributes: &self.attributes,
            matrices: self,
            places: self,
            distances: None,
            subject,
            budget: Arc::default(),
        }
    }

    pub fn choosers_scope(&self) -> Result<Scope<'_>> {
        Ok(self.scope(Subject::Choosers(&self.choosers()?.table)))
    }

    pub fn zone(&self, id: &Id) -> Result<ZoneIndex> {
        find_zone(&self.zones, id)
    }

    pub fn zones_named(&self, ids: &[Id]) -> Result<Vec<ZoneIndex>> {
        ids.iter().map(|id| self.zone(id)).collect()
    }

    /// These three are of the data as they were loaded, which the files may no longer hold.
    pub fn zones_digest(&self) -> Digest {
        *self.zones_digest.get_or_init(|| {
            let ZonesSpec { id, snap_m, dissolve, links, .. } = &self.spec;
            let crosswalks = self.keys.crosswalks().iter().flat_map(|crosswalk| crosswalk.entries());
            let digest =
                crosswalks.fold(self.zoning.digest, |digest, (id, zone)| digest.with(id).with(&self.zones.ids[zone]));
            digest.and(self.attributes.digest()).with_keys(&(id, snap_m.unwrap_or(DEFAULT_SNAP_M), dissolve, links))
        })
    }

    pub fn choices_digest(&self) -> Digest {
        let (Some(deferred), Ok(choosers)) = (&self.choosers, self.choosers()) else { return Digest::EMPTY };
        *deferred.digest.get_or_init(|| {
            choosers.table.digest().with_keys(&ChoicesSpec { file: String::new(), ..deferred.spec.clone() })
        })
    }

    pub fn matrix_digest(&self, name: &str) -> Digest {
        let (Some(deferred), Ok(loaded)) = (self.matrices.get(name), self.loaded_matrix(name)) else {
            return Digest::EMPTY;
        };
        let with = |digest: Digest, matrix: &Matrix| {
            matrix.rows().fold(digest, |digest, row| digest.with_numbers(row.iter().copied()))
        };
        *deferred.digest.get_or_init(|| match &loaded.matrix.versions {
            Some(versions) => versions
                .keys
                .iter()
                .zip(&versions.items)
                .fold(Digest::EMPTY.with(&versions.by), |digest, (key, version)| with(digest.with(key), version)),
            None => with(Digest::EMPTY, &loaded.matrix),
        })
    }
}

impl Matrices for Data {
    fn names(&self) -> Vec<&str> {
        self.matrices.keys().map(String::as_str).collect()
    }

    fn matrix(&self, name: &str) -> Result<Arc<Matrix>> {
        Ok(self.loaded_matrix(name)?.matrix.clone())
    }
}

impl Places for Data {
    fn zones_in(&self, column: &Column) -> Result<Arc<[u32]>> {
        self.choosers()?.zones_in(column, &self.keys)
    }
}

fn find_zone(zones: &Zones, Id(id): &Id) -> Result<ZoneIndex> {
    zones.ids.find(id).ok_or_else(|| error!("there is no zone \"{id}\". {}", suggestion(id, zones.ids.iter())))
}

fn linked(surveyed: &Borders, spec: &ZonesSpec, zones: &Zones) -> Result<Borders> {
    let mut borders: Vec<Border> = surveyed.iter().collect();
    for link in &spec.links {
        let [a, b] = [&link.a, &link.b].map(|id| find_zone(zones, id).map_err(|problem| problem.within("in `links`")));
        if a == b || !(0.0..f64::INFINITY).contains(&link.border_m) {
            bail!("the link from {} to {} must join two zones, with a `border_m` of 0 or more.", link.a.0, link.b.0);
        }
        borders.push(Border { a: a?, b: b?, length_m: link.border_m });
    }
    Ok(Borders::new(zones.len(), borders))
}

fn border_warnings(
    survey: &Survey,
    borders: &Borders,
    zones: &Zones,
    snap_m: f64,
) -> impl Iterator<Item = DataWarning> + use<> {
    let of_islands = Examples::of(borders.islands().map(|zone| &zones.ids[zone])).map(DataWarning::Islands);
    let of_gaps = survey.suggested_snap_m.map(|wider_m| DataWarning::NarrowGaps { snap_m, wider_m });
    of_islands.into_iter().chain(of_gaps)
}
