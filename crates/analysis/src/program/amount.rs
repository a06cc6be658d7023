//! The values of properties, and arithmetic on them that keeps track of their errors.

use std::cmp::Ordering;

use knotq_markov::{Answer, Rational, Scalar, Total, Wide};
use knotq_prism::{Fault, Operator, Real, Rounding};
use rayon::prelude::*;

use super::checker::{Checked, Trouble};

const CANCELS: Trouble = Trouble::Unsure("its terms cancel within their errors");
pub(super) const TOO_FAINT: &str = "the probability at that time is too small to vouch for";
/// Further from 1 than this, a value's fraction would be too long to work with.
const MOST_DECADES: f64 = 30_000.0;

#[derive(Clone, Debug)]
pub(super) enum Amount {
    Exact(Rational),
    /// With its relative error, which is below a half.
    Rounded(Wide, f64),
    /// A probability that is too small to be found. It lies between 0 and this.
    Faint(Wide),
    /// With its sign, as 1 or −1.
    Infinite(f64),
}

impl<T: Scalar> From<&Answer<T>> for Amount {
    fn from(answer: &Answer<T>) -> Self {
        answer
            .finite()
            .map_or(Self::Infinite(1.0), |value| Self::new(value, answer.relative_error()))
    }
}

impl From<Real> for Amount {
    fn from(real: Real) -> Self {
        if real.is_rounded {
            Self::Rounded(Wide::from(&real.value), 2.0 * Wide::ROUNDOFF)
        } else {
            Self::Exact(real.value)
        }
    }
}

impl Amount {
    /// A solver's 0 is one that the graph gave, and so is exact.
    pub fn new<T: Scalar>(value: &T, relative_error: f64) -> Self {
        match value.to_exact() {
            Some(exact) => Self::Exact(exact),
            None if value.is_zero() => Self::Exact(Rational::ZERO),
            None => Self::Rounded(value.to_wide(), relative_error),
        }
    }

    pub fn of_truth(truth: bool) -> Self {
        Self::Exact(u8::from(truth).into())
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Exact(value) if value.is_zero())
    }

    /// Allows for one more relative error.
    pub fn widened(self, error: f64) -> Self {
        match self {
            Self::Rounded(value, own) => Self::Rounded(value, own + error + own * error),
            _ => self,
        }
    }

    /// Allows for a probability being up to so much more.
    pub fn blurred(self, slack: Wide) -> Self {
        match self.rounded() {
            _ if slack == Wide::default() => self,
            Some((value, error)) if slack * Wide::from(8.0) < value => {
                Self::Rounded(value, error).widened(2.0 * (slack / value).saturating_f64())
            }
            _ => self.ceiling().map_or(self, |ceiling| Self::Faint(ceiling + slack)),
        }
    }

    /// The most that a finite one can be.
    fn ceiling(&self) -> Option<Wide> {
        match self {
            Self::Faint(bound) => Some(*bound),
            _ => self.near().map(|(value, error)| value + doubt(value, error)),
        }
    }

    /// A rounded number with its relative error, unless it is infinite or faint.
    pub fn rounded(&self) -> Option<(Wide, f64)> {
        match self {
            Self::Exact(value) => {
                let rounded = Wide::from(value);
                let is_exact = rounded.to_rational().as_ref() == Some(value);
                Some((rounded, if is_exact { 0.0 } else { Wide::ROUNDOFF }))
            }
            Self::Rounded(value, error) => Some((*value, *error)),
            Self::Faint(_) | Self::Infinite(_) => None,
        }
    }

    /// The least and the most that a finite one can be.
    fn ends(&self) -> Checked<[Real; 2]> {
        let too_large = || Trouble::Fault(Fault::Overflow, None);
        let (value, error) = match self {
            Self::Exact(value) => return Ok([value.clone().into(), value.clone().into()]),
            Self::Rounded(value, error) if value.abs().log10().abs() <= MOST_DECADES => {
                (value, Rational::try_from(*error).map_err(|_| too_large())?)
            }
            Self::Rounded(..) | Self::Infinite(_) => return Err(too_large()),
            Self::Faint(_) => return Err(Trouble::Unsure(TOO_FAINT)),
        };
        let value = value.to_rational().ok_or_else(too_large)?;
        let mut ends = [&value / (Rational::ONE + &error), value / (Rational::ONE - error)];
        ends.sort();
        Ok(ends.map(Real::from))
    }

    /// Its sign, with whether it is infinite, as a double.
    fn outline(&self) -> f64 {
        match (self, self.rounded()) {
            (Self::Infinite(sign), _) => sign * f64::INFINITY,
            (_, rounded) => rounded
                .and_then(|(value, _)| value.partial_cmp(&Wide::default()))
                .map_or(0.0, |side| f64::from(side as i8)),
        }
    }

    pub fn apply(&self, operator: Operator, other: &Self) -> Checked<Self> {
        if matches!(self, Self::Faint(_)) || matches!(other, Self::Faint(_)) {
            return self.apply_with_faint(operator, other);
        }
        if operator == Operator::Over && other.is_zero() && !self.is_zero() {
            return Ok(Self::Infinite(self.outline().signum()));
        }
        match (self, other) {
            (Self::Infinite(_), _) | (_, Self::Infinite(_)) => {
                self.apply_at_infinity(operator, other)
            }
            (Self::Exact(_), Self::Exact(_)) => self.apply_at_ends(operator, other),
            _ => self.apply_rounded(operator, other),
        }
    }

    /// A faint one can only be lost in a sum or beside another.
    fn apply_with_faint(&self, operator: Operator, other: &Self) -> Checked<Self> {
        let found = match (self, operator, other) {
            (_, Operator::Min, _) => Self::extreme(&[self.clone(), other.clone()], Ordering::Less),
            (_, Operator::Max, _) => {
                Self::extreme(&[self.clone(), other.clone()], Ordering::Greater)
            }
            (Self::Faint(slack), Operator::Plus, rest)
            | (rest, Operator::Plus, Self::Faint(slack)) => {
                (rest.outline() >= 0.0).then(|| rest.clone().blurred(*slack))
            }
            (rest, Operator::Minus, Self::Faint(slack)) => {
                Some(rest.clone().blurred(*slack)).filter(|it| !matches!(it, Self::Faint(_)))
            }
            _ => None,
        };
        found.ok_or(Trouble::Unsure(TOO_FAINT))
    }

    /// For two finite ones, of which at least one is rounded. Wide numbers take any magnitude.
    fn apply_rounded(&self, operator: Operator, other: &Self) -> Checked<Self> {
        let Some(((left, left_error), (right, right_error))) = self.near().zip(other.near()) else {
            return self.apply_at_infinity(operator, other);
        };
        let (value, error) = match operator {
            Operator::Times | Operator::Over if self.is_zero() || other.is_zero() => {
                return Ok(Self::Exact(Rational::ZERO));
            }
            Operator::Times => (left * right, left_error + right_error + left_error * right_error),
            Operator::Over => (left / right, (left_error + right_error) / (1.0 - right_error)),
            Operator::Plus | Operator::Minus => {
                let sum = if operator == Operator::Plus { left + right } else { left - right };
                let doubt = doubt(left, left_error) + doubt(right, right_error);
                if doubt * Wide::from(4.0) >= sum.abs() {
                    return Err(CANCELS);
                }
                (sum, (doubt / (sum.abs() - doubt)).saturating_f64())
            }
            Operator::Min | Operator::Max => {
                let side =
                    if operator == Operator::Min { Ordering::Less } else { Ordering::Greater };
                return Self::extreme(&[self.clone(), other.clone()], side).ok_or(CANCELS);
            }
            Operator::Power | Operator::Modulo | Operator::Log => {
                return self.apply_at_ends(operator, other);
            }
        };
        let error = error + 4.0 * Wide::ROUNDOFF;
        if error < 0.5 { Ok(Self::Rounded(value, error)) } else { Err(CANCELS) }
    }

    /// Each operator is monotone in each operand, as long as those keep their signs. So the result lies
    /// between those at the ends.
    fn apply_at_ends(&self, operator: Operator, other: &Self) -> Checked<Self> {
        let of = |left: &Real, right: &Real| {
            left.apply(operator, right).map_err(|fault| Trouble::Fault(fault, None))
        };
        let ([left_low, left_high], [right_low, right_high]) = (self.ends()?, other.ends()?);
        if left_low == left_high && right_low == right_high {
            return Ok(of(&left_low, &right_low)?.into());
        }
        let mut corners = Vec::new();
        for left in [&left_low, &left_high] {
            corners.extend([of(left, &right_low)?.value, of(left, &right_high)?.value]);
        }
        corners.sort();
        let middle = (&corners[0] + &corners[3]) / Rational::from(2u8);
        let half_width = (&corners[3] - &corners[0]) / Rational::from(2u8);
        if half_width.is_zero() {
            return Ok(Self::Exact(middle));
        }
        let (middle, half_width) = (Wide::from(&middle), Wide::from(&half_width));
        if half_width * Wide::from(4.0) >= middle.abs() {
            return Err(CANCELS);
        }
        Ok(Self::Rounded(
            middle,
            (half_width / (middle.abs() - half_width)).saturating_f64() + 4.0 * Wide::ROUNDOFF,
        ))
    }

    /// Likewise pair by pair. The first pair that fails is the one that is told.
    pub fn apply_each(left: &[Self], operator: Operator, right: &[Self]) -> Checked<Vec<Self>> {
        let results: Vec<_> =
            left.par_iter().zip(right).map(|(left, right)| left.apply(operator, right)).collect();
        results.into_iter().collect()
    }

    fn apply_at_infinity(&self, operator: Operator, other: &Self) -> Checked<Self> {
        let (left, right) = (self.outline(), other.outline());
        let outcome = match operator {
            Operator::Min | Operator::Max => {
                let is_left = (left < right) == (operator == Operator::Min);
                return Ok(if is_left { self.clone() } else { other.clone() });
            }
            Operator::Plus => left + right,
            Operator::Minus => left - right,
            Operator::Times => left * right,
            Operator::Over if right != 0.0 => left / right,
            Operator::Over | Operator::Power | Operator::Modulo | Operator::Log => f64::NAN,
        };
        if outcome.is_nan() {
            return Err(Trouble::Undefined("its arithmetic on infinity has no value"));
        }
        Ok(if outcome.is_finite() {
            Self::Exact(Rational::ZERO)
        } else {
            Self::Infinite(outcome.signum())
        })
    }

    pub fn to_whole(&self, rounding: Rounding) -> Checked<Self> {
        let [low, high] = self.ends()?.map(|end| end.rounded(rounding));
        if low != high {
            return Err(Trouble::Unsure("a value is within its error of where it is rounded"));
        }
        Ok(Self::Exact(low.map_err(|fault| Trouble::Fault(fault, None))?.into()))
    }

    /// There is no order if their errors leave it open.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Exact(own), Self::Exact(its)) => return Some(own.cmp(its)),
            (Self::Faint(_), Self::Faint(_)) => return None,
            (Self::Faint(bound), _) => {
                let ends = [Self::Exact(Rational::ZERO), Self::Rounded(*bound, 0.0)];
                let [low, high] = ends.map(|end| end.compare(other));
                return low.filter(|_| low == high);
            }
            (_, Self::Faint(_)) => return other.compare(self).map(Ordering::reverse),
            _ => {}
        }
        let Some(((own, own_error), (its, its_error))) = self.near().zip(other.near()) else {
            return self.outline().partial_cmp(&other.outline());
        };
        if (own - its).abs() > doubt(own, own_error) + doubt(its, its_error) {
            own.partial_cmp(&its)
        } else {
            None
        }
    }

    /// Likewise pair by pair, if each pair has an order.
    pub fn compare_each(left: &[Self], right: &[Self]) -> Option<Vec<Ordering>> {
        left.par_iter().zip(right).map(|(left, right)| left.compare(right)).collect()
    }

    /// As [`rounded`](Self::rounded), but quicker and a little less sharp.
    fn near(&self) -> Option<(Wide, f64)> {
        match self {
            Self::Exact(value) => Some((Wide::from(value), Wide::ROUNDOFF)),
            _ => self.rounded(),
        }
    }

    /// The least or the most of some, if there are any.
    pub fn extreme(amounts: &[Self], side: Ordering) -> Option<Self> {
        let is_beyond = |one: &Self, other: &Self| {
            one.compare(other).or_else(|| one.near()?.0.partial_cmp(&other.near()?.0)) == Some(side)
        };
        let best = amounts
            .iter()
            .reduce(|best, amount| if is_beyond(amount, best) { amount } else { best })?;
        // Any that cannot be told from it may be the true one.
        let rivals = amounts.iter().filter(|amount| amount.compare(best).is_none());
        if rivals.clone().any(|amount| matches!(amount, Self::Faint(_)))
            || matches!(best, Self::Faint(_))
        {
            if side == Ordering::Less && amounts.iter().any(Self::is_zero) {
                return Some(Self::Exact(Rational::ZERO));
            }
            let ceilings = rivals.chain([best]).filter_map(Self::ceiling);
            return ceilings
                .reduce(|one, other| if one > other { one } else { other })
                .map(Self::Faint);
        }
        let worst = rivals.filter_map(Self::near).map(|(_, error)| error).reduce(f64::max);
        Some(match (worst, best.near()) {
            (Some(error), Some((value, own))) => Self::Rounded(value, error.max(own)),
            _ => best.clone(),
        })
    }

    pub fn sum(amounts: &[Self]) -> Checked<Self> {
        let mut rest = Self::Exact(Rational::ZERO);
        let mut sides = [(Total::default(), 0.0f64), (Total::default(), 0.0)];
        for amount in amounts {
            let Self::Rounded(value, error) = amount else {
                rest = rest.apply(Operator::Plus, amount)?;
                continue;
            };
            let (total, worst) = &mut sides[usize::from(*value < Wide::default())];
            total.add(*value);
            *worst = worst.max(*error);
        }
        let [gains, losses] =
            sides.map(|(total, error)| Self::new(&total.value(), error + 2.0 * Wide::ROUNDOFF));
        gains.apply(Operator::Plus, &losses)?.apply(Operator::Plus, &rest)
    }
}

/// How far the truth may be from a value with a relative error.
fn doubt(value: Wide, error: f64) -> Wide {
    value.abs() * Wide::from(error / (1.0 - error) + 2.0 * Wide::ROUNDOFF)
}
