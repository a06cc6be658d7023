//! Any chain as a model: from a file or a matrix, with its start and its target.

mod measure;
mod simulate;
mod solve;

use std::path::Path;
use std::sync::Arc;

use knotq_formats::chain::{Decimal, Draft, Labelled, Layout, Source};
use knotq_formats::text::{Lines, items};
use knotq_markov::{Chain, Time, Wide};

pub(crate) use self::measure::ChainMeasure;
use crate::model::Content;
use crate::{Error, Model, Options, Result};

/// How a chain is to be taken.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ChainOptions {
    time: Option<Time>,
    transpose: bool,
    start: Option<String>,
    target: Vec<String>,
    names: Vec<String>,
}

impl ChainOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says which kind of time it has. By default that is inferred where its rows settle it.
    pub fn time(self, time: Time) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Whether each column holds the moves from a state, in place of each row.
    pub fn transpose(self, transpose: bool) -> Self {
        Self { transpose, ..self }
    }

    /// Starts from this state. By default it is the file's initial state, or else the first.
    pub fn start(self, state: impl Into<String>) -> Self {
        Self { start: Some(state.into()), ..self }
    }

    /// Adds a label, a state or a comma list of them to the target. By default it is the absorbing states.
    pub fn target(mut self, label_or_state: impl Into<String>) -> Self {
        self.target.push(label_or_state.into());
        self
    }

    /// Gives the states these names, in order.
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect(), ..self }
    }
}

impl Model {
    /// Reads a model's JSON or a chain file, as [`from_path`](Self::from_path) does, with options
    /// for a chain. `limits` bounds the memory and hears of progress.
    ///
    /// # Errors
    /// If the file is invalid, or options are given for a model that is not a chain.
    pub fn from_path_with(
        path: impl AsRef<Path>,
        options: &ChainOptions,
        limits: &Options,
    ) -> Result<Self> {
        let path = path.as_ref();
        let read = || match (crate::error::open(path)?, Source::of_path(path)) {
            (file, Some(source)) if !holds_json(path) => Bare::settle(
                knotq_formats::chain::read(file, path, source, &limits.settings)?,
                options,
            ),
            (_, _) if *options != ChainOptions::new() => {
                Err(Error::input("--start, --target, --time and --transpose are for chain files")
                    .with_help("a network starts from its initial_customers"))
            }
            (file, _) => Self::from_reader(file),
        };
        read().map_err(|error| error.in_file(path.display()))
    }

    /// A chain from the entries of its generator or transition matrix, each as row, column and
    /// value, under the rules for files. Its states are numbered from 0.
    ///
    /// ```
    /// use knotq::{ChainOptions, Model, Options};
    ///
    /// let entries = [(0, 0, 0.5), (0, 1, 0.5), (1, 1, 1.0)];
    /// let coin = Model::from_matrix(2, entries, &ChainOptions::new().names(["tails", "heads"]))?;
    /// let solution = knotq::solve(&coin, &Options::new())?;
    /// assert_eq!(solution.measure("mean_time_to_absorption").unwrap().to_f64(), 2.0);
    /// # Ok::<(), knotq::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an entry is invalid, a row is too far off its sum, or the kind of time is in doubt.
    pub fn from_matrix(
        states: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
        options: &ChainOptions,
    ) -> Result<Self> {
        let mut draft = Draft::new(Layout::Matrix, 0, &Options::new().settings);
        draft.states = states;
        for (from, to, value) in entries {
            let invalid = || {
                Error::input(format!(
                    "the entry {value} at ({from}, {to}) has no place in a chain of {states} states"
                ))
            };
            draft.add(
                from,
                to,
                Decimal::of_f64(value).filter(|_| from.max(to) < states).ok_or_else(invalid)?,
                0,
            )?;
        }
        Bare::settle(draft, options)
    }
}

/// Some editors add `.txt` to whatever they save, and `.dat` may hold anything.
fn holds_json(path: &Path) -> bool {
    let starts_as_json = || {
        let mut lines = Lines::new(std::fs::File::open(path).ok()?).ok()?;
        while lines.advance().ok()? {
            let line = lines.line().trim_start();
            if !(line.is_empty() || line.starts_with("//") || line.starts_with('#')) {
                return Some(line.starts_with('{') || line.starts_with("/*"));
            }
        }
        None
    };
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    path.is_file() && (extension == "txt" || extension == "dat") && starts_as_json() == Some(true)
}

/// A chain that is no model's, with its start and its target.
#[derive(Debug)]
pub(crate) struct Bare {
    pub file: Labelled,
    pub chain: Chain<Wide>,
    pub start: usize,
    pub target: Vec<usize>,
    /// Whether the user named the target, which may then be empty.
    pub is_target_named: bool,
}

impl Bare {
    pub fn settle(mut draft: Draft, options: &ChainOptions) -> Result<Model> {
        if !options.names.is_empty() {
            let distinct: std::collections::HashSet<_> = options.names.iter().collect();
            if [distinct.len(), options.names.len()] != [draft.states; 2] {
                return Err(Error::input(format!(
                    "the chain needs {} distinct names, one for each state",
                    draft.states
                )));
            }
            draft.names.given.clone_from(&options.names);
        }
        let file = draft.settle(options.time, options.transpose)?;
        let (chain, is_target_named) = (file.chain()?, !options.target.is_empty());
        let mut bare = Self { chain, file, start: 0, target: Vec::new(), is_target_named };
        let initial =
            bare.file.labels.iter().find(|(name, states)| name == "init" && !states.is_empty());
        bare.start = match options.start.as_ref().or(initial.map(|(name, _)| name)) {
            None => 0,
            Some(name) => match bare.states_named(name)?[..] {
                [state] => state,
                ref several => {
                    return Err(Error::input(format!(
                        "`{name}` has {} states, and the start must be one",
                        several.len()
                    ))
                    .with_help("name it with --start"));
                }
            },
        };
        for list in &options.target {
            for name in items(list, |name| bare.states_named(name).is_ok()) {
                let states = bare.states_named(name)?;
                if states.is_empty() {
                    let warning =
                        format!("the label `{name}` has no states, so it is never reached");
                    bare.file.warnings.push(warning);
                }
                bare.target.extend(states);
            }
        }
        if !is_target_named {
            bare.target = bare.chain.absorbing_states().collect();
        }
        bare.target.sort_unstable();
        bare.target.dedup();
        Ok(Model::new(Content::Chain(Arc::new(bare))))
    }

    /// The states of a label, or the state of that name or else of that number.
    pub fn states_named(&self, name: &str) -> Result<Vec<usize>> {
        let (Labelled { labels, names, states, .. }, name) =
            (&self.file, knotq_formats::text::normalised(name.trim()));
        let by_label =
            labels.iter().find(|(label, _)| *label == name).map(|(_, states)| states.clone());
        let matching = |same: &dyn Fn(&String) -> bool| {
            Some(
                (0..names.given.len())
                    .filter(|&state| same(&names.given[state]))
                    .collect::<Vec<_>>(),
            )
            .filter(|found| !found.is_empty())
        };
        // Where states have numbers for names, their places would be mistaken for those.
        let has_numbers = || names.given.iter().all(|other| other.parse::<usize>().is_err());
        let by_number = || {
            name.parse::<usize>()
                .ok()?
                .checked_sub(names.first)
                .filter(|state| state < states && has_numbers())
                .map(|state| vec![state])
        };
        let in_any_case = || {
            matching(&|other| other.to_lowercase() == name.to_lowercase())
                .filter(|found| found.len() == 1)
        };
        // NumPy writes the state 2 as 2.000000000000000000e+00.
        let by_value = || {
            let value: f64 = name.parse().ok()?;
            let is_same = |other: &String| other.contains('.') && other.parse() == Ok(value);
            matching(&is_same).filter(|found| found.len() == 1)
        };
        by_label
            .or_else(|| matching(&|other| *other == name))
            .or_else(by_number)
            .or_else(in_any_case)
            .or_else(by_value)
            .ok_or_else(|| {
                let known = labels
                    .iter()
                    .map(|(label, _)| label.clone())
                    .chain((0..*states.min(&10_000)).map(|state| names.of(state)));
                knotq_model::Error::unknown("label or state", &name, known).into()
            })
    }

    pub fn title(&self) -> String {
        format!(
            "{}-time chain from state {}",
            if self.file.time == Time::Discrete { "Discrete" } else { "Continuous" },
            self.file.names.of(self.start)
        )
    }
}
