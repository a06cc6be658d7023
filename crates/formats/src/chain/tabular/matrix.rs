//! Reading a matrix whose layout is decided.

use std::collections::HashSet;

use super::layout::{Frame, is_entry, is_margin};
use super::{is_blank, name, names, remarks, totals, value};
use crate::chain::{Decimal, Draft};
use crate::page::undefused;
use crate::table::{Row, Table, is_failed_number, key};
use crate::{Error, Result};

/// What stands around a matrix's entries.
pub(super) struct Edges {
    pub header_line: Option<u64>,
    /// The names in the header, or none.
    pub columns: Vec<String>,
    pub rows: Vec<Edge>,
}

/// A row, without its entries.
pub(super) struct Edge {
    pub line: u64,
    /// Its name or number; empty if rows have none.
    pub label: String,
    /// Its entries up to the last that is written, and with the empty cells after that.
    written: usize,
    span: usize,
}

pub(super) fn read(table: &mut Table<'_>, frame: Frame, draft: &mut Draft) -> Result<()> {
    let (offset, remarks) = (frame.offset(), remarks::find(table, &frame, draft)?);
    let mut columns = Vec::new();
    if let Some(header) = &frame.header {
        for column in (offset..header.width()).filter(|column| !remarks.contains(column)) {
            if header.cell(column).is_empty() {
                let fault = format!("column {} has no name, and the others have", column + 1);
                return Err(Error::new(fault).help("name it, or delete it").on_line(header.line));
            }
            columns.push(undefused(header.cell(column)).to_owned());
        }
    }
    draft.reading = Some(described(&frame, table.ahead().get(frame.first)));
    if let Some(above) = frame.first.checked_sub(1).map(|above| &table.ahead()[above])
        && frame.header.is_none()
        && above.filled() > 1
        && (!table.is_spaced() || frame.has_labels)
    {
        let line = above.line;
        draft.warnings.push(format!(
            "line {line} does not have one name for each column, so it was taken as a title"
        ));
    }
    let corner = frame.header.as_ref().map_or("", |header| header.cell(frame.margin));
    draft.seems_transposed = frame.has_labels && key(corner) == "tofrom";
    table.skip(frame.first, frame.header.clone());
    table.learn_mark(|column| column >= offset && !remarks.contains(&column));
    if frame.has_labels {
        table.yield_comments();
    }
    let rows = read_rows(table, &frame, &columns, &remarks, draft)?;
    let mut edges =
        Edges { header_line: frame.header.as_ref().map(|header| header.line), columns, rows };
    check_widths(&edges)?;
    totals::remove(&mut edges, draft)?;
    names::assign(&edges, draft)
}

fn described(frame: &Frame, first: Option<&Row>) -> String {
    let headings = match (frame.header.is_some(), frame.has_labels) {
        (true, true) => "headed rows and columns",
        (true, false) => "headed columns",
        (false, true) => "headed rows",
        (false, false) => "no headings",
    };
    let (line, column) = (first.map_or(1, |row| row.line), frame.offset() + 1);
    format!("a matrix with {headings}, whose entries start at line {line}, column {column}")
}

fn read_rows(
    table: &mut Table<'_>,
    frame: &Frame,
    columns: &[String],
    remarks: &[usize],
    draft: &mut Draft,
) -> Result<Vec<Edge>> {
    let offset = frame.offset();
    let entries_before =
        |end: usize| end.saturating_sub(offset + remarks.partition_point(|&remark| remark < end));
    let named: HashSet<&str> = columns.iter().map(String::as_str).collect();
    let (mut rows, mut first_blank) = (Vec::<Edge>::new(), None);
    while table.advance()? {
        let row = table.row();
        let is_state = named.contains(undefused(row.cell(frame.margin)));
        if row.is_comment && !is_state {
            continue;
        }
        let size = if columns.is_empty() {
            rows.first().map_or(usize::MAX, |first| first.written)
        } else {
            columns.len()
        };
        let is_note = rows.len() >= size
            && !is_state
            && row.filled() == 1
            && row.cells().any(|cell| !is_entry(cell));
        if is_note && !(frame.has_labels && columns.is_empty() && row.span > offset + rows.len()) {
            draft.warnings.push(format!("line {} was taken as a note below the matrix", row.line));
            continue;
        }
        if let Some(column) = (0..frame.margin - usize::from(frame.has_index))
            .find(|&column| !is_margin(row.cell(column)))
        {
            return Err(table.error_at(column, "the cell lies to the left of the matrix"));
        }
        let label =
            if frame.has_labels { name(table, frame.margin)?.to_owned() } else { String::new() };
        for column in (offset..row.width()).filter(|column| !remarks.contains(column)) {
            if is_blank(row.cell(column)) {
                first_blank.get_or_insert((row.line, column));
            } else {
                draft.add(rows.len(), entries_before(column), entry(table, column)?, row.line)?;
            }
        }
        let (written, span) = (entries_before(row.width()), entries_before(row.span));
        rows.push(Edge { line: row.line, label, written, span });
    }
    let size = if columns.is_empty() { rows.len() } else { columns.len() };
    let short =
        rows.iter().find(|row| row.written < size).map(|row| (row.line, offset + row.written));
    if let Some((line, column)) = first_blank.into_iter().chain(short).min() {
        draft.warnings.push(format!(
            "empty cells and dashes were taken as 0; the first is at line {line}, column {}",
            column + 1
        ));
        // A last row that is empty leaves no trace, so the margin may be its state's share.
        if frame.margin > 0 && frame.header.is_none() && !frame.has_labels {
            draft.warnings.push(
                "the empty columns on the left were passed over; if they belong to states, write 0 in them, and in any empty row".into(),
            );
        }
    }
    Ok(rows)
}

fn entry(table: &Table<'_>, column: usize) -> Result<Decimal> {
    value(table, column).map_err(|error| {
        if is_failed_number(table.row().cell(column)) {
            return error
                .help("write 0 where there is no move; a row of zeros is an absorbing state");
        }
        error
    })
}

/// Holds each row to the header or, with none, to the other rows.
fn check_widths(edges: &Edges) -> Result<()> {
    let Edges { header_line, columns, rows } = edges;
    let fits = |row: &Edge, size: usize| (row.written..=row.span).contains(&size);
    let mut widths: Vec<usize> = rows.iter().map(|row| row.written).collect();
    widths.sort_unstable();
    let Some(&usual) = widths.get(widths.len() / 2) else {
        return Err(Error::new("the matrix has no rows").help("is the file cut short?"));
    };
    let size = match header_line {
        Some(_) => columns.len(),
        None if rows.iter().all(|row| fits(row, rows.len())) => rows.len(),
        None if rows.iter().all(|row| fits(row, widths[widths.len() - 1])) => {
            widths[widths.len() - 1]
        }
        None => usual,
    };
    let Some(odd) = rows.iter().find(|row| !fits(row, size)) else { return Ok(()) };
    if let Some(line) = *header_line
        && rows.iter().all(|row| row.written == usual)
    {
        let fault = format!("the header names {size} states, and the rows have {usual} entries");
        return Err(Error::new(fault)
            .help("put a name that holds a separator in quotes")
            .on_line(line));
    }
    let entries = if odd.span < size { odd.span } else { odd.written };
    let fault = format!("the row has {entries} entries, and the matrix has {size} columns");
    Err(Error::new(fault).help("give each row one cell for each state").on_line(odd.line))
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
}
