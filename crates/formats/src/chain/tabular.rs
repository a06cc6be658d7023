//! Chains as tables: a matrix with or without the names of states, or a list of moves.
//!
//! The layout is decided once, from the first rows, and the cells are then read by it.

mod layout;
mod matrix;
mod moves;
mod names;
mod spellings;
mod totals;

use std::io::{self, Write};

use knotq_markov::{Settings, Time, Wide};

use self::layout::Plan;
use super::{Decimal, Draft, Layout, Sheet};
use crate::Result;
use crate::page::{defused, undefused};
use crate::table::Table;
use crate::text::quoted;

pub(super) fn read(mut table: Table<'_>, settings: &Settings) -> Result<Draft> {
    let plan = Plan::of(&table)?;
    let layout = if matches!(plan, Plan::Matrix(_)) { Layout::Matrix } else { Layout::Moves };
    let mut draft = Draft::new(layout, 1, settings);
    draft.may_be_percentages = true;
    match plan {
        Plan::Matrix(frame) => matrix::read(&mut table, frame, &mut draft)?,
        Plan::NamedMoves => moves::read_named(&mut table, &mut draft)?,
        Plan::BareMoves(frame) => moves::read_bare(&mut table, frame, &mut draft)?,
    }
    draft.warnings.extend(table.encoding_warning());
    Ok(draft)
}

fn value(table: &Table<'_>, column: usize) -> Result<Decimal> {
    let numeral = table.numeral_at(column)?;
    Decimal::parse(&numeral)
        .ok_or_else(|| table.error_at(column, format!("{} is out of range", quoted(&numeral))))
}

fn name<'t>(table: &'t Table<'_>, column: usize) -> Result<&'t str> {
    match undefused(table.row().cell(column)) {
        "" => Err(table.error_at(column, "the cell is empty, and needs a state")),
        name => Ok(name),
    }
}

/// Whether a cell of a matrix is one of the ways to write "no move".
fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-" | "--" | "---" | "–" | "—" | "−" | "." | "·")
}

/// Writes a matrix or a list of moves. A table has no place for the start but the first.
pub(super) fn write(sheet: &Sheet<'_>, separator: char, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().delimiter(separator as u8).from_writer(out);
    let name = |state: usize| defused(&sheet.name_or_number(state));
    let start = sheet
        .labels
        .iter()
        .find(|(name, _)| name == "init")
        .and_then(|(_, states)| states.first())
        .copied()
        .unwrap_or(0);
    let order =
        || [start].into_iter().chain((0..sheet.states).filter(move |&state| state != start));
    if sheet.as_moves {
        writer.write_record([
            "from",
            "to",
            if sheet.time == Time::Discrete { "probability" } else { "rate" },
        ])?;
        for from in order() {
            sheet.moves(from).iter().try_for_each(|(to, value)| {
                writer.write_record([name(from), name(*to), value.to_string()])
            })?;
        }
        return writer.flush();
    }
    writer.write_record([String::new()].into_iter().chain(order().map(name)))?;
    for from in order() {
        let mut row = vec![Wide::default(); sheet.states];
        sheet.matrix_row(from).into_iter().for_each(|(to, value)| row[to] = value);
        let cell =
            |to: usize| if row[to] == Wide::default() { "0".into() } else { row[to].to_string() };
        writer.write_record([name(from)].into_iter().chain(order().map(cell)))?;
    }
    writer.flush()
}
