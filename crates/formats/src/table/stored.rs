//! A table that is kept whole, to be read again with some of its cells changed.

use super::dialect::Separator;
use super::numerals::Mark;
use super::{Row, Table};
use crate::Result;

/// All the rows of a table, with what its reader knows of how they were written.
#[derive(Debug)]
pub struct Stored {
    /// The comments are among them.
    rows: Vec<Row>,
    separator: Separator,
    mark: Mark,
    warning: Option<crate::Warning>,
}

impl Stored {
    /// There is none if the table cannot be read, or has more cells.
    pub fn of(mut table: Table<'_>, most_cells: usize) -> Option<Self> {
        table.yield_comments();
        let (mut rows, mut cells) = (Vec::new(), 0);
        while table.advance().ok()? {
            cells += table.row().span;
            if cells > most_cells {
                return None;
            }
            rows.push(table.row().clone());
        }
        let Table { separator, mark, lines, .. } = table;
        Some(Self { rows, separator, mark, warning: lines.warning })
    }

    /// A number within an expression whose point, in a cell of its own, could part thousands.
    pub fn ambiguous_number<'e>(&self, expression: &'e str) -> Option<&'e str> {
        if !matches!(self.mark, Mark::Comma | Mark::Doubted) {
            return None;
        }
        let mut words = expression.split(|sign: char| !sign.is_alphanumeric() && sign != '.');
        words.find(|word| word.contains('.') && Mark::Comma.plain(word).is_some())
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The table, with each cell that `change` gives a text for by its row and column.
    pub fn changed<'c>(
        &self,
        change: impl Fn(usize, usize) -> Option<&'c str>,
    ) -> Result<Table<'static>> {
        let (mut rows, mut comments) = (Vec::new(), Vec::new());
        for (index, old) in self.rows.iter().enumerate() {
            let mut row = Row::default();
            row.restart(old.line);
            row.is_comment = old.is_comment;
            row.stored_numbers.clone_from(&old.stored_numbers);
            for column in 0..old.span {
                match change(index, column) {
                    Some(text) => row.push(text, false),
                    None => row.push(old.cell(column), old.is_quoted(column)),
                }
            }
            row.finish();
            if row.is_comment { comments.push(row) } else { rows.push(row) }
        }
        let mut table = Table { separator: self.separator, comments, ..Table::of_rows(rows)? };
        table.lines.warning = self.warning.clone();
        table.learn_mark(|_| true);
        Ok(table)
    }
}
