//! The means at an unlimited queue with Poisson arrivals, which need no chain.
//!
//! One who comes waits for the rest of a service, W₀, and for all who go before it. With σ the load of the
//! priorities above its own, and σ′ that load with its own, the mean wait is W₀ / ((1 − σ)(1 − σ′)) (Cobham,
//! "Priority Assignment in Waiting Line Problems"). With one priority that is Pollaczek and Khinchine's
//! formula. For one server, W₀ takes only two moments of each service. For several, the services must be
//! exponential and alike, and W₀ is Erlang's chance of waiting times the mean time between their ends.

use knotq_markov::{Enclosure, Rational, Scalar, Settings, Wide};
use knotq_model::{
    Feature, Metric, Network, Node, Quantity, Query, Statistic, Traffic, Variate, features, total,
};

use super::stability;
use crate::network::erlang::Erlang;
use crate::network::metrics::{self, Count, counters};
use crate::network::traffic::hold;
use crate::shortcut::Shortcut;
use crate::{Method, Outcome, Question, Result};

/// The features that the formulas allow for, at such a node or in the whole network.
const TAKES: &[Feature] = features! {
    Classes Resolution Breakdowns Priorities ServiceByClass GeneralService ClassChanges
};

pub(super) struct Cobham<'a> {
    network: &'a Network,
    /// Flags the nodes that are such queues, whatever the rest of the network does.
    applies: Vec<bool>,
}

pub(super) enum Task {
    Mean(Metric),
    Known(Rational),
}

impl<'a> Cobham<'a> {
    pub fn of(network: &'a Network) -> Self {
        let suits = |(node, sources): (&Node, Vec<usize>)| {
            let is_alike = |its: &Traffic| {
                its.service.is_exponential() && its.service.mean == node.traffic[0].service.mean
            };
            let is_erlangs = node.repairs().is_none() && node.traffic.iter().all(is_alike);
            sources.is_empty()
                && !network.can_be_blocked(node)
                && (node.servers() == 1 || is_erlangs)
        };
        let mut applies: Vec<bool> =
            network.nodes.iter().zip(network.node_graph().sources).map(suits).collect();
        for found in network.features().into_iter().filter(|found| !TAKES.contains(&found.feature))
        {
            match found.node {
                Some(node) => applies[node] = false,
                None => applies.fill(false),
            }
        }
        Self { network, applies }
    }

    /// Sets the `means` of a node's counters, and tells the share of its customers who find a server.
    fn count<T: Scalar>(
        &self,
        index: usize,
        means: &mut [Enclosure],
        settings: &Settings,
    ) -> Result<Enclosure> {
        let node = &self.network.nodes[index];
        let (servers, load) = (Rational::from(node.servers()), load(node, 0..node.traffic.len()));
        let queue = Erlang::new::<T>(load.clone(), node, settings)?;
        let rest: Enclosure = match node.traffic.first() {
            Some(its) if node.servers() > 1 => queue.waits * (&its.service.mean / &servers),
            _ => (total(
                node.traffic.iter().map(|its| its.arrival_rate() * hold(node, its)[1].clone()),
            ) / Rational::from(2u8))
            .into(),
        };
        let mut spare = Rational::ONE;
        for slots in &node.discipline.levels {
            let above = spare.clone();
            spare -= self::load(node, slots.iter().copied()) / &servers;
            for traffic in slots.iter().map(|&slot| &node.traffic[slot]) {
                let (rate, [held, _]) = (traffic.arrival_rate(), hold(node, traffic));
                let waiting = rest.clone() * (&rate / (&above * &spare));
                let (serving, held) = (&rate * &traffic.service.mean, rate * held);
                for (count, mean) in [
                    (Count::Customers, waiting.clone() + &held),
                    (Count::Waiting, waiting),
                    (Count::Serving, (&serving).into()),
                ] {
                    let of_all = means[count.at(index)].clone() + mean.clone();
                    means[count.of(self.network, Some(traffic.class), index)] = mean;
                    means[count.at(index)] = of_all;
                }
                means[Count::Down.at(index)] =
                    means[Count::Down.at(index)].clone() + (held - serving);
            }
        }
        means[Count::Idle.at(index)] = (servers - load).into();
        means[Count::Empty.at(index)] = queue.empty;
        Ok(queue.prompt)
    }
}

impl Shortcut for Cobham<'_> {
    type Task = Task;

    fn accept(&self, query: &Query) -> Option<Task> {
        let owner = query.long_run_metric()?.owner();
        if !owner.node.map_or(!self.applies.contains(&false), |node| self.applies[node]) {
            return None;
        }
        if let Query::LongRun(Quantity::Metric(metric)) = query {
            return Some(Task::Mean(*metric));
        }
        // A single server is busy for the share of time that is its load, whatever its services are.
        let node = &self.network.nodes[owner.node?];
        let busy = Some(load(node, 0..node.traffic.len()))
            .filter(|load| node.servers() == 1 && !load.is_zero())?;
        match query {
            Query::Distribution(Variate::Wait(_) | Variate::Customers(_), statistic) => {
                let comes = owner.class.is_none_or(|class| {
                    node.slot_of(class).is_some_and(|slot| node.traffic[slot].arrivals.is_some())
                });
                match statistic {
                    Statistic::Tail(bound) if comes && bound.is_zero() => Some(Task::Known(busy)),
                    Statistic::Quantile(level) if comes && level + busy <= Rational::ONE => {
                        Some(Task::Known(Rational::ZERO))
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    fn solve(
        &self,
        tasks: Vec<Task>,
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)> {
        let (network, settings) = (self.network, question.settings);
        stability::require(network, settings)?;
        let (mut means, mut prompt) = (vec![Enclosure::ZERO; counters(network)], Vec::new());
        for (node, &applies) in self.applies.iter().enumerate() {
            prompt.push(match (applies, question.exact) {
                (false, _) => Enclosure::Unknown,
                (true, true) => self.count::<Rational>(node, &mut means, settings)?,
                (true, false) => self.count::<Wide>(node, &mut means, settings)?,
            });
        }
        let value = |task| match task {
            Task::Mean(metric) => metrics::without_losses(network, metric, &means, &prompt),
            Task::Known(value) => Ok(value.into()),
        };
        Ok((Outcome::new(None, Method::Formula), tasks.into_iter().map(value).collect()))
    }
}

/// The mean number of servers that some slots hold.
fn load(node: &Node, slots: impl Iterator<Item = usize>) -> Rational {
    total(slots.map(|slot| node.traffic[slot].arrival_rate() * &hold(node, &node.traffic[slot])[0]))
}
