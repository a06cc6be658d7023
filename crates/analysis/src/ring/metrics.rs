//! A ring's measures, from the marginals of its nodes.

use knotq_markov::{Enclosure, Rational, Wide};
use knotq_model::{Metric, Ring, RingMetric};

use crate::system::FOREIGN;
use crate::{Error, Result};

/// For each node, the chances that it holds 0, 1 and 2 messages, all known equally well.
pub(super) struct Marginals {
    pub values: Vec<Wide>,
    pub relative_error: f64,
}

impl Marginals {
    pub fn metric(&self, ring: &Ring, wanted: Metric) -> Result<Enclosure> {
        metric(ring, wanted, self.values.len() / 3, |counter| {
            Enclosure::new(&self.values[counter], self.relative_error)
        })
    }
}

/// A metric from the marginals: for each of the `listed` nodes, which may be one that stands for all,
/// the chances that it holds 0, 1 and 2 messages.
pub(super) fn metric(
    ring: &Ring,
    metric: Metric,
    listed: usize,
    marginal: impl Fn(usize) -> Enclosure,
) -> Result<Enclosure> {
    let chance = |node: usize, messages: usize| marginal(3 * (node % listed) + messages);
    let average = |value: &dyn Fn(usize) -> Enclosure| {
        (0..listed).map(value).sum::<Enclosure>() / Rational::from(listed)
    };
    let busy = |node: usize| chance(node, 1) + chance(node, 2);
    let throughput = || average(&|node| busy(node) * ring.exit_probability.get(node));
    let messages = || average(&|node| busy(node) + chance(node, 2));
    let per_delivery = |amount: Enclosure| match amount / throughput() {
        Enclosure::Undefined => Err(Error::Undefined("no message enters the ring")),
        time => Ok(time),
    };
    let nodes = Rational::from(ring.nodes);
    let occupancy = |messages: usize| match metric.owner().node {
        Some(node) => chance(node, messages),
        None => average(&|node| chance(node, messages)),
    };
    Ok(match RingMetric::of(metric).ok_or(FOREIGN)? {
        RingMetric::Occupancy0 => occupancy(0),
        RingMetric::Occupancy1 => occupancy(1),
        RingMetric::Occupancy2 => occupancy(2),
        RingMetric::Throughput => throughput() * nodes,
        RingMetric::NodeThroughput => throughput(),
        RingMetric::MeanMessages => messages() * nodes,
        RingMetric::NodeMeanMessages => messages(),
        RingMetric::MeanHops => match ring.exit_probability.uniform() {
            Some(exit) if !exit.is_zero() => Enclosure::ONE / exit,
            _ => per_delivery(average(&busy))?,
        },
        RingMetric::MeanSojournTime => per_delivery(messages())?,
    })
}
