//! The same cycle for small corrections, which may have either sign.
//!
//! Near the stationary vector x, write a vector as xᵢ·zᵢ. Its net flow out of state i, over that of
//! x, is Σⱼ pᵢⱼ·(zᵢ − zⱼ), where pᵢⱼ is the share of the flow into i that comes from j. Shares have
//! no magnitude, and a constant z gives exactly 0 however they are rounded, so single precision is
//! enough for them even on a stiff chain.

use std::sync::Arc;

use rayon::prelude::*;

use super::anderson::{Additive, Anderson};
use super::hierarchy::{Hierarchy, OverCorrection};
use super::level::Level;
use super::lumping::Partition;
use super::pattern::{Order, Pattern};
use super::{CycleBudget, Failure};
use crate::numbers::Real;
use crate::tasks::ENTRIES_PER_TASK;

/// A residual below this share of the largest entry, some twenty roundings, cannot be told from
/// rounding.
const NOISE: f64 = 2e-15;
/// After this many cycles without a new least residual, the solve stops. After half as many,
/// over-correction is halved.
const STALL: usize = 8;
/// The partial sums of an inner product: the doubles in the widest vector.
const LANES: usize = 8;

/// One level's equations Σⱼ pᵢⱼ·(zᵢ − zⱼ) = bᵢ, for every state but the reference.
struct System {
    pattern: Arc<Pattern>,
    shares: Vec<f32>,
    /// The flow through each state, over that through the reference.
    flows: Vec<f32>,
    reference: usize,
    known: Vec<f32>,
    values: Vec<f64>,
    snapshot: Vec<f64>,
}

struct Coarsening {
    partition: Partition,
    /// The flow through each state, over that through its group.
    weights: Vec<f32>,
    visits: usize,
    excess: f64,
}

pub(super) struct LinearCycle {
    systems: Vec<System>,
    coarsenings: Vec<Coarsening>,
}

impl LinearCycle {
    /// From a hierarchy that has converged.
    pub fn new<T: Real>(hierarchy: Hierarchy<T>, mut reference: usize) -> Self {
        let Hierarchy { levels, coarsenings: nonlinear, over_correction, .. } = hierarchy;
        let share = if let OverCorrection::Share(share) = over_correction { share } else { 0.0 };
        let (mut references, mut coarsenings) = (vec![reference], Vec::new());
        for ([fine, coarse], way) in levels.array_windows().zip(nonlinear) {
            let (partition, visits, excess) =
                (way.lumping.partition, way.visits, share * way.excess);
            let weight = |(state, &group): (usize, &u32)| {
                (fine.outflow(state) / coarse.outflow(group as usize)).to_f64() as f32
            };
            let groups = partition.groups.par_iter().with_min_len(ENTRIES_PER_TASK);
            let weights = groups.enumerate().map(weight).collect();
            reference = partition.groups[reference] as usize;
            references.push(reference);
            coarsenings.push(Coarsening { partition, weights, visits, excess });
        }
        let system = |(level, reference): (Level<T>, usize)| System::new(&level, reference);
        let mut systems: Vec<System> = levels.into_iter().zip(references).map(system).collect();
        // The finest level's vectors are made for each solve, and freed after it.
        for system in &mut systems[1..] {
            let size = system.flows.len();
            (system.known, system.values) = (vec![0.0; size], vec![0.0; size]);
        }
        Self { systems, coarsenings }
    }

    pub fn reference(&self) -> usize {
        self.systems[0].reference
    }

    /// The mean number of visits to a state for each to the reference.
    pub fn visits(&self, state: usize) -> f64 {
        self.systems[0].flows[state].into()
    }

    /// The mean number of moves between two visits to the reference.
    pub fn recurrence(&self) -> f64 {
        self.systems[0].flows.iter().map(|&flow| f64::from(flow)).sum()
    }

    /// The z that is 0 at the reference and leaves no residual above `tolerance`, or as near to
    /// that as doubles can come. Also tells whether it got there. `largest` is the size of `known`.
    pub fn solve(
        &mut self,
        mut known: Vec<f32>,
        largest: f64,
        tolerance: f64,
        budget: &mut CycleBudget,
    ) -> Result<(Vec<f64>, bool), Failure> {
        // Near 1, single precision has its range on both sides.
        known.iter_mut().for_each(|entry| *entry = (f64::from(*entry) / largest) as f32);
        let (size, tolerance) = (known.len(), tolerance / largest);
        let finest = &mut self.systems[0];
        (finest.known, finest.values) = (known, vec![0.0; size]);
        finest.make_consistent();
        let (mut anderson, mut before) = (Anderson::new(size), vec![0.0; size]);
        let (mut least, mut idle, mut noise) = (f64::INFINITY, 0, 0.0);
        while idle < STALL {
            let residual = cycle(&mut self.systems, &self.coarsenings, tolerance.max(noise));
            budget.spend()?;
            (least, idle) = if residual < least { (residual, 0) } else { (least, idle + 1) };
            if residual <= tolerance.max(noise) {
                break;
            }
            if idle == STALL / 2 {
                // Over-correction is unstable where the flow goes round rather than to and fro.
                self.coarsenings.iter_mut().for_each(|coarsening| coarsening.excess /= 2.0);
            }
            let values = &mut self.systems[0].values;
            let change = anderson.observe(&Additive, &before, values);
            anderson.extrapolate(&Additive, &change, values);
            let keep = |(before, values): (&mut [f64], &[f64])| {
                before.copy_from_slice(values);
                values.iter().fold(0.0, |most: f64, value| most.max(value.abs()))
            };
            let chunks =
                before.par_chunks_mut(ENTRIES_PER_TASK).zip(values.par_chunks(ENTRIES_PER_TASK));
            noise = NOISE * chunks.map(keep).reduce(|| 0.0, f64::max);
        }
        let finest = &mut self.systems[0];
        finest.known = Vec::new();
        let (at_reference, mut values) =
            (finest.values[finest.reference], std::mem::take(&mut finest.values));
        values.iter_mut().for_each(|value| *value = (*value - at_reference) * largest);
        Ok((values, least <= tolerance))
    }
}

/// One cycle, which ends early if no residual is above `enough`. Returns the largest that it saw.
fn cycle(systems: &mut [System], coarsenings: &[Coarsening], enough: f64) -> f64 {
    let Some((system, coarser)) = systems.split_first_mut() else { return 0.0 };
    let Some((coarsening, deeper)) = coarsenings.split_first() else {
        system.eliminate();
        return 0.0;
    };
    system.smooth(Order::Forwards);
    let residual = system.restrict(coarsening, &mut coarser[0]);
    if residual <= enough {
        return residual;
    }
    for _ in 0..coarsening.visits {
        cycle(coarser, deeper, 0.0);
    }
    let (corrections, groups) = (&coarser[0].values, &coarsening.partition.groups);
    system.pattern.with_parts(&mut system.values, &system.pattern.blocks, |_, states, values| {
        for (value, &group) in values.iter_mut().zip(&groups[states]) {
            *value += (1.0 + coarsening.excess) * corrections[group as usize];
        }
    });
    system.smooth(Order::Backwards);
    residual
}

impl System {
    fn new<T: Real>(level: &Level<T>, reference: usize) -> Self {
        let pattern = Arc::clone(&level.pattern);
        let mut shares = vec![0.0; pattern.origins.len()];
        let starts: Vec<usize> =
            pattern.blocks.iter().map(|&at| pattern.offsets[at] as usize).collect();
        pattern.with_parts(&mut shares, &starts, |block, states, shares| {
            for state in states {
                let inflow =
                    pattern.row(state).fold(T::zero(), |sum, index| sum + level.flow(index));
                let each = T::one() / inflow;
                for index in pattern.row(state) {
                    shares[index - starts[block]] = (level.flow(index) * each).to_f64() as f32;
                }
            }
        });
        let each = T::one() / level.outflow(reference);
        let flow = |state: usize| (level.outflow(state) * each).to_f64() as f32;
        let flows =
            (0..level.len()).into_par_iter().with_min_len(ENTRIES_PER_TASK).map(flow).collect();
        let (known, values, snapshot) = (Vec::new(), Vec::new(), vec![0.0; level.len()]);
        Self { pattern, shares, flows, reference, known, values, snapshot }
    }

    /// What is fed in elsewhere must be taken out at the reference, or there is no solution.
    fn make_consistent(&mut self) {
        self.known[self.reference] = 0.0;
        let mut lanes = [0.0; LANES];
        for (known, flows) in self.known.chunks(LANES).zip(self.flows.chunks(LANES)) {
            for ((lane, &known), &flow) in lanes.iter_mut().zip(known).zip(flows) {
                *lane += f64::from(known) * f64::from(flow);
            }
        }
        self.known[self.reference] = -lanes.iter().sum::<f64>() as f32;
    }

    fn smooth(&mut self, order: Order) {
        let Self { pattern, shares, known, values, snapshot, .. } = self;
        let (offsets, origins) = (&pattern.offsets[..], &pattern.origins[..]);
        let (shares, known) = (&shares[..], &known[..]);
        pattern.smooth(values, snapshot, order, move |state, view| {
            let row = offsets[state] as usize..offsets[state + 1] as usize;
            let (value, mut residual) = (view.get(state), f64::from(known[state]));
            for (&from, &share) in origins[row.clone()].iter().zip(&shares[row]) {
                residual += f64::from(share) * (view.get(from as usize) - value);
            }
            value + residual
        });
    }

    /// Makes the residuals the next level's right-hand side, and returns the largest.
    fn restrict(&self, coarsening: &Coarsening, coarse: &mut Self) -> f64 {
        let Partition { groups, starts } = &coarsening.partition;
        let (origins, values) = (&self.pattern.origins[..], &self.values[..]);
        let largest = self.pattern.with_parts(&mut coarse.known, starts, |block, states, sums| {
            sums.fill(0.0);
            let mut largest = 0.0;
            for state in states.filter(|&state| state != self.reference) {
                let (row, mut residual) = (self.pattern.row(state), f64::from(self.known[state]));
                for (&from, &share) in origins[row.clone()].iter().zip(&self.shares[row]) {
                    residual += f64::from(share) * (values[from as usize] - values[state]);
                }
                sums[groups[state] as usize - starts[block]] +=
                    coarsening.weights[state] * residual as f32;
                largest = residual.abs().max(largest);
            }
            largest
        });
        coarse.make_consistent();
        coarse.values.fill(0.0);
        largest.into_iter().fold(0.0, f64::max)
    }

    /// Solves a small system outright. Its solution is given a mean of 0, so that cycles do not
    /// drift.
    fn eliminate(&mut self) {
        let size = self.values.len();
        // The reference takes the first place, and is all that is left in the end.
        let place = |state: usize| (state + size - self.reference) % size;
        let (mut shares, mut known) = (vec![0.0; size * size], vec![0.0; size]);
        for state in 0..size {
            known[place(state)] = self.known[state].into();
            for index in self.pattern.row(state) {
                let from = self.pattern.origins[index] as usize;
                shares[place(state) * size + place(from)] += f64::from(self.shares[index]);
            }
        }
        for last in (1..size).rev() {
            let (earlier, row) = shares[..(last + 1) * size].split_at_mut(last * size);
            let total: f64 = row[..last].iter().sum();
            row[..last].iter_mut().for_each(|share| *share /= total);
            known[last] /= total;
            for (state, other) in earlier.chunks_exact_mut(size).enumerate() {
                let through = other[last];
                known[state] += through * known[last];
                other[..last].iter_mut().zip(&*row).for_each(|(share, on)| *share += through * on);
            }
        }
        known[0] = 0.0;
        for state in 1..size {
            let row = &shares[state * size..][..state];
            known[state] += row.iter().zip(&known).map(|(share, value)| share * value).sum::<f64>();
        }
        let flows = || self.flows.iter().map(|&flow| f64::from(flow));
        let weighted = flows().enumerate().map(|(state, flow)| flow * known[place(state)]);
        let mean = weighted.sum::<f64>() / flows().sum::<f64>();
        for state in 0..size {
            self.values[state] = known[place(state)] - mean;
        }
    }
}
