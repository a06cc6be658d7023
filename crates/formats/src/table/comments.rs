//! Telling comments from rows whose first name starts as a comment does.

use std::collections::HashSet;

use super::{Row, is_number};

const MARK: &str = "# ";

#[derive(Default)]
pub struct Comments {
    /// The names with that mark, from cells where it starts no comment.
    names: HashSet<String>,
    /// The lines that were taken as comments, but could be moves.
    pub like_moves: Vec<u64>,
}

impl Comments {
    pub(super) fn learn_names(&mut self, row: &Row) {
        let names = row.cells_from(usize::from(!row.is_quoted(0)));
        self.names.extend(names.filter(|name| name.starts_with(MARK)).map(str::to_owned));
    }

    /// Whether a line with the mark is a row all the same, as it starts with a name from another.
    pub(super) fn is_row(&mut self, row: &Row) -> bool {
        let is_row = row.span > 1 && self.names.contains(row.cell(0));
        if !is_row && row.cell(0).starts_with(MARK) && row.cells_from(2).any(is_number) {
            self.like_moves.push(row.line);
        }
        is_row
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    // A header between tabs starts with an empty cell, and not with an indent.
    let is_header = line.starts_with('\t') && line.trim().contains('\t');
    line.trim_start().starts_with(MARK) && !is_header
}
