//! The parallel engine: one replication on several threads.
//!
//! Any worker takes up whichever idle station has the earliest customer waiting, serves it away
//! from the lock, and then runs the transfer. So no thread is set aside for that.

mod loops;
mod station;
mod transfer;

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use knotq_model::Description;

pub use self::loops::loops;
use self::station::LoopNode;
pub use self::transfer::Guard;
use self::transfer::{Job, Transfer};
use super::Topology;
use super::meter::Totals;
use crate::run::{Replication, guarded};
use crate::{End, Error, Result, Run};

/// Where services take no work, waking a thread costs more than it can save, so idle ones look in
/// only this often.
const NAP: Duration = Duration::from_millis(1);

/// A network that is cut into loops.
pub(crate) struct Parallel<'a> {
    topology: Topology<'a>,
    loops: Vec<Vec<usize>>,
    guard: Guard,
    threads: usize,
}

struct Shared<'a, 's> {
    transfer: Transfer<'a>,
    /// `None` while a worker has it.
    stations: Vec<Option<&'s mut LoopNode<'a>>>,
    failure: Option<Error>,
}

impl<'a> Parallel<'a> {
    pub fn new(model: &'a Description, guard: Guard, threads: usize) -> Result<Self> {
        let loops = loops(model)?;
        let topology = Topology::new(model.as_network().expect("only a network has loops"))?;
        Ok(Self { topology, loops, guard, threads })
    }

    pub fn run(&self, replication: &Replication<'_>) -> Result<Run> {
        let Self { topology, loops, guard, threads } = self;
        let station = |node| LoopNode::new(topology, node, replication);
        let mut nodes: Vec<LoopNode> = (0..topology.nodes.len()).map(station).collect();
        let transfer = Transfer::new(topology, loops, *guard, &nodes, replication);
        // The transfer's copies of the stations have no use for gauges.
        let gauges = topology.gauges(replication).into_iter().flat_map(|gauges| gauges.nodes);
        nodes.iter_mut().zip(gauges).for_each(|(node, gauge)| node.attach(gauge));
        let stations = nodes.iter_mut().map(Some).collect();
        let shared = Mutex::new(Shared { transfer, stations, failure: None });
        let has_work = Condvar::new();
        let work = || work(&shared, &has_work, replication);
        std::thread::scope(|scope| {
            for _ in 1..topology.nodes.len().min(*threads) {
                // If a thread cannot be had, the others do its share.
                let _ = std::thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        shared.into_inner().unwrap_or_else(PoisonError::into_inner).failure.map_or(Ok(()), Err)?;
        let events = nodes.iter().map(|station| station.events).sum();
        let gauges = Vec::from_iter(nodes.iter_mut().filter_map(LoopNode::detach));
        let (meters, time_full) = nodes.into_iter().map(|it| (it.meter, it.full)).unzip();
        let totals = Totals { meters, time_full, ..Totals::default() };
        let mut run = totals.into_run(topology, replication, End::Reached, events);
        gauges.into_iter().for_each(|gauge| gauge.report(&mut run));
        Ok(run)
    }
}

fn work(mutex: &Mutex<Shared>, has_work: &Condvar, replication: &Replication<'_>) {
    let lock = || mutex.lock().unwrap_or_else(PoisonError::into_inner);
    let is_laborious = replication.hooks.on_service.is_some();
    let (mut shared, mut jobs, mut served) = (lock(), Vec::new(), 0);
    while shared.failure.is_none() && !shared.transfer.is_finished() {
        let Some((node, station)) = shared.take_earliest() else {
            shared = has_work.wait_timeout(shared, NAP).unwrap_or_else(PoisonError::into_inner).0;
            continue;
        };
        // A laborious service is handed back alone, as the transfer may be waiting for it.
        let inbox = &mut shared.transfer.inboxes[node];
        jobs.extend(inbox.drain(..if is_laborious { 1 } else { inbox.len() }).map(Some));
        drop(shared);
        let mut serve = |Job { time, customer }: Job| {
            let on_service = |start, duration| replication.serve(node, customer, start, duration);
            Some(Job { time: station.admit(time, on_service)?, customer })
        };
        let outcome = guarded(|| {
            jobs.iter_mut().try_for_each(|job| {
                (*job, served) = (job.and_then(&mut serve), served + 1);
                replication.hooks.poll(served)
            })
        });
        shared = lock();
        shared.stations[node] = Some(station);
        match outcome {
            Ok(()) => jobs.drain(..).for_each(|job| shared.transfer.receive(node, job)),
            Err(error) => shared.failure = Some(error),
        }
        shared.transfer.advance();
        if is_laborious {
            has_work.notify_all();
        }
    }
    has_work.notify_all();
}

impl<'a, 's> Shared<'a, 's> {
    /// The idle station whose next service starts first.
    fn take_earliest(&mut self) -> Option<(usize, &'s mut LoopNode<'a>)> {
        let waiting = self.transfer.inboxes.iter().zip(&self.stations).enumerate();
        let starts = waiting.filter_map(|(node, (inbox, station))| {
            Some((node, station.as_ref()?.next_free().max(inbox.front()?.time)))
        });
        let (node, _) = starts.min_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((node, self.stations[node].take()?))
    }
}
