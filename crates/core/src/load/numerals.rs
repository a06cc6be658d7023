//! A chain from entries that are still text, so that fractions stay exact.

use knotq_formats::chain::{Decimal, Draft, Layout};

use crate::{ChainOptions, Error, Model, Result};

/// As [`Model::from_matrix`], for the Python package. With `are_moves` the entries
/// are a list of moves, in which a state may move to itself in either kind of time. Each
/// of the `rewards` has a name, and what each move earns.
pub fn from_numerals(
    states: usize,
    entries: impl IntoIterator<Item = (usize, usize, String)>,
    are_moves: bool,
    rewards: Vec<(String, Vec<String>)>,
    options: &ChainOptions,
) -> Result<Model> {
    let layout = if are_moves { Layout::Moves } else { Layout::Matrix };
    let mut draft = Draft::new(layout, 0, &Default::default());
    draft.states = states;
    let mut earnings = vec![Vec::new(); rewards.len()];
    for (index, (from, to, numeral)) in entries.into_iter().enumerate() {
        let parse = |numeral: &String| {
            let fault = || {
                format!("the entry `{numeral:.60}` at ({from}, {to}) is not a number within range")
            };
            Decimal::parse(numeral).ok_or_else(|| Error::input(fault()))
        };
        let Some(entry) = draft.add(from, to, parse(&numeral)?, 0)? else { continue };
        for (earned, (_, numerals)) in earnings.iter_mut().zip(&rewards) {
            if let Some(numeral) = numerals.get(index) {
                earned.push((entry, parse(numeral)?));
            }
        }
    }
    for ((name, _), earned) in rewards.into_iter().zip(earnings) {
        draft.add_reward(name, &earned);
    }
    Model::from_draft(draft, options)
}
