//! One row of a table.

use super::key;

/// One row of a table.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Its line, from 1.
    pub line: u64,
    /// Its cells, with the empty ones at its end.
    pub span: usize,
    /// Whether its line starts as a comment does.
    pub is_comment: bool,
    text: String,
    ends: Vec<usize>,
    /// The columns whose cells stood in quotes, in order.
    quoted: Vec<usize>,
    /// Those that a workbook stored as numbers, in order. No decimal mark of the text applies to them.
    pub(crate) stored_numbers: Vec<usize>,
}

impl Row {
    /// A row of these cells.
    pub fn of<'c>(line: u64, cells: impl IntoIterator<Item = &'c str>) -> Self {
        let mut row = Self { line, ..Self::default() };
        for cell in cells {
            row.push(cell, false);
        }
        row.finish();
        row
    }

    /// Its cells, up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.ends.len()
    }

    /// A cell, trimmed; empty beyond the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let start =
            column.checked_sub(1).and_then(|before| self.ends.get(before)).copied().unwrap_or(0);
        self.ends.get(column).map_or("", |&end| &self.text[start..end])
    }

    /// All its cells.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// The number of its cells that are not empty.
    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether a cell stood in quotes.
    pub fn is_quoted(&self, column: usize) -> bool {
        self.quoted.binary_search(&column).is_ok()
    }

    pub(super) fn is_stored_number(&self, column: usize) -> bool {
        self.stored_numbers.binary_search(&column).is_ok()
    }

    /// The column that has one of these names, the first name preferred. Letter case, spaces and
    /// punctuation do not count.
    pub fn column_named(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| {
            let name = key(name);
            self.cells().position(|cell| !cell.is_empty() && key(cell) == name)
        })
    }

    /// The row with an empty cell put in at a column.
    pub fn indented(&self, column: usize) -> Self {
        Self::of(self.line, self.cells().take(column).chain([""]).chain(self.cells().skip(column)))
    }

    /// Empties it, and keeps its memory for another line.
    pub(super) fn restart(&mut self, line: u64) {
        self.line = line;
        self.text.clear();
        self.ends.clear();
        self.quoted.clear();
        self.stored_numbers.clear();
    }

    pub(super) fn push(&mut self, cell: &str, is_quoted: bool) {
        if is_quoted {
            self.quoted.push(self.ends.len());
        }
        self.text.push_str(cell.trim());
        self.ends.push(self.text.len());
    }

    pub(super) fn finish(&mut self) {
        self.span = self.width();
        while self.width() > 0 && self.cell(self.width() - 1).is_empty() {
            self.ends.pop();
        }
    }
}
