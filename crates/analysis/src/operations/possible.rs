//! For each state, whether a probability is above 0. The graph alone tells that.

use knotq_markov::{Rational, Time};

use super::{Number, Operations};
use crate::flags::{flagged, members, opposite};
use crate::{Result, too_large};

/// The most moves that are looked at over all steps, which takes about a minute.
const MAX_WORK: usize = 10_000_000_000;

impl<T: Number> Operations<'_, T> {
    /// Whether a set can be reached through the `moving` states.
    pub fn can_reach(&self, set: &[bool], moving: &[bool]) -> Vec<bool> {
        self.chain.leading_to(set, &opposite(moving))
    }

    /// Whether a set has a share of the long run.
    pub fn can_recur(&self, set: &[bool]) -> Vec<bool> {
        let recurrent =
            flagged(set.len(), self.chain.recurrent_states().filter(|&state| set[state]));
        self.can_reach(&recurrent, &vec![true; set.len()])
    }

    /// Whether one move can end in a set.
    pub fn can_move_to(&self, set: &[bool]) -> Vec<bool> {
        (0..set.len()).map(|state| self.has_move_to(state, set)).collect()
    }

    /// Whether the chain can be in a set at a time, if only the `moving` states are left.
    pub fn can_be_in(
        &self,
        mut set: Vec<bool>,
        moving: &[bool],
        time: &Rational,
    ) -> Result<Vec<bool>> {
        if self.chain.time() == Time::Continuous && !time.is_zero() {
            return Ok(self.can_reach(&set, moving));
        }
        let moves: usize = members(moving).map(|state| 1 + self.chain.moves(state).count()).sum();
        let mut left = time.floor();
        // The sets must come round, and Brent's method finds their period.
        let (mut landmark, mut since, mut stride) = (set.clone(), 0usize, 1);
        for step in 0.. {
            if left.is_zero() {
                break;
            }
            let can =
                |state| if moving[state] { self.has_move_to(state, &set) } else { set[state] };
            let earlier: Vec<bool> = (0..set.len()).map(can).collect();
            if earlier == set {
                break;
            }
            if step * (moves + set.len()) > MAX_WORK {
                return Err(too_large("that many steps are out of reach: ask for fewer"));
            }
            self.settings.report("stepping", step as u64, None)?;
            (set, left, since) = (earlier, left - 1, since + 1);
            if set == landmark {
                left = (left % since).into();
            } else if since == stride {
                (landmark, since, stride) = (set.clone(), 0, 2 * stride);
            }
        }
        Ok(set)
    }

    /// A state without moves stays where it is.
    fn has_move_to(&self, state: usize, set: &[bool]) -> bool {
        self.chain.moves(state).map(|(to, _)| set[to]).reduce(|a, b| a || b).unwrap_or(set[state])
    }
}
