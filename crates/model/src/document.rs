//! How a kind of model is read from its document, and changed in it.

use serde_json::{Value, json};

use crate::fields::{Field, Object, field_named};
use crate::json::Json;
use crate::{Error, Parameter, Result, Warning, schema};

/// A kind of model as a file has it. The defaults are for one that is just its [`NUMBERS`](Self::NUMBERS),
/// whose keys are then its paths.
pub(crate) trait Document: Sized {
    /// The numbers at the top of the document.
    const NUMBERS: &[Field];

    fn from_object(object: &Object<'_>, warnings: &mut Vec<Warning>) -> Result<Self>;

    /// Its JSON Schema, without the keys that every kind has.
    fn schema() -> Value {
        schema::object(Self::NUMBERS, json!({}))
    }

    /// Sets each path to its value, in a `copy` of the `document` that it was read from.
    fn change(&self, document: &Json, copy: &mut Json, changes: &[(&str, &str)]) -> Result<()> {
        for &(path, value) in changes {
            *copy.member_mut(self.top_field(document, path)?.key) = Json::text(value);
        }
        Ok(())
    }

    /// Replaces each fitted time by its fit, in a `copy` of the document.
    fn fit_times(&self, _document: &Json, _copy: &mut Json) {}

    /// The numbers that a path names.
    fn parameters_at(&self, document: &Json, path: &str) -> Result<Vec<Parameter>> {
        let field = self.top_field(document, path)?;
        let value = document.given(field.key).and_then(Json::number).unwrap_or_default();
        Ok(vec![Parameter::new(field.key.to_owned(), Some(value), field)])
    }

    /// The path of every parameter that is in use.
    fn parameter_paths(&self, document: &Json) -> Vec<String> {
        let is_in_use = |path: &&str| {
            self.parameters_at(document, path).unwrap_or_default().iter().any(Parameter::is_in_use)
        };
        Self::NUMBERS.iter().map(|field| field.key).filter(is_in_use).map(str::to_owned).collect()
    }

    /// The number at the top of the document that a path names.
    fn top_field(&self, document: &Json, path: &str) -> Result<Field> {
        if path.contains('.') {
            return Err(Error::unknown("parameter", path, self.parameter_paths(document)));
        }
        field_named(Self::NUMBERS, path.trim())
    }
}
