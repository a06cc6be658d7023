//! From the operators of a property to operations on the chain.

use knotq_expr::{Name, Scope as _};
use knotq_markov::{Rational, Time};
use knotq_model::format_number;

use super::{Scope, Typed};
use crate::syntax::{Bounds, Expression, Extension, Form, RewardName, Subject, Temporal};
use crate::{
    Comparison, Earning, Filter, Interval, Operation, Path, Real, Result, Span, Term, Type,
    error_at, unknown_at,
};

const ALWAYS: Interval = Interval { lower: Rational::ZERO, upper: None };

impl Scope<'_> {
    pub(super) fn query(
        &mut self,
        subject: &Subject,
        bound: Option<&(Comparison, Expression)>,
        span: &Span,
    ) -> Result<Typed> {
        let term = Term::Operation(Box::new(match subject {
            Subject::Chance(path) => Operation::Chance(self.path(path)?),
            Subject::LongRun(states) => Operation::LongRun(self.typed(states, Type::Truth)?),
            Subject::Reward(name, earning) => {
                Operation::Reward(self.rewards(name, span)?, self.earning(earning)?)
            }
        }));
        let Some((comparison, bound)) = bound else { return Ok((term, Type::Real)) };
        let (level, is_reward) =
            (self.real_constant(bound)?, matches!(subject, Subject::Reward(..)));
        if !is_reward && !(Rational::ZERO..=Rational::ONE).contains(&level) {
            let level = format_number(&level);
            let fault = format!("a bound on a probability lies from 0 to 1, and this is {level}");
            return Err(error_at(&bound.span, fault));
        }
        Ok((Term::compared(*comparison, [term, Real::from(level).into()]), Type::Truth))
    }

    fn earning(&mut self, earning: &Earning<Expression, Expression>) -> Result<Earning> {
        const TARGETS: &str = "a reward takes F with no bound on the time, C<=t, C, I=t or S";
        Ok(match earning {
            Earning::Until(path) => match self.path(path)? {
                Path::Until(Term::Whole(1), target, time) if time == ALWAYS => {
                    Earning::Until(target)
                }
                _ => return Err(error_at(&path.span, TARGETS)),
            },
            Earning::UpTo(time) => Earning::UpTo(self.time(time)?),
            Earning::Total => Earning::Total,
            Earning::At(time) => Earning::At(self.time(time)?),
            Earning::LongRun => Earning::LongRun,
        })
    }

    fn path(&mut self, path: &Expression) -> Result<Path> {
        let (operator, bounds, left, right) = match &path.form {
            Form::Not(inner) => return Ok(self.path(inner)?.negated()),
            Form::Extension(it) if let Extension::Temporal(by, bounds, left, right) = &**it => {
                (by, bounds, left, right)
            }
            _ => {
                let now = Interval { lower: Rational::ZERO, upper: Some(Rational::ZERO) };
                return Ok(Path::Until(Term::TRUE, self.typed(path, Type::Truth)?, now));
            }
        };
        let sides = |scope: &mut Self| -> Result<_> {
            Ok((scope.typed(left, Type::Truth)?, scope.typed(right, Type::Truth)?))
        };
        let (left, right) = sides(self)?;
        let interval = self.interval(bounds)?;
        Ok(match operator {
            Temporal::Next if bounds.lower.is_some() || bounds.upper.is_some() => {
                return Err(error_at(&path.span, "X takes no bound on the time"));
            }
            Temporal::Next => Path::Next(right),
            Temporal::Until => Path::Until(left, right, interval),
            Temporal::Release => Path::NotUntil(left.negated(), right.negated(), interval),
            Temporal::WeakUntil => {
                let goes_on = Term::all([left, right.negated()]);
                // Read again and not cloned, so that the copies count towards the limit on parts.
                let (left, right) = sides(self)?;
                Path::NotUntil(goes_on, Term::all([left.negated(), right.negated()]), interval)
            }
        })
    }

    fn is_discrete(&self) -> bool {
        self.source.time() == Time::Discrete
    }

    fn time(&mut self, expression: &Expression) -> Result<Rational> {
        let time = self.real_constant(expression)?;
        if time < Rational::ZERO || (self.is_discrete() && !time.is_int()) {
            let steps = if self.is_discrete() { "a whole number of steps, " } else { "" };
            let fault = format!("a time is {steps}0 or more, and this is {}", format_number(&time));
            return Err(error_at(&expression.span, fault));
        }
        Ok(time)
    }

    /// In continuous time a single moment has no weight, so it matters only that `<0` is never.
    fn interval(&mut self, Bounds { lower, upper }: &Bounds) -> Result<Interval> {
        let mut interval = ALWAYS;
        if let Some((time, is_open)) = lower {
            interval.lower =
                self.time(time)? + Rational::from(u8::from(*is_open && self.is_discrete()));
        }
        if let Some((expression, is_open)) = upper {
            let time = self.time(expression)?;
            if time < interval.lower {
                return Err(error_at(&expression.span, "this interval ends before it starts"));
            }
            let is_left_out = *is_open && (self.is_discrete() || time.is_zero());
            interval.upper = Some(time - Rational::from(u8::from(is_left_out)));
        }
        Ok(interval)
    }

    fn rewards(&mut self, name: &RewardName, span: &Span) -> Result<Option<usize>> {
        let names = self.source.reward_names();
        let number = match name {
            RewardName::Time => return Ok(None),
            RewardName::Numbered(number) => self.whole_constant(number, Type::Whole)?,
            RewardName::Named(Name { text, span }) => {
                let index = names.iter().position(|other| other == text);
                1 + index.ok_or_else(|| unknown_at(span, "reward structure", text, &names))? as i64
            }
        };
        let count = names.len() as i64;
        if !(1..=count).contains(&number) {
            let fault = format!("there is no reward structure {number}: the model has {count}");
            return Err(error_at(span, fault));
        }
        Ok(Some(number as usize - 1))
    }

    pub(super) fn filter(
        &mut self,
        filter: Filter,
        property: &Expression,
        states: &Expression,
    ) -> Result<Typed> {
        let states = self.typed(states, Type::Truth)?;
        let (term, kind) = match filter {
            // It changes no value, and is kept only to refuse a condition that no state meets.
            Filter::Print if states == Term::TRUE => return self.resolve(property),
            Filter::First | Filter::State | Filter::Print => self.resolve(property)?,
            Filter::Count => (self.typed(property, Type::Truth)?, Type::Whole),
            Filter::ForAll | Filter::Exists => (self.typed(property, Type::Truth)?, Type::Truth),
            Filter::Min | Filter::Max | Filter::Sum | Filter::Range => self.number(property)?,
            Filter::Mean => (self.number(property)?.0, Type::Real),
            Filter::ArgMin | Filter::ArgMax => (self.number(property)?.0, Type::Truth),
        };
        Ok((Term::Operation(Box::new(Operation::Filter(filter, kind, term, states))), kind))
    }
}
