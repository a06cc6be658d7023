//! A table whose cells are expressions in parameters, as a model.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use knotq_formats::chain::Form;
use knotq_markov::Rational;
use knotq_model::{Parameter, parse_number};

use crate::{ChainOptions, Error, Model, Result};

/// A table, with the values that its parameters have so far.
#[derive(Clone, Debug)]
pub(crate) struct Parametric {
    /// It has dropped the callback of its reading, which is all that a panic could leave broken.
    form: Arc<AssertUnwindSafe<Form>>,
    file: String,
    options: ChainOptions,
    values: BTreeMap<String, Rational>,
    /// Whether some cell's value is irrational.
    pub is_rounded: bool,
}

impl Parametric {
    pub fn new(form: Form, path: &Path, options: &ChainOptions) -> Self {
        let (form, file) = (Arc::new(AssertUnwindSafe(form)), path.display().to_string());
        Self { form, file, options: options.clone(), values: BTreeMap::new(), is_rounded: false }
    }

    pub fn parameter(&self, name: &str) -> Result<Parameter> {
        let (name, names) = (name.trim().to_owned(), self.form.parameters());
        if !names.contains(&name) {
            return Err(knotq_model::Error::unknown("parameter", &name, names).into());
        }
        Ok(Parameter::independent(name.clone(), self.values.get(&name).cloned(), false))
    }

    /// Those that have a value other than 0.
    pub fn parameters_in_use(&self) -> Vec<String> {
        let in_use = self.values.iter().filter(|(_, value)| !value.is_zero());
        in_use.map(|(name, _)| name.clone()).collect()
    }

    /// The model with some parameters changed.
    pub fn with<'a>(&self, changes: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Model> {
        let mut table = self.clone();
        for (name, text) in changes {
            let path = self.parameter(name)?.path;
            let value = parse_number(text).map_err(|error| Error::from(error).about(&path))?;
            table.values.insert(path, value);
        }
        table.into_model()
    }

    /// The chain at these values. While a weight lacks one, it is a model that only says so.
    pub fn into_model(mut self) -> Result<Model> {
        let model = self.filled().map_err(|error| error.in_file(&self.file))?;
        Ok(Model { table: Some(Arc::new(self)), ..model })
    }

    fn filled(&mut self) -> Result<Model> {
        if let Some(lack) = self.form.lack(&self.values) {
            return Ok(Model::new(Err(Error::from(lack).in_file(&self.file))));
        }
        let (draft, is_rounded) = Form::clone(&self.form).filled(&self.values)?;
        self.is_rounded = is_rounded;
        Model::from_draft(draft, &self.options)
    }
}
