//! The maps on screen.

use std::sync::{Arc, OnceLock};

use super::workbench::Overlay;
use crate::app::jobs::Derived;
use crate::error::Error;
use crate::map::{Description, Theme};
use crate::report::Listing;
use crate::study::{MapSpec, Step, Study, Style};

/// A map as it is on screen, which is also what is exported.
pub struct Shown {
    pub theme: Arc<Theme>,
    pub map: Description,
    zone_table: OnceLock<Arc<Listing>>,
    pair_table: OnceLock<Option<Arc<Listing>>>,
}

impl Shown {
    pub(super) fn new(theme: Arc<Theme>, style: &Style, study: &Study) -> Arc<Self> {
        Arc::new(Self {
            map: Description::new(&theme, style, study),
            theme,
            zone_table: OnceLock::new(),
            pair_table: OnceLock::new(),
        })
    }

    pub fn zone_table(&self, study: &Study) -> &Arc<Listing> {
        self.zone_table.get_or_init(|| Arc::new(self.theme.zone_sheet(study).into()))
    }

    pub fn pair_table(&self) -> Option<&Arc<Listing>> {
        self.pair_table.get_or_init(|| self.theme.pairs.clone().map(|sheet| Arc::new(sheet.into()))).as_ref()
    }
}

pub struct Maps {
    pub main: Arc<Shown>,
    pub beside: Option<Arc<Shown>>,
    /// Why the map that was asked for is not there.
    pub obstacle: Option<Error>,
    /// A newer map is on its way.
    pub is_stale: bool,
    pub(in crate::app) theme: Derived<(u64, MapSpec), Theme>,
    /// Of the attribute that is pointed at in a list.
    pub(super) preview: Derived<(u64, String), Arc<Shown>>,
    pub(super) drawn_from: Option<MapInputs>,
}

impl Maps {
    pub(in crate::app) fn new(study: &Study) -> Self {
        Self {
            main: Shown::new(Arc::default(), &Style::default(), study),
            beside: None,
            obstacle: None,
            is_stale: true,
            theme: Derived::default(),
            preview: Derived::default(),
            drawn_from: None,
        }
    }

    /// The map on screen, which a preview takes the place of.
    pub fn in_front(&self) -> &Arc<Shown> {
        self.preview.latest_value().map_or(&self.main, |preview| preview)
    }
}

/// Everything that the maps were made from. Values that were worked out in the background count by their address.
#[derive(PartialEq)]
pub(super) struct MapInputs {
    pub revision: u64,
    pub spec: MapSpec,
    pub step: Step,
    pub controls: (Overlay, Option<String>, bool),
    pub derived: [usize; 6],
    pub obstacle: Option<Error>,
}
