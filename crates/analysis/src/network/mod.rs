//! The chain of a network with blocking after service, and its measures.

mod cycles;
mod knots;
mod metrics;
mod product_form;
mod routes;
mod shape;
mod size;
mod types;
mod waitlist;

use knotq_markov::{Chain, Rational, Scalar};
use knotq_model::{Description, Metric, Network, Query};

use self::routes::Routes;
use self::shape::{Happening, NetworkShape};
use crate::bounded::{Bounded, Reading};
use crate::chained::Chained;
use crate::outcome::{Method, Outcome};
use crate::rules::{Event, Explored, Rules, Size};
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
    let limiting = in_use.min_by_key(|cycle| cycle.places).filter(|_| network.is_closed());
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
    explored: &mut Explored,
) -> Result<Outcome> {
    let is_long_run = |(_, measure): &(String, Query)| matches!(measure, Query::LongRun(_));
    let needs_chain = question.by_state
        || question.measures.iter().any(|(_, measure)| matches!(measure, Query::At(..)));
    let may_convolve = question.method == Method::Auto
        && (question.measures.is_empty() || question.measures.iter().any(is_long_run));
    if may_convolve || question.method == Method::ProductForm {
        match product_form::routing(network).and_then(|routing| {
            if needs_chain {
                Err("it gives no states, and no values at a time".into())
            } else {
                Ok(routing)
            }
        }) {
            Ok(routing) => return by_convolution::<T>(network, &routing, description, question),
            Err(reason) if !may_convolve => {
                return Err(refusal(
                    format!("the method product-form does not apply to this network: {reason}"),
                    "use --method auto",
                ));
            }
            Err(_) => {}
        }
    }
    let resolves = !network.resolution_rate.is_zero();
    let ends_at_first = |(_, measure): &(String, Query)| {
        matches!(measure, Query::Passage(_) | Query::FirstDeadlock(_))
    };
    let stops = if question.measures.is_empty() {
        !resolves
    } else {
        question.measures.iter().all(ends_at_first)
    };
    if stops
        && !question.measures.is_empty()
        && !question.by_state
        && !question.curves
        && !structure(network, false).can_deadlock
    {
        question.method.for_chain(question.settings, "network")?;
        let mut outcome = Outcome::new(None, Method::Direct);
        question
            .measures
            .iter()
            .for_each(|(name, measure)| outcome.push_impossible::<T>(name, measure));
        return Ok(outcome);
    }
    let rules = NetworkRules::new(network, stops)?;
    let chained = Chained::<_, T>::new(&rules, "network", question, explored)?;
    let mut usual = Vec::new();
    if chained.can_deadlock() {
        usual.extend(description.deadlock_measures());
    }
    if resolves || !chained.can_deadlock() {
        usual.extend(description.long_run_measures());
    }
    chained.answer(question, &usual)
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
        match measure {
            Query::LongRun(metric) => {
                let reading = metrics::metric(network, metric, &means);
                outcome.attempt(&name, |outcome| outcome.push_metric(&name, reading, asked))?;
            }
            _ => outcome.push_impossible::<T>(&name, &measure),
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
            Happening::Transfer { from, route, .. } => {
                &nodes[from].service_rate * &nodes[from].routes[route].1
            }
            Happening::Resolution => self.network.resolution_rate.clone(),
        };
        each * Rational::from(ways)
    }

    /// Such as `A=4 B=3 A→B`: the customers at each node, then each blocked one, longest first.
    fn describe(&self, state: &[u32]) -> String {
        let name = |node: usize| &self.network.nodes[node].name;
        let nodes = 0..self.network.nodes.len();
        let counts = nodes.clone().map(|node| format!("{}={}", name(node), state[node]));
        let blocked = nodes.flat_map(|to| {
            self.shape.waitlists[to]
                .iter(state)
                .map(move |from| format!("{}→{}", name(from), name(to)))
        });
        let knot = self.is_deadlocked(state).then(|| "deadlock".to_owned());
        counts.chain(blocked).chain(knot).collect::<Vec<_>>().join(" ")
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
