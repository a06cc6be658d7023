//! Telling a matrix by its rows, which start with the names in its header.

use std::collections::HashSet;

use super::sample::{Frame, Sample, column, names_or_entries};
use crate::Result;
use crate::chain::tabular::cells::{are_names, is_blank, is_entry, is_formula};
use crate::chain::tabular::headings::{heads_moves, is_own_header};
use crate::chain::tabular::spellings::loosely;
use crate::table::{MOST_TITLES, Row, is_number, is_total};

pub(super) fn echoed_matrix(sample: &Sample<'_>) -> Result<Option<Frame>> {
    if sample.is_sparse_matrix() {
        return Ok(Some(Frame::new(0, None, false)));
    }
    for (index, row) in sample.rows.iter().enumerate().take(MOST_TITLES) {
        let (body, are_numbers) = (&sample.rows[index + 1..], row.cells().all(is_entry));
        if let Some(header) = echoed(sample, row, body).filter(|_| !is_own_header(row)) {
            let has_blanks = (1..row.width()).any(|at| column(body, at).any(is_blank));
            if are_numbers && has_blanks && sample.is_square_chain(&sample.rows[index..]) {
                return Err(names_or_entries(row));
            }
            // pandas prints the name of its index on a line of its own.
            let is_caption =
                |next: &Row| next.filled() <= 1 && header.column_named(&[next.cell(0)]).is_none();
            let captions = usize::from(body.first().is_some_and(is_caption));
            return Ok(Some(Frame::new(index + 1 + captions, Some(&header), true)));
        }
        let has_entries = row.width() > 2 && row.cells_from(1).all(is_entry);
        if (are_numbers || has_entries) && row.filled() > 1 || heads_moves(row) {
            break;
        }
    }
    Ok(None)
}

/// A row as a header, if those below it start with its names.
fn echoed(sample: &Sample<'_>, row: &Row, below: &[Row]) -> Option<Row> {
    let is_named = |comment: &&Row| row.cells_from(1).any(|name| name == comment.cell(0));
    let comments = sample.table.comments().iter().filter(is_named);
    let body: Vec<&Row> = below.iter().filter(|row| row.width() > 1).chain(comments).collect();
    let entries = body.first()?.cells_from(1);
    // The states that moves lead to read as formulas too.
    let may_be_move = heads_moves(row) || row.width() <= 3 && row.cells_from(1).any(is_entry);
    let has_formulas = sample.area.is_none() && !may_be_move && entries.clone().any(is_formula);
    let (corner, labels) = (row.cell(0), body.iter().map(|row| row.cell(0)));
    let lacks_corner = !corner.is_empty()
        && body.iter().all(|below| below.span > row.width())
        && labels.clone().any(|label| loosely(label) == loosely(corner));
    if is_number(corner) && !(lacks_corner && body[0].width() > row.width()) {
        return None;
    }
    let header = row.indented(lacks_corner.into());
    let is_under_names = has_formulas && body[0].width() <= header.width();
    if !is_under_names && !entries.clone().all(is_entry) {
        return None;
    }
    let names: HashSet<String> = header.cells_from(1).map(loosely).collect();
    let has_every_row = names.contains(&loosely(body[0].cell(0)))
        && labels.clone().all(|label| names.contains(&loosely(label)) || is_total(label));
    // A state that nothing enters needs no column.
    let has_every_column = names.len() > 1
        && !header.cells_from(1).all(is_number)
        && names.is_subset(&labels.clone().map(loosely).collect());
    let is_echoed = has_every_row || has_every_column;
    (is_echoed && are_names(header.cells_from(1)) && are_names(labels)).then_some(header)
}

/// A matrix whose rows have a number and then a name, as pandas and R write a column of names.
pub(super) fn behind_index(sample: &Sample<'_>) -> Option<Frame> {
    let is_numbered = |row: &Row| row.width() > 3 && row.cell(0).parse::<u64>().is_ok();
    let above = sample.rows.iter().position(is_numbered)?;
    let (header, body) = (&sample.rows[above.checked_sub(1)?], &sample.rows[above..]);
    let lacks_corner = header.width() + 1 == body[0].span && !header.cell(0).is_empty();
    let header = header.indented(lacks_corner.into());
    let names: HashSet<String> = header.cells_from(2).map(loosely).collect();
    let is_name = |cell: &str| names.contains(&loosely(cell));
    let is_echoed = |at: usize| column(body, at).all(is_name);
    let has_formulas = column(body, 1).any(is_name);
    let has_names = !column(body, 1).any(is_entry) && !is_echoed(0)
        || is_echoed(1) && !is_entry(header.cell(1));
    let is_indexed = body.iter().all(is_numbered)
        && are_names(column(body, 0))
        && are_names(column(body, 1))
        && column(body, 2).all(|cell| is_entry(cell) || has_formulas && is_formula(cell));
    let is_headed = header.width() >= body[0].width();
    (is_indexed && has_names && is_headed).then_some(Frame { above, header: Some(header), left: 2 })
}

/// Whether the column behind the index repeats the header's states in order. States that are numbered
/// as the index is would otherwise pass for entries, in a column of their own.
pub(super) fn lists_states(sample: &Sample<'_>, frame: &Frame) -> bool {
    let body = &sample.rows[frame.above..];
    frame.header.as_ref().is_some_and(|header| {
        header.cells_from(2).eq(column(body, 1)) && !sample.fit_a_chain(body, 1..header.width())
    })
}
