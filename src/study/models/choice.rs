//! From a model's description in the study file to a model that can be fitted.

use std::sync::Arc;

use super::metric::affinity;
use crate::analysis::fit::choice::{ChoiceProblem, QualityOptions};
use crate::analysis::quality::instruments::Instruments;
use crate::analysis::quality::smoothness::Conley;
use crate::error::{Error, Result, bail, error};
use crate::expr::{Binary, Expr, Scope, Subject, Unary};
use crate::index::NestIndex;
use crate::limits;
use crate::math::draws::DEFAULT_SEED;
use crate::messages::{Fault, Warning};
use crate::model::{
    Consideration, Independent, Layout, Method, Mixing, Model, Mus, Nesting, Nests, Pairs, Role, Screen, Structure,
    Term,
};
use crate::progress::Progress;
use crate::study::Study;
use crate::study::file::spec::{Cutoff, DEFAULT_DRAWS, DEFAULT_ORDER, Kind, ModelSpec, Named, Threshold, look_up};
use crate::words::suggestion;

const HIGHEST_ORDER: usize = 100;

pub fn term(name: &str, expression: Result<Expr>, what: &str, scope: &Scope) -> Result<Term> {
    let compiled = expression.and_then(|expression| Ok((Arc::new(scope.compile(&expression)?), expression)));
    let (program, expression) = compiled.map_err(|problem| problem.within(format!("{what} {name}").trim_end()))?;
    Ok(Term { name: name.to_owned(), expression, program, is_control: false })
}

impl ModelSpec {
    /// A key that would have no effect is an error, since the user meant it to have one.
    pub fn check_keys(&self) -> Result<()> {
        let (kind, is_flow) = (self.kind, self.kind.is_flow());
        let has_cutoffs = self.consideration.is_some_and(|method| method != Method::Iap);
        let excludes =
            !(self.exclude.is_empty() && self.exclude_homes.is_empty() && self.exclude_workplaces.is_empty());
        let misplaced = [
            (self.nests.is_some() && !kind.has_nests(), "`nests` belongs to nl and scnl"),
            (self.shared_mu && !kind.has_nests() && kind != Kind::Scl, "`shared_mu` belongs to nl and scnl"),
            (
                (self.metric.is_some() || !self.allocation.is_empty()) && !kind.has_metric(),
                "`metric` and `allocation` belong to scl and scnl",
            ),
            ((self.flows.is_some() || excludes) && !is_flow, "`flows` and `exclude` belong to the flow models"),
            (self.drop_unusable && !is_flow, "`drop_unusable` belongs to the flow models, or under [choices]"),
            (
                is_flow && (!self.random.is_empty() || self.consideration.is_some() || self.filter.is_some()),
                "a flow model takes no `random`, `consideration` or `filter`",
            ),
            (
                !self.cutoffs.is_empty() && !has_cutoffs,
                "`cutoffs` need a `consideration`: cmnl, rcmnl, icmnl or manski",
            ),
            (
                !self.perception.is_empty() && self.consideration != Some(Method::Iap),
                "`perception` belongs to consideration = \"iap\"",
            ),
            (
                self.order.is_some() && self.consideration != Some(Method::Rcmnl),
                "`order` belongs to consideration = \"rcmnl\"",
            ),
            (
                is_flow && (!self.instruments.is_empty() || self.conley_km.is_some()),
                "a flow model takes no `instruments` or `conley_km`",
            ),
            (self.conley_km.is_some_and(|km| !(km > 0.0 && km.is_finite())), "`conley_km` must be a distance above 0"),
            (self.instruments.values().any(Vec::is_empty), "each term in `instruments` needs at least one expression"),
            (has_cutoffs && self.cutoffs.is_empty(), "its consideration stage needs at least one cut-off"),
            (
                self.consideration == Some(Method::Iap) && self.perception.is_empty(),
                "iap needs at least one `perception` term",
            ),
            (
                self.consideration == Some(Method::Manski) && kind != Kind::Mnl,
                "manski chooses by MNL within the considered zones, so its kind must be mnl",
            ),
        ];
        if let Some((_, why)) = misplaced.iter().find(|(applies, _)| *applies) {
            bail!("{why}.");
        }
        if !(2..=limits::DRAWS).contains(&self.draw_count()) {
            bail!("`draws` is {}, but must be from 2 to {}.", self.draw_count(), limits::DRAWS);
        }
        if self.order.is_some_and(|order| !(1..=HIGHEST_ORDER).contains(&order)) {
            bail!("`order` must be from 1 to {HIGHEST_ORDER}.");
        }
        Ok(())
    }

    pub fn taste_draw_count(&self, zones: usize) -> usize {
        self.draws.unwrap_or(crate::model::flow::Tastes::usual_count(zones))
    }

    pub fn draw_count(&self) -> usize {
        self.draws.unwrap_or(DEFAULT_DRAWS)
    }

    pub fn draw_seed(&self) -> u32 {
        self.seed.unwrap_or(DEFAULT_SEED)
    }
}

impl Study {
    pub fn choice_problem(&self, spec: &ModelSpec, progress: &Progress) -> Result<ChoiceProblem> {
        if spec.kind.is_flow() {
            bail!(Fault::NotOfChoices);
        }
        self.data.read_choosers(progress)?;
        let scope = self.data.choosers_scope()?;
        let model = self.model(spec, &scope, progress)?;
        let (records, note) = self.records(&model, spec.filter.as_deref())?;
        let mut problem = ChoiceProblem::new(model, records.into(), &self.data.zones, progress)?;
        problem.require_finite(&scope)?;
        // A control can be fixed only once the model has it.
        problem.fixed = spec.fixed.clone();
        problem.fixed.retain(|name, _| self.file.parameter_named(spec, name).is_none_or(|id| id.role != Role::Control));
        let mut problem = problem.with_quality(self.quality_options(spec, progress)?, progress)?;
        require_distinct(&problem.model.layout())?;
        (problem.fixed, problem.notes) = (spec.fixed.clone(), Vec::from_iter(note.map(Warning::Data)));
        Ok(problem)
    }

    fn quality_options(&self, spec: &ModelSpec, progress: &Progress) -> Result<QualityOptions> {
        let (zones, terms, scope) = (&self.data.zones, self.terms_of(spec)?, self.data.scope(Subject::Zones));
        if let Some(name) = spec.instruments.keys().find(|name| !terms.contains_key(*name)) {
            bail!(
                "`instruments` names \"{name}\", which is not a term. {}",
                suggestion(name, terms.keys().map(String::as_str))
            );
        }
        if let Some((term, _)) =
            spec.instruments.iter().find(|(_, texts)| texts.iter().any(|text| text.trim().is_empty()))
        {
            bail!("an instrument for {term} is still empty. Choose or type one, or remove it.");
        }
        let column = |text: &String| {
            let program =
                scope.compile_text(text).map_err(|problem| problem.within(format!("the instrument {text}")))?;
            Ok((text.trim().to_owned(), program.values(0)))
        };
        let columns: Named<Vec<f64>> = spec.instruments.values().flatten().map(column).collect::<Result<_>>()?;
        let instruments =
            Instruments { terms: spec.instruments.keys().cloned().collect(), columns, zones: zones.clone() };
        Ok(QualityOptions {
            has_constants: spec.constants,
            instruments: (!instruments.terms.is_empty()).then(|| Arc::new(instruments)),
            conley: spec.conley_km.map(|km| Conley::new(zones, km, progress).map(Arc::new)).transpose()?,
            zones: zones.clone(),
        })
    }

    /// What the model says, and that each matrix in its terms has a path.
    pub fn availability(&self, spec: &ModelSpec, scope: &Scope) -> Result<Option<Term>> {
        let terms: Vec<Expr> = self.terms_of(spec)?.values().filter_map(|text| text.parse().ok()).collect();
        let lacks_paths = |call: &&Expr| matches!(call, Expr::Call(name, _) if self.data.loaded_matrix(name).is_ok_and(|matrix| matrix.has_no_path));
        let has_path = |call: &Expr| Expr::Unary(Unary::Known, Box::new(call.clone()));
        let paths = terms.iter().flat_map(Expr::direct_calls).filter(lacks_paths).map(has_path);
        let written = spec
            .available
            .as_ref()
            .map(|text| text.parse::<Expr>().map_err(|problem| problem.within("`available`")))
            .transpose()?;

        let all = written.into_iter().chain(paths).reduce(|rest, path| Expr::binary(Binary::And, rest, path));
        all.map(|expression| term("", Ok(expression), "`available`", scope)).transpose()
    }

    pub fn terms_of(&self, spec: &ModelSpec) -> Result<&Named<String>> {
        let terms = look_up(&self.file.utilities, "utility", &spec.utility)?;
        if terms.is_empty() || terms.len() > limits::PARAMETERS {
            bail!("utility {} has {} terms, but needs from 1 to {}.", spec.utility, terms.len(), limits::PARAMETERS);
        }
        Ok(terms)
    }

    pub fn model(&self, spec: &ModelSpec, scope: &Scope, progress: &Progress) -> Result<Model> {
        spec.check_keys()?;

        let utility = self.terms_of(spec)?;
        let terms = utility
            .iter()
            .map(|(name, text)| term(name, text.parse(), "term", scope))
            .collect::<Result<Vec<Term>>>()?;
        let random = |(name, distribution): (&String, &_)| {
            let unknown = || {
                error!(
                    "`random` names \"{name}\", which is not a term. {}",
                    suggestion(name, utility.keys().map(String::as_str))
                )
            };
            Ok((utility.get_index_of(name).ok_or_else(unknown)?, *distribution))
        };
        let random = spec.random.iter().map(random).collect::<Result<Vec<_>>>()?;
        let paired = |nesting: Nesting| Ok::<_, Error>(Pairs::new(Arc::new(affinity(spec, scope, progress)?), nesting));
        let structure: Arc<dyn Structure> = match spec.kind {
            Kind::Mnl => Arc::new(Independent),
            Kind::Nl => Arc::new(Nests::new(self.model_nesting(spec)?)),
            Kind::Scl => Arc::new(paired(Nesting::single(self.zone_count()))?),
            Kind::Scnl => Arc::new(paired(self.model_nesting(spec)?)?),
            Kind::FlowMnl | Kind::FlowCnl | Kind::FlowMixed | Kind::FlowNl => {
                bail!(Fault::NotOfChoices)
            }
        };
        let model = Model {
            available: self.availability(spec, scope)?,
            consideration: spec.consideration.map(|method| consideration(spec, method, scope)).transpose()?,
            mixing: (!random.is_empty()).then(|| Mixing::new(random, spec.draw_count(), spec.draw_seed())),
            structure,
            ..Model::mnl(self.zone_count(), terms)
        };
        require_distinct(&model.layout())?;
        Ok(model)
    }

    pub fn model_nesting(&self, spec: &ModelSpec) -> Result<Nesting> {
        let design = spec
            .nests
            .as_ref()
            .ok_or_else(|| error!("it needs `nests`: the name of a design. Draw some nests first."))?;
        Ok(Nesting { mus: if spec.shared_mu { Mus::Shared } else { Mus::OneEach }, ..self.nesting(design)? })
    }

    pub fn nesting(&self, design: &str) -> Result<Nesting> {
        let nests = look_up(&self.file.nests, "design of nests", design)?;
        let (mut nest_of, names) = (vec![None; self.zone_count()], nests.keys().cloned().collect::<Vec<_>>());
        for (nest, (name, ids)) in NestIndex::all(nests.len()).zip(nests) {
            for zone in self
                .data
                .zones_named(ids)
                .map_err(|problem| problem.within(format!("nest {name} of design {design}")))?
            {
                if let Some(other) = nest_of[zone].replace(nest).filter(|other| *other != nest) {
                    bail!(
                        "design {design} has zone {} in both {} and {name}. A zone can be in one nest only.",
                        self.zone_id(zone),
                        names[other]
                    );
                }
            }
        }
        Ok(Nesting { nest_of, names, mus: Mus::OneEach })
    }
}

pub fn require_distinct(layout: &Layout) -> Result<()> {
    let names: Vec<String> = layout.ids().map(ToString::to_string).collect();
    if names.len() > limits::PARAMETERS {
        bail!("it has {} parameters; the limit is {}.", names.len(), limits::PARAMETERS);
    }
    match names.iter().enumerate().find(|(position, name)| names[..*position].contains(name)) {
        Some((_, name)) => {
            bail!("a term is called \"{name}\", which is also the name of another parameter. Rename the term.")
        }
        None => Ok(()),
    }
}

fn consideration(spec: &ModelSpec, method: Method, scope: &Scope) -> Result<Consideration> {
    let (mut signals, mut screens) = (Vec::new(), Vec::new());
    for (name, text) in &spec.perception {
        signals.push(term(name, text.parse().map(Expr::negated), "perception term", scope)?);
    }
    if method == Method::Iap {
        screens.push(Screen { offset: 0.0, is_piecewise: false, signals: 0..signals.len() });
    }
    for (name, cutoff) in &spec.cutoffs {
        signals.push(term(name, excess(cutoff), "cut-off", scope)?);
        let offset = ((1.0 - cutoff.tolerance) / cutoff.tolerance).ln();
        screens.push(Screen { offset, is_piecewise: cutoff.piecewise, signals: signals.len() - 1..signals.len() });
    }
    Ok(Consideration { method, order: spec.order.unwrap_or(DEFAULT_ORDER), signals, screens })
}

/// How far a zone is on the wrong side of the threshold.
fn excess(cutoff: &Cutoff) -> Result<Expr> {
    if !(cutoff.tolerance > 0.0 && cutoff.tolerance < 1.0) {
        bail!(
            "its tolerance is {}, but must be between 0 and 1: it is the chance of considering a zone at the threshold.",
            cutoff.tolerance
        );
    }
    let expression = |threshold: &Threshold| match threshold {
        Threshold::Number(value) => Ok(Expr::Number(*value)),
        Threshold::Expression(text) => text.parse(),
    };
    match (&cutoff.upper, &cutoff.lower) {
        (Some(upper), None) => Ok(Expr::binary(Binary::Subtract, cutoff.value.parse()?, expression(upper)?)),
        (None, Some(lower)) => Ok(Expr::binary(Binary::Subtract, expression(lower)?, cutoff.value.parse()?)),
        _ => bail!("it needs either `upper` or `lower`. For both, make two cut-offs."),
    }
}
