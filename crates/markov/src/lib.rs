//! Finite Markov chains, solved to the last digits however rare the event.
//!
//! Describe a chain by its rules, as a [`Process`], or by its moves, with [`Chain::from_moves`].
//! Then ask for its [long run](Chain::long_run) or its [absorption](Chain::absorption).
//!
//! The solvers add, multiply and divide numbers that are not negative, as in the algorithm of
//! Grassmann, Taksar and Heyman. So every probability keeps its *relative* accuracy, and each
//! [`Answer`] says what that is.
//!
//! Users reach this crate as `knotq::markov`, which lists the items that are promised to them.
//! Every public method of a listed type is promised too, so what only knotq needs goes in
//! [`internal`].

// Each imports only from those above it.
mod memory;

mod tasks;

mod error;

mod settings;

mod numbers;

mod graph;

mod explore;

mod chain;

mod distribution;

mod solvers;

mod transient;

mod questions;

mod geometric;

pub mod internal;

pub use {nalgebra, nalgebra_sparse, sprs};

pub use self::chain::Chain;
pub use self::distribution::Distribution;
pub use self::error::{Error, Result};
pub use self::explore::{MAX_STATES, Moves, Process, Rate};
pub use self::graph::{Class, FieldRole, Start, Time};
pub use self::numbers::{
    Answer, Enclosure, Scalar, Total, WORST_ERROR, Weight, Wide, is_vouched_for,
};
pub use self::questions::absorption::Absorption;
pub use self::questions::matrices::Matrix;
pub use self::settings::{Method, Progress, Settings};

/// A fraction of any size, in lowest terms.
pub type Rational = dashu_ratio::RBig;
