//! What had to be assumed or corrected in reading a file.

use knotq_markov::{Time, Wide};

use crate::error::{quoted, quoted_list};
use crate::page::rounded;

/// Something that was assumed or corrected. `Display` puts it in words.
#[derive(Clone, Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each has its message")]
pub enum Warning {
    #[error("the file is not UTF-8, so it was read as {0}; if names look wrong, save it as UTF-8")]
    Encoding(&'static str),
    #[error("the sheet {} was read, passing over {}; to read another, move it to the front", quoted(.0), quoted_list(.1))]
    OtherSheets(String, Vec<String>),
    #[error("the array {} was read, passing over {}", quoted(.0), quoted_list(.1))]
    OtherArrays(String, Vec<String>),
    #[error("two {kind} are named {}, so the later one is called {}", quoted(old), quoted(new))]
    Renamed { kind: &'static str, old: String, new: String },

    // A chain's values.
    #[error("the rows sum to 100, so the entries were taken as percentages")]
    Percentages,
    #[error("row {from} has {value} for {to}; negative entries so small were taken as 0")]
    Residue { from: String, to: String, value: Wide },
    #[error("row {row} sums to {}{}; {}", rounded(*sum, 10), more_rows(*more), remedy(*time))]
    Rounded { row: String, sum: Wide, more: usize, time: Time },

    // A matrix in a table.
    #[error("line {0} does not have one name for each column, so it was taken as a title")]
    Title(u64),
    #[error("line {0} was taken as a note below the matrix")]
    Note(u64),
    #[error("{}", remarks(.0))]
    Remarks(Vec<String>),
    #[error("empty cells and dashes were taken as 0; the first is at line {line}, column {column}")]
    Blanks { line: u64, column: usize },
    #[error(
        "the empty columns on the left were passed over; if they belong to states, write 0 in them, and in any empty row"
    )]
    Margin,
    #[error("the row {} holds the totals, and was passed over", quoted(.0))]
    TotalRow(String),
    #[error("the column {} holds the totals, and was passed over", quoted(.0))]
    TotalColumn(String),
    #[error("{} does not hold the totals, so it was taken as a state", quoted(.0))]
    NoTotals(String),
    #[error("there is no row for {}, taken as absorbing; if that is not meant, the file is cut short", quoted_list(.0))]
    NoRow(Vec<String>),
    #[error("there is no column for {}, so no move leads there", quoted_list(.0))]
    NoColumn(Vec<String>),
    #[error("the first column was taken as the numbers of the rows")]
    RowNumbers,
    #[error("the header only numbers the columns, so they were taken in the order of the rows")]
    OnlyRowsNamed,
    #[error(
        "the first column only numbers the rows, so they were taken in the order of the header"
    )]
    OnlyColumnsNamed,

    // A list of moves.
    #[error("no header says `from` and `to`, so each row was taken as a move: from, to, value")]
    BareMoves,
    #[error("line {0} was taken as a comment; if it is a move, put its first name in quotes")]
    Comment(u64),
    #[error("the moves were read from {} and {}, passing over {}", quoted_list(&.0[..2]), quoted(&.0[2]), quoted_list(.1))]
    ColumnsPassedOver([String; 3], Vec<String>),
    #[error("{} and {} are spelt almost alike, and are taken as two states", quoted(.0), quoted(.1))]
    SpeltAlike(String, String),
    #[error("{} and {} are the same number; such names were taken as one state", quoted(.0), quoted(.1))]
    SameNumber(String, String),

    // The files of PRISM and Storm.
    #[error("{0} is empty")]
    EmptyFile(String),
    #[error("{files} was not read, as it seems to belong to {owner}")]
    RewardsOfAnother { files: String, owner: String },
    #[error("{files} was read with this chain, but may belong to {rival}")]
    RewardsInDoubt { files: String, rival: String },
    #[error(
        "{0} was written for a chain with other moves, so its names and kind of time are not used; delete it, or only its checksums if it still applies"
    )]
    OtherMoves(String),
    #[error(
        "the values have changed since {0} was written, and its names and kind of time are still used; delete its checksums if that is right, or else the file"
    )]
    OtherValues(String),
    #[error(
        "one of the {0} rewards has no name, and the spaces under @reward_models do not show which, so all go by their numbers; name each of them there"
    )]
    UnnamedReward(usize),

    // Simulated times.
    #[error("the times were read from the column {}, which may hold the computer's time and not the model's", quoted(.0))]
    ComputerTime(String),
    #[error("the times were read from the column {}, passing over {}; choose another with --column", quoted(.0), quoted_list(.1))]
    OtherTimes(String, Vec<String>),
}

fn more_rows(count: usize) -> String {
    if count > 0 { format!(", and {count} more are a little off too") } else { String::new() }
}

fn remedy(time: Time) -> &'static str {
    match time {
        Time::Discrete => "such rows were rescaled to 1",
        Time::Continuous => "the diagonal was ignored",
    }
}

fn remarks(columns: &[String]) -> String {
    match columns {
        [name] => format!("the column {} holds text, and was passed over", quoted(name)),
        _ => format!("the columns {} hold text, and were passed over", quoted_list(columns)),
    }
}
