//! The register of the kinds of model.

use std::ops::Deref;

use serde_json::Value;

use crate::document::Document;
use crate::fields::Object;
use crate::{Kind, Network, Result, Warning};

/// Makes [`Description`] and `dispatch!` from a list of types. The name of each type's module is the
/// value of the key `model` in its files.
macro_rules! kinds {
    ($($module:ident::$kind:ident,)*) => {
        /// The parameters of a model, checked. It derefs to its [`Kind`].
        #[derive(Clone, Debug)]
        pub enum Description {
            $(#[doc = concat!("`", stringify!($module), "`")] $kind(crate::$module::$kind),)*
        }

        impl Description {
            pub(crate) const KINDS: &[&str] = &[$(stringify!($module),)*];

            /// The value of the key `model`.
            pub fn kind(&self) -> &'static str {
                match self {
                    $(Self::$kind(_) => stringify!($module),)*
                }
            }

            /// Reads a model of the kind with this name, if there is such a kind.
            pub(crate) fn read(kind: &str, object: &Object<'_>, warnings: &mut Vec<Warning>) -> Option<Result<Self>> {
                match kind {
                    $(stringify!($module) => Some(Document::from_object(object, warnings).map(Self::$kind)),)*
                    _ => None,
                }
            }

            pub(crate) fn schemas() -> Vec<(&'static str, Value)> {
                vec![$((stringify!($module), <crate::$module::$kind as Document>::schema()),)*]
            }
        }

        /// `dispatch!(description, model => body)` evaluates the body with the [`Description`]'s own
        /// type of model. It compiles only if every kind has what the body calls.
        #[macro_export]
        macro_rules! dispatch {
            ($description:expr, $model:ident => $body:expr) => {
                match $description {
                    $($crate::Description::$kind($model) => $body,)*
                }
            };
        }
    };
}

kinds! {
    network::Network,
    tandem::Tandem,
    ring::Ring,
}

impl Description {
    /// The network that it is, for what only networks have.
    pub fn as_network(&self) -> Option<&Network> {
        if let Self::Network(network) = self { Some(network) } else { None }
    }
}

impl Deref for Description {
    type Target = dyn Kind;

    fn deref(&self) -> &Self::Target {
        dispatch!(self, model => model)
    }
}

/// The JSON Schema of model files. What it cannot express, such as the sums of rows, is checked
/// on reading.
pub fn schema() -> Value {
    crate::schema::of_kinds(&Description::schemas())
}
