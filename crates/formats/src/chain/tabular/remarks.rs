//! Columns of text beside a matrix's entries.

use super::layout::{Frame, is_entry};
use super::names::loosely;
use crate::chain::Draft;
use crate::table::{Row, Table, is_number};
use crate::text::{quoted, quoted_list};
use crate::{Error, Result};

/// Finds the headed columns that hold only text and name no row, and warns of them.
pub(super) fn find(table: &Table<'_>, frame: &Frame, draft: &mut Draft) -> Result<Vec<usize>> {
    let Some(above) = frame.first.checked_sub(1).map(|above| &table.ahead()[above]) else {
        return Ok(Vec::new());
    };
    let body: Vec<&Row> = table.ahead().iter().skip(frame.first).collect();
    let width = body.iter().map(|row| row.width()).max().unwrap_or(0);
    let (mut columns, mut names) = (Vec::new(), Vec::new());
    for column in frame.offset()..width {
        let cells = || body.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
        if cells().any(is_entry) || cells().next().is_none() {
            continue;
        }
        let is_state = |cell: &str| above.cells().any(|name| loosely(name) == loosely(cell));
        let lacks_names =
            !frame.has_labels || body.iter().all(|row| is_number(row.cell(frame.margin)));
        // One row may be of a state that has no column.
        let strangers = cells().filter(|cell| !is_state(cell)).count();
        if strangers == 0 || lacks_names && 2 * strangers < cells().count() {
            let error = Error::new(format!("column {} holds the names of the rows", column + 1));
            return Err(error.help("move it to the front").on_line(body[0].line));
        }
        let name = frame.header.as_ref().map_or("", |header| header.cell(column));
        // A column that the square needs is a state's, and its cells are bad.
        let is_spare = width - frame.offset() - columns.len() > body.len()
            || frame.has_labels && cells().count() > 1;
        if is_spare && !name.is_empty() && body.iter().all(|row| row.cell(frame.margin) != name) {
            columns.push(column);
            names.push(name);
        }
    }
    match names[..] {
        [] => {}
        [name] => draft
            .warnings
            .push(format!("the column {} holds text, and was passed over", quoted(name))),
        _ => draft
            .warnings
            .push(format!("the columns {} hold text, and were passed over", quoted_list(&names))),
    }
    Ok(columns)
}
