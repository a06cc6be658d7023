//! Customers in a line, first in and first out, as fields of a state.

use std::ops::Range;

use knotq_markov::FieldRole;

use super::layout::Layout;
use crate::Result;

/// A line of customers of several kinds, which are numbered from 0.
#[derive(Clone, PartialEq)]
pub(super) struct Fifo {
    pub fields: Range<usize>,
    /// If so, each field holds a kind plus 1, and the unused ones hold 0. If not, each field counts a
    /// kind. That is exact for a single kind; of several, the commonest is taken to be in front.
    is_ordered: bool,
}

/// Where a customer waits in a queue, which has a line for each level of priority.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::network) struct Place {
    pub level: usize,
    /// Those of its own level who came earlier.
    pub ahead: u32,
}

impl Fifo {
    /// A line of up to `longest` customers. Its fields hold `what`, as an error calls it.
    pub fn new(
        layout: &mut Layout,
        kinds: usize,
        longest: u32,
        keeps_order: bool,
        what: &str,
    ) -> Result<Self> {
        let is_ordered = keeps_order && kinds > 1;
        let [count, bound] =
            if is_ordered { [longest, kinds as u32] } else { [kinds as u32, longest] };
        Ok(Self {
            fields: layout.fields(count.into(), bound, FieldRole::Position, what)?,
            is_ordered,
        })
    }

    /// Calls `visit` with each run, from the front: a kind, and how many of it follow each other.
    #[inline(always)]
    pub fn for_each_run(&self, state: &[u32], mut visit: impl FnMut(usize, u32)) {
        for (kind, &value) in state[self.fields.clone()].iter().enumerate() {
            match (self.is_ordered, value) {
                (true, 0) => break,
                (true, value) => visit(value as usize - 1, 1),
                (false, 0) => {}
                (false, count) => visit(kind, count),
            }
        }
    }

    pub fn length(&self, state: &[u32]) -> u32 {
        let mut length = 0;
        self.for_each_run(state, |_, count| length += count);
        length
    }

    /// Keeps at most the first so many of a line that is exact, and tells how many it then has.
    pub fn truncate(&self, state: &mut [u32], most: u32) -> u32 {
        for (ahead, value) in (0..).zip(&mut state[self.fields.clone()]) {
            *value = if !self.is_ordered {
                most.min(*value)
            } else if ahead < most {
                *value
            } else {
                0
            };
        }
        self.length(state)
    }

    /// The kind of each customer, from the front.
    pub fn kinds(&self, state: &[u32]) -> Vec<usize> {
        let mut kinds = Vec::new();
        self.for_each_run(state, |kind, count| kinds.resize(kinds.len() + count as usize, kind));
        kinds
    }

    /// Adds a customer, and tells how many it has ahead.
    #[inline]
    pub fn push(&self, state: &mut [u32], kind: usize) -> u32 {
        let fields = &mut state[self.fields.clone()];
        if self.is_ordered {
            let ahead = fields.partition_point(|&value| value > 0);
            fields[ahead] = kind as u32 + 1;
            ahead as u32
        } else {
            fields[kind] += 1;
            fields[kind] - 1
        }
    }

    /// Takes out the customer in front, and tells its kind.
    #[inline]
    pub fn pop(&self, state: &mut [u32]) -> Option<usize> {
        let fields = &mut state[self.fields.clone()];
        if self.is_ordered {
            let kind = fields.first()?.checked_sub(1)?;
            self.remove(state, 0);
            return Some(kind as usize);
        }
        let mut kind = 0;
        for other in 1..fields.len() {
            kind = if fields[other] < fields[kind] { kind } else { other };
        }
        fields[kind] = fields.get(kind)?.checked_sub(1)?;
        Some(kind)
    }

    /// Takes out the customer who has so many `ahead`, in a line that is exact.
    #[inline]
    pub fn remove(&self, state: &mut [u32], ahead: usize) {
        let fields = &mut state[self.fields.clone()];
        if self.is_ordered {
            (ahead + 1..fields.len()).for_each(|field| fields[field - 1] = fields[field]);
            fields[fields.len() - 1] = 0;
        } else {
            fields[0] -= 1;
        }
    }
}
