//! Handing the simulator its guides to rare deadlocks, which are small exact copies of the network.

use knotq_analysis::{Analysis, Sketch, Structure};
use knotq_markov::Settings;
use knotq_model::Measure;
use knotq_sim::{Design, Findings, Guide, Occupancy, Simulator, Slide, Splitting};

use crate::{Error, Result};

/// The states of the copies for all types of deadlock together, and the most and the least of one. The
/// largest is solved in about a second.
const ALL_STATES: f64 = 4e5;
const STATES: std::ops::Range<f64> = 2e4..1.2e5;

struct Sketched(Sketch);

impl Guide for Sketched {
    fn nearness(&self, occupancy: Occupancy<'_>) -> f64 {
        self.0.nearness(|node| occupancy.present(node), |from, to| occupancy.blocked_on(from, to))
    }
}

/// Takes the rare ones out of the `measures`, and adds what splitting finds of them. Runs of a fixed
/// design are never split.
pub(super) fn estimate(
    simulator: &Simulator<'_>,
    design: &Design,
    measures: &mut Vec<Measure>,
    findings: &mut Findings,
    settings: &Settings,
) -> Result<Option<Slide>> {
    let may_split =
        design.stopping.is_some() && measures.iter().any(|it| it.query.is_of_first_passage());
    let network = simulator.description().as_network().filter(|_| may_split);
    let Some(network) = network else { return Ok(None) };
    let Structure { knots: types, all_types: true, .. } = network.deadlocks(true) else {
        return Ok(None);
    };
    let Some(splitting) = Splitting::new(simulator, design, &types) else { return Ok(None) };
    let states = (ALL_STATES / types.len() as f64).clamp(STATES.start, STATES.end);
    let guides = |knot: &[usize], soon: f64, flows: &[Vec<f64>]| {
        settings.report("making guides", 0, None)?;
        let sketch = Sketch::new(network, knot, soon, flows, states, settings);
        Ok::<Box<dyn Guide>, Error>(Box::new(Sketched(sketch)))
    };
    let (handled, slide) = splitting.conduct(measures, &guides, findings)?;
    measures.retain(|measure| !handled.contains(&measure.name));
    Ok(slide)
}
