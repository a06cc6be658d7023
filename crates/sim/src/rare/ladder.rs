//! The rungs at which a run is doubled.
//!
//! A guide only orders the states. How rare they are is measured: a rung stands wherever the share of
//! all events that happen at least so near to deadlock halves. So each rung gets the same work.

/// Nearness is told apart in steps of this size, down to so many.
const STEP: f64 = 0.2;
pub(super) const DEPTHS: usize = 8192;
/// The usual states have all but 2 to minus this power of the events. They then take about a third of
/// the work of a ladder with a hundred rungs.
const HALVINGS_BELOW: f64 = 5.0;
/// A depth has been measured once so many trees have come to it.
const TRUSTED_TREES: u64 = 8;
/// The slope beyond what has been measured is taken from about so many rungs before.
const SLOPE_RUNGS: f64 = 12.0;
/// Just above the usual states a guide is flat for about so many rungs, which tell no slope.
const FLAT_RUNGS: f64 = 6.0;
/// Weights stay within a double's range.
const MOST_RUNGS: f64 = 900.0;

/// How many steps a nearness lies below deadlock.
#[inline]
pub(super) fn depth_of(nearness: f64) -> usize {
    ((-nearness / STEP) as usize).min(DEPTHS - 1)
}

/// Where the events of some runs have happened.
#[derive(Clone, Default)]
pub(super) struct Census {
    /// By depth: the weight of the events, and the trees that came no nearer.
    pub weights: Vec<f64>,
    pub trees: Vec<u64>,
}

impl Census {
    pub fn blank() -> Self {
        Self { weights: vec![0.0; DEPTHS], trees: vec![0; DEPTHS] }
    }

    /// Without the depths that nothing came to at its far end, to be kept.
    pub fn trimmed(self) -> Self {
        let length =
            self.weights.iter().rposition(|&weight| weight > 0.0).map_or(0, |last| last + 1);
        Self { weights: self.weights[..length].to_vec(), trees: self.trees[..length].to_vec() }
    }

    pub fn add(&mut self, other: &Self) {
        self.weights.iter_mut().zip(&other.weights).for_each(|(sum, more)| *sum += more);
        self.trees.iter_mut().zip(&other.trees).for_each(|(sum, more)| *sum += more);
    }

    /// The least depth that has been measured.
    pub fn frontier(&self) -> Option<usize> {
        let mut trees = 0;
        self.trees.iter().position(|more| {
            trees += more;
            trees >= TRUSTED_TREES
        })
    }

    /// The weight of the events at a depth or nearer.
    pub fn weight_within(&self, depth: usize) -> f64 {
        self.weights[..=depth].iter().sum()
    }
}

/// The rung of each depth.
#[derive(Clone)]
pub(super) struct Ladder(Vec<u16>);

impl Ladder {
    /// It splits nothing.
    pub fn flat() -> Self {
        Self(vec![0; DEPTHS])
    }

    /// As measured up to a `frontier`, and beyond that for so many more rungs at the last slope.
    pub fn new(census: &Census, frontier: usize, reach: f64) -> Self {
        let all = census.weight_within(DEPTHS - 1);
        let (mut halvings, mut within) = (vec![0.0; DEPTHS], census.weight_within(frontier));
        halvings[frontier] = (all / within).log2();
        for (entry, weight) in halvings.iter_mut().zip(&census.weights).skip(frontier + 1) {
            within += weight;
            *entry = (all / within).log2().max(0.0);
        }
        let last = halvings[frontier];
        // Until there are enough rungs for a slope, the guide is taken at its word.
        let mut slope = STEP / std::f64::consts::LN_2;
        if last > HALVINGS_BELOW + FLAT_RUNGS + SLOPE_RUNGS {
            let steps = halvings[frontier..].partition_point(|&other| other > last - SLOPE_RUNGS);
            slope =
                halvings.get(frontier + steps).map_or(slope, |other| (last - other) / steps as f64);
        }
        for (depth, entry) in halvings[..frontier].iter_mut().enumerate() {
            *entry = last + reach.min(slope * (frontier - depth) as f64);
        }
        let rung = |halvings: f64| (halvings - HALVINGS_BELOW).clamp(0.0, MOST_RUNGS) as u16;
        Self(halvings.into_iter().map(rung).collect())
    }

    #[inline]
    pub fn rung(&self, depth: usize) -> u16 {
        self.0[depth]
    }
}
