//! The layout of a matrix that has been found: its margin, its columns of text, and a title that
//! may have been meant as its header.

use super::sample::{Frame, Sample, column, widest};
use super::{Columns, MatrixColumns, TableLayout};
use crate::chain::tabular::cells::{is_arithmetic, is_entry, is_formula};
use crate::chain::tabular::spellings::loosely;
use crate::table::is_number;
use crate::{Error, Result, Warning};

pub(super) fn layout(sample: &Sample<'_>, frame: Frame) -> Result<TableLayout> {
    let (above, body) = sample.rows.split_at(frame.above);
    let takes_formulas = sample.area.is_some() || frame.header.is_some() && frame.left > 0;
    let may_be_formulas = |&at: &usize| {
        let mut cells = column(body, at).filter(|cell| !cell.is_empty());
        takes_formulas && sample.table.is_whole() && cells.all(is_formula)
    };
    let (words, remarks): (Vec<_>, Vec<_>) =
        text_columns(sample, &frame)?.into_iter().partition(may_be_formulas);
    let mut warnings = Vec::new();
    if let Some(header) = frame.header.as_ref().filter(|_| !remarks.is_empty()) {
        warnings.push(Warning::Remarks(remarks.iter().map(|&at| header.cell(at).into()).collect()));
    }
    // Between spaces, each word of a title is a cell.
    let may_be_names = frame.header.is_none() && (!sample.table.is_spaced() || frame.left > 0);
    let title = above.last().filter(|row| may_be_names && row.filled() > 1);
    warnings.extend(title.map(|row| Warning::Title(row.line)));
    // If they make the square, the empty columns are those of states that nothing leads to.
    let is_bare = frame.header.is_none() && frame.left == 0 && sample.table.is_whole();
    let margin =
        if is_bare && body.len() == sample.margin + widest(body) { 0 } else { sample.margin };
    let columns = MatrixColumns {
        margin,
        first: margin + frame.left,
        remarks: remarks.iter().map(|at| margin + at).collect(),
        words: words.iter().map(|at| margin + at).collect(),
        first_line: body.first().map_or(1, |row| row.line),
    };
    Ok(TableLayout {
        first: frame.above,
        takes_formulas,
        header: frame.header.map(|header| header.indented(margin)),
        columns: Columns::Matrix(columns),
        warnings,
    })
}

/// The headed columns that hold only text, and name no row.
fn text_columns(sample: &Sample<'_>, frame: &Frame) -> Result<Vec<usize>> {
    let (above, body) = sample.rows.split_at(frame.above);
    let (Some(above), mut remarks) = (above.last(), Vec::new()) else { return Ok(Vec::new()) };
    let labels = column(body, frame.left.saturating_sub(1));
    for at in frame.left..widest(body) {
        let name = frame.header.as_ref().map_or("", |header| header.cell(at));
        let cells = column(body, at).filter(|cell| !cell.is_empty());
        let count = cells.clone().count();
        if count == 0
            || cells.clone().any(|cell| is_entry(cell) || is_arithmetic(cell))
            || frame.left > 0 && labels.clone().any(|label| loosely(label) == loosely(name))
        {
            continue;
        }
        let is_state = |cell: &str| above.cells().any(|name| loosely(name) == loosely(cell));
        let lacks_names = frame.left == 0 || labels.clone().all(is_number);
        // One row may be of a state that has no column.
        let strangers = cells.filter(|cell| !is_state(cell)).count();
        if strangers == 0 || lacks_names && 2 * strangers < count {
            let fault = format!("column {} holds the names of the rows", sample.margin + at + 1);
            return Err(Error::new(fault).help("move it to the front").on_line(body[0].line));
        }
        // A column that the square needs is a state's, and its cells are bad.
        let is_spare = widest(body) - frame.left - remarks.len() > body.len();
        if !name.is_empty() && (is_spare || frame.left > 0 && count > 1) {
            remarks.push(at);
        }
    }
    Ok(remarks)
}
