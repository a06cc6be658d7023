//! The first rows of a table, as the evidence for its layout.

use knotq_expr::Decimal;

use super::formulas::Area;
use crate::Error;
use crate::chain::tabular::cells::{is_entry, is_formula, is_margin};
use crate::chain::tabular::totals::Sum;
use crate::table::{Row, Table, counts_from, is_number, is_total};

/// What stands for a formula: a number that could be no state's.
const ANY_FRACTION: &str = "1/7";

pub(super) struct Sample<'t> {
    pub table: &'t Table<'t>,
    /// The rows ahead without their margin, and with a number for each formula in the `area`.
    pub rows: Vec<Row>,
    /// The number of columns that lie left of the table.
    pub margin: usize,
    pub area: Option<Area>,
}

/// Where in a sample the entries lie.
pub(super) struct Frame {
    /// The number of rows above them.
    pub above: usize,
    pub header: Option<Row>,
    /// The number of columns on their left: a matrix's rows may have a number, a name, or both.
    pub left: usize,
}

impl Frame {
    pub fn new(above: usize, header: Option<&Row>, has_labels: bool) -> Self {
        Self { above, header: header.cloned(), left: has_labels.into() }
    }
}

impl<'t> Sample<'t> {
    pub fn of(table: &'t Table<'t>, area: Option<Area>) -> Self {
        let at_margin = |margin: usize| {
            let row = |(index, row): (usize, &Row)| {
                let cell = |column: usize| match row.cell(column) {
                    cell if area.is_some_and(|area| area.holds(index, column))
                        && is_formula(cell) =>
                    {
                        ANY_FRACTION
                    }
                    cell => cell,
                };
                Row::of_kinds(row.line, (margin..row.span).map(|at| (cell(at), row.kind(at))))
            };
            Self { table, rows: table.ahead().iter().enumerate().map(row).collect(), margin, area }
        };
        let whole = at_margin(0);
        let is_title = |row: &&Row| row.filled() == 1 && !row.cells().any(is_number);
        let margin = whole.rows.iter().filter(|row| !is_title(row)).map(indent).min().unwrap_or(0);
        // A row that reads as a comment starts at the very left.
        let heads_a_comment =
            table.comments().iter().any(|row| row.cell(0) == whole.rows[0].cell(1));
        if margin == 0 || heads_a_comment || whole.is_sparse_matrix() {
            whole
        } else {
            at_margin(margin)
        }
    }

    /// Whether it is a matrix whose first row is so short that it would pass for a title, and whose
    /// empty columns are those of states that nothing leads to.
    pub fn is_sparse_matrix(&self) -> bool {
        self.table.is_whole()
            && self.rows[0].width() < self.rows.len()
            && self.rows.iter().all(|row| row.cell(0).is_empty() && row.cells().all(is_entry))
            && self.is_square_chain(&self.rows)
    }

    pub fn has_formulas(&self) -> bool {
        self.area.is_some()
            && self.rows.iter().flat_map(Row::cells).any(|cell| cell == ANY_FRACTION)
    }

    pub fn is_square_chain(&self, rows: &[Row]) -> bool {
        rows.len() == widest(rows) && self.fit_a_chain(rows, 0..rows.len())
    }

    /// Whether these could be the first rows of a chain's matrix, with no names among them.
    pub fn fit_a_chain(&self, rows: &[Row], columns: std::ops::Range<usize>) -> bool {
        let entry = |row: &Row, column: usize| self.number(row.cell(column)).unwrap_or(0.0);
        let mut sums = vec![Sum::default(); rows.len()];
        for (sum, row) in sums.iter_mut().zip(rows) {
            columns.clone().for_each(|column| sum.add(entry(row, column)));
        }
        let lacks_diagonal = rows.len() <= columns.len()
            && rows.iter().zip(columns).all(|(row, column)| entry(row, column) == 0.0);
        lacks_diagonal || Sum::are_all(&sums, &[0.0, 1.0, 100.0])
    }

    pub fn number(&self, cell: &str) -> Option<f64> {
        Some(Decimal::parse(&self.table.numeral(cell)?)?.rounded().saturating_f64())
    }

    pub fn is_whole_number(&self, cell: &str) -> bool {
        self.number(cell).is_some_and(|number| number.fract() == 0.0)
    }
}

/// The number of cells left of the table that a row starts with.
fn indent(row: &Row) -> usize {
    let empty = row.cells().take_while(|cell| cell.is_empty()).count();
    // A caption has a name to its right, and a state that is called so has a number.
    let is_captioned = is_margin(row.cell(empty)) && !is_entry(row.cell(empty + 1));
    empty + usize::from(is_captioned)
}

pub(super) fn column(rows: &[Row], column: usize) -> impl Iterator<Item = &str> + Clone {
    rows.iter().map(move |row| row.cell(column))
}

pub(super) fn widest(rows: &[Row]) -> usize {
    rows.iter().map(Row::width).max().unwrap_or(0)
}

/// The first cells of the rows that are no totals.
pub(super) fn labels(rows: &[Row]) -> impl Iterator<Item = &str> {
    column(rows, 0).filter(|label| !is_total(label))
}

/// Whether the rows start with their numbers.
pub(super) fn are_numbered(rows: &[Row]) -> bool {
    counts_from(labels(rows)).is_some()
}

pub(super) fn names_or_entries(row: &Row) -> Error {
    Error::new("the first row and column may hold the names of states, or entries with empty cells for zero")
        .help("write `state` in the corner if they are names, or 0 if they are entries")
        .on_line(row.line)
}
