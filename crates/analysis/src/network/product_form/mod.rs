//! Networks in which nobody is blocked or lost, whose long run is a product of one factor for each
//! node. They need no chain.

mod closed;
mod open;
mod times;

use knotq_markov::{Chain, Enclosure, Rational, Scalar, Wide};
use knotq_model::{Feature, FeatureUse, Kind, Network, Node, Query, Variate, features};

use self::open::Factor;
use super::metrics;
use crate::law::{Counts, KnownLaws, Task};
use crate::shortcut::{self, Shortcut};
use crate::{Curves, Error, Method, Outcome, Question, Result};

/// The features that leave a product form as it is.
const TAKES: &[Feature] = features! { Classes ClassChanges Resolution };
/// Those that do at a node where nobody waits. Only the mean of a service counts there (Baskett, Chandy,
/// Muntz and Palacios).
const WITHOUT_A_QUEUE: &[Feature] = features! { GeneralService ServiceByClass Priorities Reneging };

/// With up to so many customers and servers, fractions take a second or two at most.
const MOST_IN_FRACTIONS: u64 = 300;

/// A network that has a product form.
pub(super) struct ProductForm<'a> {
    network: &'a Network,
    /// If it is closed, its routing as a chain.
    closed: Option<Chain<Rational>>,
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
    #[error(
        "it gives only the long run, and no times in a closed network or where customers overtake"
    )]
    Query,
}

struct Marginals {
    /// Of each of the network's counters.
    means: Vec<Enclosure>,
    /// For each node, the share of those who come who find a server.
    prompt: Vec<Enclosure>,
    /// The distribution of the number at each node, if those were kept.
    lengths: Vec<Vec<Enclosure>>,
}

/// The outcome by a network's product form, or else why that cannot give it.
pub(super) fn answer(
    network: &Network,
    question: Question<'_>,
) -> Result<std::result::Result<Outcome, Obstacle>> {
    let form = match ProductForm::of(network) {
        Ok(form) => form,
        Err(obstacle) => return Ok(Err(obstacle)),
    };
    let usual = network.long_run_measures();
    let measures = if question.measures.is_empty() { &usual } else { question.measures };
    Ok(shortcut::answer(&form, measures, question)?.ok_or(Obstacle::Query))
}

impl Shortcut for ProductForm<'_> {
    type Task = Task;

    fn accept(&self, query: &Query) -> Option<Task> {
        Task::of(query, |variate| match self.closed {
            Some(_) => variate.is_count(),
            None => times::has_formula(self.network, variate),
        })
    }

    fn solve(
        &self,
        tasks: Vec<Task>,
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)> {
        if question.exact {
            return self.solve_in::<Rational>(&tasks, question);
        }
        let (outcome, mut values) = self.solve_in::<Wide>(&tasks, question)?;
        // A round level is often met exactly, and fractions can tell.
        let is_unsure = |value: &Result<Enclosure>| matches!(value, Err(Error::Unsure(_)));
        let size = self.network.population()
            + self
                .network
                .nodes
                .iter()
                .filter(|it| !it.is_delay())
                .map(|it| u64::from(it.servers()))
                .sum::<u64>();
        if values.iter().any(is_unsure) && size <= MOST_IN_FRACTIONS {
            let (_, exact) =
                self.solve_in::<Rational>(&tasks, Question { curves: false, ..question })?;
            values
                .iter_mut()
                .zip(exact)
                .filter(|(value, _)| is_unsure(value))
                .for_each(|(value, exact)| *value = exact);
        }
        Ok((outcome, values))
    }
}

impl<'a> ProductForm<'a> {
    /// It is an error if the network has none.
    pub fn of(network: &'a Network) -> std::result::Result<Self, Obstacle> {
        if network.is_open() {
            return open::check(network).map(|()| Self { network, closed: None });
        }
        Ok(Self { network, closed: Some(closed::routing(network)?) })
    }

    fn solve_in<T: Scalar>(
        &self,
        tasks: &[Task],
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)> {
        let (network, settings, mut factors) = (self.network, question.settings, Vec::new());
        let Marginals { means, prompt, lengths } = match &self.closed {
            Some(routing) => {
                let has_counts = tasks.iter().any(|task| matches!(task, Task::Distribution(..)));
                closed::solve::<T>(network, routing, question.curves || has_counts, settings)?
            }
            None => {
                factors = Factor::of_each::<T>(network, settings)?;
                open::marginals::<T>(network, &factors, question.curves)
            }
        };
        let law = |variate: Variate| match variate.owner().node.filter(|_| self.closed.is_some()) {
            Some(node) => {
                let chances =
                    lengths[node].iter().enumerate().map(|(count, it)| (count as u64, it.clone()));
                Ok(Counts::listed(chances).law(variate, &network.nodes[node]))
            }
            None => times::law(network, &factors, variate, settings),
        };
        let (mut outcome, mut laws) =
            (Outcome::new(None, Method::ProductForm), KnownLaws::default());
        let value = |task: &Task| match task {
            Task::Mean(metric) => metrics::without_losses(network, *metric, &means, &prompt),
            Task::Distribution(variate, statistic) => laws.of(*variate, law)?.find(statistic),
        };
        let values = tasks.iter().map(value).collect();
        if question.curves {
            let named = |(node, chances): (&Node, &Vec<Enclosure>)| {
                (
                    node.name.clone(),
                    chances.iter().map(|it| it.middle().unwrap_or_default().into()).collect(),
                )
            };
            let lengths = || Curves::of_lengths(network.nodes.iter().zip(&lengths).map(named));
            let times = laws.curves(question.measures, law);
            outcome.curves =
                outcome.attempt("curves", times.map(|it| it.unwrap_or_else(lengths)))?;
        }
        Ok((outcome, values))
    }
}

/// Whether a feature leaves each node its factor, if some nodes are known to have no queue.
pub(super) fn keeps_factor(found: &FeatureUse, never_queues: impl Fn(usize) -> bool) -> bool {
    TAKES.contains(&found.feature)
        || (WITHOUT_A_QUEUE.contains(&found.feature) && found.node.is_some_and(never_queues))
}
