//! A network as a kind of model to simulate.

use knotq_model::{Feature, Measured, Metric, Network, NetworkMetric, NodeMetric, Owner, Variate};

use super::parts::can_fill_a_cycle;
use super::{Station, Topology, Traffic, distribution_of};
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
        // A run that is narrated has no metrics, so the gauges take no other watcher's place.
        let Some(mut gauges) = self.gauges(replication) else {
            return self.run_to_goal(replication, watcher);
        };
        let mut run = self.run_to_goal(replication, &mut gauges)?;
        gauges.report(&mut run);
        Ok(run)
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
            Measured::Node(
                node,
                NodeMetric::LossProbability
                | NodeMetric::RenegingProbability
                | NodeMetric::ServedAtOnce,
            ) => customers(&self.nodes[node]),
            Measured::Distribution(
                Variate::Wait(at) | Variate::TimeToService(at) | Variate::Stay(at),
                _,
            ) => customers(&self.nodes[at.node]),
            Measured::Distribution(Variate::Sojourn(_), _) => {
                let is_source =
                    |node: &&Station| self.traffic_at(node).iter().any(|it| it.stated.is_source());
                self.nodes.iter().filter(is_source).map(customers).sum()
            }
            _ => episode,
        }
    }

    fn settled_value(&self, metric: Metric) -> Option<f64> {
        self.value_by_layout(metric)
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
        let variate = distribution_of(metric).map(|(variate, _)| variate);
        let grows_with_queue = variate.is_some()
            || matches!(
                Measured::of(metric)?,
                Measured::Node(
                    _,
                    MeanCustomers | MeanQueueLength | MeanSojournTime | MeanWaitingTime
                ) | Measured::Network(
                    NetworkMetric::MeanCustomers | NetworkMetric::MeanSojournTime
                )
            );
        let Owner { node, mut class } = metric.owner();
        // One who was admitted in a class may wait in another.
        if matches!(variate, Some(Variate::Sojourn(_)))
            && self.features.contains(&Feature::ClassChanges)
        {
            class = None;
        }
        // Patient customers also pile up behind an endless slot.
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
