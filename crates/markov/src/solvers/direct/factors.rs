//! The factors A = (D − L)(I − U) that elimination leaves, and solving with them.
//!
//! L and U are not negative, so substitution only adds.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::panel::{Kept, Pass};
use super::plan::Plan;
use super::widening::{Form, Widening};
use crate::numbers::vectorised;
use crate::solvers::Side;
use crate::tasks::ENTRIES_PER_TASK;

/// A solve is cut into subtrees that each have at most one in this many of the states. It is fixed,
/// so that the roundings do not depend on the threads.
const TASKS: usize = 12;

pub(crate) struct Factors<T: Widening> {
    pub(super) plan: Arc<Plan>,
    pub(super) panels: Vec<Arc<Kept<T>>>,
}

impl<T: Widening> Factors<T> {
    pub fn solve(&self, known: &[T], side: Side) -> Vec<T> {
        let (forward, back) = match side {
            Side::Left => (Pass::SourcesForward, Pass::TimesBack),
            Side::Right => (Pass::CostsForward, Pass::CostsBack),
        };
        let tree = &self.plan.tree;
        let in_order = tree.order.par_iter().with_min_len(ENTRIES_PER_TASK);
        let mut values: Vec<T> = in_order.map(|&place| known[place as usize]).collect();
        let (subtrees, top) = tree.cut(TASKS);

        // What a subtree adds to the states above it is kept apart, and joined in a fixed order.
        let nothing =
            subtrees.iter().map(|one| vec![T::zero(); self.border_of(one).len()]).collect();
        let added = self.in_subtrees(&subtrees, &mut values, forward, nothing);
        for (subtree, added) in subtrees.iter().zip(added) {
            for (&position, added) in self.border_of(subtree).iter().zip(added) {
                values[position as usize] = values[position as usize] + added;
            }
        }
        let mut whole = Part { first: 0, own: &mut values, border: Vec::new(), above: Vec::new() };
        self.pass_through(top.iter().copied(), forward, &mut whole);
        self.pass_through(top.iter().copied(), back, &mut whole);
        let mut above: Vec<Vec<T>> = Vec::new();
        for subtree in &subtrees {
            above.push(self.border_of(subtree).iter().map(|&at| values[at as usize]).collect());
        }
        self.in_subtrees(&subtrees, &mut values, back, above);

        let mut solution = vec![T::zero(); values.len()];
        tree.order.iter().zip(values).for_each(|(&place, value)| solution[place as usize] = value);
        solution
    }

    /// The positions of all the states above a subtree that it is joined to, in order.
    fn border_of(&self, subtree: &Range<usize>) -> Vec<u32> {
        let mut border = self.plan.fronts[subtree.end - 1].border.clone();
        border.sort();
        border
    }

    /// Takes a pass through each subtree in parallel, with its values of the states `above` it, and
    /// returns what has become of those.
    fn in_subtrees(
        &self,
        subtrees: &[Range<usize>],
        mut values: &mut [T],
        pass: Pass,
        above: Vec<Vec<T>>,
    ) -> Vec<Vec<T>> {
        let (tree, mut passed, mut parts) = (&self.plan.tree, 0, Vec::new());
        for (subtree, above) in subtrees.iter().zip(above) {
            let (first, end) = (tree.pivots(subtree.start).start, tree.pivots(subtree.end - 1).end);
            let (own, rest) = values[first - passed..].split_at_mut(end - first);
            parts.push(Part { first, own, border: self.border_of(subtree), above });
            (values, passed) = (rest, end);
        }
        let pass_through = |(mut part, subtree): (Part<T>, &Range<usize>)| {
            self.pass_through(subtree.clone(), pass, &mut part);
            part.above
        };
        parts.into_par_iter().zip(subtrees).map(pass_through).collect()
    }

    /// Takes a pass through some supernodes: forward in their order, or back against it.
    fn pass_through<I>(&self, mut supernodes: I, pass: Pass, part: &mut Part<T>)
    where
        I: DoubleEndedIterator<Item = usize>,
    {
        let (mut local, mut scratch) = (Vec::new(), Vec::new());
        let is_back = matches!(pass, Pass::CostsBack | Pass::TimesBack);
        while let Some(supernode) = if is_back { supernodes.next_back() } else { supernodes.next() }
        {
            let border =
                self.plan.fronts[supernode].border.iter().map(|&position| position as usize);
            let positions = self.plan.tree.pivots(supernode).chain(border);
            local.clear();
            local.extend(positions.clone().map(|position| *part.at(position)));
            match &*self.panels[supernode] {
                Form::Narrow(panel) => {
                    let narrowly = |values: &mut [T::Narrow]| {
                        vectorised(
                            #[inline(always)]
                            || panel.apply(pass, values, |entry| entry),
                        );
                    };
                    if !T::map_narrowly(&mut local, &mut scratch, panel.stays(), narrowly) {
                        panel.apply(pass, &mut local, T::widen);
                    }
                }
                Form::Wide(panel) => panel.apply(pass, &mut local, T::restore),
            }
            positions.zip(&local).for_each(|(position, &value)| *part.at(position) = value);
        }
    }
}

/// The values that a subtree works on.
struct Part<'a, T> {
    /// Those of its own states, from this position on.
    first: usize,
    own: &'a mut [T],
    /// The positions of the states above it, with their values.
    border: Vec<u32>,
    above: Vec<T>,
}

impl<T> Part<'_, T> {
    #[inline]
    fn at(&mut self, position: usize) -> &mut T {
        if position - self.first < self.own.len() {
            return &mut self.own[position - self.first];
        }
        &mut self.above[self.border.partition_point(|&other| (other as usize) < position)]
    }
}
