//! A network as a kind of model to simulate.

use knotq_model::{Measured, Metric, Network, NetworkMetric, NodeMetric};

use super::Topology;
use crate::kind::{Dynamics, Profile, Simulated};
use crate::run::Replication;
use crate::watch::Watcher;
use crate::{Hooks, Result, Run, refusal};

/// The most customers that a network may start with.
const MAX_POPULATION: u64 = 10_000_000;

/// At most how many customers it starts with, those that saturated nodes take included.
fn first_customers(network: &Network) -> u64 {
    let saturated = network.nodes.iter().filter(|node| node.is_saturated());
    let taken: u64 = saturated.map(|node| u64::from(node.servers())).sum();
    (network.population() + taken).min(network.system_capacity.map_or(u64::MAX, u64::from))
}

impl Simulated for Network {
    fn prepare(&self, hooks: Hooks<'_>) -> Result<(impl Dynamics, Profile)> {
        if first_customers(self) > MAX_POPULATION {
            let fault = format!("the simulator takes up to {MAX_POPULATION} initial customers");
            return Err(refusal(fault, "start with fewer"));
        }
        hooks.require_room(first_customers(self))?;
        let topology = Topology::new(self)?;
        let profile = Profile {
            pace: topology.pace(),
            longest_hold: topology.longest_hold(),
            has_several_fates: topology.has_several_fates(),
            may_be_periodic: self.times().any(|(_, time)| time.can_tie()),
            tells_visits: true,
        };
        Ok((topology, profile))
    }
}

impl Dynamics for Topology<'_> {
    fn run(&self, replication: &Replication<'_>, watcher: &mut impl Watcher) -> Result<Run> {
        super::run(self, replication, watcher)
    }

    fn grain(&self, metric: Metric, episode: f64) -> f64 {
        Measured::of(metric).map_or(episode, |measured| self.grain_of(measured, episode))
    }

    fn is_always_zero(&self, metric: Metric) -> bool {
        Measured::of(metric).is_some_and(|measured| self.rules_out(measured))
    }

    fn places(&self, metric: Metric) -> f64 {
        match Measured::of(metric) {
            Some(Measured::Node(node, _)) => self.nodes[node].capacity as f64,
            _ => self.nodes.iter().map(|node| node.capacity as f64).sum(),
        }
    }

    fn share_of_rarer_than(&self, gap: f64) -> f64 {
        Topology::share_of_rarer_than(self, gap)
    }

    fn endless_node(&self, endless: &[usize], metric: Metric) -> Option<usize> {
        use NodeMetric::{MeanCustomers, MeanQueueLength, MeanSojournTime, MeanWaitingTime};
        let grows_with_queue = matches!(
            Measured::of(metric)?,
            Measured::Wait(..)
                | Measured::Node(
                    _,
                    MeanCustomers | MeanQueueLength | MeanSojournTime | MeanWaitingTime
                )
                | Measured::Network(NetworkMetric::MeanCustomers | NetworkMetric::MeanSojournTime)
        );
        let owner = metric.owner();
        Topology::endless_node(self, endless, owner.node, owner.class).filter(|_| grows_with_queue)
    }
}
