//! How fast things happen in a model.

/// How fast things happen in a model, roughly.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// Events per unit of time, at most.
    pub event_rate: f64,
    /// How long the slowest single activity takes.
    pub episode: f64,
    /// How long one rare event may hold it up: an episode, or a stay among quick states that are seldom left.
    pub detour: f64,
    /// How long it may take to forget the start.
    pub settling: f64,
    /// The same where only the queues wander, as those of many servers do not.
    pub relaxation: f64,
    /// How long the quickest single activity takes.
    pub quickest: f64,
    /// How long it is between occurrences of the rarest thing that may have a lasting effect.
    pub rarest: f64,
}

impl Pace {
    /// A default horizon holds so many of the slowest activity, and its warm-up a few.
    pub(crate) const EPISODES: f64 = 50.0;

    /// Of a model that has nothing rare, and in which only the queues remember the start.
    pub(crate) fn plain(event_rate: f64, episode: f64, settling: f64, quickest: f64) -> Self {
        let (detour, relaxation) = (episode, settling);
        Self { event_rate, episode, detour, settling, relaxation, quickest, rarest: 0.0 }
    }

    /// Whether runs that have lasted so long in all have met the rarest thing often enough to show its effect.
    pub(crate) fn is_covered_by(self, time: f64) -> bool {
        /// A count of so many is known to a tenth.
        const MEETINGS: f64 = 100.0;
        time >= MEETINGS * self.rarest
    }

    /// A horizon whose first tenth is enough to forget the start, unless the queues are long and
    /// nearly balanced. It is a power of two.
    pub(crate) fn shortest_horizon(self) -> f64 {
        /// It is only the first round, so it is kept cheap. Runs that have not settled grow from there.
        const EVENTS: std::ops::Range<f64> = 2e4..4e5;
        let events = (10.0 * self.relaxation * self.event_rate).clamp(EVENTS.start, EVENTS.end);
        let length = (events / self.event_rate).max(Self::EPISODES * self.episode);
        if length.is_normal() { length.log2().ceil().exp2() } else { 1.0 }
    }
}
