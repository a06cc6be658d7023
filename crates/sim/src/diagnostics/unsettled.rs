//! Long runs that have not forgotten their start.
//!
//! Runs that all fill or drain alike agree with each other, so their spread hides that they are wrong.
//! Once the start is forgotten, though, every [`Level`] is as likely to rise over a window as to fall, and
//! ends much nearer to where it was than a free walk of as many steps would.

use super::{Doubt, Job};
use crate::statistics::{self, Estimate, test_student};
use crate::{End, Goal, Level, Run, Window};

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
/// A queue is endless if it grew in this share of the runs. A class that is served first does in half.
const NEARLY_ALL: f64 = 7.0 / 8.0;

impl Job<'_> {
    /// The doubt that spoils every measure, and the levels that grow for ever, by their place in
    /// [`Run::levels`]. Other measures can stand beside those levels.
    pub fn motion(&mut self, accepts_deadlock: bool) -> (Option<Doubt>, Vec<usize>) {
        let Goal::Horizon(window) = self.goal else { return (None, Vec::new()) };
        self.drifting = drifting(&self.runs, &self.drifting);
        let (runs, stuck) = (&self.runs, self.ended(End::Stuck) as usize);
        let levels = |place: usize| runs.iter().map(move |run| run.levels[place]);
        let moves = |place: &usize| {
            self.drifting.contains(place) || LEAST_MEMORIES * memory(window, levels(*place)) > 1.0
        };
        let (endless, moving): (_, Vec<usize>) =
            (0..runs[0].levels.len()).filter(moves).partition(|&place| {
                let grown = levels(place).filter(|level| level.is_saturated && level.rise > 0.0);
                grown.count() as f64 >= NEARLY_ALL * runs.len() as f64
            });
        let is_transient = runs.iter().any(|run| run.is_transient);
        let doubt = match stuck {
            1.. if accepts_deadlock => None,
            1.. if is_transient || stuck < runs.len() => Some(Doubt::Stuck),
            _ if window.end < LEAST_EPISODES * self.subject.pace().episode => Some(Doubt::TooShort),
            _ if !moving.is_empty() => Some(Doubt::Unsettled),
            _ => is_transient.then_some(Doubt::Transient),
        };
        (doubt, endless)
    }
}

/// The levels that move the same way in these runs, given those that did `before`.
pub(crate) fn drifting(runs: &[Run], before: &[usize]) -> Vec<usize> {
    let count = runs.first().map_or(0, |run| run.levels.len());
    let drifts = |place: &usize| {
        let rises: Vec<f64> = runs.iter().map(|run| run.levels[*place].rise).collect();
        if rises.iter().sum::<f64>().abs() <= Level::SLIGHT_RISE * rises.len() as f64 {
            return false;
        }
        let Estimate { value, standard_error, .. } = statistics::mean(&rises);
        let chance = if before.contains(place) { ALL_CLEAR } else { FALSE_ALARM / count as f64 };
        // A few whole numbers can be equal by chance.
        let error = standard_error.max(0.5 / (rises.len() as f64).sqrt());
        test_student(value.abs() / error, rises.len()) < chance
    };
    (0..count).filter(drifts).collect()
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
    if squares <= Level::SLIGHT_RISE.powi(2) * count {
        return 0.0;
    }
    // A few walks may all end near where they began.
    (squares * (1.0 + 2.0 / count)).min(most) / steps * window.length() / window.end
}
