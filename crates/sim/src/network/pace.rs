//! How fast things happen in a network, roughly, from which the length of its runs is chosen.

use super::{Station, Topology, Traffic};
use crate::Pace;

/// About how many customers an unlimited queue ranges over, for choosing a horizon.
const USUAL_RANGE: f64 = 30.0;
/// The flow that comes from outside is followed through so many services, or until this share is left.
const MOST_HOPS: usize = 200;
const NEGLIGIBLE: f64 = 1e-3;

impl Topology<'_> {
    pub fn pace(&self) -> Pace {
        let arrivals: f64 = self.nodes.iter().map(|node| self.arrival_rate(node)).sum();
        let most = if self.is_open { self.system_capacity } else { self.most_customers.max(1) };
        let top_rate =
            |node: &Station| most.min(node.servers as u64) as f64 / self.least_work(node);
        let services: f64 = self.nodes.iter().map(top_rate).sum();
        // A queue near saturation wanders over its range in about the square of it, in services.
        let range = |node: &Station| match node.capacity.min(most) {
            u64::MAX => USUAL_RANGE,
            places => places as f64,
        };
        let in_use = || self.nodes.iter().filter(|node| !node.slots.is_empty());
        let wandering = in_use().map(|node| range(node).powi(2) / top_rate(node));
        let others =
            [self.mean_resolution, arrivals.recip()].into_iter().filter(|time| time.is_finite());
        let episode = self.traffic.iter().map(episode).chain(others).fold(0.0, f64::max);
        let mut inflows = self.arrival_rates();
        for &slot in &self.saturated {
            inflows[slot] = top_rate(&self.nodes[self.traffic[slot].node]);
        }
        let mut relaxation = episode;
        for node in in_use().filter(|node| !node.is_delay) {
            let places = range(node).min((node.capacity - node.servers as u64) as f64 + 1.0);
            relaxation += places.powi(2) / top_rate(node);
        }
        let activities = self.traffic.iter().flat_map(|it| [it.work.service.mean, it.mean_gap()]);
        Pace {
            event_rate: arrivals + services.min(self.traffic_bound(inflows)),
            episode,
            detour: episode,
            settling: wandering.fold(episode, f64::max),
            relaxation,
            rarest: self.slow_activities().iter().map(|it| it.gap).fold(0.0, f64::max),
            quickest: activities.fold(self.mean_resolution, f64::min),
        }
    }

    /// About how long the slowest node that can block others holds them, or else a resolution.
    pub fn longest_hold(&self) -> f64 {
        let (sources, mut longest) = (self.network.node_graph().sources, 0.0f64);
        for Traffic { node, work, .. } in &self.traffic {
            if !sources[*node].is_empty() && self.can_block(*node) {
                longest = longest.max(work.episode() / self.nodes[*node].servers as f64);
            }
        }
        let is_resolved = longest > 0.0 && self.mean_resolution.is_finite();
        if is_resolved { longest.max(self.mean_resolution) } else { longest }
    }

    /// A bound on the services per unit time, from the flow that would pass if nobody were lost.
    fn traffic_bound(&self, mut flows: Vec<f64>) -> f64 {
        if !self.is_open {
            return f64::INFINITY;
        }
        let (arrivals, mut total) = (flows.iter().sum::<f64>(), 0.0);
        for _ in 0..MOST_HOPS {
            total = flows.iter().fold(total, |total, flow| total + flow);
            flows = self.routed(&flows, vec![0.0; flows.len()]);
            if flows.iter().sum::<f64>() < NEGLIGIBLE * arrivals {
                return total;
            }
        }
        // A delay's servers bound nothing, so what was summed is the better guess.
        if self.nodes.iter().any(|node| node.is_delay) { total } else { f64::INFINITY }
    }

    /// The flow into each slot: that from `outside`, and what the routes bring of the `flows` out of each.
    pub(super) fn routed(&self, flows: &[f64], mut outside: Vec<f64>) -> Vec<f64> {
        for (traffic, flow) in self.traffic.iter().zip(flows) {
            traffic.routes().for_each(|(to, chance)| outside[to] += flow * chance);
        }
        outside
    }

    /// Of each slot.
    pub(super) fn arrival_rates(&self) -> Vec<f64> {
        self.traffic.iter().map(|traffic| traffic.mean_gap().recip()).collect()
    }

    pub(super) fn arrival_rate(&self, node: &Station) -> f64 {
        self.traffic_at(node).iter().map(|traffic| traffic.mean_gap().recip()).sum()
    }

    /// The mean work on the class that takes least.
    pub(super) fn least_work(&self, node: &Station) -> f64 {
        self.traffic_at(node).iter().map(|it| it.work.mean()).fold(f64::INFINITY, f64::min)
    }
}

/// About how long the slowest activity of a slot takes. Arrivals that come in bursts have long lulls.
fn episode(traffic: &Traffic) -> f64 {
    match &traffic.gaps {
        Some(gaps) if gaps.scv > 1.0 => gaps.episode().max(traffic.work.episode()),
        _ => traffic.work.episode(),
    }
}
