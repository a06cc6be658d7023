//! How the measures of one point are found: by solving, or by simulation. No study needs to know which.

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

/// What the solver's error may do to a slope. That leaves it four places.
const SLOPE_NOISE: f64 = 5e-5;

/// What a point is evaluated with.
pub(crate) type Workspace<'a> = (&'a Resources, &'a mut ChainCache);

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

const OF_SOLVING: Costs = Costs {
    // Reading and solving the smallest model.
    per_point: 200.0,
    // There a local search seldom misses, so certainty is worth seconds, and not minutes.
    in_line: 2e7,
    // A few seconds' work. A local search then tells how much is needed.
    on_trial: 5e6,
    most_scanned: 3,
};
/// The first runs of a point take a million events. A local search on noise could save no work.
const OF_RUNS: Costs =
    Costs { per_point: 1e5, in_line: MOST_STATES, on_trial: MOST_STATES, most_scanned: 1 };

/// A way to find the measures of a point. What it shows of itself decides its rows, as a checkpoint needs.
#[derive(Clone, Debug)]
pub(crate) struct Evaluator {
    pub source: Source,
    pub solving: Solving,
    runs: Runs,
}

impl Evaluator {
    /// The one that the options ask for. It fails if a measure is unknown, which would fail every point.
    pub fn new(model: &Model, solving: &Solving, runs: &Runs, simulates_too: bool) -> Result<Self> {
        // Until it has its parameters, a table has no chain to know its measures.
        if !model.is_unfilled() {
            knotq_core::run::measures(model, &solving.measures)?;
        }
        let source = match solving.method {
            Method::Simulation => runs.design.check().map(|()| Source::Runs)?,
            _ if simulates_too => Source::SolverAndRuns,
            _ => Source::Solver,
        };
        let runs = Runs { trace: false, ..runs.clone() };
        Ok(Self { source, solving: solving.of_only(&solving.measures), runs })
    }

    /// Lets any runs grow just to a round, and not to their precision, unless the user has fixed them.
    pub fn stop_at(&mut self, round: u32) {
        if self.source == Source::Runs && !self.has_fixed_runs() {
            self.runs.design.stopping = Some(Stopping::Round(round));
        }
    }

    fn has_fixed_runs(&self) -> bool {
        self.runs.design.stopping.is_none() && self.runs.design.replications.is_some()
    }

    /// Puts the measures of a model into a row, which keeps those that hold if others fail.
    pub fn fill(&self, row: &mut Row, model: &Model, work: Workspace<'_>) -> Result<()> {
        let (Self { source, solving, runs }, (resources, cache)) = (self, work);
        if *source == Source::Runs {
            return solve_by_simulation(model, solving, runs, resources)
                .map(|it| row.take_simulated(it));
        }
        let solved = solve_each(model, solving, &resources.settings, cache)
            .and_then(|solution| row.take_solution(solution));
        match &solved {
            _ if *source == Source::Solver => {}
            Ok(()) => {
                check_simulable(model, solving)?;
                let measures = simulable(model, row);
                row.take_estimates(&simulate_measures(model, &measures, runs, resources)?);
            }
            // A point that is beyond solving still gets its estimates.
            Err(refusal) if refusal.alternative() == Some(Alternative::Simulation) => {
                row.take_estimates(&simulate_asked(model, &solving.measures, runs, resources)?);
            }
            Err(_) => {}
        }
        solved
    }

    /// A slope is taken over one part in so many of a parameter, which must show above the errors. The
    /// solver's `error` is far above rounding where a chain is cut or iterated.
    pub fn slope_divisor(&self, error: Option<f64>) -> u64 {
        if self.source == Source::Runs {
            return 20;
        }
        let shows = |&divisor: &u64| error.unwrap_or(0.0) * divisor as f64 <= SLOPE_NOISE;
        [100_000, 10_000, 1000].into_iter().find(shows).unwrap_or(100)
    }

    pub fn costs(&self) -> Costs {
        if self.source == Source::Runs { OF_RUNS } else { OF_SOLVING }
    }

    /// About how many states it solves for a model, if that is known without building the chain.
    pub fn states(&self, model: &Model) -> Option<f64> {
        let to_solve = || knotq_analysis::of(model.parameters_if_any()?).states_to_solve();
        if self.source == Source::Runs { Some(0.0) } else { to_solve() }
    }

    /// If its values are noisy: the share of an estimate that its interval is to be within, and the
    /// events that one point may take, which are 0 if the user has fixed the runs.
    pub fn sampling(&self) -> Option<(f64, u64)> {
        let design = Some(&self.runs.design).filter(|_| self.source == Source::Runs)?;
        let budget =
            if self.has_fixed_runs() { 0 } else { design.max_events.unwrap_or(Stopping::BUDGET) };
        Some((design.precision().unwrap_or(Stopping::PRECISION), budget))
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
