//! How the measures of one point are found: by solving, or by simulation. No study needs to know which.

use std::fmt::Debug;
use std::sync::Arc;

use knotq_analysis::ChainCache;
use knotq_core::parts::{Resources, Runs, Solving};
use knotq_core::run::simulate::{check_simulable, simulate_asked, simulate_measures};
use knotq_core::run::solve::{solve_by_simulation, solve_each};
use knotq_core::{Alternative, ErrorInternals, Method, Model, ModelInternals, Result};
use knotq_model::{Measure, Query};
use knotq_sim::{Simulator, Stopping, Walker};

use crate::row::{Row, Source};

/// The states that a search may solve in all, to try every point. A limit on time would make the answer
/// depend on the machine.
pub(crate) const MOST_STATES: f64 = 2e8;

/// A way to find the measures of a point. What it shows of itself decides its rows, as a checkpoint needs.
pub(crate) trait Evaluator: Debug + Send + Sync {
    /// Puts the measures of a model into a row, which keeps those that hold if others fail. Runs grow to
    /// the `round`, if there is one, and otherwise to their precision.
    fn evaluate(
        &self,
        model: &Model,
        round: Option<u32>,
        work: Workspace<'_>,
        row: &mut Row,
    ) -> Result<()>;

    /// Where its values come from.
    fn source(&self) -> Source;

    /// A slope is taken over one part in so many of a parameter, which must show above the errors.
    fn slope_divisor(&self) -> u64;

    /// What its points cost.
    fn costs(&self) -> Costs;

    /// About how many states it solves for a model, if that is known without building the chain.
    fn states(&self, model: &Model) -> Option<f64>;

    /// How far further rounds can reduce its noise, if it has any.
    fn sampling(&self) -> Option<Sampling>;
}

/// What a point is evaluated with.
pub(crate) struct Workspace<'a> {
    pub resources: &'a Resources,
    pub cache: &'a mut ChainCache,
}

/// What a search pays and can afford. Work is counted in states.
#[derive(Clone, Copy)]
pub(crate) struct Costs {
    /// That of a point, besides its chain.
    pub per_point: f64,
    /// What it may spend to try every point of a single range.
    pub in_line: f64,
    /// What it may spend while it cannot tell how much it needs.
    pub on_trial: f64,
    /// The most real parameters that it scans. Each multiplies the work by about fifty.
    pub most_scanned: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    /// The share of an estimate that its interval is to be within.
    pub precision: f64,
    /// The events that one point may take; 0 if the user has fixed its runs.
    pub budget: u64,
}

/// The evaluator that the options ask for. It fails if a measure is unknown, which would fail every point.
pub(crate) fn choose(
    model: &Model,
    solving: &Solving,
    runs: &Runs,
    simulates_too: bool,
) -> Result<Arc<dyn Evaluator>> {
    // Until it has its parameters, a table has no chain to know its measures.
    if !model.is_unfilled() {
        knotq_core::run::measures(model, &solving.measures)?;
    }
    let (solving, runs) =
        (solving.of_only(&solving.measures), Runs { trace: false, ..runs.clone() });
    if solving.method == Method::Simulation {
        runs.design.check()?;
        return Ok(Arc::new(Simulated { solving, runs }));
    }
    Ok(Arc::new(Exact { solving, beside: simulates_too.then_some(runs) }))
}

#[derive(Debug)]
struct Exact {
    solving: Solving,
    /// The runs whose estimates are to stand beside the values.
    beside: Option<Runs>,
}

impl Evaluator for Exact {
    fn evaluate(
        &self,
        model: &Model,
        _: Option<u32>,
        work: Workspace<'_>,
        row: &mut Row,
    ) -> Result<()> {
        let solved = solve_each(model, &self.solving, &work.resources.settings, work.cache)
            .and_then(|solution| row.take_solution(solution));
        let Some(runs) = &self.beside else { return solved };
        match &solved {
            Ok(()) => {
                check_simulable(model, &self.solving)?;
                let measures = simulable(model, row);
                row.take_estimates(&simulate_measures(model, &measures, runs, work.resources)?);
            }
            // A point that is beyond solving still gets its estimates.
            Err(refusal) if refusal.alternative() == Some(Alternative::Simulation) => {
                let measures = &self.solving.measures;
                row.take_estimates(&simulate_asked(model, measures, runs, work.resources)?);
            }
            Err(_) => {}
        }
        solved
    }

    fn source(&self) -> Source {
        if self.beside.is_some() { Source::SolverAndRuns } else { Source::Solver }
    }

    fn slope_divisor(&self) -> u64 {
        100_000
    }

    fn costs(&self) -> Costs {
        Costs {
            // Reading and solving the smallest model.
            per_point: 200.0,
            // There a local search seldom misses, so certainty is worth seconds, and not minutes.
            in_line: 2e7,
            // A few seconds' work. A local search then tells how much is needed.
            on_trial: 5e6,
            most_scanned: 3,
        }
    }

    fn states(&self, model: &Model) -> Option<f64> {
        knotq_analysis::of(model.parameters_if_any()?).states_to_solve()
    }

    fn sampling(&self) -> Option<Sampling> {
        None
    }
}

/// Those of a row's finite measures that runs can estimate.
fn simulable(model: &Model, row: &Row) -> Vec<Measure> {
    let can_deadlock = model.parameters_if_any().map(|it| knotq_analysis::of(it).can_deadlock());
    let is_simulable = |Measure { query, .. }: &Measure| match can_deadlock {
        Some(can_deadlock) => {
            Simulator::estimates(query) && (can_deadlock || !query.is_of_passage())
        }
        None => Walker::estimates(query) || matches!(query, Query::Property(_)),
    };
    let finite = row.values().filter(|(_, value)| value.to_wide().is_some());
    finite.filter_map(|(name, _)| model.measure(name).ok()).filter(is_simulable).collect()
}

#[derive(Debug)]
struct Simulated {
    solving: Solving,
    runs: Runs,
}

impl Simulated {
    fn has_fixed_runs(&self) -> bool {
        self.runs.design.stopping.is_none() && self.runs.design.replications.is_some()
    }
}

impl Evaluator for Simulated {
    fn evaluate(
        &self,
        model: &Model,
        round: Option<u32>,
        work: Workspace<'_>,
        row: &mut Row,
    ) -> Result<()> {
        let mut runs = self.runs.clone();
        if let Some(round) = round.filter(|_| !self.has_fixed_runs()) {
            runs.design.stopping = Some(Stopping::Round(round));
        }
        row.take_simulated(solve_by_simulation(model, &self.solving, &runs, work.resources)?);
        Ok(())
    }

    fn source(&self) -> Source {
        Source::Runs
    }

    fn slope_divisor(&self) -> u64 {
        20
    }

    fn costs(&self) -> Costs {
        // The first runs of a point take a million events. A local search on noise could save no work.
        Costs { per_point: 1e5, in_line: MOST_STATES, on_trial: MOST_STATES, most_scanned: 1 }
    }

    fn states(&self, _: &Model) -> Option<f64> {
        Some(0.0)
    }

    fn sampling(&self) -> Option<Sampling> {
        let design = &self.runs.design;
        let budget =
            if self.has_fixed_runs() { 0 } else { design.max_events.unwrap_or(Stopping::BUDGET) };
        Some(Sampling { precision: design.precision().unwrap_or(Stopping::PRECISION), budget })
    }
}
