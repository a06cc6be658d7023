//! A program's whole chain, for other tools.

use std::collections::{BTreeMap, HashMap};

use knotq_formats::chain::Earnings;
use knotq_markov::{Rational, Settings, Wide};
use knotq_prism::{Catalogue, Earner, Program, Source, Term, Weight};

use super::chain::{ProgramChain, ProgramGraph};
use super::checker::states_named;
use super::system::ProgramSystem;
use crate::{Ends, Listing, Result};

impl Listing<'_> {
    /// The chain of a model in the PRISM language, with its labels and rewards.
    ///
    /// # Errors
    /// If it is invalid or too large.
    pub fn of_program(source: &Source, ends: &Ends, settings: &Settings) -> Result<Self> {
        let program = Program::new(source)?;
        let explored = ProgramGraph::new(&program, Term::FALSE, None, settings)?;
        let system = ProgramSystem::new(&program, &explored, ends, settings)?;
        let mut labels = vec![("init".to_owned(), system.course.start.states().collect())];
        for name in ["deadlock"].into_iter().chain(source.label_names()) {
            labels.push((name.to_owned(), states_named(&system.chain, name)?));
        }
        if !ends.target.is_empty() {
            labels.push(("target".to_owned(), system.course.target.clone()));
        }
        let mut rewards = Vec::new();
        for (index, name) in source.reward_names().into_iter().enumerate() {
            rewards.push((name, system.chain.earnings(index)?));
        }
        // Each of the two closures owns a copy.
        let (chain, rules) = (system.chain.rounded.clone(), program.rules.clone());
        let (same_chain, same_rules) = (chain.clone(), rules.clone());
        let tuple = move |state: usize| {
            let values: Vec<String> = same_rules
                .variables
                .iter()
                .zip(same_chain.state(state))
                .map(|(variable, field)| variable.text(field))
                .collect();
            Some(format!("({})", values.join(",")))
        };
        Ok(Self {
            chain: chain.clone(),
            variables: rules.variables.iter().map(|variable| variable.name.clone()).collect(),
            name: Box::new(move |state| rules.state_name(&chain.state(state))),
            tuple: Some(Box::new(tuple)),
            labels,
            rewards,
            course: system.course.clone(),
        })
    }
}

impl ProgramChain<'_> {
    /// One reward structure. Moves between the same two states earn the mean of their rewards, by weight.
    fn earnings(&self, structure: usize) -> Result<Earnings> {
        let ProgramGraph { explorer, moves: graph, .. } = self.graph;
        let earner = Earner::new(explorer, &self.program.rewards[structure]);
        let exact = |catalogue: &Catalogue, weight: Weight| {
            catalogue.with_values(|values| values[weight.index()].value.clone())
        };
        let mut of_moves = Vec::new();
        for from in 0..graph.state_count() {
            let (fields, mut earned) = (graph.state(from), HashMap::<Vec<u32>, Rational>::new());
            earner.for_each_of_moves(&fields, |value, weight, changes| {
                let mut next = fields.clone();
                changes.iter().for_each(|&(field, new)| next[field as usize] = new);
                *earned.entry(next).or_default() +=
                    exact(earner.catalogue(), value) * exact(explorer.catalogue(), weight);
            })?;
            if earned.is_empty() {
                continue;
            }
            let mut weights = BTreeMap::<usize, Rational>::new();
            for (to, &weight) in graph.moves(from) {
                *weights.entry(to).or_default() += exact(explorer.catalogue(), weight);
            }
            for (to, weight) in weights {
                if let Some(earned) = earned.get(&graph.state(to)).filter(|sum| !sum.is_zero()) {
                    of_moves.push((from, to, Wide::from(&(earned / weight))));
                }
            }
        }
        Ok(Earnings { of_states: self.reward_rates(Some(structure), false)?, of_moves })
    }
}
