//! Telling a matrix by its rows, which start with the names in its header.

use std::collections::HashSet;

use super::{Frame, fit_a_chain, is_note};
use crate::chain::tabular::cells::{are_names, is_arithmetic, is_entry, is_name};
use crate::chain::tabular::headings::{heads_moves, is_own_header};
use crate::chain::tabular::spellings::loosely;
use crate::table::{MOST_TITLES, Row, Table, is_number, is_total};

/// Where such a matrix lies. `square` is the first row of a square of formulas, if there is one.
pub(super) fn matrix(table: &Table<'_>, square: Option<usize>) -> Option<Frame> {
    for (index, row) in table.ahead().iter().enumerate().take(MOST_TITLES) {
        let below = &table.ahead()[index + 1..];
        let is_in_square = square.is_some_and(|first| first < index) && row.cells().all(is_entry);
        if is_in_square || row.indent() == 0 && row.cells().any(is_arithmetic) {
            break;
        }
        // pandas and R number the rows, even where a column names them.
        for left in [2, 1].into_iter().filter(|_| !is_own_header(row)) {
            let Some(header) = echoed(table, row, below, left) else { continue };
            // pandas prints the name of its index on a line of its own.
            let has_caption = (is_note(&below[0]) || below[0].span == 1)
                && header.column_named(&[below[0].cell(0)]).is_none();
            let above = index + 1 + usize::from(has_caption);
            return Some(Frame { above, header: Some(header), left });
        }
        let has_entries = row.cells_from((row.width() > 2).into()).all(is_entry);
        let heads_square = square == Some(index + 1) && row.filled() == below[0].span;
        if has_entries && row.filled() > 1 || heads_square || heads_moves(row) {
            break;
        }
    }
    None
}

/// A row as a header, if those below it repeat its names in the last of their `left` columns.
fn echoed(table: &Table<'_>, row: &Row, below: &[Row], left: usize) -> Option<Row> {
    let body: Vec<&Row> = below.iter().filter(|row| row.width() > 1).collect();
    let (first, corner) = (body.first()?, row.cell(0));
    let labels = body.iter().map(|row| row.cell(left - 1));
    let lacks_corner = !corner.is_empty()
        && body.iter().all(|below| below.span > row.width())
        && (left == 2 || labels.clone().any(|label| loosely(label) == loosely(corner)));
    let header = if lacks_corner { row.indented() } else { row.clone() };
    // Behind an index, numbered states could be the entries of a state that has no row.
    let is_indexed = || {
        body.iter().all(|row| row.width() > 3 && row.cell(0).parse::<u64>().is_ok())
            && (!is_entry(first.cell(1))
                || !is_entry(header.cell(1)) && !fit_a_chain(table, below, 1..header.width()))
    };
    let has_corner = (!is_number(corner) || lacks_corner && first.width() > row.width())
        && (left == 1 || is_indexed());
    if !has_corner || !are_names(header.cells_from(left)) || !are_names(labels.clone()) {
        return None;
    }
    let names: HashSet<String> = header.cells_from(left).map(loosely).collect();
    let has_every_row = names.contains(&loosely(first.cell(left - 1)))
        && labels.clone().all(|label| names.contains(&loosely(label)) || is_total(label));
    let has_every_column = names.is_subset(&labels.map(loosely).collect());
    // A word among the entries may be a parameter, or the state that a move leads to.
    let may_be_move = heads_moves(row) || row.width() <= 3 && !corner.is_empty();
    if may_be_move && first.cells_from(left).any(is_name) {
        return (has_every_row && has_every_column).then_some(header);
    }
    // A state that nothing enters needs no column.
    let has_words = names.len() > 1 && !header.cells_from(left).all(is_number);
    (has_every_row || has_every_column && has_words).then_some(header)
}
