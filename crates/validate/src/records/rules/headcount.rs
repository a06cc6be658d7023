//! How many of some intervals cover each moment.

/// A step function of time. An interval covers its start and not its end.
pub(super) struct Headcount {
    starts: Vec<f64>,
    ends: Vec<f64>,
}

impl Headcount {
    /// Counts the intervals with `margin` added at both ends. A negative one shrinks them.
    pub fn new(intervals: impl Iterator<Item = (f64, f64)>, margin: f64) -> Self {
        let (mut starts, mut ends): (Vec<f64>, Vec<f64>) = intervals
            .map(|(start, end)| (start - margin, end + margin))
            .filter(|(start, end)| start < end)
            .unzip();
        starts.sort_by(f64::total_cmp);
        ends.sort_by(f64::total_cmp);
        Self { starts, ends }
    }

    pub fn at(&self, time: f64) -> u64 {
        let passed = |times: &[f64]| times.partition_point(|&other| other <= time);
        (passed(&self.starts) - passed(&self.ends)) as u64
    }

    /// The moments at which the count is lower than `level` after an interval ends.
    pub fn dips_below(&self, level: u64) -> Dips<'_> {
        let moments = self.ends.iter().copied().filter(|&end| self.at(end) < level).collect();
        Dips { count: self, level, moments }
    }
}

pub(super) struct Dips<'a> {
    count: &'a Headcount,
    level: u64,
    moments: Vec<f64>,
}

impl Dips<'_> {
    /// The first moment from `start` to `end` at which the count is below the level.
    pub fn first_within(&self, start: f64, end: f64) -> Option<f64> {
        if self.count.at(start) < self.level {
            return Some(start);
        }
        let next = *self.moments.get(self.moments.partition_point(|&moment| moment < start))?;
        (next <= end).then_some(next)
    }
}
