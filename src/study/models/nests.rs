//! A study's designs of nests, and the structures that models make of them.

use crate::error::{Result, bail, error};
use crate::index::{NestIndex, ZoneIndex};
use crate::model::{Mus, Nesting, Network, NetworkNest, ParameterId, Role};
use crate::study::Study;
use crate::study::file::spec::{ModelSpec, look_up};

/// Nests as they are drawn. They may overlap.
#[derive(Clone, Debug)]
pub struct Design {
    pub names: Vec<String>,
    /// For each zone.
    pub nests_of: Vec<Vec<NestIndex>>,
}

impl Design {
    pub fn members(&self, nest: NestIndex) -> impl Iterator<Item = ZoneIndex> {
        ZoneIndex::all(self.nests_of.len()).filter(move |zone| self.nests_of[*zone].contains(&nest))
    }

    pub fn first_nests(&self) -> Vec<Option<NestIndex>> {
        self.nests_of.iter().map(|nests| nests.first().copied()).collect()
    }

    pub fn first_overlap(&self) -> Option<ZoneIndex> {
        self.nests_of.iter().position(|nests| nests.len() > 1).map(ZoneIndex)
    }
}

fn design_of(spec: &ModelSpec) -> Result<&String> {
    spec.nests.as_ref().ok_or_else(|| error!("it needs `nests`: the name of a design. Draw some nests first."))
}

impl Study {
    pub fn design(&self, design: &str) -> Result<Design> {
        let (nests, mut nests_of) =
            (look_up(&self.file.nests, "design of nests", design)?, vec![Vec::new(); self.zone_count()]);
        for (nest, (name, ids)) in NestIndex::all(nests.len()).zip(nests) {
            for zone in self
                .data
                .zones_named(ids)
                .map_err(|problem| problem.within(format!("nest {name} of design {design}")))?
            {
                nests_of[zone].push(nest);
                nests_of[zone].dedup();
            }
        }
        Ok(Design { names: nests.keys().cloned().collect(), nests_of })
    }

    /// A design whose nests must not overlap.
    pub fn nesting(&self, name: &str) -> Result<Nesting> {
        let design = self.design(name)?;
        if let Some(zone) = design.first_overlap() {
            let [first, second] = [0, 1].map(|which| &design.names[design.nests_of[zone][which]]);
            bail!(
                "design {name} has zone {} in both {first} and {second}. A zone can be in one nest only, unless the model is of overlapping nests (cnl).",
                self.zone_id(zone)
            );
        }
        Ok(Nesting { nest_of: design.first_nests(), names: design.names, mus: Mus::OneEach })
    }

    pub fn model_nesting(&self, spec: &ModelSpec) -> Result<Nesting> {
        Ok(Nesting { mus: if spec.shared_mu { Mus::Shared } else { Mus::OneEach }, ..self.nesting(design_of(spec)?)? })
    }

    pub(super) fn overlapping_nests(&self, spec: &ModelSpec) -> Result<Network> {
        let design = self.design(design_of(spec)?)?;
        let nest = |(nest, name): (NestIndex, &String)| NetworkNest {
            name: name.clone(),
            zones: design.members(nest).collect(),
            parent: None,
            mu: if spec.shared_mu { ParameterId::SHARED_MU } else { ParameterId::new(Role::Mu, name) },
        };
        Ok(Network::new(self.zone_count(), NestIndex::all(design.names.len()).zip(&design.names).map(nest).collect()))
    }

    pub(super) fn nests_within(&self, spec: &ModelSpec, outer_design: &str) -> Result<Network> {
        let (inner, outer, mut nests) = (self.nesting(design_of(spec)?)?, self.nesting(outer_design)?, Vec::new());
        let own_mu = |name: &str| ParameterId::new(Role::Mu, if spec.shared_mu { "outer" } else { name });
        for (nest, name) in inner.nests().zip(&inner.names) {
            let zones: Vec<ZoneIndex> = inner.members(nest).collect();
            let parent = zones.first().and_then(|zone| outer.nest_of[*zone]);
            if let Some(other) = zones.iter().find(|zone| outer.nest_of[**zone] != parent) {
                let [first, other] = [zones[0], *other].map(|zone| {
                    format!(
                        "zone {} is in {}",
                        self.zone_id(zone),
                        outer.nest_of[zone].map_or("none", |nest| &outer.names[nest])
                    )
                });
                bail!("nest {name} must lie within one nest of design {outer_design}, but {first} and {other}.");
            }
            let mu = match parent {
                Some(_) if spec.shared_mu => ParameterId::mu_ratio("inner", "outer"),
                Some(parent) => ParameterId::mu_ratio(name, &outer.names[parent]),
                None if outer.names.contains(name) => bail!("both designs have a nest called {name}. Rename one."),
                None => own_mu(name),
            };
            nests.push(NetworkNest {
                name: name.clone(),
                zones,
                parent: parent.map(|parent| inner.names.len() + parent.0),
                mu,
            });
        }
        nests.extend(outer.nests().zip(&outer.names).map(|(nest, name)| NetworkNest {
            name: name.clone(),
            zones: outer.members(nest).filter(|zone| inner.nest_of[*zone].is_none()).collect(),
            parent: None,
            mu: own_mu(name),
        }));
        Ok(Network::new(self.zone_count(), nests))
    }
}
