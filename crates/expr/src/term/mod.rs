//! Expressions whose names are looked up, whose types are checked and whose constants are folded.

mod evaluate;
mod range;

use std::convert::Infallible;
use std::sync::Arc;

pub use self::evaluate::Inputs;
use crate::{Comparison, Operator, Real, Rounding, Type};

/// A part of a term that only its language can evaluate, such as PRISM's `P=? [ F x=1 ]`.
pub trait Operation: Sized {
    /// The type of its value.
    fn kind(&self) -> Type;

    /// The operation whose value is 1 less this one's. It keeps the digits that subtracting loses.
    fn complement(&self) -> Option<Self>;
}

impl Operation for Infallible {
    fn kind(&self) -> Type {
        match *self {}
    }

    fn complement(&self) -> Option<Self> {
        None
    }
}

/// An expression. Where one has a [`Type`], that is the type in which it is worked out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term<O = Infallible> {
    /// A whole number, or a truth value as 0 or 1.
    Whole(i64),
    /// A real number.
    Real(Arc<Real>),
    /// A field of the state, and the value that 0 there stands for.
    Variable(usize, i64),
    /// A whole number of the [`Inputs`].
    Argument(usize),
    /// A real number of the [`Inputs`].
    Slot(usize),
    /// The opposite.
    Not(Box<Self>),
    /// All hold. Those after one that does not are not looked at.
    All(Vec<Self>),
    /// Likewise, one holds.
    Any(Vec<Self>),
    /// Operators from left to right.
    Chain(Type, Box<Self>, Vec<(Operator, Self)>),
    /// Two sides.
    Compare(Type, Comparison, Box<[Self; 2]>),
    /// A real number as a whole one.
    Rounded(Rounding, Box<Self>),
    /// The value of the first condition that holds, or else the last.
    Cases(Type, Vec<(Self, Self)>, Box<Self>),
    /// An [`Operation`].
    Operation(Box<O>),
}

impl<O> From<Real> for Term<O> {
    fn from(value: Real) -> Self {
        Self::Real(Arc::new(value))
    }
}

impl<O: Operation> Term<O> {
    /// Holds in every state.
    pub const TRUE: Self = Self::Whole(1);
    /// Holds in none.
    pub const FALSE: Self = Self::Whole(0);

    /// Whether its value may be other than whole.
    fn is_real(&self) -> bool {
        match self {
            Self::Real(_) | Self::Slot(_) => true,
            Self::Chain(kind, ..) | Self::Cases(kind, ..) => *kind == Type::Real,
            Self::Operation(operation) => operation.kind() == Type::Real,
            Self::Whole(_) | Self::Variable(..) | Self::Argument(_) | Self::Rounded(..) => false,
            Self::Not(_) | Self::All(_) | Self::Any(_) | Self::Compare(..) => false,
        }
    }

    /// Whether the state alone gives its value.
    pub fn is_plain(&self) -> bool {
        self.operations().next().is_none()
    }

    /// The operations in it, but for those within another.
    pub fn operations(&self) -> impl Iterator<Item = &O> {
        self.subterms()
            .filter_map(|it| if let Self::Operation(it) = it { Some(&**it) } else { None })
    }

    /// Itself and all within it, as they were typed. An operation has no parts.
    pub fn subterms(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|term| pending.extend(term.parts().into_iter().rev()))
        })
    }

    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Whole(_) | Self::Variable(..) | Self::Argument(_) => Vec::new(),
            Self::Real(_) | Self::Slot(_) | Self::Operation(_) => Vec::new(),
            Self::Not(inner) | Self::Rounded(_, inner) => vec![inner],
            Self::All(terms) | Self::Any(terms) => terms.iter().collect(),
            Self::Chain(_, first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, term)| term)).collect()
            }
            Self::Compare(_, _, sides) => sides.iter().collect(),
            Self::Cases(_, cases, last) => {
                cases.iter().flat_map(|(when, value)| [when, value]).chain([&**last]).collect()
            }
        }
    }

    /// Its value, if it is a constant.
    pub fn constant(&self) -> Option<Real> {
        match self {
            Self::Whole(value) => Some((*value).into()),
            Self::Real(value) => Some(Real::clone(value)),
            _ => None,
        }
    }

    /// Its value in its place, if all its parts are constants. A fault is left for a state that meets it.
    pub(crate) fn folded(self) -> Self {
        if !self.parts().iter().all(|part| matches!(part, Self::Whole(_) | Self::Real(_))) {
            return self;
        }
        let value = if self.is_real() {
            self.real(&[]).map(Self::from)
        } else {
            self.whole(&[]).map(Self::Whole)
        };
        value.unwrap_or(self)
    }

    /// The opposite.
    #[must_use]
    pub fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            Self::Compare(kind, comparison, sides) => {
                Self::Compare(kind, comparison.negated(), sides)
            }
            other => Self::Not(Box::new(other)).folded(),
        }
    }

    /// All hold.
    pub fn all(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::joined(terms, true)
    }

    /// One holds.
    pub fn any(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::joined(terms, false)
    }

    fn joined(terms: impl IntoIterator<Item = Self>, is_all: bool) -> Self {
        let mut kept = Vec::new();
        for term in terms {
            match (term, is_all) {
                (Self::Whole(truth), _) if (truth != 0) == is_all => {}
                (decided @ Self::Whole(_), _) => return decided,
                (Self::All(inner), true) | (Self::Any(inner), false) => kept.extend(inner),
                (other, _) => kept.push(other),
            }
        }
        match (kept.len(), is_all) {
            (0, _) => Self::Whole(is_all.into()),
            (1, _) => kept.swap_remove(0),
            (_, true) => Self::All(kept),
            (_, false) => Self::Any(kept),
        }
    }

    /// A comparison, with any constant on the right.
    pub fn compared(comparison: Comparison, [left, right]: [Self; 2]) -> Self {
        let kind = if left.is_real() || right.is_real() { Type::Real } else { Type::Whole };
        if left.constant().is_some() {
            return Self::Compare(kind, comparison.mirrored(), Box::new([right, left])).folded();
        }
        Self::Compare(kind, comparison, Box::new([left, right]))
    }

    /// This with one more operator, whose result has a type.
    #[must_use]
    pub fn applied(self, operator: Operator, other: Self, kind: Type) -> Self {
        match self {
            Self::Chain(its_kind, first, mut rest) if its_kind == kind => {
                rest.push((operator, other));
                Self::Chain(kind, first, rest)
            }
            first => Self::Chain(kind, Box::new(first), vec![(operator, other)]).folded(),
        }
    }
}
