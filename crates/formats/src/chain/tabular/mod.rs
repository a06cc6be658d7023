//! Chains as tables: a matrix with or without the names of states, or a list of moves.
//!
//! `layout` decides from the first rows what the table is. `matrix` or `moves` then reads every row
//! by that layout, once, into a [`Form`]. That is a chain as soon as its formulas have values.

mod beside;
mod cells;
mod edges;
mod form;
mod headings;
mod layout;
mod matrix;
mod moves;
mod spellings;
mod totals;
mod writer;

use knotq_markov::Settings;

pub(super) use self::beside::{rewards_beside, rewards_found_beside, with_rewards_beside};
pub use self::form::{Form, Parsed};
pub(super) use self::headings::heads_moves;
use self::layout::{Columns, TableLayout};
pub(super) use self::writer::write;
use crate::table::{Table, holds_units};
use crate::{Error, Result};

pub(super) fn read(mut table: Table<'_>, settings: &Settings) -> Result<Parsed> {
    let mut from_header = table.ahead().iter().skip_while(|row| row.filled() < 2);
    let units = from_header.nth(1).filter(|row| holds_units(row)).map(|row| row.line);
    let parsed = TableLayout::of(&table).and_then(|layout| {
        table.skip(layout.first, layout.header.clone());
        let mut form = match &layout.columns {
            Columns::Matrix(columns) => matrix::read(&mut table, &layout, columns, settings)?,
            Columns::Moves(columns) => moves::read(&mut table, &layout, columns, settings)?,
        };
        form.draft.warnings.extend(table.encoding_warning());
        form.parsed()
    });
    // States may be named as units are, so such a row is blamed only if the reading fails on it.
    parsed.map_err(|error| match units {
        Some(line) if error.line == Some(line) => {
            Error::new("the row under the header seems to hold units, and no numbers")
                .help("delete it, and give all entries in one unit")
                .on_line(line)
        }
        _ => error,
    })
}
