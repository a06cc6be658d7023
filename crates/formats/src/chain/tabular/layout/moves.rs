//! Telling a list of moves by its three columns.

use super::{Frame, are_numbered, fit_a_chain, is_square_chain, is_whole_number};
use crate::Result;
use crate::chain::tabular::cells::{
    are_names, is_arithmetic, is_blank, is_entry, is_formula, is_name,
};
use crate::chain::tabular::headings::{hints_at_destination, hints_at_origin, time_of};
use crate::table::{MOST_TITLES, Row, Table, column};

/// Where such moves lie, if the table holds them. Where it `may_be_square`, with formulas,
/// the ends of every move must be plain to see.
pub(super) fn bare(table: &Table<'_>, may_be_square: bool) -> Result<Option<Frame>> {
    let rows = table.ahead();
    let is_three = |row: &Row| row.width() == 3 && !row.cell(0).is_empty();
    // Unlike a header, a move with a formula or a bad value shares its states with later ones.
    let is_first = |&index: &usize| {
        let (row, later) = (&rows[index], &rows[index + 1..]);
        let recurs = |end: &&str| column(later, 0).chain(column(later, 1)).any(|it| it == *end);
        let shared = || row.cells().take(2).filter(|end| !end.is_empty()).filter(recurs).count();
        is_three(row) && (is_entry(row.cell(2)) || row.cells().any(is_arithmetic) || shared() > 0)
            || row.width() == 2 && later.first().is_some_and(is_three) && shared() == 2
    };
    let Some(first) = (0..rows.len().min(MOST_TITLES)).find(is_first) else { return Ok(None) };
    let (above, body) = rows.split_at(first);
    let header = above.last().filter(|row| row.width() == 3);
    let count = |test: &dyn Fn(&Row) -> bool| body.iter().filter(|row| test(row)).count();
    // pandas heads unnamed columns with 0, 1, 2, which is a move too.
    let may_be_header = header.is_none() && body[0].cells().eq(["0", "1", "2"]);
    let ends = |test: fn(&str) -> bool| {
        body[usize::from(may_be_header)..].iter().all(|row| row.cells().take(2).all(test))
    };
    let is_move = |row: &Row| is_three(row) && (is_entry(row.cell(2)) || is_formula(row.cell(2)));
    if 2 * count(&is_move) <= body.len()
        || above.iter().any(|row| row.width() > 3 && row.cells_from(1).all(is_entry))
        || header.is_some_and(|header| header.cell(0).is_empty())
        || may_be_square && !ends(is_name) && !ends(is_entry)
        || 2 * count(&|row| is_name(row.cell(1))) <= body.len()
            && !are_numbered_moves(table, header, body)?
    {
        return Ok(None);
    }
    if may_be_header {
        if column(&body[1..], 0).all(|cell| cell.parse::<u64>().is_err()) {
            return Ok(Some(Frame { above: first + 1, header: Some(body[0].clone()), left: 2 }));
        } else if !table.is_spaced() {
            let fault = "0, 1, 2 may be the numbers of the columns, or a move from 0 to 1";
            return Err(body[0].error(fault).help("give the moves the header from, to, rate"));
        }
    }
    let is_reversed =
        |row: &&Row| hints_at_destination(row.cell(0)) || hints_at_origin(row.cell(1));
    if let Some(header) = header.filter(is_reversed) {
        let fault = "the moves may lead from the first column to the second or, as the header hints, the other way";
        return Err(header.error(fault).help("head the columns `from` and `to`"));
    }
    Ok(Some(Frame { above: first, header: header.cloned(), left: 2 }))
}

/// Whether three columns of numbers are moves between numbered states, and no matrix.
fn are_numbered_moves(table: &Table<'_>, header: Option<&Row>, body: &[Row]) -> Result<bool> {
    let is_state = |cell: &str| is_whole_number(table, cell) && table.value(cell) >= Some(0.0);
    // A short list would hardly spend a line on a zero, and a matrix often ends a row with one.
    let is_idle =
        |cell: &str| body.len() <= 4 && (is_blank(cell) || table.value(cell) == Some(0.0));
    if !column(body, 0).chain(column(body, 1)).all(is_state) || column(body, 2).any(is_idle) {
        return Ok(false);
    } else if header.is_some_and(|header| time_of(header.cell(2)).is_some()) {
        return Ok(true);
    }
    let fits = fit_a_chain(table, body, 0..3);
    let matrix = match body.len() {
        3 if !fits => "a 3 × 3 matrix",
        2 if are_numbered(body) && fit_a_chain(table, body, 1..3) => {
            "a 2 × 2 matrix with numbered rows"
        }
        ..3 if fits => "a 3 × 3 matrix that is cut short",
        4 if are_names(body[0].cells()) && is_square_chain(table, &body[1..]) => return Ok(false),
        _ => return Ok(!fits),
    };
    let fault = format!("this may be a list of moves between numbered states, or {matrix}");
    let help = "put the header from, to, rate over moves, or the names of the states over a matrix";
    // A header's words are then the names of that matrix's states.
    if header.is_some() { Ok(false) } else { Err(body[0].error(fault).help(help)) }
}
