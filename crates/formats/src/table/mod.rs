//! The one reader of tables, as people and spreadsheets save them.
//!
//! The separator and the decimal mark are told from the first rows, and the rest is streamed.

mod comments;
mod dialect;
mod matlab;
mod numerals;
mod printed;
mod row;
mod words;

use std::borrow::Cow;
use std::io::Read;

use knotq_expr::Decimal;

use self::comments::{Comments, is_comment};
use self::dialect::Separator;
use self::numerals::Mark;
pub(crate) use self::numerals::is_number;
pub(crate) use self::printed::MOST_TITLES;
pub(crate) use self::row::{CellKind, Row, column, holds_units, widest};
pub(crate) use self::words::*;
use crate::error::quoted;
use crate::page::undefused;
use crate::text::{Lines, MAX_LINE};
use crate::{Error, Result};

/// Lines that are looked at ahead, unless they hold more than so many bytes. They show the whole of
/// any table that was typed or printed.
const SAMPLE: (usize, usize) = (200, 4 << 20);
/// A quote that is open for more lines than this is a slip, and must not swallow the file.
const MOST_QUOTED_LINES: u64 = 100;

pub(crate) const QUOTE_SEPARATORS: &str =
    "is a separator part of a number or a name? Then put that in quotes";

/// A table, read a row at a time. Blank rows, comments and code fences are passed over.
pub struct Table<'a> {
    pub lines: Lines<'a>,
    separator: Separator,
    mark: Mark,
    ahead: std::vec::IntoIter<Row>,
    pub comments: Comments,
    /// Whether the rows ahead are all that there are.
    pub is_whole: bool,
    /// The number of columns on the left that have been cut from every row.
    pub margin: usize,
    /// The current row.
    pub row: Row,
    pub header: Option<Row>,
}

impl<'a> Table<'a> {
    /// Starts to read.
    ///
    /// # Errors
    /// Here and below: if the text cannot be read, or is not such a table. An error names its line.
    pub fn new(source: impl Read + 'a) -> Result<Self> {
        let mut lines = Lines::new(source)?;
        let [mut records, commented] = sample(&mut lines, SAMPLE)?;
        if let Some(start) = printed::opening(&records) {
            let [rest, _] = sample(&mut lines, (usize::MAX, MAX_LINE))?;
            if !lines.has_ended {
                let fault = format!("a matrix in brackets is limited to {} MiB", MAX_LINE >> 20);
                return Err(Error::new(fault).help("save it as .csv or .npy"));
            }
            records.extend(rest);
            return Self::of_rows(printed::bracketed(&records[start..])?);
        }
        let (separator, is_whole) = (Separator::of(&mut records), lines.has_ended);
        let [mut rows, commented] = [records, commented].map(|records| separator.rows(&records));
        if separator == Separator::Spaces {
            rows = matlab::plain(rows, is_whole)?;
        }
        rows = matlab::scaled(rows, is_whole)?;
        if separator == Separator::Spaces && is_whole {
            rows = printed::with_names_joined(&rows).unwrap_or(rows);
            rows = printed::unfolded(&rows).unwrap_or(rows);
        }
        let mut comments = Comments::default();
        rows.iter().chain(&commented).for_each(|row| comments.learn_names(row));
        rows.extend(commented.into_iter().filter(|row| comments.is_row(row)));
        rows.sort_by_key(|row| row.line);
        let mut table = Self { lines, separator, comments, is_whole, ..Self::of_rows(rows)? };
        table.learn_mark(|_| true);
        Ok(table)
    }

    /// A table of rows that are already split.
    pub fn of_rows(rows: Vec<Row>) -> Result<Self> {
        if rows.is_empty() {
            return Err(Error::new("the file is empty"));
        }
        Ok(Self {
            lines: Lines::new(std::io::empty())?,
            separator: Separator::Nothing,
            mark: Mark::Point,
            ahead: rows.into_iter(),
            comments: Comments::default(),
            is_whole: true,
            margin: 0,
            row: Row::default(),
            header: None,
        })
    }

    /// Tells the decimal mark from these columns of the rows ahead.
    pub fn learn_mark(&mut self, holds_numbers: impl Fn(usize) -> bool) {
        let cells = self.ahead().iter().flat_map(|row| {
            let is_text =
                |&column: &usize| holds_numbers(column) && row.kind(column) != CellKind::Number;
            (0..row.width()).filter(is_text).map(|column| row.cell(column))
        });
        self.mark = match Mark::of(cells) {
            // Semicolons are used where the comma is the decimal mark.
            Mark::Unknown if self.separator == Separator::Sign(';') => Mark::Doubted,
            Mark::CommaAlone if self.separator == Separator::Sign(';') => Mark::Comma,
            mark => mark,
        };
    }

    /// The first rows that have not been read yet.
    pub fn ahead(&self) -> &[Row] {
        self.ahead.as_slice()
    }

    /// Whether spaces separate the cells, so that none can be empty.
    pub fn is_spaced(&self) -> bool {
        self.separator == Separator::Spaces
    }

    /// Cuts so many columns from the left of each row.
    pub fn crop(&mut self, margin: usize) {
        self.margin = margin;
        self.ahead.as_mut_slice().iter_mut().for_each(|row| row.crop(margin));
    }

    /// The row ahead at `index` as a header. R writes none over the rows' numbers, which would
    /// put each name over the wrong column.
    pub fn aligned_header(&self, index: usize) -> Row {
        let (header, body) = (&self.ahead()[index], &self.ahead()[index + 1..]);
        let is_numbered =
            |row: &Row| row.width() == header.width() + 1 && row.cell(0).parse::<u64>().is_ok();
        let is_of_r = (header.is_quoted(0) || self.is_spaced())
            && body.iter().all(|row| row.is_quoted(0))
            || self.is_spaced() && counts_from(column(body, 0)).is_some();
        let lacks_corner = is_of_r && !body.is_empty() && body.iter().all(is_numbered);
        if lacks_corner { header.indented() } else { header.clone() }
    }

    /// Passes over so many rows. The `header` names the columns from now on.
    pub fn skip(&mut self, rows: usize, header: Option<Row>) {
        self.ahead.by_ref().take(rows).for_each(drop);
        self.header = header;
    }

    /// Passes over any titles, and the row that has a column for each list of names.
    pub fn skip_header<const N: usize>(
        &mut self,
        names: [&[&str]; N],
    ) -> Result<(Row, [usize; N])> {
        let found =
            |row: &Row| names.iter().filter(|names| row.column_named(names).is_some()).count();
        let best = self.ahead().iter().enumerate().rev().max_by_key(|(_, row)| found(row));
        let index = best.map_or(0, |(index, _)| index);
        let (header, mut columns) = (self.aligned_header(index), [0; N]);
        for (column, names) in columns.iter_mut().zip(names) {
            let missing = || header.error(format!("there is no column `{}`", names[0]));
            *column = header
                .column_named(names)
                .ok_or_else(|| missing().help(format!("the columns are: {}", header.listed())))?;
            let name = header.cell(*column);
            if header.cells().filter(|cell| key(cell) == key(name)).count() > 1 {
                return Err(header.error(format!("two columns are named {}", quoted(name))));
            }
        }
        self.skip(index + 1, Some(header.clone()));
        Ok((header, columns))
    }

    /// Goes to the next row, and tells whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        if let Some(row) = self.ahead.next() {
            self.row = row;
        } else {
            loop {
                let Some((line, text)) = next_record(&mut self.lines)? else { return Ok(false) };
                self.separator.split(&text, line, &mut self.row);
                if text.contains('#') {
                    self.comments.learn_names(&self.row);
                }
                if self.row.width() > 0 && (!is_comment(&text) || self.comments.is_row(&self.row)) {
                    break;
                }
            }
            if self.row.indent() < self.margin && self.row.filled() > 1 {
                return Err(self.row.error("a cell lies to the left of the table"));
            }
            self.row.crop(self.margin);
        }
        let (cells, most) = (self.row.width(), self.header.as_ref().map_or(usize::MAX, Row::width));
        if cells > most {
            let fault = format!("the row has {cells} cells, and the header has {most}");
            return Err(self.row.error(fault).help(QUOTE_SEPARATORS));
        }
        Ok(true)
    }

    /// A number within a formula whose point, in a cell of its own, could part thousands.
    pub fn ambiguous_number<'f>(&self, formula: &'f str) -> Option<&'f str> {
        let mut words = formula.split(|sign: char| !sign.is_alphanumeric() && sign != '.');
        let has_groups = words.find(|word| word.contains('.') && Mark::Comma.plain(word).is_some());
        has_groups.filter(|_| matches!(self.mark, Mark::Comma | Mark::CommaAlone | Mark::Doubted))
    }

    /// The number in a cell, rounded, if it holds one by the table's decimal mark.
    pub fn value(&self, cell: &str) -> Option<f64> {
        quotient(&self.mark.plain(cell)?)
    }

    /// A cell of the current row, parsed from its text as a plain number.
    fn parsed<T>(&self, column: usize, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let cell = self.row.cell(column);
        let is_stored = self.row.kind(column) == CellKind::Number;
        let error = |fault: &str| self.error_at(column, fault);
        let Some(numeral) = (if is_stored { Some(cell.into()) } else { self.mark.plain(cell) })
        else {
            return Err(match cell {
                "" => error("the cell is empty, and needs a number"),
                _ if is_number(cell) => {
                    error(&format!("the comma or point in {} is ambiguous in this file", quoted(cell)))
                        .help("it may be a decimal mark or one between thousands: use one decimal mark throughout, no mark between thousands, and not exactly three decimals")
                }
                "..." | "…" | "⋯" => error("the dots stand for entries that were left out in printing")
                    .help("save the whole matrix to a file"),
                _ => error(&format!("{} is not a number", quoted(cell))).help("mend or delete the row"),
            });
        };
        parse(&numeral).ok_or_else(|| error(&format!("{} is out of range", quoted(&numeral))))
    }

    /// The name in a cell of the current row. `of` says of what.
    pub fn name(&self, column: usize, of: &str) -> Result<&str> {
        match undefused(self.row.cell(column)) {
            "" => Err(self.error_at(column, format!("the cell is empty, and needs {of}"))),
            name => Ok(name),
        }
    }

    /// The number in a cell of the current row, as it was typed.
    pub fn decimal(&self, column: usize) -> Result<Decimal> {
        self.parsed(column, Decimal::parse)
    }

    /// The number in a cell of the current row, rounded.
    pub fn number(&self, column: usize) -> Result<f64> {
        self.parsed(column, quotient)
    }

    /// An error in a cell of the current row.
    pub fn error_at(&self, column: usize, message: impl std::fmt::Display) -> Error {
        let name = match self.header.as_ref().map_or("", |header| header.cell(column)) {
            "" => String::new(),
            name => format!(" ({})", quoted(name)),
        };
        self.row.error(format!("column {}{name}: {message}", self.margin + column + 1))
    }
}

fn quotient(numeral: &str) -> Option<f64> {
    let (above, below) = numeral.split_once('/').unwrap_or((numeral, "1"));
    Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?).filter(|value| value.is_finite())
}

/// The next lines with their numbers, up to so many or so many bytes, and the comments among them.
fn sample(lines: &mut Lines<'_>, (most, room): (usize, usize)) -> Result<[Vec<(u64, String)>; 2]> {
    let (mut records, mut comments, mut bytes) = (Vec::new(), Vec::new(), 0);
    // However wide they are, it takes a few rows to tell a layout.
    while records.len() < most && (bytes < room || records.len() < 3) {
        let Some((line, text)) = next_record(lines)? else { break };
        bytes += text.len();
        if !is_comment(&text) {
            records.push((line, text.into_owned()));
        } else if bytes < room + text.len() {
            comments.push((line, text.into_owned()));
        }
    }
    Ok([records, comments])
}

/// The next line that holds anything, joined with those after it while a quote is open.
fn next_record<'l>(lines: &'l mut Lines<'_>) -> Result<Option<(u64, Cow<'l, str>)>> {
    loop {
        if !lines.advance()? {
            return Ok(None);
        } else if !dialect::is_decoration(lines.line().trim()) {
            break;
        }
    }
    let first = lines.number;
    if is_comment(lines.line()) || !dialect::leaves_quote_open(lines.line()) {
        return Ok(Some((first, Cow::Borrowed(lines.line()))));
    }
    let mut text = lines.line().to_owned();
    while dialect::leaves_quote_open(&text) {
        if lines.number > first + MOST_QUOTED_LINES || !lines.advance()? {
            return Err(Error::new("a quote is opened and never closed").on_line(first));
        }
        text.extend([" ", lines.line()]);
    }
    Ok(Some((first, Cow::Owned(text))))
}
