//! The parallel engine: one replication on several threads.
//!
//! Any worker takes up whichever idle station has the earliest customer waiting, serves it away
//! from the lock, and then runs the transfer. So no thread is set aside for that.

mod loops;
mod station;
mod transfer;

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use self::loops::loops;
use self::station::LoopNode;
pub use self::transfer::Guard;
use self::transfer::{Job, Transfer};
use super::Topology;
use super::meter::Totals;
use crate::run::{Replication, guarded};
use crate::{End, Error, Result, Run, Service};

/// Where services take no work, waking a thread costs more than it can save, so idle ones look in
/// only this often.
const NAP: Duration = Duration::from_millis(1);

struct Shared<'a> {
    transfer: Transfer<'a>,
    /// `None` while a worker has it.
    stations: Vec<Option<Box<LoopNode<'a>>>>,
    failure: Option<Error>,
}

struct Workers<'a> {
    shared: Mutex<Shared<'a>>,
    has_work: Condvar,
    replication: &'a Replication<'a>,
}

pub(crate) fn run(
    topology: &Topology<'_>,
    loops: &[Vec<usize>],
    guard: Guard,
    threads: usize,
    replication: &Replication<'_>,
) -> Result<Run> {
    let station = |node| LoopNode::new(topology, node, replication);
    let stations: Vec<LoopNode> = (0..topology.nodes.len()).map(station).collect();
    let transfer = Transfer::new(topology, loops, guard, &stations, replication);
    let shared = Shared {
        transfer,
        stations: stations.into_iter().map(|station| Some(Box::new(station))).collect(),
        failure: None,
    };
    let workers = Workers { shared: Mutex::new(shared), has_work: Condvar::new(), replication };
    std::thread::scope(|scope| {
        for _ in 1..threads.min(topology.nodes.len()) {
            // If a thread cannot be had, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || workers.work());
        }
        workers.work();
    });
    let Shared { stations, failure, .. } =
        workers.shared.into_inner().unwrap_or_else(PoisonError::into_inner);
    failure.map_or(Ok(()), Err)?;
    let events = stations.iter().flatten().map(|station| station.events).sum();
    let (meters, time_full) = stations.into_iter().flatten().map(|it| (it.meter, it.full)).unzip();
    let totals = Totals { meters, time_full, ..Totals::default() };
    Ok(totals.into_run(topology, replication, End::Reached, events))
}

impl<'a> Workers<'a> {
    fn lock(&self) -> MutexGuard<'_, Shared<'a>> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self) {
        let is_laborious = self.replication.hooks.on_service.is_some();
        let (mut jobs, mut served) = (Vec::new(), 0);
        let mut shared = self.lock();
        while shared.failure.is_none() && !shared.transfer.is_finished() {
            let Some((node, mut station)) = shared.take_earliest() else {
                shared = self
                    .has_work
                    .wait_timeout(shared, NAP)
                    .unwrap_or_else(PoisonError::into_inner)
                    .0;
                continue;
            };
            // A laborious service is handed back alone, as the transfer may be waiting for it.
            let inbox = &mut shared.transfer.inboxes[node];
            jobs.extend(inbox.drain(..if is_laborious { 1 } else { inbox.len() }).map(Some));
            drop(shared);
            let outcome = guarded(|| {
                jobs.iter_mut().try_for_each(|job| {
                    *job = job.and_then(|job| self.serve(node, &mut station, job));
                    served += 1;
                    self.replication.hooks.poll(served)
                })
            });
            shared = self.lock();
            shared.stations[node] = Some(station);
            match outcome {
                Ok(()) => jobs.drain(..).for_each(|job| shared.transfer.receive(node, job)),
                Err(error) => shared.failure = Some(error),
            }
            shared.transfer.advance();
            if is_laborious {
                self.has_work.notify_all();
            }
        }
        self.has_work.notify_all();
    }

    fn serve(
        &self,
        node: usize,
        station: &mut LoopNode,
        Job { time, customer }: Job,
    ) -> Option<Job> {
        let (start, duration) = station.admit(time)?;
        self.replication.hooks.serve(Service {
            replication: self.replication.index,
            node,
            customer,
            start,
            duration,
        });
        Some(Job { time: start + duration, customer })
            .filter(|job| job.time < self.replication.goal.window().end)
    }
}

impl<'a> Shared<'a> {
    /// The idle station whose next service starts first.
    fn take_earliest(&mut self) -> Option<(usize, Box<LoopNode<'a>>)> {
        let waiting = self.transfer.inboxes.iter().zip(&self.stations).enumerate();
        let starts = waiting.filter_map(|(node, (inbox, station))| {
            Some((node, station.as_ref()?.next_free().max(inbox.front()?.time)))
        });
        let (node, _) = starts.min_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((node, self.stations[node].take()?))
    }
}
