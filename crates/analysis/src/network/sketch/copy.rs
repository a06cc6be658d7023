//! The small copy as a network, and its chances of coming to the deadlock soon.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use knotq_markov::{Chain, Moves, Process, Rational, Settings};
use knotq_model::{Class, Network, Route, Routing, Time, Traffic, to_f64};

use super::outline::{Loaded, Outline, Station, shrunk};
use crate::network::lines::Cuts;
use crate::network::rates::RateId;
use crate::network::rules::{NetworkShape, Scope};
use crate::rules::Event;

/// Chances that leave less than this sum to 1 but for their rounding, and leave no way out.
const ROUNDING: f64 = 1e-12;

/// The copy's moves, in a race against a clock. The last field of a state is 1 once the clock has won.
struct Race {
    shape: NetworkShape,
    /// The shape that finds the knots. Nobody gives up in it: the copy's one class stands for the
    /// patient classes too, and a deadlock takes only those.
    patient: NetworkShape,
    /// Each flow from outside the copy: its station, its rate, and the number at which it is lost.
    arrivals: Vec<(usize, RateId, u32)>,
    clock: RateId,
}

/// For the key of each state, the logarithm of the chance that the `knot` forms in about a time `soon`.
pub(super) fn nearness(
    outline: &Outline,
    loaded: Loaded<'_>,
    knot: &[usize],
    soon: f64,
    settings: &Settings,
) -> Option<HashMap<u64, f32, FixedState>> {
    let (mut shape, mut rates) =
        NetworkShape::new(&network(outline, loaded)?, Scope::Sketch, &Cuts::default()).ok()?;
    let mut arrivals = Vec::new();
    for (index, station) in outline.stations.iter().enumerate() {
        // One class has one limit, so its arrivals make way for flows that have one each.
        shape.stations[index].arrivals.clear();
        for (rate, limit) in inflows(outline, loaded, station) {
            arrivals.push((index, rates.add(exact(rate)?, &[]), limit));
        }
    }
    shape.bounds.push(1);
    let mut patient = shape.clone();
    patient.stations.iter_mut().for_each(|station| station.reneging = Default::default());
    let clock = rates.add(exact(outline.shrinkage / soon)?, &[]);
    let race = Race { shape, patient, arrivals, clock };
    let chain = Chain::explore(&race, settings).ok()?.map_rates(|&event| to_f64(&rates.of(event)));

    let station = |node| outline.stations.iter().take_while(|it| it.node != node).count();
    let (mut knot, mut state) =
        (Vec::from_iter(knot.iter().map(|&node| station(node))), Vec::new());
    knot.sort_unstable();
    let is_success = |&number: &usize| {
        chain.read_state(number, &mut state);
        race.patient.knots(&state, &race.shape.blocked(&state)).contains(&knot)
    };
    let successes: Vec<usize> = chain.absorbing_states().filter(is_success).collect();
    let mut passage = chain.absorption(0, successes.iter().copied(), settings).ok()?;
    let mut nearness = HashMap::default();
    for (number, chance) in passage.probability_by_state(&successes).ok()?.iter().enumerate() {
        let logarithm = chance.finite()?.log10() * std::f64::consts::LN_10;
        chain.read_state(number, &mut state);
        let blocked = |from, to| race.blocked_on(&state, station(from), station(to));
        let mut key = 0u64;
        outline.for_each_count(
            |node| state[station(node)].into(),
            blocked,
            |_, count, stride| {
                key = key.wrapping_add(count.wrapping_mul(stride));
            },
        );
        if logarithm.is_finite() {
            nearness.insert(key, (logarithm * outline.shrinkage) as f32);
        }
    }
    (!nearness.is_empty()).then_some(nearness)
}

fn exact(number: f64) -> Option<Rational> {
    Rational::try_from(number).ok()
}

/// The flows into a station from outside the copy, each with the number at which it is turned away.
fn inflows(outline: &Outline, loaded: Loaded<'_>, station: &Station) -> Vec<(f64, u32)> {
    let (capacity, nodes) = (station.servers + station.places, &loaded.network.nodes);
    let left_out =
        (0..nodes.len()).filter(|&node| outline.stations.iter().all(|it| it.node != node));
    let mut flows = vec![(left_out.map(|from| loaded.between(from, station.node)).sum(), capacity)];
    for traffic in &nodes[station.node].traffic {
        let limit = traffic.admission_limit.filter(|&limit| limit < station.whole.iter().sum());
        let limit = limit.map_or(capacity, |limit| shrunk(limit, outline.shrinkage).min(capacity));
        flows.push((to_f64(&traffic.arrival_rate()), limit));
    }
    flows.retain(|&(rate, _)| rate > 0.0);
    flows
}

/// The network of an outline: one class, exponential times, and repairs counted into the services.
fn network(outline: &Outline, loaded: Loaded<'_>) -> Option<Network> {
    let mut nodes = Vec::new();
    for station in &outline.stations {
        let (index, mut node) = (station.node, loaded.network.nodes[station.node].clone());
        let (mut routes, mut leaving) = (Vec::new(), 1.0);
        for (to, other) in outline.stations.iter().enumerate() {
            let chance = loaded.between(index, other.node) / loaded.flow(index);
            leaving -= chance;
            routes.extend((chance > 0.0).then_some(Route { to, class: 0, chance: exact(chance)? }));
        }
        let inflow: f64 = inflows(outline, loaded, station).iter().map(|(rate, _)| rate).sum();
        let work = loaded.work(index) * f64::from(station.servers) / f64::from(station.whole[0]);
        let reneging = loaded.mean(index, |traffic| to_f64(&traffic.reneging_rate));
        let initial = node.initial_customers().min((station.servers + station.places).into());
        let exit_probability = exact(if leaving > ROUNDING { leaving } else { 0.0 })?;
        node.traffic = vec![Traffic {
            class: 0,
            arrivals: exact(inflow.recip()).map(Time::exponential),
            is_saturated: node.is_saturated(),
            initial_customers: if outline.is_whole { initial as u32 } else { 0 },
            service: Time::exponential(exact(work)?),
            reneging_rate: exact(outline.shrinkage * reneging)?,
            admission_limit: None,
            routing: Routing { routes, exit_probability },
            ..node.traffic.first()?.clone()
        }];
        // A limit that only the copy has blocks nobody.
        node.admission.loses = node.blocks_at().is_none();
        node.admission.queue_capacity = Some(station.places);
        (node.service.servers, node.service.failure_rate) = (station.servers, Rational::ZERO);
        nodes.push(node);
    }
    let system_capacity = loaded.network.system_capacity.filter(|_| outline.is_whole);
    let classes = vec![Class::default()];
    Some(Network { nodes, classes, system_capacity, ..Network::default() }.linked())
}

impl Race {
    fn blocked_on(&self, state: &[u32], from: usize, to: usize) -> u64 {
        let mut servers = 0;
        self.shape.stations[to].blocked.for_each_run(state, |transfer, count| {
            servers += if transfer.from == from { u64::from(count) } else { 0 };
        });
        servers
    }
}

impl Process for Race {
    type Rate = Event;

    fn bounds(&self) -> Vec<u32> {
        self.shape.bounds()
    }

    fn start(&self) -> Vec<u32> {
        self.shape.start()
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Event>) {
        let (last, blocked) = (state.len() - 1, self.shape.blocked(state));
        if state[last] == 1 || self.patient.has_knot(state, &blocked) {
            return;
        }
        moves.add(Event(self.clock, 1), |next| {
            next.fill(0);
            next[last] = 1;
        });
        for &(node, rate, limit) in &self.arrivals {
            if self.shape.admits(state, node, limit) {
                moves.add(Event(rate, 1), |next| self.shape.enter(next, node, 0));
            }
        }
        self.shape.add_moves(state, &blocked, moves);
    }
}
