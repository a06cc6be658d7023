//! Testing the long-run measures on the records' batches.

use knotq_core::{ModelInternals, Result, Solution};
use knotq_model::{
    Measure, Measured, Metric, Network, NetworkMetric, Node, NodeMetric, Variate, to_f64,
};
use knotq_sim::statistics::{self, test_metric};
use knotq_sim::{Goal, Hooks, Run, Simulator, Subject as _, Window, distribution_of};

use super::percentile::Percentile;
use super::stretch::Plan;
use super::tally::{Batch, Tally, Work};
use super::{Subject, gauging, replicas};
use crate::comparison::Comparison;
use crate::oracle::Oracle;
use crate::untested::Untested;

/// A resolution that is so many times faster than any service moves no measure in its first five digits.
const AT_ONCE: f64 = 1e6;

pub(super) fn compare(subject: &Subject, tally: &Tally, plan: &Plan) -> Result<Vec<Comparison>> {
    let (network, mut model) = (subject.network, subject.oracle.model.clone());
    // Until its first deadlock, a network runs as if deadlocks were resolved at once.
    if subject.ends_stuck() {
        let rates = network.traffic_of(None).map(|traffic| to_f64(&traffic.service.rate()));
        model = model.with("resolution_rate", AT_ONCE * rates.fold(0.0, f64::max))?;
    }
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
    let usual = (may_starve && !asked.is_empty()).then(|| oracle.values(&[])).transpose()?;
    let has_lodgers = may_starve && has_lodgers(network, usual.as_ref().unwrap_or(&solution));
    let mut metrics = Vec::new();
    for (metric, exact) in measures.iter().filter_map(|it| solved(it, &solution)) {
        metrics.push(metric);
        metrics.extend(Percentile::of(metric, exact).iter().flat_map(Percentile::tails));
    }
    let gauged = gauging::batches(subject, tally, &metrics)?;
    let batches = Batches { network, plan, tally, metrics, gauged };
    let compare = |measure: &Measure| {
        let (name, metric) = (&measure.name, measure.query.long_run_metric()?);
        if has_lodgers && counts_stays(metric) {
            return Some((metric, Comparison::untested(name, Untested::Lodgers)));
        }
        if is_loss(metric) && plan.survey.rejections() == 0 {
            return None;
        }
        if let Some(reason) = batches.obstacle(metric) {
            return Some((metric, Comparison::untested(name, reason)));
        }
        let (_, exact) = solved(measure, &solution)?;
        let Some(percentile) = Percentile::of(metric, exact) else {
            return Some((
                metric,
                batches.test(name, metric, exact, solution.fitted().is_empty())?,
            ));
        };
        match percentile.stray_tail(|tail| batches.parts(tail).unwrap_or_default()) {
            _ if !solution.fitted().is_empty() => {
                Some((metric, Comparison::untested(name, Untested::OnlyAFit)))
            }
            Some(tail) => Some((tail, batches.test(name, tail, percentile.rest, true)?)),
            None => Some((metric, Comparison::new(name, None, Some(1.0)))),
        }
    };
    let mut compared: Vec<_> = measures.iter().filter_map(compare).collect();
    replicas::reconsider(&mut compared, oracle, plan)?;
    let mut checks = Vec::from_iter(compared.into_iter().map(|(_, check)| check));
    batches.restate_percentiles(&mut checks, &measures, &solution)?;
    Ok(checks)
}

/// A measure's metric, with its solved value.
fn solved(measure: &Measure, solution: &Solution) -> Option<(Metric, f64)> {
    Some((measure.query.long_run_metric()?, solution.measure(&measure.name)?.to_f64()))
}

/// All that was measured in each batch.
struct Batches<'a> {
    network: &'a Network,
    plan: &'a Plan<'a>,
    tally: &'a Tally,
    /// The columns of the `gauged` batches, which have those of them that are of distributions.
    metrics: Vec<Metric>,
    gauged: Vec<Run>,
}

impl Batches<'_> {
    /// A metric's numerator and denominator in each, if records tell them.
    fn parts(&self, metric: Metric) -> Option<Vec<[f64; 2]>> {
        if distribution_of(metric).is_none() {
            return self
                .tally
                .batches
                .iter()
                .flatten()
                .map(|it| parts(self.network, metric, it))
                .collect();
        }
        let column = self.metrics.iter().position(|&other| other == metric)?;
        Some(self.gauged.iter().map(|batch| batch.metrics[column]).collect())
    }

    /// What the records lack to tell a metric of a distribution.
    fn obstacle(&self, metric: Metric) -> Option<Untested> {
        let (network, survey) = (self.network, self.plan.survey);
        let has_no_rejections = survey.rejections() == 0;
        match distribution_of(metric)?.0 {
            Variate::TimeToService(at) => {
                let node = &network.nodes[at.node];
                let is_limited = node.capacity().is_some() || network.system_capacity.is_some();
                let rejects =
                    node.can_lose() || node.limits_admission() || node.has_arrivals() && is_limited;
                (rejects && has_no_rejections).then_some(Untested::NoRejections)
            }
            Variate::Sojourn(_) if !survey.names_customers => Some(Untested::NoCustomers),
            Variate::Sojourn(_) => (has_no_rejections && network.nodes.iter().any(Node::can_lose))
                .then_some(Untested::NoRejections),
            Variate::Wait(_) | Variate::Stay(_) | Variate::Customers(_) | Variate::Queue(_) => None,
        }
    }

    /// Gives the rows of percentiles their own values, in place of those of the tails that were tested.
    fn restate_percentiles(
        self,
        checks: &mut [Comparison],
        measures: &[Measure],
        solution: &Solution,
    ) -> Result<()> {
        let Self { plan, metrics, gauged, .. } = self;
        let simulator = Simulator::new(plan.simulator.description(), metrics, 0, Hooks::default())?;
        let batch =
            Goal::Transient(Window { start: 0.0, end: plan.duration() / gauged.len() as f64 });
        for measure in measures {
            let solved = solved(measure, solution);
            if let Some(percentile) =
                solved.and_then(|(metric, exact)| Percentile::of(metric, exact))
                && let Some(check) = checks.iter_mut().find(|check| check.measure == measure.name)
            {
                let seen = simulator.estimate(batch, &gauged, 0, &measure.query).pop();
                percentile.restate(check, seen.map(|found| found.estimate.value));
            }
        }
        Ok(())
    }

    /// Tests the mean of a metric against its solved value, if that `is_exact`. Otherwise it is only shown.
    fn test(&self, name: &str, metric: Metric, solved: f64, is_exact: bool) -> Option<Comparison> {
        let (parts, simulator) = (self.parts(metric)?, &self.plan.simulator);
        let estimate = statistics::ratio(&parts)?;
        let seen = [estimate.value, estimate.standard_error];
        let check = |p| Comparison::observed(name, &format!("{name} is"), solved, seen, p);
        if !is_exact {
            let mut shown = check(None);
            shown.set_aside(Untested::OnlyAFit);
            shown.add_true_times(estimate);
            return Some(shown);
        }
        let episode = if metric.is_ratio() && !metric.definition().is_share {
            estimate.value
        } else {
            simulator.grain(metric, simulator.pace().episode)
        };
        let grain = episode / parts.iter().map(|[_, below]| below).sum::<f64>();
        Some(check(test_metric(estimate, parts.len(), grain, solved)))
    }
}

fn is_loss(metric: Metric) -> bool {
    NetworkMetric::of(metric) == Some(NetworkMetric::LossProbability)
        || NodeMetric::of(metric) == Some(NodeMetric::LossProbability)
}

/// Whether it adds up the time that customers stay.
fn counts_stays(metric: Metric) -> bool {
    use NodeMetric::{MeanBlocked, MeanCustomers, MeanSojournTime};
    let of_network = [NetworkMetric::MeanCustomers, NetworkMetric::MeanSojournTime];
    NetworkMetric::of(metric).is_some_and(|metric| of_network.contains(&metric))
        || distribution_of(metric).is_some_and(|(variate, _)| variate.is_count())
        || matches!(NodeMetric::of(metric), Some(MeanCustomers | MeanSojournTime | MeanBlocked))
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
    let mut all = network.all_traffic().into_iter();
    all.any(|(node, traffic)| is_lodged(network.place_name(Some(traffic.class), node)))
}

/// A metric's numerator and denominator in one batch, if records tell them.
fn parts(network: &Network, metric: Metric, batch: &Batch) -> Option<[f64; 2]> {
    use Measured::Network as Whole;
    use NetworkMetric::{LossProbability, MeanCustomers, MeanSojournTime, Throughput};
    let (length, class) = (batch.span.length(), metric.owner().class);
    let at = |node: usize, of: fn(&Work) -> f64| {
        let slots = network.nodes[node].traffic.iter().zip(&batch.nodes[node]);
        let own = slots.filter(|(traffic, _)| class.is_none_or(|class| class == traffic.class));
        own.map(|(_, work)| of(work)).sum::<f64>()
    };
    let total =
        |of: fn(&Work) -> f64| (0..network.nodes.len()).map(|node| at(node, of)).sum::<f64>();
    let loses_transfers = network.nodes.iter().any(Node::can_lose);
    Some(match Measured::of(metric)? {
        // A rejection's row does not say whether it came from outside.
        Whole(MeanSojournTime | LossProbability) if loses_transfers => return None,
        Whole(Throughput) => [total(|work| work.departures), length],
        Whole(MeanCustomers) => [total(|work| work.present), length],
        Whole(MeanSojournTime) => [total(|it| it.present), total(|it| it.departures + it.reneges)],
        Whole(LossProbability) => {
            let rates = network.traffic_of(class).map(|traffic| to_f64(&traffic.arrival_rate()));
            [total(|work| work.rejections), rates.sum::<f64>() * length]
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
                // These are gauged.
                NodeMetric::ServedAtOnce | NodeMetric::EmptyProbability => return None,
                // These follow from those above, so their tests would only repeat those.
                NodeMetric::FullProbability
                | NodeMetric::MeanQueueLength
                | NodeMetric::MeanWaitingTime
                | NodeMetric::IdleProbability => return None,
            }
        }
        _ => return None,
    })
}
