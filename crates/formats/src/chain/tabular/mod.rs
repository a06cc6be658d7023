//! Chains as tables: a matrix with or without the names of states, or a list of moves.
//!
//! `layout` decides from the first rows what the table is. `matrix` or `moves` then reads every row
//! by that layout, once, into a [`Form`]. That is a chain as soon as its formulas have values.

pub(super) mod beside;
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

pub use self::form::{Form, Parsed};
pub(super) use self::headings::heads_moves;
use self::layout::TableLayout;
pub(super) use self::writer::write;
use crate::table::{Table, holds_units};
use crate::{Error, Result};

pub(super) fn read(mut table: Table<'_>, settings: &Settings) -> Result<Parsed> {
    let mut from_header = table.ahead().iter().skip_while(|row| row.filled() < 2);
    let units = from_header.nth(1).filter(|row| holds_units(row)).map(|row| row.line);
    let parsed = layout::decide(&mut table).and_then(|layout| {
        let mut form = Form::new(settings);
        match layout {
            TableLayout::Matrix(frame) => matrix::read(&mut table, frame, &mut form)?,
            TableLayout::HeadedMoves => moves::read_headed(&mut table, &mut form)?,
            TableLayout::BareMoves(frame) => moves::read_bare(&mut table, frame, &mut form)?,
        }
        form.draft.warnings.extend(table.lines.warning);
        form.parsed()
    });
    // States may be named as units are, so such a row is blamed only if the reading fails on it.
    parsed.map_err(|error| units.filter(|_| error.line == units).map_or(error, row_of_units))
}

fn row_of_units(line: u64) -> Error {
    let error = Error::new("the row under the header seems to hold units, and no numbers");
    error.help("delete it, and give all entries in one unit").on_line(line)
}
