//! Deciding what a table is, and where its parts lie, before any of it is read.
//!
//! The evidence is weighed from the strongest down: rows that repeat the names above them, a
//! header of moves, a log, three columns that can only be moves, and last a block of numbers.

mod bare_moves;
mod block;
mod log;
mod named;

use std::collections::HashSet;

use super::headings::{self, CHANCE, FROM, RATE, TO};
use super::is_blank;
use crate::chain::Decimal;
use crate::table::{
    MOST_TITLES, Row, Table, counts_from, is_failed_number, is_number, is_total, key,
};
use crate::{Error, Result};

pub(super) enum Plan {
    Matrix(Frame),
    /// Moves under a header that names their columns.
    NamedMoves,
    /// Moves in three columns: from, to and value.
    BareMoves(Frame),
}

/// Where the parts of a table lie.
pub(super) struct Frame {
    /// The number of rows above the entries.
    pub first: usize,
    /// The number of columns on the left that are passed over.
    pub margin: usize,
    /// Whether the last of those numbers the rows, which have names too.
    pub has_index: bool,
    /// Whether each row of a matrix starts with its name or number.
    pub has_labels: bool,
    /// The header, with each name over its column.
    pub header: Option<Row>,
}

impl Frame {
    /// The column at which a matrix's entries start.
    pub fn offset(&self) -> usize {
        self.margin + usize::from(self.has_labels)
    }
}

impl Plan {
    pub fn of(table: &Table<'_>) -> Result<Self> {
        let rows: Vec<&Row> = table.ahead().iter().collect();
        let is_title = |row: &Row| row.filled() == 1 && !row.cells().any(is_number);
        let indents = rows.iter().filter(|row| !is_title(row)).map(|row| indent(row));
        // A row that reads as a comment starts at the very left.
        let heads_a_comment = table.comments().iter().any(|row| row.cell(0) == rows[0].cell(1));
        let margin = if heads_a_comment { 0 } else { indents.min().unwrap_or(0) };
        let sample = Sample { table, rows, margin };
        if sample.margin_holds_states() {
            return Ok(Self::Matrix(Frame { margin: 0, ..sample.frame(0, None, false) }));
        }
        if let Some(frame) = sample.named_matrix()? {
            return Ok(Self::Matrix(frame));
        }
        sample.refuse_headed_log()?;
        if sample.rows.iter().any(|row| heads_moves(row)) {
            return Ok(Self::NamedMoves);
        }
        if let Some(frame) = sample.names_behind_index() {
            return Ok(Self::Matrix(frame));
        }
        if let Some(frame) = sample.bare_moves()? {
            sample.refuse_unheaded_log(&frame)?;
            return Ok(Self::BareMoves(frame));
        }
        // Reading these as moves gives the error that names the missing column.
        let is_half_a_header = |row: &&Row| {
            let has = |names: &[&[&str]]| row.column_named(&names.concat()).is_some();
            row.filled() == 2 && has(&[FROM, TO]) && has(&[RATE, &CHANCE[..2]])
        };
        if sample.rows.len() > 3 && sample.rows.iter().take(MOST_TITLES).any(is_half_a_header) {
            return Ok(Self::NamedMoves);
        }
        sample.block_of_numbers().map(Self::Matrix)
    }
}

/// The first rows of a table. Its columns count from the margin.
struct Sample<'t> {
    table: &'t Table<'t>,
    rows: Vec<&'t Row>,
    margin: usize,
}

impl Sample<'_> {
    fn cell<'r>(&self, row: &'r Row, column: usize) -> &'r str {
        row.cell(self.margin + column)
    }

    fn cells<'r>(&self, row: &'r Row, from: usize) -> impl Iterator<Item = &'r str> + use<'r> {
        row.cells().skip(self.margin + from)
    }

    fn width(&self, row: &Row) -> usize {
        row.width().saturating_sub(self.margin)
    }

    fn frame(&self, first: usize, header: Option<Row>, has_labels: bool) -> Frame {
        Frame { first, margin: self.margin, has_index: false, has_labels, header }
    }

    /// Whether the empty columns are those of states that nothing leads to, in a matrix whose
    /// first row is so short that it would pass for a title.
    fn margin_holds_states(&self) -> bool {
        let whole = Sample { table: self.table, rows: Vec::new(), margin: 0 };
        self.margin > 0
            && self.table.is_whole()
            && self.rows[0].width() < self.rows.len()
            && self.rows.iter().all(|row| row.cells().all(is_entry))
            && whole.is_square_chain(&self.rows)
    }

    /// The number of the first row, if the rows start with their numbers.
    fn numbering(&self, body: &[&Row]) -> Option<usize> {
        counts_from(body.iter().map(|row| self.cell(row, 0)).filter(|label| !is_total(label)))
    }

    fn is_square_chain(&self, rows: &[&Row]) -> bool {
        let width = rows.iter().map(|row| self.width(row)).max().unwrap_or(0);
        rows.len() == width && self.rows_fit_a_chain(rows, width)
    }

    /// Whether these could be the first rows of a chain's matrix, with no names among them.
    fn rows_fit_a_chain(&self, rows: &[&Row], columns: usize) -> bool {
        let entry = |row: &Row, column: usize| self.number(self.cell(row, column)).unwrap_or(0.0);
        let sums_to = |due: f64| {
            rows.iter().all(|row| {
                let entries = || (0..columns).map(|column| entry(row, column));
                let size: f64 = entries().map(f64::abs).sum();
                size == 0.0 || (entries().sum::<f64>() - due).abs() <= 0.011 * size
            })
        };
        let lacks_diagonal = rows.len() <= columns
            && rows.iter().enumerate().all(|(index, row)| entry(row, index) == 0.0);
        lacks_diagonal || [0.0, 1.0, 100.0].into_iter().any(sums_to)
    }

    fn number(&self, cell: &str) -> Option<f64> {
        Some(Decimal::parse(&self.table.numeral(cell)?)?.rounded().saturating_f64())
    }
}

pub(in crate::chain) fn heads_moves(row: &Row) -> bool {
    headings::ends(row).is_some()
}

/// Whether a cell may lie left of a table: it is empty, or a sheet's caption of the rows.
pub(super) fn is_margin(cell: &str) -> bool {
    cell.is_empty() || ["from", "fromstate", "currentstate"].contains(&&*key(cell))
}

/// The number of cells left of the table that a row starts with.
fn indent(row: &Row) -> usize {
    let empty = row.cells().take_while(|cell| cell.is_empty()).count();
    // A caption has a name to its right, and a state that is called so has a number.
    let is_captioned = is_margin(row.cell(empty)) && !is_entry(row.cell(empty + 1));
    empty + usize::from(is_captioned)
}

/// Whether a cell belongs among the entries, even if it is a bad one.
pub(super) fn is_entry(cell: &str) -> bool {
    is_blank(cell) || is_number(cell) || is_failed_number(cell) || cell == "..."
}

/// Whether cells could name states: none is empty, and no two are the same.
fn are_names<'c>(mut cells: impl Iterator<Item = &'c str>) -> bool {
    let mut seen = HashSet::new();
    cells.all(|cell| !cell.is_empty() && seen.insert(cell))
}

fn names_or_entries(row: &Row) -> Error {
    Error::new("the first row and column may hold the names of states, or entries with empty cells for zero")
        .help("write `state` in the corner if they are names, or 0 if they are entries")
        .on_line(row.line)
}
