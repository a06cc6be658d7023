//! What stands around a matrix's entries, and so which state each row and column belongs to.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::collections::{HashMap, HashSet};

use super::headings::{hints_at_destination, hints_at_origin};
use super::spellings::loosely;
use crate::chain::Draft;
use crate::error::{quoted, quoted_list};
use crate::table::counts_from;
use crate::{Error, Result, Warning};

#[derive(Clone, Debug, Default)]
pub(super) struct Edges {
    pub header_line: Option<u64>,
    /// The name of each column, and the name or number of each row. They are empty if a side has none.
    pub columns: Vec<String>,
    pub rows: Vec<String>,
    /// The line of each row.
    pub lines: Vec<u64>,
    /// The columns that hold text.
    pub remarks: Vec<usize>,
}

impl Edges {
    /// Takes out some columns, which are in order.
    pub fn remove_remarks(&mut self, columns: &[usize], draft: &mut Draft) {
        let names = Vec::from_iter(columns.iter().map(|&at| self.columns[at].clone()));
        draft.warnings.extend((!names.is_empty()).then_some(Warning::Remarks(names)));
        for &column in columns.iter().rev() {
            self.columns.remove(column);
            draft.entries.retain(|&(_, to, _)| to as usize != column);
            draft.entries.iter_mut().for_each(|(_, to, _)| *to -= u32::from(*to as usize > column));
        }
    }

    /// Names the states, and puts the columns in the order of the rows.
    pub fn name_states(&self, draft: &mut Draft) -> Result<()> {
        let [columns, labels] = [&self.columns, &self.rows]
            .map(|side| Vec::from_iter(side.iter().map(|it| &**it).filter(|it| !it.is_empty())));
        for names in [&columns, &labels] {
            let mut seen = HashSet::new();
            if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
                let row = self.rows.iter().zip(&self.lines).filter(|(row, _)| row == name).nth(1);
                let error = Error::new(format!("two states are named {}", quoted(name)));
                return Err(Error { line: row.map(|(_, &it)| it).or(self.header_line), ..error });
            }
        }
        let (height, rows) = (self.rows.len(), matched(&columns, &labels));
        let is_numbering = |names: &[&str]| is_default(names) && rows.iter().all(Option::is_none);
        let mut names = if [&columns, &labels].iter().any(|it| it.is_empty() || is_numbering(it)) {
            self.require_square(!columns.is_empty() && !is_default(&columns))?;
            let (names, warning) = match (&columns[..], &labels[..]) {
                (_, []) => (columns, None),
                ([], _) => (labels.clone(), counts_from(labels).map(|_| Warning::RowNumbers)),
                _ if is_default(&columns) => (labels, Some(Warning::OnlyRowsNamed)),
                _ => (columns, Some(Warning::OnlyColumnsNamed)),
            };
            draft.warnings.extend(warning);
            names
        } else {
            draft.seems_transposed |= leads_from_columns(&columns, &labels);
            let [bare_columns, bare_labels] = [&columns, &labels].map(|it| without_affixes(it));
            in_order_of_rows(&columns, &labels, draft)
                .or_else(|| in_order_of_rows(&bare_columns, &bare_labels, draft))
                .ok_or_else(|| self.mismatch(&rows))?
        };
        if let Some(rowless @ [_, ..]) = names.get(height..) {
            draft.warnings.push(Warning::NoRow(rowless.iter().map(|&name| name.into()).collect()));
        }
        if names.first().is_some_and(|name| ["[1,]", "[,1]"].contains(name)) && is_default(&names) {
            names.clear();
        }
        draft.states = self.columns.len().max(names.len());
        draft.names.given = names.into_iter().map(str::to_owned).collect();
        Ok(())
    }

    /// Refuses a matrix that is not square, unless it only lacks rows and its columns `have_names`.
    fn require_square(&self, have_names: bool) -> Result<()> {
        let (height, width) = (self.rows.len(), self.columns.len());
        let help = match height.cmp(&width) {
            Greater => "a chain's is square; a list of moves needs the header from, to, rate",
            Less if !have_names => {
                "a chain's is square: is the file cut short? An absorbing state may lack its row only if a header names the states"
            }
            Less | Equal => return Ok(()),
        };
        let error = Error::new(format!("the matrix has {height} rows and {width} columns"));
        Err(Error { line: self.lines.get(width).copied(), ..error.help(help) })
    }

    /// The error for a row that has no column, while some columns have no row.
    fn mismatch(&self, rows: &[Option<usize>]) -> Error {
        let row = (0..self.rows.len()).find(|&row| !rows.contains(&Some(row))).unwrap_or(0);
        let unmatched = self.columns.iter().zip(rows).filter(|(_, row)| row.is_none());
        let unmatched = quoted_list(&Vec::from_iter(unmatched.map(|(name, _)| name)));
        let label = quoted(&self.rows[row]);
        let error = if counts_from(self.rows.iter().map(|it| &**it)).is_some() {
            Error::new(format!("the first column may only number the rows, or name states of which {label} has no column"))
                .help("give the rows and the columns the same names")
        } else {
            Error::new(format!("the row {label} has no column of that name"))
                .help(format!("there is no row for {unmatched} either: spell the two alike or, if they are two states, add a column of zeros"))
        };
        error.on_line(self.lines[row])
    }
}

/// Whether the words that all the names of a side share call the columns origins, or the rows
/// destinations, and the other side's do not.
pub(super) fn leads_from_columns(columns: &[&str], labels: &[&str]) -> bool {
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
    for spelling in [str::to_owned, str::to_lowercase, loosely] {
        // Two free rows that are spelt alike match nothing.
        let (taken, mut free) = (HashSet::<_>::from_iter(rows.clone()), HashMap::new());
        for row in (0..labels.len()).filter(|&row| !taken.contains(&Some(row))) {
            free.entry(spelling(labels[row])).and_modify(|row| *row = None).or_insert(Some(row));
        }
        for (name, row) in columns.iter().zip(&mut rows).filter(|(_, row)| row.is_none()) {
            *row = free.remove(&spelling(name)).flatten();
        }
    }
    rows
}

/// The rows' names, and then those of the columns that have no row. There are none unless every row
/// has a column, or every column a row.
fn in_order_of_rows<'n>(
    columns: &[&'n str],
    labels: &[&'n str],
    draft: &mut Draft,
) -> Option<Vec<&'n str>> {
    let rows = matched(columns, labels);
    let entered: HashSet<&usize> = rows.iter().flatten().collect();
    if entered.len() < labels.len().min(columns.len()) {
        return None;
    }
    let (mut names, mut states) = (labels.to_vec(), Vec::new());
    for (name, row) in columns.iter().zip(&rows) {
        states.push(row.unwrap_or(names.len()) as u32);
        names.extend(row.is_none().then_some(name));
    }
    for (_, to, _) in &mut draft.entries {
        *to = states[*to as usize];
    }
    if entered.len() < labels.len() {
        let columnless = (0..labels.len()).filter(|row| !entered.contains(row));
        draft.warnings.push(Warning::NoColumn(columnless.map(|row| labels[row].into()).collect()));
    }
    Some(names)
}

/// Whether names are those that R, pandas, MATLAB or Excel make up: 0, 1, 2, or V1, V2, or `[1,]`.
fn is_default(names: &[&str]) -> bool {
    let names: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    ["", "v", "x", "var", "column", "col"].iter().any(|prefix| {
        let bare = names.iter().map(|name| name.trim_matches(['[', ',', ']']));
        counts_from(bare.map(|name| name.strip_prefix(prefix).unwrap_or_default())).is_some()
    })
}
