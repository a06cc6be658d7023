//! One chain of the hierarchy: the given one, or one whose states are groups of the last one's.

use std::sync::Arc;

use super::pattern::{Order, Pattern};
use crate::graph::Kinds;
use crate::numbers::{Real, first_largest};

/// The rate of each move of a [`Pattern`].
pub(super) enum Weights<'a, T> {
    /// Indices into a short table, which a model's rates mostly fit.
    Few(&'a [u8], Box<[T; Kinds::FEW]>),
    Each(Vec<T>),
}

impl<T: Real> Weights<'_, T> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> T {
        match self {
            Self::Few(kinds, table) => table[usize::from(kinds[index])],
            Self::Each(rates) => rates[index],
        }
    }
}

/// An irreducible chain, with a guess at its stationary vector.
pub(super) struct Level<'a, T> {
    pub pattern: Arc<Pattern>,
    pub weights: Weights<'a, T>,
    /// The mean time of a stay in each state.
    pub stays: Vec<T>,
    pub values: Vec<T>,
    snapshot: Vec<T>,
}

impl<'a, T: Real> Level<'a, T> {
    /// Its stays are still to be found.
    pub fn new(pattern: Arc<Pattern>, weights: Weights<'a, T>) -> Self {
        let filled = |value: T| vec![value; pattern.len()];
        let (stays, values, snapshot) = (filled(T::zero()), filled(T::one()), filled(T::zero()));
        Self { pattern, weights, stays, values, snapshot }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn find_stays(&mut self) {
        self.stays.fill(T::zero());
        for (index, &origin) in self.pattern.origins.iter().enumerate() {
            let rate = &mut self.stays[origin as usize];
            *rate = *rate + self.weights.get(index);
        }
        for stay in &mut self.stays {
            *stay = T::one() / *stay;
        }
    }

    /// The flow along a move.
    #[inline(always)]
    pub fn flow(&self, index: usize) -> T {
        self.values[self.pattern.origins[index] as usize] * self.weights.get(index)
    }

    /// The flow out of a state.
    #[inline(always)]
    pub fn outflow(&self, state: usize) -> T {
        self.values[state] / self.stays[state]
    }

    /// The state with the most flow through it, which the chain therefore comes back to soonest.
    pub fn busiest(&self) -> usize {
        first_largest(0, (0..self.len()).map(|state| (state, self.outflow(state)))).0
    }

    /// Balances each state in turn with those that feed it.
    pub fn smooth(&mut self, order: Order) {
        let Self { pattern, weights, stays, values, snapshot } = self;
        let (offsets, origins, stays) = (&pattern.offsets[..], &pattern.origins[..], &stays[..]);
        let row = move |state: usize| offsets[state] as usize..offsets[state + 1] as usize;
        match weights {
            Weights::Few(kinds, table) => {
                let (kinds, table) = (&**kinds, &**table);
                pattern.smooth(values, snapshot, order, move |state, view| {
                    let mut inflow = T::zero();
                    for (&from, &kind) in origins[row(state)].iter().zip(&kinds[row(state)]) {
                        inflow = inflow + view.get(from as usize) * table[usize::from(kind)];
                    }
                    inflow * stays[state]
                });
            }
            Weights::Each(rates) => {
                let rates = &rates[..];
                pattern.smooth(values, snapshot, order, move |state, view| {
                    let mut inflow = T::zero();
                    for (&from, &rate) in origins[row(state)].iter().zip(&rates[row(state)]) {
                        inflow = inflow + view.get(from as usize) * rate;
                    }
                    inflow * stays[state]
                });
            }
        }
    }

    /// Solves a small chain outright, and keeps the total flow as it was.
    pub fn eliminate(&mut self) {
        let size = self.len();
        let mut rates = vec![T::zero(); size * size];
        for to in 0..size {
            for index in self.pattern.row(to) {
                let cell = &mut rates[self.pattern.origins[index] as usize * size + to];
                *cell = *cell + self.weights.get(index);
            }
        }
        for last in (1..size).rev() {
            let (earlier, row) = rates[..(last + 1) * size].split_at_mut(last * size);
            let leaving = row[..last].iter().fold(T::zero(), |sum, &rate| sum + rate);
            for from in earlier.chunks_exact_mut(size) {
                let share = from[last] / leaving;
                from[last] = share;
                for (rate, &onward) in from[..last].iter_mut().zip(&*row) {
                    *rate = *rate + share * onward;
                }
            }
        }
        let before = self.total_flow();
        for to in 1..size {
            let inflow = |sum, from: usize| sum + self.values[from] * rates[from * size + to];
            self.values[to] = (0..to).fold(T::zero(), inflow);
        }
        let scale = before / self.total_flow();
        for value in &mut self.values {
            *value = *value * scale;
        }
    }

    fn total_flow(&self) -> T {
        (0..self.len()).fold(T::zero(), |sum, state| sum + self.outflow(state))
    }
}
