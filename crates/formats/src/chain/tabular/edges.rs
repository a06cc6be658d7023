//! What stands around a matrix's entries, and so which state each row and column belongs to.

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
    /// The names in the header, or none.
    pub columns: Vec<String>,
    pub rows: Vec<Edge>,
}

/// A row, without its entries.
#[derive(Clone, Debug)]
pub(super) struct Edge {
    pub line: u64,
    /// Its name or number; empty if rows have none.
    pub label: String,
    /// Its entries up to the last that is written, and with the empty cells after that.
    pub written: usize,
    pub span: usize,
}

impl Edges {
    /// The number of columns.
    pub fn width(&self) -> usize {
        if !self.columns.is_empty() {
            return self.columns.len();
        }
        let written = self.rows.iter().map(|row| row.written).max().unwrap_or(0);
        let has_room = self.rows.iter().all(|row| row.span >= self.rows.len());
        if has_room { written.max(self.rows.len()) } else { written }
    }

    /// Holds each row to the header or, with none, to the other rows.
    pub fn check_widths(&self) -> Result<()> {
        let fits = |row: &Edge, size: usize| (row.written..=row.span).contains(&size);
        let mut widths: Vec<usize> = self.rows.iter().map(|row| row.written).collect();
        widths.sort_unstable();
        let Some(&usual) = widths.get(widths.len() / 2) else {
            return Err(Error::cut_short("the matrix has no rows"));
        };
        let size = match self.header_line {
            Some(_) => self.columns.len(),
            None if self.rows.iter().all(|row| fits(row, self.width())) => return Ok(()),
            None => usual,
        };
        let Some(odd) = self.rows.iter().find(|row| !fits(row, size)) else { return Ok(()) };
        if let Some(line) = self.header_line.filter(|_| widths.iter().all(|&width| width == usual))
        {
            let fault =
                format!("the header names {size} states, and the rows have {usual} entries");
            let help = "put a name that holds a separator in quotes";
            return Err(Error::new(fault).help(help).on_line(line));
        }
        let entries = if odd.span < size { odd.span } else { odd.written };
        let fault = format!("the row has {entries} entries, and the matrix has {size} columns");
        Err(Error::new(fault).help("give each row one cell for each state").on_line(odd.line))
    }

    /// Takes out some columns, which are in order.
    pub fn remove_remarks(&mut self, columns: &[usize], draft: &mut Draft) {
        if columns.is_empty() {
            return;
        }
        draft
            .warnings
            .push(Warning::Remarks(columns.iter().map(|&at| self.columns[at].clone()).collect()));
        for &column in columns.iter().rev() {
            self.columns.remove(column);
            draft.entries.retain(|&(_, to, _)| to as usize != column);
            draft.entries.iter_mut().for_each(|(_, to, _)| *to -= u32::from(*to as usize > column));
        }
    }

    /// Names the states, and puts the columns in the order of the rows.
    pub fn name_states(&self, draft: &mut Draft) -> Result<()> {
        let columns: Vec<&str> = self.columns.iter().map(String::as_str).collect();
        let labels: Vec<&str> =
            self.rows.iter().map(|row| &*row.label).filter(|label| !label.is_empty()).collect();
        for names in [&columns, &labels] {
            let mut seen = HashSet::new();
            if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
                let row = self.rows.iter().filter(|row| row.label == *name).nth(1);
                let error = Error::new(format!("two states are named {}", quoted(name)));
                return Err(Error { line: row.map(|row| row.line).or(self.header_line), ..error });
            }
        }
        let (height, rows) = (self.rows.len(), matched(&columns, &labels));
        let is_numbering = |names: &[&str]| is_default(names) && rows.iter().all(Option::is_none);
        let is_one_sided =
            [&columns, &labels].iter().any(|side| side.is_empty() || is_numbering(side));
        let mut names = if is_one_sided {
            let has_names = !columns.is_empty() && !is_default(&columns);
            if height > self.width() || height < self.width() && !has_names {
                return Err(not_square(self));
            }
            by_position(columns, labels, draft)
        } else {
            draft.seems_transposed |= leads_from_columns(&columns, &labels);
            in_order_of_rows(&columns, &labels, draft)
                .or_else(|| {
                    in_order_of_rows(&without_affixes(&columns), &without_affixes(&labels), draft)
                })
                .ok_or_else(|| mismatch(self, &labels, &rows))?
        };
        if let Some(rowless @ [_, ..]) = names.get(height..) {
            draft.warnings.push(Warning::NoRow(rowless.iter().map(|&name| name.into()).collect()));
        }
        if names.first().is_some_and(|name| ["[1,]", "[,1]"].contains(name)) && is_default(&names) {
            names.clear();
        }
        draft.states = self.width().max(names.len());
        draft.names.given = names.into_iter().map(str::to_owned).collect();
        Ok(())
    }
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

/// The names of whichever side has real ones.
fn by_position<'n>(columns: Vec<&'n str>, labels: Vec<&'n str>, draft: &mut Draft) -> Vec<&'n str> {
    let (names, warning) = match (&columns[..], &labels[..]) {
        (_, []) => (columns, None),
        ([], _) => (labels.clone(), counts_from(labels).map(|_| Warning::RowNumbers)),
        _ if is_default(&columns) => (labels, Some(Warning::OnlyRowsNamed)),
        _ => (columns, Some(Warning::OnlyColumnsNamed)),
    };
    draft.warnings.extend(warning);
    names
}

/// Whether names are those that R, pandas, MATLAB or Excel make up: 0, 1, 2, or V1, V2, or `[1,]`.
fn is_default(names: &[&str]) -> bool {
    let names: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    ["", "v", "x", "var", "column", "col"].iter().any(|prefix| {
        let bare = names.iter().map(|name| name.trim_matches(['[', ',', ']']));
        counts_from(bare.map(|name| name.strip_prefix(prefix).unwrap_or_default())).is_some()
    })
}

fn not_square(edges: &Edges) -> Error {
    let width = edges.width();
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
