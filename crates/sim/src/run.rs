//! One replication: what it is for, and what comes of it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use knotq_model::{Metric, Quantity, Query, Set, to_f64};
use serde::{Deserialize, Serialize};

use crate::counts::Counts;
use crate::histogram::Histogram;
use crate::random::{Seed, scramble};
use crate::{Error, Result};

/// The stretch of time over which a long run is measured. It starts when the warm-up ends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window {
    /// The end of the warm-up.
    pub start: f64,
    /// The horizon.
    pub end: f64,
}

impl Window {
    /// From the start up to a time.
    pub(crate) fn until(end: f64) -> Self {
        Self { start: 0.0, end }
    }

    /// The one that is measured for a query of one time, or up to it, where the `quickest` activity takes so long.
    pub(crate) fn of_query(query: &Query, is_discrete: bool, quickest: f64) -> Option<Self> {
        /// Nothing happens within this share of the quickest activity. It must still outlast the rounding of a time.
        const INSTANT: f64 = 1e-9;
        const ROUNDING: f64 = 1e-13;
        /// Events are counted within these shares of that activity, and of the time, on each side of a time.
        /// Their mean rate is then the rate at the middle, to about four digits. The start has only one side.
        const REACH: [f64; 2] = [1.0 / 32.0, 1.0 / 8.0];
        const FIRST_REACH: f64 = 1.0 / 1024.0;

        let (Query::At(quantity, time) | Query::UpTo(quantity, time)) = query else { return None };
        let time = if is_discrete { to_f64(time).floor() } else { to_f64(time) };
        let counts_events = matches!(quantity, Quantity::Metric(metric) if metric.counts_events());
        Some(if matches!(query, Query::UpTo(..)) {
            Self::until(time)
        } else if is_discrete {
            Self { start: time, end: time + 1.0 }
        } else if !counts_events {
            Self { start: time, end: time + (quickest * INSTANT).max(time * ROUNDING) }
        } else if time == 0.0 {
            Self::until(quickest * FIRST_REACH)
        } else {
            let reach = (quickest * REACH[0]).min(time * REACH[1]);
            Self { start: time - reach, end: time + reach }
        })
    }

    /// How much of the time from `from` to `to` lies within it.
    #[inline]
    pub fn overlap(self, from: f64, to: f64) -> f64 {
        // No time is NaN, and `min` and `max` would each spend instructions on that.
        let later = |a: f64, b: f64| if a > b { a } else { b };
        let end = if to < self.end { to } else { self.end };
        later(end - later(from, self.start), 0.0)
    }

    /// Whether a moment lies within it.
    #[inline]
    pub fn contains(self, time: f64) -> bool {
        (self.start..self.end).contains(&time)
    }

    /// Its length.
    pub fn length(self) -> f64 {
        self.end - self.start
    }
}

/// How far rounding may move the difference of two times, once the clock has come this far.
#[inline]
pub(crate) fn clock_rounding(now: f64) -> f64 {
    /// Each service within a stay rounds its end, by up to half a tick.
    const TICKS: f64 = 8.0;
    TICKS * f64::EPSILON * now
}

/// Where a run stops.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Goal {
    /// At the first knot, or after so many events.
    FirstDeadlock(u64),
    /// When everything stands still, or after so many events.
    TotalDeadlock(u64),
    /// At the first knot, or else at a time, or after so many events.
    DeadlockBy(f64, u64),
    /// At the end of a window that stands for the long run.
    Horizon(Window),
    /// At the end of a window that stands for itself.
    Transient(Window),
}

impl Goal {
    /// From this number on, runs only tell what to do or believe, and no estimate rests on them.
    pub(crate) const PROBE: u64 = 1 << 62;

    /// The window over which it takes means, if it does.
    pub fn metered(self) -> Option<Window> {
        match self {
            Self::Horizon(window) | Self::Transient(window) => Some(window),
            Self::FirstDeadlock(_) | Self::TotalDeadlock(_) | Self::DeadlockBy(..) => None,
        }
    }

    /// The time that it looks at: all of it, unless it has an end.
    pub fn window(self) -> Window {
        match self {
            Self::Horizon(window) | Self::Transient(window) => window,
            Self::DeadlockBy(time, _) => Window::until(time.next_up()),
            Self::FirstDeadlock(_) | Self::TotalDeadlock(_) => Window::until(f64::INFINITY),
        }
    }

    /// The events after which a run is cut off.
    pub fn budget(self) -> u64 {
        match self {
            Self::FirstDeadlock(events)
            | Self::TotalDeadlock(events)
            | Self::DeadlockBy(_, events) => events,
            Self::Horizon(_) | Self::Transient(_) => u64::MAX,
        }
    }

    /// The same, but a long run's window is later by a part of the warm-up that a `key` picks. Runs of
    /// a periodic model then end at different points of its period, so their spread shows what that does.
    pub(crate) fn staggered(self, key: u64) -> Self {
        let Self::Horizon(Window { start, end }) = self else { return self };
        /// More would make some runs much dearer than others.
        const MOST_DELAY: f64 = 0.25;
        let delay = start * MOST_DELAY * (scramble(key) as f64 / u64::MAX as f64);
        Self::Horizon(Window { start: start + delay, end: end + delay })
    }

    /// The number of a run among those of all kinds. Long runs share no random numbers with the
    /// others, so their estimates are independent.
    pub(crate) fn stream(self, index: u64) -> u64 {
        index | u64::from(matches!(self, Self::Horizon(_))) << 63
    }
}

/// All that one run needs besides the model.
pub(crate) struct Replication<'a> {
    pub index: u64,
    pub seed: Seed,
    pub goal: Goal,
    pub metrics: &'a [Metric],
    pub hooks: Hooks<'a>,
}

impl Replication<'_> {
    /// Tells the caller's code of a service that is starting.
    #[inline]
    pub fn serve(&self, node: usize, customer: u64, start: f64, duration: f64) {
        if let Some(on_service) = self.hooks.on_service {
            on_service(Service { replication: self.index, node, customer, start, duration });
        }
    }
}

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum End {
    /// It reached its goal.
    Reached,
    /// It reached the horizon in a deadlock that is never resolved.
    Stuck,
    /// Nothing more could happen, or its time was up, and there was no deadlock.
    Drained,
    /// It used up its events.
    CutOff,
}

/// How something that goes up and down, such as the length of a queue, moved within a long run's window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    /// How much higher it ended than it began.
    pub rise: f64,
    /// The sum of the squares of its steps.
    pub steps: f64,
    /// The most that it can be; `u64::MAX` if it has no limit.
    pub ceiling: u64,
    /// Whether it is an unlimited queue whose servers were all but never free.
    pub is_saturated: bool,
}

impl Level {
    /// Fixed times can make every run end with a customer more than it had.
    pub(crate) const SLIGHT_RISE: f64 = 2.0;
}

/// What one replication saw.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    /// Why it stopped.
    pub end: End,
    /// When.
    pub time: f64,
    /// The events that it took.
    pub events: u64,
    /// The nodes of the knot that stopped it or, on a chain, the state of the target.
    pub knot: Vec<usize>,
    /// Each metric that was asked for, as a numerator and a denominator.
    pub metrics: Vec<[f64; 2]>,
    /// Each percentile of a time, by its place among the metrics, with the times.
    pub times: Vec<(usize, Histogram)>,
    /// The same for each percentile of a count.
    pub counts: Vec<(usize, Counts)>,
    /// For a long run: its levels, such as each class at each node.
    pub levels: Vec<Level>,
    /// Whether a long run is known to have left for good, or to be yet to leave, the state that it had after
    /// the warm-up.
    pub is_transient: bool,
}

impl Run {
    /// When each run reached its goal, in ascending order; never, for one that drained.
    pub(crate) fn sorted_times(runs: &[Self]) -> Vec<f64> {
        let time = |run: &Self| if run.end == End::Drained { f64::INFINITY } else { run.time };
        let mut times = Vec::from_iter(runs.iter().map(time));
        times.sort_by(f64::total_cmp);
        times
    }

    /// Whether it stopped in a set of deadlocks or of states.
    pub(crate) fn ends_in(&self, set: &Set) -> bool {
        match set {
            Set::Knot(nodes) => self.knot == *nodes,
            Set::States(states) => self.knot.iter().any(|end| states.binary_search(end).is_ok()),
            Set::Named(_) => false,
        }
    }

    /// A run that measured nothing.
    pub(crate) fn new(end: End, time: f64, events: u64) -> Self {
        let (knot, metrics, times, counts, levels) = Default::default();
        Self { end, time, events, knot, metrics, times, counts, levels, is_transient: false }
    }
}

/// A service that is starting.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Service {
    /// The replication, from 0.
    pub replication: u64,
    /// The node, by its place in the model, from 0.
    pub node: usize,
    /// The customer, from 1.
    pub customer: u64,
    /// The simulated time.
    pub start: f64,
    /// How much simulated time it takes.
    pub duration: f64,
}

#[cold]
fn no_room(customers: u64) -> Error {
    let fault = format!(
        "a run with {customers} customers at once needs more than its share of the memory limit"
    );
    let help = "limit the queues, raise --max-memory, or use fewer --threads";
    Error::Overflow(knotq_model::Error::new(fault).help(help))
}

/// The caller's code that a run calls, and the room that it gives.
#[derive(Clone, Copy)]
pub struct Hooks<'a> {
    /// Called now and then; the run goes on while it returns `true`.
    pub keep_going: &'a (dyn Fn() -> bool + Sync),
    /// Called at the start of each service.
    pub on_service: Option<&'a (dyn Fn(Service) + Send + Sync)>,
    /// The bytes that one run may take for its customers.
    pub room: u64,
}

impl Default for Hooks<'_> {
    fn default() -> Self {
        Self { keep_going: &|| true, on_service: None, room: u64::MAX }
    }
}

impl Hooks<'_> {
    /// A run asks whether to go on once in so many events, which is every few milliseconds.
    pub const EVENTS_PER_POLL: u64 = 1 << 16;
    /// The same where each service calls the caller's code.
    const SERVICES_PER_POLL: u64 = 1 << 6;

    /// Refuses more customers than there is room for.
    #[inline]
    pub(crate) fn require_room(&self, customers: u64) -> Result<()> {
        /// A queue may have twice the places that it uses.
        const CUSTOMER_BYTES: u64 = 96;
        /// So few are part of what any process needs.
        const FEW: u64 = 1 << 16;
        let most = FEW.max(self.room / CUSTOMER_BYTES);
        if customers <= most { Ok(()) } else { Err(no_room(customers)) }
    }

    /// Gives the caller the chance to stop, once in many events, or in a few if they may be slow.
    #[inline]
    pub(crate) fn poll(&self, events: u64) -> Result<()> {
        let period = self.on_service.map_or(Self::EVENTS_PER_POLL, |_| Self::SERVICES_PER_POLL);
        let mask = period - 1;
        if events & mask == 0 && !(self.keep_going)() { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// Turns a panic in the caller's code into an error.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let reason = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(knotq_model::Error::new(format!("the simulation's callback panicked: {reason}")).into())
    })
}
