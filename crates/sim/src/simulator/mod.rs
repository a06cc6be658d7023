//! A model made ready to simulate, whatever its kind.

mod room;

use std::collections::{BTreeMap, VecDeque};

use knotq_model::{Description, Measure, Metric, Quantity, Query, Set, Statistic, dispatch};

use crate::diagnostics::unsettled::stretch;
use crate::kind::{Profile, Runner, Simulated};
use crate::network::Parallel;
use crate::random::{Seed, scramble};
use crate::run::Replication;
use crate::statistics::unseen::Room;
use crate::watch::Narrator;
use crate::{Found, Goal, Guard, Hooks, Pace, Result, Run, Story, Subject, Visit, Warning, Window};

/// How replications are run. A seed gives the same numbers either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Engine {
    /// Each on one thread, and several at once.
    #[default]
    Sequential,
    /// One at a time, on all threads. It is for closed networks in which nobody can be blocked, and
    /// pays when each service involves real computation.
    Parallel(Guard),
}

/// Runs replications of a model.
pub struct Simulator<'a> {
    description: &'a Description,
    prepared: Box<dyn Runner + 'a>,
    profile: Profile,
    metrics: Vec<Metric>,
    pub(crate) seed: u64,
    pub(crate) hooks: Hooks<'a>,
    can_deadlock: bool,
    is_overloaded: bool,
    parallel: Option<Parallel<'a>>,
}

impl<'a> Simulator<'a> {
    /// Whether its runs can estimate a query.
    pub fn estimates(query: &Query) -> bool {
        match query {
            Query::UpTo(Quantity::Metric(_), _) | Query::TimeGiven(Set::Knot(_)) => true,
            _ => !query.needs_states(),
        }
    }

    /// A simulator whose long runs measure `metrics`.
    ///
    /// # Errors
    /// If the model is beyond the simulator's limits.
    pub fn new(
        description: &'a Description,
        metrics: Vec<Metric>,
        seed: u64,
        hooks: Hooks<'a>,
    ) -> Result<Self> {
        let (prepared, profile) = dispatch!(description, model => {
            let (prepared, profile) = model.prepare(hooks)?;
            (Box::new(prepared) as Box<dyn Runner>, profile)
        });
        let (can_deadlock, is_overloaded, parallel) = (true, false, None);
        Ok(Self {
            description,
            prepared,
            profile,
            metrics,
            seed,
            hooks,
            can_deadlock,
            is_overloaded,
            parallel,
        })
    }

    /// Tells it whether the model can deadlock at all, which no number of runs could.
    #[must_use]
    pub fn knowing(self, can_deadlock: bool) -> Self {
        Self { can_deadlock, ..self }
    }

    /// Tells it whether the model surely cannot keep up, which runs miss if it falls only a little short.
    #[must_use]
    pub fn overloaded(self, is_overloaded: bool) -> Self {
        Self { is_overloaded, ..self }
    }

    /// Makes it use an engine, on so many threads.
    ///
    /// # Errors
    /// If the engine does not apply to the model.
    pub fn with_engine(self, engine: Engine, threads: usize) -> Result<Self> {
        let Engine::Parallel(guard) = engine else { return Ok(self) };
        let parallel = Some(Parallel::new(self.description, guard, threads)?);
        Ok(Self { parallel, ..self })
    }

    /// How fast things happen.
    pub fn pace(&self) -> Pace {
        self.profile.pace
    }

    /// About how much one episode of that length adds to the numerator of a metric.
    pub fn grain(&self, metric: Metric, episode: f64) -> f64 {
        self.prepared.grain(metric, episode)
    }

    /// Whether [`narrate`](Self::narrate) passes on any visits.
    pub fn tells_visits(&self) -> bool {
        self.profile.tells_visits
    }

    /// The warning for a model in which events can fall on one instant.
    pub fn warning_of_ties(&self) -> Option<Warning> {
        let repeating = self.description.as_network()?.times().filter(|(_, time)| time.can_tie());
        (repeating.count() > 1).then_some(Warning::Ties)
    }

    /// The model.
    pub fn description(&self) -> &Description {
        self.description
    }

    /// Runs one replication.
    ///
    /// # Errors
    /// If it is cancelled, a queue outgrows its limit, or a hook panics.
    pub fn run(&self, goal: Goal, index: u64) -> Result<Run> {
        let replication = self.replication(goal, index);
        match (&self.parallel, goal) {
            (Some(parallel), Goal::Horizon(_)) => parallel.run(&replication),
            _ => self.prepared.run_for(&replication, None),
        }
    }

    /// Runs the first replication again, passing on each visit, and tells how it ended.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn narrate(&self, goal: Goal, on_visit: &mut dyn FnMut(&Visit)) -> Result<Story> {
        let mut narrator = Narrator { on_visit, steps: VecDeque::new(), servers: Vec::new() };
        let mut replication = self.replication(goal, 0);
        (replication.metrics, replication.hooks.on_service) = (&[], None);
        self.prepared.run_for(&replication, Some(&mut narrator))?;
        let names = self.description.node_names().into_iter().map(str::to_owned);
        Ok(narrator.into_story(names.collect()))
    }

    fn replication(&self, goal: Goal, index: u64) -> Replication<'_> {
        let (seed, key) = (Seed::new(self.seed, goal.stream(index)), scramble(self.seed) ^ index);
        let goal = if self.profile.may_be_periodic { goal.staggered(key) } else { goal };
        Replication { index, seed, goal, metrics: &self.metrics, hooks: self.hooks }
    }

    /// The mean of a query's metric over the runs' window.
    fn mean(&self, goal: Goal, runs: &[Run], query: &Query) -> Option<Found> {
        let metric = query.metric()?;
        let column = self.metrics.iter().position(|&other| other == metric)?;
        if let Metric::Distribution(variate, Statistic::Quantile(level)) = metric {
            if !variate.is_count() {
                return Found::of_spells(runs, column, level);
            }
            let time = goal.window().length() * runs.len() as f64;
            return Found::of_counts(runs, column, [level, stretch(goal, runs)], |count, value| {
                let tail = Metric::Distribution(variate, Statistic::Tail(count as f64));
                self.room(tail, goal, runs, [value, time])
            });
        }
        let is_of_start =
            matches!(query, Query::At(_, time) if time.is_zero()) && !metric.counts_events();
        Found::ratio(runs, column, |value, total| {
            let room = self.room(metric, goal, runs, [value, total]);
            if is_of_start { Room { range: [value; 2], ..room } } else { room }
        })
    }

    /// The chance of each type of knot that was seen: by size, then in the file's order.
    fn types(&self, runs: &[Run]) -> Vec<Found> {
        let mut counts = BTreeMap::new();
        for run in runs.iter().filter(|run| !run.knot.is_empty()) {
            *counts.entry((run.knot.len(), &run.knot)).or_insert(0) += 1;
        }
        let found = counts.into_iter().map(|((_, nodes), count)| Found {
            name: Measure::first_deadlock_name(&self.description.deadlock_name(nodes)),
            ..Found::proportion(count, runs.len())
        });
        found.collect()
    }
}

impl Subject for Simulator<'_> {
    fn pace(&self) -> Pace {
        self.profile.pace
    }

    fn is_discrete(&self) -> bool {
        self.description.has_steps()
    }

    fn estimate(&self, goal: Goal, runs: &[Run], _: usize, query: &Query) -> Vec<Found> {
        if *query == Query::EachDeadlockType {
            return self.types(runs);
        }
        let mean = || self.mean(goal, runs, query);
        Vec::from_iter(Found::of_query(query, goal, runs, self.pace().episode, mean))
    }

    fn share_of_rarer_than(&self, gap: f64) -> f64 {
        self.prepared.share_of_rarer_than(gap)
    }

    fn endless_node(&self, endless: &[usize], query: &Query) -> Option<usize> {
        self.prepared.endless_node(endless, query.metric()?)
    }

    fn is_overloaded(&self) -> bool {
        self.is_overloaded
    }

    fn may_drain(&self) -> bool {
        self.profile.may_drain
    }

    fn relapses(&self, until: f64, most_events: u64) -> Result<bool> {
        let mut replication = self.replication(Goal::Transient(Window::until(until)), Goal::PROBE);
        replication.hooks.on_service = None;
        self.prepared.relapses(&replication, most_events)
    }
}
