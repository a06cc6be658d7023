//! Units, in a heading or in a row of their own below the header.

use super::{Row, is_number, key};

const TIMES: [&str; 14] = [
    "s", "ms", "sec", "second", "min", "minute", "h", "hr", "hour", "d", "day", "week", "month",
    "year",
];

/// Whether a row holds no number, and ends with a unit.
pub(crate) fn holds_units(row: &Row) -> bool {
    !row.cells().any(is_number) && row.cells().last().is_some_and(is_unit)
}

pub(crate) fn is_unit(cell: &str) -> bool {
    let cell = cell.trim_matches(['(', ')', '[', ']']).to_lowercase();
    // What is left of `1/h`, `per hour` and `h^-1` is the unit of time.
    let word = key(cell.rsplit(['/', ' ']).next().unwrap_or_default().trim_end_matches("-1"));
    let is_time = TIMES.iter().any(|time| word == *time || word.strip_suffix('s') == Some(time));
    is_time || cell == "%" || cell.starts_with("1/") || cell.starts_with("per ")
}

/// A heading such as `Rate (1/h)` or `rate_per_hour`, up to its unit.
pub(crate) fn without_unit(heading: &str) -> &str {
    let starts = ["(", "[", " per ", "_per_"].into_iter().filter_map(|mark| heading.find(mark));
    &heading[..starts.min().unwrap_or(heading.len())]
}
