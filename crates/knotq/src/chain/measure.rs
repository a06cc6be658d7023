//! The measures of a bare chain, by their names.

use knotq_markov::{Rational, Time};
use knotq_model::{Passage, Query};

use super::Bare;
use crate::{Error, Options, Result};

type NamedMeasures = Vec<(String, ChainMeasure)>;

/// Unasked, no more states than this get a measure of their own.
const LISTED: usize = 50;

/// What a state is worth: 1 in a set, or what it earns in a reward structure.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Worth {
    States(Vec<usize>),
    Reward(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ChainMeasure {
    Passage(Passage),
    /// The chance of ending in some states, or the reward until the end.
    ToAbsorption(Worth),
    LongRun(Worth),
    At(Worth, Rational),
}

impl ChainMeasure {
    pub fn is_of_passage(&self) -> bool {
        matches!(self, Self::Passage(_) | Self::ToAbsorption(_))
    }
}

impl Bare {
    pub fn measure_named(&self, name: &str) -> Result<ChainMeasure> {
        let (stem, subject) = name.split_once('.').unwrap_or((name, ""));
        let rewards = || self.file.rewards.iter().map(|reward| &reward.name);
        let worth = |subject: &str| -> Result<Worth> {
            if !stem.starts_with("reward") {
                return Ok(Worth::States(self.states_named(subject)?));
            }
            let found = rewards()
                .position(|other| other == subject || (subject.is_empty() && rewards().len() == 1));
            Ok(Worth::Reward(found.ok_or_else(|| {
                knotq_model::Error::unknown("reward structure", subject, rewards())
            })?))
        };
        match (stem, subject.rsplit_once('@')) {
            ("absorption_probability" | "reward_to_absorption", _) => {
                Ok(ChainMeasure::ToAbsorption(worth(subject)?))
            }
            ("probability" | "reward", Some((before, time))) if worth(subject).is_err() => {
                Ok(ChainMeasure::At(worth(before)?, Query::parse_time(time)?))
            }
            ("probability" | "reward", _) => Ok(ChainMeasure::LongRun(worth(subject)?)),
            _ => Passage::parse(name, "absorption")?.map(ChainMeasure::Passage).ok_or_else(|| {
                let others = [
                    "absorption_probability.X",
                    "reward_to_absorption.R",
                    "probability.X",
                    "reward.R",
                ]
                .map(str::to_owned);
                knotq_model::Error::unknown(
                    "measure",
                    name,
                    Passage::names("absorption").into_iter().chain(others),
                )
                .into()
            }),
        }
    }

    /// The measures in the options, or else the usual ones. Also a note on the choice of those.
    pub fn measures(&self, options: &Options) -> Result<(NamedMeasures, Option<String>)> {
        let asked =
            options.measures.iter().map(|name| Ok((name.clone(), self.measure_named(name)?)));
        let asked: NamedMeasures = asked.collect::<Result<_>>()?;
        let has_target = self.is_target_named || !self.target.is_empty();
        if let Some((name, _)) =
            asked.iter().find(|(_, measure)| measure.is_of_passage() && !has_target)
        {
            return Err(Error::input(format!(
                "{name} needs a target, and the chain has no absorbing state"
            ))
            .with_help("name one with --target"));
        } else if !asked.is_empty() {
            return Ok((asked, None));
        }
        let (mut measures, mut notes) = (Vec::new(), Vec::new());
        let mut is_cut = false;
        if !self.is_target_named && !self.can_reach_target() {
            is_cut |= self.list_worths(
                ["probability", "reward"],
                ChainMeasure::LongRun,
                |_| true,
                &mut measures,
            );
            if has_target {
                notes.push(
                    "The start cannot reach an absorbing state, so the long run is given too."
                        .to_owned(),
                );
            }
        }
        if has_target {
            let times = [Passage::Mean, Passage::Variance].map(ChainMeasure::Passage);
            measures.extend(Passage::names("absorption").into_iter().zip(times));
            let stems = ["absorption_probability", "reward_to_absorption"];
            let is_target = |state: usize| self.target.binary_search(&state).is_ok();
            is_cut |= self.list_worths(stems, ChainMeasure::ToAbsorption, is_target, &mut measures);
        }
        if is_cut {
            notes.push(format!("Only the first {LISTED} states are listed: name others with --measure, or use --by-state."));
        }
        Ok((measures, (!notes.is_empty()).then(|| notes.join(" "))))
    }

    /// Adds a measure for each label that holds a state that `counts`, or else for each such state,
    /// and one for each reward structure. Tells whether states were left out.
    fn list_worths(
        &self,
        [of_states, of_rewards]: [&str; 2],
        kind: fn(Worth) -> ChainMeasure,
        counts: impl Fn(usize) -> bool,
        measures: &mut NamedMeasures,
    ) -> bool {
        let labels = self.file.labels.iter();
        let labels = labels
            .filter(|(name, states)| name != "init" && states.iter().any(|&state| counts(state)));
        let mut sets: Vec<_> = labels.cloned().collect();
        let mut is_cut = false;
        if sets.is_empty() {
            let mut states = (0..self.file.states).filter(|&state| counts(state));
            sets.extend(
                states.by_ref().take(LISTED).map(|state| (self.file.names.of(state), vec![state])),
            );
            is_cut = states.next().is_some();
        }
        for (name, states) in sets {
            measures.push((format!("{of_states}.{name}"), kind(Worth::States(states))));
        }
        for (index, reward) in self.file.rewards.iter().enumerate() {
            measures.push((format!("{of_rewards}.{}", reward.name), kind(Worth::Reward(index))));
        }
        is_cut
    }

    fn can_reach_target(&self) -> bool {
        if self.target.is_empty() {
            return false;
        }
        let (mut is_seen, mut frontier) = (vec![false; self.file.states], vec![self.start]);
        is_seen[self.start] = true;
        while let Some(state) = frontier.pop() {
            for (next, _) in self.chain.moves(state) {
                if !std::mem::replace(&mut is_seen[next], true) {
                    frontier.push(next);
                }
            }
        }
        self.target.iter().any(|&state| is_seen[state])
    }

    pub fn is_discrete(&self) -> bool {
        self.file.time == Time::Discrete
    }
}
