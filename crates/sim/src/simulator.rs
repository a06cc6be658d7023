//! A model made ready to simulate, whatever its kind.

use std::collections::VecDeque;

use knotq_model::{Description, Metric, Network, NetworkMetric, Quantity, Query, Set};

use crate::diagnostics::irreversible::Parts;
use crate::random::{Seed, scramble};
use crate::run::{Replication, guarded};
use crate::watch::{Narrator, Watcher};
use crate::{
    Goal, Guard, Hooks, Result, Run, Story, Visit, Window, network, refusal, ring, tandem,
};

/// The most customers that a network may start with.
const MAX_POPULATION: u64 = 10_000_000;

/// At most how many customers it starts with, those that saturated nodes take included.
fn first_customers(network: &Network) -> u64 {
    let taken: u64 = network
        .nodes
        .iter()
        .filter(|node| node.is_saturated())
        .map(|node| u64::from(node.servers))
        .sum();
    (network.population() + taken).min(network.system_capacity.map_or(u64::MAX, u64::from))
}

/// How fast things happen in a model, roughly.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// Events per unit of time, at most.
    pub event_rate: f64,
    /// How long the slowest single activity takes.
    pub episode: f64,
    /// How long one rare event may hold it up: an episode, or a stay among quick states that are seldom left.
    pub detour: f64,
    /// How long it may take to forget the start.
    pub settling: f64,
    /// The same where only the queues wander, as those of many servers do not.
    pub relaxation: f64,
    /// How long the quickest single activity takes.
    pub quickest: f64,
    /// How long it is between occurrences of the rarest thing that may have a lasting effect.
    pub rarest: f64,
}

impl Pace {
    /// A default horizon holds so many of the slowest activity, and its warm-up a few.
    pub(crate) const EPISODES: f64 = 50.0;

    /// Whether runs that have lasted so long in all have met the rarest thing often enough to show its effect.
    pub(crate) fn is_covered_by(self, time: f64) -> bool {
        /// A count of so many is known to a tenth.
        const MEETINGS: f64 = 100.0;
        time >= MEETINGS * self.rarest
    }

    /// A horizon whose first tenth is enough to forget the start, unless the queues are long and
    /// nearly balanced. It is a power of two.
    pub(crate) fn shortest_horizon(self) -> f64 {
        /// It is only the first round, so it is kept cheap. Runs that have not settled grow from there.
        const EVENTS: std::ops::Range<f64> = 2e4..4e5;
        let events = (10.0 * self.relaxation * self.event_rate).clamp(EVENTS.start, EVENTS.end);
        let length = (events / self.event_rate).max(Self::EPISODES * self.episode);
        if length.is_normal() { length.log2().ceil().exp2() } else { 1.0 }
    }
}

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

enum Prepared<'a> {
    Network(network::Topology<'a>),
    Tandem(tandem::Setup),
    Ring(ring::Coins),
}

/// Runs replications of a model.
pub struct Simulator<'a> {
    description: &'a Description,
    prepared: Prepared<'a>,
    /// Those that were asked for, and then those that the `parts` need.
    metrics: Vec<Metric>,
    pub(crate) parts: Option<Parts>,
    pub(crate) seed: u64,
    pub(crate) hooks: Hooks<'a>,
    pace: Pace,
    can_deadlock: bool,
    pub(crate) has_several_fates: bool,
    /// About how long a blocked customer may be held, by a slow service or a deadlock; 0 if none can be.
    pub(crate) longest_hold: f64,
    /// Whether times repeat, so that long runs are staggered.
    may_be_periodic: bool,
    /// The loops, the guard and the threads of the parallel engine.
    parallel: Option<(Vec<Vec<usize>>, Guard, usize)>,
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
        mut metrics: Vec<Metric>,
        seed: u64,
        hooks: Hooks<'a>,
    ) -> Result<Self> {
        let prepared = match description {
            Description::Network(network) if first_customers(network) > MAX_POPULATION => {
                return Err(refusal(
                    format!("the simulator takes up to {MAX_POPULATION} initial customers"),
                    "start with fewer",
                ));
            }
            Description::Network(network) => {
                hooks.require_room(first_customers(network))?;
                Prepared::Network(network::Topology::new(network)?)
            }
            Description::Tandem(tandem) => Prepared::Tandem(tandem::Setup::new(tandem)?),
            Description::Ring(ring) => Prepared::Ring(ring::Coins::new(ring)?),
        };
        let pace = match &prepared {
            Prepared::Network(prepared) => prepared.pace(),
            Prepared::Tandem(prepared) => prepared.pace(),
            Prepared::Ring(prepared) => prepared.pace(),
        };
        let longest_hold = match &prepared {
            Prepared::Network(prepared) => prepared.longest_hold(),
            Prepared::Tandem(prepared) => prepared.longest_hold(),
            Prepared::Ring(_) => 0.0,
        };
        let has_several_fates =
            matches!(&prepared, Prepared::Network(topology) if topology.has_several_fates());
        let may_be_periodic = matches!(description, Description::Network(network)
            if network.times().any(|(_, time)| time.can_tie()));
        let parts = match description {
            Description::Network(network) => Some(Parts::of(network)),
            _ => None,
        };
        metrics.extend(parts.iter().flat_map(Parts::metrics));
        Ok(Self {
            description,
            prepared,
            metrics,
            parts,
            seed,
            hooks,
            pace,
            can_deadlock: true,
            has_several_fates,
            longest_hold,
            may_be_periodic,
            parallel: None,
        })
    }

    /// Tells it whether the model can deadlock at all, which no number of runs could.
    #[must_use]
    pub fn knowing(self, can_deadlock: bool) -> Self {
        Self { can_deadlock, ..self }
    }

    /// Makes it use an engine, on so many threads.
    ///
    /// # Errors
    /// If the engine does not apply to the model.
    pub fn with_engine(self, engine: Engine, threads: usize) -> Result<Self> {
        let Engine::Parallel(guard) = engine else { return Ok(self) };
        if self.metrics.iter().any(|metric| matches!(metric, Metric::Wait(..))) {
            return Err(refusal(
                "the parallel engine does not measure tails or percentiles of waiting times",
                "use --engine sequential",
            ));
        }
        Ok(Self { parallel: Some((network::loops(self.description)?, guard, threads)), ..self })
    }

    /// How fast things happen.
    pub fn pace(&self) -> Pace {
        self.pace
    }

    /// About how much one episode of that length adds to the numerator of a metric.
    pub fn grain(&self, metric: Metric, episode: f64) -> f64 {
        match &self.prepared {
            Prepared::Network(prepared) => prepared.grain(metric, episode),
            Prepared::Tandem(prepared) => prepared.grain(metric, episode),
            Prepared::Ring(_) => episode,
        }
    }

    /// Whether the model's layout leaves no way for a metric to be above 0.
    pub(crate) fn is_always_zero(&self, metric: Metric) -> bool {
        match &self.prepared {
            _ if metric == Metric::Network(NetworkMetric::DeadlockProbability) => {
                !self.can_deadlock
            }
            Prepared::Network(prepared) => prepared.is_always_zero(metric),
            Prepared::Tandem(_) | Prepared::Ring(_) => false,
        }
    }

    /// Where runs have a metric.
    pub(crate) fn column_of(&self, metric: Metric) -> Option<usize> {
        self.metrics.iter().position(|&other| other == metric)
    }

    pub(crate) fn topology(&self) -> Option<&network::Topology<'a>> {
        match &self.prepared {
            Prepared::Network(prepared) => Some(prepared),
            Prepared::Tandem(_) | Prepared::Ring(_) => None,
        }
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
        let mut run = match (&self.prepared, &self.parallel) {
            (Prepared::Network(prepared), Some((loops, guard, threads)))
                if matches!(goal, Goal::Horizon(_)) =>
            {
                network::parallel::run(
                    prepared,
                    loops,
                    *guard,
                    *threads,
                    &self.replication(goal, index),
                )
            }
            _ => self.run_watched(&self.replication(goal, index), &mut ()),
        }?;
        if let Some(parts) = &self.parts {
            parts.judge(goal, &mut run);
        }
        Ok(run)
    }

    /// Runs the first replication again, passing on each visit, and tells how it ended.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn narrate(&self, goal: Goal, on_visit: &mut dyn FnMut(&Visit)) -> Result<Story> {
        let mut narrator = Narrator { on_visit, steps: VecDeque::new(), servers: Vec::new() };
        let replication = Replication {
            hooks: Hooks { on_service: None, ..self.hooks },
            ..self.replication(goal, 0)
        };
        self.run_watched(&replication, &mut narrator)?;
        Ok(narrator.into_story(match self.description {
            Description::Network(network) => {
                network.nodes.iter().map(|node| node.name.clone()).collect()
            }
            Description::Tandem(_) => vec!["A".into(), "B".into()],
            Description::Ring(_) => Vec::new(),
        }))
    }

    /// Whether it keeps deadlocking up to a time, if deadlocks are resolved at once. One that starts
    /// empty is taken to, as no state is further from deadlock.
    pub(crate) fn keeps_deadlocking(&self, until: f64, most_events: u64) -> Result<bool> {
        let Description::Network(network) = self.description else { return Ok(true) };
        if network.population() == 0 {
            return Ok(true);
        }
        let replication = Replication {
            hooks: Hooks { on_service: None, ..self.hooks },
            ..self.replication(Goal::Transient(Window::until(until)), Goal::PROBE)
        };
        network::relapses(network, &replication, self.pace.quickest, most_events)
    }

    fn replication(&self, goal: Goal, index: u64) -> Replication<'_> {
        let key = scramble(self.seed) ^ index;
        Replication {
            index,
            seed: Seed::new(self.seed, goal.stream(index)),
            goal: if self.may_be_periodic { goal.staggered(key) } else { goal },
            metrics: &self.metrics,
            hooks: self.hooks,
        }
    }

    fn run_watched(
        &self,
        replication: &Replication<'_>,
        watcher: &mut impl Watcher,
    ) -> Result<Run> {
        guarded(|| match &self.prepared {
            Prepared::Network(prepared) => network::run(prepared, replication, watcher),
            Prepared::Tandem(prepared) => tandem::run(prepared, replication, watcher),
            Prepared::Ring(prepared) => ring::run(prepared, replication, watcher),
        })
    }
}
