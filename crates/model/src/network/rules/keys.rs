//! The keys of a network's file. Each is declared once, by its rule. Reading, the allowed keys, the
//! paths of parameters and the JSON Schema all follow from those declarations.

use super::{Node, RULES, Traffic};
use crate::fields::{Field, Object};
use crate::json::Json;
use crate::time::edit::TimeKeys;
use crate::{Class, Network, Number, Result, Time, Warning};

/// The object of the file that a key stands in.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::network) enum Owner {
    Network,
    Class,
    Node,
    /// A class's entry for a node, or else the node, from which each class inherits it.
    Traffic,
}

/// What the keys of an object are read into.
#[derive(Default)]
pub(in crate::network) struct Draft {
    pub network: Network,
    pub class: Class,
    pub node: Node,
    pub traffic: Traffic,
}

/// A key, by the form of its value, with the function that stores that.
#[derive(Clone, Copy)]
pub(in crate::network) enum Key {
    /// It is 0 by default.
    Number(Field, fn(&mut Draft, Number)),
    /// With its default.
    Count(Field, u32, fn(&mut Draft, u32)),
    /// Likewise, but it may be unlimited, which is `None`.
    Limit(Field, Option<u32>, fn(&mut Draft, Option<u32>)),
    /// It may be given as a rate instead.
    Time(TimeKeys, fn(&mut Draft, Option<Time>)),
    /// Its name, its meaning and its two words. The first is the default, and is stored as `false`.
    Choice(&'static str, &'static str, [&'static str; 2], fn(&mut Draft, bool)),
}

/// The keys of one rule.
pub(super) type Keys = &'static [(Owner, Key)];

/// The keys that an object may have. A node has those of its traffic too.
pub(in crate::network) fn keys(of: Owner) -> impl Iterator<Item = Key> {
    let has = move |owner| owner == of || (owner, of) == (Owner::Traffic, Owner::Node);
    RULES.iter().copied().flatten().filter(move |(owner, _)| has(*owner)).map(|&(_, key)| key)
}

impl Key {
    /// Its number, which for a time is the rate.
    pub fn field(self) -> Option<Field> {
        match self {
            Self::Number(field, _) | Self::Count(field, ..) | Self::Limit(field, ..) => Some(field),
            Self::Time(keys, _) => Some(keys.rate),
            Self::Choice(..) => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Number(field, _) | Self::Count(field, ..) | Self::Limit(field, ..) => field.key,
            Self::Time(keys, _) => keys.rate.key,
            Self::Choice(name, ..) => name,
        }
    }

    /// That name, and the other that a time has.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let of_time = if let Self::Time(keys, _) = self { Some(keys.time) } else { None };
        [self.name()].into_iter().chain(of_time)
    }

    pub fn is_in(self, object: &Json) -> bool {
        self.names().any(|name| object.given(name).is_some())
    }

    pub fn read(
        self,
        from: &Object<'_>,
        into: &mut Draft,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        match self {
            Self::Number(field, store) => store(into, from.number_or_zero(field)?),
            Self::Count(field, default, store) if from.get(field.key).is_none() => {
                store(into, default)
            }
            Self::Count(field, _, store) => store(into, from.count(field)?),
            Self::Limit(field, default, store) => store(into, from.limit_or(field, default)?),
            Self::Time(keys, store) => store(into, keys.read(from, warnings)?),
            Self::Choice(name, _, words, store) => store(into, from.choice(name, words)?),
        }
        Ok(())
    }

    /// Its number in an object that is valid; `None` is unlimited.
    pub fn number_in(self, object: &Json) -> Option<Number> {
        match (object.given(self.name()), self) {
            (Some(typed), _) => typed.number(),
            (None, Self::Count(_, default, _)) => Some(default.into()),
            (None, Self::Limit(_, default, _)) => default.map(Number::from),
            (None, Self::Number(..) | Self::Time(..) | Self::Choice(..)) => Some(Number::ZERO),
        }
    }
}
