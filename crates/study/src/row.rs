//! One point of a study.

use knotq_core::advice::{fit_accuracy, fit_note};
use knotq_core::report::{
    accuracy, counted, json_fractions, json_number, json_object, json_value, with_warnings,
};
use knotq_core::simulate::json_estimates;
use knotq_core::solve::{ENDS_IN_DEADLOCK, fitted_cell};
use knotq_core::{Error, Estimate, Method, Simulation, Solution, Value};
use knotq_formats::page::Cell;
use knotq_model::{parse_number, to_f64};
use serde_json::{Value as Json, json};

/// About the memory that a row takes, with its part of the report.
pub(super) const BYTES_PER_ROW: f64 = 6e3;

/// One point of a study: its parameters, the measures that hold there, and why any others do not.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Each path with the text of its value.
    pub(crate) parameters: Vec<(String, String)>,
    pub(crate) measures: Vec<(String, Value)>,
    pub(crate) estimates: Vec<(String, Estimate)>,
    /// Whether the measures are those estimates.
    pub(crate) is_simulated: bool,
    /// For each estimate, its value in each section of the runs, if it has them.
    pub(crate) sections: Vec<Vec<f64>>,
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
    /// The estimated error of each measure that rests on them.
    pub(crate) fit_errors: Vec<(String, f64)>,
    pub(crate) error: Option<Error>,
}

impl Row {
    /// The value of a parameter, by the path that it was varied under.
    pub fn parameter(&self, path: &str) -> Option<f64> {
        named(&self.parameters, path).map(|value| number(value))
    }

    /// The value of a measure.
    pub fn measure(&self, name: &str) -> Option<&Value> {
        named(&self.measures, name)
    }

    /// The simulated estimate of a measure, if the point was simulated.
    pub fn estimate(&self, name: &str) -> Option<Estimate> {
        named(&self.estimates, name).copied()
    }

    /// A bound on the relative error of the measures; `None` if the method approximates the model.
    pub fn relative_error(&self) -> Option<f64> {
        self.solver_error.filter(|_| self.fitted.is_empty())
    }

    /// If times are fitted, the largest [`fit_error_of`](Self::fit_error_of) any measure.
    pub fn fit_error(&self) -> Option<f64> {
        self.fit_errors.iter().map(|&(_, error)| error).reduce(f64::max)
    }

    /// If times are fitted, the estimated relative distance of a measure from its value with the true times.
    pub fn fit_error_of(&self, name: &str) -> Option<f64> {
        named(&self.fit_errors, name).copied()
    }

    /// Why the point or some of its measures failed, if so.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    pub(crate) fn take_solution(&mut self, solution: Solution) {
        (self.error, self.states) = (solution.failure(), solution.states().unwrap_or(0));
        self.warnings.extend_from_slice(&solution.outcome.warnings);
        self.ends_in_deadlock = solution.outcome.ends_in_deadlock;
        if self.error.is_none() || !solution.outcome.measures.is_empty() {
            let fit_error =
                |(name, _): (&str, _)| Some((name.to_owned(), solution.fit_error_of(name)?));
            self.fit_errors = solution.measures().filter_map(fit_error).collect();
            self.solver_error = solution.solver_error();
            (self.fitted, self.measures) = (solution.outcome.fitted, solution.outcome.measures);
        }
    }

    pub(crate) fn take_estimates(&mut self, simulation: &Simulation) {
        for found in &simulation.findings.estimates {
            self.estimates.push((found.name.clone(), found.estimate));
            self.sections.push(found.sections.clone());
        }
        (self.round, self.events) = (simulation.findings.round, simulation.events());
        self.warnings.extend_from_slice(simulation.warnings());
    }

    /// Gives back the room that its lists do not use, and tells about how much memory it then takes.
    pub(crate) fn compact(&mut self) -> usize {
        /// The allocator's own, for each block.
        const OVERHEAD: usize = 24;
        /// An error's fields, without their texts.
        const ERROR: usize = 600;
        self.measures.shrink_to_fit();
        self.estimates.shrink_to_fit();
        self.sections.shrink_to_fit();
        self.fit_errors.shrink_to_fit();
        let text = |text: &String| size_of::<String>() + text.capacity() + OVERHEAD;
        let texts = self.parameters.iter().flat_map(|(path, value)| [path, value]);
        let texts = texts.chain(&self.warnings).chain(&self.correction).chain(&self.fitted);
        let mut bytes = size_of::<Self>() + 4 * OVERHEAD + texts.map(text).sum::<usize>();
        for (name, value) in &self.measures {
            bytes += text(name) + size_of::<Value>();
            bytes += value.exact().map_or(0, |fraction| text(&fraction.to_string()));
        }
        bytes +=
            self.fit_errors.iter().map(|(name, _)| text(name) + size_of::<f64>()).sum::<usize>();
        for ((name, _), sections) in self.estimates.iter().zip(&self.sections) {
            bytes += text(name) + size_of::<Estimate>() + size_of::<Vec<f64>>();
            bytes += size_of_val(&sections[..]) + OVERHEAD;
        }
        bytes + self.error.as_ref().map_or(0, |error| ERROR + text(&error.to_string()))
    }

    /// Leaves out all measures but some.
    pub(crate) fn retain(&mut self, names: &[String]) {
        let mut are_kept = self.estimates.iter().map(|(name, _)| names.contains(name));
        self.sections.retain(|_| are_kept.next().unwrap_or(false));
        self.estimates.retain(|(name, _)| names.contains(name));
        self.measures.retain(|(name, _)| names.contains(name));
        self.fit_errors.retain(|(name, _)| names.contains(name));
    }

    /// How far the widest interval reaches, as a share of its estimate, among those other than 0.
    pub(crate) fn widest_interval(&self) -> Option<f64> {
        let seen = self.estimates.iter().filter(|(_, estimate)| estimate.value != 0.0);
        seen.map(|(_, estimate)| estimate.relative_width()).reduce(f64::max)
    }

    /// The two ends of an estimate's interval.
    pub(crate) fn interval_cells(&self, name: &str) -> [Cell; 2] {
        [0, 1].map(|end| self.estimate(name).map(|estimate| estimate.interval[end]).into())
    }

    pub(crate) fn cell(&self, name: &str) -> Cell {
        self.measure(name).map_or(Cell::Empty, |value| fitted_cell(value, self.fit_error_of(name)))
    }

    pub(crate) fn json(&self) -> Json {
        let parameter = |value: &str| match (value.parse::<bool>(), value.parse::<i64>()) {
            (Ok(truth), _) => truth.into(),
            (_, Ok(whole)) => whole.into(),
            _ => json_number(number(value)),
        };
        let mut json = json!({
            "parameters": json_object(self.parameters.iter().map(|(path, value)| (&**path, parameter(value)))),
            "measures": json_object(self.measures.iter().map(|(name, value)| (&**name, json_value(value)))),
            "relative_error": self.relative_error(),
        });
        if self.measures.iter().any(|(_, value)| value.exact().is_some()) {
            json["exact"] =
                json_fractions(self.measures.iter().map(|(name, value)| (&**name, value)));
        }
        if !self.fitted.is_empty() {
            json["fitted"] = self.fitted.clone().into();
            json["fit_error"] = self.fit_error().into();
            let of_each =
                self.measures.iter().map(|(name, _)| (&**name, self.fit_error_of(name).into()));
            json["fit_errors"] = json_object(of_each);
        }
        let mut estimates =
            json_estimates(self.estimates.iter().map(|(name, one)| (&**name, *one)));
        if self.is_simulated {
            json["method"] = Method::Simulation.to_string().into();
            for key in ["standard_errors", "intervals"] {
                json[key] = estimates[key].take();
            }
        } else if !self.estimates.is_empty() {
            json["simulated"] = estimates;
        }
        if let Some(error) = &self.error {
            json["error"] = error.to_string().into();
        }
        let mut warnings = self.warnings.clone();
        warnings.extend(self.ends_in_deadlock.then(|| ENDS_IN_DEADLOCK.to_owned()));
        with_warnings(json, &warnings)
    }
}

/// The warning, if any is due, for a study in which so many points can end in a lasting deadlock.
pub(super) fn deadlock_warnings(deadlocked: usize, points: usize) -> Vec<String> {
    if deadlocked == 0 {
        return Vec::new();
    }
    vec![format!("at {deadlocked} of {}, {ENDS_IN_DEADLOCK}", counted(points as u64, "point"))]
}

/// What some rows have warned of, each once.
pub(super) fn simulation_warnings<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<String> {
    let mut warnings = Vec::new();
    for warning in rows.into_iter().flat_map(|row| &row.warnings) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    warnings
}

/// A parameter's value for a table: as it was typed, unless that is a fraction, or has more
/// digits than a double.
pub(super) fn parameter_cell(value: &str) -> Cell {
    const LONGEST: usize = 24;
    if value.contains('/') || value.len() > LONGEST {
        number(value).into()
    } else {
        Cell::Figure(value.to_owned())
    }
}

/// Besides truth values, the only value that is not a number is that of an unlimited queue.
fn number(value: &str) -> f64 {
    match value.parse::<bool>() {
        Ok(truth) => truth.into(),
        Err(_) => parse_number(value).map_or(f64::INFINITY, |number| to_f64(&number)),
    }
}

fn named<'a, T>(entries: &'a [(String, T)], name: &str) -> Option<&'a T> {
    entries.iter().find(|(other, _)| other == name).map(|(_, value)| value)
}

/// The solver's largest error in some rows; `None` if its method approximates at any.
pub(super) fn worst_error<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<f64> {
    rows.into_iter()
        .filter(|row| !row.measures.is_empty())
        .try_fold(0.0, |worst, row| Some(row.solver_error?.max(worst)))
}

/// How far the values of some rows can be trusted, in words.
pub(super) fn accuracy_of<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> String {
    if rows.clone().any(|row| row.is_simulated) {
        "simulated, with common random numbers".into()
    } else if let Some(error) = rows.clone().filter_map(Row::fit_error).reduce(f64::max) {
        fit_accuracy(error)
    } else if rows.clone().any(|row| !row.measures.is_empty()) {
        accuracy(worst_error(rows))
    } else if rows.clone().any(|row| !row.estimates.is_empty()) {
        "simulated only, as none was solved".into()
    } else {
        "none was solved".into()
    }
}

/// The keys that mark a result as that of simulation, if it is.
pub(super) fn with_method(mut json: Json, is_simulated: bool) -> Json {
    if is_simulated {
        json["method"] = Method::Simulation.to_string().into();
        json["relative_error"] = Json::Null;
    }
    json
}

/// What must be said under a table if some of its rows rest on fitted times.
pub(super) fn fit_notes<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<String> {
    let mut paths = Vec::<String>::new();
    for path in rows.into_iter().flat_map(|row| &row.fitted) {
        if !paths.contains(path) {
            paths.push(path.clone());
        }
    }
    Vec::from_iter(fit_note(&paths))
}
