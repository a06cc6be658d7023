//! A program as the engine sees it.

use std::collections::HashSet;

use knotq_markov::{Chain, Distribution, Enclosure, Rational, Scalar, Settings, Wide};
use knotq_model::{Ending, Measure, Passage, Quantity, Query, Set};
use knotq_prism::Program;

use super::chain::{ProgramChain, ProgramGraph};
use super::checker::{Checker, placed, states_named};
use super::escape::{BEYOND_A_CUT, Effect};
use super::measures::measures_named;
use crate::chunks::of_each;
use crate::curves::marginals;
use crate::listed::{Subject, around_star};
use crate::operations::{Number, Operations, Origin};
use crate::outcome::Found;
use crate::system::{FOREIGN, System};
use crate::{
    Course, CurveTimes, Curves, Ends, Error, Outcome, Question, Result, Warning, engine, refusal,
};

/// A variable with more values than this is not drawn.
const MOST_DRAWN: usize = 100_000;

pub(super) struct ProgramSystem<'a> {
    pub chain: ProgramChain<'a>,
    pub course: Course,
}

impl<'a> ProgramSystem<'a> {
    /// By default it goes from the initial states to the absorbing ones.
    pub fn new(
        program: &'a Program,
        graph: &'a ProgramGraph,
        ends: &Ends,
        settings: &'a Settings,
    ) -> Result<Self> {
        let chain = ProgramChain::new(program, graph, settings);
        let mut course = Course::to(chain.rounded.absorbing_states().collect());
        let look_up = |name: &str| {
            states_named(&chain, name).map_err(|error| match error {
                Error::Model(error) => error,
                error => knotq_model::Error::new(error.to_string()),
            })
        };
        match &ends.start {
            Some(start) => course.set_start(start, &look_up)?,
            None => course.set_initial(0..graph.initial),
        }
        course.set_stops(ends, &chain.rounded, &look_up)?;
        Ok(Self { chain, course })
    }

    pub fn answer(&self, question: Question<'_>) -> Result<Outcome> {
        let measures = self.measures_or_usual(question.measures)?;
        let mut outcome = engine::answer(self, &measures, question)?;
        let asks = |test: fn(&Query) -> bool| measures.iter().any(|measure| test(&measure.query));
        if asks(|query| !matches!(query, Query::Property(_))) {
            outcome.warnings.extend_from_slice(&self.course.warnings);
        }
        if asks(Query::is_long_run) || self.chain.has_measured_long_run.get() {
            outcome.warnings.extend(self.dead_end().map(Warning::DeadEnd));
        }
        let is_rescaled = self.chain.graph.explorer.catalogue().is_rescaled();
        outcome.warnings.extend(is_rescaled.then_some(Warning::Rescaled));
        Ok(outcome)
    }

    /// The measures that were asked for, or else those of any chain, on its labels and rewards.
    pub fn measures_or_usual(&self, asked: &[Measure]) -> Result<Vec<Measure>> {
        self.course.require_target(asked, true)?;
        if !asked.is_empty() {
            return self.with_stars_as_states(asked);
        }
        let source = &self.chain.program.source;
        let (mut measures, stars) = if self.course.has_target() {
            (
                Measure::mean_and_variance(Ending::Absorption).to_vec(),
                ["absorption_probability.*", "reward_to_absorption.*"],
            )
        } else {
            (Vec::new(), ["probability.*", "reward.*"])
        };
        let has_any = [source.label_names().next().is_some(), !source.reward_names().is_empty()];
        for (star, _) in stars.into_iter().zip(has_any).filter(|&(_, has_any)| has_any) {
            measures.extend(measures_named(source, star)?);
        }
        if measures.is_empty() {
            return Err(refusal(
                "the model has no label, no reward and no absorbing state, so nothing is measured unasked",
                "give --property or --properties",
            ));
        }
        Ok(measures)
    }

    /// The measures, with one for each state in place of a star that no label has taken.
    fn with_stars_as_states(&self, asked: &[Measure]) -> Result<Vec<Measure>> {
        let mut measures = Vec::new();
        for measure @ Measure { name, query, .. } in asked {
            let Some((stem, time)) =
                around_star(name).filter(|_| !matches!(query, Query::Property(_)))
            else {
                measures.push(measure.clone());
                continue;
            };
            for (state, its_name) in self.state_names().into_iter().enumerate() {
                if !query.is_of_passage() || self.course.target.binary_search(&state).is_ok() {
                    measures.extend(Subject::States(vec![state]).measure(stem, its_name, time)?);
                }
            }
        }
        let mut names = HashSet::new();
        measures.retain(|measure| names.insert(measure.name.clone()));
        Ok(measures)
    }

    /// The name of a state that the start leads to and that no move leaves, if there is one.
    fn dead_end(&self) -> Option<String> {
        let mut ends = self.chain().absorbing_states().peekable();
        ends.peek()?;
        let is_reached = self.chain().reached_from(&self.course.start);
        Some(self.chain.state_name(ends.find(|&state| is_reached[state])?))
    }
}

impl System for ProgramSystem<'_> {
    fn chain(&self) -> &Chain<Wide> {
        &self.chain.rounded
    }

    fn exact_chain(&self) -> Result<Chain<Rational>> {
        self.chain.graph.exact_chain()
    }

    fn course(&self) -> &Course {
        &self.course
    }

    fn state_names(&self) -> Vec<String> {
        let rules = &self.chain.program.rules;
        of_each(self.chain(), |fields| rules.state_name(fields))
    }

    fn states(&self, set: &Set) -> Result<Vec<usize>> {
        match set {
            Set::States(states) => Ok(states.clone()),
            Set::Named(name) if name == "target" && self.course.is_target_named => {
                Ok(self.course.target.clone())
            }
            Set::Named(name) => states_named(&self.chain, name),
            Set::Knot(_) => Err(FOREIGN),
        }
    }

    fn earnings<T: Scalar>(&self, quantity: &Quantity) -> Result<Vec<T>> {
        let Quantity::Reward(index) = quantity else { return Err(FOREIGN) };
        self.chain.reward_rates(Some(*index), true).map_err(|error| match error {
            Error::NoFraction => refusal(error.to_string(), "leave out --exact"),
            error => error,
        })
    }

    fn uncut(&self, query: &Query, values: Vec<Enclosure>) -> Result<Vec<Enclosure>> {
        let Some(escape) = &self.chain.escape else { return Ok(values) };
        let ceiling = |quantity: &Quantity| {
            if let Quantity::Chance(_) = quantity {
                return Ok(1.0);
            }
            let Quantity::Reward(structure) = quantity else { return Err(FOREIGN) };
            self.chain.ceiling(escape, *structure, true)
        };
        Ok(match query {
            Query::At(Quantity::Chance(_), _) | Query::Passage(Passage::Cdf(_)) => {
                escape.chances(Effect::Either, values)
            }
            Query::At(quantity, _) => escape.rewards(ceiling(quantity)?, &Rational::ONE, values),
            Query::UpTo(quantity, time) => escape.rewards(ceiling(quantity)?, time, values),
            _ => return Err(BEYOND_A_CUT),
        })
    }

    fn lower<T: Number>(
        &self,
        operations: &Operations<T>,
        measure: &Measure,
        origin: Origin,
    ) -> Result<Vec<Found>> {
        let Query::Property(index) = measure.query else { return Err(FOREIGN) };
        let property = self.chain.program.property(index)?;
        let results =
            Checker { chain: &self.chain, operations }.results(&measure.name, &property, origin);
        results.map_err(|error| placed(error, &property.span))
    }

    fn curves<T: Number>(
        &self,
        operations: &Operations<T>,
        measures: &[Measure],
        times: CurveTimes,
    ) -> Result<Option<Curves>> {
        Checker { chain: &self.chain, operations }.curves(measures, times)
    }

    /// The distribution of each variable.
    fn marginals<T: Scalar>(&self, long_run: &Distribution<T>) -> Curves {
        let (variables, mut series) = (&self.chain.program.rules.variables, Vec::new());
        for (variable, chances) in
            variables.iter().zip(marginals(variables.len(), self.chain(), long_run))
        {
            let point = |(field, chance): (u32, Wide)| {
                ((variable.value(field) as f64).into(), chance.into())
            };
            if chances.len() <= MOST_DRAWN {
                series.push((variable.name.clone(), chances.into_iter().map(point).collect()));
            }
        }
        Curves::of_counts("value", series)
    }
}
