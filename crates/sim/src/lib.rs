//! Discrete-event simulation of knotq's models, with deadlock detection and statistics.
//!
//! It follows the rules in words, and shares none with the exact analysis, so that their agreement
//! means something. This crate is a part of `knotq`, and makes no promise of stability of its own.

mod calendar;
mod counts;
mod detector;
mod diagnostics;
mod experiment;
mod found;
mod histogram;
mod kind;
mod network;
mod pace;
mod random;
mod rare;
mod ring;
mod run;
mod sampler;
mod simulator;
pub mod statistics;
mod subject;
mod tandem;
mod walker;
mod watch;

pub use self::detector::KnotDetector;
pub use self::diagnostics::{Doubt, Withheld};
pub use self::experiment::{
    Design, Findings, MAX_REPLICATIONS, SECTIONS, Stopping, Warning, refuse_unless,
};
pub use self::found::{Found, Sample};
pub use self::network::{Gauge, Gauges, Guard, Occupancy, ServiceTimes, distribution_of, loops};
pub use self::pace::Pace;
pub use self::rare::{Guide, Guides, Milestones, Slide, Splitting};
pub use self::run::{End, Goal, Hooks, Level, Run, Service, Window};
pub use self::simulator::{Engine, Simulator};
pub use self::subject::Subject;
pub use self::walker::Walker;
pub use self::watch::{Server, Story, Visit};

/// Why a simulation gave no result.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// What was asked does not apply to the model.
    #[error(transparent)]
    Model(#[from] knotq_model::Error),
    /// A run has more customers than it can hold.
    #[error(transparent)]
    Overflow(knotq_model::Error),
    /// A hook asked to stop.
    #[error("cancelled")]
    Cancelled,
}

/// The result of simulating.
pub type Result<T> = std::result::Result<T, Error>;

/// An error for something that does not apply, with what to do instead.
fn refusal(message: impl Into<String>, help: impl Into<String>) -> Error {
    knotq_model::Error::new(message).help(help).into()
}
