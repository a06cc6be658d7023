//! The `.tra` file itself.

use std::collections::HashMap;
use std::io::{self, Write};

use knotq_markov::{MAX_STATES, Time};

use super::{advance, next_line};
use crate::chain::draft::{miscounted, nondeterministic, parametric};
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
    /// A number for each action's name.
    pub actions: HashMap<String, u32>,
    /// That of each entry of the draft, up to the last that has an action.
    action_of_entry: Vec<Option<u32>>,
}

impl Stated {
    pub fn action_of(&self, entry: usize) -> Option<u32> {
        self.action_of_entry.get(entry).copied().flatten()
    }

    fn set_action(&mut self, entry: usize, name: &str) {
        if !self.actions.contains_key(name) {
            self.actions.insert(name.to_owned(), self.actions.len() as u32);
        }
        self.action_of_entry.resize(entry, None);
        self.action_of_entry.push(Some(self.actions[name]));
    }
}

pub(super) fn read(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<Stated> {
    let read_time = |comment: &str| {
        let kind = comment.strip_prefix("# Transitions (").and_then(|rest| rest.strip_suffix(')'));
        if let Some(kind) = kind {
            draft.time = Some(time_named(kind)?);
        }
        Ok(())
    };
    if !advance(lines, read_time)? {
        return Err(Error::new("the file is empty"));
    }
    let header = lines.line().trim();
    if header.starts_with(char::is_alphabetic) {
        draft.time = Some(time_named(header)?);
        let (stated, _) = read_body(lines, Dialect::Storm, MAX_STATES, draft)?;
        draft.confirm_states(draft.states)?;
        return Ok(stated);
    }
    let mut words = Words::of(lines.line());
    let (states, moves) = (words.count()?, words.count()?);
    if words.end(0).is_err() {
        let help = "a chain's .tra file starts with ctmc, dtmc, or two numbers: its states and transitions";
        return Err(nondeterministic("MDP").help(help));
    }
    let (stated, found) = read_body(lines, Dialect::Prism, states.min(MAX_STATES), draft)?;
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
        "mdp" | "ma" | "pomdp" | "smg" | "lts" => Err(nondeterministic(&kind.to_uppercase())),
        "idtmc" | "imdp" => Err(parametric(&kind.to_uppercase())),
        _ => Err(Error::new(format!("{} is no kind of chain", quoted(kind)))
            .help("a .tra file starts with ctmc, dtmc, or its numbers of states and transitions")),
    }
}

/// Reads the moves, and also returns their number.
fn read_body(
    lines: &mut Lines<'_>,
    dialect: Dialect,
    states: usize,
    draft: &mut Draft,
) -> Result<(Stated, usize)> {
    let (mut stated, mut found) = (Stated { dialect, ..Stated::default() }, 0);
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
        found += read_entries(lines.line(), dialect, states, |from, to, value, action| {
            if let (Some(entry), Some(action)) =
                (draft.add(from, to, value, lines.number())?, action)
            {
                stated.set_action(entry, action);
            }
            Ok(())
        })?;
    }
    Ok((stated, found))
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
