//! Reading the fields of a JSON object, with errors that name them.

use std::collections::HashSet;

use crate::error::{shorten, suggest};
use crate::json::{Json, Member, Value};
use crate::{Error, Number, Result, Unit, format_number, limits, parse_number};

pub(crate) const TIME_UNIT: &str = "time_unit";
/// The keys that every kind of model has.
pub(crate) const COMMON_KEYS: [&str; 3] = ["model", "$schema", TIME_UNIT];

/// Whether a word stands for a count with no limit.
pub(crate) fn means_unlimited(word: &str) -> bool {
    ["inf", "infinity", "unlimited"].iter().any(|known| word.trim().eq_ignore_ascii_case(known))
}

/// The values that a numeric field may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Domain {
    Any,
    Positive,
    NotNegative,
    Probability,
    /// A whole number, from this one up.
    Count(u32),
}

/// A numeric field of a model or a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub key: &'static str,
    pub domain: Domain,
    /// Whether a file must give it.
    pub required: bool,
    pub meaning: &'static str,
    pub unit: Unit,
    /// What a label calls it, where that is not its key.
    words: Option<&'static str>,
}

impl Field {
    pub const fn required(key: &'static str, domain: Domain, meaning: &'static str) -> Self {
        Self { key, domain, required: true, meaning, unit: Unit::None, words: None }
    }

    pub const fn optional(key: &'static str, domain: Domain, meaning: &'static str) -> Self {
        Self { required: false, ..Self::required(key, domain, meaning) }
    }

    pub const fn in_unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    pub const fn called(self, words: &'static str) -> Self {
        Self { words: Some(words), ..self }
    }

    /// What a label calls it.
    pub fn words(self) -> String {
        self.words.map_or_else(|| self.key.replace('_', " "), str::to_owned)
    }
}

pub(crate) fn field_named(fields: &[Field], key: &str) -> Result<Field> {
    let found = fields.iter().find(|field| field.key == key.trim()).copied();
    found.ok_or_else(|| Error::unknown("parameter", key, fields.iter().map(|field| field.key)))
}

impl Domain {
    /// Reads a number in this domain. `name` is how an error calls it.
    pub fn read(self, json: &Json, name: impl Fn() -> String) -> Result<Number> {
        let (Value::Bare(text) | Value::Text(text)) = &json.value else {
            return Err(json.error(format!("{} must be a number", name())));
        };
        let number = parse_number(text).map_err(|error| {
            Error { message: format!("{}: {}", name(), error.message), ..error }.at(&json.span)
        })?;
        let rule = match self {
            Self::Positive if number <= Number::ZERO => "above 0".into(),
            Self::NotNegative if number < Number::ZERO => "0 or more".into(),
            Self::Probability if number < Number::ZERO || number > Number::ONE => {
                "from 0 to 1".into()
            }
            Self::Count(least)
                if !number.is_int() || number < least.into() || number > limits::COUNT.into() =>
            {
                format!("a whole number from {least} to {}", limits::COUNT)
            }
            _ => return Ok(number),
        };
        Err(json.error(format!(
            "{} must be {rule}, not {}",
            name(),
            shorten(&format_number(&number))
        )))
    }
}

/// An object whose keys have been checked.
pub(crate) struct Object<'a> {
    json: &'a Json,
    members: &'a [Member],
    /// What stands before a key in its path: nothing, or a node's name and a dot.
    pub prefix: String,
}

impl<'a> Object<'a> {
    /// An object that repeats no key. `what` is how an error calls it.
    pub fn new(json: &'a Json, what: &str) -> Result<Self> {
        let Value::Object(members) = &json.value else {
            return Err(json.error(format!("{what} must be an object, in braces")));
        };
        let mut seen = HashSet::new();
        if let Some(repeat) = members.iter().find(|member| !seen.insert(&member.key)) {
            let error =
                Error::new(format!("the key `{}` is repeated in {what}", shorten(&repeat.key)));
            return Err(error.help("keep one of them").at(&repeat.key_span));
        }
        Ok(Self { json, members, prefix: String::new() })
    }

    /// Refuses any key but those of `fields`, the `others`, and `description`.
    pub fn allow(&self, fields: &[Field], others: &[&str]) -> Result<()> {
        let known = || {
            fields
                .iter()
                .map(|field| field.key)
                .chain(others.iter().copied())
                .chain(["description"])
        };
        match self.members.iter().find(|member| known().all(|key| key != member.key)) {
            Some(member) => {
                let place = self
                    .prefix
                    .strip_suffix('.')
                    .map(|path| format!(" in {path}"))
                    .unwrap_or_default();
                let error = Error::new(format!("unknown key `{}`{place}", shorten(&member.key)));
                Err(error.help(suggest(&member.key, known())).at(&member.key_span))
            }
            None => self.text("description").map(drop),
        }
    }

    pub fn members(&self) -> &'a [Member] {
        self.members
    }

    /// The value of a key, unless it is absent or `null`.
    pub fn get(&self, key: &str) -> Option<&'a Json> {
        self.json.given(key)
    }

    pub fn require(&self, key: &str) -> Result<&'a Json> {
        self.get(key).ok_or_else(|| self.missing(key))
    }

    /// The error for a key that must be given.
    pub fn missing(&self, key: &str) -> Error {
        let opening_brace = self.json.span.as_ref().map(|span| span.start..span.start + 1);
        let error = Error::new(format!("{}{key} is missing", self.prefix));
        error.help(format!("add \"{key}\": …")).at(&opening_brace)
    }

    pub fn text(&self, key: &str) -> Result<Option<&'a str>> {
        let text = |json: &'a Json| match &json.value {
            Value::Text(text) => Ok(text.as_str()),
            _ => Err(json.error(format!("{}{key} must be text, in quotes", self.prefix))),
        };
        self.get(key).map(text).transpose()
    }

    pub fn number(&self, field: Field) -> Result<Number> {
        field.domain.read(self.require(field.key)?, || format!("{}{}", self.prefix, field.key))
    }

    pub fn number_or_zero(&self, field: Field) -> Result<Number> {
        if self.get(field.key).is_some() { self.number(field) } else { Ok(Number::ZERO) }
    }

    pub fn count(&self, field: Field) -> Result<u32> {
        Ok(crate::to_f64(&self.number(field)?) as u32)
    }

    /// A count, or `None` for a word such as `unlimited`.
    pub fn limit_or(&self, field: Field, default: Option<u32>) -> Result<Option<u32>> {
        match self.get(field.key).map(|json| &json.value) {
            None => Ok(default),
            Some(Value::Text(word)) if means_unlimited(word) => Ok(None),
            Some(_) => self.count(field).map(Some),
        }
    }

    /// Which of two words a key has: `false` for the first, which is the default.
    pub fn choice(&self, key: &str, words: [&str; 2]) -> Result<bool> {
        let Some(json) = self.get(key) else { return Ok(false) };
        if let Value::Bare(text) | Value::Text(text) = &json.value
            && let Some(index) =
                words.iter().position(|word| text.trim().eq_ignore_ascii_case(word))
        {
            return Ok(index == 1);
        }
        Err(json.error(format!("{}{key} must be {} or {}", self.prefix, words[0], words[1])))
    }

    /// The error for two keys that exclude each other.
    pub fn both_given(&self, first: &str, second: &str) -> Error {
        let error = Error::new(format!("{0}{first} and {0}{second} are both given", self.prefix));
        error.help("keep one of them").at(&self.get(second).and_then(|json| json.span.clone()))
    }
}
