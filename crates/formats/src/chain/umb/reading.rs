//! Reading a chain with its labels, its rewards and the names of its states.

use std::collections::HashSet;
use std::io::Read;

use knotq_markov::{MAX_STATES, Settings, Time};
use serde_json::Value as Json;

use super::parts::{Parts, damaged};
use super::{BRANCHES, CHANCES, EXIT_RATES, INITIAL, NAMES, TARGETS, VERSION, valuations};
use crate::chain::draft::{BYTES_PER_ITEM, nondeterministic, too_many_states};
use crate::chain::{Decimal, Draft, Layout};
use crate::{Error, Result};

/// Programs write these files, so the probabilities of a state miss 1 by no more than this.
const SUM_MARGIN: f64 = 1e-6;

pub(in crate::chain) fn read(source: impl Read, settings: &Settings) -> Result<Draft> {
    let parts = Parts::unpack(source, settings)?;
    let index = parts.index()?;
    if index["format-version"].as_u64().is_none_or(|version| version > VERSION) {
        return Err(Error::new(format!(
            "the file has version {} of UMB, and knotq reads version {VERSION}",
            index["format-version"]
        )));
    }
    let mut reader = Reader::new(&parts, &index["transition-system"], settings)?;
    reader.read_moves(&index["transition-system"])?;
    reader.read_initial(&index["transition-system"])?;
    reader.read_labels(&index["annotations"]["aps"])?;
    for (id, about) in entries(&index["annotations"]["rewards"]) {
        reader.read_reward(id, about)?;
    }
    let mut draft = reader.draft;
    let mut names = given_names(&index, draft.states).unwrap_or_default();
    if names.is_empty() {
        names = valuations::names(&parts, &index["valuations"]["states"], draft.states, settings)?;
    }
    if HashSet::<_>::from_iter(&names).len() == draft.states {
        draft.names.given = names;
    }
    if index["file-data"]["tool"] != "knotq" {
        // As in the other formats, a reward with no name goes by its place.
        for (reward, place) in
            draft.rewards.iter_mut().zip(1..).filter(|(reward, _)| reward.name.is_empty())
        {
            reward.name = format!("{place}");
        }
    }
    Ok(draft)
}

fn entries(object: &Json) -> impl Iterator<Item = (&String, &Json)> {
    object.as_object().into_iter().flatten()
}

/// Whether an annotation is to have values for the states, the choices or the branches.
fn applies_to(about: &Json, whose: &str) -> bool {
    about["applies-to"].as_array().is_some_and(|all| all.iter().any(|one| one == whose))
}

struct Reader<'a> {
    parts: &'a Parts,
    /// Where each state's choices start, and each choice's branches.
    choices: Vec<usize>,
    branches: Vec<usize>,
    /// The draft's entry for each branch, unless its weight is 0.
    entries: Vec<Option<usize>>,
    draft: Draft,
}

impl<'a> Reader<'a> {
    fn new(parts: &'a Parts, system: &Json, settings: &Settings) -> Result<Self> {
        let count = |key: &str| {
            let count = system[key].as_u64().and_then(|count| usize::try_from(count).ok());
            count.ok_or_else(|| damaged(format!("its index lacks {key}")))
        };
        let [states, choices, branches] =
            [count("#states")?, count("#choices")?, count("#branches")?];
        if states.max(choices) > MAX_STATES {
            return Err(too_many_states());
        }
        settings.require_memory(BYTES_PER_ITEM * (states + choices) as f64, || {
            format!("a chain of {states} states")
        })?;
        let mut draft = Draft::new(Layout::Moves, 0, settings);
        draft.states = states;
        draft.time = match system["time"].as_str() {
            Some("discrete") => Some(Time::Discrete),
            Some("stochastic") => Some(Time::Continuous),
            Some("urgent-stochastic") => return Err(nondeterministic("a Markov automaton")),
            _ => return Err(damaged("its index gives no kind of time")),
        };
        let branches = parts.offsets(BRANCHES, choices, branches)?;
        let choices = parts.offsets("state-to-choices.bin", states, choices)?;
        if system["branch-probability-type"].is_null()
            || choices.array_windows().any(|[first, next]| next - first > 1)
        {
            return Err(nondeterministic("several actions in a state"));
        }
        Ok(Self { parts, choices, branches, entries: Vec::new(), draft })
    }

    fn read_moves(&mut self, system: &Json) -> Result<()> {
        let (states, count) = (self.draft.states, self.branches[self.branches.len() - 1]);
        if count > 0 {
            // Probabilities cannot all be 0, so their file also bears out the count.
            self.parts.needed(CHANCES)?;
        }
        let chances = self.parts.reals(CHANCES, count, &system["branch-probability-type"])?;
        let targets = self.parts.wholes(TARGETS, count)?;
        let exit_rates = match self.draft.time {
            Some(Time::Continuous) => {
                Some(self.parts.reals(EXIT_RATES, states, &system["exit-rate-type"])?)
            }
            _ => None,
        };
        for state in 0..states {
            let [first, end] = [state, state + 1].map(|state| self.branches[self.choices[state]]);
            // In discrete time, the sums are checked as those of any file are.
            if exit_rates.is_some() && first < end {
                let sum = chances.sum(first..end)?;
                if (sum - 1.0).abs() > SUM_MARGIN {
                    return Err(damaged(format!("the branches of state {state} sum to {sum}")));
                }
            }
            for (branch, &target) in (first..).zip(&targets[first..end]) {
                if target >= states {
                    return Err(damaged(format!(
                        "state {state} leads to {target}, which is no state"
                    )));
                }
                let weight = match &exit_rates {
                    Some(rates) => chances.at(branch)?.times(rates.at(state)?)?,
                    None => chances.at(branch)?.decimal()?,
                };
                self.entries.push(self.draft.add(state, target, weight, 0)?);
            }
        }
        self.draft.confirm_states(states)
    }

    fn read_initial(&mut self, system: &Json) -> Result<()> {
        let initial = self.parts.members(INITIAL, self.draft.states)?;
        if system["#initial-states"].as_u64().is_some_and(|count| count > initial.len() as u64) {
            return Err(damaged("it lacks initial states that its index promises"));
        }
        if !initial.is_empty() {
            self.draft.labels.push(("init".into(), initial));
        }
        Ok(())
    }

    fn read_labels(&mut self, labels: &Json) -> Result<()> {
        for (id, about) in entries(labels) {
            let path = format!("annotations/aps/{id}/states/values.bin");
            if applies_to(about, "states") && !self.parts.is_left_out(&path) {
                self.parts.needed(&path)?;
            }
            let name = about["alias"].as_str().unwrap_or(id).to_owned();
            let label = (name, self.parts.members(&path, self.draft.states)?);
            // The initial states may be listed as a label too.
            if !self.draft.labels.contains(&label) {
                self.draft.labels.push(label);
            }
        }
        Ok(())
    }

    fn read_reward(&mut self, id: &str, about: &Json) -> Result<()> {
        if !about["probability-type"].is_null() {
            return Err(Error::new(format!(
                "the reward {id} is random, and knotq reads only fixed ones"
            )));
        }
        let earnings = |whose: &str, count: usize| -> Result<Vec<(usize, Decimal)>> {
            let path = format!("annotations/rewards/{id}/{whose}/values.bin");
            let mut earnings = Vec::new();
            if applies_to(about, whose) || self.parts.get(&path).is_some() {
                let values = self.parts.reals(&path, count, &about["type"])?;
                for index in 0..count {
                    let value = values.at(index)?.decimal()?;
                    earnings.extend((!value.is_zero()).then_some((index, value)));
                }
            }
            Ok(earnings)
        };
        let of_states = earnings("states", self.draft.states)?;
        let of_choices = earnings("choices", self.branches.len() - 1)?;
        let of_branches = earnings("branches", self.entries.len())?;
        let of_entries: Vec<_> = of_branches
            .into_iter()
            .filter_map(|(branch, value)| Some((self.entries[branch]?, value)))
            .collect();
        let name = about["alias"].as_str().unwrap_or(id).to_owned();
        let place = self.draft.rewards.len();
        self.draft.add_reward(name, &of_entries);
        let reward = &mut self.draft.rewards[place];
        reward.per_time =
            of_states.into_iter().map(|(state, value)| (state as u32, value)).collect();
        for (choice, value) in of_choices {
            let state = self.choices.partition_point(|&first| first <= choice) - 1;
            reward.per_move.push((state as u32, value));
        }
        Ok(())
    }
}

/// The names that knotq wrote, if it did.
fn given_names(index: &Json, states: usize) -> Option<Vec<String>> {
    let names = index["file-data"]["parameters"][NAMES].as_array()?;
    (names.len() == states)
        .then(|| names.iter().map(|name| Some(name.as_str()?.into())).collect())?
}
