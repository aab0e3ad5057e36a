//! Keeps a copy of unsaved work, and finds the copies that a crash left behind.
//!
//! A running window holds a lock beside its copy. The system frees the lock however the program ends, so a copy whose
//! lock can be taken has been abandoned.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};

use super::opening::Opening;
use super::session::Session;
use crate::error::{Result, error};
use crate::io::files::{Folder, write_atomically};
use crate::study::{Origin, Results, StudyFile};

const FOLDER: &str = "recovery";
const DELAY: Duration = Duration::from_secs(if cfg!(test) { 0 } else { 3 });

#[derive(Serialize, Deserialize)]
struct Copy {
    name: String,
    study: String,
    results: Arc<Results>,
    /// `None` for the sample.
    folder: Option<PathBuf>,
    saved_at: Option<PathBuf>,
    saved_text: String,
}

pub struct Abandoned {
    pub name: String,
    path: PathBuf,
    copy: Copy,
}

impl Abandoned {
    pub(super) fn find(home: &Path) -> Vec<Self> {
        let paths = std::fs::read_dir(home.join(FOLDER)).into_iter().flatten().flatten().map(|entry| entry.path());
        let is_free =
            |path: &PathBuf| File::open(path.with_extension("lock")).map_or(true, |lock| lock.try_lock().is_ok());
        let read = |path: PathBuf| {
            let copy: Copy = serde_json::from_slice(&std::fs::read(&path).ok()?).ok()?;
            Some(Self { name: copy.name.clone(), path, copy })
        };
        paths
            .filter(|path| path.extension().is_some_and(|extension| extension == "json"))
            .filter(is_free)
            .filter_map(read)
            .collect()
    }

    pub(super) fn opening(&self) -> Result<Opening> {
        Ok(Opening {
            with_tour: false,
            file: StudyFile::parse(&self.copy.study)?,
            origin: Origin { path: self.copy.saved_at.clone(), text: self.copy.saved_text.clone() },
            folder: self.copy.folder.clone().map_or(Folder::Embedded(crate::sample::FILES), Folder::Disk),
            results: Some(self.copy.results.clone()),
            is_unsaved: true,
            recovered_from: Some(self.path.clone()),
        })
    }

    pub(super) fn is_at(&self, path: &Path) -> bool {
        self.path == path
    }

    pub(super) fn discard(self) {
        remove(&self.path);
    }
}

fn remove(copy: &Path) {
    let _ = (std::fs::remove_file(copy), std::fs::remove_file(copy.with_extension("lock")));
}

#[derive(Default)]
pub(super) struct Autosave {
    path: Option<PathBuf>,
    lock: Option<File>,
    /// The revision that the copy holds. A write checks it under this lock, so that it cannot undo a later `clear`.
    kept: Arc<Mutex<Option<u64>>>,
    wanted: Option<u64>,
    pub due: Option<Instant>,
    has_warned: bool,
}

impl Autosave {
    pub fn new(home: Option<&Path>) -> Self {
        let moment = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        Self {
            path: home.map(|home| home.join(FOLDER).join(format!("{}-{moment}.json", std::process::id()))),
            ..Self::default()
        }
    }

    /// Takes over a recovered copy, so that there is no moment without one.
    pub fn adopt(&mut self, copy: &Path, revision: u64) {
        self.clear();
        (self.path, self.wanted) = (Some(copy.to_owned()), Some(revision));
        self.lock = take_lock(copy).ok();
    }

    /// The work of writing a copy, if one is due.
    pub fn due_copy(&mut self, session: &Session) -> Option<impl FnOnce() -> Result<()> + use<>> {
        if !session.is_unsaved() {
            self.clear();
            return None;
        }
        let path = self.path.clone().filter(|_| self.wanted != Some(session.revision))?;
        if *self.due.get_or_insert_with(|| Instant::now() + DELAY) > Instant::now() {
            return None;
        }
        (self.wanted, self.due) = (Some(session.revision), None);
        if self.lock.is_none() {
            self.lock = take_lock(&path).ok();
        }
        let (study, origin, name, revision, kept) =
            (session.study_with_view(), session.origin.clone(), session.name(), session.revision, self.kept.clone());
        let is_first = !std::mem::replace(&mut self.has_warned, true);
        Some(move || {
            let folder = if let Folder::Disk(folder) = &study.folder { Some(folder.clone()) } else { None };
            let copy = Copy {
                name,
                study: study.file.to_text(&origin.text)?,
                results: study.results,
                folder,
                saved_at: origin.path,
                saved_text: origin.text,
            };
            let bytes = serde_json::to_vec(&copy).map_err(|problem| error!("{problem}"))?;
            let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
            if kept.is_some_and(|newest| newest >= revision) {
                return Ok(());
            }
            *kept = Some(revision);
            write_atomically(&path, &bytes).or_else(|problem| {
                if is_first { Err(problem.within("Autosave does not work, so save often")) } else { Ok(()) }
            })
        })
    }

    pub fn clear(&mut self) {
        self.due = None;
        if let (Some(path), Some(_)) = (&self.path, self.wanted.take()) {
            *std::mem::take(&mut self.kept).lock().unwrap_or_else(PoisonError::into_inner) = Some(u64::MAX);
            self.lock = None;
            remove(path);
        }
    }
}

fn take_lock(copy: &Path) -> std::io::Result<File> {
    std::fs::create_dir_all(crate::io::files::folder_of(copy))?;
    let lock = File::create(copy.with_extension("lock"))?;
    lock.try_lock()?;
    Ok(lock)
}
