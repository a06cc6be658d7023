//! What the words in cells stand for: totals, units, failed calculations, the numbers of rows.

use unicode_normalization::UnicodeNormalization;

const TIMES: [&str; 14] = [
    "s", "ms", "sec", "second", "min", "minute", "h", "hr", "hour", "d", "day", "week", "month",
    "year",
];

/// A name without what people vary in it.
pub(crate) fn key(name: &str) -> String {
    if name.is_ascii() {
        let signs = name.chars().filter(char::is_ascii_alphanumeric);
        return signs.map(|sign| sign.to_ascii_lowercase()).collect();
    }
    name.nfkc().filter(|sign| sign.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a name is that of a row or a column that sums up the others.
pub(crate) fn is_total(name: &str) -> bool {
    const WORDS: [&str; 9] =
        ["total", "totals", "sum", "sums", "all", "summe", "gesamt", "somme", "σ"];
    let name = key(name);
    let qualifiers = ["grand", "row", "column", "col", ""];
    qualifiers.iter().filter_map(|first| name.strip_prefix(first)).any(|rest| WORDS.contains(&rest))
}

/// The first of some cells that count up from 0 or from 1, if they do.
pub(crate) fn counts_from<'c>(cells: impl IntoIterator<Item = &'c str>) -> Option<usize> {
    let mut numbers = cells.into_iter().map(|cell| cell.parse::<usize>().ok());
    let first = numbers.next()?.filter(|&first| first <= 1)?;
    numbers.zip(first + 1..).all(|(number, due)| number == Some(due)).then_some(first)
}

/// Whether a cell is what a failed calculation leaves.
pub(crate) fn is_failed_number(cell: &str) -> bool {
    let is_spreadsheet_error =
        cell.starts_with('#') && cell.ends_with(['!', '?', '#']) && cell.len() > 1;
    is_spreadsheet_error || ["nan", "na", "inf", "infinity", "null", "none"].contains(&&*key(cell))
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
