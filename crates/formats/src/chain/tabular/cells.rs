//! What a cell's text can be, wherever it stands.

use std::collections::HashSet;

use knotq_expr::Cell;

use crate::table::{is_failed_number, is_number, key};

/// Whether it is one of the ways to write "no move" in a matrix.
pub(super) fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-" | "--" | "---" | "–" | "—" | "−" | "." | "·")
}

/// Whether it belongs among the entries, even if it is a bad one.
pub(super) fn is_entry(cell: &str) -> bool {
    is_blank(cell) || is_number(cell) || is_failed_number(cell) || cell == "..."
}

/// Whether it may lie left of a table: it is empty, or a sheet's caption of the rows.
pub(super) fn is_margin(cell: &str) -> bool {
    cell.is_empty() || ["from", "fromstate", "currentstate"].contains(&&*key(cell))
}

/// Whether it is one word, which may name a state or a parameter.
pub(super) fn is_word(cell: &str) -> bool {
    !is_entry(cell) && cell.chars().all(|sign| sign.is_alphanumeric() || sign == '_')
}

/// Whether it is a complement, a diagonal entry or a product. `low-risk` and `from/to` may be names.
pub(super) fn is_arithmetic(cell: &str) -> bool {
    !is_entry(cell)
        && (cell.starts_with('-') || cell.replace(' ', "").starts_with("1-") || cell.contains('*'))
}

/// The formula that it is. Nobody means 2024-01-05 or 5-3 as a difference, unlike 1-0.3.
pub(super) fn formula(cell: &str) -> Option<Cell> {
    let is_date_or_range = cell.chars().all(|sign| sign.is_ascii_digit() || " .-/".contains(sign))
        && !cell.replace(' ', "").starts_with("1-0.");
    if is_entry(cell) || is_date_or_range { None } else { Cell::parse(cell) }
}

pub(super) fn is_formula(cell: &str) -> bool {
    formula(cell).is_some()
}

/// Whether cells could name states: none is empty, and no two are the same.
pub(super) fn are_names<'c>(mut cells: impl Iterator<Item = &'c str>) -> bool {
    let mut seen = HashSet::new();
    cells.all(|cell| !cell.is_empty() && seen.insert(cell))
}
