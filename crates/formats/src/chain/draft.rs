//! A chain as it is being read, before its rows are checked.

use knotq_markov::{MAX_STATES, Settings, Time};

use super::{Decimal, Names, Reward, tell_apart};
use crate::text::{Lines, quoted};
use crate::{Error, Result};

/// What a chain's entries were given as, which decides what its diagonal means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// A matrix, whose diagonal in continuous time balances its row.
    Matrix,
    /// A list of moves, in which a state may move to itself.
    Moves,
}

/// A chain as it is being read.
#[derive(Debug)]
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
    pub(super) warnings: Vec<String>,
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
        let (entries, lines, labels, rewards, warnings) = Default::default();
        let names = Names { first, given: Vec::new() };
        Self {
            layout,
            entries,
            lines,
            states: 0,
            time: None,
            names,
            labels,
            rewards,
            warnings,
            reading: None,
            may_be_percentages: layout == Layout::Matrix,
            are_weights: false,
            seems_transposed: false,
            settings: settings.clone(),
        }
    }

    /// Adds an entry from a line, which is 0 if there is no file.
    ///
    /// # Errors
    /// If the chain outgrows the limits, or the reading is cancelled.
    pub fn add(&mut self, from: usize, to: usize, value: Decimal, line: u64) -> Result<()> {
        self.states = self.states.max(from.max(to).saturating_add(1));
        if self.states > MAX_STATES {
            return Err(
                Error::new(format!("a chain has at most {MAX_STATES} states")).on_line(line)
            );
        }
        if self.lines.last().is_none_or(|&(row, _)| row as usize != from) {
            self.lines.push((from as u32, line));
        }
        if !value.is_zero() {
            self.entries.push((from as u32, to as u32, value));
            if self.entries.len().is_multiple_of(1 << 16) {
                let count = self.entries.len();
                self.settings.require_memory(100.0 * count as f64, || {
                    format!("reading over {count} moves")
                })?;
                self.settings.report("reading moves", count as u64, None)?;
            }
        }
        Ok(())
    }

    /// Adds a state to a label.
    pub fn label(&mut self, name: &str, state: usize) {
        match self.labels.iter_mut().find(|(other, _)| other == name) {
            Some((_, states)) => states.push(state),
            None => self.labels.push((name.to_owned(), vec![state])),
        }
    }

    /// Gives a number to each reward whose name is taken, with a warning.
    pub(super) fn tell_rewards_apart(&mut self) {
        let names = self.rewards.iter_mut().map(|reward| &mut reward.name);
        self.warnings.extend(tell_apart(names, "rewards"));
    }

    /// Sets the number of states that a header claims, once the entries have borne it out.
    pub(super) fn confirm_states(&mut self, claimed: usize) -> Result<()> {
        if claimed > 2 * self.entries.len() + 1_000_000 {
            return Err(Error::new(format!(
                "the file has {claimed} states, but only {} moves",
                self.entries.len()
            ))
            .help("is a number wrong?"));
        }
        self.states = claimed;
        Ok(())
    }
}

/// The words of a line in a format that has a fixed number of them.
pub(super) struct Words<'a> {
    words: std::str::SplitAsciiWhitespace<'a>,
    line: u64,
}

impl<'a> Words<'a> {
    pub fn new(text: &'a str, line: u64) -> Self {
        Self { words: text.split_ascii_whitespace(), line }
    }

    pub fn of(lines: &'a Lines<'_>) -> Self {
        Self::new(lines.line(), lines.number())
    }

    pub fn next(&mut self) -> Option<&'a str> {
        self.words.next()
    }

    fn parsed<T>(&mut self, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let word = self.next().ok_or_else(|| {
            Error::new(format!("the line ends where {what} should be"))
                .help("is the file cut short?")
                .on_line(self.line)
        })?;
        parse(word)
            .ok_or_else(|| Error::new(format!("{} is not {what}", quoted(word))).on_line(self.line))
    }

    pub fn count(&mut self) -> Result<usize> {
        self.parsed("a whole number", |word| word.parse().ok())
    }

    /// A state of `count` that the file numbers from `first`, as a number from 0.
    pub fn state(&mut self, first: usize, count: usize) -> Result<usize> {
        let number: usize = self.parsed("the number of a state", |word| word.parse().ok())?;
        let outside = || {
            Error::new(format!(
                "there is no state {number}: they go from {first} to {}",
                (count + first).saturating_sub(1)
            ))
        };
        number
            .checked_sub(first)
            .filter(|&state| state < count)
            .ok_or_else(|| outside().on_line(self.line))
    }

    pub fn value(&mut self) -> Result<Decimal> {
        self.parsed("a number", Decimal::parse)
    }

    /// Fails if more than so many words are left.
    pub fn end(mut self, spare: usize) -> Result<()> {
        self.words.nth(spare).map_or(Ok(()), |word| {
            Err(Error::new(format!("{} is one word too many", quoted(word))).on_line(self.line))
        })
    }
}

/// The error for a file that has fewer or more `things` than its header says.
pub(super) fn miscounted(claimed: impl std::fmt::Display, found: usize, things: &str) -> Error {
    Error::new(format!("the header promises {claimed} {things}, but the file has {found}"))
        .help("is the file cut short?")
}

/// The error for a kind of model that is not a Markov chain.
pub(super) fn not_a_chain(kind: &str) -> Error {
    let why = if kind.to_lowercase().contains("param") || kind.starts_with('I') {
        "parametric"
    } else {
        "nondeterministic"
    };
    Error::new(format!("this is a {why} model ({}), not a Markov chain", quoted(kind)))
        .help("knotq reads DTMCs and CTMCs with numbers as values")
}
