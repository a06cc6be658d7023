//! The chain of a network with blocking after service, and its measures.

mod cycles;
mod knots;
mod metrics;
mod product_form;
mod routes;
mod shape;
mod size;
mod station;
mod types;
mod waitlist;

use knotq_markov::{Chain, Rational, Scalar};
use knotq_model::{Description, Metric, Network, Query};

use self::routes::Routes;
use self::shape::{Happening, NetworkShape};
use crate::bounded::{Bounded, Reading};
use crate::outcome::{Method, Outcome};
use crate::rules::{ChainCache, Event, Rules, Size};
use crate::{Curves, Question, Result, Structure, Value, refusal};

/// The base-10 logarithm of about how many states the chain has, if it is finite.
pub(crate) fn magnitude(network: &Network) -> Option<f64> {
    let is_finite =
        !network.is_open() || network.nodes.iter().all(|node| node.queue_capacity.is_some());
    is_finite.then(|| size::forecast(network).magnitude)
}

/// What the routing alone says of a network.
pub(crate) fn structure(network: &Network, lists_types: bool) -> Structure {
    let routes = Routes::of(network);
    let supply = routes.supply(network);
    let name = |node: usize| network.nodes[node].name.clone();
    let cycles = cycles::smallest(network, &routes);
    let fillable: Vec<_> =
        cycles.iter().filter(|cycle| cycle.places <= supply[cycle.nodes[0]]).collect();
    let in_use =
        cycles.iter().filter(|cycle| supply[cycle.nodes[0]] > 0 || network.population() == 0);
    let limiting = if network.is_closed() { in_use.min_by_key(|cycle| cycle.places) } else { None };
    let (types, all_types) =
        if lists_types { types::list(network, &supply, &fillable) } else { (Vec::new(), false) };

    Structure {
        can_deadlock: !fillable.is_empty(),
        types: types.iter().map(|nodes| network.type_name(nodes)).collect(),
        all_types,
        max_safe_customers: limiting.map(|cycle| cycle.places - 1),
        limiting_cycle: limiting
            .iter()
            .flat_map(|cycle| &cycle.nodes)
            .map(|&node| name(node))
            .collect(),
        unreached: (0..supply.len()).filter(|&node| supply[node] == 0).map(name).collect(),
        magnitude: None,
    }
}

pub(crate) fn solve<T: Scalar>(
    network: &Network,
    description: &Description,
    question: Question<'_>,
    cache: &mut ChainCache,
) -> Result<Outcome> {
    let asks = |test: fn(&Query) -> bool| question.measures.iter().any(|(_, query)| test(query));
    let is_usual = question.measures.is_empty();
    let may_convolve = question.method == Method::Auto
        && (is_usual || asks(|query| matches!(query, Query::LongRun(_))));
    if may_convolve || question.method == Method::ProductForm {
        let mut routing = product_form::routing(network);
        if routing.is_ok()
            && (question.needs_states() || asks(|query| matches!(query, Query::At(..))))
        {
            routing = Err("it gives no states, and no values at a time".into());
        }
        match routing {
            Ok(routing) => return by_convolution::<T>(network, &routing, description, question),
            Err(_) if may_convolve => {}
            Err(reason) => {
                let fault =
                    format!("the method product-form does not apply to this network: {reason}");
                return Err(refusal(fault, "use --method auto"));
            }
        }
    }
    let resolves = !network.resolution_rate.is_zero();
    let looks_beyond = asks(|query| !query.is_of_passage() || *query == Query::TotalDeadlock);
    let stops = question.ends.are_usual() && if is_usual { !resolves } else { !looks_beyond };
    let needs_no_chain = stops && !is_usual && !question.needs_states() && !question.curves;
    if needs_no_chain && !structure(network, false).can_deadlock {
        question.method.for_chain(question.settings, question.kind)?;
        let mut outcome = Outcome::new(None, Method::Direct);
        for (name, query) in question.measures {
            outcome.push_impossible::<T>(name, query);
        }
        return Ok(outcome);
    }
    let system = question.explore::<_, T>(NetworkRules::new(network, stops)?, cache)?;
    let mut usual = Vec::new();
    if !system.deadlocks.is_empty() {
        usual.extend(description.deadlock_measures());
    }
    if resolves || system.deadlocks.is_empty() {
        usual.extend(description.long_run_measures());
    }
    system.answer(question, &usual)
}

fn by_convolution<T: Scalar>(
    network: &Network,
    routing: &Chain<Rational>,
    description: &Description,
    question: Question<'_>,
) -> Result<Outcome> {
    let product_form::Convolved { means, marginals } =
        product_form::solve::<T>(network, routing, question.curves, question.settings)?;
    let (mut outcome, asked) =
        (Outcome::new(None, Method::ProductForm), !question.measures.is_empty());
    for (name, measure) in
        if asked { question.measures.to_vec() } else { description.long_run_measures() }
    {
        match measure.long_run_metric() {
            Some(metric) => {
                let reading = metrics::metric(network, metric, &means);
                outcome.attempt(&name, |outcome| outcome.push_metric(&name, reading, asked))?;
            }
            None => outcome.push_impossible::<T>(&name, &measure),
        }
    }
    let lengths = network
        .nodes
        .iter()
        .zip(marginals)
        .map(|(node, chances)| (node.name.clone(), chances.iter().map(Value::of).collect()));
    outcome.curves = question.curves.then(|| Curves::of_lengths(lengths));
    Ok(outcome)
}

pub(crate) struct NetworkRules<'a> {
    network: &'a Network,
    shape: NetworkShape,
}

impl<'a> NetworkRules<'a> {
    /// If it `stops`, the chain ends at the first knot.
    pub fn new(network: &'a Network, stops: bool) -> Result<Self> {
        if let Some(node) =
            network.nodes.iter().find(|node| network.is_open() && node.queue_capacity.is_none())
        {
            let fault = format!(
                "{} has an unlimited queue in an open network, so the chain has no end",
                node.name
            );
            return Err(refusal(
                fault,
                format!("give {}.queue_capacity a value, or use `simulate`", node.name),
            ));
        }
        Ok(Self { network, shape: NetworkShape::new(network, stops)? })
    }
}

impl Rules for NetworkRules<'_> {
    type Shape = NetworkShape;

    fn shape(&self) -> &NetworkShape {
        &self.shape
    }

    fn size(&self) -> Size {
        size::forecast(self.network)
    }

    fn rate(&self, Event(happening, ways): Event) -> Rational {
        let nodes = &self.network.nodes;
        let each = match self.shape.happenings[happening as usize] {
            Happening::Arrival(node) => nodes[node].arrival_rate.clone(),
            Happening::Exit(node) => &nodes[node].service_rate * &nodes[node].exit_probability,
            Happening::Transfer { from, route } => {
                &nodes[from].service_rate * &nodes[from].routes[route].1
            }
            Happening::Resolution => self.network.resolution_rate.clone(),
        };
        each * Rational::from(ways)
    }

    /// Such as `A=4 B=3 A→B`: the customers at each node, then each blocked one, longest first.
    fn terms(&self, state: &[u32]) -> Vec<String> {
        let name = |node: usize| &self.network.nodes[node].name;
        let nodes = 0..self.network.nodes.len();
        let counts = nodes.clone().map(|node| format!("{}={}", name(node), state[node]));
        let blocked = nodes.flat_map(|to| {
            self.shape.stations[to]
                .waitlist
                .iter(state)
                .map(move |from| format!("{}→{}", name(from), name(to)))
        });
        let knot = self.is_deadlocked(state).then(|| "deadlock".to_owned());
        counts.chain(blocked).chain(knot).collect()
    }

    fn is_deadlocked(&self, state: &[u32]) -> bool {
        self.shape.has_knot(state, &self.shape.blocked(state))
    }

    fn lacks_resolution(&self) -> bool {
        self.network.resolution_rate.is_zero()
    }

    fn deadlock_type(&self, state: &[u32]) -> Vec<usize> {
        self.shape.knots(state, &self.shape.blocked(state)).into_iter().next().unwrap_or_default()
    }

    fn type_name(&self, nodes: &[usize]) -> String {
        self.network.type_name(nodes)
    }

    fn queues(&self) -> Vec<String> {
        self.network.nodes.iter().map(|node| node.name.clone()).collect()
    }

    fn counters(&self) -> usize {
        metrics::counters(self.network)
    }

    fn tally(&self, state: &[u32], add: impl FnMut(usize, u32)) {
        metrics::tally(&self.shape, state, add);
    }

    fn metric<T: Scalar>(&self, metric: Metric, means: &[Bounded<T>]) -> Reading<T> {
        metrics::metric(self.network, metric, means)
    }
}
