//! Results laid out as tables, and written as text, CSV, Markdown, LaTeX or HTML.

mod cell;
mod delimited;
mod markup;
mod plain;

use std::io::{self, Write};

pub use self::cell::{Cell, rounded};
pub use self::delimited::text_field;
pub(crate) use self::delimited::{defused, in_quotes, undefused};
pub use self::markup::html_paragraphs;

/// A table with a header row.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The name of each column.
    pub columns: Vec<String>,
    /// Each has one cell for each column.
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table with these columns and rows.
    pub fn new(
        columns: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) -> Self {
        let columns = columns.into_iter().map(Into::into).collect();
        Self { columns, rows: rows.into_iter().collect() }
    }

    /// The form in which it is written.
    pub fn lazy(&self) -> LazyTable<'_> {
        let row = Box::new(|index: usize| self.rows[index].clone());
        LazyTable { columns: self.columns.clone(), count: self.rows.len(), row }
    }
}

/// A table whose rows are made as they are written, so that its length takes no memory.
pub struct LazyTable<'a> {
    /// The name of each column.
    pub columns: Vec<String>,
    /// The number of rows.
    pub count: usize,
    /// Makes a row, with one cell for each column.
    pub row: Box<dyn Fn(usize) -> Vec<Cell> + 'a>,
}

impl LazyTable<'_> {
    fn rows(&self) -> impl Iterator<Item = Vec<Cell>> {
        (0..self.count).map(&self.row)
    }

    /// For each column, whether it holds a number.
    fn are_numeric(&self) -> Vec<bool> {
        let mut are_numeric = vec![false; self.columns.len()];
        for row in self.rows() {
            for (is_numeric, cell) in are_numeric.iter_mut().zip(row) {
                *is_numeric |= cell.is_numeric();
            }
        }
        are_numeric
    }
}

/// All that a command has to say to a person.
#[derive(Clone, Debug, Default)]
pub struct Page {
    /// Lines that say what was done.
    pub heading: Vec<String>,
    /// The results.
    pub tables: Vec<Table>,
    /// Lines that say how to take them.
    pub notes: Vec<String>,
    /// The significant digits to show.
    pub digits: usize,
}

impl Page {
    /// Its tables and then the `last`, but for those with no rows.
    pub fn tables_and<'a>(
        &'a self,
        last: Option<LazyTable<'a>>,
    ) -> impl Iterator<Item = LazyTable<'a>> {
        self.tables.iter().map(Table::lazy).chain(last).filter(|table| table.count > 0)
    }

    /// Writes the heading, the tables and the notes, with an empty line between them.
    fn write_blocks(
        &self,
        last: Option<LazyTable<'_>>,
        out: &mut dyn Write,
        lines: impl Fn(&[String]) -> String,
        table: impl Fn(&LazyTable<'_>, usize, &mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        out.write_all(lines(&self.heading).as_bytes())?;
        let mut gap = if self.heading.is_empty() { "" } else { "\n" };
        for each in self.tables_and(last) {
            out.write_all(std::mem::replace(&mut gap, "\n").as_bytes())?;
            table(&each, self.digits, out)?;
        }
        if self.notes.is_empty() { Ok(()) } else { write!(out, "{gap}{}", lines(&self.notes)) }
    }
}

/// Names come from files, and must not steer a terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
