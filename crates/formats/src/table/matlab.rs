//! What MATLAB and Julia print around a matrix: its name, a common factor, blocks of columns.

use super::{Row, is_number};
use crate::{Error, Result};

/// What starts a command, which is often copied with its result.
const PROMPT: &str = ">>";

/// Whether lines are blocks of columns. A last block of one column hides what separates the cells.
pub(super) fn has_blocks(lines: &[(u64, String)]) -> bool {
    let printed =
        lines.iter().map(|(_, line)| line.trim_start()).skip_while(|line| line.starts_with(PROMPT));
    printed.take(3).any(|line| line.starts_with("Columns 1 through "))
}

/// The rows of the matrix alone, if they were printed so, and otherwise the rows as they are.
pub(super) fn plain(mut rows: Vec<Row>, is_whole: bool) -> Result<Vec<Row>> {
    let commands = rows.iter().take_while(|row| row.cell(0).starts_with(PROMPT)).count();
    if rows.len() > commands + 1 && is_caption(&rows[commands]) {
        rows.drain(..=commands);
    }
    let Some(first) = rows.iter().take(3).position(heads_a_block) else { return Ok(rows) };
    require_whole(is_whole, &rows[first])?;
    let blocks: Vec<&[Row]> = rows[first + 1..].split(heads_a_block).collect();
    if blocks.iter().any(|block| block.len() != blocks[0].len()) {
        let error = Error::cut_short("the blocks of columns differ in their numbers of rows");
        return Err(error.on_line(rows[first].line));
    }
    let joined = blocks[0].iter().enumerate().map(|(index, row)| {
        Row::of(row.line, blocks.iter().flat_map(|block| block[index].cells()))
    });
    Ok(rows[..first].iter().cloned().chain(joined).collect())
}

/// The rows with any common factor applied. It would pass for a title, also in a table that the
/// matrix was pasted into.
pub(super) fn scaled(mut rows: Vec<Row>, is_whole: bool) -> Result<Vec<Row>> {
    let factor = rows.iter().enumerate().find_map(|(at, row)| Some((at, exponent(row)?)));
    let Some((at, power)) = factor else { return Ok(rows) };
    require_whole(is_whole, &rows.remove(at))?;
    let scaled = |cell: &str| if is_number(cell) { format!("{cell}e{power}") } else { cell.into() };
    for row in &mut rows[at..] {
        *row = Row::of(row.line, row.cells().map(scaled));
    }
    Ok(rows)
}

fn require_whole(is_whole: bool, first: &Row) -> Result<()> {
    let fault = "a matrix printed with a common factor or in blocks is too long to be read";
    if is_whole { Ok(()) } else { Err(first.error(fault).help("save it with writematrix")) }
}

/// `Q =`, or Julia's `2×2 Matrix{Float64}:`. Their two words would pass for the names of two states.
fn is_caption(row: &Row) -> bool {
    row.width() == 2 && (row.cell(1) == "=" || row.cell(1).starts_with("Matrix{"))
}

/// The power of ten in a line such as `1.0e+03 *`.
fn exponent(row: &Row) -> Option<i32> {
    let text: String = (row.filled() <= 2).then(|| row.cells().collect())?;
    let (mantissa, power) = text.strip_suffix('*')?.trim_end().split_once(['e', 'E'])?;
    power.parse().ok().filter(|_| mantissa.replace(',', ".").parse() == Ok(1.0))
}

/// `Columns 1 through 7`, `Columns 8 and 9` or `Column 8`.
fn heads_a_block(row: &Row) -> bool {
    match row.cell(0) {
        "Columns" => row.width() == 4 && ["through", "and"].contains(&row.cell(2)),
        "Column" => row.width() == 2 && row.cell(1).trim_end_matches(':').parse::<u32>().is_ok(),
        _ => false,
    }
}
