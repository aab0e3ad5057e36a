//! The window's state, and everything that changes it. Views read this and queue [`Command`]s.

mod actions;
mod commands;
mod documents;
mod export;
mod history;
mod import;
mod jobs;
mod maps;
mod overview;
mod picker;
mod preferences;
mod recovery;
mod session;
mod tasks;
mod workbench;

use std::path::PathBuf;
use std::time::Instant;

pub use actions::Action;
pub use commands::{Command, Edit};
pub use documents::Opening;
pub use export::{BasemapSource, Export};
pub use import::{Draft, Import, Preview, Purpose};
pub use jobs::Jobs;
pub use maps::Shown;
pub use picker::{Browser, FileUse};
pub use preferences::{Basemap, Preferences, ThemeChoice};
pub use recovery::Abandoned;
pub use session::Session;
pub use tasks::{SEARCHING, SELECTING, Task};
pub use workbench::{Controls, FIRST_DESIGN, Overlay, Paint, Tool};

use crate::error::Error;

pub struct App {
    /// The open study. Without one, the welcome screen shows.
    pub session: Option<Session>,
    pub dialog: Option<Dialog>,
    /// A failure that waits to be read. It lies over any dialog.
    pub problem: Option<Problem>,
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
    uses_system_dialogs: bool,
    autosave: recovery::Autosave,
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

pub struct Problem {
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
            autosave: recovery::Autosave::new(home.as_deref()),
            home,
            uses_system_dialogs,
        }
    }

    /// Takes in finished work, and starts whatever the screen now needs. It never waits.
    pub fn refresh(&mut self) {
        for finish in self.jobs.collect() {
            finish(self);
        }
        if let Some(session) = &mut self.session {
            session.refresh(&mut self.jobs);
            self.autosave.keep(session, &mut self.jobs);
        }
        match (&mut self.dialog, &self.session) {
            (Some(Dialog::Import(import)), session) => import.refresh(session.as_ref(), &mut self.jobs),
            (Some(Dialog::Export(export)), Some(session)) => export.refresh(session, &mut self.jobs),
            _ => {}
        }
    }

    /// When the window must wake by itself, if it must.
    pub fn next_wake(&self) -> Option<Instant> {
        self.autosave.due
    }

    fn fail(&mut self, error: Error) {
        if !error.is_cancelled() {
            self.problem = Some(Problem { error, opening: None });
        }
    }

    fn tell(&mut self, news: impl Into<String>) {
        self.news = Some((news.into(), Instant::now()));
    }
}
