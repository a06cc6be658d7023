//! Guards, and an index that finds the few that can hold in a state.

use std::collections::BTreeMap;

use super::Variable;
use crate::{Comparison, Fault, Term, Type};

/// Fewer guards than this are faster to try than to look up.
const FEWEST_TO_SPLIT: usize = 3;
/// An index branches on at most so many fields in a row, which bounds its recursion.
const MOST_LEVELS: usize = 8;
/// A switch has a branch for every value between its least and its most. With more than so many for
/// each guard, it would be mostly empty.
const MOST_BRANCHES: usize = 16;

/// A conjunction: ranges of single fields, which are tried first, and whatever else there is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Guard {
    ranges: Vec<FieldRange>,
    rest: Option<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct FieldRange {
    field: usize,
    least: u32,
    /// How far above that the field may be.
    span: u32,
}

impl Guard {
    pub fn new(term: Term, variables: &[Variable]) -> Self {
        let (mut allowed, mut rest) = (BTreeMap::<usize, [i64; 2]>::new(), Vec::new());
        let conjuncts = if let Term::All(terms) = term { terms } else { vec![term] };
        for conjunct in conjuncts {
            let Some((field, [least, most])) = as_range(&conjunct, variables) else {
                rest.push(conjunct);
                continue;
            };
            let known = allowed.entry(field).or_insert(variables[field].range);
            *known = [known[0].max(least), known[1].min(most)];
        }
        if allowed.values().any(|[least, most]| least > most) {
            return Self { ranges: Vec::new(), rest: Some(Term::FALSE) };
        }
        let range = |(field, [least, most]): (usize, [i64; 2])| FieldRange {
            field,
            least: (least - variables[field].range[0]) as u32,
            span: (most - least) as u32,
        };
        Self {
            ranges: allowed.into_iter().map(range).collect(),
            rest: Some(Term::all(rest)).filter(|rest| *rest != Term::TRUE),
        }
    }

    #[inline(always)]
    pub fn holds(&self, state: &[u32]) -> Result<bool, Fault> {
        for range in &self.ranges {
            if state[range.field].wrapping_sub(range.least) > range.span {
                return Ok(false);
            }
        }
        self.rest.as_ref().map_or(Ok(true), |rest| rest.holds(state))
    }

    /// What it asks besides ranges of single fields.
    pub fn rest(&self) -> Option<&Term> {
        self.rest.as_ref()
    }

    /// About the share of all values of the variables that it allows.
    pub fn share(&self, variables: &[Variable]) -> f64 {
        let values = |span: u32| f64::from(span) + 1.0;
        self.ranges.iter().map(|it| values(it.span) / values(variables[it.field].bound())).product()
    }

    /// The least and the most that its ranges leave of each field.
    pub fn limits(&self, variables: &[Variable]) -> Vec<[u32; 2]> {
        let mut fields = Vec::from_iter(variables.iter().map(|variable| [0, variable.bound()]));
        for range in &self.ranges {
            fields[range.field] = [range.least, range.least + range.span];
        }
        fields
    }

    /// Each field that must have one value, with that value.
    fn fixed(&self) -> impl Iterator<Item = (usize, u32)> {
        self.ranges.iter().filter(|range| range.span == 0).map(|range| (range.field, range.least))
    }
}

/// The field and the values that a term allows, if it is of that form.
fn as_range(term: &Term, variables: &[Variable]) -> Option<(usize, [i64; 2])> {
    let (variable, comparison, value) = match term {
        Term::Variable(..) => (term, Comparison::Equal, 1),
        Term::Not(inner) => (&**inner, Comparison::Equal, 0),
        Term::Compare(Type::Whole, comparison, sides) if let Term::Whole(value) = sides[1] => {
            (&sides[0], *comparison, value)
        }
        _ => return None,
    };
    let Term::Variable(field, _) = *variable else { return None };
    let ([low, high], below, above) =
        (variables[field].range, value.checked_sub(1)?, value.checked_add(1)?);
    let range = match comparison {
        Comparison::Less => [low, below],
        Comparison::AtMost => [low, value],
        Comparison::Equal => [value; 2],
        Comparison::AtLeast => [value, high],
        Comparison::Greater => [above, high],
        Comparison::Unequal if value == low => [above, high],
        Comparison::Unequal if value == high => [low, below],
        Comparison::Unequal => return None,
    };
    Some((field, range))
}

/// Items with guards, sorted by the values that those fix.
pub(crate) struct Index<T> {
    switches: Vec<Switch<T>>,
    /// Those that no switch has.
    rest: Vec<T>,
}

struct Switch<T> {
    field: usize,
    least: u32,
    /// For each value from the least.
    branches: Vec<Index<T>>,
}

impl<T: Copy> Index<T> {
    pub fn new(items: Vec<(T, &Guard)>) -> Self {
        Self::below(items, &mut Vec::new())
    }

    /// The index of some items that agree on the `known` fields.
    fn below(mut items: Vec<(T, &Guard)>, known: &mut Vec<usize>) -> Self {
        let mut counts = BTreeMap::<usize, usize>::new();
        for (field, _) in items.iter().flat_map(|(_, guard)| guard.fixed()) {
            *counts.entry(field).or_default() += usize::from(!known.contains(&field));
        }
        let mut fields = Vec::from_iter(counts);
        fields.retain(|&(_, count)| count >= FEWEST_TO_SPLIT && known.len() < MOST_LEVELS);
        fields.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let mut switches = Vec::new();
        for (field, _) in fields {
            let value_of = |guard: &Guard| {
                guard.fixed().find(|&(other, _)| other == field).map(|(_, value)| value)
            };
            let taken: Vec<u32> = items.iter().filter_map(|(_, guard)| value_of(guard)).collect();
            let (least, most) =
                taken.iter().fold((u32::MAX, 0), |(a, b), &it| (it.min(a), it.max(b)));
            if taken.len() < FEWEST_TO_SPLIT
                || (most - least) as usize > MOST_BRANCHES * taken.len()
            {
                continue;
            }
            let mut groups = vec![Vec::new(); (most - least) as usize + 1];
            for (item, value) in items.extract_if(.., |it| value_of(it.1).is_some()).zip(taken) {
                groups[(value - least) as usize].push(item);
            }
            known.push(field);
            let branches = groups.into_iter().map(|group| Self::below(group, known)).collect();
            switches.push(Switch { field, least, branches });
            known.pop();
        }
        Self { switches, rest: items.into_iter().map(|(item, _)| item).collect() }
    }

    /// Visits each item whose guard may hold.
    #[inline]
    pub fn for_each<E>(
        &self,
        state: &[u32],
        visit: &mut impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        for Switch { field, least, branches } in &self.switches {
            if let Some(branch) = branches.get(state[*field].wrapping_sub(*least) as usize) {
                branch.for_each(state, visit)?;
            }
        }
        self.rest.iter().try_for_each(|&item| visit(item))
    }
}
