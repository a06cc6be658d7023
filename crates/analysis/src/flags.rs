//! Sets of states, as a flag for each state of the chain.

use knotq_markov::Scalar;

/// The flags of some states, among `count`.
pub(crate) fn flagged(count: usize, states: impl IntoIterator<Item = usize>) -> Vec<bool> {
    let mut flags = vec![false; count];
    states.into_iter().for_each(|state| flags[state] = true);
    flags
}

/// The flagged states.
pub(crate) fn members(flags: &[bool]) -> impl Iterator<Item = usize> {
    (0..flags.len()).filter(|&state| flags[state])
}

/// 1 for each flagged state, and 0 for the others.
pub(crate) fn indicator<T: Scalar>(flags: &[bool]) -> Vec<T> {
    flags.iter().map(|&flag| if flag { T::one() } else { T::zero() }).collect()
}

pub(crate) fn opposite(flags: &[bool]) -> Vec<bool> {
    flags.iter().map(|flag| !flag).collect()
}

/// The states that have the `first` flag and not the `second`.
pub(crate) fn but_not(first: &[bool], second: &[bool]) -> Vec<bool> {
    first.iter().zip(second).map(|(&first, &second)| first && !second).collect()
}
