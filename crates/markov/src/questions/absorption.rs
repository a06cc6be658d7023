//! The time until a chain reaches a target, and what happens on the way.

use std::sync::Arc;

use crate::error::cached;
use crate::graph::{Graph, Rates, Region, states_where};
use crate::numbers::{REWARD_ROUNDINGS, dense, reward_sum};
use crate::solvers::{Problem, Solved, Solver};
use crate::transient::Timeline;
use crate::{Answer, Chain, Error, Method, Result, Scalar, Settings, Start, Total, Weight, Wide};

impl<R: Weight> Chain<R> {
    /// The passage from `start` to the first state of `target` that it meets. Nothing is solved
    /// until a result is asked for.
    ///
    /// ```
    /// use knotq_markov::{Chain, Settings, Time};
    ///
    /// let moves = [(0, 1, 1.0), (1, 0, 1.0), (1, 2, 1e-100)];
    /// let chain = Chain::from_moves(Time::Continuous, 3, moves)?;
    /// let mean = chain.absorption(0, [2], &Settings::default())?.mean()?;
    /// assert!((mean.to_f64() / 2e100 - 1.0).abs() < 1e-15);
    /// # Ok::<(), knotq_markov::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a state is out of range or a rate is invalid.
    pub fn absorption(
        &self,
        start: usize,
        target: impl IntoIterator<Item = usize>,
        settings: &Settings,
    ) -> Result<Absorption<R::Scalar>> {
        self.absorption_from(&start.into(), target, [], settings)
    }

    /// As [`absorption`](Self::absorption), from any start. A passage that meets a state to `avoid`
    /// before the target never reaches it.
    pub fn absorption_from(
        &self,
        start: &Start,
        target: impl IntoIterator<Item = usize>,
        avoid: impl IntoIterator<Item = usize>,
        settings: &Settings,
    ) -> Result<Absorption<R::Scalar>> {
        self.check_start(start)?;
        let (target, mut stop) = (self.flags(target)?, self.flags(avoid)?);
        stop.iter_mut().zip(&target).for_each(|(stops, &is_target)| *stops |= is_target);
        Ok(Absorption::new(&self.graph, self.numbers()?, start.clone(), target, stop, settings))
    }
}

/// The passage from a start state to a target. Times are in steps where time is discrete.
///
/// Results are solved for when asked, and share their work. The mean alone takes the least memory;
/// if other results are wanted too, ask for them first.
pub struct Absorption<T: Scalar = Wide> {
    pub(crate) start: Start,
    /// The relative error of each of the start's chances, if they were themselves solved for.
    pub(crate) start_error: f64,
    pub(crate) target: Vec<bool>,
    /// The target, and the states to avoid.
    pub(crate) stop: Vec<bool>,
    /// The target states that can come first.
    ends: Vec<u32>,
    pub(crate) certain: bool,
    /// The states between the start and the target.
    pub(crate) region: Arc<Region>,
    pub(crate) rates: Rates<T>,
    pub(super) solver: Solver<T>,
    /// A refusal is kept too, so that each further result does not take as long to fail.
    occupancy: Option<Result<Arc<Solved<T>>>>,
    pub(crate) timeline: Option<Timeline>,
}

impl<T: Scalar> Absorption<T> {
    pub(super) fn new(
        graph: &Arc<Graph>,
        rates: Rates<T>,
        start: Start,
        target: Vec<bool>,
        stop: Vec<bool>,
        settings: &Settings,
    ) -> Self {
        let reached = graph.reachable_from(start.states(), &stop);
        let hopeful = graph.leading_to(&target, &stop);
        let on_the_way = |state: usize| reached[state] && hopeful[state] && !target[state];
        let region = Region::of(graph, on_the_way);
        let problem =
            Problem { region: region.clone(), rates: rates.clone(), settings: settings.clone() };
        Self {
            certain: reached.iter().zip(&hopeful).all(|(&reached, &hopeful)| hopeful || !reached),
            ends: states_where(graph.len(), |state| reached[state] && target[state]),
            region,
            rates,
            start,
            start_error: 0.0,
            target,
            stop,
            solver: Solver::new(problem),
            occupancy: None,
            timeline: None,
        }
    }

    /// Whether the target is reached with probability 1. The graph alone decides this.
    pub fn is_certain(&self) -> bool {
        self.certain
    }

    /// The target states that can be the first one reached, in order.
    pub fn ends(&self) -> impl Iterator<Item = usize> + '_ {
        self.ends.iter().map(|&state| state as usize)
    }

    /// The method that has been used, once something has been solved.
    pub fn method(&self) -> Option<Method> {
        self.solver.method()
    }

    /// The mean time: the start's entry of (I−T)⁻¹e. Infinite unless the target is certain.
    ///
    /// # Errors
    /// Here and below: if the work does not fit in memory, is cancelled, or cannot be vouched for.
    pub fn mean(&mut self) -> Result<Answer<T>> {
        if self.certain
            && !matches!(self.occupancy, Some(Ok(_)))
            && let Some(start) = self.start.single()
            && let Some(place) = self.region.place(start)
            && let Some(mean) = self.solver.algorithm()?.mean_time_alone(place)?
        {
            return Ok(mean);
        }
        self.reward(|_| T::one())
    }

    /// The mean reward collected on the way, at `rate(state)` per unit of time in each state.
    /// Infinite unless the target is certain.
    pub fn reward<W: Weight<Scalar = T>>(
        &mut self,
        rate: impl Fn(usize) -> W,
    ) -> Result<Answer<T>> {
        if !self.certain {
            return Ok(Answer::infinite());
        }
        let occupancy = self.occupancy()?;
        let terms = self.region.states.iter().zip(&occupancy.values);
        let terms = terms.map(|(&state, time)| time.clone() * rate(state as usize).scalar());
        let error = occupancy.relative_error + REWARD_ROUNDINGS * T::ROUNDOFF;
        reward_sum(terms, error)
    }

    /// The probability that the first target state reached is one of `states`.
    pub fn probability(&mut self, states: impl IntoIterator<Item = usize>) -> Result<Answer<T>> {
        let chosen = self.among_target(states)?;
        let count = self.ends().filter(|&state| chosen[state]).count();
        if count == 0 {
            return Ok(Answer::new(T::zero(), 0.0));
        }
        if count == self.ends.len() && self.certain {
            return Ok(Answer::new(T::one(), 0.0));
        }
        let occupancy = self.occupancy()?;
        let flows = self.entries(&chosen, &occupancy.values).map(|(_, flow)| flow);
        Ok(Answer::new(Total::of(flows), self.flow_error(&occupancy)))
    }

    /// The mean time, given that the first target state reached is one of `states`. It is an error if
    /// that cannot be.
    pub fn mean_given(&mut self, states: &[usize]) -> Result<Answer<T>> {
        let (chosen, chance) =
            (self.among_target(states.to_vec())?, self.probability(states.to_vec())?);
        let Some(given) = chance.finite().filter(|chance| !chance.is_zero()) else {
            return Err(Error::Invalid("that cannot be the outcome, so it has no time".into()));
        };
        if self.region.len() == 0 {
            return Ok(Answer::new(T::zero(), 0.0));
        }
        // With x = ν·A⁻¹, it is the flow of x·A⁻¹ into those states over their probability.
        let first = self.occupancy()?;
        let second = self.solver.occupancy(&first.values)?;
        let sum = Total::of(self.exits(&chosen, &second.values).map(|(_, flow)| flow));
        let error = first.relative_error + self.flow_error(&second) + chance.relative_error();
        Ok(Answer::new(sum / given.clone(), error + T::ROUNDOFF))
    }

    /// A flag for each state, set for those of `states` that are in the target.
    pub(super) fn among_target(
        &self,
        states: impl IntoIterator<Item = usize>,
    ) -> Result<Vec<bool>> {
        let mut chosen = vec![false; self.target.len()];
        for state in states {
            let missing = || Error::Invalid(format!("there is no state {state}"));
            *chosen.get_mut(state).ok_or_else(missing)? = self.target[state];
        }
        Ok(chosen)
    }

    /// For each of [`ends`](Self::ends), the probability that it is the first reached.
    pub fn end_probabilities(&mut self) -> Result<Answer<Vec<T>>> {
        if self.certain && self.ends.len() == 1 {
            return Ok(Answer::new(vec![T::one()], 0.0));
        }
        let occupancy = self.occupancy()?;
        let mut sums = vec![Total::default(); self.ends.len()];
        for (to, flow) in self.entries(&self.target, &occupancy.values) {
            sums[self.ends.partition_point(|&end| (end as usize) < to)].add(flow);
        }
        let chances = sums.into_iter().map(Total::value).collect();
        Ok(Answer::new(chances, self.flow_error(&occupancy)))
    }

    /// The error of a sum of times multiplied by rates, each of which is rounded once.
    fn flow_error(&self, occupancy: &Solved<T>) -> f64 {
        occupancy.relative_error + self.rates.relative_error() + 2.0 * T::ROUNDOFF
    }

    /// Each way into some target states, by starting there or by a move, with its chance.
    fn entries(&self, into: &[bool], times: &[T]) -> impl Iterator<Item = (usize, T)> {
        let starts = self.start.chances().iter().filter(move |(state, _)| into[*state]);
        let at_once = starts.map(|(state, chance)| (*state, T::from_rational(chance)));
        at_once.chain(self.exits(into, times))
    }

    /// The end of each move into some target states, and how often it is taken in the mean `times`.
    fn exits(&self, into: &[bool], times: &[T]) -> impl Iterator<Item = (usize, T)> {
        self.region.states.iter().zip(times).flat_map(move |(&state, time)| {
            let moves = self.region.graph.moves(state as usize).filter(move |&(to, _)| into[to]);
            moves.map(move |(to, kind)| (to, time.clone() * self.rates[kind].clone()))
        })
    }

    /// The mean time spent in each state of the region.
    pub(super) fn occupancy(&mut self) -> Result<Arc<Solved<T>>> {
        let solve = || {
            let source = dense(self.region.len(), &self.start.within(&self.region));
            let nothing = Solved { values: Vec::new(), relative_error: 0.0 };
            let solved =
                if source.is_empty() { Ok(nothing) } else { self.solver.occupancy(&source) };
            match solved {
                Ok(mut solved) => {
                    solved.relative_error += self.start.relative_error::<T>();
                    Ok(Ok(Arc::new(solved)))
                }
                Err(error) if error.is_interruption() => Err(error),
                Err(refusal) => Ok(Err(refusal)),
            }
        };
        cached(&mut self.occupancy, solve)?.clone()
    }
}
