//! How long work reports where it is, and learns that it should stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Result, bail};
use crate::messages::Fault;

#[derive(Debug, Default)]
pub struct Progress {
    cancelled: AtomicBool,
    status: Mutex<Status>,
    passes: AtomicUsize,
}

#[derive(Clone, Debug, Default)]
pub struct Status {
    /// The part of the work in hand, such as "Fold 3 of 10".
    pub stage: String,
    /// Where that part is, such as "iteration 7".
    pub detail: String,
    pub fraction: Option<f32>,
    /// Finished steps of a search, for the user to follow.
    pub steps: Vec<String>,
}

impl Progress {
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// An error once the work has been cancelled.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) {
            bail!(Fault::Cancelled);
        }
        Ok(())
    }

    /// Notes one evaluation of a likelihood over its observations.
    pub fn count_pass(&self) {
        self.passes.fetch_add(1, Ordering::Relaxed);
    }

    pub fn passes(&self) -> usize {
        self.passes.load(Ordering::Relaxed)
    }

    pub fn stage(&self, stage: impl Into<String>) {
        let mut status = self.lock();
        status.stage = stage.into();
        status.detail.clear();
    }

    pub fn detail(&self, detail: impl Into<String>) {
        self.lock().detail = detail.into();
    }

    pub fn fraction(&self, done: usize, total: usize) {
        self.lock().fraction = Some(done as f32 / total.max(1) as f32);
    }

    pub fn step(&self, step: impl ToString) {
        self.lock().steps.push(step.to_string());
    }

    pub fn status(&self) -> Status {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
