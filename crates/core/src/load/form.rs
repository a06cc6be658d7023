//! A table whose cells are expressions in parameters, as a model.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use knotq_expr::Cell;
use knotq_formats::chain::{Blank, Form, Source};
use knotq_markov::{Rational, Settings};
use knotq_model::{Parameter, parse_number};

use crate::{ChainOptions, Error, ErrorKind, Model, Options, Result};

/// A larger file is streamed as numbers, and kept whole for its expressions only if that fails.
const SMALL_FILE: u64 = 1 << 20;

/// A table, with the values that its parameters have so far.
#[derive(Clone, Debug)]
pub(crate) struct Parametric {
    form: Arc<Form>,
    /// The expression in each of its blanks.
    cells: Arc<[Cell]>,
    file: String,
    options: ChainOptions,
    max_memory: u64,
    values: BTreeMap<String, Option<Rational>>,
    /// Whether some cell's value is irrational.
    pub is_rounded: bool,
}

impl Parametric {
    /// The model of a chain file: a table with parameters if it is one, and else what `plain` reads.
    pub fn or_plain(
        path: &Path,
        source: Source,
        options: &ChainOptions,
        limits: &Options,
        plain: impl FnOnce() -> Result<Model>,
    ) -> Result<Model> {
        let table = || Self::of(path, source, options, limits);
        let is_small = path.metadata().is_ok_and(|file| file.len() < SMALL_FILE);
        let small = match is_small.then(table).flatten() {
            Some(table) if table.form.is_certain() => return table.into_model(),
            doubtful => doubtful,
        };
        match plain() {
            Err(fault) if fault.kind() == ErrorKind::Input => {
                if is_small { small } else { table() }.ok_or(fault)?.into_model()
            }
            outcome => outcome,
        }
    }

    fn of(path: &Path, source: Source, options: &ChainOptions, limits: &Options) -> Option<Self> {
        let limits = &limits.resources.settings;
        // A pipe cannot be read twice.
        let file = path.is_file().then(|| crate::error::open(path).ok())??;
        let form = Form::of(file, source, |text| Cell::parse(text).is_some(), limits)?;
        let cells: Arc<[Cell]> =
            form.blanks().iter().map(|blank| Cell::parse(&blank.text)).collect::<Option<_>>()?;
        Some(Self {
            values: cells.iter().flat_map(Cell::names).map(|name| (name.clone(), None)).collect(),
            cells,
            form: Arc::new(form),
            file: path.display().to_string(),
            options: options.clone(),
            max_memory: limits.memory_limit(),
            is_rounded: false,
        })
    }

    pub fn parameter(&self, name: &str) -> Result<Parameter> {
        let value = self
            .values
            .get(name.trim())
            .ok_or_else(|| knotq_model::Error::unknown("parameter", name, self.values.keys()))?;
        Ok(Parameter::independent(name.trim().to_owned(), value.clone(), false))
    }

    /// Those that have a value other than 0.
    pub fn parameters_in_use(&self) -> Vec<String> {
        let in_use = self
            .values
            .iter()
            .filter(|(_, value)| value.as_ref().is_some_and(|value| !value.is_zero()));
        in_use.map(|(name, _)| name.clone()).collect()
    }

    /// The model with some parameters changed.
    pub fn with<'a>(&self, changes: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Model> {
        let mut table = self.clone();
        for (name, text) in changes {
            let path = self.parameter(name)?.path;
            let value = parse_number(text).map_err(|error| Error::from(error).about(&path))?;
            table.values.insert(path, Some(value));
        }
        table.into_model()
    }

    /// The chain at these values. While a weight lacks one, it is a model that only says so.
    pub fn into_model(mut self) -> Result<Model> {
        let model = self.filled().map_err(|error| error.in_file(&self.file))?;
        Ok(Model { table: Some(Arc::new(self)), ..model })
    }

    fn filled(&mut self) -> Result<Model> {
        let known: BTreeMap<_, _> = self
            .values
            .iter()
            .filter_map(|(name, value)| Some((name.clone(), value.clone()?)))
            .collect();
        let (mut values, mut lacking) = (Vec::new(), Vec::new());
        self.is_rounded = false;
        for (blank, cell) in self.form.blanks().iter().zip(&*self.cells) {
            if let Some(name) = cell.names().iter().find(|&name| !known.contains_key(name)) {
                lacking.extend(blank.is_weight.then_some((blank, name)));
                values.push(None);
                continue;
            }
            let real = match cell.value(&known) {
                Ok(real) => real,
                // A remark such as `true` or `1/0` reads as an expression too.
                Err(_) if !blank.is_weight && cell.names().is_empty() => {
                    values.push(None);
                    continue;
                }
                Err(error) => return Err(blank.error(&error.to_string()).into()),
            };
            self.is_rounded |= real.is_rounded;
            values.push(Some(real.value));
        }
        if let Some((blank, name)) = lacking.first() {
            return Ok(Model::new(Err(self.lack(blank, name).in_file(&self.file))));
        }
        let limits = Settings::default().max_memory(self.max_memory);
        Model::from_draft(self.form.filled(&values, &limits)?, &self.options)
    }

    /// The error for a name with no value. Until something shows that parameters are meant, it may be a slip.
    fn lack(&self, blank: &Blank, name: &str) -> Error {
        let is_meant = self.values.values().any(Option::is_some)
            || self.form.blanks().iter().any(|blank| blank.is_weight && !blank.is_word());
        let fault = format!("`{}` is not a number", knotq_model::shorten(&blank.text));
        if is_meant {
            Error::from(blank.error(&format!("{fault}, and `{name}` has no value")))
                .with_help(format!("give --set {name}=VALUE, or mend the cell"))
        } else {
            Error::from(blank.error(&fault)).with_help(format!(
                "mend the cell; or, if `{name}` is a parameter, give --set {name}=VALUE"
            ))
        }
    }
}
