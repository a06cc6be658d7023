//! What knotq's jobs share: models, options, errors and reports; and solving, checking, simulating and
//! exporting one model.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

pub mod checkpoint;
pub mod error;
mod load;
mod options;
pub mod parts;
pub mod report;
mod run;

pub use knotq_analysis::{Curves, Method, Value};
pub use knotq_formats::chain::Dialect;
pub use knotq_sim::statistics::Estimate;
pub use knotq_sim::{Engine, Service};

pub use self::error::{Error, ErrorKind, Result};
pub use self::load::chain::ChainOptions;
pub use self::load::examples::{Example, examples};
pub use self::load::model::Model;
use self::load::{form, model, program};
pub use self::options::Options;
pub use self::report::html::Extras;
pub use self::report::shares::NodeShares;
pub use self::report::{Format, Report, pictures, wording};
use self::report::{classes, long, shares};
pub use self::run::check::{Structure, check, check_with};
pub use self::run::export::{Export, MatrixKind, export};
use self::run::failures;
pub use self::run::simulate::{Simulation, simulate, write_records};
pub use self::run::solve::{Solution, solve};
pub use self::run::{advice, remote, simulate, solve};
