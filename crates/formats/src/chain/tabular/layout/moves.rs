//! Telling a list of moves, by its header or by its three columns.

use super::sample::{Frame, Sample, are_numbered, column};
use super::{Columns, MoveColumns, TableLayout};
use crate::chain::tabular::cells::{are_names, is_entry};
use crate::chain::tabular::headings::{self, CHANCE, FROM, RATE, TO};
use crate::table::{MOST_TITLES, Row, counts_from, holds_units};
use crate::{Error, Result, Warning};

/// Moves under a header that names their columns.
pub(super) fn headed(&Sample { table, .. }: &Sample<'_>) -> Result<Option<TableLayout>> {
    if !table.ahead().iter().any(headings::heads_moves) {
        return Ok(None);
    }
    let complete = table.ahead().iter().find_map(|row| {
        let [from, to] = headings::ends(row)?;
        Some([from, to, headings::weight(row)?].map(|column| row.cell(column)))
    });
    let (index, header, named @ [from, to, weight]) = match complete {
        Some([from, to, weight]) => table.find_header([&[from], &[to], &[weight]])?,
        // This gives the error that names the missing column.
        None => table.find_header([FROM, TO, RATE])?,
    };
    let mut body = table.ahead().iter().skip(index + 1);
    let is_idle = |at: usize| {
        let cells = || body.clone().map(|row| row.cell(at));
        // pandas gives this heading to an index that it wrote and read again.
        header.cell(at).starts_with("Unnamed: 0")
            || header.cell(at).is_empty()
                && (cells().all(str::is_empty) || counts_from(cells()).is_some())
    };
    let further = (0..header.width()).filter(|at| !named.contains(at) && !is_idle(*at)).collect();
    // In a row of units, `1/h` is no rate.
    let has_units =
        body.next().is_some_and(|row| row.cell(from) == row.cell(to) && holds_units(row));
    Ok(Some(TableLayout {
        first: index + 1,
        header: Some(header),
        columns: Columns::Moves(MoveColumns { from, to, weight, further, are_named: true }),
        takes_formulas: !has_units,
        warnings: Vec::new(),
    }))
}

/// Names the column that a header of two lacks.
pub(super) fn refuse_half_a_header(&Sample { table, .. }: &Sample<'_>) -> Result<()> {
    let is_half = |row: &Row| {
        let has = |names: &[&[&str]]| row.column_named(&names.concat()).is_some();
        row.filled() == 2 && has(&[FROM, TO]) && has(&[RATE, &["probability", "prob"]])
    };
    if table.ahead().len() > 3 && table.ahead().iter().take(MOST_TITLES).any(is_half) {
        table.find_header([FROM, TO, RATE])?;
    }
    Ok(())
}

/// Three columns that hold moves, under no header or one whose words are not known.
pub(super) fn bare(sample: &Sample<'_>) -> Result<Option<Frame>> {
    let is_move = |row: &Row| row.width() == 3 && !row.cell(0).is_empty() && is_entry(row.cell(2));
    let Some(first) = sample.rows.iter().position(is_move) else { return Ok(None) };
    let is_state = |name: &str| {
        !name.is_empty()
            && (0..2).any(|end| column(&sample.rows[first..], end).any(|own| own == name))
    };
    // A first move with a bad value must not pass for a header.
    let is_bad_move =
        |row: &Row| row.width() <= 3 && is_state(row.cell(0)) && is_state(row.cell(1));
    let first = first - usize::from(sample.rows[..first].last().is_some_and(is_bad_move));
    let (above, body) = sample.rows.split_at(first);
    let mostly =
        |test: &dyn Fn(&Row) -> bool| 2 * body.iter().filter(|row| test(row)).count() > body.len();
    let is_wider = |row: &Row| row.width() > 3 && row.cells_from(1).all(is_entry);
    let header = above.last().filter(|row| row.width() == 3);
    let has_corner = header.is_some_and(|header| header.cell(0).is_empty());
    if !mostly(&is_move) || above.iter().any(is_wider) || has_corner {
        return Ok(None);
    }
    if !mostly(&|row| !is_entry(row.cell(1))) && !are_numbered_moves(sample, header, body)? {
        return Ok(None);
    }
    // pandas heads unnamed columns with 0, 1, 2, which is a move too.
    if header.is_none() && body[0].cells().eq(["0", "1", "2"]) {
        if column(&body[1..], 0).all(|cell| cell.parse::<u64>().is_err()) {
            return Ok(Some(Frame::new(first + 1, Some(&body[0]), false)));
        } else if !sample.table.is_spaced() {
            let error =
                Error::new("0, 1, 2 may be the numbers of the columns, or a move from 0 to 1");
            return Err(error
                .help("give the moves the header from, to, rate")
                .on_line(body[0].line));
        }
    }
    Ok(Some(Frame::new(first, header, false)))
}

/// Whether three columns of numbers are moves between numbered states, and no matrix.
fn are_numbered_moves(sample: &Sample<'_>, header: Option<&Row>, body: &[Row]) -> Result<bool> {
    let is_state = |cell: &str| sample.is_whole_number(cell) && sample.number(cell) >= Some(0.0);
    // A short list would hardly spend a line on a zero, and a matrix often ends a row with one.
    let is_idle = |row: &Row| body.len() <= 4 && sample.number(row.cell(2)).unwrap_or(0.0) == 0.0;
    if !body.iter().all(|row| is_state(row.cell(0)) && is_state(row.cell(1)) && !is_idle(row)) {
        return Ok(false);
    }
    if header.is_some_and(|header| header.column_named(&[RATE, CHANCE].concat()) == Some(2)) {
        return Ok(true);
    }
    let fits = sample.fit_a_chain(body, 0..3);
    let matrix = match body.len() {
        3 if !fits => "a 3 × 3 matrix",
        2 if are_numbered(body) && sample.fit_a_chain(body, 1..3) => {
            "a 2 × 2 matrix with numbered rows"
        }
        ..3 if fits => "a 3 × 3 matrix that is cut short",
        4 if are_names(body[0].cells()) && sample.is_square_chain(&body[1..]) => return Ok(false),
        _ => return Ok(!fits),
    };
    // A header's words are then the names of that matrix's states.
    if header.is_some() {
        return Ok(false);
    }
    Err(Error::new(format!("this may be a list of moves between numbered states, or {matrix}"))
        .help("put the header from, to, rate over moves, or the names of the states over a matrix")
        .on_line(body[0].line))
}

/// The layout of such moves, in the usual order.
pub(super) fn bare_layout(sample: &Sample<'_>, frame: Frame) -> Result<TableLayout> {
    if let Some(header) = &frame.header
        && (headings::hints_at_destination(header.cell(0))
            || headings::hints_at_origin(header.cell(1)))
    {
        let fault = "the moves may lead from the first column to the second or, as the header hints, the other way";
        return Err(Error::new(fault)
            .help("head the columns `from` and `to`")
            .on_line(header.line));
    }
    let [from, to, weight] = [0, 1, 2].map(|column| sample.margin + column);
    Ok(TableLayout {
        first: frame.above,
        header: frame.header.map(|header| header.indented(sample.margin)),
        columns: Columns::Moves(MoveColumns {
            from,
            to,
            weight,
            further: Vec::new(),
            are_named: false,
        }),
        takes_formulas: sample.area.is_some(),
        warnings: vec![Warning::BareMoves],
    })
}
