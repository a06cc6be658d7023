//! Chains as tables: a matrix with or without the names of states, or a list of moves.
//!
//! The layout is decided once, from the first rows, and the cells are then read by it.

mod beside;
mod expressions;
mod form;
mod headings;
mod layout;
mod matrix;
mod moves;
mod names;
mod remarks;
mod rewards;
mod spellings;
mod totals;
mod writer;

use knotq_markov::Settings;

pub(super) use self::beside::{read_rewards_beside, rewards_beside};
pub use self::form::{Blank, Form};
use self::layout::Plan;
pub(super) use self::layout::heads_moves;
pub(super) use self::writer::{left_over, write};
use super::{Decimal, Draft, Layout};
use crate::page::undefused;
use crate::table::{Table, holds_units};
use crate::text::quoted;
use crate::{Error, Result};

pub(super) fn read(table: Table<'_>, settings: &Settings) -> Result<Draft> {
    let units = line_of_units(&table);
    // States may be named as units are, so such a row is blamed only if the reading fails on it.
    read_by_plan(table, settings).map_err(|error| match units {
        Some(line) if error.line == Some(line) => {
            Error::new("the row under the header seems to hold units, and no numbers")
                .help("delete it, and give all entries in one unit")
                .on_line(line)
        }
        _ => error,
    })
}

/// The line of a row of units below the header, if there seems to be one.
fn line_of_units(table: &Table<'_>) -> Option<u64> {
    let mut from_header = table.ahead().iter().skip_while(|row| row.filled() < 2);
    from_header.nth(1).filter(|row| holds_units(row)).map(|row| row.line)
}

fn read_by_plan(mut table: Table<'_>, settings: &Settings) -> Result<Draft> {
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
