//! Interval arithmetic on a recipe, while each field lies anywhere in a range.

use knotq_model::to_f64;

use crate::rules::Recipes;
use crate::{Operator, Real, Term, Type};

/// The least and the most that a number can be.
#[derive(Clone, Copy)]
struct Interval([f64; 2]);

impl Interval {
    const ANY: Self = Self([f64::NEG_INFINITY, f64::INFINITY]);

    /// One that holds some numbers, each of which may have been rounded once.
    fn around(numbers: impl IntoIterator<Item = f64>) -> Self {
        let mut ends = [f64::INFINITY, f64::NEG_INFINITY];
        for number in numbers {
            if number.is_nan() {
                return Self::ANY;
            }
            ends = [ends[0].min(number.next_down()), ends[1].max(number.next_up())];
        }
        Self(ends)
    }

    fn union(self, other: Self) -> Self {
        Self([self.0[0].min(other.0[0]), self.0[1].max(other.0[1])])
    }

    fn size(self) -> f64 {
        self.0[0].abs().max(self.0[1].abs())
    }

    fn holds_zero(self) -> bool {
        self.0[0] <= 0.0 && 0.0 <= self.0[1]
    }

    /// The values of a function that is monotone in each argument.
    fn corners(self, other: Self, of: fn(f64, f64) -> f64) -> Self {
        Self::around(self.0.into_iter().flat_map(|left| other.0.map(|right| of(left, right))))
    }

    fn apply(self, operator: Operator, other: Self) -> Self {
        let either_sign = |size: f64| Self([-size, size]);
        match operator {
            Operator::Plus => self.corners(other, |a, b| a + b),
            Operator::Minus => self.corners(other, |a, b| a - b),
            Operator::Times => self.corners(other, |a, b| a * b),
            Operator::Min => self.corners(other, f64::min),
            Operator::Max => self.corners(other, f64::max),
            Operator::Over if other.holds_zero() => Self::ANY,
            Operator::Over => self.corners(other, |a, b| a / b),
            Operator::Modulo => either_sign(other.size()),
            Operator::Power if self.0[0] > 0.0 => self.corners(other, f64::powf),
            Operator::Power => {
                let least = if self.holds_zero() { 0.0 } else { -self.0[1] };
                either_sign(Self([least, self.size()]).corners(other, f64::powf).size())
            }
            Operator::Log => {
                let [number, base] = [self, other].map(|it| Self::around(it.0.map(f64::ln)));
                number.apply(Operator::Over, base)
            }
        }
    }

    /// Divided by a whole number that is not 0.
    fn over_whole(self, other: Self) -> Self {
        let [least, most] = other.0;
        let sides = [Self([least.min(-1.0), -1.0]), Self([1.0, most.max(1.0)])];
        self.apply(Operator::Over, sides[0]).union(self.apply(Operator::Over, sides[1]))
    }
}

/// What the leaves of a shape stand for.
struct Leaves<'a> {
    fields: &'a [[u32; 2]],
    arguments: &'a [Term],
    slots: &'a [Real],
}

impl Leaves<'_> {
    /// A term that `is_finite` wherever the model is valid does not divide by 0. Others may, as in `min(1/x, 2)`.
    fn interval(&self, term: &Term, is_finite: bool) -> Interval {
        let exactly = |range: [i64; 2]| Interval::around(range.map(|end| end as f64));
        match term {
            Term::Real(real) => Interval::around([to_f64(&real.value)]),
            Term::Slot(slot) => Interval::around([to_f64(&self.slots[*slot].value)]),
            Term::Argument(index) => self.interval(&self.arguments[*index], is_finite),
            Term::Whole(_) | Term::Variable(..) => exactly(term.range(self.fields)),
            Term::Not(_) | Term::All(_) | Term::Any(_) | Term::Compare(..) => {
                exactly(self.truths(term))
            }
            Term::Chain(_, first, rest) => {
                use Operator::{Minus, Over, Plus, Times};
                let is_finite =
                    is_finite && rest.iter().all(|it| matches!(it.0, Plus | Minus | Times | Over));
                rest.iter().fold(self.interval(first, is_finite), |left, (operator, term)| {
                    let right = self.interval(term, is_finite && *operator != Over);
                    let is_whole = matches!(
                        term,
                        Term::Argument(_) | Term::Variable(..) | Term::Chain(Type::Whole, ..)
                    );
                    if *operator == Over && is_finite && is_whole && right.holds_zero() {
                        left.over_whole(right)
                    } else {
                        left.apply(*operator, right)
                    }
                })
            }
            Term::Rounded(_, inner) => {
                let [least, most] = self.interval(inner, true).0;
                Interval([least.floor(), most.ceil()])
            }
            Term::Cases(_, cases, last) => {
                cases.iter().rfold(self.interval(last, is_finite), |others, (condition, value)| {
                    match self.truths(condition) {
                        [1, _] => self.interval(value, is_finite),
                        [_, 0] => others,
                        _ => self.interval(value, is_finite).union(others),
                    }
                })
            }
            Term::Operation(_) => Interval::ANY,
        }
    }

    fn truths(&self, condition: &Term) -> [i64; 2] {
        match condition {
            Term::Argument(index) => self.truths(&self.arguments[*index]),
            _ => condition.range(self.fields).map(|end| end.clamp(0, 1)),
        }
    }
}

/// A bound on the size of a recipe's value, given the least and the most of each field. It may be infinite.
pub(super) fn size(recipes: &Recipes, recipe: usize, slots: &[Real], fields: &[[u32; 2]]) -> f64 {
    let recipe = &recipes.all[recipe];
    let leaves = Leaves { fields, arguments: &recipe.arguments, slots };
    leaves.interval(&recipes.shapes[recipe.shape].term, true).size()
}
