//! A chain from entries that are still text, so that fractions stay exact.

use knotq_formats::chain::{Decimal, Draft, Layout};

use crate::chain::Bare;
use crate::{ChainOptions, Error, Model, Options, Result};

impl Model {
    /// As [`from_matrix`](Self::from_matrix), for the Python package. With `are_moves` the entries
    /// are a list of moves, in which a state may move to itself in either kind of time.
    #[doc(hidden)]
    pub fn from_numerals(
        states: usize,
        entries: impl IntoIterator<Item = (usize, usize, String)>,
        are_moves: bool,
        options: &ChainOptions,
    ) -> Result<Self> {
        let layout = if are_moves { Layout::Moves } else { Layout::Matrix };
        let mut draft = Draft::new(layout, 0, &Options::new().settings);
        draft.states = states;
        for (from, to, numeral) in entries {
            let Some(value) = Decimal::parse(&numeral) else {
                return Err(Error::input(format!(
                    "the entry `{numeral:.60}` at ({from}, {to}) is not a number within range"
                )));
            };
            draft.add(from, to, value, 0)?;
        }
        Bare::settle(draft, options)
    }
}
