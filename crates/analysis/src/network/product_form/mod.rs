//! Networks in which nobody is blocked or lost, whose long run is a product of one factor for each
//! node. They need no chain.

mod closed;
mod open;

use knotq_markov::{Chain, Enclosure, Rational, Scalar, Settings, Wide};
use knotq_model::{
    Entrants, Feature, FeatureUse, Kind, Metric, Network, Node, Quantity, Query, Traffic, Wait,
    features,
};

pub(super) use self::open::require_stability;
use super::metrics::{self, Count};
use super::rates::Flow;
use crate::shortcut::{self, Shortcut};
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

/// Why the product form cannot answer.
#[derive(Debug, thiserror::Error)]
pub(super) enum Obstacle {
    #[error("{0}")]
    Feature(FeatureUse),
    #[error("it is not closed, and nobody arrives")]
    Draining,
    #[error("it is closed, and has several classes")]
    ClosedClasses,
    #[error("customers can be blocked on {0}")]
    Blocking(String),
    #[error("its customers split among parts that do not reach each other")]
    Split,
    #[error("{0} starts with customers, and no arrival reaches it")]
    Unfed(String),
    #[error("it gives only the means of the long run, and the waits of an open network")]
    Query,
}

struct Marginals<T> {
    /// Of each of the network's counters.
    means: Vec<Enclosure>,
    /// The distribution of the number at each node, if those were kept.
    lengths: Vec<Vec<T>>,
}

impl ProductForm {
    /// The form that a network has, or else why it has none.
    pub fn of(network: &Network) -> std::result::Result<Self, Obstacle> {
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
}

/// The outcome by a network's product form, or else why that cannot give it.
pub(super) fn answer(
    network: &Network,
    question: Question<'_>,
) -> Result<std::result::Result<Outcome, Obstacle>> {
    let formulas = match ProductForm::of(network) {
        Ok(form) => Formulas { network, form },
        Err(reason) => return Ok(Err(reason)),
    };
    let usual = network.long_run_measures();
    let measures = if question.measures.is_empty() { &usual } else { question.measures };
    Ok(shortcut::answer(&formulas, measures, question)?.ok_or(Obstacle::Query))
}

struct Formulas<'a> {
    network: &'a Network,
    form: ProductForm,
}

enum Task {
    Mean(Metric),
    Wait(Entrants, Wait),
}

impl Shortcut for Formulas<'_> {
    type Task = Task;

    fn accept(&self, query: &Query) -> Option<Task> {
        match (query, &self.form) {
            (Query::LongRun(Quantity::Metric(metric)), _) => Some(Task::Mean(*metric)),
            (Query::Wait(entrants, wait), ProductForm::Open) => {
                Some(Task::Wait(*entrants, wait.clone()))
            }
            _ => None,
        }
    }

    fn solve(
        &self,
        tasks: Vec<Task>,
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)> {
        if question.exact {
            self.solve_in::<Rational>(tasks, question)
        } else {
            self.solve_in::<Wide>(tasks, question)
        }
    }
}

impl Formulas<'_> {
    fn solve_in<T: Scalar>(
        &self,
        tasks: Vec<Task>,
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)> {
        let (network, settings) = (self.network, question.settings);
        let Marginals { means, lengths } =
            self.form.marginals::<T>(network, question.curves, settings)?;
        let (mut outcome, mut waits) =
            (Outcome::new(None, Method::ProductForm), KnownWaits::default());
        let find_waits = |entrants| open::waits::<T>(network, entrants, settings);
        let rate = |flow, class| rate(network, flow, class, &means);
        let value = |task| match task {
            Task::Mean(metric) => metrics::metric(network, metric, &means, rate),
            Task::Wait(entrants, wait) => waits.of(entrants, find_waits)?.find(&wait),
        };
        let values = tasks.into_iter().map(value).collect();
        if question.curves {
            let named = |(node, chances): (&Node, Vec<T>)| {
                (node.name.clone(), chances.iter().map(Value::of).collect())
            };
            let lengths = || Curves::of_lengths(network.nodes.iter().zip(lengths).map(named));
            let tails = waits.curves(question.measures, find_waits);
            outcome.curves =
                outcome.attempt("curves", tails.map(|it| it.unwrap_or_else(lengths)))?;
        }
        Ok((outcome, values))
    }
}

/// Whether a feature leaves each node its factor, if some nodes are known to have no queue.
pub(super) fn keeps_factor(found: &FeatureUse, never_queues: impl Fn(usize) -> bool) -> bool {
    TAKES.contains(&found.feature)
        || (WITHOUT_A_QUEUE.contains(&found.feature) && found.node.is_some_and(never_queues))
}

/// The rate of a flow, for one class or for all. Whoever comes is served there.
fn rate(network: &Network, flow: Flow, class: Option<usize>, means: &[Enclosure]) -> Enclosure {
    let counts = |traffic: &&Traffic| class.is_none_or(|class| class == traffic.class);
    let served = |node: usize, share: &dyn Fn(&Traffic) -> Rational| -> Enclosure {
        let of_class = |traffic: &Traffic| {
            means[Count::Serving.of(network, Some(traffic.class), node)].clone()
                * (traffic.service.rate() * share(traffic))
        };
        network.nodes[node].traffic.iter().filter(counts).map(of_class).sum()
    };
    match flow {
        Flow::Services(node) | Flow::Coming(node) => served(node, &|_| Rational::ONE),
        // A class need not leave as often as it comes, since customers may change theirs.
        Flow::Exits if class.is_some() => (0..network.nodes.len())
            .map(|node| served(node, &|traffic| traffic.routing.exit_probability.clone()))
            .sum(),
        Flow::Exits | Flow::Departures | Flow::Offered => network.arrival_rate(class).into(),
        Flow::TurnedAway | Flow::Lost(_) | Flow::Abandoned(_) => Enclosure::ZERO,
    }
}
