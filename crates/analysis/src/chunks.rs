//! Going through the states of an explored chain on all threads.

use knotq_markov::Chain;
use rayon::prelude::*;

/// States visited by one task. Partial sums also keep small terms from being lost.
pub(crate) const CHUNK: usize = 2048;
/// What a compensated sum costs: its one rounding, and one more for all that is of second order.
pub(crate) const SUM_ROUNDINGS: usize = 2;

pub(crate) fn states_where<T: Sync>(
    chain: &Chain<T>,
    test: impl Fn(&[u32]) -> bool + Sync,
) -> Vec<usize> {
    let keep = |found: &mut Vec<usize>, state, fields: &[u32]| {
        if test(fields) {
            found.push(state);
        }
    };
    in_chunks(chain, Vec::new, keep).concat()
}

/// What a function makes of the fields of each state.
pub(crate) fn of_each<T: Sync, A: Send>(
    chain: &Chain<T>,
    find: impl Fn(&[u32]) -> A + Sync,
) -> Vec<A> {
    let chunks = in_chunks(chain, Vec::new, |found, _, fields| found.push(find(fields)));
    chunks.into_iter().flatten().collect()
}

/// Visits every state with its fields, in parallel chunks that each have a result of their own.
pub(crate) fn in_chunks<T: Sync, A: Send>(
    chain: &Chain<T>,
    empty: impl Fn() -> A + Sync,
    visit: impl Fn(&mut A, usize, &[u32]) + Sync,
) -> Vec<A> {
    let run = |chunk: usize| {
        let (mut result, mut fields) = (empty(), Vec::new());
        for state in chunk * CHUNK..chain.state_count().min((chunk + 1) * CHUNK) {
            chain.read_state(state, &mut fields);
            visit(&mut result, state, &fields);
        }
        result
    };
    // Behind a pointer, so that rayon is not compiled anew for every caller.
    let run: &(dyn Fn(usize) -> A + Sync) = &run;
    (0..chain.state_count().div_ceil(CHUNK)).into_par_iter().map(run).collect()
}
