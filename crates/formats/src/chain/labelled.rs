//! A chain that has been read and checked, with its names, labels and rewards.

use std::collections::HashMap;
use std::sync::Arc;

use foldhash::fast::FixedState;
use knotq_markov::internal::{chain_from_table, rounded_from};
use knotq_markov::{Chain, Rational, Scalar, Time, Total, Wide};

use super::{Decimal, Earnings};
use crate::Warning;

/// What states are called.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// The format's number for the first state.
    pub first: usize,
    /// One for each state, or none.
    pub given: Vec<String>,
}

impl Names {
    /// The name of a state.
    pub fn of(&self, state: usize) -> String {
        self.given.get(state).cloned().unwrap_or_else(|| (state + self.first).to_string())
    }
}

/// A reward structure.
#[derive(Clone, Debug, Default)]
pub struct Reward {
    /// Its name.
    pub name: String,
    /// What some states earn per unit of time.
    pub per_time: Vec<(u32, Decimal)>,
    /// What some states earn for each move from them.
    pub per_move: Vec<(u32, Decimal)>,
    /// What single moves earn.
    pub(super) on_moves: Vec<(u32, u32, Decimal)>,
    /// The mean of that over each state's moves, once the chain is settled.
    pub(super) mean_on_moves: Vec<(u32, Decimal)>,
}

impl Reward {
    /// One that nothing earns yet.
    pub(super) fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// The parts of what a move from each state earns on average.
    fn by_moving(&self) -> impl Iterator<Item = &(u32, Decimal)> {
        self.per_move.iter().chain(&self.mean_on_moves)
    }

    /// What one move earns of its own, once `on_moves` is in order.
    pub(super) fn on_move(&self, from: u32, to: u32) -> Option<&Decimal> {
        let place = self.on_moves.binary_search_by_key(&(from, to), |&(from, to, _)| (from, to));
        place.ok().map(|place| &self.on_moves[place].2)
    }

    /// Whether one of so many states has both a gain and a loss.
    fn can_cancel(&self, states: usize) -> bool {
        let entries = || self.per_time.iter().chain(self.by_moving());
        let mut loses = vec![false; states];
        for (state, value) in entries() {
            loses[*state as usize] |= value.is_negative();
        }
        let is_gain = |value: &Decimal| !value.is_negative() && !value.is_zero();
        entries().any(|(state, value)| loses[*state as usize] && is_gain(value))
    }
}

/// A chain as a file gave it, checked.
#[derive(Debug)]
pub struct Labelled {
    /// Its moves as typed. In discrete time a row may still be a little off its sum.
    pub(super) moves: Arc<Vec<(u32, u32, Decimal)>>,
    /// The number of states.
    pub states: usize,
    /// The kind of time.
    pub time: Time,
    /// What the states are called.
    pub names: Names,
    /// Named sets of states, each in order.
    pub labels: Vec<(String, Vec<usize>)>,
    /// Its reward structures.
    pub rewards: Vec<Reward>,
    /// How a table or an array was laid out, in words.
    pub reading: Option<String>,
    /// What was assumed or corrected on reading.
    pub warnings: Vec<Warning>,
}

impl Labelled {
    /// Its moves as typed.
    pub fn moves(&self) -> &[(u32, u32, Decimal)] {
        &self.moves
    }

    /// The chain in a kind of number, with its rows rescaled.
    ///
    /// # Errors
    /// If it is too large.
    pub fn chain<T: Scalar>(&self) -> knotq_markov::Result<Chain<T>> {
        let (time, states, moves) = (self.time, self.states, Arc::clone(&self.moves));
        let chain = chain_of(time, states, &moves)?;
        Ok(rounded_from(chain, move || chain_of(time, states, &moves).ok()))
    }

    /// What each state earns per unit of time, its moves included, each right to five roundings.
    pub fn reward_rates<T: Scalar>(&self, reward: &Reward) -> Vec<T> {
        if reward.can_cancel(self.states) {
            // Only fractions keep the digits of a small difference.
            return self.summed_rewards::<Rational>(reward).iter().map(T::from_rational).collect();
        }
        self.summed_rewards(reward)
    }

    /// What each state earns by staying, and what each move earns.
    pub fn earnings(&self, reward: &Reward) -> Earnings {
        let by_state = |values: &[(u32, Decimal)]| {
            let mut sums = vec![Wide::default(); self.states];
            for (state, value) in values {
                sums[*state as usize] += value.rounded();
            }
            sums
        };
        let (mut of_states, per_move) = (by_state(&reward.per_time), by_state(&reward.per_move));
        let (mut of_moves, mut has_moves) = (Vec::new(), vec![false; self.states]);
        for &(from, to, _) in self.moves.iter() {
            has_moves[from as usize] = true;
            let earned = per_move[from as usize]
                + reward.on_move(from, to).map_or_else(Wide::default, Decimal::rounded);
            if earned != Wide::default() {
                of_moves.push((from as usize, to as usize, earned));
            }
        }
        of_moves.sort_by_key(|&(from, to, _)| (from, to));
        of_moves.dedup_by_key(|&mut (from, to, _)| (from, to));
        if self.time == Time::Discrete {
            // A state with no move still takes its steps.
            for state in (0..self.states).filter(|&state| !has_moves[state]) {
                of_states[state] += per_move[state];
            }
        }
        Earnings { of_states, of_moves }
    }

    fn summed_rewards<T: Scalar>(&self, reward: &Reward) -> Vec<T> {
        let mut rates = vec![Total::default(); self.states];
        for (state, value) in &reward.per_time {
            rates[*state as usize].add(value.to::<T>());
        }
        let paces = (self.time == Time::Continuous && reward.by_moving().next().is_some())
            .then(|| row_sums::<T>(self.states, &self.moves));
        for (state, value) in reward.by_moving() {
            let pace = paces.as_ref().map_or_else(T::one, |paces| paces[*state as usize].clone());
            rates[*state as usize].add(value.to::<T>() * pace);
        }
        rates.into_iter().map(Total::value).collect()
    }
}

fn chain_of<T: Scalar>(
    time: Time,
    states: usize,
    moves: &[(u32, u32, Decimal)],
) -> knotq_markov::Result<Chain<T>> {
    if time == Time::Continuous
        && let Some((numbered, rates)) = with_table_of_rates(moves)
    {
        return chain_from_table(time, states, &numbered, rates);
    }
    let sums = (time == Time::Discrete).then(|| row_sums::<T>(states, moves));
    let weighted = |&(from, to, ref value): &(u32, u32, Decimal)| match &sums {
        Some(sums) => (from as usize, to as usize, value.to::<T>() / sums[from as usize].clone()),
        None => (from as usize, to as usize, value.to::<T>()),
    };
    Chain::from_moves(time, states, moves.iter().map(weighted))
}

/// The moves with the index of their rates, and those rates, if they are as few as a model's are.
fn with_table_of_rates<T: Scalar>(
    moves: &[(u32, u32, Decimal)],
) -> Option<(Vec<[u32; 3]>, Vec<T>)> {
    /// A larger table would not stay in the cache.
    const MOST_RATES: usize = 10_000;
    let mut indices = HashMap::with_hasher(FixedState::default());
    let (mut numbered, mut rates) = (Vec::with_capacity(moves.len()), Vec::new());
    for (from, to, value) in moves {
        let index = *indices.entry(value.key()?).or_insert_with(|| {
            rates.push(value.to());
            rates.len() as u32 - 1
        });
        if rates.len() > MOST_RATES {
            return None;
        }
        numbered.push([*from, *to, index]);
    }
    Some((numbered, rates))
}

fn row_sums<T: Scalar>(states: usize, moves: &[(u32, u32, Decimal)]) -> Vec<T> {
    let mut sums = vec![Total::default(); states];
    for (from, _, value) in moves {
        sums[*from as usize].add(value.to::<T>());
    }
    sums.into_iter().map(Total::value).collect()
}
