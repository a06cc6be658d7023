//! Telling a log, whose rows say in which state something was at a time.
//!
//! Three such columns pass for moves, and would give a chain that means nothing.

use std::cmp::Ordering::{self, Greater, Less};
use std::collections::HashSet;

use super::{Frame, is_square_chain, is_whole_number};
use crate::Result;
use crate::chain::tabular::cells::is_entry;
use crate::chain::tabular::headings::{heads_a_log, heads_moves, hints_at_moves};
use crate::table::{MOST_TITLES, Row, Table, column, is_number};

const HELP: &str = "count the moves between its states, list them under the header from, to, \
    count, and give --normalize; if the rows are moves already, head them from, to and rate, \
    probability or count";

pub(super) fn refuse_headed(table: &Table<'_>) -> Result<()> {
    let rows = table.ahead().iter().enumerate().take(MOST_TITLES);
    for (index, row) in rows.filter(|(_, row)| heads_a_log(row)) {
        let body @ [next, .., last] = &table.ahead()[index + 1..] else { break };
        // A title does not have a word for each column, and the states of a matrix may have any names.
        let is_header = next.span.abs_diff(row.span) <= 1
            && body.len() >= row.filled()
            && !body.iter().any(heads_moves);
        let is_title_of_matrix = !next.cells().any(is_number) && last.cells_from(1).any(is_entry);
        if is_header && !is_title_of_matrix && !is_square_chain(table, body) {
            return Err(row.error("this is a log of states over time, and no chain").help(HELP));
        }
    }
    Ok(())
}

/// Where no heading tells, a log has several rows for each subject, and a clock that runs one way.
pub(super) fn refuse_unheaded(table: &Table<'_>, frame: &Frame) -> Result<()> {
    // The first rows of a long list do not show all its states.
    if frame.header.as_ref().map_or(!table.is_whole, hints_at_moves) {
        return Ok(());
    }
    let body = &table.ahead()[frame.above..];
    let mut rows: Vec<&Row> = body.iter().collect();
    rows.sort_by_key(|row| row.cell(0));
    let subjects: Vec<&[&Row]> = rows.chunk_by(|row, next| row.cell(0) == next.cell(0)).collect();
    let runs = |at: usize, way: Ordering| {
        subjects.iter().flat_map(|rows| rows.array_windows()).all(|pair| {
            let [time, next] = pair.map(|row| table.value(row.cell(at)));
            time.zip(next).and_then(|(time, next)| time.partial_cmp(&next)) == Some(way)
        })
    };
    let starts = |end: fn(&[&Row]) -> usize| {
        HashSet::<_>::from_iter(subjects.iter().map(|rows| rows[end(rows)].cell(1))).len()
    };
    let [first, second] = [0, 1].map(|at| HashSet::<_>::from_iter(column(body, at)));
    // The moves of a chain lead to states that others lead from.
    let has_clock_second = (runs(1, Less) && starts(|_| 0) == 1
        || runs(1, Greater) && starts(|rows| rows.len() - 1) == 1)
        && column(body, 2).all(|cell| is_whole_number(table, cell))
        && first != second;
    let has_clock_third = (runs(2, Less) || runs(2, Greater)) && first.is_disjoint(&second);
    let is_grouped = subjects.len() > 1 && body.len() >= 2 * subjects.len();
    if is_grouped && (has_clock_second || has_clock_third) {
        let fault = "this may be a list of moves, or a log of states over time";
        return Err(body[0].error(fault).help(HELP));
    }
    Ok(())
}
