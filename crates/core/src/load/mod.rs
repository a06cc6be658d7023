//! From a file, a text or a matrix to a model.

pub(crate) mod chain;
pub(crate) mod examples;
mod files;
mod form;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use knotq_analysis::{Ends, ListedChain};
use knotq_markov::Time;
use knotq_model::{Description, Ending, Measure, Network, Parameter, Passage, Query, Set};
use knotq_prism::{Program, Source};

use crate::load::form::Parametric;
use crate::{Error, Result, Warning};

/// A valid model: a network, a tandem, a ring, a model in the PRISM language, or any chain.
///
/// ```
/// let model = knotq::Model::from_json(
///     r#"{"model": "ring", "nodes": 8, "arrival_probability": 0.3, "exit_probability": "1/4"}"#,
/// )?;
/// assert_eq!(model.kind(), "ring");
/// assert!(model.with("exit_probability", 1.5).is_err());
/// # Ok::<(), knotq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    /// A table with a parameter that has no value yet holds the error that says so.
    content: Result<Content>,
    /// The start and the target that the user has named. A chain takes its own when it is read.
    ends: Ends,
    /// The table that its chain is made from, if that has parameters.
    pub(crate) table: Option<Arc<Parametric>>,
    /// Those of its content come first, and then those of its text.
    warnings: Vec<String>,
    files: Vec<PathBuf>,
}

/// The three things that a model can hold.
#[derive(Clone, Debug)]
pub(crate) enum Content {
    /// A model in JSON, such as a network.
    Described(Arc<knotq_model::Model>),
    /// A model in the PRISM language.
    Program(Arc<Source>),
    /// A chain that is given by its moves.
    Chain(Arc<ListedChain>),
}

/// A model as the texts that it can be read from again.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) enum Texts {
    Json(String),
    /// The model, each text of properties, and the values of constants.
    Prism(String, Vec<String>, Vec<(String, String)>),
}

impl Model {
    fn new(content: Result<Content>) -> Self {
        let warnings = match &content {
            Ok(Content::Described(model)) => {
                model.warnings().iter().map(ToString::to_string).collect()
            }
            Ok(Content::Chain(listed)) => listed.warnings(),
            Ok(Content::Program(_)) | Err(_) => Vec::new(),
        };
        Self { content, ends: Ends::default(), table: None, warnings, files: Vec::new() }
    }

    pub(crate) fn content(&self) -> Result<&Content> {
        self.content.as_ref().map_err(Error::clone)
    }

    /// Notes some files that it was read from. They are still found if the working folder changes.
    fn read_from(mut self, files: Vec<PathBuf>) -> Self {
        self.files.extend(files.into_iter().map(|file| std::path::absolute(&file).unwrap_or(file)));
        self
    }

    /// `network`, `tandem`, `ring`, `prism` or `chain`.
    pub fn kind(&self) -> &'static str {
        match &self.content {
            Ok(Content::Described(model)) => model.description().kind(),
            Ok(Content::Program(_)) => "prism",
            Ok(Content::Chain(_)) | Err(_) => "chain",
        }
    }

    /// A few words on what it is, with which its results are headed.
    pub fn title(&self) -> String {
        let mut title = match &self.content {
            Ok(Content::Described(model)) => model.description().title(),
            Ok(Content::Program(_)) => format!("PRISM model in {} time", self.kind_of_time()),
            Ok(Content::Chain(listed)) => listed.title(),
            Err(_) => "Chain with parameters".into(),
        };
        let Ends { start, target, avoid } = &self.ends;
        let parts = [("from", start.as_slice()), ("to", target), ("avoiding", avoid)];
        for (word, names) in parts.into_iter().filter(|(_, names)| !names.is_empty()) {
            title += &format!(" {word} {}", names.join(","));
        }
        title
    }

    /// What was assumed or corrected on reading, such as a row that had to be rescaled.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What a user of its [`chain`](Self::chain) should know: which of its times the chain holds only a fit of.
    pub fn chain_warnings(&self) -> Vec<String> {
        let fitted = self.parameters_if_any().map_or(Vec::new(), |it| it.fitted_times());
        fitted.into_iter().map(|path| Warning::FittedInChain(path).to_string()).collect()
    }

    /// The files that it was read from, and any that would be read with them if they were made.
    /// No output may replace one.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The JSON Schema of model files. A file may name a copy of it under `$schema`.
    pub fn json_schema() -> String {
        format!("{:#}\n", knotq_model::schema())
    }

    /// A model file that holds it, changes included. A bare chain and a PRISM model have none.
    pub fn to_json(&self) -> Option<String> {
        self.described().ok().map(knotq_model::Model::to_json)
    }

    /// What its author wrote under `description`.
    pub fn description(&self) -> Option<&str> {
        self.described().ok()?.summary()
    }

    /// What its author wrote under `time_unit`, which labels its results.
    pub fn time_unit(&self) -> Option<&str> {
        self.described().ok()?.time_unit()
    }

    /// Whether a name is that of one of its measures.
    pub fn has_measure(&self, name: &str) -> bool {
        self.query(name).is_ok()
    }

    /// The model with one parameter changed. The path is a field (`arrival_rate`), a node's field
    /// (`A.service_rate`), every node's (`*.queue_capacity`) or a route (`routing.A.B`); or else a
    /// constant of a PRISM model, or a name in the cells of a table.
    pub fn with(&self, path: &str, value: impl Display) -> Result<Self> {
        self.with_all([(path, value)])
    }

    /// The model with several parameters changed. Only the outcome has to be valid.
    pub fn with_all(
        &self,
        changes: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Result<Self> {
        let changes: Vec<_> =
            changes.into_iter().map(|(path, value)| (path, value.to_string())).collect();
        if changes.is_empty() {
            return Ok(self.clone());
        }
        let changes = changes.iter().map(|(path, value)| (path.as_ref(), &**value));
        let mut changed = match (&self.table, &self.content) {
            (Some(table), _) => table.with(changes)?,
            (_, Ok(Content::Described(model))) => {
                Self::new(Ok(Content::Described(model.with(changes)?.into())))
            }
            (_, Ok(Content::Program(source))) => {
                let mut source = Source::clone(source);
                for (name, value) in changes {
                    source.set(name, value)?;
                }
                Self::new(Ok(Content::Program(source.into())))
            }
            (_, Ok(Content::Chain(_)) | Err(_)) => return Err(none_to_change()),
        };
        // What the content warns of is found anew, and what its text drew still holds.
        let of_content = Self::new(self.content.clone()).warnings.len();
        changed.warnings.extend_from_slice(&self.warnings[of_content..]);
        Ok(Self { ends: self.ends.clone(), files: self.files.clone(), ..changed })
    }

    /// The paths of the parameters that are in use, which are those that `sensitivity` changes.
    pub fn parameter_paths(&self) -> Result<Vec<String>> {
        match self.content()? {
            Content::Described(model) => Ok(model.parameter_paths()),
            Content::Program(source) => Ok(source.free_parameters()),
            Content::Chain(_) => {
                Ok(self.table.as_ref().ok_or_else(none_to_change)?.parameters_in_use())
            }
        }
    }

    /// A chain has none.
    pub(crate) fn texts(&self) -> Option<Texts> {
        let Some(source) = self.program() else { return self.to_json().map(Texts::Json) };
        let mut texts = source.documents().iter().map(|document| document.text.to_string());
        let values = source.settings().map(|(name, value)| (name.into(), value.into()));
        Some(Texts::Prism(texts.next()?, texts.collect(), values.collect()))
    }

    pub(crate) fn program(&self) -> Option<&Source> {
        if let Ok(Content::Program(source)) = &self.content { Some(source) } else { None }
    }

    /// Whether its time goes in steps.
    pub(crate) fn has_steps(&self) -> bool {
        self.is_discrete() || self.parameters_if_any().is_some_and(|it| it.has_steps())
    }

    pub(crate) fn kind_of_time(&self) -> &'static str {
        if self.is_discrete() { "discrete" } else { "continuous" }
    }

    /// What a name asks, with the names of its results: `*.utilization` is every node's.
    pub(crate) fn measures_named(&self, name: &str) -> Result<Vec<Measure>> {
        let measures = match self.content()? {
            Content::Described(model) => {
                let names = model.description().expanded(name).into_iter();
                names
                    .map(|name| model.description().measure(&name))
                    .collect::<knotq_model::Result<_>>()?
            }
            Content::Program(source) => knotq_analysis::program::measures_named(source, name)
                .map_err(|error| self.explain(error))?,
            Content::Chain(listed) => listed.measures_named(name)?,
        };
        let has_target = !self.ends.target.is_empty() && self.parameters_if_any().is_some();
        for Measure { name, query, ending, .. } in &measures {
            if *ending == Ending::Deadlock && has_target {
                let help = "ask for mean_time_to_absorption and its like, or leave out --target";
                return Err(Error::input(format!("{name} is not of the passage to the target"))
                    .with_help(help));
            }
            if let Query::At(_, time) | Query::UpTo(_, time) | Query::Passage(Passage::Cdf(time)) =
                query
                && !time.is_int()
                && self.has_steps()
            {
                let error = Error::input(format!("the time in {name} is no whole number of steps"));
                return Err(error.with_help("this model moves in steps, so give a whole number"));
            }
        }
        Ok(measures)
    }

    /// An error, with its place if that is in a program's texts.
    pub(crate) fn explain(&self, error: impl Into<knotq_analysis::Error>) -> Error {
        let Some(source) = self.program() else { return error.into().into() };
        let mut error = match error.into() {
            knotq_analysis::Error::Model(error) => error,
            other => {
                let or_more = "try smaller constants, another --method, or a higher --max-memory";
                return Error::from(other).or_smaller("try smaller constants", or_more);
            }
        };
        let Some((document, span)) = error.span.as_ref().and_then(|span| source.locate(span))
        else {
            return error.into();
        };
        error.span = Some(span);
        document.file.iter().fold(Error::in_text(error, &document.text), Error::in_file)
    }
}

fn none_to_change() -> Error {
    Error::input("a bare chain has no parameters to change")
}

/// What knotq's own crates ask of a model.
pub trait ModelInternals {
    /// The document of a model in JSON. It fails for any other.
    fn described(&self) -> Result<&knotq_model::Model>;
    /// What that document describes.
    fn parameters(&self) -> Result<&Description>;
    /// The same, with `None` for any other model.
    fn parameters_if_any(&self) -> Option<&Description>;
    /// The network that it is, for what only networks have.
    fn as_network(&self) -> Option<&Network>;
    /// The model that is solved: this one with each fitted time replaced by its fit.
    fn with_times_fitted(&self) -> Result<Model>;
    /// What the user has named of the start and the target, unless it is a bare chain.
    fn ends(&self) -> &Ends;
    /// What ends a passage, as the names of measures call it.
    fn event(&self) -> &'static str;
    /// Whether it is a chain in discrete time.
    fn is_discrete(&self) -> bool;
    /// The one measure that has this name.
    fn measure(&self, name: &str) -> Result<Measure>;
    /// What the name of one measure asks.
    fn query(&self, name: &str) -> Result<Query>;
    /// Refuses a query whose set can be seen to be none without exploring the chain. Otherwise a
    /// search would take all of `probability.A=0+throughput` for one name.
    fn check_set(&self, query: &Query) -> Result<()>;
    /// The numbers that a path names. There is at least one.
    fn parameters_at(&self, path: &str) -> Result<Vec<Parameter>>;
    /// Whether a parameter is a constant that is worked out from others.
    fn is_derived(&self, path: &str) -> bool;
    /// Whether it is a table that is no chain until more of its parameters have values.
    fn is_unfilled(&self) -> bool;
}

impl ModelInternals for Model {
    fn described(&self) -> Result<&knotq_model::Model> {
        let Ok(Content::Described(model)) = &self.content else {
            return Err(Error::input("this is for networks and the other models in JSON"));
        };
        Ok(model)
    }

    fn parameters(&self) -> Result<&Description> {
        Ok(self.described()?.description())
    }

    fn parameters_if_any(&self) -> Option<&Description> {
        self.parameters().ok()
    }

    fn as_network(&self) -> Option<&Network> {
        self.parameters_if_any()?.as_network()
    }

    fn with_times_fitted(&self) -> Result<Model> {
        let fit = Content::Described(Arc::new(self.described()?.with_times_fitted()?));
        Ok(Self { ends: self.ends.clone(), ..Self::new(Ok(fit)) })
    }

    fn ends(&self) -> &Ends {
        &self.ends
    }

    fn event(&self) -> &'static str {
        let ends_in_deadlock = self.described().is_ok() && self.ends.target.is_empty();
        if ends_in_deadlock { "deadlock" } else { "absorption" }
    }

    fn is_discrete(&self) -> bool {
        match &self.content {
            Ok(Content::Program(source)) => source.time() == Time::Discrete,
            Ok(Content::Chain(listed)) => listed.is_discrete(),
            Ok(Content::Described(_)) | Err(_) => false,
        }
    }

    fn measure(&self, name: &str) -> Result<Measure> {
        let several = || Error::input(format!("{name} stands for several measures"));
        match &self.measures_named(name)?[..] {
            [only] if only.name == name => Ok(only.clone()),
            _ => Err(several().with_help("name one")),
        }
    }

    fn query(&self, name: &str) -> Result<Query> {
        Ok(self.measure(name)?.query)
    }

    fn check_set(&self, query: &Query) -> Result<()> {
        let Some(Set::Named(name)) = query.set() else { return Ok(()) };
        match self.content()? {
            Content::Program(source) if name != "target" => match Program::new(source) {
                Ok(program) => program.set_named(name).map(drop).map_err(Error::from),
                Err(_) => Ok(()),
            },
            Content::Described(model) if !may_be_terms(name, model.description()) => {
                Err(Error::input(format!("`{name}` is no set of states")))
            }
            _ => Ok(()),
        }
    }

    fn parameters_at(&self, path: &str) -> Result<Vec<Parameter>> {
        match &self.content {
            Ok(Content::Described(model)) => Ok(model.parameters_at(path)?),
            Ok(Content::Program(source)) => {
                Ok(vec![source.parameter(path).map_err(|error| self.explain(error))?])
            }
            Ok(Content::Chain(_)) | Err(_) => {
                Ok(vec![self.table.as_ref().ok_or_else(none_to_change)?.parameter(path)?])
            }
        }
    }

    fn is_derived(&self, path: &str) -> bool {
        self.program().is_some_and(|source| source.is_derived(path))
    }

    fn is_unfilled(&self) -> bool {
        self.content.is_err()
    }
}

/// Whether every sign in the name of a set is one that the terms of a state can hold: in the name of a node or a
/// class, in an arrow, between two classes as in `A.order=urgent>routine`, or in a pair of brackets.
fn may_be_terms(name: &str, description: &Description) -> bool {
    let classes = description.as_network().map_or(&[][..], |network| &network.classes);
    let joins_classes = |(at, _): (usize, &str)| {
        classes.iter().any(|class| name[..at].ends_with(&class.name))
            && classes.iter().any(|class| name[at + 1..].starts_with(&class.name))
    };
    let mut owners =
        Vec::from_iter(description.all_long_run_measures().into_iter().map(|it| it.subject));
    owners.sort_by_key(|owner| std::cmp::Reverse(owner.len()));
    let rest =
        owners.iter().fold(name.to_owned(), |rest, it| rest.replace(it, "")).replace("->", "");
    !rest.contains(['+', '-', '/', '^', '<', ','])
        && rest.matches('>').count()
            <= name.match_indices('>').filter(|&it| joins_classes(it)).count()
        && rest.matches('(').count() == rest.matches(')').count()
}
