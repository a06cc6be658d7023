//! The chain of a network with blocking after service, and its measures.

mod deadlock;
mod erlang;
mod fit;
mod kind;
mod lines;
mod merged;
mod metrics;
mod product_form;
mod rates;
mod rules;
mod size;
mod sketch;
mod supply;
mod tagged;
mod traffic;
mod unlimited;

use knotq_markov::{Chain, Distribution, Enclosure, Rational, Scalar, Settings};
use knotq_model::{Kind, Measure, Metric, Network, Node, NodeMetric, Query, Variate};

use self::deadlock::structure;
use self::lines::Cuts;
use self::merged::Merged;
use self::rates::Rates;
use self::rules::{NetworkShape, Scope};
pub use self::sketch::Sketch;
use self::supply::{UNBOUNDED, most_customers};
use crate::law::{Counts, Law};
use crate::rules::{ChainCache, Event, Rules, Size, counter_means};
use crate::shortcut::{self, NoDeadlock};
use crate::{Analysis, Method, Outcome, Question, Result, refusal};

/// A node that can hold any number of customers, if there is one.
pub(crate) fn unbounded_node(network: &Network) -> Option<&Node> {
    let most = most_customers(network);
    Some(&network.nodes[most.iter().position(|&most| most == UNBOUNDED)?])
}

fn solve(network: &Network, question: Question<'_>, cache: &mut ChainCache) -> Result<Outcome> {
    let asks =
        |test: fn(&Query) -> bool| question.measures.iter().any(|measure| test(&measure.query));
    let is_usual = question.measures.is_empty();
    let may_factor = question.method == Method::Auto && (is_usual || asks(Query::is_long_run));
    if may_factor || question.method == Method::ProductForm {
        match product_form::answer(network, question)? {
            Ok(outcome) => return Ok(outcome),
            Err(_) if may_factor => {}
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
    if stops
        && !is_usual
        && !question.curves
        && !question.needs_states()
        && !network.can_deadlock()
        && let Some(outcome) = shortcut::answer(&NoDeadlock, question.measures, question)?
    {
        return Ok(outcome);
    }
    let Some(node) = unbounded_node(network) else {
        return solve_with_fits(network, stops, question, cache);
    };
    if question.by_state {
        return Err(endless(node, "listed"));
    }
    if let Some(part) = unlimited::part_asked(network, question)? {
        return solve(&part, question, cache);
    }
    unlimited::by_formulas_first(network, question, &mut |question| {
        solve_with_fits(network, stops, question, cache)
    })
}

fn solve_with_fits(
    network: &Network,
    stops: bool,
    question: Question<'_>,
    cache: &mut ChainCache,
) -> Result<Outcome> {
    let mut on_chain =
        |network: &Network, question: Question<'_>| solve_on_chain(network, stops, question, cache);
    if !network.times().any(|(_, time)| fit::is_approximated(time, network.max_phases)) {
        return on_chain(network, question);
    }
    let is_of_counts = |query: &Query| match query {
        Query::Distribution(variate, _) => variate.is_count(),
        query => matches!(query, Query::LongRun(_)),
    };
    let is_insensitive =
        !question.needs_states() && question.measures.iter().all(|it| is_of_counts(&it.query));
    match fit::without_laws(network) {
        Some(plain) if is_insensitive && !network.can_deadlock() => solve(&plain, question, cache),
        _ => fit::solve(network, question, &mut on_chain),
    }
}

/// If it `stops`, the chain ends at the first knot.
fn solve_on_chain(
    network: &Network,
    stops: bool,
    question: Question<'_>,
    cache: &mut ChainCache,
) -> Result<Outcome> {
    if unbounded_node(network).is_some() {
        return unlimited::solve(network, question, cache);
    }
    if question.exact {
        require_fractions(network)?;
    }
    let merged = if question.needs_states() { Merged::apart(network) } else { Merged::of(network) };
    let measures =
        if question.measures.is_empty() { &network.long_run_measures() } else { question.measures };
    let rules = NetworkRules::new(merged, stops, Cuts::default(), measures)?;
    let system = question.explore(rules, cache)?;
    system.answer(question, &network.usual_measures(!system.deadlocks.is_empty()))
}

fn require_fractions(network: &Network) -> Result<()> {
    match network.times().find(|(_, time)| time.phases(network.max_phases).is_rounded) {
        Some((path, _)) => Err(refusal(
            format!("the phases of {path} have irrational rates, so no fraction is exact"),
            "leave out --exact, or give the time by \"phases\" or by a generator",
        )),
        None => Ok(()),
    }
}

/// Why the states of a network with such a node cannot all be listed or exported, as `what` says.
fn endless(node: &Node, what: &str) -> crate::Error {
    let name = &node.name;
    let (cause, key) = if node.is_delay() {
        ("unlimited servers", "servers")
    } else {
        ("an unlimited queue", "queue_capacity")
    };
    refusal(
        format!(
            "{name} has {cause} in an open network, so the chain has no end, and cannot be {what}"
        ),
        format!("give {name}.{key} or system_capacity a value"),
    )
}

pub(crate) struct NetworkRules<'a> {
    merged: Merged<'a>,
    cuts: Cuts,
    shape: NetworkShape,
    rates: Rates,
    /// For each node, flags the slots whose customers may ever go anywhere but back to it.
    can_move_on: Vec<Vec<bool>>,
    /// The nodes at which the share served at once is to be measured.
    prompt_at: Vec<usize>,
}

impl<'a> NetworkRules<'a> {
    /// If it `stops`, the chain ends at the first knot. Each unlimited line needs one of the `cuts`.
    fn new(merged: Merged<'a>, stops: bool, cuts: Cuts, measures: &[Measure]) -> Result<Self> {
        let network = &merged.network;
        let scope = if stops { Scope::UntilDeadlock } else { Scope::Whole };
        let (shape, rates) = NetworkShape::new(network, scope, &cuts)?;
        let all = network.all_traffic();
        let flags = network.traffic_graph().upstream(|at| all[at].1.can_leave(all[at].0));
        let mut flags = flags.into_iter();
        let of_node = |node: &Node| flags.by_ref().take(node.traffic.len()).collect();
        let can_move_on = network.nodes.iter().map(of_node).collect();
        let metrics = measures.iter().filter_map(|measure| measure.query.metric());
        let prompt =
            metrics.filter(|&metric| NodeMetric::of(metric) == Some(NodeMetric::ServedAtOnce));
        let prompt_at = prompt.filter_map(|metric| metric.owner().node).collect();
        Ok(Self { merged, cuts, shape, rates, can_move_on, prompt_at })
    }

    fn network(&self) -> &Network {
        &self.merged.network
    }
}

impl Rules for NetworkRules<'_> {
    type Shape = NetworkShape;

    fn model(&self) -> &dyn Kind {
        self.network()
    }

    fn shape(&self) -> &NetworkShape {
        &self.shape
    }

    fn size(&self) -> Size {
        // Whoever chose the cuts has foreseen their size.
        if self.cuts.0.is_empty() {
            size::forecast(self.network())
        } else {
            Size::exactly(1.0, 0.0)
        }
    }

    fn rate(&self, event: Event) -> Rational {
        self.rates.of(event)
    }

    fn terms(&self, state: &[u32]) -> Vec<String> {
        self.shape.terms(self.network(), state)
    }

    fn is_deadlocked(&self, state: &[u32]) -> bool {
        self.shape.has_knot(state, &self.shape.blocked(state))
    }

    fn stands_still(&self, state: &[u32]) -> bool {
        self.shape.stands_still(state, &self.can_move_on)
    }

    fn deadlock_type(&self, state: &[u32]) -> Vec<usize> {
        self.shape.knots(state, &self.shape.blocked(state)).into_iter().next().unwrap_or_default()
    }

    fn counters(&self) -> usize {
        metrics::counters(self.network()) + 2 * self.rates.values.len()
    }

    fn tally(&self, state: &[u32], add: impl FnMut(usize, u32)) {
        metrics::tally(self.network(), &self.shape, state, add);
    }

    fn means<R: Sync, T: Scalar>(
        &self,
        chain: &Chain<R>,
        distribution: &Distribution<T>,
    ) -> Vec<Enclosure> {
        let in_passing = tagged::served_in_passing(self, &self.prompt_at, chain, distribution);
        [counter_means(self, chain, distribution), in_passing].concat()
    }

    fn metric(&self, metric: Metric, means: &[Enclosure]) -> Result<Enclosure> {
        let means = &*metrics::with_classes_drawn(self.network(), &self.shape, means);
        let rate = |flow, class| metrics::counted(self, flow, class, means);
        self.merged.metric(metric, |metric| metrics::metric(self.network(), metric, means, rate))
    }

    fn law<T: Scalar>(
        &self,
        variate: Variate,
        (chain, long_run): (&Chain<T>, &Distribution<T>),
        settings: &Settings,
    ) -> Result<Law> {
        let (Variate::Customers(node) | Variate::Queue(node)) = variate else {
            return tagged::law(self, variate, (chain, long_run), tagged::Above::Nothing, settings);
        };
        let counts =
            Counts { is_cut: !self.cuts.0.is_empty(), ..Counts::of_field(chain, long_run, node) };
        Ok(counts.law(variate, &self.network().nodes[node]))
    }
}
