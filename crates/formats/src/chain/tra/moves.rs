//! The `.tra` file itself.

use std::io::{self, Write};

use indexmap::IndexSet;
use knotq_markov::{MAX_STATES, Time};

use super::{advance, next_line};
use crate::chain::draft::{miscounted, not_a_chain};
use crate::chain::words::Words;
use crate::chain::{ChainView, Decimal, Dialect, Draft};
use crate::error::quoted;
use crate::text::Lines;
use crate::{Error, Result};

/// What a `.tra` file says besides its moves.
#[derive(Default)]
pub(super) struct Stated {
    pub dialect: Dialect,
    pub initial: Vec<usize>,
    pub actions: IndexSet<String>,
    /// The index among those for each entry of the draft, up to the last that has an action.
    action_of_entry: Vec<Option<u32>>,
}

impl Stated {
    pub fn action_of(&self, entry: usize) -> Option<usize> {
        Some((*self.action_of_entry.get(entry)?)? as usize)
    }

    fn set_action(&mut self, entry: usize, name: &str) {
        let known = self.actions.get_index_of(name);
        let action = known.unwrap_or_else(|| self.actions.insert_full(name.into()).0);
        self.action_of_entry.resize(entry, None);
        self.action_of_entry.push(Some(action as u32));
    }
}

pub(super) fn read(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<Stated> {
    let mut kind = None;
    let has_header = advance(lines, |comment| {
        let named = comment.strip_prefix("# Transitions (").and_then(|rest| rest.strip_suffix(')'));
        kind = named.map(time_named).or(kind.take());
    })?;
    draft.time = kind.transpose()?;
    if !has_header {
        return Err(Error::new("the file is empty"));
    }
    let (mut stated, mut words, mut promised) = (Stated::default(), Words::of(lines.line()), None);
    if lines.line().trim().starts_with(char::is_alphabetic) {
        (draft.time, stated.dialect) = (Some(time_named(lines.line().trim())?), Dialect::Storm);
    } else {
        promised = Some((words.count()?, words.count()?));
        let help = "a chain's .tra file starts with ctmc, dtmc, or two numbers: its states and transitions";
        words.end(0).map_err(|_| not_a_chain("nondeterministic", "MDP").help(help))?;
    }
    let (states, mut found) = (promised.map_or(MAX_STATES, |(it, _)| MAX_STATES.min(it)), 0);
    while next_line(lines)? {
        // PRISM writes an initial state as a move from nowhere: `- STATE -`.
        if let Some(rest) = lines.line().trim_start().strip_prefix('-')
            && rest.starts_with(char::is_whitespace)
        {
            let mut words = Words::of(rest);
            let state = words.state(0, states)?;
            stated.initial.push(state);
            draft.states = draft.states.max(state + 1);
            words.end(1)?;
            continue;
        }
        found += read_entries(lines.line(), stated.dialect, states, |from, to, value, action| {
            if let Some((entry, action)) = draft.add(from, to, value, lines.number)?.zip(action) {
                stated.set_action(entry, action);
            }
            Ok(())
        })?;
    }
    let (states, moves) = promised.unwrap_or((draft.states, found));
    if found != moves {
        return Err(miscounted(moves, found, "transitions"));
    }
    draft.confirm_states(states)?;
    Ok(stated)
}

fn time_named(kind: &str) -> Result<Time> {
    match &*kind.to_lowercase() {
        "ctmc" => Ok(Time::Continuous),
        "dtmc" => Ok(Time::Discrete),
        "mdp" | "ma" | "pomdp" | "smg" | "lts" => {
            Err(not_a_chain("nondeterministic", &kind.to_uppercase()))
        }
        "idtmc" | "imdp" => Err(not_a_chain("parametric", &kind.to_uppercase())),
        _ => Err(Error::new(format!("{} is no kind of chain", quoted(kind)))
            .help("a .tra file starts with ctmc, dtmc, or its numbers of states and transitions")),
    }
}

/// Passes on the entries of a matrix in a line, and counts them. It is `FROM TO VALUE`, or in PRISM's
/// rows form `FROM VALUE:TO VALUE:TO …`. PRISM may add the name of an action to each entry.
pub(super) fn read_entries(
    line: &str,
    dialect: Dialect,
    states: usize,
    mut add: impl FnMut(usize, usize, Decimal, Option<&str>) -> Result<()>,
) -> Result<usize> {
    let (mut words, mut count) = (Words::of(line), 0);
    let from = words.state(0, states)?;
    let second = line.split_ascii_whitespace().nth(1);
    let is_row = dialect == Dialect::Prism && second.is_none_or(|word| word.contains(':'));
    if !is_row {
        let (to, value) = (words.state(0, states)?, words.value()?);
        add(from, to, value, if dialect == Dialect::Prism { words.next() } else { None })?;
        return words.end(0).map(|()| 1);
    }
    while let Some(entry) = words.next() {
        let mut parts = entry.split(':');
        let (Some(value), Some(to)) = (parts.next(), parts.next()) else {
            return Err(Error::new(format!("{} is not an entry of a row", quoted(entry)))
                .help("write the value and then the state, as in 0.5:3"));
        };
        add(from, Words::of(to).state(0, states)?, Words::of(value).value()?, parts.next())?;
        count += 1;
    }
    Ok(count)
}

pub(super) fn write(view: &ChainView<'_>, dialect: Dialect, out: &mut dyn Write) -> io::Result<()> {
    match dialect {
        Dialect::Prism => {
            let moves: usize = (0..view.states).map(|from| view.moves(from).len()).sum();
            writeln!(out, "{} {moves}", view.states)?;
        }
        Dialect::Storm if view.time == Time::Discrete => writeln!(out, "dtmc")?,
        Dialect::Storm => writeln!(out, "ctmc")?,
    }
    for from in 0..view.states {
        for (to, value) in view.moves(from) {
            writeln!(out, "{from} {to} {value}")?;
        }
    }
    Ok(())
}
