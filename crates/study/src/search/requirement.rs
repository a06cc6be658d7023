//! What a point must meet to be admitted.

use std::cmp::Ordering;

use knotq_expr::{Arithmetic, Comparison, Operator};
use knotq_markov::{Enclosure, Wide};

use super::expression::{Expression, seeming_order};
use super::linear::Linear;
use crate::Row;
use crate::spread::Spread;

#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    pub text: String,
    /// Whether it names no measure, and so is settled before anything is solved.
    pub is_budget: bool,
    /// The two sides: once, or once for each node.
    pub(super) pairs: Vec<[Expression; 2]>,
    pub(super) comparison: Comparison,
}

impl Requirement {
    pub fn sides(&self) -> impl Iterator<Item = &Expression> {
        self.pairs.iter().flatten()
    }

    pub fn is_equation(&self) -> bool {
        self.comparison == Comparison::Equal
    }

    pub fn mentions(&self, coordinate: usize) -> bool {
        self.sides().any(|side| side.mentions(coordinate))
    }

    /// How the sides of each pair stand, if both have a value. Two within their errors of each other count as equal.
    fn orders(&self, at: &[f64], row: Option<&Row>) -> impl Iterator<Item = Option<Ordering>> {
        self.pairs.iter().map(move |[left, right]| {
            Some(left.value(at, row)?.compare(&right.value(at, row)?).unwrap_or(Ordering::Equal))
        })
    }

    pub fn holds(&self, at: &[f64], row: Option<&Row>) -> bool {
        self.orders(at, row).all(|order| order.is_some_and(|order| self.comparison.accepts(order)))
    }

    /// Whether the errors of its sides leave open which is the greater.
    pub fn is_close(&self, at: &[f64], row: &Row) -> bool {
        self.orders(at, Some(row)).flatten().any(Ordering::is_eq)
    }

    /// What there is to spare, if the left side exceeds the right by so much.
    fn margin(&self, excess: f64) -> f64 {
        match self.comparison {
            Comparison::Greater | Comparison::AtLeast => excess,
            Comparison::Less | Comparison::AtMost => -excess,
            Comparison::Equal => -excess.abs(),
            Comparison::Unequal => excess.abs(),
        }
    }

    /// How much its tightest pair has to spare; below 0, how much it lacks. Measures are compared
    /// by their ratio, as they can span more decades than a double.
    pub fn spare(&self, at: &[f64], row: Option<&Row>) -> Option<f64> {
        let mut least = f64::INFINITY;
        for [left, right] in &self.pairs {
            let (left, right) = (left.value(at, row)?, right.value(at, row)?);
            let positive = |side: &Enclosure| side.middle().filter(|&it| it > Wide::default());
            least = least.min(self.margin(match positive(&left).zip(positive(&right)) {
                _ if seeming_order(&left, &right).is_eq() => 0.0,
                Some((left, right)) if !self.is_budget => (left / right).log10(),
                _ => left.to_f64() - right.to_f64(),
            }));
        }
        Some(least)
    }

    /// The chance that it holds for the true measures of a point that was simulated.
    pub fn chance(&self, at: &[f64], row: &Row) -> f64 {
        if self.is_budget {
            return self.holds(at, Some(row)).into();
        }
        let mut chance = 1.0;
        for [left, right] in &self.pairs {
            let margin = |row: &Row| {
                let value = |side: &Expression| Some(side.value(at, Some(row))?.to_f64());
                let (left, right) = (value(left)?, value(right)?);
                Some(self.margin(if left == right { 0.0 } else { left - right }))
            };
            chance *= Spread::of(row, margin).map_or(0.0, |margin| margin.chance_above(0.0));
        }
        chance
    }

    /// The linear forms that it keeps from rising above 0.
    pub fn ceilings(&self) -> Vec<Linear> {
        let excess = |[left, right]: &[Expression; 2]| {
            left.linear()?.apply(Operator::Minus, right.linear()?).ok()
        };
        let forbids = |order| !self.comparison.accepts(order);
        let sides = |it: Linear| [(Ordering::Less, it.negated()), (Ordering::Greater, it)];
        let forms = self.pairs.iter().filter_map(excess).flat_map(sides);
        forms.filter_map(|(order, form)| forbids(order).then_some(form)).collect()
    }
}
