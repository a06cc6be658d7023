//! Any chain as a model: from a file or a matrix, with its start and its target.

use std::collections::HashSet;
use std::sync::Arc;

use knotq_analysis::{Ends, ListedChain};
use knotq_formats::chain::{Decimal, Draft, Layout};
use knotq_markov::Time;

use crate::load::Content;
use crate::{Error, Model, Result};

/// How a chain is to be taken.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ChainOptions {
    time: Option<Time>,
    transpose: bool,
    normalize: bool,
    ends: Ends,
    names: Vec<String>,
}

impl ChainOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says which kind of time it has. By default that is inferred where its rows settle it.
    pub fn time(self, time: Time) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Whether each column holds the moves from a state, in place of each row.
    pub fn transpose(self, transpose: bool) -> Self {
        Self { transpose, ..self }
    }

    /// Whether the rows hold counts or weights of a discrete-time chain, each to be divided by its sum.
    /// In a generator, each diagonal entry is set by the rest of its row.
    pub fn normalize(self, normalize: bool) -> Self {
        Self { normalize, ..self }
    }

    /// Starts from a state, from any of a label's with equal chances, or by a list such as
    /// `well=0.8,ill=0.2`. By default it is the file's initial state, or else the first.
    pub fn start(mut self, state: impl Into<String>) -> Self {
        self.ends.start = Some(state.into());
        self
    }

    /// Adds a label, a state or a comma list of them to the target; `recurrent` is every closed
    /// class. By default it is the absorbing states.
    pub fn target(mut self, label_or_state: impl Into<String>) -> Self {
        self.ends.target.push(label_or_state.into());
        self
    }

    /// Likewise adds to the states that a passage must not meet before the target.
    pub fn avoid(mut self, label_or_state: impl Into<String>) -> Self {
        self.ends.avoid.push(label_or_state.into());
        self
    }

    /// Gives the states these names, in order.
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect(), ..self }
    }
}

impl Model {
    /// A chain from the entries of its generator or transition matrix, each as row, column and
    /// value, under the rules for files. Its states are numbered from 0.
    ///
    /// ```
    /// use knotq::{ChainOptions, Model, Options};
    ///
    /// let entries = [(0, 0, 0.5), (0, 1, 0.5), (1, 1, 1.0)];
    /// let coin = Model::from_matrix(2, entries, &ChainOptions::new().names(["tails", "heads"]))?;
    /// let solution = knotq::solve(&coin, &Options::new())?;
    /// assert_eq!(solution.measure("mean_time_to_absorption").unwrap().to_f64(), 2.0);
    /// # Ok::<(), knotq::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an entry is invalid, a row misses its sum by more than rounding, or the kind of time is in doubt.
    pub fn from_matrix(
        states: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
        options: &ChainOptions,
    ) -> Result<Self> {
        let mut draft = Draft::new(Layout::Matrix, 0, &Default::default());
        draft.states = states;
        for (from, to, value) in entries {
            let Some(decimal) = Decimal::of_f64(value).filter(|_| from.max(to) < states) else {
                let fault = format!("has no place in a chain of {states} states");
                return Err(Error::input(format!("the entry {value} at ({from}, {to}) {fault}")));
            };
            draft.add(from, to, decimal, 0)?;
        }
        Self::from_draft(draft, options)
    }

    /// A network, a tandem, a ring or a PRISM model with the start, the target and the states to
    /// avoid that the options name.
    /// Its states are named as [`Solution::state_names`](crate::Solution::state_names)
    /// has them, and are looked up when it is solved.
    ///
    /// ```
    /// use knotq::{ChainOptions, Model, Options};
    ///
    /// let to_full = Model::example("two-node")?.with_ends(&ChainOptions::new().target("A=4"))?;
    /// let solution = knotq::solve(&to_full, &Options::new())?;
    /// assert!(solution.measure("mean_time_to_absorption").is_some());
    /// # Ok::<(), knotq::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it is a chain, which takes its options when it is read, or other options are given.
    pub fn with_ends(&self, options: &ChainOptions) -> Result<Self> {
        if *options != (ChainOptions { ends: options.ends.clone(), ..ChainOptions::new() }) {
            return Err(Error::input("time, transpose, normalize and names are for chain files"));
        }
        if self.kind() == "chain" {
            return Err(Error::input("a chain takes its start and its target when it is read"));
        }
        Ok(Self { ends: options.ends.clone(), ..self.clone() })
    }

    pub(crate) fn from_draft(mut draft: Draft, options: &ChainOptions) -> Result<Self> {
        if !options.names.is_empty() {
            let distinct: HashSet<_> = options.names.iter().collect();
            if [distinct.len(), options.names.len()] != [draft.states; 2] {
                let fault =
                    format!("the chain needs {} distinct names, one for each state", draft.states);
                return Err(Error::input(fault));
            }
            draft.names.given.clone_from(&options.names);
        }
        if options.normalize {
            draft.normalize();
        }
        let listed =
            ListedChain::new(draft.settle(options.time, options.transpose)?, &options.ends)?;
        Ok(Self::new(Ok(Content::Chain(Arc::new(listed)))))
    }
}

/// As [`Model::from_matrix`], from entries that are still text, so that fractions stay exact. With `are_moves`
/// the entries are a list of moves, in which a state may move to itself in either kind of time. Each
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
