//! What a kind of model measures, from a table of its own.

use crate::{Definition, Owner, Statistic, Variate};

/// Declares a table of metrics as an enum. A row has the name, the words, the [`Unit`](crate::Unit), those flags
/// of a [`Definition`] that are true of it, and any `axis` that it shares with others.
macro_rules! metrics {
    ($(#[$doc:meta])* $table:ident {$(
        $variant:ident = $name:literal, $words:literal, $unit:ident, [$($flag:ident),*] $(, axis $axis:expr)?;
    )*}) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $table {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl $table {
            /// Every one, in the order that results list them.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            const DEFINITIONS: &[$crate::Definition] = &[$($crate::Definition {
                $($flag: true,)*
                $(axis: Some($axis),)?
                ..$crate::Definition::new::<Self>(Self::$variant as usize, $name, $words, $crate::Unit::$unit)
            },)*];

            /// The row of this table that a metric is, if it is one.
            pub fn of(metric: $crate::Metric) -> Option<Self> {
                metric.definition().place_in::<Self>().map(|place| Self::ALL[place])
            }

            /// The row with the name that users type.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|metric| metric.name() == name)
            }

            /// All that is true of it.
            pub fn definition(self) -> &'static $crate::Definition {
                &Self::DEFINITIONS[self as usize]
            }

            /// The name that users type.
            pub fn name(self) -> &'static str {
                self.definition().name
            }

            /// As the metric of one class or of all, at one node or in the whole model.
            pub fn at(self, class: Option<usize>, node: Option<usize>) -> $crate::Metric {
                $crate::Metric::Row($crate::Owner { class, node }, self.definition())
            }

            /// As the metric of the whole model.
            pub fn overall(self) -> $crate::Metric {
                self.at(None, None)
            }
        }
    };
}
pub(crate) use metrics;

/// A mean over the states of a model, or a ratio of two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Metric {
    /// A row of a table of metrics.
    Row(Owner, &'static Definition),
    /// Of a distribution, as a simulation measures it.
    Distribution(Variate, Statistic<f64>),
}

impl Metric {
    /// All that is true of it.
    pub fn definition(self) -> &'static Definition {
        match self {
            Self::Row(_, definition) => definition,
            Self::Distribution(variate, statistic) => variate.definition(&statistic),
        }
    }

    /// Whose it is.
    pub fn owner(self) -> Owner {
        match self {
            Self::Row(owner, _) => owner,
            Self::Distribution(variate, _) => variate.owner(),
        }
    }

    /// Whether it [is a ratio](Definition::is_ratio).
    pub fn is_ratio(self) -> bool {
        self.definition().is_ratio
    }

    /// Whether it [counts events](Definition::counts_events).
    pub fn counts_events(self) -> bool {
        self.definition().counts_events
    }
}
