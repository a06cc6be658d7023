//! The exact answers that evidence is held to.

use knotq_core::parts::Solving;
use knotq_core::solve::solve_all;
use knotq_core::{Error, Method, Model, Result, Solution};
use knotq_markov::Settings;
use knotq_model::{Description, Metric, Passage, RingMetric};

/// The most nodes of a ring that are solved by elimination, and whose full chain is solved unasked.
const SMALL_RING: usize = 6;
const AFFORDABLE_RING: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct Oracle<'a> {
    pub model: &'a Model,
    pub solving: &'a Solving,
    pub settings: &'a Settings,
    /// The chance of a false alarm over all tests.
    pub significance: f64,
}

impl Oracle<'_> {
    /// Solves for these measures; with none, for the usual ones.
    pub fn values(self, measures: impl IntoIterator<Item = impl Into<String>>) -> Result<Solution> {
        solve_all(self.model, &self.solving.of_only(measures), self.settings)
    }

    /// The same, never in fractions.
    pub fn rounded_values(
        self,
        measures: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Solution> {
        solve_all(
            self.model,
            &Solving { exact: false, ..self.solving.of_only(measures) },
            self.settings,
        )
    }

    /// Whether the model has times that a chain holds only a fit of.
    pub fn has_fitted_times(self) -> bool {
        matches!(self.model.parameters_if_any(), Some(Description::Network(network))
            if network.times().any(|(_, time)| time.is_fitted()))
    }

    /// The name of the chance that the passage has ended by a time.
    pub fn cdf_name(self, time: f64) -> String {
        let [_, _, pattern, _] = Passage::names(self.model.event());
        format!("{}{time:e}", pattern.trim_end_matches('T'))
    }

    /// The time at which that is the chance of having ended sooner than `time`. Where time is discrete,
    /// the distribution jumps, so it is the step before.
    pub fn just_before(self, time: f64) -> f64 {
        if self.model.is_discrete() { (time.ceil() - 1.0).max(0.0) } else { time }
    }

    /// The solution to test against and, for a ring, the approximation to show beside it.
    pub fn references(self, measures: &[String]) -> Result<(Solution, Option<Solution>)> {
        let by = |method| {
            solve_all(
                self.model,
                &Solving { method, ..self.solving.of_only(measures) },
                self.settings,
            )
        };
        let method = self.solving.method;
        let Some(Description::Ring(ring)) = self.model.parameters_if_any() else {
            return Ok((by(method)?, None));
        };
        let approximates = matches!(method, Method::FixedPoint | Method::Published);
        let approximation = by(if approximates { method } else { Method::FixedPoint });
        let solution = match method {
            _ if method != Method::Auto && !approximates => by(method)?,
            _ if ring.nodes <= SMALL_RING => by(Method::Direct)?,
            _ if ring.nodes <= AFFORDABLE_RING => by(Method::Iterative)?,
            _ if ring.is_symmetric() => approximation.clone()?,
            _ => {
                let fault = format!(
                    "a ring of over {AFFORDABLE_RING} nodes that differ has no exact value at hand to test"
                );
                return Err(Error::input(fault)
                    .with_help("--method iterative solves the full chain of up to 16 nodes"));
            }
        };
        Ok((solution, approximation.ok()))
    }
}

/// Whether a measure of a solution is exact. Flow balance makes some of a ring's fixed point so.
pub(super) fn is_exact(model: &Model, solution: &Solution, name: &str) -> bool {
    use RingMetric::{MeanHops, NodeThroughput, Occupancy0, Throughput};
    let metric = model.query(name).ok().and_then(|query| query.long_run_metric());
    solution.relative_error().is_some()
        || matches!(
            metric,
            Some(
                Metric::RingNode(_, 0)
                    | Metric::Ring(Occupancy0 | Throughput | NodeThroughput | MeanHops)
            )
        )
}

/// Refuses to hold other people's results to a fit, which right ones need not match.
pub(super) fn check_unfitted(solution: &Solution) -> Result<()> {
    let [path, ..] = solution.fitted() else { return Ok(()) };
    Err(Error::input(format!("{path} is solved as a fit, so there is no exact value to test against"))
        .with_help("--records tests a run against the true distribution; a time given by mean and cv is solved exactly"))
}
