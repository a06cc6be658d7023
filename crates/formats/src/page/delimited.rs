//! Tables as CSV.

use std::io::{self, Write};

use super::{Cell, LazyTable};

impl LazyTable<'_> {
    /// Writes the table as CSV. With no `digits`, numbers have all of their own.
    pub fn write_csv(&self, digits: Option<usize>, out: &mut dyn Write) -> io::Result<()> {
        let field = |cell: &Cell| match cell {
            Cell::Text(text) => defused(text),
            _ => cell.written(digits),
        };
        let header = self.columns.iter().map(|name| defused(name)).collect::<Vec<_>>();
        let rows = self.rows().map(|row| row.iter().map(field).collect());
        let mut writer = csv::Writer::from_writer(out);
        for record in [header].into_iter().chain(rows) {
            // The caller tells a closed pipe by its kind, which csv's own conversion loses.
            writer.write_record(record).map_err(|error| match error.kind() {
                csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
                _ => error.into(),
            })?;
        }
        writer.flush()
    }
}

/// Text that a spreadsheet would run as a formula, behind the apostrophe that marks it as text.
pub(crate) fn defused(text: &str) -> String {
    let is_live = text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r']);
    if is_live { format!("'{text}") } else { text.to_owned() }
}

/// One text as a field of a CSV row that is written by hand.
pub fn text_field(text: &str) -> String {
    let text = defused(text);
    if text.contains([',', '"', '\n']) { in_quotes(&text) } else { text }
}

pub(crate) fn in_quotes(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// The text that [`defused`] was given.
pub(crate) fn undefused(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| defused(rest) == text).unwrap_or(text)
}
