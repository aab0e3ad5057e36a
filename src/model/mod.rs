//! Choice models: numbers in, numbers out.
//!
//! A [`Model`] is composed of a utility, a consideration stage, a kernel and a mixing distribution. Each part works
//! with any of the others, and every analysis goes through the one [`Evaluator`].

mod batch;
mod classes;
mod consideration;
pub mod constants;
mod evaluator;
pub mod flow;
mod kernels;
mod likelihood;
mod mixing;
pub mod moves;
mod panel;
mod parameters;
mod sample;
mod size;
mod summary;
mod tastes;
mod zone_constants;
mod zone_totals;

use std::sync::Arc;

use crate::error::Result;
use crate::expr::{Expr, Program, Scope};
use crate::math::vector::LN_ZERO;

pub use batch::{Batch, Batches};
pub use classes::Classes;
pub use consideration::{Consideration, Method, Screen};
pub use evaluator::{Evaluator, History, LogSlopes, ResponseTo};
pub use kernels::affinity::{Affinity, AffinityBuilder};
pub use kernels::kernel::{CorrelatedPair, Structure};
pub use kernels::mnl::Independent;
pub use kernels::nested::Nests;
pub use kernels::nesting::{Mus, Nesting};
pub use kernels::network::{Network, NetworkNest};
pub use kernels::paired::Pairs;
pub use likelihood::Likelihood;
pub use mixing::{Distribution, Mixing};
pub use panel::{Person, Visit};
pub use parameters::{Amount, LOWEST_MU, Layout, Parameter, ParameterId, Part, Role};
pub use sample::{Group, MOST_CHUNKS, Record, Sample, fold_chunks, mark_alike};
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
    /// Never beside `mixing`.
    pub classes: Option<Classes>,
}

#[derive(Clone)]
pub struct Term {
    pub name: String,
    pub expression: Expr,
    pub program: Arc<Program>,
    pub kind: TermKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TermKind {
    Linear,
    /// A part of the size, with the value that its parameter starts from. The parts follow the linear terms.
    Size {
        start: f64,
    },
    /// The residual of the term of this name on its instruments. No scenario changes it.
    Control,
}

impl Term {
    pub fn control(of_term: &str, residuals: &[f64]) -> Self {
        Self {
            name: of_term.to_owned(),
            expression: Expr::Number(0.0),
            program: Arc::new(Program::of_zones(residuals)),
            kind: TermKind::Control,
        }
    }

    pub fn is_control(&self) -> bool {
        self.kind == TermKind::Control
    }

    pub fn is_size(&self) -> bool {
        matches!(self.kind, TermKind::Size { .. })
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
            classes: None,
        }
    }

    pub fn layout(&self) -> Layout {
        let coefficient = |(index, term): (usize, &Term)| match (term.kind, self.distribution(index)) {
            (TermKind::Control, _) => Parameter::of_input(ParameterId::new(Role::Control, &term.name), index),
            (TermKind::Size { start }, _) => {
                let id = if index == self.size_parts().start {
                    ParameterId::size_power()
                } else {
                    ParameterId::new(Role::SizeWeight, &term.name)
                };
                Parameter { start: Amount::Plain(start), ..Parameter::new(id, Amount::Plain(0.5)) }
            }
            (_, Some(distribution)) => distribution.mean_parameter(&term.name, index),
            _ if self.varies(index) => Parameter::of_input(ParameterId::in_class(&term.name, 0), index),
            _ => Parameter::of_input(ParameterId::new(Role::Coefficient, &term.name), index),
        };
        let of_classes = self.classes.iter().flat_map(|classes| classes.parameters(&self.terms));
        Layout::default()
            .with(Part::Utility, self.terms.iter().enumerate().map(coefficient))
            .with(Part::Consideration, self.consideration.iter().flat_map(|stage| stage.parameters(self.terms.len())))
            .with(Part::Kernel, self.structure.parameters())
            .with(Part::Mixing, self.mixing.iter().flat_map(|mixing| mixing.parameters(&self.terms)).chain(of_classes))
    }

    /// The positions of the terms that make up the size.
    pub fn size_parts(&self) -> std::ops::Range<usize> {
        let first = self.terms.iter().position(Term::is_size).unwrap_or_default();
        first..first + self.terms.iter().filter(|term| term.is_size()).count()
    }

    /// The terms whose coefficients differ between choosers: the random ones, or those by class.
    pub fn varying(&self) -> impl Iterator<Item = usize> {
        self.random()
            .iter()
            .map(|(term, _)| *term)
            .chain(self.classes.iter().flat_map(|classes| classes.terms.iter().copied()))
    }

    pub fn varies(&self, term: usize) -> bool {
        self.varying().any(|other| other == term)
    }

    pub fn is_mixed(&self) -> bool {
        self.mixing.is_some() || self.classes.is_some()
    }

    /// The chance that the chooser in `row` is in each class, before their choices are known.
    pub fn class_chances(&self, row: usize, values: &[f64]) -> Vec<f64> {
        let mut chances = tastes::Chances::of(self);
        self.classes.iter().for_each(|classes| classes.load(row, values, &mut chances));
        chances.of_taste
    }

    /// The MNL on some `terms` of this model, with values at which none but the size has an effect.
    pub fn blank(&self, terms: Vec<Term>) -> (Self, Vec<f64>) {
        let value = |term: &Term| if let TermKind::Size { start } = term.kind { start } else { 0.0 };
        let values = terms.iter().map(value).collect();
        (Self { available: self.available.clone(), ..Self::mnl(self.zones, terms) }, values)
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
            .filter(|term| !term.is_control() && is_changed(term))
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
        let membership = self.classes.iter().flat_map(|classes| &classes.membership).map(|(term, _)| term);
        self.inputs().chain(&self.available).chain(membership).map(|term| &*term.program)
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
        self.structure.is_independent()
            && self.consideration.is_none()
            && !self.is_mixed()
            && self.size_parts().is_empty()
    }

    /// Roughly the operations that one group of choosers costs.
    pub fn work_per_group(&self) -> usize {
        let nodes = if self.method() == Some(Method::Manski) { 40 } else { 1 };
        let tastes = self
            .mixing
            .as_ref()
            .map(|mixing| mixing.draws.len())
            .or(self.classes.as_ref().map(|classes| classes.count));
        (self.zones * nodes + self.structure.extra_work()) * tastes.unwrap_or(1)
    }
}
