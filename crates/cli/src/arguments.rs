//! What can be typed.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use knotq::markov::Time;
use knotq::{Dialect, Format, Guard, MatrixKind, Method, Scale, Style};

use crate::values::{
    Assignments, assignment, assignments, choice, count, ends, range, shard, size,
};

/// Exact analysis of queueing networks that block and deadlock, and of any finite Markov chain.
#[derive(Debug, Parser)]
#[command(name = "knotq", version, max_term_width = 100)]
#[command(after_help = "Example:\n  knotq example two-node | knotq solve -")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Find the measures of a model, exactly unless simulation is asked for
    #[command(
        after_help = "Example:\n  knotq solve models/two-node.json --set '*.queue_capacity=50'"
    )]
    Solve(Solve),
    /// Say, without solving, whether a model is valid, whether it can deadlock, and how
    #[command(after_help = "Example:\n  knotq check models/multi-server.json")]
    Check(Check),
    /// Tabulate or plot the measures over a grid of parameters
    #[command(
        after_help = "Example:\n  knotq sweep models/tandem.json --vary arrival_rate=0.5:5:0.5 --plot qos.svg"
    )]
    Sweep(Sweep),
    /// Change each parameter by some percentages, and give each measure's elasticity
    #[command(
        after_help = "Example:\n  knotq sensitivity models/two-node.json --measure mean_time_to_deadlock"
    )]
    Sensitivity(Sensitivity),
    /// Find the best parameters; exit 1 if none meet the requirements
    #[command(
        after_help = "Example:\n  knotq optimize models/two-node.json --over A.queue_capacity=0:12 \\\n    \
        --require 'mean_time_to_deadlock>=8760'"
    )]
    Optimize(Optimize),
    /// Estimate the measures by discrete-event simulation, with confidence intervals
    #[command(
        after_help = "Example:\n  knotq simulate models/two-node.json --replications 1000 --trace"
    )]
    Simulate(Simulate),
    /// Test a simulation's output against the exact answer; exit 1 if they disagree
    #[command(after_help = "Example:\n  knotq validate models/tandem.json")]
    Validate(Validate),
    /// Write a model's chain for other tools
    #[command(after_help = "Example:\n  knotq export models/two-node.json --to two-node.drn")]
    Export(Export),
    /// List the example models, or print one
    #[command(after_help = "Example:\n  knotq example ward > my-ward.json")]
    Example {
        /// The example to print
        name: Option<String>,
    },
    /// Print the JSON Schema of model files, with which editors complete and check them
    #[command(after_help = "Example:\n  knotq schema > knotq.schema.json")]
    Schema,
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  knotq completions bash > ~/.local/share/bash-completion/completions/knotq"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Debug, Args)]
pub struct Solve {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub solving: Solving,
    /// Add a value for each state: its probability, and the measures of a passage from it
    #[arg(long)]
    pub by_state: bool,
    /// With --method simulation, tell how a deadlock forms
    #[arg(long)]
    pub trace: bool,
    #[command(flatten)]
    pub plot: Plot,
    #[command(flatten)]
    pub runs: Runs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Check {
    #[command(flatten)]
    pub input: Input,
    /// Draw the network, with the cycles that can deadlock, as SVG, PDF or PNG
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Of that drawing, or of a page of HTML
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub title: Option<String>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Sweep {
    #[command(flatten)]
    pub input: Input,
    /// Values are a,b,c or start:stop[:step], stop included; the first --vary changes slowest
    #[arg(long, value_name = "PATH=VALUES", value_parser = assignment, required = true, allow_hyphen_values = true)]
    pub vary: Vec<(String, String)>,
    #[command(flatten)]
    pub solving: Solving,
    /// Solve only part I of N, from 1; the parts' rows join in order into the whole table
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
    /// Add simulated estimates with their intervals
    #[arg(long)]
    pub simulate: bool,
    #[command(flatten)]
    pub plot: Plot,
    /// Plot against this measure in place of the last parameter
    #[arg(long, value_name = "MEASURE", allow_hyphen_values = true)]
    pub x: Option<String>,
    /// How two parameters are shown [default: auto, which is lines if one has few values]
    #[arg(long, value_parser = choice([("auto", Style::Auto), ("lines", Style::Lines), ("heat-map", Style::HeatMap)]))]
    pub style: Option<Style>,
    #[command(flatten)]
    pub runs: Runs,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub keeping: Keeping,
}

#[derive(Debug, Args)]
pub struct Sensitivity {
    #[command(flatten)]
    pub input: Input,
    /// Change only these [default: every parameter in use]
    #[arg(long, value_name = "PATH", value_delimiter = ',', allow_hyphen_values = true)]
    pub parameter: Vec<String>,
    /// The percentages
    #[arg(
        long,
        value_name = "VALUES",
        default_value = "-40,-20,0,20,40",
        allow_hyphen_values = true
    )]
    pub change: String,
    #[command(flatten)]
    pub solving: Solving,
    #[command(flatten)]
    pub plot: Plot,
    #[command(flatten)]
    pub runs: Runs,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub keeping: Keeping,
}

#[derive(Debug, Args)]
pub struct Optimize {
    #[command(flatten)]
    pub input: Input,
    /// A parameter to search, with its range
    #[arg(long, value_name = "PATH=LO:HI", value_parser = range, required = true, allow_hyphen_values = true)]
    pub over: Vec<[String; 3]>,
    /// What to make least: a measure, or arithmetic such as '3 * A.servers + sum(*.queue_capacity)'
    /// [default: the total of the --over values]
    #[arg(long, value_name = "EXPR", conflicts_with = "maximize", allow_hyphen_values = true)]
    pub minimize: Option<String>,
    /// What to make greatest
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub maximize: Option<String>,
    /// Such as 'loss_probability<=0.01' or 'mean_time_to_deadlock>=inf', or a budget such as 'sum(*.queue_capacity) == 20'
    #[arg(long, value_name = "EXPR>=EXPR", allow_hyphen_values = true)]
    pub require: Vec<String>,
    #[command(flatten)]
    pub solving: Solving,
    #[command(flatten)]
    pub runs: Runs,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub keeping: Keeping,
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Plot")]
pub struct Plot {
    /// Draw the result, as SVG, PDF or PNG
    #[arg(long = "plot", value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// Above the plot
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
    #[arg(long, value_parser = choice(SCALES))]
    pub scale: Option<Scale>,
    /// Of the parameter or the time that they are plotted against
    #[arg(long, value_name = "SCALE", value_parser = choice(SCALES))]
    pub x_scale: Option<Scale>,
}

const SCALES: [(&str, Scale); 3] =
    [("auto", Scale::Auto), ("linear", Scale::Linear), ("log", Scale::Log)];

#[derive(Debug, Args)]
pub struct Simulate {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub measures: Measures,
    /// Write one row per visit of the first run, with Ciw's column names
    #[arg(long, value_name = "FILE")]
    pub records: Option<PathBuf>,
    /// Tell the last events of the first run, and who waits for whom
    #[arg(long)]
    pub trace: bool,
    /// Write the first run's final state digraph as Graphviz DOT, with the knot marked
    #[arg(long, value_name = "FILE")]
    pub digraph: Option<PathBuf>,
    #[command(flatten)]
    pub runs: Runs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Validate {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub solving: Solving,
    /// Times to deadlock: a bare list, or a table
    #[arg(long, value_name = "FILE", group = "evidence")]
    pub times: Option<PathBuf>,
    /// The column that holds the times, by name or by number
    #[arg(long, value_name = "NAME", requires = "times")]
    pub column: Option<String>,
    /// Per-visit records, as Ciw or `simulate --records` write them
    #[arg(long, value_name = "FILE", group = "evidence")]
    pub records: Option<PathBuf>,
    /// Rows of measure, estimate and standard_error
    #[arg(long, value_name = "FILE", group = "evidence")]
    pub estimates: Option<PathBuf>,
    /// The chance of a false alarm, over the whole table
    #[arg(long, value_name = "CHANCE", default_value_t = 0.01)]
    pub significance: f64,
    #[command(flatten)]
    pub plot: Plot,
    #[command(flatten)]
    pub runs: Runs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Export {
    #[command(flatten)]
    pub input: Input,
    /// The extension picks the format: .tra, .drn, .umb, .mtx, .csv, .tsv, .txt or .dot
    #[arg(long, value_name = "FILE")]
    pub to: PathBuf,
    /// [default: the generator, or in discrete time the transition matrix]
    #[arg(long, value_parser = choice([
        ("generator", MatrixKind::Generator),
        ("transition", MatrixKind::Transition),
        ("fundamental", MatrixKind::Fundamental),
    ]))]
    pub matrix: Option<MatrixKind>,
    /// Of a .tra file [default: prism]
    #[arg(long, value_parser = choice([("prism", Dialect::Prism), ("storm", Dialect::Storm)]))]
    pub dialect: Option<Dialect>,
    /// Write a table as a list of moves, as one of over 3000 states always is
    #[arg(long)]
    pub moves: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Simulation")]
pub struct Runs {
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
    #[arg(value_parser = choice([("sequential", false), ("parallel", true)]))]
    #[arg(id = "engine", long = "engine", value_name = "ENGINE", action = clap::ArgAction::Set)]
    pub is_parallel: Option<bool>,
    /// How the parallel engine knows that it need not wait for a loop [default: time]
    #[arg(long, value_parser = choice([("count", Guard::Count), ("time", Guard::Time)]))]
    pub guard: Option<Guard>,
}

#[derive(Debug, Args)]
pub struct Input {
    /// A model (.json, .prism, .sm, .pm), a chain (.tra, .drn, .umb, .mtx, .csv, .tsv, .txt, .dat, .xlsx, .npy, .npz), or - for a model on standard input
    pub model: PathBuf,
    /// Change a parameter: arrival_rate, A.service_rate, *.queue_capacity, routing.A.B, or a constant; repeat it, or give a
    /// comma list
    #[arg(long, value_name = "PATH=VALUE", value_parser = assignments, allow_hyphen_values = true)]
    pub set: Vec<Assignments>,
    /// A file of properties, which become the usual measures
    #[arg(long, value_name = "FILE", help_heading = "PRISM models")]
    pub properties: Vec<PathBuf>,
    /// One more property, such as 'P=? [ F<=100 "lost" ]'
    #[arg(long, value_name = "TEXT", help_heading = "PRISM models", allow_hyphen_values = true)]
    pub property: Vec<String>,
    /// A state, a label, or chances such as well=0.8,ill=0.2 [default: the model's own, else the first state]
    #[arg(long, value_name = "X", help_heading = "Start and target", allow_hyphen_values = true)]
    pub start: Option<String>,
    /// The labels or states at which a passage ends, or `recurrent` [default: the absorbing states, or deadlock]
    #[arg(long, value_name = "X,Y", help_heading = "Start and target", allow_hyphen_values = true)]
    pub target: Vec<String>,
    /// A passage that meets one of these first does not reach the target
    #[arg(long, value_name = "X,Y", help_heading = "Start and target", allow_hyphen_values = true)]
    pub avoid: Vec<String>,
    /// The kind of time [default: what the rows show]
    #[arg(long, help_heading = "Chain files", value_parser = choice([("continuous", Time::Continuous), ("discrete", Time::Discrete)]))]
    pub time: Option<Time>,
    /// Each column holds the moves from a state
    #[arg(long, help_heading = "Chain files")]
    pub transpose: bool,
    /// Divide each row by its sum, or set a generator's diagonal by the rest of its row
    #[arg(long, help_heading = "Chain files")]
    pub normalize: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Measures")]
pub struct Measures {
    /// Only these measures; repeat it, or give a comma list
    #[arg(long = "measure", value_name = "NAME", allow_hyphen_values = true)]
    pub names: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Measures")]
pub struct Solving {
    #[command(flatten)]
    pub measures: Measures,
    /// Give each rational measure as a fraction, from the numbers as typed
    #[arg(long)]
    pub exact: bool,
    /// Discount cumulative_reward and reward_to_absorption at this rate
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    pub discount: Option<String>,
    /// auto, direct, iterative, product-form, simulation, fixed-point or published
    #[arg(long, default_value_t)]
    pub method: Method,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output and limits")]
pub struct Common {
    /// text, json, csv, markdown, latex or html [default: by the extension of --output, else text]
    #[arg(long)]
    pub format: Option<Format>,
    /// Write the result to a file, which is replaced only by a complete one
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Significant digits in tables; JSON always has all
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=17))]
    pub digits: Option<u8>,
    /// Threads to use; no result depends on it [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Such as 500MB or 8GiB [default: most of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
    /// Show no progress and no warnings
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output and limits")]
pub struct Keeping {
    /// Where finished points are kept until the result is written. If the study is interrupted, run the
    /// same command to resume it [default: the current folder]
    #[arg(long, value_name = "FOLDER")]
    pub checkpoint: Option<PathBuf>,
}
