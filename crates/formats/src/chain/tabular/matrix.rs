//! Reading a matrix by its layout.

use std::collections::HashSet;

use super::cells::{is_blank, is_entry, is_formula, is_name};
use super::edges::{Edges, leads_from_columns};
use super::form::Form;
use super::headings::hints_at_destination;
use super::layout::Frame;
use super::spellings::loosely;
use crate::chain::draft::WRITE_ZERO;
use crate::page::undefused;
use crate::table::{Table, column, is_failed_number, is_number, key, widest};
use crate::{Error, Result, Warning};

pub(super) fn read(table: &mut Table<'_>, frame: Frame, form: &mut Form) -> Result<()> {
    let mut edges = Edges { remarks: text_columns(table, &frame)?, ..Edges::default() };
    let Frame { above, header, left } = frame;
    let (titles, body) = table.ahead().split_at(above);
    let sides = [["no headings", "headed rows"], ["headed columns", "headed rows and columns"]];
    let sides = sides[usize::from(header.is_some())][left.min(1)];
    let (line, first) = (body.first().map_or(1, |row| row.line), table.margin + left + 1);
    let start = format!("whose entries start at line {line}, column {first}");
    form.draft.reading = Some(format!("a matrix with {sides}, {start}"));
    // Between spaces, each word of a title is a cell.
    let may_be_names = header.is_none() && (!table.is_spaced() || left > 0);
    let title = titles.last().filter(|row| may_be_names && row.filled() > 1);
    form.draft.warnings.extend(title.map(|row| Warning::Title(row.line)));
    if let Some(header) = &header {
        if let Some(at) = header.cells_from(left).position(str::is_empty) {
            let fault = format!("column {} has no name, and the others have", first + at);
            return Err(header.error(fault).help("name it, or delete it"));
        }
        edges.columns = header.cells_from(left).map(|name| undefused(name).into()).collect();
        edges.header_line = Some(header.line);
        let corner = left.checked_sub(1).map_or("", |at| header.cell(at));
        // pandas puts what the columns are in the corner, and what the rows are under it.
        let caption =
            titles.last().filter(|row| row.line > header.line && !hints_at_destination(corner));
        form.draft.seems_transposed = key(corner) == "tofrom"
            || caption.is_some_and(|row| leads_from_columns(&[corner], &[row.cell(0)]));
    }
    table.skip(above, header);
    table.learn_mark(|at| at >= left && !edges.remarks.contains(&(at - left)));
    read_rows(table, left, &mut edges, form)?;
    form.edges = Some(edges);
    Ok(())
}

/// The headed columns that hold only text and name no row, counted from the first of the entries.
fn text_columns(
    table: &Table<'_>,
    &Frame { above, ref header, left }: &Frame,
) -> Result<Vec<usize>> {
    let ([.., above], body) = table.ahead().split_at(above) else { return Ok(Vec::new()) };
    let (labels, mut remarks) = (column(body, left.saturating_sub(1)), Vec::new());
    for at in left..widest(body) {
        let name = header.as_ref().map_or("", |header| header.cell(at));
        let cells = column(body, at).filter(|cell| !cell.is_empty());
        let has_row = || left > 0 && labels.clone().any(|label| loosely(label) == loosely(name));
        if cells.clone().next().is_none() || !cells.clone().all(is_name) || has_row() {
            continue;
        }
        let is_state = |cell: &str| above.cells().any(|name| loosely(name) == loosely(cell));
        let lacks_names = left == 0 || labels.clone().all(is_number);
        // One row may be of a state that has no column.
        let (count, strangers) = (cells.clone().count(), cells.filter(|it| !is_state(it)).count());
        if strangers == 0 || lacks_names && 2 * strangers < count {
            let fault = format!("column {} holds the names of the rows", table.margin + at + 1);
            return Err(body[0].error(fault).help("move it to the front"));
        }
        // A column that the square needs is a state's, and its cells are bad.
        let is_spare = widest(body) - left - remarks.len() > body.len();
        if !name.is_empty() && (is_spare || left > 0 && count > 1) {
            remarks.push(at - left);
        }
    }
    Ok(remarks)
}

/// A row's entries up to the last that is written, and with the empty cells after that.
type Reach = std::ops::RangeInclusive<usize>;

fn read_rows(table: &mut Table<'_>, left: usize, edges: &mut Edges, form: &mut Form) -> Result<()> {
    let Edges { columns, remarks, rows, lines, .. } = edges;
    // Remarks that read as formulas are kept, for the case that their words are given values.
    let are_words =
        |to: usize| column(table.ahead(), left + to).all(|it| it.is_empty() || is_formula(it));
    let texts = Vec::from_iter(remarks.iter().filter(|&&to| !table.is_whole || !are_words(to)));
    let named = HashSet::<_>::from_iter(columns.iter().map(String::as_str));
    let (mut reaches, mut first_blank) = (Vec::<Reach>::new(), None);
    while table.advance()? {
        let row = &table.row;
        let is_complete = match columns.len() {
            0 => reaches.first().is_some_and(|first| rows.len() >= *first.start()),
            size => rows.len() + remarks.len() >= size,
        };
        let is_state = named.contains(undefused(row.cell(left.saturating_sub(1))))
            || left > 0 && columns.is_empty() && row.span > left + rows.len();
        if is_complete && !is_state && row.filled() == 1 && !row.cells().all(is_entry) {
            form.draft.warnings.push(Warning::Note(row.line));
            continue;
        }
        let label = if left > 0 { table.name(left - 1, "a state")? } else { "" };
        let [written, span] = [row.width(), row.span].map(|end| end.saturating_sub(left));
        for to in (0..written.max(columns.len())).filter(|to| !texts.contains(&to)) {
            let cell = row.cell(left + to);
            if !is_blank(cell) {
                let advised =
                    |it: Error| if is_failed_number(cell) { it.help(WRITE_ZERO) } else { it };
                form.add([rows.len(), to], table, left + to).map_err(advised)?;
            } else if first_blank.is_none() && !remarks.contains(&to) {
                first_blank = Some((row.line, to));
            }
        }
        // A row need not reach a column of remarks.
        reaches.push(written..=span + remarks.iter().filter(|&&to| to >= span).count());
        rows.push(label.to_owned());
        lines.push(row.line);
    }
    let is_bare = columns.is_empty();
    let mut ends = lines.iter().copied().zip(reaches.iter().map(|reach| *reach.start()));
    let short = ends.find(|&(_, written)| is_bare && written < rows.len());
    if let Some((line, to)) = first_blank.into_iter().chain(short).min() {
        form.draft.warnings.push(Warning::Blanks { line, column: table.margin + left + to + 1 });
        // A last row that is empty leaves no trace, so the margin may be its state's share.
        if table.margin > 0 && is_bare && left == 0 {
            form.draft.warnings.push(Warning::Margin);
        }
    }
    columns.resize(width(columns.len(), &reaches, lines)?, String::new());
    Ok(())
}

/// The number of columns, if each row fits the header's `names` or, with none, the other rows.
fn width(names: usize, reaches: &[Reach], lines: &[u64]) -> Result<usize> {
    let mut written = Vec::from_iter(reaches.iter().map(|reach| *reach.start()));
    written.sort_unstable();
    let &most = written.last().ok_or_else(|| Error::cut_short("the matrix has no rows"))?;
    let misfit = |size: usize| reaches.iter().position(|reach| !reach.contains(&size));
    let size = match names {
        0 => [reaches.len(), most].into_iter().find(|&size| misfit(size).is_none()),
        _ => Some(names),
    };
    let size = size.unwrap_or(written[written.len() / 2]);
    let Some(odd) = misfit(size) else { return Ok(size) };
    let entries = size.clamp(*reaches[odd].start(), *reaches[odd].end());
    let fault = format!("the row has {entries} entries, and the matrix has {size} columns");
    let help =
        "give each row one cell for each state, and put a name that holds a separator in quotes";
    Err(Error::new(fault).help(help).on_line(lines[odd]))
}
