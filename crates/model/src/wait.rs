//! Measures of the time that a customer waits at a node, until its service starts or it gives up.

use crate::{Number, to_f64};

/// Those who enter a node in the long run: of one class, or of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entrants {
    /// `None` is every class.
    pub class: Option<usize>,
    /// The node.
    pub node: usize,
}

/// A property of their waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait<N = Number> {
    /// The chance of waiting longer than this.
    Tail(N),
    /// The least time that this share of the waits stays within. The share lies between 0 and 1.
    Quantile(N),
}

impl Wait {
    pub(crate) fn rounded(&self) -> Wait<f64> {
        match self {
            Self::Tail(time) => Wait::Tail(to_f64(time)),
            Self::Quantile(chance) => Wait::Quantile(to_f64(chance)),
        }
    }
}
