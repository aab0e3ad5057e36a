//! The models that the literature has names for, and which are special cases of which.

use super::bend::BendForm;
use super::spec::{Kind, ModelSpec, Named, StudyFile};
use super::view::Show;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::point::PointEstimate;
use crate::expr::Expr;
use crate::model::{Distribution, Method, ParameterId, Role};
use crate::study::models::metric::metric_expression;

const LOG_DISTANCE: &str = "ln(distance(a, b))";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Mnl,
    Nl,
    Rnl,
    Scl,
    Bscl,
    Gdscl,
    Dscl,
    Scnl,
    Bscnl,
    Between,
    Cnl,
}

impl Family {
    pub const ALL: [Self; 11] = [
        Self::Mnl,
        Self::Nl,
        Self::Rnl,
        Self::Scl,
        Self::Bscl,
        Self::Gdscl,
        Self::Dscl,
        Self::Scnl,
        Self::Bscnl,
        Self::Between,
        Self::Cnl,
    ];
    /// What "Compare all" fits, with each model before those that nest it.
    pub const COMPARED: [Self; 8] =
        [Self::Mnl, Self::Rnl, Self::Nl, Self::Scl, Self::Bscl, Self::Gdscl, Self::Bscnl, Self::Between];

    pub fn name(self) -> String {
        if self == Self::Between { "BSCNL-B".to_owned() } else { format!("{self:?}").to_uppercase() }
    }

    /// What makes zones alike in it.
    pub fn title(self) -> &'static str {
        match self {
            Self::Mnl => "No nests",
            Self::Nl => "Nests",
            Self::Rnl => "Equal nests",
            Self::Scl => "Neighbours",
            Self::Bscl => "Shared borders",
            Self::Gdscl => "Near zones",
            Self::Dscl => "Distance decay",
            Self::Scnl => "Nested neighbours",
            Self::Bscnl => "Nested borders",
            Self::Between => "Open nests",
            Self::Cnl => "Overlapping nests",
        }
    }

    fn explanation(self) -> &'static str {
        match self {
            Self::Mnl => {
                "Multinomial logit: those who leave a zone go to all others in proportion, however near or far."
            }
            Self::Nl => {
                "Nested logit: those who leave a zone go more to others in its nest. Each nest has its own strength."
            }
            Self::Rnl => "Restricted nested logit: as the nested logit, with one strength for all nests.",
            Self::Scl => "Spatially correlated logit: those who leave a zone go more to its neighbours, all alike.",
            Self::Bscl => {
                "Border-based spatially correlated logit: those who leave a zone go more to its neighbours, most to those with a long shared border."
            }
            Self::Gdscl => {
                "Gravity-distance spatially correlated logit: those who leave a zone go more to near zones, by the inverse square of the distance."
            }
            Self::Dscl => {
                "Distance-based spatially correlated logit: those who leave a zone go more to near zones, at a rate of decay that is estimated."
            }
            Self::Scnl => {
                "Spatially correlated nested logit: those who leave a zone go more to its neighbours in the same nest, all alike."
            }
            Self::Between => {
                "BSCNL with correlation between nests: neighbours across a nest's border are tied too, with a strength of their own."
            }
            Self::Cnl => {
                "Cross-nested logit: a zone may be in several nests, and those who leave it go more to the others in each."
            }
            Self::Bscnl => {
                "Border-based spatially correlated nested logit: those who leave a zone go more to its neighbours in the same nest, most to those with a long shared border."
            }
        }
    }

    /// `base` with this family's kernel. `design` is used where the family has nests.
    pub fn applied_to(self, base: &ModelSpec, design: Option<&str>, file: &StudyFile) -> ModelSpec {
        let mut spec = self.kernel_on(base, design);
        file.free(&mut spec, |id| id.role.is_of_kernel());
        spec
    }

    fn kernel_on(self, base: &ModelSpec, design: Option<&str>) -> ModelSpec {
        let (kind, metric) = match self {
            Self::Mnl => (Kind::Mnl, None),
            Self::Nl | Self::Rnl => (Kind::Nl, None),
            Self::Scl => (Kind::Scl, Some("contiguity")),
            Self::Bscl => (Kind::Scl, Some("border")),
            Self::Gdscl => (Kind::Scl, Some("gravity")),
            Self::Dscl => (Kind::Scl, None),
            Self::Scnl => (Kind::Scnl, Some("contiguity")),
            Self::Bscnl | Self::Between => (Kind::Scnl, Some("border")),
            Self::Cnl => (Kind::Cnl, None),
        };
        ModelSpec {
            kind,
            nests: design.filter(|_| kind.has_nests()).map(str::to_owned),
            shared_mu: self == Self::Rnl,
            between: self == Self::Between,
            within: base.within.clone().filter(|_| kind == Kind::Nl),
            metric: metric.map(str::to_owned),
            allocation: Named::from_iter(
                (self == Self::Dscl).then(|| ("log_distance".to_owned(), LOG_DISTANCE.to_owned())),
            ),
            ..base.clone()
        }
    }
}

fn same_expression(a: &str, b: &str) -> bool {
    a == b || a.parse::<Expr>().is_ok_and(|a| b.parse() == Ok(a))
}

/// Whether each of `few` is in `many`, under any name.
fn is_within(few: &Named<String>, many: &Named<String>) -> bool {
    few.values().all(|text| many.values().any(|other| same_expression(text, other)))
}

impl ModelSpec {
    /// The family whose kernel this is, if it is exactly one's.
    pub fn family(&self) -> Option<Family> {
        Family::ALL.into_iter().find(|family| {
            let pure = family.kernel_on(self, self.nests.as_deref());
            let is_same_allocation =
                is_within(&pure.allocation, &self.allocation) && is_within(&self.allocation, &pure.allocation);
            (pure.kind, pure.shared_mu, pure.between, &pure.metric)
                == (
                    self.kind,
                    self.shared_mu && !matches!(self.kind, Kind::Scl | Kind::Cnl),
                    self.between,
                    &self.metric,
                )
                && is_same_allocation
        })
    }

    /// Such as "BSCNL", or "Mixed NL + CMNL".
    pub fn label(&self) -> String {
        let kernel = self.family().map(Family::name).unwrap_or_else(|| {
            let is_general = !self.allocation.is_empty();
            match self.kind {
                Kind::FlowMnl => "Flow MNL",
                Kind::FlowCnl => "Flow cross-nested",
                Kind::FlowMixed => "Flow mixed",
                Kind::FlowNl => "Flow nested",
                Kind::Scl if is_general => "GSCL",
                Kind::Scl => "SCL",
                Kind::Scnl if is_general => "GSCNL",
                Kind::Scnl => "SCNL",
                Kind::Cnl => "CNL",
                Kind::Nl => "NL",
                Kind::Mnl => "MNL",
            }
            .to_owned()
        });
        let stage = self.consideration.map(|method| format!(" + {}", method_name(method))).unwrap_or_default();
        let tastes = match self.classes {
            Some(count) => format!("{count}-class "),
            None if self.random.is_empty() => String::new(),
            None => "Mixed ".to_owned(),
        };
        format!("{tastes}{}{kernel}{stage}", if self.within.is_some() { "two-level " } else { "" })
    }

    /// A name for a new model, such as "Nested borders (BSCNL)".
    pub fn title(&self) -> String {
        let plain = if self.kind.is_flow() { "Commuting" } else { self.family().map_or("Own metric", Family::title) };
        format!("{plain} ({})", self.label())
    }

    /// With its label after it, unless the name says that already.
    pub fn name_with_label(&self, name: &str) -> String {
        let label = self.label();
        if name.eq_ignore_ascii_case(&label) || name.contains(&format!("({label})")) {
            name.to_owned()
        } else {
            format!("{name} ({label})")
        }
    }

    /// What its [`Self::label`] stands for.
    pub fn explanation(&self) -> String {
        let kernel = match self.kind {
            Kind::FlowMnl => "The gravity model: each pair of home and workplace is a separate option.",
            Kind::FlowCnl | Kind::FlowNl => {
                "Cross-nested logit: commutes that share a home, or a workplace, are closer substitutes."
            }
            Kind::FlowMixed => "Mixed logit: each worker has a taste for each zone, as a home and as a workplace.",
            _ => self.family().map_or(
                "Those who leave a zone go more to the zones that your own metric ties it to.",
                Family::explanation,
            ),
        };
        let others = [
            (!self.random.is_empty(), " Mixed: some tastes differ from one chooser to the next."),
            (self.classes.is_some(), " Choosers fall into classes with different tastes."),
            (self.within.is_some(), " Its nests lie within larger ones."),
            (self.consideration.is_some(), " Not every zone is considered by everyone."),
            (self.constants, " It allows for each zone's unseen qualities."),
        ];
        std::iter::once(kernel)
            .chain(others.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text))
            .collect()
    }

    pub fn is_plain_mnl(&self) -> bool {
        matches!(self.kind, Kind::Mnl | Kind::FlowMnl)
            && self.random.is_empty()
            && self.classes.is_none()
            && self.consideration.is_none()
    }

    /// The same model without its spatial correlation.
    pub fn without_kernel(&self, file: &StudyFile) -> Self {
        match self.kind {
            Kind::Mnl | Kind::Nl | Kind::Scl | Kind::Scnl | Kind::Cnl => Family::Mnl.applied_to(self, None, file),
            Kind::FlowMnl | Kind::FlowCnl | Kind::FlowMixed | Kind::FlowNl => {
                let mut gravity = Self { kind: Kind::FlowMnl, nests: None, ..self.clone() };
                file.free(&mut gravity, |id| !id.role.is_of_term());
                gravity
            }
        }
    }

    /// The same model with no random coefficients and no classes.
    pub fn unmixed(&self, file: &StudyFile) -> Self {
        let mut unmixed = self.clone();
        file.free(&mut unmixed, |id| id.role.is_of_tastes());
        Self {
            random: Named::new(),
            correlated: false,
            draws: None,
            seed: None,
            classes: None,
            by_class: Vec::new(),
            membership: Named::new(),
            ..unmixed
        }
    }

    /// The same model with another number of classes. With 1 it has none.
    pub fn with_classes(&self, count: usize, file: &StudyFile) -> Self {
        let plain = self.unmixed(file);
        if count < 2 {
            plain
        } else {
            Self { classes: Some(count), by_class: self.by_class.clone(), membership: self.membership.clone(), ..plain }
        }
    }

    /// Those whose coefficients differ between choosers.
    pub fn varying_terms(&self) -> impl Iterator<Item = &String> {
        self.random.keys().chain(&self.by_class)
    }

    /// Whether its nests form one level and cannot overlap, as searches need.
    pub fn has_plain_nests(&self) -> bool {
        matches!(self.kind, Kind::Nl | Kind::Scnl) && self.within.is_none()
    }

    /// The model that judges a design: this one without its mixing if it has nests, and otherwise the BSCNL on its terms.
    /// Only the CNL can judge nests that overlap.
    pub fn for_design(&self, design: &str, file: &StudyFile) -> Self {
        let nested = match self.kind {
            Kind::Cnl => self.clone(),
            _ if file.has_overlaps(design) => Family::Cnl.applied_to(self, Some(design), file),
            Kind::Nl | Kind::Scnl => self.clone(),
            _ => Family::Bscnl.applied_to(self, Some(design), file),
        };
        let mut spec =
            Self { nests: Some(design.to_owned()), draws: self.draws, seed: self.seed, ..nested.unmixed(file) };
        if self.nests.as_deref() != Some(design) {
            spec.within = None;
            file.free_nests(&mut spec);
        }
        spec
    }

    /// Whether the two are fitted to the same observations as far as their descriptions say, and both or neither with constants.
    pub fn has_sample_of(&self, other: &Self) -> bool {
        let sample = |spec: &Self| {
            (
                spec.filter.clone(),
                spec.available.clone(),
                spec.flows.clone(),
                spec.suppressed_below,
                spec.constants,
                [&spec.exclude, &spec.exclude_homes, &spec.exclude_workplaces].map(Vec::clone),
            )
        };
        sample(self) == sample(other)
    }

    /// This model's fit as a starting point for a `general` one that nests it.
    pub fn as_start_of(&self, general: &Self, fit: &Fit) -> PointEstimate {
        let mut point = PointEstimate::from(fit);
        if self.is_gravity_within(general) {
            let decay = general.allocation.iter().find(|(_, text)| same_expression(text, LOG_DISTANCE));
            point.values.extend(decay.map(|(name, _)| (ParameterId::new(Role::Phi, name), -2.0)));
        }
        point
    }

    fn is_gravity_within(&self, general: &Self) -> bool {
        self.metric.as_deref() == Some("gravity")
            && general.metric.is_none()
            && general.allocation.values().any(|text| same_expression(text, LOG_DISTANCE))
    }
}

pub fn method_name(method: Method) -> &'static str {
    match method {
        Method::Cmnl => "CMNL",
        Method::Rcmnl => "rCMNL",
        Method::Icmnl => "ICMNL",
        Method::Iap => "IAP",
        Method::Manski => "Manski",
    }
}

impl StudyFile {
    /// Whether `general` becomes `special` when some of its parameters are held or tied.
    pub fn is_special_case(&self, special: &ModelSpec, general: &ModelSpec) -> bool {
        let (Some(few), Some(many)) = (self.utilities.get(&special.utility), self.utilities.get(&general.utility))
        else {
            return false;
        };
        let design = |spec: &ModelSpec| spec.nests.as_ref().and_then(|design| self.nests.get(design));
        let same_metric =
            same_expression(metric_expression(special.metric.as_deref()), metric_expression(general.metric.as_deref()));
        let kernel_fits = (special.kind == Kind::Scl
            && general.between
            && same_metric
            && is_within(&special.allocation, &general.allocation))
            || matches!((special.kind, general.kind.is_flow()), (Kind::Mnl, false) | (Kind::FlowMnl, true))
            || (special.kind == general.kind
                && design(special) == design(general)
                && (special.shared_mu || !general.shared_mu)
                && (general.between || !special.between)
                && (special.within.is_none() || special.within == general.within)
                && (same_metric || special.is_gravity_within(general))
                && is_within(&special.allocation, &general.allocation));
        let mixing_fits =
            special.random.iter().all(|(term, distribution)| general.random.get(term) == Some(distribution))
                && general
                    .random
                    .iter()
                    .all(|(term, distribution)| *distribution == Distribution::Normal || few.contains_key(term));
        // The likelihood-ratio test does not hold for the number of classes.
        let classes_fit = special.classes == general.classes
            && special.by_class.iter().all(|term| general.by_class.contains(term))
            && is_within(&special.membership, &general.membership)
            && (general.correlated || !special.correlated);
        let bends_fit = special.bends.iter().all(|(term, bend)| general.bends.get(term) == Some(bend))
            && general.bends.iter().all(|(term, bend)| {
                bend.form == BendForm::Spline || special.bends.contains_key(term) || !few.contains_key(term)
            });
        // At a scale of 0 these two penalties are the same in every zone, and vanish.
        let vanishes = matches!(general.consideration, Some(Method::Cmnl | Method::Icmnl))
            && general.cutoffs.values().all(|cutoff| !cutoff.piecewise);
        let stage = |spec: &ModelSpec| (spec.consideration, spec.order, spec.cutoffs.clone(), spec.perception.clone());
        let stage_fits = stage(special) == stage(general) || (special.consideration.is_none() && vanishes);
        let holds_as_much = general.fixed.iter().all(|(name, value)| special.fixed.get(name) == Some(value));
        let is_same = ModelSpec { utility: general.utility.clone(), nests: general.nests.clone(), ..special.clone() }
            == *general
            && is_within(many, few);
        !is_same
            && special.has_sample_of(general)
            && is_within(few, many)
            && kernel_fits
            && mixing_fits
            && classes_fit
            && bends_fit
            && special.size == general.size
            && (special.instruments == general.instruments || special.instruments.is_empty())
            && stage_fits
            && holds_as_much
    }
}

impl ModelSpec {
    /// The maps of its results, the usual one first.
    pub fn result_maps(&self) -> Vec<Show> {
        match self.kind {
            Kind::Mnl | Kind::Nl | Kind::Scl | Kind::Scnl | Kind::Cnl => {
                let mut maps = vec![Show::Elasticity];
                maps.extend((self.kind != Kind::Mnl).then_some(Show::Correlation));
                maps.extend(self.consideration.map(|_| Show::Consideration));
                maps.extend(self.classes.map(|_| Show::Classes));
                maps.extend((self.varying_terms().next().is_some()).then_some(Show::Tastes));
                [maps, vec![Show::Predicted, Show::Residuals, Show::Quality, Show::Validation]].concat()
            }
            Kind::FlowMnl | Kind::FlowCnl | Kind::FlowMixed | Kind::FlowNl => vec![
                Show::Flows,
                Show::PredictedFlows,
                Show::ResidualFlows,
                Show::PairResiduals,
                Show::Constants,
                Show::Elasticity,
                Show::FlowChange,
                Show::PredictedFlowChange,
            ],
        }
    }
}
