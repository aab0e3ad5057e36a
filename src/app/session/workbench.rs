//! Designing nests: the drawing tools, and the results of the fits that follow each stroke.

use std::sync::{Arc, Mutex};

use crate::analysis::fit::estimates::Fit;
use crate::analysis::nests::hints::Hint;
use crate::app::jobs::Derived;
use crate::index::NestIndex;
use crate::study::{ModelSpec, Named, Step};
use crate::workflow::LiveFit;

pub const FIRST_DESIGN: &str = "My nests";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Tool {
    #[default]
    Pan,
    Click,
    Brush,
    Lasso,
}

/// What a stroke does in the Nests step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Paint {
    #[default]
    Nest,
    /// Adds to the nest, and leaves a zone in its others.
    Overlap,
    Root,
    Lock,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Overlay {
    #[default]
    None,
    Hints,
    Residuals,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Controls {
    pub tool: Tool,
    pub paint: Paint,
    /// The nest that strokes add to. One that the design lacks is made by the first stroke.
    pub nest: Option<String>,
    pub overlay: Overlay,
    pub is_live_fit_off: bool,
    pub compares_designs: bool,
    /// A design to show beside the present one.
    pub beside: Option<String>,
    pub shows_mnl_beside: bool,
    /// A change that the map shows while it is being set, and that is not yet in the scenario.
    pub draft: Option<crate::study::Change>,
}

impl Paint {
    /// What strokes do once a nest is picked.
    pub fn adding(self) -> Self {
        if self == Self::Overlap { self } else { Self::Nest }
    }
}

impl Controls {
    pub(in crate::app) fn enter(&mut self, step: Step) {
        self.draft = None;
        self.tool = if matches!(step, Step::Nests | Step::Scenarios) { Tool::Click } else { Tool::Pan };
    }
}

type NestOfZone = Arc<[Option<NestIndex>]>;
/// Each design's name, with its fingerprint under a model.
type Fingerprints = Vec<(String, String)>;

#[derive(Default)]
pub struct Workbench {
    pub controls: Controls,
    pub live: Derived<String, LiveFit>,
    pub hints: Derived<String, Vec<Hint>>,
    pub designs: Derived<Fingerprints, Named<crate::error::Result<Fit>>>,
    /// The design that a running search is trying.
    pub(in crate::app) searching: Arc<Mutex<Option<NestOfZone>>>,
    /// With the revision and the model that they are for.
    pub(super) fingerprints: (Option<(u64, ModelSpec)>, Fingerprints),
}

impl Workbench {
    pub(in crate::app) fn retry(&mut self) {
        self.live.retry();
        self.hints.retry();
        self.designs.retry();
    }
}
