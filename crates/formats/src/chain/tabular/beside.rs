//! The table of rewards beside a chain's table: a row for each state or move that earns something.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use crate::Result;
use crate::chain::{Draft, Reward};
use crate::error::quoted;
use crate::page::undefused;
use crate::table::Table;

/// `to` is empty for what a state earns per unit of time.
pub(super) const HEADER: [&str; 4] = ["from", "to", "reward", "value"];

/// `m.rewards.csv` for `m.csv`.
pub fn path_of(path: &Path) -> PathBuf {
    let mut extension = OsString::from("rewards.");
    extension.push(path.extension().unwrap_or_default());
    path.with_extension(extension)
}

/// That file, if it is there. One with another header is none of the chain's.
pub fn found(path: &Path) -> Option<PathBuf> {
    let has_header = |table: Table<'_>| table.ahead()[0].cells().eq(HEADER);
    let is_of_chain =
        |path| File::open(path).map_or(true, |it| Table::new(it).is_ok_and(has_header));
    Some(path_of(path)).filter(|path| path.is_file() && is_of_chain(path.clone()))
}

/// Adds the rewards in that file to a chain.
pub fn read(path: &Path, draft: &mut Draft) -> Result<()> {
    let mut table = Table::new(File::open(path)?)?;
    table.skip(1, Some(table.ahead()[0].clone()));
    table.learn_mark(|column| column == 3);
    let states: HashMap<String, u32> =
        (0..draft.states).map(|state| (draft.names.of(state), state as u32)).collect();
    let mut rewards = IndexMap::<String, Reward>::new();
    while table.advance()? {
        let state = |column: usize| {
            let name = table.name(column, "a state")?;
            let unknown = || {
                let fault = format!("the chain has no state {}", quoted(name));
                table.error_at(column, fault).help("is the file of another chain?")
            };
            states.get(name).copied().ok_or_else(unknown)
        };
        let (from, earned) = (state(0)?, table.decimal(3)?);
        let name = undefused(table.row.cell(2));
        let reward = rewards.entry(name.into()).or_insert_with(|| Reward::named(name));
        match table.row.cell(1) {
            "" => reward.per_time.push((from, earned)),
            _ => reward.on_moves.push((from, state(1)?, earned)),
        }
    }
    draft.rewards.extend(rewards.into_values());
    Ok(())
}
