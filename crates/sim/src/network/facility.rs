//! The parameters of a node, as doubles.

use knotq_model::{Network, Number, Traffic};

use super::work::Workload;
use crate::Result;
use crate::random::{Choice, Stream, mean_time};
use crate::sampler::Sampler;

#[derive(Debug)]
pub(crate) struct Facility {
    /// One for each class that can come.
    pub lanes: Vec<Lane>,
    /// How many priorities those have.
    pub levels: usize,
    pub servers: usize,
    pub is_delay: bool,
    /// `u64::MAX` if unlimited.
    pub capacity: u64,
    pub loses: bool,
}

/// One class at one node.
#[derive(Debug)]
pub(crate) struct Lane {
    pub class: usize,
    /// The rank of its priority at the node, from 0.
    pub level: usize,
    pub gaps: Option<Sampler>,
    /// An arrival is lost if the node holds this many.
    pub admits_below: u64,
    pub initial_customers: u64,
    pub mean_patience: Option<f64>,
    pub work: Workload,
    /// Where a customer can go; `None` is out of the network.
    pub destinations: Vec<Option<Stop>>,
    pub way_on: Choice,
}

/// A node, and a lane there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stop {
    pub node: usize,
    pub lane: usize,
}

impl Facility {
    pub fn new(network: &Network, index: usize) -> Result<Self> {
        let (node, levels) = (&network.nodes[index], network.priority_levels(index));
        let mut lanes = Vec::new();
        for (slot, traffic) in node.traffic.iter().enumerate() {
            let level = levels.iter().take_while(|slots| !slots.contains(&slot)).count();
            lanes.push(Lane::new(network, index, traffic, level)?);
        }
        Ok(Self {
            lanes,
            levels: levels.len(),
            servers: node.servers as usize,
            is_delay: node.is_delay(),
            capacity: node.capacity().map_or(u64::MAX, u64::from),
            loses: node.loses,
        })
    }

    pub fn initial_customers(&self) -> u64 {
        self.lanes.iter().map(|lane| lane.initial_customers).sum()
    }

    pub fn arrival_rate(&self) -> f64 {
        self.lanes.iter().map(|lane| lane.mean_gap().recip()).sum()
    }

    /// Whether an arrival from outside can find it too full.
    pub fn turns_away(&self) -> bool {
        self.lanes.iter().any(|lane| lane.gaps.is_some() && lane.admits_below < u64::MAX)
    }

    /// The mean work on the class that takes least.
    pub fn least_work(&self) -> f64 {
        self.lanes.iter().map(|lane| lane.work.mean()).fold(f64::INFINITY, f64::min)
    }
}

impl Lane {
    fn new(network: &Network, index: usize, traffic: &Traffic, level: usize) -> Result<Self> {
        let (node, mut destinations, mut chances) =
            (&network.nodes[index], Vec::new(), Vec::<Number>::new());
        for route in &traffic.routes {
            destinations.push(Some(Stop { node: route.to, lane: network.next_slot(route) }));
            chances.push(route.chance.clone());
        }
        if !traffic.exit_probability.is_zero() {
            destinations.push(None);
            chances.push(traffic.exit_probability.clone());
        }
        let limit = node.capacity().into_iter().chain(traffic.admission_limit).min();
        Ok(Self {
            class: traffic.class,
            level,
            gaps: traffic.arrivals.as_ref().map(Sampler::new).transpose()?,
            admits_below: limit.map_or(u64::MAX, u64::from),
            initial_customers: traffic.initial_customers.into(),
            mean_patience: traffic
                .is_impatient()
                .then(|| mean_time(&traffic.reneging_rate))
                .transpose()?,
            work: Workload::new(node, &traffic.service)?,
            destinations,
            way_on: Choice::new(&chances),
        })
    }

    /// Whether any number may come, and none gives up.
    pub fn is_unlimited(&self) -> bool {
        self.mean_patience.is_none() && self.admits_below == u64::MAX
    }

    pub fn mean_gap(&self) -> f64 {
        self.gaps.as_ref().map_or(f64::INFINITY, |gaps| gaps.mean)
    }

    /// About how long its slowest activity takes. Arrivals that come in bursts have long lulls.
    pub fn episode(&self) -> f64 {
        match &self.gaps {
            Some(gaps) if gaps.scv > 1.0 => gaps.episode().max(self.work.episode()),
            _ => self.work.episode(),
        }
    }

    /// Draws where a customer goes next.
    #[inline]
    pub fn route(&self, routing: &mut Stream) -> Option<Stop> {
        self.destinations[self.way_on.draw(routing)]
    }
}
