//! Every model, on choices simulated from it.

mod effects;
mod findings;
mod flows;
mod formulas;
pub mod likelihood;
mod markets;
mod method;
mod panels;
mod parts;
mod quality;
mod scenarios;
mod shortcuts;
mod trust;

use super::fit::choice::ChoiceProblem;
use super::fit::estimates::Fit;
use crate::progress::Progress;
use crate::sample::grid::Grid;
use crate::study::{ModelSpec, Study, StudyFile};
use crate::workflow;

const UTILITY: &str = r#"[utilities.base]
commute = "distance(zone, work)"
size = "ln(dwellings)"
price = "price"
schools = "schools * children"
"#;
const BETAS: [f64; 4] = [-0.6, 0.9, -0.5, 0.4];
const MNL: &str = "kind = 'mnl'";
const NL: &str = "kind = 'nl'\nnests = 'bands'";
const BSCNL: &str = "kind = 'scnl'\nmetric = 'border'\nnests = 'bands'";
const REACH: &str = "cutoffs.reach = { value = 'distance(zone, previous)', upper = 2.5, tolerance = 0.3 }";
const MUS: [f64; 3] = [0.35, 0.5, 0.7];
const SIZE: &str = "size = { schools = '1 + schools', green = '4 * green' }";
const CLASSES: &str = "classes = 2\nby_class = ['commute']\nmembership.children = 'children'";
/// The first models of [`family`] have a kernel and nothing else.
const KERNELS: usize = 13;

/// Further designs for the usual grid, which is six zones wide, if `keys` name them.
fn designs(keys: &str) -> String {
    let columns = |columns: std::ops::Range<usize>| {
        Vec::from_iter((6..30).filter(|zone| columns.contains(&(zone % 6))).map(|zone| format!("z{zone}")))
    };
    match () {
        () if keys.contains("'overlapping'") => {
            format!("[nests.overlapping]\nleft = {:?}\nright = {:?}\n", columns(0..4), columns(2..6))
        }
        () if keys.contains("'sides'") => {
            format!("[nests.sides]\nnear = {:?}\n", [columns(0..4), vec!["z0".to_owned()]].concat())
        }
        () => String::new(),
    }
}

/// Each model's keys, and the true values of its parameters after the four coefficients.
fn family() -> Vec<(String, Vec<f64>)> {
    let considering = |kernel: &str, method: &str| format!("{kernel}\nconsideration = '{method}'\n{REACH}");
    let with_mus = |before: &[f64], after: &[f64]| [before, &MUS, after].concat();
    vec![
        (MNL.into(), vec![]),
        (NL.into(), MUS.into()),
        (format!("{NL}\nshared_mu = true"), vec![0.5]),
        ("kind = 'scl'\nmetric = 'contiguity'".into(), vec![0.4]),
        ("kind = 'scl'\nmetric = 'border'".into(), vec![0.4]),
        ("kind = 'scl'\nmetric = 'gravity'".into(), vec![0.4]),
        ("kind = 'scl'\nmetric = 'b.price > a.price - 0.8'".into(), vec![0.4]),
        ("kind = 'scl'\nallocation.far = 'ln(distance(a, b))'".into(), vec![0.3, -2.5]),
        (BSCNL.into(), MUS.into()),
        (format!("{BSCNL}\nallocation.unlike = 'abs(a.price - b.price)'"), with_mus(&[], &[-0.8])),
        (format!("{BSCNL}\nbetween = true"), with_mus(&[], &[0.7])),
        ("kind = 'cnl'\nnests = 'overlapping'".into(), vec![0.4, 0.6]),
        (format!("{NL}\nwithin = 'sides'"), vec![0.6, 0.7, 0.5, 0.7]),
        (format!("{BSCNL}\navailable = 'distance(zone, previous) < 4 and crime < 2.8'"), MUS.into()),
        (format!("{MNL}\ndraws = 128\nrandom = {{ commute = 'normal', schools = 'normal' }}"), vec![0.4, 0.5]),
        (format!("{MNL}\ndraws = 128\nrandom.price = 'negative-lognormal'"), vec![0.7]),
        (format!("{NL}\ndraws = 128\nrandom.size = 'lognormal'"), with_mus(&[], &[0.5])),
        (format!("{BSCNL}\ndraws = 128\nrandom.commute = 'normal'"), with_mus(&[], &[0.5])),
        (
            format!("{MNL}\ndraws = 128\nrandom = {{ commute = 'normal', size = 'normal' }}\ncorrelated = true"),
            vec![0.6, 1.2, 0.5],
        ),
        (format!("{NL}\n{SIZE}"), with_mus(&[0.8, 0.5], &[])),
        (format!("{MNL}\n{CLASSES}"), vec![-2.5, -0.9, 0.7]),
        (format!("{BSCNL}\n{CLASSES}"), with_mus(&[], &[-2.5, -0.9, 0.7])),
        (considering(MNL, "cmnl") + "\n" + SIZE, vec![0.8, 0.5, 1.2]),
        (considering(MNL, "cmnl"), vec![1.2]),
        (considering(MNL, "rcmnl") + "\norder = 3", vec![1.2]),
        (considering(MNL, "icmnl"), vec![0.5]),
        (considering(MNL, "manski"), vec![1.2]),
        (
            considering(MNL, "manski")
                + "\ncutoffs.dear = { value = 'income', lower = 'price', tolerance = 0.6, piecewise = true }\navailable = 'crime < 2.8'",
            vec![1.2, 1.0],
        ),
        (
            considering(BSCNL, "cmnl")
                + "\ncutoffs.safe = { value = 'crime', upper = 'income', tolerance = 0.5, piecewise = true }",
            with_mus(&[1.2, 1.0], &[]),
        ),
        (considering(NL, "rcmnl") + "\ndraws = 16\nrandom.commute = 'normal'", with_mus(&[1.2], &[0.4])),
        (
            format!(
                "{MNL}\nconsideration = 'iap'\nperception = {{ constant = '1', far = 'distance(zone, previous)' }}"
            ),
            vec![3.0, -1.5],
        ),
    ]
}

struct Simulated {
    study: Study,
    truth: Vec<f64>,
    progress: Progress,
    _folder: tempfile::TempDir,
}

impl Simulated {
    fn new(grid: Grid, keys: &str, others: &[f64]) -> Self {
        Self::of_text(
            grid,
            &format!("{}{UTILITY}[models.m]\nutility = 'base'\n{keys}\n", designs(keys)),
            [&BETAS, others].concat(),
        )
    }

    fn of_text(grid: Grid, text: &str, truth: Vec<f64>) -> Self {
        let (folder, progress) = (tempfile::tempdir().unwrap(), Progress::default());
        Self { study: grid.study(folder.path(), text, &truth, &progress).unwrap(), truth, progress, _folder: folder }
    }

    fn spec(&self) -> &ModelSpec {
        &self.study.file.models["m"]
    }

    fn problem(&self) -> ChoiceProblem {
        self.study.choice_problem(self.spec(), &self.progress).unwrap()
    }

    fn fit(&self) -> Fit {
        workflow::estimate(&self.study, self.spec(), &self.progress).unwrap()
    }

    /// The same choices under a changed study.
    fn edited(&self, change: impl FnOnce(&mut StudyFile)) -> Study {
        let mut file = (*self.study.file).clone();
        change(&mut file);
        self.study.with_file(file, &self.progress).unwrap()
    }

    fn fit_with(&self, change: impl FnOnce(&mut StudyFile)) -> crate::error::Result<Fit> {
        let study = self.edited(change);
        workflow::estimate(&study, &study.file.models["m"], &self.progress)
    }

    fn assert_recovered(&self, what: &str) {
        let fit = self.fit();
        assert!(fit.converged && fit.parameters.len() == self.truth.len(), "{what}: {fit:?}");
        for ((name, parameter), truth) in fit.parameters.iter().zip(&self.truth) {
            let se = parameter.se.unwrap_or_else(|| panic!("{what}: {name} has no error: {parameter:?}"));
            assert!(
                (parameter.value - truth).abs() < 3.5 * se && se < 0.6,
                "{what}: {name} is {} ± {se}, not {truth}",
                parameter.value
            );
        }
    }
}

fn households(households: usize) -> Grid {
    Grid { households, islands: 1, ..Grid::default() }
}

fn assert_close(what: &str, got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance * (1.0 + expected.abs()), "{what}: {got} against {expected}");
}
