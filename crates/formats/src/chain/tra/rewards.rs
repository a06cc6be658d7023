//! The `.srew` and `.trew` files: what states earn, and what moves do.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::moves::{Stated, read_entries};
use super::{Family, advance, next_line, read_beside};
use crate::chain::aliases::{aliases, is_identifier, is_word};
use crate::chain::draft::miscounted;
use crate::chain::words::Words;
use crate::chain::{ChainView, Decimal, Dialect, Draft, Earnings, Reward};
use crate::error::quoted;
use crate::text::Lines;
use crate::{Error, Result};

pub(super) fn read(family: &Family, stated: &Stated, draft: &mut Draft) -> Result<()> {
    let (structures, warning) = family.rewards();
    draft.warnings.extend(warning.into_iter().chain(family.doubt_of_rewards()));
    for files in structures {
        let mut reward = Reward::default();
        if let Some(path) = &files.of_states {
            reward = read_beside(path, draft, |lines, draft| {
                read_of_states(lines, stated.dialect, draft)
            })?;
        }
        if let Some(path) = &files.of_moves {
            let of_moves =
                read_beside(path, draft, |lines, draft| read_of_moves(lines, stated, draft))?;
            if reward.name.is_empty() {
                reward.name = of_moves.name;
            } else if !of_moves.name.is_empty() && of_moves.name != reward.name {
                // The two files were exported one by one, from different structures.
                draft.rewards.push(reward);
                reward = Reward { name: of_moves.name, ..Reward::default() };
            }
            reward.on_moves = of_moves.on_moves;
        }
        if reward.name.is_empty() {
            reward.name = (draft.rewards.len() + 1).to_string();
        }
        draft.rewards.push(reward);
    }
    Ok(())
}

/// Reads the comments and any header, passes each further line to `read_line`, which returns how
/// many entries it had, and returns the structure's name. That is empty if it has none.
fn read_file(
    lines: &mut Lines<'_>,
    dialect: Dialect,
    states: usize,
    mut read_line: impl FnMut(&Lines<'_>) -> Result<usize>,
) -> Result<String> {
    let mut name = String::new();
    let mut has_line = advance(lines, |comment| {
        let stated = comment.strip_prefix("# Reward structure");
        if let Some(stated) = stated.and_then(|rest| rest.split('"').nth(1)) {
            name = stated.to_owned();
        }
        Ok(())
    })?;
    let mut promised = None;
    if has_line && dialect == Dialect::Prism {
        promised = Some(read_header(lines, states)?);
        has_line = next_line(lines)?;
    }
    let mut found = 0;
    while has_line {
        found += read_line(lines)?;
        has_line = next_line(lines)?;
    }
    match promised {
        Some(entries) if entries != found => Err(miscounted(entries, found, "rewards")),
        _ => Ok(name),
    }
}

/// The number of entries that PRISM's header promises.
fn read_header(lines: &Lines<'_>, states: usize) -> Result<usize> {
    let help =
        "beside PRISM's .tra, a file of rewards starts with its numbers of states and entries";
    let mut words = Words::of(lines.line());
    let read = || Ok::<_, Error>((words.count()?, words.count()?, words.end(0)?));
    let (claimed, entries, ()) = read().map_err(|error| error.help(help))?;
    if claimed != states {
        let fault = format!("the rewards are for {claimed} states, and the chain has {states}");
        return Err(Error::new(fault).help("is the file of another chain?"));
    }
    Ok(entries)
}

fn read_of_states(lines: &mut Lines<'_>, dialect: Dialect, draft: &Draft) -> Result<Reward> {
    let mut per_time = Vec::new();
    let name = read_file(lines, dialect, draft.states, |lines| {
        let mut words = Words::of(lines.line());
        per_time.push((words.state(0, draft.states)? as u32, words.value()?));
        words.end(0)?;
        Ok(1)
    })?;
    Ok(Reward { name, per_time, ..Reward::default() })
}

/// One entry of a `.trew` file.
struct Listed {
    value: Decimal,
    action: Option<String>,
    line: u64,
}

fn read_of_moves(lines: &mut Lines<'_>, stated: &Stated, draft: &Draft) -> Result<Reward> {
    // For each pair of states: its rewards, and the draft's entries.
    let mut pairs = BTreeMap::<(usize, usize), (Vec<Listed>, Vec<usize>)>::new();
    let name = read_file(lines, stated.dialect, draft.states, |lines| {
        read_entries(lines.line(), stated.dialect, draft.states, |from, to, value, action| {
            let listed = Listed { value, action: action.map(str::to_owned), line: lines.number() };
            pairs.entry((from, to)).or_default().0.push(listed);
            Ok(())
        })
    })?;
    for (entry, &(from, to, _)) in draft.entries.iter().enumerate() {
        if let Some((_, entries)) = pairs.get_mut(&(from as usize, to as usize)) {
            entries.push(entry);
        }
    }
    let mut earnings = Vec::new();
    for ((from, to), (listed, entries)) in pairs {
        let of_move = |error: Error| error.within(format!("the move from {from} to {to}"));
        earnings.extend(shared_out(&listed, &entries, stated).map_err(of_move)?);
    }
    Ok(Reward { name, on_moves: draft.by_pair(&earnings), ..Reward::default() })
}

/// What each of the `entries` between two states earns. PRISM lists a reward for each action that
/// has one, in the order of the `.tra` file, and without the action's name.
fn shared_out(
    listed: &[Listed],
    entries: &[usize],
    stated: &Stated,
) -> Result<Vec<(usize, Decimal)>> {
    let earning: Vec<&Listed> = listed.iter().filter(|one| !one.value.is_zero()).collect();
    let Some(last) = earning.last() else { return Ok(Vec::new()) };
    let refused = |fault: &str, help: &str| Err(Error::new(fault).help(help).on_line(last.line));
    if entries.is_empty() {
        return refused("is not in the chain", "is the file of another chain?");
    }
    if !stated.actions.is_empty() && earning.iter().any(|one| one.action.is_some()) {
        let mut earnings = Vec::new();
        for Listed { value, action, .. } in earning {
            let number = action.as_ref().map(|name| stated.actions.get(name).copied());
            let its = entries.iter().filter(|&&entry| match number {
                Some(number) => number.is_some() && stated.action_of(entry) == number,
                None => stated.action_of(entry).is_none(),
            });
            let before = earnings.len();
            earnings.extend(its.map(|&entry| (entry, value.clone())));
            if earnings.len() == before {
                let fault = format!("has no action {}", quoted(action.as_deref().unwrap_or("")));
                return refused(&fault, "is the file of another chain?");
            }
        }
        return Ok(earnings);
    }
    let has_one_action =
        entries.iter().all(|&entry| stated.action_of(entry) == stated.action_of(entries[0]));
    if listed.len() == entries.len() {
        Ok(entries.iter().copied().zip(listed.iter().map(|one| one.value.clone())).collect())
    } else if earning.len() == 1 && has_one_action {
        Ok(entries.iter().map(|&entry| (entry, last.value.clone())).collect())
    } else if entries.len() == 1 {
        refused("has a second reward", "list each pair of states as often as the .tra file does")
    } else {
        refused(
            &format!("has {} actions, and nothing shows which of them earn", entries.len()),
            "end each reward with the name of its action, or list one for each action, zeros included",
        )
    }
}

/// What each reward is called when its file is read: one with no name there goes by its number.
pub(super) fn stand_ins(view: &ChainView<'_>, dialect: Dialect) -> Vec<String> {
    let mut stand_ins = aliases(view.rewards.iter().map(|(name, _)| name), is_identifier);
    for (index, (name, _)) in view.rewards.iter().enumerate() {
        let number = (index + 1).to_string();
        if dialect == Dialect::Storm || *name == number {
            stand_ins[index] = number;
        }
    }
    stand_ins
}

fn write_header(
    [name, kind]: [&str; 2],
    [states, entries]: [usize; 2],
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    match dialect {
        Dialect::Prism => {
            if is_word(name) {
                writeln!(out, "# Reward structure \"{name}\"\n# {kind} rewards")?;
            }
            writeln!(out, "{states} {entries}")
        }
        // Storm cannot open an empty file.
        Dialect::Storm if entries == 0 => writeln!(out, "0 0"),
        Dialect::Storm => Ok(()),
    }
}

pub(super) fn write_of_states(
    name: &str,
    earnings: &Earnings,
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    let counts = [earnings.of_states.len(), earnings.earning_states().count()];
    write_header([name, "State"], counts, dialect, out)?;
    earnings.earning_states().try_for_each(|(state, rate)| writeln!(out, "{state} {rate}"))
}

pub(super) fn write_of_moves(
    name: &str,
    earnings: &Earnings,
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    let counts = [earnings.of_states.len(), earnings.of_moves.len()];
    write_header([name, "Transition"], counts, dialect, out)?;
    earnings.of_moves.iter().try_for_each(|(from, to, value)| writeln!(out, "{from} {to} {value}"))
}
