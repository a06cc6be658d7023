//! Servers that fail and are repaired.
//!
//! A server fails only while it serves, and nothing else depends on when. So all of that is drawn as
//! the service starts, and takes no event.

use knotq_model::{Node, to_f64};

use super::Streams;
use crate::random::{Stream, mean_time};
use crate::sampler::Sampler;
use crate::{Result, refusal};

/// The most failures that a service may expect. Each is drawn, with no chance to interrupt the run.
const MOST_FAILURES: f64 = 1e5;

pub(crate) struct Breakdowns {
    /// The mean time of service between failures.
    pub mean_up: f64,
    pub repair: Sampler,
}

/// What a server does for a stretch of time.
#[derive(Clone, Copy)]
pub(super) enum Spell {
    Serving,
    Down,
}

impl Breakdowns {
    /// Those of a node during a `service`, if it has any.
    pub fn of(node: &Node, service: &Sampler) -> Result<Option<Self>> {
        let Some(repair) = node.repairs() else { return Ok(None) };
        if service.mean * to_f64(&node.service.failure_rate) > MOST_FAILURES {
            let fault = format!(
                "{} fails over {MOST_FAILURES:e} times in each service, which is too often to simulate",
                node.name
            );
            return Err(refusal(fault, "count the repairs into its service time"));
        }
        let mean_up = mean_time(&node.service.failure_rate)?;
        Ok(Some(Self { mean_up, repair: Sampler::new(repair)? }))
    }

    /// How long a `service` takes with its repairs. `note` is told of each spell, with its ends.
    #[inline]
    pub(super) fn interrupt(
        &self,
        service: f64,
        stream: &mut Stream,
        mut note: impl FnMut(Spell, f64, f64),
    ) -> f64 {
        let (mut left, mut spent) = (service, 0.0);
        while let up = stream.exponential(self.mean_up)
            && up < left
        {
            let failed = spent + up;
            note(Spell::Serving, spent, failed);
            (left, spent) = (left - up, failed + self.repair.draw(stream));
            note(Spell::Down, failed, spent);
        }
        note(Spell::Serving, spent, spent + left);
        spent + left
    }
}

/// How far the work on a customer has come at some time.
#[derive(Clone, Copy)]
struct Progress {
    time: f64,
    served: f64,
    /// How long the repair has lasted, if the server is down.
    down_for: Option<f64>,
}

/// Work that can break down, in a form from which its course can be told again.
#[derive(Clone)]
pub(super) struct Task {
    from: Progress,
    /// Of the service, and of the failures and repairs.
    streams: [Stream; 2],
}

impl Task {
    /// Work that starts now, and is about to be drawn from these streams.
    pub fn new(now: f64, streams: &Streams) -> Self {
        let from = Progress { time: now, served: 0.0, down_for: None };
        Self { from, streams: [streams.services.clone(), streams.breakdowns.clone()] }
    }

    /// Keeps its course so far, draws the rest anew, and tells when it ends. It may decline, by chance.
    pub fn redraw(
        &mut self,
        service: &Sampler,
        breakdowns: &Breakdowns,
        now: f64,
        source: &mut Stream,
    ) -> Option<f64> {
        let from = self.progress(service, breakdowns, now)?;
        let anew = Self { from, streams: [source.offshoot(), source.offshoot()] };
        let end = anew.progress(service, breakdowns, f64::INFINITY)?.time;
        *self = anew;
        Some(end)
    }

    /// How far it has come at a time, or at its end if that is earlier. The random numbers are taken in
    /// the order of [`Breakdowns::interrupt`].
    fn progress(&self, service: &Sampler, breakdowns: &Breakdowns, until: f64) -> Option<Progress> {
        let [mut services, mut stream] = self.streams.clone();
        let Progress { mut time, mut served, mut down_for } = self.from;
        let service = service.draw_beyond(served, &mut services)?;
        loop {
            if let Some(age) = down_for {
                let repaired = time + (breakdowns.repair.draw_beyond(age, &mut stream)? - age);
                if repaired > until {
                    let down_for = Some(age + until - time);
                    return Some(Progress { time: until, served, down_for });
                }
                time = repaired;
            }
            let (up, left) = (stream.exponential(breakdowns.mean_up), service - served);
            let stretch = up.min(left).min(until - time);
            (time, served, down_for) = (time + stretch, served + stretch, Some(0.0));
            if stretch < up {
                return Some(Progress { time, served, down_for: None });
            }
        }
    }
}
