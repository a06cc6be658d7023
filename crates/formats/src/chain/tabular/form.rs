//! A table in which some cells are expressions. Filled in with their values, it is read as any other.

use std::collections::{HashMap, HashSet};
use std::fs::File;

use knotq_markov::{Rational, Settings};

use super::expressions::{Columns, is_arithmetic, is_word};
use super::layout::is_entry;
use crate::chain::workbook::{self, Sheet};
use crate::chain::{Draft, Format, Source};
use crate::table::{Row, Stored, Table};
use crate::{Error, Result};

/// It is read again for each set of values, so it is kept whole.
const MOST_CELLS: u64 = 10_000_000;
/// With the copy that is filled in.
const BYTES_PER_CELL: u64 = 120;

/// A table with the places of its expressions.
#[derive(Debug)]
pub struct Form {
    table: Stored,
    sheet: Option<Sheet>,
    blanks: Vec<Blank>,
    is_certain: bool,
}

/// A cell that holds an expression.
#[derive(Debug)]
pub struct Blank {
    /// The expression.
    pub text: String,
    /// Whether it is the weight of a move. Otherwise it is a reward, or only a remark.
    pub is_weight: bool,
    /// Its line, from 1.
    pub line: u64,
    /// Its column, from 0.
    pub column: usize,
    row: usize,
}

impl Form {
    /// There is none unless the file is a list of moves or a matrix, with a cell that
    /// passes for an expression.
    pub fn of(
        file: File,
        source: Source,
        is_expression: impl Fn(&str) -> bool,
        settings: &Settings,
    ) -> Option<Self> {
        let (table, sheet) = match source {
            Source::Text(Format::Table(_)) => (Table::new(file).ok()?, None),
            Source::Workbook => {
                let (table, sheet) = workbook::first_table(file, settings).ok()?;
                (table, Some(sheet))
            }
            _ => return None,
        };
        let most_cells = MOST_CELLS.min(settings.memory_limit() / BYTES_PER_CELL);
        let table = Stored::of(table, most_cells as usize)?;
        let (indices, rows) = without_comments(table.rows());
        let Columns { first, columns, is_named } = Columns::of(&rows)?;
        let mut blanks = Vec::new();
        for (index, row) in indices.into_iter().zip(&rows).skip(first) {
            // Files that were joined repeat their header.
            if rows[..first].last().is_some_and(|header| header.cells().eq(row.cells())) {
                return None;
            }
            // A note has one cell, and a row of entries has more.
            if is_named && row.filled() == 1 {
                continue;
            }
            for &(column, is_weight) in &columns {
                let text = row.cell(column);
                if is_entry(text) {
                    continue;
                }
                if is_expression(text) && !is_date_or_range(text) {
                    blanks.push(Blank {
                        text: text.to_owned(),
                        is_weight,
                        line: row.line,
                        column,
                        row: index,
                    });
                } else if is_weight && blanks.is_empty() {
                    return None;
                }
            }
        }
        let is_certain = is_named || blanks.iter().any(|blank| is_arithmetic(&blank.text));
        (!blanks.is_empty()).then_some(Self { table, sheet, blanks, is_certain })
    }

    /// Whether more than the table's shape shows that its blanks are no names of states.
    pub fn is_certain(&self) -> bool {
        self.is_certain
    }

    /// Its expressions, by rows.
    pub fn blanks(&self) -> &[Blank] {
        &self.blanks
    }

    /// Reads it with a value for each blank. One that is given none stays as text.
    ///
    /// # Errors
    /// If it is then no chain.
    pub fn filled(&self, values: &[Option<Rational>], settings: &Settings) -> Result<Draft> {
        let mut numerals = HashMap::new();
        for (blank, value) in self.blanks.iter().zip(values) {
            let Some(value) = value else { continue };
            if let Some(number) = self.table.ambiguous_number(&blank.text) {
                let fault = format!("the point in `{number}` is ambiguous in this file");
                return Err(blank.error(&fault).help(
                    "an expression takes a decimal point and no mark between thousands: add a \
                     fourth decimal, or leave the point out",
                ));
            }
            // As a fraction it is known to be exact, even if it is whole.
            let fraction = format!("{}/{}", value.numerator(), value.denominator());
            numerals.insert((blank.row, blank.column), fraction);
        }
        let table =
            self.table.changed(|row, column| numerals.get(&(row, column)).map(String::as_str))?;
        let outcome = super::read(table, settings);
        match &self.sheet {
            Some(sheet) => sheet.named_in(outcome),
            None => outcome,
        }
    }
}

impl Blank {
    /// Whether it is a single name, which may as well be a slip.
    pub fn is_word(&self) -> bool {
        is_word(&self.text)
    }

    /// An error in it.
    pub fn error(&self, fault: &str) -> Error {
        Error::new(format!("column {}: {fault}", self.column + 1)).on_line(self.line)
    }
}

/// The rows that are no comments, with their indices. A state's name may start as a comment does.
fn without_comments(rows: &[Row]) -> (Vec<usize>, Vec<&Row>) {
    let cells = rows.iter().flat_map(|row| row.cells().skip(usize::from(row.is_comment)));
    let hashed: HashSet<&str> = cells.filter(|cell| cell.starts_with("# ")).collect();
    let is_of_a_state = |row: &Row| row.filled() > 1 && hashed.contains(row.cell(0));
    rows.iter().enumerate().filter(|(_, row)| !row.is_comment || is_of_a_state(row)).unzip()
}

/// Such as 2024-01-05 or 5-3, which nobody means as a difference, unlike 1-0.3.
fn is_date_or_range(text: &str) -> bool {
    let is_complement = text.replace(' ', "").starts_with("1-0.");
    !is_complement && text.chars().all(|sign| sign.is_ascii_digit() || " .-/".contains(sign))
}
