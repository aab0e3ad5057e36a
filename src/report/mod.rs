//! Results as people read them: tables, sentences, and a whole report. The window and the command line share these.

pub mod charts;
pub mod effects;
pub mod findings;
mod html;
mod listing;
pub mod parts;
mod price;

pub mod scenario;
mod summary;
pub mod tables;
pub mod trust;
mod verdict;

pub use html::html_report;
pub use listing::Listing;
pub use summary::Summary;
pub use verdict::verdict;
