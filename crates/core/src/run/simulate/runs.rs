//! Making runs: on this process's threads or in others, with their progress.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use knotq_model::Measure;
use knotq_sim::{Design, Findings, Goal, Hooks, Run, Simulator, Subject};
use rayon::prelude::*;

use crate::parts::{Resources, Runs, Solving};
use crate::run::advice::or_exactly;
use crate::run::remote;
use crate::{Engine, Error, Model, ModelInternals, Options, Result};

/// About what the result of one run takes, and what each measure adds to that.
const RUN_BYTES: usize = 200;
const MEASURE_BYTES: usize = 16;

/// Some runs, as the work of another process.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct RunsTask(Goal, Range<u64>);

impl RunsTask {
    /// Makes them here, for the measures in the options.
    pub fn run(self, model: &Model, options: &Options) -> Result<String> {
        let measures = crate::run::measures(model, &options.solving.measures)?;
        let runner = Runner::new(model, &measures, &options.runs, &options.resources);
        runner.with_simulator(|it| {
            remote::encode(&runner.here(self.1, |index| it.run(self.0, index))?)
        })
    }
}

/// Makes the runs of one simulation, and counts those that are done.
pub(super) struct Runner<'a> {
    pub model: &'a Model,
    pub measures: &'a [Measure],
    pub runs: &'a Runs,
    pub resources: &'a Resources,
    done: AtomicU64,
    total: AtomicU64,
}

impl<'a> Runner<'a> {
    pub fn new(
        model: &'a Model,
        measures: &'a [Measure],
        runs: &'a Runs,
        resources: &'a Resources,
    ) -> Self {
        Self { model, measures, runs, resources, done: 0.into(), total: 1.into() }
    }

    /// Tells of the progress, and fails if the work is cancelled.
    pub fn report(&self) -> Result<()> {
        let (done, total) = (self.done.load(Relaxed), self.total.load(Relaxed));
        Ok(self.resources.settings.report("simulating", done, Some(total))?)
    }

    /// Does some work with a simulator of the model's description.
    pub fn with_simulator<T>(&self, work: impl FnOnce(Simulator<'_>) -> Result<T>) -> Result<T> {
        let (Self { model, runs, .. }, threads) = (self, rayon::current_num_threads());
        let hooks = Hooks {
            keep_going: &|| self.report().is_ok(),
            on_service: runs.on_service.as_ref().map(|work| &*work.0),
            room: self.resources.settings.memory_limit() / threads as u64,
        };
        let (description, metrics) = (model.parameters()?, Design::metrics(self.measures));
        let simulator = Simulator::new(description, metrics, runs.seed, hooks)
            .map_err(|error| or_exactly(error.into(), model))?
            .knowing(knotq_analysis::of(description).can_deadlock());
        work(simulator.with_engine(runs.engine, threads)?)
    }

    /// Adds estimates of some `measures` to the findings, from the runs that the design calls for.
    pub fn conduct(
        &self,
        measures: &[Measure],
        subject: &impl Subject,
        findings: &mut Findings,
        run: impl Fn(Goal, u64) -> knotq_sim::Result<Run> + Sync,
    ) -> Result<()> {
        self.runs.design.conduct::<Error>(measures, subject, findings, &mut |goal, range, total| {
            let bytes = total as f64 * (RUN_BYTES + MEASURE_BYTES * measures.len()) as f64;
            let work = || format!("keeping the results of {total} runs");
            let help = "try fewer runs, fewer measures, a higher --max-memory";
            let fits = self.resources.settings.require_memory(bytes, work);
            fits.map_err(|error| Error::from(error).with_help(help))?;
            self.done.store(range.start, Relaxed);
            self.total.store(total, Relaxed);
            self.elsewhere(goal, &range)
                .unwrap_or_else(|| self.here(range, |index| run(goal, index)))
        })
    }

    fn here(
        &self,
        range: Range<u64>,
        make: impl Fn(u64) -> knotq_sim::Result<Run> + Sync,
    ) -> Result<Vec<Run>> {
        let run = |index| {
            let run = make(index)?;
            self.done.fetch_add(1, Relaxed);
            self.report().map(|()| run)
        };
        match self.runs.engine {
            Engine::Sequential => range.into_par_iter().map(run).collect(),
            // Each run already takes all the threads.
            _ => range.map(run).collect(),
        }
    }

    /// There are none without a dispatcher, nor for a chain, which each worker would have to build again.
    fn elsewhere(&self, goal: Goal, range: &Range<u64>) -> Option<Result<Vec<Run>>> {
        let Self { model, measures, runs, resources, .. } = self;
        resources.dispatcher.as_ref().and(model.parameters_if_any())?;
        let solving = Solving::default().of_only(measures.iter().map(|measure| &measure.name));
        let all = range.start as usize..range.end as usize;
        let task = |part: Range<usize>| RunsTask(goal, part.start as u64..part.end as u64);
        let made = remote::dispatch_until_interrupted(model, &solving, runs, resources, all, task);
        Some(made?.and_then(remote::whole))
    }
}
