//! From a model's description to a model that can be fitted.

pub mod choice;
mod commutes;
pub mod flow;
mod keys;
pub mod metric;
pub mod nests;
mod parts;

use flow::COMMUTES;

use super::Study;
use super::file::spec::ModelSpec;
use crate::analysis::problem::Problem;
use crate::error::Result;
use crate::expr::Scope;
use crate::model::Layout;
use crate::progress::Progress;

impl Study {
    /// A model with its observations, of whichever kind.
    pub fn problem(&self, spec: &ModelSpec, progress: &Progress) -> Result<Box<dyn Problem>> {
        Ok(if spec.kind.is_flow() {
            Box::new(self.flow_problem(spec, progress)?)
        } else {
            Box::new(self.choice_problem(spec, progress)?)
        })
    }

    /// A model's parameters. Whatever keeps it from being fitted is an error.
    pub fn layout(&self, spec: &ModelSpec, progress: &Progress) -> Result<Layout> {
        Ok(if self.is_wide(spec) {
            self.wide_flow_problem(spec, progress)?.layout
        } else {
            self.problem(spec, progress)?.layout()
        })
    }

    /// What the names in a model's terms refer to.
    pub fn scope_of(&self, spec: &ModelSpec) -> Result<Scope<'_>> {
        if spec.kind.is_flow() { Ok(self.data.scope(COMMUTES)) } else { self.data.choosers_scope() }
    }
}
