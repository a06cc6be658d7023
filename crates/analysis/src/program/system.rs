//! A program as the engine sees it.

use std::collections::HashSet;
use std::sync::OnceLock;

use knotq_markov::{Chain, Distribution, Scalar, Settings, Start, Wide};
use knotq_model::{Ending, Measure, Quantity, Query, Set};
use knotq_prism::Program;

use super::ProgramGraph;
use super::checker::{Checked, Checker, Trouble};
use super::measures::{around_star, measures_named};
use crate::chunks::in_chunks;
use crate::listed::Subject;
use crate::system::System;
use crate::{Course, CurveTimes, Curves, Ends, Outcome, Result, Value, refusal};

/// A variable with more values than this is not drawn.
const MOST_DRAWN: u32 = 100_000;

pub(super) struct ProgramSystem<'a, T> {
    pub checker: Checker<'a, T>,
    /// For what has no fraction.
    rounded: OnceLock<Checker<'a, Wide>>,
    pub course: Course,
    is_target_named: bool,
}

impl<'a, T: Scalar> ProgramSystem<'a, T> {
    /// By default it goes from the initial states to the absorbing ones.
    pub fn new(
        program: &'a Program,
        explored: &'a ProgramGraph,
        ends: &Ends,
        settings: &Settings,
    ) -> Result<Self> {
        let checker = Checker::<T>::new(program, explored, settings);
        let mut course = Course::to(checker.chain.absorbing_states().collect());
        let look_up = |name: &str| match checker.states_named(name) {
            Ok(states) => Ok(states),
            Err(crate::Error::Model(error)) => Err(error),
            Err(error) => Err(knotq_model::Error::new(error.to_string())),
        };
        if let Some(start) = &ends.start {
            course.set_start(start, &look_up)?;
        } else if explored.initial > 1 {
            course.start = Start::evenly(0..explored.initial);
            course
                .warnings
                .push(format!("the {} initial states were given equal chances", explored.initial));
        }
        course.set_stops(ends, &checker.chain, &look_up)?;
        Ok(Self {
            checker,
            rounded: OnceLock::new(),
            course,
            is_target_named: !ends.target.is_empty(),
        })
    }

    /// The measures that were asked for, or else those of any chain, on its labels and rewards.
    pub fn measures_or_usual(&self, asked: &[Measure]) -> Result<Vec<Measure>> {
        let has_target = self.is_target_named || !self.course.target.is_empty();
        if let Some(Measure { name, .. }) = asked.iter().find(|Measure { query, .. }| {
            query.is_of_passage() && !has_target && !matches!(query, Query::RewardToTarget(_))
        }) {
            return Err(refusal(
                format!("{name} needs a target, and the chain has no absorbing state"),
                "name one with --target",
            ));
        }
        if !asked.is_empty() {
            return self.with_stars_as_states(asked);
        }
        let source = &self.checker.program.source;
        let (mut measures, stars) = if has_target {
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

    /// The warning for a long run that describes a model at a standstill, which is seldom what was meant.
    pub fn dead_end_warning(&self) -> Option<String> {
        let chain = self.chain();
        let ends: Vec<usize> = chain.absorbing_states().collect();
        if ends.is_empty() {
            return None;
        }
        let is_reached = chain.reached_from(&self.course.start);
        let end = ends.into_iter().find(|&state| is_reached[state])?;
        Some(format!(
            "the long run can end in a deadlock that lasts for ever, as no move leaves the state {}: \
             give it one, or ask for mean_time_to_absorption",
            self.checker.program.rules.state_name(&chain.state(end))
        ))
    }

    /// Does some work in its own kind of number, or where no fraction can be had, in rounded ones.
    pub fn exactly_or_rounded<A>(
        &self,
        own: Checked<A>,
        rounded: impl FnOnce(&Checker<'a, Wide>) -> Checked<A>,
    ) -> Checked<A> {
        let Checker { program, explored, settings, .. } = &self.checker;
        match own {
            Err(Trouble::NoFraction) => {
                rounded(self.rounded.get_or_init(|| Checker::new(program, explored, settings)))
            }
            found => found,
        }
    }

    pub fn has_iterated(&self) -> bool {
        self.checker.has_iterated() || self.rounded.get().is_some_and(Checker::has_iterated)
    }
}

impl<T: Scalar> System for ProgramSystem<'_, T> {
    type Number = T;

    fn chain(&self) -> &Chain<T> {
        &self.checker.chain
    }

    fn course(&self) -> &Course {
        &self.course
    }

    fn event(&self) -> &'static str {
        "absorption"
    }

    fn state_names(&self) -> Vec<String> {
        let rules = &self.checker.program.rules;
        in_chunks(self.chain(), Vec::new, |names, _, fields| names.push(rules.state_name(fields)))
            .concat()
    }

    fn states(&self, set: &Set) -> Result<Vec<usize>> {
        match set {
            Set::States(states) => Ok(states.clone()),
            Set::Named(name) if name == "target" && self.is_target_named => {
                Ok(self.course.target.clone())
            }
            Set::Named(name) => self.checker.states_named(name),
            Set::Knot(_) => Err(refusal("a chain has no types of deadlock", "name a label")),
        }
    }

    fn reward_rates<S: Scalar>(&self, quantity: &Quantity) -> Result<Vec<S>> {
        match quantity {
            Quantity::Reward(index) => match self.checker.reward_rates(Some(*index), true) {
                Ok(rates) => Ok(rates),
                Err(trouble) => Err(self.checker.explained(trouble, None)),
            },
            Quantity::Chance(set) => {
                let mut rates = S::zeros(self.chain().state_count());
                self.states(set)?.into_iter().for_each(|state| rates[state] = S::one());
                Ok(rates)
            }
            Quantity::Metric(_) => Err(refusal("it is not a measure of a chain", "leave it out")),
        }
    }

    /// The distribution of each variable.
    fn curves(&self, long_run: &Distribution<T>) -> Curves {
        let (variables, mut fields) = (&self.checker.program.rules.variables, Vec::new());
        let mut sums = vec![std::collections::BTreeMap::<u32, Wide>::new(); variables.len()];
        for (state, chance) in long_run.probabilities().iter().enumerate() {
            self.chain().read_state(state, &mut fields);
            sums.iter_mut()
                .zip(&fields)
                .for_each(|(sums, &field)| *sums.entry(field).or_default() += chance.to_wide());
        }
        let mut series = Vec::new();
        for (variable, sums) in
            variables.iter().zip(sums).filter(|(_, sums)| sums.len() <= MOST_DRAWN as usize)
        {
            let point = |(field, chance): (u32, Wide)| {
                (((variable.range[0] + i64::from(field)) as f64).into(), chance.into())
            };
            series.push((variable.name.clone(), sums.into_iter().map(point).collect()));
        }
        Curves {
            x_label: "value".into(),
            y_label: "long-run probability".into(),
            series,
            shape: crate::Shape::Counts,
        }
    }

    fn push_property(&self, outcome: &mut Outcome, name: &str, index: usize) -> Result<()> {
        self.push_result(outcome, name, &self.checker.program.property(index)?)
    }

    fn property_by_state(&self, outcome: &mut Outcome, index: usize) -> Result<Vec<Value>> {
        self.column(outcome, &self.checker.program.property(index)?)
    }

    fn property_curves(&self, measures: &[Measure], times: CurveTimes) -> Result<Option<Curves>> {
        self.reach_curves(measures, times)
    }
}
