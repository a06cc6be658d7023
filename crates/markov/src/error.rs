//! Why a chain could not be built or solved.

use std::fmt;

/// Why a chain could not be built or solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The description of the chain, or the question asked of it, makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The work would need more memory than it may use.
    #[error("{work} needs {} of memory, and the limit is {}", Bytes(*needed), Bytes(*limit))]
    #[non_exhaustive]
    OutOfMemory {
        /// What was about to be done, and on how many states.
        work: String,
        /// Bytes, at the least.
        needed: f64,
        /// Bytes.
        limit: f64,
    },
    /// The work is beyond a fixed limit of the method.
    #[error("{0}")]
    TooLarge(String),
    /// The method cannot vouch for enough digits on this chain.
    #[error("{0}")]
    Inaccurate(String),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// The work fits in the memory limit, but not in its
    /// [share](crate::Settings::shared_among) of the limit. It can be run again alone.
    #[error("the work does not fit in its share of the memory")]
    Crowded,
}

impl Error {
    /// Whether the work was stopped from outside. Such an error says nothing of the chain, so it is
    /// no reason to try another method.
    pub fn is_interruption(&self) -> bool {
        matches!(self, Self::Cancelled | Self::Crowded)
    }

    /// Whether the work is too much for one method, so that another may still do it.
    pub(crate) fn is_about_size(&self) -> bool {
        matches!(self, Self::OutOfMemory { .. } | Self::TooLarge(_))
    }
}

/// The result of building or solving a chain.
pub type Result<T> = std::result::Result<T, Error>;

/// The result of an attempt that the caller can do without.
pub(crate) fn unless_interrupted<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is_interruption() => Err(error),
        result => Ok(result.ok()),
    }
}

/// The value in a slot, which is made if there is none yet. A failure leaves the slot empty.
pub(crate) fn cached<T>(slot: &mut Option<T>, make: impl FnOnce() -> Result<T>) -> Result<&mut T> {
    let value = slot.take().map_or_else(make, Ok)?;
    Ok(slot.insert(value))
}

struct Bytes(f64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)];
        match units.into_iter().find(|&(_, size)| self.0 >= size) {
            _ if self.0 >= 1e300 => write!(f, "over 1e300 bytes"),
            _ if self.0 >= 1e15 => write!(f, "{:.1e} bytes", self.0),
            Some((unit, size)) => write!(f, "{:.1} {unit}", self.0 / size),
            None => write!(f, "{:.0} bytes", self.0),
        }
    }
}
