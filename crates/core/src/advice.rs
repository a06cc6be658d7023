//! What to do about a refusal. It is chosen as data, and becomes words only when it is shown.

use std::fmt;

use knotq_analysis::SizeFactor;
use knotq_formats::page::rounded;

/// Another method that would give what was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Alternative {
    /// The model is beyond the exact methods, and runs can estimate what was asked.
    #[error("estimate it with --method simulation")]
    Simulation,
    /// Runs cannot give what was asked, and the model is small enough to solve.
    #[error("use `solve` with its default method")]
    Exact,
}

/// One thing that would bring some work within its limits.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Remedy {
    #[error("leaving out --exact")]
    NoFractions,
    #[error("leaving out --by-state")]
    NoTableOfStates,
    #[error("--method auto")]
    AnyMethod,
    /// In the terms of the kind of model, such as "fewer nodes".
    #[error("{0}")]
    Smaller(&'static str),
    #[error("a higher --max-memory")]
    MoreMemory,
    #[error("`knotq solve`, which needs no luck")]
    Solving,
    #[error("`knotq solve --method simulation`, which splits the runs")]
    Splitting,
    #[error("a higher --max-events")]
    MoreEvents,
}

/// The remedies for one fault.
pub(crate) enum Advice {
    /// A chain lacked memory, and grows most with these factors.
    TooLarge(Vec<(SizeFactor, f64)>, Vec<Remedy>),
    /// Runs were cut off.
    CutOff(Vec<Remedy>),
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |all: &[Remedy], or| Vec::from_iter(all.iter().map(Remedy::to_string)).join(or);
        match self {
            Self::TooLarge(factors, remedies) => {
                if !factors.is_empty() {
                    let factors = Vec::from_iter(factors.iter().map(size_factor)).join(", ");
                    write!(f, "the chain grows most with {factors}: ")?;
                }
                write!(f, "try {}", list(remedies, ", "))
            }
            Self::CutOff(remedies) => write!(f, "Use {}.", list(remedies, ", or ")),
        }
    }
}

/// Such as "the places at B (×8)".
pub(crate) fn size_factor((what, factor): &(SizeFactor, f64)) -> String {
    let factor = if factor.is_finite() { rounded(*factor, 2) } else { "over 1e308".into() };
    format!("{what} (×{factor})")
}
