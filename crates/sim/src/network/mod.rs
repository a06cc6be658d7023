//! Simulating a network with blocking after service.

mod loops;
mod meter;
pub(crate) mod parallel;
mod sequential;
mod station;
mod transfer;

use knotq_model::{Metric, Network, NetworkMetric, NodeMetric, Number, to_f64};

pub use self::loops::loops;
pub(crate) use self::sequential::run;
pub use self::transfer::Guard;
use crate::random::{Stream, mean_time};
use crate::{Pace, Result};

/// A network's parameters, as doubles.
#[derive(Debug)]
pub(crate) struct Topology {
    pub nodes: Vec<Facility>,
    pub mean_resolution: f64,
    pub is_open: bool,
}

#[derive(Debug)]
pub(crate) struct Facility {
    pub mean_gap: f64,
    pub mean_service: f64,
    pub servers: usize,
    /// `u64::MAX` if unlimited.
    pub capacity: u64,
    pub initial_customers: u64,
    /// Where a customer can go; `None` is out of the network.
    pub destinations: Vec<Option<usize>>,
    /// The chance of going to each destination or an earlier one, for all but the last.
    thresholds: Vec<f64>,
}

impl Topology {
    pub fn new(network: &Network) -> Result<Self> {
        let node = |node: &knotq_model::Node| {
            let mut destinations: Vec<_> = node.routes.iter().map(|&(to, _)| Some(to)).collect();
            destinations.extend((!node.exit_probability.is_zero()).then_some(None));
            let sums = node.routes.iter().scan(Number::ZERO, |sum, (_, chance)| {
                *sum += chance;
                Some(to_f64(sum))
            });
            Ok(Facility {
                mean_gap: mean_time(&node.arrival_rate)?,
                mean_service: mean_time(&node.service_rate)?,
                servers: node.servers as usize,
                capacity: node.capacity().map_or(u64::MAX, u64::from),
                initial_customers: node.initial_customers.into(),
                thresholds: sums.take(destinations.len() - 1).collect(),
                destinations,
            })
        };
        Ok(Self {
            nodes: network.nodes.iter().map(node).collect::<Result<_>>()?,
            mean_resolution: mean_time(&network.resolution_rate)?,
            is_open: network.is_open(),
        })
    }

    pub fn population(&self) -> u64 {
        self.nodes.iter().map(|node| node.initial_customers).sum()
    }

    pub fn pace(&self) -> Pace {
        let arrivals: f64 = self.nodes.iter().map(|node| node.mean_gap.recip()).sum();
        let crowd = if self.is_open { f64::INFINITY } else { self.population().max(1) as f64 };
        let top_rate = |node: &Facility| (node.servers as f64).min(crowd) / node.mean_service;
        let services: f64 = self.nodes.iter().map(top_rate).sum();
        // A queue near saturation wanders over its range in about the square of it, in services.
        let range = |node: &Facility| {
            if node.capacity == u64::MAX && self.is_open {
                30.0
            } else {
                crowd.min(node.capacity as f64)
            }
        };
        let wandering = self.nodes.iter().map(|node| range(node).powi(2) / top_rate(node));
        let others =
            [self.mean_resolution, arrivals.recip()].into_iter().filter(|time| time.is_finite());
        let episode =
            self.nodes.iter().map(|node| node.mean_service).chain(others).fold(0.0, f64::max);
        Pace {
            event_rate: arrivals + services.min(self.traffic_bound(arrivals)),
            episode,
            settling: wandering.fold(episode, f64::max),
        }
    }

    /// A bound on the services per unit time, from the flow that would pass if nobody were lost.
    fn traffic_bound(&self, arrivals: f64) -> f64 {
        let mut flows: Vec<f64> = self.nodes.iter().map(|node| node.mean_gap.recip()).collect();
        let mut total = 0.0;
        for _ in 0..if self.is_open { 200 } else { 0 } {
            let mut onward = vec![0.0; flows.len()];
            for (node, flow) in self.nodes.iter().zip(&flows) {
                let bounds = || node.thresholds.iter().copied();
                let chances = bounds()
                    .chain([1.0])
                    .zip([0.0].into_iter().chain(bounds()))
                    .map(|(high, low)| high - low);
                node.destinations
                    .iter()
                    .flatten()
                    .zip(chances)
                    .for_each(|(&to, chance)| onward[to] += flow * chance);
                total += flow;
            }
            flows = onward;
            if flows.iter().sum::<f64>() < 1e-3 * arrivals {
                return total;
            }
        }
        f64::INFINITY
    }

    /// About how much one episode adds to the numerator of a metric.
    pub fn grain(&self, metric: Metric, episode: f64) -> f64 {
        match metric {
            Metric::Network(NetworkMetric::Throughput)
            | Metric::Node(_, NodeMetric::Throughput) => 1.0,
            Metric::Network(NetworkMetric::LossProbability) => {
                self.nodes.iter().map(|node| episode / node.mean_gap).sum()
            }
            _ => episode,
        }
    }
}

impl Facility {
    /// Draws where a customer goes next. A sure destination takes no random number.
    #[inline]
    pub fn route(&self, routing: &mut Stream) -> Option<usize> {
        if self.thresholds.is_empty() {
            return self.destinations[0];
        }
        let draw = routing.uniform();
        self.destinations[self.thresholds.partition_point(|&threshold| threshold <= draw)]
    }
}
