//! The value of a term in a state.

use super::Term;
use crate::extended::Extended;
use crate::{Arithmetic, Fault, Operator, Real, Type};

/// What the leaves of a term stand for.
#[derive(Clone, Copy, Default)]
pub struct Inputs<'a> {
    /// The fields of a state.
    pub state: &'a [u32],
    /// Whole numbers. One that has no value is a fault only if it is needed.
    pub arguments: &'a [Option<i64>],
    /// Real numbers.
    pub slots: &'a [Real],
}

impl<O> Term<O> {
    /// Whether it holds in a state.
    ///
    /// # Errors
    /// Here and below: if it has no value there.
    #[inline]
    pub fn holds(&self, state: &[u32]) -> Result<bool, Fault> {
        Ok(self.whole(state)? != 0)
    }

    /// The value of a term that is not real.
    #[inline]
    pub fn whole(&self, state: &[u32]) -> Result<i64, Fault> {
        self.whole_of(&Inputs { state, ..Inputs::default() })
    }

    /// The value of any term, as a fraction.
    pub fn real(&self, state: &[u32]) -> Result<Real, Fault> {
        self.real_of(&Inputs { state, ..Inputs::default() })
    }

    /// The same, for a term with arguments or slots.
    pub fn real_of(&self, inputs: &Inputs<'_>) -> Result<Real, Fault> {
        self.extended_of(inputs)?.finite()
    }

    /// The value in any kind of number, where `slot` gives each slot's. Conditions and roundings
    /// are always decided exactly, from the `inputs`.
    pub fn evaluate<N: Arithmetic>(
        &self,
        inputs: &Inputs<'_>,
        slot: &impl Fn(usize) -> Result<N, Fault>,
    ) -> Result<N, Fault> {
        match self {
            Self::Real(value) => Ok(Real::clone(value).into()),
            Self::Slot(index) => slot(*index),
            Self::Chain(Type::Real, first, rest) => {
                let mut value = first.evaluate(inputs, slot)?;
                for (operator, term) in rest {
                    value = value.apply(*operator, term.evaluate(inputs, slot)?)?;
                }
                Ok(value)
            }
            Self::Cases(Type::Real, cases, last) => {
                chosen(cases, last, inputs)?.evaluate(inputs, slot)
            }
            _ => Ok(Real::from(self.whole_of(inputs)?).into()),
        }
    }

    fn extended_of(&self, inputs: &Inputs<'_>) -> Result<Extended, Fault> {
        self.evaluate(inputs, &|slot| {
            Ok(inputs.slots.get(slot).ok_or(Fault::Unknown)?.clone().into())
        })
    }

    /// Most terms are leaves, which take no call this way.
    #[inline(always)]
    fn whole_of(&self, inputs: &Inputs<'_>) -> Result<i64, Fault> {
        match *self {
            Self::Whole(value) => Ok(value),
            Self::Variable(field, low) => Ok(i64::from(inputs.state[field]) + low),
            _ => self.whole_of_parts(inputs),
        }
    }

    fn whole_of_parts(&self, inputs: &Inputs<'_>) -> Result<i64, Fault> {
        Ok(match self {
            Self::Argument(index) => inputs.arguments[*index].ok_or(Fault::Overflow)?,
            Self::Not(inner) => (inner.whole_of(inputs)? == 0).into(),
            Self::All(terms) => (!some_term_is(false, terms, inputs)?).into(),
            Self::Any(terms) => some_term_is(true, terms, inputs)?.into(),
            Self::Chain(_, first, rest) => {
                let mut value = first.whole_of(inputs)?;
                for (operator, term) in rest {
                    value = operator.on_wholes(value, term.whole_of(inputs)?)?;
                }
                value
            }
            Self::Compare(Type::Real, comparison, sides) => {
                let (left, right) = (sides[0].extended_of(inputs)?, sides[1].extended_of(inputs)?);
                comparison.accepts(left.compare(&right)?).into()
            }
            Self::Compare(_, comparison, sides) => comparison
                .accepts(sides[0].whole_of(inputs)?.cmp(&sides[1].whole_of(inputs)?))
                .into(),
            Self::Rounded(rounding, inner) => inner.real_of(inputs)?.rounded(*rounding)?,
            Self::Cases(_, cases, last) => chosen(cases, last, inputs)?.whole_of(inputs)?,
            Self::Whole(_) | Self::Variable(..) => self.whole_of(inputs)?,
            Self::Real(_) | Self::Slot(_) | Self::Operation(_) => return Err(Fault::Unknown),
        })
    }
}

fn some_term_is<O>(truth: bool, terms: &[Term<O>], inputs: &Inputs<'_>) -> Result<bool, Fault> {
    for term in terms {
        if (term.whole_of(inputs)? != 0) == truth {
            return Ok(true);
        }
    }
    Ok(false)
}

fn chosen<'a, O>(
    cases: &'a [(Term<O>, Term<O>)],
    last: &'a Term<O>,
    inputs: &Inputs<'_>,
) -> Result<&'a Term<O>, Fault> {
    for (condition, value) in cases {
        if condition.whole_of(inputs)? != 0 {
            return Ok(value);
        }
    }
    Ok(last)
}

impl Operator {
    #[inline]
    pub(super) fn on_wholes(self, left: i64, right: i64) -> Result<i64, Fault> {
        let value = match self {
            Self::Plus => left.checked_add(right),
            Self::Minus => left.checked_sub(right),
            Self::Times => left.checked_mul(right),
            Self::Min => Some(left.min(right)),
            Self::Max => Some(left.max(right)),
            Self::Modulo if right == 0 => return Err(Fault::DivisionByZero),
            Self::Modulo => left.checked_rem_euclid(right),
            Self::Power if right < 0 => return Err(Fault::NegativePower),
            Self::Power => right.try_into().ok().and_then(|right| left.checked_pow(right)),
            Self::Over | Self::Log => return Err(Fault::NoRealValue),
        };
        value.ok_or(Fault::Overflow)
    }
}
