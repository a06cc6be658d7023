//! The measures of a model.

use std::any::Any;
use std::sync::Arc;

use knotq_analysis::{ChainCache, Outcome, Question, Remark};
use knotq_markov::{Settings, Wide};
use knotq_model::{Measure, Network};
use knotq_sim::{Doubt, Simulator, Stopping};

use crate::error::Partial;
use crate::load::Content;
use crate::parts::{Resources, Runs, Solving};
use crate::run::advice::{or_exactly, or_simulation, with_remedies};
use crate::run::simulate::{check_simulable, of_asked};
use crate::run::{failures, measures, observed};
use crate::{
    Curves, Error, ErrorKind, Method, Model, ModelInternals, Options, Result, Simulation, Value,
    Warning,
};

/// Finds the measures of a model: those in the options, or else the usual ones.
///
/// ```
/// use knotq::{Model, Options};
///
/// let solution = knotq::solve(&Model::example("tandem")?, &Options::new())?;
/// assert_eq!(solution.states(), Some(110));
/// assert!((solution.measure("deadlock_probability").unwrap().to_f64() - 0.3218383).abs() < 1e-7);
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// If a measure or the method does not apply, the work does not fit in memory, or no answer can be
/// vouched for. If only some measures fail, the others are in [`Error::partial`].
pub fn solve(model: &Model, options: &Options) -> Result<Solution> {
    let Options { solving, runs, resources, .. } = options;
    let solution = resources.run(|| match solving.method {
        Method::Simulation => solve_by_simulation(model, solving, runs, resources),
        _ => solve_each(model, solving, &resources.settings, &mut ChainCache::default()),
    })?;
    let Some(mut error) = solution.failure() else { return Ok(solution) };
    if !solution.is_empty() || solution.simulation.is_some() {
        error.0.partial = Some(Arc::new(solution));
    }
    Err(error)
}

/// Every measure, or else an error.
pub fn solve_all(model: &Model, solving: &Solving, settings: &Settings) -> Result<Solution> {
    let solution = solve_each(model, solving, settings, &mut ChainCache::default())?;
    solution.failure().map_or(Ok(solution), Err)
}

/// The measures that hold. Those that do not are the solution's [`failure`](Solution::failure).
pub fn solve_each(
    model: &Model,
    solving: &Solving,
    settings: &Settings,
    cache: &mut ChainCache,
) -> Result<Solution> {
    if solving.exact && model.table.as_ref().is_some_and(|table| table.is_rounded) {
        return Err(Error::input("a cell is irrational, so no fraction is exact")
            .with_help("leave out --exact"));
    }
    let discount = solving.discount_rate()?;
    let question = Question {
        measures: &measures(model, &solving.measures)?,
        kind: model.kind(),
        ends: model.ends(),
        discount: discount.as_ref(),
        method: solving.method,
        by_state: solving.by_state,
        exact: solving.exact,
        curves: solving.curves,
        curve_times: solving.curve_times,
        settings,
    };
    let can_be_simulated = model.ends().are_usual()
        && discount.is_none()
        && !(solving.exact || solving.by_state || solving.curves)
        && question.measures.iter().all(|measure| Simulator::estimates(&measure.query));
    let explained = |error: knotq_analysis::Error| {
        let error = model.explain(error);
        let Some(description) = model.parameters_if_any() else { return error };
        let error = with_remedies(error, description, solving);
        if can_be_simulated { or_simulation(error) } else { error }
    };
    let outcome = match model.content()? {
        Content::Described(model) => knotq_analysis::solve(model.description(), question, cache),
        Content::Program(source) => knotq_analysis::program::solve(source, question, cache),
        Content::Chain(listed) => listed.solve(question),
    };
    let mut outcome = outcome.map_err(explained)?;
    let mut warnings: Vec<String> = outcome.warnings.iter().map(ToString::to_string).collect();
    warnings.extend(outcome.ends_in_deadlock.then(|| Warning::EndsInDeadlock.to_string()));
    warnings.extend(model.as_network().and_then(unreached).map(|it| it.to_string()));
    let is_line = model.as_network().is_some_and(|network| !network.is_basic());
    Ok(Solution {
        model: model.clone(),
        shows_nodes: is_line && solving.measures.is_empty(),
        is_exact: solving.exact,
        marked: if solving.curves { question.measures.to_vec() } else { Vec::new() },
        errors: outcome.failures.drain(..).map(|(name, error)| (name, explained(error))).collect(),
        warnings,
        outcome,
        simulation: None,
    })
}

/// Names the nodes that no route leads to from where customers begin, which is seldom what was meant.
fn unreached(network: &Network) -> Option<Warning> {
    let nodes = &network.nodes;
    let mut is_reached: Vec<bool> =
        nodes.iter().map(|node| node.is_source() || node.initial_customers() > 0).collect();
    let mut open: Vec<usize> = (0..nodes.len()).filter(|&node| is_reached[node]).collect();
    while let Some(node) = open.pop() {
        for &target in &nodes[node].targets {
            if !std::mem::replace(&mut is_reached[target], true) {
                open.push(target);
            }
        }
    }
    let unreached = (0..nodes.len()).filter(|&node| !is_reached[node]);
    let names = Vec::from_iter(unreached.map(|node| nodes[node].name.clone()));
    (!names.is_empty()).then_some(Warning::Unreached(names))
}

/// The measures that runs can estimate. Those that they cannot are the solution's [`failure`](Solution::failure).
pub fn solve_by_simulation(
    model: &Model,
    solving: &Solving,
    runs: &Runs,
    resources: &Resources,
) -> Result<Solution> {
    let wishes = [
        (solving.exact, "fractions", "leave out --exact"),
        (solving.by_state, "value for each state", "leave out --by-state"),
    ];
    if let Some((_, what, help)) = wishes.into_iter().find(|&(is_wished, ..)| is_wished) {
        let error = Error::input(format!("simulation gives no {what}")).with_help(help);
        // These need the whole chain, which an approximation does without.
        let fits =
            model.parameters_if_any().is_none_or(|it| knotq_analysis::of(it).has_small_chain());
        return Err(if fits { or_exactly(error, model) } else { error });
    }
    check_simulable(model, solving)?;
    let mut runs = runs.clone();
    runs.design.stopping.get_or_insert(match runs.design.replications {
        Some(_) => Stopping::Count,
        None => Stopping::Precision { share: None, waits_for_unseen: false },
    });
    let marked = if solving.curves { measures(model, &solving.measures)? } else { Vec::new() };
    if solving.curves {
        observed::check_drawable(model, &marked).map_err(|error| or_exactly(error, model))?;
    }
    // The other doubts are told by their errors.
    let mut simulation = of_asked(model, &solving.measures, &runs, resources)?
        .warning_of(&runs.design, |doubt| matches!(doubt, Doubt::CutOff { .. }));
    let mut outcome = Outcome::new(None, Method::Simulation);
    for (name, estimate) in simulation.estimates() {
        let is_finite = estimate.value.is_finite();
        let value = if is_finite { Wide::from(estimate.value).into() } else { Value::INFINITE };
        outcome.measures.push((name.to_owned(), value));
    }
    let mut errors = simulation.errors(&runs.design);
    if solving.curves {
        match observed::curves(&simulation, &marked, &runs, resources) {
            Ok(curves) => outcome.curves = Some(curves),
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            Err(error) => errors.push(("curves".to_owned(), error)),
        }
    }
    let warnings = std::mem::take(&mut simulation.warnings);
    let (model, simulation) = (model.clone(), Some(Box::new(simulation)));
    Ok(Solution {
        model,
        shows_nodes: false,
        is_exact: false,
        marked,
        errors,
        warnings,
        outcome,
        simulation,
    })
}

/// The measures of a model, and how they were found.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) model: Model,
    /// Whether its tables have a row for each node, in place of one for each of a node's measures.
    pub(crate) shows_nodes: bool,
    pub(crate) is_exact: bool,
    /// What was asked, if there are curves to mark it on.
    pub(crate) marked: Vec<Measure>,
    pub(crate) errors: Vec<(String, Error)>,
    pub(crate) warnings: Vec<String>,
    pub(crate) outcome: Outcome,
    simulation: Option<Box<Simulation>>,
}

impl Solution {
    /// The runs behind the values, with their intervals, if the method was [`Method::Simulation`].
    pub fn simulation(&self) -> Option<&Simulation> {
        self.simulation.as_deref()
    }

    /// The value of a measure, by the name that it was asked for under.
    pub fn measure(&self, name: &str) -> Option<&Value> {
        self.measures().find(|&(other, _)| other == name).map(|(_, value)| value)
    }

    /// Every measure with its name, in order.
    pub fn measures(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.outcome.measures.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Each measure that failed, with the reason. Only a [partial](Error::partial) solution has any.
    pub fn errors(&self) -> impl Iterator<Item = (&str, &Error)> {
        self.errors.iter().map(|(name, error)| (name.as_str(), error))
    }

    /// Why the values, though right, may not be what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// One error for all the measures that failed, if any did.
    pub fn failure(&self) -> Option<Error> {
        let error = failures::summary(&self.errors, !self.is_empty())?;
        // With no result to carry the warning, it is the best advice for an undefined measure.
        if self.is_empty() && self.outcome.ends_in_deadlock && error.kind() == ErrorKind::Input {
            return Some(error.with_help(Warning::EndsInDeadlock.to_string()));
        }
        Some(error)
    }

    fn is_empty(&self) -> bool {
        self.outcome.measures.is_empty() && self.outcome.by_state.is_none()
    }

    /// The number of states of the chain, if the method built one.
    pub fn states(&self) -> Option<usize> {
        self.outcome.states
    }

    /// Each unlimited queue or variable at which the chain was cut, with how far it could go there. A variable
    /// that is cut on both sides is listed twice. The [`relative_error`](Self::relative_error) covers the rest.
    pub fn cuts(&self) -> Vec<(&str, i64)> {
        let mut furthest = Vec::<(&str, i64)>::new();
        for remark in &self.outcome.remarks {
            let (Remark::Cut(cuts), earlier) = (remark, furthest.len()) else { continue };
            for (name, cut) in cuts {
                match furthest[..earlier].iter_mut().find(|(known, _)| known == name) {
                    Some((_, known)) => *known = (*known).max(*cut),
                    None => furthest.push((name, *cut)),
                }
            }
        }
        furthest
    }

    /// The method that was used.
    pub fn method(&self) -> Method {
        self.outcome.method
    }

    /// A bound on the relative error of every value; `None` if the method approximates or simulates, or
    /// times are [fitted](Self::fitted).
    pub fn relative_error(&self) -> Option<f64> {
        self.solver_error().filter(|_| self.fitted().is_empty())
    }

    /// The part of that error which is the solver's. It has a bound where times are fitted too.
    pub fn solver_error(&self) -> Option<f64> {
        self.outcome.relative_error
    }

    /// The paths of the times that were solved as a fit of phases to their mean and spread.
    pub fn fitted(&self) -> &[String] {
        &self.outcome.fitted
    }

    /// If times are fitted, the largest [`fit_error_of`](Self::fit_error_of) any measure.
    pub fn fit_error(&self) -> Option<f64> {
        self.outcome.fit_errors.values().copied().reduce(f64::max)
    }

    /// If times are fitted, how far a measure may be from that of the true times, as a share of it. That
    /// is an estimate and no bound.
    pub fn fit_error_of(&self, name: &str) -> Option<f64> {
        self.outcome.fit_errors.get(name).copied()
    }

    /// The distribution behind the measures, if [`Options::curves`] asked for it.
    pub fn curves(&self) -> Option<&Curves> {
        self.outcome.curves.as_ref()
    }

    /// The states in the model's terms, if [`Options::by_state`] asked for them.
    pub fn state_names(&self) -> &[String] {
        self.outcome.by_state.as_ref().map_or(&[], |table| &table.states)
    }

    /// Each column of values by state, with its name: a probability, or a measure with
    /// each state as the start.
    pub fn by_state(&self) -> impl Iterator<Item = (&str, &[Value])> {
        let columns = self.outcome.by_state.iter().flat_map(|table| &table.columns);
        columns.map(|(name, values)| (name.as_str(), values.as_slice()))
    }
}

impl Partial for Solution {}

impl Error {
    /// The measures that hold, if [`solve`](crate::solve) found some of them but not all.
    ///
    /// ```
    /// use knotq::{Model, Options};
    ///
    /// // Nobody arrives at a closed network, so nobody is lost.
    /// let options = Options::new().measures(["mean_customers", "loss_probability"]);
    /// let error = knotq::solve(&Model::example("central-server")?, &options).unwrap_err();
    /// let partial = error.partial().unwrap();
    /// assert!(partial.measure("mean_customers").is_some());
    /// assert_eq!(partial.errors().next().unwrap().0, "loss_probability");
    /// # Ok::<(), knotq::Error>(())
    /// ```
    pub fn partial(&self) -> Option<&Solution> {
        (self.0.partial.as_deref()? as &dyn Any).downcast_ref()
    }
}

/// All that the engine found for a solution, for knotq's own crates.
pub fn outcome(solution: &Solution) -> &Outcome {
    &solution.outcome
}
