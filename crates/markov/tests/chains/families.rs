//! Kinds of chain that are hard to solve, drawn at random with exact rates.

use knotq_markov::{Chain, Rational, Time, Wide};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// Rates differ by up to twelve orders.
    Stiff,
    /// Groups of states that are linked only weakly.
    NearlyDecomposable,
    /// In discrete time, every move leads to the next of some layers.
    Periodic,
    /// Some states have hundreds of moves.
    HighDegree,
}

pub const FAMILIES: [Family; 4] =
    [Family::Stiff, Family::NearlyDecomposable, Family::Periodic, Family::HighDegree];

/// An irreducible chain. Few of its rates are doubles, so that their rounding counts too.
pub struct Sample {
    pub time: Time,
    pub states: usize,
    pub moves: Vec<(usize, usize, Rational)>,
}

impl Sample {
    pub fn draw(family: Family, seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let (states, moves) = match family {
            Family::Stiff => stiff(random),
            Family::NearlyDecomposable => nearly_decomposable(random),
            Family::Periodic => periodic(random),
            Family::HighDegree => high_degree(random),
        };
        let mut sample = Self { time: Time::Continuous, states, moves };
        if matches!(family, Family::Periodic) || random.random_bool(0.3) {
            sample.make_discrete();
        }
        sample
    }

    pub fn chain(&self) -> Chain<Wide> {
        self.exact_chain().map_rates(|rate| Wide::from(rate))
    }

    pub fn exact_chain(&self) -> Chain<Rational> {
        Chain::from_moves(self.time, self.states, self.moves.clone()).unwrap()
    }

    fn make_discrete(&mut self) {
        let mut sums = vec![Rational::ZERO; self.states];
        for (from, _, rate) in &self.moves {
            sums[*from] += rate;
        }
        for (from, _, rate) in &mut self.moves {
            *rate /= &sums[*from];
        }
        self.time = Time::Discrete;
    }
}

type Drawn = (usize, Vec<(usize, usize, Rational)>);

/// Two digits, times ten to the power of minus `smallness`.
fn rate(random: &mut Random, smallness: u32) -> Rational {
    Rational::from(random.random_range(1..100u64)) / Rational::from(10u128.pow(smallness + 1))
}

/// A cycle through some states, and `more` moves among them.
fn strongly_connected(
    random: &mut Random,
    states: std::ops::Range<usize>,
    more: usize,
) -> Vec<(usize, usize)> {
    let next = |from: usize| if from + 1 == states.end { states.start } else { from + 1 };
    let mut ends: Vec<_> = states.clone().map(|from| (from, next(from))).collect();
    for _ in 0..more {
        ends.push((random.random_range(states.clone()), random.random_range(states.clone())));
    }
    ends
}

fn stiff(random: &mut Random) -> Drawn {
    let (states, spread) = (random.random_range(4..13), random.random_range(3..=12));
    let mut moves = Vec::new();
    for (from, to) in strongly_connected(random, 0..states, 2 * states) {
        let smallness = random.random_range(0..=spread);
        moves.push((from, to, rate(random, smallness)));
    }
    (states, moves)
}

fn nearly_decomposable(random: &mut Random) -> Drawn {
    let (groups, size) = (random.random_range(2..5), random.random_range(2..5));
    let weakness = random.random_range(2..16);
    let mut moves = Vec::new();
    for group in 0..groups {
        for (from, to) in strongly_connected(random, group * size..(group + 1) * size, size) {
            moves.push((from, to, rate(random, 0)));
        }
        let from = group * size + random.random_range(0..size);
        let to = (group + 1) % groups * size + random.random_range(0..size);
        moves.push((from, to, rate(random, weakness)));
    }
    (groups * size, moves)
}

fn periodic(random: &mut Random) -> Drawn {
    let (period, width) = (random.random_range(2..6), random.random_range(2..4));
    let states = period * width;
    let mut moves = Vec::new();
    for from in 0..states {
        let other = from + 1 + period * random.random_range(0..width);
        for to in [from + 1, other] {
            let smallness = random.random_range(0..3);
            moves.push((from, to % states, rate(random, smallness)));
        }
    }
    (states, moves)
}

fn high_degree(random: &mut Random) -> Drawn {
    let states = random.random_range(4..9);
    let mut moves = Vec::new();
    for (from, to) in strongly_connected(random, 0..states, 2) {
        // Equal terms are the worst for a plain sum, as their roundings lean one way.
        let each = rate(random, 3);
        for _ in 0..random.random_range(1..600) {
            moves.push((from, to, each.clone()));
        }
    }
    (states, moves)
}
