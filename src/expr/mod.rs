//! The expressions of terms, metrics, cut-offs and filters: from text to values over the zones.

mod compile;
mod derivative;
mod explain;
mod measures;
mod operators;
mod parse;
mod program;
mod scope;
mod syntax;

pub use derivative::{Growth, derivative, is_read_locally, trip_measure};
pub use explain::why_not_finite;
pub use operators::{Binary, Unary};
pub use program::{Key, NO_ZONE, Program};
pub use scope::{Matrices, Places, Scope, Subject};
pub use syntax::{Expr, quoted_name, quoted_text};

#[cfg(test)]
mod tests;
