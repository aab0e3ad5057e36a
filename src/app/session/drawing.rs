//! What a stroke on the map does, and the fits that follow it.

use super::edit::Edit;
use super::state::Session;
use super::workbench::{Controls, FIRST_DESIGN, Overlay, Paint, Tool};
use crate::analysis::nests::hints::hints;
use crate::app::jobs::{Derived, Jobs};
use crate::index::ZoneIndex;
use crate::progress::Progress;
use crate::study::{Id, ModelSpec, Step};
use crate::words::unused_name;
use crate::workflow;

impl Session {
    pub fn judging_model(&self) -> Option<ModelSpec> {
        self.overview.judge.clone()
    }

    /// The nest that a stroke would add to.
    pub fn painted_nest(&self) -> String {
        let nests = self.view.map.design.as_ref().and_then(|design| self.study.file.nests.get(design));
        let is_known = |name: &&String| nests.is_some_and(|nests| nests.contains_key(*name));
        self.workbench
            .controls
            .nest
            .as_ref()
            .filter(is_known)
            .or(nests.and_then(|nests| nests.keys().next()))
            .cloned()
            .unwrap_or_else(|| self.unused_nest_name())
    }

    pub fn unused_nest_name(&self) -> String {
        let nests = self.view.map.design.as_ref().and_then(|design| self.study.file.nests.get(design));
        let names = ('A'..='Z')
            .map(String::from)
            .chain([unused_name("nest", |name| nests.is_some_and(|nests| nests.contains_key(name)))]);
        names.into_iter().find(|name| nests.is_none_or(|nests| !nests.contains_key(name))).unwrap_or_default()
    }

    /// Paints in the Nests step. Elsewhere, and with the Pan tool, it selects.
    pub(in crate::app) fn stroke(&mut self, zones: Vec<ZoneIndex>, is_reversed: bool) -> Option<Edit> {
        let Controls { tool, paint, .. } = self.workbench.controls;
        if self.view.step != Step::Nests || tool == Tool::Pan {
            self.select(&zones, tool, is_reversed);
            return None;
        }
        let (design, nest, data) = (
            self.view.map.design.clone().unwrap_or_else(|| FIRST_DESIGN.to_owned()),
            self.painted_nest(),
            self.study.data.clone(),
        );
        (!zones.is_empty()).then(|| match (paint, is_reversed) {
            (Paint::Lock, _) => {
                Edit::new("locking zones", move |file, _| file.lock(&design, &zones, !is_reversed, &data.zones.ids))
            }
            (Paint::Nest, false) => Edit::new(format!("drawing nest {nest}"), move |file, _| {
                file.assign(&design, Some(&nest), &zones, &data.zones.ids)
            }),
            (Paint::Overlap, false) => Edit::new(format!("drawing nest {nest}"), move |file, _| {
                file.overlap(&design, &nest, &zones, &data.zones.ids)
            }),
            _ => Edit::new("erasing from nests", move |file, _| file.assign(&design, None, &zones, &data.zones.ids)),
        })
    }

    fn select(&mut self, zones: &[ZoneIndex], tool: Tool, is_reversed: bool) {
        let toggles = tool == Tool::Click || (tool == Tool::Pan && is_reversed);
        if tool == Tool::Pan && !is_reversed {
            self.selection.clear();
            if self.view.map.show.has_source() {
                let clicked = zones.first().map(|zone| Id(self.study.zone_id(*zone).to_owned()));
                return self.view.map.source = clicked.filter(|id| self.view.map.source.as_ref() != Some(id));
            }
        }
        for zone in zones {
            let leaves = if toggles { self.selection.contains(zone) } else { is_reversed };
            _ = if leaves { self.selection.remove(zone) } else { self.selection.insert(*zone) };
        }
    }

    pub(in crate::app) fn refresh_workbench(&mut self, jobs: &mut Jobs) {
        let judge =
            (self.view.step == Step::Nests).then(|| self.judging_model()).flatten().zip(self.view.map.design.clone());
        let (study, bench) = (&self.study, &mut self.workbench);
        let Some((spec, design)) = judge.filter(|_| !bench.controls.is_live_fit_off) else {
            return (bench.live, bench.hints, bench.designs) = Default::default();
        };
        if bench.fingerprints.0.as_ref().is_none_or(|(revision, known)| (*revision, known) != (self.revision, &spec)) {
            let of_design = |name: &String| (name.clone(), study.fingerprint(&spec.for_design(name, &study.file)));
            bench.fingerprints =
                (Some((self.revision, spec.clone())), study.file.nests.keys().map(of_design).collect());
        }
        let inputs = bench
            .fingerprints
            .1
            .iter()
            .find(|(name, _)| *name == design)
            .map(|(_, inputs)| inputs.clone())
            .unwrap_or_default();
        let earlier = bench.live.latest_value().cloned();
        bench.live.want(inputs.clone(), "Refitting", jobs, || {
            let (study, spec) = (study.clone(), spec.clone());
            move |progress: &Progress| workflow::live_fit(&study, &spec, earlier.as_deref(), progress)
        });
        match bench.live.value().filter(|_| bench.controls.overlay == Overlay::Hints && spec.has_plain_nests()) {
            Some(live) => bench.hints.want(inputs, "Looking for hints", jobs, || {
                let (live, borders) = (live.clone(), study.data.borders.clone());
                move |progress: &Progress| hints(&live.problem, &live.point, &borders, progress)
            }),
            None => bench.hints = Derived::default(),
        }
        if !bench.controls.compares_designs {
            return bench.designs.rest();
        }
        bench.designs.want(bench.fingerprints.1.clone(), "Comparing the designs", jobs, || {
            let study = study.clone();
            move |progress: &Progress| {
                let fits = study
                    .file
                    .nests
                    .keys()
                    .map(|design| {
                        (design.clone(), workflow::estimate(&study, &spec.for_design(design, &study.file), progress))
                    })
                    .collect();
                progress.check().map(|()| fits)
            }
        });
    }
}
