//! The `.srew` and `.trew` files: what states earn, and what moves do.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::moves::{Stated, read_entries};
use super::{Family, advance, read_beside};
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
    for [of_states, of_moves] in structures {
        let mut reward = Reward::default();
        if let Some(path) = &of_states {
            reward = read_beside(path, draft, |lines, draft| read_of_states(lines, stated, draft))?;
        }
        if let Some(path) = &of_moves {
            let of_moves =
                read_beside(path, draft, |lines, draft| read_of_moves(lines, stated, draft))?;
            if reward.name.is_empty() {
                reward.name = of_moves.name;
            } else if !of_moves.name.is_empty() && of_moves.name != reward.name {
                // The two files were exported one by one, from different structures.
                draft.rewards.push(std::mem::replace(&mut reward, Reward::named(of_moves.name)));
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
    let (mut name, mut promised, mut found) = (String::new(), None, 0);
    let mut read_name = |comment: &str| {
        let stated = comment.strip_prefix("# Reward structure").and_then(|it| it.split('"').nth(1));
        name = stated.unwrap_or(&name).to_owned();
    };
    while advance(lines, &mut read_name)? {
        if dialect == Dialect::Storm || promised.is_some() {
            found += read_line(lines)?;
            continue;
        }
        let help =
            "beside PRISM's .tra, a file of rewards starts with its numbers of states and entries";
        let mut words = Words::of(lines.line());
        let header = || Result::Ok((words.count()?, Some(words.count()?), words.end(0)?));
        let claimed;
        (claimed, promised, ()) = header().map_err(|error| error.help(help))?;
        if claimed != states {
            let fault = format!("the rewards are for {claimed} states, and the chain has {states}");
            return Err(Error::new(fault).help("is the file of another chain?"));
        }
    }
    match promised {
        Some(entries) if entries != found => Err(miscounted(entries, found, "rewards")),
        _ => Ok(name),
    }
}

fn read_of_states(lines: &mut Lines<'_>, stated: &Stated, draft: &Draft) -> Result<Reward> {
    let mut per_time = Vec::new();
    let name = read_file(lines, stated.dialect, draft.states, |lines| {
        let mut words = Words::of(lines.line());
        per_time.push((words.state(0, draft.states)? as u32, words.value()?));
        words.end(0).map(|()| 1)
    })?;
    Ok(Reward { per_time, ..Reward::named(name) })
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
            let listed = Listed { value, action: action.map(str::to_owned), line: lines.number };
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
    Ok(Reward { on_moves: draft.by_pair(&earnings), ..Reward::named(name) })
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
            let number = action.as_ref().map(|name| stated.actions.get_index_of(name));
            let its = entries.iter().filter(|&&entry| number == stated.action_of(entry).map(Some));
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

/// Writes what the states earn, or else what the moves do.
pub(super) fn write(
    (name, earnings): (&str, &Earnings),
    of_moves: bool,
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (kind, count) = match of_moves {
        true => ("Transition", earnings.of_moves.len()),
        false => ("State", earnings.earning_states().count()),
    };
    if dialect == Dialect::Prism {
        if is_word(name) {
            writeln!(out, "# Reward structure \"{name}\"\n# {kind} rewards")?;
        }
        writeln!(out, "{} {count}", earnings.of_states.len())?;
    } else if count == 0 {
        // Storm cannot open an empty file.
        writeln!(out, "0 0")?;
    }
    if of_moves {
        return earnings
            .of_moves
            .iter()
            .try_for_each(|(from, to, it)| writeln!(out, "{from} {to} {it}"));
    }
    earnings.earning_states().try_for_each(|(state, rate)| writeln!(out, "{state} {rate}"))
}
