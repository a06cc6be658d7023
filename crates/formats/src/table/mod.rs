//! The one reader of tables, as people and spreadsheets save them.
//!
//! The separator and the decimal mark are told from the first rows, and the rest is streamed.

mod dialect;
mod matlab;
mod numerals;
mod printed;
mod row;
mod units;

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::Read;

use knotq_expr::Decimal;
use unicode_normalization::UnicodeNormalization;

use self::dialect::Separator;
use self::numerals::Mark;
pub(crate) use self::numerals::{is_failed_number, is_number};
pub(crate) use self::printed::MOST_TITLES;
pub(crate) use self::row::{CellKind, Row};
pub(crate) use self::units::{holds_units, is_unit, without_unit};
use crate::error::quoted;
use crate::page::undefused;
use crate::text::{Lines, MAX_LINE};
use crate::{Error, Result, Warning};

/// Lines that are looked at ahead, unless they hold more than so many bytes. They show the whole of
/// any table that was typed or printed.
const SAMPLE: (usize, usize) = (200, 4 << 20);
/// A quote that is open for more lines than this is a slip, and must not swallow the file.
const MOST_QUOTED_LINES: u64 = 100;

pub(crate) const QUOTE_SEPARATORS: &str =
    "is a separator part of a number or a name? Then put that in quotes";

/// A name without what people vary in it.
pub(crate) fn key(name: &str) -> String {
    if name.is_ascii() {
        return name
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .map(|sign| sign.to_ascii_lowercase())
            .collect();
    }
    name.nfkc().filter(|sign| sign.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a name is that of a row or a column that sums up the others.
pub(crate) fn is_total(name: &str) -> bool {
    const WORDS: [&str; 9] =
        ["total", "totals", "sum", "sums", "all", "summe", "gesamt", "somme", "σ"];
    let name = key(name);
    let qualifiers = ["grand", "row", "column", "col", ""];
    qualifiers.iter().filter_map(|first| name.strip_prefix(first)).any(|rest| WORDS.contains(&rest))
}

/// The first of some cells that count up from 0 or from 1, if they do.
pub(crate) fn counts_from<'c>(cells: impl IntoIterator<Item = &'c str>) -> Option<usize> {
    let mut numbers = cells.into_iter().map(|cell| cell.parse::<usize>().ok());
    let first = numbers.next()?.filter(|&first| first <= 1)?;
    numbers.zip(first + 1..).all(|(number, due)| number == Some(due)).then_some(first)
}

/// A table, read a row at a time. Blank rows, comments and code fences are passed over.
pub struct Table<'a> {
    lines: Lines<'a>,
    separator: Separator,
    mark: Mark,
    ahead: VecDeque<Row>,
    /// The comments among the rows ahead.
    comments: Vec<Row>,
    yields_comments: bool,
    is_whole: bool,
    row: Row,
    header: Option<Row>,
}

impl<'a> Table<'a> {
    /// Starts to read.
    ///
    /// # Errors
    /// Here and below: if the text cannot be read, or is not such a table. An error names its line.
    pub fn new(source: impl Read + 'a) -> Result<Self> {
        let mut lines = Lines::new(source)?;
        let mut sample = Sample::default();
        sample.fill(&mut lines, SAMPLE)?;
        if let Some(start) = printed::opening(&sample.records) {
            sample.fill(&mut lines, (usize::MAX, MAX_LINE))?;
            if !sample.is_whole {
                let fault = format!("a matrix in brackets is limited to {} MiB", MAX_LINE >> 20);
                return Err(Error::new(fault).help("save it as .csv or .npy"));
            }
            return Self::of_rows(printed::bracketed(&sample.records[start..])?);
        }
        let separator = if matlab::has_blocks(&sample.records) {
            Separator::Spaces
        } else {
            Separator::of(&mut sample.records)
        };
        let split = |records: &[(u64, String)]| {
            let rows = records.iter().map(|(line, text)| {
                let mut row = Row::default();
                separator.split(text, *line, &mut row);
                row
            });
            rows.filter(|row| row.width() > 0).collect::<Vec<_>>()
        };
        let mut rows = split(&sample.records);
        if separator == Separator::Spaces {
            rows = matlab::plain(rows, sample.is_whole)?;
        }
        rows = matlab::scaled(rows, sample.is_whole)?;
        if separator == Separator::Spaces && sample.is_whole {
            rows = printed::with_names_joined(&rows).unwrap_or(rows);
            rows = printed::unfolded(&rows).unwrap_or(rows);
        }
        let (comments, is_whole) = (split(&sample.comments), sample.is_whole);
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
            ahead: rows.into(),
            comments: Vec::new(),
            yields_comments: false,
            is_whole: true,
            row: Row::default(),
            header: None,
        })
    }

    /// Tells the decimal mark from these columns of the rows ahead.
    pub fn learn_mark(&mut self, holds_numbers: impl Fn(usize) -> bool) {
        let cells = self.ahead.iter().flat_map(|row| {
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
    pub fn ahead(&self) -> &VecDeque<Row> {
        &self.ahead
    }

    /// Whether the rows ahead are all that there are.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// Whether spaces separate the cells, so that none can be empty.
    pub fn is_spaced(&self) -> bool {
        self.separator == Separator::Spaces
    }

    /// The comments among the rows ahead, split as rows are.
    pub fn comments(&self) -> &[Row] {
        &self.comments
    }

    /// Gives the comments below the header as rows too, since a name may start as they do.
    pub fn yield_comments(&mut self) {
        self.yields_comments = true;
        let header = self.header.as_ref().map_or(0, |header| header.line);
        self.ahead.extend(self.comments.drain(..).filter(|comment| comment.line > header));
        self.ahead.make_contiguous().sort_by_key(|row| row.line);
    }

    /// The row ahead at `index` as a header. R writes none over the rows' numbers, which would
    /// put each name over the wrong column.
    pub fn aligned_header(&self, index: usize) -> Row {
        let header = &self.ahead[index];
        let body = || self.ahead.iter().skip(index + 1);
        let is_numbered = body().all(|row| row.width() == header.width() + 1 && row.is_quoted(0))
            || self.is_spaced()
                && body().all(|row| row.width() == header.width() + 1)
                && counts_from(body().map(|row| row.cell(0))).is_some();
        let has_numbers = body().all(|row| row.cell(0).parse::<u64>().is_ok());
        let is_like_r = header.is_quoted(0) || self.is_spaced();
        if body().next().is_some() && is_numbered && has_numbers && is_like_r {
            header.indented(1)
        } else {
            header.clone()
        }
    }

    /// A warning, if the text so far was not UTF-8.
    pub fn encoding_warning(&self) -> Option<Warning> {
        self.lines.warning.clone()
    }

    /// The current row.
    pub fn row(&self) -> &Row {
        &self.row
    }

    /// Passes over so many rows. The `header` names the columns from now on.
    pub fn skip(&mut self, rows: usize, header: Option<Row>) {
        self.ahead.drain(..rows);
        self.header = header;
    }

    /// Passes over any titles, and the row that has a column for each list of names.
    pub fn skip_header<const N: usize>(
        &mut self,
        names: [&[&str]; N],
    ) -> Result<(Row, [usize; N])> {
        let (index, header, columns) = self.find_header(names)?;
        self.skip(index + 1, Some(header.clone()));
        Ok((header, columns))
    }

    /// The row ahead that has a column for each list of names: its index, itself and those columns.
    pub fn find_header<const N: usize>(
        &self,
        names: [&[&str]; N],
    ) -> Result<(usize, Row, [usize; N])> {
        let found =
            |row: &Row| names.iter().filter(|names| row.column_named(names).is_some()).count();
        let best = self.ahead.iter().enumerate().rev().max_by_key(|(_, row)| found(row));
        let index = best.map_or(0, |(index, _)| index);
        let (header, mut columns) = (self.aligned_header(index), [0; N]);
        for (column, names) in columns.iter_mut().zip(names) {
            let missing = || {
                Error::new(format!("there is no column `{}`", names[0]))
                    .help(format!("the columns are: {}", listed(&header)))
            };
            *column = header.column_named(names).ok_or_else(|| missing().on_line(header.line))?;
            let name = header.cell(*column);
            if header.cells().filter(|cell| key(cell) == key(name)).count() > 1 {
                let fault = format!("two columns are named {}", quoted(name));
                return Err(Error::new(fault).on_line(header.line));
            }
        }
        Ok((index, header, columns))
    }

    /// Goes to the next row, and tells whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        if let Some(row) = self.ahead.pop_front() {
            self.row = row;
        } else {
            loop {
                let Some((line, text)) = next_record(&mut self.lines)? else { return Ok(false) };
                self.separator.split(&text, line, &mut self.row);
                if self.row.width() > 0 && (self.yields_comments || !self.row.is_comment) {
                    break;
                }
            }
        }
        let (cells, most) = (self.row.width(), self.header.as_ref().map_or(usize::MAX, Row::width));
        if cells > most && !self.row.is_comment {
            let fault = format!("the row has {cells} cells, and the header has {most}");
            return Err(self.error(fault).help(QUOTE_SEPARATORS));
        }
        Ok(true)
    }

    /// A number within a formula whose point, in a cell of its own, could part thousands.
    pub fn ambiguous_number<'f>(&self, formula: &'f str) -> Option<&'f str> {
        let mut words = formula.split(|sign: char| !sign.is_alphanumeric() && sign != '.');
        let has_groups = words.find(|word| word.contains('.') && Mark::Comma.plain(word).is_some());
        has_groups.filter(|_| matches!(self.mark, Mark::Comma | Mark::CommaAlone | Mark::Doubted))
    }

    /// A cell as a plain number's text, with a decimal point and no marks between thousands.
    pub fn numeral<'c>(&self, cell: &'c str) -> Option<Cow<'c, str>> {
        self.mark.plain(cell)
    }

    /// A cell of the current row as a plain number's text.
    fn numeral_at(&self, column: usize) -> Result<Cow<'_, str>> {
        let cell = self.row.cell(column);
        if self.row.kind(column) == CellKind::Number {
            return Ok(cell.into());
        }
        self.numeral(cell).ok_or_else(|| match cell {
            "" => self.error_at(column, "the cell is empty, and needs a number"),
            _ if is_number(cell) => self
                .error_at(
                    column,
                    format!("the comma or point in {} is ambiguous in this file", quoted(cell)),
                )
                .help("it may be a decimal mark or one between thousands: use one decimal mark throughout, no mark between thousands, and not exactly three decimals"),
            "..." | "…" | "⋯" => self
                .error_at(column, "the dots stand for entries that were left out in printing")
                .help("save the whole matrix to a file"),
            _ => self
                .error_at(column, format!("{} is not a number", quoted(cell)))
                .help("mend or delete the row"),
        })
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
        let numeral = self.numeral_at(column)?;
        Decimal::parse(&numeral).ok_or_else(|| self.out_of_range(column, &numeral))
    }

    /// The number in a cell of the current row, rounded.
    pub fn number(&self, column: usize) -> Result<f64> {
        let numeral = self.numeral_at(column)?;
        let (above, below) = numeral.split_once('/').unwrap_or((&numeral, "1"));
        let value = above.parse().and_then(|above: f64| Ok(above / below.parse::<f64>()?)).ok();
        value.filter(|value| value.is_finite()).ok_or_else(|| self.out_of_range(column, &numeral))
    }

    fn out_of_range(&self, column: usize, numeral: &str) -> Error {
        self.error_at(column, format!("{} is out of range", quoted(numeral)))
    }

    /// An error on the current row.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).on_line(self.row.line)
    }

    /// An error in one of its cells.
    pub fn error_at(&self, column: usize, message: impl std::fmt::Display) -> Error {
        let name =
            self.header.as_ref().map(|header| header.cell(column)).filter(|name| !name.is_empty());
        self.error(format!(
            "column {}{}: {message}",
            column + 1,
            name.map(|name| format!(" ({})", quoted(name))).unwrap_or_default()
        ))
    }
}

/// The names in a header, for advice.
pub(crate) fn listed(header: &Row) -> String {
    header.cells().take(20).map(quoted).collect::<Vec<_>>().join(", ")
}

/// The lines that are looked at ahead, each with its number.
#[derive(Default)]
struct Sample {
    records: Vec<(u64, String)>,
    comments: Vec<(u64, String)>,
    bytes: usize,
    is_whole: bool,
}

impl Sample {
    fn fill(&mut self, lines: &mut Lines<'_>, (most, most_bytes): (usize, usize)) -> Result<()> {
        // However wide they are, it takes a few rows to tell a layout.
        while self.records.len() < most && (self.bytes < most_bytes || self.records.len() < 3) {
            let Some((line, text)) = next_record(lines)? else {
                self.is_whole = true;
                break;
            };
            if !dialect::is_comment(&text) {
                self.bytes += text.len();
                self.records.push((line, text.into_owned()));
            } else if self.bytes < most_bytes {
                self.bytes += text.len();
                self.comments.push((line, text.into_owned()));
            }
        }
        Ok(())
    }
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
    let first = lines.number();
    if dialect::is_comment(lines.line()) || !dialect::leaves_quote_open(lines.line()) {
        return Ok(Some((first, Cow::Borrowed(lines.line()))));
    }
    let mut text = lines.line().to_owned();
    while dialect::leaves_quote_open(&text) {
        if lines.number() > first + MOST_QUOTED_LINES || !lines.advance()? {
            return Err(Error::new("a quote is opened and never closed").on_line(first));
        }
        text.extend([" ", lines.line()]);
    }
    Ok(Some((first, Cow::Owned(text))))
}
