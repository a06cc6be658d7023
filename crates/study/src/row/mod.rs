//! One point of a study: each value with its error.

mod packed;
pub(crate) mod report;

use knotq_core::run::simulate::findings;
use knotq_core::run::solve::outcome;
use knotq_core::{Error, Estimate, Result, Simulation, Solution, Value};
use knotq_markov::Wide;
use knotq_model::{parse_number, to_f64};
use knotq_sim::Found;
use serde::{Deserialize, Serialize};

pub(crate) use self::packed::PackedRow;

/// Where the values of a row come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Source {
    #[default]
    Solver,
    /// Estimates stand beside them.
    SolverAndRuns,
    /// They are the estimates.
    Runs,
}

/// One point of a study: its parameters, the measures that hold there, and why any others do not.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Each path with the text of its value.
    pub(crate) parameters: Vec<(String, String)>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) source: Source,
    /// The round that its runs grew to, and their events.
    pub(crate) round: u32,
    pub(crate) events: u64,
    /// Those of its chain, or 0 if none was built.
    pub(crate) states: usize,
    /// A bound on the error of solving the chain, whether or not that holds the true times.
    pub(crate) solver_error: Option<f64>,
    /// What was corrected to make the point a valid model, and what its simulation warned of.
    pub(crate) warnings: Vec<String>,
    /// The last of those corrections. A search and a sensitivity table take such a point as invalid.
    pub(crate) correction: Option<String>,
    pub(crate) ends_in_deadlock: bool,
    /// The paths of the times that were solved as a fit.
    pub(crate) fitted: Vec<String>,
    pub(crate) error: Option<Error>,
}

/// One measure at a point.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "packed::PackedEntry", into = "packed::PackedEntry")]
pub(crate) struct Entry {
    pub name: String,
    /// There is none where only runs beside the solver have given anything.
    pub value: Option<Value>,
    /// If it rests on fitted times, the estimated share by which those move it.
    pub fit_error: Option<f64>,
    pub sampled: Option<Box<Sampled>>,
}

/// What runs say of a measure.
#[derive(Clone, Debug)]
pub(crate) struct Sampled {
    pub estimate: Estimate,
    /// Its value in each section of the runs, if it has them.
    pub sections: Vec<f64>,
}

impl Row {
    /// The value of a parameter, by the path that it was varied under.
    pub fn parameter(&self, path: &str) -> Option<f64> {
        self.parameters.iter().find(|(other, _)| other == path).map(|(_, value)| number(value))
    }

    /// The value of a measure.
    pub fn measure(&self, name: &str) -> Option<&Value> {
        self.entry(name)?.value.as_ref()
    }

    /// The simulated estimate of a measure, if the point was simulated.
    pub fn estimate(&self, name: &str) -> Option<Estimate> {
        Some(self.entry(name)?.sampled.as_ref()?.estimate)
    }

    /// A bound on the relative error of the measures; `None` if the method approximates the model.
    pub fn relative_error(&self) -> Option<f64> {
        self.solver_error.filter(|_| self.fitted.is_empty())
    }

    /// If times are fitted, the largest [`fit_error_of`](Self::fit_error_of) any measure.
    pub fn fit_error(&self) -> Option<f64> {
        self.entries.iter().filter_map(|entry| entry.fit_error).reduce(f64::max)
    }

    /// If times are fitted, the estimated relative distance of a measure from its value with the true times.
    pub fn fit_error_of(&self, name: &str) -> Option<f64> {
        self.entry(name)?.fit_error
    }

    /// Why the point or some of its measures failed, if so.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    /// The value of a measure, if it is finite.
    pub(crate) fn finite(&self, name: &str) -> Option<Wide> {
        self.measure(name)?.to_wide()
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.entries.iter().filter_map(|entry| Some((&*entry.name, entry.value.as_ref()?)))
    }

    pub(crate) fn estimates(&self) -> impl Iterator<Item = (&str, Estimate)> {
        self.entries.iter().filter_map(|it| Some((&*it.name, it.sampled.as_ref()?.estimate)))
    }

    pub(crate) fn has_values(&self) -> bool {
        self.values().next().is_some()
    }

    /// Whether its values come from an approximation of the model, whose error nothing tells.
    pub(crate) fn is_approximate(&self) -> bool {
        self.source != Source::Runs && self.solver_error.is_none() && self.has_values()
    }

    /// How far the widest interval reaches, as a share of its estimate, among those other than 0.
    pub(crate) fn widest_interval(&self) -> Option<f64> {
        let seen = self.estimates().filter(|(_, estimate)| estimate.value != 0.0);
        seen.map(|(_, estimate)| estimate.relative_width()).reduce(f64::max)
    }

    /// Takes the solver's values. It fails if every measure did.
    pub(crate) fn take_solution(&mut self, solution: Solution) -> Result<()> {
        self.states = solution.states().unwrap_or(0);
        self.warnings.extend(outcome(&solution).warnings.iter().map(ToString::to_string));
        self.ends_in_deadlock = outcome(&solution).ends_in_deadlock;
        self.take_values(&solution);
        let is_empty = !self.has_values();
        self.error.take_if(|_| is_empty).map_or(Ok(()), Err)?;
        (self.solver_error, self.fitted) = (solution.solver_error(), solution.fitted().to_vec());
        Ok(())
    }

    /// Takes the values that simulation has given as a method.
    pub(crate) fn take_simulated(&mut self, solution: Solution) {
        self.source = Source::Runs;
        self.warnings.extend_from_slice(solution.warnings());
        self.take_values(&solution);
        if let Some(simulation) = solution.simulation() {
            self.take_estimates(simulation);
        }
    }

    fn take_values(&mut self, solution: &Solution) {
        let entry = |(name, value): (&str, &Value)| Entry {
            name: name.to_owned(),
            value: Some(value.clone()),
            fit_error: solution.fit_error_of(name),
            sampled: None,
        };
        (self.entries, self.error) = (solution.measures().map(entry).collect(), solution.failure());
    }

    pub(crate) fn take_estimates(&mut self, simulation: &Simulation) {
        for Found { name, estimate, sections, .. } in &findings(simulation).estimates {
            let sampled =
                Some(Box::new(Sampled { estimate: *estimate, sections: sections.clone() }));
            match self.entries.iter_mut().find(|entry| entry.name == *name) {
                Some(entry) => entry.sampled = sampled,
                None => {
                    self.entries.push(Entry { name: name.clone(), sampled, ..Entry::default() })
                }
            }
        }
        (self.round, self.events) = (findings(simulation).round, simulation.events());
        self.warnings.extend_from_slice(simulation.warnings());
    }

    /// Gives back the room that its entries do not use, and tells about how much memory it then takes.
    pub(crate) fn compact(&mut self) -> usize {
        /// The allocator's own, for each block.
        const OVERHEAD: usize = 24;
        /// An error's fields, without their texts.
        const ERROR: usize = 600;
        self.entries.shrink_to_fit();
        let text = |text: &String| size_of::<String>() + text.capacity() + OVERHEAD;
        let texts = self.parameters.iter().flat_map(|(path, value)| [path, value]);
        let texts = texts.chain(&self.warnings).chain(&self.correction).chain(&self.fitted);
        let mut bytes = size_of::<Self>() + 2 * OVERHEAD + texts.map(text).sum::<usize>();
        for Entry { name, value, sampled, .. } in &self.entries {
            bytes += size_of::<Entry>() + name.capacity() + OVERHEAD;
            bytes +=
                value.as_ref().and_then(Value::exact).map_or(0, |exact| text(&exact.to_string()));
            if let Some(sampled) = sampled {
                bytes += size_of::<Sampled>() + size_of_val(&sampled.sections[..]) + 2 * OVERHEAD;
            }
        }
        bytes + self.error.as_ref().map_or(0, |error| ERROR + text(&error.to_string()))
    }
}

/// Besides truth values, the only value that is not a number is that of an unlimited queue.
fn number(value: &str) -> f64 {
    match value.parse::<bool>() {
        Ok(truth) => truth.into(),
        Err(_) => parse_number(value).map_or(f64::INFINITY, |number| to_f64(&number)),
    }
}

/// Adds the texts that are not yet `known`, in order.
pub(crate) fn merge<'a>(known: &mut Vec<String>, more: impl Iterator<Item = &'a String> + Clone) {
    // Most rows repeat just what is known.
    if !more.clone().eq(known.iter()) {
        for text in more {
            if !known.contains(text) {
                known.push(text.clone());
            }
        }
    }
}

/// Adds the measures of some rows to those that are `known`.
pub(crate) fn add_measures<'a>(known: &mut Vec<String>, rows: impl IntoIterator<Item = &'a Row>) {
    rows.into_iter().for_each(|row| merge(known, row.entries.iter().map(|entry| &entry.name)));
}

/// The solver's largest error in some rows; `None` if its method approximates at any.
pub(crate) fn worst_error<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<f64> {
    let mut solved = rows.into_iter().filter(|row| row.has_values());
    solved.try_fold(0.0, |worst, row| Some(row.solver_error?.max(worst)))
}
