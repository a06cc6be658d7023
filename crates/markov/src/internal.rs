//! What knotq's other crates need of a chain's representation. Users are promised none of it, as
//! `knotq::markov` leaves this module out.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

pub use crate::chain::chain_from_table;
pub use crate::explore::add_changes;
pub use crate::geometric::{Fold, FoldedChain, FoldedPassage, Geometric, Remaining};
pub use crate::questions::exact::exact_means_by;
pub use crate::transient::means_by;
use crate::{Absorption, Chain, Rational, Wide};

/// Tells a rounded chain how to make its `exact` original, which must have the same table of rates.
/// That is only made when a tie has to be decided.
pub fn rounded_from<R>(
    mut chain: Chain<R>,
    exact: impl Fn() -> Option<Chain<Rational>> + Send + Sync + RefUnwindSafe + 'static,
) -> Chain<R> {
    chain.origin.fractions = Some(Arc::new(move || Some(exact()?.rates)));
    chain
}

/// All the bits of a number, to be stored or sent to another process.
pub fn wide_to_parts(number: Wide) -> (f64, i64) {
    number.to_parts()
}

/// The inverse of [`wide_to_parts`].
pub fn wide_from_parts(parts: (f64, i64)) -> Wide {
    Wide::from_parts(parts)
}

/// Lets each chance of a passage's start be off by a share, as when it was itself solved for. The
/// distribution of the time allows for that.
pub fn with_start_error(mut passage: Absorption, relative_error: f64) -> Absorption {
    (passage.start_error, passage.timeline) = (relative_error, None);
    passage
}
