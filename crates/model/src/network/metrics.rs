//! The metrics of a network and of its nodes.

use crate::metric::metrics;
use crate::{Metric, Statistic, Variate};

metrics! {
    /// A long-run measure of a whole network.
    NetworkMetric {
        DeadlockProbability = "deadlock_probability", "deadlock probability", None, [is_share];
        BlockingProbability = "blocking_probability", "blocking probability", None, [is_share];
        Throughput = "throughput", "throughput", PerTime, [counts_events, is_by_class];
        LossProbability = "loss_probability", "loss probability", None, [is_share, counts_events, is_by_class];
        MeanCustomers = "mean_customers", "mean customers", None, [is_by_class];
        MeanSojournTime = "mean_sojourn_time", "mean sojourn time", Time, [is_ratio];
    }
}

metrics! {
    /// A long-run measure of one node.
    NodeMetric {
        MeanCustomers = "mean_customers", "mean customers", None, [is_by_class];
        MeanBlocked = "mean_blocked", "mean blocked servers", None, [is_by_class];
        Utilization = "utilization", "utilization", None, [is_share, is_by_class], axis "utilization";
        Throughput = "throughput", "throughput", PerTime, [counts_events, is_by_class];
        MeanSojournTime = "mean_sojourn_time", "mean sojourn time", Time, [is_ratio, is_by_class];
        FullProbability = "full_probability", "probability of being full", None, [is_share];
        MeanQueueLength = "mean_queue_length", "mean queue length", None, [is_by_class];
        MeanWaitingTime = "mean_waiting_time", "mean waiting time", Time, [is_ratio, is_by_class];
        IdleProbability = "idle_probability", "idle probability", None, [is_share];
        MeanDown = "mean_down", "mean servers down", None, [];
        LossProbability = "loss_probability", "loss probability", None, [is_ratio, is_share, is_by_class];
        RenegingProbability = "reneging_probability", "reneging probability", None, [is_ratio, is_share, is_by_class];
        ServedAtOnce = "service_level@0", "share served at once", None, [is_ratio, is_share, is_by_class];
        EmptyProbability = "empty_probability", "probability of being empty", None, [is_share];
    }
}

/// A network's metric as something to match on. Its class is with its [owner](Metric::owner).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measured {
    /// Of the whole network.
    Network(NetworkMetric),
    /// Of a node.
    Node(usize, NodeMetric),
    /// Of a distribution.
    Distribution(Variate, Statistic<f64>),
}

impl Measured {
    /// It is `None` for the metric of another kind of model.
    pub fn of(metric: Metric) -> Option<Self> {
        match (metric, metric.owner().node) {
            (Metric::Distribution(variate, statistic), _) => {
                Some(Self::Distribution(variate, statistic))
            }
            (Metric::Row(..), Some(node)) => Some(Self::Node(node, NodeMetric::of(metric)?)),
            (Metric::Row(..), None) => NetworkMetric::of(metric).map(Self::Network),
        }
    }
}
