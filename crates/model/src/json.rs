//! A JSON tree that keeps what a plain one loses: where each value stands, the digits of numbers
//! as typed, and repeated keys.

use std::fmt;
use std::ops::Range;

use jsonc_parser::common::Ranged;
use jsonc_parser::errors::{ParseError, ParseErrorKind};
use jsonc_parser::{ParseOptions, Scanner, ast, parse_to_ast};

use crate::{Error, Number, Result, limits, parse_number};

/// JSON with comments, trailing commas and Python's `Infinity`. Numbers stay strict, because a
/// changed model is written out with its numbers as they were typed.
const DIALECT: ParseOptions = ParseOptions {
    allow_comments: true,
    allow_trailing_commas: true,
    allow_non_finite_numbers: true,
    allow_loose_object_property_names: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_extended_string_escapes: false,
};

#[derive(Clone, Debug)]
pub(crate) struct Json {
    pub value: Value,
    /// Absent for a value that was set later.
    pub span: Option<Range<usize>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Null,
    /// A number, `true` or `false`, as typed.
    Bare(String),
    Text(String),
    List(Vec<Json>),
    Object(Vec<Member>),
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub key: String,
    pub key_span: Option<Range<usize>>,
    pub value: Json,
}

impl Json {
    pub fn parse(text: &str) -> Result<Self> {
        let text = &without_hash_comments(text);
        let parsed = parse_to_ast(text, &Default::default(), &DIALECT)
            .map_err(|error| syntax_error(text, &error))?;
        Self::of(parsed.value.ok_or_else(|| Error::new("the model file is empty"))?, 0)
    }

    pub fn new(value: Value) -> Self {
        Self { value, span: None }
    }

    pub fn text(text: &str) -> Self {
        Self::new(Value::Text(text.to_owned()))
    }

    fn of(parsed: ast::Value<'_>, depth: usize) -> Result<Self> {
        let span = Some(parsed.start()..parsed.end());
        if depth > limits::NESTING {
            return Err(too_deep().at(&span));
        }
        let member = |ast::ObjectProp { name, value, .. }| {
            let key_span = Some(name.start()..name.end());
            Ok(Member { key: name.into_string(), key_span, value: Self::of(value, depth + 1)? })
        };
        let value = match parsed {
            ast::Value::NullKeyword(_) => Value::Null,
            ast::Value::NumberLit(number) if number.value == "Infinity" => {
                Value::Text("inf".into())
            }
            ast::Value::NumberLit(number) => Value::Bare(number.value.into()),
            ast::Value::BooleanLit(truth) => Value::Bare(truth.value.to_string()),
            ast::Value::StringLit(text) => Value::Text(text.value.into()),
            ast::Value::Array(list) => {
                let items = list.elements.into_iter().map(|item| Self::of(item, depth + 1));
                Value::List(items.collect::<Result<_>>()?)
            }
            ast::Value::Object(object) => {
                Value::Object(object.properties.into_iter().map(member).collect::<Result<_>>()?)
            }
        };
        Ok(Self { value, span })
    }

    /// An error that points at this value.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(&self.span)
    }

    /// An item of a list, or else the value itself.
    pub fn item(&self, index: usize) -> &Self {
        match &self.value {
            Value::List(items) => &items[index],
            _ => self,
        }
    }

    /// The value of a key, unless it is absent or `null`.
    pub fn given(&self, key: &str) -> Option<&Self> {
        let Value::Object(members) = &self.value else { return None };
        let found = &members.iter().find(|member| member.key == key)?.value;
        (!matches!(found.value, Value::Null)).then_some(found)
    }

    /// The number that it is, if it is one.
    pub fn number(&self) -> Option<Number> {
        let (Value::Bare(text) | Value::Text(text)) = &self.value else { return None };
        parse_number(text).ok()
    }

    pub fn remove(&mut self, key: &str) {
        if let Value::Object(members) = &mut self.value {
            members.retain(|member| member.key != key);
        }
    }

    /// The value for a key, which is added as `null` if it is missing. Anything but an object
    /// becomes an empty one first.
    pub fn member_mut(&mut self, key: &str) -> &mut Self {
        if !matches!(self.value, Value::Object(_)) {
            self.value = Value::Object(Vec::new());
        }
        let Value::Object(members) = &mut self.value else { unreachable!("made an object above") };
        let index = members.iter().position(|member| member.key == key).unwrap_or_else(|| {
            members.push(Member {
                key: key.to_owned(),
                key_span: None,
                value: Self::new(Value::Null),
            });
            members.len() - 1
        });
        &mut members[index].value
    }

    /// An item of a list. Anything but a list becomes `length` copies of itself first.
    pub fn item_mut(&mut self, index: usize, length: usize) -> &mut Self {
        if !matches!(self.value, Value::List(_)) {
            self.value = Value::List(vec![self.clone(); length]);
        }
        let Value::List(items) = &mut self.value else { unreachable!("made a list above") };
        &mut items[index]
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |text: &str| serde_json::Value::from(text);
        match &self.value {
            Value::Null => write!(f, "null"),
            Value::Bare(text) => write!(f, "{text}"),
            Value::Text(text) => write!(f, "{}", quoted(text)),
            Value::List(items) => {
                write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
            Value::Object(members) => {
                let members = members.iter().map(|m| format!("{}: {}", quoted(&m.key), m.value));
                write!(f, "{{{}}}", members.collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// The text with spaces in place of `#` comments and Markdown's fences, at which the scanner stops.
/// Every byte keeps its offset, so errors still point into the text as it was typed.
fn without_hash_comments(text: &str) -> String {
    let mut plain = String::new();
    loop {
        let rest = &text[plain.len()..];
        let mut scanner = Scanner::new(rest, &Default::default());
        while let Ok(Some(_)) = scanner.scan() {}
        let (tokens, after) = rest.split_at(scanner.token_start());
        if !after.starts_with('#') && !after.starts_with("```") {
            return plain + rest;
        }
        plain += tokens;
        plain += &" ".repeat(after.find('\n').unwrap_or(after.len()));
    }
}

fn too_deep() -> Error {
    Error::new(format!("the JSON is nested over {} deep", limits::NESTING))
}

fn syntax_error(text: &str, error: &ParseError) -> Error {
    use ParseErrorKind::*;
    let start = text.floor_char_boundary(error.range().start);
    let line = text.lines().nth(error.line_display() - 1).filter(|_| !text[..start].contains('{'));
    if let Some(language) = line.and_then(other_language) {
        return Error::new(format!("this looks like {language}, and a model file is JSON"))
            .help("convert it; `knotq example two-node` prints a model to start from");
    }
    if text[start..].trim().is_empty() {
        let last = text.floor_char_boundary(text.trim_end().len().saturating_sub(1));
        let error = Error::new("this is not valid JSON: the file ends early");
        return error.help("is it cut short?").at(&Some(last..last));
    }
    let help = match error.kind() {
        NestingDepthExceeded => return too_deep().at(&Some(start..start)),
        UnterminatedArray | UnterminatedObject | UnterminatedCommentBlock => {
            "it is opened and never closed: is the file cut short?"
        }
        UnexpectedCloseBrace | UnexpectedCloseBracket => {
            "a value is missing, or the brackets do not match"
        }
        _ if text[start..].starts_with(['\'', '“', '”']) => {
            "JSON needs straight double quotes: \""
        }
        _ => "look for a missing comma or quote; a fraction needs quotes too, as in \"1/3\"",
    };
    let reason = error.kind().to_string().to_lowercase();
    Error::new(format!("this is not valid JSON: {reason}")).help(help).at(&Some(start..start))
}

/// The language that a first line seems to be in, if it starts as no JSON does.
fn other_language(line: &str) -> Option<&'static str> {
    let line = line.trim_start();
    let after_key = line.trim_start_matches(|sign: char| sign.is_alphanumeric() || sign == '_');
    let has_key = after_key.len() < line.len();
    match after_key.trim_start().chars().next() {
        _ if line.starts_with("---") => Some("YAML"),
        Some(':') if has_key => Some("YAML"),
        Some('=') if has_key && !line.contains('{') => Some("TOML"),
        _ => None,
    }
}
