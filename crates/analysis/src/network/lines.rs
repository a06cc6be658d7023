//! The lines of customers that nothing limits, and where a chain cuts them.

use knotq_model::{Network, Time, Traffic};

use super::supply::{UNBOUNDED, most_customers};

/// Those who wait with one priority at a node that can hold any number, or all who are at such a delay.
#[derive(Clone)]
pub(super) struct Line {
    pub node: usize,
    pub level: usize,
    /// The slots whose customers can pile up: they keep coming, and never give up.
    pub growing: Vec<usize>,
    /// Whether its classes can be drawn as their services start.
    pub is_drawn: bool,
    /// The kinds of customer whose order in it counts.
    pub kinds: usize,
    /// At a delay, the classes and phases that each customer may be in. It is 1 for a queue.
    pub activities: usize,
}

impl Line {
    /// By node, and then by priority. If states are to be named, no class is drawn.
    pub fn all(network: &Network, names_states: bool) -> Vec<Self> {
        let (all, routes) = (network.all_traffic(), network.traffic_graph());
        let is_fed = routes.downstream(|at| all[at].1.is_source());
        let (most, mut lines) = (most_customers(network), Vec::new());
        for (index, node) in
            network.nodes.iter().enumerate().filter(|&(at, _)| most[at] == UNBOUNDED)
        {
            if node.is_delay() {
                let phases = |time: &Time| time.phases(network.max_phases).ends.len();
                let services: usize =
                    node.traffic.iter().map(|traffic| phases(&traffic.service)).sum();
                let activities = services * (1 + node.repairs().map_or(0, phases));
                lines.push(Self {
                    node: index,
                    level: 0,
                    growing: Vec::new(),
                    is_drawn: false,
                    kinds: 1,
                    activities,
                });
                continue;
            }
            let first = all.partition_point(|&(other, _)| other < index);
            let is_routed_to =
                |slot: usize| routes.sources[first + slot].iter().any(|&from| is_fed[from]);
            let grows = |&slot: &usize| {
                let traffic = &node.traffic[slot];
                let arrives = traffic.arrivals.is_some() && traffic.admission_limit.is_none();
                !traffic.is_impatient() && (arrives || is_routed_to(slot))
            };
            for (level, slots) in node.discipline.levels.iter().enumerate() {
                let is_coin = |&slot: &usize| {
                    let Traffic {
                        arrivals, admission_limit, initial_customers, reneging_rate, ..
                    } = &node.traffic[slot];
                    arrivals.as_ref().is_some_and(Time::is_exponential)
                        && (admission_limit, initial_customers) == (&None, &0)
                        && *reneging_rate == node.traffic[slots[0]].reneging_rate
                        && routes.sources[first + slot].is_empty()
                };
                let is_drawn = !names_states && slots.len() > 1 && slots.iter().all(is_coin);
                let growing = slots.iter().copied().filter(grows).collect();
                let kinds = if is_drawn { 1 } else { slots.len() };
                lines.push(Self { node: index, level, growing, is_drawn, kinds, activities: 1 });
            }
        }
        lines
    }

    /// What a message calls it: its node, after its classes if they are not all that come there.
    pub fn name(&self, network: &Network) -> String {
        let node = &network.nodes[self.node];
        if node.is_delay() || node.discipline.levels.len() == 1 {
            return node.name.clone();
        }
        let slots = node.discipline.levels[self.level].iter();
        let classes = slots.map(|&slot| &*network.classes[node.traffic[slot].class].name);
        format!("{}.{}", Vec::from_iter(classes).join("+"), node.name)
    }
}

/// Each line of a network, with the longest that a chain lets it be.
#[derive(Clone, Default)]
pub(super) struct Cuts(pub Vec<(Line, u32)>);

impl Cuts {
    /// Those of a node's lines, by priority.
    pub fn at(&self, node: usize) -> Vec<u32> {
        self.0.iter().filter(|(line, _)| line.node == node).map(|&(_, cut)| cut).collect()
    }

    pub fn is_drawn(&self, node: usize, level: usize) -> bool {
        self.0.iter().any(|(line, _)| (line.node, line.level) == (node, level) && line.is_drawn)
    }

    /// The most customers that each node then holds.
    pub fn most_customers(&self, network: &Network) -> Vec<u64> {
        let mut most = most_customers(network);
        for (line, cut) in &self.0 {
            let node = &network.nodes[line.node];
            if line.level == 0 {
                most[line.node] = if node.is_delay() { 0 } else { node.servers().into() };
            }
            most[line.node] += u64::from(*cut);
        }
        most
    }
}
