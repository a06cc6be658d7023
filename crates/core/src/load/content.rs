//! The three things that a model can hold, and all that differs between them but for `check` and `simulate`.

use std::sync::Arc;

use knotq_analysis::{ChainCache, Ends, ListedChain, Listing, Outcome, Question};
use knotq_formats::chain::tell_apart;
use knotq_markov::{Settings, Time};
use knotq_model::{Ending, Measure, Parameter};
use knotq_prism::Source;

use crate::error::Shortage;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) enum Content {
    /// A model in JSON, such as a network.
    Described(Arc<knotq_model::Model>),
    /// A model in the PRISM language.
    Program(Arc<Source>),
    /// A chain that is given by its moves.
    Chain(Arc<ListedChain>),
}

impl Content {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Described(model) => model.description().kind(),
            Self::Program(_) => "prism",
            Self::Chain(_) => "chain",
        }
    }

    pub fn title(&self) -> String {
        match self {
            Self::Described(model) => model.description().title(),
            Self::Program(_) if self.is_discrete() => "PRISM model in discrete time".into(),
            Self::Program(_) => "PRISM model in continuous time".into(),
            Self::Chain(listed) => listed.title(),
        }
    }

    pub fn is_discrete(&self) -> bool {
        match self {
            Self::Described(_) => false,
            Self::Program(source) => source.time() == Time::Discrete,
            Self::Chain(listed) => listed.is_discrete(),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        match self {
            Self::Described(model) => model.warnings().iter().map(ToString::to_string).collect(),
            Self::Program(_) => Vec::new(),
            Self::Chain(listed) => listed.warnings(),
        }
    }

    pub fn with<'a>(&self, changes: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        match self {
            Self::Described(model) => Ok(Self::Described(Arc::new(model.with(changes)?))),
            Self::Program(source) => {
                let mut source = Source::clone(source);
                for (name, value) in changes {
                    source.set(name, value)?;
                }
                Ok(Self::Program(Arc::new(source)))
            }
            Self::Chain(_) => Err(none_to_change()),
        }
    }

    pub fn parameters_at(&self, path: &str) -> Result<Vec<Parameter>> {
        match self {
            Self::Described(model) => Ok(model.parameters_at(path)?),
            Self::Program(source) => {
                Ok(vec![source.parameter(path).map_err(|error| self.explain(error.into()))?])
            }
            Self::Chain(_) => Err(none_to_change()),
        }
    }

    pub fn parameter_paths(&self) -> Result<Vec<String>> {
        match self {
            Self::Described(model) => Ok(model.parameter_paths()),
            Self::Program(source) => Ok(source.free_parameters()),
            Self::Chain(_) => Err(none_to_change()),
        }
    }

    pub fn measures_named(&self, name: &str, ends: &Ends) -> Result<Vec<Measure>> {
        let description = match self {
            Self::Described(model) => model.description(),
            Self::Program(source) => {
                let measures = knotq_analysis::program::measures_named(source, name);
                return measures.map_err(|error| self.explain(error.into()));
            }
            Self::Chain(listed) => return Ok(listed.measures_named(name)?),
        };
        let mut measures = Vec::new();
        for name in description.expanded(name) {
            let measure = description.measure(&name)?;
            if measure.ending == Ending::Deadlock && !ends.target.is_empty() {
                return Err(Error::input(format!("{name} is not of the passage to the target"))
                    .with_help(
                        "ask for mean_time_to_absorption and its like, or leave out --target",
                    ));
            }
            measures.push(measure);
        }
        Ok(measures)
    }

    pub fn solve(
        &self,
        question: Question<'_>,
        cache: &mut ChainCache,
    ) -> knotq_analysis::Result<Outcome> {
        match self {
            Self::Described(model) => knotq_analysis::solve(model.description(), question, cache),
            Self::Program(source) => knotq_analysis::program::solve(source, question, cache),
            Self::Chain(listed) => listed.solve(question),
        }
    }

    /// Its whole chain, with names, labels and rewards.
    pub fn listing<'a>(&'a self, ends: &'a Ends, settings: &Settings) -> Result<Listing<'a>> {
        match self {
            Self::Described(model) => {
                let mut listing =
                    knotq_analysis::of(model.description()).listing(ends, settings)?;
                // A type of deadlock such as A+B is the label deadlock_A_B in every format.
                for (name, _) in &mut listing.labels {
                    *name = name.replace(|sign: char| !sign.is_alphanumeric(), "_");
                }
                tell_apart(listing.labels.iter_mut().map(|(name, _)| name), "labels");
                Ok(listing)
            }
            Self::Program(source) => {
                Listing::of_program(source, ends, settings).map_err(|error| self.explain(error))
            }
            Self::Chain(listed) => Ok(Listing::of_listed(listed)),
        }
    }

    /// The texts that it can be read from again. A chain has none.
    pub fn texts(&self) -> Option<Texts> {
        match self {
            Self::Described(model) => Some(Texts::Json(model.to_json())),
            Self::Program(source) => {
                let mut texts = source.documents().iter().map(|document| document.text.to_string());
                let values = source.settings().map(|(name, value)| (name.into(), value.into()));
                Some(Texts::Prism(texts.next()?, texts.collect(), values.collect()))
            }
            Self::Chain(_) => None,
        }
    }

    /// An error, with its place if that is in a program.
    pub fn explain(&self, error: knotq_analysis::Error) -> Error {
        match self {
            Self::Program(source) => located(error, source),
            Self::Described(_) | Self::Chain(_) => error.into(),
        }
    }
}

/// A model as texts.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) enum Texts {
    Json(String),
    /// The model, each text of properties, and the values of constants.
    Prism(String, Vec<String>, Vec<(String, String)>),
}

fn none_to_change() -> Error {
    Error::input("a bare chain has no parameters to change")
}

/// An error with its place in the source's texts.
pub(crate) fn located(error: knotq_analysis::Error, source: &Source) -> Error {
    let knotq_analysis::Error::Model(error) = error else {
        let error = Error::from(error);
        return match error.shortage() {
            Some(Shortage::OverLimit) => {
                error.with_help("try smaller constants, another --method, or a higher --max-memory")
            }
            Some(Shortage::Hopeless) => error.with_help("try smaller constants"),
            Some(Shortage::Crowded) | None => error,
        };
    };
    let Some((document, span)) = error.span.as_ref().and_then(|span| source.locate(span)) else {
        return error.into();
    };
    let placed = Error::in_text(knotq_model::Error { span: Some(span), ..error }, &document.text);
    match &document.file {
        Some(file) => placed.in_file(file),
        None => placed,
    }
}
