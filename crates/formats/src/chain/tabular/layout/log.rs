//! Telling a log, whose rows say in which state something was at a time.
//!
//! Three such columns pass for moves, and would give a chain that means nothing.

use std::collections::HashSet;

use super::{Frame, MOST_TITLES, Sample, are_names};
use crate::chain::tabular::headings;
use crate::table::Row;
use crate::{Error, Result};

const HELP: &str = "count the moves between its states, list them under the header from, to, \
    count, and give --normalize; if the rows are moves already, head them from, to and rate, \
    probability or count";

impl Sample<'_> {
    pub(super) fn refuse_headed_log(&self) -> Result<()> {
        for (index, row) in self.rows.iter().enumerate().take(MOST_TITLES) {
            let body = &self.rows[index + 1..];
            // A title does not have a word for each column, and the states of a matrix may have any names.
            let is_header = body.first().is_some_and(|next| next.span.abs_diff(row.span) <= 1)
                && body.len() >= row.filled()
                && body.iter().all(|below| headings::ends(below).is_none());
            if headings::heads_a_log(row) && is_header && !self.holds_a_matrix(body) {
                let error = Error::new("this is a log of states over time, and no chain");
                return Err(error.help(HELP).on_line(row.line));
            }
        }
        Ok(())
    }

    /// Whether some rows, perhaps under a header of their own, are a chain's matrix.
    fn holds_a_matrix(&self, rows: &[&Row]) -> bool {
        let is_header = self.cells(rows[0], 0).all(|cell| self.number(cell).is_none());
        let is_title_above = is_header && self.cells(rows[rows.len() - 1], 1).any(super::is_entry);
        is_title_above || !is_header && self.is_square_chain(rows)
    }

    /// Where no heading tells, a log has its rows together for each subject, and a clock that rises.
    pub(super) fn refuse_unheaded_log(&self, frame: &Frame) -> Result<()> {
        if frame.header.as_ref().is_some_and(headings::hints_at_moves) {
            return Ok(());
        }
        let body = &self.rows[frame.first..];
        let subjects: Vec<&[&Row]> =
            body.chunk_by(|row, next| self.cell(row, 0) == self.cell(next, 0)).collect();
        let number = |row: &Row, column: usize| self.number(self.cell(row, column));
        let rises = |column: usize| {
            let mut steps = subjects.iter().flat_map(|rows| rows.array_windows());
            steps.all(|[row, next]| {
                number(row, column).zip(number(next, column)).is_some_and(|(one, next)| one < next)
            })
        };
        let [first, second] = [0, 1]
            .map(|column| body.iter().map(|row| self.cell(row, column)).collect::<HashSet<_>>());
        let is_whole = |row: &&Row| number(row, 2).is_some_and(|value| value.fract() == 0.0);
        // The moves of a chain lead to states that others lead from.
        let has_clock_second = rises(1)
            && subjects.iter().all(|rows| self.cell(rows[0], 1) == self.cell(body[0], 1))
            && body.iter().all(is_whole)
            && first != second;
        let has_clock_third = rises(2) && first.is_disjoint(&second);
        let is_grouped = subjects.len() > 1
            && body.len() >= 2 * subjects.len()
            && are_names(subjects.iter().map(|rows| self.cell(rows[0], 0)));
        // The first rows of a long list do not show all its states.
        let is_seen_whole = self.table.is_whole() || frame.header.is_some();
        if is_grouped && is_seen_whole && (has_clock_second || has_clock_third) {
            let error = Error::new("this may be a list of moves, or a log of states over time");
            return Err(error.help(HELP).on_line(body[0].line));
        }
        Ok(())
    }
}
