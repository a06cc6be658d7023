//! Reading a list of moves by its layout.

use std::collections::{HashMap, HashSet};

use knotq_markov::Settings;

use super::cells::is_formula;
use super::form::{Form, FurtherColumn};
use super::headings::{is_own_header, time_of};
use super::layout::{MoveColumns, TableLayout};
use super::spellings::{self, Mention};
use crate::chain::Layout;
use crate::table::{QUOTE_SEPARATORS, Table, is_number, is_total};
use crate::{Result, Warning};

pub(super) fn read(
    table: &mut Table<'_>,
    layout: &TableLayout,
    &MoveColumns { from, to, weight, ref further, .. }: &MoveColumns,
    settings: &Settings,
) -> Result<Form> {
    let (header, mut form) = (layout.header.as_ref(), Form::new(Layout::Moves, layout, settings));
    if let Some(header) = header {
        form.draft.time = time_of(header.cell(weight));
        form.move_headings = [from, to, weight].map(|column| header.cell(column).into());
        form.further.extend(further.iter().map(|&at| FurtherColumn::new(at, header.cell(at))));
    }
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
            let fault = format!("the row has {} cells, and a move has 3", row.filled());
            return Err(table.error(fault).help(QUOTE_SEPARATORS));
        }
        if row.cell(to).is_empty() && is_total(row.cell(from)) {
            return Err(table.error("this row sums up the others").help("delete it"));
        }
        // Files that were joined repeat their header, whose word for the weights is no parameter.
        if header.is_some_and(|header| header.cells().eq(row.cells()))
            && is_formula(row.cell(weight))
        {
            return Err(table.error("this row repeats the header").help("delete it"));
        }
        let origin = table.name(from, "a state").map_err(|error| {
            error.help("repeat the state on each of its moves, and merge no cells")
        })?;
        let origin = states.number(origin, is_own && row.is_quoted(from));
        let destination = states.number(table.name(to, "a state")?, is_own && row.is_quoted(to));
        states.mentions[origin].is_origin = true;
        states.mentions[destination].is_destination = true;
        form.add([origin, destination], table, weight)?;
    }
    form.draft.warnings.extend(first_comment.map(Warning::Comment));
    // knotq writes the moves of each state together, and gives every state some.
    let is_export = is_own
        && form.draft.lines.len() == states.mentions.len()
        && states.mentions.iter().all(|state| state.is_origin);
    spellings::settle(states.mentions, is_export, &mut form.draft)?;
    Ok(form)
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
