//! Splitting a text into words, numbers and symbols.

use crate::Span;

/// Any other sign is a symbol on its own, so a stray one fails only where it is met.
const LONG_SYMBOLS: [&str; 8] = ["<=>", "->", "=>", "<=", ">=", "==", "!=", ".."];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Word,
    Whole,
    Decimal,
    Quoted,
    Symbol,
    End,
}

/// A word, a number, a text in quotes or a symbol. The end of the text is an empty one.
#[derive(Clone)]
pub struct Token<'a> {
    pub(super) kind: Kind,
    /// As it was typed.
    pub text: &'a str,
    /// Where.
    pub span: Span,
    /// Whether a line ends between the token before and this one.
    pub starts_line: bool,
}

impl<'a> Token<'a> {
    /// The first token of a text that starts at this `position` in its source.
    pub(super) fn first(text: &'a str, position: usize, has_comments: bool) -> Self {
        let rest = if has_comments { skip_blanks(text) } else { text.trim_start() };
        let (blanks, (kind, length)) = (&text[..text.len() - rest.len()], first_token(rest));
        let start = position + if kind == Kind::End { 0 } else { blanks.len() };
        let starts_line = blanks.contains('\n');
        Self { kind, text: &rest[..length], span: start..start + length, starts_line }
    }
}

/// Skips spaces and whole comments.
fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        if text.starts_with("//") {
            text = text.trim_start_matches(|sign| sign != '\n' && sign != '\r');
        } else if let Some(comment) = text.strip_prefix("/*")
            && let Some((_, rest)) = comment.split_once("*/")
        {
            text = rest;
        } else {
            return text;
        }
    }
}

fn first_token(text: &str) -> (Kind, usize) {
    let Some(first) = text.chars().next() else { return (Kind::End, 0) };
    if first.is_alphabetic() || first == '_' {
        let rest = text.trim_start_matches(|sign: char| sign.is_alphanumeric() || sign == '_');
        return (Kind::Word, text.len() - rest.len());
    }
    if first == '"'
        && let Some(length) = text[1..].find(['"', '\n'])
        && text[1 + length..].starts_with('"')
    {
        return (Kind::Quoted, length + 2);
    }
    number(text).unwrap_or_else(|| {
        let long = LONG_SYMBOLS.iter().find(|&symbol| text.starts_with(symbol));
        (Kind::Symbol, long.map_or(first.len_utf8(), |symbol| symbol.len()))
    })
}

fn number(text: &str) -> Option<(Kind, usize)> {
    let digits = |from: usize| {
        text.as_bytes().iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count()
    };
    let (mut kind, mut length) = (Kind::Whole, digits(0));
    if text[length..].starts_with('.') && digits(length + 1) > 0 {
        (kind, length) = (Kind::Decimal, length + 1 + digits(length + 1));
    }
    if length > 0 && text[length..].starts_with(['e', 'E']) {
        let exponent = length + 1 + usize::from(text[length + 1..].starts_with(['+', '-']));
        if digits(exponent) > 0 {
            (kind, length) = (Kind::Decimal, exponent + digits(exponent));
        }
    }
    (length > 0).then_some((kind, length))
}
