//! Finding a matrix as a block of numbers, and then what heads it.

use super::sample::{Frame, Sample, are_numbered, labels, names_or_entries, widest};
use crate::chain::tabular::cells::{are_names, is_entry};
use crate::table::{Row, counts_from, is_number, is_total, key};
use crate::{Error, Result};

/// What a corner may call a column that only numbers the rows.
const INDEX: [&str; 8] = ["state", "states", "index", "id", "row", "from", "fromto", "unnamed0"];
/// A row that counts this far is a header, though the rows below it cannot all be seen.
const LONG_COUNT: usize = 100;

/// A matrix with names on one side at most, or with names that differ between its sides.
pub(super) fn matrix(sample: &Sample<'_>) -> Result<Frame> {
    let has_words = rows_start_with_words(sample);
    let mut first = first_entries(sample, has_words)?;
    if is_numeric_header(sample, &sample.rows[first..], has_words)? {
        first += 1;
    }
    let (above, body) = sample.rows.split_at(first);
    let (width, span) = (widest(body), body.iter().map(|row| row.span).max().unwrap_or(0));
    let above = above.last().filter(|row| row.filled() > 1 || row.width() == 1 && width == 1);
    let header = match above {
        Some(row) if row.cell(0).is_empty() => return Ok(Frame::new(first, above, true)),
        Some(row) if row.width() + 1 == width && (has_words || are_numbered(body)) => {
            return Ok(Frame::new(first, Some(&row.indented(1)), true));
        }
        _ => above.filter(|row| (width..=span).contains(&row.width())),
    };
    Ok(Frame::new(first, header, has_words || has_index(sample, body, header)?))
}

fn rows_start_with_words(Sample { rows, table, .. }: &Sample<'_>) -> bool {
    // Titles come first, so the later half speaks for the entries.
    let later = rows[rows.len() / 2..].iter().filter(|row| row.width() > 1);
    let mut labelled = later.clone().filter(|row| {
        let is_marked_as_text = row.is_quoted(0) && !row.is_quoted(1) && !row.cell(1).is_empty();
        !is_entry(row.cell(0)) || is_marked_as_text && table.is_spaced()
    });
    let last = &rows[rows.len() - 1];
    let body = rows.iter().filter(|row| row.span == last.span && row.cells_from(1).all(is_entry));
    // Only some names may be words, as in 1, 2, 3+. Then the rows are one wider than they are many.
    2 * labelled.clone().count() > later.count()
        || last.width() == body.count() + 1 && labelled.any(|row| !is_total(row.cell(0)))
}

/// The index of the first row that holds entries.
fn first_entries(Sample { rows, table, .. }: &Sample<'_>, has_words: bool) -> Result<usize> {
    let (typical, left) = (&rows[rows.len() * 2 / 3], usize::from(has_words));
    let holds_entries = |&index: &usize| {
        let (row, cells) = (&rows[index], rows[index].cells_from(left));
        let is_full = row.span >= typical.width();
        let is_surplus = if table.is_whole() {
            labels(&rows[index..]).count() > typical.span.saturating_sub(left)
        } else {
            !is_full
        };
        if row.width() < typical.width() && is_surplus
            || has_words && (!is_full || row.cell(0).is_empty())
        {
            return false;
        }
        // Names may be whole numbers, but hardly fractions: a row with one bad cell is no header.
        let has_fraction =
            cells.clone().any(|cell| is_number(cell) && cell.contains(['.', ',', '/']));
        let is_needed = table.is_whole() && !is_surplus && is_number(row.cell(0));
        // A column of remarks does not make a header of a row whose name stands above it.
        let is_named_above = has_words
            && index > 0
            && cells.clone().any(is_number)
            && rows[index - 1].cells_from(1).any(|name| name == row.cell(0));
        is_named_above
            || row.width() > left && cells.clone().all(is_entry)
            || is_full && (has_fraction || is_needed)
    };
    (0..rows.len()).find(holds_entries).ok_or_else(|| {
        Error::new("no row holds the numbers of a matrix, or a move")
            .help("a list of moves has the header from, to, rate")
            .on_line(typical.line)
    })
}

/// Whether the first of some rows of numbers is the header of the others.
fn is_numeric_header(sample: &Sample<'_>, rows: &[Row], has_words: bool) -> Result<bool> {
    let (row, body) = (&rows[0], &rows[1..]);
    if row.cell(0).is_empty() {
        let is_header = body.len() > 1 && are_names(row.cells_from(1)) && are_numbered(body);
        if is_header && sample.is_square_chain(rows) {
            return Err(names_or_entries(row));
        }
        return Ok(is_header);
    }
    let names = row.cells_from(has_words.into());
    let count = names.clone().count();
    let is_spare = if sample.table.is_whole() { body.len() == count } else { count > LONG_COUNT };
    let is_odd_one_out = || {
        sample.table.is_whole()
            && !has_words
            && row.cells().all(|cell| sample.is_whole_number(cell))
            && are_names(row.cells())
            && (sample.has_formulas() || sample.is_square_chain(body))
            && !sample.fit_a_chain(rows, 0..count)
    };
    Ok(is_spare && count > 1 && (counts_from(names).is_some() || is_odd_one_out()))
}

/// Whether the first column numbers the rows, where no empty corner says so.
fn has_index(sample: &Sample<'_>, body: &[Row], header: Option<&Row>) -> Result<bool> {
    let names = header.map(|header| header.cells().filter(|name| !is_total(name)).count());
    let (rows, columns) = (labels(body).count(), names.unwrap_or(widest(body)));
    if !are_numbered(body) || sample.table.is_whole() && rows >= columns {
        return Ok(false);
    }
    if header.is_some_and(|header| INDEX.contains(&&*key(header.cell(0)))) {
        return Ok(true);
    }
    let is_square = rows > 1 && (!sample.table.is_whole() || rows + 1 == columns);
    if is_square && sample.fit_a_chain(body, 0..columns) {
        let fault = "the first column may number the rows of a square matrix, or hold the entries of one that lacks its last row";
        let help = "delete the column if it numbers the rows; otherwise add the last row";
        return Err(Error::new(fault).help(help).on_line(body[0].line));
    }
    Ok(is_square)
}
