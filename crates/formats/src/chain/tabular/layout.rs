//! Deciding what a table is, and where its parts lie, before any of it is read.
//!
//! The evidence is weighed from the strongest down: rows that repeat the names above them, a
//! header of moves, three columns that can only be moves, and last a block of numbers.

use std::collections::HashSet;

use super::is_blank;
use super::moves::{CHANCE, FROM, RATE, TO, is_own_header};
use super::names::loosely;
use crate::chain::Decimal;
use crate::table::{Row, Table, counts_from, is_failed_number, is_number, is_total, key};
use crate::{Error, Result};

/// No more rows than this stand above a header.
const MOST_TITLES: usize = 30;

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
    /// The number of empty columns on the left.
    pub margin: usize,
    /// The header, with each name over its column.
    pub header: Option<Row>,
    /// Whether each row of a matrix starts with its name or number.
    pub has_labels: bool,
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
        if let Some(frame) = sample.named_matrix()? {
            return Ok(Self::Matrix(frame));
        }
        if sample.rows.iter().any(|row| heads_moves(row)) {
            return Ok(Self::NamedMoves);
        }
        if let Some(frame) = sample.bare_moves()? {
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
        Frame { first, margin: self.margin, header, has_labels }
    }

    /// A matrix whose rows start with the names that its header has.
    fn named_matrix(&self) -> Result<Option<Frame>> {
        for (index, row) in self.rows.iter().enumerate().take(MOST_TITLES) {
            let are_numbers = self.cells(row, 0).all(is_entry);
            if let Some(header) = self.echoed(index).filter(|_| !is_own_header(row)) {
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

    /// Three columns that hold moves, under no header or one whose words are not known.
    fn bare_moves(&self) -> Result<Option<Frame>> {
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

    /// A matrix with names on one side at most, or with names that differ between its sides.
    fn block_of_numbers(&self) -> Result<Frame> {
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
            has_value && cells().all(is_entry) || is_full && (has_fraction || is_needed)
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

    /// The number of the first row, if the rows start with their numbers.
    fn numbering(&self, body: &[&Row]) -> Option<usize> {
        counts_from(body.iter().map(|row| self.cell(row, 0)).filter(|label| !is_total(label)))
    }

    /// Whether the first column numbers the rows, where no empty corner says so.
    fn has_index(&self, body: &[&Row], header: Option<&Row>) -> Result<bool> {
        let Some(first) = self.numbering(body) else { return Ok(false) };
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
        if is_square && first + rows > 1 && self.rows_fit_a_chain(body, columns) && rows > 1 {
            let fault = "the first column may number the rows of a square matrix, or hold the entries of one that lacks its last row";
            let help = "delete the column if it numbers the rows; otherwise add the last row";
            return Err(Error::new(fault).help(help).on_line(body[0].line));
        }
        Ok(is_square && rows > 1)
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

fn heads_moves(row: &Row) -> bool {
    let has_words = row.cells().filter(|cell| !is_number(cell)).count() > 1;
    has_words && row.column_named(FROM).is_some() && row.column_named(TO).is_some()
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

fn moves_or_matrix(row: &Row, matrix: &str) -> Error {
    Error::new(format!("this may be a list of moves between numbered states, or {matrix}"))
        .help("put the header from, to, rate over moves, or the names of the states over a matrix")
        .on_line(row.line)
}
