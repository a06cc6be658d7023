//! Telling a list of moves that no header announces.

use super::{Frame, Sample, are_names, is_entry};
use crate::chain::tabular::headings::{CHANCE, RATE};
use crate::table::Row;
use crate::{Error, Result};

impl Sample<'_> {
    /// Three columns that hold moves, under no header or one whose words are not known.
    pub(super) fn bare_moves(&self) -> Result<Option<Frame>> {
        let is_move = |row: &&Row| {
            self.width(row) == 3 && !self.cell(row, 0).is_empty() && is_entry(self.cell(row, 2))
        };
        let Some(mut first) = self.rows.iter().position(is_move) else { return Ok(None) };
        let is_state = |name: &str| {
            self.rows[first..]
                .iter()
                .any(|row| self.cells(row, 0).take(2).any(|other| other == name))
        };
        // A first move with a bad value must not pass for a header.
        if self.rows[..first].last().is_some_and(|row| {
            self.width(row) <= 3
                && self
                    .cells(row, 0)
                    .take(2)
                    .filter(|name| !name.is_empty() && is_state(name))
                    .count()
                    == 2
        }) {
            first -= 1;
        }
        let body = &self.rows[first..];
        let mostly = |test: &dyn Fn(&&Row) -> bool| {
            2 * body.iter().filter(|row| test(row)).count() > body.len()
        };
        let is_wider = |row: &&Row| self.width(row) > 3 && self.cells(row, 1).all(is_entry);
        if !mostly(&is_move) || self.rows[..first].iter().any(is_wider) {
            return Ok(None);
        }
        let header = self.rows[..first].last().filter(|row| self.width(row) == 3);
        let frame = self.frame(first, header.map(|&row| row.clone()), false);
        if header.is_some_and(|header| self.cell(header, 0).is_empty()) {
            return Ok(None);
        } else if mostly(&|row| !is_entry(self.cell(row, 1))) {
            return self.without_default_header(frame).map(Some);
        } else if !self.could_be_numbered_moves(body) {
            return Ok(None);
        }
        let is_titled = header.is_some_and(|header| {
            header.column_named(&[RATE, CHANCE].concat()) == Some(self.margin + 2)
        });
        let is_headed_by_numbers = body.len() == 4
            && are_names(self.cells(body[0], 0))
            && self.is_square_chain(&body[1..]);
        let fits_a_matrix = self.rows_fit_a_chain(body, 3);
        let past_index = Sample { table: self.table, rows: Vec::new(), margin: self.margin + 1 };
        let has_index = self.numbering(body).is_some() && past_index.rows_fit_a_chain(body, 2);
        match body.len() {
            _ if is_titled => Ok(Some(frame)),
            3 if fits_a_matrix || header.is_some() => Ok(None),
            3 => Err(moves_or_matrix(body[0], "a 3 × 3 matrix")),
            2 if has_index && header.is_some() => Ok(None),
            2 if has_index => Err(moves_or_matrix(body[0], "a 2 × 2 matrix with numbered rows")),
            ..3 if fits_a_matrix && header.is_some() => Ok(None),
            ..3 if fits_a_matrix => {
                Err(moves_or_matrix(body[0], "a 3 × 3 matrix that is cut short"))
            }
            _ if is_headed_by_numbers || fits_a_matrix => Ok(None),
            _ => self.without_default_header(frame).map(Some),
        }
    }

    /// pandas heads unnamed columns with 0, 1, 2, which is a move too.
    fn without_default_header(&self, frame: Frame) -> Result<Frame> {
        let (row, others) = (self.rows[frame.first], &self.rows[frame.first + 1..]);
        if frame.header.is_some() || !self.cells(row, 0).eq(["0", "1", "2"]) {
            return Ok(frame);
        }
        if !others.iter().any(|other| self.cell(other, 0).parse::<u64>().is_ok()) {
            return Ok(self.frame(frame.first + 1, Some(row.clone()), false));
        }
        if self.table.is_spaced() {
            return Ok(frame);
        }
        let error = Error::new("0, 1, 2 may be the numbers of the columns, or a move from 0 to 1");
        Err(error.help("give the moves the header from, to, rate").on_line(row.line))
    }

    fn could_be_numbered_moves(&self, body: &[&Row]) -> bool {
        let is_state = |cell: &str| {
            self.number(cell).is_some_and(|number| number >= 0.0 && number.fract() == 0.0)
        };
        // A short list would hardly spend a line on a zero, and a matrix often ends a row with one.
        let is_idle =
            |row: &Row| body.len() <= 4 && self.number(self.cell(row, 2)).unwrap_or(0.0) == 0.0;
        body.iter()
            .all(|row| is_state(self.cell(row, 0)) && is_state(self.cell(row, 1)) && !is_idle(row))
    }
}

fn moves_or_matrix(row: &Row, matrix: &str) -> Error {
    Error::new(format!("this may be a list of moves between numbered states, or {matrix}"))
        .help("put the header from, to, rate over moves, or the names of the states over a matrix")
        .on_line(row.line)
}
