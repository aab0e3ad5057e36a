//! Work on background threads: jobs that the user starts, and values that follow from the state.

use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::App;
use crate::error::{Error, Result, contain_panic, error};
use crate::progress::Progress;

/// A change to the app, sent back by a job.
pub type Finish = Box<dyn FnOnce(&mut App) + Send>;

const INTERNAL_FAULT: &str = "An internal fault stopped this work; your study is unharmed";

pub struct Jobs {
    pub running: Vec<Job>,
    wake: Arc<dyn Fn() + Send + Sync>,
}

pub struct Job {
    pub label: String,
    pub progress: Arc<Progress>,
    pub started: Instant,
    /// Saving, and waiting for a file dialog, are not.
    pub is_cancellable: bool,
    results: Receiver<Finish>,
}

/// A job's way back to the app, for results that come before its end.
pub struct Outbox {
    sender: Sender<Finish>,
    pub wake: Arc<dyn Fn() + Send + Sync>,
}

impl Outbox {
    pub fn send(&self, finish: impl FnOnce(&mut App) + Send + 'static) {
        // Nobody listens to a job that was cancelled.
        let _ = self.sender.send(Box::new(finish));
        (self.wake)();
    }
}

impl Jobs {
    pub fn new(wake: impl Fn() + Send + Sync + 'static) -> Self {
        Self { running: Vec::new(), wake: Arc::new(wake) }
    }

    /// An error or a panic in `work` becomes a message in the window.
    pub fn start(
        &mut self,
        label: impl Into<String>,
        work: impl FnOnce(&Progress, &Outbox) -> Result<()> + Send + 'static,
    ) -> &mut Job {
        let (progress, (sender, results)) = (Arc::new(Progress::default()), channel::<Finish>());
        let (own_progress, outbox) = (progress.clone(), Outbox { sender: sender.clone(), wake: self.wake.clone() });
        let spawned = std::thread::Builder::new().stack_size(16 << 20).spawn(move || {
            if let Err(problem) = contain_panic(INTERNAL_FAULT, || work(&own_progress, &outbox)) {
                outbox.send(|app| app.fail(problem));
            }
            let wake = outbox.wake.clone();
            drop(outbox);
            wake();
        });
        if let Err(problem) = spawned {
            let _ = sender.send(Box::new(move |app| app.fail(error!("The work could not be started: {problem}."))));
        }
        self.running.push_mut(Job {
            label: label.into(),
            progress,
            started: Instant::now(),
            is_cancellable: true,
            results,
        })
    }

    /// The thread stops at its next check. The window forgets it at once.
    pub fn cancel(&mut self, is_meant: impl Fn(&Job) -> bool) {
        self.running.iter().filter(|job| job.is_cancellable && is_meant(job)).for_each(|job| job.progress.cancel());
        self.running.retain(|job| job.progress.check().is_ok());
    }

    pub fn is_running(&self, label: &str) -> bool {
        self.running.iter().any(|job| job.label == label)
    }

    pub(super) fn collect(&mut self) -> Vec<Finish> {
        let mut finishes = Vec::new();
        self.running.retain(|job| {
            loop {
                match job.results.try_recv() {
                    _ if job.progress.check().is_err() => break false,
                    Ok(finish) => finishes.push(finish),
                    Err(reason) => break reason == TryRecvError::Empty,
                }
            }
        });
        finishes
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
    pub fn want<Work>(&mut self, key: Key, label: &str, jobs: &mut Jobs, prepare: impl FnOnce() -> Work)
    where
        Work: FnOnce(&Progress) -> Result<Value> + Send + 'static,
    {
        if self.key.as_ref() != Some(&key) {
            self.pending.iter().for_each(|(progress, _)| progress.cancel());
            let (work, slot) = (prepare(), Arc::new(OnceLock::new()));
            let own_slot = slot.clone();
            let job = jobs.start(label, move |progress, _| {
                let _ = own_slot.set(contain_panic(INTERNAL_FAULT, || work(progress)).map(Arc::new));
                Ok(())
            });
            (self.key, self.pending) = (Some(key), Some((job.progress.clone(), slot)));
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
