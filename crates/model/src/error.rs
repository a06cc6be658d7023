//! What is wrong with a model, where, and what to do about it.

use std::ops::Range;

pub use knotq_expr::shorten;

/// A fault in a model, or in what was asked of it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// What is wrong.
    pub message: String,
    /// What to do.
    pub help: Option<String>,
    /// The bytes of the model's text that are at fault.
    pub span: Option<Range<usize>>,
    /// Whether an unknown name is so near a known one that the help suggests it.
    pub is_slip: bool,
}

/// The result of reading or changing a model.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error with no advice and no place.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, span: None, is_slip: false }
    }

    /// Adds what to do.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// An error for a name that is none of the `known` ones.
    pub fn unknown(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let known = Vec::from_iter(known);
        let error = Self::new(format!("unknown {what} `{}`", shorten(name)));
        Self { is_slip: nearest(name, &known).is_some(), ..error.help(suggest(name, known)) }
    }

    /// An error for a measure that is none of the `known` ones. Names that look alike may be of
    /// unlike quantities, so one is suggested only if it has the same words, but for slips.
    pub fn unknown_measure(name: &str, known: &[String]) -> Self {
        let name = shorten(name);
        let slips_in = |other: &String| Some((slips(&name, other)?, other.clone()));
        let nearest = known.iter().filter_map(slips_in).min_by_key(|&(slips, _)| slips);
        let help = match &nearest {
            Some((_, nearest)) => format!("did you mean `{nearest}`?"),
            None => listed(&by_likeness(&name, known)),
        };
        Self {
            is_slip: nearest.is_some(),
            ..Self::new(format!("unknown measure `{name}`")).help(help)
        }
    }

    pub(crate) fn at(self, span: &Option<Range<usize>>) -> Self {
        Self { span: span.clone(), ..self }
    }
}

impl From<knotq_expr::Error> for Error {
    fn from(knotq_expr::Error { kind, span }: knotq_expr::Error) -> Self {
        Self {
            help: kind.help().map(str::to_owned),
            span: Some(span),
            ..Self::new(kind.to_string())
        }
    }
}

/// Advice for a name that is none of the `known` ones: the nearest, or else a list.
pub fn suggest(name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let known = Vec::from_iter(known);
    nearest(name, &known).map_or_else(|| listed(&known), |it| format!("did you mean `{it}`?"))
}

fn nearest<'a>(name: &str, known: &'a [impl AsRef<str>]) -> Option<&'a str> {
    let name = shorten(name).to_lowercase();
    let distance = |other: &str| {
        let other = other.to_lowercase();
        let edits = strsim::damerau_levenshtein(&name, &other);
        if name.len() > 3 && other.contains(&name) { edits.min(name.len() / 3) } else { edits }
    };
    let scored = known.iter().map(|other| (distance(other.as_ref()), other.as_ref()));
    let (edits, nearest) = scored.min_by_key(|&(edits, _)| edits)?;
    (edits <= name.len().div_ceil(3) && edits < name.len()).then_some(nearest)
}

fn listed(known: &[impl AsRef<str>]) -> String {
    const LISTED: usize = 30;
    if known.is_empty() {
        return "there are none here".into();
    }
    let listed: Vec<&str> = known.iter().take(LISTED).map(AsRef::as_ref).collect();
    let more = if known.len() > LISTED { ", …" } else { "" };
    format!("expected one of: {}{more}", listed.join(", "))
}

/// The `known` measures, first those with most words that begin as one of the name's does.
fn by_likeness<'a>(name: &str, known: &'a [String]) -> Vec<&'a String> {
    let stems = |text: &str| -> Vec<String> {
        text.split(['_', '.', '@']).map(|word| word.chars().take(4).collect()).collect()
    };
    let wanted = stems(name);
    let mut known = Vec::from_iter(known);
    known.sort_by_cached_key(|other| {
        let others = stems(other);
        std::cmp::Reverse(wanted.iter().filter(|stem| others.contains(stem)).count())
    });
    known
}

/// The slips of the hand that turn a `known` measure into a name, if nothing else tells them apart.
fn slips(name: &str, known: &str) -> Option<usize> {
    // A time is not compared, nor is the set or the reward that X or R stands for.
    let [mut name, mut known] = [name, known].map(|text| text.split('@').next().unwrap_or(text));
    if let Some(stem) = known.strip_suffix(".X").or(known.strip_suffix(".R")) {
        (name, known) = (name.split_once('.')?.0, stem);
    }
    let [words, known] = [name, known].map(|text| {
        let words = text.split(['_', '.', '-', ' ']).filter(|word| !word.is_empty());
        words.map(str::to_lowercase).collect::<Vec<_>>()
    });
    if words.concat() == known.concat() {
        return Some(0);
    }
    if words.len() != known.len() {
        return None;
    }
    let mut slips = 0;
    for (word, known) in words.iter().zip(&known) {
        // One letter of a short word, or one digit, is what tells two measures apart.
        let allowed = match known.len() {
            _ if known.contains(|sign: char| sign.is_ascii_digit()) => 0,
            ..=3 => 0,
            4..=8 => 1,
            _ => 2,
        };
        let edits = strsim::damerau_levenshtein(word, known);
        if edits > allowed {
            return None;
        }
        slips += edits;
    }
    Some(slips)
}
