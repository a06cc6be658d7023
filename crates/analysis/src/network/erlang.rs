//! The M/M/c queue, by Erlang's formulas.

use knotq_markov::{Enclosure, Rational, Scalar, Settings, Wide};
use knotq_model::Node;

use crate::Result;
use crate::law::{Counts, exp_of_minus};

/// A higher power of a fraction than this is too long to be worth having exactly.
const LONGEST_POWER: u64 = 10_000;
/// Servers between two reports of progress.
const REPORT: u32 = 1024;

/// The long run of a node with Poisson arrivals, exponential services and an unlimited queue.
#[derive(Clone)]
pub(super) struct Erlang {
    /// The mean number of busy servers.
    load: Rational,
    /// There are none for a delay.
    servers: Option<u32>,
    /// The chances that all servers are busy, that some are not, and that none is.
    pub waits: Enclosure,
    pub prompt: Enclosure,
    pub empty: Enclosure,
}

impl Erlang {
    /// With a the load, the odds that k servers without a queue do not lose a customer grow as
    /// oₖ = (k/a)(1 + oₖ₋₁). The odds against waiting are then o(c − a)/c.
    pub fn new<T: Scalar>(load: Rational, node: &Node, settings: &Settings) -> Result<Self> {
        let servers = node.servers();
        if load.is_zero() || node.is_delay() {
            let empty = if load.is_zero() { Enclosure::ONE } else { exp_of_minus(&load) };
            return Ok(Self {
                load,
                servers: None,
                waits: Enclosure::ZERO,
                prompt: Enclosure::ONE,
                empty,
            });
        }
        if T::ROUNDOFF == 0.0 {
            // Each step reduces a fraction whose length grows with the steps before it.
            settings.require_memory(f64::from(servers).powi(2), || {
                format!("Erlang's formula in fractions for {servers} servers")
            })?;
        }
        let (offered, mut odds, mut empty_odds) = (T::from_rational(&load), T::zero(), T::one());
        for count in 1..=servers {
            let step = T::from_count(count.into()) / offered.clone();
            (odds, empty_odds) = ((odds + T::one()) * step.clone(), empty_odds * step);
            if count.is_multiple_of(REPORT) {
                settings.report("summing", count.into(), Some(servers.into()))?;
            }
        }
        let spare = T::from_rational(&(Rational::ONE - &load / Rational::from(servers)));
        let (odds, empty_odds) = (odds * spare.clone(), empty_odds * spare);
        // Each step rounds three times and uses the rounded load, above the line and below it.
        let error = (8.0 * f64::from(servers) + 7.0) * T::ROUNDOFF;
        let all = odds.clone() + T::one();
        let [waits, prompt, empty] =
            [T::one(), odds, empty_odds].map(|odds| Enclosure::new(&(odds / all.clone()), error));
        Ok(Self { load, servers: Some(servers), waits, prompt, empty })
    }

    pub fn counts(self) -> Counts {
        Counts::new(move |count| match self.servers {
            Some(servers) => self.more_than(count, servers.into()),
            None => self.poisson_tail(count),
        })
    }

    /// From the last server on the chances are geometric. Those before it follow from there, downwards.
    fn more_than(&self, count: u64, servers: u64) -> Enclosure {
        let ratio = &self.load / Rational::from(servers);
        if let Some(waiting) = (count + 1).checked_sub(servers) {
            let is_exact = matches!(self.waits, Enclosure::Exact(_)) && waiting <= LONGEST_POWER;
            let ratio = Enclosure::from(ratio);
            return self.waits.clone()
                * power(if is_exact { ratio } else { ratio.rounded() }, waiting);
        }
        let (mut chance, mut tail) =
            (self.waits.clone() * (Rational::ONE - ratio), self.waits.clone());
        for present in (count + 2..=servers).rev() {
            chance = chance * (Rational::from(present) / &self.load);
            tail = tail + chance.clone();
        }
        tail
    }

    fn poisson_tail(&self, count: u64) -> Enclosure {
        let (load, mut present) = (Wide::from(&self.load), 0u64);
        let (mut weight, mut tail) = (Wide::from(1.0), Wide::default());
        // Once the weights halve at each step, all that follow sum to less than the last.
        while present <= count
            || Wide::from(present as f64) < load + load
            || weight > tail * Wide::from(Wide::ROUNDOFF)
        {
            present += 1;
            weight = weight * load / Wide::from(present as f64);
            tail += if present > count { weight } else { Wide::default() };
        }
        self.empty.clone() * Enclosure::new(&tail, (4.0 * present as f64 + 1.0) * Wide::ROUNDOFF)
    }
}

fn power(base: Enclosure, exponent: u64) -> Enclosure {
    let digits = (0..u64::BITS - exponent.leading_zeros()).rev();
    digits.fold(Enclosure::ONE, |power, digit| {
        let square = power.clone() * power;
        if exponent >> digit & 1 == 1 { square * base.clone() } else { square }
    })
}
