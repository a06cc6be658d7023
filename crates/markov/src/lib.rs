//! Finite Markov chains, solved to the last digits however rare the event.
//!
//! Describe a chain by its rules, as a [`Process`], or by its moves, with [`Chain::from_moves`].
//! Then ask for its [long run](Chain::long_run) or its [absorption](Chain::absorption).
//!
//! The solvers add, multiply and divide numbers that are not negative, as in the algorithm of
//! Grassmann, Taksar and Heyman. So every probability keeps its *relative* accuracy, and each
//! [`Answer`] says what that is.

mod absorption;
mod auto;
mod chain;
mod checker;
mod classes;
mod direct;
mod error;
mod exact;
mod explore;
mod graph;
mod inflows;
mod iterative;
mod long_run;
mod matrices;
mod memory;
mod rates;
mod real;
mod region;
mod scalar;
mod settings;
mod simd;
mod solver;
mod total;
mod transient;
mod variance;
mod walk;
mod wide;

pub use {nalgebra, nalgebra_sparse, sprs};

pub use self::absorption::Absorption;
pub use self::chain::{Chain, Time};
pub use self::classes::Class;
pub use self::error::{Error, Result};
pub use self::explore::{MAX_STATES, Moves, Process, Rate};
pub use self::long_run::Distribution;
pub use self::matrices::Matrix;
pub use self::scalar::{Answer, Scalar, Weight};
pub use self::settings::{Method, Progress, Settings};
#[doc(hidden)]
pub use self::solver::WORST_ERROR;
#[doc(hidden)]
pub use self::total::Total;
pub use self::wide::Wide;

/// A fraction of any size, in lowest terms.
pub type Rational = dashu::rational::RBig;
