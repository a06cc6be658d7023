//! One solve with some cuts, and how much weight lies at each of them.

use std::collections::HashMap;

use knotq_markov::{Rational, Total, Wide};
use knotq_model::{Measure, Quantity, Query, Set, total};

use super::Horizon;
use crate::chunks::states_where;
use crate::explored::Explored;
use crate::flags::{flagged, opposite};
use crate::network::NetworkRules;
use crate::network::lines::Cuts;
use crate::network::merged::Merged;
use crate::network::unlimited::stability;
use crate::rules::Rules;
use crate::system::System;
use crate::{Analysis, ChainCache, Outcome, Question, Result, engine};

type Cut<'a> = Explored<NetworkRules<'a>>;

pub(super) struct Round {
    pub cuts: Cuts,
    pub outcome: Outcome,
    /// For each line, the base-10 logarithm of its share of the long run that is at its cut, or of a bound on the
    /// chance of having passed that by the last time. A passage has no such weight, and this is then NaN.
    pub weights: Vec<f64>,
    /// If they are proven: for each result, how far off the cuts can have made it, as a share of it.
    pub bounds: Option<HashMap<String, f64>>,
}

impl Round {
    pub fn solve(
        merged: &Merged,
        cuts: Cuts,
        horizon: Horizon,
        measures: &[Measure],
        question: Question<'_>,
        cache: &mut ChainCache,
    ) -> Result<Self> {
        let stops = horizon == Horizon::Passage
            && question.ends.are_usual()
            && measures.iter().all(|measure| measure.query != Query::TotalDeadlock);
        let system = question
            .explore(NetworkRules::new(merged.clone(), stops, cuts.clone(), measures)?, cache)?;
        let shape = &system.rules.shape;
        let edges = Vec::from_iter(cuts.0.iter().map(|(line, _)| {
            states_where(&system.chain, |state| {
                shape.stations[line.node].queue.is_at_cut(state, line.level)
            })
        }));
        let (mut outcome, weights, bounds) = match horizon {
            Horizon::LongRun => long_run(&system, measures, question, edges)?,
            Horizon::Passage => passage(&system, measures, question, &edges)?,
            Horizon::Finite => up_to_a_time(&system, measures, question, edges)?,
        };
        outcome.warnings.extend_from_slice(&system.course.warnings);
        outcome.ends_in_deadlock = horizon == Horizon::LongRun
            && !system.deadlocks.is_empty()
            && !system.rules.model().resolves_deadlocks();
        Ok(Self { cuts, outcome, weights, bounds })
    }
}

type Solved = (Outcome, Vec<f64>, Option<HashMap<String, f64>>);

/// The outcome of some measures, and the values of one more for each of the `edges`, which share their work.
fn with_edges(
    system: &Cut,
    measures: &[Measure],
    question: Question<'_>,
    edges: Vec<Vec<usize>>,
    query: impl Fn(Quantity) -> Query,
) -> Result<(Outcome, Vec<Wide>)> {
    let of_edge = |edge| Measure::new("", query(Quantity::Chance(Set::States(edge))));
    let all = Vec::from_iter(measures.iter().cloned().chain(edges.into_iter().map(of_edge)));
    let mut outcome = engine::answer(system, &all, question)?;
    if let Some((_, error)) = outcome.failures.iter().find(|(name, _)| name.is_empty()) {
        return Err(error.clone());
    }
    let weights = outcome.measures.extract_if(.., |(name, _)| name.is_empty());
    let weights = weights.map(|(_, weight)| weight.to_wide().unwrap_or_default()).collect();
    Ok((outcome, weights))
}

/// A line's weight is its time at the cut, as a share of the time that anybody is in it.
fn long_run(
    system: &Cut,
    measures: &[Measure],
    question: Question<'_>,
    mut sets: Vec<Vec<usize>>,
) -> Result<Solved> {
    let NetworkRules { cuts, shape, .. } = &system.rules;
    for (line, _) in &cuts.0 {
        let queue = &shape.stations[line.node].queue;
        sets.push(states_where(&system.chain, |state| queue.length(state, line.level) > 0));
    }
    let (outcome, shares) = with_edges(system, measures, question, sets, Query::LongRun)?;
    let (at_cuts, in_use) = shares.split_at(cuts.0.len());
    let weight = |(at_cut, in_use): (&Wide, &Wide)| at_cut.log10() - in_use.log10().max(f64::MIN);
    Ok((outcome, at_cuts.iter().zip(in_use).map(weight).collect(), None))
}

/// A passage that can meet no cut is exact.
fn passage(
    system: &Cut,
    measures: &[Measure],
    question: Question<'_>,
    edges: &[Vec<usize>],
) -> Result<Solved> {
    let count = system.chain.state_count();
    let is_whole = measures.iter().any(|measure| measure.query == Query::TotalDeadlock);
    let ended = opposite(&system.course.stops(count, |_| !is_whole).moving);
    let weight = |edge: &Vec<usize>| {
        let open = flagged(count, edge.iter().copied().filter(|&state| !ended[state]));
        let leads = system.chain.leading_to(&open, &ended);
        if system.course.start.states().any(|state| leads[state]) {
            f64::NAN
        } else {
            f64::NEG_INFINITY
        }
    };
    let weights: Vec<f64> = edges.iter().map(weight).collect();
    let is_exact = !weights.iter().any(|weight| weight.is_nan());
    // A deadlock comes however long the queues are. Another target may be lost for good as they run off,
    // which no cut would show.
    let network = system.rules.network();
    if !is_exact && !question.ends.target.is_empty() && !network.can_deadlock() {
        stability::require(network, question.settings)?;
    }
    Ok((engine::answer(system, measures, question)?, weights, is_exact.then(HashMap::new)))
}

/// The chain and the network are the same until somebody passes a cut. The chance of that is at most the mean
/// number who do, and so at most the time at the cut times the fastest that anything happens there.
fn up_to_a_time(
    system: &Cut,
    measures: &[Measure],
    question: Question<'_>,
    edges: Vec<Vec<usize>>,
) -> Result<Solved> {
    let outcome = engine::answer(system, measures, question)?;
    let found: HashMap<&String, Wide> =
        outcome.measures.iter().filter_map(|(name, it)| Some((name, it.to_wide()?))).collect();
    let asked =
        Vec::from_iter(measures.iter().filter_map(|Measure { name, query, .. }| match query {
            Query::At(quantity, time) => {
                Some((name, *found.get(name)?, quantity, time, Rational::ONE))
            }
            Query::UpTo(quantity, time) => {
                Some((name, *found.get(name)?, quantity, time, time.clone()))
            }
            _ => None,
        }));
    let last = asked.iter().map(|&(.., time, _)| time.clone()).max().unwrap_or_default();
    let speeds: Vec<Wide> = edges.iter().map(|edge| fastest(system, edge)).collect();
    let plain = Question { discount: None, measures: &[], ..question };
    let (_, times) = with_edges(system, &[], plain, edges, |edge| Query::UpTo(edge, last.clone()))?;
    let chances: Vec<Wide> =
        times.into_iter().zip(speeds).map(|(time, speed)| time * speed).collect();
    // Afterwards no quantity is more than its most in the chain times the customers, who are at most those
    // in the chain and all who can come.
    let (rules, nodes) = (&system.rules, &system.rules.network().nodes);
    let takers = nodes
        .iter()
        .filter(|node| node.is_saturated())
        .map(|node| node.servers())
        .fold(1, u32::max);
    let held = total(rules.shape.bounds[..nodes.len()].iter().map(|&most| Rational::from(most)));
    let customers =
        Rational::ONE + held + total(&rules.rates.values) * Rational::from(takers) * &last;
    let spill = Total::of(chances.iter().copied()) * Wide::from(&customers);
    let mut bounds = HashMap::new();
    for (name, value, quantity, time, span) in asked {
        let most = system.rates::<Wide>(quantity)?.into_iter().fold(Wide::default(), Wide::max);
        let bound = spill * most * Wide::from(&span);
        let is_exact = time.is_zero() || bound == Wide::default();
        bounds.insert(
            name.clone(),
            if is_exact { 0.0 } else { (bound / value).saturating_f64().min(f64::MAX) },
        );
    }
    Ok((outcome, chances.into_iter().map(Wide::log10).collect(), Some(bounds)))
}

/// The highest rate of all the moves from any of some states.
fn fastest(system: &Cut, states: &[usize]) -> Wide {
    let speed = |&state: &usize| Total::of(system.chain.moves(state).map(|(_, &rate)| rate));
    states.iter().map(speed).fold(Wide::default(), Wide::max)
}
