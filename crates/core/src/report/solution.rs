//! How a solution is laid out.

use std::collections::{HashMap, HashSet};

use knotq_analysis::Remark;
use knotq_formats::page::{Cell, LazyTable, Page, Table};
use knotq_model::{Kind, Measure, NodeMetric, Unit};
use knotq_plot::{Picture, Plot};
use serde_json::{Value as Json, json};

use crate::report::long::{LazyJson, LongPart};
use crate::report::nodes::{Nodes, WAITS_NOTE, is_zero, shows_waits};
use crate::report::{
    Presentation, accuracy, counted, digits_within, fit_accuracy, fit_note, fitted_cell,
    json_fractions, json_object, json_value, pictures, report, with_warnings,
};
use crate::{Method, Model, ModelInternals, Result, Simulation, Solution, Value};

impl Presentation for Solution {
    fn model(&self) -> &Model {
        &self.model
    }

    /// Where a line's time goes, or else the distribution behind the measures.
    fn picture(&self, plot: &Plot) -> Result<Picture> {
        let figure = match Nodes::of(self).and_then(Nodes::figure) {
            Some(shares) => shares,
            None => pictures::of_solution(self)?,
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
        if let cuts @ [_, ..] = &self.cuts()[..] {
            json["cuts"] = cuts.iter().map(|(name, at)| json!({"name": name, "at": at})).collect();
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
        self.simulation().map_or_else(|| self.measure_table(|_| true), Simulation::flat_table)
    }

    fn long_part(&self) -> Option<&dyn LongPart> {
        self.outcome.by_state.is_some().then_some(self)
    }

    fn page(&self) -> Page {
        if let Some(simulation) = self.simulation() {
            return simulation.page();
        }
        let states = self.states().map(|states| format!(", {}", counted(states as u64, "state")));
        let fit_error = self.fit_error().filter(|&error| error > 0.0);
        let error = fit_error.map_or_else(|| accuracy(self.solver_error()), fit_accuracy);
        let title = self.model.title() + &states.unwrap_or_default();
        let heading = vec![title, format!("Method: {}; {error}", self.method())];
        let mut notes = self.notes();
        // Fractions are too wide for a row of each node.
        let Some(nodes) = Nodes::of(self).filter(|_| !self.is_exact) else {
            let digits = digits_within(self.solver_error(), 12);
            return Page { heading, tables: vec![self.measure_table(|_| true)], notes, digits };
        };
        // What a node has stands in its row. Where nobody is blocked, a share of 0 is no news.
        let values: HashMap<&str, &Value> = self.measures().collect();
        let mut left_out = nodes.network.long_run_measures();
        left_out.retain(|Measure { name, query, .. }| {
            let Some(metric) = query.metric() else { return false };
            let is_nil =
                metric.definition().is_share && values.get(&**name).is_some_and(|it| is_zero(it));
            NodeMetric::of(metric).is_some() || (is_nil && !nodes.is_ever_blocked())
        });
        let left_out: HashSet<&str> = left_out.iter().map(|measure| &*measure.name).collect();
        let mut tables =
            vec![self.measure_table(|name| !left_out.contains(name)), nodes.share_table()];
        notes.push(nodes.share_note());
        if shows_waits(nodes.network) {
            tables.push(nodes.customer_table());
            notes.push(WAITS_NOTE.to_owned());
        }
        Page { heading, tables, notes, digits: digits_within(self.solver_error(), 6) }
    }
}

impl Solution {
    fn measure_table(&self, is_listed: impl Fn(&str) -> bool) -> Table {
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
        Table::new(columns, self.measures().filter(|(name, _)| is_listed(name)).map(row))
    }

    fn notes(&self) -> Vec<String> {
        // Measures that look to different times have cuts of their own, which are told as one.
        let others = self.outcome.remarks.iter().filter(|it| !matches!(it, Remark::Cut(_)));
        let cuts = Vec::from_iter(self.cuts().into_iter().map(|(name, cut)| (name.into(), cut)));
        let cut = (!cuts.is_empty()).then_some(Remark::Cut(cuts));
        let remarks: Vec<String> = others.chain(&cut).map(ToString::to_string).collect();
        let mut notes = Vec::from_iter((!remarks.is_empty()).then(|| remarks.join(" ")));
        let infinite = self.measures().filter(|(_, value)| value.to_wide().is_none());
        let mut infinite = infinite.filter_map(|(name, _)| self.model.measure(name).ok());
        if infinite.any(|measure| measure.query.is_of_passage() && measure.unit() != Unit::None) {
            notes.push("A time is infinite where the event may never happen.".into());
        }
        if self.method() == Method::Published {
            notes.push("The published formula has a slip; fixed-point corrects it.".into());
        }
        notes.extend(fit_note(self.fitted()));
        let is_unfitted = |(name, value)| self.fit_error_of(name) == Some(0.0) && !is_zero(value);
        if self.measures().any(is_unfitted) {
            notes.push("A value whose fit_error is 0 is that of the true times.".into());
        }
        if !self.errors.is_empty() {
            let names: Vec<&str> = self.errors().map(|(name, _)| name).collect();
            notes.push(format!("Could not be found: {}.", names.join(", ")));
        }
        notes
    }
}

/// Its values by state.
impl LongPart for Solution {
    fn table(&self, _: bool) -> LazyTable<'_> {
        let names = ["state"].into_iter().chain(self.by_state().map(|(name, _)| name));
        let columns = names.map(str::to_owned).collect();
        let fit_error = self.fit_error();
        let row = move |state: usize| {
            let values = self.by_state().map(|(_, values)| fitted_cell(&values[state], fit_error));
            [Cell::text(&self.state_names()[state])].into_iter().chain(values).collect()
        };
        LazyTable { columns, count: self.state_names().len(), row: Box::new(row) }
    }

    fn member(&self) -> (&'static str, LazyJson<'_>) {
        let states = self.state_names();
        let names = LazyJson::List(states.len(), Box::new(|state| states[state].as_str().into()));
        let mut columns = vec![("state".to_owned(), names)];
        for (name, values) in self.by_state() {
            let list = LazyJson::List(values.len(), Box::new(|state| json_value(&values[state])));
            columns.push((name.to_owned(), list));
        }
        ("by_state", LazyJson::Object(columns))
    }
}

report!(Solution);
