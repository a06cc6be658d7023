//! Rows of measure, estimate and standard error.

use std::io::Read;

use crate::table::Table;
use crate::{Error, Result};

const HEADINGS: [&[&str]; 3] = [
    &["measure", "name", "metric"],
    &["estimate", "value", "mean"],
    &["standard_error", "std_error", "std_err", "se", "sem"],
];

/// One estimate as another simulator reports it.
#[derive(Clone, Debug)]
pub struct Reported {
    /// Its line in the file.
    pub line: u64,
    /// The measure's name.
    pub measure: String,
    /// The estimate.
    pub estimate: f64,
    /// Its standard error.
    pub standard_error: f64,
}

/// Reads a table with those three columns, or with no header and just them, in that order.
///
/// # Errors
/// If a column is missing, a cell is bad, or there is no row.
pub fn read_estimates(source: impl Read) -> Result<Vec<Reported>> {
    let mut table = Table::new(source)?;
    let first = &table.ahead()[0];
    let is_bare = first.width() == 3
        && first.cells().map(|cell| table.value(cell).is_some()).eq([false, true, true]);
    let [measure, estimate, error] =
        if is_bare { [0, 1, 2] } else { table.skip_header(HEADINGS)?.1 };
    let mut rows = Vec::new();
    while table.advance()? {
        let row = Reported {
            line: table.row.line,
            measure: table.name(measure, "the name of a measure")?.to_owned(),
            estimate: table.number(estimate)?,
            standard_error: table.number(error)?,
        };
        if row.standard_error < 0.0 {
            return Err(table.error_at(error, "a standard error cannot be negative"));
        }
        rows.push(row);
    }
    let fault = "the table has no rows, and at least one estimate is needed";
    if rows.is_empty() { Err(Error::new(fault)) } else { Ok(rows) }
}
