//! Tables as aligned text.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::{Cell, LazyTable, Page, printable};

impl Page {
    /// Writes the page and a `last` table for a terminal.
    pub fn write_text(&self, last: Option<LazyTable<'_>>, out: &mut dyn Write) -> io::Result<()> {
        let wrapping = textwrap::Options::new(100)
            .break_words(false)
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        let wrapped = |lines: &[String]| {
            lines.iter().map(|line| textwrap::fill(&printable(line), &wrapping) + "\n").collect()
        };
        self.write_blocks(last, out, wrapped, aligned)
    }
}

/// The room that a column takes.
struct Column {
    /// That of its numbers before their decimal points, and from there on.
    whole: usize,
    rest: usize,
    /// That of its name and its other cells.
    words: usize,
}

impl Column {
    fn width(&self) -> usize {
        self.words.max(self.whole + self.rest)
    }
}

fn aligned(table: &LazyTable<'_>, digits: usize, out: &mut dyn Write) -> io::Result<()> {
    let names = Vec::from_iter(table.columns.iter().map(|name| printable(name)));
    let column = |name: &String| Column { words: name.width(), whole: 0, rest: 0 };
    let mut columns = Vec::from_iter(names.iter().map(column));
    for row in table.rows() {
        for (column, cell) in columns.iter_mut().zip(&row) {
            match with_point(cell, digits) {
                (text, Some(point)) => {
                    column.whole = column.whole.max(point);
                    column.rest = column.rest.max(text.len() - point);
                }
                (text, None) => column.words = column.words.max(text.width()),
            }
        }
    }
    let rules = columns.iter().map(|column| "-".repeat(column.width())).collect();
    let on_the_point = |(cell, column): (&Cell, &Column)| {
        let (text, point) = with_point(cell, digits);
        " ".repeat(point.map_or(0, |point| column.whole - point)) + &text
    };
    let rows = table.rows().map(|row| row.iter().zip(&columns).map(on_the_point).collect());
    for cells in [names, rules].into_iter().chain(rows) {
        let mut line = String::new();
        for (cell, column) in cells.iter().zip(&columns) {
            line += cell;
            line.extend(std::iter::repeat_n(' ', column.width().saturating_sub(cell.width()) + 2));
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

/// A cell's text, and where its decimal point is if it lines up on one.
fn with_point(cell: &Cell, digits: usize) -> (String, Option<usize>) {
    let text = printable(&cell.written(Some(digits)));
    let lines_up = cell.is_numeric() && !text.contains('/');
    let point = lines_up.then(|| text.find(['.', 'e']).unwrap_or(text.len()));
    (text, point)
}
