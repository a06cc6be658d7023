//! Estimating the measures of a chain that is given by its moves, from random walks.

use knotq_markov::{Chain, Start, Time};
use knotq_model::{Passage, PathMeasure, Quantity, Query, Set, to_f64};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::chain_pace::{leaving_rate, likeliest_rarer_than, pace_of};
use crate::random::{check_rate, scramble};
use crate::statistics::unseen::Room;
use crate::statistics::{self, Estimate};
use crate::{End, Found, Goal, Hooks, Level, Pace, Result, Run, Sample, Subject, Window};

/// Walks on a chain.
pub struct Walker<'a> {
    chain: Chain,
    /// Each state that it may start in, with the chance of that or an earlier one.
    starts: Vec<(usize, f64)>,
    /// For each state, how a passage that comes there ends, if it does.
    ends: Vec<Option<End>>,
    /// For each measure, what each state earns per unit of time. Empty if the measure sums nothing.
    earnings: Vec<Vec<f64>>,
    /// For each state, whether it is in a closed class.
    is_recurrent: Vec<bool>,
    /// The last state of each closed class that the start leads to.
    fates: Vec<usize>,
    /// Whether a passage may fail.
    may_fail: bool,
    pace: Pace,
    seed: u64,
    hooks: Hooks<'a>,
}

impl<'a> Walker<'a> {
    /// Whether walks can estimate a query.
    pub fn estimates(query: &Query) -> bool {
        !matches!(
            query,
            Query::EachDeadlockType
                | Query::TotalDeadlock
                | Query::Wait(..)
                | Query::Property(_)
                | Query::ReturnTime(_)
        )
    }

    /// What a query sums over time, if anything.
    pub fn summed_by(query: &Query) -> Option<&Quantity> {
        match query {
            Query::LongRun(quantity)
            | Query::RewardToTarget(quantity)
            | Query::At(quantity, _)
            | Query::UpTo(quantity, _) => Some(quantity),
            _ => None,
        }
    }

    /// Walks from `start`, whose passages end at the `target`, or fail at a state to `avoid`.
    ///
    /// # Errors
    /// If a rate is beyond what the simulator takes.
    pub fn new(
        chain: Chain,
        start: &Start,
        [target, avoid]: [&[usize]; 2],
        earnings: Vec<Vec<f64>>,
        seed: u64,
        hooks: Hooks<'a>,
    ) -> Result<Self> {
        for (_, &rate) in (0..chain.state_count()).flat_map(|state| chain.moves(state)) {
            check_rate(rate)?;
        }
        let (mut ends, is_reached) = (vec![None; chain.state_count()], chain.reached_from(start));
        let (mut fates, mut is_recurrent) = (Vec::new(), vec![false; chain.state_count()]);
        for class in chain.classes().into_iter().filter(|class| class.closed) {
            fates.extend(class.states.iter().max().filter(|&&last| is_reached[last]));
            class.states.iter().for_each(|&state| is_recurrent[state] = true);
            if class.states.iter().all(|state| target.binary_search(state).is_err()) {
                class.states.iter().for_each(|&state| ends[state] = Some(End::Drained));
            }
        }
        avoid.iter().for_each(|&state| ends[state] = Some(End::Drained));
        target.iter().for_each(|&state| ends[state] = Some(End::Reached));
        let (mut starts, mut so_far) = (Vec::new(), 0.0);
        for (state, chance) in start.chances() {
            so_far += to_f64(chance);
            starts.push((*state, so_far));
        }
        let pace = pace_of(&chain);
        let fails: Vec<bool> = ends.iter().map(|&end| end == Some(End::Drained)).collect();
        let stops: Vec<bool> = ends.iter().map(Option::is_some).collect();
        let leads = chain.leading_to(&fails, &stops);
        let may_fail = starts.iter().any(|&(state, _)| leads[state]);
        Ok(Self { chain, starts, ends, earnings, is_recurrent, fates, may_fail, pace, seed, hooks })
    }

    /// The mean of what is earned in a column, over the runs' window.
    fn mean(&self, goal: Goal, runs: &[Run], column: usize, query: &Query) -> Option<Found> {
        let (rates, length) = (&self.earnings[column], goal.window().length());
        let episode = match goal {
            _ if self.fates.len() > 1 => length,
            Goal::Transient(_) => self.pace.episode.min(length),
            _ => self.pace.episode,
        };
        let range = match query {
            Query::At(_, time) if time.is_zero() => {
                extremes(self.starts.iter().map(|&(state, _)| rates[state]))
            }
            _ => extremes(rates.iter().copied()),
        };
        let most = largest(rates, |_| true).max(range[1] - range[0]);
        Found::ratio(runs, column, |_, total| {
            let grain = most * episode / total;
            // A long run is one draw among the closed classes, and all runs may have missed one.
            let has_fates = self.fates.len() > 1 && matches!(goal, Goal::Horizon(_));
            Room { grain, bunch: 1.0, range, hidden: if has_fates { grain } else { 0.0 } }
        })
    }

    /// By how much a passage that no run has made may differ from those that they have.
    fn episode_of_passage(&self) -> f64 {
        let is_over = self.starts.iter().all(|&(state, _)| self.ends[state].is_some());
        if is_over { 0.0 } else { self.pace.detour }
    }

    /// About the most that one episode earns, in the states that a path passes before a time. Unless the
    /// runs have met all that is rare, that may be a whole detour at the highest rate.
    fn richest_episode(
        &self,
        rates: &[f64],
        is_passed: impl Fn(usize) -> bool,
        until: f64,
        runs: &[Run],
    ) -> f64 {
        if !self.pace.is_covered_by(runs.iter().map(|run| run.time).sum()) {
            return largest(rates, is_passed) * self.pace.detour.min(until);
        }
        let mut most = 0.0f64;
        for state in (0..rates.len()).filter(|&state| is_passed(state) && rates[state] != 0.0) {
            let stay = leaving_rate(&self.chain, state).recip();
            most = most.max(rates[state].abs() * stay.min(until));
        }
        most
    }

    /// The start has random numbers of its own, so it changes none of a walk's.
    fn draw_start(&self, stream: u64) -> usize {
        let draw: f64 = Xoshiro256PlusPlus::seed_from_u64(scramble(!self.seed) ^ stream).random();
        let index = self.starts.partition_point(|&(_, so_far)| so_far <= draw);
        self.starts[index.min(self.starts.len() - 1)].0
    }

    /// A moment early in a window and one late in it. They are random, or a period would look like drift.
    fn moments_in(&self, window: Window, stream: u64) -> [f64; 2] {
        /// They lie within this share of the window from its ends, so they are still nearly all of it apart.
        const PLAY: f64 = 1.0 / 32.0;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(scramble(self.seed) ^ !stream);
        let mut offset = || PLAY * window.length() * random.random::<f64>();
        [window.start + offset(), window.end - offset()]
    }

    /// Itself, as the subject of runs that each [`follow`](Self::follow) a path.
    pub fn of_paths(&'a self, measure: &'a PathMeasure) -> impl Subject + 'a {
        let PathMeasure { lead, moving, until, endings, .. } = measure;
        let stops: Vec<bool> = moving.iter().map(|&moves| !moves).collect();
        let is_lost = |(&stops, ending): (&bool, &f64)| stops && ending.is_infinite();
        let lost: Vec<bool> = stops.iter().zip(endings).map(is_lost).collect();
        let leads = self.chain.leading_to(&lost, &stops);
        let may_fail = lead.is_none()
            && until.is_infinite()
            && self.starts.iter().any(|&(state, _)| leads[state]);
        Paths { walker: self, measure, may_fail }
    }

    /// One run, whose only metric is what its path is worth.
    ///
    /// # Errors
    /// If a hook asks to stop.
    pub fn follow(&self, measure: &PathMeasure, goal: Goal, index: u64) -> Result<Run> {
        let (mut run, mut worth) = (Run::new(End::Reached, 0.0, 0), 0.0);
        let from = measure.lead.as_ref().map_or(0.0, |&(from, ..)| from);
        for (state, stay) in self.chain.walk(self.draw_start(index), self.seed, index) {
            if let Some((_, allowed, failure)) = &measure.lead
                && run.time < from
                && !allowed[state]
            {
                worth = *failure;
                break;
            }
            if run.time + stay > from {
                if measure.moving[state] && measure.rates[state] != 0.0 {
                    worth += measure.rates[state] * stay.min(measure.until - run.time);
                }
                if !measure.moving[state] || run.time + stay > measure.until {
                    worth += measure.endings[state];
                    break;
                }
            }
            if run.events == goal.budget() {
                return Ok(Run { end: End::CutOff, ..run });
            }
            self.hooks.poll(run.events)?;
            (run.time, run.events) = (run.time + stay, run.events + 1);
        }
        Ok(Run { metrics: vec![[worth, 1.0]], ..run })
    }

    /// One run, which its index and the seed fix.
    ///
    /// # Errors
    /// If a hook asks to stop.
    pub fn run(&self, goal: Goal, index: u64) -> Result<Run> {
        self.run_from(self.draw_start(goal.stream(index)), goal, index)
    }

    fn run_from(&self, start: usize, goal: Goal, index: u64) -> Result<Run> {
        // In discrete time, runs could all end at the same point of a period.
        let goal = match self.chain.time() {
            Time::Discrete => goal.staggered(scramble(self.seed) ^ index),
            Time::Continuous => goal,
        };
        let (window, is_metered) = (goal.window(), goal.metered().is_some());
        let metrics = vec![[0.0, window.length()]; self.earnings.len()];
        let mut run = Run { metrics, ..Run::new(End::Reached, 0.0, 0) };
        let stream = goal.stream(index);
        let (moments, mut states) = (self.moments_in(window, stream), [0; 2]);
        let (mut last, mut steps) = (start, 0.0);
        for (state, stay) in self.chain.walk(start, self.seed, stream) {
            if let (Some(end), false) = (self.ends[state], is_metered) {
                run.knot.extend((end == End::Reached).then_some(state));
                return Ok(Run { end, ..run });
            }
            if run.events == goal.budget() {
                return Ok(Run { end: End::CutOff, ..run });
            }
            for (seen, moment) in states.iter_mut().zip(moments) {
                if run.time <= moment {
                    *seen = state;
                }
            }
            let time = window.overlap(run.time, run.time + stay);
            if time > 0.0 {
                steps += (state as f64 - last as f64).powi(2);
                run.is_transient |= !self.is_recurrent[state];
            }
            last = state;
            for ([earned, _], rates) in run.metrics.iter_mut().zip(&self.earnings) {
                *earned += rates.get(state).map_or(0.0, |rate| rate * time);
            }
            self.hooks.poll(run.events)?;
            (run.time, run.events) = (run.time + stay, run.events + 1);
            if run.time >= window.end {
                break;
            }
        }
        if let Goal::Horizon(_) = goal {
            // Any function of the state will do as a level, and states are mostly numbered outwards.
            let rise = states[1] as f64 - states[0] as f64;
            let ceiling = self.chain.state_count() as u64;
            run.levels.push(Level { rise, steps, ceiling, is_saturated: false });
        }
        Ok(if is_metered { run } else { Run { end: End::Drained, ..run } })
    }
}

impl Subject for Walker<'_> {
    fn pace(&self) -> Pace {
        self.pace
    }

    fn is_discrete(&self) -> bool {
        self.chain.time() == Time::Discrete
    }

    fn estimate(&self, goal: Goal, runs: &[Run], column: usize, query: &Query) -> Vec<Found> {
        // A run's `knot` is the state that it ended in.
        let ends_in = |states: &[usize], run: &Run| {
            run.knot.iter().any(|end| states.binary_search(end).is_ok())
        };
        let (length, episode) = (goal.window().length(), self.episode_of_passage());
        Vec::from_iter(match query {
            // The graph shows this, however unlikely a run is to.
            Query::Passage(Passage::Mean | Passage::Variance) | Query::RewardToTarget(_)
                if self.may_fail =>
            {
                Some(Found::new(statistics::certain(f64::INFINITY), Sample::Times))
            }
            Query::Passage(passage) => Found::of_times(passage, runs, episode),
            Query::Reach(Set::States(states)) => {
                Some(Found::share(runs, |run| ends_in(states, run)))
            }
            Query::TimeGiven(Set::States(states)) => {
                Found::time_given(runs, episode, |run| ends_in(states, run))
            }
            Query::RewardToTarget(_) => {
                let rates = &self.earnings[column];
                let is_passed = |state: usize| self.ends[state].is_none();
                let episode = self.richest_episode(rates, is_passed, f64::INFINITY, runs);
                Some(mean_worth(runs, column, episode, rates.iter()))
            }
            Query::UpTo(..) if length == 0.0 => {
                Some(Found::new(statistics::certain(0.0), Sample::Other))
            }
            Query::UpTo(..) => self.mean(goal, runs, column, query).map(|mean| mean.over(length)),
            Query::LongRun(_) | Query::At(..) => self.mean(goal, runs, column, query),
            _ => None,
        })
    }

    fn share_of_rarer_than(&self, gap: f64) -> f64 {
        (likeliest_rarer_than(&self.chain, gap) * self.pace.detour).min(1.0)
    }

    fn run_from_afar(&self, goal: Goal) -> Result<Option<Run>> {
        let [last] = self.fates[..] else { return Ok(None) };
        self.run_from(last, goal, Goal::PROBE).map(Some)
    }
}

/// The runs that estimate one property.
struct Paths<'a> {
    walker: &'a Walker<'a>,
    measure: &'a PathMeasure,
    /// Whether a path may be worth infinity.
    may_fail: bool,
}

impl Subject for Paths<'_> {
    fn pace(&self) -> Pace {
        self.walker.pace
    }

    fn is_discrete(&self) -> bool {
        self.walker.is_discrete()
    }

    fn share_of_rarer_than(&self, gap: f64) -> f64 {
        self.walker.share_of_rarer_than(gap)
    }

    fn sums_until_the_end(&self) -> bool {
        self.measure.lead.is_none() && self.measure.until == f64::INFINITY
    }

    fn estimate(&self, _: Goal, runs: &[Run], _: usize, _: &Query) -> Vec<Found> {
        let worth = |run: &Run| run.metrics[0][0];
        let successes = runs.iter().filter(|run| worth(run) > 0.0).count();
        vec![if self.measure.lead.is_some() {
            let sample = Sample::Proportion(successes, runs.len());
            Found::new(Estimate::proportion(successes, runs.len()), sample)
        } else if self.may_fail || runs.iter().any(|run| worth(run) == f64::INFINITY) {
            Found::new(statistics::certain(f64::INFINITY), Sample::Times)
        } else {
            let PathMeasure { moving, until, endings, rates, .. } = self.measure;
            let episode = self.walker.richest_episode(rates, |state| moving[state], *until, runs)
                + largest(endings, |state| endings[state].is_finite());
            mean_worth(runs, 0, episode, rates.iter().chain(endings))
        }]
    }
}

/// The largest magnitude among the values of the states that count.
fn largest(values: &[f64], counts: impl Fn(usize) -> bool) -> f64 {
    let counted = values.iter().enumerate().filter(|&(state, _)| counts(state));
    counted.fold(0.0, |most, (_, value)| value.abs().max(most))
}

/// The least and the greatest of some values.
fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let none = [f64::INFINITY, f64::NEG_INFINITY];
    values.fold(none, |[least, most], value| [least.min(value), most.max(value)])
}

/// The mean of what the runs have earned in a column, from some `rewards`. One `episode`, which they may
/// all have missed, can add so much to a run.
fn mean_worth<'a>(
    runs: &[Run],
    column: usize,
    episode: f64,
    mut rewards: impl Iterator<Item = &'a f64>,
) -> Found {
    let earned: Vec<f64> = runs.iter().map(|run| run.metrics[column][0]).collect();
    let mut room = Room::of_times(episode, runs.len());
    if rewards.any(|&reward| reward < 0.0) {
        room.range[0] = f64::NEG_INFINITY;
    }
    Found::new(room.widen(statistics::mean(&earned)), Sample::Metric(runs.len(), room.grain))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The interval for the mean of some rewards, from runs of length 1 that have earned so much.
    fn interval(rewards: [f64; 2], earned: [f64; 2]) -> [f64; 2] {
        let chain = Chain::from_moves(Time::Continuous, 2, [(0, 1, 1.0), (1, 0, 1.0)]).unwrap();
        let (start, earnings) = (Start::from(0), vec![rewards.to_vec()]);
        let walker = Walker::new(chain, &start, [&[], &[]], earnings, 0, Hooks::default()).unwrap();
        let runs =
            earned.map(|sum| Run { metrics: vec![[sum, 1.0]], ..Run::new(End::Reached, 1.0, 1) });
        let (goal, query) = (Goal::Horizon(Window::until(1.0)), Query::Property(0));
        walker.mean(goal, &runs, 0, &query).unwrap().estimate.interval
    }

    #[test]
    fn an_interval_reaches_as_far_as_the_rewards_do() {
        // The mean is 2 and its standard error 1. With one degree of freedom, t is tan(0.475π).
        let reach = (0.475 * std::f64::consts::PI).tan();
        let [low, high] = interval([40.0, -40.0], [1.0, 3.0]);
        assert!((low - (2.0 - reach)).abs() < 1e-3 && (high - (2.0 + reach)).abs() < 1e-3);
        assert_eq!(interval([4.0, 0.0], [1.0, 3.0]), [0.0, 4.0]);
        // A cost that was never seen may be paid all the time, for all that two runs show.
        assert_eq!(interval([0.0, -1.0], [0.0, 0.0]), [-1.0, 0.0]);
    }
}
