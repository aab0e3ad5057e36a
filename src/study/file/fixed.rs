//! The `fixed` table of a model, whose keys are the names of parameters.

use super::spec::{ModelSpec, StudyFile};
use crate::model::{ParameterId, Role};

impl StudyFile {
    /// The parameter of a model that a name stands for. A term's name wins, whatever it looks like.
    pub fn parameter_named(&self, model: &ModelSpec, name: &str) -> Option<ParameterId> {
        if self.terms_of(model).any(|term| term == name) {
            return Some(ParameterId::new(Role::Coefficient, name));
        }
        let in_class = ParameterId::new(Role::ClassCoefficient, name);
        if in_class.term_and_class().is_some_and(|(term, _)| model.by_class.iter().any(|other| other == term)) {
            return Some(in_class);
        }
        ParameterId::of_other_part(name)
    }

    /// Stops holding some parameters of a model, as when the part that they belong to is replaced.
    pub fn free(&self, model: &mut ModelSpec, is_freed: impl Fn(&ParameterId) -> bool) {
        let mut fixed = std::mem::take(&mut model.fixed);
        fixed.retain(|name, _| !self.parameter_named(model, name).is_some_and(|id| is_freed(&id)));
        model.fixed = fixed;
    }

    /// Frees the μ of each nest, but not one that all nests share.
    pub fn free_nests(&self, model: &mut ModelSpec) {
        self.free(model, |id| id.role == Role::Mu && id.owner.is_some());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::Family;

    #[test]
    fn a_term_that_is_named_like_a_mu_stays_fixed_when_the_kernel_changes() {
        let file = StudyFile::parse(
            "format = 1
            zones = { file = 'z.shp', id = 'id' }
            utilities.base = { municipal_tax = 'a', mu = 'b', 'mu.x' = 'c', 'sd.x' = 'd' }
            [models.m]
            kind = 'nl'
            utility = 'base'
            fixed = { municipal_tax = -1, mu = 2, 'mu.x' = 3, 'sd.x' = 4, 'mu.north' = 0.5 }",
        )
        .unwrap();
        let (model, terms) = (&file.models["m"], ["municipal_tax", "mu", "mu.x", "sd.x"]);
        for changed in [Family::Bscl.applied_to(model, None, &file), model.for_design("other", &file)] {
            assert!(changed.fixed.keys().eq(terms), "{:?}", changed.fixed);
        }
    }
}
