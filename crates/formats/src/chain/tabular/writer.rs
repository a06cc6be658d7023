//! Writing a chain as a table.

use std::io::{self, Write};

use knotq_markov::{Time, Wide};

use crate::chain::ChainView;
use crate::page::defused;
use crate::table::is_number;

/// Writes a matrix or a list of moves. A table has no place for the start but the first.
pub(in crate::chain) fn write(
    view: &ChainView<'_>,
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
        record(&["from", "to", weight].map(str::to_owned))?;
        for from in order() {
            for (to, value) in view.moves(from) {
                record(&[name(from), name(to), value.to_string()])?;
            }
        }
        return Ok(());
    }
    record(&[String::new()].into_iter().chain(order().map(name)).collect::<Vec<_>>())?;
    for from in order() {
        let mut row = vec![Wide::default(); view.states];
        view.matrix_row(from).into_iter().for_each(|(to, value)| row[to] = value);
        let cell =
            |to: usize| if row[to] == Wide::default() { "0".into() } else { row[to].to_string() };
        record(&[name(from)].into_iter().chain(order().map(cell)).collect::<Vec<_>>())?;
    }
    Ok(())
}

/// A name as a cell. Quotes mark it as text where it could pass for a comment or a decimal.
fn field(name: &str, separator: char) -> String {
    let name = defused(name);
    let is_mistakable = name.starts_with(['#', '`', '[']) || name.contains('.') && is_number(&name);
    if is_mistakable || name.contains([separator, '"', '\n', '\r']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name
    }
}
