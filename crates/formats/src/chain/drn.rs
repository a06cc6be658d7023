//! Storm's direct encoding, `.drn`.

use std::io::{self, Read, Write};

use knotq_markov::{MAX_STATES, Settings, Time, Total, Wide};

use super::aliases::{aliases, is_word};
use super::draft::{miscounted, not_a_chain};
use super::notes::{Notes, is_plain, note_in, on_one_line};
use super::words::Words;
use super::{ChainView, Decimal, Draft, Earnings, Layout, Reward};
use crate::error::quoted;
use crate::text::Lines;
use crate::{Error, Result, Warning};

/// Storm prints a state's exit rate to six figures, and so each of its moves.
const EXIT_RATE_MARGIN: f64 = 1e-4;

pub(super) fn read(source: impl Read, settings: &Settings) -> Result<Draft> {
    let mut draft = Draft::new(Layout::Moves, 0, settings);
    draft.read_text(source, |lines, draft| {
        let mut notes = Notes::default();
        let (claimed, reward_line) = read_header(lines, draft, &mut notes)?;
        draft.rewards = reward_line.split_whitespace().map(Reward::named).collect();
        let mut body = Body { claimed, reward_line: Some(reward_line), ..Body::default() };
        while lines.advance()? {
            body.read(lines.line().trim(), lines.number, draft)?;
        }
        if body.states != claimed {
            return Err(miscounted(claimed, body.states, "states"));
        }
        body.finish_state().map_err(|error| error.on_line(lines.number))?;
        if draft.names.given.len() != claimed {
            draft.names.given.clear();
        }
        draft.confirm_states(claimed)?;
        notes.apply(draft)
    })?;
    Ok(draft)
}

/// Reads up to `@model`. Returns the number of states, and the names of the rewards with their
/// spaces as they are.
fn read_header(
    lines: &mut Lines<'_>,
    draft: &mut Draft,
    notes: &mut Notes,
) -> Result<(usize, String)> {
    let (mut section, mut states, mut reward_lines) = (String::new(), None, Vec::new());
    while lines.advance()? {
        let mut untrimmed = lines.line();
        if let Some(entry) = untrimmed.trim_start().strip_prefix('@') {
            let (name, value) = entry.split_once(':').unwrap_or((entry, ""));
            (section, untrimmed) = (name.trim().to_owned(), value.trim());
        }
        let text = untrimmed.trim();
        if let Some(note) = note_in(text, "//") {
            notes.read(note)?;
        }
        match (&*section, text) {
            ("model", _) => {
                let lacking = || Error::new("the header lacks @type or @nr_states");
                return Ok((draft.time.and(states).ok_or_else(lacking)?, reward_lines.join(" ")));
            }
            _ if text.is_empty() || text.starts_with("//") => {}
            ("type", "CTMC") => draft.time = Some(Time::Continuous),
            ("type", "DTMC") => draft.time = Some(Time::Discrete),
            ("type", kind) => return Err(not_a_chain("nondeterministic", kind)),
            ("value_type", "double" | "rational" | "exact") | ("nr_choices", _) => {}
            ("value_type" | "parameters" | "placeholders", what) => {
                return Err(not_a_chain("parametric", &format!("parameters: {what}")));
            }
            ("reward_models", _) => reward_lines.push(untrimmed.to_owned()),
            ("nr_states", count) => states = Some(Words::of(count).count()?.min(MAX_STATES)),
            _ => {
                let line = quoted(lines.line().trim());
                return Err(Error::new(format!("{line} has no place in a .drn header")));
            }
        }
    }
    Err(Error::cut_short("the file ends before @model"))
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
    if named == 0 || is_as_written || lost_only_its_end {
        return draft.rewards.insert(place, Reward::named((place + 1).to_string()));
    }
    draft.warnings.push(Warning::UnnamedReward(count));
    draft.rewards = (1..=count).map(|number| Reward::named(number.to_string())).collect();
}

#[derive(Default)]
struct Body {
    claimed: usize,
    /// The header's line of rewards, until the first list shows how many there are.
    reward_line: Option<String>,
    /// The states so far.
    states: usize,
    /// Of the last state: whether it has an action, and its total rate as stated and as its moves add up.
    has_action: bool,
    exit_rate: Option<Wide>,
    sum: Wide,
}

impl Body {
    fn read(&mut self, text: &str, line: u64, draft: &mut Draft) -> Result<()> {
        let last = self.states.checked_sub(1);
        let state = || last.ok_or_else(|| Error::new("the model must start with `state 0`"));
        if text.starts_with(|sign: char| sign.is_ascii_digit())
            && let Some(colon) = text.bytes().position(|byte| byte == b':')
        {
            let (from, to) = (state()?, Words::of(&text[..colon]).state(0, self.claimed)?);
            let mut rest = Words::of(&text[colon + 1..]);
            let value = rest.value()?;
            rest.end(0)?;
            self.sum += value.rounded();
            draft.add(from, to, value, line)?;
        } else if let Some(rest) = text.strip_prefix("state ") {
            self.finish_state()?;
            self.start_state(rest, draft)?;
        } else if let Some(rest) = text.strip_prefix("action ") {
            if std::mem::replace(&mut self.has_action, true) {
                return Err(not_a_chain("nondeterministic", "several actions in a state"));
            }
            let list = &rest[rest.find('[').unwrap_or(rest.len())..];
            let state = state()? as u32;
            self.rewards(list, draft, |reward, value| reward.per_move.push((state, value)))?;
        } else if let Some(comment) = text.strip_prefix("//") {
            // Storm writes a state's variables in such a comment.
            let name = comment.trim().strip_prefix('[').and_then(|name| name.strip_suffix(']'));
            let is_due = draft.names.given.len() + 1 == self.states;
            draft.names.given.extend(name.filter(|name| is_due && !name.is_empty()).map(tidied));
        } else if !text.is_empty() {
            let fault = format!("{} is neither a state, an action nor a move", quoted(text));
            return Err(Error::cut_short(fault));
        }
        Ok(())
    }

    fn start_state(&mut self, text: &str, draft: &mut Draft) -> Result<()> {
        let (number, mut rest) = first_word(text);
        let (state, due) = (Words::of(number).state(0, self.claimed)?, self.states);
        if state != due {
            return Err(Error::new(format!("state {state} comes where state {due} is due")));
        }
        (self.states, self.has_action, self.exit_rate, self.sum) =
            (state + 1, false, None, 0.0.into());
        if let Some(rate) = rest.strip_prefix('!') {
            self.exit_rate = Some(Words::of(rate).value()?.rounded());
            rest = first_word(rate).1;
        }
        rest =
            self.rewards(rest, draft, |reward, value| reward.per_time.push((state as u32, value)))?;
        for (index, part) in rest.split('"').enumerate() {
            let is_quoted = index % 2 == 1;
            part.split(|sign: char| sign.is_whitespace() && !is_quoted)
                .filter(|label| !label.is_empty())
                .for_each(|label| draft.label(label, state));
        }
        Ok(())
    }

    /// Reads a leading `[a, b]`, and returns what follows.
    fn rewards<'t>(
        &mut self,
        text: &'t str,
        draft: &mut Draft,
        add: impl Fn(&mut Reward, Decimal),
    ) -> Result<&'t str> {
        let Some(inside) = text.strip_prefix('[') else { return Ok(text) };
        let (values, rest) =
            inside.split_once(']').ok_or_else(|| Error::new("a list of rewards is not closed"))?;
        let count = values.split(',').count();
        if let Some(line) = self.reward_line.take() {
            place_unnamed_reward(&line, count, draft);
        }
        let models = draft.rewards.len();
        if models != count {
            return Err(Error::new(format!(
                "there are {count} rewards for {models} reward models"
            )));
        }
        for (reward, value) in draft.rewards.iter_mut().zip(values.split(',')) {
            let value = Words::of(value).value()?;
            if !value.is_zero() {
                add(reward, value);
            }
        }
        Ok(rest)
    }

    /// Storm gives every state a move, and a total rate, so a file cut short shows here.
    fn finish_state(&self) -> Result<()> {
        let Some(state) = self.states.checked_sub(1) else { return Ok(()) };
        let Self { exit_rate, sum, .. } = *self;
        let fault = match exit_rate {
            Some(stated) if (sum - stated).abs() > stated * Wide::from(EXIT_RATE_MARGIN) => {
                format!("the rates of state {state} sum to {sum}, but its exit rate is {stated}")
            }
            None if sum == Wide::default() => format!("state {state} has no move"),
            _ => return Ok(()),
        };
        Err(Error::cut_short(fault))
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
    let is_one_word = |name: &str| !name.is_empty() && is_word(&format!("_{name}"));
    let rewards = aliases(view.rewards.iter().map(|(name, _)| name), is_one_word);
    writeln!(out, "// Exported by knotq")?;
    Notes::for_comments(view, &labels, &rewards).write("// knotq ", out)?;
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
