//! The map or chart that is being laid out for export, and its preview.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::ColorImage;

use super::companions::Companions;
use crate::app::jobs::{Derived, Jobs};
use crate::app::session::{Session, Shown};
use crate::error::Result;
use crate::map::chart::Chart;
use crate::map::tiles::TileStore;
use crate::map::{Atlas, Description, Page, Picture, compose, export_data, is_picture, on_one_scale};
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::Study;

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
    pub figure: Figure,
    pub page: Page,
    pub basemap: Option<BasemapSource>,
    pub with_basemap: bool,
    pub companions: Companions,
    /// The positions of those that are on the page.
    pub added: Vec<usize>,
    /// The maps of a page with several.
    pub panels: Derived<Vec<usize>, Vec<Description>>,
    pub preview: Derived<(Page, bool, Vec<usize>), ColorImage>,
}

#[derive(Clone)]
pub enum Figure {
    Map(Arc<Shown>),
    Chart(Arc<Chart>),
}

/// All that it takes to draw an export, away from the window.
pub(in crate::app) struct Layout {
    figure: Figure,
    page: Page,
    basemap: Option<BasemapSource>,
    panels: Option<Arc<Vec<Description>>>,
    atlas: Arc<Atlas>,
}

impl Export {
    fn new(figure: Figure, page: Page, basemap: Option<BasemapSource>, companions: Companions) -> Self {
        let (added, panels, preview) = Default::default();
        let mut export =
            Self { figure, page, with_basemap: basemap.is_some(), basemap, companions, added, panels, preview };
        [export.page.title, export.page.subtitle] = export.usual_heading().map(Some);
        export
    }

    pub(in crate::app) fn of_map(session: &Session, basemap: Option<BasemapSource>) -> Self {
        let page = Page { credits: session.study.file.credits.clone().unwrap_or_default(), ..Page::default() };
        let mut export = Self::new(Figure::Map(session.maps.main.clone()), page, basemap, Companions::of(session));
        // The second map on screen comes along.
        let (against, offered) = (&session.view.map.against, &export.companions.offered);
        let beside = offered.iter().position(|(_, map)| {
            if against.is_some() { map.scenario == *against } else { map.show != session.view.map.show }
        });
        export.set_added(Vec::from_iter(beside.filter(|_| session.maps.beside.is_some())));
        export
    }

    pub(in crate::app) fn of_chart(chart: Chart, session: &Session) -> Self {
        let page = Page::of_chart(&chart, session.study.file.credits.as_deref());
        Self::new(Figure::Chart(Arc::new(chart)), page, None, Companions::default())
    }

    pub fn heading(&self) -> &'static str {
        if matches!(self.figure, Figure::Map(_)) { "Export the map" } else { "Export the chart" }
    }

    /// The title and the subtitle.
    fn usual_heading(&self) -> [String; 2] {
        match &self.figure {
            Figure::Map(_) if !self.added.is_empty() => self.companions.heading.clone(),
            Figure::Map(shown) => [shown.map.title.clone(), shown.map.subtitle.clone()],
            Figure::Chart(chart) => [chart.title.clone(), chart.subtitle.clone()],
        }
    }

    /// The heading follows, unless the user has rewritten it.
    pub fn set_added(&mut self, added: Vec<usize>) {
        let before = self.usual_heading();
        self.added = added;
        let after = self.usual_heading();
        for ((text, before), after) in
            [&mut self.page.title, &mut self.page.subtitle].into_iter().zip(before).zip(after)
        {
            if *text == Some(before) {
                *text = Some(after);
            }
        }
    }

    /// Whether all of its maps have been worked out.
    pub fn is_ready(&self) -> bool {
        self.added.is_empty() || (self.panels.key() == Some(&self.added) && self.panels.value().is_some())
    }

    fn panel_work(&self, session: &Session) -> impl FnOnce(&Progress) -> Result<Vec<Description>> + Send + use<> {
        let (study, style) = (session.study.clone(), session.view.map.style.clone());
        let others: Vec<_> = self.added.iter().map(|index| self.companions.offered[*index].clone()).collect();
        let own = (self.companions.own.clone(), session.maps.main.theme.clone());
        move |progress| {
            let others = others.into_iter().map(|(caption, spec)| Ok((caption, compose(&study, &spec, progress)?)));
            let themes = std::iter::once(Ok((own.0, (*own.1).clone()))).chain(others).collect::<Result<_>>()?;
            Ok(on_one_scale(themes, &style, &study))
        }
    }

    /// The work that gives its layout. That is quick once it [`Self::is_ready`].
    pub(in crate::app) fn layout(&self, session: &Session) -> impl FnOnce(&Progress) -> Result<Layout> + Send + use<> {
        let (figure, page, atlas) = (self.figure.clone(), self.page.clone(), session.atlas.clone());
        let (basemap, unfinished) =
            (self.basemap.clone().filter(|_| self.with_basemap), (!self.is_ready()).then(|| self.panel_work(session)));
        let finished = self.panels.value().cloned().filter(|_| !self.added.is_empty());
        move |progress| {
            let panels = unfinished.map(|work| work(progress).map(Arc::new)).transpose()?.or(finished);
            Ok(Layout { figure, page, basemap, panels, atlas })
        }
    }

    pub(in crate::app) fn refresh(&mut self, session: &Session, jobs: &mut Jobs) {
        if self.added.is_empty() {
            self.panels = Derived::default();
        } else {
            let work = self.panel_work(session);
            self.panels.want(self.added.clone(), "Working out the other maps", jobs, || work);
        }
        if self.is_ready() {
            let layout = self.layout(session);
            self.preview.want(
                (self.page.clone(), self.with_basemap, self.added.clone()),
                "Drawing the preview",
                jobs,
                || move |progress: &Progress| layout(progress)?.image(PREVIEW_PIXELS, progress),
            );
        }
    }
}

/// The size of a page whose longer side has this many pixels.
pub(in crate::app) fn pixels_of(page: &Page, longer_side: f64) -> [u32; 2] {
    page.size_mm.map(|side| (side / page.size_mm[0].max(page.size_mm[1]) * longer_side) as u32)
}

pub(in crate::app) fn image_of(pixmap: &resvg::tiny_skia::Pixmap) -> ColorImage {
    ColorImage::from_rgba_premultiplied([pixmap.width(), pixmap.height()].map(|side| side as usize), pixmap.data())
}

impl Layout {
    fn with_picture<T>(&self, shown: &Shown, work: impl FnOnce(&Picture) -> Result<T>) -> Result<T> {
        let maps = self.panels.as_ref().map_or(std::slice::from_ref(&shown.map), |panels| panels);
        let basemap = self.basemap.as_ref().map(BasemapSource::store).transpose()?;
        work(&Picture { maps, atlas: &self.atlas, page: &self.page, basemap: basemap.as_ref() })
    }

    pub fn image(&self, longer_side: f64, progress: &Progress) -> Result<ColorImage> {
        let size = pixels_of(&self.page, longer_side);
        Ok(image_of(&match &self.figure {
            Figure::Map(shown) => self.with_picture(shown, |picture| picture.pixels(size, progress))?,
            Figure::Chart(chart) => chart.pixels(&self.page, size)?,
        }))
    }

    /// A picture, or the numbers. Those are of the first map alone.
    pub fn write(&self, study: &Study, path: &Path, progress: &Progress) -> Result<Option<DataWarning>> {
        match &self.figure {
            Figure::Map(shown) if is_picture(path) => {
                self.with_picture(shown, |picture| picture.export(path, progress))
            }
            Figure::Map(shown) => export_data(&shown.theme, study, path).map(|()| None),
            Figure::Chart(chart) => chart.export(&self.page, path, progress),
        }
    }
}
