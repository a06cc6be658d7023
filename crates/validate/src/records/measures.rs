//! Testing the long-run measures on the records' batches.

use knotq_core::{Model, ModelInternals, Result, Solution};
use knotq_model::{
    Measure, Measured, Metric, Network, NetworkMetric, Node, NodeMetric, Wait, to_f64,
};
use knotq_sim::Simulator;
use knotq_sim::statistics::{self, test_metric};

use super::Subject;
use super::replicas::Replicas;
use super::stretch::Stretches;
use super::tally::{Batch, Tally, Work};
use crate::comparison::Comparison;
use crate::oracle::Oracle;
use crate::untested::Untested;

/// A resolution that is so many times faster than any service moves no measure in its first five digits.
const AT_ONCE: f64 = 1e6;

pub(super) fn compare(
    subject: &Subject<'_>,
    tally: &Tally,
    plan: &Stretches<'_>,
    simulator: &Simulator<'_>,
) -> Result<Vec<Comparison>> {
    let network = subject.network;
    // Until its first deadlock, a network runs as if deadlocks were resolved at once.
    let model = if subject.ends_stuck() {
        resolving_at_once(subject)?
    } else {
        subject.oracle.model.clone()
    };
    let oracle = Oracle { model: &model, ..subject.oracle };
    let asked = &oracle.solving.measures;
    let measures = if asked.is_empty() {
        model.parameters()?.long_run_measures()
    } else {
        knotq_core::run::measures(&model, asked)?
    };
    // Of the usual measures, those that have no exact value are left out; of named ones, none is.
    let solution = oracle.values(asked)?;
    let may_starve = network.has_classes() || subject.resolves();
    let has_lodgers = may_starve
        && if asked.is_empty() {
            has_lodgers(network, &solution)
        } else {
            has_lodgers(network, &oracle.values(Vec::<String>::new())?)
        };
    let compare = |Measure { name, query, .. }: &Measure| {
        let metric = query.long_run_metric()?;
        if has_lodgers && counts_stays(metric) {
            return Some((metric, Comparison::untested(name, Untested::Lodgers)));
        }
        if is_loss(metric) && plan.survey.rejections() == 0 {
            return None;
        }
        let parts = tally.batches.iter().map(|batch| parts(network, tally, metric, batch));
        let parts: Vec<[f64; 2]> = parts.collect::<Option<_>>()?;
        let (estimate, exact) = (statistics::ratio(&parts)?, solution.measure(name)?.to_f64());
        let (seen, standard_error) = (estimate.value, estimate.standard_error);
        if !solution.fitted().is_empty() {
            let shown = Comparison::untested(name, Untested::OnlyAFit).of(exact, seen);
            return Some((metric, shown.with_error(standard_error).beside_true_times(estimate)));
        }
        let episode = if metric.is_ratio() && !metric.definition().is_share {
            estimate.value
        } else {
            simulator.grain(metric, simulator.pace().episode)
        };
        let grain = episode / parts.iter().map(|[_, below]| below).sum::<f64>();
        let p_value = test_metric(estimate, parts.len(), grain, exact);
        let check = Comparison::observed(name, &format!("{name} is"), exact, seen, p_value);
        Some((metric, check.with_error(standard_error)))
    };
    let mut compared: Vec<_> = measures.iter().filter_map(compare).collect();
    reconsider(&mut compared, oracle, plan)?;
    Ok(compared.into_iter().map(|(_, comparison)| comparison).collect())
}

fn is_loss(metric: Metric) -> bool {
    NetworkMetric::of(metric) == Some(NetworkMetric::LossProbability)
        || NodeMetric::of(metric) == Some(NodeMetric::LossProbability)
}

/// Whether it adds up the time that customers stay.
fn counts_stays(metric: Metric) -> bool {
    use NodeMetric::{MeanBlocked, MeanCustomers, MeanSojournTime};
    matches!(
        NetworkMetric::of(metric),
        Some(NetworkMetric::MeanCustomers | NetworkMetric::MeanSojournTime)
    ) || matches!(NodeMetric::of(metric), Some(MeanCustomers | MeanSojournTime | MeanBlocked))
}

/// Whether the usual measures show customers at a node which none of their class enters any more, or blocked
/// where none of their class is served any more.
fn has_lodgers(network: &Network, usual: &Solution) -> bool {
    let is_lodged = |place: String| {
        let of = |metric: NodeMetric| usual.measure(&format!("{place}.{}", metric.name()));
        let has = |metric| of(metric).is_some_and(|mean| mean.to_f64() > 0.0);
        has(NodeMetric::MeanCustomers) && of(NodeMetric::MeanSojournTime).is_none()
            || has(NodeMetric::MeanBlocked) && !has(NodeMetric::Throughput)
    };
    let mut nodes = network.nodes.iter().enumerate();
    nodes.any(|(index, node)| {
        node.traffic.iter().any(|traffic| is_lodged(network.place_name(Some(traffic.class), index)))
    })
}

/// Holds each gap that the batches find significant to the spread that the model itself has.
fn reconsider(
    compared: &mut [(Metric, Comparison)],
    oracle: Oracle<'_>,
    plan: &Stretches<'_>,
) -> Result<()> {
    let (metrics, suspects): (Vec<Metric>, Vec<&mut Comparison>) = (compared.iter_mut())
        .filter(|(_, check)| check.p_value.is_some_and(|p_value| p_value < oracle.significance))
        .map(|(metric, check)| (*metric, check))
        .unzip();
    if suspects.is_empty() {
        return Ok(());
    }
    let replicas = Replicas::simulate(oracle, &metrics, plan)?;
    for (index, check) in suspects.into_iter().enumerate() {
        let Some((exact, gap)) = check.exact_and_gap() else { continue };
        match replicas.test(index, exact, gap) {
            Some((p_value, error)) => check.allow_for(p_value, error),
            None => check.set_aside(Untested::NoSpread),
        }
    }
    Ok(())
}

fn resolving_at_once(subject: &Subject<'_>) -> Result<Model> {
    let rates = subject.network.traffic_of(None).map(|traffic| to_f64(&traffic.service.rate()));
    subject.oracle.model.with("resolution_rate", AT_ONCE * rates.fold(0.0, f64::max))
}

/// A metric's numerator and denominator in one batch, if records tell them.
fn parts(network: &Network, tally: &Tally, metric: Metric, batch: &Batch) -> Option<[f64; 2]> {
    let (length, class) = (batch.span.length(), metric.owner().class);
    let at = |node: usize, of: fn(&Work) -> f64| {
        let slots = network.nodes[node].traffic.iter().zip(&batch.nodes[node]);
        slots
            .filter(|(traffic, _)| class.is_none_or(|class| class == traffic.class))
            .map(|(_, work)| of(work))
            .sum::<f64>()
    };
    let total =
        |of: fn(&Work) -> f64| (0..network.nodes.len()).map(|node| at(node, of)).sum::<f64>();
    let loses_transfers = network.nodes.iter().any(Node::can_lose);
    Some(match Measured::of(metric)? {
        // A rejection's row does not say whether it came from outside.
        Measured::Network(NetworkMetric::MeanSojournTime | NetworkMetric::LossProbability)
            if loses_transfers =>
        {
            return None;
        }
        Measured::Network(NetworkMetric::Throughput) => [total(|work| work.departures), length],
        Measured::Network(NetworkMetric::MeanCustomers) => [total(|work| work.present), length],
        Measured::Network(NetworkMetric::MeanSojournTime) => {
            [total(|work| work.present), total(|work| work.departures + work.reneges)]
        }
        Measured::Network(NetworkMetric::LossProbability) => {
            let arrivals: f64 =
                network.traffic_of(class).map(|traffic| to_f64(&traffic.arrival_rate())).sum();
            [total(|work| work.rejections), arrivals * length]
        }
        Measured::Node(index, metric) => {
            let (node, of) = (&network.nodes[index], |of| at(index, of));
            let (entries, rejections) =
                (of(|work| work.services + work.reneges), of(|work| work.rejections));
            match metric {
                NodeMetric::MeanCustomers => [of(|work| work.present), length],
                NodeMetric::MeanBlocked => [of(|work| work.blocked), length],
                // A service's row includes its repairs.
                NodeMetric::Utilization if node.repairs().is_some() => return None,
                NodeMetric::MeanDown => return None,
                // Those whom a saturated node takes have not come to it.
                NodeMetric::LossProbability if node.is_saturated() => return None,
                NodeMetric::LossProbability => [rejections, rejections + entries],
                NodeMetric::RenegingProbability => [of(|work| work.reneges), entries],
                NodeMetric::Utilization => {
                    [of(|work| work.serving), length * f64::from(node.servers())]
                }
                NodeMetric::Throughput => [of(|work| work.services), length],
                NodeMetric::MeanSojournTime => [of(|work| work.present), entries],
                // These follow from those above, so their tests would only repeat those.
                NodeMetric::FullProbability
                | NodeMetric::MeanQueueLength
                | NodeMetric::MeanWaitingTime
                | NodeMetric::IdleProbability => return None,
            }
        }
        Measured::Wait(entrants, Wait::Tail(time)) => {
            batch.tails[tally.tails.iter().position(|&tail| tail == (entrants, time))?]
        }
        _ => return None,
    })
}
