//! Writing a chain as a table.

use std::io::{self, Write};
use std::path::Path;

use knotq_markov::{Time, Wide};

use super::beside::{HEADER, rewards_beside};
use super::headings;
use crate::chain::aliases::{aliases, is_word};
use crate::chain::notes::is_plain;
use crate::chain::view::Content;
use crate::chain::{ChainView, Earnings};
use crate::page::{defused, in_quotes};
use crate::table::is_number;

type Named = (String, Earnings);

/// Writes a table, and a second one for the rewards that the first has no place for.
pub(in crate::chain) fn write<E>(
    view: &ChainView<'_>,
    path: &Path,
    separator: char,
    mut create: impl FnMut(&Path, Content<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let (columns, others): (Vec<_>, Vec<_>) =
        view.rewards.iter().partition(|reward| is_column(view, reward));
    create(path, &|out| write_chain(view, &columns, separator, out))?;
    if others.is_empty() {
        return Ok(());
    }
    create(&rewards_beside(path), &|out| write_rewards(view, &others, separator, out))
}

/// A list of moves has a column for a reward that only moves earn, if its name can head one.
fn is_column(view: &ChainView<'_>, (name, earnings): &Named) -> bool {
    view.as_moves
        && is_word(name)
        && !headings::is_reserved(name)
        && earnings.earning_states().next().is_none()
}

/// Writes a matrix or a list of moves. A table has no place for the start but the first.
fn write_chain(
    view: &ChainView<'_>,
    rewards: &[&Named],
    separator: char,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut record = |cells: &[String]| writeln!(out, "{}", cells.join(&separator.to_string()));
    let name = |state: usize| field(&view.name_or_number(state), separator);
    let start = view
        .labels
        .iter()
        .find(|(name, _)| name == "init")
        .and_then(|(_, states)| states.first())
        .copied()
        .unwrap_or(0);
    let order = || [start].into_iter().chain((0..view.states).filter(move |&state| state != start));
    if view.as_moves {
        let weight = if view.time == Time::Discrete { "probability" } else { "rate" };
        let names = rewards.iter().map(|(name, _)| name.as_str());
        record(&Vec::from_iter(
            ["from", "to", weight].into_iter().chain(names).map(str::to_owned),
        ))?;
        for from in order() {
            for (to, value) in view.moves(from) {
                let mut cells = vec![name(from), name(to), value.to_string()];
                cells.extend(
                    rewards.iter().map(|(_, earnings)| numeral(earnings.of_move(from, to))),
                );
                record(&cells)?;
            }
        }
        return Ok(());
    }
    record(&[String::new()].into_iter().chain(order().map(name)).collect::<Vec<_>>())?;
    for from in order() {
        let mut row = vec![Wide::default(); view.states];
        view.matrix_row(from).into_iter().for_each(|(to, value)| row[to] = value);
        let cell = |to: usize| numeral(row[to]);
        record(&[name(from)].into_iter().chain(order().map(cell)).collect::<Vec<_>>())?;
    }
    Ok(())
}

fn write_rewards(
    view: &ChainView<'_>,
    rewards: &[&Named],
    separator: char,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "{}", HEADER.join(&separator.to_string()))?;
    let state = |state: usize| field(&view.name_or_number(state), separator);
    let names = aliases(rewards.iter().map(|(name, _)| name), is_plain);
    for (name, (_, earnings)) in names.iter().zip(rewards) {
        let mut record = |from: usize, to: Option<usize>, value: Wide| {
            let to = to.map(state).unwrap_or_default();
            let cells = [state(from), to, field(name, separator), numeral(value)];
            writeln!(out, "{}", cells.join(&separator.to_string()))
        };
        if earnings.of_moves.is_empty() && earnings.earning_states().next().is_none() {
            record(0, None, Wide::default())?;
        }
        earnings.earning_states().try_for_each(|(from, rate)| record(from, None, rate))?;
        earnings
            .of_moves
            .iter()
            .try_for_each(|&(from, to, value)| record(from, Some(to), value))?;
    }
    Ok(())
}

fn numeral(value: Wide) -> String {
    if value == Wide::default() { "0".into() } else { value.to_string() }
}

/// A name as a cell. Quotes mark it as text where it could pass for a comment or a decimal.
fn field(name: &str, separator: char) -> String {
    let name = defused(name);
    let is_mistakable = name.starts_with(['#', '`', '[']) || name.contains('.') && is_number(&name);
    if is_mistakable || name.contains([separator, '"', '\n', '\r']) {
        in_quotes(&name)
    } else {
        name
    }
}
