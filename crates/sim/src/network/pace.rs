//! How fast things happen in a network, roughly, from which the length of its runs is chosen.

use knotq_model::{Metric, NetworkMetric, NodeMetric, Wait};

use super::Topology;
use super::facility::{Facility, Lane, Stop};
use crate::Pace;

/// About how many customers an unlimited queue ranges over, for choosing a horizon.
const USUAL_RANGE: f64 = 30.0;
/// The flow that comes from outside is followed through so many services.
const MOST_HOPS: usize = 200;

impl Topology {
    pub fn pace(&self) -> Pace {
        let arrivals: f64 = self.nodes.iter().map(Facility::arrival_rate).sum();
        let crowd =
            if self.is_open { self.system_capacity } else { self.population().max(1) } as f64;
        let top_rate = |node: &Facility| (node.servers as f64).min(crowd) / node.least_work();
        let services: f64 = self.nodes.iter().map(top_rate).sum();
        // A queue near saturation wanders over its range in about the square of it, in services.
        let range = |node: &Facility| {
            let is_unlimited =
                node.capacity == u64::MAX && self.system_capacity == u64::MAX && self.is_open;
            if is_unlimited { USUAL_RANGE } else { crowd.min(node.capacity as f64) }
        };
        let wandering = self
            .nodes
            .iter()
            .filter(|node| !node.lanes.is_empty())
            .map(|node| range(node).powi(2) / top_rate(node));
        let others =
            [self.mean_resolution, arrivals.recip()].into_iter().filter(|time| time.is_finite());
        let episode = self.lanes().map(Lane::episode).chain(others).fold(0.0, f64::max);
        let of_lanes =
            |node: &Facility| node.lanes.iter().map(|lane| lane.mean_gap().recip()).collect();
        let mut inflows: Vec<Vec<f64>> = self.nodes.iter().map(of_lanes).collect();
        for &Stop { node, lane } in &self.saturated {
            inflows[node][lane] = top_rate(&self.nodes[node]);
        }
        let mut relaxation = episode;
        for node in self.nodes.iter().filter(|node| !node.lanes.is_empty() && !node.is_delay) {
            let places = range(node).min((node.capacity - node.servers as u64) as f64 + 1.0);
            relaxation += places.powi(2) / top_rate(node);
        }
        let activities = self.lanes().flat_map(|lane| [lane.work.service.mean, lane.mean_gap()]);
        Pace {
            event_rate: arrivals + services.min(self.traffic_bound(inflows)),
            episode,
            detour: episode,
            settling: wandering.fold(episode, f64::max),
            relaxation,
            rarest: self.rarest(),
            quickest: activities.fold(self.mean_resolution, f64::min),
        }
    }

    /// About how long the slowest node that can block others holds them, or else a resolution.
    pub fn longest_hold(&self) -> f64 {
        let stops = self.lanes().flat_map(|lane| lane.destinations.iter().flatten());
        let mut awaited = vec![false; self.nodes.len()];
        stops.for_each(|stop| awaited[stop.node] = true);
        let (mut longest, most_customers) = (0.0f64, self.most_customers());
        for (node, _) in self.nodes.iter().zip(awaited).filter(|&(_, is_awaited)| is_awaited) {
            if !node.loses && node.capacity <= most_customers {
                let slowest = node.lanes.iter().map(|lane| lane.work.episode()).fold(0.0, f64::max);
                longest = longest.max(slowest / node.servers as f64);
            }
        }
        let is_resolved = longest > 0.0 && self.mean_resolution.is_finite();
        if is_resolved { longest.max(self.mean_resolution) } else { longest }
    }

    /// A bound on the services per unit time, from the flow that would pass if nobody were lost.
    fn traffic_bound(&self, mut flows: Vec<Vec<f64>>) -> f64 {
        if !self.is_open {
            return f64::INFINITY;
        }
        let (arrivals, mut total) = (flows.iter().flatten().sum::<f64>(), 0.0);
        for _ in 0..MOST_HOPS {
            let mut onward: Vec<Vec<f64>> =
                flows.iter().map(|lanes| vec![0.0; lanes.len()]).collect();
            self.route_flows(&flows, &mut onward);
            for flow in flows.iter().flatten() {
                total += flow;
            }
            flows = onward;
            if flows.iter().flatten().sum::<f64>() < 1e-3 * arrivals {
                return total;
            }
        }
        // A delay's servers bound nothing, so what was summed is the better guess.
        if self.nodes.iter().any(|node| node.is_delay) { total } else { f64::INFINITY }
    }

    /// Adds the flow out of each lane to those of the lanes that it goes on to.
    pub(super) fn route_flows(&self, flows: &[Vec<f64>], onward: &mut [Vec<f64>]) {
        for (lane, flow) in self.lanes().zip(flows.iter().flatten()) {
            for (to, chance) in lane.destinations.iter().flatten().zip(lane.way_on.chances()) {
                onward[to.node][to.lane] += flow * chance;
            }
        }
    }

    /// About how much one episode adds to the numerator of a metric.
    pub fn grain(&self, metric: Metric, episode: f64) -> f64 {
        let customers =
            |node: &Facility| (episode / node.least_work()).max(episode * node.arrival_rate());
        match metric.without_class().0 {
            Metric::Network(NetworkMetric::Throughput)
            | Metric::Node(_, NodeMetric::Throughput) => 1.0,
            Metric::Network(NetworkMetric::LossProbability) => {
                self.lanes().map(|lane| episode / lane.mean_gap()).sum()
            }
            Metric::Node(node, NodeMetric::LossProbability | NodeMetric::RenegingProbability) => {
                customers(&self.nodes[node])
            }
            Metric::Wait(entrants, Wait::Tail(_)) => customers(&self.nodes[entrants.node]),
            _ => episode,
        }
    }
}
