//! A finite Markov chain held in memory.

use std::sync::Arc;

use num_traits::Zero;

use crate::explore::{self, MAX_STATES};
use crate::graph::{Graph, Origin, Rates};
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
        Ok(Self::new(graph, rates, process.time()))
    }

    fn new(graph: impl Into<Arc<Graph>>, rates: Vec<R>, time: Time) -> Self {
        Self { graph: graph.into(), rates, origin: Origin::default(), time }
    }

    /// The same moves at other rates, all of which must be positive.
    pub fn map_rates<S>(&self, value: impl FnMut(&R) -> S) -> Chain<S> {
        Chain::new(Arc::clone(&self.graph), self.rates.iter().map(value).collect(), self.time)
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
        let origin = Origin { remainders, fractions: Some(fractions), later_roundings: 0 };
        Chain { origin, ..rounded }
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
        let classes = self.graph.classes();
        let periods = (self.time == Time::Discrete).then(|| classes.periods(&self.graph));
        let describe = |(class, &closed): (usize, &bool)| {
            // An absorbing state stays where it is, whether or not it lists that move.
            let period = periods.as_ref().map_or(0, |periods| periods[class].max(closed.into()));
            let states = classes.members(class).collect();
            Class { states, closed, period: (period > 0).then_some(period) }
        };
        classes.closed.iter().enumerate().map(describe).collect()
    }

    /// The states of all the closed classes, in order.
    pub fn recurrent_states(&self) -> impl Iterator<Item = usize> + '_ {
        let classes = self.graph.classes();
        (0..self.state_count()).filter(move |&state| classes.is_recurrent(state))
    }

    /// The number of closed classes.
    pub fn closed_class_count(&self) -> usize {
        self.graph.classes().closed().count()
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
        let classes = self.graph.classes();
        classes.closed().map(|class| classes.members(class).collect())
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
        let moves_from = |from| self.graph.moves(from).map(move |(to, kind)| (from, to, kind));
        let moves = || (0..moving.len()).filter(|&state| moving[state]).flat_map(moves_from);
        let mut graph = Graph::from_moves(moving.len(), self.rates.len(), moves);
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
        chain_from_table(time, state_count, &numbered, rates)
    }

    pub(crate) fn to_wide(&self) -> Chain<Wide> {
        Chain { origin: self.origin.clone(), ..self.map_rates(|rate| rate.scalar().to_wide()) }
    }

    /// The table of rates as numbers to solve with, checked.
    pub(crate) fn numbers(&self) -> Result<Rates<R::Scalar>> {
        let numbers: Vec<R::Scalar> = self.rates.iter().map(Weight::scalar).collect();
        let rounded: Vec<Wide> = numbers.iter().map(Scalar::to_wide).collect();
        if let Some(rate) = rounded.iter().find(|rate| !rate.is_positive_and_finite()) {
            let fault = format!("a move has the weight {rate}: it must be positive");
            return Err(Error::Invalid(fault));
        }
        if self.time == Time::Discrete {
            check_sums(&self.graph, &rounded)?;
        }
        Ok(Rates::new(numbers, self.origin.clone(), self.time))
    }
}

/// As [`Chain::from_moves`], but each move is [from, to, the index of its rate]. A short table of
/// rates takes less memory, and makes iteration faster.
pub fn chain_from_table<R: Weight>(
    time: Time,
    state_count: usize,
    moves: &[[u32; 3]],
    rates: Vec<R>,
) -> Result<Chain<R>> {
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
    let moves = || moves.iter().map(|one| one.map(|index| index as usize).into());
    let chain = Chain::new(Graph::from_moves(state_count, rates.len(), moves), rates, time);
    chain.numbers()?;
    Ok(chain)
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
