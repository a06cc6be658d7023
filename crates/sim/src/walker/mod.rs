//! Estimating the measures of a chain that is given by its moves, from random walks.

mod pace;

use knotq_markov::{Chain, Start, Time};
use knotq_model::{Passage, PathMeasure, Quantity, Query, to_f64};

use self::pace::{leaving_rate, pace_of};
use crate::random::{Stream, check_rate, scramble};
use crate::statistics;
use crate::statistics::unseen::Room;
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
    /// The property that its runs follow, in place of passages and windows.
    path: Option<&'a PathMeasure>,
    /// Whether a run may be worth infinity. The graph shows that, however unlikely a run is to.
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
                | Query::Distribution(..)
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
        let may_fail =
            can_fail(&chain, &starts, |state| ends[state].map(|end| end == End::Drained));
        let (pace, path) = (pace_of(&chain), None);
        Ok(Self {
            chain,
            starts,
            ends,
            earnings,
            is_recurrent,
            fates,
            path,
            may_fail,
            pace,
            seed,
            hooks,
        })
    }

    /// From now on its runs follow a property, and the only metric of each is what its path is worth.
    pub fn follow(&mut self, path: &'a PathMeasure) {
        let fails_at =
            |state: usize| (!path.moving[state]).then(|| path.endings[state].is_infinite());
        self.path = Some(path);
        self.may_fail = self.sums_until_the_end() && can_fail(&self.chain, &self.starts, fails_at);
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
            let hidden = if has_fates { grain } else { 0.0 };
            Room { grain, bunch: 1.0, range, hidden, is_nearly_all: false }
        })
    }

    /// What a passage earns in a column, or what a path is worth.
    fn mean_worth(&self, runs: &[Run], column: usize) -> Found {
        let earned: Vec<f64> = runs.iter().map(|run| run.metrics[column][0]).collect();
        let (rates, endings, episode) = match self.path {
            Some(PathMeasure { moving, until, endings, rates, .. }) => {
                let episode = self.richest_episode(rates, |state| moving[state], *until, runs);
                (rates, &endings[..], episode + largest(endings, |at| endings[at].is_finite()))
            }
            None => {
                let (rates, is_passed) =
                    (&self.earnings[column], |at: usize| self.ends[at].is_none());
                (rates, &[][..], self.richest_episode(rates, is_passed, f64::INFINITY, runs))
            }
        };
        let mut room = Room::of_times(episode, runs.len());
        if rates.iter().chain(endings).any(|&reward| reward < 0.0) {
            room.range[0] = f64::NEG_INFINITY;
        }
        Found::new(room.widen(statistics::mean(&earned)), Sample::Metric(runs.len(), room.grain))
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
        let earning = (0..rates.len()).filter(|&state| is_passed(state) && rates[state] != 0.0);
        let stay = |state: usize| leaving_rate(&self.chain, state).recip().min(until);
        earning.map(|state| rates[state].abs() * stay(state)).fold(0.0, f64::max)
    }

    /// The start has random numbers of its own, so it changes none of a walk's.
    fn draw_start(&self, stream: u64) -> usize {
        let draw = Stream::new(scramble(!self.seed) ^ stream).uniform();
        let index = self.starts.partition_point(|&(_, so_far)| so_far <= draw);
        self.starts[index.min(self.starts.len() - 1)].0
    }

    /// A moment early in a window and one late in it. They are random, or a period would look like drift.
    fn moments_in(&self, window: Window, stream: u64) -> [f64; 2] {
        /// They lie within this share of the window from its ends, so they are still nearly all of it apart.
        const PLAY: f64 = 1.0 / 32.0;
        let mut random = Stream::new(scramble(self.seed) ^ !stream);
        let mut offset = || PLAY * window.length() * random.uniform();
        [window.start + offset(), window.end - offset()]
    }

    fn run_path(&self, measure: &PathMeasure, goal: Goal, index: u64) -> Result<Run> {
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
        match self.path {
            Some(path) => self.run_path(path, goal, index),
            None => self.run_from(self.draw_start(goal.stream(index)), goal, index),
        }
    }

    fn run_from(&self, start: usize, goal: Goal, index: u64) -> Result<Run> {
        // In discrete time, runs could all end at the same point of a period.
        let goal =
            if self.is_discrete() { goal.staggered(scramble(self.seed) ^ index) } else { goal };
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
        let infinite = || Found::new(statistics::certain(f64::INFINITY), Sample::Times);
        let worth = |run: &Run| run.metrics[column][0];
        vec![match query {
            Query::Property(_) if self.path.is_some_and(|path| path.lead.is_some()) => {
                Found::share(runs, |run| worth(run) > 0.0)
            }
            Query::Passage(Passage::Mean | Passage::Variance) if self.may_fail => infinite(),
            Query::Property(_) | Query::RewardToTarget(_) if self.may_fail => infinite(),
            Query::Property(_) if runs.iter().any(|run| worth(run) == f64::INFINITY) => infinite(),
            Query::Property(_) | Query::RewardToTarget(_) => self.mean_worth(runs, column),
            _ => {
                // A passage that no run has made may differ by a detour, unless all are over at once.
                let is_over = self.starts.iter().all(|&(state, _)| self.ends[state].is_some());
                let episode = if is_over { 0.0 } else { self.pace.detour };
                let mean = || self.mean(goal, runs, column, query);
                return Vec::from_iter(Found::of_query(query, goal, runs, episode, mean));
            }
        }]
    }

    fn share_of_rarer_than(&self, gap: f64) -> f64 {
        let likeliest =
            pace::rates(&self.chain).filter(|rate| rate * gap < 1.0).fold(0.0, f64::max);
        (likeliest * self.pace.detour).min(1.0)
    }

    fn sums_until_the_end(&self) -> bool {
        self.path.is_some_and(|path| path.lead.is_none() && path.until == f64::INFINITY)
    }

    fn run_from_afar(&self, goal: Goal) -> Result<Option<Run>> {
        let [last] = self.fates[..] else { return Ok(None) };
        self.run_from(last, goal, Goal::PROBE).map(Some)
    }
}

/// Whether a walk from one of the `starts` can fail. `fails_at` tells of each state that ends a walk.
fn can_fail(
    chain: &Chain,
    starts: &[(usize, f64)],
    fails_at: impl Fn(usize) -> Option<bool>,
) -> bool {
    let ends = (0..chain.state_count()).map(fails_at);
    let (fails, stops): (Vec<_>, Vec<_>) =
        ends.map(|end| (end == Some(true), end.is_some())).unzip();
    let leads = chain.leading_to(&fails, &stops);
    starts.iter().any(|&(state, _)| leads[state])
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
