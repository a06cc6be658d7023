//! A program's chain, and what each of its states holds and earns.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};

use knotq_markov::{Chain, Enclosure, Method, Rational, Scalar, Settings, Total, Wide};
use knotq_prism::{
    Earner, Earning, Explorer, Failure, Fault, Operator, Program, Real, Term, Weight,
};
use rayon::prelude::*;

use super::escape::{BEYOND_A_CUT, Effect, Escape};
use crate::chunks::{CHUNK, in_chunks};
use crate::operations::Operations;
use crate::{Error, Result, inaccurate, invalid, refusal, too_large};

/// What was made of some states, or else the first that has a fault.
type InStates<A> = std::result::Result<Vec<A>, (Fault, u32)>;

/// A program's moves, with numbers for their weights.
pub(super) struct ProgramGraph {
    pub explorer: Explorer,
    pub moves: Chain<Weight>,
    /// The first so many states are the initial ones.
    pub initial: usize,
}

impl ProgramGraph {
    /// One that does not go on where `stop` holds. An `earlier` one serves if only its weights differ.
    /// A chain that is seen to have no end is refused at once, as too large.
    pub fn new(
        program: &Program,
        stop: Term,
        earlier: Option<Self>,
        settings: &Settings,
    ) -> Result<Self> {
        if let Some(Self { explorer, moves, initial }) = earlier
            && let Some(explorer) = explorer.reused_for(program, &stop)
        {
            return Ok(Self { explorer, moves, initial });
        }
        let runaways = program.runaways(&stop, settings)?;
        if !runaways.is_empty() {
            return Err(too_large(format!(
                "there is no bound on {}, and the chain has no end: give each variable a range",
                runaways.join(" or ")
            )));
        }
        Self::explore(program, stop, settings).map_err(|error| match error {
            Error::Chain(error) => blaming_unbounded(error, program).into(),
            error => error,
        })
    }

    /// One that `stop` is known to make finite.
    pub fn explore(program: &Program, stop: Term, settings: &Settings) -> Result<Self> {
        let explorer = Explorer::new(program, stop);
        let (moves, initial) = explorer.explore(settings)?;
        Ok(Self { explorer, moves, initial })
    }

    fn chain<T: Scalar>(&self) -> Chain<T> {
        self.explorer.catalogue().with_values(|values| {
            self.moves.round_rates(|weight| values[weight.index()].value.clone())
        })
    }

    pub fn exact_chain(&self) -> Result<Chain<Rational>> {
        if self.explorer.catalogue().with_values(|weights| weights.iter().any(|it| it.is_rounded)) {
            return Err(refusal(
                "a weight is irrational, so no fraction is exact",
                "leave out --exact",
            ));
        }
        Ok(self.chain())
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Model(error) => error.into(),
            Failure::Chain(error) => error.into(),
        }
    }
}

fn blaming_unbounded(error: knotq_markov::Error, program: &Program) -> knotq_markov::Error {
    use knotq_markov::Error::{OutOfMemory, TooLarge};
    let unbounded = program.rules.variables.iter().filter(|variable| !variable.is_bounded);
    let names: Vec<&str> = unbounded.map(|variable| &*variable.name).collect();
    match error {
        OutOfMemory { .. } | TooLarge(_) if !names.is_empty() => TooLarge(format!(
            "there is no bound on {}, so the chain may have no end: {error}; give each variable a range",
            names.join(" or ")
        )),
        _ => error,
    }
}

/// A program with its chain: what all its properties share.
pub(super) struct ProgramChain<'a> {
    pub program: &'a Program,
    pub graph: &'a ProgramGraph,
    pub rounded: Chain<Wide>,
    /// Whether some property has solved for the long run, however deep within it.
    pub has_measured_long_run: Cell<bool>,
    /// There is one if the chain was cut, and a path may pass the cut in the time that is asked about.
    pub escape: Option<Escape>,
    settings: &'a Settings,
    exact: OnceCell<Option<Operations<'static, Rational>>>,
}

impl<'a> ProgramChain<'a> {
    pub fn new(program: &'a Program, graph: &'a ProgramGraph, settings: &'a Settings) -> Self {
        let (has_measured_long_run, escape, exact) = Default::default();
        Self {
            program,
            graph,
            rounded: graph.chain(),
            has_measured_long_run,
            escape,
            settings,
            exact,
        }
    }

    /// For work outside the engine, such as finding the states of a target.
    pub fn operations(&self) -> Operations<'_, Wide> {
        Operations::new(Cow::Borrowed(&self.rounded), 0.into(), self.settings)
    }

    /// For what rounding leaves in doubt. There are none if a weight is irrational, or a cut leaves doubt
    /// of its own.
    pub fn exact_operations(&self) -> Option<&Operations<'static, Rational>> {
        if self.escape.is_some() {
            return None;
        }
        let settings = self.settings.clone().method(Method::Auto);
        let of = |chain| Operations::new(Cow::Owned(chain), 0.into(), &settings);
        self.exact.get_or_init(|| self.graph.exact_chain().ok().map(of)).as_ref()
    }

    pub fn all_states(&self) -> Vec<u32> {
        (0..self.rounded.state_count() as u32).collect()
    }

    pub fn state_name(&self, state: usize) -> String {
        self.program.rules.state_name(&self.rounded.state(state))
    }

    /// What a function makes of the fields of each of some states, where it makes anything.
    pub fn in_each<A: Send>(
        &self,
        states: &[u32],
        find: impl Fn(u32, &[u32]) -> std::result::Result<Option<A>, Fault> + Sync,
    ) -> Result<Vec<A>> {
        let chain = &self.rounded;
        let of_chunk = |states: &[u32]| {
            let (mut found, mut fields) = (Vec::new(), Vec::new());
            for &state in states {
                chain.read_state(state as usize, &mut fields);
                found.extend(find(state, &fields).map_err(|fault| (fault, state))?);
            }
            Ok(found)
        };
        // Behind a pointer, so that rayon is not compiled anew for every caller.
        let of_chunk: &(dyn Fn(&[u32]) -> InStates<A> + Sync) = &of_chunk;
        // Gathered first, so that which fault is told does not depend on the threads.
        let mut all = Vec::new();
        for chunk in states.par_chunks(CHUNK).map(of_chunk).collect::<Vec<_>>() {
            all.extend(chunk.map_err(|(fault, state)| self.fault_in(fault, state))?);
        }
        Ok(all)
    }

    /// What each state earns per unit of time under a structure, or under none, 1.
    pub fn reward_rates<T: Scalar>(
        &self,
        structure: Option<usize>,
        counts_moves: bool,
    ) -> Result<Vec<T>> {
        let (explorer, count) = (&self.graph.explorer, self.rounded.state_count());
        let Some(structure) = structure else { return Ok(vec![T::one(); count]) };
        let earner = Earner::new(explorer, &self.program.rewards[structure]);
        // Each item is a state, a value and the weight at which that is earned.
        let list = |found: &mut knotq_model::Result<Vec<_>>, state: usize, fields: &[u32]| {
            let Ok(items) = found else { return };
            let add = |value: Weight, weight: Weight| items.push((state as u32, value, weight));
            if let Err(error) = earner.for_each(fields, counts_moves, add) {
                *found = Err(error);
            }
        };
        let chunks = in_chunks(&self.rounded, || Ok(Vec::new()), list);
        let chunks: Vec<_> = chunks.into_iter().collect::<knotq_model::Result<_>>()?;
        let by_state = chunks.iter().flat_map(|chunk| chunk.chunk_by(|a, b| a.0 == b.0));
        let values = earner.catalogue().with_values(<[_]>::to_vec);
        if T::ROUNDOFF == 0.0 && values.iter().any(|value| value.is_rounded) {
            return Err(Error::NoFraction);
        }
        let mut rates = T::zeros(count);
        if values.iter().any(|value| value.value < Rational::ZERO) {
            // Only fractions keep the digits of a small difference, and those of roots may keep none.
            let weights = explorer.catalogue().with_values(<[_]>::to_vec);
            for items in by_state {
                let sum = items.iter().try_fold(Real::from(0u8), |sum, (_, value, weight)| {
                    let term =
                        values[value.index()].apply(Operator::Times, &weights[weight.index()]);
                    sum.apply(Operator::Plus, &term?)
                });
                let sum = sum.map_err(|fault| self.fault_in(fault, items[0].0))?;
                rates[items[0].0 as usize] = T::from_rational(&sum.value);
            }
            return Ok(rates);
        }
        let numbers = |reals: &[Real]| reals.iter().map(|it| T::from_rational(&it.value)).collect();
        let [values, weights]: [Vec<T>; 2] =
            [numbers(&values), explorer.catalogue().with_values(numbers)];
        for items in by_state {
            rates[items[0].0 as usize] = Total::of(items.iter().map(|(_, value, weight)| {
                values[value.index()].clone() * weights[weight.index()].clone()
            }));
        }
        Ok(rates)
    }

    fn fault_in(&self, fault: Fault, state: u32) -> Error {
        let state = self.state_name(state as usize);
        invalid(format!("{fault}, in the state {state}"))
    }
}

impl ProgramChain<'_> {
    /// The values of a `P` in the model, given those in this chain.
    pub fn uncut_chances(&self, effect: Effect, values: Vec<Enclosure>) -> Vec<Enclosure> {
        match &self.escape {
            Some(escape) => escape.chances(effect, values),
            None => values,
        }
    }

    /// Likewise of an `R`.
    pub fn uncut_rewards(
        &self,
        structure: Option<usize>,
        earning: &Earning,
        values: Vec<Enclosure>,
    ) -> Result<Vec<Enclosure>> {
        let Some(escape) = &self.escape else { return Ok(values) };
        let (counts_moves, time) = match earning {
            Earning::At(_) => (false, &Rational::ONE),
            Earning::UpTo(time) => (true, time),
            Earning::Until(_) | Earning::Total | Earning::LongRun => return Err(BEYOND_A_CUT),
        };
        let ceiling = structure.map_or(Ok(1.0), |it| self.ceiling(escape, it, counts_moves))?;
        Ok(escape.rewards(ceiling, time, values))
    }

    /// The most that a state earns under a structure, on either side of the cut.
    pub fn ceiling(&self, escape: &Escape, structure: usize, counts_moves: bool) -> Result<f64> {
        self.program.reward_ceiling(structure, counts_moves).ok_or_else(|| {
            escape.lacks_ceiling.set(true);
            inaccurate(format!(
                "no bound is found on what the reward structure {} earns beyond the cut, as it may \
                 grow faster than a polynomial: cap it with min, or give each variable a range",
                self.program.source.reward_names()[structure]
            ))
        })
    }
}
