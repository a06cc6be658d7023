//! Measuring the distributions of a network's times and counts.
//!
//! A time counts in the window in which it ends. Those that began before the window then stand in for
//! those that outlast it, so long times get their due.

mod headcount;
mod times;

use std::collections::HashMap;

use knotq_model::{Entrants, Measured, Metric, Network, NodeMetric, Statistic, Variate};

use self::headcount::Headcount;
use self::times::TimeMeter;
use crate::watch::{Step, Watcher};
use crate::{End, Run, Visit, Window};

/// The distribution that a metric is a number of, if any.
pub fn distribution_of(metric: Metric) -> Option<(Variate, Statistic<f64>)> {
    let class = metric.owner().class;
    match Measured::of(metric)? {
        Measured::Distribution(variate, statistic) => Some((variate, statistic)),
        Measured::Node(node, NodeMetric::ServedAtOnce) => {
            Some((Variate::TimeToService(Entrants { class, node }), Statistic::Within(0.0)))
        }
        Measured::Node(node, NodeMetric::EmptyProbability) => {
            Some((Variate::Customers(node), Statistic::Within(0.0)))
        }
        Measured::Node(..) | Measured::Network(_) => None,
    }
}

/// What is measured at one node, or of the whole network, within a window.
#[derive(Clone)]
pub struct Gauge {
    window: Window,
    waits: Vec<TimeMeter>,
    times_to_service: Vec<TimeMeter>,
    stays: Vec<TimeMeter>,
    headcount: Headcount,
}

impl Gauge {
    fn new(window: Window) -> Self {
        let (waits, times_to_service, stays, headcount) = Default::default();
        Self { window, waits, times_to_service, stays, headcount }
    }

    /// A customer's service starts `now`.
    #[inline]
    pub fn note_service(&mut self, class: usize, arrived: f64, now: f64) {
        note(&mut self.waits, self.window, class, now - arrived, now);
        note(&mut self.times_to_service, self.window, class, now - arrived, now);
    }

    /// A customer gives up waiting.
    pub fn note_reneging(&mut self, class: usize, arrived: f64, now: f64) {
        note(&mut self.waits, self.window, class, now - arrived, now);
        self.note_loss(class, now);
    }

    /// A customer who came will never be served.
    pub fn note_loss(&mut self, class: usize, now: f64) {
        note(&mut self.times_to_service, self.window, class, f64::INFINITY, now);
    }

    /// A customer who entered leaves, in any way.
    #[inline]
    pub fn note_stay(&mut self, class: usize, arrived: f64, now: f64) {
        note(&mut self.stays, self.window, class, now - arrived, now);
    }

    /// From `now` on, so many are `present`. Only these notes must come in order of time.
    #[inline]
    pub fn note_count(&mut self, present: u64, now: f64) {
        self.headcount.note(self.window, present as usize, now);
    }

    /// Gives a run what was measured.
    pub(crate) fn report(self, run: &mut Run) {
        let meters = self.waits.iter().chain(&self.times_to_service).chain(&self.stays);
        meters.for_each(|meter| meter.report(run));
        self.headcount.report(self.window, run);
    }
}

#[inline]
fn note(meters: &mut [TimeMeter], window: Window, class: usize, time: f64, now: f64) {
    if !meters.is_empty() && window.contains(now) {
        meters.iter_mut().for_each(|meter| meter.note(class, time, now));
    }
}

/// The gauges of a network. They watch only the runs that need them, so the others pay nothing.
pub struct Gauges {
    /// One for each node.
    pub nodes: Vec<Gauge>,
    /// Its stays last from admission.
    pub whole: Gauge,
    columns: usize,
    /// The class and the time of admission of each customer inside, if `whole` needs them.
    admissions: HashMap<u64, (usize, f64)>,
}

impl Gauges {
    /// For those of some `metrics` that are of distributions, if any is.
    pub fn of(network: &Network, metrics: &[Metric], window: Window) -> Option<Self> {
        metrics.iter().copied().find_map(distribution_of)?;
        let mut whole = Gauge::new(window);
        let mut nodes = vec![whole.clone(); network.nodes.len()];
        for (column, &metric) in metrics.iter().enumerate() {
            let Some((variate, statistic)) = distribution_of(metric) else { continue };
            let meter = TimeMeter::new(column, variate.owner().class, statistic);
            match variate {
                Variate::Wait(at) => nodes[at.node].waits.push(meter),
                Variate::TimeToService(at) => nodes[at.node].times_to_service.push(meter),
                Variate::Stay(at) => nodes[at.node].stays.push(meter),
                Variate::Sojourn(_) => whole.stays.push(meter),
                Variate::Customers(node) => {
                    nodes[node].headcount.asked.push((column, 0, statistic))
                }
                // Nobody waits until each server holds a customer.
                Variate::Queue(node) => {
                    let servers = network.nodes[node].servers() as usize;
                    nodes[node].headcount.asked.push((column, servers, statistic));
                }
            }
        }
        Some(Self { nodes, whole, columns: metrics.len(), admissions: HashMap::new() })
    }

    /// Gives a run what was measured.
    pub(crate) fn report(self, run: &mut Run) {
        self.nodes.into_iter().chain([self.whole]).for_each(|gauge| gauge.report(run));
    }

    /// A run that measured nothing else.
    pub fn into_run(self) -> Run {
        let metrics = vec![[0.0; 2]; self.columns];
        let mut run = Run { metrics, ..Run::new(End::Reached, self.whole.window.end, 0) };
        self.report(&mut run);
        run
    }
}

impl Watcher for &mut Gauges {
    fn admit(&mut self, time: f64, customer: u64, class: usize) {
        if !self.whole.stays.is_empty() {
            self.admissions.insert(customer, (class, time));
        }
    }

    #[inline]
    fn join(&mut self, time: f64, node: usize, present: u64) {
        self.nodes[node].note_count(present, time);
    }

    #[inline]
    fn serve(&mut self, time: f64, node: usize, class: usize, arrived: f64) {
        self.nodes[node].note_service(class, arrived, time);
    }

    #[inline]
    fn visit(&mut self, visit: &Visit) {
        let (Visit { class, arrived, left, .. }, gauge) = (*visit, &mut self.nodes[visit.node]);
        if visit.has_reneged {
            gauge.note_reneging(class, arrived, left);
        } else if visit.server.is_none() {
            return gauge.note_loss(class, left);
        }
        gauge.note_stay(class, arrived, left);
        gauge.note_count(visit.left_behind, left);
    }

    #[inline]
    fn step(&mut self, time: f64, customer: u64, step: Step) {
        // Those who were there from the start have no admission.
        if matches!(step, Step::Leaves(_) | Step::Reneges(_))
            && !self.admissions.is_empty()
            && let Some((class, admitted)) = self.admissions.remove(&customer)
        {
            self.whole.note_stay(class, admitted, time);
        }
    }
}
