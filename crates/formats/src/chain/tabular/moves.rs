//! Reading a list of moves.

use std::collections::{HashMap, HashSet};

use super::headings::{self, FROM, RATE, TO, hints_at_destination, hints_at_origin};
use super::layout::Frame;
use super::rewards::FurtherColumn;
use super::spellings::{self, Mention};
use super::{name, value};
use crate::chain::Draft;
use crate::table::{Row, Table, counts_from, is_number, is_total};
use crate::text::{quoted, quoted_list};
use crate::{Error, Result};

/// Reads moves under a header that names their columns.
pub(super) fn read_named(table: &mut Table<'_>, draft: &mut Draft) -> Result<()> {
    let complete = table.ahead().iter().find_map(|row| {
        let [from, to] = headings::ends(row)?;
        Some([from, to, headings::weight(row)?].map(|column| row.cell(column).to_owned()))
    });
    let (header, columns) = match &complete {
        Some([from, to, weight]) => table.find_header([&[from], &[to], &[weight]])?,
        // This gives the error that names the missing column.
        None => table.find_header([FROM, TO, RATE])?,
    };
    let [from, to, weight] = columns.map(|column| quoted(header.cell(column)));
    draft.reading = Some(format!("a list of moves, from the columns {from}, {to} and {weight}"));
    let is_idle = |column: usize| {
        let cells = || table.ahead().iter().map(|row| row.cell(column));
        header.cell(column).is_empty()
            && (cells().all(str::is_empty) || counts_from(cells()).is_some())
    };
    let others =
        (0..header.width()).filter(|column| !columns.contains(column) && !is_idle(*column));
    let mut others: Vec<FurtherColumn> =
        others.map(|column| FurtherColumn::new(column, header.cell(column))).collect();
    read(table, Some(&header), columns, &mut others, draft)?;
    let mut passed_over = Vec::new();
    for other in others {
        match other.earnings() {
            Some(earnings) => draft.add_reward(other.name.clone(), earnings),
            None => passed_over.push(other.name),
        }
    }
    draft.tell_rewards_apart();
    if !passed_over.is_empty() {
        draft.warnings.push(format!(
            "the moves were read from {from}, {to} and {weight}, passing over {}",
            quoted_list(&passed_over)
        ));
    }
    Ok(())
}

/// Reads moves from three columns, in the usual order.
pub(super) fn read_bare(table: &mut Table<'_>, frame: Frame, draft: &mut Draft) -> Result<()> {
    let columns = [0, 1, 2].map(|column| frame.margin + column);
    if let Some(header) = &frame.header
        && (hints_at_destination(header.cell(columns[0]))
            || hints_at_origin(header.cell(columns[1])))
    {
        let fault = "the moves may lead from the first column to the second or, as the header hints, the other way";
        return Err(Error::new(fault)
            .help("head the columns `from` and `to`")
            .on_line(header.line));
    }
    draft.reading = Some("a list of moves, from three columns in the order from, to, value".into());
    draft.warnings.push(
        "no header says `from` and `to`, so each row was taken as a move: from, to, value".into(),
    );
    table.skip(frame.first, frame.header.clone());
    read(table, frame.header.as_ref(), columns, &mut [], draft)
}

fn read(
    table: &mut Table<'_>,
    header: Option<&Row>,
    [from, to, weight]: [usize; 3],
    others: &mut [FurtherColumn],
    draft: &mut Draft,
) -> Result<()> {
    draft.time = header.and_then(|header| headings::time_of(header.cell(weight)));
    let is_own = header.is_some_and(is_own_header);
    table.learn_mark(|column| column == weight);
    table.yield_comments();
    let is_hashed = |name: &&str| name.starts_with("# ");
    let hashed: HashSet<String> =
        table.ahead().iter().map(|row| row.cell(to)).filter(is_hashed).map(str::to_owned).collect();
    let (mut states, mut first_comment) = (States::default(), None);
    while table.advance()? {
        let row = table.row();
        if row.is_comment {
            let is_move = row.filled() >= 3 && is_number(row.cell(weight));
            let is_state = hashed.contains(row.cell(0)) || states.numbers.contains_key(row.cell(0));
            if is_move && !is_state {
                first_comment.get_or_insert(row.line);
            }
            // A state's move with a bad value must not pass for a comment.
            let is_meant = is_move || is_hashed(&row.cell(0)) && row.filled() > 1;
            if !is_meant || !is_state {
                continue;
            }
        } else if header.is_none() && row.width() > weight + 1 {
            let error =
                table.error(format!("the row has {} cells, and a move has 3", row.filled()));
            return Err(
                error.help("is a separator part of a number or a name? Then put that in quotes")
            );
        }
        if row.cell(to).is_empty() && is_total(row.cell(from)) {
            return Err(table.error("this row sums up the others").help("delete it"));
        }
        let origin_name = name(table, from).map_err(|error| {
            error.help("repeat the state on each of its moves, and merge no cells")
        })?;
        let origin = states.number(origin_name, is_own && row.is_quoted(from));
        let destination = states.number(name(table, to)?, is_own && row.is_quoted(to));
        states.mentions[origin].is_origin = true;
        states.mentions[destination].is_destination = true;
        let entry = draft.entries.len();
        draft.add(origin, destination, value(table, weight)?, row.line)?;
        for other in &mut *others {
            other.read(table, (draft.entries.len() > entry).then_some(entry));
        }
    }
    if let Some(line) = first_comment {
        draft.warnings.push(format!(
            "line {line} was taken as a comment; if it is a move, put its first name in quotes"
        ));
    }
    // knotq writes the moves of each state together, and gives every state some.
    let is_export = is_own
        && draft.lines.len() == states.mentions.len()
        && states.mentions.iter().all(|state| state.is_origin);
    spellings::settle(states.mentions, is_export, draft)
}

/// Whether a header starts as the one that knotq writes.
pub(super) fn is_own_header(header: &Row) -> bool {
    let is_spelt_so = ["rate", "probability"]
        .iter()
        .any(|weight| header.cells().take(3).eq(["from", "to", weight]));
    is_spelt_so && !header.is_quoted(0)
}

/// The states, in the order of their first mention.
#[derive(Default)]
struct States {
    numbers: HashMap<String, usize>,
    mentions: Vec<Mention>,
}

impl States {
    fn number(&mut self, name: &str, is_literal: bool) -> usize {
        if let Some(&number) = self.numbers.get(name) {
            return number;
        }
        let name = name.to_owned();
        self.numbers.insert(name.clone(), self.mentions.len());
        self.mentions.push(Mention { name, is_literal, is_origin: false, is_destination: false });
        self.mentions.len() - 1
    }
}
