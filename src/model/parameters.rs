//! A model's parameters. Each part of the model describes its own block, and a [`Layout`] lays the blocks end to end.

use std::fmt;
use std::ops::{Index, Range};

use serde::{Deserialize, Serialize};

pub const LOWEST_MU: f64 = 0.01;
const HIGHEST_CORRELATION: f64 = 0.99;

/// What a parameter does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// A term's coefficient, or the mean of a normal one.
    Coefficient,
    /// The mean of the logarithm of a lognormal coefficient.
    LogMean,
    /// A term's coefficient in one latent class. Its owner is `TERM.CLASS`.
    ClassCoefficient,
    /// The coefficient of the logarithm of a zone's size.
    SizePower,
    /// The logarithm of what one unit of a part counts for in the size, beside one of the first part.
    SizeWeight,
    /// A coefficient in the logit of being in a class.
    Membership,
    /// The coefficient of what the instruments leave unexplained of a term.
    Control,
    /// The standard deviation of a random coefficient or of a flow model's taste.
    Spread,
    /// Between two random coefficients, given those that come before both.
    Correlation,
    Mu,
    /// The share of each flow that a cross-nested model gives to its home.
    Alpha,
    /// The coefficient of a pair term in the allocations.
    Phi,
    /// The steepness of a cut-off.
    Scale,
    /// A coefficient in the logit of being considered.
    Perception,
}

impl Role {
    /// Those that are not a term's own.
    const OF_OTHER_PARTS: [Self; 10] = [
        Self::SizeWeight,
        Self::Membership,
        Self::Correlation,
        Self::Control,
        Self::Spread,
        Self::Mu,
        Self::Alpha,
        Self::Phi,
        Self::Scale,
        Self::Perception,
    ];

    pub fn bounds(self) -> (f64, f64) {
        match self {
            Self::Mu => (LOWEST_MU, 1.0),
            Self::Alpha => (0.0, 1.0),
            Self::Spread | Self::Scale => (0.0, f64::INFINITY),
            Self::Correlation => (-HIGHEST_CORRELATION, HIGHEST_CORRELATION),
            Self::Coefficient
            | Self::LogMean
            | Self::ClassCoefficient
            | Self::SizePower
            | Self::SizeWeight
            | Self::Membership
            | Self::Control
            | Self::Phi
            | Self::Perception => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// The value at which the parameter has no effect, which tests are against.
    pub fn neutral(self) -> f64 {
        if self == Self::Mu { 1.0 } else { 0.0 }
    }

    /// Whether it is the one parameter that goes by a term's name.
    pub fn is_of_term(self) -> bool {
        matches!(self, Self::Coefficient | Self::LogMean)
    }

    /// Whether it says how tastes differ between choosers.
    pub fn is_of_tastes(self) -> bool {
        matches!(self, Self::Spread | Self::Correlation | Self::ClassCoefficient | Self::Membership)
    }

    /// Whether it says how the errors of zones are related.
    pub fn is_of_kernel(self) -> bool {
        matches!(self, Self::Mu | Self::Phi | Self::Alpha)
    }

    /// How a study file writes the role. A term's parameter goes by the term's name alone.
    fn keyword(self) -> Option<&'static str> {
        match self {
            Self::Coefficient | Self::LogMean | Self::ClassCoefficient => None,
            Self::SizePower | Self::SizeWeight => Some("size"),
            Self::Membership => Some("class"),
            Self::Correlation => Some("corr"),
            Self::Control => Some("control"),
            Self::Spread => Some("sd"),
            Self::Mu => Some("mu"),
            Self::Alpha => Some("alpha"),
            Self::Phi => Some("phi"),
            Self::Scale => Some("scale"),
            Self::Perception => Some("gamma"),
        }
    }
}

/// Tells one parameter from every other, also across models. It prints as its name, such as `mu.north`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ParameterId {
    pub role: Role,
    /// The term, nest or cut-off that it belongs to. A shared μ has none.
    pub owner: Option<String>,
}

impl ParameterId {
    pub const SHARED_MU: Self = Self { role: Role::Mu, owner: None };

    pub fn new(role: Role, owner: &str) -> Self {
        Self { role, owner: Some(owner.to_owned()) }
    }

    /// Classes are counted from 0 here, and from 1 in the name.
    pub fn in_class(term: &str, class: usize) -> Self {
        Self::new(Role::ClassCoefficient, &format!("{term}.{}", class + 1))
    }

    /// The term and the class of a coefficient by class.
    pub fn term_and_class(&self) -> Option<(&str, usize)> {
        let (term, class) = self.owner.as_deref().filter(|_| self.role == Role::ClassCoefficient)?.rsplit_once('.')?;
        Some((term, class.parse::<usize>().ok()?.checked_sub(1)?))
    }

    /// The μ of the pairs that are not inside one nest.
    pub fn between() -> Self {
        Self::new(Role::Mu, "between")
    }

    /// The ratio of a nest's μ to that of the nest that it lies in.
    pub fn mu_ratio(nest: &str, parent: &str) -> Self {
        Self::new(Role::Mu, &format!("{nest}/mu.{parent}"))
    }

    pub fn size_power() -> Self {
        Self::new(Role::SizePower, "power")
    }

    /// Reads a name back, where its role is known.
    pub fn with_role(name: &str, role: Role) -> Self {
        let owner = if role.keyword().is_none() { Some(name) } else { name.split_once('.').map(|(_, owner)| owner) };
        Self { role, owner: owner.map(str::to_owned) }
    }

    /// Reads a name that is known not to be a term's.
    pub fn of_other_part(name: &str) -> Option<Self> {
        std::iter::once(Self::size_power())
            .chain(Role::OF_OTHER_PARTS.map(|role| Self::with_role(name, role)))
            .find(|id| id.to_string() == name)
    }
}

impl fmt::Display for ParameterId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<&str> = self.role.keyword().into_iter().chain(self.owner.as_deref()).collect();
        out.write_str(&parts.join("."))
    }
}

/// A size of a parameter, which may depend on the units of the data.
#[derive(Clone, Copy, Debug)]
pub enum Amount {
    Plain(f64),
    /// What moves utility by about `utility` from zone to zone, as the coefficient of one of the model's inputs.
    OfInput {
        input: usize,
        utility: f64,
    },
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub id: ParameterId,
    pub lower: f64,
    pub upper: f64,
    /// A change that matters.
    pub scale: Amount,
    /// A value at which it has an effect, for a search that should not begin at the neutral one.
    pub start: Amount,
}

impl Parameter {
    /// With its role's bounds, and starting where it has no effect.
    pub fn new(id: ParameterId, scale: Amount) -> Self {
        let (lower, upper) = id.role.bounds();
        Self { start: Amount::Plain(id.role.neutral()), id, lower, upper, scale }
    }

    /// A μ or an α, which lie between 0 and 1.
    pub fn fraction(id: ParameterId, start: f64) -> Self {
        Self { start: Amount::Plain(start), ..Self::new(id, Amount::Plain(0.2)) }
    }

    /// The coefficient of one of the model's inputs.
    pub fn of_input(id: ParameterId, input: usize) -> Self {
        Self::new(id, Amount::OfInput { input, utility: 1.0 })
    }
}

/// The parts of a model, in the order of their blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Utility,
    Consideration,
    Kernel,
    Mixing,
}

/// Where each parameter is in a vector of values.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    parameters: Vec<Parameter>,
    blocks: Vec<(Part, Range<usize>)>,
}

impl Layout {
    pub fn with(mut self, part: Part, parameters: impl IntoIterator<Item = Parameter>) -> Self {
        let start = self.len();
        self.parameters.extend(parameters);
        self.blocks.push((part, start..self.len()));
        self
    }

    pub fn len(&self) -> usize {
        self.parameters.len()
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Parameter> {
        self.parameters.iter()
    }

    pub fn ids(&self) -> impl Iterator<Item = &ParameterId> {
        self.iter().map(|parameter| &parameter.id)
    }

    /// The positions of a part's parameters. It is empty for a part that the model lacks.
    pub fn block(&self, part: Part) -> Range<usize> {
        let found = self.blocks.iter().find(|(other, _)| *other == part);
        found.map_or(self.len()..self.len(), |(_, block)| block.clone())
    }
}

impl Index<usize> for Layout {
    type Output = Parameter;

    fn index(&self, position: usize) -> &Parameter {
        &self.parameters[position]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_read_back_and_a_likeness_is_not_a_role() {
        let nest = ParameterId::new(Role::Mu, "St. Mary");
        assert_eq!(ParameterId::of_other_part(&nest.to_string()), Some(nest));
        assert_eq!(ParameterId::of_other_part("mu"), Some(ParameterId::SHARED_MU));
        assert_eq!(["municipal_tax", "mun.tax"].map(ParameterId::of_other_part), [None, None]);
        assert_eq!(ParameterId::with_role("mu.x", Role::Coefficient), ParameterId::new(Role::Coefficient, "mu.x"));
    }
}
