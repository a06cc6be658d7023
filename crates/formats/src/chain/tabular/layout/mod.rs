//! Deciding what a table is, and where its parts lie, before any of it is read.
//!
//! `TableLayout::weigh` takes the evidence from the strongest down. Each kind has a file here.

mod block;
mod formulas;
mod log;
mod matrix;
mod moves;
mod named;
mod sample;

use std::fmt;

use self::sample::Sample;
use super::cells::{is_arithmetic, is_formula};
use crate::error::quoted;
use crate::table::{Row, Table};
use crate::{Error, Result, Warning};

pub(super) struct TableLayout {
    /// The number of rows above the entries.
    pub first: usize,
    /// With each name over its column.
    pub header: Option<Row>,
    pub columns: Columns,
    /// Whether names or the shape show where the entries lie. Only then can a word among them be
    /// a parameter, and not a sign that the layout is mistaken.
    pub takes_formulas: bool,
    pub warnings: Vec<Warning>,
}

pub(super) enum Columns {
    Matrix(MatrixColumns),
    Moves(MoveColumns),
}

pub(super) struct MatrixColumns {
    /// The number on the left that hold nothing.
    pub margin: usize,
    /// The first of the entries. Between the two stand the rows' numbers, their names, or both.
    pub first: usize,
    /// Those that hold text.
    pub remarks: Vec<usize>,
    /// Those of words, which are the parameters of a state that has no row if they are given values.
    pub words: Vec<usize>,
    first_line: u64,
}

pub(super) struct MoveColumns {
    pub from: usize,
    pub to: usize,
    pub weight: usize,
    pub further: Vec<usize>,
    are_named: bool,
}

impl MatrixColumns {
    /// The column that names or numbers the rows, if one does.
    pub fn labels(&self) -> Option<usize> {
        (self.first > self.margin).then(|| self.first - 1)
    }

    /// Those of the entries, in a row of this width.
    pub fn of_entries(&self, width: usize) -> impl Iterator<Item = usize> {
        (self.first..width).filter(|column| !self.remarks.contains(column))
    }
}

impl TableLayout {
    pub fn of(table: &Table<'_>) -> Result<Self> {
        let sample = Sample::of(table, formulas::area(table));
        let layout = Self::weigh(&sample)?;
        // The rules look for numbers, so they may take rows of formulas for titles.
        let span = sample.rows.get(layout.first).map(|row| sample.margin + row.span);
        for (index, row) in table.ahead().iter().enumerate().take(layout.first) {
            let is_title = layout.header.as_ref().is_none_or(|header| header.line != row.line);
            let is_misplaced = |&(column, cell): &(usize, &str)| {
                let is_in_area = sample.area.is_some_and(|area| area.holds(index, column));
                is_formula(cell)
                    && (is_in_area || is_title && is_arithmetic(cell) && span == Some(row.span))
            };
            if let Some((_, cell)) = row.cells().enumerate().find(is_misplaced) {
                let fault = format!("{} may be an entry, or part of a title", quoted(cell));
                let help = "put the header from, to, rate over moves, or the names of the states on both sides of a matrix";
                return Err(Error::new(fault).help(help).on_line(row.line));
            }
        }
        Ok(layout)
    }

    fn weigh(sample: &Sample<'_>) -> Result<Self> {
        let mut indexed = named::behind_index(sample);
        if let Some(frame) = indexed.take_if(|frame| named::lists_states(sample, frame)) {
            return matrix::layout(sample, frame);
        }
        if let Some(frame) = named::echoed_matrix(sample)? {
            return matrix::layout(sample, frame);
        }
        log::refuse_headed(sample)?;
        if let Some(layout) = moves::headed(sample)? {
            return Ok(layout);
        }
        if let Some(frame) = indexed {
            return matrix::layout(sample, frame);
        }
        if let Some(frame) = moves::bare(sample)? {
            log::refuse_unheaded(sample, &frame)?;
            return moves::bare_layout(sample, frame);
        }
        moves::refuse_half_a_header(sample)?;
        matrix::layout(sample, block::matrix(sample)?)
    }
}

impl fmt::Display for TableLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.columns, &self.header) {
            (Columns::Moves(columns), Some(header)) if columns.are_named => {
                let [from, to, weight] =
                    [columns.from, columns.to, columns.weight].map(|at| quoted(header.cell(at)));
                write!(f, "a list of moves, from the columns {from}, {to} and {weight}")
            }
            (Columns::Moves(_), _) => {
                write!(f, "a list of moves, from three columns in the order from, to, value")
            }
            (Columns::Matrix(columns), header) => {
                let headings = match (header, columns.labels()) {
                    (Some(_), Some(_)) => "headed rows and columns",
                    (Some(_), None) => "headed columns",
                    (None, Some(_)) => "headed rows",
                    (None, None) => "no headings",
                };
                let (line, column) = (columns.first_line, columns.first + 1);
                write!(
                    f,
                    "a matrix with {headings}, whose entries start at line {line}, column {column}"
                )
            }
        }
    }
}
