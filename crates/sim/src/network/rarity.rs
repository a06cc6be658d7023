//! How seldom the slow things happen in a network.
//!
//! A breakdown that comes once in a million services can decide a measure, and runs that have never met
//! one show no sign of it. So it is looked for in the model.

use std::collections::{HashSet, VecDeque};

use super::Topology;
use super::facility::Stop;

/// An activity is slow if the network has so many services meanwhile.
const SLOW: f64 = 3.0;
/// A route is rare if its chance is below this.
const RARE: f64 = 1e-3;
/// The flows are passed on so many times.
const PASSES: usize = 100;

/// Something slow that a network does now and then.
struct Interlude {
    /// The mean time between its occurrences.
    gap: f64,
    /// About the share of the time that goes to it, and to the queue that it leaves behind.
    share: f64,
}

impl Topology {
    /// The mean time between occurrences of the rarest slow activity; 0 if none is slow.
    pub(super) fn rarest(&self) -> f64 {
        self.interludes().iter().map(|interlude| interlude.gap).fold(0.0, f64::max)
    }

    /// About the share of the time that goes to the slow activities that are more than a `gap` apart.
    pub fn share_of_rarer_than(&self, gap: f64) -> f64 {
        let rare = self.interludes().into_iter().filter(|interlude| interlude.gap > gap);
        rare.map(|interlude| interlude.share).sum::<f64>().min(1.0)
    }

    fn interludes(&self) -> Vec<Interlude> {
        let flows = self.flows();
        let (all, mut interludes) = (flows.iter().flatten().sum::<f64>(), Vec::new());
        for (lane, &flow) in self.lanes().zip(flows.iter().flatten()) {
            let mut note = |rate: f64, stretches: Vec<[f64; 2]>| {
                for [chance, length] in stretches {
                    if rate * chance > 0.0 && length * all > SLOW {
                        let share = rate * chance * length * (length * flow).max(1.0);
                        interludes.push(Interlude { gap: (rate * chance).recip(), share });
                    }
                }
            };
            note(flow, lane.work.service.stretches());
            if let Some(gaps) = &lane.gaps {
                // An ordinary gap is no pause, however seldom customers come.
                let mut pauses = gaps.stretches();
                pauses.retain(|&[_, length]| length > SLOW * gaps.mean);
                note(gaps.mean.recip(), pauses);
            }
            if let Some((mean_up, repair)) = &lane.work.breakdowns {
                note(flow * lane.work.service.mean / mean_up, repair.stretches());
            }
        }
        interludes.extend(self.one_way_routes(&flows));
        interludes
    }

    /// The rare routes from which no common route leads back or out. A customer who takes one stays away
    /// for long, however quick each of its services is.
    fn one_way_routes(&self, flows: &[Vec<f64>]) -> Vec<Interlude> {
        let mut routes = Vec::new();
        for (node, facility) in self.nodes.iter().enumerate() {
            for (lane, its) in facility.lanes.iter().enumerate() {
                for (&to, chance) in its.destinations.iter().flatten().zip(its.way_on.chances()) {
                    let rate = flows[node][lane] * chance;
                    if chance < RARE && rate > 0.0 && !self.leads_back(to, Stop { node, lane }) {
                        routes.push(Interlude { gap: rate.recip(), share: 1.0 });
                    }
                }
            }
        }
        routes
    }

    /// Whether common routes lead from a stop to `home`, or out of the network.
    fn leads_back(&self, from: Stop, home: Stop) -> bool {
        let (mut seen, mut open) = (HashSet::from([from]), vec![from]);
        while let Some(stop) = open.pop() {
            let lane = &self.nodes[stop.node].lanes[stop.lane];
            if stop == home {
                return true;
            }
            for (&to, chance) in lane.destinations.iter().zip(lane.way_on.chances()) {
                match to {
                    _ if chance < RARE => {}
                    Some(next) => open.extend(seen.insert(next).then_some(next)),
                    None => return true,
                }
            }
        }
        false
    }

    /// About the services in a unit of time, for each lane of each node.
    fn flows(&self) -> Vec<Vec<f64>> {
        let crowd = if self.is_open { f64::INFINITY } else { self.population() as f64 };
        let mut sources: Vec<Vec<f64>> = Vec::new();
        let mut flows: Vec<Vec<f64>> = Vec::new();
        for node in &self.nodes {
            sources.push(node.lanes.iter().map(|lane| lane.mean_gap().recip()).collect());
            let circulating = |customers: u64| if self.is_open { 0.0 } else { customers as f64 };
            flows.push(
                node.lanes
                    .iter()
                    .map(|lane| circulating(lane.initial_customers) / lane.work.mean())
                    .collect(),
            );
        }
        for stop in &self.saturated {
            let node = &self.nodes[stop.node];
            sources[stop.node][stop.lane] = node.servers as f64 / node.lanes[stop.lane].work.mean();
        }
        self.spread(&sources, &mut flows);
        for _ in 0..PASSES {
            let mut onward = sources.clone();
            self.route_flows(&flows, &mut onward);
            for ((node, flows), onward) in self.nodes.iter().zip(&mut flows).zip(onward) {
                let load: f64 = node
                    .lanes
                    .iter()
                    .zip(&onward)
                    .map(|(lane, flow)| flow * lane.work.mean())
                    .sum();
                let share = ((node.servers as f64).min(crowd) / load).min(1.0);
                // Half is kept, or the flow of a loop would go round for ever.
                for (flow, new) in flows.iter_mut().zip(onward) {
                    *flow = flow.midpoint(share * new);
                }
            }
        }
        flows
    }

    /// Carries the first flows once to every lane that they reach. The passes alone would not come to
    /// the end of a long line.
    fn spread(&self, sources: &[Vec<f64>], flows: &mut [Vec<f64>]) {
        let mut open = VecDeque::new();
        for (node, (flows, sources)) in flows.iter_mut().zip(sources).enumerate() {
            for (lane, (flow, source)) in flows.iter_mut().zip(sources).enumerate() {
                *flow += source;
                if *flow > 0.0 {
                    open.push_back(Stop { node, lane });
                }
            }
        }
        let mut seen: HashSet<Stop> = open.iter().copied().collect();
        while let Some(Stop { node, lane }) = open.pop_front() {
            let (facility, its) = (&self.nodes[node], &self.nodes[node].lanes[lane]);
            let flow = flows[node][lane].min(facility.servers as f64 / its.work.mean());
            flows[node][lane] = flow;
            for (&to, chance) in its.destinations.iter().flatten().zip(its.way_on.chances()) {
                if seen.insert(to) {
                    flows[to.node][to.lane] = flow * chance;
                    open.push_back(to);
                }
            }
        }
    }
}
