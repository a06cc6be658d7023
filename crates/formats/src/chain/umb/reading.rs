//! Reading a chain with its labels, its rewards and the names of its states.

use std::collections::HashSet;
use std::io::Read;

use knotq_markov::{MAX_STATES, Settings, Time};
use serde_json::Value as Json;

use super::parts::{Parts, damaged};
use super::{BRANCHES, CHANCES, EXIT_RATES, INITIAL, NAMES, TARGETS, VERSION, valuations};
use crate::chain::draft::{BYTES_PER_ITEM, not_a_chain, too_many_states};
use crate::chain::{Decimal, Draft, Layout, Reward};
use crate::{Error, Result};

/// Programs write these files, so the probabilities of a state miss 1 by no more than this.
const SUM_MARGIN: f64 = 1e-6;

pub(in crate::chain) fn read(source: impl Read, settings: &Settings) -> Result<Draft> {
    let parts = Parts::unpack(source, settings)?;
    let index = parts.index()?;
    let (version, system) = (&index["format-version"], &index["transition-system"]);
    if version.as_u64().is_none_or(|version| version > VERSION) {
        let fault =
            format!("the file has version {version} of UMB, and knotq reads version {VERSION}");
        return Err(Error::new(fault));
    }
    let mut reader = Reader::new(&parts, system, settings)?;
    reader.read_moves(system)?;
    let initial = parts.members(INITIAL, reader.draft.states)?;
    if system["#initial-states"].as_u64() > Some(initial.len() as u64) {
        return Err(damaged("it lacks initial states that its index promises"));
    }
    initial.into_iter().for_each(|state| reader.draft.label("init", state));
    reader.read_labels(&index["annotations"]["aps"])?;
    for (id, about) in entries(&index["annotations"]["rewards"]) {
        reader.read_reward(id, about)?;
    }
    let mut draft = reader.draft;
    let given =
        serde_json::from_value::<Vec<String>>(index["file-data"]["parameters"][NAMES].clone());
    let names = match given {
        Ok(names) if names.len() == draft.states => names,
        _ => valuations::names(&parts, &index["valuations"]["states"], draft.states, settings)?,
    };
    if HashSet::<_>::from_iter(&names).len() == draft.states {
        draft.names.given = names;
    }
    // As in the other formats, a reward with no name goes by its place.
    for (reward, place) in draft.rewards.iter_mut().zip(1..) {
        if reward.name.is_empty() && index["file-data"]["tool"] != "knotq" {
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
        let bytes = BYTES_PER_ITEM * (states + choices) as f64;
        settings.require_memory(bytes, || format!("a chain of {states} states"))?;
        let mut draft = Draft { states, ..Draft::new(Layout::Moves, 0, settings) };
        draft.time = match system["time"].as_str() {
            Some("discrete") => Some(Time::Discrete),
            Some("stochastic") => Some(Time::Continuous),
            Some("urgent-stochastic") => {
                return Err(not_a_chain("nondeterministic", "a Markov automaton"));
            }
            _ => return Err(damaged("its index gives no kind of time")),
        };
        let branches = parts.offsets(BRANCHES, choices, branches)?;
        let choices = parts.offsets("state-to-choices.bin", states, choices)?;
        if system["branch-probability-type"].is_null()
            || choices.array_windows().any(|[first, next]| next - first > 1)
        {
            return Err(not_a_chain("nondeterministic", "several actions in a state"));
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
        let exit_rates = || self.parts.reals(EXIT_RATES, states, &system["exit-rate-type"]);
        let exit_rates =
            (self.draft.time == Some(Time::Continuous)).then(exit_rates).transpose()?;
        for state in 0..states {
            let [first, end] = [state, state + 1].map(|state| self.branches[self.choices[state]]);
            // In discrete time, the sums are checked as those of any file are.
            if exit_rates.is_some() && first < end {
                let sum = (first..end).map(|it| Ok(chances(it)?.roughly())).sum::<Result<f64>>()?;
                if (sum - 1.0).abs() > SUM_MARGIN {
                    return Err(damaged(format!("the branches of state {state} sum to {sum}")));
                }
            }
            for (branch, &target) in (first..).zip(&targets[first..end]) {
                if target >= states {
                    let fault = format!("state {state} leads to {target}, which is no state");
                    return Err(damaged(fault));
                }
                let weight = match &exit_rates {
                    Some(rates) => chances(branch)?.times(rates(state)?)?,
                    None => chances(branch)?.decimal()?,
                };
                self.entries.push(self.draft.add(state, target, weight, 0)?);
            }
        }
        self.draft.confirm_states(states)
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
            let fault = format!("the reward {id} is random, and knotq reads only fixed ones");
            return Err(Error::new(fault));
        }
        let earnings = |whose: &str, count: usize| -> Result<Vec<(usize, Decimal)>> {
            let path = format!("annotations/rewards/{id}/{whose}/values.bin");
            let mut earnings = Vec::new();
            if applies_to(about, whose) || self.parts.get(&path).is_some() {
                let values = self.parts.reals(&path, count, &about["type"])?;
                for index in 0..count {
                    let value = values(index)?.decimal()?;
                    earnings.extend((!value.is_zero()).then_some((index, value)));
                }
            }
            Ok(earnings)
        };
        let mut reward = Reward::named(about["alias"].as_str().unwrap_or(id));
        for (state, value) in earnings("states", self.draft.states)? {
            reward.per_time.push((state as u32, value));
        }
        for (choice, value) in earnings("choices", self.branches.len() - 1)? {
            let state = self.choices.partition_point(|&first| first <= choice) - 1;
            reward.per_move.push((state as u32, value));
        }
        let of_branches = earnings("branches", self.entries.len())?.into_iter();
        let of_entries = of_branches.filter_map(|(at, value)| Some((self.entries[at]?, value)));
        reward.on_moves = self.draft.by_pair(&Vec::from_iter(of_entries));
        self.draft.rewards.push(reward);
        Ok(())
    }
}
