//! Reading a list of moves by its layout.

use super::cells::is_formula;
use super::form::{Form, FurtherColumn};
use super::headings::{self, FROM, RATE, TO};
use super::layout::Frame;
use super::spellings::{self, Mention, Mentions};
use crate::chain::Layout;
use crate::error::quoted;
use crate::table::{QUOTE_SEPARATORS, Table, column, counts_from, holds_units, is_total};
use crate::{Result, Warning};

/// Reads moves whose header names their columns.
pub(super) fn read_headed(table: &mut Table<'_>, form: &mut Form) -> Result<()> {
    let complete = table.ahead().iter().find_map(|row| {
        let [from, to] = headings::ends(row)?;
        Some([from, to, headings::weight(row)?].map(|at| row.cell(at).to_owned()))
    });
    let (header, columns) = match &complete {
        Some([from, to, weight]) => table.skip_header([&[from], &[to], &[weight]])?,
        // This gives the error that names the missing column.
        None => table.skip_header([FROM, TO, RATE])?,
    };
    // In a row of units, `1/h` is no rate.
    if let Some(row) = table.ahead().first()
        && row.cell(columns[0]) == row.cell(columns[1])
        && holds_units(row)
    {
        return Err(super::row_of_units(row.line));
    }
    let [from, to, weight] = columns.map(|at| quoted(header.cell(at)));
    let reading = format!("a list of moves, from the columns {from}, {to} and {weight}");
    form.draft.reading = Some(reading);
    form.move_headings = columns.map(|at| header.cell(at).into());
    for at in (0..header.width()).filter(|at| !columns.contains(at)) {
        let (heading, cells) = (header.cell(at), column(table.ahead(), at));
        let is_idle = cells.clone().all(str::is_empty) || counts_from(cells).is_some();
        // pandas gives this heading to an index that it wrote and read again.
        if !(heading.is_empty() && is_idle || heading.starts_with("Unnamed: 0")) {
            form.further.push(FurtherColumn::new(table, at, heading));
        }
    }
    read(table, columns, form)
}

pub(super) fn read_bare(table: &mut Table<'_>, frame: Frame, form: &mut Form) -> Result<()> {
    table.skip(frame.above, frame.header);
    let reading = "a list of moves, from three columns in the order from, to, value";
    form.draft.reading = Some(reading.into());
    form.draft.warnings.push(Warning::BareMoves);
    read(table, [0, 1, 2], form)
}

fn read(table: &mut Table<'_>, [from, to, weight]: [usize; 3], form: &mut Form) -> Result<()> {
    let header = table.header.clone().unwrap_or_default();
    let (is_own, mut states) = (headings::is_own_header(&header), Mentions::default());
    (form.draft.layout, form.draft.time) = (Layout::Moves, headings::time_of(header.cell(weight)));
    table.learn_mark(|column| column == weight);
    while table.advance()? {
        let row = &table.row;
        if table.header.is_none() && row.width() > 3 {
            let fault = format!("the row has {} cells, and a move has 3", row.filled());
            return Err(row.error(fault).help(QUOTE_SEPARATORS));
        } else if row.cell(to).is_empty() && is_total(row.cell(from)) {
            return Err(row.error("this row sums up the others").help("delete it"));
        } else if header.cells().eq(row.cells()) && is_formula(row.cell(weight)) {
            // Files that were joined repeat their header, whose word for the weights is no parameter.
            return Err(row.error("this row repeats the header").help("delete it"));
        }
        let mut state = |column: usize| {
            let name = table.name(column, "a state")?;
            let new = Mention { is_literal: is_own && row.is_quoted(column), ..Mention::default() };
            let known = states.get_index_of(name);
            let state = known.unwrap_or_else(|| states.insert_full(name.into(), new).0);
            states[state].is_origin |= column == from;
            states[state].is_destination |= column == to;
            Result::Ok(state)
        };
        let help = "repeat the state on each of its moves, and merge no cells";
        form.add([state(from).map_err(|error| error.help(help))?, state(to)?], table, weight)?;
    }
    let comment = table.comments.like_moves.iter().find(|&&line| line > header.line);
    form.draft.warnings.extend(comment.map(|&line| Warning::Comment(line)));
    // knotq writes the moves of each state together, and gives every state some.
    let is_export = is_own
        && form.draft.lines.len() == states.len()
        && states.values().all(|state| state.is_origin);
    spellings::settle(states.into_iter().collect(), is_export, &mut form.draft)
}
