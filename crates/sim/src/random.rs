//! Random streams: one for each purpose, class and node of each replication.
//!
//! The k-th service at a node takes the k-th number of its stream, whatever happens elsewhere. So
//! a result depends on neither the threads nor the engine, and two models that differ a little see
//! common random numbers.

use knotq_model::{Number, to_f64};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1};

use crate::{Result, refusal};

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Arrivals,
    Services,
    Routing,
    Resolution,
    /// The times to failure and of repairs.
    Breakdowns,
    /// How long each waiting customer would wait.
    Patience,
    /// The streams of the copies of a run that is split.
    Splitting,
}

/// What tells one replication from all others.
#[derive(Clone, Copy)]
pub(crate) struct Seed(u64);

impl Seed {
    pub fn new(seed: u64, replication: u64) -> Self {
        Self(scramble(scramble(seed) ^ replication))
    }

    pub fn stream(self, node: usize, purpose: Purpose) -> Stream {
        self.class_stream(0, node, purpose)
    }

    pub fn class_stream(self, class: usize, node: usize, purpose: Purpose) -> Stream {
        // Each field has bits of its own, so no two streams share a key.
        let (low, high) = (purpose as u64 % 4, purpose as u64 / 4);
        let key = (class as u64) << 52 | high << 48 | (node as u64) << 2 | low;
        Stream::new(scramble(self.0 ^ key))
    }
}

pub(crate) fn scramble(value: u64) -> u64 {
    Stream::new(value).0.next_u64()
}

#[derive(Clone)]
pub(crate) struct Stream(Xoshiro256PlusPlus);

impl Stream {
    #[inline]
    pub fn new(key: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(key))
    }

    #[inline]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        mean * self.0.sample::<f64, _>(Exp1)
    }

    pub fn sample(&mut self, law: impl Distribution<f64>) -> f64 {
        self.0.sample(law)
    }

    /// A new stream, which its own numbers fix.
    #[inline]
    pub fn offshoot(&mut self) -> Self {
        Self::new(self.0.next_u64())
    }

    /// A number from 0 up to 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }
}

/// A draw of one of some outcomes.
#[derive(Clone, Debug)]
pub(crate) struct Choice<T> {
    outcomes: Vec<T>,
    /// The chance of each or an earlier one, for all but the last.
    thresholds: Vec<f64>,
}

impl<T: Copy> Choice<T> {
    /// From outcomes whose chances sum to 1.
    pub fn new(chances: impl Iterator<Item = (T, Number)>) -> Self {
        let mut sum = Number::ZERO;
        let sums = chances.map(|(outcome, chance)| {
            sum += chance;
            (outcome, to_f64(&sum))
        });
        let (outcomes, mut thresholds): (_, Vec<f64>) = sums.unzip();
        thresholds.pop();
        Self { outcomes, thresholds }
    }

    pub fn chances(&self) -> impl Iterator<Item = (T, f64)> {
        let bounds = || self.thresholds.iter().copied();
        let stretches = bounds().chain([1.0]).zip([0.0].into_iter().chain(bounds()));
        self.outcomes.iter().copied().zip(stretches.map(|(high, low)| high - low))
    }

    /// A sure choice takes no random number.
    #[inline]
    pub fn draw(&self, stream: &mut Stream) -> T {
        if self.thresholds.is_empty() {
            return self.outcomes[0];
        }
        let draw = stream.uniform();
        self.outcomes[self.thresholds.partition_point(|&threshold| threshold <= draw)]
    }
}

/// The mean time between events at a rate, which is infinite for a rate of 0.
pub(crate) fn mean_time(rate: &Number) -> Result<f64> {
    if !rate.is_zero() {
        check_rate(to_f64(rate))?;
    }
    Ok(to_f64(rate).recip())
}

/// Refuses a rate whose times could leave a double's range when their spread is taken.
pub(crate) fn check_rate(rate: f64) -> Result<()> {
    if (1e-60..=1e60).contains(&rate) {
        return Ok(());
    }
    Err(refusal("the simulator takes rates from 1e-60 to 1e60", "change the unit of time"))
}
