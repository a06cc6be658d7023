//! A chain as the writers see it.

use std::io::{self, Write};

use knotq_markov::{Time, Total, Wide};

/// What writes one file.
pub type Content<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

/// Whose `.tra` files are meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// With the numbers of states and transitions first.
    #[default]
    Prism,
    /// With `ctmc` or `dtmc` first.
    Storm,
}

/// A reward structure as the writers see it.
#[derive(Clone, Debug)]
pub struct Earnings {
    /// What each state earns per unit of time.
    pub of_states: Vec<Wide>,
    /// The moves that earn anything, in the order of their ends, with what each earns.
    pub of_moves: Vec<(usize, usize, Wide)>,
}

impl Earnings {
    /// What one move earns.
    pub fn of_move(&self, from: usize, to: usize) -> Wide {
        let place = self.of_moves.binary_search_by_key(&(from, to), |&(from, to, _)| (from, to));
        place.map_or(Wide::default(), |place| self.of_moves[place].2)
    }

    /// The states that earn anything, with what each earns.
    pub(super) fn earning_states(&self) -> impl Iterator<Item = (usize, Wide)> {
        self.of_states.iter().copied().enumerate().filter(|&(_, rate)| rate != Wide::default())
    }

    /// The mean of what some `moves` from a state earn, by their weights.
    pub(super) fn mean_of_moves(&self, from: usize, moves: &[(usize, Wide)]) -> Wide {
        let first = self.of_move(from, moves[0].0);
        if moves.iter().all(|&(to, _)| self.of_move(from, to) == first) {
            return first;
        }
        Total::of(moves.iter().map(|&(to, weight)| weight * self.of_move(from, to)))
            / Total::of(moves.iter().map(|&(_, weight)| weight))
    }
}

/// A chain, or a matrix over its states, as the writers see it.
pub struct ChainView<'a> {
    /// The number of states.
    pub states: usize,
    /// Whether rows hold rates, or else probabilities or other plain entries.
    pub time: Time,
    /// A state's entries by rising column, each column once. A generator's diagonal is left out,
    /// but a list of moves may have one from a state to itself.
    pub row: &'a dyn Fn(usize) -> Vec<(usize, Wide)>,
    /// A state's name, if it has one.
    pub name: &'a dyn Fn(usize) -> Option<String>,
    /// A state as a tuple such as `(1,2)`, if it is one.
    pub tuple: &'a dyn Fn(usize) -> Option<String>,
    /// The names of a tuple's first fields.
    pub variables: &'a [String],
    /// Named sets of states, each in order.
    pub labels: &'a [(String, Vec<usize>)],
    /// Named reward structures.
    pub rewards: &'a [(String, Earnings)],
    /// Whether a table is a list of moves, or else a matrix.
    pub as_moves: bool,
}

impl ChainView<'_> {
    /// A state's moves. Model checkers want an absorbing state to move to itself.
    pub(super) fn moves(&self, state: usize) -> Vec<(usize, Wide)> {
        let row = (self.row)(state);
        if row.is_empty() { vec![(state, 1.0.into())] } else { row }
    }

    /// A row of the generator or of the transition matrix.
    pub(super) fn matrix_row(&self, state: usize) -> Vec<(usize, Wide)> {
        if self.time == Time::Discrete {
            return self.moves(state);
        }
        let mut row = (self.row)(state);
        if !row.is_empty() {
            let diagonal = -Total::of(row.iter().map(|&(_, rate)| rate));
            row.insert(row.partition_point(|&(to, _)| to < state), (state, diagonal));
        }
        row
    }

    /// The states that have a name, each with it.
    pub(super) fn named_states(&self) -> impl Iterator<Item = (usize, String)> {
        (0..self.states).filter_map(|state| Some((state, (self.name)(state)?)))
    }

    pub(super) fn name_or_number(&self, state: usize) -> String {
        (self.name)(state).unwrap_or_else(|| (state + 1).to_string())
    }

    pub(super) fn labels_of(&self, state: usize) -> impl Iterator<Item = usize> + '_ {
        (0..self.labels.len())
            .filter(move |&label| self.labels[label].1.binary_search(&state).is_ok())
    }
}
