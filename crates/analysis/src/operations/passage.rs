//! Operations on a passage: where it ends, how long it takes, and what it earns.

use knotq_markov::{Absorption, Answer, Enclosure, Rational};

use super::{MOST_STARTS, Number, Operations, Origin, Stops, unless_settled};
use crate::flags::{flagged, members};
use crate::{Result, too_large};

type Solved<A> = knotq_markov::Result<A>;

impl<T: Number> Operations<'_, T> {
    /// The chance that a passage reaches its target in a `set`.
    pub fn reach(&self, stops: &Stops, set: &[bool], origin: Origin) -> Result<Vec<Enclosure>> {
        let settled =
            |state: usize| (!stops.moving[state]).then(|| stops.target[state] && set[state]);
        unless_settled(origin, settled, |origin| {
            self.by_solving(
                stops,
                origin,
                &|passage| passage.probability(members(set)),
                &|passage| passage.probability_by_state(&members(set).collect::<Vec<_>>()),
            )
        })
    }

    /// The same for each of some sets. From the start, all take one pass over the moves.
    pub fn reach_each(
        &self,
        stops: &Stops,
        sets: &[Vec<usize>],
        origin: Origin,
    ) -> Result<Vec<Vec<Enclosure>>> {
        let count = self.chain.state_count();
        if let Origin::Each(states) = origin {
            let bytes = states.len() as f64 * (sets.len() * size_of::<Enclosure>()) as f64;
            let columns = || format!("{} more columns of {} states", sets.len(), states.len());
            self.settings.require_memory(bytes, columns)?;
        }
        if sets.len() <= 1 || matches!(origin, Origin::Each(_)) {
            let reach = |set: &Vec<_>| self.reach(stops, &flagged(count, set.clone()), origin);
            return sets.iter().map(reach).collect();
        }
        let (ends, found) =
            (self.ends(stops)?, self.with_passage(stops, Absorption::end_probabilities)?);
        let chance = |state: &usize| {
            let chance = found.finite()?.get(ends.binary_search(state).ok()?)?;
            Some(Enclosure::new(chance, found.relative_error()))
        };
        Ok(sets.iter().map(|set| vec![set.iter().filter_map(chance).sum()]).collect())
    }

    /// The states of the target that can be the first one reached from the start, in order.
    pub fn ends(&self, stops: &Stops) -> Result<Vec<usize>> {
        self.with_passage(stops, |passage| Ok(passage.ends().collect()))
    }

    /// The mean of what a passage earns at the `rates` of the states. It is infinite if the target may
    /// be missed.
    pub fn reward(&self, stops: &Stops, rates: &[T], origin: Origin) -> Result<Vec<Enclosure>> {
        let forwards = |passage: &mut Absorption<T>| passage.reward(|state| rates[state].clone());
        self.by_solving(stops, origin, &forwards, &|passage| passage.reward_by_state(rates))
    }

    /// The same at a rate of 1, which has a path of its own that keeps no factors.
    pub fn mean_time(&self, stops: &Stops, origin: Origin) -> Result<Vec<Enclosure>> {
        self.by_solving(stops, origin, &Absorption::mean, &Absorption::mean_by_state)
    }

    pub fn variance(&self, stops: &Stops, origin: Origin) -> Result<Vec<Enclosure>> {
        self.by_solving(stops, origin, &Absorption::variance, &Absorption::variance_by_state)
    }

    /// The mean time of a passage, given that it reaches its target in a `set`.
    pub fn time_given(
        &self,
        stops: &Stops,
        set: &[usize],
        origin: Origin,
    ) -> Result<Vec<Enclosure>> {
        let forwards = |passage: &mut Absorption<T>| passage.mean_given(set);
        self.by_solving(stops, origin, &forwards, &|passage| passage.mean_given_by_state(set))
    }

    /// The least time by which the target is reached with a `chance`. It has no way backwards.
    pub fn quantile(
        &self,
        stops: &Stops,
        chance: &Rational,
        origin: Origin,
    ) -> Result<Vec<Enclosure>> {
        if matches!(origin, Origin::Each(states) if states.len() > MOST_STARTS) {
            return Err(too_large(format!(
                "it needs a pass from each state, which is made for up to {MOST_STARTS} states: \
                 leave out --by-state, and name one with --start"
            )));
        }
        self.forwards(origin, &|from| {
            Ok(from.with_passage(stops, |passage| passage.quantile(chance.clone()))?.into())
        })
    }

    /// Solves x·A = b `forwards` from each start, or A·x = c `backwards` for all states.
    #[expect(clippy::type_complexity, reason = "an alias would hide how the two differ")]
    fn by_solving(
        &self,
        stops: &Stops,
        origin: Origin,
        forwards: &(dyn Fn(&mut Absorption<T>) -> Solved<Answer<T>> + Sync),
        backwards: &dyn Fn(&mut Absorption<T>) -> Solved<Vec<Answer<T>>>,
    ) -> Result<Vec<Enclosure>> {
        match origin {
            Origin::Each(states) if !self.are_few(states) => {
                let all = self.with_passage(stops, backwards)?;
                Ok(states.iter().map(|&state| all[state as usize].clone().into()).collect())
            }
            _ => self.forwards(origin, &|from| Ok(from.with_passage(stops, forwards)?.into())),
        }
    }
}
