//! Where formulas may stand in a table that has no names to show it.
//!
//! A word may be a state's name or a parameter's, so only the table's shape can tell.

use crate::chain::tabular::cells::{is_arithmetic, is_entry, is_formula};
use crate::chain::tabular::headings::heads_moves;
use crate::table::{MOST_TITLES, Row, Table, holds_units, is_total};

/// The cells from a row down and from a column on.
#[derive(Clone, Copy)]
pub(super) struct Area {
    row: usize,
    column: usize,
}

impl Area {
    pub fn holds(self, row: usize, column: usize) -> bool {
        row >= self.row && column >= self.column
    }
}

pub(super) fn area(table: &Table<'_>) -> Option<Area> {
    let mut rows = Vec::from_iter(table.ahead());
    // A note may stand below.
    rows.pop_if(|row| row.width() == 1 && is_name(row.cell(0)) && !is_formula(row.cell(0)));
    if rows.iter().any(|row| heads_moves(row)) {
        return None;
    }
    of_moves(&rows).or_else(|| of_square(&rows, table.is_whole()))
}

/// The last of three columns, after two of names, or in more numbered rows than a matrix could have.
fn of_moves(rows: &[&Row]) -> Option<Area> {
    let top = rows.iter().position(|row| row.width() == 3)?;
    // Unlike a header, a move shares a state with a later one.
    let is_move = |&index: &usize| {
        let (row, mut later) =
            (rows[index], rows[index + 1..].iter().flat_map(|row| row.cells().take(2)));
        is_entry(row.cell(2))
            || is_arithmetic(row.cell(2))
            || later.any(|name| row.cells().take(2).any(|own| own == name))
    };
    let row = (top..rows.len().min(MOST_TITLES)).find(is_move)?;
    // pandas heads unnamed columns with their numbers.
    let has_names =
        |row: &&Row| row.cells().take(2).all(is_name) || row.cells().eq(["0", "1", "2"]);
    let has_numbers = |row: &&Row| row.cells().take(2).all(|cell| cell.parse::<u64>().is_ok());
    let is_numbered = rows.len() - row > 3 && rows[row..].iter().all(has_numbers);
    let is_list = rows[top..].iter().all(|row| row.width() == 3)
        && rows[..top].iter().all(|row| row.width() < 3);
    let is_matrix = rows[top + 1..].iter().map(|row| row.cell(0)).eq(rows[top].cells_from(1));
    (is_list && !is_matrix && (is_numbered || rows[top..].iter().all(has_names)))
        .then_some(Area { row, column: 2 })
}

/// A square of entries, with a header, with numbers on both sides, or with neither.
fn of_square(rows: &[&Row], is_whole: bool) -> Option<Area> {
    let size = rows.iter().map(|row| row.span).max()?;
    let is_full = |row: &Row| row.width() == size && !row.cells_from(1).any(str::is_empty);
    // Titles are passed over, as long as they leave enough rows.
    let top = (0..rows.len()).find(|&index| {
        let is_needed =
            if is_whole { rows.len() - index <= size } else { rows[index].span == size };
        is_full(rows[index])
            || is_needed && (rows[index].filled() > 1 || is_entry(rows[index].cell(0)))
    })?;
    let (header, is_spare) = (rows[top], is_whole && rows.len() - top > size);
    let is_heading = |cell: &str| cell.is_empty() || is_name(cell);
    let has_only_names = header.cells().all(is_heading);
    let has_corner = is_full(header) && header.cell(0).is_empty() && !is_spare;
    let has_header = has_corner || is_spare || has_only_names && !is_whole;
    let area = Area { row: top + usize::from(has_header), column: has_corner.into() };
    let (entries, columns) = (&rows[area.row..], area.column..size);
    let cells = |first: usize| rows[first..].iter().flat_map(|row| row.cells_from(area.column));
    let is_square = (entries.len() == columns.len() || !is_whole)
        && entries.iter().all(|row| row.span == size)
        && cells(area.row).all(|cell| is_entry(cell) || is_formula(cell));
    // A header of names may have a number in its corner, or no corner.
    let is_repeated = |index: usize| {
        let (row, mut below) = (rows[index], rows[index + 1..].iter().flat_map(|row| row.cells()));
        row.width() + 1 >= size
            && row.cells_from((size > 2).into()).all(is_heading)
            && below.any(|cell| is_name(cell) && row.cells().any(|name| name == cell))
    };
    if !is_square || (0..=top).any(is_repeated) {
        return None;
    }
    // A word in the corner heads the names of rows. A column of only words holds those, or remarks.
    let of_words = columns.clone().filter(|&at| entries.iter().all(|row| !is_entry(row.cell(at))));
    let has_names = if has_only_names { !has_header } else { !is_entry(header.cell(0)) }
        || (1..columns.len()).contains(&of_words.count())
        || entries.iter().any(|row| row.cells().any(is_total) || holds_units(row));
    let has_note = entries.last().is_some_and(|row| row.width() == 1 && is_name(row.cell(0)));
    (!has_names && !has_note || cells(area.row).any(is_arithmetic)).then_some(area)
}

fn is_name(cell: &str) -> bool {
    !is_entry(cell) && !is_arithmetic(cell)
}
