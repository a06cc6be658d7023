//! Forecasting the size of a network's chain without exploring it.
//!
//! A state is a set of full nodes, an order of blocked customers on each, a count at each other
//! node, and the phases. The first two are sampled, with weights that make the mean an estimate of
//! their number (Knuth, "Estimating the Efficiency of Backtrack Programs"), and the rest is counted.

mod mixing;

use knotq_model::{Feature, Graph, Network, Node, Time, features};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use statrs::function::factorial::{ln_binomial, ln_factorial};

use self::mixing::Levels;
use super::supply::{UNBOUNDED, most_customers, most_in_all};
use crate::SizeFactor;
use crate::rules::Size;

/// The features under which the estimate gives a lower bound. With any other, it is only a guess.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};
/// A smaller factor than this is not worth naming.
const LEAST_FACTOR: f64 = 1.5;
/// Where the count is well founded, the logarithm of the estimate is at most this much too large.
const OVERESTIMATE: f64 = 3.0;
/// The least memory that any method takes for a state, and for each of its moves.
const BYTES_PER_STATE: f64 = 110.0;
const BYTES_PER_MOVE: f64 = 4.0;
/// The samples take about so many steps in all, which is milliseconds. Each takes one for a move, and
/// so many for a node.
const STEPS: usize = 200_000;
const STEPS_PER_NODE: usize = 20;
const SAMPLES: std::ops::Range<usize> = 8..400;

/// The ranges of one node's part of a state.
struct Extent<'a> {
    node: &'a Node,
    /// Of its customers.
    least: u64,
    most: u64,
    /// Of its three times; 0 for a repair that is never needed. The service is the one that has most.
    arrival_phases: f64,
    service_phases: u64,
    repair_phases: u64,
    /// Of the services of all its classes together.
    class_phases: u64,
    levels: Levels,
}

impl<'a> Extent<'a> {
    fn of_each(network: &'a Network, routes: &Graph) -> Vec<Self> {
        let phases = |time: &Time| time.phases(network.max_phases).ends.len() as u64;
        let extent = |(index, most): (usize, u64)| {
            let node = &network.nodes[index];
            let services = || node.traffic.iter().map(|traffic| phases(&traffic.service));
            let arrivals = node.traffic.iter().filter_map(|traffic| traffic.arrivals.as_ref());
            let is_always_busy = node.is_saturated() && network.system_capacity.is_none();
            Self {
                node,
                least: if is_always_busy { node.servers().into() } else { 0 },
                most,
                arrival_phases: arrivals.map(|time| phases(time) as f64).product(),
                service_phases: services().max().unwrap_or(1),
                repair_phases: node.repairs().map_or(0, phases),
                class_phases: services().sum::<u64>().max(1),
                levels: Levels::of(network, &routes.sources[index], index),
            }
        };
        most_customers(network).into_iter().enumerate().map(extent).collect()
    }

    /// The logarithms of what classes add, on the servers and in the queue.
    fn ln_mixing(&self, counts: [u64; 2], blocked: u64) -> [f64; 2] {
        if self.node.traffic.len() < 2 {
            return [0.0; 2];
        }
        let [one, all] = [self.activities(), self.class_phases * (1 + self.repair_phases)]
            .map(|activities| self.ln_activities(activities, counts, blocked));
        let routes: usize =
            self.node.traffic.iter().map(|traffic| traffic.routing.routes.len()).sum();
        let of_blocked =
            blocked as f64 * (routes.max(1) as f64 / self.node.targets.len().max(1) as f64).ln();
        let waiting = counts.map(|present| present.saturating_sub(self.node.servers().into()));
        let queued = (waiting[1] - waiting[0] + 1) as f64 / (counts[1] - counts[0] + 1) as f64;
        [all - one + of_blocked, (self.levels.ln_queues(waiting) + queued.ln()).max(0.0)]
    }

    fn activities(&self) -> u64 {
        self.service_phases * (1 + self.repair_phases)
    }

    fn range(&self) -> f64 {
        (self.most - self.least) as f64
    }

    fn servers_in_use(&self) -> u64 {
        self.most.min(self.node.servers().into())
    }

    fn can_fill(&self) -> bool {
        self.node.capacity().map(u64::from) == Some(self.most)
    }

    /// The logarithm of the ways to share some `activities` among the servers at work, on average over
    /// the counts from `least` to `most`.
    fn ln_activities(&self, activities: u64, [least, most]: [u64; 2], blocked: u64) -> f64 {
        if activities == 1 {
            return 0.0;
        }
        let [fewest, all] =
            [least, most].map(|present| present.min(self.node.servers().into()) - blocked);
        let ln_all_busy = ln_binomial(all + activities - 1, all);
        // Summed over up to w servers at work, the ways are those of w servers with one activity more.
        let up_to = |at_work: u64| (ln_binomial(at_work + activities, at_work) - ln_all_busy).exp();
        let rising = up_to(all) - fewest.checked_sub(1).map_or(0.0, up_to);
        let level = (most - least - (all - fewest)) as f64;
        ln_all_busy + ((rising + level) / (most - least + 1) as f64).ln()
    }
}

/// What a finite chain grows with, and by about which factor, largest first.
pub(super) fn factors(network: &Network) -> Vec<(SizeFactor, f64)> {
    let extents = Extent::of_each(network, &network.node_graph());
    if extents.iter().any(|extent| extent.most == UNBOUNDED) {
        return Vec::new();
    }
    let (mut logs, most_mixing, limit) =
        (Vec::new(), mixing::ln_most(network), most_in_all(network));
    for extent in &extents {
        let (name, counts) = (|| extent.node.name.clone(), [extent.least, extent.most]);
        let [service, whole] = [extent.service_phases, extent.activities()]
            .map(|activities| extent.ln_activities(activities, counts, 0));
        logs.push((SizeFactor::ArrivalPhases(name()), extent.arrival_phases.ln()));
        logs.push((SizeFactor::ServicePhases(name()), service));
        logs.push((SizeFactor::Breakdowns(name()), whole - service));
        let [on_servers, in_queue] = extent.ln_mixing(counts, 0).map(|log| log.min(most_mixing));
        if extent.levels.has_order() {
            logs.push((SizeFactor::Classes(name()), on_servers));
            logs.push((SizeFactor::Order(name()), in_queue));
        } else {
            logs.push((SizeFactor::Classes(name()), on_servers + in_queue));
        }
        if limit == UNBOUNDED {
            logs.push((SizeFactor::Places(name()), extent.range().ln_1p()));
        }
    }
    if limit != UNBOUNDED {
        let ranges = extents.iter().map(Extent::range).collect();
        logs.push((SizeFactor::Placements(limit), ln_counts(network, ranges, limit as f64)));
    }
    let explained: f64 = logs.iter().map(|(_, log)| log).sum();
    let all = forecast(network).magnitude * std::f64::consts::LN_10;
    logs.push((SizeFactor::Blocking, all - explained));
    logs.retain(|(_, log)| *log >= LEAST_FACTOR.ln());
    logs.sort_by(|a, b| b.1.total_cmp(&a.1));
    logs.into_iter().map(|(what, log)| (what, log.exp())).collect()
}

pub(super) fn forecast(network: &Network) -> Size {
    let routes = network.node_graph();
    let extents = Extent::of_each(network, &routes);
    let in_use = extents.iter().filter(|extent| extent.most > 0);
    let moves: usize = in_use.map(|extent| extent.node.targets.len() + 2).sum();
    // In a network with few customers, few nodes are busy.
    let busy = (most_in_all(network) as f64 / extents.len() as f64).min(1.0);
    let bytes_per_state = BYTES_PER_STATE + BYTES_PER_MOVE * moves as f64 * busy;
    let samples =
        (STEPS / (moves + STEPS_PER_NODE * extents.len())).clamp(SAMPLES.start, SAMPLES.end);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let logs: Vec<[f64; 2]> =
        (0..samples).map(|_| sample(network, &routes, &extents, &mut random)).collect();
    let most_mixing = mixing::ln_most(network);
    let sampled = ln_mean(logs.iter().map(|[log, _]| *log));
    let mixed = ln_mean(logs.iter().map(|[log, mixing]| log + mixing.min(most_mixing)));
    let ranges = extents.iter().map(Extent::range).collect();
    let unblocked = ln_counts(network, ranges, most_in_all(network) as f64);
    let estimate = sampled.max(unblocked).max(0.0);
    // The estimate counts states beyond a deadlock, and batches that could only run backwards. It also
    // takes each node's count and phases to be free of the others', which saturation or a total undoes.
    let is_free = most_in_all(network) == UNBOUNDED;
    let is_tied = |extent: &Extent<'_>| {
        if extent.node.is_saturated() {
            !is_free || extent.most > extent.least
        } else {
            !is_free && extent.activities() > 1
        }
    };
    // Classes and limits on admission may rule out much of what the routing as a whole allows.
    let is_loose = extents.iter().any(is_tied)
        || network.classes.len() > 1
        || network.nodes.iter().any(Node::limits_admission);
    let at_least = if !is_loose && is_free && network.population() == 0 {
        unblocked.max(estimate - OVERESTIMATE)
    } else if !is_loose && routes.is_strongly_connected() {
        estimate - OVERESTIMATE
    } else {
        estimate / 2.0
    };
    let at_least =
        at_least.max(mixing::ln_least(network, extents.iter().map(|extent| extent.most)));
    Size {
        magnitude: estimate.max(mixed).max(at_least) / std::f64::consts::LN_10,
        at_least: if network.has_only(TAKES) { at_least.exp() } else { 1.0 },
        bytes_per_state,
    }
}

/// The logarithm of the mean of some numbers, from their logarithms.
fn ln_mean(logs: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let (largest, count) = (logs.clone().fold(0.0, f64::max), logs.len() as f64);
    largest + (logs.map(|log| (log - largest).exp()).sum::<f64>() / count).ln()
}

/// The logarithm of one unbiased estimate for a single class, and that of what more classes add.
fn sample(
    network: &Network,
    routes: &Graph,
    extents: &[Extent<'_>],
    random: &mut Xoshiro256PlusPlus,
) -> [f64; 2] {
    let (mut weight, mut mixing) = (0.0, 0.0);
    let mut choose_full = |(node, extent): (usize, &Extent<'_>)| {
        if !extent.can_fill() || extent.least == extent.most {
            return extent.can_fill();
        }
        let blockable = routes.sources[node].iter().map(|&from| extents[from].servers_in_use());
        let orders = 1.0 + blockable.sum::<u64>() as f64;
        let chance = orders / (orders + extent.most as f64);
        let full = random.random_bool(chance);
        weight -= if full { chance } else { 1.0 - chance }.ln();
        full
    };
    let full: Vec<bool> = extents.iter().enumerate().map(&mut choose_full).collect();
    let mut waiting = vec![0; extents.len()];
    let (mut ranges, mut unplaced) = (Vec::new(), most_in_all(network) as f64);
    for (from, extent) in extents.iter().enumerate() {
        let most = extent.most - u64::from(extent.can_fill() && !full[from]);
        let mut blocked = 0;
        for &to in
            extent.node.targets.iter().filter(|&&to| full[to] && !extents[to].node.admission.loses)
        {
            let free = most.min(extent.node.servers().into()) - blocked;
            let count = random.random_range(0..=free);
            weight += (free as f64 + 1.0).ln() - ln_factorial(count);
            waiting[to] += count;
            blocked += count;
        }
        let least = if full[from] { most } else { blocked.max(extent.least) };
        weight += extent.ln_activities(extent.activities(), [least, most], blocked)
            + extent.arrival_phases.ln();
        mixing += extent.ln_mixing([least, most], blocked).iter().sum::<f64>();
        ranges.push((most - least) as f64);
        unplaced -= least as f64;
    }
    let orders: f64 = waiting.into_iter().map(ln_factorial).sum();
    [weight + orders + ln_counts(network, ranges, unplaced), mixing]
}

/// The logarithm of the number of ways to give each node a count from 0 to its range: any counts
/// if nothing limits their sum, and otherwise ones that sum to `customers`, or to less if some can leave.
fn ln_counts(network: &Network, mut ranges: Vec<f64>, customers: f64) -> f64 {
    if network.is_open() && customers >= ranges.iter().sum() {
        return ranges.iter().map(|range| range.ln_1p()).sum();
    }
    ranges.extend((!network.is_closed()).then_some(customers.max(0.0)));
    let customers = customers.min(ranges.iter().sum::<f64>() - customers);
    if customers <= 0.0 {
        return if customers == 0.0 { 0.0 } else { f64::NEG_INFINITY };
    }
    // The saddle point: tilt each count by e^(−tilt·count) until their mean sum is right.
    let total = |term: &dyn Fn(f64) -> f64| {
        ranges.iter().map(|range| term(1.0) - term(range + 1.0)).sum::<f64>()
    };
    let (mut low, mut high) = (1e-3 / (1.0 + customers), 30.0);
    for _ in 0..16 {
        let tilt = f64::sqrt(low * high);
        let mean = total(&|size| size / (tilt * size).exp_m1());
        *(if mean > customers { &mut low } else { &mut high }) = tilt;
    }
    let variance = total(&|size| (size / (2.0 * (low * size / 2.0).sinh())).powi(2));
    let spread = (std::f64::consts::TAU * variance).max(1.0).ln() / 2.0;
    total(&|size| -(-(-low * size).exp_m1()).ln()) + low * customers - spread
}
