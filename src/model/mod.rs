//! Choice models: numbers in, numbers out.
//!
//! A [`Model`] is composed of a utility, a consideration stage, a kernel and a mixing distribution. Each part works
//! with any of the others, and every analysis goes through the one [`Evaluator`].

mod consideration;
pub mod constants;
mod evaluator;
pub mod flow;
mod kernels;
mod likelihood;
mod mixing;
pub mod moves;
mod parameters;
mod sample;
mod summary;
mod zone_constants;
mod zone_totals;

use std::sync::Arc;

use crate::error::Result;
use crate::expr::{Expr, Program, Scope};
use crate::math::vector::LN_ZERO;

pub use consideration::{Consideration, Method, Screen};
pub use evaluator::{Evaluator, LogSlopes, ResponseTo};
pub use kernels::affinity::{Affinity, AffinityBuilder};
pub use kernels::kernel::{CorrelatedPair, Structure};
pub use kernels::mnl::Independent;
pub use kernels::nested::Nests;
pub use kernels::nesting::{Mus, Nesting};
pub use kernels::paired::Pairs;
pub use likelihood::Likelihood;
pub use mixing::{Distribution, Mixing};
pub use parameters::{Amount, LOWEST_MU, Layout, Parameter, ParameterId, Part, Role};
pub use sample::{Group, Record, Sample, mark_alike};
pub use summary::{NotFinite, Summary};
pub use zone_constants::ZoneConstants;

#[derive(Clone)]
pub struct Model {
    pub zones: usize,
    pub terms: Vec<Term>,
    /// Zones where this is 0 cannot be chosen.
    pub available: Option<Term>,
    /// Added to every chooser's utility: the zones' constants, and `LN_ZERO` for a closed zone.
    pub constants: Option<Arc<[f64]>>,
    pub consideration: Option<Consideration>,
    pub structure: Arc<dyn Structure>,
    pub mixing: Option<Mixing>,
}

#[derive(Clone)]
pub struct Term {
    pub name: String,
    pub expression: Expr,
    pub program: Arc<Program>,
    /// It is the residual of the term of this name on its instruments, and no scenario changes it.
    pub is_control: bool,
}

impl Term {
    pub fn control(of_term: &str, residuals: &[f64]) -> Self {
        Self {
            name: of_term.to_owned(),
            expression: Expr::Number(0.0),
            program: Arc::new(Program::of_zones(residuals)),
            is_control: true,
        }
    }
}

impl Model {
    pub fn mnl(zones: usize, terms: Vec<Term>) -> Self {
        Self {
            zones,
            terms,
            available: None,
            constants: None,
            consideration: None,
            structure: Arc::new(Independent),
            mixing: None,
        }
    }

    pub fn layout(&self) -> Layout {
        let coefficient = |(index, term): (usize, &Term)| match self.distribution(index) {
            _ if term.is_control => Parameter::of_input(ParameterId::new(Role::Control, &term.name), index),
            Some(distribution) => distribution.mean_parameter(&term.name, index),
            None => Parameter::of_input(ParameterId::new(Role::Coefficient, &term.name), index),
        };
        Layout::default()
            .with(Part::Utility, self.terms.iter().enumerate().map(coefficient))
            .with(Part::Consideration, self.consideration.iter().flat_map(|stage| stage.parameters(self.terms.len())))
            .with(Part::Kernel, self.structure.parameters())
            .with(Part::Mixing, self.mixing.iter().flat_map(|mixing| mixing.parameters(&self.terms)))
    }

    /// The kernel's block of a vector of values.
    pub fn kernel_values<'a>(&self, values: &'a [f64]) -> &'a [f64] {
        &values[self.layout().block(Part::Kernel)]
    }

    /// The same model on changed data. Its allocations stay as they are: a faster link does not make two zones alike.
    pub fn in_scope(&self, scope: &Scope) -> Result<Self> {
        self.compiled_again(scope, |_| true)
    }

    /// The same, where only one attribute has changed.
    pub fn with_changed(&self, attribute: &str, scope: &Scope) -> Result<Self> {
        let attribute = attribute.to_lowercase();
        self.compiled_again(scope, |term| {
            term.expression.names().iter().any(|name| name.trim().to_lowercase() == attribute)
        })
    }

    fn compiled_again(&self, scope: &Scope, is_changed: impl Fn(&Term) -> bool) -> Result<Self> {
        let mut model = self.clone();
        let signals = model.consideration.iter_mut().flat_map(|stage| &mut stage.signals);
        for term in model
            .terms
            .iter_mut()
            .chain(signals)
            .chain(&mut model.available)
            .filter(|term| !term.is_control && is_changed(term))
        {
            term.program = Arc::new(scope.compile(&term.expression)?);
        }
        Ok(model)
    }

    pub fn with_added_constants(&self, addends: &[f64]) -> Self {
        let sum = |(zone, addend): (usize, &f64)| {
            (self.constants.as_ref().map_or(0.0, |constants| constants[zone]) + addend).max(LN_ZERO)
        };
        Self { constants: Some(addends.iter().enumerate().map(sum).collect()), ..self.clone() }
    }

    /// Everything that it reads of the data.
    pub fn programs(&self) -> impl Iterator<Item = &Program> {
        self.inputs().chain(&self.available).map(|term| &*term.program)
    }

    /// The same model with no spatial correlation.
    pub fn without_kernel(&self) -> Self {
        Self { structure: Arc::new(Independent), ..self.clone() }
    }

    /// The values that the consideration stage reads, one for each of its parameters.
    pub fn signals(&self) -> &[Term] {
        self.consideration.as_ref().map_or(&[], |consideration| &consideration.signals)
    }

    /// Terms, then signals.
    pub fn inputs(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().chain(self.signals())
    }

    pub fn random(&self) -> &[(usize, Distribution)] {
        self.mixing.as_ref().map_or(&[], |mixing| &mixing.random)
    }

    pub fn distribution(&self, term: usize) -> Option<Distribution> {
        self.random().iter().find(|(random, _)| *random == term).map(|(_, distribution)| *distribution)
    }

    pub fn method(&self) -> Option<Method> {
        self.consideration.as_ref().map(|consideration| consideration.method)
    }

    pub fn is_plain_mnl(&self) -> bool {
        self.structure.is_independent() && self.consideration.is_none() && self.mixing.is_none()
    }

    /// Roughly the operations that one group of choosers costs.
    pub fn work_per_group(&self) -> usize {
        let nodes = if self.method() == Some(Method::Manski) { 40 } else { 1 };
        (self.zones * nodes + self.structure.extra_work()) * self.mixing.as_ref().map_or(1, |mixing| mixing.draws.len())
    }
}
