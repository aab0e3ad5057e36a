//! Undo and redo, as whole snapshots. They share everything that an edit left alone.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::map::Atlas;
use crate::progress::Progress;
use crate::study::{Study, StudyFile, TermInputs};

const MOST_STEPS: usize = 300;
/// Keystrokes or drags in one field with shorter pauses than this are one step.
const SAME_STEP: Duration = Duration::from_millis(1500);

#[derive(Clone)]
pub struct Snapshot {
    pub study: Study,
    pub atlas: Arc<Atlas>,
    pub term_inputs: Arc<TermInputs>,
}

#[derive(Default)]
pub struct History {
    /// Each step's name, with the state on its other side.
    past: Vec<(String, Snapshot)>,
    future: Vec<(String, Snapshot)>,
    last_typed: Option<Instant>,
}

impl History {
    pub fn record(&mut self, label: &str, is_typed: bool, before: Snapshot) {
        let continues = is_typed
            && self.last_typed.is_some_and(|last| last.elapsed() < SAME_STEP)
            && self.next(false) == Some(label);
        if !continues {
            self.past.push((label.to_owned(), before));
            self.past.drain(..self.past.len().saturating_sub(MOST_STEPS));
        }
        self.future.clear();
        self.last_typed = is_typed.then(Instant::now);
    }

    /// The name of the step that redo (`forward`) or undo would take.
    pub fn next(&self, forward: bool) -> Option<&str> {
        if forward { &self.future } else { &self.past }.last().map(|(label, _)| label.as_str())
    }

    pub fn travel(&mut self, forward: bool, present: Snapshot) -> Option<Snapshot> {
        let (from, to) = if forward { (&mut self.future, &mut self.past) } else { (&mut self.past, &mut self.future) };
        let (label, snapshot) = from.pop()?;
        to.push((label, present));
        self.last_typed = None;
        Some(snapshot)
    }
}

impl Snapshot {
    /// Reads all of a study's data, so that no view ever has to. Also returns what could not be read.
    pub(in crate::app) fn prepared(
        study: Study,
        earlier: Option<&Self>,
        progress: &Progress,
    ) -> Result<(Self, Vec<Error>)> {
        let mut faults = study.data.read_all(progress)?;
        let is_drawn_alike = |earlier: &&Self| {
            Arc::ptr_eq(&earlier.study.data.survey, &study.data.survey)
                && earlier.study.file.overlays == study.file.overlays
        };
        let atlas = match earlier.filter(is_drawn_alike) {
            Some(earlier) => earlier.atlas.clone(),
            None => Arc::new(Atlas::of(&study, progress)?),
        };
        faults.extend(atlas.faults.iter().cloned());
        Ok((Self { term_inputs: Arc::new(TermInputs::of(&study)), study, atlas }, faults))
    }

    /// With another file. It is refused if something that could be read before no longer can.
    pub(in crate::app) fn with_file(&self, file: StudyFile, progress: &Progress) -> Result<Self> {
        let known = [self.study.data.read_all(progress)?, self.atlas.faults.clone()].concat();
        let (changed, faults) = Self::prepared(self.study.with_file(file, progress)?, Some(self), progress)?;
        faults.into_iter().find(|fault| !known.contains(fault)).map_or(Ok(changed), Err)
    }
}
