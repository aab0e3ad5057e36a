//! Edits to a study file that must keep its cross-references whole.

use super::family::Family;
use super::spec::{Id, Kind, ModelSpec, Named, StudyFile};
use crate::index::ZoneIndex;
use crate::model::{ParameterId, Role};
use crate::words::unused_name;
use crate::zoning::ZoneIds;

/// Keeps the entry's place. Does nothing, and says so, if `new` is empty or taken.
pub fn rename<T>(items: &mut Named<T>, old: &str, new: &str) -> bool {
    let index = items.get_index_of(old).filter(|_| !new.trim().is_empty() && !items.contains_key(new));
    index.is_some_and(|index| items.replace_index(index, new.to_owned()).is_ok())
}

/// Adds under `wanted`, or a numbered form of it, and returns the name.
pub fn add<T>(items: &mut Named<T>, wanted: &str, item: T) -> String {
    let name = unused_name(wanted, |name| items.contains_key(name));
    items.insert(name.clone(), item);
    name
}

fn follow<'a>(references: impl IntoIterator<Item = &'a mut String>, old: &str, new: &str) {
    references.into_iter().filter(|reference| *reference == old).for_each(|reference| new.clone_into(reference));
}

impl StudyFile {
    fn models_on_design<'a>(&'a mut self, design: &'a str) -> impl Iterator<Item = &'a mut ModelSpec> {
        self.models.values_mut().filter(move |model| model.nests.as_deref() == Some(design))
    }

    /// Moves zones into a nest, or with `None` to the root.
    pub fn assign(&mut self, design: &str, nest: Option<&str>, zones: &[ZoneIndex], ids: &ZoneIds) {
        let (nests, mut is_moving) = (self.nests.entry(design.to_owned()).or_default(), vec![false; ids.len()]);
        zones.iter().for_each(|zone| is_moving[*zone] = true);
        let members = nest.and_then(|nest| nests.get(nest)).into_iter().flatten();
        members.filter_map(|id| ids.find(&id.0)).for_each(|zone| is_moving[zone] = false);
        nests.values_mut().for_each(|members| members.retain(|id| ids.find(&id.0).is_none_or(|zone| !is_moving[zone])));
        if let Some(nest) = nest {
            nests
                .entry(nest.to_owned())
                .or_default()
                .extend(ZoneIndex::all(ids.len()).filter(|zone| is_moving[*zone]).map(|zone| Id(ids[zone].to_owned())));
        }
    }

    /// Adds zones to a nest, and leaves them in their others.
    pub fn overlap(&mut self, design: &str, nest: &str, zones: &[ZoneIndex], ids: &ZoneIds) {
        let nests = self.nests.entry(design.to_owned()).or_default();
        // One spelling for each zone, so that an overlap can be seen without the zoning.
        for id in nests.values_mut().flatten() {
            ids.find(&id.0).into_iter().for_each(|zone| ids[zone].clone_into(&mut id.0));
        }
        let members = nests.entry(nest.to_owned()).or_default();
        for id in zones.iter().map(|zone| Id(ids[*zone].to_owned())) {
            members.extend(Some(id).filter(|id| !members.contains(id)));
        }
    }

    pub fn lock(&mut self, design: &str, zones: &[ZoneIndex], is_locked: bool, ids: &ZoneIds) {
        self.nests.entry(design.to_owned()).or_default();
        let locked = &mut self.designs.entry(design.to_owned()).or_default().locked;
        locked.retain(|id| ids.find(&id.0).is_some_and(|zone| !zones.contains(&zone)));
        locked.extend(zones.iter().filter(|_| is_locked).map(|zone| Id(ids[*zone].to_owned())));
    }

    /// Drops ids that name no zone.
    pub fn mend_design(&mut self, design: &str, ids: &ZoneIds) {
        for members in self.nests.get_mut(design).into_iter().flat_map(|nests| nests.values_mut()) {
            members.retain(|id| ids.find(&id.0).is_some());
        }
    }

    pub fn rename_nest(&mut self, design: &str, old: &str, new: &str) {
        if self.nests.get_mut(design).is_some_and(|nests| rename(nests, old, new)) {
            self.designs.get_mut(design).map(|notes| rename(&mut notes.colours, old, new));
            let [old, new] = [old, new].map(|nest| ParameterId::new(Role::Mu, nest).to_string());
            self.models_on_design(design).for_each(|model| _ = rename(&mut model.fixed, &old, &new));
        }
    }

    /// Its zones go to the nest `into`, or to the root.
    pub fn remove_nest(&mut self, design: &str, nest: &str, into: Option<&str>) {
        let Some(nests) = self.nests.get_mut(design) else { return };
        let members = nests.shift_remove(nest).unwrap_or_default();
        into.and_then(|into| nests.get_mut(into)).into_iter().for_each(|host| host.extend(members.iter().cloned()));
        self.designs.get_mut(design).map(|notes| notes.colours.shift_remove(nest));
        self.models_on_design(design)
            .for_each(|model| _ = model.fixed.shift_remove(&ParameterId::new(Role::Mu, nest).to_string()));
    }

    pub fn rename_design(&mut self, old: &str, new: &str) {
        if rename(&mut self.nests, old, new) {
            rename(&mut self.designs, old, new);
            follow(
                self.models.values_mut().flat_map(|model| model.nests.iter_mut().chain(&mut model.within)),
                old,
                new,
            );
        }
    }

    pub fn copy_design(&mut self, design: &str, name: &str) {
        self.nests.insert(name.to_owned(), self.nests.get(design).cloned().unwrap_or_default());
        self.designs.extend(self.designs.get(design).cloned().map(|notes| (name.to_owned(), notes)));
    }

    /// Models that used it are left with no design, and say so.
    pub fn remove_design(&mut self, design: &str) {
        self.nests.shift_remove(design);
        self.designs.shift_remove(design);
        self.models_on_design(design).for_each(|model| model.nests = None);
        self.models.values_mut().for_each(|model| _ = model.within.take_if(|outer| outer == design));
    }

    /// With `new` as `None`, the term is removed.
    pub fn rename_term(&mut self, utility: &str, old: &str, new: Option<&str>) {
        fn change<T>(items: &mut Named<T>, old: &str, new: Option<&str>) -> bool {
            match new {
                Some(new) => rename(items, old, new),
                None => items.shift_remove(old).is_some(),
            }
        }
        if !self.utilities.get_mut(utility).is_some_and(|terms| change(terms, old, new)) {
            return;
        }
        self.signs.get_mut(utility).map(|signs| change(signs, old, new));
        for (name, model) in self.models.iter_mut().filter(|(_, model)| model.utility == utility) {
            change(&mut model.random, old, new);
            change(&mut model.instruments, old, new);
            change(&mut model.bends, old, new);
            model.correlated &= model.random.len() > 1;
            model.by_class.retain(|term| term != old || new.is_some());
            follow(&mut model.by_class, old, new.unwrap_or(old));
            for class in 0..model.classes.unwrap_or_default() {
                let named = |term: &str| ParameterId::in_class(term, class).to_string();
                change(&mut model.fixed, &named(old), new.map(named).as_deref());
            }
            change(&mut model.fixed, old, new);
            for role in [Role::Spread, Role::Control] {
                let named = |term: &str| ParameterId::new(role, term).to_string();
                change(&mut model.fixed, &named(old), new.map(named).as_deref());
            }
            let scenarios = self
                .scenarios
                .values_mut()
                .filter(|scenario| scenario.model == *name && scenario.unit.as_deref() == Some(old));
            scenarios.for_each(|scenario| scenario.unit = new.map(str::to_owned));
        }
    }

    /// Gives a model its own copy of its utility, so that it can be changed without changing other models.
    pub fn copy_utility_for(&mut self, model: &str, wanted_name: &str) -> Option<String> {
        let old = self.models.get(model)?.utility.clone();
        let (terms, signs) = (self.utilities.get(&old).cloned().unwrap_or_default(), self.signs.get(&old).cloned());
        let name = add(&mut self.utilities, wanted_name, terms);
        self.signs.extend(signs.map(|signs| (name.clone(), signs)));
        self.models[model].utility.clone_from(&name);
        Some(name)
    }

    /// Adds a copy of a model that has only the `chosen` terms, or that has just those as random. Returns its name.
    pub fn add_selected(&mut self, model: &str, chosen: &[String], is_of_random: bool) -> Option<String> {
        let mut spec = self.models.get(model)?.clone();
        if is_of_random {
            spec = ModelSpec { draws: spec.draws, seed: spec.seed, ..spec.unmixed(self) };
            spec.random = chosen.iter().map(|term| (term.clone(), crate::model::Distribution::Normal)).collect();

            return Some(add(&mut self.models, &format!("{model}_mixed"), spec));
        }
        let name = add(&mut self.models, &format!("{model}_selected"), spec);
        let utility = self.copy_utility_for(&name, "selected")?;
        for term in self.utilities[&utility].clone().keys().filter(|term| !chosen.contains(term)) {
            self.rename_term(&utility, term, None);
        }
        Some(name)
    }

    pub fn rename_model(&mut self, old: &str, new: &str) {
        if rename(&mut self.models, old, new) {
            follow(self.scenarios.values_mut().map(|scenario| &mut scenario.model), old, new);
        }
    }

    /// A model to start from: on the utility of another like it, or else on a new one.
    pub fn new_model(&mut self, is_flow: bool) -> ModelSpec {
        let like = self.models.values().find(|model| model.kind.is_flow() == is_flow);
        let utility = like.map(|model| model.utility.clone()).unwrap_or_else(|| {
            let friction = [("log_distance", "ln(1 + distance(home, work))"), ("same_zone", "home == work")];
            let terms = friction
                .into_iter()
                .filter(|_| is_flow)
                .map(|(name, text)| (name.to_owned(), text.to_owned()))
                .collect();
            add(&mut self.utilities, if is_flow { "friction" } else { "base" }, terms)
        });
        let flows = self
            .matrices
            .keys()
            .find(|name| ["commut", "flow"].iter().any(|word| name.contains(word)))
            .or(self.matrices.keys().next());
        ModelSpec {
            kind: if is_flow { Kind::FlowMnl } else { Kind::Mnl },
            utility,
            flows: flows.filter(|_| is_flow).cloned(),
            ..ModelSpec::default()
        }
    }
}

impl StudyFile {
    /// The name of a model that is `spec`, which is added if there is none.
    pub fn adopt_model(&mut self, wanted_name: &str, spec: ModelSpec) -> String {
        let normal = |spec: &ModelSpec| ModelSpec {
            draws: (!spec.random.is_empty()).then_some(spec.draw_count()),
            ..spec.clone()
        };
        if let Some((name, _)) = self.models.iter().find(|(_, other)| normal(other) == normal(&spec)) {
            return name.clone();
        }
        let name = unused_name(wanted_name, |name| self.models.contains_key(name));
        self.models.insert(name.clone(), spec);
        name
    }

    /// Makes sure that the study has each usual family on `base`'s utility and on `design`, and returns their names.
    /// With `with_mixed`, each also comes with `base`'s random coefficients.
    pub fn adopt_families(
        &mut self,
        base: &ModelSpec,
        design: Option<&str>,
        with_dscl: bool,
        with_mixed: bool,
    ) -> Vec<String> {
        let design = design.filter(|design| self.nests.get(*design).is_some_and(|nests| !nests.is_empty()));
        let unmixed = base.unmixed(self);
        let bases = [
            Some(("", &unmixed)),
            (with_mixed && (!base.random.is_empty() || base.classes.is_some())).then_some(("m", base)),
        ];
        let mut names = Vec::new();
        for (prefix, base) in bases.into_iter().flatten() {
            for family in Family::COMPARED.into_iter().chain([Family::Cnl]).chain(with_dscl.then_some(Family::Dscl)) {
                let spec = ModelSpec { within: None, ..family.applied_to(base, design, self) };
                let is_possible = design.is_some_and(|design| self.has_overlaps(design) == (family == Family::Cnl));
                if spec.check_keys().is_ok() && (is_possible || !spec.kind.has_nests()) {
                    names.push(self.adopt_model(&format!("{prefix}{}", family.name().to_lowercase()), spec));
                }
            }
        }
        names
    }
}
