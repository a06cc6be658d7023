//! Times to deadlock, as a bare list or one column of a table.

use std::io::Read;

use crate::table::{Row, Table, counts_from, is_failed_number, is_number, is_unit, key};
use crate::{Error, Result, Warning};

/// Times, and where they stood.
#[derive(Clone, Debug)]
pub struct Times {
    /// In the file's order.
    pub values: Vec<f64>,
    /// The name or else the number of their column, unless they were a bare list.
    pub column: Option<String>,
    /// A warning, if other columns could have been meant.
    pub warning: Option<Warning>,
}

/// Reads the times in the named column or, with none named, in the only one that can hold them.
///
/// # Errors
/// If the column is missing or in doubt, or a cell is not a time.
pub fn read_times(source: impl Read, column: Option<&str>) -> Result<Times> {
    let mut table = Table::new(source)?;
    let mut times = Times { values: Vec::new(), column: None, warning: None };
    let is_one_line = table.ahead().len() == 1
        && column.is_none()
        && table.value(table.ahead()[0].cell(0)).is_some();
    let columns = if is_one_line {
        0..table.ahead()[0].width()
    } else {
        choose(&mut table, column, &mut times).map(|column| column..column + 1)?
    };
    while table.advance()? {
        if let Some(label) = table.row.cells().position(is_summary) {
            return Err(table.error_at(label, "this row sums up the others").help("delete it"));
        }
        for column in columns.clone() {
            let time = table.number(column)?;
            if time <= 0.0 {
                return Err(table
                    .error_at(column, format!("a time to deadlock must be above 0, not {time}")));
            }
            times.values.push(time);
        }
    }
    Ok(times)
}

fn is_summary(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic)
        && ["total", "totals", "grandtotal", "sum", "mean", "average"].contains(&&*key(cell))
}

/// Passes over the titles and the header, finds the column, and notes it in `times`.
fn choose(table: &mut Table<'_>, wanted: Option<&str>, times: &mut Times) -> Result<usize> {
    let number = wanted.and_then(|name| name.parse::<usize>().ok()).filter(|&number| number > 0);
    let is_named =
        |name: &&str| number.is_none() || table.ahead()[0].cells().any(|cell| cell == *name);
    if let Some(name) = wanted.filter(is_named) {
        let (header, [column]) = table.skip_header([&[name]])?;
        times.column = Some(header.cell(column).replace(char::is_control, " "));
        return Ok(column);
    }
    let usual = pattern(&table.ahead()[table.ahead().len() * 2 / 3]);
    skip_header(table, &usual);
    let header = table.header.clone().unwrap_or_default();
    if table.ahead().is_empty() {
        return Err(Error::new("there are no times below the header").on_line(header.line));
    }
    let name = |column: usize| match header.cell(column) {
        "" => (column + 1).to_string(),
        name => name.to_owned(),
    };
    let numeric = (0..usual.len()).filter(|&column| usual[column]);
    let candidates: Vec<usize> =
        numeric.filter(|&column| !is_counter(table, &header, column)).collect();
    let chosen = match number {
        Some(number) => number - 1,
        None if usual.len() == 1 => 0,
        None => match (likeliest(table, &header, &candidates), &candidates[..]) {
            (Some(column), _) => column,
            (None, &[only]) => {
                times.warning = Some(Warning::ComputerTime(name(only)));
                only
            }
            (None, _) => return Err(unclear(&header)),
        },
    };
    if header.width() > 0 || usual.len() > 1 {
        times.column = Some(name(chosen).replace(char::is_control, " "));
    }
    let others: Vec<String> =
        candidates.into_iter().filter(|&column| column != chosen).map(name).collect();
    if number.is_none() && !others.is_empty() {
        times.warning = Some(Warning::OtherTimes(name(chosen), others));
    }
    Ok(chosen)
}

/// Which of a row's cells are numbers.
fn pattern(row: &Row) -> Vec<bool> {
    row.cells().map(is_number).collect()
}

/// Passes over what stands above the first row of the `usual` pattern, and finds the header.
fn skip_header(table: &mut Table<'_>, usual: &[bool]) {
    let rows = table.ahead();
    // pandas heads a series with 0, which is no time.
    let is_of_pandas = |row: &Row| row.filled() == 1 && row.cell(row.width() - 1) == "0";
    if rows.len() > 1 && is_of_pandas(&rows[0]) && rows[0].width() == usual.len() {
        return table.skip(1, Some(rows[0].clone()));
    }
    let first =
        rows.iter().position(|row| pattern(row) == usual && usual.contains(&true)).unwrap_or(1);
    // A first row with a bad cell must not pass for a header.
    let is_broken = |row: &Row| !row.cell(0).is_empty() && row.cells().any(is_meant_as_number);
    let above = rows.iter().take(first).rposition(|row| !is_broken(row));
    // A row of units stands between the header and the times.
    let is_below_header = |index: usize| {
        let is_header = |row: &Row| row.filled() >= usual.len().max(2) && !is_broken(row);
        let are_units = rows[index].cells().all(|cell| key(cell).is_empty() || is_unit(cell));
        index > 0 && are_units && is_header(&rows[index - 1])
    };
    let header = above
        .map(|above| table.aligned_header(above - usize::from(is_below_header(above))))
        .filter(|header| header.width() >= usual.len());
    table.skip(above.map_or(0, |above| above + 1), header);
}

fn is_meant_as_number(cell: &str) -> bool {
    let has_decimal = |word: &str| word.contains(['.', ',']) && is_number(word);
    is_number(cell) || is_failed_number(cell) || cell.split_whitespace().any(has_decimal)
}

/// Whether a column only tells the runs apart.
fn is_counter(table: &Table<'_>, header: &Row, column: usize) -> bool {
    const NAMES: [&str; 9] =
        ["", "seed", "run", "id", "index", "replication", "rep", "trial", "unnamed0"];
    if header.width() > 0 {
        return NAMES.contains(&&*key(header.cell(column)));
    }
    column == 0 && counts_from(table.ahead().iter().map(|row| row.cell(0))).is_some()
}

/// The one column whose name speaks most for it. A computer's own time does not count.
fn likeliest(table: &Table<'_>, header: &Row, candidates: &[usize]) -> Option<usize> {
    const MACHINE: [&str; 8] =
        ["cpu", "wall", "runtime", "realtime", "comput", "exec", "solve", "stamp"];
    let rank = |column: usize| {
        let name = key(header.cell(column));
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let is_event = has(&["deadlock", "absorption", "absorbed"]);
        let is_time = has(&["time"]) || name.ends_with("at") && is_event;
        let has_fractions = table.ahead().iter().any(|row| row.cell(column).contains(['.', ',']));
        // The earlier a sign stands, the more it weighs.
        let (is_span, is_date) = (has(&["timeto"]), is_time || has_fractions);
        (!has(&MACHINE)).then_some([
            is_event && is_span,
            is_event && is_date,
            is_span,
            is_time,
            is_event,
        ])
    };
    // A column that is plainly named counts even where its cells are bad: they get the blame.
    let is_plain = |at: &usize| !candidates.contains(at) && rank(*at).is_some_and(|signs| signs[1]);
    let columns = (0..header.width()).filter(is_plain).chain(candidates.iter().copied());
    let best = columns.clone().map(rank).max()??;
    let mut likeliest = columns.filter(|&column| rank(column) == Some(best));
    likeliest.next().filter(|_| likeliest.next().is_none())
}

fn unclear(header: &Row) -> Error {
    let help = match header.width() {
        0 => "give its number with --column; if the commas are decimal marks, add a header line"
            .to_owned(),
        _ => format!("choose one with --column: {}", header.listed()),
    };
    Error::new("it is not clear which column holds the times").help(help)
}
