//! How a rare deadlock forms, from the branches that came to it.

use knotq_model::Network;

use crate::network::Branch;

/// When one branch left the usual states, and when each node of the knot was first full and first had a
/// blocked server since.
#[derive(Clone)]
pub(super) struct Course {
    began: f64,
    firsts: Vec<[f64; 2]>,
}

impl Course {
    pub fn new(knot: &[usize]) -> Self {
        Self { began: 0.0, firsts: vec![[f64::INFINITY; 2]; knot.len()] }
    }

    #[inline]
    pub fn begin(&mut self, now: f64) {
        self.began = now;
        self.firsts.fill([f64::INFINITY; 2]);
    }

    #[inline]
    pub fn note(&mut self, knot: &[usize], branch: &Branch<'_>) {
        let now = branch.now;
        for ([full, blocked], &node) in self.firsts.iter_mut().zip(knot) {
            if *full > now && branch.stations[node].is_full() {
                *full = now;
            }
            if *blocked > now && branch.detector.has_blocked(node) {
                *blocked = now;
            }
        }
    }
}

/// The weighted sums over the courses that ended in deadlock.
#[derive(Clone, Default)]
pub(super) struct Courses {
    weight: f64,
    duration: f64,
    /// For each node: that it filled first, and how long before the end it filled and was blocked.
    nodes: Vec<[f64; 3]>,
}

impl Courses {
    pub fn note(&mut self, course: &Course, end: f64, weight: f64) {
        let earliest = course.firsts.iter().map(|[full, _]| *full).fold(f64::INFINITY, f64::min);
        let ties = course.firsts.iter().filter(|[full, _]| *full == earliest).count() as f64;
        let node = |&[full, blocked]: &[f64; 2]| {
            [f64::from(full == earliest) / ties, end - full, end - blocked]
                .map(|part| part * weight)
        };
        let nodes = course.firsts.iter().map(node).collect();
        self.add(&Self { weight, duration: weight * (end - course.began), nodes });
    }

    pub fn add(&mut self, other: &Self) {
        (self.weight, self.duration) = (self.weight + other.weight, self.duration + other.duration);
        self.nodes.resize(self.nodes.len().max(other.nodes.len()), [0.0; 3]);
        for (sum, more) in self.nodes.iter_mut().flatten().zip(other.nodes.iter().flatten()) {
            *sum += more;
        }
    }

    /// The mean time from leaving the usual states to the deadlock; 0 if there was none.
    pub fn mean_duration(&self) -> f64 {
        if self.weight > 0.0 { self.duration / self.weight } else { 0.0 }
    }

    /// Their means, for the deadlock of these nodes.
    pub fn slide(&self, knot: &[usize], network: &Network) -> Slide {
        let mut nodes = Vec::new();
        for (sums, &node) in self.nodes.iter().zip(knot) {
            let [fills_first, full_before, blocked_before] = sums.map(|sum| sum / self.weight);
            let node = network.nodes[node].name.clone();
            nodes.push(Milestones { node, fills_first, full_before, blocked_before });
        }
        nodes.sort_by(|a, b| b.full_before.total_cmp(&a.full_before));
        Slide { name: network.type_name(knot), duration: self.mean_duration(), nodes }
    }
}

/// How the likeliest type of deadlock forms, on average.
#[derive(Clone, Debug)]
pub struct Slide {
    /// The name of the type.
    pub name: String,
    /// The time from the last of the usual states to the deadlock.
    pub duration: f64,
    /// Its nodes, in the order in which they fill.
    pub nodes: Vec<Milestones>,
}

/// One node on the way to a deadlock.
#[derive(Clone, Debug)]
pub struct Milestones {
    /// Its name.
    pub node: String,
    /// The chance that it is the first to be full.
    pub fills_first: f64,
    /// How long before the deadlock it is first full.
    pub full_before: f64,
    /// How long before it one of its servers is first blocked.
    pub blocked_before: f64,
}
