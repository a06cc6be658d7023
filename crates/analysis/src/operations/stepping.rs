//! How a chain is taken through time in each kind of number. No other file of the operations asks
//! `markov` for a value at a time, so a new way to reach one belongs here.

use knotq_markov::internal::{exact_means_by, means_by};
use knotq_markov::{Absorption, Distribution, Enclosure, Rational, Scalar, Wide};

use super::{Operations, Stops};
use crate::{Error, Result, unless_interrupted};

/// The search for a time at which a chance can be found divides by this, up to so often.
const RETREAT: u8 = 4;
const MOST_RETREATS: usize = 100;
/// A larger bound than this shows that the chance was not refused for being small.
const FAINT: f64 = 1e-100;

/// What was found at each of some times, or why nothing was. Only an interruption fails the whole.
type ByTime<A> = Result<Vec<Result<A>>>;

/// A kind of number that the operations work in. Where fractions cannot tell a value at a time, they
/// fail with [`Error::NoFraction`].
pub(crate) trait Number: Scalar {
    const IS_EXACT: bool = Self::ROUNDOFF == 0.0;

    /// The distribution at each of some times. About `slack` of it may be misplaced.
    fn distributions(
        on: &Operations<Self>,
        times: &[Rational],
        slack: f64,
    ) -> ByTime<Distribution<Self>>;

    /// The chance that a passage has reached its target by a time or, if it `is_negated`, has not.
    fn reach_by(
        on: &Operations<Self>,
        stops: &Stops,
        is_negated: bool,
        time: &Rational,
    ) -> Result<Enclosure>;

    /// The mean of what is earned by a time.
    fn reward_by(on: &Operations<Self>, rates: &[Self], time: &Rational) -> Result<Enclosure>;

    /// From each state, the mean of some values at a time and of what some rates earn by then, with
    /// the relative error of all. There is none if the time is too many steps away.
    fn step_back(
        on: &Operations<Self>,
        moving: &[bool],
        values_and_rates: [&[Self]; 2],
        time: &Rational,
    ) -> Result<Option<(Vec<Self>, f64)>>;
}

impl Number for Wide {
    fn distributions(
        on: &Operations<Self>,
        times: &[Rational],
        slack: f64,
    ) -> ByTime<Distribution> {
        together_or_alone(times, |times| {
            Ok(on.chain.distributions_within(&on.start, times.to_vec(), slack, &on.settings)?)
        })
    }

    fn reach_by(
        on: &Operations<Self>,
        stops: &Stops,
        is_negated: bool,
        time: &Rational,
    ) -> Result<Enclosure> {
        on.with_passage(stops, |passage| {
            if is_negated { survival(passage, time) } else { Ok(passage.cdf(time.clone())?.into()) }
        })
    }

    fn reward_by(on: &Operations<Self>, rates: &[Self], time: &Rational) -> Result<Enclosure> {
        Ok(on.chain.reward_until(&on.start, rates, time, &on.settings)?.into())
    }

    fn step_back(
        on: &Operations<Self>,
        moving: &[bool],
        values_and_rates: [&[Self]; 2],
        time: &Rational,
    ) -> Result<Option<(Vec<Self>, f64)>> {
        Ok(means_by(&on.chain, moving, values_and_rates, time, &on.settings)?)
    }
}

impl Number for Rational {
    fn distributions(
        on: &Operations<Self>,
        times: &[Rational],
        _: f64,
    ) -> ByTime<Distribution<Self>> {
        let at = |time| on.chain.exact_distribution(&on.start, time).ok_or(Error::NoFraction);
        Ok(times.iter().map(at).collect())
    }

    fn reach_by(
        on: &Operations<Self>,
        stops: &Stops,
        is_negated: bool,
        time: &Rational,
    ) -> Result<Enclosure> {
        let chance =
            on.with_passage(stops, |it| Ok(it.exact_cdf(time)))?.ok_or(Error::NoFraction)?;
        Ok(Enclosure::Exact(if is_negated { Rational::ONE - chance } else { chance }))
    }

    fn reward_by(on: &Operations<Self>, rates: &[Self], time: &Rational) -> Result<Enclosure> {
        Ok(on.chain.exact_reward_until(&on.start, rates, time).ok_or(Error::NoFraction)?.into())
    }

    fn step_back(
        on: &Operations<Self>,
        moving: &[bool],
        values_and_rates: [&[Self]; 2],
        time: &Rational,
    ) -> Result<Option<(Vec<Self>, f64)>> {
        let means = exact_means_by(&on.chain, moving, values_and_rates, time);
        Ok(Some((means.ok_or(Error::NoFraction)?, 0.0)))
    }
}

/// Has `solve` find all the times in one pass. If that fails, each is tried alone, so that a time out
/// of reach does not cost the others.
pub(crate) fn together_or_alone<A>(
    times: &[Rational],
    mut solve: impl FnMut(&[Rational]) -> Result<Vec<A>>,
) -> ByTime<A> {
    if times.is_empty() {
        return Ok(Vec::new());
    }
    match unless_interrupted(solve(times))? {
        Ok(all) => Ok(all.into_iter().map(Ok).collect()),
        Err(error) if times.len() == 1 => Ok(vec![Err(error)]),
        Err(_) => {
            let alone = |time| unless_interrupted(solve(time).map(|mut found| found.remove(0)));
            times.chunks(1).map(alone).collect()
        }
    }
}

/// The chance that a passage lasts beyond a time. From a state that is left at once it can be too
/// small to be found, and must not cost the other states their answer: an earlier time bounds it.
fn survival(passage: &mut Absorption, time: &Rational) -> knotq_markov::Result<Enclosure> {
    use knotq_markov::Error::Inaccurate;
    let refusal = match passage.survival(time) {
        Err(refusal @ Inaccurate(_)) => refusal,
        found => return Ok(found?.into()),
    };
    let mut earlier = time.clone();
    for _ in 0..MOST_RETREATS {
        earlier /= Rational::from(RETREAT);
        let chance = match passage.survival(&earlier) {
            Err(Inaccurate(_)) => continue,
            found => found?.finite().copied(),
        };
        let bound = chance.filter(|&chance| chance < Wide::from(FAINT));
        return bound.map(|bound| Enclosure::up_to(bound + bound)).ok_or(refusal);
    }
    Err(refusal)
}
