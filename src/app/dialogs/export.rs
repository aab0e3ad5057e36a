//! The map that is being laid out for export, and its preview.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::app::jobs::{Derived, Jobs};
use crate::app::session::{Session, Shown};
use crate::error::Result;
use crate::map::tiles::TileStore;
use crate::map::{Atlas, Page, Picture};
use crate::messages::DataWarning;
use crate::progress::Progress;

const PREVIEW_PIXELS: f64 = 1300.0;

/// What a [`TileStore`] is made from.
#[derive(Clone, Debug, PartialEq)]
pub struct BasemapSource {
    pub address: String,
    pub credit: String,
    pub cache: Option<PathBuf>,
}

impl BasemapSource {
    pub fn store(&self) -> Result<TileStore> {
        TileStore::new(&self.address, &self.credit, self.cache.clone())
    }
}

pub struct Export {
    pub shown: Arc<Shown>,
    pub page: Page,
    pub basemap: Option<BasemapSource>,
    pub with_basemap: bool,
    pub preview: Derived<(Page, bool), egui::ColorImage>,
}

type Painter<'a, T> = dyn Fn(&Picture) -> Result<T> + 'a;

impl Export {
    pub(in crate::app) fn new(session: &Session, basemap: Option<BasemapSource>) -> Self {
        let shown = session.maps.main.clone();
        let (title, subtitle, credits) = (
            Some(shown.map.title.clone()),
            Some(shown.map.subtitle.clone()),
            session.study.file.credits.clone().unwrap_or_default(),
        );
        Self {
            page: Page { title, subtitle, credits, ..Page::default() },
            shown,
            with_basemap: basemap.is_some(),
            basemap,
            preview: Derived::default(),
        }
    }

    fn with_picture<T>(&self) -> impl FnOnce(&Atlas, &Painter<T>) -> Result<T> + Send + use<T> {
        let (shown, page, basemap) =
            (self.shown.clone(), self.page.clone(), self.basemap.clone().filter(|_| self.with_basemap));
        move |atlas, work| {
            work(&Picture {
                map: &shown.map,
                atlas,
                page: &page,
                basemap: basemap.map(|source| source.store()).transpose()?.as_ref(),
            })
        }
    }

    pub(in crate::app) fn refresh(&mut self, session: &Session, jobs: &mut Jobs) {
        let (atlas, with_picture) = (session.atlas.clone(), self.with_picture());
        let size = self
            .page
            .size_mm
            .map(|side| (side / self.page.size_mm[0].max(self.page.size_mm[1]) * PREVIEW_PIXELS) as u32);
        self.preview.want((self.page.clone(), self.with_basemap), "Drawing the preview", jobs, || {
            move |progress: &Progress| {
                with_picture(&atlas, &|picture| {
                    Ok(egui::ColorImage::from_rgba_premultiplied(
                        size.map(|side| side as usize),
                        picture.pixels(size, progress)?.data(),
                    ))
                })
            }
        });
    }

    pub(in crate::app) fn write_picture(
        &self,
        atlas: &Atlas,
        path: &Path,
        progress: &Progress,
    ) -> Result<Option<DataWarning>> {
        self.with_picture()(atlas, &|picture| picture.export(path, progress))
    }
}
