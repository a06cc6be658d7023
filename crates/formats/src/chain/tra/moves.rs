//! The `.tra` file itself.

use std::io::{self, Write};

use knotq_markov::{MAX_STATES, Time};

use super::{advance, next_line};
use crate::chain::draft::{Words, miscounted, not_a_chain};
use crate::chain::{ChainView, Decimal, Dialect, Draft};
use crate::text::{Lines, quoted};
use crate::{Error, Result};

pub(super) fn read(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<Dialect> {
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
        draft.time = Some(time_named(header).map_err(|error| error.on_line(lines.number()))?);
        read_body(lines, Dialect::Storm, MAX_STATES, draft)?;
        draft.confirm_states(draft.states)?;
        return Ok(Dialect::Storm);
    }
    let mut words = Words::of(lines);
    let (states, moves) = (words.count()?, words.count()?);
    if words.end(0).is_err() {
        let help = "a chain's .tra file starts with ctmc, dtmc, or two numbers: its states and transitions";
        return Err(not_a_chain("MDP").help(help).on_line(lines.number()));
    }
    let found = read_body(lines, Dialect::Prism, states.min(MAX_STATES), draft)?;
    if found != moves {
        return Err(miscounted(moves, found, "transitions"));
    }
    draft.confirm_states(states)?;
    Ok(Dialect::Prism)
}

fn time_named(kind: &str) -> Result<Time> {
    match &*kind.to_lowercase() {
        "ctmc" => Ok(Time::Continuous),
        "dtmc" => Ok(Time::Discrete),
        "mdp" | "ma" | "pomdp" | "smg" | "lts" | "idtmc" | "imdp" => {
            Err(not_a_chain(&kind.to_uppercase()))
        }
        _ => Err(Error::new(format!("{} is no kind of chain", quoted(kind)))
            .help("a .tra file starts with ctmc, dtmc, or its numbers of states and transitions")),
    }
}

/// Reads the moves, and returns their number.
fn read_body(
    lines: &mut Lines<'_>,
    dialect: Dialect,
    states: usize,
    draft: &mut Draft,
) -> Result<usize> {
    let mut found = 0;
    while next_line(lines)? {
        read_entries(lines, dialect, states, |from, to, value| {
            found += 1;
            draft.add(from, to, value, lines.number())
        })?;
    }
    Ok(found)
}

/// Passes on the entries of a matrix in the current line, which is `FROM TO VALUE`, or in PRISM's
/// rows form `FROM VALUE:TO VALUE:TO …`. PRISM may add the name of an action to each entry.
pub(super) fn read_entries(
    lines: &Lines<'_>,
    dialect: Dialect,
    states: usize,
    mut add: impl FnMut(usize, usize, Decimal) -> Result<()>,
) -> Result<()> {
    let mut words = Words::of(lines);
    let from = words.state(0, states)?;
    let second = lines.line().split_ascii_whitespace().nth(1);
    let is_row = dialect == Dialect::Prism && second.is_none_or(|word| word.contains(':'));
    if !is_row {
        add(from, words.state(0, states)?, words.value()?)?;
        return words.end(usize::from(dialect == Dialect::Prism));
    }
    while let Some(entry) = words.next() {
        let mut parts = entry.split(':').map(|part| Words::new(part, lines.number()));
        let (Some(mut value), Some(mut to)) = (parts.next(), parts.next()) else {
            return Err(Error::new(format!("{} is not an entry of a row", quoted(entry)))
                .help("write the value and then the state, as in 0.5:3")
                .on_line(lines.number()));
        };
        add(from, to.state(0, states)?, value.value()?)?;
    }
    Ok(())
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
