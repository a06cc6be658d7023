//! Exact analysis of queueing networks that block and deadlock, and of any finite Markov chain.
//!
//! ```
//! use knotq::{Model, Options};
//!
//! let model = Model::example("two-node")?.with("*.queue_capacity", 50)?;
//! let solution = knotq::solve(&model, &Options::new())?;
//! let mean = solution.measure("mean_time_to_deadlock").unwrap().to_f64();
//! assert!((mean / 4.578_981_044_836_89e21 - 1.0).abs() < 1e-12);
//! # Ok::<(), knotq::Error>(())
//! ```
//!
//! Every result is a [`Report`], which writes itself as the command line does. For a chain of your
//! own, see [`markov`].

mod chain;
mod check;
mod error;
mod examples;
mod export;
mod failures;
mod model;
mod numerals;
mod options;
#[doc(hidden)]
pub mod remote;
mod report;
mod simulate;
mod solve;
mod study;
mod validate;

pub use knotq_analysis::{Curves, Method, Value};
#[doc(inline)]
pub use knotq_markov as markov;

pub use knotq_sim::statistics::Estimate;
pub use knotq_sim::{Engine, Guard, KnotDetector, Service};

pub use self::chain::ChainOptions;
pub use self::check::{Structure, check};
pub use self::error::{Error, ErrorKind, Result};
pub use self::examples::{Example, examples};
pub use self::export::{Export, MatrixKind, export};
pub use self::model::Model;
pub use self::options::Options;
pub use self::report::{Format, Report};
pub use self::simulate::{Simulation, simulate, write_records};
pub use self::solve::{Solution, solve};
pub use self::study::{
    Changes, Grid, Optimum, Row, Search, Sensitivity, Sweep, optimize, sensitivity, sweep,
};
pub use self::validate::{Comparison, Data, Evidence, Validation, validate};
pub use knotq_formats::chain::Dialect;
