//! Rewards that are discounted, or are earned up to a time. Each is a passage of a chain that leaks
//! into one more state, so it needs no solver of its own.

use crate::chain::chain_from_table;
use crate::numbers::{REWARD_ROUNDINGS, ROUNDOFF, reward_sum};
use crate::{Answer, Chain, Error, Rational, Result, Scalar, Settings, Start, Time, Wide};

/// A leak that measures a reward takes at most 2 to this power of the probability. What it takes
/// is the only error that it makes, and that is less than a rounding.
const LEAK: i64 = -60;
/// A move of a copied chain is listed, sorted by its origin and then stored.
const BYTES_PER_MOVE: f64 = 40.0;

impl<T: Scalar> Chain<T> {
    /// The chain that ends in one more state, the last, so that it is still going at time t with a
    /// chance of e^(−rt), or after k steps of (1 + r)^(−k). Its rewards are therefore discounted.
    ///
    /// # Errors
    /// If the `rate` r is not above 0, or a copy of the chain does not fit in memory.
    pub fn discounted(&self, rate: &Rational, settings: &Settings) -> Result<Self> {
        if *rate <= Rational::ZERO {
            return Err(Error::Invalid("the rate of a discount must be above 0".into()));
        }
        let kept = match self.time() {
            Time::Continuous => Rational::ONE,
            Time::Discrete => Rational::ONE / (Rational::ONE + rate),
        };
        let leak = vec![T::from_rational(&(rate * &kept))];
        let mut chain = self.leaking(T::from_rational(&kept), leak, |_| Some(0), settings)?;
        if self.time() == Time::Discrete {
            chain.origin.later_roundings += 2;
        }
        Ok(chain)
    }

    /// The mean reward up to a time, or in so many steps. `rates` has one for each state.
    ///
    /// # Errors
    /// As [`Absorption::cdf`](crate::Absorption::cdf), or if gains and losses cancel too nearly.
    pub fn reward_until(
        &self,
        start: &Start,
        rates: &[Wide],
        time: &Rational,
        settings: &Settings,
    ) -> Result<Answer> {
        check_length(rates, self.state_count())?;
        self.check_start(start)?;
        let (chain, negated) =
            (self.to_wide(), rates.iter().map(|&rate| -rate).collect::<Vec<_>>());
        let (gains, of_gains) = chain.gains_until(start, rates, time, settings)?;
        let (losses, of_losses) = chain.gains_until(start, &negated, time, settings)?;
        let error = of_gains.max(of_losses) + (REWARD_ROUNDINGS + 1.0) * ROUNDOFF;
        reward_sum([gains, -losses].into_iter(), error)
    }

    /// The chain with its rates scaled, and with a move to one more state from each that has a leak.
    fn leaking(
        &self,
        scale: T,
        leaks: Vec<T>,
        leak_of: impl Fn(usize) -> Option<usize>,
        settings: &Settings,
    ) -> Result<Self> {
        let sink = self.state_count();
        let bytes =
            self.graph.bytes() + BYTES_PER_MOVE * (self.graph.targets.len() + 2 * sink) as f64;
        settings.require_memory(bytes, || format!("a copy of a chain of {sink} states"))?;
        let mut rates: Vec<T> =
            self.rates.iter().map(|rate| rate.clone() * scale.clone()).collect();
        let (stay, first_leak) = (rates.len(), rates.len() + 1);
        rates.push(scale);
        rates.extend(leaks);
        let mut moves = Vec::with_capacity(self.graph.targets.len() + sink);
        for from in 0..sink {
            let mut add =
                |to: usize, kind: usize| moves.push([from, to, kind].map(|one| one as u32));
            self.graph.moves(from).for_each(|(to, kind)| add(to, kind));
            if self.time() == Time::Discrete && self.graph.row(from).is_empty() {
                add(from, stay);
            }
            if let Some(leak) = leak_of(from) {
                add(sink, first_leak + leak);
            }
        }
        let mut chain = chain_from_table(self.time(), sink + 1, &moves, rates)?;
        chain.origin.later_roundings = self.origin.later_roundings;
        Ok(chain)
    }
}

impl Chain<Wide> {
    /// What the positive `rates` come to, and its error. If each state leaks at ε times its rate,
    /// the chance of having leaked is ε times that, to first order.
    fn gains_until(
        &self,
        start: &Start,
        rates: &[Wide],
        time: &Rational,
        settings: &Settings,
    ) -> Result<(Wide, f64)> {
        let largest = rates.iter().copied().fold(Wide::ZERO, Wide::max);
        if largest == Wide::ZERO {
            return Ok((Wide::ZERO, 0.0));
        }
        let shift = LEAK - 1 - (largest * Wide::from(time).max(Wide::ONE)).exponent();
        let (mut leaks, mut leak_of) = (Vec::new(), vec![None; rates.len()]);
        for (leak, &rate) in leak_of.iter_mut().zip(rates).filter(|(_, rate)| **rate > Wide::ZERO) {
            *leak = Some(leaks.len());
            leaks.push(rate.shifted(shift));
        }
        let chain = self.leaking(Wide::ONE, leaks, |state| leak_of[state], settings)?;
        let leaked =
            chain.absorption_from(start, [rates.len()], [], settings)?.cdf(time.clone())?;
        let gains = leaked.finite().map_or(Wide::ZERO, |chance| chance.shifted(-shift));
        Ok((gains, leaked.relative_error()))
    }
}

pub(super) fn check_length<T>(rates: &[T], states: usize) -> Result<()> {
    if rates.len() == states {
        return Ok(());
    }
    Err(Error::Invalid(format!("there are {} numbers for {states} states", rates.len())))
}
