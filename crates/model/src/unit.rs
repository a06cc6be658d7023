//! The units of measures and parameters.

/// How a number depends on the model's unit of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// A count, a chance, or something that only the user knows the unit of.
    None,
    /// A time.
    Time,
    /// The variance of a time.
    TimeSquared,
    /// A rate.
    PerTime,
}
