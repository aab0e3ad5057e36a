//! Charts. A [`Chart`] holds the numbers, and a [`Drawing`] how they look at one size. The window and every export draw
//! from the same drawing.

mod axis;
mod bars;
mod drawing;
mod plane;
mod svg;
#[cfg(test)]
mod tests;

pub use drawing::{Anchor, Drawing, Ink, Mark, TEXT_SIZE};

use crate::index::ZoneIndex;
use crate::io::sheet::{Cell, Sheet};

#[derive(Clone, Debug)]
pub struct Chart {
    pub title: String,
    /// How to read it.
    pub subtitle: String,
    pub plot: Plot,
}

#[derive(Clone, Debug)]
pub enum Plot {
    Agreement(Agreement),
    Curves(Curves),
    Bars(Bars),
}

/// Observed values against predicted ones. Both axes have one scale, so that agreement is the diagonal.
#[derive(Clone, Debug)]
pub struct Agreement {
    /// The predicted value's name, and the observed one's.
    pub axes: [String; 2],
    /// The columns that say what a point is.
    pub keys: &'static [&'static str],
    pub points: Vec<Point>,
}

#[derive(Clone, Debug, Default)]
pub struct Point {
    /// One for each key.
    pub ids: Vec<Cell>,
    pub name: String,
    pub zones: Vec<ZoneIndex>,
    pub at: [f64; 2],
}

/// Series over the same values of x.
#[derive(Clone, Debug, Default)]
pub struct Curves {
    pub axes: [String; 2],
    pub xs: Vec<f64>,
    pub series: Vec<Series>,
    /// A named value of x.
    pub marker: Option<(String, f64)>,
}

#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub form: Form,
    pub ys: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// Of a histogram, whose xs are the middles of equal bins.
    Columns,
    Line,
    /// One end of an interval.
    Bound,
}

#[derive(Clone, Debug)]
pub struct Bars {
    pub axis: String,
    /// The values are ratios, drawn from 1 on a logarithmic scale.
    pub are_ratios: bool,
    pub bars: Vec<Bar>,
}

#[derive(Clone, Debug)]
pub struct Bar {
    pub name: String,
    pub value: f64,
    pub interval: Option<[f64; 2]>,
    /// The value as it is printed.
    pub text: String,
    /// One that is not is grey.
    pub is_sound: bool,
}

impl Series {
    pub fn new(name: &str, form: Form, ys: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.to_owned(), form, ys: ys.into_iter().collect() }
    }
}

impl Curves {
    /// Of the finite `values`, in about `bins` bins of a round width.
    pub fn histogram(axes: [&str; 2], values: &[f64], bins: usize) -> Self {
        let known = || values.iter().copied().filter(|value| value.is_finite());
        let edges = axis::round_steps(known(), bins);
        let (width, mut counts) = (edges[1] - edges[0], vec![0.0; edges.len() - 1]);
        known().for_each(|value| counts[(((value - edges[0]) / width) as usize).min(edges.len() - 2)] += 1.0);
        Self {
            axes: axes.map(str::to_owned),
            xs: edges[1..].iter().map(|edge| edge - width / 2.0).collect(),
            series: vec![Series::new(axes[1], Form::Columns, counts)],
            marker: None,
        }
    }
}

impl Chart {
    pub fn draw(&self, size: [f64; 2]) -> Drawing {
        match &self.plot {
            Plot::Agreement(plot) => plot.draw(size),
            Plot::Curves(plot) => plot.draw(size),
            Plot::Bars(plot) => plot.draw(size),
        }
    }

    /// The height that suits it at this width.
    pub fn usual_height(&self, width: f64) -> f64 {
        match &self.plot {
            Plot::Agreement(_) => width,
            Plot::Curves(_) => 0.58 * width,
            Plot::Bars(plot) => plot.height(width),
        }
    }

    pub fn sheet(&self) -> Sheet {
        match &self.plot {
            Plot::Agreement(Agreement { axes, keys, points }) => {
                let rows = points.iter().map(|point| [point.ids.as_slice(), &point.at.map(Cell::from)].concat());
                Sheet::new(&self.title, &[*keys, &[&axes[0], &axes[1]]].concat(), rows)
            }
            Plot::Curves(Curves { axes, xs, series, .. }) => {
                let header = std::iter::once(&axes[0]).chain(series.iter().map(|series| &series.name));
                let row = |(index, x): (usize, &f64)| {
                    std::iter::once(*x).chain(series.iter().map(|series| series.ys[index])).map(Cell::from).collect()
                };
                Sheet::new(&self.title, &Vec::from_iter(header.map(String::as_str)), xs.iter().enumerate().map(row))
            }
            Plot::Bars(Bars { axis, bars, .. }) => {
                let row = |bar: &Bar| {
                    let [low, high] = [0, 1].map(|end| Cell::from(bar.interval.map(|ends| ends[end])));
                    vec![bar.name.as_str().into(), bar.value.into(), low, high]
                };
                Sheet::new(&self.title, &["Name", axis, "Low 95%", "High 95%"], bars.iter().map(row))
            }
        }
    }
}
