//! What a term can be while each field lies anywhere in a range.

use super::{Operation, Term};
use crate::{Operator, Type};

const ANY: [i64; 2] = [i64::MIN, i64::MAX];

impl<O: Operation> Term<O> {
    /// Bounds on a term that is not real, given the least and the most of each field. They may be wide.
    pub fn range(&self, fields: &[[u32; 2]]) -> [i64; 2] {
        match self {
            Self::Whole(value) => [*value; 2],
            Self::Variable(field, low) => fields[*field].map(|value| i64::from(value) + low),
            Self::Not(inner) => {
                let [least, most] = inner.truths(fields);
                [1 - most, 1 - least]
            }
            Self::All(terms) => {
                let truths = terms.iter().map(|term| term.truths(fields));
                truths.fold([1; 2], |a, b| [a[0] & b[0], a[1] & b[1]])
            }
            Self::Any(terms) => {
                let truths = terms.iter().map(|term| term.truths(fields));
                truths.fold([0; 2], |a, b| [a[0] | b[0], a[1] | b[1]])
            }
            Self::Chain(Type::Whole, first, rest) => {
                let mut range = first.range(fields);
                for (operator, term) in rest {
                    range = operator.on_ranges(range, term.range(fields));
                }
                range
            }
            Self::Compare(Type::Whole, comparison, sides) => {
                let [left, right] = sides.each_ref().map(|side| side.range(fields));
                let (lowest, highest) = (left[0].cmp(&right[1]), left[1].cmp(&right[0]));
                let between = lowest.max(highest.min(std::cmp::Ordering::Equal));
                let outcomes = [lowest, between, highest].map(|order| comparison.accepts(order));
                [(!outcomes.contains(&false)).into(), outcomes.contains(&true).into()]
            }
            Self::Cases(Type::Whole | Type::Truth, cases, last) => {
                let mut range = last.range(fields);
                for (condition, value) in cases.iter().rev() {
                    let its = value.range(fields);
                    range = match condition.truths(fields) {
                        [1, _] => its,
                        [_, 0] => range,
                        _ => [range[0].min(its[0]), range[1].max(its[1])],
                    };
                }
                range
            }
            _ => self.only_value(fields).map_or(ANY, |value| [value; 2]),
        }
    }

    /// Its value, if each field that it reads has only one.
    fn only_value(&self, fields: &[[u32; 2]]) -> Option<i64> {
        let is_open = |field: usize| fields[field][0] < fields[field][1];
        if self.subterms().any(|term| matches!(term, Self::Variable(field, _) if is_open(*field))) {
            return None;
        }
        let state: Vec<u32> = fields.iter().map(|range| range[0]).collect();
        self.whole(&state).ok()
    }

    fn truths(&self, fields: &[[u32; 2]]) -> [i64; 2] {
        self.range(fields).map(|end| end.clamp(0, 1))
    }
}

impl Operator {
    fn on_ranges(self, left: [i64; 2], right: [i64; 2]) -> [i64; 2] {
        let is_monotone =
            matches!(self, Self::Plus | Self::Minus | Self::Times | Self::Min | Self::Max);
        if !is_monotone && (left[0] < left[1] || right[0] < right[1]) {
            return ANY;
        }
        let mut range = [i64::MAX, i64::MIN];
        for (left, right) in left.into_iter().flat_map(|left| right.map(|right| (left, right))) {
            let Ok(corner) = self.on_wholes(left, right) else { return ANY };
            range = [range[0].min(corner), range[1].max(corner)];
        }
        range
    }
}
