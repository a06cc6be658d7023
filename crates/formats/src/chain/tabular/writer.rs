//! Writing a chain as a table.

use std::io::{self, Write};
use std::path::Path;

use knotq_markov::{Time, Wide};

use super::beside::{self, HEADER};
use super::headings;
use crate::chain::aliases::{aliases, is_word};
use crate::chain::notes::is_plain;
use crate::chain::{ChainView, Content, Earnings};
use crate::page::{defused, in_quotes};
use crate::table::is_number;

type Named = (String, Earnings);
/// What writes a row.
type Record<'a> = &'a mut dyn FnMut(&[String]) -> io::Result<()>;

/// Writes a table, and a second one for the rewards that the first has no place for.
pub(in crate::chain) fn write<E>(
    view: &ChainView<'_>,
    path: &Path,
    separator: char,
    mut create: impl FnMut(&Path, Content<'_>) -> Result<(), E>,
) -> Result<(), E> {
    // A list of moves has a column for a reward that only moves earn, if its name can head one.
    let (columns, others): (Vec<_>, Vec<_>) = view.rewards.iter().partition(|(name, earnings)| {
        let is_heading = is_word(name) && !headings::is_reserved(name);
        view.as_moves && is_heading && earnings.earning_states().next().is_none()
    });
    let between = separator.to_string();
    let row = |out: &mut dyn Write, cells: &[String]| writeln!(out, "{}", cells.join(&between));
    create(path, &|out| write_chain(view, &columns, separator, &mut |cells| row(out, cells)))?;
    if others.is_empty() {
        return Ok(());
    }
    let rewards: Content = &|out| write_rewards(view, &others, separator, &mut |it| row(out, it));
    create(&beside::path_of(path), rewards)
}

/// Writes a matrix or a list of moves. A table has no place for the start but the first.
fn write_chain(
    view: &ChainView,
    rewards: &[&Named],
    separator: char,
    record: Record,
) -> io::Result<()> {
    let name = |state: usize| field(&view.name_or_number(state), separator);
    let initial = view.labels.iter().find(|(name, _)| name == "init");
    let start = initial.and_then(|(_, states)| states.first()).map_or(0, |&state| state);
    let order = || [start].into_iter().chain((0..view.states).filter(move |&state| state != start));
    if view.as_moves {
        let weight = if view.time == Time::Discrete { "probability" } else { "rate" };
        let header = ["from", "to", weight].into_iter().chain(rewards.iter().map(|it| &*it.0));
        record(&Vec::from_iter(header.map(str::to_owned)))?;
        for from in order() {
            for (to, value) in view.moves(from) {
                let mut cells = vec![name(from), name(to), value.to_string()];
                cells.extend(rewards.iter().map(|(_, earned)| numeral(earned.of_move(from, to))));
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
    view: &ChainView,
    rewards: &[&Named],
    separator: char,
    record: Record,
) -> io::Result<()> {
    record(&HEADER.map(str::to_owned))?;
    let state = |state: usize| field(&view.name_or_number(state), separator);
    let names = aliases(rewards.iter().map(|(name, _)| name), is_plain);
    for (name, (_, earnings)) in names.iter().zip(rewards) {
        let mut earns = |from: usize, to: String, value: Wide| {
            record(&[state(from), to, field(name, separator), numeral(value)])
        };
        if earnings.of_moves.is_empty() && earnings.earning_states().next().is_none() {
            earns(0, String::new(), Wide::default())?;
        }
        earnings.earning_states().try_for_each(|(from, rate)| earns(from, String::new(), rate))?;
        earnings
            .of_moves
            .iter()
            .try_for_each(|&(from, to, value)| earns(from, state(to), value))?;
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
