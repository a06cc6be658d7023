//! What a model looks like at each of the times that its measures name.

use knotq_markov::Rational;

use crate::{Result, unless_interrupted};

/// For each of some times, what was found there or why nothing was.
pub struct Snapshots<S> {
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

    /// What was found at one of the times.
    ///
    /// # Errors
    /// If that time failed.
    pub fn at(&self, time: &Rational) -> Result<&S> {
        let place = self.times.partition_point(|earlier| earlier < time);
        self.found[place].as_ref().map_err(Clone::clone)
    }
}
