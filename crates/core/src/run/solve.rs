//! The measures of a model.

use std::collections::HashSet;

use knotq_analysis::{ChainCache, Outcome, Question};
use knotq_formats::page::{Cell, Page, Table};
use knotq_markov::Settings;
use knotq_model::{Kind, Measure, NodeMetric, Unit};
use knotq_plot::{Picture, Plot};
use knotq_sim::Simulator;
use serde_json::{Value as Json, json};

use crate::advice::{fit_accuracy, fit_note, or_simulation, unreached_note, with_size_advice};
use crate::long::LongPart;
use crate::model::Content;
use crate::parts::Solving;
use crate::program::located;
use crate::report::{
    Presentation, accuracy, cell, counted, digits_within, json_fractions, json_object, json_value,
    report, with_warnings,
};
use crate::shares::{NodeShares, SHARES_NOTE};
use crate::simulate::solve_by_simulation;
use crate::wording::Wording;
use crate::{
    Curves, Error, ErrorKind, Method, Model, Options, Result, Simulation, Value, classes, failures,
    pictures,
};

/// The warning for measures that describe a model at a standstill, which is seldom what was meant.
pub const ENDS_IN_DEADLOCK: &str = "the long run can end in a deadlock that lasts for ever, \
    as resolution_rate is 0: set it above 0, or ask for mean_time_to_deadlock";
/// The error of a fit is only estimated, so it never vouches for more digits than these.
const FITTED_DIGITS: usize = 6;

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
    match solution.failure() {
        None => Ok(solution),
        Some(error) if solution.is_empty() && solution.simulation.is_none() => Err(error),
        Some(error) => Err(error.with_partial(solution)),
    }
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
    let explained = |error: knotq_analysis::Error| match &model.content {
        Content::Described(model, _) => {
            let error = with_size_advice(error.into(), model.description(), solving);
            if can_be_simulated { or_simulation(error) } else { error }
        }
        Content::Program(source, _) => located(error, source),
        Content::Chain(_) | Content::Unfilled(_) => error.into(),
    };
    let solved = match &model.content {
        Content::Described(model, _) => knotq_analysis::solve(model.description(), question, cache),
        Content::Program(source, _) => knotq_analysis::program::solve(source, question, cache),
        Content::Chain(listed) => listed.solve(question),
        Content::Unfilled(fault) => return Err(fault.clone()),
    };
    let mut outcome = solved.map_err(explained)?;
    let mut warnings = outcome.warnings.clone();
    warnings.extend(outcome.ends_in_deadlock.then(|| ENDS_IN_DEADLOCK.to_owned()));
    warnings.extend(model.as_network().and_then(unreached_note));
    let is_line = model.as_network().is_some_and(|network| !network.is_basic());
    Ok(Solution {
        model: model.clone(),
        shows_nodes: is_line && solving.measures.is_empty(),
        is_exact: solving.exact,
        errors: outcome.failures.drain(..).map(|(name, error)| (name, explained(error))).collect(),
        warnings,
        outcome,
        simulation: None,
    })
}

/// A value as a cell. If it rests on a fit, a person sees only the digits that survive its error.
pub fn fitted_cell(value: &Value, fit_error: Option<f64>) -> Cell {
    let (Cell::Number(number), Some(error)) = (cell(value), fit_error) else { return cell(value) };
    // The last digit is worth at least half of the error, whose estimate has a margin of two.
    let magnitude = number.abs().log10();
    let digits = magnitude.floor() - (magnitude + (error / 2.0).log10()).ceil() + 1.0;
    Cell::Brief(number, (digits as usize).clamp(usize::from(error < 1.0), FITTED_DIGITS))
}

/// What some names ask, each with the name of its result.
pub fn measures(model: &Model, asked: &[String]) -> Result<Vec<Measure>> {
    let (mut measures, mut names) = (Vec::new(), HashSet::new());
    for name in asked {
        for measure in model.measures_named(name)? {
            if names.insert(measure.name.clone()) {
                measures.push(measure);
            }
        }
    }
    Ok(measures)
}

/// The measures of a model, and how they were found.
#[derive(Clone, Debug)]
pub struct Solution {
    model: Model,
    /// Whether its tables have a row for each node, in place of one for each of a node's measures.
    shows_nodes: bool,
    is_exact: bool,
    errors: Vec<(String, Error)>,
    warnings: Vec<String>,
    #[doc(hidden)]
    pub outcome: Outcome,
    simulation: Option<Box<Simulation>>,
}

impl Solution {
    pub(crate) fn of_simulation(
        model: &Model,
        outcome: Outcome,
        errors: Vec<(String, Error)>,
        mut simulation: Simulation,
    ) -> Self {
        let warnings = std::mem::take(&mut simulation.findings.warnings);
        let (model, simulation) = (model.clone(), Some(Box::new(simulation)));
        Self { model, shows_nodes: false, is_exact: false, errors, warnings, outcome, simulation }
    }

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

    /// One error for all that failed, if anything did.
    #[doc(hidden)]
    pub fn failure(&self) -> Option<Error> {
        let error = failures::summary(&self.errors, !self.is_empty())?;
        // With no result to carry the warning, it is the best advice for an undefined measure.
        if self.is_empty() && self.outcome.ends_in_deadlock && error.kind() == ErrorKind::Input {
            return Some(error.with_help(ENDS_IN_DEADLOCK));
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

    /// Where each node's time goes, if this is the usual result of a line.
    #[doc(hidden)]
    pub fn node_shares(&self) -> Vec<NodeShares> {
        match self.model.as_network() {
            Some(network) if self.shows_nodes => NodeShares::of_each(network, &self.outcome),
            _ => Vec::new(),
        }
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

impl Presentation for Solution {
    fn model(&self) -> &Model {
        &self.model
    }

    /// Where a line's time goes, or else the distribution behind the measures.
    fn picture(&self, plot: &Plot) -> Result<Picture> {
        let figure = match pictures::of_shares(self.node_shares()) {
            Some(shares) => shares,
            None => pictures::of_curves(self.curves(), &self.model)?,
        };
        Ok(figure.picture(plot))
    }

    fn json(&self) -> Json {
        let mut json = json!({
            "model": self.model.kind(),
            "states": self.states(),
            "method": self.method().to_string(),
            "relative_error": self.relative_error(),
            "measures": json_object(self.measures().map(|(name, value)| (name, json_value(value)))),
        });
        if let Some(Json::Object(mut runs)) = self.simulation().map(Simulation::json) {
            runs.shift_remove("warnings");
            for (key, value) in runs {
                json[key] = value;
            }
        }
        if !self.fitted().is_empty() {
            json["fitted"] = self.fitted().into();
            json["fit_error"] = self.fit_error().into();
            let of_each = self.measures().map(|(name, _)| (name, self.fit_error_of(name).into()));
            json["fit_errors"] = json_object(of_each);
        }
        if self.is_exact {
            json["exact"] = json_fractions(self.measures());
        }
        if !self.errors.is_empty() {
            json["errors"] =
                json_object(self.errors().map(|(name, error)| (name, error.to_string().into())));
        }
        with_warnings(json, &self.warnings)
    }

    fn flat_table(&self) -> Table {
        if let Some(simulation) = self.simulation() {
            return simulation.flat_table();
        }
        self.measure_table(self.measures())
    }

    fn long_part(&self) -> Option<&dyn LongPart> {
        self.outcome.by_state.is_some().then_some(self)
    }

    fn page(&self) -> Page {
        if let Some(simulation) = self.simulation() {
            return simulation.page();
        }
        let states = self
            .states()
            .map(|states| format!(", {}", counted(states as u64, "state")))
            .unwrap_or_default();
        // Fractions are too wide for a row of each node.
        let nodes = if self.is_exact { Vec::new() } else { self.node_shares() };
        let line = self.model.as_network().filter(|_| !nodes.is_empty());
        let service = line.filter(|network| network.is_service());
        // What a node has stands in its row.
        let mut of_nodes = line.map_or(Vec::new(), Kind::long_run_measures);
        of_nodes.retain(|measure| measure.query.metric().and_then(NodeMetric::of).is_some());
        let of_nodes: HashSet<&str> = of_nodes.iter().map(|measure| &*measure.name).collect();
        let is_listed = |(name, _): &(&str, &Value)| !of_nodes.contains(name);
        let mut tables =
            vec![self.measure_table(self.measures().filter(is_listed)), NodeShares::table(&nodes)];
        tables.extend(
            service.map(|network| classes::table(network, &self.outcome, Wording::of(&self.model))),
        );
        let mut notes = self.notes();
        notes.extend((!nodes.is_empty()).then(|| SHARES_NOTE.to_owned()));
        notes.extend(service.map(|_| classes::WAITS_NOTE.to_owned()));
        let accuracy =
            self.fit_error().map_or_else(|| accuracy(self.relative_error()), fit_accuracy);
        Page {
            heading: vec![
                format!("{}{states}", self.model.title()),
                format!("Method: {}; {accuracy}", self.method()),
            ],
            tables,
            notes,
            digits: digits_within(self.solver_error(), if nodes.is_empty() { 12 } else { 6 }),
        }
    }
}

impl Solution {
    fn measure_table<'a>(&self, measures: impl Iterator<Item = (&'a str, &'a Value)>) -> Table {
        let row = |(name, value): (&str, &Value)| {
            let fit_error = self.fit_error_of(name);
            let mut cells = vec![Cell::text(name), fitted_cell(value, fit_error)];
            cells.extend(fit_error.map(|error| Cell::brief(error, 1)));
            if self.is_exact {
                cells.push(value.exact().map_or(Cell::Empty, |it| Cell::Figure(it.to_string())));
            }
            cells
        };
        let mut columns = vec!["measure", "value"];
        columns.extend(self.fit_error().map(|_| "fit_error"));
        columns.extend(self.is_exact.then_some("exact"));
        Table::new(columns, measures.map(row))
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = Vec::from_iter(self.outcome.remark.clone());
        let is_time_of_passage = |name: &str| {
            let measure = self.model.measure(name);
            measure
                .is_ok_and(|measure| measure.query.is_of_passage() && measure.unit() != Unit::None)
        };
        if self
            .measures()
            .any(|(name, value)| value.to_wide().is_none() && is_time_of_passage(name))
        {
            notes.push("A time is infinite where the event may never happen.".into());
        }
        if self.method() == Method::Published {
            notes.push("The published formula has a slip; fixed-point corrects it.".into());
        }
        notes.extend(fit_note(self.fitted()));
        if !self.errors.is_empty() {
            let names: Vec<&str> = self.errors().map(|(name, _)| name).collect();
            notes.push(format!("Could not be found: {}.", names.join(", ")));
        }
        notes
    }
}

report!(Solution);
