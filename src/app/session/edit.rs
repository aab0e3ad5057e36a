//! A change to the study, which can be undone.

use crate::study::{StudyFile, View};

type Rewrite = Box<dyn FnOnce(&mut StudyFile, &mut View) + Send>;

pub struct Edit {
    pub(in crate::app) label: String,
    /// It comes keystroke by keystroke, or from a drag.
    pub(in crate::app) is_typed: bool,
    pub(in crate::app) change: Rewrite,
}

impl Edit {
    /// `label` follows "Undo". The change may also turn the view to what it made.
    pub fn new(label: impl Into<String>, change: impl FnOnce(&mut StudyFile, &mut View) + Send + 'static) -> Self {
        Self { label: label.into(), is_typed: false, change: Box::new(change) }
    }

    pub fn typed(self) -> Self {
        Self { is_typed: true, ..self }
    }
}
