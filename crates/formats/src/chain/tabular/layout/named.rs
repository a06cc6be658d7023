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
        let is_echoed = are_names(self.cells(&header, 1))
            && are_names(labels())
            && names.contains(&loosely(self.cell(body[0], 0)))
            && labels().all(|label| names.contains(&loosely(label)) || is_total(label));
        is_echoed.then_some(header)
    }
}
