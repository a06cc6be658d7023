//! Properties, ready to be answered on a chain.

use knotq_markov::Rational;

use crate::{Span, Type};

/// An expression of the language, with its names looked up.
pub type Term = knotq_expr::Term<Operation>;

/// A property.
#[derive(Clone, Debug)]
pub struct Property {
    /// Its value in each state.
    pub term: Term,
    /// The type of that.
    pub kind: Type,
    /// Where it is written.
    pub span: Span,
}

/// A part of a property whose value in a state depends on more than that state's variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The label `"init"`.
    IsInitial,
    /// The label `"deadlock"`: no command can move.
    IsDeadlocked,
    /// `P`.
    Chance(Path),
    /// `S`.
    LongRun(Term),
    /// `R` of a reward structure by its number, or without one, `T`.
    Reward(Option<usize>, Earning),
    /// A filter with the type of its result, of a term over the states where another holds.
    Filter(Filter, Type, Term, Term),
}

/// A set of paths.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    /// The state after one move has this.
    Next(Term),
    /// The second holds at some time of the interval, and the first until then.
    Until(Term, Term, Interval),
    /// All others. `G`, `W` and `R` are of this form.
    NotUntil(Term, Term, Interval),
}

/// A stretch of time, with its ends. It is empty if they are the wrong way round.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    /// Its start.
    pub lower: Rational,
    /// Its end, if it has one.
    pub upper: Option<Rational>,
}

/// What is taken of a reward. `S` is a set of states and `T` a time, which start as expressions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Earning<S = Term, T = Rational> {
    /// `F`: its sum until a target.
    Until(S),
    /// `C<=t`.
    UpTo(T),
    /// `C`: its sum for ever.
    Total,
    /// `I=t`: the state's own at a time.
    At(T),
    /// `S`: its rate in the long run.
    LongRun,
}

/// What a filter makes of the values in some states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "they are named as in the language")]
pub enum Filter {
    Min,
    Max,
    Count,
    Sum,
    Mean,
    First,
    Range,
    ForAll,
    Exists,
    State,
    ArgMin,
    ArgMax,
    Print,
}

impl knotq_expr::Operation for Operation {
    fn kind(&self) -> Type {
        match self {
            Self::IsInitial | Self::IsDeadlocked => Type::Truth,
            Self::Chance(_) | Self::LongRun(_) | Self::Reward(..) => Type::Real,
            Self::Filter(_, kind, ..) => *kind,
        }
    }

    fn complement(&self) -> Option<Self> {
        match self {
            Self::Chance(path) => Some(Self::Chance(path.clone().negated())),
            Self::LongRun(states) => Some(Self::LongRun(states.clone().negated())),
            Self::IsInitial | Self::IsDeadlocked | Self::Reward(..) | Self::Filter(..) => None,
        }
    }
}

impl Path {
    /// The states that settle whether a path is one of these, if their variables alone tell that.
    pub fn settled_states(&self) -> Option<Term> {
        let (Self::Until(left, right, time) | Self::NotUntil(left, right, time)) = self else {
            return None;
        };
        let is_told = time.lower.is_zero() && left.is_plain() && right.is_plain();
        is_told.then(|| Term::any([right.clone(), left.clone().negated()]))
    }

    /// All other paths.
    #[must_use]
    pub fn negated(self) -> Self {
        match self {
            Self::Next(term) => Self::Next(term.negated()),
            Self::Until(left, right, interval) => Self::NotUntil(left, right, interval),
            Self::NotUntil(left, right, interval) => Self::Until(left, right, interval),
        }
    }
}

impl Property {
    /// The states beyond which nothing bears on its value in the initial ones.
    pub fn settled_states(&self) -> Term {
        let settled = |operation: &Operation| match operation {
            Operation::Chance(path) => path.settled_states().unwrap_or(Term::FALSE),
            Operation::Reward(_, Earning::Until(target)) if target.is_plain() => target.clone(),
            _ => Term::FALSE,
        };
        Term::all(self.term.operations().map(settled))
    }
}
