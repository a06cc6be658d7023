//! Reading a matrix by its layout.

use std::collections::HashSet;

use knotq_markov::Settings;

use super::cells::{is_blank, is_entry, is_formula, is_margin};
use super::edges::{Edge, Edges};
use super::form::Form;
use super::layout::{MatrixColumns, TableLayout};
use crate::chain::Layout;
use crate::chain::draft::WRITE_ZERO;
use crate::page::undefused;
use crate::table::{Row, Table, is_failed_number, key};
use crate::{Error, Result, Warning};

pub(super) fn read(
    table: &mut Table<'_>,
    layout: &TableLayout,
    columns: &MatrixColumns,
    settings: &Settings,
) -> Result<Form> {
    let (mut form, mut edges) = (Form::new(Layout::Matrix, layout, settings), Edges::default());
    if let Some(header) = &layout.header {
        for column in columns.of_entries(header.width()) {
            if header.cell(column).is_empty() {
                let fault = format!("column {} has no name, and the others have", column + 1);
                return Err(Error::new(fault).help("name it, or delete it").on_line(header.line));
            }
            if columns.words.contains(&column) {
                form.words.push((column, edges.columns.len()));
            }
            edges.columns.push(undefused(header.cell(column)).to_owned());
        }
        edges.header_line = Some(header.line);
        form.draft.seems_transposed =
            columns.labels().is_some_and(|at| key(header.cell(at)) == "tofrom");
    }
    table.learn_mark(|column| column >= columns.first && !columns.remarks.contains(&column));
    if columns.labels().is_some() {
        table.yield_comments();
    }
    edges.rows = read_rows(table, layout, columns, &edges.columns, &mut form)?;
    edges.check_widths()?;
    form.edges = Some(edges);
    Ok(form)
}

/// `names` are those in the header, if there is one.
fn read_rows(
    table: &mut Table<'_>,
    layout: &TableLayout,
    columns: &MatrixColumns,
    names: &[String],
    form: &mut Form,
) -> Result<Vec<Edge>> {
    let (labels, named) =
        (columns.labels(), HashSet::<_>::from_iter(names.iter().map(String::as_str)));
    let (mut rows, mut first_blank) = (Vec::<Edge>::new(), None);
    while table.advance()? {
        let row = table.row();
        let is_state = named.contains(undefused(row.cell(labels.unwrap_or(columns.first))));
        if row.is_comment && !is_state {
            continue;
        }
        let size = match names.len() {
            0 => rows.first().map_or(usize::MAX, |first| first.written),
            size => size - columns.words.len(),
        };
        let is_note =
            rows.len() >= size && !is_state && row.filled() == 1 && !row.cells().all(is_entry);
        let is_empty_row =
            labels.is_some() && names.is_empty() && row.span > columns.first + rows.len();
        // Where the shape alone shows the entries, a lone word is one of them.
        let is_lone_formula =
            || layout.takes_formulas && labels.is_none() && row.cells().any(is_formula);
        if is_note && !is_empty_row && !is_lone_formula() {
            form.draft.warnings.push(Warning::Note(row.line));
            continue;
        }
        if let Some(column) = (0..columns.margin).find(|&column| !is_margin(row.cell(column))) {
            return Err(table.error_at(column, "the cell lies to the left of the matrix"));
        }
        let label = labels.map_or(Ok(""), |column| table.name(column, "a state"))?.to_owned();
        let width = row.width().max(layout.header.as_ref().map_or(0, Row::width));
        for (to, column) in columns.of_entries(width).enumerate() {
            if is_blank(row.cell(column)) {
                if !columns.words.contains(&column) {
                    first_blank.get_or_insert((row.line, column));
                }
            } else if let Err(error) = form.add([rows.len(), to], table, column) {
                return Err(if is_failed_number(row.cell(column)) {
                    error.help(WRITE_ZERO)
                } else {
                    error
                });
            }
        }
        let [written, span] = [row.width(), row.span].map(|end| columns.of_entries(end).count());
        // A row need not reach a column of remarks.
        let span = span + columns.words.iter().filter(|&&column| column >= row.span).count();
        rows.push(Edge { line: row.line, label, written, span });
    }
    let short = rows.iter().find(|row| names.is_empty() && row.written < rows.len());
    let short = short.map(|row| (row.line, columns.first + row.written));
    if let Some((line, column)) = first_blank.into_iter().chain(short).min() {
        form.draft.warnings.push(Warning::Blanks { line, column: column + 1 });
        // A last row that is empty leaves no trace, so the margin may be its state's share.
        if columns.margin > 0 && names.is_empty() && labels.is_none() {
            form.draft.warnings.push(Warning::Margin);
        }
    }
    Ok(rows)
}
