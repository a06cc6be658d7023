//! Deciding in fractions whether a chance has reached a level that it equals to within rounding.

use std::collections::BTreeMap;

use crate::Rational;
use crate::graph::region::Region;

/// The most moves that are followed in fractions.
const MAX_WORK: usize = 300_000;

/// The chance of having reached a target after each of the first steps of a discrete-time chain.
pub(super) struct ExactSteps<'a> {
    region: &'a Region,
    target: &'a [bool],
    rates: Vec<Rational>,
    surviving: BTreeMap<usize, Rational>,
    reached: Vec<Rational>,
    work: usize,
}

impl<'a> ExactSteps<'a> {
    pub fn new(region: &'a Region, target: &'a [bool], rates: Vec<Rational>, start: usize) -> Self {
        let (surviving, reached) = ([(start, Rational::ONE)].into(), vec![Rational::ZERO]);
        Self { region, target, rates, surviving, reached, work: 0 }
    }

    /// `None` if that is too much work.
    pub fn reached_after(&mut self, steps: usize) -> Option<&Rational> {
        while self.reached.len() <= steps && self.work <= MAX_WORK {
            self.step();
        }
        self.reached.get(steps)
    }

    fn step(&mut self) {
        let mut reached = self.reached.last().cloned().unwrap_or_default();
        let mut next: BTreeMap<usize, Rational> = BTreeMap::new();
        for (&state, mass) in &self.surviving {
            for (to, kind) in self.region.graph.moves(state) {
                let flow = mass * &self.rates[kind];
                if self.target[to] {
                    reached += flow;
                } else if self.region.place(to).is_some() {
                    *next.entry(to).or_default() += flow;
                }
                self.work += 1;
            }
        }
        self.surviving = next;
        self.reached.push(reached);
    }
}
