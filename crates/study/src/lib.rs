//! Studies of a model at many points: sweeps, sensitivity tables and optimisation.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod columns;
mod elasticity;
mod figures;
mod grid;
mod optimize;
mod packed;
mod points;
mod ranking;
mod row;
mod search;
mod sensitivity;
mod spread;
mod sweep;
mod target;
mod task;

pub use self::figures::check_plottable;
pub use self::grid::Grid;
pub use self::optimize::{Optimum, optimize};
pub use self::row::Row;
pub use self::search::Search;
pub use self::sensitivity::{Changes, Sensitivity, sensitivity};
pub use self::sweep::{Sweep, sweep};
pub use self::task::run_task;
