//! Bringing a file into the study: a preview, guesses that the user can change, and a trial of the result.

use std::path::PathBuf;
use std::sync::Arc;

use super::import_preview::Preview;
use super::import_trial::{Pairing, Trial};
use crate::app::jobs::{Derived, Jobs};
use crate::app::session::Session;
use crate::app::session::history::Snapshot;
use crate::error::{Result, error};
use crate::io::files::{Source, file_name, folder_of};
use crate::io::reading::Reading;
use crate::progress::Progress;
use crate::study::{ChoicesSpec, MatrixSpec, PointsSpec, Study, StudyFile, TableSpec, ZonesSpec, edits};
use crate::study::{CrosswalkSpec, JoinSpec};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Zoning,
    Choices,
    ZoneTable,
    Matrix,
    Points,
    Crosswalk,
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
    Crosswalk(CrosswalkSpec),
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
    /// It stands apart from the trial, which fails when it is needed most.
    pub pairing: Derived<Draft, Pairing>,
    pub projection_query: String,
    guessed_from: Option<Arc<Preview>>,
    wants_zoning: bool,
}

impl Purpose {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Zoning => "a zoning",
            Self::Choices => "households or counts",
            Self::ZoneTable => "a zone table",
            Self::Matrix => "a matrix",
            Self::Points => "points to count",
            Self::Crosswalk => "a crosswalk of ids",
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
            Self::Crosswalk(_) => Purpose::Crosswalk,
        }
    }

    /// Its file, how that is read, and its layer if it can have one.
    fn parts(&mut self) -> (&mut String, &mut Reading, Option<&mut Option<String>>) {
        match self {
            Self::Zoning(ZonesSpec { file, read, layer, .. })
            | Self::Points(_, PointsSpec { file, read, layer, .. }) => (file, read, Some(layer)),
            Self::Choices(ChoicesSpec { file, read, .. }, _)
            | Self::ZoneTable(TableSpec { file, read, .. })
            | Self::Crosswalk(CrosswalkSpec { file, read, .. })
            | Self::Matrix(_, MatrixSpec { file, read, .. }) => (file, read, None),
        }
    }

    /// How its ids find their zones, if it has any.
    pub fn join_mut(&mut self) -> Option<&mut JoinSpec> {
        match self {
            Self::Choices(ChoicesSpec { join, .. }, _)
            | Self::ZoneTable(TableSpec { join, .. })
            | Self::Matrix(_, MatrixSpec { join, .. }) => Some(join),
            Self::Zoning(_) | Self::Points(..) | Self::Crosswalk(_) => None,
        }
    }

    pub(super) fn enter(self, file: &mut StudyFile, revised: Option<&Self>) -> Result<()> {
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
        fn replace<T>(items: &mut Vec<T>, is_old: impl Fn(&T) -> bool, item: T) {
            match items.iter_mut().find(|old| is_old(old)) {
                Some(old) => *old = item,
                None => items.push(item),
            }
        }
        match self {
            Self::Zoning(spec) => file.zones = spec,
            Self::Choices(spec, workplace) => {
                if let Some(workplace) = workplace.filter(|_| spec.count.is_some() && spec.places.is_empty()) {
                    edits::add(&mut file.matrices, "commuters", spec.flows_to(&workplace));
                }
                file.choices = Some(spec);
            }
            Self::ZoneTable(spec) => {
                replace(&mut file.zones.tables, |old| revised == Some(&Self::ZoneTable(old.clone())), spec)
            }
            Self::Crosswalk(spec) => {
                replace(&mut file.zones.crosswalks, |old| revised == Some(&Self::Crosswalk(old.clone())), spec)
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
            pairing: Derived::default(),
            projection_query: String::new(),
            guessed_from: None,
            wants_zoning: purpose == Some(Purpose::Zoning),
        }
    }

    pub(in crate::app) fn revising(mut draft: Draft, study: &Study) -> Self {
        let purpose = Some(draft.purpose());
        let (file, reading, layer) = draft.parts();
        let (source, reading, layer) =
            (study.folder.source(file), reading.clone(), layer.and_then(|layer| layer.clone()));
        Self { reading, layer, draft: Some(draft.clone()), revised: Some(draft), ..Self::of(source, purpose) }
    }

    /// Where the reading is, in words.
    pub fn progress(&self) -> String {
        let status = self.trial.status().or_else(|| self.preview.status()).filter(|status| !status.stage.is_empty());
        status.map_or("Reading…".to_owned(), |status| format!("{}… {}", status.stage, status.detail))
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
        let wants_zoning = self.wants_zoning;
        self.preview.want((reading.clone(), layer.clone()), "Reading the file", jobs, || {
            let study = session.filter(|_| !wants_zoning).map(|session| session.study.clone());
            move |progress: &Progress| Preview::of(&source, &reading, layer.as_deref(), study.as_ref(), progress)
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
        if let Some(session) = open {
            let mut unpaired = draft.clone();
            unpaired.join_mut().into_iter().for_each(|join| join.pairs.clear());
            self.pairing.want(unpaired.clone(), "Matching the ids", jobs, || {
                let (study, preview) = (session.study.clone(), preview.clone());
                move |_: &Progress| Pairing::of(&unpaired, &preview.table, &study)
            });
        }
        self.trial.want(draft.clone(), "Trying the file", jobs, || {
            let open = open.map(Session::snapshot);
            move |progress: &Progress| Trial::of(draft, revised.as_ref(), open, folder, progress)
        });
    }
}
