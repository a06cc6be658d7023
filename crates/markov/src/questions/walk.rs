//! A random walk on a chain.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::Exp1;

use crate::{Chain, Time};

impl Chain {
    /// A random walk from `start`: each state that it enters, with how long it stays. It ends with
    /// an infinite stay if it is absorbed. Each pair of `seed` and `stream` gives its own walk.
    ///
    /// # Panics
    /// If there is no such state.
    pub fn walk(
        &self,
        start: usize,
        seed: u64,
        stream: u64,
    ) -> impl Iterator<Item = (usize, f64)> + '_ {
        let scramble = |value: u64| Xoshiro256PlusPlus::seed_from_u64(value).next_u64();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(scramble(scramble(seed) ^ stream));
        let mut next = Some(start);
        std::iter::from_fn(move || {
            let state = next?;
            let leaving = || self.moves(state).filter(move |&(to, _)| to != state);
            let rate: f64 = leaving().map(|(_, rate)| rate).sum();
            let mut draw = rate * random.random::<f64>();
            let is_drawn = |&(_, weight): &(usize, &f64)| {
                draw -= weight;
                draw < 0.0
            };
            next = leaving().find(is_drawn).or_else(|| leaving().last()).map(|(to, _)| to);
            let wait: f64 = random.sample(Exp1);
            let stay = match self.time() {
                _ if next.is_none() => f64::INFINITY,
                Time::Continuous => wait / rate,
                // The steps until it leaves are geometric.
                Time::Discrete => (wait / -(-rate.min(1.0)).ln_1p()).floor() + 1.0,
            };
            Some((state, stay))
        })
    }
}
