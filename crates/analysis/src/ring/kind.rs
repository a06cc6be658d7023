//! A ring as a kind of model to analyse.

use knotq_markov::Settings;
use knotq_model::{Metric, Ring, RingMetric};

use super::full::RingRules;
use crate::{
    Analysis, Approximation, ChainCache, Ends, Listing, Method, Outcome, Question, Result,
    Structure, refusal,
};

/// Up to so many nodes, the whole chain is quick even in fractions.
const SMALL: usize = 5;
/// The most nodes at which a reference for evidence is found by elimination, and at which it is
/// found on the full chain at all.
const ELIMINATED_REFERENCE: usize = 6;
const EXACT_REFERENCE: usize = 12;
const NEVER_FILLS: &str = "Only an empty node takes a new message, so the ring never fills. The fixed point needs no states.";

impl Analysis for Ring {
    fn solve(&self, question: Question<'_>, cache: &mut ChainCache) -> Result<Outcome> {
        super::solve(self, question, cache)
    }

    fn listing(&self, ends: &Ends, settings: &Settings) -> Result<Listing<'_>> {
        Listing::from_rules(RingRules::new(self, false, settings)?, ends, settings)
    }

    fn magnitude(&self) -> Option<f64> {
        Some(self.nodes as f64 * 3f64.log10())
    }

    fn deadlocks(&self, _: bool) -> Structure {
        Structure { remark: Some(NEVER_FILLS), ..Structure::without_deadlock() }
    }

    fn size_remedies(&self) -> Vec<&'static str> {
        vec!["fewer nodes"]
    }

    fn has_small_chain(&self) -> bool {
        self.nodes <= SMALL
    }

    fn states_to_solve(&self) -> Option<f64> {
        self.magnitude().filter(|_| super::is_quick(self)).map(|magnitude| 10f64.powf(magnitude))
    }

    fn approximation(&self) -> Option<Approximation> {
        let reference = match self.nodes {
            ..=ELIMINATED_REFERENCE => Ok(Method::Direct),
            nodes if nodes <= EXACT_REFERENCE => Ok(Method::Iterative),
            _ if self.is_symmetric() => Ok(Method::FixedPoint),
            _ => Err(refusal(
                format!(
                    "a ring of over {EXACT_REFERENCE} nodes that differ has no exact value at hand to test"
                ),
                "--method iterative solves the full chain of up to 16 nodes",
            )),
        };
        Some(Approximation {
            method: Method::FixedPoint,
            is_automatic: !super::is_quick(self),
            is_exact_for: follows_from_flow_balance,
            reference,
        })
    }
}

fn follows_from_flow_balance(metric: Metric) -> bool {
    use RingMetric::{MeanHops, NodeThroughput, Occupancy0, Throughput};
    matches!(RingMetric::of(metric), Some(Occupancy0 | Throughput | NodeThroughput | MeanHops))
}
