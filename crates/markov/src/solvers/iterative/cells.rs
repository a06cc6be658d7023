//! The coordinates of states, for grouping neighbours without looking at their flows.

use crate::graph::NONE;
use crate::graph::region::Region;
use crate::graph::states::States;

/// Boxes of states. Each halving makes them twice as long in every field.
pub(super) struct Cells<'a> {
    states: &'a States,
    /// For each state of a level, one of the chain's states in it. The outside has none.
    samples: Vec<u32>,
    halvings: u32,
    /// The bits of a packed state that tell its cell.
    masks: Vec<u64>,
}

impl<'a> Cells<'a> {
    /// The cells of a region and its outside, if its states have fields.
    pub fn of(region: &'a Region) -> Option<Self> {
        let states = region.graph.states.as_ref()?;
        let samples = region.states.iter().copied().chain([NONE]).collect();
        Some(Self { states, samples, halvings: 1, masks: states.packing.without_low_bits(1) })
    }

    #[inline]
    pub fn are_shared(&self, a: usize, b: usize) -> bool {
        let (a, b, words) = (self.samples[a], self.samples[b], self.masks.len());
        if a == NONE || b == NONE {
            return false;
        }
        let word = |state: u32, index: usize| self.states.packed[state as usize * words + index];
        (0..words).all(|index| (word(a, index) ^ word(b, index)) & self.masks[index] == 0)
    }

    /// The cells for the next level, which has `count` groups of this one's states.
    pub fn halved(self, groups: &[u32], count: usize) -> Self {
        let mut samples = vec![NONE; count];
        for (&group, &sample) in groups.iter().zip(&self.samples) {
            samples[group as usize] = sample;
        }
        let halvings = self.halvings + 1;
        Self { samples, halvings, masks: self.states.packing.without_low_bits(halvings), ..self }
    }
}
