//! A part of a model that takes many unlikely steps to reach, and is then seldom left.
//!
//! No run from the start shows it. So on a chain, one more run begins far from there. If it
//! comes to rest at other values, the runs cannot tell how the time is shared between the two modes.

use super::Job;
use crate::{Found, Goal, Level, Result, Sample};

/// Fewer runs tell too little of how far one of them strays.
const FEWEST_RUNS: usize = 4;
/// A run differs if it is so many times further off than 95% of the others would be, and by so many episodes.
const STRAYS: f64 = 6.0;
const EPISODES: f64 = 10.0;
/// It is still on its way back if it fell by this share of what a free walk of its steps would.
const FALL: f64 = 0.25;

impl Job<'_> {
    /// What that run says of each measure. Nothing if there is none, or if it is still on its way back.
    pub(super) fn estimates_from_afar(&self) -> Result<Vec<Vec<Found>>> {
        let (Goal::Horizon(_), FEWEST_RUNS..) = (self.goal, self.runs.len()) else {
            return Ok(Vec::new());
        };
        let is_at_rest = |level: &Level| -level.rise <= FALL * level.steps.sqrt();
        let far = self.subject.run_from_afar(self.goal)?;
        let far = far.filter(|run| run.levels.iter().all(is_at_rest));
        // A percentile takes two runs.
        Ok(far.map_or(Vec::new(), |run| self.estimates(&[run.clone(), run])))
    }
}

pub(super) fn differs(far: &Found, usual: &Found) -> bool {
    let (runs, grain) = match usual.sample {
        Sample::Metric(runs, grain) => (runs as f64, grain),
        _ => (usual.spells.len() as f64, 0.0),
    };
    let [low, high] = usual.estimate.interval;
    let stray = (high - low) / 2.0 * runs.sqrt();
    let gap = (far.estimate.value - usual.estimate.value).abs();
    stray > 0.0 && gap > (STRAYS * stray).max(EPISODES * grain * runs)
}
