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

pub mod markov;

pub use knotq_analysis::{Curves, Method, Shape, Value};

pub use knotq_core::checkpoint::Checkpoint;
pub use knotq_core::error::{Error, ErrorKind, Result};
pub use knotq_core::{
    ChainOptions, Example, Export, Format, MatrixKind, Model, Options, Report, Simulation,
    Solution, Stability, Structure, check, check_with, examples, export, simulate, solve,
    write_records,
};
pub use knotq_formats::chain::Dialect;
pub use knotq_plot::{Picture, Plot, Scale, Style};
pub use knotq_sim::statistics::Estimate;
pub use knotq_sim::{Engine, Guard, KnotDetector, Service};
pub use knotq_study::{
    Changes, Grid, Optimum, Row, Search, Sensitivity, Sweep, optimize, sensitivity, sweep,
};
pub use knotq_validate::{Comparison, Data, Evidence, Validation, validate};
