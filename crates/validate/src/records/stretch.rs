//! Which stretch of each run the statistics are taken from.

use knotq_core::{ModelInternals, Result};
use knotq_formats::page::rounded;
use knotq_sim::{Hooks, Simulator, Window};

use super::draining::draining;
use super::survey::Survey;
use super::{FEWEST, Subject};

/// Successive visits are correlated, so measures are tested on the means of batches.
const FEWEST_BATCHES: usize = 8;
const MOST_BATCHES: usize = 24;
/// Every run starts with the same bias, which pooling does not shrink. A run of this many batches
/// has had time to settle in its first tenth.
const FEWEST_BATCHES_TO_POOL: usize = 20;

/// Unless the user gives one, the warm-up is one part in so many of a run.
const WARMUP_PARTS: f64 = 10.0;
/// A run is about so many times as long as its batches, with its warm-up and its ragged end.
const OVERHEAD: f64 = 1.2;

/// Why none of the measures was tested.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum NoMeasures {
    #[error("This network has no exact long run, so no measures were tested.")]
    NoLongRun,
    #[error("No measures were tested: they depend on how the start drains.")]
    Draining,
    #[error("No measures were tested: some customers stay for ever, and have no row.")]
    Lodgers,
    #[error("No measures were tested: they need a run of about {}.", rounded(*.0, 2))]
    TooShort(f64),
    #[error("No measures were tested: {}.", .0.message())]
    Unsolved(knotq_core::Error),
}

pub(super) struct Stretch {
    pub inputs: Window,
    /// This starts later than `inputs` if some node has yet to drain.
    pub measures: Window,
    /// How many batches `measures` is cut into; 0 if it is too short.
    pub batches: usize,
}

/// What is tested, and over which times.
pub(super) struct Plan<'a> {
    pub survey: &'a Survey,
    /// It knows how fast the model settles.
    pub simulator: Simulator<'a>,
    /// For each run, unless it is too short.
    pub stretches: Vec<Option<Stretch>>,
    pub has_stalled: bool,
    /// What the records show of a deadlock.
    pub ending: Option<String>,
    pub why_no_measures: Option<NoMeasures>,
}

impl<'a> Plan<'a> {
    pub fn new(subject: &Subject<'a>, survey: &'a Survey, warmup: Option<f64>) -> Result<Self> {
        let description = subject.oracle.model.parameters()?;
        let simulator = Simulator::new(description, Vec::new(), 0, Hooks::default())?;
        let (network, runs) = (subject.network, &survey.runs);
        let has_long_run = network.is_open() || network.is_closed();
        let (draining, fills_a_closed_part) = draining(network);
        let fewest = if runs.len() > 1 { FEWEST_BATCHES_TO_POOL } else { FEWEST_BATCHES };
        let (mut stretches, mut first_stall, mut needed) = (Vec::new(), None, 0.0f64);
        for run in runs {
            let stall = if has_long_run { run.stall(subject) } else { None };
            let last = stall.as_ref().map_or(run.last, |&(since, _)| since);
            first_stall = first_stall.or(stall);
            let after_warmup =
                |from: f64| warmup.unwrap_or(from + (last - from) / WARMUP_PARTS).max(from);
            // Whoever was still inside at the end has no row, and came within about the longest stay.
            let inputs = Window { start: after_warmup(run.first), end: last - run.longest_stay };
            if run.visits < FEWEST || !(inputs.length() > 0.0 && inputs.length().is_finite()) {
                stretches.push(None);
                continue;
            }
            let exits = draining.iter().map(|&node| run.nodes[node].last_exit);
            let drained = exits.fold(run.first, f64::max);
            let measures = Window { start: after_warmup(drained), ..inputs };
            let shortest_batch = (simulator.pace().settling / 2.0).max(run.longest_stay);
            needed = needed.max(drained - run.first + OVERHEAD * fewest as f64 * shortest_batch);
            let batches = (measures.length() / shortest_batch) as usize;
            let batches = if batches < fewest { 0 } else { batches };
            stretches.push(Some(Stretch { inputs, measures, batches }));
        }

        let measured = stretches.iter().flatten().filter(|stretch| stretch.batches > 0).count();
        for stretch in stretches.iter_mut().flatten() {
            stretch.batches = stretch.batches.min(MOST_BATCHES.div_ceil(measured.max(1)));
        }
        let why_no_measures = (!has_long_run)
            .then_some(NoMeasures::NoLongRun)
            .or(fills_a_closed_part.then_some(NoMeasures::Draining))
            .or(subject.traps_arrivals.then_some(NoMeasures::Lodgers))
            .or((measured == 0).then_some(NoMeasures::TooShort(needed)));
        let has_stalled = first_stall.is_some();
        let ending = match &runs[..] {
            [run] if !has_stalled && subject.ends_stuck() && run.visits > 0 => Some(format!(
                "The records stop at time {}. Unless that was the horizon, the network deadlocked.",
                rounded(run.last, 6)
            )),
            _ => first_stall.map(|(_, words)| words),
        };
        Ok(Self { survey, simulator, stretches, has_stalled, ending, why_no_measures })
    }

    /// The time over which the inputs are tested.
    pub fn duration(&self) -> f64 {
        self.stretches.iter().flatten().map(|stretch| stretch.inputs.length()).sum()
    }
}
