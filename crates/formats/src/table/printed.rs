//! Matrices as programs print them: in brackets, with spaces in their names, or folded into blocks
//! of columns.

use std::collections::HashSet;

use super::Row;
use super::numerals::is_number;
use crate::error::quoted;
use crate::{Error, Result};

/// No more rows than this stand above a header.
pub(crate) const MOST_TITLES: usize = 30;
/// The most words in the name of a state that is not in quotes.
const MOST_WORDS: usize = 8;
/// A matrix in brackets starts within so many lines, after any imports and assignments.
const MOST_PREAMBLE: usize = 5;
/// The closing bracket of a text with more lines than this may lie beyond those looked at.
const LONG_TEXT: usize = 100;

/// Whether a word is R's mark of a row or a column: `[2,]` or `[,2]`.
pub(super) fn is_r_index(word: &str) -> bool {
    let inside = word.strip_prefix('[').and_then(|word| word.strip_suffix(']')).unwrap_or("");
    let number = inside.strip_prefix(',').or(inside.strip_suffix(','));
    number.is_some_and(|number| number.parse::<usize>().is_ok())
}

/// The index of the line at which a matrix in brackets starts, if the text is one.
pub(super) fn opening(lines: &[(u64, String)]) -> Option<usize> {
    let start = lines.iter().take(MOST_PREAMBLE).position(|(_, line)| line.contains('['))?;
    let line = &lines[start].1;
    let (before, inside) = line.split_once('[')?;
    let is_under_header =
        lines[..start].iter().any(|(_, line)| line.matches([',', ';', '\t']).count() > 1);
    let is_introduced =
        !is_under_header && (before.trim().is_empty() || before.trim_end().ends_with(['=', '(']));
    let first_word = inside.split(is_punctuation).find(|word| !word.is_empty());
    // The name of a state may be in brackets too, but then its row goes on after them.
    let is_name = inside.split_once([']', ')']).is_some_and(|(name, after)| {
        let after = after.trim_start_matches(|sign| is_punctuation(sign) || sign == ')');
        !name.contains('[')
            && after.starts_with(char::is_alphanumeric)
            && !after.starts_with("dtype")
    });
    let is_of_r = line.split_whitespace().any(is_r_index);
    let ends_a_list = |(_, line): &(u64, String)| line.contains(']');
    let is_closed = lines.len() > LONG_TEXT || lines[start..].iter().any(ends_a_list);
    let has_number = first_word.is_none_or(is_number);
    (is_introduced && has_number && is_closed && !is_name && !is_of_r).then_some(start)
}

fn is_punctuation(sign: char) -> bool {
    sign.is_whitespace() || "[],;".contains(sign)
}

/// The rows of nested lists, as of Python and NumPy, or of one list with rows that end at a
/// semicolon or with the line, as of MATLAB.
pub(super) fn bracketed(lines: &[(u64, String)]) -> Result<Vec<Row>> {
    let (mut rows, mut cells, mut depth) = (Vec::new(), Vec::new(), 0usize);
    for (index, (line, text)) in lines.iter().enumerate() {
        let mut rest = if index == 0 { &text[text.find('[').unwrap_or(0)..] } else { text };
        let mut end_row = |cells: &mut Vec<&str>| {
            if !cells.is_empty() {
                rows.push(Row::of(*line, cells.drain(..)));
            }
        };
        while let Some(sign) = rest.chars().next() {
            let mut length = sign.len_utf8();
            match sign {
                '[' => depth += 1,
                ']' | ';' => {
                    depth = depth.saturating_sub(usize::from(sign == ']'));
                    end_row(&mut cells);
                }
                '#' | '%' if rest[1..].starts_with(' ') => break,
                _ if is_punctuation(sign) => {}
                _ if depth > 0 => {
                    length = rest.find(is_punctuation).unwrap_or(rest.len());
                    cells.push(&rest[..length]);
                }
                _ if rest.starts_with("dtype=") => break,
                ')' => {}
                _ => {
                    let fault = format!("{} follows the closing bracket", quoted(rest));
                    return Err(Error::new(fault).help("leave only the matrix").on_line(*line));
                }
            }
            rest = &rest[length..];
        }
        // NumPy folds a long row within its own brackets.
        if depth == 1 {
            end_row(&mut cells);
        }
    }
    if depth > 0 {
        let error = Error::cut_short("a bracket is opened and never closed");
        return Err(error.on_line(lines[lines.len() - 1].0));
    }
    Ok(rows)
}

/// Makes one cell of each name that has spaces. A name may end in a number, as `State 1` does, so
/// only the header, which repeats the names, shows where the entries start.
pub(super) fn with_names_joined(rows: &[Row]) -> Option<Vec<Row>> {
    let words: Vec<Vec<&str>> = rows.iter().map(|row| row.cells().collect()).collect();
    let numbers_at_end =
        |words: &Vec<&str>| words.iter().rev().take_while(|it| is_number(it)).count();
    let numbers: Vec<usize> = words.iter().map(numbers_at_end).collect();
    for header in 0..rows.len().min(MOST_TITLES) {
        // pandas prints the name of its index on a line of its own.
        let first = (header + 1..rows.len()).take(2).find(|&row| numbers[row] > 0);
        let Some(first) = first else { continue };
        for columns in (2..=numbers[first]).rev().take(MOST_WORDS) {
            let body = (first..rows.len()).take_while(|&row| numbers[row] >= columns);
            let names: HashSet<&[&str]> =
                body.map(|row| &words[row][..words[row].len() - columns]).collect();
            let is_spaced = |name: &&[&str]| name.len() > 1 && !name.iter().all(|it| is_number(it));
            if !names.iter().any(is_spaced) {
                continue;
            }
            let headings = joined(&words[header], &names);
            let echoed = headings.iter().filter(|heading| names.contains(*heading)).count();
            // The corner may have a word too.
            if echoed > 1 && (columns..=columns + 1).contains(&headings.len()) {
                let row = |(row, words): (&Row, &Vec<&str>)| {
                    Row::of(row.line, joined(words, &names).iter().map(|name| name.join(" ")))
                };
                let table = rows.iter().zip(&words).skip(header).map(row);
                return Some(rows[..header].iter().cloned().chain(table).collect());
            }
        }
    }
    None
}

/// Words in groups, each the longest of some names or else a single word.
fn joined<'w>(mut words: &'w [&'w str], names: &HashSet<&[&str]>) -> Vec<&'w [&'w str]> {
    let mut groups = Vec::new();
    while !words.is_empty() {
        let mut lengths = 2..=words.len().min(MOST_WORDS);
        let (group, rest) =
            words.split_at(lengths.rfind(|&it| names.contains(&words[..it])).unwrap_or(1));
        groups.push(group);
        words = rest;
    }
    groups
}

/// Joins the blocks of a matrix that was too wide for the screen. Each has a header, and the same
/// names of rows.
pub(super) fn unfolded(rows: &[Row]) -> Option<Vec<Row>> {
    let last = rows.last()?;
    let ends_a_block =
        |&at: &usize| rows[at].cell(0) == last.cell(0) && is_number(rows[at].cell(1));
    let mut ends = (0..rows.len()).filter(ends_a_block);
    let end = ends.next()?;
    let height = ends.next()? - end;
    let (titles, body) = rows.split_at((end + 1).checked_sub(height)?);
    if height < 3 || !body.len().is_multiple_of(height) {
        return None;
    }
    let mut joined: Vec<Vec<&str>> = vec![Vec::new(); height];
    for (index, block) in body.chunks(height).enumerate() {
        // pandas ends a header that goes on with a backslash.
        let names: Vec<&str> = block[0].cells().filter(|&name| name != "\\").collect();
        for (row, cells) in block.iter().enumerate().skip(1) {
            if cells.width() != names.len() + 1 || cells.cell(0) != body[row].cell(0) {
                return None;
            }
            joined[row].extend(cells.cells().skip(usize::from(index > 0)));
        }
        joined[0].extend(names);
    }
    let joined = joined.into_iter().zip(body).map(|(cells, row)| Row::of(row.line, cells));
    Some(titles.iter().cloned().chain(joined).collect())
}
