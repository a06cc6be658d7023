//! Why a model, or one of its measures, could not be solved.

/// Why a model, or one of its measures, could not be solved.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// What was asked does not apply to the model.
    #[error(transparent)]
    Model(#[from] knotq_model::Error),
    /// Its chain has no end, and no formula or cut can stand for it, so only simulation can answer.
    #[error(transparent)]
    Infinite(knotq_model::Error),
    /// A queue grows for ever, so there is no long run.
    #[error(transparent)]
    Unstable(knotq_model::Error),
    /// Its chain could not be built or solved.
    #[error(transparent)]
    Chain(#[from] knotq_markov::Error),
    /// The model gives the measure no meaning, for this reason.
    #[error("it has no value, as {0}")]
    Undefined(&'static str),
    /// Fractions cannot tell the value. Rounded numbers may.
    #[error("it is irrational, so no fraction is exact")]
    NoFraction,
    /// Rounded numbers cannot tell the value. Fractions are tried before this is reported.
    #[error("{0}, and fractions cannot settle that here")]
    Unsure(Doubt),
}

/// What rounding has left open.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum Doubt {
    /// The digits of a difference.
    #[error("its terms cancel so far that too few digits are left")]
    Cancellation,
    /// A comparison.
    #[error("a value is within its error of a bound")]
    Comparison,
    /// Which of two counts is a percentile.
    #[error("it is {0} or {next}: the share of time with at most {0} is within its error of the level", next = .0 + 1)]
    Percentile(u64),
    /// A `floor`, `ceil` or `round`.
    #[error("a value is within its error of where it is rounded")]
    Rounding,
    /// An `argmin` or `argmax`.
    #[error("several states are within their errors of being the extreme")]
    Extreme,
}

/// The result of solving a model.
pub type Result<T> = std::result::Result<T, Error>;

/// Parts an interruption, which ends all the work, from a failure of just this piece of it.
pub(crate) fn unless_interrupted<T>(result: Result<T>) -> Result<Result<T>> {
    match result {
        Err(Error::Chain(error)) if error.is_interruption() => Err(error.into()),
        result => Ok(result),
    }
}

/// An error for something that does not apply, with what to do instead.
pub(crate) fn refusal(message: impl Into<String>, help: impl Into<String>) -> Error {
    knotq_model::Error::new(message).help(help).into()
}

/// An error for an expression that has no value.
pub(crate) fn invalid(reason: impl ToString) -> Error {
    knotq_model::Error::new(reason.to_string()).into()
}

/// An error for a value with too few digits.
pub(crate) fn inaccurate(message: impl Into<String>) -> Error {
    knotq_markov::Error::Inaccurate(message.into()).into()
}

/// An error for work that is beyond a fixed limit.
pub(crate) fn too_large(message: impl Into<String>) -> Error {
    knotq_markov::Error::TooLarge(message.into()).into()
}
