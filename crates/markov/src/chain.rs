//! A finite Markov chain held in memory.

use std::sync::Arc;

use num_traits::Zero;

use crate::explore::{self, MAX_STATES};
use crate::graph::classes::Classes;
use crate::graph::rates::{Origin, Rates};
use crate::graph::{Buckets, Graph, Kinds};
use crate::{
    Class, Error, Process, Rational, Result, Scalar, Settings, Start, Time, Total, Weight, Wide,
};

/// Rounding the rates of n states costs 2n roundings, or 4n in discrete time. Up to this many
/// states that is below the 2e-11 that iteration aims for, so what rounding took need not be kept.
const FEW_STATES: usize = 10_000;
/// How far from 1 the probabilities from a state may sum. It passes what rounding does, and not a
/// mistyped digit.
const ROW_SUM_TOLERANCE: f64 = 1e-9;
/// A plain sum of this many probabilities errs by about 1e-11 at most, far less than the tolerance.
const SHORT_ROW: usize = 100_000;

/// A finite Markov chain, whose states are numbered from 0.
///
/// Each move refers to a table of rates of type `R`. The moves, and all that is worked out from
/// them alone, are shared by clones and by [`map_rates`](Self::map_rates).
#[derive(Clone, Debug)]
pub struct Chain<R = f64> {
    pub(crate) graph: Arc<Graph>,
    pub(crate) rates: Vec<R>,
    pub(crate) origin: Origin,
    time: Time,
}

impl<R> Chain<R> {
    /// Finds every state that a process can reach. Its start is state 0, and the numbering does not
    /// depend on the threads.
    ///
    /// # Errors
    /// If a state breaks the process's bounds, or the chain outgrows the memory limit.
    pub fn explore(process: &impl Process<Rate = R>, settings: &Settings) -> Result<Self> {
        let (graph, rates) = explore::explore(process, settings)?;
        Ok(Self { graph: Arc::new(graph), rates, origin: Origin::default(), time: process.time() })
    }

    /// The same moves at other rates, all of which must be positive.
    pub fn map_rates<S>(&self, value: impl FnMut(&R) -> S) -> Chain<S> {
        let rates = self.rates.iter().map(value).collect();
        Chain { graph: Arc::clone(&self.graph), rates, origin: Origin::default(), time: self.time }
    }

    /// As [`map_rates`](Self::map_rates), from exact values, which the chain remembers. Iteration
    /// then vouches for as many digits on a large chain as on a small one, and a tie at a quantile
    /// is decided exactly.
    pub fn round_rates<T: Scalar>(&self, value: impl FnMut(&R) -> Rational) -> Chain<T> {
        let exact = self.map_rates(value);
        let remainder =
            |rate: &Rational| Some(Wide::from(&(rate - Wide::from(rate).to_rational()?)));
        let is_worth_it = T::ROUNDOFF > 0.0 && self.state_count() > FEW_STATES;
        let remainders =
            if is_worth_it { exact.rates.iter().map(remainder).collect() } else { None };
        let rounded = exact.map_rates(T::from_rational);
        let fractions = Arc::new(move || Some(exact.rates.clone()));
        Chain {
            origin: Origin { remainders, fractions: Some(fractions), later_roundings: 0 },
            ..rounded
        }
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.graph.len()
    }

    /// The kind of time.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The fields of a state of an explored chain. Other chains' states have none.
    ///
    /// # Panics
    /// If there is no such state.
    pub fn state(&self, state: usize) -> Vec<u32> {
        let mut fields = Vec::new();
        self.read_state(state, &mut fields);
        fields
    }

    /// As [`state`](Self::state), into the caller's buffer.
    pub fn read_state(&self, state: usize, fields: &mut Vec<u32>) {
        fields.resize(self.graph.states.as_ref().map_or(0, |states| states.packing.fields()), 0);
        if let Some(states) = &self.graph.states {
            states.read(state, fields);
        }
    }

    /// The target and rate of each move from a state. Moves to the same target add up.
    ///
    /// # Panics
    /// If there is no such state.
    pub fn moves(&self, state: usize) -> impl Iterator<Item = (usize, &R)> {
        self.graph.moves(state).map(|(to, kind)| (to, &self.rates[kind]))
    }

    /// The states that no move leaves.
    pub fn absorbing_states(&self) -> impl Iterator<Item = usize> + '_ {
        let stays =
            |state: usize| self.graph.successors(state).iter().all(|&to| to as usize == state);
        (0..self.state_count()).filter(move |&state| stays(state))
    }

    /// The communicating classes, in the order of their first states.
    pub fn classes(&self) -> Vec<Class> {
        let classes = Classes::of(&self.graph);
        let periods = (self.time == Time::Discrete).then(|| classes.periods(&self.graph));
        let describe = |(class, &closed): (usize, &bool)| Class {
            states: classes.members(class).collect(),
            closed,
            // An absorbing state stays where it is, whether or not it lists that move.
            period: periods
                .as_ref()
                .map(|periods| periods[class].max(closed.into()))
                .filter(|&period| period > 0),
        };
        classes.closed.iter().enumerate().map(describe).collect()
    }

    /// The states of all the closed classes, in order.
    pub fn recurrent_states(&self) -> impl Iterator<Item = usize> + '_ {
        let classes = Classes::of(&self.graph);
        (0..self.state_count()).filter(move |&state| classes.is_recurrent(state))
    }

    /// The number of closed classes.
    pub fn closed_class_count(&self) -> usize {
        Classes::of(&self.graph).closed.iter().filter(|&&is_closed| is_closed).count()
    }

    /// For each state, whether `start` leads to it.
    ///
    /// # Panics
    /// If the start has a state that the chain lacks.
    pub fn reached_from(&self, start: &Start) -> Vec<bool> {
        self.graph.reachable_from(start.states(), &vec![false; self.state_count()])
    }

    /// For each state, whether some path from it reaches a `goal` state without leaving a `stop`
    /// state.
    ///
    /// # Panics
    /// Unless `goal` and `stop` have one flag for each state.
    pub fn leading_to(&self, goal: &[bool], stop: &[bool]) -> Vec<bool> {
        assert_eq!([goal.len(), stop.len()], [self.state_count(); 2], "one flag for each state");
        self.graph.leading_to(goal, stop)
    }

    /// The states of each closed class.
    pub fn closed_classes(&self) -> impl Iterator<Item = Vec<usize>> + '_ {
        let classes = Classes::of(&self.graph);
        (0..classes.closed.len())
            .filter(|&class| classes.closed[class])
            .map(|class| classes.members(class).collect())
    }

    /// The chain in which the `moving` states keep their moves, and all others are absorbing.
    ///
    /// # Panics
    /// Unless `moving` has one flag for each state.
    #[must_use]
    pub fn moving_only(&self, moving: &[bool]) -> Self
    where
        R: Clone,
    {
        assert_eq!(moving.len(), self.state_count(), "one flag for each state");
        let (mut offsets, mut targets, mut kinds) = (vec![0], Vec::new(), Vec::new());
        for (state, &moves) in moving.iter().enumerate() {
            if moves {
                for (to, kind) in self.graph.moves(state) {
                    targets.push(to as u32);
                    kinds.push(kind as u32);
                }
            }
            offsets.push(targets.len());
        }
        let mut graph = Graph::new(offsets, targets, Kinds::new(kinds, self.rates.len()));
        graph.states = self.graph.states.as_ref().map(|states| states.subset(0..moving.len()));
        Self { graph: Arc::new(graph), ..self.clone() }
    }

    pub(crate) fn check_state(&self, state: usize) -> Result<usize> {
        let count = self.state_count();
        if state < count {
            return Ok(state);
        }
        Err(Error::Invalid(format!("there is no state {state} in a chain of {count} states")))
    }

    pub(crate) fn check_start(&self, start: &Start) -> Result<()> {
        start.states().try_for_each(|state| self.check_state(state).map(drop))
    }

    /// One flag per state, set for those in `states`.
    pub(crate) fn flags(&self, states: impl IntoIterator<Item = usize>) -> Result<Vec<bool>> {
        let mut flags = vec![false; self.state_count()];
        for state in states {
            flags[self.check_state(state)?] = true;
        }
        Ok(flags)
    }
}

impl<R: Weight> Chain<R> {
    /// Builds a chain from its moves, each given as (from, to, rate or probability).
    ///
    /// Moves between the same states add up, and those of weight zero are left out. In discrete
    /// time the moves from a state must sum to 1, unless it has none and is absorbing.
    ///
    /// # Errors
    /// If a state is out of range, a weight is negative or not finite, or a sum is off.
    pub fn from_moves(
        time: Time,
        state_count: usize,
        moves: impl IntoIterator<Item = (usize, usize, R)>,
    ) -> Result<Self> {
        check_state_count(state_count)?;
        let (mut numbered, mut rates) = (Vec::new(), Vec::new());
        for (from, to, rate) in moves.into_iter().filter(|(_, _, rate)| !rate.scalar().is_zero()) {
            check_move(from, to, state_count)?;
            numbered.push([from as u32, to as u32, rates.len() as u32]);
            rates.push(rate);
        }
        Self::from_table(time, state_count, &numbered, rates)
    }

    /// As [`from_moves`](Self::from_moves), but each move ends with the index of its rate.
    pub(crate) fn from_table(
        time: Time,
        state_count: usize,
        moves: &[[u32; 3]],
        rates: Vec<R>,
    ) -> Result<Self> {
        check_state_count(state_count)?;
        if moves.len() > MAX_STATES {
            return Err(Error::TooLarge(format!("the chain has over {MAX_STATES} moves")));
        }
        for &[from, to, kind] in moves {
            check_move(from as usize, to as usize, state_count)?;
            if kind as usize >= rates.len() {
                return Err(Error::Invalid(format!("there is no rate {kind}")));
            }
        }
        let by_origin = || moves.iter().zip(0..).map(|(&[from, ..], index)| (from as usize, index));
        let Buckets::<u32> { offsets, mut items } = Buckets::new(state_count, by_origin);
        let targets = items.iter().map(|&index| moves[index as usize][1]).collect();
        items.iter_mut().for_each(|item| *item = moves[*item as usize][2]);
        let graph = Graph::new(offsets, targets, Kinds::new(items, rates.len()));
        let chain = Self { graph: Arc::new(graph), rates, origin: Origin::default(), time };
        chain.numbers()?;
        Ok(chain)
    }

    pub(crate) fn to_wide(&self) -> Chain<Wide> {
        Chain { origin: self.origin.clone(), ..self.map_rates(|rate| rate.scalar().to_wide()) }
    }

    /// The table of rates as numbers to solve with, checked.
    pub(crate) fn numbers(&self) -> Result<Rates<R::Scalar>> {
        let numbers: Vec<R::Scalar> = self.rates.iter().map(Weight::scalar).collect();
        let rounded: Vec<Wide> = numbers.iter().map(Scalar::to_wide).collect();
        if let Some(rate) = rounded.iter().find(|rate| !rate.is_positive_and_finite()) {
            return Err(Error::Invalid(format!(
                "a move has the weight {rate}: it must be positive"
            )));
        }
        if self.time == Time::Discrete {
            check_sums(&self.graph, &rounded)?;
        }
        Ok(Rates::new(numbers, self.origin.clone(), self.time))
    }
}

fn check_sums(graph: &Graph, chances: &[Wide]) -> Result<()> {
    let plain: Vec<f64> = chances.iter().map(|chance| chance.saturating_f64()).collect();
    for state in 0..graph.len() {
        let kinds = || graph.moves(state).map(|(_, kind)| kind);
        let rough: f64 = kinds().map(|kind| plain[kind]).sum();
        if (rough - 1.0).abs() < ROW_SUM_TOLERANCE / 2.0 && graph.row(state).len() <= SHORT_ROW {
            continue;
        }
        let sum = Total::of(kinds().map(|kind| chances[kind]));
        if !sum.is_zero() && (sum.saturating_f64() - 1.0).abs() > ROW_SUM_TOLERANCE {
            let fault = format!("the probabilities from state {state} sum to {sum}, not 1");
            return Err(Error::Invalid(fault));
        }
    }
    Ok(())
}

fn check_state_count(count: usize) -> Result<()> {
    if (1..=MAX_STATES).contains(&count) {
        return Ok(());
    }
    Err(Error::Invalid(format!("a chain has from 1 to {MAX_STATES} states")))
}

fn check_move(from: usize, to: usize, count: usize) -> Result<()> {
    if from.max(to) < count {
        return Ok(());
    }
    Err(Error::Invalid(format!("there is no move {from} → {to} in a chain of {count} states")))
}
