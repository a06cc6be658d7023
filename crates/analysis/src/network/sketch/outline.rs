//! The nodes of a network's small copy, and their sizes.

use knotq_model::{Network, Traffic, limits, to_f64};

/// An unlimited queue or delay gets so many places beyond its usual number of customers.
const SPARE_PLACES: f64 = 12.0;
/// A copy has no more nodes than this, as counting its states takes time for each set of them.
const MOST_NODES: usize = 12;
/// It is shrunk by this factor at a time, so that it ends not far below the states that it may have.
const SHRINKING: f64 = 1.1;
/// Its powers spread the states over the keys. Should two states share a key, the guide is only poorer.
const ODD_MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

/// One node of the copy.
pub(super) struct Station {
    /// Its place in the network.
    pub node: usize,
    /// The servers and the waiting places that it stands for.
    pub whole: [u32; 2],
    pub servers: u32,
    pub places: u32,
    /// The stations that it can be blocked on.
    awaited: Vec<usize>,
}

pub(super) struct Outline {
    pub stations: Vec<Station>,
    /// How many customers one of its own stands for.
    pub shrinkage: f64,
    /// Whether it has every node, at its own size.
    pub is_whole: bool,
}

/// A network, and the services in a unit of time for each class at each node.
#[derive(Clone, Copy)]
pub(super) struct Loaded<'a> {
    pub network: &'a Network,
    pub flows: &'a [Vec<f64>],
}

impl Outline {
    /// The most faithful that has no more than about so many states, if any has.
    pub fn fitted(loaded: Loaded<'_>, knot: &[usize], most_states: f64) -> Option<Self> {
        let in_use = loaded.in_use();
        if in_use.len() <= MOST_NODES {
            let whole = Self::new(loaded, &in_use, 1.0);
            // In a closed network, the others' customers tell those of the largest node.
            let largest = whole.stations.iter().map(|it| it.servers + it.places).max().unwrap_or(0);
            let choices = if loaded.network.is_closed() { f64::from(largest) + 1.0 } else { 1.0 };
            if whole.states() / choices <= most_states {
                return Some(whole);
            }
        }
        let mut outline = Self::new(loaded, knot, 1.0);
        if outline.states() <= most_states {
            return Some(outline.widened(loaded, knot, most_states));
        }
        let can_shrink = |station: &Station| station.servers > 1 || station.places > 1;
        while outline.states() > most_states && outline.stations.iter().any(can_shrink) {
            outline = Self::new(loaded, knot, outline.shrinkage * SHRINKING);
        }
        (outline.states() <= most_states).then_some(outline)
    }

    /// That of a knot, with as many as fit of the nodes that trade most with it.
    fn widened(mut self, loaded: Loaded<'_>, knot: &[usize], most_states: f64) -> Self {
        // A part of a closed network takes its customers from the rest, as if that had no end of them.
        let is_source = |node: usize| {
            loaded.network.is_closed() && loaded.network.nodes[node].capacity().is_none()
        };
        let mut members = knot.to_vec();
        let mut others = Vec::from_iter(0..loaded.flows.len());
        others.retain(|&node| !knot.contains(&node) && !is_source(node));
        while members.len() < MOST_NODES {
            let trade =
                |node: usize| members.iter().map(|&other| loaded.trade(node, other)).sum::<f64>();
            let closest =
                (0..others.len()).max_by(|&a, &b| trade(others[a]).total_cmp(&trade(others[b])));
            let Some(closest) = closest.filter(|&closest| trade(others[closest]) > 0.0) else {
                break;
            };
            members.push(others.remove(closest));
            let larger = Self::new(loaded, &members, 1.0);
            if larger.states() <= most_states {
                self = larger;
            } else {
                members.pop();
            }
        }
        self
    }

    /// That of some `members` of the network.
    pub fn new(loaded: Loaded<'_>, members: &[usize], shrinkage: f64) -> Self {
        let station = |&node: &usize| {
            let can_await = |&to: &usize| {
                loaded.network.nodes[members[to]].blocks_at().is_some()
                    && loaded.between(node, members[to]) > 0.0
            };
            let (whole, awaited) = (loaded.sizes(node), (0..members.len()).filter(can_await));
            let [servers, places] = whole.map(|count| shrunk(count, shrinkage));
            Station { node, whole, servers, places, awaited: awaited.collect() }
        };
        let is_whole = members.len() == loaded.in_use().len() && shrinkage == 1.0;
        Self { stations: members.iter().map(station).collect(), shrinkage, is_whole }
    }

    /// At most how many states it has: for each set of full stations, the ways to fill and block.
    fn states(&self) -> f64 {
        if self.stations.len() > MOST_NODES {
            return f64::INFINITY;
        }
        let mut states = 0.0;
        for full in 0..1u32 << self.stations.len() {
            let is_full = |station: usize| full >> station & 1 == 1;
            let mut product = 1.0;
            for (index, station) in self.stations.iter().enumerate() {
                let awaited = station.awaited.iter().filter(|&&to| is_full(to)).count() as u32;
                let at_most = ways(station.servers, awaited);
                product *= if is_full(index) {
                    at_most
                } else {
                    ways(station.servers - 1, awaited + 1) + f64::from(station.places) * at_most
                };
            }
            states += product;
        }
        states
    }

    /// Visits the counts of a state, each with its station and what a step of it adds to a key. For each
    /// station they are the running sums of its blocked servers, and then its customers.
    #[inline]
    pub fn for_each_count(
        &self,
        present: impl Fn(usize) -> u64,
        blocked: impl Fn(usize, usize) -> u64,
        mut visit: impl FnMut(&Station, u64, u64),
    ) {
        let mut stride = 1u64;
        for station in &self.stations {
            let mut so_far = 0;
            for &to in &station.awaited {
                so_far += blocked(station.node, self.stations[to].node);
                visit(station, so_far, stride);
                stride = stride.wrapping_mul(ODD_MIXER);
            }
            visit(station, present(station.node), stride);
            stride = stride.wrapping_mul(ODD_MIXER);
        }
    }

    /// How many more customers must come, and servers be blocked, for the knot to form.
    pub fn moves_lacking(
        &self,
        present: impl Fn(usize) -> u64,
        blocked: impl Fn(usize, usize) -> u64,
    ) -> f64 {
        let mut lacking = 0;
        for Station { node, servers, places, awaited, .. } in &self.stations {
            let stuck: u64 = awaited.iter().map(|&to| blocked(*node, self.stations[to].node)).sum();
            lacking += (2 * u64::from(*servers) + u64::from(*places))
                .saturating_sub(present(*node) + stuck);
        }
        lacking as f64
    }
}

/// What a number of servers or places comes to in a copy. None is lost altogether.
pub(super) fn shrunk(count: u32, shrinkage: f64) -> u32 {
    ((f64::from(count) / shrinkage).round() as u32).max(count.min(1))
}

/// The ways in which up to so many servers can be blocked on so many stations.
fn ways(servers: u32, stations: u32) -> f64 {
    (1..=stations).map(|count| (f64::from(servers) + f64::from(count)) / f64::from(count)).product()
}

impl Station {
    /// What a number of the node's customers comes to.
    #[inline]
    pub fn shrunken(&self, count: u64) -> f64 {
        let [servers, places] = self.whole.map(u64::from);
        let (serving, waiting) = (count.min(servers), count.saturating_sub(servers).min(places));
        if self.whole == [self.servers, self.places] {
            return (serving + waiting) as f64;
        }
        (serving * u64::from(self.servers)) as f64 / servers as f64
            + (waiting * u64::from(self.places)) as f64 / places.max(1) as f64
    }
}

impl Loaded<'_> {
    fn in_use(self) -> Vec<usize> {
        (0..self.flows.len()).filter(|&node| !self.flows[node].is_empty()).collect()
    }

    pub fn flow(self, node: usize) -> f64 {
        self.flows[node].iter().sum()
    }

    /// The customers that go from one node to another in a unit of time.
    pub fn between(self, from: usize, to: usize) -> f64 {
        let mut flow = 0.0;
        for (traffic, services) in self.network.nodes[from].traffic.iter().zip(&self.flows[from]) {
            let routes = traffic.routing.routes.iter().filter(|route| route.to == to);
            flow += services * routes.map(|route| to_f64(&route.chance)).sum::<f64>();
        }
        flow
    }

    fn trade(self, one: usize, other: usize) -> f64 {
        self.between(one, other) + self.between(other, one)
    }

    /// The mean of something over a node's classes, by their flows.
    pub fn mean(self, node: usize, of: impl Fn(&Traffic) -> f64) -> f64 {
        let classes = self.network.nodes[node].traffic.iter().zip(&self.flows[node]);
        classes.map(|(traffic, flow)| flow * of(traffic)).sum::<f64>() / self.flow(node)
    }

    /// The mean time of a service at a node, with its repairs.
    pub fn work(self, index: usize) -> f64 {
        let node = &self.network.nodes[index];
        let repairs =
            node.repairs().map_or(0.0, |time| to_f64(&(&time.mean * &node.service.failure_rate)));
        self.mean(index, |traffic| to_f64(&traffic.service.mean)) * (1.0 + repairs)
    }

    /// The servers and the places of a node, with limits where it has none.
    fn sizes(self, index: usize) -> [u32; 2] {
        let (node, load) = (&self.network.nodes[index], self.work(index) * self.flow(index));
        let everybody = self.network.is_closed().then(|| self.network.population() as u32);
        let servers = match everybody {
            _ if !node.is_delay() => node.servers(),
            Some(everybody) => everybody.max(1),
            None => (2.0 * load + SPARE_PLACES).min(limits::COUNT.into()) as u32,
        };
        let places = match (node.admission.queue_capacity, everybody) {
            _ if node.is_delay() => 0,
            (Some(places), _) => places,
            (None, Some(everybody)) => everybody.saturating_sub(servers),
            (None, None) => SPARE_PLACES as u32,
        };
        [servers, places]
    }
}
