//! The commands and their flags. The comments here are the text of `--help`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, Parser, Subcommand};

use crate::analysis::specification::validation::DEFAULT_SEED;
use crate::map::PAPERS;
use crate::model::flow::End;
use crate::study::{Classing, Measure, Show};

const EXAMPLES: &str = "\
Examples:
  zonechoice                                    open the window
  zonechoice sample town                        write the simulated sample study to the folder town
  zonechoice borders town/zones.shp --id zone
  zonechoice estimate town/study.toml --model bscnl
  zonechoice elasticity town/study.toml --model bscnl --term price --source 12
  zonechoice map town/study.toml --model bscnl --show correlation --out correlation.png

Exit status: 0 on success, 1 for bad input or a fit that did not converge, 2 for wrong usage.";

/// Models where households choose to live. With no command, it opens the window.
#[derive(Parser)]
#[command(name = "zonechoice", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
pub struct Arguments {
    /// A study or a zoning to open in the window
    pub file: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print each pair of adjoining zones, with its border and centroid distance, as CSV
    #[command(after_help = "Example: zonechoice borders wards.shp --id code --crs EPSG:2263 --snap 5")]
    Borders(Borders),
    /// Estimate models, and print a table or JSON
    #[command(after_help = "Example: zonechoice estimate study.toml --model mnl --model bscnl --json")]
    Estimate(Estimate),
    /// Say what a model found, in sentences, or draw one of its charts
    #[command(after_help = "Example: zonechoice findings study.toml --model mnl --chart trips --out trips.pdf")]
    Findings(Findings),
    /// Print each zone's elasticity, as CSV
    #[command(after_help = "Example: zonechoice elasticity study.toml --model bscnl --variable price --source 12")]
    Elasticity(Elasticity),
    /// Print the correlation of each pair of zones with μ < 1, as CSV
    Correlation(OfModel),
    /// Cross-validate models
    Validate(Validate),
    /// Search for the contiguous nests that fit best
    #[command(after_help = "Example: zonechoice suggest study.toml --model bscnl --nests 4 --json")]
    Suggest(Suggest),
    /// Set a model's nests against 99 random contiguous designs of the same sizes
    #[command(after_help = "Example: zonechoice chance study.toml --model bscnl")]
    Chance(Chance),
    /// Draw a map, or write its numbers for a GIS or a spreadsheet
    #[command(
        after_help = "Example: zonechoice map study.toml --model bscnl --show elasticity --term price --out price.pdf"
    )]
    Map(Box<Map>),
    /// Fit the usual models on one model's utility and nests, and say which is best
    Compare(Compare),
    /// Choose a model's terms stepwise, or its random coefficients forward
    Select(Select),
    /// Fit a model at several thresholds of a cut-off, and print each log-likelihood as CSV
    Thresholds(Thresholds),
    /// Fit groups of choosers apart, and test whether they differ
    #[command(after_help = "Example: zonechoice groups study.toml --model mnl --by tenure")]
    Groups(Groups),
    /// Fit a model with each number of latent classes, and compare them by BIC
    #[command(after_help = "Example: zonechoice classes study.toml --model classes --most 4")]
    Classes(Classes),
    /// Print each chooser's expected tastes, given their choices, as CSV
    Tastes(OfModel),
    /// Run one of the study's scenarios
    Scenario(Scenario),
    /// The Hausman–McFadden test of a flow model, on zones that are left out
    Hausman(Hausman),
    /// Compare the predicted change between two flow models with the observed change
    Periods(Periods),
    /// Write the study as a self-contained HTML report
    Report(Report),
    /// Write the simulated sample study to a folder
    Sample(Sample),
    /// Time this program, against its peers if they are given
    Benchmark(Benchmark),
}

fn one_of<T: Copy + Send + Sync + 'static>(choices: &'static [(T, &'static str)]) -> impl TypedValueParser<Value = T> {
    let value =
        |name: String| choices.iter().find(|(_, known)| *known == name).map_or(choices[0].0, |(value, _)| *value);
    PossibleValuesParser::new(choices.iter().map(|(_, name)| *name)).map(value)
}

const ENDS: [(End, &str); 2] = [(End::Home, "home"), (End::Work, "work")];
const MEASURES: [(Measure, &str); 4] = [
    (Measure::Households, "households"),
    (Measure::Prices, "prices"),
    (Measure::Pressure, "pressure"),
    (Measure::Mix, "mix"),
];
const CLASSINGS: [(Classing, &str); 6] = [
    (Classing::Automatic, "automatic"),
    (Classing::Quantile, "quantile"),
    (Classing::Equal, "equal"),
    (Classing::Natural, "natural"),
    (Classing::ZeroCentred, "zero-centred"),
    (Classing::Manual, "manual"),
];

#[derive(Args)]
pub struct OfModel {
    /// The study file
    pub study: PathBuf,
    /// A model of the study
    #[arg(long)]
    pub model: String,
}

#[derive(Args)]
pub struct Borders {
    /// A shapefile (also zipped), GeoJSON or GeoPackage
    pub zones: PathBuf,
    /// The column of zone ids
    #[arg(long)]
    pub id: String,
    /// The projection, such as EPSG:2263, or "metres" for plain metres
    #[arg(long)]
    pub crs: Option<String>,
    /// Gaps up to this many metres count as border [default: 1]
    #[arg(long, value_name = "METRES")]
    pub snap: Option<f64>,
    /// The layer, in a file that has several
    #[arg(long)]
    pub layer: Option<String>,
    /// Make one zone of the features that share an id
    #[arg(long)]
    pub dissolve: bool,
    /// Write to a .csv, .gal or .gwt file instead
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Estimate {
    /// The study file
    pub study: PathBuf,
    /// A model to estimate [default: all]
    #[arg(long)]
    pub model: Vec<String>,
    /// Add profile-likelihood intervals for μ
    #[arg(long)]
    pub profile: bool,
    /// Add what each other term is worth in units of this one
    #[arg(long, value_name = "TERM")]
    pub trade_offs: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Effect {
    /// The term that grows by 1%
    #[arg(long, conflicts_with = "variable")]
    pub term: Option<String>,
    /// The zone attribute that grows by 1% in every term that reads it, or the measure of the trips: distance, or a matrix
    #[arg(long)]
    pub variable: Option<String>,
    /// The zone where the change happens, or that the map is seen from
    #[arg(long, value_name = "ZONE")]
    pub source: Option<String>,
    /// Only the choosers for whom this expression is true
    #[arg(long, value_name = "EXPRESSION")]
    pub filter: Option<String>,
    /// Only the chooser in this row of the file
    #[arg(long)]
    pub row: Option<usize>,
    /// Add 95% intervals to elasticities
    #[arg(long)]
    pub intervals: bool,
    /// For a flow model: residents or jobs
    #[arg(long, value_parser = one_of(&ENDS), default_value = "home")]
    pub end: End,
}

#[derive(Args)]
#[command(group(ArgGroup::new("driver").required(true).args(["term", "variable"])))]
pub struct Elasticity {
    #[command(flatten)]
    pub of: OfModel,
    #[command(flatten)]
    pub effect: Effect,
}

#[derive(Args)]
pub struct Validate {
    /// The study file
    pub study: PathBuf,
    /// A model to validate
    #[arg(long, required = true)]
    pub model: Vec<String>,
    /// The number of random folds [default: the study's fold column, or else 10]
    #[arg(long)]
    pub folds: Option<usize>,
    /// Hold out zones, not choosers, to judge the zones' attributes
    #[arg(long)]
    pub zones: bool,
    /// For the random folds
    #[arg(long, default_value_t = DEFAULT_SEED)]
    pub seed: u64,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Suggest {
    #[command(flatten)]
    pub of: OfModel,
    /// At most this many nests
    #[arg(long, value_name = "K")]
    pub nests: usize,
    /// Do not start from the model's own nests
    #[arg(long)]
    pub from_nothing: bool,
    /// Skip repeating the search on part of the choices
    #[arg(long)]
    pub no_held_out: bool,
    /// For the search's random steps
    #[arg(long, default_value_t = DEFAULT_SEED)]
    pub seed: u64,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Chance {
    #[command(flatten)]
    pub of: OfModel,
    /// For the random designs
    #[arg(long, default_value_t = DEFAULT_SEED)]
    pub seed: u64,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Map {
    /// The study file
    pub study: PathBuf,
    /// What to draw
    #[arg(long, value_parser = one_of(&Show::ALL))]
    pub show: Show,
    /// The file to write: png, svg or pdf; or gpkg, geojson, shp, csv or xlsx
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// A model of the study
    #[arg(long)]
    pub model: Option<String>,
    #[command(flatten)]
    pub effect: Effect,
    /// For --show attribute
    #[arg(long)]
    pub attribute: Option<String>,
    /// For --show classes: the latent class, from 1
    #[arg(long)]
    pub class: Option<usize>,
    /// For --show nests
    #[arg(long)]
    pub design: Option<String>,
    /// For --show scenario
    #[arg(long)]
    pub scenario: Option<String>,
    /// What a scenario's map shows
    #[arg(long, value_parser = one_of(&MEASURES), default_value = "households")]
    pub measure: Measure,
    /// For --measure mix: a group, as the scenario's welfare names it
    #[arg(long)]
    pub group: Option<String>,
    /// A second scenario, to share the colour scale with, or for --show scenario-difference
    #[arg(long, value_name = "SCENARIO")]
    pub against: Option<String>,
    /// For --show flow-change: the later period's model
    #[arg(long, value_name = "MODEL")]
    pub later: Option<String>,
    /// Papola's approximate correlation
    #[arg(long)]
    pub approximate: bool,
    /// How values are sorted into colours
    #[arg(long, value_parser = one_of(&CLASSINGS), default_value = "automatic")]
    pub classes: Classing,
    /// The number of classes
    #[arg(long)]
    pub count: Option<usize>,
    /// Manual class breaks, as in --breaks=-1,0,2.5
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, required_if_eq("classes", "manual"))]
    pub breaks: Vec<f64>,
    /// Leave the zones unlabelled
    #[arg(long)]
    pub no_labels: bool,
    /// In place of the map's own title
    #[arg(long)]
    pub title: Option<String>,
    /// The paper
    #[arg(long, value_parser = one_of(&PAPERS), default_value = "a4")]
    pub page: [f64; 2],
    /// The resolution of a PNG
    #[arg(long, default_value_t = 200.0)]
    pub dpi: f64,
    /// Draw over tiles from this address, with {z}, {x} and {y}, or "osm"
    #[arg(long, value_name = "ADDRESS")]
    pub basemap: Option<String>,
    /// The attribution that the basemap's provider asks for
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    pub basemap_credit: String,
}

#[derive(Args)]
pub struct Classes {
    #[command(flatten)]
    pub of: OfModel,
    /// The highest number of classes to try
    #[arg(long, default_value_t = 4)]
    pub most: usize,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Compare {
    #[command(flatten)]
    pub of: OfModel,
    /// Add DSCL
    #[arg(long)]
    pub dscl: bool,
    /// Add each model with this model's random coefficients
    #[arg(long)]
    pub mixed: bool,
    /// The number of random folds, or 0 for no validation [default: the study's fold column, or else 10]
    #[arg(long)]
    pub folds: Option<usize>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Select {
    #[command(flatten)]
    pub of: OfModel,
    /// Choose random coefficients, not terms
    #[arg(long)]
    pub random: bool,
}

#[derive(Args)]
pub struct Thresholds {
    #[command(flatten)]
    pub of: OfModel,
    /// The cut-off's name
    #[arg(long)]
    pub cutoff: String,
    /// The thresholds to try, as in --at 5,10,15
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, required = true)]
    pub at: Vec<f64>,
}

#[derive(Args)]
pub struct Groups {
    #[command(flatten)]
    pub of: OfModel,
    /// A choosers' column, or a condition such as "income > 50"
    #[arg(long)]
    pub by: String,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Scenario {
    /// The study file
    pub study: PathBuf,
    /// A scenario of the study
    #[arg(long)]
    pub scenario: String,
    /// For a flow model: residents or jobs
    #[arg(long, value_parser = one_of(&ENDS), default_value = "home")]
    pub end: End,
    /// Print JSON, with the change in welfare, and not CSV
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(group(ArgGroup::new("zones").required(true).multiple(true).args(["without", "without_homes", "without_workplaces"])))]
pub struct Hausman {
    #[command(flatten)]
    pub of: OfModel,
    /// Zones to leave out at both ends
    #[arg(long, value_delimiter = ',', value_name = "ZONES")]
    pub without: Vec<String>,
    /// Zones to leave out as homes
    #[arg(long, value_delimiter = ',', value_name = "ZONES")]
    pub without_homes: Vec<String>,
    /// Zones to leave out as workplaces
    #[arg(long, value_delimiter = ',', value_name = "ZONES")]
    pub without_workplaces: Vec<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Periods {
    #[command(flatten)]
    pub of: OfModel,
    /// The later period's model
    #[arg(long, value_name = "MODEL")]
    pub later: String,
    /// Write the scatter plot here: png, svg or pdf, or its points as csv or xlsx
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Findings {
    #[command(flatten)]
    pub of: OfModel,
    /// The chart to write
    #[arg(long, value_enum, default_value = "effects", requires = "out")]
    pub chart: ChartName,
    /// A .png, .svg, .pdf, .csv or .xlsx file for the chart
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum ChartName {
    Effects,
    Trips,
    Totals,
    Decay,
}

#[derive(Args)]
pub struct Report {
    /// The study file
    pub study: PathBuf,
    /// A model to report; the first gets the maps [default: all]
    #[arg(long)]
    pub model: Vec<String>,
    /// The HTML file to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
}

#[derive(Args)]
pub struct Sample {
    /// A folder that does not hold the sample's files yet
    pub folder: PathBuf,
    /// Simulate the data anew, replacing any that are there, and leave the study file alone
    #[arg(long, hide = true)]
    pub generate: bool,
}

#[derive(Args)]
pub struct Benchmark {
    /// A folder of reference cases [default: generated cases of the same sizes]
    #[arg(long, value_name = "FOLDER")]
    pub cases: Option<PathBuf>,
    /// The folder that holds the peer runner, peer.py
    #[arg(long, value_name = "FOLDER", requires = "cases")]
    pub peers: Option<PathBuf>,
    /// The Python that has the peers installed
    #[arg(long, default_value = "python3")]
    pub python: PathBuf,
    /// An earlier build of zonechoice, to time beside this one
    #[arg(long, value_name = "PROGRAM")]
    pub baseline: Option<PathBuf>,
    /// Only these parts
    #[arg(long, value_delimiter = ',', value_parser = ["fits", "flows", "live", "floor", "growth", "largest", "widest", "markets", "map", "errors"])]
    pub only: Vec<String>,
}
