//! The types, operators and functions of expressions.

use std::cmp::Ordering;
use std::fmt;

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// `bool`, which is held as 0 or 1.
    Truth,
    /// `int`.
    Whole,
    /// `double`, which is held as a fraction.
    Real,
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Truth => "a truth value",
            Self::Whole => "a whole number",
            Self::Real => "a real number",
        })
    }
}

/// An operator or a function of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Operator {
    Plus,
    Minus,
    Times,
    Over,
    Power,
    Modulo,
    Log,
    Min,
    Max,
}

/// How two values are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Comparison {
    /// The signs of the four that order their sides.
    pub const ORDERS: [(&str, Self); 4] =
        [("<", Self::Less), ("<=", Self::AtMost), (">=", Self::AtLeast), (">", Self::Greater)];

    /// Whether it holds of two sides that are in this order.
    #[inline]
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
        }
    }

    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
            Self::Equal | Self::Unequal => self,
        }
    }
}

/// `floor`, `ceil` or `round`, which takes a half up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Rounding {
    Down,
    Up,
    Nearest,
}

/// What a call such as `min(a, b)` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// It rounds its one argument.
    Round(Rounding),
    /// It puts an operator between its arguments.
    Apply(Operator),
}

impl Function {
    /// Every function, with its name.
    pub const ALL: [(&str, Self); 8] = [
        ("floor", Self::Round(Rounding::Down)),
        ("ceil", Self::Round(Rounding::Up)),
        ("round", Self::Round(Rounding::Nearest)),
        ("min", Self::Apply(Operator::Min)),
        ("max", Self::Apply(Operator::Max)),
        ("pow", Self::Apply(Operator::Power)),
        ("mod", Self::Apply(Operator::Modulo)),
        ("log", Self::Apply(Operator::Log)),
    ];
}
