//! The numbers of a model that can be changed, whatever its kind.

use std::fmt::Display;
use std::sync::Arc;

use knotq_model::Parameter;

use crate::form::Parametric;
use crate::model::Content;
use crate::program::located;
use crate::{Error, Model, Result};

pub(crate) fn none_to_change() -> Error {
    Error::input("a bare chain has no parameters to change")
}

impl Model {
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
        let mut changed = match &self.content {
            Content::Described(model, ends) => {
                Self::new(Content::Described(Arc::new(model.with(changes)?), ends.clone()))
            }
            Content::Program(source, ends) => {
                let mut source = knotq_prism::Source::clone(source);
                for (name, value) in changes {
                    source.set(name, value)?;
                }
                Self::new(Content::Program(Arc::new(source), ends.clone()))
            }
            Content::Chain(_) | Content::Unfilled(_) => {
                let mut table = self.parametric()?.clone();
                for (name, value) in changes {
                    table.set(name, value)?;
                }
                table.into_model()?
            }
        };
        // What the content warns of is found anew, and what its text drew still holds.
        let of_text = &self.warnings[self.content.warnings().len()..];
        changed.warnings.extend_from_slice(of_text);
        changed.files.clone_from(&self.files);
        Ok(changed)
    }

    fn parametric(&self) -> Result<&Parametric> {
        self.table.as_deref().ok_or_else(none_to_change)
    }

    /// The numbers that a path names. There is at least one.
    #[doc(hidden)]
    pub fn parameters_at(&self, path: &str) -> Result<Vec<Parameter>> {
        match &self.content {
            Content::Described(model, _) => Ok(model.parameters_at(path)?),
            Content::Program(source, _) => {
                Ok(vec![source.parameter(path).map_err(|error| located(error.into(), source))?])
            }
            Content::Chain(_) | Content::Unfilled(_) => {
                Ok(vec![self.parametric()?.parameter(path)?])
            }
        }
    }

    /// The paths of the parameters that are in use.
    #[doc(hidden)]
    pub fn parameter_paths(&self) -> Result<Vec<String>> {
        match &self.content {
            Content::Described(model, _) => Ok(model.parameter_paths()),
            Content::Program(source, _) => Ok(source.free_parameters()),
            Content::Chain(_) => Ok(self.parametric()?.parameters_in_use()),
            Content::Unfilled(fault) => Err(fault.clone()),
        }
    }

    /// Whether a parameter is a constant that is worked out from others.
    #[doc(hidden)]
    pub fn is_derived(&self, path: &str) -> bool {
        matches!(&self.content, Content::Program(source, _) if source.is_derived(path))
    }

    /// Whether it is a table that is no chain until more of its parameters have values.
    #[doc(hidden)]
    pub fn is_unfilled(&self) -> bool {
        matches!(self.content, Content::Unfilled(_))
    }
}
