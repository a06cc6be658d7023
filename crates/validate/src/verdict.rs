//! From many tests to one verdict.

use knotq_core::report::{
    Presentation, cell, counted, json_number, json_value, report, with_warnings,
};
use knotq_core::{Curves, Error, Estimate, Model, Result};
use knotq_formats::page::{Cell, Page, Table, rounded};
use knotq_plot::{Picture, Plot};
use serde_json::{Value as Json, json};

use crate::Comparison;

const FIT_NOTE: &str = "The exact measures are those of fitted phases. The error of the fit is relative to runs with the true times.";

/// Tests that have been made but not judged. A tested comparison's remark is what to say if it fails.
#[derive(Clone, Debug, Default)]
pub(super) struct Trial {
    pub heading: Vec<String>,
    pub comparisons: Vec<Comparison>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub curves: Option<Curves>,
    /// A sign that the evidence was misread, to be given in place of a verdict against it.
    pub doubt: Option<Error>,
}

impl Trial {
    /// Shares the significance equally among the tests (Bonferroni), which holds however they
    /// depend on each other. A rule raises no false alarm, and takes no share.
    pub fn judge(mut self, model: &Model, significance: f64) -> Result<Validation> {
        let is_test = |check: &&Comparison| check.p_value.is_some() && !check.is_rule;
        let tests = self.comparisons.iter().filter(is_test).count();
        if tests == 0 && !self.comparisons.iter().any(Comparison::is_broken_rule) {
            return Err(Error::input("there is too little data to test any measure"));
        }
        let threshold = significance / tests.max(1) as f64;
        for comparison in &mut self.comparisons {
            comparison.consistent =
                comparison.p_value.map(|p_value| p_value > 0.0 && p_value >= threshold);
            comparison.remark.take_if(|_| comparison.consistent == Some(true));
        }
        self.heading.insert(0, model.title());
        let verdict = Validation { model: model.clone(), trial: self, significance, tests };
        verdict.trial.doubt.clone().filter(|_| !verdict.is_consistent()).map_or(Ok(verdict), Err)
    }
}

/// A verdict on simulation output, with the comparisons behind it.
#[derive(Clone, Debug)]
pub struct Validation {
    model: Model,
    trial: Trial,
    significance: f64,
    tests: usize,
}

impl Validation {
    /// Whether every measure and rule that was tested passed.
    pub fn is_consistent(&self) -> bool {
        self.failures().next().is_none()
    }

    /// One comparison for each measure and rule.
    pub fn checks(&self) -> &[Comparison] {
        &self.trial.comparisons
    }

    /// What was assumed on reading the evidence, such as which column holds the times.
    pub fn warnings(&self) -> &[String] {
        &self.trial.warnings
    }

    /// The exact and the observed distribution of times, if [`Options::curves`](knotq_core::Options::curves)
    /// asked for them.
    pub fn curves(&self) -> Option<&Curves> {
        self.trial.curves.as_ref()
    }

    fn failures(&self) -> impl Iterator<Item = &Comparison> {
        self.checks().iter().filter(|check| check.consistent == Some(false))
    }

    fn verdict(&self) -> &'static str {
        if self.is_consistent() { "consistent" } else { "inconsistent" }
    }

    /// The verdict with the counts behind it.
    fn summary(&self) -> String {
        let mut summary = format!("Verdict: {}.", self.verdict());
        let rules = self.checks().iter().filter(|check| check.is_rule).count();
        let broken = self.failures().filter(|check| check.is_rule).count();
        if rules > 0 {
            summary += &format!(" {broken} of {} broken.", counted(rules as u64, "rule"));
        }
        if self.tests > 0 {
            summary += &format!(
                " {} of {} failed, each at p < {}, for a significance of {} overall.",
                self.failures().count() - broken,
                counted(self.tests as u64, "test"),
                rounded(self.significance / self.tests as f64, 2),
                rounded(self.significance, 6),
            );
        }
        summary
    }
}

/// A heading, and the cell that a comparison has under it.
type Column = (&'static str, fn(&Comparison) -> Cell);

impl Presentation for Validation {
    fn model(&self) -> &Model {
        &self.model
    }

    fn picture(&self, plot: &Plot) -> Result<Picture> {
        Ok(knotq_core::report::pictures::of_curves(self.curves(), &self.model)?.picture(plot))
    }

    fn json(&self) -> Json {
        let check = |check: &Comparison| {
            let mut json = json!({
                "measure": check.measure,
                "exact": check.exact.as_ref().map(json_value),
                "estimate": check.estimate.map(json_number),
                "standard_error": check.standard_error.map(json_number),
                "p_value": check.p_value,
                "consistent": check.consistent,
                "remark": check.remark,
                "line": check.line,
            });
            if let Some(approximation) = &check.approximation {
                json["approximation"] = json_value(approximation);
                json["approximation_error"] = check.approximation_error().into();
            }
            if let Some(Estimate { value, standard_error, .. }) = check.true_times {
                json["true_times"] = json!({"estimate": json_number(value), "standard_error": json_number(standard_error)});
            }
            json
        };
        let checks: Json = self.checks().iter().map(check).collect();
        let json = json!({"verdict": self.verdict(), "significance": self.significance, "checks": checks, "notes": self.trial.notes});
        with_warnings(json, self.warnings())
    }

    fn page(&self) -> Page {
        fn brief(number: Option<f64>) -> Cell {
            number.map_or(Cell::Empty, |number| Cell::brief(number, 2))
        }
        let mut columns: Vec<Column> = vec![
            ("measure", |it| Cell::text(&it.measure)),
            ("exact", |it| it.exact.as_ref().map_or(Cell::Empty, cell)),
            ("estimate", |it| it.estimate.into()),
            ("standard_error", |it| brief(it.standard_error)),
            ("p_value", |it| brief(it.p_value.filter(|_| !it.is_rule))),
            ("result", |it| Cell::text(it.outcome())),
        ];
        let is_fitted = self.checks().iter().any(|check| check.true_times.is_some());
        if is_fitted {
            columns.push(("true_times", |it| it.true_times.map(|truth| truth.value).into()));
            columns.push(("its_standard_error", |it| {
                brief(it.true_times.map(|it| it.standard_error))
            }));
            columns.push(("error_of_fit", |it| brief(it.approximation_error())));
        } else if self.checks().iter().any(|check| check.approximation.is_some()) {
            columns
                .push(("approximation", |it| it.approximation.as_ref().map_or(Cell::Empty, cell)));
            columns.push(("its_error", |it| brief(it.approximation_error())));
        }
        let row = |check| columns.iter().map(|(_, cell)| cell(check)).collect();
        let table =
            Table::new(columns.iter().map(|&(name, _)| name), self.checks().iter().map(row));
        let mut notes = self.trial.notes.clone();
        notes.extend(is_fitted.then(|| FIT_NOTE.to_owned()));
        notes.extend(self.failures().filter_map(|check| check.remark.clone()));
        notes.push(self.summary());
        Page { heading: self.trial.heading.clone(), tables: vec![table], notes, digits: 6 }
    }
}

report!(Validation);
