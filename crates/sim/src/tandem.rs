//! Simulating the tandem with feedback.
//!
//! A task that finds A full blocks the source. B pauses while the source is blocked and A is not,
//! and the source pauses while B is blocked. When A and B each want the other's place they swap at
//! once, unless the source is blocked too: that is the deadlock, and its swap comes after a delay.

use std::collections::VecDeque;

use knotq_model::{Metric, Tandem, TandemMetric, to_f64};

use crate::kind::{Dynamics, Profile, Simulated};
use crate::random::{Purpose, Stream, mean_time};
use crate::run::Replication;
use crate::watch::{Server, Step, Watcher};
use crate::{End, Hooks, Level, Pace, Result, Run, Visit};

/// The clocks. The first two are also the nodes.
const A: usize = 0;
const B: usize = 1;
const SOURCE: usize = 2;
const RESOLUTION: usize = 3;

/// A tandem's parameters, as doubles.
struct Setup {
    /// The mean time on each clock.
    means: [f64; 4],
    exit_probability: f64,
    capacities: [usize; 2],
}

impl Simulated for Tandem {
    fn prepare(&self, _: Hooks<'_>) -> Result<(impl Dynamics, Profile)> {
        let [a, b] = [mean_time(&self.service_rate_a)?, mean_time(&self.service_rate_b)?];
        let [gap, resolution] = [mean_time(&self.arrival_rate)?, mean_time(&self.resolution_rate)?];
        let (means, exit_probability) = ([a, b, gap, resolution], to_f64(&self.exit_probability));
        let capacities = [self.buffer_a, self.buffer_b].map(|places| places as usize + 1);

        let longest =
            |means: &[f64]| means.iter().copied().filter(|it| it.is_finite()).fold(0.0, f64::max);
        let (episode, quickest) = (longest(&means), means.into_iter().fold(a, f64::min));
        let (arrivals, places) = (gap.recip(), (capacities[A] + capacities[B]) as f64);
        // A task is served about twice for each chance that it has of leaving.
        let demand = if arrivals > 0.0 { 2.0 * arrivals / exit_probability } else { f64::INFINITY };
        let event_rate = arrivals + demand.min(a.recip() + b.recip());
        let settling = episode.max(places * places * a.max(b));
        let profile = Profile {
            pace: Pace::plain(event_rate, episode, settling, quickest),
            longest_hold: longest(&[a, b, resolution]),
            has_several_fates: false,
            may_drain: false,
            may_be_periodic: false,
            tells_visits: true,
        };
        Ok((Setup { means, exit_probability, capacities }, profile))
    }
}

/// The time spent in each condition, and the tasks that left.
#[derive(Default)]
struct TandemTotals {
    /// By whether the source, A and B are blocked.
    blocked: [[[f64; 2]; 2]; 2],
    idle: f64,
    occupied: [f64; 2],
    departures: f64,
    joins: [f64; 2],
}

struct World<'a, W> {
    setup: &'a Setup,
    replication: &'a Replication<'a>,
    watcher: W,
    now: f64,
    /// The time left on each clock; infinite if it is not set.
    clocks: [f64; 4],
    streams: [Stream; 4],
    routing: Stream,
    /// The tasks at A and at B. The first is on the server.
    queues: [VecDeque<Visit>; 2],
    blocked: [bool; 2],
    /// The task that the source holds.
    held: Option<u64>,
    tasks: u64,
    totals: TandemTotals,
}

impl Dynamics for Setup {
    /// None of its metrics counts tasks.
    fn places(&self, _: Metric) -> f64 {
        0.0
    }

    fn grain(&self, metric: Metric, episode: f64) -> f64 {
        match TandemMetric::of(metric) {
            Some(TandemMetric::Throughput) => 1.0,
            Some(TandemMetric::DeadlockTime) => 2.0 * episode * self.means[RESOLUTION],
            Some(TandemMetric::BlockingTimeA) => episode * self.means[B],
            Some(TandemMetric::BlockingTimeB | TandemMetric::BlockingTimeSource) => {
                episode * self.means[A]
            }
            Some(TandemMetric::BlockingTime) => episode * self.means[A].max(self.means[B]),
            _ => episode,
        }
    }

    fn run(&self, replication: &Replication<'_>, watcher: impl Watcher) -> Result<Run> {
        let (seed, window) = (replication.seed, replication.goal.window());
        let [a, b] = [A, B].map(|node| seed.stream(node, Purpose::Services));
        let [source, resolution, routing] =
            [Purpose::Arrivals, Purpose::Resolution, Purpose::Routing].map(|it| seed.stream(A, it));
        let mut world = World {
            setup: self,
            replication,
            watcher,
            now: 0.0,
            clocks: [f64::INFINITY; 4],
            streams: [a, b, source, resolution],
            routing,
            queues: Default::default(),
            blocked: [false; 2],
            held: None,
            tasks: 0,
            totals: TandemTotals::default(),
        };
        world.set(SOURCE);
        let (mut events, mut first_lengths) = (0, [0; 2]);
        let end = loop {
            let running = world.running();
            let running = (0..4).filter(|&clock| running[clock]);
            let next = running.clone().min_by(|&a, &b| world.clocks[a].total_cmp(&world.clocks[b]));
            let (next, delay) =
                next.map_or((A, f64::INFINITY), |clock| (clock, world.clocks[clock]));
            world.account(window.overlap(world.now, world.now + delay));
            if world.now <= window.start {
                first_lengths = world.lengths();
            }
            let is_over = world.now + delay >= window.end;
            match replication.goal.metered() {
                Some(_) if !is_over => {}
                Some(_) if world.is_deadlocked() && delay.is_infinite() => break End::Stuck,
                Some(_) => break End::Reached,
                None if world.is_deadlocked() => break End::Reached,
                None if is_over => break End::Drained,
                None if events == replication.goal.budget() => break End::CutOff,
                None => {}
            }
            (world.now, events) = (world.now + delay, events + 1);
            replication.hooks.poll(events)?;
            running.for_each(|clock| world.clocks[clock] -= delay);
            world.clocks[next] = f64::INFINITY;
            world.ring(next);
        };
        let in_knot = world.is_deadlocked();
        let server = |node: usize| {
            let (customer, awaits) = (world.queues[node].front()?.customer, world.blocked[node]);
            Some(Server { node, index: 0, customer, awaits: awaits.then_some(1 - node), in_knot })
        };
        world.watcher.finish(|| [A, B].into_iter().filter_map(server).collect());
        if replication.goal.metered().is_none() {
            return Ok(Run::new(end, world.now, events));
        }
        // The paper's deadlock time has no estimate where the resolution rate is 0.
        let mean = |total: f64| if total.is_finite() { [total, window.length()] } else { [0.0; 2] };
        let metrics = replication.metrics.iter().map(|&metric| mean(world.total(metric))).collect();
        let levels = Vec::from([A, B].map(|node| {
            let rise = world.lengths()[node] as f64 - first_lengths[node] as f64;
            let steps = 2.0 * world.totals.joins[node] - rise;
            Level { rise, steps, ceiling: self.capacities[node] as u64, is_saturated: false }
        }));
        let is_transient = end == End::Stuck && world.now > window.start;
        Ok(Run { metrics, levels, is_transient, ..Run::new(end, window.end, events) })
    }
}

impl<W: Watcher> World<'_, W> {
    fn is_deadlocked(&self) -> bool {
        self.blocked[A] && self.blocked[B]
    }

    fn lengths(&self) -> [usize; 2] {
        self.queues.each_ref().map(VecDeque::len)
    }

    fn has_room(&self, node: usize) -> bool {
        self.queues[node].len() < self.setup.capacities[node]
    }

    /// What an event now adds to a count.
    fn weight(&self) -> f64 {
        self.replication.goal.window().contains(self.now).into()
    }

    /// Which clocks are not paused.
    fn running(&self) -> [bool; 4] {
        [true, self.held.is_none() || self.blocked[A], !self.blocked[B], true]
    }

    fn set(&mut self, clock: usize) {
        if self.setup.means[clock].is_finite() {
            self.clocks[clock] = self.streams[clock].exponential(self.setup.means[clock]);
        }
    }

    /// Does what happens when a clock runs out.
    fn ring(&mut self, clock: usize) {
        match clock {
            SOURCE => {
                self.tasks += 1;
                self.held = Some(self.tasks);
                if !self.has_room(A) {
                    self.watcher.step(self.now, self.tasks, Step::WaitsOutside(A));
                }
            }
            RESOLUTION => self.swap(),
            node => {
                self.queues[node][0].ended = self.now;
                if node == A && self.routing.uniform() < self.setup.exit_probability {
                    self.leave(A, None);
                    self.totals.departures += self.weight();
                } else {
                    self.blocked[node] = true;
                    if !self.has_room(1 - node) {
                        let task = self.queues[node][0].customer;
                        self.watcher.step(self.now, task, Step::IsBlocked(node, 1 - node));
                    }
                }
            }
        }
        self.move_all_who_can();
    }

    fn move_all_who_can(&mut self) {
        while let Some(node) =
            [A, B].into_iter().find(|&node| self.blocked[node] && self.has_room(1 - node))
        {
            let task = self.leave(node, Some(1 - node));
            self.join(1 - node, task);
        }
        if let Some(task) = self.held
            && self.has_room(A)
        {
            self.held = None;
            self.watcher.step(self.now, task, Step::Enters(A));
            self.join(A, task);
            self.set(SOURCE);
        }
        match (self.is_deadlocked(), self.held) {
            (true, None) => self.swap(),
            (true, Some(_)) => self.set(RESOLUTION),
            _ => {}
        }
    }

    fn swap(&mut self) {
        let (from_a, from_b) = (self.leave(A, Some(B)), self.leave(B, Some(A)));
        self.join(B, from_a);
        self.join(A, from_b);
    }

    fn join(&mut self, node: usize, customer: u64) {
        self.totals.joins[node] += self.weight();
        let (arrived, found) = (self.now, self.queues[node].len() as u64);
        let visit = Visit { customer, node, server: Some(0), arrived, found, ..Visit::default() };
        self.queues[node].push_back(visit);
        if found == 0 {
            self.start_service(node);
        }
    }

    fn start_service(&mut self, node: usize) {
        self.set(node);
        self.queues[node][0].started = self.now;
        self.replication.serve(node, self.queues[node][0].customer, self.now, self.clocks[node]);
    }

    fn leave(&mut self, node: usize, destination: Option<usize>) -> u64 {
        let visit = self.queues[node].pop_front().unwrap_or_default();
        self.blocked[node] = false;
        let left_behind = self.queues[node].len() as u64;
        self.watcher.visit(&Visit { left: self.now, destination, left_behind, ..visit });
        let step = destination.map_or(Step::Leaves(node), |to| Step::Moves(node, to));
        self.watcher.step(self.now, visit.customer, step);
        if left_behind > 0 {
            self.start_service(node);
        }
        visit.customer
    }

    fn account(&mut self, time: f64) {
        let [source, a, b] =
            [self.held.is_some(), self.blocked[A], self.blocked[B]].map(usize::from);
        self.totals.blocked[source][a][b] += time;
        if self.queues.iter().all(VecDeque::is_empty) {
            self.totals.idle += time;
        }
        for node in [A, B] {
            if !self.queues[node].is_empty() && !self.is_deadlocked() {
                self.totals.occupied[node] += time;
            }
        }
    }

    /// The paper's measures, each times the length of the window.
    fn total(&self, metric: Metric) -> f64 {
        let Some(metric) = TandemMetric::of(metric) else { return 0.0 };
        let [[[_, b], [a, _]], [[source, _], [source_and_a, deadlock]]] = self.totals.blocked;
        let means = self.setup.means;
        let times =
            [(a + source_and_a) * means[B], b * means[A], (source + source_and_a) * means[A]];
        match metric {
            TandemMetric::DeadlockProbability => deadlock,
            TandemMetric::BlockingProbabilitySource => source,
            TandemMetric::BlockingProbabilityA => a,
            TandemMetric::BlockingProbabilityB => b,
            TandemMetric::BlockingProbabilitySourceAndA => source_and_a,
            TandemMetric::BlockingProbability => a + b + source + source_and_a,
            TandemMetric::IdleProbability => self.totals.idle,
            TandemMetric::UtilizationA => self.totals.occupied[A],
            TandemMetric::UtilizationB => self.totals.occupied[B],
            TandemMetric::DeadlockTime => 2.0 * deadlock * means[RESOLUTION],
            TandemMetric::BlockingTimeA => times[0],
            TandemMetric::BlockingTimeB => times[1],
            TandemMetric::BlockingTimeSource => times[2],
            TandemMetric::BlockingTime => times.iter().sum(),
            TandemMetric::Throughput => self.totals.departures,
        }
    }
}
