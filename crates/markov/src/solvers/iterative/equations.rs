//! The balance equations of a region and its outside, by rows.
//!
//! Iterating on x·A = b stalls when leaving is rare. So one more state, the outside, takes what
//! leaves and sends it back at the rates b. The stationary vector of that chain is found at the
//! speed of mixing, whatever the rarity. For A·y = c the rows are read the other way.

use std::sync::Arc;

use num_traits::Zero;
use rayon::prelude::*;

use super::level::{Level, Weights};
use super::pattern::{Order, Pattern};
use super::precise::{Balance, Heights, Precise};
use crate::graph::{Graph, Kinds, NONE, Rates, Region};
use crate::numbers::{Real, vectorised};
use crate::solvers::Problem;
use crate::{Error, FieldRole, Result, Total, Wide};

/// States that are worth a task, where each of their moves takes a product of twice a double's
/// digits.
const CHUNK: usize = 512;

/// For each state i, (the rate of leaving i)·vᵢ = Σ rate·vⱼ over a row of terms.
pub(super) struct Equations<'a> {
    pub region: &'a Region,
    pub pattern: Arc<Pattern>,
    kinds: Kinds,
    rates: &'a Rates<Wide>,
    /// The rates to and from the outside that are not the chain's, numbered after those that are.
    added: Vec<Wide>,
    outside: Outside,
    /// Whether all the chain's rates are so near 1 that a flow has about the magnitude of its
    /// origin's value.
    are_rates_narrow: bool,
}

/// What decides the entry of the outside.
#[derive(Clone, Copy)]
enum Outside {
    /// Its balance, as it is left at this rate.
    Balanced(Total<Wide>),
    /// Nothing: it is the reference.
    Free,
    /// The entry of this state, which is known to be this many times the outside's.
    Anchored(usize, Wide),
}

/// A term: its row, the state that it reads, and the index of its rate.
type Term = (usize, usize, usize);

impl<'a> Equations<'a> {
    /// x·A = `source`, with x = 1 outside.
    pub fn forward(problem: &'a Problem, source: &[Wide]) -> Result<Self> {
        let (region, rates, outside) = (&*problem.region, &problem.rates, source.len());
        let entries = || source.iter().enumerate().filter(|(_, rate)| !rate.is_zero());
        let added: Vec<Wide> = entries().map(|(_, &rate)| rate).collect();
        let mut total = Total::default();
        added.iter().for_each(|&rate| total.add(rate));
        let moves_from =
            |from| region.moves(from).map(move |(to, kind)| (outside.min(to as usize), from, kind));
        let returns = || entries().zip(rates.len()..).map(|((to, _), kind)| (to, outside, kind));
        let terms = || (0..outside).flat_map(moves_from).chain(returns());
        Self::new(problem, added, Outside::Balanced(total), Order::Forwards, terms)
    }

    /// A·y = `cost`, with y = 1 outside. The outside reads every state, as if it led to all alike.
    /// An `anchor` is a state whose y is known.
    pub fn backward(
        problem: &'a Problem,
        cost: &[Wide],
        anchor: Option<(usize, Wide)>,
    ) -> Result<Self> {
        let (region, rates, outside) = (&*problem.region, &problem.rates, cost.len());
        let added = cost.iter().copied().chain([Wide::ONE]).collect();
        let terms_of = |from: usize| {
            let inside = region.moves(from).filter(|&(to, _)| to != NONE);
            let of_cost = (!cost[from].is_zero()).then_some((from, outside, rates.len() + from));
            let of_outside = (outside, from, rates.len() + outside);
            let inside = inside.map(move |(to, kind)| (from, to as usize, kind));
            inside.chain(of_cost).chain([of_outside])
        };
        let rule = anchor.map_or(Outside::Free, |(state, cost)| Outside::Anchored(state, cost));
        Self::new(problem, added, rule, Order::Backwards, || (0..outside).flat_map(terms_of))
    }

    fn new<I: Iterator<Item = Term>>(
        Problem { region, rates, .. }: &'a Problem,
        added: Vec<Wide>,
        outside: Outside,
        along_moves: Order,
        terms: impl Fn() -> I,
    ) -> Result<Self> {
        let most = region.move_count() + 2 * added.len();
        if most.max(rates.len() + added.len()) >= NONE as usize {
            return Err(Error::TooLarge(format!("iteration takes up to {NONE} moves")));
        }
        let Graph { offsets, targets: origins, kinds, .. } =
            Graph::from_moves(region.len() + 1, rates.len() + added.len(), terms);
        let offsets = offsets.into_iter().map(|offset| offset as u32).collect();
        let states = region.graph.states.as_ref();
        let has_phases = states.is_some_and(|states| states.roles.contains(&FieldRole::Phase));
        let pattern = Arc::new(Pattern::new(offsets, origins, has_phases.then_some(along_moves)));
        let are_rates_narrow = rates.iter().all(|&rate| f64::narrow(rate).is_some());
        Ok(Self { region, pattern, kinds, rates, added, outside, are_rates_narrow })
    }

    #[inline(always)]
    fn rate(&self, kind: usize) -> Wide {
        match self.rates.get(kind) {
            Some(&rate) => rate,
            None => self.added[kind - self.rates.len()],
        }
    }

    /// The chain whose balance these are. `None` if a rate is beyond the range of `T`.
    ///
    /// Each row, and its unknown, is first multiplied by its entry of the `scales`, if there are
    /// any. With the stationary vector as the scales, that gives the chain run backwards.
    pub fn chain<T: Real>(&self, scales: Option<&[Wide]>) -> Option<Level<'_, T>> {
        let weights = if let (Kinds::Few(kinds), None) = (&self.kinds, scales) {
            let mut table = Box::new([T::zero(); Kinds::FEW]);
            for kind in 0..self.rates.len() + self.added.len() {
                table[kind] = T::narrow(self.rate(kind))?;
            }
            Weights::Few(kinds, table)
        } else {
            let mut rates = Vec::with_capacity(self.pattern.origins.len());
            for state in 0..self.pattern.len() {
                for index in self.pattern.row(state) {
                    let origin = self.pattern.origins[index] as usize;
                    let ratio = scales.map_or(Wide::ONE, |scales| scales[state] / scales[origin]);
                    rates.push(T::narrow(self.rate(self.kinds.get(index)) * ratio)?);
                }
            }
            Weights::Each(rates)
        };
        let mut level = Level::new(Arc::clone(&self.pattern), weights);
        level.find_stays();
        Some(level)
    }

    /// The state that has to be the reference, unless any may be.
    pub fn reference(&self) -> Option<usize> {
        match self.outside {
            Outside::Balanced(_) => None,
            Outside::Free => Some(self.region.len()),
            Outside::Anchored(state, _) => Some(state),
        }
    }

    pub fn has_many_rates(&self) -> bool {
        matches!(self.kinds, Kinds::Many(_))
    }

    pub fn is_anchored(&self) -> bool {
        matches!(self.outside, Outside::Anchored(..))
    }

    /// For each state, the share by which its value falls short of balancing the others.
    pub fn residuals(&self, values: &Precise) -> Vec<f32> {
        let mut residuals = self.for_each_state(
            #[inline(always)]
            |state| self.residual(values, state),
        );
        if let Outside::Anchored(state, known) = self.outside {
            let outside = self.region.len();
            let mut gap = values.get(state).total();
            gap.add_total(-values.get(outside).total().times(known));
            residuals[outside] =
                (gap.value() / values.get(state).rounded()).saturating_f64() as f32;
        }
        residuals
    }

    /// The flow in less the flow out, taken with twice a double's digits, over the flow out.
    #[inline(always)]
    fn residual(&self, values: &Precise, state: usize) -> f64 {
        let own = values.get(state);
        let mut balance = Balance::near(own.rounded() * self.typical_rate(state));
        for index in self.pattern.row(state) {
            let (origin, kind) = (self.pattern.origins[index] as usize, self.kinds.get(index));
            balance.add(values.get(origin), self.precise_rate(kind));
        }
        let inflow = balance.value();
        match self.outside {
            _ if state < self.region.len() => {
                for (_, kind) in self.region.moves(state) {
                    balance.add(own.negated(), self.rates.precise(kind));
                }
            }
            Outside::Balanced(rate) => balance.add(own.negated(), rate),
            Outside::Free | Outside::Anchored(..) => return 0.0,
        }
        balance.value() / inflow
    }

    /// For each state, the share by which the witness falls short of losing the flow of the values.
    pub fn shortfalls(&self, values: &Precise, heights: &Heights) -> Vec<f32> {
        let has_equation =
            |state| state < self.region.len() || matches!(self.outside, Outside::Balanced(_));
        self.for_each_state(|state| {
            if heights.is_empty() || !has_equation(state) {
                return f64::from(has_equation(state));
            }
            let (mut inflow, mut gain) = (Wide::ZERO, Wide::ZERO);
            for index in self.pattern.row(state) {
                let origin = self.pattern.origins[index] as usize;
                let flow = values.get(origin).rounded() * self.rate(self.kinds.get(index));
                inflow += flow;
                gain += flow * heights.difference(origin, state).into();
            }
            1.0 + (gain / inflow).saturating_f64()
        })
    }

    fn for_each_state(&self, value: impl Fn(usize) -> f64 + Sync) -> Vec<f32> {
        let mut values = vec![0.0; self.pattern.len()];
        values.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, values)| {
            vectorised(
                #[inline(always)]
                || {
                    for (state, entry) in (chunk * CHUNK..).zip(&mut *values) {
                        *entry = value(state) as f32;
                    }
                },
            );
        });
        values
    }

    /// The rate of leaving a state, to within some tens of orders.
    #[inline(always)]
    fn typical_rate(&self, state: usize) -> Wide {
        match self.outside {
            _ if state < self.region.len() && self.are_rates_narrow => Wide::ONE,
            _ if state < self.region.len() => self
                .region
                .moves(state)
                .map(|(_, kind)| self.rates[kind])
                .fold(Wide::ZERO, Wide::max),
            Outside::Balanced(rate) => rate.value(),
            Outside::Free | Outside::Anchored(..) => Wide::ONE,
        }
    }

    #[inline(always)]
    fn precise_rate(&self, kind: usize) -> Total<Wide> {
        match kind.checked_sub(self.rates.len()) {
            Some(added) => self.added[added].into(),
            None => self.rates.precise(kind),
        }
    }
}
