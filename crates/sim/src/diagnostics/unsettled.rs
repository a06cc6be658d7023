//! Long runs that have not forgotten their start.
//!
//! Runs that all fill or drain alike agree with each other, so their spread hides that they are wrong.
//! Once the start is forgotten, though, every [`Level`] is as likely to rise over a window as to fall, and
//! ends much nearer to where it was than a free walk of as many steps would.

use super::Doubt;
use crate::statistics::{self, Estimate, test_student};
use crate::{End, Goal, Level, Pace, Run, Window};

/// A run lasts at least so many of its slowest activity, and so many times as long as a level remembers.
const LEAST_EPISODES: f64 = 20.0;
const LEAST_MEMORIES: f64 = 20.0;
/// Runs that pass that test are those that happened to stray least, so their spread is too small. It grows by
/// so many times the share of a run that a level remembers.
const STRETCH: f64 = 25.0;
/// The chance that runs which have settled are taken to drift.
const FALSE_ALARM: f64 = 5e-4;
/// A level that was seen to move counts as still only if the same test passes at this chance.
const ALL_CLEAR: f64 = 0.05;
/// Fixed times can make every run end with a customer more than it had.
pub(super) const SLIGHT_RISE: f64 = 2.0;
/// A queue is endless if it grew in this share of the runs. A class that is served first does in half.
const NEARLY_ALL: f64 = 7.0 / 8.0;

/// What the levels of some runs do.
#[derive(Default)]
pub(crate) struct Motion {
    /// What spoils every measure.
    pub doubt: Option<Doubt>,
    /// The levels that grow for ever, by their place in [`Run::levels`]. Other measures can stand beside them.
    pub endless: Vec<usize>,
}

/// Tests runs for drift as they are made longer and longer.
#[derive(Default)]
pub(crate) struct DriftMonitor {
    /// Whether runs that end in a lasting deadlock are wanted as they are, for their averages up to the horizon.
    accepts_deadlock: bool,
    /// The levels that drifted in the last runs.
    drifting: Vec<usize>,
}

impl DriftMonitor {
    pub fn new(accepts_deadlock: bool) -> Self {
        Self { accepts_deadlock, drifting: Vec::new() }
    }

    pub fn motion(&mut self, goal: Goal, runs: &[Run], pace: Pace) -> Motion {
        let Goal::Horizon(window) = goal else { return Motion::default() };
        self.sees_drift(runs);
        let (mut endless, mut is_moving) = (Vec::new(), false);
        for place in 0..runs[0].levels.len() {
            let levels = runs.iter().map(|run| run.levels[place]);
            if self.drifting.contains(&place)
                || LEAST_MEMORIES * memory(window, levels.clone()) > 1.0
            {
                let grown = levels.filter(|level| level.is_saturated && level.rise > 0.0).count();
                if grown as f64 >= NEARLY_ALL * runs.len() as f64 {
                    endless.push(place);
                } else {
                    is_moving = true;
                }
            }
        }
        let is_stuck = |run: &Run| run.end == End::Stuck;
        let is_transient = runs.iter().any(|run| run.is_transient);
        let doubt = match runs.iter().any(is_stuck) {
            true if self.accepts_deadlock => None,
            true if is_transient || !runs.iter().all(is_stuck) => Some(Doubt::Stuck),
            _ if window.end < LEAST_EPISODES * pace.episode => Some(Doubt::TooShort),
            _ if is_moving => Some(Doubt::Unsettled),
            _ => is_transient.then_some(Doubt::Transient),
        };
        Motion { doubt, endless }
    }

    /// Whether some level moves the same way in these runs.
    pub fn sees_drift(&mut self, runs: &[Run]) -> bool {
        let count = runs.first().map_or(0, |run| run.levels.len());
        let drifts = |&place: &usize| {
            let rises: Vec<f64> = runs.iter().map(|run| run.levels[place].rise).collect();
            if rises.iter().sum::<f64>().abs() <= SLIGHT_RISE * rises.len() as f64 {
                return false;
            }
            let Estimate { value, standard_error, .. } = statistics::mean(&rises);
            let has_drifted = self.drifting.contains(&place);
            let significance = if has_drifted { ALL_CLEAR } else { FALSE_ALARM / count as f64 };
            // A few whole numbers can be equal by chance.
            let error = standard_error.max(0.5 / (rises.len() as f64).sqrt());
            test_student(value.abs() / error, rises.len()) < significance
        };
        self.drifting = (0..count).filter(drifts).collect();
        !self.drifting.is_empty()
    }
}

/// The factor by which the intervals of some runs widen for their slowest level.
pub(crate) fn stretch(goal: Goal, runs: &[Run]) -> f64 {
    let Goal::Horizon(window) = goal else { return 1.0 };
    let places = (0..runs[0].levels.len()).filter(|&place| !runs[0].levels[place].is_saturated);
    let memories = places.map(|place| memory(window, runs.iter().map(|run| run.levels[place])));
    1.0 + STRETCH * memories.fold(0.0, f64::max).min(LEAST_MEMORIES.recip())
}

/// The share of a run for which a level remembers. That is at least the time in which a free walk with its
/// steps would go as far as it did.
fn memory(window: Window, levels: impl ExactSizeIterator<Item = Level>) -> f64 {
    let (count, mut squares, mut steps, mut most) = (levels.len() as f64, 0.0, 0.0, 0.0);
    for level in levels {
        (squares, steps) = (squares + level.rise * level.rise, steps + level.steps);
        // That is the mean square of its rise if it spreads evenly over all its room.
        most += (level.ceiling as f64).powi(2) / 6.0;
    }
    if squares <= SLIGHT_RISE * SLIGHT_RISE * count {
        return 0.0;
    }
    // A few walks may all end near where they began.
    (squares * (1.0 + 2.0 / count)).min(most) / steps * window.length() / window.end
}
