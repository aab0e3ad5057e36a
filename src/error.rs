//! The one error type. Its message is written for a planner: what is wrong, where, and what to do.

use std::fmt;
use std::path::PathBuf;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. It prints as a message that names the file, row, column or zone at fault.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    pub(crate) cause: Cause,
    message: String,
    /// The flags or keys that mend it, for those who work without the window.
    aside: Option<&'static str>,
}

/// Causes that the window can offer a remedy for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cause {
    Other,
    Cancelled,
    NoProjection,
    RepeatedIds,
    MissingFile(PathBuf),
    UnusableChoosers,
    ChangedOnDisk,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { cause: Cause::Other, message: message.into(), aside: None }
    }

    pub(crate) fn because(self, cause: Cause) -> Self {
        Self { cause, ..self }
    }

    pub(crate) fn without_projection(self) -> Self {
        self.because(Cause::NoProjection).with_aside("--crs EPSG:CODE or --crs metres, or `crs` in the study file")
    }

    pub(crate) fn with_aside(self, aside: &'static str) -> Self {
        Self { aside: Some(aside), ..self }
    }

    pub(crate) fn without_aside(&self) -> &str {
        &self.message
    }

    /// Puts the place where it happened in front of the message.
    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        let place = format!("{place}: ");
        if self.is_cancelled() || self.message.starts_with(&place) {
            self
        } else {
            Self { message: place + &self.message, ..self }
        }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cause == Cause::Cancelled
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.aside {
            Some(aside) => write!(formatter, "{} ({aside}).", self.message.trim_end_matches('.')),
            None => formatter.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}

macro_rules! error {
    ($($words:tt)*) => { $crate::error::Error::new(format!($($words)*)) };
}

macro_rules! bail {
    ($($words:tt)*) => { return Err($crate::error::Error::new(format!($($words)*))) };
}

pub(crate) use {bail, error};

/// Runs `work`, and turns a panic in it into an error that starts with `what`.
pub(crate) fn contain_panic<T>(what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let detail = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        bail!("{what} ({})", detail.unwrap_or("no detail was given"))
    })
}
