//! How a chain is to be solved, within which limits, and who is told of progress.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use crate::memory::available_memory;
use crate::{Error, Result};

/// What a process takes besides the vectors that are counted: its code, its threads' stacks and the
/// gaps in its heap.
const OVERHEAD: f64 = 16e6;
/// No process is smaller than this, so a limit of that order can only mean the vectors. Beyond it,
/// each counted byte is charged a byte of overhead, up to [`OVERHEAD`].
const FREE_OF_OVERHEAD: f64 = 4e6;
/// Any machine has these bytes. Asking the system for its limit takes longer than solving so small
/// a chain.
const ALWAYS_AVAILABLE: f64 = 16e6;

/// The way to solve a chain's linear systems.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Method {
    /// Whichever is predicted to be faster, within the memory limit.
    #[default]
    Auto,
    /// Sparse elimination that never subtracts.
    Direct,
    /// Multilevel iteration, with a proven bound on the error of every state.
    Iterative,
}

/// How far a long piece of work has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, for a person to read.
    pub phase: &'static str,
    /// Work done in this phase, in the phase's own units.
    pub done: u64,
    /// The work in this phase, where it is known.
    pub total: Option<u64>,
}

type Observer = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// The method, the memory limit and the progress callback. Work runs on the current rayon pool.
#[derive(Clone, Default)]
pub struct Settings {
    pub(crate) method: Method,
    max_memory: Option<u64>,
    /// How many other jobs run at once within the same limit.
    neighbours: usize,
    /// The bytes that this job keeps besides the work in hand.
    held: f64,
    available_memory: Arc<OnceLock<u64>>,
    observer: Option<Arc<Observer>>,
}

impl Settings {
    /// Sets the method.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the memory limit in bytes. By default it is most of what the process may use.
    #[must_use]
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// The settings for one of `jobs` jobs that share the memory limit equally. Methods are still
    /// chosen against the whole limit, and work that fits in it but not in a share ends with
    /// [`Error::Crowded`].
    #[must_use]
    pub fn shared_among(self, jobs: usize) -> Self {
        Self { neighbours: jobs.saturating_sub(1), ..self }
    }

    /// These settings for work that is done while `bytes` more are in use.
    #[must_use]
    pub fn beside(&self, bytes: f64) -> Self {
        Self { held: self.held + bytes, ..self.clone() }
    }

    /// Sets a callback that hears of progress, often and from any thread. If it breaks, the work
    /// ends with [`Error::Cancelled`].
    #[must_use]
    pub fn on_progress(
        self,
        observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// The memory limit in force, in bytes.
    pub fn memory_limit(&self) -> u64 {
        self.max_memory.unwrap_or_else(|| *self.available_memory.get_or_init(available_memory))
    }

    /// Tells the callback of progress.
    ///
    /// # Errors
    /// [`Error::Cancelled`] if the callback breaks.
    pub fn report(&self, phase: &'static str, done: u64, total: Option<u64>) -> Result<()> {
        match self.observer.as_ref().map(|observer| observer(Progress { phase, done, total })) {
            Some(ControlFlow::Break(())) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Checks that some work fits in the memory limit.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`], with the description of the work, if it does not.
    pub fn require_memory(&self, needed: f64, work: impl FnOnce() -> String) -> Result<()> {
        if self.has_room_for(needed) {
            return Ok(());
        }
        let (needed, limit) = (self.with_overhead(needed), self.memory_limit() as f64);
        if needed <= limit {
            return Err(Error::Crowded);
        }
        Err(Error::OutOfMemory { work: work(), needed, limit })
    }

    /// Whether `needed` bytes fit in this job's share. No result may depend on the answer.
    pub(crate) fn has_room_for(&self, needed: f64) -> bool {
        let needed = self.with_overhead(needed);
        let is_small = self.max_memory.is_none() && needed < ALWAYS_AVAILABLE;
        is_small || needed <= self.memory_limit() as f64 / (self.neighbours + 1) as f64
    }

    fn with_overhead(&self, needed: f64) -> f64 {
        let counted = needed + self.held;
        counted + (counted - FREE_OF_OVERHEAD).clamp(0.0, OVERHEAD)
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("method", &self.method)
            .field("max_memory", &self.max_memory)
            .finish_non_exhaustive()
    }
}
