//! Loading and changing models.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use knotq_analysis::{Ends, ListedChain};
use knotq_markov::Time;
use knotq_model::{Description, Ending, Measure, Network, Passage, Query, Set, limits};
use knotq_prism::Program;

use crate::form::Parametric;
use crate::program::{located, looks_like_prism};
use crate::{ChainOptions, Error, Example, Options, Result};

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
    pub(crate) content: Content,
    pub(crate) warnings: Vec<String>,
    /// The table that its chain is made from, if that has parameters.
    pub(crate) table: Option<Arc<Parametric>>,
    pub(crate) files: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Described(Arc<knotq_model::Model>, Ends),
    Program(Arc<knotq_prism::Source>, Ends),
    Chain(Arc<ListedChain>),
    /// A table with a parameter that has no value yet, and the error that says so.
    Unfilled(Error),
}

impl Content {
    /// A model's own warnings start with these.
    pub(crate) fn warnings(&self) -> Vec<String> {
        match self {
            Self::Described(model, _) => model.warnings().iter().map(ToString::to_string).collect(),
            Self::Chain(listed) => listed.file.warnings.clone(),
            Self::Program(..) | Self::Unfilled(_) => Vec::new(),
        }
    }
}

impl Model {
    pub(crate) fn new(content: Content) -> Self {
        let warnings = content.warnings();
        Self { content, warnings, table: None, files: Vec::new() }
    }

    /// Notes some files that it was read from. They are still found if the working folder changes.
    pub(crate) fn read_from(mut self, files: Vec<PathBuf>) -> Self {
        self.files.extend(files.into_iter().map(|file| std::path::absolute(&file).unwrap_or(file)));
        self
    }

    /// The files that it was read from, and any that would be read with them if they were made.
    /// No output may replace one.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Reads a model's JSON.
    ///
    /// # Errors
    /// Here and below: if the model is invalid, with the place of the fault.
    pub fn from_json(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let described = knotq_model::Model::parse(text)
            .map_err(|error| Error::in_text(error, &Arc::from(text)))?;
        Ok(Self::new(Content::Described(Arc::new(described), Ends::default())))
    }

    /// Reads a model's JSON, or a model in the PRISM language, in any usual encoding.
    pub fn from_reader(source: impl Read) -> Result<Self> {
        Self::from_text_file(source, None)
    }

    pub(crate) fn from_text_file(source: impl Read, path: Option<&Path>) -> Result<Self> {
        let (text, guessed) = knotq_formats::text::read_all(source, limits::FILE_BYTES)?;
        let holds_properties = path.and_then(Path::extension).is_some_and(|ending| {
            ["props", "pctl", "csl"].iter().any(|known| ending.eq_ignore_ascii_case(known))
        });
        let mut model =
            if path.is_some_and(crate::program::has_prism_extension) || looks_like_prism(&text) {
                Self::from_prism_in(&text, path.map(|path| path.display().to_string()))?
            } else if holds_properties {
                Self::from_json(&text).map_err(|_| {
                    Error::input("this file holds properties, and no model")
                        .with_help("name the model first, and give this file to --properties")
                })?
            } else {
                Self::from_json(&text)?
            };
        model.warnings.extend(guessed.map(|warning| warning.to_string()));
        Ok(model)
    }

    /// Reads a model's JSON, a PRISM model in `.prism`, `.sm` or `.pm`, or a chain in `.tra`, `.drn`,
    /// `.umb`, `.mtx`, `.csv`, `.tsv`, `.txt`, `.dat`, `.xlsx`, `.npy` or `.npz`.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_path_with(path, &ChainOptions::new(), &Options::new())
    }

    /// One of the [`examples`](crate::examples).
    pub fn example(name: &str) -> Result<Self> {
        Self::from_reader(Example::named(name)?.text().as_bytes())
    }

    /// The model that is solved: this one with each fitted time replaced by its fit.
    #[doc(hidden)]
    pub fn with_times_fitted(&self) -> Result<Self> {
        let fit = self.described()?.with_times_fitted()?;
        Ok(Self::new(Content::Described(Arc::new(fit), self.ends().clone())))
    }

    /// The JSON Schema of model files. A file may name a copy of it under `$schema`.
    pub fn json_schema() -> String {
        format!("{:#}\n", knotq_model::schema())
    }

    /// A model file that holds it, changes included. A bare chain and a PRISM model have none.
    pub fn to_json(&self) -> Option<String> {
        self.described().ok().map(knotq_model::Model::to_json)
    }

    /// `network`, `tandem`, `ring`, `prism` or `chain`.
    pub fn kind(&self) -> &'static str {
        match &self.content {
            Content::Described(model, _) => model.description().kind(),
            Content::Program(..) => "prism",
            Content::Chain(_) | Content::Unfilled(_) => "chain",
        }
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

    /// What was assumed or corrected on reading, such as a row that had to be rescaled.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    #[doc(hidden)]
    pub fn described(&self) -> Result<&knotq_model::Model> {
        match &self.content {
            Content::Described(model, _) => Ok(model),
            Content::Program(..) | Content::Chain(_) | Content::Unfilled(_) => {
                Err(Error::input("this is for networks and the other models in JSON"))
            }
        }
    }

    #[doc(hidden)]
    pub fn parameters(&self) -> Result<&Description> {
        Ok(self.described()?.description())
    }

    #[doc(hidden)]
    pub fn parameters_if_any(&self) -> Option<&Description> {
        self.parameters().ok()
    }

    /// The network that it is, for what only networks have.
    #[doc(hidden)]
    pub fn as_network(&self) -> Option<&Network> {
        self.parameters_if_any()?.as_network()
    }

    /// Whether its time goes in steps.
    pub(crate) fn has_steps(&self) -> bool {
        self.is_discrete() || self.parameters_if_any().is_some_and(|it| it.has_steps())
    }

    /// What ends a passage, as the names of measures call it.
    #[doc(hidden)]
    pub fn event(&self) -> &'static str {
        match &self.content {
            Content::Described(_, ends) if ends.target.is_empty() => "deadlock",
            Content::Described(..)
            | Content::Program(..)
            | Content::Chain(_)
            | Content::Unfilled(_) => "absorption",
        }
    }

    /// What the user has named of a described model's start and target.
    #[doc(hidden)]
    pub fn ends(&self) -> &Ends {
        static USUAL: Ends = Ends { start: None, target: Vec::new(), avoid: Vec::new() };
        match &self.content {
            Content::Described(_, ends) | Content::Program(_, ends) => ends,
            Content::Chain(_) | Content::Unfilled(_) => &USUAL,
        }
    }

    #[doc(hidden)]
    pub fn is_discrete(&self) -> bool {
        match &self.content {
            Content::Program(source, _) => source.time() == Time::Discrete,
            Content::Chain(listed) => listed.is_discrete(),
            Content::Described(..) | Content::Unfilled(_) => false,
        }
    }

    /// What the name of one measure asks.
    #[doc(hidden)]
    pub fn query(&self, name: &str) -> Result<Query> {
        Ok(self.measure(name)?.query)
    }

    /// The one measure that has this name.
    #[doc(hidden)]
    pub fn measure(&self, name: &str) -> Result<Measure> {
        match &self.measures_named(name)?[..] {
            [only] if only.name == name => Ok(only.clone()),
            _ => {
                Err(Error::input(format!("{name} stands for several measures"))
                    .with_help("name one"))
            }
        }
    }

    /// Refuses a query whose set can be seen to be none without exploring the chain. Otherwise a
    /// search would take all of `probability.A=0+throughput` for one name.
    #[doc(hidden)]
    pub fn check_set(&self, query: &Query) -> Result<()> {
        let Some(Set::Named(name)) = query.set() else { return Ok(()) };
        match &self.content {
            Content::Program(source, _) if name != "target" => match Program::new(source) {
                Ok(program) => program.set_named(name).map(drop).map_err(Error::from),
                Err(_) => Ok(()),
            },
            Content::Described(model, _) if !may_be_terms(name, model.description()) => {
                Err(Error::input(format!("`{name}` is no set of states")))
            }
            _ => Ok(()),
        }
    }

    /// What a name asks, with the names of its results: `*.utilization` is every node's.
    pub(crate) fn measures_named(&self, name: &str) -> Result<Vec<Measure>> {
        let measures = self.parse_measures(name)?;
        for Measure { name, query, .. } in measures.iter().filter(|_| self.has_steps()) {
            if let Query::At(_, time) | Query::UpTo(_, time) | Query::Passage(Passage::Cdf(time)) =
                query
                && !time.is_int()
            {
                return Err(Error::input(format!(
                    "the time in {name} is no whole number of steps"
                ))
                .with_help("this model moves in steps, so give a whole number"));
            }
        }
        Ok(measures)
    }

    fn parse_measures(&self, name: &str) -> Result<Vec<Measure>> {
        let (description, ends) = match &self.content {
            Content::Described(model, ends) => (model.description(), ends),
            Content::Program(source, _) => {
                return knotq_analysis::program::measures_named(source, name)
                    .map_err(|error| located(error.into(), source));
            }
            Content::Chain(listed) => return Ok(listed.measures_named(name)?),
            Content::Unfilled(fault) => return Err(fault.clone()),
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

    /// A few words on what it is.
    #[doc(hidden)]
    pub fn title(&self) -> String {
        let mut title = match &self.content {
            Content::Described(model, _) => model.description().title(),
            Content::Program(..) if self.is_discrete() => "PRISM model in discrete time".into(),
            Content::Program(..) => "PRISM model in continuous time".into(),
            Content::Chain(listed) => listed.title(),
            Content::Unfilled(_) => "Chain with parameters".into(),
        };
        let ends = self.ends();
        let parts =
            [("from", ends.start.as_slice()), ("to", &ends.target), ("avoiding", &ends.avoid)];
        for (word, names) in parts.into_iter().filter(|(_, names)| !names.is_empty()) {
            title += &format!(" {word} {}", names.join(","));
        }
        title
    }
}

/// Whether every sign in the name of a set is one that the terms of a state can hold: in the name of a
/// node or a class, in an arrow, in an order such as `A.order=urgent>routine`, or in a pair of brackets.
fn may_be_terms(name: &str, description: &Description) -> bool {
    let mut owners =
        Vec::from_iter(description.all_long_run_measures().into_iter().map(|it| it.subject));
    owners.sort_by_key(|owner| std::cmp::Reverse(owner.len()));
    let rest =
        owners.iter().fold(name.to_owned(), |rest, it| rest.replace(it, "")).replace("->", "");
    !rest.contains(['+', '-', '/', '^', '<', ','])
        && (!rest.contains('>') || name.contains("order="))
        && rest.matches('(').count() == rest.matches(')').count()
}
