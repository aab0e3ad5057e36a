//! A fitted model: its estimates, their errors and tests, and its measures of fit.

use std::sync::Arc;

use indexmap::IndexMap;
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::errors::{Advice, Basis, Instrumented, Misfit, Quality};
use super::plan::EstimationPlan;
use super::status::Status;
use crate::error::{Error, Result};
use crate::estimate::{Identification, Solution};
use crate::math::statistics::{SIGNIFICANCE, critical_value, student_p};
use crate::messages::{Fault, Objection, Warning};
use crate::model::flow::Constants;
use crate::model::{LOWEST_MU, ParameterId, Role};

/// This is what a results file stores, so a field is only ever added, and with a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub observations: f64,
    pub log_likelihood: f64,
    pub null_log_likelihood: f64,
    pub converged: bool,
    pub iterations: usize,
    /// Evaluations of the likelihood, over all starts. Those on part of a large sample count too.
    #[serde(default)]
    pub passes: usize,
    pub is_weighted: bool,
    /// The number of persons or clusters that the robust errors sum the scores by.
    pub clusters: Option<usize>,
    pub warnings: Vec<Warning>,
    /// In the model's own order.
    pub parameters: IndexMap<String, Estimate>,
    /// The advised one.
    pub covariance: Vec<Vec<f64>>,
    /// The inverse Hessian.
    #[serde(default)]
    pub plain_covariance: Vec<Vec<f64>>,
    /// Of a flow model.
    pub constants: Option<Constants>,
    /// `None` in results of format 1.
    pub advice: Option<Advice>,
    /// Of a model of location choice without constants.
    pub misfit: Option<Misfit>,
    pub quality: Option<Quality>,
    #[serde(default)]
    pub instruments: IndexMap<String, Instrumented>,
    /// How far each zone, as a column, moves each estimate. Only a fresh fit has it.
    #[serde(skip)]
    pub zone_influence: Option<Arc<DMatrix<f64>>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub role: Role,
    pub status: Status,
    /// What predictions use. It means nothing alone unless the parameter is identified.
    pub value: f64,
    pub se: Option<f64>,
    pub robust_se: Option<f64>,
    pub zone_se: Option<f64>,
    pub two_step_se: Option<f64>,
    pub conley_se: Option<f64>,
    pub zone_and_cluster_se: Option<f64>,
    /// The standard deviation of the term among one chooser's zones, for a coefficient that is not random.
    pub term_sd: Option<f64>,
    /// The 95% profile-likelihood interval, once it has been asked for.
    pub profile: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Sign {
    Positive,
    Negative,
}

impl Sign {
    pub fn is_contradicted_by(self, value: f64) -> bool {
        if self == Self::Positive { value < 0.0 } else { value > 0.0 }
    }
}

impl Estimate {
    /// With no errors.
    pub fn new(role: Role, status: Status, value: f64) -> Self {
        Self {
            role,
            status,
            value,
            se: None,
            robust_se: None,
            zone_se: None,
            two_step_se: None,
            conley_se: None,
            zone_and_cluster_se: None,
            term_sd: None,
            profile: None,
        }
    }

    pub fn estimate(&self) -> Option<f64> {
        (!matches!(self.status, Status::Redundant | Status::NotIdentified | Status::Infinite)).then_some(self.value)
    }

    /// Its distance from no effect, in errors of `se`.
    pub fn z(&self, se: f64) -> Option<f64> {
        (!matches!(self.role, Role::LogMean | Role::Alpha | Role::SizeWeight))
            .then(|| (self.value - self.role.neutral()) / se)
    }

    /// The values within `margin` of it, cut at the bounds.
    pub fn within(&self, margin: f64) -> [f64; 2] {
        let (lower, upper) = self.role.bounds();
        [-margin, margin].map(|margin| (self.value + margin).clamp(lower, upper))
    }

    pub fn withhold(&mut self) {
        if matches!(self.status, Status::Estimated | Status::AtBound) {
            (self.status, self.se, self.robust_se, self.zone_se) = (Status::NotIdentified, None, None, None);
        }
    }
}

impl Fit {
    /// Everything but the description of the sample.
    pub fn from_solution(plan: &EstimationPlan, solution: &Solution, is_weighted: bool) -> Self {
        let mut fit = Self {
            log_likelihood: solution.value,
            iterations: solution.iterations,
            is_weighted,
            advice: Some(Advice { basis: if is_weighted { Basis::Robust } else { Basis::Plain }, degrees: None }),
            ..Self::default()
        };
        fit.warnings.clone_from(&plan.warnings);
        for (index, id) in plan.layout.ids().enumerate() {
            let (name, role) = (&id.to_string(), &id.role);
            let (state, value) = (solution.identification[index], solution.at[index]);
            let status = plan.statuses[index].unwrap_or(match state {
                Identification::Free => Status::Estimated,
                Identification::AtBound => Status::AtBound,
                Identification::Held => Status::Fixed,
                Identification::Flat | Identification::Runaway => Status::NotIdentified,
            });
            if plan.statuses[index].is_none() {
                fit.warnings.extend(warning(name, *role, state, value));
            }
            let error = |covariance: &DMatrix<f64>| {
                Some(covariance[(index, index)].sqrt()).filter(|se| status == Status::Estimated && se.is_finite())
            };
            let (se, robust_se) = (error(&solution.covariance), error(&solution.robust_covariance));
            fit.parameters.insert(name.clone(), Estimate { se, robust_se, ..Estimate::new(*role, status, value) });
        }
        let has_no_maximum = plan.statuses.contains(&Some(Status::NotIdentified))
            || solution.identification.contains(&Identification::Runaway);
        fit.converged = solution.converged && !has_no_maximum;
        if !fit.converged && !has_no_maximum {
            fit.warnings.push(Warning::NotConverged);
        }
        let has_error: Vec<bool> = fit.parameters.values().map(|parameter| parameter.se.is_some()).collect();
        fit.plain_covariance = known_rows(&solution.covariance, &has_error);
        fit.covariance =
            known_rows(if is_weighted { &solution.robust_covariance } else { &solution.covariance }, &has_error);
        fit
    }

    /// Makes a covariance by zone the advised one.
    pub fn advise(&mut self, advice: Advice, covariance: &DMatrix<f64>) {
        let has_error: Vec<bool> = self.parameters.values().map(|parameter| parameter.se.is_some()).collect();
        (self.advice, self.covariance) = (Some(advice), known_rows(covariance, &has_error));
    }

    pub fn basis(&self) -> Basis {
        self.advice.map_or(if self.is_weighted { Basis::Robust } else { Basis::Plain }, |advice| advice.basis)
    }

    /// Advised errors on each side of a 95% interval.
    pub fn critical_value(&self) -> f64 {
        critical_value(self.degrees())
    }

    pub fn degrees(&self) -> Option<usize> {
        self.advice?.degrees
    }

    pub fn covariance_matrix(&self) -> DMatrix<f64> {
        self.square(&self.covariance)
    }

    pub fn plain_covariance_matrix(&self) -> DMatrix<f64> {
        self.square(&self.plain_covariance)
    }

    /// With zeros for whatever `rows` lack.
    fn square(&self, rows: &[Vec<f64>]) -> DMatrix<f64> {
        let side = self.parameters.len();
        DMatrix::from_fn(side, side, |row, column| {
            rows.get(row).and_then(|row| row.get(column)).copied().unwrap_or_default()
        })
    }

    pub fn ids(&self) -> impl Iterator<Item = ParameterId> {
        self.parameters.iter().map(|(name, parameter)| ParameterId::with_role(name, parameter.role))
    }

    /// A parameter, with its position.
    pub fn find(&self, id: &ParameterId) -> Option<(usize, &Estimate)> {
        let (index, _, parameter) = self.parameters.get_full(&id.to_string())?;
        (parameter.role == id.role).then_some((index, parameter))
    }

    /// The standard deviation of a term's coefficient, if that is random.
    pub fn spread_of(&self, term: &str) -> Option<(usize, &Estimate)> {
        self.find(&ParameterId::new(Role::Spread, term))
    }

    /// A term's coefficient in one class, or else its only one.
    pub fn coefficient_in(&self, term: &str, class: usize) -> Option<(usize, &Estimate)> {
        let own = || {
            self.parameters
                .get_full(term)
                .filter(|(.., found)| found.role.is_of_term())
                .map(|(index, _, found)| (index, found))
        };
        self.find(&ParameterId::in_class(term, class)).or_else(own)
    }

    /// 1 for a model with no latent classes.
    pub fn class_count(&self) -> usize {
        self.ids().filter_map(|id| Some(id.term_and_class()?.1 + 1)).max().unwrap_or(1)
    }

    pub fn values(&self) -> Vec<f64> {
        self.parameters.values().map(|parameter| parameter.value).collect()
    }

    pub fn require_identified(&self, index: usize) -> Result<()> {
        match self.parameters.get_index(index) {
            Some((name, parameter)) if parameter.estimate().is_none() => {
                Err(Error::from(Fault::NoElasticity { parameter: name.clone() }))
            }
            _ => Ok(()),
        }
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = (&String, &Estimate)> {
        self.parameters.iter().filter(move |(_, parameter)| parameter.role == role)
    }

    /// `p`: the estimated parameters, with those at a bound and without a flow model's constants.
    pub fn parameter_count(&self) -> usize {
        self.parameters
            .values()
            .filter(|parameter| !matches!(parameter.status, Status::Fixed | Status::Redundant))
            .count()
    }

    /// What the likelihood has to fit with: a constant for all zones but one, in place of the terms that those absorb.
    pub fn likelihood_parameters(&self) -> usize {
        let Some(quality) = &self.quality else { return self.parameter_count() };
        let constants = quality.residuals.len().saturating_sub(quality.unchosen.len() + 1);
        (self.parameter_count() + constants).saturating_sub(quality.zone_terms.len())
    }

    /// The error that tests and intervals use.
    pub fn advised_se(&self, parameter: &Estimate) -> Option<f64> {
        match self.basis() {
            Basis::Plain | Basis::Robust | Basis::Cluster => self.chooser_se(parameter),
            Basis::ZoneAndCluster => parameter.zone_and_cluster_se,
            Basis::Zone | Basis::HomeAndWork => parameter.zone_se,
            Basis::TwoStep => parameter.two_step_se,
            Basis::Conley { .. } => parameter.conley_se,
        }
    }

    /// The papers' error, which takes the choosers as independent. It is the robust one where there are weights or clusters.
    pub fn chooser_se(&self, parameter: &Estimate) -> Option<f64> {
        if self.is_weighted || self.clusters.is_some() { parameter.robust_se } else { parameter.se }
    }

    /// Against 1 for a μ, and otherwise against 0.
    pub fn z(&self, parameter: &Estimate) -> Option<f64> {
        parameter.z(self.advised_se(parameter)?)
    }

    pub fn p_value(&self, parameter: &Estimate) -> Option<f64> {
        self.z(parameter).map(|z| student_p(z, self.degrees()))
    }

    pub fn is_significant(&self, parameter: &Estimate) -> bool {
        self.p_value(parameter).is_some_and(|p| p < SIGNIFICANCE)
    }

    /// The profile interval if there is one, or else Wald's, cut at the bounds.
    pub fn interval(&self, parameter: &Estimate) -> Option<[f64; 2]> {
        parameter.profile.or(self.advised_se(parameter).map(|se| parameter.within(self.critical_value() * se)))
    }

    pub fn standardised(&self, parameter: &Estimate) -> Option<f64> {
        Some(parameter.estimate()? * parameter.term_sd?)
    }

    /// A coefficient's share of the sum of absolute standardised coefficients.
    pub fn influence(&self, parameter: &Estimate) -> Option<f64> {
        let total: f64 = self.parameters.values().filter_map(|other| self.standardised(other)).map(f64::abs).sum();
        Some(self.standardised(parameter)?.abs() / total)
    }

    fn index_with_penalty(&self, per_parameter: f64) -> f64 {
        1.0 - (self.log_likelihood - per_parameter * self.likelihood_parameters() as f64) / self.null_log_likelihood
    }

    pub fn rho_squared(&self) -> f64 {
        self.index_with_penalty(0.0)
    }

    pub fn horowitz_index(&self) -> f64 {
        self.index_with_penalty(0.5)
    }

    pub fn akaike_index(&self) -> f64 {
        self.index_with_penalty(1.0)
    }

    pub fn aic(&self) -> f64 {
        2.0 * (self.likelihood_parameters() as f64 - self.log_likelihood)
    }

    pub fn bic(&self) -> f64 {
        self.likelihood_parameters() as f64 * self.observations.ln() - 2.0 * self.log_likelihood
    }

    /// The geometric mean probability of the observed choices.
    pub fn fg(&self) -> f64 {
        (self.log_likelihood / self.observations).exp()
    }

    /// Why the thesis would not accept this model: every coefficient must be significant and have its expected sign.
    pub fn objections(&self, signs: &IndexMap<String, Sign>) -> Vec<Objection> {
        let of_parameters = self.parameters.keys().filter_map(|name| self.objection_to(name, signs));
        (!self.converged).then_some(Objection::NotConverged).into_iter().chain(of_parameters).collect()
    }

    pub fn objection_to(&self, name: &str, signs: &IndexMap<String, Sign>) -> Option<Objection> {
        let parameter = self.parameters.get(name).filter(|parameter| parameter.status != Status::Fixed)?;
        let is_coefficient = parameter.role == Role::Coefficient;
        let is_contradicted = |(sign, value): (&Sign, f64)| sign.is_contradicted_by(value);
        if is_coefficient && signs.get(name).zip(parameter.estimate()).is_some_and(is_contradicted) {
            return Some(Objection::WrongSign { term: name.to_owned() });
        }
        let is_tested = is_coefficient || parameter.role == Role::Spread;
        (is_tested && !self.is_significant(parameter)).then(|| Objection::NotSignificant {
            parameter: name.to_owned(),
            is_random_mean: is_coefficient && self.spread_of(name).is_some(),
            p: self.p_value(parameter),
        })
    }
}

fn warning(name: &str, role: Role, state: Identification, value: f64) -> Option<Warning> {
    let parameter = name.to_owned();
    match state {
        Identification::AtBound if role == Role::Mu && value <= LOWEST_MU => {
            Some(Warning::MuAtLowerBound { parameter, bound: LOWEST_MU })
        }
        Identification::Flat if role == Role::Phi => Some(Warning::FlatAllocation { parameter }),
        Identification::Flat => Some(Warning::Flat { parameter }),
        Identification::Runaway if role == Role::Coefficient => Some(Warning::SeparatesJointly { term: parameter }),
        Identification::Runaway => Some(Warning::Unbounded { parameter }),
        Identification::Free | Identification::Held | Identification::AtBound => None,
    }
}

/// With zeros for the parameters that have no error.
fn known_rows(covariance: &DMatrix<f64>, has_error: &[bool]) -> Vec<Vec<f64>> {
    let entry =
        |row: usize, column: usize| if has_error[row] && has_error[column] { covariance[(row, column)] } else { 0.0 };
    (0..has_error.len()).map(|row| (0..has_error.len()).map(|column| entry(row, column)).collect()).collect()
}
