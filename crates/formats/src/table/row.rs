//! One row of a table.

use super::{is_number, is_unit, key};
use crate::Error;
use crate::error::quoted;

/// What a file says of a cell, besides its text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellKind {
    Bare,
    Quoted,
    /// A workbook stored it as a number, so no decimal mark of the text applies to it.
    Number,
}

/// One row of a table.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Its line, from 1.
    pub line: u64,
    /// Its cells, with the empty ones at its end.
    pub span: usize,
    text: String,
    /// Where in the text each cell ends.
    cells: Vec<(usize, CellKind)>,
}

impl Row {
    /// A row of these cells.
    pub fn of(line: u64, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::of_kinds(line, cells.into_iter().map(|cell| (cell, CellKind::Bare)))
    }

    pub fn of_kinds(
        line: u64,
        cells: impl IntoIterator<Item = (impl AsRef<str>, CellKind)>,
    ) -> Self {
        let mut row = Self { line, ..Self::default() };
        cells.into_iter().for_each(|(cell, kind)| row.push(cell.as_ref(), kind));
        row.finish();
        row
    }

    /// Its cells, up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// A cell, trimmed; empty beyond the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let Some(&(end, _)) = self.cells.get(column) else { return "" };
        &self.text[column.checked_sub(1).map_or(0, |before| self.cells[before].0)..end]
    }

    pub fn kind(&self, column: usize) -> CellKind {
        self.cells.get(column).map_or(CellKind::Bare, |&(_, kind)| kind)
    }

    pub fn is_quoted(&self, column: usize) -> bool {
        self.kind(column) == CellKind::Quoted
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells_from(0)
    }

    pub fn cells_from(&self, first: usize) -> impl Iterator<Item = &str> + Clone {
        (first..self.width()).map(|column| self.cell(column))
    }

    /// The number of its cells that are not empty.
    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// The column that has one of these names, the first name preferred. Letter case, spaces and
    /// punctuation do not count.
    pub fn column_named(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| {
            let name = key(name);
            self.cells().position(|cell| !cell.is_empty() && key(cell) == name)
        })
    }

    /// The number of empty cells that it starts with.
    pub fn indent(&self) -> usize {
        self.cells().take_while(|cell| cell.is_empty()).count()
    }

    /// The row behind an empty cell, as a header that lacks its corner needs.
    pub fn indented(&self) -> Self {
        Self::of(self.line, [""].into_iter().chain(self.cells()))
    }

    /// Cuts off its first cells, unless it is only a title or a note among them.
    pub(super) fn crop(&mut self, margin: usize) {
        if margin > 0 && self.width() > margin {
            let cells = (margin..self.span).map(|at| (self.cell(at), self.kind(at)));
            *self = Self::of_kinds(self.line, cells);
        }
    }

    /// Its first cells, for advice.
    pub fn listed(&self) -> String {
        self.cells().take(20).map(quoted).collect::<Vec<_>>().join(", ")
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).on_line(self.line)
    }

    /// Empties it, and keeps its memory for another line.
    pub(super) fn restart(&mut self, line: u64) {
        self.line = line;
        self.text.clear();
        self.cells.clear();
    }

    pub(super) fn push(&mut self, cell: &str, kind: CellKind) {
        self.text.push_str(cell.trim());
        self.cells.push((self.text.len(), kind));
    }

    pub(super) fn finish(&mut self) {
        self.span = self.width();
        while self.width() > 0 && self.cell(self.width() - 1).is_empty() {
            self.cells.pop();
        }
    }
}

pub fn column(rows: &[Row], column: usize) -> impl Iterator<Item = &str> + Clone {
    rows.iter().map(move |row| row.cell(column))
}

pub fn widest(rows: &[Row]) -> usize {
    rows.iter().map(Row::width).max().unwrap_or(0)
}

/// Whether a row holds no number, and ends with a unit.
pub fn holds_units(row: &Row) -> bool {
    !row.cells().any(is_number) && row.cells().last().is_some_and(is_unit)
}
