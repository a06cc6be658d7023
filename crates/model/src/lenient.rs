//! What people and programs write that strict JSON forbids, rewritten in place.
//!
//! Every byte keeps its offset, so errors still point into the text as it was typed.

use crate::{Error, Result};

/// The text without its comments and trailing commas, and with Python's `Infinity` as a string.
pub(crate) fn strict(text: &str) -> Result<String> {
    let mut strict = String::with_capacity(text.len());
    // The place of the last sign that counts, if it is a comma after a value.
    let mut comma = None;
    let mut follows_value = false;
    while let Some(sign) = text[strict.len()..].chars().next() {
        let (at, rest) = (strict.len(), &text[strict.len()..]);
        if let Some(length) = comment_length(rest, at)? {
            strict
                .extend(rest[..length].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
            continue;
        }
        if sign.is_whitespace() {
            strict.push(sign);
            continue;
        }
        if let (Some(comma), ']' | '}') = (comma, sign) {
            strict.replace_range(comma..=comma, " ");
        }
        comma = (sign == ',' && follows_value).then_some(at);
        follows_value = !"[{,:".contains(sign);
        match sign {
            '"' => strict.push_str(&rest[..string_length(rest)]),
            'I' if rest.starts_with("Infinity") => strict.push_str("\"inf\"   "),
            _ => strict.push(sign),
        }
    }
    Ok(strict)
}

/// The length of the comment or Markdown fence that a text starts with, if it does.
fn comment_length(text: &str, at: usize) -> Result<Option<usize>> {
    if ["//", "#", "```"].iter().any(|mark| text.starts_with(mark)) {
        return Ok(Some(text.find('\n').unwrap_or(text.len())));
    }
    let Some(inside) = text.strip_prefix("/*") else { return Ok(None) };
    match inside.find("*/") {
        Some(end) => Ok(Some(end + "/**/".len())),
        None => Err(Error::new("a comment is opened and never closed").at(&Some(at..at + 2))),
    }
}

/// The length of the string that a text starts with, or of the text if that is never closed.
fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'"' && !is_escaped {
            return at + 1;
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    text.len()
}

/// The language that a text seems to be in, if it starts as no JSON does.
pub(crate) fn other_language(text: &str) -> Option<&'static str> {
    let line = text.trim_start().lines().next()?;
    let after_key = line.trim_start_matches(|sign: char| sign.is_alphanumeric() || sign == '_');
    let has_key = after_key.len() < line.len();
    match after_key.trim_start().chars().next() {
        _ if line.starts_with("---") => Some("YAML"),
        Some(':') if has_key => Some("YAML"),
        Some('=') if has_key && !line.contains('{') => Some("TOML"),
        _ => None,
    }
}
