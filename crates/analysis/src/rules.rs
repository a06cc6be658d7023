//! What a model must tell for its chain to be built and measured.

use std::any::Any;
use std::collections::BTreeMap;

use knotq_markov::{
    Chain, Distribution, Enclosure, MAX_STATES, Process, Rate, Rational, Scalar, Settings, Total,
    Wide,
};
use knotq_model::{Kind, Metric, Variate};

use crate::chunks::{CHUNK, SUM_ROUNDINGS, in_chunks};
use crate::law::Law;
use crate::system::FOREIGN;
use crate::{Error, Result, too_large};

/// An estimate of a large chain's states is seldom more than this many times too large.
const WORST_OVERESTIMATE: f64 = 100.0;
/// The memory of a search that takes about a second.
const SHORT_SEARCH: u64 = 200_000_000;

/// The name of a rate, which each model gives its own meaning: what happens, and in how many ways.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event(pub u32, pub u32);

impl Rate for Event {
    fn key(self) -> u64 {
        u64::from(self.0) << 32 | u64::from(self.1)
    }
}

/// A model seen as a chain.
pub(crate) trait Rules: Sync + Sized {
    /// Its states and moves. They hold no rates, so models that differ only in those have equal ones.
    type Shape: Process<Rate = Event> + PartialEq + Clone + Send + 'static;

    fn model(&self) -> &dyn Kind;

    fn shape(&self) -> &Self::Shape;

    /// About how large the chain is, before it is explored.
    fn size(&self) -> Size;

    /// The value of a rate, which is above 0.
    fn rate(&self, event: Event) -> Rational;

    /// A state in the model's terms, such as `A=4`. With spaces between, they are its name.
    fn terms(&self, state: &[u32]) -> Vec<String>;

    fn is_deadlocked(&self, state: &[u32]) -> bool;

    /// Whether a deadlocked state is one in which nobody will move again.
    fn stands_still(&self, _state: &[u32]) -> bool {
        false
    }

    /// The nodes of a deadlocked state's first knot.
    fn deadlock_type(&self, _state: &[u32]) -> Vec<usize> {
        Vec::new()
    }

    /// How many counters `tally` has.
    fn counters(&self) -> usize;

    /// Calls `add` with each counter and its value in a state; those of value 0 may be left out.
    fn tally(&self, state: &[u32], add: impl FnMut(usize, u32));

    /// The name of each queue. The first fields of a state are their lengths.
    fn queues(&self) -> Vec<String> {
        self.model().node_names().into_iter().map(str::to_owned).collect()
    }

    /// The mean of each counter in a distribution over its chain. Anything else that its metrics need follows those.
    fn means<R: Sync, T: Scalar>(
        &self,
        chain: &Chain<R>,
        distribution: &Distribution<T>,
    ) -> Vec<Enclosure> {
        counter_means(self, chain, distribution)
    }

    /// A metric, from those means.
    fn metric(&self, metric: Metric, means: &[Enclosure]) -> Result<Enclosure>;

    /// The distribution of a variate, in a long run of its chain.
    fn law<T: Scalar>(
        &self,
        _: Variate,
        _: (&Chain<T>, &Distribution<T>),
        _: &Settings,
    ) -> Result<Law> {
        Err(FOREIGN)
    }
}

/// The types of deadlock that some deadlocked states have, each by its name, with its states.
pub(crate) fn deadlock_types<R>(
    rules: &impl Rules,
    chain: &Chain<R>,
    states: &[usize],
) -> Vec<(String, Vec<usize>)> {
    // Keyed so that types go by size, then by the file's order.
    let mut types: BTreeMap<(usize, Vec<usize>), Vec<usize>> = BTreeMap::new();
    for &state in states {
        let nodes = rules.deadlock_type(&chain.state(state));
        if !nodes.is_empty() {
            types.entry((nodes.len(), nodes)).or_default().push(state);
        }
    }
    types
        .into_iter()
        .map(|((_, nodes), states)| (rules.model().deadlock_name(&nodes), states))
        .collect()
}

/// The mean of each counter of some rules, in a distribution over their chain.
pub(crate) fn counter_means<R: Sync, T: Scalar>(
    rules: &impl Rules,
    chain: &Chain<R>,
    distribution: &Distribution<T>,
) -> Vec<Enclosure> {
    let counters = rules.counters();
    let zeros = || vec![(T::zero(), 0); counters];
    let chunks = in_chunks(chain, zeros, |tallies, state, fields| {
        let chance = &distribution.probabilities()[state];
        rules.tally(fields, |counter, amount| {
            let (sum, largest) = &mut tallies[counter];
            match amount {
                0 => return,
                1 => *sum += chance.clone(),
                _ => *sum += chance.clone() * T::from_count(amount.into()),
            }
            *largest = amount.max(*largest);
        });
    });
    // A term is multiplied once, then added to each later one of its chunk.
    let roundings = chain.state_count().min(CHUNK) + SUM_ROUNDINGS;
    let mean = |counter: usize| {
        let tallies = || chunks.iter().map(|tallies| &tallies[counter]);
        let sum = Total::of(tallies().map(|(sum, _)| sum.clone()));
        // Misplaced probability can weigh as much as the counter's largest value.
        let largest = tallies().map(|&(_, largest)| largest).max().unwrap_or(0);
        let doubt = distribution.absolute_error() * Wide::from(f64::from(largest));
        let sum = Enclosure::new(&sum, roundings as f64 * T::ROUNDOFF);
        (sum + Enclosure::around(Wide::default(), doubt)).widened(distribution.relative_error())
    };
    (0..counters).map(mean).collect()
}

/// A metric that is a quotient. It is undefined, for a `reason`, if its denominator is 0.
pub(crate) fn ratio(above: Enclosure, below: Enclosure, reason: &'static str) -> Result<Enclosure> {
    if below.is_zero() { Err(Error::Undefined(reason)) } else { Ok(above / below) }
}

/// A forecast of the size of a chain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    /// The base-10 logarithm of the best guess at its states.
    pub magnitude: f64,
    /// A number of states that it safely has.
    pub at_least: f64,
    /// The least memory that any method takes for each state.
    pub bytes_per_state: f64,
}

impl Size {
    pub fn exactly(states: f64, bytes_per_state: f64) -> Self {
        Self { magnitude: states.log10(), at_least: states, bytes_per_state }
    }

    /// Refuses a chain that cannot fit.
    pub fn check(self, settings: &Settings) -> Result<()> {
        let chain = || format!("a chain of about {} states", rounded_count(self.magnitude));
        settings.require_memory(self.at_least * self.bytes_per_state, chain)?;
        if self.at_least > MAX_STATES as f64 {
            return Err(too_large(format!("{} is beyond the limit of {MAX_STATES}", chain())));
        }
        Ok(())
    }

    /// The chain of a shape of this size. If its estimate is far beyond what fits, the chain gets only a
    /// short search, in case the estimate counts mostly states that cannot be reached.
    fn explore<P: Process>(self, shape: &P, settings: &Settings) -> Result<Chain<P::Rate>> {
        self.check(settings)?;
        let likely = 10f64.powf(self.magnitude) / WORST_OVERESTIMATE;
        let hope = Self { at_least: likely, ..self }.check(settings);
        match hope {
            Err(refusal) if settings.memory_limit() > SHORT_SEARCH => {
                match Chain::explore(shape, &settings.clone().max_memory(SHORT_SEARCH)) {
                    Err(knotq_markov::Error::OutOfMemory { .. }) => Err(refusal),
                    found => Ok(found?),
                }
            }
            _ => Ok(Chain::explore(shape, settings)?),
        }
    }
}

/// A count to two digits, from its base-10 logarithm.
pub(crate) fn rounded_count(magnitude: f64) -> String {
    let exponent = (magnitude + 0.002).floor();
    let leading = 10f64.powf(magnitude - exponent);
    if exponent < 6.0 {
        format!("{:.0}", (leading * 10.0).round() * 10f64.powf(exponent - 1.0))
    } else {
        format!("{leading:.1}e{exponent}")
    }
}

/// The last chain that was explored. Its orders of elimination are kept with it.
#[derive(Default)]
pub struct ChainCache(Option<Box<dyn Any + Send>>);

impl ChainCache {
    /// Empties it, and gives what it held if that is of this type.
    pub(crate) fn take<A: Any>(&mut self) -> Option<A> {
        self.0.take()?.downcast().ok().map(|held| *held)
    }

    pub(crate) fn keep(&mut self, explored: impl Any + Send) {
        self.0 = Some(Box::new(explored));
    }

    /// The moves of a model, explored anew only if more than its rates has changed.
    pub(crate) fn moves<R: Rules>(
        &mut self,
        rules: &R,
        settings: &Settings,
    ) -> Result<Chain<Event>> {
        let known = self.take::<(R::Shape, _)>().filter(|(shape, _)| shape == rules.shape());
        let (shape, moves) = match known {
            Some(known) => known,
            None => (rules.shape().clone(), rules.size().explore(rules.shape(), settings)?),
        };
        self.keep((shape, moves.clone()));
        Ok(moves)
    }
}
