//! What a model looks like at each of the times that its measures name.

use knotq_markov::{Chain, Distribution, Rational, Settings, Start, Weight};

use crate::{Result, unless_interrupted};

/// The probability that may be misplaced at each attempt. Most measures need only the first.
const SLACKS: [f64; 3] = [1e-26, 1e-180, 0.0];
/// A chain of this size gets the digits of every state in no time.
const FEW_STATES: usize = 300;

/// For each of some times, what was found there or why nothing was.
pub(crate) struct Snapshots<S> {
    /// Distinct, and in order.
    times: Vec<Rational>,
    found: Vec<Result<S>>,
}

impl<S> Snapshots<S> {
    /// Has `solve` find all the times in one pass. If that fails, each is tried alone, so that a
    /// time out of reach does not cost the others.
    ///
    /// # Errors
    /// If the work is interrupted.
    pub fn new(
        mut times: Vec<Rational>,
        mut solve: impl FnMut(&[Rational]) -> Result<Vec<S>>,
    ) -> Result<Self> {
        times.sort();
        times.dedup();
        if times.is_empty() {
            return Ok(Self { times, found: Vec::new() });
        }
        let found = match unless_interrupted(solve(&times))? {
            Ok(all) => all.into_iter().map(Ok).collect(),
            Err(error) if times.len() == 1 => vec![Err(error)],
            Err(_) => times
                .chunks(1)
                .map(|time| unless_interrupted(solve(time).map(|mut alone| alone.remove(0))))
                .collect::<Result<_>>()?,
        };
        Ok(Self { times, found })
    }

    /// Steps a chain to the times with less and less slack, until what is asked has its digits.
    /// `read` makes what is kept of a distribution, and tells the worst relative error of the measures
    /// at that time.
    ///
    /// # Errors
    /// If the work is interrupted.
    pub fn of_chain<R: Weight>(
        chain: &Chain<R>,
        start: &Start,
        times: Vec<Rational>,
        settings: &Settings,
        read: impl Fn(&Rational, Distribution) -> (S, f64),
    ) -> Result<Self> {
        let attempt = |times: Vec<Rational>, slack: f64| {
            Snapshots::new(times, |times| {
                let found = chain.distributions_within(start, times.to_vec(), slack, settings)?;
                let judge = |(time, distribution): (_, Distribution)| {
                    let enough = 4.0 * distribution.relative_error() + 1e-11;
                    let is_whole = distribution.absolute_error() == Default::default();
                    let (kept, error) = read(time, distribution);
                    (kept, is_whole || error <= enough)
                };
                Ok(times.iter().zip(found).map(judge).collect())
            })
        };
        let slacks = if chain.state_count() > FEW_STATES { &SLACKS[..] } else { &SLACKS[2..] };
        let Snapshots { times, mut found } = attempt(times, slacks[0])?;
        for &slack in &slacks[1..] {
            let blurred: Vec<usize> =
                (0..times.len()).filter(|&at| matches!(found[at], Ok((_, false)))).collect();
            let again = attempt(blurred.iter().map(|&at| times[at].clone()).collect(), slack)?;
            for (at, sharper) in blurred.into_iter().zip(again.found) {
                match (sharper, &mut found[at]) {
                    (Ok(sharper), slot) => *slot = Ok(sharper),
                    // What is known stands, and less slack would only fail again.
                    (Err(_), Ok((_, is_final))) => *is_final = true,
                    (Err(_), Err(_)) => {}
                }
            }
        }
        Ok(Self { times, found: found.into_iter().map(|one| one.map(|(kept, _)| kept)).collect() })
    }

    /// What was found at one of the times.
    ///
    /// # Errors
    /// If that time failed.
    pub fn at(&self, time: &Rational) -> Result<&S> {
        let place = self.times.partition_point(|earlier| earlier < time);
        self.found[place].as_ref().map_err(Clone::clone)
    }
}
