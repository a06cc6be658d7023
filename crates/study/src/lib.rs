//! Studies of a model at many points: sweeps, sensitivity tables and optimisation.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod evaluator;
mod optimize;
mod points;
mod row;
mod search;
mod sensitivity;
mod spread;
mod sweep;
mod warning;

pub use self::optimize::{Optimum, optimize};
pub use self::row::Row;
pub use self::search::Search;
pub use self::sensitivity::{Changes, Sensitivity, sensitivity};
pub use self::sweep::{Grid, Sweep, check_plottable, run_task, sweep};
