//! The system of a model whose chain follows from its rules.

use std::borrow::Cow;
use std::cell::RefCell;

use knotq_markov::{
    Chain, Distribution, Enclosure, Method, Rational, Scalar, Settings, Total, Wide,
};
use knotq_model::{Ending, Measure, Metric, Quantity, Query, Set, Statistic, Variate};

use crate::chunks::{of_each, states_where};
use crate::course::{Course, Ends};
use crate::law::{KnownLaws, Law};
use crate::operations::{Number, Operations, Origin};
use crate::outcome::Found;
use crate::rules::{ChainCache, Event, Rules, deadlock_types};
use crate::system::{FOREIGN, Metrics, System};
use crate::{CurveTimes, Curves, Error, Outcome, Question, Result, engine, refusal};

/// On up to so many states, fractions take a second or two at most.
const MOST_IN_FRACTIONS: usize = 2000;

pub(crate) struct Explored<R> {
    pub rules: R,
    moves: Chain<Event>,
    pub chain: Chain<Wide>,
    pub course: Course,
    pub deadlocks: Vec<usize>,
    laws: RefCell<KnownLaws>,
}

impl<R: Rules> Explored<R> {
    pub fn new(rules: R, ends: &Ends, settings: &Settings, cache: &mut ChainCache) -> Result<Self> {
        let moves = cache.moves(&rules, settings)?;
        let chain = moves.round_rates(|&event| rules.rate(event));
        let deadlocks = states_where(&chain, |fields| rules.is_deadlocked(fields));
        let mut course = Course::to(deadlocks.clone());
        let laws = RefCell::default();
        let system = Self { rules, moves, chain, course: Course::to(Vec::new()), deadlocks, laws };
        if let Some(start) = &ends.start {
            course.set_start(start, &|name| system.start_named(name))?;
        }
        course.set_stops(ends, &system.chain, &|name| system.states_named(name))?;
        Ok(Self { course, ..system })
    }

    /// Finds the measures that were asked for, or else the `usual` ones.
    pub fn answer(&self, question: Question<'_>, usual: &[Measure]) -> Result<Outcome> {
        let measures = match question.measures {
            [] if self.course.is_target_named => &Measure::of_named_target(),
            [] => usual,
            asked => asked,
        };
        let mut outcome = engine::answer(self, measures, question)?;
        outcome.warnings.extend_from_slice(&self.course.warnings);
        outcome.ends_in_deadlock = !self.rules.model().resolves_deadlocks()
            && !self.deadlocks.is_empty()
            && measures.iter().any(|measure| measure.query.is_long_run());
        Ok(outcome)
    }

    pub fn state_name(&self, state: usize) -> String {
        self.rules.terms(&self.chain.state(state)).join(" ")
    }

    /// The states of a label, or all that have the terms of a name.
    fn states_named(&self, name: &str) -> knotq_model::Result<Vec<usize>> {
        let (Self { rules, chain, .. }, name) = (self, name.trim().replace("->", "→"));
        let states = match &*name {
            "init" => return Ok(vec![0]),
            "target" => return Ok(self.course.target.clone()),
            "deadlock" => return Ok(self.deadlocks.clone()),
            "" => Vec::new(),
            _ => states_where(chain, |fields| has_terms(&name, rules.terms(fields))),
        };
        if !states.is_empty() {
            return Ok(states);
        }
        match deadlock_types(&self.rules, &self.chain, &self.deadlocks)
            .into_iter()
            .find(|(other, _)| *other == name)
        {
            Some((_, states)) => Ok(states),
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
    fn coefficients<T: Scalar>(&self, metric: Metric) -> Result<Vec<T>> {
        let mut unit = vec![Enclosure::ZERO; self.rules.counters()];
        let coefficient = |counter: usize| {
            unit[counter] = Enclosure::ONE;
            let Ok(Enclosure::Exact(coefficient)) = self.rules.metric(metric, &unit) else {
                return Err(refusal("it has no finite value in each state", "leave it out"));
            };
            unit[counter] = Enclosure::ZERO;
            Ok(T::from_rational(&coefficient))
        };
        (0..self.rules.counters()).map(coefficient).collect()
    }

    fn law<T: Number>(&self, operations: &Operations<T>, variate: Variate) -> Result<Law> {
        self.rules.law(variate, (operations.chain(), operations.long_run()?), operations.settings())
    }

    /// A round level is often met exactly by a small chain, and fractions can tell.
    fn statistic<T: Number>(
        &self,
        operations: &Operations<T>,
        variate: Variate,
        statistic: &Statistic,
    ) -> Result<Enclosure> {
        let found =
            self.laws.borrow_mut().of(variate, |it| self.law(operations, it))?.find(statistic);
        if !matches!(found, Err(Error::Unsure(_))) || self.chain.state_count() > MOST_IN_FRACTIONS {
            return found;
        }
        let settings = operations.settings().clone().method(Method::Auto);
        let exact =
            Operations::new(Cow::Owned(self.exact_chain()?), operations.start().clone(), &settings);
        self.law(&exact, variate).map_or(found, |mut law| law.find(statistic))
    }

    /// For each type of deadlock that can come first from the start, the chance that it does.
    fn first_deadlocks<T: Number>(
        &self,
        operations: &Operations<T>,
        origin: Origin,
    ) -> Result<Vec<Found>> {
        let stops = self.course.stops(self.chain.state_count(), |_| true);
        let mut types = deadlock_types(&self.rules, &self.chain, &operations.ends(&stops)?);
        if matches!(origin, Origin::Each(_)) {
            // From other states, more deadlocks of those types can come first.
            let first = std::mem::replace(
                &mut types,
                deadlock_types(&self.rules, &self.chain, &self.course.target),
            );
            types.retain(|(name, _)| first.iter().any(|(other, _)| other == name));
        }
        let (names, sets): (Vec<_>, Vec<_>) = types.into_iter().unzip();
        let named = |(name, chances): (&String, _)| {
            Found::new(&Measure::first_deadlock_name(name), chances)
        };
        Ok(names.iter().zip(operations.reach_each(&stops, &sets, origin)?).map(named).collect())
    }
}

impl<R: Rules> System for Explored<R> {
    fn chain(&self) -> &Chain<Wide> {
        &self.chain
    }

    fn exact_chain(&self) -> Result<Chain<Rational>> {
        Ok(self.moves.round_rates(|&event| self.rules.rate(event)))
    }

    fn course(&self) -> &Course {
        &self.course
    }

    fn ending(&self) -> Ending {
        if self.course.is_target_named { Ending::Absorption } else { Ending::Deadlock }
    }

    fn state_names(&self) -> Vec<String> {
        let rules = &self.rules;
        of_each(&self.chain, |fields| rules.terms(fields).join(" "))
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

    fn earnings<T: Scalar>(&self, quantity: &Quantity) -> Result<Vec<T>> {
        let Quantity::Metric(metric) = quantity else { return Err(FOREIGN) };
        let (rules, coefficients) = (&self.rules, self.coefficients::<T>(*metric)?);
        Ok(of_each(&self.chain, |fields| {
            let mut rate = Total::default();
            rules.tally(fields, |counter, amount| {
                rate.add(coefficients[counter].clone() * T::from_count(amount.into()));
            });
            rate.value()
        }))
    }

    fn metrics<T: Scalar>(&self, distribution: &Distribution<T>) -> Metrics<'_> {
        let means = self.rules.means(&self.chain, distribution);
        Box::new(move |metric| self.rules.metric(metric, &means))
    }

    fn lower<T: Number>(
        &self,
        operations: &Operations<T>,
        measure: &Measure,
        origin: Origin,
    ) -> Result<Vec<Found>> {
        let values = match &measure.query {
            Query::EachDeadlockType => return self.first_deadlocks(operations, origin),
            Query::TotalDeadlock => {
                let stands_still = |state| self.rules.stands_still(&self.chain.state(state));
                operations
                    .mean_time(&self.course.stops(self.chain.state_count(), stands_still), origin)?
            }
            Query::Distribution(variate, statistic) => {
                vec![self.statistic(operations, *variate, statistic)?]
            }
            _ => return Err(FOREIGN),
        };
        Ok(vec![Found::new(&measure.name, values)])
    }

    /// The times that are measured, unless the first measure is of the passage.
    fn curves<T: Number>(
        &self,
        operations: &Operations<T>,
        measures: &[Measure],
        _: CurveTimes,
    ) -> Result<Option<Curves>> {
        if measures.first().is_some_and(|measure| measure.query.is_of_passage()) {
            return Ok(None);
        }
        self.laws.borrow_mut().curves(measures, |variate| self.law(operations, variate))
    }

    /// The lengths of the queues.
    fn marginals<T: Scalar>(&self, long_run: &Distribution<T>) -> Curves {
        Curves::of_queues(self.rules.queues(), &self.chain, long_run)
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
