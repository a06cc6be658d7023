//! Telling a matrix by its rows, which start with the names in its header.

use std::collections::HashSet;

use super::{Frame, MOST_TITLES, Sample, are_names, heads_moves, is_entry, names_or_entries};
use crate::Result;
use crate::chain::tabular::is_blank;
use crate::chain::tabular::moves::is_own_header;
use crate::chain::tabular::names::loosely;
use crate::table::{Row, is_number, is_total};

impl Sample<'_> {
    /// A matrix whose rows start with the names that its header has.
    pub(super) fn named_matrix(&self) -> Result<Option<Frame>> {
        for (index, row) in self.rows.iter().enumerate().take(MOST_TITLES) {
            let are_numbers = self.cells(row, 0).all(is_entry);
            if let Some(header) = self.echoed(index)
                && !is_own_header(row)
            {
                let body = &self.rows[index + 1..];
                let has_blanks = body.iter().any(|body| {
                    (1..self.width(row)).any(|column| is_blank(self.cell(body, column)))
                });
                if are_numbers && has_blanks && self.is_square_chain(&self.rows[index..]) {
                    return Err(names_or_entries(row));
                }
                // pandas prints the name of its index on a line of its own.
                let is_caption = body.first().is_some_and(|next| {
                    next.filled() == 1 && header.column_named(&[self.cell(next, 0)]).is_none()
                });
                return Ok(Some(self.frame(
                    index + 1 + usize::from(is_caption),
                    Some(header),
                    true,
                )));
            }
            let has_entries = self.width(row) > 2 && self.cells(row, 1).all(is_entry);
            if (are_numbers || has_entries) && row.filled() > 1 || heads_moves(row) {
                break;
            }
        }
        Ok(None)
    }

    /// A matrix whose rows have a number and then a name, as pandas and R write a column of names.
    pub(super) fn names_behind_index(&self) -> Option<Frame> {
        let is_numbered =
            |row: &&Row| self.width(row) > 3 && self.cell(row, 0).parse::<u64>().is_ok();
        let first = self.rows.iter().position(is_numbered)?;
        let (header, body) = (self.rows[first.checked_sub(1)?], &self.rows[first..]);
        let lacks_corner = header.width() + 1 == body[0].span && !self.cell(header, 0).is_empty();
        let header = if lacks_corner { header.indented(self.margin) } else { header.clone() };
        let names: HashSet<String> = self.cells(&header, 2).map(loosely).collect();
        let cells = |column: usize| body.iter().map(move |row| self.cell(row, column));
        let is_echoed = |column: usize| cells(column).all(|cell| names.contains(&loosely(cell)));
        let has_names = cells(1).all(|cell| !is_entry(cell)) && !is_echoed(0)
            || is_echoed(1) && !is_entry(self.cell(&header, 1));
        let is_indexed = body.iter().all(is_numbered)
            && are_names(cells(0))
            && are_names(cells(1))
            && cells(2).all(is_entry);
        let frame =
            Frame { margin: self.margin + 1, has_index: true, ..self.frame(first, None, true) };
        (is_indexed && has_names && header.width() >= body[0].width())
            .then_some(Frame { header: Some(header), ..frame })
    }

    /// The row at `index` as a header, if the rows below start with its names.
    fn echoed(&self, index: usize) -> Option<Row> {
        let row = self.rows[index];
        let is_named = |comment: &&Row| self.cells(row, 1).any(|name| name == comment.cell(0));
        let body = self.rows[index + 1..].iter().copied().filter(|row| self.width(row) > 1);
        let body: Vec<&Row> = body.chain(self.table.comments().iter().filter(is_named)).collect();
        if !self.cells(body.first()?, 1).all(is_entry) {
            return None;
        }
        let corner = self.cell(row, 0);
        let lacks_corner = !corner.is_empty()
            && body.iter().all(|below| below.span > row.width())
            && body.iter().any(|below| loosely(self.cell(below, 0)) == loosely(corner));
        if is_number(corner) && !(lacks_corner && body[0].width() > row.width()) {
            return None;
        }
        let header = if lacks_corner { row.indented(self.margin) } else { row.clone() };
        let names: HashSet<String> = self.cells(&header, 1).map(loosely).collect();
        let labels = || body.iter().map(|row| self.cell(row, 0));
        let has_every_row = names.contains(&loosely(self.cell(body[0], 0)))
            && labels().all(|label| names.contains(&loosely(label)) || is_total(label));
        // A state that nothing enters needs no column.
        let has_every_column = names.len() > 1
            && self.cells(&header, 1).any(|name| !is_number(name))
            && names.is_subset(&labels().map(loosely).collect());
        let is_echoed = are_names(self.cells(&header, 1))
            && are_names(labels())
            && (has_every_row || has_every_column);
        is_echoed.then_some(header)
    }
}
