//! How seldom the slow things happen in a network.
//!
//! A breakdown that comes once in a million services can decide a measure, and runs that have never met
//! one show no sign of it. So it is looked for in the model.

use std::collections::VecDeque;

use knotq_model::Graph;

use super::{Topology, Traffic};

/// An activity is slow if the network has so many services meanwhile.
const SLOW: f64 = 3.0;
/// A route is rare if its chance is below this.
const RARE: f64 = 1e-3;
/// The flows are passed on so many times. Only their orders of magnitude are needed.
const PASSES: usize = 100;

/// Something slow that a network does now and then.
pub(super) struct SlowActivity {
    /// The mean time between its occurrences.
    pub gap: f64,
    /// About the share of the time that goes to it, and to the queue that it leaves behind.
    pub share: f64,
}

impl Topology<'_> {
    pub(super) fn slow_activities(&self) -> Vec<SlowActivity> {
        let flows = self.flows();
        let (all, mut activities) = (flows.iter().sum::<f64>(), Vec::new());
        for (Traffic { gaps, work, .. }, &flow) in self.traffic.iter().zip(&flows) {
            let mut note = |rate: f64, stretches: Vec<[f64; 2]>| {
                for [chance, length] in stretches {
                    if rate * chance > 0.0 && length * all > SLOW {
                        let share = rate * chance * length * (length * flow).max(1.0);
                        activities.push(SlowActivity { gap: (rate * chance).recip(), share });
                    }
                }
            };
            note(flow, work.service.stretches());
            if let Some(gaps) = gaps {
                // An ordinary gap is no pause, however seldom customers come.
                let mut pauses = gaps.stretches();
                pauses.retain(|&[_, length]| length > SLOW * gaps.mean);
                note(gaps.mean.recip(), pauses);
            }
            if let Some(breakdowns) = &work.breakdowns {
                note(flow * work.service.mean / breakdowns.mean_up, breakdowns.repair.stretches());
            }
        }
        activities.extend(self.one_way_routes(&flows));
        activities
    }

    /// The rare routes from which no common route leads back or out. A customer who takes one stays away
    /// for long, however quick each of its services is.
    fn one_way_routes(&self, flows: &[f64]) -> Vec<SlowActivity> {
        let common = |slot: usize| self.traffic[slot].routing.chances().filter(|way| way.1 >= RARE);
        let targets = |slot: usize| common(slot).filter_map(|(to, _)| to).collect();
        let graph = Graph::new((0..flows.len()).map(targets));
        let leads_out = graph.upstream(|slot| common(slot).any(|(to, _)| to.is_none()));
        let mut found = Vec::new();
        for (home, flow) in flows.iter().enumerate() {
            let mut leads_home = None;
            for (to, chance) in self.traffic[home].routes() {
                if chance < RARE
                    && flow * chance > 0.0
                    && !leads_out[to]
                    && !leads_home.get_or_insert_with(|| graph.upstream(|slot| slot == home))[to]
                {
                    found.push(SlowActivity { gap: (flow * chance).recip(), share: 1.0 });
                }
            }
        }
        found
    }

    /// About the services in a unit of time, for each slot.
    fn flows(&self) -> Vec<f64> {
        let mut sources = self.arrival_rates();
        for &slot in &self.saturated {
            sources[slot] = self.top_flow(slot);
        }
        let circulating = |it: &Traffic| f64::from(it.stated.initial_customers) / it.work.mean();
        let mut flows = if self.is_open {
            sources.clone()
        } else {
            self.traffic.iter().map(circulating).collect()
        };
        self.spread(&mut flows);
        let most = if self.is_open { f64::INFINITY } else { self.most_customers as f64 };
        for _ in 0..PASSES {
            let onward = self.routed(&flows, sources.clone());
            for node in &self.nodes {
                let load = |slot: usize| onward[slot] * self.traffic[slot].work.mean();
                let load: f64 = node.slots.clone().map(load).sum();
                let share = ((node.servers as f64).min(most) / load).min(1.0);
                // Half is kept, or the flow of a loop would go round for ever.
                for slot in node.slots.clone() {
                    flows[slot] = flows[slot].midpoint(share * onward[slot]);
                }
            }
        }
        flows
    }

    /// The flow of a slot that has all its node's servers.
    fn top_flow(&self, slot: usize) -> f64 {
        self.nodes[self.traffic[slot].node].servers as f64 / self.traffic[slot].work.mean()
    }

    /// Carries the first flows once to every slot that they reach. The passes alone would not come to
    /// the end of a long line.
    fn spread(&self, flows: &mut [f64]) {
        let mut is_seen: Vec<bool> = flows.iter().map(|&flow| flow > 0.0).collect();
        let mut open: VecDeque<usize> = (0..flows.len()).filter(|&slot| is_seen[slot]).collect();
        while let Some(slot) = open.pop_front() {
            flows[slot] = flows[slot].min(self.top_flow(slot));
            for (to, chance) in self.traffic[slot].routes() {
                if !std::mem::replace(&mut is_seen[to], true) {
                    flows[to] = flows[slot] * chance;
                    open.push_back(to);
                }
            }
        }
    }
}
