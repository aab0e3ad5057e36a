//! Which nest each zone is in, and which μ each nest has.

#[derive(Clone, Debug, PartialEq)]
pub struct Nesting {
    /// `None` is the root.
    pub nest_of: Vec<Option<usize>>,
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
        Self { nest_of: vec![Some(0); zones], names: vec!["all zones".to_owned()], mus: Mus::Shared }
    }

    pub fn members(&self, nest: usize) -> impl Iterator<Item = usize> + '_ {
        (0..self.nest_of.len()).filter(move |zone| self.nest_of[*zone] == Some(nest))
    }

    /// The position of a nest's μ among the kernel's parameters.
    pub fn mu_of(&self, nest: usize) -> usize {
        if self.mus == Mus::Shared { 0 } else { nest }
    }

    pub fn mu_count(&self) -> usize {
        if self.mus == Mus::Shared { 1 } else { self.names.len() }
    }

    pub fn mu_names(&self) -> Vec<String> {
        match self.mus {
            Mus::Shared => vec!["mu".to_owned()],
            Mus::OneEach => self.names.iter().map(|name| format!("mu.{name}")).collect(),
        }
    }
}
