//! Where fixed times are not the limit of nearly fixed ones, so that no number of phases can tell.
//!
//! The least jitter breaks a tie at random, lets a queue between two equal machines wander, and smears
//! a clock's ticks. Extrapolation would converge there, and to the wrong value.

use knotq_model::{
    Feature, Measured, Network, NetworkMetric, Node, NodeMetric, Query, Time, features,
};

/// The features under which the order of two events in one instant matters only to an arrival.
const INDIFFERENT_TO_TIES: &[Feature] = features! {
    SystemCapacity Resolution Blocking Breakdowns Saturation AdmissionLimit RenewalArrivals
    GeneralService Reneging
};

/// What a network's fixed times do that phases cannot.
pub(super) struct Clockwork {
    /// Who is lost, or who goes first, can turn on which of two events in one instant comes first.
    has_decisive_ties: bool,
    /// Two of them run in step for ever, so the long run depends on the start.
    never_forgets: bool,
    /// One of them starts at time 0.
    ticks_from_start: bool,
}

impl Clockwork {
    pub fn of(network: &Network) -> Self {
        let is_steady = |time: &Time| time.scv_in_chain(network.max_phases) != time.scv;
        let is_fixed = |time: &Time| is_steady(time) && time.can_tie();
        let arrives = |node: &Node, test: &dyn Fn(&Time) -> bool| {
            node.traffic.iter().filter_map(|traffic| traffic.arrivals.as_ref()).any(test)
        };
        let serves = |node: &Node, test: &dyn Fn(&Time) -> bool| {
            node.traffic.iter().any(|traffic| test(&traffic.service))
        };
        let turns_away = |node: &Node| {
            node.capacity().is_some()
                || node.limits_admission()
                || network.system_capacity.is_some()
        };
        let order_counts = !network.has_only(INDIFFERENT_TO_TIES)
            || network.nodes.iter().any(|node| arrives(node, &Time::can_tie) && turns_away(node));
        let is_random = |time: &Time| !is_fixed(time);
        let is_shaken = shaken(network, |node| {
            node.repairs().is_some() || serves(node, &is_random) || arrives(node, &is_random)
        });
        let in_step = network.nodes.iter().zip(is_shaken).filter(|(_, is_shaken)| !is_shaken);
        let clocks: usize = in_step.map(|(node, _)| 1 + usize::from(node.has_arrivals())).sum();
        Self {
            has_decisive_ties: order_counts
                && network.times().filter(|(_, time)| time.can_tie()).count() > 1,
            never_forgets: clocks > 1,
            ticks_from_start: network.nodes.iter().any(|node| {
                let starts_busy = node.is_saturated() || node.initial_customers() > 0;
                let is_sharp = |time: &Time| is_steady(time) || time.can_tie();
                arrives(node, &is_sharp) || (starts_busy && serves(node, &is_sharp))
            }),
        }
    }

    /// Why a measure cannot be extrapolated, if it cannot.
    pub fn obstacle(&self, query: &Query) -> Option<&'static str> {
        let is_pace = matches!(
            query.long_run_metric().and_then(Measured::of),
            Some(
                Measured::Network(NetworkMetric::Throughput)
                    | Measured::Node(_, NodeMetric::Throughput | NodeMetric::Utilization)
            )
        );
        if self.has_decisive_ties {
            Some(
                "fixed times can end in the same instant, and phases cannot tell who is then first",
            )
        } else if self.never_forgets && !is_pace {
            Some("fixed times run in step with nothing to disturb them, which phases cannot do")
        } else if self.ticks_from_start && matches!(query, Query::At(..) | Query::UpTo(..)) {
            Some("a steady time starts at time 0, and phases blur when it ends")
        } else {
            None
        }
    }
}

/// Flags the nodes that are random themselves, are fed by such a node, or can be held up by one.
fn shaken(network: &Network, is_random: impl Fn(&Node) -> bool) -> Vec<bool> {
    network.influence_graph().downstream(|node| is_random(&network.nodes[node]))
}
