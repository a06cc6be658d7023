//! Storm's direct encoding, `.drn`.

use std::io::{self, Read, Write};

use knotq_markov::{MAX_STATES, Settings, Time, Total, Wide};

use super::aliases::{aliases, is_word};
use super::draft::{Words, miscounted, not_a_chain};
use super::notes::{Notes, is_plain, note_in, on_one_line, renamed};
use super::{ChainView, Decimal, Draft, Earnings, Layout, Reward};
use crate::text::{Lines, quoted};
use crate::{Error, Result};

pub(super) fn read(source: impl Read, settings: &Settings) -> Result<Draft> {
    let (mut lines, mut draft) = (Lines::new(source)?, Draft::new(Layout::Moves, 0, settings));
    let Header { states: claimed, reward_line, notes } = read_header(&mut lines, &mut draft)?;
    draft.rewards = reward_line.split_whitespace().map(reward_named).collect();
    let mut body = Body {
        draft,
        claimed,
        reward_line: Some(reward_line),
        states: 0,
        actions: 0,
        exit_rate: None,
        sum: Wide::default(),
    };
    while lines.advance()? {
        body.read(lines.line().trim(), lines.number())
            .map_err(|error| error.on_line(lines.number()))?;
    }
    if body.states != claimed {
        return Err(miscounted(claimed, body.states, "states"));
    }
    body.finish_state().map_err(|error| error.on_line(lines.number()))?;
    let mut draft = body.draft;
    if draft.names.given.len() != claimed {
        draft.names.given.clear();
    }
    draft.confirm_states(claimed)?;
    notes.apply(&mut draft)?;
    draft.tell_rewards_apart();
    Ok(draft)
}

struct Header {
    states: usize,
    /// The names of the rewards, with their spaces as they are.
    reward_line: String,
    notes: Notes,
}

/// Reads up to `@model`.
fn read_header(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<Header> {
    let (mut section, mut states) = (String::new(), None);
    let (mut reward_line, mut notes) = (String::new(), Notes::default());
    while lines.advance()? {
        let mut untrimmed = lines.line();
        if let Some(entry) = untrimmed.trim_start().strip_prefix('@') {
            let (name, value) = entry.split_once(':').unwrap_or((entry, ""));
            (section, untrimmed) = (name.trim().to_owned(), value.trim());
        }
        let text = untrimmed.trim();
        let on_line = |error: Error| error.on_line(lines.number());
        if let Some(note) = note_in(text, "//") {
            notes.read(note).map_err(on_line)?;
        }
        match (&*section, text) {
            ("model", _) => {
                let (Some(states), Some(_)) = (states, draft.time) else {
                    return Err(on_line(Error::new("the header lacks @type or @nr_states")));
                };
                return Ok(Header { states, reward_line, notes });
            }
            _ if text.is_empty() || text.starts_with("//") => {}
            ("type", "CTMC") => draft.time = Some(Time::Continuous),
            ("type", "DTMC") => draft.time = Some(Time::Discrete),
            ("type", kind) => return Err(on_line(not_a_chain(kind))),
            ("value_type", "double" | "rational" | "exact") | ("nr_choices", _) => {}
            ("value_type" | "parameters" | "placeholders", what) => {
                return Err(on_line(not_a_chain(&format!("parameters: {what}"))));
            }
            ("reward_models", _) => {
                if !reward_line.is_empty() {
                    reward_line.push(' ');
                }
                reward_line.push_str(untrimmed);
            }
            ("nr_states", count) => {
                states = Some(Words::new(count, lines.number()).count()?.min(MAX_STATES))
            }
            _ => {
                return Err(on_line(Error::new(format!(
                    "{} has no place in a .drn header",
                    quoted(lines.line().trim())
                ))));
            }
        }
    }
    Err(Error::new("the file ends before @model").help("is it cut short?"))
}

fn reward_named(name: &str) -> Reward {
    Reward { name: name.into(), ..Reward::default() }
}

/// Puts a reward with no name among those of `line`, as the first list has `count` values.
///
/// Storm writes a space after each name, and the empty name is one, so the spaces give its place.
fn place_unnamed_reward(line: &str, count: usize, draft: &mut Draft) {
    let named = draft.rewards.len();
    if count != named + 1 {
        return;
    }
    let slots: Vec<&str> = line.split([' ', '\t']).collect();
    let place = slots.iter().take(count).position(|slot| slot.is_empty()).unwrap_or(named);
    let is_as_written = slots.len() == count + 1 && slots[count].is_empty();
    let lost_only_its_end = slots.len() == count && place < named;
    if named > 0 && !is_as_written && !lost_only_its_end {
        draft.warnings.push(format!(
            "one of the {count} rewards has no name, and the spaces under @reward_models do not show which, so all go by their numbers; name each of them there"
        ));
        draft.rewards = (1..=count).map(|number| reward_named(&number.to_string())).collect();
        return;
    }
    draft.rewards.insert(place, reward_named(&(place + 1).to_string()));
}

struct Body {
    draft: Draft,
    claimed: usize,
    /// The header's line of rewards, until the first list shows how many there are.
    reward_line: Option<String>,
    /// The states so far, and the actions of the last.
    states: usize,
    actions: usize,
    /// The last state's total rate as stated, and as its moves add up.
    exit_rate: Option<Wide>,
    sum: Wide,
}

impl Body {
    fn read(&mut self, text: &str, line: u64) -> Result<()> {
        let state = || {
            self.states
                .checked_sub(1)
                .ok_or_else(|| Error::new("the model must start with `state 0`"))
        };
        if text.starts_with(|sign: char| sign.is_ascii_digit())
            && let Some(colon) = text.bytes().position(|byte| byte == b':')
        {
            let (from, to) = (state()?, Words::new(&text[..colon], line).state(0, self.claimed)?);
            let mut rest = Words::new(&text[colon + 1..], line);
            let value = rest.value()?;
            rest.end(0)?;
            self.sum += value.rounded();
            self.draft.add(from, to, value, line)
        } else if let Some(rest) = text.strip_prefix("state ") {
            self.finish_state()?;
            self.start_state(rest, line)
        } else if let Some(rest) = text.strip_prefix("action ") {
            let state = state()?;
            self.actions += 1;
            if self.actions > 1 {
                return Err(not_a_chain("several actions in a state"));
            }
            if let Some(start) = rest.find('[') {
                self.rewards(&rest[start..], state, |reward| &mut reward.per_move)?;
            }
            Ok(())
        } else if let Some(comment) = text.strip_prefix("//") {
            // Storm writes a state's variables in such a comment.
            let name = comment.trim().strip_prefix('[').and_then(|name| name.strip_suffix(']'));
            let is_due = self.draft.names.given.len() + 1 == self.states;
            if is_due
                && let Some(name) = name
                && !name.is_empty()
            {
                self.draft.names.given.push(tidied(name));
            }
            Ok(())
        } else if text.is_empty() {
            Ok(())
        } else {
            Err(Error::new(format!("{} is neither a state, an action nor a move", quoted(text)))
                .help("is the file cut short?"))
        }
    }

    fn start_state(&mut self, text: &str, line: u64) -> Result<()> {
        let (number, mut rest) = first_word(text);
        let state = Words::new(number, line).state(0, self.claimed)?;
        if state != self.states {
            return Err(Error::new(format!(
                "state {state} comes where state {} is due",
                self.states
            )));
        }
        (self.states, self.actions, self.sum, self.exit_rate) =
            (state + 1, 0, Wide::default(), None);
        if let Some(rate) = rest.strip_prefix('!') {
            self.exit_rate = Some(Words::new(rate, line).value()?.rounded());
            rest = first_word(rate).1;
        }
        rest = self.rewards(rest, state, |reward| &mut reward.per_time)?;
        for (index, part) in rest.split('"').enumerate() {
            let is_quoted = index % 2 == 1;
            part.split(|sign: char| sign.is_whitespace() && !is_quoted)
                .filter(|label| !label.is_empty())
                .for_each(|label| self.draft.label(label, state));
        }
        Ok(())
    }

    /// Reads a leading `[a, b]`, and returns what follows.
    fn rewards<'t>(
        &mut self,
        text: &'t str,
        state: usize,
        list: fn(&mut Reward) -> &mut Vec<(u32, Decimal)>,
    ) -> Result<&'t str> {
        let Some(inside) = text.strip_prefix('[') else { return Ok(text) };
        let (values, rest) =
            inside.split_once(']').ok_or_else(|| Error::new("a list of rewards is not closed"))?;
        let count = values.split(',').count();
        if let Some(line) = self.reward_line.take() {
            place_unnamed_reward(&line, count, &mut self.draft);
        }
        let rewards = &mut self.draft.rewards;
        if rewards.len() != count {
            return Err(Error::new(format!(
                "there are {count} rewards for {} reward models",
                rewards.len()
            )));
        }
        for (reward, value) in rewards.iter_mut().zip(values.split(',')) {
            let value = Words::new(value, 0).value()?;
            if !value.is_zero() {
                list(reward).push((state as u32, value));
            }
        }
        Ok(rest)
    }

    /// Storm gives every state a move, and a total rate, so a file cut short shows here.
    fn finish_state(&self) -> Result<()> {
        let Some(state) = self.states.checked_sub(1) else { return Ok(()) };
        match self.exit_rate {
            Some(stated) if (self.sum - stated).abs() > stated * Wide::from(1e-4) => {
                Err(Error::new(format!(
                    "the rates of state {state} sum to {}, but its exit rate is {stated}",
                    self.sum
                ))
                .help("is the file cut short?"))
            }
            None if self.sum == Wide::default() => {
                Err(Error::new(format!("state {state} has no move")).help("is the file cut short?"))
            }
            _ => Ok(()),
        }
    }
}

/// A list of variables without Storm's tabs, and without the empty term that it writes for `true`.
fn tidied(name: &str) -> String {
    if !name.contains('\t') {
        return name.trim().to_owned();
    }
    name.split("\t&").map(str::trim).filter(|term| !term.is_empty()).collect::<Vec<_>>().join(" & ")
}

fn first_word(text: &str) -> (&str, &str) {
    text.trim_start()
        .split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

pub(super) fn write(view: &ChainView<'_>, out: &mut dyn Write) -> io::Result<()> {
    let (kind, states) = (if view.time == Time::Discrete { "DTMC" } else { "CTMC" }, view.states);
    let is_quotable = |name: &str| is_plain(name) && !name.contains('"');
    let labels = aliases(view.labels.iter().map(|(name, _)| name), is_quotable);
    let is_one_word = |name: &str| {
        !name.is_empty() && name.chars().all(|sign| sign.is_ascii_alphanumeric() || sign == '_')
    };
    let rewards = aliases(view.rewards.iter().map(|(name, _)| name), is_one_word);
    let notes =
        Notes { rewards: renamed(&rewards, view.rewards), ..Notes::for_comments(view, &labels) };
    writeln!(out, "// Exported by knotq")?;
    notes.write("// knotq ", out)?;
    let rewards: String = rewards.iter().map(|name| format!("{name} ")).collect();
    writeln!(out, "@type: {kind}\n@parameters\n\n@reward_models\n{rewards}")?;
    writeln!(out, "@nr_states\n{states}\n@nr_choices\n{states}\n@model")?;
    let moves_earn = view.rewards.iter().any(|(_, earnings)| !earnings.of_moves.is_empty());
    for state in 0..states {
        let moves = view.moves(state);
        write!(out, "state {state}")?;
        if view.time == Time::Continuous {
            write!(out, " !{}", Total::of(moves.iter().map(|&(_, rate)| rate)))?;
        }
        if !view.rewards.is_empty() {
            write!(out, " {}", list(view, |earnings| earnings.of_states[state]))?;
        }
        for label in view.labels_of(state) {
            let quote = if is_word(&labels[label]) { "" } else { "\"" };
            write!(out, " {quote}{}{quote}", labels[label])?;
        }
        if let Some(name) = (view.name)(state) {
            write!(out, "\n//[{}]", on_one_line(name))?;
        }
        write!(out, "\n\taction 0")?;
        // The format has one reward for all the moves of an action.
        if moves_earn {
            write!(out, " {}", list(view, |earnings| earnings.mean_of_moves(state, &moves)))?;
        }
        writeln!(out)?;
        moves.iter().try_for_each(|(to, value)| writeln!(out, "\t\t{to} : {value}"))?;
    }
    Ok(())
}

/// A value of each reward, as in `[1, 0]`.
fn list(view: &ChainView<'_>, value: impl Fn(&Earnings) -> Wide) -> String {
    let values: Vec<String> = view.rewards.iter().map(|(_, one)| value(one).to_string()).collect();
    format!("[{}]", values.join(", "))
}
