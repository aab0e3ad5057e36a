//! From a model's description in the study file to a model that can be fitted.

use std::sync::Arc;

use super::metric::affinity;
use super::parts::{classes, mixing, position_of, size_parts};
use crate::analysis::fit::choice::{ChoiceProblem, QualityOptions};
use crate::analysis::quality::instruments::Instruments;
use crate::analysis::quality::smoothness::Conley;
use crate::error::{Error, Result, bail};
use crate::expr::{Binary, Expr, Scope, Subject, Unary};
use crate::limits;
use crate::messages::{Fault, Warning};
use crate::model::{
    Consideration, Independent, Layout, Method, Model, Nesting, Nests, Pairs, Role, Screen, Structure, Term, TermKind,
};
use crate::progress::Progress;
use crate::study::Study;
use crate::study::file::spec::{Cutoff, DEFAULT_ORDER, Kind, ModelSpec, Named, Threshold, look_up};

pub fn term(name: &str, expression: Result<Expr>, what: &str, scope: &Scope) -> Result<Term> {
    let compiled = expression.and_then(|expression| Ok((Arc::new(scope.compile(&expression)?), expression)));
    let (program, expression) = compiled.map_err(|problem| problem.within(format!("{what} {name}").trim_end()))?;
    Ok(Term { name: name.to_owned(), expression, program, kind: TermKind::Linear })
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
        spec.instruments.keys().try_for_each(|name| position_of(&terms, "instruments", name).map(drop))?;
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

    /// What the model says; and that the zone is listed for the chooser, has a size, and has a path in each matrix.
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

        let listed = self
            .data
            .listed
            .iter()
            .filter(|_| spec.kind.has_choosers())
            .map(|name| Expr::Attribute("zone".to_owned(), name.clone()));
        let is_not_zero = |part: Expr| Expr::binary(Binary::Unequal, part, Expr::Number(0.0));
        let has_size = spec
            .size
            .values()
            .filter_map(|text| text.parse().ok())
            .map(|part| Expr::Unary(Unary::Abs, Box::new(part)))
            .reduce(|sum, part| Expr::binary(Binary::Add, sum, part));
        let all = listed
            .chain(written)
            .chain(paths)
            .chain(has_size.map(is_not_zero))
            .reduce(|rest, path| Expr::binary(Binary::And, rest, path));
        all.map(|expression| term("", Ok(expression), "`available`", scope)).transpose()
    }

    /// With each bent term in its pieces.
    pub fn terms_of(&self, spec: &ModelSpec) -> Result<Named<String>> {
        let terms = look_up(&self.file.utilities, "utility", &spec.utility)?;
        if (terms.is_empty() && spec.size.is_empty()) || terms.len() > limits::PARAMETERS {
            bail!("utility {} has {} terms, but needs from 1 to {}.", spec.utility, terms.len(), limits::PARAMETERS);
        }
        spec.bends.keys().try_for_each(|name| position_of(terms, "bends", name).map(drop))?;
        let mut pieces = Named::new();
        for (name, text) in terms {
            let own = spec
                .bends
                .get(name)
                .map_or_else(|| Ok(vec![(name.clone(), text.clone())]), |bend| bend.pieces(name, text))?;
            for (name, text) in own {
                if pieces.insert(name.clone(), text).is_some() {
                    bail!("a term is called \"{name}\", which is also the name of a bent term's piece. Rename it.");
                }
            }
        }
        Ok(pieces)
    }

    pub fn model(&self, spec: &ModelSpec, scope: &Scope, progress: &Progress) -> Result<Model> {
        spec.check_keys()?;

        let utility = self.terms_of(spec)?;
        let terms = utility
            .iter()
            .map(|(name, text)| term(name, text.parse(), "term", scope))
            .collect::<Result<Vec<Term>>>()?;
        let terms = [terms, size_parts(spec, scope)?].concat();
        let paired = |nesting: Nesting| {
            Ok::<_, Error>(Pairs::new(Arc::new(affinity(spec, scope, progress)?), nesting, spec.between))
        };
        let structure: Arc<dyn Structure> = match spec.kind {
            Kind::Mnl => Arc::new(Independent),
            Kind::Nl if let Some(outer) = &spec.within => Arc::new(self.nests_within(spec, outer)?),
            Kind::Cnl => Arc::new(self.overlapping_nests(spec)?),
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
            mixing: mixing(spec, &utility)?,
            classes: classes(spec, &utility, scope)?,
            structure,
            ..Model::mnl(self.zone_count(), terms)
        };
        require_distinct(&model.layout())?;
        Ok(model)
    }
}

pub fn require_distinct(layout: &Layout) -> Result<()> {
    let names: Vec<String> = layout.ids().map(ToString::to_string).collect();
    if names.len() > limits::PARAMETERS {
        bail!("it has {} parameters; the limit is {}.", names.len(), limits::PARAMETERS);
    }
    match names.iter().enumerate().find(|(position, name)| names[..*position].contains(name)) {
        Some((_, name)) => {
            bail!("two of its parameters are called \"{name}\". Rename the term or the nest.")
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
