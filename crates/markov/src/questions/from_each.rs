//! What a chain comes to by a time, from each of its states.

use std::sync::Arc;

use crate::graph::region::Region;
use crate::graph::states_where;
use crate::{Chain, Rational, Result, Settings, Time, Wide, transient};

/// Steps in fractions are given up after about so many operations on words: a few seconds.
const MAX_EXACT_WORK: usize = 300_000_000;
/// What an operation on the shortest fractions costs, in those units.
const LEAST_WORK: usize = 20;

/// From each state: the mean of the `values` of the state at a time, and of what is earned at the
/// `rates` until then, with the relative error of all. Neither is negative. Only the `moving` states
/// are left, or earn. There is no result if the time is too many steps away.
pub fn means_by(
    chain: &Chain<Wide>,
    moving: &[bool],
    [values, rates]: [&[Wide]; 2],
    time: &Rational,
    settings: &Settings,
) -> Result<Option<(Vec<Wide>, f64)>> {
    let gains =
        |state: usize| values[state] > Wide::ZERO || (moving[state] && rates[state] > Wide::ZERO);
    let stops: Vec<bool> = moving.iter().map(|moves| !moves).collect();
    let is_hopeful = chain.leading_to(&(0..moving.len()).map(gains).collect::<Vec<_>>(), &stops);
    let open = states_where(moving.len(), |state| moving[state] && is_hopeful[state]);
    let (region, mut means) = (Arc::new(Region::new(&chain.graph, open)), values.to_vec());
    if region.len() == 0 || time.is_zero() {
        return Ok(Some((means, 0.0)));
    }
    let (value, rate) = (|state| values[state], |state| rates[state]);
    let found = transient::means_by(&region, &chain.numbers()?, [&value, &rate], time, settings)?;
    let Some(solved) = found else { return Ok(None) };
    for (&state, mean) in region.states.iter().zip(solved.values) {
        means[state as usize] = mean;
    }
    Ok(Some((means, solved.relative_error)))
}

/// The same with any signs, for a discrete-time chain of fractions, unless those grow too long.
pub fn exact_means_by(
    chain: &Chain<Rational>,
    moving: &[bool],
    [values, rates]: [&[Rational]; 2],
    time: &Rational,
) -> Option<Vec<Rational>> {
    if chain.time() == Time::Continuous {
        return None;
    }
    let (mut means, mut work) = (values.to_vec(), 0);
    for _ in 0..usize::try_from(time.floor()).ok()? {
        let mut next = means.clone();
        work += LEAST_WORK * means.len();
        for state in (0..moving.len()).filter(|&state| moving[state]) {
            let after_move =
                chain.moves(state).map(|(to, chance)| chance * &means[to]).reduce(|a, b| a + b);
            next[state] = &rates[state] + after_move.unwrap_or_else(|| means[state].clone());
            let words = next[state].denominator().as_words().len();
            work += (chain.graph.row(state).len() + 1) * (LEAST_WORK + words * words);
        }
        if next == means {
            break;
        }
        if work > MAX_EXACT_WORK {
            return None;
        }
        means = next;
    }
    Some(means)
}
