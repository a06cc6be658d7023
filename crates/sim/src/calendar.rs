//! The list of future events.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

/// Events in order of time, each named by a number. Ties go by that number.
///
/// A heap is quickest for events that are sure to come. A *tentative* event may be cancelled, so it is
/// kept in a tree, which can give up any member.
#[derive(Clone, Default)]
pub(crate) struct Calendar {
    sure: BinaryHeap<Reverse<u128>>,
    tentative: BTreeSet<u128>,
}

impl Calendar {
    #[inline]
    pub fn schedule(&mut self, time: f64, event: u64) {
        self.sure.push(Reverse(key_of(time, event)));
    }

    pub fn schedule_tentatively(&mut self, time: f64, event: u64) {
        self.tentative.insert(key_of(time, event));
    }

    /// Takes back a tentative event that is scheduled for this time.
    pub fn cancel(&mut self, time: f64, event: u64) {
        self.tentative.remove(&key_of(time, event));
    }

    /// The time of the next event, which is infinite if there is none.
    pub fn next_time(&self) -> f64 {
        let firsts = self.tentative.first().into_iter().chain(self.sure.peek().map(|key| &key.0));
        firsts.min().map_or(f64::INFINITY, |&key| parts(key).0)
    }

    /// Takes the next event, if it comes before `end`.
    #[inline(always)]
    pub fn pop_before(&mut self, end: f64) -> Option<(f64, u64)> {
        let sure = self.sure.peek().map_or(u128::MAX, |key| key.0);
        if !self.tentative.is_empty() && self.tentative.first() < Some(&sure.min(key_of(end, 0))) {
            return self.tentative.pop_first().map(parts);
        }
        (sure < key_of(end, 0)).then(|| {
            self.sure.pop();
            parts(sure)
        })
    }

    /// Gives each event a new time, from its old one.
    pub fn reschedule(&mut self, mut time_of: impl FnMut(f64, u64) -> f64) {
        let mut anew = |key: u128| {
            let (time, event) = parts(key);
            key_of(time_of(time, event), event)
        };
        self.sure =
            std::mem::take(&mut self.sure).into_iter().map(|key| Reverse(anew(key.0))).collect();
        self.tentative = self.tentative.iter().copied().map(anew).collect();
    }
}

/// Times are not negative, so their bits sort as they do.
#[inline]
fn key_of(time: f64, event: u64) -> u128 {
    u128::from(time.to_bits()) << 64 | u128::from(event)
}

#[inline]
fn parts(key: u128) -> (f64, u64) {
    (f64::from_bits((key >> 64) as u64), key as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_come_in_order_unless_they_are_cancelled() {
        let mut calendar = Calendar::default();
        [2.0, 4.0].into_iter().for_each(|time| calendar.schedule(time, 7));
        [1.0, 2.0, 3.0, 5.0].into_iter().for_each(|time| calendar.schedule_tentatively(time, 8));
        calendar.cancel(3.0, 8);
        let before = Vec::from_iter(std::iter::from_fn(|| calendar.pop_before(5.0)));
        assert_eq!(before, [(1.0, 8), (2.0, 7), (2.0, 8), (4.0, 7)]);
        assert_eq!(calendar.next_time(), 5.0);
    }
}
