//! One customer who is followed, as some more fields of a state.

use knotq_model::Owner;

use super::NetworkShape;
use super::activities::Activity;
use super::fifo::Place;
use crate::rules::Event;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::network) struct Tag {
    /// It is picked from this class, unless any will do. It is picked as it enters this node, and followed
    /// until it leaves that; with no node, from its admission until it leaves the network.
    among: Owner,
    /// While it is still to be picked, this field counts down the entries until its own. Those after it
    /// hold its [`Stage`].
    countdown: usize,
}

/// Where the customer is, and what it does there.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::network) enum Stage {
    /// It has not been picked, or has left.
    Away,
    /// Within a move: it is the next to enter a node.
    Moving,
    Waiting {
        node: usize,
        slot: usize,
        place: Place,
    },
    Served {
        node: usize,
        slot: usize,
        activity: Activity,
    },
    /// With so many `ahead` among those who are blocked `on` a node.
    Blocked {
        on: usize,
        ahead: u32,
    },
}

/// A stage is its variant, a node, a slot and two more numbers.
const STAGE_FIELDS: usize = 5;

impl NetworkShape {
    pub(in crate::network) fn add_tag(&mut self, among: Owner) -> Tag {
        let tag = Tag { among, countdown: self.bounds.len() };
        let slots = self.stations.iter().map(|station| station.classes.len() as u32).max();
        let phases = self.stations.iter().map(|station| station.service.most_phases());
        let customers =
            self.bounds[..self.stations.len()].iter().copied().fold(0, u32::saturating_add);
        let largest = phases.chain(slots).fold(customers, u32::max);
        self.bounds.extend([
            1,
            4,
            self.stations.len() as u32,
            slots.unwrap_or(0),
            largest,
            largest,
        ]);
        for (node, station) in self.stations.iter_mut().enumerate() {
            station.is_uniform &= among.node.is_some_and(|only| only != node);
        }
        *self.tag.insert(tag)
    }

    /// Shows `visit` each move from a state of the untagged chain that brings a customer to pick. One move
    /// may bring several, and each is picked in its turn.
    pub(in crate::network) fn for_each_entry(
        &self,
        state: &[u32],
        visit: &mut dyn FnMut(Event, &mut [u32]),
    ) {
        let (Some(tag), mut state) = (self.tag, state.to_vec()) else { return };
        state.resize(self.bounds.len(), 0);
        let (mut nth, mut is_found) = (0, true);
        while std::mem::take(&mut is_found) {
            nth += 1;
            tag.seek(&mut state, nth);
            self.for_each_move(&state, &mut |event, next| {
                if !tag.is_sought(next) {
                    is_found = true;
                    visit(event, next);
                }
            });
        }
    }
}

impl Tag {
    /// Has the customer of the next move's `nth` entry picked.
    pub fn seek(&self, state: &mut [u32], nth: u32) {
        state[self.countdown] = nth;
    }

    fn is_sought(&self, state: &[u32]) -> bool {
        state[self.countdown] > 0
    }

    /// The fields of a state that the untagged chain has too.
    pub fn untagged<'a>(&self, state: &'a [u32]) -> &'a [u32] {
        &state[..self.countdown]
    }

    pub fn stage(&self, state: &[u32]) -> Stage {
        let fields = &state[self.countdown + 1..];
        let (node, slot, third, fourth) =
            (fields[1] as usize, fields[2] as usize, fields[3], fields[4]);
        match fields[0] {
            0 => Stage::Away,
            1 => Stage::Moving,
            2 => {
                Stage::Waiting { node, slot, place: Place { level: third as usize, ahead: fourth } }
            }
            3 => Stage::Served { node, slot, activity: Activity { phase: third, repair: fourth } },
            _ => Stage::Blocked { on: node, ahead: fourth },
        }
    }

    pub fn set(&self, state: &mut [u32], stage: Stage) {
        let fields: [u32; STAGE_FIELDS] = match stage {
            Stage::Away => [0; STAGE_FIELDS],
            Stage::Moving => [1, 0, 0, 0, 0],
            Stage::Waiting { node, slot, place } => {
                [2, node as u32, slot as u32, place.level as u32, place.ahead]
            }
            Stage::Served { node, slot, activity } => {
                [3, node as u32, slot as u32, activity.phase, activity.repair]
            }
            Stage::Blocked { on, ahead } => [4, on as u32, 0, 0, ahead],
        };
        state[self.countdown + 1..][..STAGE_FIELDS].copy_from_slice(&fields);
    }

    /// Somebody of a class comes into a node or, with none, into the network.
    pub(super) fn note_entry(&self, state: &mut [u32], node: Option<usize>, class: usize) {
        let Owner { class: wanted, node: at } = self.among;
        if self.is_sought(state) && at == node && wanted.is_none_or(|wanted| wanted == class) {
            state[self.countdown] -= 1;
            if !self.is_sought(state) {
                self.set(state, Stage::Moving);
            }
        }
    }

    /// Whoever has just come into a node is at this stage.
    pub(super) fn note_seat(&self, state: &mut [u32], stage: Stage) {
        if self.stage(state) == Stage::Moving {
            self.set(state, stage);
        }
    }

    /// The stage in which it leaves its node for another.
    pub(super) fn onward(&self) -> Stage {
        if self.among.node.is_some() { Stage::Away } else { Stage::Moving }
    }

    /// Somebody leaves a place in a node's queue. If that is this customer, it is away, and its slot is told.
    pub(super) fn note_leaving(&self, state: &mut [u32], at: usize, left: Place) -> Option<usize> {
        let Stage::Waiting { node, slot, place } = self.stage(state) else { return None };
        if (node, place.level) != (at, left.level) || left.ahead > place.ahead {
            return None;
        }
        let is_own = left.ahead == place.ahead;
        let place = Place { ahead: place.ahead.saturating_sub(1), ..place };
        self.set(state, if is_own { Stage::Away } else { Stage::Waiting { node, slot, place } });
        is_own.then_some(slot)
    }

    /// Somebody is about to enter a node, who had so many ahead among those blocked on it.
    pub(super) fn note_unblocking(&self, state: &mut [u32], node: usize, its_ahead: u32) {
        match self.stage(state) {
            Stage::Blocked { on, ahead } if on == node && ahead == its_ahead => {
                self.set(state, self.onward())
            }
            Stage::Blocked { on, ahead } if on == node && ahead > its_ahead => {
                self.set(state, Stage::Blocked { on, ahead: ahead - 1 });
            }
            _ => {}
        }
    }

    /// Splits a run of so many from a place in a node's queue on: those before this customer, itself,
    /// and those behind.
    pub(super) fn split(&self, state: &[u32], at: usize, first: Place, count: u32) -> [u32; 3] {
        match self.stage(state) {
            Stage::Waiting { node, place, .. }
                if (node, place.level) == (at, first.level)
                    && (first.ahead..first.ahead + count).contains(&place.ahead) =>
            {
                let before = place.ahead - first.ahead;
                [before, 1, count - before - 1]
            }
            _ => [count, 0, 0],
        }
    }
}
