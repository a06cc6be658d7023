//! The list of future events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// So many cancelled events are always tolerated, as a purge of a short list saves nothing.
const FEW_CANCELLED: usize = 64;

/// Events in order of time, each named by a number. Ties go by that number.
///
/// A cancelled event stays in the heap, and is dropped when it comes to the top. So a run that cancels
/// nothing pays almost nothing for being able to.
#[derive(Clone, Default)]
pub(crate) struct Calendar {
    /// The first of these is never a cancelled one.
    events: BinaryHeap<Reverse<u128>>,
    cancelled: BinaryHeap<Reverse<u128>>,
}

impl Calendar {
    #[inline]
    pub fn schedule(&mut self, time: f64, event: u64) {
        self.events.push(key_of(time, event));
    }

    /// Takes back an event that is scheduled for this time.
    pub fn cancel(&mut self, time: f64, event: u64) {
        self.cancelled.push(key_of(time, event));
        self.drop_cancelled();
        // Those that lie far ahead would otherwise pile up.
        if self.cancelled.len() > FEW_CANCELLED + self.events.len() / 2 {
            self.purge();
        }
    }

    #[inline]
    pub fn peek(&self) -> Option<(f64, u64)> {
        self.events.peek().map(|&key| parts(key))
    }

    /// Takes the next event, if it comes before `end`.
    #[inline]
    pub fn pop_before(&mut self, end: f64) -> Option<(f64, u64)> {
        let next = self.peek().filter(|&(time, _)| time < end)?;
        self.events.pop();
        if !self.cancelled.is_empty() {
            self.drop_cancelled();
        }
        Some(next)
    }

    /// Gives each event a new time, from its old one.
    pub fn reschedule(&mut self, mut time_of: impl FnMut(f64, u64) -> f64) {
        self.purge();
        let mut keys = std::mem::take(&mut self.events).into_vec();
        for key in &mut keys {
            let (time, event) = parts(*key);
            *key = key_of(time_of(time, event), event);
        }
        self.events = keys.into();
    }

    /// Drops the cancelled events that have come to the top.
    fn drop_cancelled(&mut self) {
        while !self.cancelled.is_empty() && self.cancelled.peek() == self.events.peek() {
            self.cancelled.pop();
            self.events.pop();
        }
    }

    /// Drops all cancelled events.
    fn purge(&mut self) {
        let mut live = Vec::new();
        while !self.cancelled.is_empty()
            && let Some(key) = self.events.pop()
        {
            live.push(key);
            self.drop_cancelled();
        }
        self.events.extend(live);
    }
}

/// Times are not negative, so their bits sort as they do.
#[inline]
fn key_of(time: f64, event: u64) -> Reverse<u128> {
    Reverse(u128::from(time.to_bits()) << 64 | u128::from(event))
}

#[inline]
fn parts(Reverse(key): Reverse<u128>) -> (f64, u64) {
    (f64::from_bits((key >> 64) as u64), key as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cancelled_events_never_come_and_do_not_pile_up() {
        let mut calendar = Calendar::default();
        // One of two equal events is cancelled, and the other stays.
        [1.0, 2.0, 2.0, 3.0].into_iter().for_each(|time| calendar.schedule(time, 7));
        calendar.cancel(2.0, 7);
        for event in 0..1000 {
            calendar.schedule(9.0, event);
            calendar.cancel(9.0, event);
        }
        assert!(calendar.events.len() < 3 * FEW_CANCELLED);
        calendar.cancel(1.0, 7);
        let left = Vec::from_iter(std::iter::from_fn(|| calendar.pop_before(f64::INFINITY)));
        assert_eq!(left, [(2.0, 7), (3.0, 7)]);
    }
}
