//! Refusing to pass over, as a title, a row that may belong to the chain.

use std::collections::HashSet;

use super::Frame;
use crate::Result;
use crate::chain::tabular::cells::{are_names, is_arithmetic, is_entry, is_name};
use crate::error::quoted;
use crate::table::{Row, column, is_number};

/// The rules look for numbers, so they may have taken a row of formulas for a title.
pub(super) fn refuse_formulas(rows: &[Row], above: usize, header: Option<&Row>) -> Result<()> {
    let span = rows.get(above).map(|row| row.span);
    for row in rows[..above].iter().filter(|row| Some(row.span) == span) {
        let is_header = header.is_some_and(|header| header.line == row.line)
            && are_names(row.cells_from(row.indent()))
            && !rows[above..].iter().any(|row| row.cells_from(1).any(is_arithmetic));
        if let Some(cell) = row.cells().find(|cell| !is_header && is_arithmetic(cell)) {
            let fault = format!("{} may be an entry, or part of a title", quoted(cell));
            let help = "put the header from, to, rate over moves, or the names of the states on both sides of a matrix";
            return Err(row.error(fault).help(help));
        }
    }
    Ok(())
}

/// A row of a square of numbers is no title, however few of its cells are filled.
pub(super) fn refuse_square(rows: &[Row], frame: &Frame) -> Result<()> {
    let is_of_square = |row: &Row| row.span == rows.len() && row.cells().all(is_entry);
    if frame.above > usize::from(frame.header.is_some()) && rows.iter().all(is_of_square) {
        let fault = "this row may hold entries with empty cells for zero, or be a title";
        return Err(rows[0].error(fault).help("write 0 in the empty cells, or delete the title"));
    }
    Ok(())
}

/// Above a matrix's header may stand another matrix, or the first rows of this one.
pub(super) fn refuse_entries(rows: &[Row], frame: &Frame) -> Result<()> {
    let (Some(header), Some(first)) = (&frame.header, rows.get(frame.above)) else { return Ok(()) };
    let titles = &rows[..rows.partition_point(|row| row.line < header.line)];
    let is_header = |row: &Row| row.cells_from(row.indent()).eq(header.cells_from(header.indent()));
    let mut headed = titles.iter().skip_while(|row| !is_header(row));
    // A title may hold a year, and a header of two rows may number the columns.
    let is_like_first = |row: &&Row| {
        row.span >= first.width()
            && (frame.left == 0 || !row.cell(frame.left - 1).is_empty())
            && row.cells().filter(|cell| is_number(cell)).count() > 1
            && (frame.left..row.width()).all(|at| {
                !is_name(row.cell(at)) || at < header.width() && !is_number(first.cell(at))
            })
    };
    let found = headed.find(|row| !is_header(row) && row.filled() > 1);
    let Some(row) = found.or_else(|| titles.iter().find(is_like_first)) else { return Ok(()) };
    let fault =
        format!("this row may hold entries, or be a title of the header at line {}", header.line);
    Err(row.error(fault).help("keep one matrix in the file, with one header above all its rows"))
}

/// Unlike a title, a move names states of the list. Above a header, it takes both ends to show that.
pub(super) fn refuse_moves(
    titles: &[Row],
    body: &[Row],
    [from, to, weight]: [usize; 3],
    has_header: bool,
) -> Result<()> {
    let states: HashSet<&str> = column(body, from).chain(column(body, to)).collect();
    let is_move = |row: &&Row| {
        let [from, to] =
            [from, to].map(|at| !row.cell(at).is_empty() && states.contains(row.cell(at)));
        from && to && !row.cell(weight).is_empty()
            || (from || to) && !has_header && is_number(row.cell(weight))
    };
    let Some(row) = titles.iter().find(is_move) else { return Ok(()) };
    let help =
        "put a header with from, to and rate above all the moves, and name any further column";
    Err(row.error("this row may be a move, or a title").help(help))
}
