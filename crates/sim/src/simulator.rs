//! A model made ready to simulate, whatever its kind.

use std::collections::VecDeque;

use knotq_model::{Description, Metric, NetworkMetric, Quantity, Query, Set, dispatch};

use crate::diagnostics::irreversible::Parts;
use crate::kind::{Profile, Runner, Simulated};
use crate::random::{Seed, scramble};
use crate::run::{Replication, guarded};
use crate::watch::Narrator;
use crate::{Goal, Guard, Hooks, Pace, Result, Run, Story, Visit, Window, network, refusal};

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
    pub(crate) prepared: Box<dyn Runner + 'a>,
    pub(crate) profile: Profile,
    /// Those that were asked for, and then those that the `parts` need.
    metrics: Vec<Metric>,
    pub(crate) parts: Option<Parts>,
    pub(crate) seed: u64,
    pub(crate) hooks: Hooks<'a>,
    can_deadlock: bool,
    parallel: Option<Parallel<'a>>,
}

/// What the parallel engine runs.
struct Parallel<'a> {
    topology: network::Topology<'a>,
    loops: Vec<Vec<usize>>,
    guard: Guard,
    threads: usize,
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
        let (prepared, profile) = dispatch!(description, model => {
            let (prepared, profile) = model.prepare(hooks)?;
            (Box::new(prepared) as Box<dyn Runner>, profile)
        });
        let parts = description.as_network().map(Parts::of).transpose()?;
        metrics.extend(parts.iter().flat_map(Parts::metrics));
        Ok(Self {
            description,
            prepared,
            metrics,
            parts,
            seed,
            hooks,
            profile,
            can_deadlock: true,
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
        let loops = network::loops(self.description)?;
        let topology = self.description.as_network().map(network::Topology::new).transpose()?;
        let parallel = topology.map(|topology| Parallel { topology, loops, guard, threads });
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

    /// Whether the model's layout leaves no way for a metric to be above 0.
    pub(crate) fn is_always_zero(&self, metric: Metric) -> bool {
        match NetworkMetric::of(metric) {
            Some(NetworkMetric::DeadlockProbability) => !self.can_deadlock,
            _ => self.prepared.is_always_zero(metric),
        }
    }

    /// Whether [`narrate`](Self::narrate) passes on any visits.
    pub fn tells_visits(&self) -> bool {
        self.profile.tells_visits
    }

    /// Where runs have a metric.
    pub(crate) fn column_of(&self, metric: Metric) -> Option<usize> {
        self.metrics.iter().position(|&other| other == metric)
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
        let mut run = match &self.parallel {
            Some(Parallel { topology, loops, guard, threads })
                if matches!(goal, Goal::Horizon(_)) =>
            {
                network::parallel::run(topology, loops, *guard, *threads, &replication)
            }
            _ => guarded(|| self.prepared.run_unwatched(&replication)),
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
        guarded(|| self.prepared.run_narrated(&replication, &mut narrator))?;
        Ok(narrator
            .into_story(self.description.node_names().into_iter().map(str::to_owned).collect()))
    }

    /// Whether it keeps deadlocking up to a time, if deadlocks are resolved at once. One that starts
    /// empty is taken to, as no state is further from deadlock.
    pub(crate) fn keeps_deadlocking(&self, until: f64, most_events: u64) -> Result<bool> {
        let Some(network) = self.description.as_network() else { return Ok(true) };
        if network.population() == 0 {
            return Ok(true);
        }
        let replication = Replication {
            hooks: Hooks { on_service: None, ..self.hooks },
            ..self.replication(Goal::Transient(Window::until(until)), Goal::PROBE)
        };
        network::relapses(network, &replication, self.pace().quickest, most_events)
    }

    fn replication(&self, goal: Goal, index: u64) -> Replication<'_> {
        let key = scramble(self.seed) ^ index;
        Replication {
            index,
            seed: Seed::new(self.seed, goal.stream(index)),
            goal: if self.profile.may_be_periodic { goal.staggered(key) } else { goal },
            metrics: &self.metrics,
            hooks: self.hooks,
        }
    }
}
