//! The exact answers that evidence is held to.

use knotq_analysis::Approximation;
use knotq_core::parts::Solving;
use knotq_core::run::solve::solve_all;
use knotq_core::{Error, Method, Model, ModelInternals, Result, Solution};
use knotq_markov::Settings;
use knotq_model::Passage;

#[derive(Clone, Copy)]
pub(super) struct Oracle<'a> {
    pub model: &'a Model,
    pub solving: &'a Solving,
    pub settings: &'a Settings,
    /// The chance of a false alarm over all tests.
    pub significance: f64,
}

impl Oracle<'_> {
    fn solve(self, solving: Solving) -> Result<Solution> {
        solve_all(self.model, &solving, self.settings)
    }

    /// Solves for these measures; with none, for the usual ones.
    pub fn values(self, measures: &[String]) -> Result<Solution> {
        self.solve(self.solving.of_only(measures))
    }

    /// Solves for one measure.
    pub fn value(self, name: String) -> Result<f64> {
        Ok(self.values(&[name])?.measures().next().map_or(f64::NAN, |(_, value)| value.to_f64()))
    }

    /// Solves for some measures, never in fractions.
    pub fn rounded_values(self, measures: &[String]) -> Result<Solution> {
        self.solve(Solving { exact: false, ..self.solving.of_only(measures) })
    }

    /// Whether the model has times that a chain holds only a fit of.
    pub fn has_fitted_times(self) -> bool {
        self.model.parameters_if_any().is_some_and(|it| !it.fitted_times().is_empty())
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

    /// The solution to test against and any approximation to show beside it.
    pub fn references(self, measures: &[String]) -> Result<(Solution, Option<Solution>)> {
        let by = |method| self.solve(Solving { method, ..self.solving.of_only(measures) });
        let method = self.solving.method;
        let Some(formula) = approximation_of(self.model) else { return Ok((by(method)?, None)) };
        let approximates = matches!(method, Method::FixedPoint | Method::Published);
        let approximation = by(if approximates { method } else { formula.method });
        let reference =
            if method == Method::Auto || approximates { formula.reference? } else { method };
        let solution =
            if reference == formula.method { approximation.clone() } else { by(reference) };
        Ok((solution?, approximation.ok()))
    }
}

fn approximation_of(model: &Model) -> Option<Approximation> {
    knotq_analysis::of(model.parameters_if_any()?).approximation()
}

/// Whether a measure of a solution is exact, as some are even in an approximation.
pub(super) fn is_exact(model: &Model, solution: &Solution, name: &str) -> bool {
    let metric = model.query(name).ok().and_then(|query| query.long_run_metric());
    let is_exact_for = |formula: Approximation| metric.is_some_and(formula.is_exact_for);
    solution.relative_error().is_some() || approximation_of(model).is_some_and(is_exact_for)
}

/// Refuses to hold other people's results to a fit, which right ones need not match.
pub(super) fn check_unfitted(solution: &Solution) -> Result<()> {
    let [path, ..] = solution.fitted() else { return Ok(()) };
    Err(Error::input(format!("{path} is solved as a fit, so there is no exact value to test against"))
        .with_help("--records tests a run against the true distribution; a time given by mean and cv is solved exactly"))
}
