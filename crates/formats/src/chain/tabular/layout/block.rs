//! Finding a matrix as a block of numbers, and then what heads it.

use super::{Frame, Sample, are_names, is_entry, names_or_entries};
use crate::table::{Row, counts_from, is_number, is_total, key};
use crate::{Error, Result};

impl Sample<'_> {
    /// A matrix with names on one side at most, or with names that differ between its sides.
    pub(super) fn block_of_numbers(&self) -> Result<Frame> {
        // Titles come first, so the later half speaks for the entries.
        let later = || self.rows[self.rows.len() / 2..].iter().filter(|row| self.width(row) > 1);
        let is_labelled = |row: &Row| {
            let is_marked_as_text = row.is_quoted(self.margin)
                && !row.is_quoted(self.margin + 1)
                && !self.cell(row, 1).is_empty();
            !is_entry(self.cell(row, 0)) || is_marked_as_text && self.table.is_spaced()
        };
        let last = self.rows[self.rows.len() - 1];
        let is_one_wider = self.width(last)
            == 1 + self
                .rows
                .iter()
                .filter(|row| row.span == last.span && self.cells(row, 1).all(is_entry))
                .count();
        // Only some names may be words, as in 1, 2, 3+.
        let has_some_words =
            is_one_wider && later().any(|row| is_labelled(row) && !is_total(self.cell(row, 0)));
        let has_words =
            has_some_words || 2 * later().filter(|row| is_labelled(row)).count() > later().count();
        let mut first = self.first_entries(has_words)?;
        if self.is_numeric_header(first, has_words)? {
            first += 1;
        }
        let body = &self.rows[first..];
        let width = body.iter().map(|row| row.width()).max().unwrap_or(0);
        let span = body.iter().map(|row| row.span).max().unwrap_or(0);
        let is_counted = self.numbering(body).is_some();
        let above = self.rows[..first]
            .last()
            .filter(|row| row.filled() > 1 || self.width(row) == 1 && width == row.width());
        match above {
            Some(&header) if self.cell(header, 0).is_empty() => {
                Ok(self.frame(first, Some(header.clone()), true))
            }
            Some(&header) if (width..=span).contains(&header.width()) => {
                let has_labels = has_words || self.has_index(body, Some(header))?;
                Ok(self.frame(first, Some(header.clone()), has_labels))
            }
            Some(&header) if header.width() + 1 == width && (has_words || is_counted) => {
                Ok(self.frame(first, Some(header.indented(self.margin)), true))
            }
            _ => {
                let has_labels = has_words || self.has_index(body, None)?;
                let mut frame = self.frame(first, None, has_labels);
                if !has_labels && self.table.is_whole() && body.len() == width {
                    // The empty columns are those of states that nothing leads to.
                    frame.margin = 0;
                }
                Ok(frame)
            }
        }
    }

    /// The index of the first row that holds entries.
    fn first_entries(&self, has_words: bool) -> Result<usize> {
        let typical = self.rows[self.rows.len() * 2 / 3];
        let columns = typical.span.saturating_sub(self.margin + usize::from(has_words));
        let holds_entries = |index: usize| {
            let row = self.rows[index];
            let cells = || self.cells(row, usize::from(has_words));
            let is_full = row.span >= typical.width();
            let is_surplus = if self.table.is_whole() {
                self.rows[index..].iter().filter(|row| !is_total(self.cell(row, 0))).count()
                    > columns
            } else {
                !is_full
            };
            if row.width() < typical.width() && is_surplus
                || has_words && (!is_full || self.cell(row, 0).is_empty())
            {
                return false;
            }
            // Names may be whole numbers, but hardly fractions: a row with one bad cell is no header.
            let has_fraction =
                cells().any(|cell| is_number(cell) && cell.contains(['.', ',', '/']));
            let has_value = cells().any(|cell| !cell.is_empty());
            let is_needed = self.table.is_whole() && !is_surplus && is_number(self.cell(row, 0));
            // A column of remarks does not make a header of a row whose name stands above it.
            let is_named_above = has_words
                && index > 0
                && cells().any(is_number)
                && self.cells(self.rows[index - 1], 1).any(|name| name == self.cell(row, 0));
            is_named_above
                || has_value && cells().all(is_entry)
                || is_full && (has_fraction || is_needed)
        };
        (0..self.rows.len()).find(|&index| holds_entries(index)).ok_or_else(|| {
            Error::new("no row holds the numbers of a matrix, or a move")
                .help("a list of moves has the header from, to, rate")
                .on_line(typical.line)
        })
    }

    /// Whether a row of numbers is the header of the rows below it.
    fn is_numeric_header(&self, index: usize, has_words: bool) -> Result<bool> {
        let (row, body) = (self.rows[index], &self.rows[index + 1..]);
        if self.cell(row, 0).is_empty() {
            let is_header =
                body.len() > 1 && are_names(self.cells(row, 1)) && self.numbering(body).is_some();
            if is_header && self.is_square_chain(&self.rows[index..]) {
                return Err(names_or_entries(row));
            }
            return Ok(is_header);
        }
        let names = self.width(row) - usize::from(has_words);
        let is_spare = if self.table.is_whole() { body.len() == names } else { names > 100 };
        let cells = || self.cells(row, usize::from(has_words));
        let are_whole =
            cells().all(|cell| self.number(cell).is_some_and(|number| number.fract() == 0.0));
        let is_odd_one_out = || {
            self.table.is_whole()
                && !has_words
                && are_whole
                && are_names(cells())
                && self.is_square_chain(body)
                && !self.rows_fit_a_chain(&self.rows[index..], names)
        };
        Ok(is_spare && names > 1 && (counts_from(cells()).is_some() || is_odd_one_out()))
    }

    /// Whether the first column numbers the rows, where no empty corner says so.
    fn has_index(&self, body: &[&Row], header: Option<&Row>) -> Result<bool> {
        if self.numbering(body).is_none() {
            return Ok(false);
        }
        let rows = body.iter().filter(|row| !is_total(self.cell(row, 0))).count();
        let columns = match header {
            Some(header) => self.cells(header, 0).filter(|name| !is_total(name)).count(),
            None => body.iter().map(|row| self.width(row)).max().unwrap_or(0),
        };
        if self.table.is_whole() && rows >= columns {
            return Ok(false);
        }
        let corner = header.map(|header| key(self.cell(header, 0))).unwrap_or_default();
        if ["state", "states", "index", "id", "row", "from", "fromto", "unnamed0"]
            .contains(&&*corner)
        {
            return Ok(true);
        }
        let is_square = !self.table.is_whole() || rows + 1 == columns;
        if is_square && rows > 1 && self.rows_fit_a_chain(body, columns) {
            let fault = "the first column may number the rows of a square matrix, or hold the entries of one that lacks its last row";
            let help = "delete the column if it numbers the rows; otherwise add the last row";
            return Err(Error::new(fault).help(help).on_line(body[0].line));
        }
        Ok(is_square && rows > 1)
    }
}
