//! The options that every entry point takes.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use knotq_markov::{Progress, Rational, Settings};
use knotq_sim::Design;

use crate::{Engine, Error, Method, Result, Service};

type OnService = dyn Fn(Service) + Send + Sync;
/// Has each task run in some other process, and returns the answers in order, or `None` if it failed.
type Dispatcher = dyn Fn(Vec<String>) -> Option<Vec<String>> + Send + Sync;

/// The caller's code, in a form that options can hold.
pub struct Callback<F: ?Sized>(pub Arc<F>);

impl<F: ?Sized> Clone for Callback<F> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<F: ?Sized> fmt::Debug for Callback<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Callback")
    }
}

/// The most threads that can be asked for.
const MAX_THREADS: usize = 1024;

/// What to compute, how, and within which limits. Each function takes what applies to it.
///
/// ```
/// let options = knotq::Options::new().measure("mean_time_to_deadlock").threads(1);
/// let solution = knotq::solve(&knotq::Model::example("ward")?, &options)?;
/// assert_eq!(solution.measures().count(), 1);
/// # Ok::<(), knotq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    #[doc(hidden)]
    pub measures: Vec<String>,
    #[doc(hidden)]
    pub discount: Option<String>,
    #[doc(hidden)]
    pub method: Method,
    #[doc(hidden)]
    pub by_state: bool,
    #[doc(hidden)]
    pub exact: bool,
    #[doc(hidden)]
    pub curves: bool,
    #[doc(hidden)]
    pub threads: Option<usize>,
    #[doc(hidden)]
    pub settings: Settings,
    #[doc(hidden)]
    pub design: Design,
    #[doc(hidden)]
    pub seed: u64,
    #[doc(hidden)]
    pub max_memory: Option<u64>,
    #[doc(hidden)]
    pub dispatcher: Option<Callback<Dispatcher>>,
    #[doc(hidden)]
    pub engine: Engine,
    #[doc(hidden)]
    pub trace: bool,
    #[doc(hidden)]
    pub significance: Option<f64>,
    #[doc(hidden)]
    pub on_service: Option<Callback<OnService>>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks for a measure by name. With none, the usual ones for the model are given.
    pub fn measure(self, name: impl Into<String>) -> Self {
        self.measures([name])
    }

    /// Asks for several measures.
    pub fn measures(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        for name in names.into_iter().map(|name| name.into().trim().to_owned()) {
            if !self.measures.contains(&name) {
                self.measures.push(name);
            }
        }
        self
    }

    /// Discounts `cumulative_reward` and `reward_to_absorption`: by e^(−rt) at time t, or by
    /// (1 + r)^(−k) in step k, from 0. The rate is read as the decimal that it prints as.
    pub fn discount(self, rate: impl fmt::Display) -> Self {
        Self { discount: Some(rate.to_string()), ..self }
    }

    pub(crate) fn discount_rate(&self) -> Result<Option<Rational>> {
        let Some(text) = &self.discount else { return Ok(None) };
        let rate = knotq_model::parse_number(text)
            .map_err(|error| Error::from(error).about("the discount"))?;
        if rate < Rational::ZERO {
            return Err(Error::input(format!("the discount must be 0 or more, not {text}")));
        }
        Ok(Some(rate))
    }

    /// Sets the method of solution.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Whether [`solve`](crate::solve) adds a value for each state.
    pub fn by_state(self, by_state: bool) -> Self {
        Self { by_state, ..self }
    }

    /// Whether every measure that is rational is found as a fraction, from the numbers as typed.
    pub fn exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }

    /// Whether [`solve`](crate::solve) adds a distribution to draw: that of the queue lengths if the
    /// first measure is of the long run, and otherwise that of the time to deadlock.
    pub fn curves(self, curves: bool) -> Self {
        Self { curves, ..self }
    }

    /// Sets the seed of a simulation, which is 0 by default. It fixes every result.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of simulated runs. By default it is what takes a few seconds at most.
    pub fn replications(mut self, count: u64) -> Self {
        self.design.replications = Some(count);
        self
    }

    /// Sets the time at which a long run ends, warm-up included. By default it follows from the rates.
    pub fn horizon(mut self, time: f64) -> Self {
        self.design.horizon = Some(time);
        self
    }

    /// Sets the time before which nothing is measured. By default it is a tenth of the horizon.
    pub fn warmup(mut self, time: f64) -> Self {
        self.design.warmup = Some(time);
        self
    }

    /// Sets the events after which a run to deadlock is cut off: 50 million by default, and at
    /// most 1e12.
    pub fn max_events(mut self, events: u64) -> Self {
        self.design.max_events = Some(events);
        self
    }

    /// Sets how replications are run.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Whether a simulation also tells how its first run ended, and who waited for whom.
    pub fn trace(self, trace: bool) -> Self {
        Self { trace, ..self }
    }

    /// Sets code to run at the start of each simulated service. If it panics, the simulation ends
    /// with an error.
    pub fn on_service(self, work: impl Fn(Service) + Send + Sync + 'static) -> Self {
        Self { on_service: Some(Callback(Arc::new(work))), ..self }
    }

    /// Sets the chance that `validate` finds fault with correct output, over its
    /// whole table. It is 0.01 by default.
    pub fn significance(self, significance: f64) -> Self {
        Self { significance: Some(significance), ..self }
    }

    /// Sets the number of threads. By default work runs on the current rayon pool. No result
    /// depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the memory limit in bytes. By default it is most of what the process may use.
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { settings: self.settings.max_memory(bytes), max_memory: Some(bytes), ..self }
    }

    /// Sets a callback that hears of progress, often and from any thread. If it breaks, the work
    /// ends with an error of the kind [`Cancelled`](crate::ErrorKind::Cancelled).
    pub fn on_progress(
        self,
        observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { settings: self.settings.on_progress(observer), ..self }
    }

    /// Runs `work` on the threads that were asked for.
    #[doc(hidden)]
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        // From inside a pool, each parallel step is far cheaper to start.
        let Some(threads) = self.threads else { return rayon::scope(|_| work()) };
        if !(1..=MAX_THREADS).contains(&threads) {
            return Err(Error::input(format!(
                "the number of threads must be from 1 to {MAX_THREADS}, not {threads}"
            )));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|error| Error::input(format!("cannot start {threads} threads: {error}")))?
            .install(work)
    }
}
