//! The operations on a chain, to which every query and every property is lowered.
//!
//! An operation takes sets of states and a number for each state. It gives an [`Enclosure`] for the
//! start, or for each of some states. From the start or from a few states it works forwards, and for
//! many it works backwards, for all at once.

mod long_run;
mod passage;
mod possible;
mod stepping;
mod time;

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use knotq_markov::{
    Absorption, Chain, Distribution, Enclosure, Method, Rational, Scalar, Settings, Start,
};
use rayon::prelude::*;

pub(crate) use self::stepping::{Number, together_or_alone};
pub(crate) use self::time::Values;
use crate::Result;
use crate::flags::{but_not, opposite};

/// Up to so many states are answered forwards. Going backwards costs about as much as two of them.
const FEW_STARTS: usize = 2;
/// Where there is no way backwards, up to so many are.
const MOST_STARTS: usize = 200;
/// A state's reward is a compensated sum of products of two rounded numbers.
const RATE_ROUNDINGS: f64 = 5.0;

/// Where an operation is to start.
#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    /// At the chain's start, which gives one value.
    Start,
    /// In each of some states, which are in order.
    Each(&'a [u32]),
}

/// Where a passage ends. One that stops outside its target never reaches it.
#[derive(Clone, PartialEq)]
pub(crate) struct Stops {
    /// The states that it goes on from. None of them is in the target.
    pub moving: Vec<bool>,
    pub target: Vec<bool>,
}

impl Stops {
    /// At a target, and nowhere else.
    pub fn at(target: Vec<bool>) -> Self {
        Self { moving: opposite(&target), target }
    }

    /// At a target, and at any state that is not `allowed`.
    pub fn within(allowed: &[bool], target: Vec<bool>) -> Self {
        Self { moving: but_not(allowed, &target), target }
    }
}

/// A chain with its start, and what has been solved of it so far.
pub(crate) struct Operations<'a, T: Scalar> {
    chain: Cow<'a, Chain<T>>,
    start: Start,
    settings: Settings,
    /// The latest passage, with its factors and its steps through time.
    passage: RefCell<Option<(Stops, Absorption<T>)>>,
    /// A failure is kept too, so that each further measure does not take as long to fail.
    long_run: OnceCell<Result<Distribution<T>>>,
    in_classes: OnceCell<Result<Distribution<T>>>,
    /// Shared with the operations that these make, from other starts or with a discount.
    has_iterated: Arc<AtomicBool>,
}

/// Finds one value, from the start of the operations that it is given.
type Forwards<'a, T> = &'a (dyn Fn(&Operations<T>) -> Result<Enclosure> + Sync);

impl<'a, T: Number> Operations<'a, T> {
    pub fn new(chain: Cow<'a, Chain<T>>, start: Start, settings: &Settings) -> Self {
        let (passage, long_run, in_classes, has_iterated) = Default::default();
        let settings = settings.clone();
        Self { chain, start, settings, passage, long_run, in_classes, has_iterated }
    }

    pub fn chain(&self) -> &Chain<T> {
        &self.chain
    }

    pub fn start(&self) -> &Start {
        &self.start
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Whether any result so far came from iteration.
    pub fn has_iterated(&self) -> bool {
        self.has_iterated.load(Relaxed)
    }

    /// The operations on the chain that ends, at a `rate` above 0, in one more state.
    pub fn discounted(&self, rate: &Rational) -> Result<Self> {
        self.release();
        let chain = Cow::Owned(self.chain.discounted(rate, &self.settings)?);
        let has_iterated = self.has_iterated.clone();
        Ok(Self { has_iterated, ..Self::new(chain, self.start.clone(), &self.settings) })
    }

    /// Does some work with the passage from the start. Work on the same stops shares its solves.
    pub fn with_passage<A>(
        &self,
        stops: &Stops,
        work: impl FnOnce(&mut Absorption<T>) -> knotq_markov::Result<A>,
    ) -> Result<A> {
        let (stops, mut passage) = match self.passage.take().filter(|(known, _)| known == stops) {
            Some(known) => known,
            None => {
                let states = 0..self.chain.state_count();
                let target = states.clone().filter(|&state| stops.target[state]);
                let avoid = states.filter(|&state| !stops.moving[state]);
                let passage =
                    self.chain.absorption_from(&self.start, target, avoid, &self.settings);
                (stops.clone(), passage?)
            }
        };
        let found = work(&mut passage);
        self.note(passage.method());
        self.passage.replace(Some((stops, passage)));
        Ok(found?)
    }

    /// Frees the passage before other large work. Two sets of factors could break the memory limit.
    fn release(&self) {
        self.passage.take();
    }

    fn note(&self, method: Option<Method>) {
        self.has_iterated.fetch_or(method == Some(Method::Iterative), Relaxed);
    }

    /// Whether it is quicker to go forwards from each of some states than backwards.
    fn are_few(&self, states: &[u32]) -> bool {
        states.len() <= FEW_STARTS && states.len() < self.chain.state_count()
    }

    /// Does some work from each state of an origin.
    fn forwards(&self, origin: Origin, work: Forwards<T>) -> Result<Vec<Enclosure>> {
        let is_start =
            |states: &[u32]| self.start.states().eq(states.iter().map(|&it| it as usize));
        let states = match origin {
            Origin::Each(states) if states.len() > 1 || !is_start(states) => states,
            Origin::Each(_) | Origin::Start => return Ok(vec![work(self)?]),
        };
        self.release();
        let (chain, settings, has_iterated) = (self.chain(), &self.settings, &self.has_iterated);
        let from = |&state: &u32| {
            let anew = Operations::new(Cow::Borrowed(chain), (state as usize).into(), settings);
            work(&Operations { has_iterated: has_iterated.clone(), ..anew })
        };
        // Only a small chain leaves the memory for several passes at once.
        if chain.state_count() > MOST_STARTS {
            return states.iter().map(from).collect();
        }
        // Gathered first, so that which failure is told does not depend on the threads.
        states.par_iter().map(from).collect::<Vec<_>>().into_iter().collect()
    }
}

/// A probability from an origin. It is 1 or 0 where it is `settled`, and `solve` finds the rest.
fn unless_settled(
    origin: Origin,
    settled: impl Fn(usize) -> Option<bool>,
    solve: impl FnOnce(Origin) -> Result<Vec<Enclosure>>,
) -> Result<Vec<Enclosure>> {
    let Origin::Each(states) = origin else { return solve(origin) };
    let open: Vec<u32> =
        states.iter().copied().filter(|&it| settled(it as usize).is_none()).collect();
    let mut found =
        if open.is_empty() { Vec::new() } else { solve(Origin::Each(&open))? }.into_iter();
    let value =
        |&state: &u32| settled(state as usize).map(Enclosure::from).or_else(|| found.next());
    Ok(states.iter().filter_map(value).collect())
}
