//! Networks in which nobody is blocked or lost, whose long run is a product of one factor for each
//! node. They need no chain.

mod closed;
mod open;

use std::ops::Add;

use knotq_markov::{Chain, Rational, Scalar, Settings};
use knotq_model::{Feature, FeatureUse, Kind, Measure, Network, Node, Query, Traffic, features};

pub(super) use self::open::require_stability;
use super::metrics::{self, Count};
use super::rates::Flow;
use crate::bounded::Bounded;
use crate::waits::KnownWaits;
use crate::{Curves, Method, Outcome, Question, Result, Value};

/// The features that leave a product form as it is.
const TAKES: &[Feature] = features! { Classes ClassChanges Resolution };
/// Those that do at a node where nobody waits. Only the mean of a service counts there (Baskett, Chandy,
/// Muntz and Palacios).
const WITHOUT_A_QUEUE: &[Feature] = features! { GeneralService ServiceByClass Priorities Reneging };

pub(super) enum ProductForm {
    /// With its routing as a chain.
    Closed(Chain<Rational>),
    Open,
}

struct Marginals<T> {
    /// Of each of the network's counters.
    means: Vec<Bounded<T>>,
    /// The distribution of the number at each node, if those were kept.
    lengths: Vec<Vec<T>>,
}

impl ProductForm {
    /// The form that a network has, or else why it has none.
    pub fn of(network: &Network) -> std::result::Result<Self, String> {
        if network.is_open() {
            open::check(network).map(|()| Self::Open)
        } else {
            closed::routing(network).map(Self::Closed)
        }
    }

    fn marginals<T: Scalar>(
        &self,
        network: &Network,
        keeps_lengths: bool,
        settings: &Settings,
    ) -> Result<Marginals<T>> {
        match self {
            Self::Closed(routing) => closed::solve(network, routing, keeps_lengths, settings),
            Self::Open => open::solve(network, keeps_lengths, settings),
        }
    }

    pub fn answer<T: Scalar>(&self, network: &Network, question: Question<'_>) -> Result<Outcome> {
        let Marginals { means, lengths } =
            self.marginals::<T>(network, question.curves, question.settings)?;
        let (mut outcome, asked) =
            (Outcome::new(None, Method::ProductForm), !question.measures.is_empty());
        let mut waits = KnownWaits::<T>::new();
        let find_waits = |entrants| open::waits(network, entrants, question.settings);
        for Measure { name, query, .. } in
            if asked { question.measures.to_vec() } else { network.long_run_measures() }
        {
            if let Query::Wait(entrants, wait) = &query {
                outcome.attempt(&name, |outcome| {
                    waits.of(*entrants, find_waits)?.push(outcome, &name, wait)
                })?;
                continue;
            }
            let Some(metric) = query.long_run_metric() else {
                outcome.push_impossible::<T>(&name, &query);
                continue;
            };
            let reading = metrics::metric(network, metric, &means, |flow, class| {
                rate(network, flow, class, &means)
            });
            outcome.attempt(&name, |outcome| outcome.push_metric(&name, reading, asked))?;
        }
        let named = |(node, chances): (&Node, Vec<T>)| {
            (node.name.clone(), chances.iter().map(Value::of).collect())
        };
        if question.curves {
            outcome.curves = outcome.attempt("curves", |_| {
                let tails = waits.curves(question.measures, find_waits)?;
                Ok(tails.unwrap_or_else(|| {
                    Curves::of_lengths(network.nodes.iter().zip(lengths).map(named))
                }))
            })?;
        }
        Ok(outcome)
    }
}

/// Whether a feature leaves each node its factor, if some nodes are known to have no queue.
pub(super) fn keeps_factor(found: &FeatureUse, never_queues: impl Fn(usize) -> bool) -> bool {
    TAKES.contains(&found.feature)
        || (WITHOUT_A_QUEUE.contains(&found.feature) && found.node.is_some_and(never_queues))
}

/// The rate of a flow, for one class or for all. Whoever comes is served there.
fn rate<T: Scalar>(
    network: &Network,
    flow: Flow,
    class: Option<usize>,
    means: &[Bounded<T>],
) -> Bounded<T> {
    let counts = |traffic: &&Traffic| class.is_none_or(|class| class == traffic.class);
    let served = |node: usize, share: &dyn Fn(&Traffic) -> Rational| {
        let of_class = |traffic: &Traffic| {
            let serving = means[Count::Serving.of(network, Some(traffic.class), node)].clone();
            serving.times(&(traffic.service.rate() * share(traffic)))
        };
        let parts = network.nodes[node].traffic.iter().filter(counts).map(of_class);
        parts.reduce(Add::add).unwrap_or(Bounded::exact(T::zero()))
    };
    match flow {
        Flow::Services(node) | Flow::Coming(node) => served(node, &|_| Rational::ONE),
        // A class need not leave as often as it comes, since customers may change theirs.
        Flow::Exits if class.is_some() => Bounded::sum(
            (0..network.nodes.len())
                .map(|node| served(node, &|traffic| traffic.exit_probability.clone())),
        ),
        Flow::Exits | Flow::Departures | Flow::Offered => {
            Bounded::exact(T::from_rational(&network.arrival_rate(class))).rounded(1)
        }
        Flow::TurnedAway | Flow::Lost(_) | Flow::Abandoned(_) => Bounded::exact(T::zero()),
    }
}
