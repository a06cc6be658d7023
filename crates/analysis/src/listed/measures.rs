//! The measures of a listed chain: by their names, by a star, and unasked.

use knotq_markov::Rational;
use knotq_model::{Ending, Error, Measure, Quantity, Result, Set, Stem, Vocabulary};

use super::{ListedChain, names};
use crate::Remark;

/// Unasked, no more states than this get a measure of their own.
const LISTED: usize = 50;

impl Vocabulary for ListedChain {
    fn set(&self, name: &str) -> Result<Set> {
        names::states_named(&self.file, name).map(Set::States)
    }

    fn reward(&self, name: &str) -> Result<Quantity> {
        reward_named(
            name,
            &self.file.rewards.iter().map(|reward| &*reward.name).collect::<Vec<_>>(),
        )
    }
}

/// One of some reward structures. The only one needs no name.
pub(crate) fn reward_named(name: &str, names: &[impl AsRef<str>]) -> Result<Quantity> {
    match names.iter().position(|other| other.as_ref() == name) {
        Some(index) => Ok(Quantity::Reward(index)),
        None if name.is_empty() && names.len() == 1 => Ok(Quantity::Reward(0)),
        None => Err(Error::unknown("reward structure", name, names)),
    }
}

/// What stands before and after the star in a name such as `probability.*@2`.
pub(crate) fn around_star(name: &str) -> Option<(&str, &str)> {
    name.split_once(".*")
        .filter(|(stem, time)| !stem.contains('.') && (time.is_empty() || time.starts_with('@')))
}

impl ListedChain {
    /// What a name asks, with the names of its results. A star stands for every label or state, or
    /// for every reward structure.
    ///
    /// # Errors
    /// If the chain has no such measure.
    pub fn measures_named(&self, name: &str) -> Result<Vec<Measure>> {
        let unknown = match Measure::parse_shared(name, self) {
            Ok(Some(measure)) => return Ok(vec![measure]),
            Ok(None) => Error::unknown_measure(name, &Measure::shared_names(Ending::Absorption)),
            Err(error) => error,
        };
        let Some((stem, time)) = around_star(name) else { return Err(unknown) };
        let measures = self.each(stem, time, usize::MAX)?.0;
        if measures.is_empty() { Err(unknown) } else { Ok(measures) }
    }

    /// The measures that were asked for, or else the usual ones with remarks on their choice.
    ///
    /// # Errors
    /// If one needs a target, and there is none.
    pub fn measures_or_usual(
        &self,
        asked: &[Measure],
        discount: Option<&Rational>,
    ) -> Result<(Vec<Measure>, Vec<Remark>)> {
        let has_target = self.course.has_target();
        let is_discounted = discount.is_some_and(|rate| !rate.is_zero());
        self.course.require_target(asked, is_discounted)?;
        if !asked.is_empty() {
            return Ok((asked.to_vec(), Vec::new()));
        }
        let (mut measures, mut remarks, mut is_cut) = (Vec::new(), Vec::new(), false);
        let mut add = |measures: &mut Vec<Measure>, stem: &str| {
            let (more, has_rest) = self.each(stem, "", LISTED)?;
            measures.extend(more);
            is_cut |= has_rest;
            Ok::<_, Error>(())
        };
        if !self.course.is_target_named && !self.can_reach_target() {
            add(&mut measures, "probability")?;
            add(&mut measures, "reward")?;
            remarks.extend(has_target.then_some(Remark::LongRunToo));
        }
        if has_target {
            measures.extend(Measure::mean_and_variance(Ending::Absorption));
            add(&mut measures, "absorption_probability")?;
        }
        if has_target || is_discounted {
            add(&mut measures, "reward_to_absorption")?;
        }
        remarks.extend(is_cut.then_some(Remark::FirstStatesOnly(LISTED)));
        Ok((measures, remarks))
    }

    /// A measure of one form for each reward structure, or for each label or else for up to `most`
    /// states. Also tells whether states were left out.
    fn each(&self, stem: &str, time: &str, most: usize) -> Result<(Vec<Measure>, bool)> {
        let (mut subjects, mut is_cut) = (Vec::new(), false);
        if Stem::named(stem).is_some_and(Stem::takes_reward) {
            let rewards = self.file.rewards.iter().enumerate();
            subjects.extend(rewards.map(|(index, one)| (one.name.clone(), Subject::Reward(index))));
        } else {
            let is_outcome = Stem::named(stem).is_some_and(Stem::takes_outcome);
            let counts =
                |state: &usize| !is_outcome || self.course.target.binary_search(state).is_ok();
            for (name, states) in &self.file.labels {
                if name != "init" && states.iter().any(counts) {
                    subjects.push((name.clone(), Subject::States(states.clone())));
                }
            }
            if subjects.is_empty() {
                let mut states = (0..self.file.states).filter(counts);
                for state in states.by_ref().take(most) {
                    subjects.push((self.file.names.of(state), Subject::States(vec![state])));
                }
                is_cut = states.next().is_some();
            }
        }
        let mut measures = Vec::new();
        for (name, subject) in subjects {
            measures.extend(subject.measure(stem, name, time)?);
        }
        Ok((measures, is_cut))
    }

    fn can_reach_target(&self) -> bool {
        if self.course.target.is_empty() {
            return false;
        }
        let is_reached = self.chain.reached_from(&self.course.start);
        self.course.target.iter().any(|&state| is_reached[state])
    }
}

/// What a star stands for in one measure.
pub(crate) enum Subject {
    States(Vec<usize>),
    Reward(usize),
}

impl Subject {
    /// The measure `stem.*time`, with this subject under its `name` in place of the star.
    pub fn measure(&self, stem: &str, name: String, time: &str) -> Result<Option<Measure>> {
        let starred = Measure::parse_shared(&format!("{stem}.*{time}"), self)?;
        let named = |it| Measure { name: format!("{stem}.{name}{time}"), subject: name, ..it };
        Ok(starred.map(named))
    }
}

impl Vocabulary for Subject {
    fn set(&self, name: &str) -> Result<Set> {
        match (self, name) {
            (Self::States(states), "*") => Ok(Set::States(states.clone())),
            _ => Err(Error::new("this measure takes no time")),
        }
    }

    fn reward(&self, name: &str) -> Result<Quantity> {
        match (self, name) {
            (Self::Reward(index), "*") => Ok(Quantity::Reward(*index)),
            _ => Err(Error::new("this measure takes no time")),
        }
    }
}
