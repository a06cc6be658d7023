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

    /// Finds the first moment from a start to an end at which the count is below a `level`.
    pub fn first_below(&self, level: u64) -> impl Fn(f64, f64) -> Option<f64> {
        let dips = Vec::from_iter(self.ends.iter().copied().filter(|&end| self.at(end) < level));
        move |start, end| {
            if self.at(start) < level {
                return Some(start);
            }
            dips.get(dips.partition_point(|&dip| dip < start)).copied().filter(|&dip| dip <= end)
        }
    }
}
