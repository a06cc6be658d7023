//! Finite Markov chains, solved to the last digits however rare the event.
//!
//! Describe a chain by its rules, as a [`Process`], or by its moves, with [`Chain::from_moves`].
//! Then ask for its [long run](Chain::long_run) or its [absorption](Chain::absorption).
//!
//! The solvers add, multiply and divide numbers that are not negative, as in the algorithm of
//! Grassmann, Taksar and Heyman. So every probability keeps its *relative* accuracy, and each
//! [`Answer`] says what that is.

pub use knotq_markov::{
    Absorption, Answer, Chain, Class, Distribution, Error, FieldRole, MAX_STATES, Matrix, Method,
    Moves, Process, Progress, Rate, Rational, Result, Scalar, Settings, Start, Time, Weight, Wide,
    nalgebra, nalgebra_sparse, sprs,
};
