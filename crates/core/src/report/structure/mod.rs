//! How the result of `check` is laid out.

mod chain;
mod program;

use knotq_formats::page::{Cell, Page, Table};
use knotq_plot::{Picture, Plot};
use serde_json::{Value as Json, json};

use crate::report::{Presentation, json_number, pictures, report};
use crate::run::advice::size_factor;
use crate::run::check::Details;
use crate::{Model, Structure};

const UNCERTAIN: &str =
    "No deadlock is proved, and none is ruled out: `solve` or `simulate` tells more.";
/// A smaller chain than this, as a power of ten, needs no explaining. A larger gets so many causes.
const LARGE_MAGNITUDE: f64 = 4.0;
const SHOWN_FACTORS: usize = 6;

impl Structure {
    fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let unjudged = self.found.unjudged.iter();
        notes.extend(
            unjudged.map(|it| format!("The structure tells nothing of deadlock, as {it}.")),
        );
        if !self.is_certain() {
            notes.push(UNCERTAIN.to_owned());
        } else if !self.lists_all_types() {
            notes.push(format!(
                "The list of types is cut at {}: there may be more.",
                self.deadlock_types().len()
            ));
        }
        if self.found.has_product_form {
            notes.push("Nobody can be blocked, so the long run needs no chain.".to_owned());
        }
        notes.extend(self.found.remark.map(str::to_owned));
        notes
    }
}

impl Presentation for Structure {
    fn model(&self) -> &Model {
        &self.model
    }

    fn picture(&self, plot: &Plot) -> crate::Result<Picture> {
        Ok(pictures::of_model(&self.model)?.picture(plot))
    }

    fn plots_the_model(&self) -> bool {
        true
    }

    fn json(&self) -> Json {
        match &self.details {
            Details::Described => {}
            Details::Program(source, survey) => return program::json(survey, source),
            Details::Chain(listed, classes) => return chain::json(listed, classes),
            Details::Invalid(fault) => {
                return json!({"model": self.model.kind(), "error": fault.to_string()});
            }
        }
        let states = self.found.rounded_states().map(|text| {
            text.parse()
                .ok()
                .filter(|states: &f64| states.is_finite())
                .map_or_else(|| text.replace('e', "e+").into(), Json::from)
        });
        let factors = self
            .found
            .size_factors
            .iter()
            .map(|(what, factor)| (what.to_string(), json_number(factor.round())));
        json!({
            "model": self.model.kind(),
            "can_deadlock": self.can_deadlock(),
            "certain": self.is_certain(),
            "deadlock_types": self.deadlock_types(),
            "lists_all_types": self.lists_all_types(),
            "max_safe_customers": self.max_safe_customers(),
            "limiting_cycle": self.limiting_cycle(),
            "loops": self.loops(),
            "unreached_nodes": self.unreached_nodes(),
            "estimated_states": states.unwrap_or("inf".into()),
            "size_factors": Json::Object(factors.collect()),
        })
    }

    fn page(&self) -> Page {
        match &self.details {
            Details::Described => {}
            Details::Program(source, survey) => {
                return program::page(survey, source, &self.model.title());
            }
            Details::Chain(listed, classes) => return chain::page(listed, classes),
            Details::Invalid(fault) => {
                let heading = vec![format!("{}: not valid", self.model.title())];
                return Page {
                    heading,
                    tables: Vec::new(),
                    notes: vec![fault.to_string()],
                    digits: 6,
                };
            }
        }
        let verdict = match (self.can_deadlock(), self.is_certain()) {
            (false, _) => "no",
            (true, true) => "yes",
            (true, false) => "perhaps",
        };
        let mut rows = vec![("can deadlock", verdict.to_owned())];
        rows.extend(self.deadlock_types().iter().map(|name| ("deadlock type", name.clone())));
        if let (Some(customers), [first, ..]) = (self.max_safe_customers(), self.limiting_cycle()) {
            rows.push(("largest safe population", customers.to_string()));
            rows.push((
                "limited by the cycle",
                format!("{} → {first}", self.limiting_cycle().join(" → ")),
            ));
        }
        rows.extend(self.loops().iter().map(|nodes| ("loop off the transfer", nodes.join(" → "))));
        rows.extend(self.unreached_nodes().iter().map(|name| ("never reached", name.clone())));
        rows.push((
            "states",
            self.found
                .rounded_states()
                .map_or("infinitely many".into(), |states| format!("about {states}")),
        ));
        if self.found.magnitude.is_some_and(|magnitude| magnitude >= LARGE_MAGNITUDE) {
            rows.extend(
                self.found
                    .size_factors
                    .iter()
                    .take(SHOWN_FACTORS)
                    .map(|factor| ("grows with", size_factor(factor))),
            );
        }
        let rows =
            rows.into_iter().map(|(property, value)| vec![Cell::text(property), Cell::text(value)]);
        let heading = vec![format!("{}: valid", self.model.title())];
        Page {
            heading,
            tables: vec![Table::new(["property", "value"], rows)],
            notes: self.notes(),
            digits: 6,
        }
    }
}

report!(Structure);
