//! Which nest each zone is in, and which μ each nest has.

use crate::index::{NestIndex, ZoneIndex};
use crate::messages::IdleNest;
use crate::model::parameters::{Parameter, ParameterId, Role};

#[derive(Clone, Debug, PartialEq)]
pub struct Nesting {
    /// `None` is the root.
    pub nest_of: Vec<Option<NestIndex>>,
    pub names: Vec<String>,
    pub mus: Mus,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mus {
    OneEach,
    Shared,
}

impl Nesting {
    /// All zones in one nest, as the spatially correlated logit has them.
    pub fn single(zones: usize) -> Self {
        Self { nest_of: vec![Some(NestIndex(0)); zones], names: vec!["all zones".to_owned()], mus: Mus::Shared }
    }

    pub fn nests(&self) -> impl Iterator<Item = NestIndex> + Clone + use<> {
        NestIndex::all(self.names.len())
    }

    pub fn members(&self, nest: NestIndex) -> impl Iterator<Item = ZoneIndex> + '_ {
        ZoneIndex::all(self.nest_of.len()).filter(move |zone| self.nest_of[*zone] == Some(nest))
    }

    /// The position of a nest's μ among the kernel's parameters.
    pub fn mu_of(&self, nest: NestIndex) -> usize {
        if self.mus == Mus::Shared { 0 } else { nest.0 }
    }

    pub fn mu_count(&self) -> usize {
        if self.mus == Mus::Shared { 1 } else { self.names.len() }
    }

    pub fn mu_id(&self, nest: NestIndex) -> ParameterId {
        match self.mus {
            Mus::Shared => ParameterId::SHARED_MU,
            Mus::OneEach => ParameterId::new(Role::Mu, &self.names[nest]),
        }
    }

    pub fn parameters(&self) -> Vec<Parameter> {
        NestIndex::all(self.mu_count()).map(|nest| Parameter::fraction(self.mu_id(nest), 0.5)).collect()
    }

    /// Each nest's μ, from the kernel's block of values.
    pub fn mu_by_nest(&self, kernel_values: &[f64]) -> Vec<f64> {
        self.nests().map(|nest| kernel_values[self.mu_of(nest)]).collect()
    }

    pub fn mu_by_zone(&self, kernel_values: &[f64]) -> Vec<f64> {
        self.nest_of.iter().map(|nest| nest.map_or(1.0, |nest| kernel_values[self.mu_of(nest)])).collect()
    }

    pub fn why_too_small(&self, nest: NestIndex) -> Option<IdleNest> {
        match self.members(nest).count() {
            0 => Some(IdleNest::Empty),
            1 => Some(IdleNest::OneZone),
            _ => None,
        }
    }
}
