//! Testing each node's rates and routing.

use knotq_core::Result;
use knotq_model::{Network, Number, Time, to_f64};
use knotq_sim::statistics::{
    test_count, test_mean, test_proportion, test_renewals, test_variation,
};

use super::place::Place;
use super::stretch::Stretches;
use super::tally::{NodeInputs, Tally};
use super::{Subject, service};
use crate::comparison::Comparison;
use crate::untested::Untested;

/// With fewer services than this, a node's service and routing are not tested.
const FEWEST_SERVICES: usize = 5;

pub(super) fn compare(
    subject: &Subject<'_>,
    tally: &Tally,
    plan: &Stretches<'_>,
) -> Result<Vec<Comparison>> {
    let network = subject.network;
    let mut checks = Vec::new();
    for (index, of_slots) in tally.nodes.iter().enumerate() {
        checks.extend(arrivals(network, index, of_slots, plan));
        for (slot, totals) in of_slots.iter().enumerate() {
            let place = Place::new(network, index, slot);
            if place.traffic.is_impatient() && place.node.has_queue() {
                checks.push(reneging_rate(place, totals));
            }
            if totals.services < FEWEST_SERVICES {
                checks
                    .push(Comparison::untested(&place.path("service_rate"), Untested::FewServices));
                continue;
            }
            if place.traffic.service.is_exponential() && place.node.repairs().is_none() {
                checks.push(service_rate(place, totals));
                checks.push(service_variation(place, totals));
            } else {
                checks.extend(service::compare(place, totals, subject.oracle.significance)?);
            }
            checks.extend(routing(place, totals));
        }
    }
    Ok(checks)
}

/// The arrivals of each class at a node. Where a row does not tell as which class a customer goes on
/// to it, they cannot be told from transfers, and only their sum is tested.
fn arrivals(
    network: &Network,
    index: usize,
    totals: &[NodeInputs],
    plan: &Stretches<'_>,
) -> Vec<Comparison> {
    let node = &network.nodes[index];
    let admits_all = node.admission.queue_capacity.is_none()
        && network.system_capacity.is_none()
        && !node.limits_admission();
    let shows_all = admits_all || plan.survey.rejections() > 0;
    let is_unclear = network
        .traffic_of(None)
        .any(|traffic| traffic.routing.routes.iter().filter(|route| route.to == index).count() > 1);
    let slots = node.traffic.iter().enumerate();
    let gaps = slots.filter_map(|(slot, traffic)| Some((slot, traffic.arrivals.as_ref()?)));
    let are_poisson = gaps.clone().all(|(_, gap)| gap.is_exponential());
    if is_unclear && shows_all && are_poisson && node.has_arrivals() && !node.is_saturated() {
        let gap = Time::exponential(Number::ONE / node.arrival_rate());
        let offered = totals.iter().map(|totals| totals.offered).sum();
        let path = format!("{}.arrival_rate", node.name);
        return vec![arrival_rate(&path, &node.name, &gap, offered, plan)];
    }
    let check = |(slot, gap): (usize, &Time)| {
        let place = Place::new(network, index, slot);
        let path = place.path("arrival_rate");
        if !shows_all {
            Comparison::untested(&path, Untested::NoRejections)
        } else if is_unclear {
            Comparison::untested(&path, Untested::ClassChanges)
        } else {
            arrival_rate(&path, &place.name(), gap, totals[slot].offered, plan)
        }
    };
    gaps.map(check).collect()
}

/// Customers give up as a Poisson stream over the time that they spend waiting.
fn reneging_rate(place: Place<'_>, totals: &NodeInputs) -> Comparison {
    let (path, rate, count) =
        (place.path("reneging_rate"), to_f64(&place.traffic.reneging_rate), totals.reneges as f64);
    if totals.waiting == 0.0 {
        return Comparison::untested(&path, Untested::NobodyWaits);
    }
    let lead = format!("Those who wait at {} give up at a rate of", place.name());
    let p_value = test_count(totals.reneges, rate * totals.waiting);
    Comparison::observed(&path, &lead, rate, count / totals.waiting, p_value)
        .with_error(count.max(1.0).sqrt() / totals.waiting)
}

fn arrival_rate(
    path: &str,
    at: &str,
    gap: &Time,
    offered: i64,
    plan: &Stretches<'_>,
) -> Comparison {
    let (rate, scv, duration) = (to_f64(&gap.rate()), to_f64(&gap.scv), plan.duration());
    let (offered, expected) = (offered.max(0) as u64, rate * duration);
    let p_value = if gap.is_exponential() {
        test_count(offered, expected)
    } else {
        test_renewals(offered, expected, scv, plan.stretches.iter().flatten().count())
    };
    let lead = format!("Arrivals at {at} come at");
    Comparison::observed(path, &lead, rate, offered as f64 / duration, p_value)
        .with_error((scv * offered as f64).max(1.0).sqrt() / duration)
}

fn service_rate(place: Place<'_>, totals: &NodeInputs) -> Comparison {
    let (rate, count) = (to_f64(&place.traffic.service.rate()), totals.services as f64);
    let mean = totals.service_time / count;
    let p_value = Some(test_mean(mean, totals.services, rate.recip(), rate.powi(-2)));
    let lead = format!("Service at {} runs at", place.name());
    Comparison::observed(&place.path("service_rate"), &lead, rate, mean.recip(), p_value)
        .with_error(mean.recip() / count.sqrt())
}

fn service_variation(place: Place<'_>, totals: &NodeInputs) -> Comparison {
    let (name, count) = (place.name(), totals.services as f64);
    let seen = (count * totals.service_squares / totals.service_time.powi(2) - 1.0).max(0.0).sqrt();
    let p_value = test_variation(seen, totals.services);
    let lead =
        format!("Service times at {name} are not exponential: their coefficient of variation is");
    Comparison::observed(&place.path("service_variation"), &lead, 1.0, seen, p_value)
        .with_error(count.sqrt().recip())
}

/// The ways that the model allows. Taking any other breaks a rule.
fn routing(place: Place<'_>, totals: &NodeInputs) -> impl Iterator<Item = Comparison> {
    let ways = place.node.targets.iter().copied().map(Some).chain([None]);
    ways.filter(move |&to| place.allows(to)).map(move |to| {
        let (chance, count) = (to_f64(&place.chance(to)), totals.services as f64);
        let taken = totals.routed[to.unwrap_or(totals.routed.len() - 1)];
        let share = taken as f64 / count;
        // A way that was never or always taken would otherwise look certain.
        let likely = if taken == 0 || taken == totals.services { chance } else { share };
        let (path, whither) = place.way(to);
        let lead = format!("The share that goes from {} {whither} is", place.name());
        let p_value = test_proportion(taken, totals.services, chance);
        Comparison::observed(&path, &lead, chance, share, p_value)
            .with_error((likely * (1.0 - likely) / count).sqrt())
    })
}
