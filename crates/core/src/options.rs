//! The options that every entry point takes.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use knotq_markov::Progress;
use knotq_plot::{Plot, Scale};
use knotq_sim::Stopping;

use crate::checkpoint::Checkpoint;
use crate::parts::{Callback, Resources, Runs, Solving};
use crate::{Engine, Method, Service};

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
    pub(crate) solving: Solving,
    pub(crate) runs: Runs,
    pub(crate) resources: Resources,
    pub(crate) significance: Option<f64>,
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
        self.solving.ask_for(names);
        self
    }

    /// Discounts `cumulative_reward` and `reward_to_absorption`: by e^(−rt) at time t, or by
    /// (1 + r)^(−k) in step k, from 0. The rate is read as the decimal that it prints as.
    pub fn discount(mut self, rate: impl fmt::Display) -> Self {
        self.solving.discount = Some(rate.to_string());
        self
    }

    /// Sets the method of solution.
    pub fn method(mut self, method: Method) -> Self {
        self.solving.method = method;
        self
    }

    /// Whether [`solve`](crate::solve) adds a value for each state.
    pub fn by_state(mut self, by_state: bool) -> Self {
        self.solving.by_state = by_state;
        self
    }

    /// Whether every measure that is rational is found as a fraction, from the numbers as typed.
    pub fn exact(mut self, exact: bool) -> Self {
        self.solving.exact = exact;
        self
    }

    /// Whether [`solve`](crate::solve) adds a distribution to draw: that of the time to deadlock if the
    /// first measure is of it, or else of the waits or stays that are measured, or else of the queue lengths.
    pub fn curves(mut self, curves: bool) -> Self {
        self.solving.curves = curves;
        self
    }

    /// Asks for the [`curves`](Self::curves) that a plot needs: to the end of its range of time, and for a
    /// logarithmic axis with early times too.
    pub fn curves_for(mut self, plot: &Plot) -> Self {
        let earliest = plot.x_range[0].filter(|&time| time > 0.0).unwrap_or(1.0);
        self.solving.curve_times.by_ratio_from = (plot.x_scale == Scale::Log).then_some(earliest);
        self.solving.curve_times.until =
            plot.x_range[1].filter(|&time| time > 0.0 && time.is_finite());
        self.curves(true)
    }

    /// Sets the seed of a simulation, which is 0 by default. It fixes every result.
    pub fn seed(mut self, seed: u64) -> Self {
        self.runs.seed = seed;
        self
    }

    /// Sets the number of simulated runs. By default it is what takes a few seconds at most.
    pub fn replications(mut self, count: u64) -> Self {
        self.runs.design.replications = Some(count);
        self
    }

    /// Sets the time at which a long run ends, warm-up included. By default it follows from the rates.
    pub fn horizon(mut self, time: f64) -> Self {
        self.runs.design.horizon = Some(time);
        self
    }

    /// Sets the time before which nothing is measured. By default it is a tenth of the horizon.
    pub fn warmup(mut self, time: f64) -> Self {
        self.runs.design.warmup = Some(time);
        self
    }

    /// Makes runs grow until each 95% interval is within this share of its estimate, and splits them
    /// where a deadlock is rare. [`Method::Simulation`] does so unasked: to 0.02, or to 0.1 if it splits.
    ///
    /// ```
    /// use knotq::{Method, Model, Options};
    ///
    /// let options = Options::new().method(Method::Simulation).precision(0.05).measure("acute.mean_blocked");
    /// let solution = knotq::solve(&Model::example("hospital")?, &options)?;
    /// let blocked = solution.simulation().unwrap().estimate("acute.mean_blocked").unwrap();
    /// assert!(blocked.interval[1] <= 1.05 * blocked.value);
    /// # Ok::<(), knotq::Error>(())
    /// ```
    pub fn precision(mut self, share: f64) -> Self {
        let stopping = Stopping::Precision { share: Some(share), waits_for_unseen: false };
        self.runs.design.stopping = Some(stopping);
        self
    }

    /// Sets the events after which a run to deadlock is cut off: 50 million by default, and at
    /// most 1e12. Where runs grow to a precision, it is the budget for all of one kind.
    pub fn max_events(mut self, events: u64) -> Self {
        self.runs.design.max_events = Some(events);
        self
    }

    /// Sets how replications are run.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.runs.engine = engine;
        self
    }

    /// Whether a simulation also tells how its first run ended, and who waited for whom.
    pub fn trace(mut self, trace: bool) -> Self {
        self.runs.trace = trace;
        self
    }

    /// Sets code to run at the start of each simulated service. If it panics, the simulation ends
    /// with an error.
    pub fn on_service(mut self, work: impl Fn(Service) + Send + Sync + 'static) -> Self {
        self.runs.on_service = Some(Callback(Arc::new(work)));
        self
    }

    /// Sets the chance that `validate` finds fault with correct output, over its
    /// whole table. It is 0.01 by default.
    pub fn significance(self, significance: f64) -> Self {
        Self { significance: Some(significance), ..self }
    }

    /// Sets the number of threads. By default work runs on the current rayon pool. No result
    /// depends on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.resources.threads = Some(threads);
        self
    }

    /// Sets the memory limit in bytes. By default it is most of what the process may use.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.resources.settings = self.resources.settings.max_memory(bytes);
        self.resources.max_memory = Some(bytes);
        self
    }

    /// Makes a study keep its finished points, and take up those of an earlier run.
    pub fn checkpoint(mut self, checkpoint: &Checkpoint) -> Self {
        self.resources.checkpoint = Some(checkpoint.clone());
        self
    }

    /// Sets a callback that hears of progress, often and from any thread. If it breaks, the work
    /// ends with an error of the kind [`Cancelled`](crate::ErrorKind::Cancelled).
    pub fn on_progress(
        mut self,
        observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.resources.settings = self.resources.settings.on_progress(observer);
        self
    }
}

/// The parts of some options.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    /// What is to be found.
    pub solving: &'a Solving,
    /// How a simulation is run.
    pub runs: &'a Runs,
    /// What the work may use.
    pub resources: &'a Resources,
    /// The chance of a false alarm, if the user chose it.
    pub significance: Option<f64>,
}

impl Parts<'_> {
    /// Takes some options apart, for knotq's own crates.
    pub fn of(Options { solving, runs, resources, significance }: &Options) -> Parts<'_> {
        Parts { solving, runs, resources, significance: *significance }
    }

    /// Puts them together again.
    pub fn to_options(self) -> Options {
        let (solving, runs) = (self.solving.clone(), self.runs.clone());
        Options {
            solving,
            runs,
            resources: self.resources.clone(),
            significance: self.significance,
        }
    }
}
