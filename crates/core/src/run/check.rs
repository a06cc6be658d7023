//! What can be said of a model without solving it.

use std::sync::Arc;

use knotq_analysis::program::Survey;
use knotq_analysis::{ListedChain, Structure as Found};
use knotq_markov::{Class, Settings};
use knotq_model::{Kind, Network};
use knotq_prism::Source;

use crate::load::Content;
use crate::run::stability::quick_verdict;
use crate::{Error, Model, ModelInternals, Options, Result};

const TOO_LARGE: &str =
    "the network is too large for `check` to tell whether it keeps up, but `solve` may";

/// Says whether a model can deadlock, and how, from its routing and at most a short search, and whether
/// its unlimited queues keep up. It answers at once, however large the chain would be.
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
    let invalid = |fault| (Found::default(), Details::Invalid(fault));
    let (found, details) = examine(model, &options.resources.settings).unwrap_or_else(invalid);
    Structure { model: model.clone(), found, details }
}

fn examine(model: &Model, settings: &Settings) -> Result<(Found, Details)> {
    let mut found = Found { is_certain: true, all_types: true, ..Found::default() };
    match model.content()? {
        Content::Described(model) => {
            let found = knotq_analysis::of(model.description()).structure();
            let endless = model.description().as_network().filter(|_| found.magnitude.is_none());
            let stability = endless.map(|network| stability(network, &found, settings));
            Ok((found, Details::Described(stability)))
        }
        Content::Program(source) => {
            let survey = Survey::of(source, settings).map_err(|error| model.explain(error))?;
            found.can_deadlock = survey.counts.is_none_or(|[.., deadlocks]| deadlocks > 0);
            found.is_certain = survey.counts.is_some();
            found.magnitude =
                survey.counts.map(|[states, ..]| (states as f64).log10()).or(survey.magnitude);
            Ok((found, Details::Program(Arc::clone(source), survey)))
        }
        Content::Chain(listed) => {
            found.magnitude = Some((listed.file.states as f64).log10());
            Ok((found, Details::Chain(Arc::clone(listed), listed.chain.classes())))
        }
    }
}

fn stability(network: &Network, found: &Found, settings: &Settings) -> Stability {
    use knotq_analysis::Error::{Model, Unstable};
    let surely_jams = found.can_deadlock && found.is_certain && !network.resolves_deadlocks();
    match quick_verdict(network, settings) {
        Some(Ok(())) => Stability::Stable,
        Some(Err(Unstable(fault))) => Stability::Unstable(fault.message),
        Some(Err(Model(fault))) if surely_jams => Stability::Unstable(fault.message),
        Some(Err(error)) => Stability::Open(Error::from(error).message().to_owned()),
        None => Stability::Open(TOO_LARGE.to_owned()),
    }
}

/// Whether a network that can hold any number of customers keeps up with its arrivals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stability {
    /// It does, and so has a long run.
    Stable,
    /// A queue can grow for ever, as these words explain.
    Unstable(String),
    /// That is neither shown nor ruled out, for this reason.
    Open(String),
}

/// What can be said of a model without solving it.
#[derive(Clone, Debug)]
pub struct Structure {
    pub(crate) model: Model,
    pub(crate) found: Found,
    pub(crate) details: Details,
}

/// What only some models have to tell.
#[derive(Clone, Debug)]
pub(crate) enum Details {
    Described(Option<Stability>),
    Program(Arc<Source>, Survey),
    Chain(Arc<ListedChain>, Vec<Class>),
    Invalid(Error),
}

impl Structure {
    /// Why the model cannot be solved as it is, in which case nothing else is known. Only a PRISM
    /// model or a table with parameters can have such a fault, as the others are checked on reading.
    pub fn fault(&self) -> Option<&Error> {
        if let Details::Invalid(fault) = &self.details { Some(fault) } else { None }
    }

    /// Whether a deadlock can be reached from the start.
    pub fn can_deadlock(&self) -> bool {
        self.found.can_deadlock
    }

    /// Whether that is settled. If not, a deadlock is neither proved nor ruled out.
    pub fn is_certain(&self) -> bool {
        self.found.is_certain
    }

    /// Whether it keeps up, if it is a network that can hold any number of customers.
    pub fn stability(&self) -> Option<&Stability> {
        if let Details::Described(stability) = &self.details { stability.as_ref() } else { None }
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
        let Some(description) = self.model.parameters_if_any() else { return Vec::new() };
        let names = description.node_names();
        let named = |nodes: Vec<usize>| nodes.iter().map(|&node| names[node].to_owned()).collect();
        knotq_sim::loops(description).unwrap_or_default().into_iter().map(named).collect()
    }

    /// The communicating classes of a bare chain. Other models list none.
    pub fn classes(&self) -> &[Class] {
        if let Details::Chain(_, classes) = &self.details { classes } else { &[] }
    }
}
