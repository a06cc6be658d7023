//! The system of a model whose chain follows from its rules.

use std::collections::BTreeMap;

use knotq_markov::{Chain, Distribution, Rational, Scalar, Settings, Total, Wide};
use knotq_model::{Entrants, Measure, Metric, Quantity, Set};

use crate::bounded::{Bounded, Reading, SUM_ROUNDINGS};
use crate::chunks::{CHUNK, in_chunks, states_where};
use crate::course::{Course, Ends};
use crate::rules::{ChainCache, Rules};
use crate::system::System;
use crate::waits::Waits;
use crate::{Curves, Outcome, Question, Result, engine, refusal};

pub(crate) struct Explored<R, T> {
    pub rules: R,
    pub chain: Chain<T>,
    pub course: Course,
    pub deadlocks: Vec<usize>,
    is_target_named: bool,
}

impl<R: Rules, T: Scalar> Explored<R, T> {
    pub fn new(rules: R, ends: &Ends, settings: &Settings, cache: &mut ChainCache) -> Result<Self> {
        let chain = cache.chain(&rules, settings)?;
        let deadlocks = states_where(&chain, |fields| rules.is_deadlocked(fields));
        let mut course = Course::to(deadlocks.clone());
        let is_target_named = !ends.target.is_empty();
        let system =
            Self { rules, chain, course: Course::to(Vec::new()), deadlocks, is_target_named };
        if let Some(start) = &ends.start {
            course.set_start(start, &|name| system.start_named(name))?;
        }
        course.set_stops(ends, &system.chain, &|name| system.states_named(name))?;
        Ok(Self { course, ..system })
    }

    /// Finds the measures that were asked for, or else the `usual` ones.
    pub fn answer(&self, question: Question<'_>, usual: &[Measure]) -> Result<Outcome> {
        let of_target;
        let measures = match question.measures {
            [] if self.is_target_named => {
                of_target = Measure::of_named_target();
                &of_target[..]
            }
            [] => usual,
            asked => asked,
        };
        let mut outcome = engine::answer(self, measures, question)?;
        outcome.warnings.extend_from_slice(&self.course.warnings);
        outcome.ends_in_deadlock = self.rules.lacks_resolution()
            && !self.deadlocks.is_empty()
            && measures.iter().any(|measure| measure.query.is_long_run());
        Ok(outcome)
    }

    pub fn state_name(&self, state: usize) -> String {
        self.rules.terms(&self.chain.state(state)).join(" ")
    }

    /// The states of a label, or all that have the terms of a name.
    fn states_named(&self, name: &str) -> knotq_model::Result<Vec<usize>> {
        let name = name.trim().replace("->", "→");
        let states = match &*name {
            "init" => return Ok(vec![0]),
            "target" => return Ok(self.course.target.clone()),
            "deadlock" => return Ok(self.deadlocks.clone()),
            "" => Vec::new(),
            _ => states_where(&self.chain, |fields| has_terms(&name, self.rules.terms(fields))),
        };
        if !states.is_empty() {
            return Ok(states);
        }
        match self.deadlock_types(&self.deadlocks).into_iter().find(|(other, _)| *other == name) {
            Some((_, places)) => Ok(places.into_iter().map(|at| self.deadlocks[at]).collect()),
            None => {
                Err(knotq_model::Error::new(format!("no state of the chain is `{name}`")).help(
                    format!("name one as --by-state lists it, such as `{}`", self.state_name(0)),
                ))
            }
        }
    }

    /// The whole name of a state is that state, though others may have all its terms and more.
    fn start_named(&self, name: &str) -> knotq_model::Result<Vec<usize>> {
        let states = self.states_named(name)?;
        let name = name.trim().replace("->", "→");
        let letters = |text: &str| text.chars().filter(|&sign| sign != ' ').count();
        let mut whole = Vec::new();
        for &state in &states {
            let terms = self.rules.terms(&self.chain.state(state));
            if terms.join(" ").split_whitespace().eq(name.split_whitespace()) {
                return Ok(vec![state]);
            }
            if letters(&terms.concat()) == letters(&name) && has_terms(&name, terms) {
                whole.push(state);
            }
        }
        match whole[..] {
            [] => Ok(states),
            [_] => Ok(whole),
            [first, ..] => Err(knotq_model::Error::new(format!(
                "`{name}` leaves the order of the blocked in doubt"
            ))
            .help(format!("write it as --by-state does, such as `{}`", self.state_name(first)))),
        }
    }

    /// What one unit of each counter adds to a metric, which is no ratio.
    fn coefficients(&self, metric: Metric) -> Result<Vec<Rational>> {
        let mut unit = vec![Bounded::exact(Rational::ZERO); self.rules.counters()];
        let mut coefficients = Vec::new();
        for counter in 0..unit.len() {
            unit[counter] = Bounded::exact(Rational::ONE);
            let reading = self.rules.metric(metric, &unit).ok();
            unit[counter] = Bounded::exact(Rational::ZERO);
            match reading.as_ref().and_then(|answer| answer.finite()) {
                Some(coefficient) => coefficients.push(coefficient.clone()),
                None => {
                    return Err(refusal("it has no finite value in each state", "leave it out"));
                }
            }
        }
        Ok(coefficients)
    }
}

impl<R: Rules, T: Scalar> System for Explored<R, T> {
    type Number = T;

    fn chain(&self) -> &Chain<T> {
        &self.chain
    }

    fn course(&self) -> &Course {
        &self.course
    }

    fn event(&self) -> &'static str {
        if self.is_target_named { "absorption" } else { "deadlock" }
    }

    fn state_names(&self) -> Vec<String> {
        let name =
            |names: &mut Vec<_>, _, fields: &_| names.push(self.rules.terms(fields).join(" "));
        in_chunks(&self.chain, Vec::new, name).into_iter().flatten().collect()
    }

    fn states(&self, set: &Set) -> Result<Vec<usize>> {
        Ok(match set {
            Set::States(states) => states.clone(),
            Set::Named(name) => self.states_named(name)?,
            Set::Knot(nodes) => {
                let is_of_type =
                    |&state: &usize| self.rules.deadlock_type(&self.chain.state(state)) == *nodes;
                self.deadlocks.iter().copied().filter(is_of_type).collect()
            }
        })
    }

    fn reward_rates<S: Scalar>(&self, quantity: &Quantity) -> Result<Vec<S>> {
        let Quantity::Metric(metric) = quantity else {
            return Err(refusal(
                "a model earns only its own measures",
                "name one, such as throughput",
            ));
        };
        let coefficients: Vec<S> =
            self.coefficients(*metric)?.iter().map(S::from_rational).collect();
        let earn = |rates: &mut Vec<S>, _, fields: &_| {
            let mut rate = Total::default();
            self.rules.tally(fields, |counter, amount| {
                rate.add(coefficients[counter].clone() * S::from_count(amount.into()));
            });
            rates.push(rate.value());
        };
        Ok(in_chunks(&self.chain, Vec::new, earn).into_iter().flatten().collect())
    }

    /// The lengths of the queues.
    fn curves(&self, long_run: &Distribution<T>) -> Curves {
        Curves::of_queues(self.rules.queues(), &self.chain, long_run)
    }

    fn metric<S: Scalar>(&self, metric: Metric, means: &[Bounded<S>]) -> Reading<S> {
        self.rules.metric(metric, means)
    }

    fn waits(
        &self,
        entrants: Entrants,
        long_run: &Distribution<T>,
        settings: &Settings,
    ) -> Result<Waits<T>> {
        self.rules.waits(entrants, (&self.chain, long_run), settings)
    }

    fn stands_still(&self, state: usize) -> bool {
        self.rules.stands_still(&self.chain.state(state))
    }

    fn deadlock_types(&self, states: &[usize]) -> Vec<(String, Vec<usize>)> {
        // Keyed so that types go by size, then by the file's order.
        let mut types: BTreeMap<(usize, Vec<usize>), Vec<usize>> = BTreeMap::new();
        for (place, &state) in states.iter().enumerate() {
            let nodes = self.rules.deadlock_type(&self.chain.state(state));
            if !nodes.is_empty() {
                types.entry((nodes.len(), nodes)).or_default().push(place);
            }
        }
        types
            .into_iter()
            .map(|((_, nodes), places)| (self.rules.type_name(&nodes), places))
            .collect()
    }

    /// Misplaced probability can weigh as much as a counter's largest value.
    fn counter_means<S: Scalar>(&self, distribution: &Distribution<S>) -> Vec<Bounded<S>> {
        let (rules, counters) = (&self.rules, self.rules.counters());
        let zeros = || vec![(S::zero(), 0); counters];
        let chunks = in_chunks(&self.chain, zeros, |tallies, state, fields| {
            let chance = &distribution.probabilities()[state];
            rules.tally(fields, |counter, amount| {
                let (sum, largest) = &mut tallies[counter];
                match amount {
                    0 => return,
                    1 => *sum += chance.clone(),
                    _ => *sum += chance.clone() * S::from_count(amount.into()),
                }
                *largest = amount.max(*largest);
            });
        });
        // A term is multiplied once, then added to each later one of its chunk.
        let roundings = self.chain.state_count().min(CHUNK) + SUM_ROUNDINGS;
        let mean = |counter: usize| {
            let tallies = || chunks.iter().map(|tallies| &tallies[counter]);
            let sum = Total::of(tallies().map(|(sum, _)| sum.clone()));
            let largest = tallies().map(|&(_, largest)| largest).max().unwrap_or(0);
            let doubt = distribution.absolute_error() * Wide::from(f64::from(largest));
            Bounded::new(sum, distribution.relative_error(), doubt).rounded(roundings)
        };
        (0..counters).map(mean).collect()
    }
}

/// Whether a name is made of some of a state's terms, in any order.
fn has_terms(mut name: &str, mut terms: Vec<String>) -> bool {
    while !name.is_empty() {
        let leads = |term: &String| {
            name.strip_prefix(&**term).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
        };
        let Some(index) = terms.iter().position(leads) else { return false };
        name = name[terms.swap_remove(index).len()..].trim_start();
    }
    true
}
