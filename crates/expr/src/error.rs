//! Why a text is no expression, and why an expression has no value.

use crate::{BadNumber, Span, Type};

/// What is wrong with the text of an expression, and where.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{kind}")]
pub struct Error {
    /// What is wrong.
    pub kind: ErrorKind,
    /// Where.
    pub span: Span,
}

/// The mistakes that an expression can hold.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[expect(missing_docs, reason = "each has its message")]
pub enum ErrorKind {
    #[error("a comment is opened and never closed")]
    UnclosedComment,
    #[error("expected {wanted}, and found `{}`", shorten(found))]
    Unexpected { wanted: String, found: String },
    #[error("the text ends where {wanted} should be")]
    Unfinished { wanted: String },
    #[error("this is nested over {0} deep")]
    TooDeep(usize),
    #[error("a power of a power needs brackets")]
    PowerOfPower,
    #[error("a minus sign before a power needs brackets")]
    MinusBeforePower,
    #[error("this whole number is too large")]
    HugeWhole,
    #[error("`{}` {}", shorten(.0), .1)]
    BadNumber(String, BadNumber),
    #[error("{function} takes {wanted}")]
    Arguments { function: &'static str, wanted: &'static str },
    #[error("this must be a number, and it is a truth value")]
    NotANumber,
    #[error("this must be {wanted}, and it is {found}")]
    WrongType { wanted: Type, found: Type },
    #[error("mod takes whole numbers, and this is a real one")]
    RealModulo,
    #[error("unknown name `{}`", shorten(.0))]
    UnknownName(String),
    #[error("this can be read as `{0}` or as `{1}`")]
    Ambiguous(String, String),
    #[error("this can be split into names in too many ways")]
    TooManyReadings,
    #[error(transparent)]
    NoValue(#[from] Fault),
}

impl ErrorKind {
    pub(crate) fn at(self, span: &Span) -> Error {
        Error { kind: self, span: span.clone() }
    }

    /// What to do, where the message does not say.
    pub fn help(&self) -> Option<&'static str> {
        match self {
            Self::PowerOfPower => Some("write (a^b)^c or a^(b^c)"),
            Self::MinusBeforePower => Some("write -(a^b) or (-a)^b"),
            Self::HugeWhole => Some("write it with a decimal point"),
            Self::Ambiguous(..) | Self::TooManyReadings => {
                Some("add spaces on each side of the operators")
            }
            _ => None,
        }
    }
}

/// Why an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each has its message")]
pub enum Fault {
    #[error("this divides by 0")]
    DivisionByZero,
    #[error("a number here is too large, or too near 0")]
    Overflow,
    #[error("a power or a logarithm here has no real value")]
    NoRealValue,
    #[error("roots or logarithms here cancel, and no digit is left")]
    Cancellation,
    #[error("roots or logarithms here come too close to a value to be compared with it or rounded")]
    TooClose,
    #[error("a whole number here has a negative power")]
    NegativePower,
    #[error("this depends on a value that is not known here")]
    Unknown,
}

/// The start of a text that may be too long to quote.
pub fn shorten(text: &str) -> String {
    let quoted = text.chars().take(80).map(|c| if c.is_control() { '\u{fffd}' } else { c });
    quoted.chain(text.chars().nth(80).map(|_| '…')).collect()
}
