//! Where a table may hold expressions.
//!
//! A word may be a state's name or a parameter's, so the headings or the shape must say where to
//! look. That is all they decide: the layout is told as usual, once the cells are numbers.

use std::collections::HashSet;

use super::headings;
use super::layout::{heads_moves, is_entry};
use super::names::loosely;
use crate::table::{MOST_TITLES, Row, holds_units, is_total};

/// The part of a table that holds its numbers.
pub(super) struct Columns {
    /// The first row.
    pub first: usize,
    /// Each column, with whether it holds weights.
    pub columns: Vec<(usize, bool)>,
    /// Whether headings or repeated names show it. Otherwise only the shape does.
    pub is_named: bool,
}

impl Columns {
    pub fn of(rows: &[&Row]) -> Option<Self> {
        match rows.iter().position(|row| heads_moves(row)) {
            Some(header) => of_moves(rows, header),
            None => {
                of_bare_moves(rows).or_else(|| of_named_matrix(rows)).or_else(|| of_square(rows))
            }
        }
    }
}

pub(super) fn is_word(cell: &str) -> bool {
    !is_entry(cell) && cell.chars().all(|sign| sign.is_alphanumeric() || sign == '_')
}

/// Whether a cell is a complement, a diagonal entry or a product. `low-risk` and `from/to` are names.
pub(super) fn is_arithmetic(cell: &str) -> bool {
    !is_entry(cell)
        && (cell.starts_with('-') || cell.replace(' ', "").starts_with("1-") || cell.contains('*'))
}

fn of_moves(rows: &[&Row], above: usize) -> Option<Columns> {
    let (header, first) = (rows[above], rows.get(above + 1)?);
    let (ends, weight) = (headings::ends(header)?, headings::weight(header)?);
    // Such a row holds units, and 1/h is none of its rates.
    let [from, to] = ends.map(|column| first.cell(column));
    if from.is_empty() || from == to && holds_units(first) {
        return None;
    }
    let columns = (0..header.width()).filter(|column| !ends.contains(column));
    let columns = columns.map(|column| (column, column == weight)).collect();
    Some(Columns { first: above + 1, columns, is_named: true })
}

/// Three columns under no known header: two of names, or more rows of them than a matrix could have.
fn of_bare_moves(rows: &[&Row]) -> Option<Columns> {
    let has_names = |row: &&Row| is_word(row.cell(0)) && is_word(row.cell(1));
    let is_numbered = rows.len() > 3 && rows.iter().all(|row| row.cell(0).parse::<u64>().is_ok());
    if !(rows.iter().all(|row| row.width() == 3) && (rows.iter().all(has_names) || is_numbered)) {
        return None;
    }
    // Unlike a header, a move shares a state with a later one.
    let is_move = |index: usize| {
        let mut later = rows[index + 1..].iter().flat_map(|row| row.cells().take(2));
        let row = rows[index];
        is_entry(row.cell(2))
            || is_arithmetic(row.cell(2))
            || later.any(|name| row.cells().take(2).any(|own| own == name))
    };
    let first = (0..rows.len().min(MOST_TITLES)).find(|&index| is_move(index))?;
    Some(Columns { first, columns: vec![(2, true)], is_named: !is_numbered })
}

/// A matrix with a column whose names its header repeats.
fn of_named_matrix(rows: &[&Row]) -> Option<Columns> {
    /// A sheet's margin, a caption and an index may stand left of the names.
    const MOST_MARGIN: usize = 4;
    let size = rows.iter().map(|row| row.width()).max()?;
    let mut candidates = Vec::new();
    for top in (0..rows.len().min(MOST_TITLES)).filter(|&top| rows[top].width() + 1 >= size) {
        // R and pandas print no corner.
        let (shift, body) = (size - rows[top].width(), &rows[top + 1..]);
        for names in 0..size.min(MOST_MARGIN) {
            let cells = || rows[top].cells().skip(names + 1 - shift);
            if cells().any(is_entry) {
                continue;
            }
            let headings: HashSet<String> = cells().map(loosely).collect();
            let echoes =
                body.iter().filter(|row| headings.contains(&loosely(row.cell(names)))).count();
            if echoes > 0 && 2 * echoes >= body.len() {
                candidates.push((echoes, top, std::cmp::Reverse(names), shift));
            }
        }
    }
    // A title may mention the states too, and the header comes after it.
    let (_, top, std::cmp::Reverse(names), shift) = candidates.into_iter().max()?;
    let (header, body) = (rows[top], &rows[top + 1..]);
    let labels: HashSet<String> = body.iter().map(|row| loosely(row.cell(names))).collect();
    if labels.len() < body.iter().filter(|row| !row.cell(names).is_empty()).count() {
        return None;
    }
    // Two columns of names are those of moves.
    if body.len() > 1
        && body.iter().all(|row| {
            labels.contains(&loosely(row.cell(names + 1))) && is_word(row.cell(names + 1))
        })
    {
        return None;
    }
    // A column of only words that no row answers to may hold remarks.
    let is_of_a_state = |column: usize| {
        let mut cells = body.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
        labels.contains(&loosely(header.cell(column - shift)))
            || cells.any(|cell| is_entry(cell) || is_arithmetic(cell))
    };
    let columns = (names + 1..size).map(|column| (column, is_of_a_state(column))).collect();
    Some(Columns { first: top + 1, columns, is_named: true })
}

/// A square of entries, with a header, with numbers on both sides, or with neither.
fn of_square(rows: &[&Row]) -> Option<Columns> {
    let top =
        rows.iter().position(|row| row.filled() > 1 || row.span > 1 && is_entry(row.cell(0)))?;
    let (header, body) = (rows[top], &rows[top + 1..]);
    let size = rows.iter().map(|row| row.span).max()?;
    let (first, left) = match body.len() {
        height if height == size => (top + 1, 0),
        height if height + 1 != size || header.span != size => return None,
        _ if header.cell(0).is_empty() => (top + 1, 1),
        _ => (top, 0),
    };
    let entries = &rows[first..];
    let holds_no_number = |column: usize| entries.iter().all(|row| !is_entry(row.cell(column)));
    let is_heading =
        |cell: &str| is_word(cell) && first > top && header.cells().any(|it| it == cell);
    // A word in the corner heads the names of rows. A column of only words holds those, or remarks.
    let has_names = first == top && !is_entry(header.cell(0))
        || (left..size).any(holds_no_number) && !(left..size).all(holds_no_number)
        || entries.iter().any(|row| is_total(row.cell(0)) || row.cells().any(is_heading));
    let has_arithmetic = entries.iter().any(|row| row.cells().any(is_arithmetic));
    let is_square = entries.iter().all(|row| row.span == size) && (has_arithmetic || !has_names);
    let columns = (left..size).map(|column| (column, true)).collect();
    is_square.then_some(Columns { first, columns, is_named: false })
}
