//! A model of any kind, with the document that it was read from.

use crate::document::Document;
use crate::fields::{Object, TIME_UNIT};
use crate::json::Json;
use crate::{Description, Error, Parameter, Result, Warning};

/// A valid model. A change edits its document and reads that again, so one set of rules checks both.
#[derive(Clone, Debug)]
pub struct Model {
    document: Json,
    description: Description,
    summary: Option<String>,
    time_unit: Option<String>,
    warnings: Vec<Warning>,
}

impl Model {
    /// Reads a model file's text.
    ///
    /// # Errors
    /// With the place in `text`, if it is not a valid model.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_document(Json::parse(text)?)
    }

    fn from_document(document: Json) -> Result<Self> {
        let (object, kinds) = (Object::new(&document, "a model")?, Description::KINDS);
        let written = object
            .require("model")
            .map_err(|error| error.help(format!("add \"model\", one of: {}", kinds.join(", "))))?;
        let kind = object.text("model")?.unwrap_or_default().trim().to_lowercase();
        let mut warnings = Vec::new();
        let description = Description::read(&kind, &object, &mut warnings)
            .unwrap_or_else(|| Err(Error::unknown("model", &kind, kinds).at(&written.span)))?;
        let summary = object.text("description")?.map(str::to_owned);
        let unit = object.text(TIME_UNIT)?.map(str::trim).filter(|unit| !unit.is_empty());
        let time_unit = unit.map(str::to_owned);
        Ok(Self { document, description, summary, time_unit, warnings })
    }

    /// Its parameters.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// What its author wrote under `description`.
    pub fn summary(&self) -> Option<&str> {
        self.summary.as_deref()
    }

    /// What its author wrote under `time_unit`. It only labels results.
    pub fn time_unit(&self) -> Option<&str> {
        self.time_unit.as_deref()
    }

    /// What was corrected on reading.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The model with each path set to its value. Only the outcome of all the changes has to be valid.
    ///
    /// # Errors
    /// If a path is unknown or the outcome is invalid.
    pub fn with<'a>(&self, changes: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        let (mut copy, changes) = (self.document.clone(), Vec::from_iter(changes));
        dispatch!(&self.description, model => model.change(&self.document, &mut copy, &changes))?;
        Self::from_document(copy)
    }

    /// The model that is solved: this one with each fitted time replaced by its fit.
    ///
    /// # Errors
    /// If a fit's numbers are too long to be read again.
    pub fn with_times_fitted(&self) -> Result<Self> {
        let mut copy = self.document.clone();
        dispatch!(&self.description, model => model.fit_times(&self.document, &mut copy));
        Self::from_document(copy)
    }

    /// The numbers that a path names: one, or one for each node.
    ///
    /// # Errors
    /// If the path is unknown.
    pub fn parameters_at(&self, path: &str) -> Result<Vec<Parameter>> {
        dispatch!(&self.description, model => model.parameters_at(&self.document, path))
    }

    /// The path of every parameter that is neither zero nor unlimited.
    pub fn parameter_paths(&self) -> Vec<String> {
        dispatch!(&self.description, model => model.parameter_paths(&self.document))
    }

    /// A model file that holds this model, changes included.
    pub fn to_json(&self) -> String {
        self.document.to_string()
    }
}
