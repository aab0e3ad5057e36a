//! Work on background threads: jobs that the user starts, and values that follow from the state.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crate::error::{Error, Result, contain_panic, error};
use crate::progress::Progress;

pub(super) const INTERNAL_FAULT: &str = "An internal fault stopped this work; your study is unharmed";

/// What a job does. Two jobs that are equal here would give the same result.
#[derive(Clone, Debug, PartialEq)]
pub enum Work {
    Opening,
    Reading,
    Saving,
    /// The file of this name.
    Exporting(String),
    /// The model of this name.
    Estimating(String),
    Validating(String),
    Profiling(String),
    Comparing,
    Searching,
    Selecting,
    Groups,
    ClassCounts,
    ExpectedTastes,
    Thresholds,
    Hausman,
    HoldingOutZones,
    AgainstChance,
    /// A [`Derived`] value, with what to call the work. Without a name, it is not shown.
    Deriving(&'static str),
    /// Nothing that the user needs to see.
    Quiet,
}

impl Work {
    /// For the status bar.
    pub fn label(&self) -> Option<String> {
        Some(match self {
            Self::Opening => "Opening".into(),
            Self::Reading => "Reading the data".into(),
            Self::Saving => "Saving".into(),
            Self::Exporting(file) => format!("Exporting {file}"),
            Self::Estimating(model) => format!("Estimating {model}"),
            Self::Validating(model) => format!("Validating {model}"),
            Self::Profiling(model) => format!("Profiling {model}"),
            Self::Comparing => "Comparing models".into(),
            Self::Searching => "Searching for nests".into(),
            Self::Selecting => "Selecting".into(),
            Self::Groups => "Estimating the groups".into(),
            Self::ClassCounts => "Comparing numbers of classes".into(),
            Self::ExpectedTastes => "Working out tastes".into(),
            Self::Thresholds => "Trying thresholds".into(),
            Self::Hausman => "Testing".into(),
            Self::HoldingOutZones => "Holding out zones".into(),
            Self::AgainstChance => "Trying random nests".into(),
            Self::Quiet | Self::Deriving("") => return None,
            Self::Deriving(label) => (*label).into(),
        })
    }
}

pub struct Jobs {
    pub running: Vec<Job>,
    pub(super) wake: Arc<dyn Fn() + Send + Sync>,
}

pub struct Job {
    pub work: Work,
    pub progress: Arc<Progress>,
    pub started: Instant,
    /// Saving, and waiting for a file dialog, are not.
    pub is_cancellable: bool,
    is_over: Arc<AtomicBool>,
}

impl Jobs {
    pub fn new(wake: impl Fn() + Send + Sync + 'static) -> Self {
        Self { running: Vec::new(), wake: Arc::new(wake) }
    }

    pub(super) fn spawn(&mut self, work: Work, run: impl FnOnce(&Arc<Progress>) + Send + 'static) -> Result<&mut Job> {
        let job = Job {
            work,
            progress: Arc::default(),
            started: Instant::now(),
            is_cancellable: true,
            is_over: Arc::default(),
        };
        let (progress, is_over, wake) = (job.progress.clone(), job.is_over.clone(), self.wake.clone());
        let spawned = std::thread::Builder::new().stack_size(16 << 20).spawn(move || {
            run(&progress);
            is_over.store(true, Ordering::Release);
            wake();
        });
        spawned.map_err(|problem| error!("The work could not be started: {problem}."))?;
        Ok(self.running.push_mut(job))
    }

    /// The thread stops at its next check. The window forgets it at once.
    pub fn cancel(&mut self, is_meant: impl Fn(&Job) -> bool) {
        self.running.iter().filter(|job| job.is_cancellable && is_meant(job)).for_each(|job| job.progress.cancel());
        self.running.retain(|job| job.progress.check().is_ok());
    }

    pub fn is_running(&self, work: &Work) -> bool {
        self.running.iter().any(|job| job.work == *work)
    }

    pub(super) fn forget_finished(&mut self) {
        self.running.retain(|job| !job.is_over.load(Ordering::Acquire) && job.progress.check().is_ok());
    }
}

/// Where a background job leaves its result.
type Answer<Value> = Arc<OnceLock<Result<Arc<Value>>>>;

/// A value that is worked out in the background from a key. A newer key cancels the work on an older one.
pub struct Derived<Key, Value> {
    key: Option<Key>,
    pending: Option<(Arc<Progress>, Answer<Value>)>,
    /// For this key or, while that is pending, for an earlier one.
    latest: Option<Result<Arc<Value>>>,
}

impl<Key, Value> Default for Derived<Key, Value> {
    fn default() -> Self {
        Self { key: None, pending: None, latest: None }
    }
}

impl<Key, Value> Drop for Derived<Key, Value> {
    fn drop(&mut self) {
        self.pending.iter().for_each(|(progress, _)| progress.cancel());
    }
}

impl<Key: PartialEq, Value: Send + Sync + 'static> Derived<Key, Value> {
    /// `prepare` is called only if the key is new, and returns the work to do.
    pub fn want<Compute>(&mut self, key: Key, label: &'static str, jobs: &mut Jobs, prepare: impl FnOnce() -> Compute)
    where
        Compute: FnOnce(&Progress) -> Result<Value> + Send + 'static,
    {
        if self.key.as_ref() != Some(&key) {
            self.pending.iter().for_each(|(progress, _)| progress.cancel());
            let (work, slot) = (prepare(), Arc::new(OnceLock::new()));
            let own_slot = slot.clone();
            let started = jobs.spawn(Work::Deriving(label), move |progress| {
                let _ = own_slot.set(contain_panic(INTERNAL_FAULT, || work(progress)).map(Arc::new));
            });
            let progress = started.map(|job| job.progress.clone()).unwrap_or_else(|problem| {
                let _ = slot.set(Err(problem));
                Arc::default()
            });
            (self.key, self.pending) = (Some(key), Some((progress, slot)));
        }
        if let Some(result) =
            self.pending.as_ref().and_then(|(progress, slot)| slot.get().cloned().or(progress.check().err().map(Err)))
        {
            (self.latest, self.pending) = (Some(result), None);
        }
    }

    /// Stops work that is no longer wanted, and keeps what is finished.
    pub fn rest(&mut self) {
        if let Some((progress, _)) = self.pending.take() {
            progress.cancel();
            self.key = None;
        }
    }

    /// Makes the next [`Self::want`] start again if the last work was cancelled.
    pub fn retry(&mut self) {
        if self.error().is_some_and(Error::is_cancelled) {
            self.key = None;
        }
    }

    pub fn key(&self) -> Option<&Key> {
        self.key.as_ref()
    }

    pub fn status(&self) -> Option<crate::progress::Status> {
        self.pending.as_ref().map(|(progress, _)| progress.status())
    }

    pub fn is_pending(&self) -> bool {
        self.pending.is_some() || self.key.is_none()
    }

    /// The value for the present key.
    pub fn value(&self) -> Option<&Arc<Value>> {
        self.latest_value().filter(|_| !self.is_pending())
    }

    /// The last value, even if a newer one is on its way.
    pub fn latest_value(&self) -> Option<&Arc<Value>> {
        self.latest.as_ref()?.as_ref().ok()
    }

    pub fn error(&self) -> Option<&Error> {
        self.latest.as_ref()?.as_ref().err().filter(|_| !self.is_pending())
    }
}
