//! What a cell's text can be, wherever it stands.

use std::collections::HashSet;

use knotq_expr::Cell;

use crate::table::{is_failed_number, is_number};

/// Whether it is one of the ways to write "no move" in a matrix.
pub(super) fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-" | "--" | "---" | "–" | "—" | "−" | "." | "·")
}

/// Whether it belongs among the entries, even if it is a bad one.
pub(super) fn is_entry(cell: &str) -> bool {
    is_blank(cell) || is_number(cell) || is_failed_number(cell) || cell == "..."
}

/// Whether it is a complement, a diagonal entry or a product. `low-risk` and `from/to` may be names.
pub(super) fn is_arithmetic(cell: &str) -> bool {
    let is_complement = cell.strip_prefix('1').is_some_and(|rest| rest.trim().starts_with('-'));
    (is_complement || cell.starts_with('-') || cell.contains('*')) && is_formula(cell)
}

/// Whether it may be the name of a state, if not that of a parameter.
pub(super) fn is_name(cell: &str) -> bool {
    !is_entry(cell) && !is_arithmetic(cell)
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
