//! Deciding what a table is, and where its entries lie, before any of it is read.
//!
//! [`decide`] takes the evidence from the strongest down. Each kind has a file here.

mod block;
mod log;
mod moves;
mod named;
mod titles;

use super::cells::{are_names, is_blank, is_entry};
use super::headings::{ends, heads_moves, is_half_a_header, weight};
use super::totals::Sum;
use crate::Result;
use crate::table::{Row, Table, column, counts_from, is_number, is_total, key, widest};

pub(super) enum TableLayout {
    Matrix(Frame),
    /// Moves whose header names their columns.
    HeadedMoves,
    /// Three columns of moves, under no header or one whose words are not known.
    BareMoves(Frame),
}

/// Where the entries lie.
pub(super) struct Frame {
    /// The number of rows above them.
    pub above: usize,
    /// With each name over its column.
    pub header: Option<Row>,
    /// The number of columns on their left: a matrix's rows may have a number, a name, or both.
    pub left: usize,
}

/// Cuts off the table's margin, and tells its layout.
pub(super) fn decide(table: &mut Table<'_>) -> Result<TableLayout> {
    table.crop(margin(table));
    let square = block::square_of_formulas(table);
    if let Some(frame) = named::matrix(table, square) {
        return matrix(table, frame);
    }
    log::refuse_headed(table)?;
    let rows = table.ahead();
    // A header of two columns may name the states of a matrix, but that has only three rows.
    if rows.iter().any(|row| heads_moves(row) || rows.len() > 3 && is_half_a_header(row)) {
        // A move between states called `source` and `target` passes for a header too.
        let columns = |row| ends(row).zip(weight(row));
        let header = rows.iter().enumerate().find_map(|(index, row)| Some((index, columns(row)?)));
        if let Some((index, ([from, to], weight))) = header {
            titles::refuse_formulas(rows, index, None)?;
            titles::refuse_moves(&rows[..index], &rows[index + 1..], [from, to, weight], true)?;
        }
        return Ok(TableLayout::HeadedMoves);
    }
    if let Some(frame) = moves::bare(table, square.is_some())? {
        titles::refuse_formulas(rows, frame.above, None)?;
        titles::refuse_square(rows, &frame)?;
        let (has_header, body) = (frame.header.is_some(), &rows[frame.above..]);
        let above = &rows[..frame.above - usize::from(has_header)];
        titles::refuse_moves(above, body, [0, 1, 2], has_header)?;
        log::refuse_unheaded(table, &frame)?;
        return Ok(TableLayout::BareMoves(frame));
    }
    let frame = block::matrix(table, square)?;
    titles::refuse_formulas(rows, frame.above, frame.header.as_ref())?;
    matrix(table, frame)
}

/// The number of columns left of the table, which are empty or hold a caption of the rows.
fn margin(table: &Table<'_>) -> usize {
    let rows = Vec::from_iter(table.ahead().iter().filter(|row| !is_note(row)));
    let indent = |row: &&Row| {
        let empty = row.indent();
        // A caption has a name to its right, and a state that is called so has a number.
        let is_caption = ["from", "fromstate", "currentstate"].contains(&&*key(row.cell(empty)));
        empty + usize::from(is_caption && !is_entry(row.cell(empty + 1)) && !heads_moves(row))
    };
    let Some(margin @ 1..) = rows.iter().map(indent).min() else { return 0 };
    // If they make the square, the empty columns are those of states that nothing leads to.
    let is_square = table.is_whole
        && rows.len() == widest(table.ahead())
        && rows.iter().all(|row| row.cells().all(is_entry))
        && (rows.len() != margin + 3 || is_square_chain(table, table.ahead()));
    let names = rows[0].cells_from(margin);
    let fit = |last: usize| {
        fit_a_chain(table, &table.ahead()[table.ahead().len() - last..], margin..rows.len())
    };
    // Numbers are a header if they count, or if only the rows below them make a chain.
    let is_headed = rows[0].width() == rows.len()
        && rows.len() > margin + 1
        && names.clone().all(|name| name.parse::<u64>().is_ok())
        && are_names(names.clone())
        && (counts_from(names).is_some() || fit(rows.len() - 1) && !fit(rows.len()));
    if is_square && !is_headed { 0 } else { margin }
}

/// The layout of a matrix, unless its numbers of rows and columns could be entries too.
fn matrix(table: &Table<'_>, frame: Frame) -> Result<TableLayout> {
    titles::refuse_entries(table.ahead(), &frame)?;
    titles::refuse_square(table.ahead(), &frame)?;
    if let Frame { above: above @ 1.., header: Some(header), left: 1 } = &frame
        && header.cells().all(is_entry)
        && (1..header.width()).any(|at| column(&table.ahead()[*above..], at).any(is_blank))
        && is_square_chain(table, &table.ahead()[above - 1..])
    {
        let fault = "the first row and column may hold the names of states, or entries with empty cells for zero";
        let help = "write `state` in the corner if they are names, or 0 if they are entries";
        return Err(header.error(fault).help(help));
    }
    Ok(TableLayout::Matrix(frame))
}

/// Whether a row is a lone text, as a title or a note is.
fn is_note(row: &Row) -> bool {
    row.filled() == 1 && !is_number(row.cell(row.width() - 1))
}

fn is_square_chain(table: &Table<'_>, rows: &[Row]) -> bool {
    rows.len() == widest(rows) && fit_a_chain(table, rows, 0..rows.len())
}

/// Whether these could be the first rows of a chain's matrix, with no names among them.
fn fit_a_chain(table: &Table<'_>, rows: &[Row], columns: std::ops::Range<usize>) -> bool {
    let entry = |row: &Row, at: usize| match row.cell(at) {
        cell if is_blank(cell) => 0.0,
        cell => table.value(cell).unwrap_or(f64::NAN),
    };
    let sum = |row| columns.clone().fold(Sum::default(), |sum, at| sum.plus(entry(row, at)));
    let lacks_diagonal = rows.len() <= columns.len()
        && rows.iter().zip(columns.clone()).all(|(row, at)| entry(row, at) == 0.0);
    lacks_diagonal || Sum::are_all(&Vec::from_iter(rows.iter().map(sum)), &[0.0, 1.0, 100.0])
}

fn is_whole_number(table: &Table<'_>, cell: &str) -> bool {
    table.value(cell).is_some_and(|number| number.fract() == 0.0)
}

/// The first cells of the rows that are no totals.
fn labels(rows: &[Row]) -> impl Iterator<Item = &str> {
    column(rows, 0).filter(|label| !is_total(label))
}

/// Whether the rows start with their numbers.
fn are_numbered(rows: &[Row]) -> bool {
    counts_from(labels(rows)).is_some()
}
