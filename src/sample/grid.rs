//! Simulated studies of any size, on a grid of zones with wavy borders.

use std::fmt::Write;
use std::path::Path;

use geo::{Coord, LineString, MultiPolygon, Polygon};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::generate::write_csv;
use super::simulate::{choices, counts, rounded};
use crate::error::Result;
use crate::io::files::write_atomically;
use crate::io::formats::write_layer;
use crate::io::layer::{Features, Shapes};
use crate::io::sheet::{Cell, Sheet};
use crate::model::flow::Constants;
use crate::progress::Progress;
use crate::study::Study;

const SIDE_M: f64 = 1000.0;
const ATTRIBUTES: [&str; 7] = ["zone", "dwellings", "price", "schools", "crime", "transit", "green"];

/// Its study has the design `bands`, of three nests side by side under a top row in the root.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub zones: usize,
    /// The last zones touch nothing.
    pub islands: usize,
    pub vertices_per_side: usize,
    /// Each zone draws its own copy of a vertex up to this far off.
    pub jitter_m: f64,
    pub households: usize,
    pub seed: u64,
}

impl Default for Grid {
    fn default() -> Self {
        Self { zones: 30, islands: 0, vertices_per_side: 1, jitter_m: 0.0, households: 1000, seed: 1 }
    }
}

impl Grid {
    fn columns(&self) -> usize {
        (self.zones as f64).sqrt().ceil() as usize
    }

    pub fn band(&self, zone: usize) -> Option<usize> {
        (zone >= self.columns()).then(|| 3 * (zone % self.columns()) / self.columns())
    }

    fn outline(&self, zone: usize, random: &mut ChaCha8Rng) -> MultiPolygon {
        let (steps, is_island) = (self.vertices_per_side, zone + self.islands >= self.zones);
        let along = |step: usize| {
            let part = step % steps;
            [[part, 0], [steps, part], [steps - part, steps], [0, steps - part]][step / steps]
        };
        let point = |step: usize| {
            let [x, y] = [(0, zone % self.columns()), (1, zone / self.columns())].map(|(axis, cell)| {
                let offset = along(step)[axis] as f64;
                ((cell * steps) as f64 + if is_island { 0.25 * steps as f64 + 0.5 * offset } else { offset })
                    / steps as f64
            });
            let mut slip = || self.jitter_m * random.random_range(-1.0..1.0);
            Coord {
                x: SIDE_M * (x + 0.15 * (2.1 * y + x).sin() + 0.012 * (23.0 * y).sin()) + slip(),
                y: SIDE_M * (0.15 * (1.7 * x).sin() + 0.012 * (19.0 * x).sin() - y) + slip(),
            }
        };
        Polygon::new((0..4 * steps).map(point).collect::<LineString>(), Vec::new()).into()
    }

    /// Writes the study, with `models` (its utilities and models, as text), and opens it. Homes are drawn from the first
    /// model at the parameter values `truth`, and so are the flows of the matrix `commuters` if it is a flow model.
    pub fn study(&self, folder: &Path, models: &str, truth: &[f64], progress: &Progress) -> Result<Study> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let id = |zone: usize| Cell::from(format!("z{zone}"));
        let outlines: Vec<MultiPolygon> = (0..self.zones).map(|zone| self.outline(zone, &mut random)).collect();
        let mut attributes = |zone: usize| {
            let ranges = [(500.0, 3000.0), (1.0, 4.0), (0.0, 6.0), (0.0, 3.0), (0.0, 5.0), (0.0, 1.0)];
            [id(zone)]
                .into_iter()
                .chain(ranges.map(|(low, high)| rounded(random.random_range(low..high), 2).into()))
                .collect()
        };
        let sheet = Sheet::new("", &ATTRIBUTES, (0..self.zones).map(&mut attributes));
        write_layer(
            &Features { shapes: Shapes::Areas(&outlines), sheet: &sheet, is_on_earth: false },
            &folder.join("zones.shp"),
        )?;

        let mut text = String::from(
            "format = 1\n[zones]\nfile = \"zones.shp\"\nid = \"zone\"\ncrs = \"metres\"\n[choices]\nfile = \"households.csv\"\nchosen = \"home\"\n",
        );
        let is_of_flows = models.contains("flows =");
        text.extend(is_of_flows.then_some("[matrices.commuters]\nfile = \"flows.csv\"\nfrom = \"home\"\nto = \"work\"\nvalue = \"workers\"\nmissing = 0\n"));
        text.push_str("[nests.bands]\n");
        for (band, name) in ["west", "middle", "east"].into_iter().enumerate() {
            let _ = writeln!(
                text,
                "{name} = {:?}",
                (0..self.zones)
                    .filter(|zone| self.band(*zone) == Some(band))
                    .map(|zone| id(zone).text())
                    .collect::<Vec<_>>()
            );
        }
        write_atomically(&folder.join("study.toml"), (text + models).as_bytes())?;
        let open = || Study::open(&folder.join("study.toml"), progress).map(|(study, _)| study);

        let mut person = |_| {
            let [work, previous] = [0; 2].map(|_| id(random.random_range(0..self.zones as u32) as usize));
            [
                work,
                previous,
                rounded(random.random_range(0.5..3.0), 3).into(),
                f64::from(random.random_bool(0.4)).into(),
                f64::from(random.random_bool(0.7)).into(),
            ]
        };
        let people: Vec<[Cell; 5]> = (0..if is_of_flows { 1 } else { self.households }).map(&mut person).collect();
        let write_households = |homes: &[usize]| {
            let rows =
                homes.iter().zip(&people).map(|(home, person)| [id(*home)].into_iter().chain(person.clone()).collect());
            write_csv(&folder.join("households.csv"), &["home", "work", "previous", "income", "children", "cars"], rows)
        };
        let write_flows = |flows: &[f64]| {
            let rows = flows
                .iter()
                .enumerate()
                .filter(|(_, flow)| **flow > 0.0)
                .map(|(cell, flow)| vec![id(cell % self.zones), id(cell / self.zones), (*flow).into()]);
            write_csv(&folder.join("flows.csv"), &["home", "work", "workers"], rows)
        };
        // The model is built on placeholders, and the choices are then drawn from it.
        write_households(&vec![0; people.len()])?;
        if is_of_flows {
            write_flows(
                &(0..self.zones * self.zones).map(|cell| f64::from(cell % (self.zones + 1) == 0)).collect::<Vec<_>>(),
            )?;
        }
        let study = open()?;
        let Some(spec) = study.file.models.values().next() else { return Ok(study) };
        if is_of_flows {
            let model = study.flow_problem(spec, progress)?.model;
            let [homes, workplaces] = [0; 2].map(|_| (0..self.zones).map(|_| random.random_range(-0.5..0.5)).collect());
            let shares = model.predicted(truth, &model.utilities(truth, &Constants { homes, workplaces })).flows;
            write_flows(&counts(shares.as_slice(), self.households, &mut random))?;
        } else {
            write_households(&choices(
                &study.model(spec, &study.data.choosers_scope()?, progress)?,
                truth,
                self.households,
                &mut random,
            ))?;
        }
        open()
    }
}
