//! The parts of the options. Behind an entry point, each job is given only those that it needs.

use std::fmt;
use std::sync::Arc;

use knotq_markov::{Rational, Settings};
use knotq_sim::Design;

use crate::checkpoint::Checkpoint;
use crate::{Engine, Error, Method, Result, Service};

type OnService = Arc<dyn Fn(Service) + Send + Sync>;
/// Has each task run in some other process, and returns the answers in order, or `None` if it failed.
/// If it is interrupted, the answers that it lacks are empty.
type Dispatcher = Arc<dyn Fn(Vec<String>) -> Option<Vec<String>> + Send + Sync>;

/// The caller's code, in a form that options can show.
#[derive(Clone)]
pub struct Callback<F>(pub F);

impl<F> fmt::Debug for Callback<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Callback")
    }
}

/// The most threads that can be asked for.
const MAX_THREADS: usize = 1024;

/// What is to be found, and by which method.
#[derive(Clone, Debug, Default)]
pub struct Solving {
    /// The names of the measures; none stands for the usual ones.
    pub measures: Vec<String>,
    /// The rate of discount, as it was typed.
    pub discount: Option<String>,
    /// The method.
    pub method: Method,
    /// Whether a value for each state is wanted.
    pub by_state: bool,
    /// Whether fractions are wanted.
    pub exact: bool,
    /// Whether a distribution to draw is wanted.
    pub curves: bool,
    /// Its times, if it is of a time.
    pub curve_times: knotq_analysis::CurveTimes,
}

impl Solving {
    /// Adds those of some measures that are new.
    pub fn ask_for(&mut self, names: impl IntoIterator<Item = impl Into<String>>) {
        for name in names.into_iter().map(|name| name.into().trim().to_owned()) {
            if !self.measures.contains(&name) {
                self.measures.push(name);
            }
        }
    }

    /// The same method for other measures, with no table of states and nothing to draw.
    #[must_use]
    pub fn of_only(&self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let mut only =
            Self { measures: Vec::new(), by_state: false, curves: false, ..self.clone() };
        only.ask_for(names);
        only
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
}

/// How a simulation is run.
#[derive(Clone, Debug, Default)]
pub struct Runs {
    /// How many runs, and how long.
    pub design: Design,
    /// It fixes every random number.
    pub seed: u64,
    /// The engine.
    pub engine: Engine,
    /// Whether the end of the first run is told.
    pub trace: bool,
    /// Called at the start of each service.
    pub on_service: Option<Callback<OnService>>,
}

/// What any job may use. No result depends on it.
#[derive(Clone, Debug, Default)]
pub struct Resources {
    /// The size of a pool of its own.
    pub threads: Option<usize>,
    /// The memory limit, and who hears of progress.
    pub settings: Settings,
    /// That limit if the user chose it, which then holds for other processes too.
    pub max_memory: Option<u64>,
    /// Carries tasks to other processes.
    pub dispatcher: Option<Callback<Dispatcher>>,
    /// Keeps the finished points of a study.
    pub checkpoint: Option<Checkpoint>,
}

impl Resources {
    /// Runs `work` on the threads that were asked for.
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
