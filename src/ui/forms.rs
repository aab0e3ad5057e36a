//! What the user has half filled in, or has open. None of it belongs to the study.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::steps::{ChangeForm, TermForm};
use super::table::Sorting;
use crate::study::Step;
use crate::workflow::NestWish;

pub struct Forms {
    /// The tab that the user has opened in each step, or `None` where they folded the panel.
    pub tabs: BTreeMap<Step, Option<&'static str>>,
    pub sortings: HashMap<String, Sorting>,
    pub snap_m: Option<f64>,
    pub link_m: f64,
    pub wish: NestWish,
    pub term: TermForm,
    pub change: ChangeForm,
    pub with_dscl: bool,
    pub with_mixed: bool,
    pub with_validation: bool,
    /// `None` is the study's own fold column.
    pub folds: Option<usize>,
    pub holds_out_zones: bool,
    pub price: Option<String>,
    pub groups_by: String,
    /// The lowest and highest threshold to try, and how many.
    pub thresholds: (f64, f64, usize),
    pub leaves_out: [bool; 2],
    /// Textures, each with the picture that it was made from.
    pub pictures: [Option<(Arc<egui::ColorImage>, egui::TextureHandle)>; 2],
    pub icon: Option<egui::TextureHandle>,
}

impl Default for Forms {
    fn default() -> Self {
        let (tabs, sortings, snap_m, term, change, folds, price, groups_by, pictures, icon) = Default::default();
        let wish = NestWish {
            most_nests: 4,
            from_drawing: true,
            with_held_out: true,
            seed: crate::analysis::specification::validation::DEFAULT_SEED,
        };
        Self {
            tabs,
            sortings,
            snap_m,
            link_m: 100.0,
            holds_out_zones: false,
            wish,
            term,
            change,
            with_dscl: false,
            with_mixed: false,
            with_validation: true,
            folds,
            price,
            groups_by,
            thresholds: (2.0, 20.0, 10),
            leaves_out: [true; 2],
            pictures,
            icon,
        }
    }
}
