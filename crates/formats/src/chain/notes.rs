//! What a format has no place for, as lines of `subject: value`.
//!
//! They are comments in `.drn` and `.mtx` files, and a file of their own beside a `.tra`.

use std::collections::HashMap;
use std::io::{self, Write};

use knotq_markov::{MAX_STATES, Time};

use super::words::Words;
use super::{ChainView, Draft};
use crate::error::quoted;
use crate::text::normalised;
use crate::{Error, Result};

/// The notes on one chain.
#[derive(Default)]
pub(super) struct Notes {
    pub time: Option<Time>,
    /// The names of states by their number from 0, where the format holds something else.
    pub states: Vec<(usize, String)>,
    /// Each stand-in with the name that it stands for.
    pub labels: Vec<(String, String)>,
    pub rewards: Vec<(String, String)>,
    /// Some formats know a label only by its states.
    pub empty_labels: Vec<String>,
}

impl Notes {
    /// The notes on the stand-ins for the names of labels and rewards.
    pub fn of_aliases(view: &ChainView<'_>, labels: &[String], rewards: &[String]) -> Self {
        let (labels, rewards) = (renamed(labels, view.labels), renamed(rewards, view.rewards));
        Self { labels, rewards, ..Self::default() }
    }

    /// The notes for a format that holds any plain name of a state, and no label without a state.
    pub fn for_comments(view: &ChainView<'_>, labels: &[String], rewards: &[String]) -> Self {
        let states = view.named_states().filter(|(_, name)| !is_plain(name)).collect();
        let empty = view.labels.iter().filter(|(_, states)| states.is_empty());
        let empty_labels = empty.map(|(name, _)| name.clone()).collect();
        Self { states, empty_labels, ..Self::of_aliases(view, labels, rewards) }
    }

    /// Writes each note after `prefix`.
    pub fn write(&self, prefix: &str, out: &mut dyn Write) -> io::Result<()> {
        match self.time {
            Some(Time::Discrete) => writeln!(out, "{prefix}time: discrete")?,
            Some(Time::Continuous) => writeln!(out, "{prefix}time: continuous")?,
            None => {}
        }
        for (kind, names) in [("label", &self.labels), ("reward", &self.rewards)] {
            for (alias, name) in names {
                writeln!(out, "{prefix}name of {kind} {alias}: {}", escaped(name))?;
            }
        }
        for name in &self.empty_labels {
            writeln!(out, "{prefix}empty label: {}", escaped(name))?;
        }
        for (state, name) in &self.states {
            writeln!(out, "{prefix}name of state {state}: {}", escaped(name))?;
        }
        Ok(())
    }

    /// Takes in one line, and tells whether it was a note.
    pub fn read(&mut self, line: &str) -> Result<bool> {
        let Some((subject, value)) = line.split_once(':') else { return Ok(false) };
        let (subject, value) = (subject.replace(char::is_whitespace, " "), value.trim());
        let about = subject.strip_prefix("name of ").and_then(|rest| rest.split_once(' '));
        match (about.unwrap_or(("", &subject)), value) {
            (("", "time"), "continuous") => self.time = Some(Time::Continuous),
            (("", "time"), "discrete") => self.time = Some(Time::Discrete),
            (("", "time"), _) => {
                let error = Error::new(format!("{} is no kind of time", quoted(value)));
                return Err(error.help("write continuous or discrete"));
            }
            (("", "empty label"), _) => self.empty_labels.push(unescaped(value)?),
            (("label", alias), _) => self.labels.push((alias.to_owned(), unescaped(value)?)),
            (("reward", alias), _) => self.rewards.push((alias.to_owned(), unescaped(value)?)),
            (("state", number), _) => {
                self.states.push((Words::of(number).state(0, MAX_STATES)?, unescaped(value)?))
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Puts the true names into a chain that has been read in full.
    pub fn apply(self, draft: &mut Draft) -> Result<()> {
        draft.time = draft.time.or(self.time);
        if !self.states.is_empty() && draft.names.given.is_empty() {
            draft.names.given = (0..draft.states).map(|state| draft.names.of(state)).collect();
        }
        for (state, name) in self.states {
            let fault = || {
                format!(
                    "a name is given for state {state}, and the chain has {} states",
                    draft.states
                )
            };
            *draft.names.given.get_mut(state).ok_or_else(|| Error::new(fault()))? = name;
        }
        restore(draft.labels.iter_mut().map(|(name, _)| name), self.labels);
        restore(draft.rewards.iter_mut().map(|reward| &mut reward.name), self.rewards);
        for name in self.empty_labels {
            if draft.labels.iter().all(|(other, _)| *other != name) {
                draft.labels.push((name, Vec::new()));
            }
        }
        Ok(())
    }
}

/// The note in a comment that starts with `mark` and the word knotq.
pub(super) fn note_in<'a>(comment: &'a str, mark: &str) -> Option<&'a str> {
    let after_mark = comment.strip_prefix(mark)?.trim_start();
    after_mark.strip_prefix("knotq")?.strip_prefix(char::is_whitespace)
}

/// Each alias that differs from its name, with that name.
fn renamed<T>(aliases: &[String], named: &[(String, T)]) -> Vec<(String, String)> {
    let pairs = aliases.iter().cloned().zip(named.iter().map(|(name, _)| name.clone()));
    pairs.filter(|(alias, name)| alias != name).collect()
}

fn restore<'a>(aliases: impl Iterator<Item = &'a mut String>, names: Vec<(String, String)>) {
    let mut names: HashMap<String, String> = names.into_iter().collect();
    for alias in aliases {
        if let Some(name) = names.remove(alias) {
            *alias = name;
        }
    }
}

/// Whether a name comes back unchanged from the rest of a line.
pub(super) fn is_plain(name: &str) -> bool {
    !name.is_empty() && name.trim() == name && !name.contains(is_unseen) && normalised(name) == name
}

fn is_unseen(sign: char) -> bool {
    sign.is_control() || sign == '\u{feff}'
}

/// A state's name as a comment can hold it. Where that is not the name itself, a note has it.
pub(super) fn on_one_line(name: String) -> String {
    if is_plain(&name) { name } else { escaped(&name) }
}

/// A name in double quotes, with `\u{a}` and the like for what would not be read back as it is.
pub(super) fn escaped(name: &str) -> String {
    let has_loose_accents = normalised(name) != name;
    let mut text = String::from('"');
    for sign in name.chars() {
        if sign == '\\' || is_unseen(sign) || (has_loose_accents && !sign.is_ascii()) {
            text.extend(sign.escape_unicode());
        } else {
            text.push(sign);
        }
    }
    text + "\""
}

pub(super) fn unescaped(text: &str) -> Result<String> {
    let malformed = || {
        Error::new(format!("{} is not a name in double quotes", quoted(text)))
            .help("nothing may follow the last quote, and a backslash is written \\u{5c}")
    };
    let inside = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let mut parts = inside.ok_or_else(malformed)?.split('\\');
    let mut name = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (digits, rest) =
            part.strip_prefix("u{").and_then(|part| part.split_once('}')).ok_or_else(malformed)?;
        let sign = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
        name.push(sign.ok_or_else(malformed)?);
        name.push_str(rest);
    }
    Ok(name)
}
