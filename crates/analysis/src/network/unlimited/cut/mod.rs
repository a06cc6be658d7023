//! Solving with each unlimited line cut at a length, which is moved out until it cannot matter.
//!
//! One who would pass a cut vanishes. Up to a time, the chance that anybody has done so bounds the error.
//! Beyond that, the error is taken to be what the last move of the cuts changed.

mod growth;
mod round;

use std::collections::HashMap;

use knotq_markov::{Wide, is_vouched_for};
use knotq_model::{Measure, Network, Number, Phases, Query, Statistic, to_f64};

use self::growth::Growth;
use self::round::Round;
use crate::network::lines::Line;
use crate::network::merged::Merged;
use crate::{
    ChainCache, Error, Method, Outcome, Question, Remark, Result, Value, refusal,
    unless_interrupted,
};

/// The error that the cuts aim for. Where that would take more than so many states, which is seconds of
/// work, they aim for less.
const TIGHT: f64 = 1e-10;
const COMFORTABLE_STATES: f64 = 500_000.0;
const LOOSE: f64 = 3e-7;
/// More states than this take many minutes, and simulation is the better tool.
const MOST_STATES: f64 = 2e7;
/// A move of the cuts is taken to remove at least half of the error, which is then at most its change. So
/// many times the change is stated.
const SAFETY: f64 = 2.0;

/// How far in time a measure looks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Horizon {
    Finite,
    Passage,
    LongRun,
}

impl Horizon {
    pub fn of(query: &Query) -> Self {
        match query {
            Query::At(..) | Query::UpTo(..) => Self::Finite,
            _ if query.is_of_passage() => Self::Passage,
            _ => Self::LongRun,
        }
    }
}

/// Finds some measures that all have one horizon.
pub(super) fn solve(
    (merged, lines): (&Merged, &[Line]),
    horizon: Horizon,
    measures: &[Measure],
    question: Question<'_>,
    cache: &mut ChainCache,
) -> Result<Outcome> {
    if question.method == Method::MatrixGeometric {
        return Err(refusal(
            "the method matrix-geometric takes one unlimited queue of patient customers, and gives only its long run, the moments of its time to deadlock, and times that no later customer bears on",
            "use --method auto",
        ));
    }
    let mut growth = Growth::new(merged, lines, measures, question.ends);
    let backlog = backlog(&merged.network);
    let mut best: Option<(Round, Doubts)> = None;
    while growth.states() <= MOST_STATES {
        let solved = Round::solve(merged, growth.cuts(), horizon, measures, question, cache);
        let round = match unless_interrupted(solved)? {
            Err(Error::Chain(_)) if best.is_some() => break,
            round => round?,
        };
        let earlier = best.take().map(|(earlier, _)| earlier);
        let doubts = Doubts::of(&round, earlier.as_ref(), measures, backlog);
        let next = |tolerance| {
            growth.next(&round, earlier.as_ref(), doubts.decades_to(tolerance), doubts.worst())
        };
        let tolerance = if next(TIGHT).states() > COMFORTABLE_STATES { LOOSE } else { TIGHT };
        let (is_settled, next) = (doubts.are_within(tolerance, &round.outcome), next(tolerance));
        (growth, best) = (next, Some((round, doubts)));
        if is_settled {
            break;
        }
    }
    let refusal = growth.out_of_reach();
    let Some((Round { mut outcome, cuts, .. }, doubts)) = best else { return Err(refusal) };
    let of_solver = outcome.relative_error.unwrap_or_default();
    let doubt =
        |name: &str| doubts.of_measures.get(name).map_or(0.0, |&doubt| doubt.max(doubts.at_cuts));
    let failed =
        outcome.measures.extract_if(.., |(name, _)| !is_vouched_for(of_solver + doubt(name)));
    outcome.failures.extend(failed.map(|(name, _)| (name, refusal.clone())));
    if outcome.measures.is_empty() && !doubts.are_within(LOOSE, &outcome) {
        return Err(refusal);
    }
    let worst = outcome.measures.iter().map(|(name, _)| doubt(name)).fold(0.0, f64::max);
    outcome.relative_error = Some(of_solver + worst);
    let named = cuts.0.iter().map(|(line, cut)| (line.name(&merged.network), (*cut).into()));
    outcome.remarks.push(Remark::Cut(named.collect()));
    Ok(outcome)
}

/// How far the values of a round may be from those with no cut.
struct Doubts {
    /// As shares of each.
    of_measures: HashMap<String, f64>,
    /// The heaviest weight at a cut, times the [`backlog`], over the share of the rarest percentile. A value
    /// may well stay as it is while that is large.
    at_cuts: f64,
    /// By how many decades the weight at the cuts has fallen since the round whose error those really are.
    fallen: f64,
}

impl Doubts {
    fn of(round: &Round, earlier: Option<&Round>, measures: &[Measure], backlog: f64) -> Self {
        if let Some(bounds) = &round.bounds {
            return Self { of_measures: bounds.clone(), at_cuts: 0.0, fallen: 0.0 };
        }
        let before: HashMap<&String, &Value> = earlier
            .iter()
            .flat_map(|it| &it.outcome.measures)
            .map(|(name, value)| (name, value))
            .collect();
        // A passage has no weights to show a backlog, whose effect could grow with the cut all the way.
        let shortest =
            round.cuts.0.iter().map(|&(_, cut)| f64::from(cut)).fold(f64::INFINITY, f64::min);
        let reach = if round.weights.iter().any(|weight| weight.is_nan()) {
            backlog / shortest
        } else {
            0.0
        };
        let doubt = |(name, value): &(String, Value)| {
            let change = before.get(name).map_or(f64::INFINITY, |before| change(before, value));
            let unseen = if reach > 1.0 { reach * change.max(f64::EPSILON) } else { 0.0 };
            (name.clone(), (SAFETY * change).max(unseen))
        };
        let rarest = measures.iter().map(|measure| match &measure.query {
            Query::Distribution(_, Statistic::Quantile(level)) => to_f64(&(Number::ONE - level)),
            _ => 1.0,
        });
        let heaviest =
            |round: &Round| round.weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        Self {
            of_measures: round.outcome.measures.iter().map(doubt).collect(),
            at_cuts: 10f64.powf(heaviest(round) + backlog.log10()) / rarest.fold(1.0, f64::min),
            fallen: earlier.map_or(0.0, |earlier| (heaviest(earlier) - heaviest(round)).max(0.0)),
        }
    }

    fn worst(&self) -> f64 {
        self.of_measures.values().copied().fold(0.0, f64::max)
    }

    /// A change that is within the solver's own error would not shrink.
    fn are_within(&self, tolerance: f64, outcome: &Outcome) -> bool {
        let noise = 2.0 * SAFETY * outcome.relative_error.unwrap_or_default();
        self.worst() <= tolerance.max(noise.min(LOOSE)) && self.at_cuts <= tolerance
    }

    /// By how many decades the weight at the cuts must still fall.
    fn decades_to(&self, tolerance: f64) -> f64 {
        let of_values = if self.fallen > 0.0 {
            self.worst().min(1.0).log10() - self.fallen
        } else {
            self.worst().log10()
        };
        of_values.max(self.at_cuts.log10()) - tolerance.log10()
    }
}

/// About how many customers can pile up during the slowest thing that goes on: the fastest rate over the
/// slowest. A rare, long repair puts next to no time at a cut, and yet can make most of a mean.
fn backlog(network: &Network) -> f64 {
    let mut rates = vec![network.resolution_rate.clone()];
    for (_, time) in network.times() {
        let Phases { steps, ends, .. } = time.phases(network.max_phases);
        rates.extend(steps.into_iter().flatten().map(|(_, rate)| rate).chain(ends));
    }
    // One who is nearly sure to go one way may go round and round.
    for traffic in network.traffic_of(None) {
        let routes = traffic.routing.routes.iter();
        rates.extend(routes.map(|route| traffic.service.rate() * (Number::ONE - &route.chance)));
    }
    rates.retain(|rate| !rate.is_zero());
    let span = rates.iter().max().zip(rates.iter().min());
    span.map_or(1.0, |(fastest, slowest)| to_f64(&(fastest / slowest)))
}

/// The gap between two values, as a share of the later one.
fn change(before: &Value, after: &Value) -> f64 {
    match before.to_wide().zip(after.to_wide()) {
        _ if before == after => 0.0,
        Some((before, after)) if after != Wide::default() => {
            ((before - after) / after).abs().saturating_f64()
        }
        _ => f64::INFINITY,
    }
}
