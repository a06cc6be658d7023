//! A chain as it is being read, before its rows are checked.

use std::io::Read;

use knotq_expr::Decimal;
use knotq_markov::{MAX_STATES, Settings, Time};

use super::{Names, Reward, tell_apart};
use crate::error::quoted;
use crate::text::Lines;
use crate::{Error, Result, Warning};

/// The memory that a state or an entry takes on its way to a chain.
pub(super) const BYTES_PER_ITEM: f64 = 100.0;
/// Entries between two looks at the memory and at the wish to cancel.
const ENTRIES_PER_CHECK: usize = 1 << 16;
/// A header that claims this many states more than its moves touch has a wrong number.
const MOST_IDLE_STATES: usize = 1_000_000;

pub(super) const WRITE_ZERO: &str =
    "write 0 where there is no move; a row of zeros is an absorbing state";

/// What a chain's entries were given as, which decides what its diagonal means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    /// A matrix, whose diagonal in continuous time balances its row.
    #[default]
    Matrix,
    /// A list of moves, in which a state may move to itself.
    Moves,
}

/// A chain as it is being read.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub(super) layout: Layout,
    pub(super) entries: Vec<(u32, u32, Decimal)>,
    /// The line of the first entry of each run of one row's.
    pub(super) lines: Vec<(u32, u64)>,
    /// The number of states; it grows with the entries.
    pub states: usize,
    /// The kind of time that the file states.
    pub time: Option<Time>,
    /// What the states are called.
    pub names: Names,
    pub(super) labels: Vec<(String, Vec<usize>)>,
    pub(super) rewards: Vec<Reward>,
    pub(super) warnings: Vec<Warning>,
    /// How a table or an array was laid out, in words.
    pub(super) reading: Option<String>,
    /// Whether rows that sum to 100 are taken as percentages.
    pub(super) may_be_percentages: bool,
    /// Whether rows may have any sum.
    pub(super) are_weights: bool,
    /// Whether the headings say that each move leads from its column to its row.
    pub(super) seems_transposed: bool,
    pub(super) settings: Settings,
}

impl Draft {
    /// An empty one, whose states are numbered from `first`.
    pub fn new(layout: Layout, first: usize, settings: &Settings) -> Self {
        let (names, settings) = (Names { first, given: Vec::new() }, settings.clone());
        let may_be_percentages = layout == Layout::Matrix;
        Self { layout, names, may_be_percentages, settings, ..Self::default() }
    }

    /// Adds to it from a text. An error that arises on a line gets that line.
    pub(super) fn read_text<T>(
        &mut self,
        source: impl Read,
        read: impl FnOnce(&mut Lines<'_>, &mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut lines = Lines::new(source)?;
        let outcome = read(&mut lines, self).map_err(|error| lines.locate(error));
        self.warnings.extend(lines.warning);
        outcome
    }

    /// Adds an entry from a line, which is 0 if there is no file. Returns its number, unless its
    /// value is 0, which is not kept.
    ///
    /// # Errors
    /// If the chain outgrows the limits, or the reading is cancelled.
    pub fn add(
        &mut self,
        from: usize,
        to: usize,
        value: Decimal,
        line: u64,
    ) -> Result<Option<usize>> {
        self.states = self.states.max(from.max(to).saturating_add(1));
        if self.states > MAX_STATES {
            return Err(too_many_states());
        }
        if self.lines.last().is_none_or(|&(row, _)| row as usize != from) {
            self.lines.push((from as u32, line));
        }
        if value.is_zero() {
            return Ok(None);
        }
        self.entries.push((from as u32, to as u32, value));
        let count = self.entries.len();
        if count.is_multiple_of(ENTRIES_PER_CHECK) {
            let bytes = BYTES_PER_ITEM * count as f64;
            self.settings.require_memory(bytes, || format!("reading over {count} moves"))?;
            self.settings.report("reading moves", count as u64, None)?;
        }
        Ok(Some(count - 1))
    }

    /// Adds a state to a label.
    pub fn label(&mut self, name: &str, state: usize) {
        match self.labels.iter_mut().find(|(other, _)| other == name) {
            Some((_, states)) => states.push(state),
            None => self.labels.push((name.to_owned(), vec![state])),
        }
    }

    /// Gives a number to each label and each reward whose name is taken, with a warning.
    pub(super) fn tell_names_apart(&mut self) {
        let labels = self.labels.iter_mut().map(|(name, _)| name);
        let rewards = self.rewards.iter_mut().map(|reward| &mut reward.name);
        self.warnings
            .extend([tell_apart(labels, "labels"), tell_apart(rewards, "rewards")].concat());
    }

    /// Sets the number of states that a header claims, once the entries have borne it out.
    pub(super) fn confirm_states(&mut self, claimed: usize) -> Result<()> {
        let moves = self.entries.len();
        if claimed > 2 * moves + MOST_IDLE_STATES {
            let fault = format!("the file has {claimed} states, but only {moves} moves");
            return Err(Error::new(fault).help("is a number wrong?"));
        }
        self.states = claimed;
        Ok(())
    }
}

pub(super) fn too_many_states() -> Error {
    Error::new(format!("a chain has at most {MAX_STATES} states"))
}

/// The error for a file that has fewer or more `things` than its header says.
pub(super) fn miscounted(claimed: impl std::fmt::Display, found: usize, things: &str) -> Error {
    Error::cut_short(format!("the header promises {claimed} {things}, but the file has {found}"))
}

/// The error for a model that is nondeterministic or parametric, as some `sign` shows.
pub(super) fn not_a_chain(why: &str, sign: &str) -> Error {
    Error::new(format!("this is a {why} model ({}), not a Markov chain", quoted(sign)))
        .help("knotq reads DTMCs and CTMCs with numbers as values")
}
