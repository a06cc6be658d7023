//! How many of some intervals cover each moment.

/// A step function of time. An interval covers its start and not its end.
#[derive(Default)]
pub(super) struct Headcount {
    starts: Vec<f64>,
    ends: Vec<f64>,
    /// The level that it watches, and the ends that leave it below that.
    level: u64,
    dips: Vec<f64>,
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
        Self { starts, ends, ..Self::default() }
    }

    pub fn at(&self, time: f64) -> u64 {
        let passed = |times: &[f64]| times.partition_point(|&other| other <= time);
        (passed(&self.starts) - passed(&self.ends)) as u64
    }

    pub fn watching(self, level: u64) -> Self {
        let dips = self.ends.iter().copied().filter(|&end| self.at(end) < level).collect();
        Self { level, dips, ..self }
    }

    /// The first moment from a start to an end at which it is below the level that it watches.
    pub fn first_dip(&self, (start, end): (f64, f64)) -> Option<f64> {
        let next = || self.dips.get(self.dips.partition_point(|&dip| dip < start)).copied();
        if self.at(start) < self.level { Some(start) } else { next().filter(|&dip| dip <= end) }
    }
}
