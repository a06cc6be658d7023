//! A network as a kind of model to simulate.

use knotq_model::{Measured, Metric, Network, NetworkMetric, NodeMetric, Owner, Statistic};

use super::parts::can_fill_a_cycle;
use super::{Station, Topology, Traffic};
use crate::kind::{Dynamics, Profile, Simulated};
use crate::run::Replication;
use crate::watch::Watcher;
use crate::{Hooks, Result, Run, refusal};

/// The most customers that a network may start with.
const MAX_POPULATION: u64 = 10_000_000;

impl Simulated for Network {
    fn prepare(&self, hooks: Hooks<'_>) -> Result<(impl Dynamics, Profile)> {
        // Saturated nodes take their first customers at once.
        let saturated = self.nodes.iter().filter(|node| node.is_saturated());
        let taken: u64 = saturated.map(|node| u64::from(node.servers())).sum();
        let first =
            (self.population() + taken).min(self.system_capacity.map_or(u64::MAX, u64::from));
        if first > MAX_POPULATION {
            let fault = format!("the simulator takes up to {MAX_POPULATION} initial customers");
            return Err(refusal(fault, "start with fewer"));
        }
        hooks.require_room(first)?;
        let topology = Topology::new(self)?;
        let profile = Profile {
            pace: topology.pace(),
            longest_hold: topology.longest_hold(),
            has_several_fates: topology.parts.has_several_fates,
            may_drain: !topology.is_open && !can_fill_a_cycle(self, topology.parts.remaining),
            may_be_periodic: self.times().any(|(_, time)| time.can_tie()),
            tells_visits: true,
        };
        Ok((topology, profile))
    }
}

impl Dynamics for Topology<'_> {
    fn run(&self, replication: &Replication<'_>, watcher: impl Watcher) -> Result<Run> {
        self.run_to_goal(replication, watcher)
    }

    fn relapses(&self, replication: &Replication<'_>, most_events: u64) -> Result<bool> {
        if self.network.population() == 0 {
            return Ok(true);
        }
        let mean_resolution = self.pace().quickest;
        Topology { mean_resolution, ..Topology::new(self.network)? }
            .keeps_deadlocking(replication, most_events)
    }

    fn grain(&self, metric: Metric, episode: f64) -> f64 {
        let customers = |node: &Station| {
            (episode / self.least_work(node)).max(episode * self.arrival_rate(node))
        };
        let Some(measured) = Measured::of(metric) else { return episode };
        match measured {
            Measured::Network(NetworkMetric::Throughput)
            | Measured::Node(_, NodeMetric::Throughput) => 1.0,
            Measured::Network(NetworkMetric::LossProbability) => {
                self.traffic.iter().map(|traffic| episode / traffic.mean_gap()).sum()
            }
            Measured::Node(node, NodeMetric::LossProbability | NodeMetric::RenegingProbability) => {
                customers(&self.nodes[node])
            }
            Measured::Distribution(knotq_model::Variate::Wait(entrants), Statistic::Tail(_)) => {
                customers(&self.nodes[entrants.node])
            }
            _ => episode,
        }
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
        let rare = self.slow_activities().into_iter().filter(|activity| activity.gap > gap);
        rare.map(|activity| activity.share).sum::<f64>().min(1.0)
    }

    fn endless_node(&self, endless: &[usize], metric: Metric) -> Option<usize> {
        use NodeMetric::{MeanCustomers, MeanQueueLength, MeanSojournTime, MeanWaitingTime};
        let grows_with_queue = matches!(
            Measured::of(metric)?,
            Measured::Distribution(..)
                | Measured::Node(
                    _,
                    MeanCustomers | MeanQueueLength | MeanSojournTime | MeanWaitingTime
                )
                | Measured::Network(NetworkMetric::MeanCustomers | NetworkMetric::MeanSojournTime)
        );
        // Patient customers also pile up behind an endless slot.
        let Owner { node, class } = metric.owner();
        let piles_up = |ahead: &&Traffic| {
            let mut all = self.traffic_at(&self.nodes[ahead.node]).iter();
            let is_asked = |it: &Traffic| class.is_none_or(|class| class == it.stated.class);
            all.any(|it| it.level >= ahead.level && !it.stated.is_impatient() && is_asked(it))
        };
        let growing = endless.iter().map(|&slot| &self.traffic[slot]);
        let asked = growing.filter(|ahead| node.is_none_or(|node| node == ahead.node));
        asked.filter(piles_up).map(|ahead| ahead.node).min().filter(|_| grows_with_queue)
    }
}
