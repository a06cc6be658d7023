//! Finding a matrix as a block of entries, and then what heads it.

use super::{Frame, are_numbered, fit_a_chain, is_note, is_square_chain, is_whole_number, labels};
use crate::Result;
use crate::chain::tabular::cells::{are_names, is_arithmetic, is_entry, is_formula, is_name};
use crate::table::{Row, Table, column, counts_from, is_number, is_total, key, widest};

/// What a corner may call a column that only numbers the rows.
const INDEX: [&str; 8] = ["state", "states", "index", "id", "row", "from", "fromto", "unnamed0"];
/// A row that counts this far is a header, though the rows below it cannot all be seen.
const LONG_COUNT: usize = 100;

/// The first row of a square in which some words must be parameters, as they cannot be names.
pub(super) fn square_of_formulas(table: &Table<'_>) -> Option<usize> {
    let rows = &table.ahead()
        [..table.ahead().iter().rposition(|row| row.width() > 1 || !is_note(row))? + 1];
    let size = rows.iter().map(|row| row.span).max()?;
    let (above, body) = rows.split_at(rows.len().checked_sub(size).filter(|_| table.is_whole)?);
    let cells = body.iter().flat_map(Row::cells);
    let is_square = body.iter().all(|row| row.span == size)
        && cells.clone().any(is_formula)
        && cells.clone().all(|cell| is_entry(cell) || is_formula(cell) && !is_total(cell));
    let may_be_header =
        above.last().is_none_or(|row| row.width() < size) && are_names(body[0].cells_from(1));
    let are_words = |at: usize| column(body, at).all(is_name);
    let is_corner = body[0].indent() == 1 || are_words(0) && body[0].cells().all(is_name);
    let has_corner = may_be_header && is_corner && body[0].width() == size;
    let has_names = may_be_header && is_name(body[0].cell(0))
        || (1..size).contains(&(0..size).filter(|&at| are_words(at)).count());
    (is_square && !has_corner && (!has_names || cells.clone().any(is_arithmetic)))
        .then_some(above.len())
}

/// A matrix with names on one side at most, or with names that differ between its sides.
pub(super) fn matrix(table: &Table<'_>, square: Option<usize>) -> Result<Frame> {
    let left = if square.is_some() { 0 } else { columns_up_to_names(table) };
    let mut first = first_entries(table, left, square)?;
    first += usize::from(is_numeric_header(table, &table.ahead()[first..], left, square.is_some()));
    let (above, body) = table.ahead().split_at(first);
    let (width, span) = (widest(body), body.iter().map(|row| row.span).max().unwrap_or(0));
    let above = above.last().filter(|row| row.filled() > 1 || row.width() == 1 && width == 1);
    let header = match above {
        Some(row) if row.cell(0).is_empty() => Some(row.clone()),
        Some(row) if row.width() + 1 == width && (left > 0 || are_numbered(body)) => {
            Some(row.indented())
        }
        _ => above.filter(|row| (width..=span).contains(&row.width())).cloned(),
    };
    let has_corner = header.as_ref().is_some_and(|header| header.cell(0).is_empty());
    let has_labels = left > 0 || has_corner || has_index(table, body, header.as_ref())?;
    Ok(Frame { above: first, header, left: left.max(has_labels.into()) })
}

/// 1 if the rows start with words, 2 if with a number and a word, and otherwise 0.
fn columns_up_to_names(table: &Table<'_>) -> usize {
    let rows = table.ahead();
    // Titles come first, so the later half speaks for the entries.
    let later = rows[rows.len() / 2..].iter().filter(|row| row.width() > 1);
    let is_numbered = |row: &&Row| row.width() > 3 && row.cell(0).parse::<u64>().is_ok();
    let names = rows.iter().filter(is_numbered).map(|row| row.cell(1));
    if later.clone().any(|row| is_numbered(&row)) && names.clone().all(is_name) && are_names(names)
    {
        return 2;
    }
    let mut labelled = later.clone().filter(|row| {
        let is_marked_as_text = row.is_quoted(0) && !row.is_quoted(1) && !row.cell(1).is_empty();
        is_name(row.cell(0)) || is_marked_as_text && table.is_spaced()
    });
    let last = &rows[rows.len() - 1];
    let body = rows.iter().filter(|row| row.span == last.span && row.cells_from(1).all(is_entry));
    // Only some names may be words, as in 1, 2, 3+. Then the rows are one wider than they are many.
    let has_names = 2 * labelled.clone().count() > later.count()
        || last.width() == body.count() + 1 && labelled.any(|row| !is_total(row.cell(0)));
    has_names.into()
}

/// The index of the first row that holds entries.
fn first_entries(table: &Table<'_>, left: usize, square: Option<usize>) -> Result<usize> {
    let (rows, is_whole) = (table.ahead(), table.is_whole);
    let typical = &rows[rows.len() * 2 / 3];
    let holds_entries = |&index: &usize| {
        let (row, cells) = (&rows[index], rows[index].cells_from(left));
        let is_full = row.span >= typical.width();
        let of_states = rows[index..].iter().filter(|row| !is_total(row.cell(0)) && !is_note(row));
        let is_needed = is_whole && of_states.count() + left <= typical.span;
        let is_title = row.width() < typical.width() && !is_needed && (is_whole || !is_full)
            || left > 0 && (!is_full || row.cell(0).is_empty());
        // Names may be whole numbers, but hardly fractions: a row with one bad cell is no header.
        let is_no_header = cells.clone().any(|it| is_number(it) && it.contains(['.', ',', '/']))
            || is_needed && (is_number(row.cell(left)) || cells.clone().any(is_arithmetic))
            || !is_whole && cells.clone().any(is_number) && !are_names(cells.clone());
        let has_only_entries = row.width() > left && cells.clone().all(is_entry);
        square == Some(index) || !is_title && (has_only_entries || is_full && is_no_header)
    };
    (0..rows.len()).find(holds_entries).ok_or_else(|| {
        let fault = "no row holds the numbers of a matrix, or a move";
        typical.error(fault).help("a list of moves has the header from, to, rate")
    })
}

/// Whether the first of some rows of numbers is the header of the others.
fn is_numeric_header(table: &Table<'_>, rows: &[Row], left: usize, has_formulas: bool) -> bool {
    let (row, body) = (&rows[0], &rows[1..]);
    if row.cell(0).is_empty() {
        return body.len() > 1 && are_names(row.cells_from(1)) && are_numbered(body);
    }
    let count = row.cells_from(left).count();
    let is_spare = if table.is_whole { body.len() == count } else { count > LONG_COUNT };
    let is_odd_one_out = || {
        table.is_whole
            && left == 0
            && row.cells().all(|cell| is_whole_number(table, cell))
            && are_names(row.cells())
            && (has_formulas || is_square_chain(table, body))
            && !fit_a_chain(table, rows, 0..count)
    };
    is_spare && count > 1 && (counts_from(row.cells_from(left)).is_some() || is_odd_one_out())
}

/// Whether the first column numbers the rows, where no empty corner says so.
fn has_index(table: &Table<'_>, body: &[Row], header: Option<&Row>) -> Result<bool> {
    let names = header.map(|header| header.cells().filter(|name| !is_total(name)).count());
    let (rows, columns) = (labels(body).count(), names.unwrap_or(widest(body)));
    if !are_numbered(body) || table.is_whole && rows >= columns {
        return Ok(false);
    } else if header.is_some_and(|header| INDEX.contains(&&*key(header.cell(0)))) {
        return Ok(true);
    }
    let is_square = rows > 1 && (!table.is_whole || rows + 1 == columns);
    if is_square && fit_a_chain(table, body, 0..columns) {
        let fault = "the first column may number the rows of a square matrix, or hold the entries of one that lacks its last row";
        let help = "delete the column if it numbers the rows; otherwise add the last row";
        return Err(body[0].error(fault).help(help));
    }
    Ok(is_square)
}
