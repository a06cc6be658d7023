//! The coordinates of states, for grouping neighbours without looking at their flows.

use crate::FieldRole;
use crate::graph::{NONE, Region, States};

/// The first cells join the values of a phase that differ in this many low bits. Phases mix within
/// a few moves, so they are lumped before any position is.
const PHASE_BITS: u32 = 2;
/// With a larger share of flags among its fields, a state is no point of a grid.
const MOST_FLAGS: f64 = 0.75;

/// Boxes of states. Each halving makes them twice as long in every position.
///
/// Where fields have roles, the first cells join only phases, and none ever joins two modes.
/// Halving a dozen fields at once would make groups far too large for the sweeps to smooth.
pub(super) struct Cells<'a> {
    states: &'a States,
    /// For each state of a level, one of the chain's states in it. The outside has none.
    samples: Vec<u32>,
    halvings: u32,
    /// The bits of a packed state that tell its cell.
    masks: Vec<u64>,
}

impl<'a> Cells<'a> {
    /// The cells of a region and its outside, if its states have coordinates.
    pub fn of(region: &'a Region) -> Option<Self> {
        let states = region.graph.states.as_ref()?;
        let share_of_flags = states.packing.flags() as f64 / states.packing.fields() as f64;
        if states.roles.is_empty() && share_of_flags > MOST_FLAGS {
            return None;
        }
        let samples = region.states.iter().copied().chain([NONE]).collect();
        let halvings = u32::from(!states.roles.contains(&FieldRole::Phase));
        Some(Self { states, samples, halvings, masks: masks(states, halvings) })
    }

    /// Whether each cell is a group, however weak its links. It is if the fields have roles, as
    /// those keep slow changes apart.
    pub fn are_groups(&self) -> bool {
        !self.states.roles.is_empty()
    }

    #[inline]
    fn word(&self, sample: u32, index: usize) -> u64 {
        self.states.packed[sample as usize * self.masks.len() + index] & self.masks[index]
    }

    #[inline]
    pub fn are_shared(&self, a: usize, b: usize) -> bool {
        let (a, b) = (self.samples[a], self.samples[b]);
        a != NONE
            && b != NONE
            && (0..self.masks.len()).all(|index| self.word(a, index) == self.word(b, index))
    }

    /// The same for the states of one cell. Should two cells share it by chance, a group is only
    /// poorer.
    #[inline]
    pub fn key(&self, state: usize) -> u64 {
        /// The digits of the golden ratio. With the rotation, it spreads each word over the key.
        const ODD_MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
        let sample = self.samples[state];
        if sample == NONE {
            return u64::MAX;
        }
        (0..self.masks.len()).fold(0u64, |key, index| {
            key.rotate_left(29).wrapping_mul(ODD_MIXER) ^ self.word(sample, index)
        })
    }

    /// Makes the cells twice as long, and tells whether that changed them.
    pub fn widen(&mut self) -> bool {
        self.halvings += 1;
        let narrower = std::mem::replace(&mut self.masks, masks(self.states, self.halvings));
        narrower != self.masks
    }

    /// The cells for the next level, which has `count` groups of this one's states.
    pub fn halved(mut self, groups: &[u32], count: usize) -> Self {
        let mut samples = vec![NONE; count];
        for (&group, &sample) in groups.iter().zip(&self.samples) {
            samples[group as usize] = sample;
        }
        self.widen();
        Self { samples, ..self }
    }
}

fn masks(states: &States, halvings: u32) -> Vec<u64> {
    states.packing.without_low_bits(|field| match states.roles.get(field) {
        Some(FieldRole::Phase) => PHASE_BITS + halvings,
        Some(FieldRole::Position) | None => halvings,
        Some(FieldRole::Mode) => 0,
    })
}
