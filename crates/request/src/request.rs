//! Every option of every command, as plain data.
//!
//! A field is both a flag and a keyword of Python, and its comment is the flag's help. `#[serde(skip)]` leaves it
//! out of the keywords, and `#[arg(skip)]` out of the flags. [`Command::options`](crate::Command::options) says
//! which commands take it.

use std::path::{Path, PathBuf};

use clap::Args;
use knotq::{Data, Format};
use serde::Deserialize;

use crate::values::{
    Assignments, DIALECTS, ENGINES, GUARDS, MATRICES, SCALES, STYLES, TIMES, assignment,
    assignments, count, ends, range, shard, words,
};

/// The options of one command, as they were given.
#[derive(Debug, Default, Args, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Request {
    /// A model (.json, .prism, .sm, .pm), a chain (.tra, .drn, .umb, .mtx, .csv, .tsv, .txt, .dat, .xlsx, .npy, .npz), or - for a model on standard input
    #[serde(skip)]
    pub model: PathBuf,
    /// Change a parameter: arrival_rate, A.service_rate, *.queue_capacity, routing.A.B, or a constant; repeat it, or give a
    /// comma list
    #[arg(long, value_name = "PATH=VALUE", value_parser = assignments, allow_hyphen_values = true)]
    pub(crate) set: Vec<Assignments>,
    /// A file of properties, which become the usual measures
    #[arg(long, value_name = "FILE")]
    pub properties: Vec<PathBuf>,
    /// One more property, such as 'P=? [ F<=100 "lost" ]'
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub property: Vec<String>,
    /// A state, a label, or chances such as well=0.8,ill=0.2 [default: the model's own, else the first state]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    pub start: Option<String>,
    /// The labels or states at which a passage ends, or `recurrent` [default: the absorbing states, or deadlock]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub target: Vec<String>,
    /// A passage that meets one of these first does not reach the target
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub avoid: Vec<String>,
    /// The kind of time [default: what the rows show]
    #[arg(long, value_parser = words(TIMES))]
    pub time: Option<String>,
    /// Each column holds the moves from a state
    #[arg(long)]
    pub transpose: bool,
    /// Divide each row by its sum, or set a generator's diagonal by the rest of its row
    #[arg(long)]
    pub normalize: bool,
    /// The names of a matrix's states
    #[arg(skip)]
    pub names: Vec<String>,

    /// Only these measures; repeat it, or give a comma list
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub measure: Vec<String>,
    /// Give each rational measure as a fraction, from the numbers as typed
    #[arg(long)]
    pub exact: bool,
    /// Discount cumulative_reward and reward_to_absorption at this rate
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    pub discount: Option<String>,
    /// auto, direct, iterative, product-form, formula, matrix-geometric, simulation, fixed-point or published [default: auto]
    #[arg(long)]
    pub method: Option<String>,
    /// Add a value for each state: its probability, and the measures of a passage from it
    #[arg(long)]
    pub by_state: bool,

    /// Run until each 95% interval is within this share of its estimate, and split the runs if deadlock is
    /// rare [default with --method simulation: 0.02, or 0.1 if split]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    pub precision: Option<f64>,
    /// Independent runs [default: what takes a few seconds at most]
    #[arg(long, value_name = "N", value_parser = count)]
    pub replications: Option<u64>,
    /// Fixes every result [default: 0]
    #[arg(long)]
    pub seed: Option<u64>,
    /// The time at which a long run ends, warm-up included [default: from the rates]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub horizon: Option<f64>,
    /// The time before which nothing is measured [default: a tenth of the horizon]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub warmup: Option<f64>,
    /// The events after which a run to deadlock is cut off [default: 5e7]; with a precision, the budget for
    /// all runs of a kind [default: 2e8, or 1e9 if split]
    #[arg(long, value_name = "N", value_parser = count)]
    pub max_events: Option<u64>,
    /// Parallel runs one replication on all threads, for closed networks without blocking [default: sequential]
    #[arg(long, value_parser = words(ENGINES))]
    pub engine: Option<String>,
    /// How the parallel engine knows that it need not wait for a loop [default: time]
    #[arg(long, value_parser = words(GUARDS))]
    pub guard: Option<String>,
    /// Tell how a simulated deadlock forms: the last events of the first run, and who waits for whom
    #[arg(long)]
    pub trace: bool,
    /// Write the first run's final state digraph as Graphviz DOT, with the knot marked
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub digraph: Option<PathBuf>,

    /// Values are a,b,c or start:stop[:step], stop included; the first --vary changes slowest
    #[arg(long, value_name = "PATH=VALUES", value_parser = assignment, allow_hyphen_values = true)]
    pub vary: Vec<(String, String)>,
    /// Solve only part I of N, from 1; the parts' rows join in order into the whole table
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
    /// Add simulated estimates with their intervals
    #[arg(long)]
    pub simulate: bool,
    /// Change only these [default: every parameter in use]
    #[arg(long, value_name = "PATH", allow_hyphen_values = true)]
    pub parameter: Vec<String>,
    /// The percentages [default: -40,-20,0,20,40]
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true)]
    pub change: Option<String>,
    /// A parameter to search, with its range
    #[arg(long, value_name = "PATH=LO:HI", value_parser = range, allow_hyphen_values = true)]
    pub over: Vec<[String; 3]>,
    /// What to make least: a measure, or arithmetic such as '3*A.servers+sum(*.queue_capacity)'.
    /// An operator needs spaces only where a name could hold its sign
    /// [default: the total of the --over values]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub minimize: Option<String>,
    /// What to make greatest
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub maximize: Option<String>,
    /// Such as 'loss_probability<=0.01' or 'mean_time_to_deadlock>=inf', or a budget such as 'sum(*.queue_capacity) == 20'
    #[arg(long, value_name = "EXPR>=EXPR", allow_hyphen_values = true)]
    pub require: Vec<String>,
    /// Where finished points are kept until the result is written. If the study is interrupted, run the
    /// same command to resume it [default: the current folder]
    #[arg(long, value_name = "FOLDER")]
    pub checkpoint: Option<PathBuf>,

    /// Times to deadlock: a bare list, or a table
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub times: Option<Data>,
    /// The column that holds the times, by name or by number
    #[arg(long, value_name = "NAME")]
    pub column: Option<String>,
    /// One row per visit of a run, with Ciw's column names: `simulate` writes them, and `validate` tests them
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub records: Option<Data>,
    /// Rows of measure, estimate and standard_error
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub estimates: Option<Data>,
    /// The chance of a false alarm, over the whole table [default: 0.01]
    #[arg(long, value_name = "CHANCE")]
    pub significance: Option<f64>,

    /// The extension picks the format: .tra, .drn, .umb, .mtx, .csv, .tsv, .txt or .dot
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub to: Option<PathBuf>,
    /// [default: the generator, or in discrete time the transition matrix]
    #[arg(long, value_parser = words(MATRICES))]
    pub matrix: Option<String>,
    /// Of a .tra file [default: prism]
    #[arg(long, value_parser = words(DIALECTS))]
    pub dialect: Option<String>,
    /// Write a table as a list of moves, as one of over 3000 states always is
    #[arg(long)]
    pub moves: bool,

    /// Draw the result, or for `check` the network with the cycles that can deadlock, as SVG, PDF or PNG
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub plot: Option<PathBuf>,
    /// How it is drawn
    #[command(flatten)]
    #[serde(skip)]
    pub look: Look,
    /// text, json, csv, markdown, latex or html [default: by the extension of --output, else text]
    #[arg(long)]
    #[serde(skip)]
    pub format: Option<Format>,
    /// Write the result to a file, which is replaced only by a complete one
    #[arg(long, short, value_name = "FILE")]
    #[serde(skip)]
    pub output: Option<PathBuf>,
    /// Significant digits in tables; JSON always has all
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=17))]
    #[serde(skip)]
    pub digits: Option<u8>,
    /// Threads to use; no result depends on it [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Such as 500MB or 8GiB [default: most of what the process may use]
    #[arg(long, value_name = "SIZE")]
    pub max_memory: Option<String>,
    /// Show no progress and no warnings
    #[arg(long, short)]
    #[serde(skip)]
    pub quiet: bool,
}

/// The options of a plot. Python gives them later, to the `plot` of a result.
#[derive(Debug, Default, Args, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Look {
    /// Above the plot, or a page of HTML
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub title: Option<String>,
    /// Of the horizontal axis
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub x_label: Option<String>,
    /// Of the vertical axis
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub y_label: Option<String>,
    /// The ends of the horizontal axis; either may be left out
    #[arg(long, value_name = "LO:HI", value_parser = ends, allow_hyphen_values = true)]
    pub x_range: Option<[Option<f64>; 2]>,
    /// The ends of the vertical axis, or of a heat map's colours
    #[arg(long, value_name = "LO:HI", value_parser = ends, allow_hyphen_values = true)]
    pub y_range: Option<[Option<f64>; 2]>,
    /// Of the plotted values [default: auto, which is log if they span decades]
    #[arg(long, value_parser = words(SCALES))]
    pub scale: Option<String>,
    /// Of the parameter or the time that they are plotted against
    #[arg(long, value_name = "SCALE", value_parser = words(SCALES))]
    pub x_scale: Option<String>,
    /// Plot against this measure in place of the last parameter
    #[arg(long, value_name = "MEASURE", allow_hyphen_values = true)]
    pub x: Option<String>,
    /// How two parameters are shown [default: auto, which is lines if one has few values]
    #[arg(long, value_parser = words(STYLES))]
    pub style: Option<String>,
}

impl Request {
    /// The format of the result.
    pub fn chosen_format(&self) -> Format {
        self.format.or_else(|| Format::of_path(self.output.as_ref()?)).unwrap_or_default()
    }

    /// The file of records, which `simulate` writes.
    pub fn records_file(&self) -> Option<&Path> {
        self.records.as_ref()?.path()
    }
}
