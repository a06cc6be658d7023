//! The explicit files of PRISM and Storm: `.tra`, with `.lab`, `.sta` and `.srew` beside it.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use knotq_markov::{MAX_STATES, Settings, Time};

use super::draft::{Words, miscounted, not_a_chain};
use super::{Dialect, Draft, Layout, Reward, Sheet};
use crate::text::{Lines, quoted};
use crate::{Error, Result};

pub(super) fn read(file: File, path: &Path, settings: &Settings) -> Result<Draft> {
    let mut draft = Draft::new(Layout::Moves, 0, settings);
    let dialect = read_moves(&mut Lines::new(file)?, &mut draft)?;
    let stem = path.with_extension("").into_os_string();
    let mut beside = |ending: &str, read: &dyn Fn(&mut Lines<'_>, &mut Draft) -> Result<()>| {
        let named = |ending: String| {
            std::path::PathBuf::from([stem.as_os_str(), ending.as_ref()].join("".as_ref()))
        };
        let Some(path) = [ending.to_owned(), ending.to_uppercase()]
            .map(named)
            .into_iter()
            .find(|path| path.is_file())
        else {
            return Ok(false);
        };
        let outcome = File::open(&path)
            .map_err(Error::from)
            .and_then(Lines::new)
            .and_then(|mut lines| read(&mut lines, &mut draft));
        outcome
            .map(|()| true)
            .map_err(|error| Error { file: Some(path.display().to_string()), ..error })
    };
    beside(".lab", &read_labels)?;
    beside(".sta", &read_states)?;
    // PRISM numbers the files when there are several structures.
    let rewards = |lines: &mut Lines<'_>, draft: &mut Draft| read_rewards(lines, draft, dialect);
    beside(".srew", &rewards)?;
    for number in 1.. {
        if !beside(&format!("{number}.srew"), &rewards)? {
            break;
        }
    }
    if beside(".trew", &|_, _| Ok(()))? {
        draft.warnings.push(
            "the transition rewards in the .trew file are not read; a .drn file can hold them"
                .into(),
        );
    }
    Ok(draft)
}

/// Goes to the next line that is neither blank nor a comment, passing each comment to `comment`.
fn advance(lines: &mut Lines<'_>, mut comment: impl FnMut(&str) -> Result<()>) -> Result<bool> {
    while lines.advance()? {
        match lines.line().trim() {
            "" => {}
            line if line.starts_with("# ") || line == "#" => {
                comment(line).map_err(|error| error.on_line(lines.number()))?
            }
            _ => return Ok(true),
        }
    }
    Ok(false)
}

fn time_named(kind: &str) -> Result<Time> {
    match &*kind.to_lowercase() {
        "ctmc" => Ok(Time::Continuous),
        "dtmc" => Ok(Time::Discrete),
        "mdp" | "ma" | "pomdp" | "smg" | "lts" | "idtmc" | "imdp" => {
            Err(not_a_chain(&kind.to_uppercase()))
        }
        _ => Err(Error::new(format!("{} is no kind of chain", quoted(kind)))
            .help("a .tra file starts with ctmc, dtmc, or its numbers of states and transitions")),
    }
}

fn read_moves(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<Dialect> {
    let stated = |comment: &str| {
        let kind = comment.strip_prefix("# Transitions (").and_then(|rest| rest.strip_suffix(')'));
        kind.map_or(Ok(()), |kind| time_named(kind).map(|time| draft.time = Some(time)))
    };
    if !advance(lines, stated)? {
        return Err(Error::new("the file is empty"));
    }
    let claim = if lines.line().trim().starts_with(char::is_alphabetic) {
        draft.time =
            Some(time_named(lines.line().trim()).map_err(|error| error.on_line(lines.number()))?);
        None
    } else {
        let mut words = Words::of(lines);
        let claim = (words.count()?, words.count()?);
        words.end(0).map_err(|_| not_a_chain("MDP").on_line(lines.number()))?;
        Some(claim)
    };
    let (states, mut found) = (claim.map_or(MAX_STATES, |(states, _)| states.min(MAX_STATES)), 0);
    while advance(lines, |_| Ok(()))? {
        let mut words = Words::of(lines);
        draft.add(
            words.state(0, states)?,
            words.state(0, states)?,
            words.value()?,
            lines.number(),
        )?;
        // PRISM may add the name of an action.
        words.end(claim.is_some().into())?;
        found += 1;
    }
    match claim {
        Some((_, moves)) if moves != found => Err(miscounted(moves, found, "transitions")),
        Some((states, _)) => draft.confirm_states(states).map(|()| Dialect::Prism),
        None => draft.confirm_states(draft.states).map(|()| Dialect::Storm),
    }
}

fn read_labels(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<()> {
    if !advance(lines, |_| Ok(()))? {
        return Ok(());
    }
    // Each label under the word that stands for it: its number for PRISM, and its name for Storm.
    let mut declared: Vec<(String, String)> = Vec::new();
    if lines.line().trim() == "#DECLARATION" {
        while advance(lines, |_| Ok(()))? && lines.line().trim() != "#END" {
            declared.extend(
                lines.line().split_whitespace().map(|name| (name.to_owned(), name.to_owned())),
            );
        }
    } else {
        let parts: Vec<&str> = lines.line().split('"').collect();
        for pair in parts.chunks(2).filter(|pair| pair.len() == 2 || !pair[0].trim().is_empty()) {
            let malformed = || {
                Error::new("the labels are not declared")
                    .help("write 0=\"init\" 1=\"deadlock\", or #DECLARATION")
                    .on_line(lines.number())
            };
            let (number, name) =
                pair[0].trim().strip_suffix('=').zip(pair.get(1)).ok_or_else(malformed)?;
            declared.push((number.to_owned(), (*name).to_owned()));
        }
    }
    draft.labels.extend(declared.iter().map(|(_, name)| (name.clone(), Vec::new())));
    while advance(lines, |_| Ok(()))? {
        let line = lines.line().replacen(':', " ", 1);
        let mut words = Words::new(&line, lines.number());
        let state = words.state(0, draft.states)?;
        while let Some(word) = words.next() {
            let undeclared = || {
                Error::new(format!("the label {} is not declared", quoted(word)))
                    .on_line(lines.number())
            };
            draft.label(
                &declared.iter().find(|(key, _)| key == word).ok_or_else(undeclared)?.1,
                state,
            );
        }
    }
    Ok(())
}

fn read_states(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<()> {
    let mut names = Vec::new();
    advance(lines, |comment| {
        names.extend(
            comment
                .strip_prefix("# knotq state ")
                .and_then(|rest| rest.split_once(": "))
                .map(|(_, name)| name.to_owned()),
        );
        Ok(())
    })?;
    while advance(lines, |_| Ok(()))? {
        let next = draft.names.given.len();
        match lines.line().split_once(':').filter(|(number, _)| number.trim().parse() == Ok(next)) {
            Some((_, values)) => draft.names.given.push(values.trim().to_owned()),
            None => {
                return Err(Error::new(format!("expected state {next}, as in {next}:(1,2)"))
                    .on_line(lines.number()));
            }
        }
    }
    if names.len() == draft.names.given.len() {
        draft.names.given = names;
    }
    match draft.names.given.len() {
        named if named == draft.states => Ok(()),
        named => {
            Err(Error::new(format!("the chain has {} states, but {named} are named", draft.states))
                .help("is the file cut short?"))
        }
    }
}

fn read_rewards(lines: &mut Lines<'_>, draft: &mut Draft, dialect: Dialect) -> Result<()> {
    let mut reward = Reward { name: (draft.rewards.len() + 1).to_string(), ..Reward::default() };
    let mut claim = None;
    let mut name = |comment: &str| {
        comment
            .strip_prefix("# Reward structure")
            .and_then(|rest| rest.split('"').nth(1))
            .inspect(|name| reward.name = (*name).to_owned());
        Ok(())
    };
    while advance(lines, &mut name)? {
        let mut words = Words::of(lines);
        if dialect == Dialect::Prism && claim.is_none() {
            claim = Some((words.count()?, words.count()?));
        } else {
            reward.per_time.push((words.state(0, draft.states)? as u32, words.value()?));
        }
        words.end(0)?;
    }
    match claim {
        Some((states, _)) if states != draft.states => {
            return Err(Error::new(format!(
                "the rewards are for {states} states, and the chain has {}",
                draft.states
            )));
        }
        Some((_, entries)) if entries != reward.per_time.len() => {
            return Err(miscounted(entries, reward.per_time.len(), "rewards"));
        }
        _ => draft.rewards.push(reward),
    }
    Ok(())
}

pub(super) fn write_moves(
    sheet: &Sheet<'_>,
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    let kind = if sheet.time == Time::Discrete { "DTMC" } else { "CTMC" };
    let states = 0..sheet.states;
    match dialect {
        Dialect::Prism => writeln!(
            out,
            "# Transitions ({kind})\n{} {}",
            sheet.states,
            states.clone().map(|from| sheet.moves(from).len()).sum::<usize>()
        )?,
        Dialect::Storm => writeln!(out, "{}", kind.to_lowercase())?,
    }
    states.into_iter().try_for_each(|from| {
        sheet.moves(from).iter().try_for_each(|(to, value)| writeln!(out, "{from} {to} {value}"))
    })
}

pub(super) fn write_labels(
    sheet: &Sheet<'_>,
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    let names: Vec<String> =
        sheet.labels.iter().map(|(name, _)| super::writing::identifier(name)).collect();
    match dialect {
        Dialect::Prism => writeln!(
            out,
            "{}",
            names
                .iter()
                .enumerate()
                .map(|(number, name)| format!("{number}=\"{name}\""))
                .collect::<Vec<_>>()
                .join(" ")
        )?,
        Dialect::Storm => writeln!(out, "#DECLARATION\n{}\n#END", names.join(" "))?,
    }
    for state in 0..sheet.states {
        let word = |label: usize| {
            if dialect == Dialect::Prism { label.to_string() } else { names[label].clone() }
        };
        let words: Vec<String> = sheet.labels_of(state).map(word).collect();
        if !words.is_empty() {
            writeln!(
                out,
                "{state}{} {}",
                if dialect == Dialect::Prism { ":" } else { "" },
                words.join(" ")
            )?;
        }
    }
    Ok(())
}

/// PRISM's states are tuples of numbers, so any other name goes into a comment.
pub(super) fn write_states(sheet: &Sheet<'_>, out: &mut dyn Write) -> io::Result<()> {
    let tuple = |state: usize| (sheet.tuple)(state).unwrap_or_else(|| format!("({state})"));
    let variables = (0..tuple(0).split(',').count()).map(|field| {
        sheet
            .variables
            .get(field)
            .map_or(format!("x{field}"), |name| super::writing::identifier(name))
    });
    for state in (0..sheet.states).filter(|&state| (sheet.tuple)(state).is_none()) {
        writeln!(
            out,
            "# knotq state {state}: {}",
            (sheet.name)(state).unwrap_or_else(|| state.to_string())
        )?;
    }
    writeln!(out, "({})", variables.collect::<Vec<_>>().join(","))?;
    (0..sheet.states).try_for_each(|state| writeln!(out, "{state}:{}", tuple(state)))
}

pub(super) fn write_rewards(
    (name, rates): &(String, Vec<knotq_markov::Wide>),
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    let earning = || rates.iter().enumerate().filter(|(_, rate)| **rate != Default::default());
    if dialect == Dialect::Prism {
        writeln!(
            out,
            "# Reward structure \"{}\"\n# State rewards\n{} {}",
            super::writing::identifier(name),
            rates.len(),
            earning().count()
        )?;
    }
    earning().try_for_each(|(state, rate)| writeln!(out, "{state} {rate}"))
}
