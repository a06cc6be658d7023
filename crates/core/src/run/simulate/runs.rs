//! Making runs: on this process's threads or in others, with their progress.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use knotq_markov::Settings;
use knotq_model::Measure;
use knotq_sim::{Design, Goal, Hooks, Run, Simulator};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::parts::{Resources, Runs, Solving};
use crate::run::advice::or_exactly;
use crate::run::remote;
use crate::{Engine, Error, Model, ModelInternals, Options, Result};

/// About what the result of one run takes, and what each measure adds to that.
const RUN_BYTES: usize = 200;
const MEASURE_BYTES: usize = 16;

/// Some runs, as the work of another process.
#[derive(Serialize, Deserialize)]
pub struct RunsTask {
    goal: Goal,
    runs: Range<u64>,
}

impl RunsTask {
    /// Makes them here, for the measures in the options.
    pub fn run(self, model: &Model, options: &Options) -> Result<String> {
        let measures = crate::run::measures(model, &options.solving.measures)?;
        remote::encode(&with_simulator(
            model,
            &measures,
            &options.runs,
            &options.resources.settings,
            |simulator, tracker| {
                tracker.replicate(self.runs, |index| simulator.run(self.goal, index))
            },
        )?)
    }
}

/// Some runs, if the options have a dispatcher.
pub(super) fn runs_elsewhere(
    model: &Model,
    measures: &[Measure],
    goal: Goal,
    range: &Range<u64>,
    runs: &Runs,
    resources: &Resources,
) -> Option<Result<Vec<Run>>> {
    resources.dispatcher.as_ref()?;
    let solving = Solving::default().of_only(measures.iter().map(|measure| &measure.name));
    let task = |part: Range<usize>| RunsTask { goal, runs: part.start as u64..part.end as u64 };
    remote::dispatch(
        model,
        &solving,
        runs,
        resources,
        range.start as usize..range.end as usize,
        task,
    )
}

/// Does some work with a simulator that reports its progress.
pub(super) fn with_simulator<T>(
    model: &Model,
    measures: &[Measure],
    runs: &Runs,
    settings: &Settings,
    work: impl FnOnce(&Simulator<'_>, &Tracker<'_>) -> Result<T>,
) -> Result<T> {
    let tracker = Tracker::new(runs.engine, settings);
    let hooks = Hooks {
        keep_going: &|| tracker.report().is_ok(),
        on_service: runs.on_service.as_ref().map(|work| &*work.0),
        room: settings.memory_limit() / rayon::current_num_threads() as u64,
    };
    let description = model.parameters()?;
    let simulator = Simulator::new(description, Design::metrics(measures), runs.seed, hooks)
        .map_err(|error| or_exactly(error.into(), model))?
        .knowing(knotq_analysis::of(description).can_deadlock());
    work(&simulator.with_engine(runs.engine, rayon::current_num_threads())?, &tracker)
}

/// Counts the runs that are done.
pub(super) struct Tracker<'a> {
    engine: Engine,
    settings: &'a Settings,
    done: AtomicU64,
    total: AtomicU64,
}

impl<'a> Tracker<'a> {
    pub(super) fn new(engine: Engine, settings: &'a Settings) -> Self {
        Self { engine, settings, done: AtomicU64::new(0), total: AtomicU64::new(1) }
    }

    /// Begins a range of the `total` runs, unless their results for so many `measures` would not fit.
    pub(super) fn start(&self, range: &Range<u64>, total: u64, measures: usize) -> Result<()> {
        let bytes = total as f64 * (RUN_BYTES + MEASURE_BYTES * measures) as f64;
        let work = || format!("keeping the results of {total} runs");
        self.settings.require_memory(bytes, work).map_err(|error| {
            Error::from(error).with_help("try fewer runs, fewer measures, a higher --max-memory")
        })?;
        self.done.store(range.start, Relaxed);
        self.total.store(total, Relaxed);
        Ok(())
    }

    pub(super) fn report(&self) -> Result<()> {
        Ok(self.settings.report(
            "simulating",
            self.done.load(Relaxed),
            Some(self.total.load(Relaxed)),
        )?)
    }

    pub(super) fn replicate(
        &self,
        range: Range<u64>,
        make: impl Fn(u64) -> knotq_sim::Result<Run> + Sync,
    ) -> Result<Vec<Run>> {
        let run = |index| {
            let run = make(index)?;
            self.done.fetch_add(1, Relaxed);
            self.report().map(|()| run)
        };
        if self.engine == Engine::Sequential {
            range.into_par_iter().map(run).collect()
        } else {
            range.map(run).collect()
        }
    }
}
