//! Those who join a queue and are served in the same instant.
//!
//! On a routing cycle, the place that a customer leaves may unblock a server of the node that it joins.
//! Only following the customer through the whole move tells that, so the counters cannot.

use knotq_markov::{Chain, Distribution, Enclosure, Scalar, Total};
use knotq_model::Owner;

use crate::chunks::{SUM_ROUNDINGS, in_chunks};
use crate::network::NetworkRules;
use crate::network::rules::Stage;
use crate::rules::Event;

/// For each class at each node, the long-run rate of those customers. It is left 0 but at some `nodes`.
pub(in crate::network) fn served_in_passing<R: Sync, T: Scalar>(
    rules: &NetworkRules,
    nodes: &[usize],
    chain: &Chain<R>,
    long_run: &Distribution<T>,
) -> Vec<Enclosure> {
    let rates: Vec<T> = rules.rates.values.iter().map(T::from_rational).collect();
    // A term has a rounded rate, its product with a count and with a chance, and then two sums.
    let error = long_run.relative_error() + (3 + 2 * SUM_ROUNDINGS) as f64 * T::ROUNDOFF;
    let (network, mut flows) = (rules.network(), Vec::new());
    for (index, node) in network.nodes.iter().enumerate() {
        let slots = node.traffic.len();
        if !nodes.contains(&index) || !network.can_be_blocked(node) {
            flows.resize(flows.len() + slots, Enclosure::ZERO);
            continue;
        }
        let mut shape = rules.shape.clone();
        let tag = shape.add_tag(Owner { class: None, node: Some(index) });
        let zeros = || Vec::from_iter((0..slots).map(|_| Total::<T>::default()));
        let chunks = in_chunks(chain, zeros, |sums, number, state| {
            if rules.shape.may_serve_in_passing(state, index) {
                shape.for_each_entry(state, &mut |Event(rate, ways), next| {
                    if let Stage::Served { slot, .. } = tag.stage(next) {
                        let rate = rates[rate as usize].clone() * T::from_count(ways.into());
                        sums[slot].add(rate * long_run.probabilities()[number].clone());
                    }
                });
            }
        });
        let chunks: Vec<Vec<T>> =
            chunks.into_iter().map(|sums| sums.into_iter().map(Total::value).collect()).collect();
        let sum = |slot: usize| Total::of(chunks.iter().map(|sums| sums[slot].clone()));
        flows.extend((0..slots).map(|slot| Enclosure::new(&sum(slot), error)));
    }
    flows
}
