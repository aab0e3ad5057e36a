//! What the program has to tell its user, as data, with the words for each. The window and the command line share these.
//!
//! Other code makes and matches these values, and never looks at their words.

mod data;
mod faults;
mod results;
mod selection;

pub use data::{DataWarning, UnusableRows};
pub use faults::{Fault, Input, InstrumentFault, Location};
pub use results::{Collapse, IdleNest, Redundancy, Warning};
pub use selection::{Objection, SelectionStep};
