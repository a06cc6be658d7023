//! What an experiment needs to know of a model or a chain.

use knotq_model::Query;

use crate::{Found, Goal, Pace, Result, Run};

/// Something that has runs, and can tell what they say.
pub trait Subject {
    /// How fast things happen in it.
    fn pace(&self) -> Pace;

    /// Whether its time passes in whole steps.
    fn is_discrete(&self) -> bool;

    /// What runs to a goal say of a measure, which has this place among all.
    fn estimate(&self, goal: Goal, runs: &[Run], place: usize, query: &Query) -> Vec<Found>;

    /// About the share of the long run that goes to slow things that are more than a `gap` apart.
    fn share_of_rarer_than(&self, gap: f64) -> f64;

    /// Whether its property is a sum over a whole run, however long that is.
    fn sums_until_the_end(&self) -> bool {
        false
    }

    /// The node that leaves a query without a long run, if some of the runs' levels are `endless`.
    fn endless_node(&self, _endless: &[usize], _query: &Query) -> Option<usize> {
        None
    }

    /// Whether it is known, without runs, to have a queue that grows for ever.
    fn is_overloaded(&self) -> bool {
        false
    }

    /// Whether it may come to an end without a deadlock, for all that is known without runs.
    fn may_drain(&self) -> bool {
        false
    }

    /// Whether it keeps deadlocking up to a time, or for so many events, if each deadlock is resolved.
    ///
    /// # Errors
    /// If the run that tells is cancelled or fails.
    fn relapses(&self, _until: f64, _most_events: u64) -> Result<bool> {
        Ok(true)
    }

    /// A long run that begins far from the usual start, and has the same long run, if there is one.
    ///
    /// # Errors
    /// If it is cancelled or fails.
    fn run_from_afar(&self, _goal: Goal) -> Result<Option<Run>> {
        Ok(None)
    }
}
