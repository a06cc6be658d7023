//! What split runs add up.

use super::ladder::Census;
use super::slide::Courses;

/// An interval needs hits that are worth so many equal ones, none of which has more than that share.
const LEAST_HITS: f64 = 60.0;
const LARGEST_SHARE: f64 = 0.06;

/// The weights with which some trees reached their deadlock. Their squares would leave a double's range.
#[derive(Clone, Copy, Default)]
pub(super) struct Hits {
    pub sum: f64,
    /// The root of the sum of their squares, which is the standard error of the sum.
    pub norm: f64,
    pub largest: f64,
}

impl Hits {
    pub fn add(&mut self, other: Self) {
        self.sum += other.sum;
        (self.norm, self.largest) = (self.norm.hypot(other.norm), self.largest.max(other.largest));
    }

    /// Whether they are many and alike. If a few dominate, heavier ones are likely still to come, and
    /// the sum and its spread are both too small.
    pub fn support_an_interval(self) -> bool {
        self.sum > 0.0
            && (self.sum / self.norm).powi(2) >= LEAST_HITS
            && self.largest <= LARGEST_SHARE * self.sum
    }
}

/// What one run has seen.
#[derive(Clone, Default)]
pub(super) struct Tally {
    /// The trees that began before the window, and those within it.
    pub early: Hits,
    pub steady: Hits,
    /// The times that the network was started.
    pub starts: f64,
    /// How long the trunk lived within the window, and in all.
    pub exposure: f64,
    pub lifetime: f64,
    /// The rung that the network starts on.
    pub first_rung: u16,
    pub events: u64,
    /// Whether it used up its events, or came to a state that nothing leaves.
    pub is_cut_short: bool,
    pub courses: Courses,
    pub census: Census,
}
