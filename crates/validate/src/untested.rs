//! Why something was not tested.

/// The words of each variant say what it means.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Untested {
    #[error("too rare")]
    TooRare,
    #[error("too rare for these runs")]
    TooRareForRuns,
    #[error("too rare to have been seen")]
    TooRareToSee,
    #[error("infinite")]
    Infinite,
    #[error("no exact value")]
    NoExactValue,
    #[error("only a fit is solved")]
    OnlyAFit,
    #[error("not simulated")]
    NotSimulated,
    #[error("no deadlock")]
    NoDeadlock,
    #[error("the long run is a deadlock")]
    EndsInDeadlock,
    #[error("the runs are too short to mix")]
    Unmixed,
    #[error("its spread could not be simulated")]
    NoSpread,
    #[error("the rows are beyond --max-memory")]
    BeyondMemory,
    #[error("the records have no rejections")]
    NoRejections,
    #[error("the records have no id_number")]
    NoCustomers,
    #[error("some stay for ever, and have no row")]
    Lodgers,
    #[error("too few services")]
    FewServices,
    #[error("customers change class on their way there")]
    ClassChanges,
    #[error("nobody waits")]
    NobodyWaits,
    #[error("no deadlock was resolved")]
    NoResolution,
    /// No row put a rule to the test, for want of this.
    #[error("{0}")]
    NoOccasion(&'static str),
    /// The simulator gave no estimate, for this reason.
    #[error("{0}")]
    Withheld(String),
}
