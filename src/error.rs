//! The one error type. Its message is written for a planner: what is wrong, where, and what to do.

use std::fmt;
use std::path::PathBuf;

use crate::messages::Fault;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. It prints as a message that names the file, row, column or zone at fault.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    pub(crate) cause: Cause,
    /// Where it happened, the outermost first.
    places: Vec<String>,
    pub(crate) fault: Box<Fault>,
    /// The flags or keys that mend it, for those who work without the window.
    aside: Option<&'static str>,
}

/// Causes that the window can offer a remedy for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cause {
    Other,
    NoProjection,
    RepeatedIds,
    /// A zone table has several rows for a zone.
    RepeatedRows,
    MissingFile(PathBuf),
    UnusableChoosers,

    ChangedOnDisk,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Fault::Input(message.into()).into()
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

    /// For the window, which has no use for flags. It starts with a capital, unless it starts with a name.
    pub(crate) fn sentence(&self) -> String {
        let mut text = self.placed();
        let first_word = text.split([' ', ':', ',']).next().unwrap_or_default();
        if first_word.chars().all(char::is_alphabetic)
            && let Some(initial) = text.get_mut(..1)
        {
            initial.make_ascii_uppercase();
        }
        text
    }

    fn placed(&self) -> String {
        self.places.iter().rev().fold(self.fault.to_string(), |text, place| {
            let is_named = text.strip_prefix(place.as_str()).is_some_and(|rest| rest.starts_with([',', ' ']));
            if is_named { text } else { format!("{place}: {text}") }
        })
    }

    /// Puts the place where it happened in front of the message.
    pub(crate) fn within(mut self, place: impl fmt::Display) -> Self {
        let place = place.to_string();
        if !self.is_cancelled() && self.places.first() != Some(&place) {
            self.places.insert(0, place);
        }
        self
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        *self.fault == Fault::Cancelled
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.aside {
            Some(aside) => write!(formatter, "{} Use {aside}.", self.placed()),
            None => formatter.write_str(&self.placed()),
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self { cause: Cause::Other, places: Vec::new(), fault: Box::new(fault), aside: None }
    }
}

impl std::error::Error for Error {}

macro_rules! error {
    ($($words:tt)*) => { $crate::error::Error::new(format!($($words)*)) };
}

macro_rules! bail {
    ($words:literal $($values:tt)*) => { return Err($crate::error::Error::new(format!($words $($values)*))) };
    ($fault:expr) => { return Err($crate::error::Error::from($fault)) };
}

pub(crate) use {bail, error};

/// Runs `work`, and turns a panic in it into an error that starts with `what`.
pub(crate) fn contain_panic<T>(what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let detail = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        bail!("{what} ({})", detail.unwrap_or("no detail was given"))
    })
}

#[cfg(test)]
mod tests {
    use super::Error;

    #[test]
    fn a_place_is_named_once() {
        let placed = |message: &str| Error::new(message).within("times.csv").to_string();
        assert_eq!(placed("times.csv, row 2: it is text."), "times.csv, row 2: it is text.");
        assert_eq!(placed("it is empty."), "times.csv: it is empty.");
    }
}
