//! One number of a model.

use crate::fields::{Domain, Field};
use crate::{Number, Unit};

/// One number of a model.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// A path that names it alone.
    pub path: String,
    /// `None` is unlimited.
    pub value: Option<Number>,
    /// Whether it takes only whole numbers.
    pub is_count: bool,
    /// Whether it is the chance of one of several ways on.
    pub is_route: bool,
    /// The same for two paths that set one thing, as a rate and a mean time do.
    pub identity: String,
    /// The same for two paths if setting one can change the other.
    pub whole: String,
    /// Its unit.
    pub unit: Unit,
    /// What a label calls it, such as "waiting places". A number that the user has named has none.
    pub words: Option<String>,
    /// Whose it is, each owner as what it is and its name: `[("class", "urgent"), ("node", "ward")]`.
    pub owners: Vec<(&'static str, String)>,
}

impl Parameter {
    /// One that the user has named, and that is tied to no other.
    pub fn independent(path: String, value: Option<Number>, is_count: bool) -> Self {
        Self {
            identity: path.clone(),
            whole: path.clone(),
            path,
            value,
            is_count,
            is_route: false,
            unit: Unit::None,
            words: None,
            owners: Vec::new(),
        }
    }

    /// Whether it is neither zero nor unlimited.
    pub(crate) fn is_in_use(&self) -> bool {
        self.value.as_ref().is_some_and(|value| !value.is_zero())
    }

    pub(crate) fn new(path: String, value: Option<Number>, field: Field) -> Self {
        let plain = Self::independent(path, value, matches!(field.domain, Domain::Count(_)));
        Self { unit: field.unit, words: Some(field.words()), ..plain }
    }
}
