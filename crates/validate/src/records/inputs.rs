//! Testing each node's rates and routing.

use knotq_core::Result;
use knotq_model::{Network, Number, Time, to_f64};
use knotq_sim::statistics::{test_count, test_proportion, test_renewals};

use super::place::Place;
use super::stretch::Plan;
use super::tally::{Tally, Totals};
use super::{Subject, service};
use crate::comparison::Comparison;
use crate::untested::Untested::{ClassChanges, FewServices, NoRejections, NobodyWaits};

/// With fewer services than this, a node's service and routing are not tested.
const FEWEST_SERVICES: usize = 5;

pub(super) fn compare(subject: &Subject, tally: &Tally, plan: &Plan) -> Result<Vec<Comparison>> {
    let mut checks = Vec::new();
    for (index, of_slots) in tally.nodes.iter().enumerate() {
        checks.extend(arrivals(subject.network, index, of_slots, plan));
        for (slot, totals) in of_slots.iter().enumerate() {
            let place = Place::new(subject.network, index, slot);
            if place.traffic.is_impatient() && place.node.has_queue() {
                checks.push(reneging_rate(place, totals));
            }
            if totals.services < FEWEST_SERVICES {
                checks.push(Comparison::untested(&place.path("service_rate"), FewServices));
            } else {
                checks.extend(service::compare(place, totals, subject.oracle.significance)?);
                checks.extend(routing(place, totals));
            }
        }
    }
    Ok(checks)
}

/// The arrivals of each class at a node. Where a row does not tell as which class a customer goes on
/// to it, they cannot be told from transfers, and only their sum is tested.
fn arrivals(network: &Network, index: usize, totals: &[Totals], plan: &Plan) -> Vec<Comparison> {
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
        match place.path("arrival_rate") {
            path if !shows_all => Comparison::untested(&path, NoRejections),
            path if is_unclear => Comparison::untested(&path, ClassChanges),
            path => arrival_rate(&path, &place.name(), gap, totals[slot].offered, plan),
        }
    };
    gaps.map(check).collect()
}

/// Customers give up as a Poisson stream over the time that they spend waiting.
fn reneging_rate(place: Place<'_>, &Totals { reneges, waiting, .. }: &Totals) -> Comparison {
    let (path, rate) = (place.path("reneging_rate"), to_f64(&place.traffic.reneging_rate));
    if waiting == 0.0 {
        return Comparison::untested(&path, NobodyWaits);
    }
    let lead = format!("Those who wait at {} give up at a rate of", place.name());
    let seen = [reneges as f64, (reneges.max(1) as f64).sqrt()].map(|count| count / waiting);
    Comparison::observed(&path, &lead, rate, seen, test_count(reneges, rate * waiting))
}

fn arrival_rate(path: &str, at: &str, gap: &Time, offered: i64, plan: &Plan<'_>) -> Comparison {
    let (rate, scv, duration) = (to_f64(&gap.rate()), to_f64(&gap.scv), plan.duration());
    let (offered, expected) = (offered.max(0) as u64, rate * duration);
    let p_value = if gap.is_exponential() {
        test_count(offered, expected)
    } else {
        test_renewals(offered, expected, scv, plan.stretches.iter().flatten().count())
    };
    let seen = [offered as f64, (scv * offered as f64).max(1.0).sqrt()].map(|it| it / duration);
    Comparison::observed(path, &format!("Arrivals at {at} come at"), rate, seen, p_value)
}

/// The ways that the model allows. Taking any other breaks a rule.
fn routing(place: Place<'_>, totals: &Totals) -> impl Iterator<Item = Comparison> {
    let ways = place.node.targets.iter().copied().map(Some).chain([None]);
    ways.filter(move |&to| place.allows(to)).map(move |to| {
        let (chance, count) = (to_f64(&place.chance(to)), totals.services as f64);
        let taken = totals.routed[to.unwrap_or(totals.routed.len() - 1)];
        let share = taken as f64 / count;
        // A way that was never or always taken would otherwise look certain.
        let likely = if taken == 0 || taken == totals.services { chance } else { share };
        let (path, whither) = place.way(to);
        let lead = format!("The share that goes from {} {whither} is", place.name());
        let seen = [share, (likely * (1.0 - likely) / count).sqrt()];
        let p_value = test_proportion(taken, totals.services, chance);
        Comparison::observed(&path, &lead, chance, seen, p_value)
    })
}
