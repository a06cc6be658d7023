//! What knotq's jobs share: models, options, errors and reports; and solving, checking, simulating and
//! exporting one model.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

pub mod advice;
mod chain;
mod check;
pub mod checkpoint;
mod classes;
pub mod error;
mod examples;
mod export;
mod failures;
mod form;
mod html;
mod long;
mod model;
mod numerals;
mod options;
mod parameters;
pub mod parts;
pub mod pictures;
mod program;
pub mod remote;
pub mod report;
mod shares;
pub mod simulate;
pub mod solve;
pub mod wording;

pub use knotq_analysis::{Curves, Method, Value};
pub use knotq_formats::chain::Dialect;
pub use knotq_sim::statistics::Estimate;
pub use knotq_sim::{Engine, Service};

pub use self::chain::ChainOptions;
pub use self::check::{Structure, check, check_with};
pub use self::error::{Error, ErrorKind, Result};
pub use self::examples::{Example, examples};
pub use self::export::{Export, MatrixKind, export};
pub use self::html::Extras;
pub use self::model::Model;
pub use self::options::Options;
pub use self::report::{Format, Report};
pub use self::shares::NodeShares;
pub use self::simulate::{Simulation, simulate, write_records};
pub use self::solve::{Solution, solve};
