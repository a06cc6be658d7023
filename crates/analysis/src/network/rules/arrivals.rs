//! Arrivals from outside, and their admission. They are a renewal process, which runs on whether or
//! not they are lost.

use super::NetworkShape;
use super::layout::{Layout, Phase, role_of};
use crate::network::rates::{Flow, RateId, Sink};
use crate::rules::Event;

/// Those of one slot.
#[derive(Clone, PartialEq)]
pub(in crate::network) struct Arrivals {
    pub slot: usize,
    /// They are lost while the node holds this many.
    pub limit: u32,
    /// It holds the phase of the time to the next arrival. Poisson arrivals have no state.
    pub field: Option<usize>,
    /// Each ends at the rates of an arrival that enters, and of one that is lost.
    phases: Vec<Phase<[RateId; 2]>>,
}

impl Arrivals {
    /// All of a node's.
    pub(super) fn at(layout: &mut Layout, index: usize) -> Vec<Self> {
        let (node, mut all) = (&layout.network.nodes[index], Vec::new());
        for (slot, traffic) in node.traffic.iter().enumerate() {
            let Some(time) = &traffic.arrivals else { continue };
            let flows = [Flow::Offered, Flow::Coming(index), Flow::TurnedAway, Flow::Lost(index)];
            let lost = flows.map(|flow| (flow, traffic.class));
            let phases = layout.phases(time, |rates, rate| {
                [&lost[..2], &lost].map(|flows| rates.add(rate.clone(), flows))
            });
            let limit = node.capacity().into_iter().chain(traffic.admission_limit).min();
            let field = layout.field(phases.len() as u32 - 1, role_of(time));
            all.push(Self { slot, limit: limit.unwrap_or(u32::MAX), field, phases });
        }
        all
    }

    #[inline(always)]
    pub(super) fn phase(&self, state: &[u32]) -> usize {
        self.field.map_or(0, |field| state[field] as usize)
    }

    #[inline(always)]
    pub(super) fn set_phase(&self, state: &mut [u32], phase: u32) {
        if let Some(field) = self.field {
            state[field] = phase;
        }
    }

    /// Adds the moves that bring nobody, and returns the rates of an arrival if one can come.
    #[inline(always)]
    pub(super) fn progress(&self, state: &[u32], sink: &mut impl Sink) -> Option<[RateId; 2]> {
        let Phase { steps, end } = &self.phases[self.phase(state)];
        for &(rate, to) in steps {
            sink.add(Event(rate, 1), |next| self.set_phase(next, to));
        }
        *end
    }

    /// Adds an arrival that does not enter.
    #[inline(always)]
    pub(super) fn lose(&self, rate: RateId, state: &[u32], sink: &mut impl Sink) {
        match self.phase(state) {
            0 => sink.stay(Event(rate, 1)),
            _ => sink.add(Event(rate, 1), |next| self.set_phase(next, 0)),
        }
    }
}

impl NetworkShape {
    /// Whether a customer from outside is let in, if it is lost from this `limit` on.
    #[inline(always)]
    pub(in crate::network) fn admits(&self, state: &[u32], node: usize, limit: u32) -> bool {
        state[node] < limit && self.places_left(state) > 0
    }

    /// How many more customers the network as a whole lets in.
    #[inline(always)]
    pub(super) fn places_left(&self, state: &[u32]) -> u32 {
        match self.system_capacity {
            Some(capacity) => capacity - state[..self.stations.len()].iter().sum::<u32>(),
            None => u32::MAX,
        }
    }
}
