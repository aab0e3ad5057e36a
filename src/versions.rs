//! Data that differ from one chooser to the next, as prices do with the year of a move.

use std::sync::Arc;

use indexmap::IndexSet;

use crate::error::{Error, error};

/// One version of some data for each value of a choosers' column.
#[derive(Clone, Debug)]
pub struct Versions<Items> {
    /// The name of that column.
    pub by: String,
    pub file: String,
    /// Its values, in the order of the `items`.
    pub keys: Arc<IndexSet<String>>,
    pub items: Items,
}

impl<Items> Versions<Items> {
    pub fn with_items<Other>(&self, items: Other) -> Versions<Other> {
        Versions { by: self.by.clone(), file: self.file.clone(), keys: self.keys.clone(), items }
    }

    /// For a use that has no chooser to pick a version by.
    pub fn not_one_value(&self, name: &str) -> Error {
        error!(
            "{name} of {} varies by {}, so it cannot be used where one value is needed for all choosers.",
            self.file, self.by
        )
    }
}

/// The mean of those values that are known. Maps show it in place of the versions.
pub fn mean_of_known(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|value| !value.is_nan()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
