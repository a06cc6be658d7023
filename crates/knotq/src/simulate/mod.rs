//! Estimating a model's measures by simulation.

mod records;
mod result;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use knotq_model::{Description, Query};
use knotq_sim::{Design, Goal, Hooks, Run, Simulator};
use rayon::prelude::*;

pub use self::records::write_records;
pub use self::result::Simulation;
pub(crate) use self::result::json_estimates;
use crate::model::Content;
use crate::{Engine, Error, Model, Options, Result};

/// Estimates the measures of a model by discrete-event simulation. A seed gives the same numbers
/// on any number of threads.
///
/// ```
/// use knotq::{Model, Options};
///
/// let options = Options::new().replications(2000).seed(1);
/// let simulation = knotq::simulate(&Model::example("two-node")?, &options)?;
/// let mean = simulation.estimate("mean_time_to_deadlock").unwrap();
/// assert!((mean.value - 168.6).abs() < 4.0 * mean.standard_error);
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// If a measure cannot be simulated, an option is out of range, or a callback panics or cancels.
pub fn simulate(model: &Model, options: &Options) -> Result<Simulation> {
    options.run(|| match &model.content {
        Content::Described(_) => simulate_measures(model, &measures(model, options)?, options),
        Content::Chain(_) if options.trace => {
            Err(Error::input("a bare chain has no servers that block, so nothing to trace"))
        }
        Content::Chain(_) if options.engine != Engine::Sequential => Err(Error::input(
            "the parallel engine does not apply: a bare chain is not a closed network",
        )),
        Content::Chain(bare) => {
            Ok(Simulation::new(model, options, bare.simulate(&bare.measures(options)?.0, options)?))
        }
    })
}

pub(crate) fn simulate_measures(
    model: &Model,
    measures: &[(String, Query)],
    options: &Options,
) -> Result<Simulation> {
    with_simulator(model, measures, options, |simulator, tracker| {
        let mut replicate = |goal, range: Range<u64>, total| {
            let bytes = total as f64 * (200 + 16 * measures.len()) as f64;
            options
                .settings
                .require_memory(bytes, || format!("keeping the results of {total} runs"))?;
            tracker.start(&range, total);
            crate::remote::runs(model, measures, goal, &range, options)
                .unwrap_or_else(|| tracker.replicate(simulator, goal, range))
        };
        let findings = options.design.conduct::<Error>(measures, simulator, &mut replicate)?;
        let story = match (options.trace, findings.runs.last(), model.parameters()?) {
            (true, _, Description::Ring(_)) => {
                return Err(Error::input("a ring has no servers that block, so nothing to trace"));
            }
            (true, Some(&(goal, _)), _) => Some(simulator.narrate(goal, &mut |_| {})?),
            _ => None,
        };
        Ok(Simulation { story, ..Simulation::new(model, options, findings) })
    })
}

/// Some runs for the measures in the options, on this machine.
pub(crate) fn replicate_here(
    model: &Model,
    goal: Goal,
    range: Range<u64>,
    options: &Options,
) -> Result<Vec<Run>> {
    with_simulator(
        model,
        &crate::solve::measures(model, options)?,
        options,
        |simulator, tracker| tracker.replicate(simulator, goal, range),
    )
}

/// The measures in the options, or else the usual ones. A horizon asks for the long run.
fn measures(model: &Model, options: &Options) -> Result<Vec<(String, Query)>> {
    let description = model.parameters()?;
    let can_deadlock = knotq_analysis::can_deadlock(description);
    let resolves =
        !matches!(description, Description::Network(network) if network.resolution_rate.is_zero());
    let asked = crate::solve::measures(model, options)?;
    for (name, measure) in &asked {
        let reason = match measure {
            Query::LongRun(_) | Query::At(..) => continue,
            _ if !can_deadlock => "this model cannot deadlock",
            Query::TotalDeadlock if resolves => {
                "deadlocks are resolved, so the network never stands still"
            }
            _ => continue,
        };
        return Err(Error::input(format!("no run could measure {name}: {reason}"))
            .with_help("`solve` gives its value"));
    }
    let long_run = resolves || !can_deadlock || options.design.horizon.is_some();
    let first = if can_deadlock && (resolves || !long_run) {
        description.deadlock_measures()
    } else {
        Vec::new()
    };
    let usual =
        || [first, if long_run { description.long_run_measures() } else { Vec::new() }].concat();
    Ok(if asked.is_empty() { usual() } else { asked })
}

/// Does some work with a simulator that reports its progress.
fn with_simulator<T>(
    model: &Model,
    measures: &[(String, Query)],
    options: &Options,
    work: impl FnOnce(&Simulator<'_>, &Tracker<'_>) -> Result<T>,
) -> Result<T> {
    let tracker = Tracker { options, done: AtomicU64::new(0), total: AtomicU64::new(1) };
    let hooks = Hooks {
        keep_going: &|| tracker.report().is_ok(),
        on_service: options.on_service.as_ref().map(|work| &*work.0),
    };
    let simulator =
        Simulator::new(model.parameters()?, Design::metrics(measures), options.seed, hooks)?;
    work(&simulator.with_engine(options.engine, rayon::current_num_threads())?, &tracker)
}

/// Counts the runs that are done.
struct Tracker<'a> {
    options: &'a Options,
    done: AtomicU64,
    total: AtomicU64,
}

impl Tracker<'_> {
    fn start(&self, range: &Range<u64>, total: u64) {
        self.done.store(range.start, Relaxed);
        self.total.store(total, Relaxed);
    }

    fn report(&self) -> Result<()> {
        Ok(self.options.settings.report(
            "simulating",
            self.done.load(Relaxed),
            Some(self.total.load(Relaxed)),
        )?)
    }

    fn replicate(
        &self,
        simulator: &Simulator<'_>,
        goal: Goal,
        range: Range<u64>,
    ) -> Result<Vec<Run>> {
        let run = |index| {
            let run = simulator.run(goal, index)?;
            self.done.fetch_add(1, Relaxed);
            self.report().map(|()| run)
        };
        if self.options.engine == Engine::Sequential {
            range.into_par_iter().map(run).collect()
        } else {
            range.map(run).collect()
        }
    }
}
