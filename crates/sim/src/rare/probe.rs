//! A first look with plain runs: which measures are rare, when the start is forgotten, and how the customers flow.

use knotq_model::{Measure, NodeMetric, Passage, Query, Set, to_f64};
use rayon::prelude::*;

use super::Splitting;
use super::tree::Span;
use crate::diagnostics::unsettled::drifting;
use crate::{End, Goal, Result, Run, Simulator, Subject, Window};

/// An outcome is rare if plain runs take more events than this to see it once, or more runs than that.
const EVENTS_PER_SIGHTING: u64 = 200_000;
const RUNS_PER_SIGHTING: u64 = 100;
/// It is common once it has been seen so often within those limits.
const SIGHTINGS: u64 = 16;
/// One of these runs is cut off after so many events.
const LONGEST: u64 = 4 * EVENTS_PER_SIGHTING;
/// So many runs tell whether the network still drifts from its start.
const DRIFT_RUNS: u64 = 32;
/// They may take one part in so many of the budget, and any single run one part in so many.
const DRIFT_PART: u64 = 2;
const RUN_PART: u64 = 16;

type Group<'a> = (Span, Vec<&'a Measure>);

impl Splitting<'_> {
    /// The measures that are rare, grouped by the runs that they need.
    pub(super) fn rare_by_span<'m>(&mut self, measures: &'m [Measure]) -> Result<Vec<Group<'m>>> {
        let (mut groups, mut is_any_rare) = (Vec::<Group>::new(), None);
        for measure in measures {
            let Some(span) = self.span_of(&measure.query, &mut is_any_rare)? else { continue };
            match groups.iter_mut().find(|(other, _)| *other == span) {
                Some((_, members)) => members.push(measure),
                None => groups.push((span, vec![measure])),
            }
        }
        Ok(groups)
    }

    /// The runs that a query needs, if it is rare. `is_any_rare` remembers whether deadlock as such is,
    /// and comes to a steady rate.
    fn span_of(&mut self, query: &Query, is_any_rare: &mut Option<bool>) -> Result<Option<Span>> {
        if !query.is_of_first_passage() {
            return Ok(None);
        }
        if self.early_time(query).is_none() && is_any_rare.is_none() {
            // A run that drains shows at once that the mean is infinite.
            let has_ended = |run: &Run| run.end != End::CutOff;
            let is_rare = self.is_rare(Goal::FirstDeadlock(LONGEST), has_ended)?;
            *is_any_rare = Some(is_rare && !self.simulator.may_drain() && self.pass_the_start()?);
        }
        // The window may have moved since the last look.
        if let Some(time) = self.early_time(query) {
            let goal = Goal::DeadlockBy(time, LONGEST.max(self.budget() / RUN_PART));
            let is_rare = time > 0.0 && self.is_rare(goal, |run| run.end == End::Reached)?;
            return Ok(is_rare.then_some(Span::Until(time)));
        }
        Ok(match query {
            _ if *is_any_rare == Some(true) => Some(Span::Steady(self.window)),
            Query::Reach(Set::Knot(nodes)) if self.types.contains(nodes) => {
                let is_rare =
                    self.is_rare(Goal::FirstDeadlock(LONGEST), |run| run.knot == *nodes)?;
                is_rare.then_some(Span::Until(f64::INFINITY))
            }
            _ => None,
        })
    }

    /// The time of a chance of deadlock by then, if that is too early for a steady rate.
    fn early_time(&self, query: &Query) -> Option<f64> {
        let Query::Passage(Passage::Cdf(time)) = query else { return None };
        Some(to_f64(time)).filter(|&time| time <= 2.0 * self.window.end)
    }

    /// Moves the window to where the network has stopped filling or draining. Tells whether the budget
    /// reaches that far.
    fn pass_the_start(&mut self) -> Result<bool> {
        let pace = self.simulator.pace();
        // An unlimited queue can start with more than it would ever hold.
        let has_backlog = self.topology.is_open && self.network.population() > 0;
        if self.window.start >= pace.relaxation && !has_backlog && !self.topology.parts.can_change {
            return Ok(true);
        }
        let (mut moving, mut window) = (Vec::new(), self.window);
        let mut left = self.budget() / DRIFT_PART;
        let mut cost = (DRIFT_RUNS as f64 * window.end * pace.event_rate) as u64;
        while cost <= left && window.end.is_finite() {
            let run = |index| self.simulator.run(Goal::Horizon(window), index | Goal::PROBE);
            let mut runs: Vec<Run> =
                (0..DRIFT_RUNS).into_par_iter().map(run).collect::<Result<_>>()?;
            let events: u64 = runs.iter().map(|run| run.events).sum();
            self.probed_events += events;
            let longer = Window { start: 2.0 * window.start, end: 2.0 * window.end };
            runs.retain(|run| run.end != End::Stuck);
            moving = drifting(&runs, &moving);
            if moving.is_empty() && !runs.iter().any(|run| run.is_transient) {
                // The far end of a queue, where deadlock comes from, settles later than its mean.
                if window != self.window {
                    self.window = longer;
                }
                return Ok(true);
            }
            (window, left, cost) = (longer, left.saturating_sub(events), 2 * events);
        }
        Ok(false)
    }

    fn is_rare(&mut self, goal: Goal, is_sighting: impl Fn(&Run) -> bool) -> Result<bool> {
        let (mut events, mut sightings, mut time, mut is_any_cut_off) = (0, 0, 0.0, false);
        for index in 0..SIGHTINGS * RUNS_PER_SIGHTING {
            if sightings == SIGHTINGS || events > SIGHTINGS * EVENTS_PER_SIGHTING {
                break;
            }
            // These runs decide the method, so they are not those that the estimates rest on.
            let run = self.simulator.run(goal, index | Goal::PROBE)?;
            (events, time) = (events + run.events, time + run.time);
            sightings += u64::from(is_sighting(&run));
            is_any_cut_off |= run.end == End::CutOff;
        }
        self.probed_events += events;
        if sightings == 0 && matches!(goal, Goal::FirstDeadlock(_)) && self.calm.is_none() {
            self.calm = Some(time);
        }
        // A start near deadlock gives many quick sightings, however rare it is for the rest.
        Ok(sightings < SIGHTINGS || is_any_cut_off)
    }

    /// The services in a unit of time, for each class at each node.
    pub(super) fn flows(&mut self) -> Result<Vec<Vec<f64>>> {
        let all = self.network.all_traffic().into_iter();
        let metrics = all.map(|(node, it)| NodeMetric::Throughput.at(Some(it.class), Some(node)));
        let Simulator { seed, hooks, .. } = *self.simulator;
        let simulator =
            Simulator::new(self.simulator.description(), metrics.collect(), seed, hooks)?;
        let most_events = LONGEST.max(self.budget() / RUN_PART) as f64;
        let share = (most_events / simulator.pace().event_rate / self.window.end).min(1.0);
        let window = Window { start: share * self.window.start, end: share * self.window.end };
        let run = simulator.run(Goal::Horizon(window), Goal::PROBE)?;
        self.probed_events += run.events;
        // Half a service stands for a flow that was not seen.
        let mut flows = run.metrics.iter().map(|[services, time]| services.max(0.5) / time);
        let nodes = self.network.nodes.iter();
        Ok(nodes.map(|node| flows.by_ref().take(node.traffic.len()).collect()).collect())
    }
}
