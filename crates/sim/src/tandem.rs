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
use crate::{End, Hooks, Level, Pace, Result, Run, Service, Visit};

/// The clocks. The first two are also the nodes.
const A: usize = 0;
const B: usize = 1;
const SOURCE: usize = 2;
const RESOLUTION: usize = 3;

/// A tandem's parameters, as doubles.
#[derive(Debug)]
struct Setup {
    /// The mean time on each clock.
    means: [f64; 4],
    exit_probability: f64,
    capacities: [usize; 2],
}

impl Setup {
    fn new(tandem: &Tandem) -> Result<Self> {
        let rates = [
            &tandem.service_rate_a,
            &tandem.service_rate_b,
            &tandem.arrival_rate,
            &tandem.resolution_rate,
        ];
        let [a, b, source, resolution] = rates.map(mean_time);
        let capacities = [tandem.buffer_a, tandem.buffer_b].map(|places| places as usize + 1);
        Ok(Self {
            means: [a?, b?, source?, resolution?],
            exit_probability: to_f64(&tandem.exit_probability),
            capacities,
        })
    }

    fn pace(&self) -> Pace {
        let episode = self.means.into_iter().filter(|mean| mean.is_finite()).fold(0.0, f64::max);
        let services = self.means[A].recip() + self.means[B].recip();
        let arrivals = self.means[SOURCE].recip();
        let places = (self.capacities[A] + self.capacities[B]) as f64;
        let settling = episode.max(places * places * self.means[A].max(self.means[B]));
        Pace {
            event_rate: arrivals
                + if arrivals > 0.0 {
                    services.min(2.0 * arrivals / self.exit_probability)
                } else {
                    services
                },
            episode,
            detour: episode,
            settling,
            relaxation: settling,
            rarest: 0.0,
            quickest: self.means.into_iter().fold(f64::INFINITY, f64::min),
        }
    }

    /// About how long the slowest service or a resolution holds a blocked task.
    fn longest_hold(&self) -> f64 {
        let holds = [A, B, RESOLUTION].into_iter().map(|clock| self.means[clock]);
        holds.filter(|mean| mean.is_finite()).fold(0.0, f64::max)
    }
}

impl Simulated for Tandem {
    fn prepare(&self, _: Hooks<'_>) -> Result<(impl Dynamics, Profile)> {
        let setup = Setup::new(self)?;
        let profile = Profile {
            pace: setup.pace(),
            longest_hold: setup.longest_hold(),
            has_several_fates: false,
            may_be_periodic: false,
            tells_visits: true,
        };
        Ok((setup, profile))
    }
}

impl Dynamics for Setup {
    fn run(&self, replication: &Replication<'_>, watcher: &mut impl Watcher) -> Result<Run> {
        run(self, replication, watcher)
    }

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
    watcher: &'a mut W,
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

fn run(setup: &Setup, replication: &Replication<'_>, watcher: &mut impl Watcher) -> Result<Run> {
    let (seed, window) = (replication.seed, replication.goal.window());
    let purposes = [
        (A, Purpose::Services),
        (B, Purpose::Services),
        (A, Purpose::Arrivals),
        (A, Purpose::Resolution),
    ];
    let mut world = World {
        setup,
        replication,
        watcher,
        now: 0.0,
        clocks: [f64::INFINITY; 4],
        streams: purposes.map(|(node, purpose)| seed.stream(node, purpose)),
        routing: seed.stream(A, Purpose::Routing),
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
        let next = (0..4)
            .filter(|&clock| running[clock])
            .min_by(|&a, &b| world.clocks[a].total_cmp(&world.clocks[b]));
        let (next, delay) = next.map_or((A, f64::INFINITY), |clock| (clock, world.clocks[clock]));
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
        (0..4).filter(|&clock| running[clock]).for_each(|clock| world.clocks[clock] -= delay);
        world.clocks[next] = f64::INFINITY;
        world.ring(next);
    };
    let in_knot = world.is_deadlocked();
    let server = |node: usize| {
        let awaits = world.blocked[node].then_some(1 - node);
        Some(Server {
            node,
            index: 0,
            customer: world.queues[node].front()?.customer,
            awaits,
            in_knot,
        })
    };
    world.watcher.finish(|| [A, B].into_iter().filter_map(server).collect());
    let metrics = replication
        .metrics
        .iter()
        .map(|&metric| match world.total(metric) {
            total if total.is_finite() => [total, window.length()],
            // The paper's deadlock time has no estimate where the resolution rate is 0.
            _ => [0.0, 0.0],
        })
        .collect();
    let levels = Vec::from([A, B].map(|node| {
        let rise = world.lengths()[node] as f64 - first_lengths[node] as f64;
        let (steps, ceiling) =
            (2.0 * world.totals.joins[node] - rise, setup.capacities[node] as u64);
        Level { rise, steps, ceiling, is_saturated: false }
    }));
    let is_transient = end == End::Stuck && world.now > window.start;
    Ok(match replication.goal.metered() {
        Some(_) => Run { metrics, levels, is_transient, ..Run::new(end, window.end, events) },
        None => Run::new(end, world.now, events),
    })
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
                    self.totals.departures +=
                        f64::from(self.replication.goal.window().contains(self.now));
                } else {
                    self.blocked[node] = true;
                    if !self.has_room(1 - node) {
                        self.watcher.step(
                            self.now,
                            self.queues[node][0].customer,
                            Step::IsBlocked(node, 1 - node),
                        );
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
        self.totals.joins[node] += f64::from(self.replication.goal.window().contains(self.now));
        let found = self.queues[node].len() as u64;
        self.queues[node].push_back(Visit {
            customer,
            node,
            server: Some(0),
            arrived: self.now,
            found,
            ..Visit::default()
        });
        if found == 0 {
            self.start_service(node);
        }
    }

    fn start_service(&mut self, node: usize) {
        self.set(node);
        self.queues[node][0].started = self.now;
        let (replication, customer) = (self.replication.index, self.queues[node][0].customer);
        self.replication.hooks.serve(Service {
            replication,
            node,
            customer,
            start: self.now,
            duration: self.clocks[node],
        });
    }

    fn leave(&mut self, node: usize, destination: Option<usize>) -> u64 {
        let visit = self.queues[node].pop_front().unwrap_or_default();
        self.blocked[node] = false;
        let left_behind = self.queues[node].len() as u64;
        self.watcher.visit(&Visit { left: self.now, destination, left_behind, ..visit });
        self.watcher.step(
            self.now,
            visit.customer,
            destination.map_or(Step::Leaves(node), |to| Step::Moves(node, to)),
        );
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
