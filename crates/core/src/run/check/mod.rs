//! What can be said of a model without solving it.

mod chain;
mod program;

use knotq_analysis::program::Survey;
use knotq_formats::page::{Cell, Page, Table};
use knotq_markov::Class;
use knotq_plot::{Picture, Plot};
use serde_json::{Value as Json, json};

use crate::advice::size_factor;
use crate::model::Content;
use crate::program::located;
use crate::report::{Presentation, json_number, report};
use crate::{Error, Model, Options};

const UNCERTAIN: &str =
    "No deadlock is proved, and none is ruled out: `solve` or `simulate` tells more.";
/// A smaller chain than this, as a power of ten, needs no explaining. A larger gets so many causes.
const LARGE_MAGNITUDE: f64 = 4.0;
const SHOWN_FACTORS: usize = 6;

/// Says whether a model can deadlock, and how, from its routing and at most a short search. It answers
/// at once, however large the chain would be.
///
/// ```
/// let structure = knotq::check(&knotq::Model::example("multi-server")?);
/// assert_eq!(structure.deadlock_types(), ["A", "B", "A+B"]);
/// # Ok::<(), knotq::Error>(())
/// ```
pub fn check(model: &Model) -> Structure {
    check_with(model, &Options::new())
}

/// As [`check`], within the memory limit of the options.
pub fn check_with(model: &Model, options: &Options) -> Structure {
    let settings = &options.resources.settings;
    let mut structure = Structure {
        model: model.clone(),
        found: Default::default(),
        classes: Vec::new(),
        survey: None,
        fault: None,
    };
    let found = &mut structure.found;
    match &model.content {
        Content::Described(described, _) => {
            *found = knotq_analysis::of(described.description()).structure()
        }
        Content::Program(source, _) => match Survey::of(source, settings) {
            Ok(survey) => {
                found.can_deadlock = survey.counts.is_none_or(|[.., deadlocks]| deadlocks > 0);
                (found.is_certain, found.all_types) = (survey.counts.is_some(), true);
                found.magnitude =
                    survey.counts.map(|[states, ..]| (states as f64).log10()).or(survey.magnitude);
                structure.survey = Some(survey);
            }
            Err(error) => structure.fault = Some(located(error, source)),
        },
        Content::Chain(listed) => {
            (found.is_certain, found.all_types) = (true, true);
            found.magnitude = Some((listed.file.states as f64).log10());
            structure.classes = listed.chain.classes();
        }
        Content::Unfilled(fault) => structure.fault = Some(fault.clone()),
    }
    structure
}

/// What can be said of a model without solving it.
#[derive(Clone, Debug)]
pub struct Structure {
    model: Model,
    found: knotq_analysis::Structure,
    classes: Vec<Class>,
    survey: Option<Survey>,
    fault: Option<Error>,
}

impl Structure {
    /// Why the model cannot be solved as it is, in which case nothing else is known. Only a PRISM
    /// model or a table with parameters can have such a fault, as the others are checked on reading.
    pub fn fault(&self) -> Option<&Error> {
        self.fault.as_ref()
    }

    /// Whether a deadlock can be reached from the start.
    pub fn can_deadlock(&self) -> bool {
        self.found.can_deadlock
    }

    /// Whether that is settled. If not, a deadlock is neither proved nor ruled out.
    pub fn is_certain(&self) -> bool {
        self.found.is_certain
    }

    /// The types of deadlock, such as `A+B`, by size and then in the file's order.
    pub fn deadlock_types(&self) -> &[String] {
        &self.found.types
    }

    /// Whether those are all the types. A list that explodes is cut.
    pub fn lists_all_types(&self) -> bool {
        self.found.all_types
    }

    /// For a closed network that some population can deadlock, the largest that cannot.
    pub fn max_safe_customers(&self) -> Option<u64> {
        self.found.max_safe_customers
    }

    /// The nodes of the cycle that one customer more could fill, in the order of travel.
    pub fn limiting_cycle(&self) -> &[String] {
        &self.found.limiting_cycle
    }

    /// The nodes that no customer reaches.
    pub fn unreached_nodes(&self) -> &[String] {
        &self.found.unreached
    }

    /// About how many states its chain has; infinite for an open network with an unlimited queue.
    pub fn estimated_states(&self) -> f64 {
        self.found.magnitude.map_or(f64::INFINITY, |magnitude| 10f64.powf(magnitude).round())
    }

    /// The nodes of each loop of the parallel engine, if that applies.
    pub fn loops(&self) -> Vec<Vec<String>> {
        let Some((description, network)) =
            self.model.parameters_if_any().zip(self.model.as_network())
        else {
            return Vec::new();
        };
        let names = |nodes: Vec<usize>| {
            nodes.into_iter().map(|node| network.nodes[node].name.clone()).collect()
        };
        knotq_sim::loops(description).unwrap_or_default().into_iter().map(names).collect()
    }

    /// The communicating classes of a bare chain. Other models list none.
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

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
        Ok(crate::pictures::of_model(&self.model)?.picture(plot))
    }

    fn plots_the_model(&self) -> bool {
        true
    }

    fn json(&self) -> Json {
        if let Some(fault) = &self.fault {
            return json!({"model": self.model.kind(), "error": fault.to_string()});
        }
        if let (Some(survey), Content::Program(source, _)) = (&self.survey, &self.model.content) {
            return program::json(survey, source);
        }
        if let Content::Chain(listed) = &self.model.content {
            return chain::json(listed, &self.classes);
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
        if let Some(fault) = &self.fault {
            let heading = vec![format!("{}: not valid", self.model.title())];
            return Page { heading, tables: Vec::new(), notes: vec![fault.to_string()], digits: 6 };
        }
        if let (Some(survey), Content::Program(source, _)) = (&self.survey, &self.model.content) {
            return program::page(survey, source, &self.model.title());
        }
        if let Content::Chain(listed) = &self.model.content {
            return chain::page(listed, &self.classes);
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
