//! One model, from its file to its report. The modules stand in floors, and each uses only those before it:
//! `advice`, `error`, `warning`, `checkpoint`, `parts`, `options`, `load`, `run`, `report`.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod advice;
pub mod checkpoint;
pub mod error;
mod load;
mod options;
pub mod parts;
pub mod report;
pub mod run;
mod warning;

pub use knotq_analysis::{Curves, Method, Value};
pub use knotq_formats::chain::Dialect;
pub use knotq_sim::statistics::Estimate;
pub use knotq_sim::{Engine, Service};

pub use self::advice::Alternative;
pub use self::error::{Error, ErrorInternals, ErrorKind, Result, Runaway};
pub use self::load::chain::{ChainOptions, from_numerals};
pub use self::load::examples::{Example, examples};
pub use self::load::{Model, ModelInternals};
pub use self::options::{Options, Parts};
pub use self::report::{Format, Report};
pub use self::run::check::{Stability, Structure, check, check_with};
pub use self::run::export::{Export, MatrixKind, export};
pub use self::run::simulate::{Simulation, simulate, write_records};
pub use self::run::solve::{Solution, solve};
pub use self::warning::Warning;
