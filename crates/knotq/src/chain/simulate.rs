//! Estimating a bare chain's measures from random walks.

use std::ops::Range;

use knotq_markov::{Chain, Wide};
use knotq_sim::{End, Findings, Goal, Pace, Run, Sample};
use rayon::prelude::*;

use super::measure::Worth;
use super::{Bare, ChainMeasure};
use crate::{Error, Estimate, Options, Result};

/// Walks that measure some worths.
struct Walker<'a> {
    chain: Chain,
    start: usize,
    /// For each state: whether it is a target, and whether it leads to none.
    ends: Vec<Option<End>>,
    /// For each measure, what each state is worth.
    worths: Vec<Vec<f64>>,
    /// Whether the start leads to several closed classes, so that a whole run is one draw among them.
    has_several_fates: bool,
    options: &'a Options,
}

impl Bare {
    pub fn simulate(
        &self,
        measures: &[(String, ChainMeasure)],
        options: &Options,
    ) -> Result<Findings> {
        if let Some((name, _)) =
            measures.iter().find(|(_, measure)| matches!(measure, ChainMeasure::At(..)))
        {
            return Err(Error::input(format!(
                "the simulator does not estimate values at one time, such as {name}"
            ))
            .with_help("use `solve`"));
        }
        let walker = self.walker(measures, options)?;
        let mut findings = Findings::default();
        let wants = |of_passage: bool| {
            measures.iter().any(|(_, measure)| measure.is_of_passage() == of_passage)
        };
        let mut replicate = |goal: Goal, range: Range<u64>, total: u64| {
            range
                .into_par_iter()
                .map(|index| walker.run(goal, index, total))
                .collect::<Result<Vec<Run>>>()
        };
        let pace = walker.pace();
        let long_goal =
            wants(false).then(|| options.design.window(pace).map(Goal::Horizon)).transpose()?;
        let mut runs_of = |goal: Option<Goal>| match goal {
            Some(goal) => options
                .design
                .replicate(goal, pace, &mut replicate)
                .map(|runs| if findings.count(goal, &runs, pace) { runs } else { Vec::new() }),
            None => Ok(Vec::new()),
        };
        let (long_runs, passages) = (
            runs_of(long_goal)?,
            runs_of(wants(true).then(|| Goal::FirstDeadlock(options.design.budget())))?,
        );
        if walker.has_several_fates && !long_runs.is_empty() {
            findings.warnings.push("Each run stays in one closed class, so the intervals know nothing of a class that no run entered.".into());
        }
        findings.times = Run::sorted_times(&passages);
        for (column, (name, measure)) in measures.iter().enumerate() {
            let parts =
                |runs: &[Run]| runs.iter().map(|run| run.metrics[column]).collect::<Vec<_>>();
            let earned: Vec<f64> = parts(&passages).iter().map(|[earned, _]| *earned).collect();
            let found = match measure {
                ChainMeasure::LongRun(_) => {
                    let (parts, most) = (
                        parts(&long_runs),
                        walker.worths[column].iter().fold(0.0, |most, worth| worth.abs().max(most)),
                    );
                    let episode = if walker.has_several_fates {
                        long_runs.first().map_or(0.0, |run| run.metrics[column][1])
                    } else {
                        pace.episode
                    };
                    let grain =
                        most * episode / parts.iter().map(|[_, length]| length).sum::<f64>();
                    Estimate::ratio(&parts)
                        .map(|estimate| (estimate, Sample::Metric(parts.len(), grain)))
                }
                _ if passages.is_empty() => None,
                ChainMeasure::Passage(passage) => Sample::of_times(passage, &findings.times),
                ChainMeasure::ToAbsorption(Worth::States(states)) => {
                    let successes = passages
                        .iter()
                        .filter(|run| run.knot.iter().any(|end| states.binary_search(end).is_ok()))
                        .count();
                    Some((
                        Estimate::proportion(successes, passages.len()),
                        Sample::Successes(successes),
                    ))
                }
                _ if findings.times.contains(&f64::INFINITY) => {
                    Some((Estimate::INFINITE, Sample::Times))
                }
                _ => Some((Estimate::mean(&earned), Sample::Metric(earned.len(), 0.0))),
            };
            findings
                .estimates
                .extend(found.map(|(estimate, sample)| (name.clone(), estimate, sample)));
        }
        Ok(findings)
    }

    fn walker<'a>(
        &self,
        measures: &[(String, ChainMeasure)],
        options: &'a Options,
    ) -> Result<Walker<'a>> {
        let chain = self.chain.map_rates(|rate| rate.saturating_f64());
        if (0..self.file.states)
            .flat_map(|state| chain.moves(state))
            .any(|(_, rate)| !(1e-60..=1e60).contains(rate))
        {
            return Err(Error::input("the simulator takes rates from 1e-60 to 1e60")
                .with_help("use `solve`"));
        }
        let mut ends = vec![None; self.file.states];
        let closed: Vec<_> = chain.classes().into_iter().filter(|class| class.closed).collect();
        for class in &closed {
            let is_hopeless =
                class.states.iter().all(|state| self.target.binary_search(state).is_err());
            class
                .states
                .iter()
                .for_each(|&state| ends[state] = is_hopeless.then_some(End::Drained));
        }
        self.target.iter().for_each(|&state| ends[state] = Some(End::Reached));
        let worth = |(_, measure): &(String, ChainMeasure)| match measure {
            ChainMeasure::LongRun(Worth::States(states)) => (0..self.file.states)
                .map(|state| f64::from(states.binary_search(&state).is_ok()))
                .collect(),
            ChainMeasure::LongRun(Worth::Reward(index))
            | ChainMeasure::ToAbsorption(Worth::Reward(index)) => self
                .file
                .reward_rates(&self.file.rewards[*index])
                .into_iter()
                .map(Wide::saturating_f64)
                .collect(),
            _ => Vec::new(),
        };
        let is_reached = reached(&chain, self.start);
        let fates = closed.iter().filter(|class| is_reached[class.states[0]]).count();
        Ok(Walker {
            chain,
            start: self.start,
            ends,
            has_several_fates: fates > 1,
            worths: measures.iter().map(worth).collect(),
            options,
        })
    }
}

/// For each state, whether a walk from `start` can come to it.
fn reached(chain: &Chain, start: usize) -> Vec<bool> {
    let mut is_reached = vec![false; chain.state_count()];
    is_reached[start] = true;
    let mut pending = vec![start];
    while let Some(state) = pending.pop() {
        for (next, _) in chain.moves(state) {
            if !is_reached[next] {
                is_reached[next] = true;
                pending.push(next);
            }
        }
    }
    is_reached
}

impl Walker<'_> {
    fn pace(&self) -> Pace {
        let rate = |state: usize| {
            self.chain
                .moves(state)
                .filter(|&(to, _)| to != state)
                .map(|(_, rate)| rate)
                .sum::<f64>()
        };
        let rates = (0..self.chain.state_count()).map(rate).filter(|&rate| rate > 0.0);
        let (slowest, fastest) = rates
            .fold(None, |known: Option<(f64, f64)>, rate| {
                Some(known.map_or((rate, rate), |(low, high)| (low.min(rate), high.max(rate))))
            })
            .unwrap_or((1.0, 1.0));
        Pace {
            event_rate: fastest,
            episode: slowest.recip(),
            settling: self.chain.state_count() as f64 / slowest,
        }
    }

    fn run(&self, goal: Goal, index: u64, total: u64) -> Result<Run> {
        let (window, is_long) = (goal.window(), matches!(goal, Goal::Horizon(_)));
        let mut run = Run {
            metrics: vec![[0.0, window.length()]; self.worths.len()],
            ..Run::new(End::Reached, 0.0, 0)
        };
        for (state, stay) in
            self.chain.walk(self.start, self.options.seed, index | u64::from(is_long) << 63)
        {
            if let Some(end) = self.ends[state]
                .filter(|_| !is_long)
                .or((run.events == goal.budget()).then_some(End::CutOff))
            {
                run.knot.extend((end == End::Reached).then_some(state));
                return Ok(Run { end, ..run });
            }
            let time = window.overlap(run.time, run.time + stay);
            run.metrics.iter_mut().zip(&self.worths).for_each(|([earned, _], worths)| {
                *earned += worths.get(state).map_or(0.0, |worth| worth * time)
            });
            if run.events.is_multiple_of(1 << 16) {
                self.options.settings.report("simulating", index, Some(total))?;
            }
            (run.time, run.events) = (run.time + stay, run.events + 1);
            if run.time >= window.end {
                break;
            }
        }
        Ok(run)
    }
}
