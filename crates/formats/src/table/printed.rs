//! Matrices as programs print them: in brackets, or folded into blocks of columns.

use super::Row;
use super::numerals::is_number;
use crate::{Error, Result};

/// Whether a word is R's mark of a row or a column: `[2,]` or `[,2]`.
pub(super) fn is_r_index(word: &str) -> bool {
    let Some(inside) = word.strip_prefix('[').and_then(|word| word.strip_suffix(']')) else {
        return false;
    };
    let number = inside.strip_prefix(',').or(inside.strip_suffix(','));
    number.is_some_and(|number| number.parse::<usize>().is_ok())
}

/// The index of the line at which a matrix in brackets starts, if the text is one.
pub(super) fn opening(lines: &[(u64, String)]) -> Option<usize> {
    let start = lines.iter().take(5).position(|(_, line)| line.contains('['))?;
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
    let is_closed = lines.len() > 100 || lines[start..].iter().any(ends_a_list);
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
    let mut last_line = 0;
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
                _ if rest.starts_with("dtype=")
                    || rest.trim_end_matches([')', ';', ' ']).is_empty() =>
                {
                    break;
                }
                _ => {
                    let fault =
                        format!("{} follows the closing bracket", crate::text::quoted(rest));
                    return Err(Error::new(fault).help("leave only the matrix").on_line(*line));
                }
            }
            rest = &rest[length..];
        }
        // NumPy folds a long row within its own brackets.
        if depth == 1 {
            end_row(&mut cells);
        }
        last_line = *line;
    }
    if depth > 0 {
        let error = Error::new("a bracket is opened and never closed");
        return Err(error.help("is the file cut short?").on_line(last_line));
    }
    Ok(rows)
}

/// Joins the blocks of a matrix that was too wide for the screen. Each has a header, and the same
/// names of rows.
pub(super) fn unfolded(rows: &[Row]) -> Option<Vec<Row>> {
    let last = rows.last()?;
    let end = rows
        .iter()
        .position(|row| row.cell(0) == last.cell(0) && row.width() > 1 && is_number(row.cell(1)))?;
    let next_end = (end + 1..rows.len())
        .find(|&row| rows[row].cell(0) == last.cell(0) && is_number(rows[row].cell(1)))?;
    let height = next_end - end;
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
