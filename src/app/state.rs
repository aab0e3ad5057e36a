//! The window's state.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Instant;

use super::commands::Command;
use super::dialogs::browser::Browser;
use super::dialogs::export::{BasemapSource, Export};
use super::dialogs::import::Import;
use super::jobs::{Derived, INTERNAL_FAULT, Jobs, Work};
use super::opening::Opening;
use super::preferences::{Basemap, Preferences};
use super::recovery::{Abandoned, Autosave};
use super::session::Session;
use crate::error::{Error, Result, contain_panic};
use crate::progress::Progress;

pub struct App {
    /// The open study. Without one, the welcome screen shows.
    pub session: Option<Session>,
    pub dialog: Option<Dialog>,
    /// A failure that waits to be read. It lies over any dialog.
    pub problem: Option<Failure>,
    /// The last success, for the status bar.
    pub news: Option<(String, Instant)>,
    pub jobs: Jobs,
    pub preferences: Preferences,
    /// Unsaved work that a crash left behind.
    pub abandoned: Vec<Abandoned>,
    /// The window may close without asking again.
    pub is_leaving: bool,
    /// Where preferences, recovery files and tiles are kept. With none, nothing is.
    pub home: Option<PathBuf>,
    /// The pictures on the welcome screen.
    pub showcase: Derived<(), [Arc<egui::ColorImage>; 2]>,
    /// A picture that waits for the window to put it on the clipboard.
    pub copied: Option<egui::ColorImage>,
    pub(super) uses_system_dialogs: bool,
    pub(super) autosave: Autosave,
    inbox: (Sender<Delivery>, Receiver<Delivery>),
}

/// A change to the app, with the progress of the job that sent it.
type Delivery = (Arc<Progress>, Box<dyn FnOnce(&mut App) + Send>);

/// A job's way back to the app.
pub struct Outbox {
    sender: Sender<Delivery>,
    progress: Arc<Progress>,
    wake: Arc<dyn Fn() + Send + Sync>,
}

impl Outbox {
    pub fn send(&self, change: impl FnOnce(&mut App) + Send + 'static) {
        // Nobody listens once the window has closed.
        let _ = self.sender.send((self.progress.clone(), Box::new(change)));
        (self.wake)();
    }
}

pub enum Dialog {
    Import(Box<Import>),
    Export(Box<Export>),
    Browser(Box<Browser>),
    /// Asks what to do with unsaved work, before a command that would drop it.
    Unsaved(Box<Command>),
    Basemap(Basemap),
    Details,
    Help,
}

pub struct Failure {
    pub error: Error,
    /// The study that could not be opened, to try again once a missing file is found.
    pub opening: Option<Box<Opening>>,
}

impl App {
    /// `wake` asks for a frame, from any thread.
    pub fn new(home: Option<PathBuf>, uses_system_dialogs: bool, wake: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            session: None,
            dialog: None,
            problem: None,
            news: None,
            jobs: Jobs::new(wake),
            preferences: home.as_deref().map(Preferences::read).unwrap_or_default(),
            abandoned: home.as_deref().map(Abandoned::find).unwrap_or_default(),
            is_leaving: false,
            showcase: Derived::default(),
            copied: None,
            autosave: Autosave::new(home.as_deref()),
            home,
            uses_system_dialogs,
            inbox: channel(),
        }
    }

    /// Takes in finished work, and starts whatever the screen now needs. It never waits.
    pub fn refresh(&mut self) {
        self.jobs.forget_finished();
        while let Ok((progress, change)) = self.inbox.1.try_recv() {
            if progress.check().is_ok() {
                change(self);
            }
        }
        if let Some(session) = &mut self.session {
            session.refresh(&mut self.jobs);
            if let Some(write) = self.autosave.due_copy(session) {
                self.start_uncancellable(Work::Quiet, move |_, _| write());
            }
        }
        match self.session.is_none() && !self.is_leaving && !self.jobs.is_running(&Work::Opening) {
            true => self.showcase.want((), "", &mut self.jobs, || super::showcase::pictures),
            false => self.showcase.rest(),
        }
        match (&mut self.dialog, &self.session) {
            (Some(Dialog::Import(import)), session) => import.refresh(session.as_ref(), &mut self.jobs),
            (Some(Dialog::Export(export)), Some(session)) => export.refresh(session, &mut self.jobs),
            _ => {}
        }
    }

    /// An error or a panic in `run` becomes a message in the window.
    pub fn start(&mut self, work: Work, run: impl FnOnce(&Progress, &Outbox) -> Result<()> + Send + 'static) {
        self.start_job(work, true, run);
    }

    /// Starts a job in place of any that is doing the same work.
    pub(super) fn restart(&mut self, work: Work, run: impl FnOnce(&Progress, &Outbox) -> Result<()> + Send + 'static) {
        self.jobs.cancel(|job| job.work == work);
        self.start(work, run);
    }

    pub(super) fn start_uncancellable(
        &mut self,
        work: Work,
        run: impl FnOnce(&Progress, &Outbox) -> Result<()> + Send + 'static,
    ) {
        self.start_job(work, false, run);
    }

    fn start_job(
        &mut self,
        work: Work,
        is_cancellable: bool,
        run: impl FnOnce(&Progress, &Outbox) -> Result<()> + Send + 'static,
    ) {
        let (sender, wake) = (self.inbox.0.clone(), self.jobs.wake.clone());
        let started = self.jobs.spawn(work, move |progress| {
            let outbox = Outbox { sender, progress: progress.clone(), wake };
            if let Err(problem) = contain_panic(INTERNAL_FAULT, || run(progress, &outbox)) {
                outbox.send(|app| app.fail(problem));
            }
        });
        match started {
            Ok(job) => job.is_cancellable = is_cancellable,
            Err(problem) => self.fail(problem),
        }
    }

    /// When the window must wake by itself, if it must.
    pub fn next_wake(&self) -> Option<Instant> {
        self.autosave.due
    }

    pub(super) fn fail(&mut self, error: Error) {
        if !error.is_cancelled() {
            self.problem = Some(Failure { error, opening: None });
        }
    }

    pub(super) fn tell(&mut self, news: impl Into<String>) {
        self.news = Some((news.into(), Instant::now()));
    }
}

impl App {
    /// `None` while the basemap is off, or the zoning is not on the earth.
    pub fn basemap_source(&self) -> Option<BasemapSource> {
        let (address, credit) = self.preferences.basemap.source().filter(|_| {
            self.session.as_ref().is_some_and(|session| session.study.data.zones.projection.is_on_earth())
        })?;
        Some(BasemapSource {
            address: address.to_owned(),
            credit: credit.to_owned(),
            cache: self.home.as_ref().map(|home| home.join("tiles")),
        })
    }
}
