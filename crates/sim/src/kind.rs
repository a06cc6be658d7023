//! What every kind of model must tell to be simulated.

use knotq_model::Metric;

use crate::run::{Replication, guarded};
use crate::watch::{Narrator, Watcher};
use crate::{Hooks, Pace, Result, Run};

/// A kind of model that has runs.
pub(crate) trait Simulated {
    /// Makes it ready, unless it is beyond the simulator's limits.
    fn prepare(&self, hooks: Hooks<'_>) -> Result<(impl Dynamics, Profile)>;
}

/// What the length of a model's runs and the trust in them rest on. No default would be safe.
pub(crate) struct Profile {
    pub pace: Pace,
    /// About how long a blocked customer may be held, by a slow service or a deadlock; 0 if none can be.
    pub longest_hold: f64,
    /// Whether a run can settle in one of several closed classes of states.
    pub has_several_fates: bool,
    /// Whether it may come to an end without a deadlock, for all that is known without runs.
    pub may_drain: bool,
    /// Whether times repeat, so that long runs are staggered.
    pub may_be_periodic: bool,
    /// Whether a run tells its watcher of each visit.
    pub tells_visits: bool,
}

/// A model that is ready to run.
pub(crate) trait Dynamics: Send + Sync {
    /// Makes one run.
    fn run(&self, replication: &Replication<'_>, watcher: impl Watcher) -> Result<Run>
    where
        Self: Sized;

    /// About how much one episode of that length adds to the numerator of a metric.
    fn grain(&self, metric: Metric, episode: f64) -> f64 {
        if metric.counts_events() { 1.0 } else { episode }
    }

    /// The value of a metric, if the model's layout leaves it no other.
    fn settled_value(&self, _: Metric) -> Option<f64> {
        None
    }

    /// The most customers that a spell of blocking can add to a metric.
    fn places(&self, _: Metric) -> f64 {
        f64::INFINITY
    }

    /// About the share of the long run that goes to slow things that are more than a `gap` apart.
    fn share_of_rarer_than(&self, _gap: f64) -> f64 {
        0.0
    }

    /// The node that leaves a metric without a long run, if some of the runs' levels are `endless`.
    /// Unless a kind knows better, each level is a node's, and spoils every metric.
    fn endless_node(&self, endless: &[usize], _: Metric) -> Option<usize> {
        endless.first().copied()
    }

    /// Whether it still deadlocks in the second half of a run of at most so many events, if each deadlock
    /// is resolved at once. One that starts empty is taken to, as no state is further from deadlock.
    fn relapses(&self, _: &Replication<'_>, _most_events: u64) -> Result<bool> {
        Ok(true)
    }
}

/// [`Dynamics`] behind a pointer. That costs one indirect call a run, as each event loop is still
/// compiled for its own model and its own watcher.
pub(crate) trait Runner: Dynamics {
    fn run_for(&self, replication: &Replication, narrator: Option<&mut Narrator>) -> Result<Run>;
}

impl<D: Dynamics> Runner for D {
    fn run_for(&self, replication: &Replication, narrator: Option<&mut Narrator>) -> Result<Run> {
        match narrator {
            Some(narrator) => guarded(|| self.run(replication, narrator)),
            None => guarded(|| self.run(replication, ())),
        }
    }
}
