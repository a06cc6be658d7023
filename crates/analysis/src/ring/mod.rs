//! The slotted ring: its full chain, and two approximations of its marginals.

mod fixed_point;
mod full;
mod implicit;
mod kind;
mod newton;
mod symmetric;

use knotq_markov::{Answer, Rational, Scalar, Wide};
use knotq_model::{Kind, Measure, Metric, Quantity, Query, Ring, RingMetric, to_f64};

use self::full::RingRules;
use crate::bounded::{Bounded, NoValue, Reading};
use crate::engine::times;
use crate::rules::ChainCache;
use crate::snapshots::Snapshots;
use crate::{Curves, Method, Outcome, Question, Result, Value, refusal, unless_interrupted};

/// Up to so many nodes, the full chain is eliminated in a tenth of a second.
const ELIMINATED: usize = 7;
/// Up to so many, its moves are listed in a second or two, which serves however slowly it mixes.
const STORED: usize = 9;
/// Stepping takes the states times 1 + this over the least probability, and so much of that takes
/// about three seconds of one core.
const SLOWING: f64 = 0.1;
const QUICK_STEPPING: f64 = 5e6;

/// Whether the long run is soon found by stepping, without storing the chain.
fn steps_quickly(ring: &Ring) -> bool {
    let states = 3f64.powf(ring.nodes as f64);
    if states > QUICK_STEPPING || !implicit::applies(ring) {
        return false;
    }
    let chances = (0..ring.nodes).flat_map(|node| {
        [&ring.arrival_probability, &ring.exit_probability].map(|it| it.get(node))
    });
    let least = chances.map(to_f64).filter(|&chance| chance > 0.0).fold(1.0, f64::min);
    states * (1.0 + SLOWING / least) <= QUICK_STEPPING
}

/// Whether `auto` finds the long run on the full chain.
fn is_quick(ring: &Ring) -> bool {
    ring.nodes <= STORED || steps_quickly(ring)
}

/// For each node, the chances that it holds 0, 1 and 2 messages, all known equally well.
struct Marginals {
    values: Vec<Wide>,
    relative_error: f64,
}

impl Marginals {
    fn metric(&self, ring: &Ring, wanted: Metric) -> Reading<Wide> {
        metric(ring, wanted, self.values.len() / 3, |counter| {
            Bounded::new(self.values[counter], self.relative_error, Wide::default())
        })
    }
}

fn solve<T: Scalar>(
    ring: &Ring,
    question: Question<'_>,
    cache: &mut ChainCache,
) -> Result<Outcome> {
    let usual = ring.long_run_measures();
    let asked = !question.measures.is_empty();
    let measures = if asked { question.measures } else { &usual };
    let times = times(measures);
    let needs_chain = question.needs_states() || question.exact || !times.is_empty();
    let method = match question.method {
        Method::Auto if question.exact || ring.nodes <= ELIMINATED => Method::Auto,
        Method::Auto if steps_quickly(ring) => Method::Iterative,
        Method::Auto if ring.nodes <= STORED => Method::Auto,
        Method::Auto if needs_chain => Method::Iterative,
        Method::Auto => Method::FixedPoint,
        method => method,
    };
    let mut outcome = Outcome::new(None, method);
    let approximate = |values| Some(Ok(Marginals { values, relative_error: 0.0 }));
    let mut snapshots = None;
    let long_run = match method {
        Method::FixedPoint | Method::Published if needs_chain => {
            let fault = format!(
                "the method {method} approximates the long run: it has no states, times or fractions"
            );
            return Err(refusal(fault, "use --method direct, or iterative"));
        }
        Method::FixedPoint if ring.is_symmetric() => {
            approximate(symmetric::corrected(ring).to_vec())
        }
        Method::FixedPoint => approximate(fixed_point::marginals(ring, question.settings)?),
        Method::Published if ring.is_symmetric() => {
            approximate(symmetric::published(ring).to_vec())
        }
        Method::Published => {
            return Err(refusal(
                "the published formula is for symmetric rings only",
                "use --method fixed-point",
            ));
        }
        Method::Iterative
            if implicit::applies(ring) && !question.needs_states() && !question.exact =>
        {
            let mut slot = implicit::Slot::new(ring, question.settings)?;
            outcome.states = Some(slot.state_count());
            let wanted = question.curves
                || measures.iter().any(|measure| matches!(measure.query, Query::LongRun(_)));
            snapshots = Some(Snapshots::new(times, |times| slot.after(times, question.settings))?);
            if wanted { Some(unless_interrupted(slot.long_run(question.settings))?) } else { None }
        }
        Method::Auto
        | Method::Direct
        | Method::Iterative
        | Method::ProductForm
        | Method::Simulation => {
            let is_dense = method == Method::Direct || question.exact;
            let rules = RingRules::new(ring, is_dense, question.settings)?;
            return question.explore::<_, T>(rules, cache)?.answer(question, &usual);
        }
    };
    for Measure { name, query, .. } in measures {
        outcome.attempt(name, |outcome| match (query, &long_run, &snapshots) {
            (Query::LongRun(Quantity::Metric(wanted)), Some(means), _) => {
                let means = means.as_ref().map_err(Clone::clone)?;
                outcome.push_metric(name, means.metric(ring, *wanted), asked)
            }
            (Query::At(Quantity::Metric(wanted), time), _, Some(snapshots)) => {
                outcome.push_metric(name, snapshots.at(time)?.metric(ring, *wanted), asked)
            }
            _ => {
                outcome.push_impossible::<T>(name, query);
                Ok(())
            }
        })?;
    }
    if question.curves
        && let Some(means) = long_run
    {
        outcome.curves = outcome.attempt("curves", |_| {
            let means = means?;
            let chances = RingMetric::OCCUPANCIES
                .into_iter()
                .filter_map(|held| Some(Value::from(&means.metric(ring, held.overall()).ok()?)));
            Ok(Curves::of_lengths([("all nodes".to_owned(), chances.collect())]))
        })?;
    }
    Ok(outcome)
}

/// A metric from the marginals: for each of the `listed` nodes, which may be one that stands for all,
/// the chances that it holds 0, 1 and 2 messages.
fn metric<T: Scalar>(
    ring: &Ring,
    metric: Metric,
    listed: usize,
    marginal: impl Fn(usize) -> Bounded<T>,
) -> Reading<T> {
    let chance = |node: usize, messages: usize| marginal(3 * (node % listed) + messages);
    let average = |value: &dyn Fn(usize) -> Bounded<T>| {
        Bounded::sum((0..listed).map(value)).over(&listed.into())
    };
    let busy = |node: usize| chance(node, 1) + chance(node, 2);
    let throughput = || average(&|node| busy(node).times(ring.exit_probability.get(node)));
    let messages = || average(&|node| busy(node) + chance(node, 2));
    let per_delivery = |amount: Bounded<T>| {
        let deliveries = throughput();
        if deliveries.is_zero() && !amount.is_zero() {
            Ok(Answer::infinite())
        } else {
            amount.ratio(deliveries, "no message enters the ring")
        }
    };
    let nodes = Rational::from(ring.nodes);
    let occupancy = |messages: usize| match metric.owner().node {
        Some(node) => chance(node, messages),
        None => average(&|node| chance(node, messages)),
    };
    let value =
        match RingMetric::of(metric).ok_or(NoValue::Undefined("it is not a measure of a ring"))? {
            RingMetric::Occupancy0 => occupancy(0),
            RingMetric::Occupancy1 => occupancy(1),
            RingMetric::Occupancy2 => occupancy(2),
            RingMetric::Throughput => throughput().times(&nodes),
            RingMetric::NodeThroughput => throughput(),
            RingMetric::MeanMessages => messages().times(&nodes),
            RingMetric::NodeMeanMessages => messages(),
            RingMetric::MeanHops => match ring.exit_probability.uniform() {
                Some(exit) if !exit.is_zero() => Bounded::exact(T::one()).over(exit),
                _ => return per_delivery(average(&busy)),
            },
            RingMetric::MeanSojournTime => return per_delivery(messages()),
        };
    value.reading()
}
