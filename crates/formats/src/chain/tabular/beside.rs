//! The table of rewards beside a chain's table: a row for each state or move that earns something.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::chain::{Draft, Reward};
use crate::error::quoted;
use crate::table::Table;

/// `to` is empty for what a state earns per unit of time.
pub(super) const HEADER: [&str; 4] = ["from", "to", "reward", "value"];

/// `m.rewards.csv` for `m.csv`.
pub(in crate::chain) fn rewards_beside(path: &Path) -> PathBuf {
    let mut extension = OsString::from("rewards.");
    extension.push(path.extension().unwrap_or_default());
    path.with_extension(extension)
}

/// That file, if it is there. One with another header is none of the chain's.
pub(in crate::chain) fn rewards_found_beside(path: &Path) -> Option<PathBuf> {
    let has_header = |table: Table<'_>| table.ahead()[0].cells().eq(HEADER);
    Some(rewards_beside(path)).filter(|path| {
        path.is_file()
            && File::open(path).map_or(true, |file| Table::new(file).is_ok_and(has_header))
    })
}

/// Adds the rewards beside the table at a `path`, if there are any.
pub(in crate::chain) fn with_rewards_beside(path: &Path, mut draft: Draft) -> Result<Draft> {
    if let Some(path) = rewards_found_beside(path) {
        read(&path, &mut draft).map_err(|error| error.in_file(&path))?;
    }
    Ok(draft)
}

fn read(path: &Path, draft: &mut Draft) -> Result<()> {
    let mut table = Table::new(File::open(path)?)?;
    table.skip(1, Some(table.ahead()[0].clone()));
    table.learn_mark(|column| column == 3);
    let states: HashMap<String, u32> =
        (0..draft.states).map(|state| (draft.names.of(state), state as u32)).collect();
    let mut rewards: Vec<Reward> = Vec::new();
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
        let called = crate::page::undefused(table.row().cell(2));
        let place = rewards.iter().position(|reward| reward.name == called).unwrap_or_else(|| {
            rewards.push(Reward { name: called.to_owned(), ..Reward::default() });
            rewards.len() - 1
        });
        match table.row().cell(1) {
            "" => rewards[place].per_time.push((from, earned)),
            _ => rewards[place].on_moves.push((from, state(1)?, earned)),
        }
    }
    draft.rewards.extend(rewards);
    Ok(())
}
