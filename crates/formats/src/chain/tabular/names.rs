//! Which state each row and column of a matrix belongs to.

use std::collections::{HashMap, HashSet};

use super::headings::{hints_at_destination, hints_at_origin};
use super::matrix::Edges;
use super::spellings::as_number;
use crate::chain::Draft;
use crate::table::counts_from;
use crate::text::{quoted, quoted_list};
use crate::{Error, Result};

/// A name without what may differ between a state's row and its column: letter case, the spelling
/// of a number, a leading "from" or "to", and what R does to the name of a column.
pub(super) fn loosely(name: &str) -> String {
    let name = crate::page::undefused(name).to_lowercase();
    let name = ["from ", "from_", "to ", "to_"]
        .iter()
        .find_map(|word| name.strip_prefix(word))
        .unwrap_or(&name);
    let number = as_number(name.strip_prefix('x').unwrap_or(name));
    number.unwrap_or_else(|| name.replace(['.', '_', '-'], " "))
}

/// Names the states, and puts the columns in the order of the rows.
pub(super) fn assign(edges: &Edges, draft: &mut Draft) -> Result<()> {
    let columns: Vec<&str> = edges.columns.iter().map(String::as_str).collect();
    let labels: Vec<&str> =
        edges.rows.iter().map(|row| &*row.label).filter(|label| !label.is_empty()).collect();
    for names in [&columns, &labels] {
        let mut seen = HashSet::new();
        if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
            let row = edges.rows.iter().filter(|row| row.label == *name).nth(1);
            let line = row.map(|row| row.line).or(edges.header_line);
            return Err(Error {
                line,
                ..Error::new(format!("two states are named {}", quoted(name)))
            });
        }
    }
    let (height, width) = (edges.rows.len(), edges.width());
    let rows_of_columns = matched(&columns, &labels);
    let matches = rows_of_columns.iter().flatten().count();
    let is_matched = |matches: usize| {
        !labels.is_empty() && (matches == height || matches == columns.len() && matches > 0)
    };
    let mut names = if is_matched(matches) {
        draft.seems_transposed |= leads_from_columns(&columns, &labels);
        in_order_of_rows(&columns, &labels, &rows_of_columns, draft)
    } else if labels.is_empty()
        || columns.is_empty()
        || matches == 0 && (is_default(&labels) || is_default(&columns))
    {
        let has_names = !columns.is_empty()
            && !is_default(&columns)
            && (labels.is_empty() || is_default(&labels));
        if height > width || height < width && !has_names {
            return Err(not_square(edges, width));
        }
        by_position(columns, labels, draft)
    } else {
        let [bare_columns, bare_labels] = [&columns, &labels].map(|names| without_affixes(names));
        let rows = matched(&bare_columns, &bare_labels);
        if !is_matched(rows.iter().flatten().count()) {
            return Err(mismatch(edges, &labels, &rows_of_columns));
        }
        draft.seems_transposed |= leads_from_columns(&columns, &labels);
        in_order_of_rows(&bare_columns, &bare_labels, &rows, draft)
    };
    if let Some(rowless @ [_, ..]) = names.get(height..) {
        draft.warnings.push(format!(
            "there is no row for {}, taken as absorbing; if that is not meant, the file is cut short",
            quoted_list(rowless)
        ));
    }
    if names.first().is_some_and(|name| ["[1,]", "[,1]"].contains(name)) && is_default(&names) {
        names.clear();
    }
    draft.states = width.max(names.len());
    draft.names.given = names.into_iter().map(str::to_owned).collect();
    Ok(())
}

/// Whether the words that all the names of a side share call the columns origins, or the rows
/// destinations, and the other side's do not.
fn leads_from_columns(columns: &[&str], labels: &[&str]) -> bool {
    let all = |names: &[&str], hints: fn(&str) -> bool| names.iter().all(|name| hints(name));
    all(columns, hints_at_origin) && !all(labels, hints_at_origin)
        || all(labels, hints_at_destination) && !all(columns, hints_at_destination)
}

/// Names without the words that all of them start or end with, as in `Next calm` and `Next rough`.
fn without_affixes<'n>(names: &[&'n str]) -> Vec<&'n str> {
    let [first, _, ..] = *names else { return names.to_vec() };
    let breaks = || first.char_indices().filter(|(_, sign)| !sign.is_alphanumeric());
    let shared = |test: &dyn Fn(&str) -> bool| names.iter().all(|name| test(name));
    let mut prefixes = breaks().map(|(at, sign)| &first[..at + sign.len_utf8()]);
    let prefix = prefixes.rfind(|prefix| shared(&|name| name.starts_with(prefix))).unwrap_or("");
    let mut suffixes = breaks().filter(|&(at, _)| at > prefix.len()).map(|(at, _)| &first[at..]);
    let ends_with = |name: &str, suffix: &str| name[prefix.len()..].ends_with(suffix);
    let suffix = suffixes.find(|suffix| shared(&|name| ends_with(name, suffix))).unwrap_or("");
    names.iter().map(|name| &name[prefix.len()..name.len() - suffix.len()]).collect()
}

/// For each column, the row of its name.
fn matched(columns: &[&str], labels: &[&str]) -> Vec<Option<usize>> {
    let mut rows = vec![None; columns.len()];
    let mut is_taken = vec![false; labels.len()];
    for spelling in [str::to_owned, str::to_lowercase, loosely] {
        // Two free rows that are spelt alike match nothing.
        let mut free = HashMap::new();
        for row in (0..labels.len()).filter(|&row| !is_taken[row]) {
            free.entry(spelling(labels[row])).and_modify(|row| *row = None).or_insert(Some(row));
        }
        for (name, row) in columns.iter().zip(&mut rows).filter(|(_, row)| row.is_none()) {
            *row = free.remove(&spelling(name)).flatten();
            if let Some(row) = *row {
                is_taken[row] = true;
            }
        }
    }
    rows
}

/// The rows' names, and then those of the columns that have no row.
fn in_order_of_rows<'n>(
    columns: &[&'n str],
    labels: &[&'n str],
    rows: &[Option<usize>],
    draft: &mut Draft,
) -> Vec<&'n str> {
    let (mut names, mut states) = (labels.to_vec(), Vec::new());
    for (name, row) in columns.iter().zip(rows) {
        states.push(row.unwrap_or(names.len()) as u32);
        if row.is_none() {
            names.push(name);
        }
    }
    for (_, to, _) in &mut draft.entries {
        *to = states[*to as usize];
    }
    let entered: HashSet<u32> = states.into_iter().collect();
    let rows = (0..).zip(labels).filter(|(row, _)| !entered.contains(row));
    if let columnless @ [_, ..] = &Vec::from_iter(rows.map(|(_, name)| name))[..] {
        let names = quoted_list(columnless);
        draft.warnings.push(format!("there is no column for {names}, so no move leads there"));
    }
    names
}

/// The names of whichever side has real ones.
fn by_position<'n>(columns: Vec<&'n str>, labels: Vec<&'n str>, draft: &mut Draft) -> Vec<&'n str> {
    if labels.is_empty() {
        return columns;
    }
    if !columns.is_empty() && !is_default(&columns) {
        draft.warnings.push(
            "the first column only numbers the rows, so they were taken in the order of the header"
                .into(),
        );
        return columns;
    }
    if !columns.is_empty() {
        draft.warnings.push(
            "the header only numbers the columns, so they were taken in the order of the rows"
                .into(),
        );
    } else if counts_from(labels.iter().copied()).is_some() {
        draft.warnings.push("the first column was taken as the numbers of the rows".into());
    }
    labels
}

/// Whether names are those that R, pandas, MATLAB or Excel make up: 0, 1, 2, or V1, V2, or `[1,]`.
fn is_default(names: &[&str]) -> bool {
    let names: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    ["", "v", "x", "var", "column", "col"].iter().any(|prefix| {
        let bare = names.iter().map(|name| name.trim_matches(['[', ',', ']']));
        counts_from(bare.map(|name| name.strip_prefix(prefix).unwrap_or_default())).is_some()
    })
}

fn not_square(edges: &Edges, width: usize) -> Error {
    let error = Error::new(format!("the matrix has {} rows and {width} columns", edges.rows.len()));
    match edges.rows.get(width) {
        Some(extra) => error.help("a chain's is square; a list of moves needs the header from, to, rate").on_line(extra.line),
        None => error.help("a chain's is square: is the file cut short? An absorbing state may lack its row only if a header names the states"),
    }
}

fn mismatch(edges: &Edges, labels: &[&str], rows_of_columns: &[Option<usize>]) -> Error {
    let taken: HashSet<usize> = rows_of_columns.iter().flatten().copied().collect();
    let row = &edges.rows[(0..labels.len()).find(|row| !taken.contains(row)).unwrap_or(0)];
    let unmatched = edges.columns.iter().zip(rows_of_columns).filter(|(_, row)| row.is_none());
    let unmatched: Vec<&String> = unmatched.map(|(name, _)| name).collect();
    let error = if counts_from(labels.iter().copied()).is_some() {
        Error::new(format!(
            "the first column may only number the rows, or name states of which {} has no column",
            quoted(&row.label)
        ))
        .help("give the rows and the columns the same names")
    } else {
        let help = format!(
            "there is no row for {} either: spell the two alike or, if they are two states, add a column of zeros",
            quoted_list(&unmatched)
        );
        Error::new(format!("the row {} has no column of that name", quoted(&row.label))).help(help)
    };
    error.on_line(row.line)
}
